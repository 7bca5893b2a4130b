"""Tests of reading function objects' tables, laid out as OpenFOAM v1912 and v2412 write them."""

import pytest

from designopt import SolverError
from solvers.openfoam.results import FunctionValue

FORCES = "# Force\n# CofR : (0 0 0)\n#\n# Time \t(total_x total_y total_z)\t(pressure_x pressure_y pressure_z)\n"
EXTREMES = "# Field minima and maxima\n# Time \tfield \tmin \tlocation(min) \tmax \tlocation(max) \n"
TWO_FIELDS = EXTREMES + "7 \tp \t-1\t(1 2 3)\t3.5\t(4 5 6)\n7 \tmag(U) \t0\t(1 2 3)\t1.5\t(7 8 9)\n"
PROBES = "# Probe 0 (0 0 0)\n# Probe 1 (0 1 0)  # Not Found\n"
INFO = "# Solver information\n# Time \tU_solver \tUx_initial \tU_converged \tp_solver \tp_initial\n"


def read_value(tmp_path, text, **where):
    """Write `text` as a function object's table, and return the value that the keys `where` select."""
    (tmp_path / "postProcessing/f/0").mkdir(parents=True)
    (tmp_path / "postProcessing/f/0/table").write_text(text)
    return FunctionValue(function="f", **where).read(tmp_path)


@pytest.mark.parametrize(
    ("text", "where", "expected"),
    [
        (FORCES + "7 \t(1 2 3)\t(4 5 6)\n", {"column": "pressure_y"}, 5),
        (FORCES.replace("(", "").replace(")", "") + "7    1 2 3 4 5 6\n", {"column": "pressure_y"}, 5),
        (TWO_FIELDS, {"column": "max", "row": "p"}, 3.5),
        (TWO_FIELDS, {"column": "location(max)", "row": "mag(U)", "component": 2}, 8),
        (PROBES + "#   Probe   0   1\n#    Time\n  7  0.25  -1e+300\n", {"column": "0"}, 0.25),
        (PROBES + "# Time   0   1  \n7   (1 2 3)  (4 5 6)\n", {"column": "1", "component": 3}, 6),
        ("# y+ ()\n# Time \tpatch \tmin \tmax \taverage \n7 \twalls\t0.3\t0.8\t0.5\n", {"column": "average"}, 0.5),
        (INFO + "7 \tsmoothSolver\t1e-3\tfalse\tGAMG\t2e-4\n", {"column": "p_initial"}, 2e-4),
    ],
)
def test_a_function_objects_value(text, where, expected, tmp_path):
    assert read_value(tmp_path, text, **where) == expected


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (PROBES + "# Time 0 1\n7 0.25 -1e+300\n", "1", "stands for none"),
        (TWO_FIELDS, "max", r"rows for p, mag\(U\): choose one"),
        ("# Time\tmax(p)\n7\t-1e+15\n", "max(p)", "stands for no value"),
    ],
)
def test_a_marker_or_an_open_choice_fails_the_call(text, column, message, tmp_path):
    with pytest.raises(SolverError, match=message):
        read_value(tmp_path, text, column=column)
