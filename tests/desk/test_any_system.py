"""The core, as it must work on every system. .ci/windows runs this folder on a Windows Python."""

import json
import time

import psutil
import pytest
from support import case_of_steps, cli, is_running, logged, rows, scripted_case, start, summary, wait_until

from designopt import InputError
from designopt.casefile.reader import open_case
from designopt.evaluation.links import link

ODD_FOLDER = "R&D (Müller's) 1"
# The sleeper has lost its parent and its environment, so neither the family tree nor the mark leads to it.
ORPHAN = """
if number == 3 and not (home / "pids").exists():
    bare = {name: value for name, value in os.environ.items() if not name.startswith("DESIGNOPT")}
    sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(300)"]
    parent = f"import subprocess as s; print(s.Popen({sleeper!r}, stdout=s.DEVNULL, stderr=s.DEVNULL).pid)"
    log("pids", int(subprocess.check_output([sys.executable, "-S", "-c", parent], env=bare)))
    log("pids", os.getpid())
    time.sleep(300)
reply(cost=cost)"""


def test_the_sample_runs_in_an_oddly_named_folder_on_two_workers(tmp_path):
    folder = tmp_path / ODD_FOLDER
    cli("init", "own-solver", folder)
    cli("run", folder, "--out", folder / "run", "--workers", 2, cwd=folder)
    # At the least width, the stress binds: 10 h² = 6 F L / 150.
    height = (6 * 5000 * 1000 / 150 / 10) ** 0.5
    assert summary(folder / "run")["best"][0]["outputs"]["mass"] == pytest.approx(7.85e-3 * 10 * height, rel=1e-3)
    assert "mass falls by" in (folder / "run/report.html").read_text("utf-8")
    assert b"\r" not in (folder / "run/journal.jsonl").read_bytes()


def test_a_shape_is_solved_reported_and_exported(tmp_path):
    cli("run", "bend", "--out", tmp_path, "--budget", 4)
    cli("export", tmp_path, "--format", "step", "--format", "stl", "--format", "dxf")
    assert float(rows(tmp_path)[0]["loss"]) == pytest.approx(1.012656, rel=1e-6)  # the same on every system
    assert {path.suffix for path in (tmp_path / "export").iterdir()} >= {".step", ".stl", ".dxf"}
    assert 'id="flow"' in (tmp_path / "report.html").read_text("utf-8")


def test_a_template_a_linked_folder_and_a_script_as_the_command(tmp_path):
    folder = tmp_path / ODD_FOLDER
    (folder / "data").mkdir(parents=True)
    (folder / "data/more").write_text("100")
    (folder / "deck.template").write_bytes(b"{x:.6f}\r\n")
    (folder / "my solver.py").write_text("print('COST', float(open('deck').read()) + float(open('data/more').read()))")
    (folder / "case.toml").write_text(
        '[variables]\nx = { lower = 1, upper = 2, initial = 1.25 }\n[objectives]\ncost = "minimize"\n'
        '[solver]\ncommand = \'"my solver.py"\'\nprotocol = "template"\nlink = ["data"]\nkeep = "none"\n'
        "templates = { deck = 'deck.template' }\noutputs.cost = { regex = 'COST (\\S+)' }\n"
    )
    assert json.loads(cli("evaluate", folder).stdout)["cost"] == 101.25
    assert (folder / "data/more").read_text() == "100"


@pytest.mark.long
def test_a_time_out_ends_an_orphan_too(tmp_path):
    cli("run", scripted_case(tmp_path, ORPHAN, "timeout = 8", budget=4), "--out", tmp_path / "run")
    assert [row["cause"] for row in rows(tmp_path / "run")] == ["", "", "time-out", ""]
    assert [is_running(pid) for pid in logged(tmp_path, "pids")] == [False, False]


def test_steps_share_a_mesh_and_an_abort_ends_an_orphan_too(tmp_path):
    solve = ORPHAN.replace("    time.sleep(300)", "    print('DIVERGED', flush=True); time.sleep(300)")
    steps = {
        "mesh": ("open('mesh', 'w').close(); reply(room=abs(number - 2))", "inputs = ['x', 'y']"),
        "solve": ("os.remove('mesh')" + solve, "requires = 'room'\nabort_on = 'DIVERGED'"),
    }
    tables, folder = "[constraints]\nroom = { min = 0.5 }\n[points.a]\n[points.b]\nload = 2", tmp_path / ODD_FOLDER
    cli("run", case_of_steps(folder, steps, tables, "load = 1.0", budget=4), "--out", folder / "run")
    assert [row["status"] for row in rows(folder / "run")] == ["ok", "infeasible", "failed", "ok"]
    assert logged(folder, "mesh.log") == list("1234")
    assert [is_running(pid) for pid in logged(folder, "pids")] == [False, False]
    assert "DIVERGED" in (folder / "run/work/000003/a/solve.stdout.txt").read_text()


def test_a_killed_drivers_workers_finish_their_calls_and_leave_and_the_run_resumes(tmp_path):
    body = "log('begun', number)\nwhile number == 2 and not (home / 'go').exists(): time.sleep(0.01)\nreply(cost=cost)"
    words = ["run", scripted_case(tmp_path, body, budget=3), "--out", tmp_path / "run"]
    driver = start(*words)
    wait_until(lambda: len(logged(tmp_path, "begun")) == 2)
    pid = json.loads(logged(tmp_path / "run", "journal.jsonl")[0])["driver"]["pid"]
    family = [child.pid for child in psutil.Process(pid).children(recursive=True)]
    psutil.Process(pid).kill()
    driver.wait()
    time.sleep(0.5)
    (tmp_path / "go").touch()
    wait_until(lambda: not any(map(is_running, family)))
    assert "Took in 1" in cli(*words).stderr
    assert logged(tmp_path, "begun") == ["1", "2", "3"]


@pytest.mark.long
def test_a_hung_solver_has_only_its_time_out_once_the_driver_is_killed(tmp_path):
    driver = start("run", scripted_case(tmp_path, ORPHAN, "timeout = 8"), "--out", tmp_path / "run")
    wait_until(lambda: len(logged(tmp_path, "pids")) == 2)
    driver.kill()
    driver.wait()
    assert all(map(is_running, logged(tmp_path, "pids")))
    wait_until(lambda: not any(map(is_running, logged(tmp_path, "pids"))), 40)


def test_without_symbolic_links_a_folder_is_mirrored_and_follows_its_source(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("a required privilege is not held")

    monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    monkeypatch.setattr("pathlib.Path.hardlink_to", refuse)
    (tmp_path / "mesh/inner").mkdir(parents=True)
    for content in ("first", "second"):
        time.sleep(0.05)
        (tmp_path / "mesh/inner/points").write_text(content)
        link(tmp_path / "mesh", tmp_path / "linked")
        assert [path.read_text() for path in (tmp_path / "linked/inner").iterdir()] == [content]


def test_a_backslash_that_toml_took_for_an_escape_is_named(tmp_path):
    with pytest.raises(InputError, match=r"In double quotes, \\n is one character"):
        open_case(str(scripted_case(tmp_path, solver=r'copy = ["meshes\new.stl"]')))
