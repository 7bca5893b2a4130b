"""Stopping a run from outside, and going on from a copy of its directory."""

import shutil

import pytest
from support import cli, logged, rows, scripted_case, start, summary, wait_until


def test_a_stop_lets_the_running_calls_finish_and_the_run_can_go_on(tmp_path):
    body = "log('begun', number)\nwhile not (home / 'go').exists(): time.sleep(0.01)\nreply(cost=cost)"
    words = ["run", scripted_case(tmp_path, body, search="workers = 2", budget=6), "--out", tmp_path / "run"]
    driver = start(*words)
    try:
        wait_until(lambda: len(logged(tmp_path, "begun")) == 2)
        cli("stop", tmp_path / "run")
    finally:
        (tmp_path / "go").touch()
    assert driver.wait(90) == 0
    assert [row["status"] for row in rows(tmp_path / "run")] == ["ok", "ok"]
    cli("stop", tmp_path / "run")  # with nothing running, it must not stop the next start
    cli(*words)
    assert sorted(logged(tmp_path, "begun")) == list("123456")


@pytest.fixture
def handed_over(tmp_path):
    """A moved run, whose case is gone. Its script imports a module, and reads a file from above the case's folder."""
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/offset.txt").write_text("10")
    body = "from scale import SCALE\nreply(cost=SCALE * cost + float(open('offset.txt').read()))"
    case = scripted_case(tmp_path / "mine/case", body, "copy = ['../offset.txt']", budget=3)
    (case.parent / "scale.py").write_text("SCALE = 2")
    cli("run", case, "--out", tmp_path / "mine/run")
    moved = shutil.move(tmp_path / "mine/run", tmp_path / "theirs")
    shutil.rmtree(tmp_path / "mine")
    return moved


def test_a_copy_of_a_run_is_extended_without_solving_anything_again(handed_over):
    cli("run", handed_over, "--budget", 20)
    table = rows(handed_over)
    assert len({(row["x"], row["y"]) for row in table}) == len(table) > 3
    assert summary(handed_over)["best"][0]["outputs"]["cost"] == pytest.approx(14, abs=1e-3)


def test_a_copy_of_a_run_is_swept_and_verified(handed_over):
    y = summary(handed_over)["best"][0]["variables"]["y"]
    swept = cli("sweep", handed_over, "--over", "x=1,2").stdout.splitlines()
    cost = swept[0].split(",").index("cost")
    assert float(swept[1].split(",")[cost]) == pytest.approx(14 + 6 * (y + 0.5) ** 2, rel=1e-5)
    cli("verify", handed_over, "--repeats", 2)


def test_a_copy_of_a_morphs_run_is_extended(tmp_path):
    cli("init", "own-part", tmp_path / "mine")
    cli("run", tmp_path / "mine", "--out", tmp_path / "run", "--budget", 2)
    shutil.rmtree(tmp_path / "mine")
    cli("run", tmp_path / "run", "--budget", 3)
    assert len(rows(tmp_path / "run")) == 3 and "stale" not in [row["status"] for row in rows(tmp_path / "run")]


def test_a_file_that_is_too_large_to_keep_is_named(tmp_path):
    case = scripted_case(tmp_path / "mine", solver="link = ['mesh.bin']", budget=1)
    (case.parent / "mesh.bin").write_bytes(bytes(11_000_000))
    assert "mesh.bin" in cli("run", case, "--out", tmp_path / "run").stderr
    shutil.rmtree(case.parent)
    assert "mesh.bin" in cli("run", tmp_path / "run", "--budget", 2, code=2).stderr
