"""Two columns of a solver's table as a curve."""

import pytest

from designopt import InputError
from designopt.text.tables.series import read_series

CURVE = ([0, 1, 2, 3], [5, 6.5, 7, 8])
TABLES = {
    "csv": "t,other,f\n0,9,5\n1,9,6.5\n2,9,7\n3,9,8\n",
    "decimal commas": "T;F\n0;5\n1;6,5\n2;7\n3;8\n",
    "in a log": "Solver 2.1\n t f\n s N\n 0 5.0\n 1 6.5\nWarning: slow\n 2 7.0\n 3 8.0\nTotal 26.5\nCPU time = 3 s\n",
    "with units": "  t [s]   f (N)\n  0  5\n  1  6.5\n  2  7\n  3  8\n",
    "in pages": "t f\n0 5\n1 6.5\n\nt f\n2 7\n\nt f\n3 8\n",
    "printed again": "t f\n0 1\n1 1\n2 1\n3 1\n\nt f\n0 5\n1 6.5\n2 7\n3 8\n",
    "printed again at other steps": "t f\n0.5 1\n4 1\n\nt f\n0 5\n1 6.5\n2 7\n3 8\n",
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_its_curve(name):
    assert read_series(TABLES[name], "t", "f", None, 99)[:2] == CURVE


@pytest.mark.parametrize(("x", "y"), [(1, -1), ("t", 3), (1, "f")])
def test_columns_may_be_given_by_number(x, y):
    assert read_series(TABLES["csv"], x, y, None, 99) == (*CURVE, range(2, 6))


def test_a_vectors_component():
    assert read_series("# Time force\n0 (1 5 0)\n1 (2 6 0)\n", "Time", "force", 2, 99)[:2] == ([0, 1], [5, 6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t f\n0 5\n1 NaN\n2 7\n", 'line 3: "NaN" is not a number'),
        ("t f\n0 5\n1 ****\n2 7\n", "Fortran field overflowed"),
        ("t,f\n0,5\n1,6\n2", "line 4"),
        ("t f\n0 5.0000E+00\n1 6.0000E+00\n2 7.00", "ends in the midst"),
        ("time f\n0 5\n", 'no column "t"'),
        ("t f\n" + "1 2\n" * 100, "limit of 99"),
    ],
)
def test_a_damaged_row_anywhere_fails_the_curve(text, message):
    with pytest.raises(InputError, match=message):
        read_series(text, "t", "f", None, 99)
