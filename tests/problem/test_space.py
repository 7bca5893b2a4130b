import numpy as np
import pytest

import designopt
from designopt import Objective, Problem, Variable
from designopt.problem.space import Space

MIXED = [
    Variable("real", -0.3, 1e5),
    Variable("whole", -2.5, 4, type="integer"),
    Variable("fixed", 0.1, 0.1),
    Variable("size", values=[16, 2.5, 10]),
    Variable("metal", values=["tin", "lead", "zinc"]),
    *Variable.ordering("order", 4),
]


def test_any_point_is_a_valid_design_that_maps_back_to_itself():
    space = Space(MIXED)
    for point in np.random.default_rng(0).uniform(-0.2, 1.2, (500, space.dimension)):
        design = space.design(point)
        assert all(variable.admits(design[variable.name]) for variable in MIXED)
        assert sorted(design[f"order_{k}"] for k in range(1, 5)) == [1, 2, 3, 4]
        assert space.point(design) == pytest.approx(space.snap(point), abs=1e-15)


def test_each_whole_number_is_sampled_equally_often():
    space = Space([Variable("n", 0, 3, type="integer")])
    counts = np.unique(space.sample(np.linspace(0, 1, 4001)[:-1, None] + 1e-9), return_counts=True)[1]
    assert list(counts) == [1000] * 4


@pytest.mark.parametrize("engine", ["auto", "cma", "pso", "maea"])
def test_a_finite_space_is_solved_once_each_and_then_the_run_ends(engine):
    problem = Problem([*MIXED[2:5], *Variable.ordering("order", 3)], [Objective("f")])
    run = designopt.optimize(
        lambda d: {"f": d["size"] * len(d["metal"]) + d["order_1"]}, problem, engine=engine, seed=0
    )
    assert len({tuple(e.variables.values()) for e in run.evaluations}) == len(run.evaluations) == 3 * 3 * 6
    assert run.best[0].outputs["f"] == 8.5


def test_with_all_variables_fixed_there_is_one_call():
    for engine in ("auto", "pso"):
        assert designopt.minimize(lambda x: x[0], [(2, 2)], engine=engine).nfev == 1
