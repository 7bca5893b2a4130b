"""The explorer in a real browser, against evaluations.csv and the exported files."""

import io
import shutil

import meshio
import numpy as np
import pytest
from PIL import Image
from scipy.spatial import KDTree
from support import cli, needs, rows, scripted_case, summary, wait_until

import designopt
from designopt import Constraint, Objective, Problem, SolverError, Variable

pytestmark = needs("chromium", module="playwright")
MARKUP = "</script><img src=x onerror=\"document.title='taken'\"><b>$\\x$</b>"


def settle(page):
    page.wait_for_selector("#explorer[aria-busy=false]")


def traces(page, selector):
    settle(page)
    return page.eval_on_selector(selector, "(plot) => JSON.parse(JSON.stringify(plot.data))")


def listed_calls(page):
    """Return the call numbers on all the table's pages."""
    calls = []
    while True:
        calls += [int(text.split()[0]) for text in page.locator("#table tbody td:first-child").all_inner_texts()]
        if page.is_disabled("#next"):
            return calls
        page.click("#next")


def drag(page, selector, start, end):
    """Drag between two places in an element, given as shares of its width and its height."""
    (element := page.locator(selector).first).scroll_into_view_if_needed()
    box = element.bounding_box()
    places = [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end)]
    page.mouse.move(*places[0])
    page.mouse.down()
    page.mouse.move(*places[1], steps=4)
    page.mouse.up()


def test_brushing_boxes_ranges_and_sorting_act_on_all_the_views(open_page, tmp_path):
    problem = Problem([Variable("x", 0, 1), Variable("y", 0, 1)], [Objective("f")], [Constraint("g", max=0.7)])
    designopt.sample(lambda d: {"f": 10 * d["x"], "g": d["y"]}, problem, budget=40, directory=tmp_path, seed=1)
    cli("report", tmp_path)
    page, table = open_page(tmp_path), {int(row["call"]): (float(row["f"]), float(row["g"])) for row in rows(tmp_path)}
    assert listed_calls(page) == sorted(table, key=table.get)

    drag(page, "#parallel .axis-brush rect.background", (0.5, 0.25), (0.5, 0.75))
    page.wait_for_selector("#ranges input")
    low, high = (float(field.input_value()) for field in page.locator("#ranges input").all())
    assert (low, high) == pytest.approx((2.5, 7.5), abs=0.4)
    inside = {call for call, (f, _) in table.items() if low <= f <= high}
    assert set(listed_calls(page)) == inside and sum(len(each["x"]) for each in traces(page, "#scatter")) == len(inside)

    page.get_by_label("infeasible").uncheck()
    page.locator("#table th button", has_text="g").click()
    assert listed_calls(page) == sorted((c for c in inside if table[c][1] <= 0.7), key=lambda call: table[call][1])

    page.click("#reset")
    settle(page)
    drag(page, "#scatter .nsewdrag", (0.01, 0.5), (0.5, 0.99))
    page.wait_for_selector("#ranges input")
    g, f = (float(page.get_by_label(label, exact=True).input_value()) for label in ("g to", "f to"))
    assert (g, f) == pytest.approx((0.5, 5), rel=0.1)
    assert set(listed_calls(page)) == {call for call, own in table.items() if own[0] <= f and own[1] <= g}
    assert traces(page, "#parallel")[0]["dimensions"][0]["constraintrange"][1] == f


@pytest.mark.long
def test_a_design_of_the_front_shows_its_outline_its_margins_and_its_file(airfoil_run, open_page):
    assert open_page(airfoil_run, 360).evaluate("document.documentElement.scrollWidth") == 360
    page, first = open_page(airfoil_run), summary(airfoil_run)["best"][0]
    page.get_by_label("feasible (").first.uncheck()
    page.get_by_label("infeasible").uncheck()
    page.locator("#table tbody tr").nth(1).click()
    page.keyboard.press("ArrowUp")
    assert page.inner_text("#chosen").endswith(f"call {first['call']}")
    assert page.inner_text("#export-command").endswith(f"--call {first['call']}")
    assert f"margin {first['outputs']['turning'] - 20:.2g}" in page.inner_text("#values")
    for trace, name in zip(traces(page, "#shape"), ("baseline", "front-001"), strict=True):
        exported = np.loadtxt(airfoil_run / f"geometry/{name}.dat", skiprows=1)
        assert KDTree(exported).query(np.c_[trace["x"], trace["y"]])[0].max() < 3e-4
    assert len(traces(page, "#curves-of-design .plot")) == 2
    with page.expect_download() as download:
        page.click("#download")
    assert (np.loadtxt(download.value.path(), skiprows=1) == exported).all()


@pytest.mark.long
def test_a_click_shows_a_part_as_it_is_exported_and_it_can_be_turned(open_page, tmp_path):
    cli("sample", "nose", "--out", tmp_path, "--budget", 5)
    cli("export", tmp_path, "--call", 4)
    page = open_page(tmp_path)
    page.select_option("#across", "call")
    settle(page)
    dots = page.locator("#scatter .point").all()
    dot = sorted({round(dot.bounding_box()["x"] / 20): dot for dot in dots[::-1]}.items())[3][1]
    dot.scroll_into_view_if_needed()
    box = dot.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=100)
    page.get_by_text("--call 4").wait_for()
    shown, exported = traces(page, "#shape")[-1], meshio.read(tmp_path / "export/call-4.stl").points
    assert KDTree(np.c_[shown["x"], shown["y"], shown["z"]]).query(exported)[0].max() < 0.1
    page.wait_for_timeout(1000)  # Plotly drops a drag that comes within a few frames of a new drawing
    before = page.locator("#shape").screenshot()
    assert page.locator("#shape").screenshot() == before
    drag(page, "#shape", (0.3, 0.5), (0.6, 0.4))
    wait_until(lambda: page.locator("#shape").screenshot() != before, seconds=10)


@pytest.mark.long
def test_a_calls_pictures_and_curves_are_shown_and_go_with_a_mailed_page(open_page, tmp_path):
    Image.effect_noise((1500, 1000), 3).save(content := io.BytesIO(), "png")
    (tmp_path / "large.png").write_bytes(content.getvalue())
    body = "os.mkdir('post')\nopen('post/a #1.PNG', 'wb').write((home / 'large.png').read_bytes())\n"
    body += "reply(cost=cost, force={'x': list(range(3000)), 'y': [x * (k == 1234) for k in range(3000)]})"
    cli("run", scripted_case(tmp_path, body, budget=3), "--out", tmp_path / "run")
    (tmp_path / "mailed").mkdir()
    shutil.copy(tmp_path / "run/report.html", tmp_path / "mailed")
    page, x = open_page(tmp_path / "mailed"), summary(tmp_path / "run")["best"][0]["variables"]["x"]
    assert page.inner_text("#call-pictures figcaption") == "post/a #1.PNG, this design"
    assert page.eval_on_selector("#call-pictures img", "(image) => image.naturalWidth") == 900
    assert max(traces(page, "#curves-of-design .plot")[0]["y"], key=abs) == pytest.approx(x, rel=1e-3)


def test_names_and_solver_output_stay_text(open_page, tmp_path):
    def solver(design):
        if design["=1+1"] > 0.8:
            raise SolverError("@" + MARKUP, MARKUP)
        return {MARKUP: design["=1+1"], "other": design["__proto__"] - design["=1+1"], "g": 0}

    variables = [
        Variable("=1+1", 0, 1, initial=0.9),
        Variable("__proto__", 0, 1),
        Variable("é", values=[MARKUP, "<i>b"]),
    ]
    problem = Problem(variables, [Objective(MARKUP), Objective("other")], [Constraint("g", max=1)])
    designopt.optimize(solver, problem, directory=tmp_path, budget=25, seed=0)
    cli("report", tmp_path)
    page = open_page(tmp_path)
    page.click("#reset")
    page.select_option("#up", "é")
    for name in ("é", "__proto__"):
        page.select_option("#add-range", name)
    settle(page)
    assert page.title() != "taken" and not page.locator("img[src=x], #explorer b, #explorer i").count()
    for selector in ("pre", "#values", "#table thead", "#scatter .xtitle", "#scatter .ytick >> nth=0"):
        assert MARKUP in page.text_content(selector)
    assert MARKUP[:20] in page.text_content("#parallel") and page.locator("#ranges p").count() == 2
    assert "'=1+1" in rows(tmp_path)[0]
    assert rows(tmp_path)[0]["cause"].startswith("'@")
