"""CalculiX's .dat file, from the real program: a unit cube that is pulled along x, and then twice as hard."""

import subprocess

import pytest
from support import needs

from designopt.errors import SolverError
from designopt.evaluation.protocols.extract import Extract
from designopt.text.log_errors import first_error

pytestmark = needs("ccx")
MODEL = """*NODE, NSET=ALL
1, 0, 0, 0
2, 1, 0, 0
3, 1, 1, 0
4, 0, 1, 0
5, 0, 0, 1
6, 1, 0, 1
7, 1, 1, 1
8, 0, 1, 1
*ELEMENT, TYPE=C3D8, ELSET=CUBE
1, 1, 2, 3, 4, 5, 6, 7, 8
*NSET, NSET=ROOT
1, 4, 5, 8
*NSET, NSET=TIP
2, 3, 6, 7
*MATERIAL, NAME=SOFT
*ELASTIC
1000., 0.
*DENSITY
3.
*SOLID SECTION, ELSET=CUBE, MATERIAL=SOFT
*BOUNDARY
ROOT, 1, 1
ALL, 2, 3
"""
PULL = """*STEP
*STATIC
*CLOAD
TIP, 1, {}
*EL PRINT, ELSET=CUBE
S
*EL PRINT, ELSET=CUBE, TOTALS=ONLY
EVOL
*NODE PRINT, NSET=TIP
U
*NODE PRINT, NSET=ROOT, TOTALS=YES
U, RF
*END STEP
"""


def solved(folder, deck):
    (folder / "job.inp").write_text(deck)
    with (folder / "log").open("w") as log:
        subprocess.run(["ccx", "job"], cwd=folder, stdout=log, check=False)
    return lambda **keys: Extract(file="job.dat", **keys).read(folder).value


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("cube"), MODEL + PULL.format(2.5) + PULL.format(5.0))


@pytest.mark.parametrize(
    ("keys", "exact"),
    [
        ({"column": "sxx", "reduce": "max"}, 20),
        ({"column": "SXX", "reduce": "mean", "block": 1}, 10),
        ({"column": "syz", "reduce": "max_abs"}, 0),
        ({"column": "mises", "reduce": "max"}, 20),
        ({"column": "vx", "block": "tip", "row": "7"}, 0.02),
        ({"column": "|v|", "block": "TIP", "reduce": "max"}, 0.02),
        ({"column": "vx", "block": "root", "reduce": "max_abs"}, 0),
        ({"column": "fx", "block": "total"}, -20),
        ({"column": "fx", "block": "root", "reduce": "sum"}, -20),
        ({"column": "volume"}, 1),
    ],
    ids=str,
)
def test_a_column_is_read_by_calculixs_own_heading(read, keys, exact):
    assert read(**keys) == pytest.approx(exact, abs=1e-9)


def test_the_blocks_of_all_times_make_a_curve(read):
    assert read(column="sxx", reduce="max", over="time") == {"x": [1, 2], "y": [10, 20]}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"column": "sxx"}, "reduce"),
        ({"column": "vx", "reduce": "max"}, "several blocks have vx"),
        ({"column": "vx", "block": "top", "reduce": "max"}, "set TIP"),
        ({"column": "mieses", "reduce": "max"}, 'Did you mean "mises"'),
        ({"column": "sxx", "block": 3, "reduce": "max"}, "only 2 blocks"),
    ],
    ids=str,
)
def test_a_choice_that_is_left_open_is_not_guessed(read, keys, complaint):
    with pytest.raises(SolverError) as caught:
        read(**keys)
    assert complaint in caught.value.detail


def test_the_frequencies_are_those_of_a_bar(tmp_path):
    corners, count = [(0, 0), (1, 0), (1, 1), (0, 1)], 40
    nodes = (f"{4 * k + j + 1}, {k}, {y}, {z}" for k in range(count + 1) for j, (y, z) in enumerate(corners))
    elements = (", ".join(map(str, [k + 1, *range(4 * k + 1, 4 * k + 9)])) for k in range(count))
    mesh = ["*NODE, NSET=ALL", *nodes, "*ELEMENT, TYPE=C3D8, ELSET=CUBE", *elements, "*NSET, NSET=ROOT", "1, 2, 3, 4\n"]
    read = solved(tmp_path, "\n".join(mesh) + MODEL[MODEL.index("*MATERIAL") :] + "*STEP\n*FREQUENCY\n2\n*END STEP\n")
    first = (1000 / 3) ** 0.5 / (4 * count)
    assert [read(column="frequency", row=mode) for mode in (1, 2)] == pytest.approx([first, 3 * first], rel=1e-3)


def test_the_first_error_of_a_bad_deck_is_its_cause(tmp_path):
    solved(tmp_path, MODEL.replace("MATERIAL=SOFT", "MATERIAL=HARD") + PULL.format(1.0))
    assert "nonexistent material" in first_error(tmp_path / "log")
