"""The report's size, and its times in Chromium:  python -m benchmarks.report_page [FOLDER]

The runs stay in FOLDER, if one is given. A time runs from the click until the browser has drawn all that follows.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import print_table
from benchmarks.morph_size import torus

CASE = """
[geometry]
kind = "morph"
file = "a.stl"
lattice = [5, 3, 2]
move = "z"
reach = 0.3
[objectives]
drag = "minimize"
volume = "maximize"
[constraints]
stress = { max = 3 }
[solver]
function = "model.py:solve"
keep = "none"
"""
MODEL = """
import numpy as np
def solve(design):
    x = np.array(list(design.values()))
    return {"drag": 1 + x @ x, "stress": np.exp(20 * x[0] + 5 * x[1]), "load": np.cumsum(x)}
"""
SETTLED = """async () => {
  const frame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  do await frame(); while (document.getElementById("explorer").ariaBusy !== "false");
  await frame();
}"""


def make_run(folder: Path, points: int, designs: int) -> float:
    """Return the seconds that writing its report takes."""
    command = [sys.executable, "-m", "designopt"]
    if not folder.exists():
        folder.mkdir(parents=True)
        torus(folder, points)
        (folder / "case.toml").write_text(CASE)
        (folder / "model.py").write_text(MODEL)
        words = ["sample", folder, "--out", folder / "run", "--budget", designs, "--seed", 1]
        subprocess.run([*command, *map(str, words)], check=True, capture_output=True)
    started = time.perf_counter()
    subprocess.run([*command, "report", str(folder / "run")], check=True, capture_output=True)
    return time.perf_counter() - started


def brush(page: Page) -> None:
    box = page.locator("#parallel .axis-brush").first.bounding_box()
    page.mouse.move(x := box["x"] + box["width"] / 2, box["y"] + 0.4 * box["height"])
    page.mouse.down()
    page.mouse.move(x, box["y"] + 0.8 * box["height"])
    page.mouse.up()


def times(page: Page, path: Path) -> list[float]:
    actions: list[Callable[[], object]] = [
        lambda: page.goto(path.as_uri()),
        lambda: page.locator("#table tbody tr").nth(3).click(),
        lambda: page.locator("#table th button").nth(2).click(),
        lambda: page.select_option("#across", "stress"),
        lambda: page.locator("#statuses input").last.click(),
        lambda: page.locator("#parallel").scroll_into_view_if_needed() or brush(page),
    ]
    found = []
    for action in actions:
        started = time.perf_counter()
        action()
        page.evaluate(SETTLED)
        found.append(time.perf_counter() - started)
        time.sleep(2)
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        rows, home = [], Path(sys.argv[1] if sys.argv[1:] else scratch).absolute()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for points, designs in ((2500, 5000), (1_000_000, 8)):
            seconds, path = make_run(home / str(points), points, designs), home / f"{points}/run/report.html"
            own = times(browser.new_page(viewport={"width": 1280, "height": 900}), path)
            rows.append(
                [
                    f"{designs:,}",
                    f"{points:,}",
                    f"{path.stat().st_size / 1e6:.1f} MB",
                    *(f"{s:.2g} s" for s in [seconds, *own]),
                ]
            )
    print_table(
        [
            "designs",
            "points",
            "size",
            "writing",
            "opening",
            "choosing",
            "sorting",
            "another axis",
            "a filter",
            "brushing",
        ],
        rows,
    )
