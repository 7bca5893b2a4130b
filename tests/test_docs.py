"""The manual's commands and code are run, page by page, in an empty folder. A text block quotes what they print."""

import re
import subprocess
import sys
import tomllib
from decimal import Decimal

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


def write_file(folder, name, text):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text)
    if name == "case.toml":
        (folder / "simulate.py").touch()
        assert open_case(str(folder)).problem.variables


def is_quoted(quote, line):
    """A number must agree to within 1 in its last quoted digit, and "..." stands for any text."""
    parts = re.split(r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)", " ".join(quote.split()))
    words = (re.escape(part).replace(r"\.\.\.", ".*") for part in parts[::2])
    match = re.match(r"(-?\d[\d.]*(?:e[-+]?\d+)?)".join(words), " ".join(line.split()))
    quoted = map(Decimal, parts[1::2])
    pairs = zip(quoted, map(Decimal, match.groups()), strict=True) if match else ()
    return bool(match) and all(abs(a - b) < Decimal(10) ** a.as_tuple().exponent for a, b in pairs)


def test_a_quote_is_checked_to_its_last_digit():
    assert is_quoted("mass (kg)  11.10 ... 150", "mass (kg) 11.1016 at most 150")
    assert not is_quoted("mass 11.10", "mass 11.12") and not is_quoted("mass 11.10", "area 11.10")


@posix_only
@pytest.mark.long
@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.stem, marks=[REAL_SOLVERS] * ("outside" in page.name)) for page in PAGES]
)
def test_a_pages_blocks_run(page, tmp_path):
    text, code, printed = page.read_text("utf-8"), "", ""
    for note, language, body in BLOCK.findall(text):
        if note.startswith("file: "):
            write_file(tmp_path, note.removeprefix("file: "), body)
        elif language == "toml":
            assert set(tomllib.loads(body)) <= set(TABLES)
        elif language == "sh" and not note.startswith("not run"):
            done = subprocess.run(["bash", "-ec", SHORT_RUNS + body], cwd=tmp_path, stdout=subprocess.PIPE, text=True)
            assert not done.returncode, body
            printed = done.stdout
        elif language == "text" and printed:
            for line in body.splitlines():
                assert any(is_quoted(line, each) for each in printed.splitlines()), f"{line}\nis not in:\n{printed}"
        elif language == "python":
            code += body
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
