"""The manual's commands and code are run, page by page, in an empty folder."""

import re
import subprocess
import sys
import tomllib

import pytest
from support import ROOT, needs

from designopt.casefile.document import TABLES
from designopt.casefile.reader import open_case

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^>]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
SHORT_RUNS = (
    'designopt() { if [ "$1" = run ]; then shift; command designopt run '
    '--budget 4 "$@"; else command designopt "$@"; fi; }\n'
)
REAL_SOLVERS = needs("simpleFoam", "xfoil", "Xvfb")


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.stem, marks=[REAL_SOLVERS] * ("outside" in page.name)) for page in PAGES]
)
def test_a_pages_blocks_run_and_its_links_lead_somewhere(page, tmp_path):
    text, code = page.read_text(), ""
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for note, language, body in BLOCK.findall(text):
        if note.startswith("file: "):
            (tmp_path / note.removeprefix("file: ")).write_text(body)
            if language == "toml":
                (tmp_path / "simulate.py").touch()
                assert open_case(str(tmp_path)).problem.variables
        elif language == "toml":
            assert set(tomllib.loads(body)) <= set(TABLES)
        elif language == "sh" and not note.startswith("not run"):
            subprocess.run(["bash", "-ec", SHORT_RUNS + body], cwd=tmp_path, check=True)
        elif language == "python":
            code += body
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
