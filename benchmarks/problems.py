"""The problems of the comparison with other optimisers."""

from collections.abc import Callable
from dataclasses import dataclass

import moocore
import numpy as np

from benchmarks import textbook
from cases.formulas import spring


@dataclass(frozen=True)
class Problem:
    function: Callable[[np.ndarray], list[float]]  # objectives, then constraints
    bounds: list[tuple[float, float]]
    budget: int
    optimum: float  # or the true front's hypervolume, up to 1.5 in each objective
    n_constraints: int = 0
    n_objectives: int = 1
    noise: float = 0.0  # relative; with it, one call in ten also fails
    whole: tuple[bool, ...] | None = None


def moved(function: Callable[[np.ndarray], float], dimension: int) -> Callable[[np.ndarray], list[float]]:
    """Turned and shifted, so that neither the axes nor the middle of the box help; the least value is 1."""
    rng = np.random.default_rng(dimension)
    turn, shift = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0], rng.uniform(-3, 3, dimension)
    return lambda x: [1 + function(turn @ (x - shift))]


def zakharov(x: np.ndarray) -> float:
    weighted = x @ np.arange(1, len(x) + 1) / 2
    return x @ x + weighted**2 + weighted**4


def powers(x: np.ndarray) -> float:
    return float(np.sqrt(np.sum(np.abs(x) ** np.linspace(2, 6, len(x)))))


def ackley(x: np.ndarray) -> float:
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))


def hollows(x: np.ndarray) -> float:
    """Twenty of them, at random, with no trend toward the deepest."""
    rng = np.random.default_rng(0)
    centres, floors = rng.uniform(-4, 4, (20, len(x))), np.linspace(0, 5, 20)
    centres[0] = 0
    return float(np.min(floors + np.sum(rng.uniform(0.1, 1, centres.shape) * (x - centres) ** 2, axis=1)))


def shekel(x: np.ndarray) -> list[float]:
    middles = np.array([[4, 1, 8, 6, 3, 2, 5, 8, 6, 7], [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6]] * 2).T
    return [-np.sum(1 / (((x - middles) ** 2).sum(axis=1) + 0.1 * np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5])))]


def styblinski(x: np.ndarray) -> list[float]:
    return [np.sum(x**4 - 16 * x**2 + 5 * x) / 2]


def michalewicz(x: np.ndarray) -> list[float]:
    return [-np.sum(np.sin(x) * np.sin(np.arange(1, len(x) + 1) * x**2 / np.pi) ** 20)]


def plant(x: np.ndarray) -> list[float]:
    """Steps, two limits that say only yes or no, and a region that fails."""
    a, b, c, d, e = x
    if c + d < 0.5 or a > 0.9:
        return [np.nan] * 4
    cost = 0.2 * np.floor(5 * b) - 3 * a * b - 2 * a * e + 2 * (c - 0.3) ** 2 + d + 0.3 * np.cos(11 * e)
    return [cost, float(a + e > 1.4), float(b * c > 0.2), b - d - 0.6]


def stepped_beam(x: np.ndarray) -> list[float]:
    """Vanderplaats's (1984) cantilever, in N and cm: the segments' widths, and then their heights."""
    widths, heights = x.reshape(2, -1)
    arms = np.linspace(500, 0, len(widths) + 1)
    sag = 50_000 / 3 / 2e7 * np.sum(-np.diff(arms**3) * 12 / (widths * heights**3))
    stresses = 6 * 50_000 * arms[:-1] / (widths * heights**2)
    return [500 * np.mean(widths * heights), *(stresses / 14_000 - 1), *(heights / widths / 20 - 1), sag / 2.7 - 1]


def coil(x: np.ndarray) -> list[float]:
    weight, deflection, stress, frequency, diameter = spring(*x).values()
    return [weight, 1 - deflection, stress - 1, 1 - frequency, diameter - 1.5]


def quarter_circle(x: np.ndarray) -> list[float]:
    radius = 1 + np.sum((x[1:] - 0.3 - 0.3 * x[0]) ** 2) * 3
    return [radius * np.cos(np.pi / 2 * x[0]), radius * np.sin(np.pi / 2 * x[0])]


def concave(x: np.ndarray) -> list[float]:
    distance = 1 + 4 * np.mean(np.abs(x[1:] - 0.8))
    return [x[0], distance - x[0] ** 2 / distance]


def gap(problem: Problem, objectives: np.ndarray) -> float:
    """Relative, of the best of these feasible results."""
    if problem.n_objectives > 1:
        return 1 - moocore.hypervolume(objectives, ref=[1.5, 1.5]) / problem.optimum
    return (objectives.min() - problem.optimum) / abs(problem.optimum)


def _textbook(name: str, budget: int, noise: float = 0.0) -> Problem:
    function, bounds, count, optimum = textbook.CONSTRAINED[name]
    return Problem(function, bounds, budget, optimum, count, noise=noise)


PROBLEMS = {
    "g04": _textbook("g04", 60),
    "g09": _textbook("g09", 200),
    "spring": Problem(coil, [(0.05, 0.2), (0.25, 1.3), (2, 15)], 120, 0.012665233, 4),
    "Zakharov 8": Problem(moved(zakharov, 8), [(-5, 5)] * 8, 300, 1),
    "powers 6": Problem(moved(powers, 6), [(-5, 5)] * 6, 300, 1),
    "Ackley 6": Problem(moved(ackley, 6), [(-5, 5)] * 6, 300, 1),
    "ellipsoid 8": Problem(moved(textbook.ellipsoid, 8), [(-5, 5)] * 8, 300, 1),
    "Rastrigin 5": Problem(moved(textbook.rastrigin, 5), [(-5, 5)] * 5, 300, 1),
    "hollows 5": Problem(moved(hollows, 5), [(-5, 5)] * 5, 300, 1),
    "Shekel 4": Problem(shekel, [(0, 10)] * 4, 120, -10.536443),
    "Styblinski 4": Problem(styblinski, [(-5, 5)] * 4, 120, -156.6646628),
    "Michalewicz 4": Problem(michalewicz, [(0, np.pi)] * 4, 120, -3.6988571),
    "plant 5": Problem(plant, [(0, 1)] * 5, 120, -2.3399279, 3),
    "noisy g09": _textbook("g09", 200, 1e-4),
    "quarter circle 10": Problem(quarter_circle, [(0, 1)] * 10, 300, 2.25 - np.pi / 4, n_objectives=2),
    "concave 15": Problem(concave, [(0, 1)] * 15, 300, 2.25 - 2 / 3, n_objectives=2),
}


def fenced(x: np.ndarray) -> np.ndarray:
    """A bowl among 200 curved limits, of which only a few bind: as a structure's stresses do."""
    rng = np.random.default_rng(0)
    normals, room = rng.standard_normal((200, len(x))) / np.sqrt(len(x)), np.r_[[0.05] * 5, rng.uniform(1, 6, 195)]
    along = normals @ (x - 0.5)
    return np.r_[np.sum((x - 0.5 - normals[:5].sum(axis=0) / 5) ** 2), along + 0.3 * along**2 - room]
