"""The parts of the default search for one objective, each on its own."""

import numpy as np
import pytest

import designopt
from designopt import Constraint, Objective, Problem, Variable
from designopt.metamodels.gaussian_process import LocalGP
from designopt.problem.task import Task
from designopt.search.archive import Archive
from designopt.search.single_objective.global_infill import GlobalInfill
from designopt.search.single_objective.local_search import LocalSearch
from designopt.search.single_objective.merit import MeritFunction
from designopt.search.single_objective.trust_region import TrustRegion
from designopt.search.step.rounding import round_integers
from designopt.search.step.subproblem import Solution, solve_subproblem
from designopt.search.surrogate import SurrogateFitter


def test_a_local_search_explores_from_a_corner_of_slow_a_priori_constraints():
    # Twenty constraints meet at the centre, so one random neighbour in a million is inside them all.
    size, rng = 20, np.random.default_rng(0)
    normals = np.linalg.qr(rng.standard_normal((size, size)))[0]
    problem = Problem(
        [Variable(f"x{k}", -1, 1, initial=0) for k in range(size)],
        [Objective("cost")],
        [Constraint(f"m{k}", max=0) for k in range(size)],
    )
    task = Task(problem, lambda design: {f"m{k}": v for k, v in enumerate(normals @ list(design.values()))})
    archive = Archive(task)
    archive.add(task.start, np.zeros(size + 1), {})
    point = LocalSearch(archive, SurrogateFitter(archive, LocalGP), rng, 0.1, [0]).geometry_step().point
    assert (normals @ (point - 0.5)).max() <= 1e-12
    assert np.linalg.norm(point - 0.5) > 0.01


def archive_of(function, points, n_constraints=0):
    """On the unit cube. The function returns the objective and then the constraints."""
    variables = [Variable(f"x{k}", 0, 1) for k in range(len(points[0]))]
    archive = Archive(
        Task(
            Problem(variables, [Objective("f")], [Constraint(f"g{k}", max=0) for k in range(n_constraints)]),
            lambda _: {},
        )
    )
    for point in np.array(points, float):
        archive.add(point, np.array(function(point), float), {})
    return archive


def search_on(archive, size):
    return LocalSearch(
        archive, SurrogateFitter(archive, LocalGP), np.random.default_rng(0), size, [*range(archive.size)]
    )


def linear(*rows):
    """Each row is a constant and a gradient."""
    table = np.array(rows, float)
    return lambda x: (table[:, 0] + table[:, 1:] @ x, table[:, 1:])


def test_a_subproblem_has_the_exact_optimum_and_multiplier_or_the_least_violation():
    centre, basis = np.full(2, 0.5), 0.25 * np.eye(2)
    solution = solve_subproblem(linear([0, 3, 4], [0.35, -1, 0]), centre, basis)
    assert solution.point == pytest.approx([0.35, 0.3])
    assert solution.cost == pytest.approx(2.25)
    hopeless = solve_subproblem(linear([0, 3, 4], [0.9, -1, 0]), centre, basis)
    assert not hopeless.is_feasible and hopeless.point == pytest.approx([0.75, 0.5])
    vertex = solve_subproblem(linear([0, 3, 4], [0.4, -1, 0], [0.9, 0, -2]), centre, basis)
    assert vertex.multipliers == pytest.approx([3, 2])


def test_a_subproblem_finds_the_kink_of_several_costs():
    costs = linear([-0.6, 1, 0], [0.6, -1, 0], [-0.9, 0, 2], [0.45, 0, -1])
    assert solve_subproblem(costs, np.full(2, 0.5), 0.4 * np.eye(2), n_costs=4).point == pytest.approx([0.6, 0.45])


def test_an_integer_is_rounded_to_its_feasible_side():
    space = Task(Problem([Variable("n", 0, 10, type="integer")], [Objective("f")]), lambda _: {}).space

    def solve(centre, basis):
        return solve_subproblem(linear([0, 1], [0.42, -1]), centre, basis)

    centre, basis = np.array([0.8]), np.eye(1)
    assert round_integers(solve, space, solve(centre, basis), centre, basis) == pytest.approx([0.5])


def test_a_violation_never_pays_once_the_multiplier_is_known():
    merit = MeritFunction(archive_of(lambda x: [x[0], 0.5 - x[0]], [[0.1], [0.6], [0.9]], 1))
    merit.update_weights(Solution(np.zeros(1), np.array([100.0]), 0, 0), np.ones(2))
    assert merit.gain(np.array([0, 0]), np.array([-100 * 0.01, 0.01])) < 0
    assert merit.gain(np.array([0, 0]), np.full(2, np.nan)) == -np.inf


def test_a_region_becomes_long_where_the_curvature_is_low():
    points = np.random.default_rng(0).random((30, 2))
    archive, region = archive_of(lambda x: [((x - 0.5) ** 2) @ [1, 100]], points), TrustRegion(2, 0.2)
    fitter = SurrogateFitter(archive, LocalGP)
    for _ in range(40):
        region.adapt_shape(fitter.fit(np.arange(30), np.full(2, 0.5), region.axes).model, np.ones(1))
    assert region.axes[0, 0] / region.axes[1, 1] == pytest.approx(10, rel=0.1)


def test_a_batch_has_steps_of_several_lengths_and_grows_the_region_from_the_best():
    points = 0.9 - 0.05 * np.random.default_rng(0).random((8, 3))
    archive = archive_of(lambda x: [x.sum()], points)
    search = search_on(archive, 0.05)
    radius, centre = search.region.radius, search.centre
    steps = [proposal.point for proposal in iter(search.model_step, None)]
    assert np.linalg.norm(steps - centre, axis=1) / radius == pytest.approx([1, 2, 4, 0.5], rel=1e-3)
    for point in steps:
        archive.add(point, np.array([point.sum()]), {})
    search.update()
    assert (search.centre == steps[2]).all() and search.region.radius > 4 * radius


def test_a_global_sample_goes_to_the_gap_in_a_valley_unless_its_rival_promises_more():
    archive = archive_of(lambda x: [(x[0] - 0.6) ** 2], [[0], [0.1], [0.2], [0.3], [0.4], [0.85], [1]])
    infill = GlobalInfill(archive, np.random.default_rng(0))
    assert infill.propose(archive.values[:, 0], rival_gain=10) is None
    assert infill.propose(archive.values[:, 0]).point == pytest.approx([0.6], abs=0.03)


def test_a_crash_at_the_models_optimum_does_not_stop_the_model_steps():
    points = 0.5 + 0.1 * np.random.default_rng(0).standard_normal((12, 2))
    archive = archive_of(lambda x: [np.sum((x - 0.6) ** 2)], points)
    search = search_on(archive, 0.3)
    archive.add(np.full(2, 0.6001), np.array([np.nan]), {})
    assert search.model_step().point == pytest.approx((search.centre + 0.6) / 2, abs=1e-3)


def test_a_step_that_lowers_the_scaled_violations_is_a_gain_whatever_the_first_weights():
    # The first constraint hardly varies among these points, so its first weight is a million times the second's.
    merit = MeritFunction(archive_of(lambda x: [x[0], 1e-6 * x[0], x[0]], [[0.1], [0.6], [0.9]], 2))
    merit.update_weights(Solution(np.zeros(1), np.zeros(2), 0, violation=1), np.ones(3))
    assert merit.gain(np.array([0, 0, 1.0]), np.array([0.5, 0.1, 0.3])) > 0


def test_the_centre_does_not_return_to_an_infeasible_design_when_the_weights_fall():
    archive = archive_of(lambda x: [x[0], 0.5 - x[0]], [[0.4], [0.6], [0.9]], 1)
    search = search_on(archive, 0.3)
    assert search.centre_row == 1
    for _ in range(10):
        search.merit.update_weights(Solution(np.zeros(1), np.zeros(1), 0, 0), np.ones(2))
    assert search.merit.gain(*archive.values[[1, 0]]) > 0
    search.update(archive.points[[2]])
    assert search.centre_row == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_output_is_modelled_exactly_from_one_spare_point(seed):
    rng = np.random.default_rng(seed)
    slopes, far = rng.normal(size=10) * (rng.random(10) < 0.6), rng.random((20, 10))
    archive = archive_of(lambda x: [x @ slopes], rng.uniform(0.3, 0.7, (12, 10)))
    model = SurrogateFitter(archive, LocalGP).fit(np.arange(12), archive.points[0], np.eye(10)).model
    assert model.values(far)[:, 0] == pytest.approx(far @ slopes, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_no_run_of_calls_is_spent_on_one_spot_that_fails(seed):
    def beam(x):
        stress = max(6e6 / (x[0] * x[1] ** 2) * 2.8, 6e6 / (x[0] * x[1] ** 2) + 4.8e6 / (x[0] ** 2 * x[1]))
        return [x[0] * x[1], stress / 150 - 1] if x[1] < 8 * x[0] else [np.nan] * 2

    run = designopt.minimize(beam, [(10, 80), (20, 160)], 40, n_constraints=1, x0=[45, 90], seed=seed).run
    points = np.array([list(e.variables.values()) for e in run.failures]).reshape(-1, 2) / [70, 140]
    assert all((np.linalg.norm(points - point, axis=1) < 0.02).sum() <= 2 for point in points)
