import pytest
from support import needs

import designopt
from designopt import InputError, Objective, Problem, Variable

pytestmark = needs(module="pandas")
PROBLEM = Problem([Variable("x", 0, 4), Variable("kind", values=["<b>", "plain"])], [Objective("cost")])


@pytest.fixture
def pandas():
    return pytest.importorskip("pandas")


@pytest.fixture
def run(pandas):
    designs = pandas.DataFrame({"kind": ["<b>"] * 9, "note": "mine", "x": [k / 2 for k in range(9)]})
    return designopt.sample(lambda design: pandas.Series({"cost": (design["x"] - 1) ** 2}), PROBLEM, designs)


def test_a_frames_rows_are_solved_by_a_function_that_returns_a_series(run):
    assert list(run.dataframe()["cost"]) == [(k / 2 - 1) ** 2 for k in range(9)]


def test_a_frame_is_predicted_under_its_own_index(run, pandas):
    found = run.predict(pandas.DataFrame({"x": [0.75, 3.25], "kind": "<b>"}, index=["a", "b"]))
    assert found["cost"].to_dict() == pytest.approx({"a": 0.0625, "b": 5.0625}, abs=0.02)
    assert (found["cost_error"] >= 0).all()


def test_a_bad_cell_or_a_missing_column_is_named(run, pandas):
    with pytest.raises(InputError, match="row 'b'"):
        run.predict(pandas.DataFrame({"x": [1, None], "kind": "plain"}, index=["a", "b"]))
    with pytest.raises(InputError, match='no column "kind"'):
        run.predict(pandas.DataFrame({"x": [1]}))


def test_a_run_shows_its_result_and_keeps_markup_as_text(run):
    assert "9 calls" in repr(run) and "best cost 0 at x=1" in repr(run)
    assert "&lt;b&gt;" in run._repr_html_() and "<td><b>" not in run._repr_html_()
