import numpy as np

from designopt import Constraint, Objective, Problem, Variable
from designopt.metamodels.rbf import Rbf
from designopt.problem.task import Task
from designopt.search.descent.descent import Descent
from designopt.search.descent.region import Region
from designopt.search.known.archive import Archive
from designopt.search.known.surrogate import Fitter


def test_a_descent_explores_on_from_a_corner_of_slow_limits():
    # Twenty limits meet at the centre, so one random neighbour in a million is inside them all.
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
    point = Descent(task, archive, Fitter(task, archive, Rbf), rng, Region(size), [0]).explore().point
    assert (normals @ (point - 0.5)).max() <= 1e-12
    assert np.linalg.norm(point - 0.5) > 0.01
