import json
import shutil

import numpy as np
import pytest
from support import cli, logged, needs, rows, scripted_case, start, summary, wait_until

import designopt
from designopt import Constraint, Objective, Problem, SolverError, Variable
from designopt.metamodels.calibrated import CalibratedGP
from designopt.report.importance import total_effects

pytestmark = needs("chromium", module="playwright")
MARKUP = "</script><img src=x onerror=\"document.title='taken'\">$\\x$"


@pytest.fixture
def open_page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        troubles = []

        def opened(directory, width=1200):
            page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
            page.on("pageerror", troubles.append)
            page.on("request", lambda request: request.url.startswith("http") and troubles.append(request.url))
            page.goto((directory / "report.html").as_uri())
            return page

        yield opened
        browser.close()
        assert not troubles


@pytest.mark.long
def test_a_click_on_the_front_shows_that_design_and_offers_its_coordinates(airfoil_run, open_page):
    page, first = open_page(airfoil_run), summary(airfoil_run)["best"][0]
    page.locator("#front-plot circle.baseline").click()
    assert page.inner_text("#chosen") == "baseline, call 1"
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#chosen") == f"front-001, call {first['call']}"
    assert f"{first['outputs']['loss']:.6g}" in page.inner_text("#values")
    assert page.locator("#outline polygon").count() == page.locator("#trace polyline").count() == 2
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.path().read_text() == (airfoil_run / "geometry/front-001.dat").read_text()


@pytest.mark.long
def test_a_narrow_screen_needs_no_sideways_scrolling(airfoil_run, open_page):
    assert open_page(airfoil_run, 360).evaluate("document.documentElement.scrollWidth") == 360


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
    assert {image.get_attribute("id") for image in page.locator("img").all()} >= {
        "shapes",
        "flow",
        "convergence",
        "comparison",
        "predictions",
    }


def test_the_page_opens_with_the_gain_and_the_limits_that_bind(open_page, tmp_path):
    # With x at most 0, the least cost is 3, at (0, -0.5). The baseline's is 2 + 4 + 3.
    limits = "[constraints]\nload = { max = 0 }\nheat = { max = 1 }"
    case = scripted_case(tmp_path, "reply(cost=cost, load=x, heat=y)", more=limits, budget=30)
    cli("run", case, "--out", tmp_path / "run", "--set=variables.x.initial=-1", "--set=variables.y.initial=0.5")
    page = open_page(tmp_path / "run")
    assert page.inner_text("#headline") == "cost falls by 66.7%, from 9 to 3."
    assert page.inner_text("#binding") == "Limits that bind: load ≤ 0."
    assert page.locator("#signs b").all_inner_texts() == ["Converged.", "Not verified.", "Within its bounds."]


@pytest.mark.long
def test_an_open_page_follows_the_run_and_keeps_what_was_folded(open_page, tmp_path):
    body = "log('begun', 1)\nwhile number == 3 and not (home / 'go').exists(): time.sleep(0.05)\nreply(cost=cost)"
    driver = start("run", scripted_case(tmp_path, body, budget=5), "--out", tmp_path / "run")
    try:
        wait_until(lambda: len(logged(tmp_path, "begun")) == 3 and (tmp_path / "run/report.html").exists())
        page = open_page(tmp_path / "run")
        assert "2 solver calls of 5" in page.inner_text("body")
        page.click("#outputs summary")
    finally:
        (tmp_path / "go").touch()
    assert driver.wait() == 0
    page.get_by_text("5 solver calls of 5").wait_for()
    assert not page.locator("#following").count()
    page.wait_for_load_state()
    assert page.get_attribute("#outputs", "open") is None


def test_names_and_solver_output_stay_text(open_page, tmp_path):
    def solver(design):
        if design["=1+1"] > 0.8:
            raise SolverError("@" + MARKUP, MARKUP)
        return {MARKUP: design["=1+1"], "other": design["é"] - design["=1+1"], "g": 0}

    variables = [Variable("=1+1", 0, 1, initial=0.9), Variable("é", 0, 1)]
    problem = Problem(variables, [Objective(MARKUP), Objective("other")], [Constraint("g", max=1)])
    designopt.optimize(solver, problem, directory=tmp_path, budget=25, seed=0)
    cli("report", tmp_path)
    page = open_page(tmp_path)
    assert page.title() != "taken"
    assert MARKUP in page.inner_text("pre")
    assert MARKUP in page.inner_text("#values")
    assert "'=1+1" in rows(tmp_path)[0]
    assert rows(tmp_path)[0]["cause"].startswith("'@")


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
