"""Problems with known optima, and a quick way to run an engine on them."""

import moocore
import numpy as np

from benchmarks import textbook
from designopt import minimize


def sphere(x):
    return textbook.sphere(x - 0.7)


def ellipsoid(x):
    """Conditioned 1e4, and turned so that no axis helps."""
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((len(x), len(x))))[0]
    return textbook.ellipsoid(turn @ (x - 0.7), decades=4)


def rastrigin(x):
    return textbook.rastrigin(x - 0.7)


rosenbrock = textbook.rosenbrock


def zdt1(x):
    distance = 1 + 9 * np.mean(x[1:])
    return [x[0], distance - np.sqrt(x[0] * distance)]


def zdt1_gap(front):
    """The share of the true front's hypervolume that is missing."""
    return 1 - moocore.hypervolume(front, ref=[1.1, 1.1]) / (0.21 + 2 / 3)


def plain(function, bounds, budget, engine, seed=0, options=None, **more):
    return minimize(function, bounds, budget, engine=engine, metamodel="none", seed=seed, options=options or {}, **more)


def random_search(function, bounds, budget):
    points = np.random.default_rng(0).uniform(*np.transpose(bounds), (budget, len(bounds)))
    return np.array([function(point) for point in points])
