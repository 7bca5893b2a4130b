"""The manual's commands and code are run, page by page, in an empty folder."""

import re
import subprocess
import sys
import tomllib

import pytest
from support import ROOT, needs, posix_only

from designopt.casefile.document import TABLES
from designopt.casefile.reader import open_case

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^>]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
SHORT_RUNS = (
    'designopt() { if [ "$1" = run ]; then shift; command designopt run '
    '--budget 4 "$@"; else command designopt "$@"; fi; }\n'
)
REAL_SOLVERS = needs("simpleFoam", "xfoil", "Xvfb")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@posix_only
@pytest.mark.long
@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.stem, marks=[REAL_SOLVERS] * ("outside" in page.name)) for page in PAGES]
)
def test_a_pages_blocks_run(page, tmp_path):
    text, code = page.read_text("utf-8"), ""
    for note, language, body in BLOCK.findall(text):
        if note.startswith("file: "):
            path = tmp_path / note.removeprefix("file: ")
            path.parent.mkdir(exist_ok=True)
            path.write_text(body)
            if note == "file: case.toml":
                (tmp_path / "simulate.py").touch()
                assert open_case(str(tmp_path)).problem.variables
        elif language == "toml":
            assert set(tomllib.loads(body)) <= set(TABLES)
        elif language == "sh" and not note.startswith("not run"):
            subprocess.run(["bash", "-ec", SHORT_RUNS + body], cwd=tmp_path, check=True)
        elif language == "python":
            code += body
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
