import numpy as np

from designopt import Constraint, Objective, Problem, Variable
from designopt.metamodels.gaussian_process import LocalGP
from designopt.problem.task import Task
from designopt.search.archive import Archive
from designopt.search.single_objective.local_search import LocalSearch
from designopt.search.single_objective.trust_region import TrustRegion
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
    archive.add(task.start, np.zeros(size + 1))
    point = LocalSearch(archive, SurrogateFitter(archive, LocalGP), rng, TrustRegion(size), [0]).explore().point
    assert (normals @ (point - 0.5)).max() <= 1e-12
    assert np.linalg.norm(point - 0.5) > 0.01
