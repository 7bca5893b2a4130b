"""Each engine solves the problems that it is known to be good at, and refuses options that make no sense."""

import numpy as np
import pytest
from problems import ellipsoid, plain, random_search, rastrigin, rosenbrock, sphere

from cases.formulas import truss
from designopt import InputError, minimize
from designopt.engines.operators import CODINGS
from designopt.engines.pareto import crowding_distance, nsga2_fitness, spea2_fitness, thin_front


def test_cma_learns_a_rotated_ellipsoid_as_fast_as_published():
    """Compare with Hansen's tutorial: about 6000 calls for ten variables at condition 1e6. This problem is easier."""
    assert plain(ellipsoid, [(-5, 5)] * 6, 2200, "cma").fun < 1e-9


def test_cma_follows_a_curved_valley():
    assert plain(rosenbrock, [(-5, 5)] * 3, 2500, "cma").fun < 1e-9


def test_cma_restarts_out_of_local_minima():
    assert plain(rastrigin, [(-5, 5)] * 2, 30_000, "cma", target=1e-6).fun < 1e-6


def test_cma_converges_on_a_corner_and_keeps_integers_moving():
    bounds = [(-5, 0), (1, 5), (-5, 5), (-40, 40)]
    result = plain(lambda x: sphere(x) + x[3], bounds, 900, "cma", integrality=[0, 0, 0, 1])
    assert result.x == pytest.approx([0, 1, 0.7, 0], abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_cma_comes_back_from_a_corner_that_is_not_the_optimum(seed):
    """Solve the three-bar truss, where a corner of the box is feasible and only 7% heavier than the optimum."""

    def weight_and_stresses(areas):
        weight, *stresses = truss(*areas).values()
        return [weight, *(stress - 2 for stress in stresses)]

    options = {"population": 20}
    result = plain(weight_and_stresses, [(1e-6, 1)] * 2, 1500, "cma", n_constraints=3, options=options, seed=seed)
    assert result.fun == pytest.approx(263.895843, abs=0.01)


def test_cooperating_swarms_solve_a_separable_problem_that_one_swarm_does_not():
    bounds = [(-5, 5)] * 8
    assert plain(rastrigin, bounds, 5000, "pso", options={"groups": 8, "population": 8}).fun < 3
    assert plain(rastrigin, bounds, 5000, "pso").fun > 3


def test_guaranteed_convergence_keeps_a_tiny_swarm_from_stalling():
    bounds, tiny = [(-5, 5)] * 10, {"population": 4}
    assert plain(sphere, bounds, 3000, "pso", options=tiny | {"motion": "guaranteed"}).fun < 1e-4
    assert plain(sphere, bounds, 3000, "pso", options=tiny).fun > 1e-4


@pytest.mark.parametrize("engine", ["annealing", "ensemble", "de"])
def test_the_global_engines_get_through_many_local_minima(engine):
    bounds = [(-5, 5)] * 4
    assert plain(rastrigin, bounds, 6000, engine).fun < 2.1 < random_search(rastrigin, bounds, 6000).min()


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


HIMMELBLAU_MINIMA = [(3, 2), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)]
PLAIN_PSO = {"engine": "pso", "metamodel": "none"}


@pytest.mark.parametrize(
    ("budget", "search"),
    [
        (400, {}),
        *((8000, PLAIN_PSO | {"distinct_by": method}) for method in ("deflection", "stretching", "repulsion")),
        (3000, PLAIN_PSO | {"options": {"topology": "niches", "motion": "guaranteed", "population": 30}}),
    ],
    ids=["auto", "deflection", "stretching", "repulsion", "niches"],
)
@pytest.mark.long
def test_all_four_of_himmelblaus_minima_are_found(budget, search):
    result = minimize(himmelblau, [(-5, 5)] * 2, budget, seed=0, distinct=4, **search)
    found = sorted(tuple(e.variables.values()) for e in result.run.distinct)
    assert np.array(found) == pytest.approx(np.array(sorted(HIMMELBLAU_MINIMA)), abs=0.02)


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"engine": "pso", "options": {"unification": 0.3}}, 'needs motion = "unified"'),
        ({"engine": "pso", "options": {"tribes": True, "population": 9}}, "take no population"),
        ({"engine": "pso", "options": {"groups": 2}, "n_objectives": 2}, "for one objective"),
        ({"engine": "maea", "options": {"coding": "gray", "crossover": "simulated-binary"}}, "needs real coding"),
        ({"engine": "cma", "options": {"preset": "lakafosis"}, "n_objectives": 2}, "for a front"),
        ({"engine": "de", "options": {"stratgy": "best/1"}}, 'Did you mean "strategy"'),
        ({"options": {"population": 9}}, "has none"),
        ({"stages": [{"engine": "de"}, {"engine": "cma"}]}, "stage 1: calls"),
        ({"stages": [{"engine": "de", "calls": 9}, {"engine": "cmo"}]}, "stage 2"),
    ],
)
def test_a_senseless_combination_is_refused_before_any_call(search, message):
    with pytest.raises(InputError, match=message):
        minimize(pytest.fail, [(0, 1)] * 2, **search)


def test_codings_round_trip_and_gray_neighbours_differ_in_one_bit():
    points = np.random.default_rng(0).random((50, 3))
    for coding in CODINGS.values():
        assert coding.decode(coding.encode(points)) == pytest.approx(points, abs=1e-7)
    genes = CODINGS["gray"].encode((2**23 + np.arange(-20, 20))[:, None] / (2**24 - 1))
    assert ((genes[1:] != genes[:-1]).sum(axis=1) == 1).all()


def test_front_measures_match_values_worked_out_by_hand():
    costs = np.array([[0, 4], [1, 2], [1.1, 1.9], [4, 0], [2, 3], [5, 5.0]])
    assert crowding_distance(costs[:4]) == pytest.approx([np.inf, 1.1 / 4 + 2.1 / 4, 3 / 4 + 2 / 4, np.inf])
    assert list(nsga2_fitness(costs).astype(int) - int(nsga2_fitness(costs).min())) == [0, 0, 0, 0, 1, 2]
    assert list(spea2_fitness(costs).astype(int)) == [0, 0, 0, 0, 4, 7]
    assert list(thin_front(costs[:4], 3)) == [0, 2, 3]
