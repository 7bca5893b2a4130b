import json
import shutil

import numpy as np
import pytest
from support import cli, logged, needs, rows, scripted_case, start, summary, wait_until

import designopt
from designopt.metamodels.calibrated import CalibratedGP
from designopt.report.importance import total_effects

pytestmark = needs("chromium", module="playwright")


@pytest.mark.long
def test_the_page_shows_the_gain_the_bounds_and_the_verification(bend_run, open_page, tmp_path):
    directory = shutil.copytree(bend_run, tmp_path / "copy")
    assert "The result holds" in cli("verify", directory).stdout
    cli("report", directory, bend_run)
    page, best = open_page(directory), summary(directory)["best"][0]["outputs"]["loss"]
    text = page.inner_text("body")
    for words in (
        f"{best / float(rows(directory)[0]['loss']) - 1:+.2%}",
        "upper bound",
        "refine=2: it holds",
        "Verified. With duct-flow refine=2, each design keeps",
        "On its bounds. ",
        str(bend_run),
    ):
        assert words in text
    assert {image.get_attribute("id") for image in page.locator("img[id]").all()} >= {
        "shapes",
        "flow",
        "convergence",
        "comparison",
        "predictions",
    }


def test_the_page_opens_with_the_answer_on_a_phone_without_scripts(open_page, tmp_path):
    # With x at most 0, the least cost is 3, at (0, -0.5). The baseline's is 2 + 4 + 3.
    limits = "[constraints]\nload = { max = 0 }\nheat = { max = 1 }\n[units]\ncost = 'EUR'\nload = 'kN'"
    case = scripted_case(tmp_path, "reply(cost=cost, load=x, heat=y)", more=limits, budget=30)
    cli("run", case, "--out", tmp_path / "run", "--set=variables.x.initial=-1", "--set=variables.y.initial=0.5")
    page = open_page(tmp_path / "run", 390, java_script_enabled=False)
    assert page.inner_text("#headline") == "cost falls by 66.7%, from 9 to 3 EUR."
    assert page.inner_text("#binding") == "Limits that bind: load ≤ 0 kN."
    assert page.inner_text("#prices") == "Raising the limit on load by 0.1 kN would lower cost by about 0.2 EUR."
    assert page.locator("#advice").bounding_box()["y"] < 700
    assert page.locator("#signs b").all_inner_texts() == ["Converged.", "Not verified.", "Within its bounds."]


@pytest.mark.long
def test_an_open_page_follows_the_run_and_keeps_what_the_reader_chose(open_page, tmp_path):
    body = "log('begun', 1)\nwhile number == 3 and not (home / 'go').exists(): time.sleep(0.05)\nreply(cost=cost)"
    driver = start("run", scripted_case(tmp_path, body, budget=5), "--out", tmp_path / "run")
    try:
        wait_until(lambda: len(logged(tmp_path, "begun")) == 3 and (tmp_path / "run/report.html").exists())
        page = open_page(tmp_path / "run")
        assert "2 solver calls of 5" in page.inner_text("body")
        page.click("#outputs summary")
        page.locator("#table tbody tr", has_text="feasible").click()
        chosen = page.inner_text("#chosen")
        page.select_option("#across", "y")
        page.select_option("#add-range", "call")
        page.fill("#ranges input >> nth=1", "4")
        page.click("h1")
    finally:
        (tmp_path / "go").touch()
    assert driver.wait() == 0
    page.get_by_text("5 solver calls of 5").wait_for()
    assert not page.locator("#following").count()
    page.wait_for_load_state()
    assert page.get_attribute("#outputs", "open") is None
    page.wait_for_selector("#explorer[aria-busy=false]")
    assert page.inner_text("#chosen") == chosen and page.input_value("#across") == "y"
    assert page.inner_text("#count").startswith("4 of 5 designs")


@pytest.mark.long
def test_ten_thousand_evaluations_make_a_page_under_ten_megabytes(tmp_path):
    designopt.minimize(
        lambda x: [x[0], x[1:].sum() - x[0]],
        [(0, 1)] * 10,
        10_000,
        2,
        engine="pso",
        metamodel="none",
        seed=0,
        directory=tmp_path,
    )
    cli("report", tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10e6


def test_python_gets_the_same_figures_and_columns(bend_run):
    run = designopt.load(bend_run)
    assert list(run.dataframe()["loss"]) == [float(row["loss"]) for row in rows(bend_run)]
    curve = run.figures()["convergence"].axes[0].lines[0].get_ydata()
    assert curve[-1] == json.loads((bend_run / "result.json").read_text())["best"][0]["outputs"]["loss"]


def test_importance_matches_the_exact_shares_and_owns_up_to_noise():
    rng = np.random.default_rng(0)
    points = rng.random((200, 3))
    model = CalibratedGP(points, np.column_stack([points @ [3, 1, 0], rng.random(200)]), 200)
    shares, errors = total_effects(model, [[0], [1], [2]]), model.relative_errors
    assert shares[:, 0] == pytest.approx([0.9, 0.1, 0], abs=0.03)
    assert errors[0] < 0.01
    assert errors[1] > 0.9
