import numpy as np
import pytest
from support import saved_forms

from designopt.errors import SolverError
from designopt.evaluation.protocols.extract import Extract
from designopt.text.log_errors import first_error

TRUTH = {
    "max": np.max,
    "min": np.min,
    "max_abs": lambda v: np.abs(v).max(),
    "mean": np.mean,
    "sum": np.sum,
    "first": lambda v: v[0],
    "last": lambda v: v[-1],
}
TWO_TABLES = "Load case one\nnode s\n1 5.0\n2 -7.0\n\nLoad case two\nnode s\n1 1.0\n2 3.0\n"


def read(folder, content, **keys):
    (folder / "out").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Extract(file="out", **keys).read(folder)


@pytest.mark.parametrize("reduce", TRUTH)
def test_a_column_a_pattern_and_a_json_list_reduce_alike(reduce, tmp_path):
    rng = np.random.default_rng(len(reduce))
    for size in rng.integers(2, 30, 10):
        values = (rng.standard_normal(size) * 10.0 ** rng.integers(-8, 8)).tolist()
        table = "node;s\n" + "".join(f"{k};{value!r}\n".replace(".", ",") for k, value in enumerate(values, start=1))
        found = [
            read(tmp_path, table, column="s", reduce=reduce),
            read(tmp_path, "".join(f"s = {value!r}\n" for value in values), regex=r"s = (\S+)", reduce=reduce),
            read(tmp_path, f'{{"s": {values}}}', key="s", reduce=reduce),
        ]
        assert [each.value for each in found] == pytest.approx([TRUTH[reduce](values)] * 3, rel=1e-9)


@pytest.mark.parametrize("cell", ["******", "nan", "1e300"])
def test_one_row_without_a_number_fails_the_reduction(cell, tmp_path):
    for text, keys in (("node s\n1 5.0\n2 @\n3 2.0\n", {"column": "s"}), ("s 5\ns @\ns 2\n", {"regex": r"s (\S+)"})):
        with pytest.raises(SolverError):
            read(tmp_path, text.replace("@", cell), reduce="min", **keys)


@pytest.mark.parametrize("form", saved_forms(""))
def test_a_block_is_chosen_by_its_number_or_its_title(form, tmp_path):
    content = saved_forms(TWO_TABLES)[form]
    found = [read(tmp_path, content, column="s", reduce="max_abs", block=block).value for block in (1, "one", -1, None)]
    assert found == [7, 7, 3, 3]


def test_the_last_row_of_a_table_of_nodes_is_doubted_and_that_of_a_history_is_not(tmp_path):
    assert "reduce" in read(tmp_path, "node s\n1 5.0\n2 1.0\n", column="s").doubt
    assert not read(tmp_path, "iteration s\n1 5.0\n2 1.0\n", column="s").doubt


@pytest.mark.parametrize(
    "error",
    [
        "Error   : Unknown surface 3",
        "--> FOAM FATAL IO ERROR: (openfoam-2412)",
        "*** USER FATAL MESSAGE 9050",
        "Fortran runtime error: End of file",
        "ZeroDivisionError: division by zero",
    ],
)
def test_the_first_error_is_told_from_a_residual(error, tmp_path):
    harmless = "time step continuity errors : sum local = 1e-9\nerror = 1.5e-3\nERROR NORM 0.25\n0 errors\n"
    for content in saved_forms(f"{harmless}{error}\n\nError: a later one\n").values():
        (tmp_path / "log").write_bytes(content)
        assert first_error(tmp_path / "log") == error
