"""CalculiX's .dat file, from the real program: a unit cube that is pulled along x, and then twice as hard."""

import subprocess
from math import pi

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


def test_a_frequency_is_that_of_one_bar_element(tmp_path):
    tied = "".join(f"*EQUATION\n2\n{node}, 1, 1., 2, 1, -1.\n" for node in (3, 6))
    read = solved(tmp_path, MODEL + tied + "*STEP\n*FREQUENCY\n1\n*END STEP\n")
    assert read(column="frequency", row=1) == pytest.approx((3 * 1000 / 3) ** 0.5 / (2 * pi), rel=1e-5)


def test_the_first_error_of_a_bad_deck_is_its_cause(tmp_path):
    solved(tmp_path, MODEL.replace("MATERIAL=SOFT", "MATERIAL=HARD") + PULL.format(1.0))
    assert "nonexistent material" in first_error(tmp_path / "log")
