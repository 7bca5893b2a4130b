"""The parts of which an RBF model is a weighted sum. All but the constant vanish at the centre.

That keeps the digits that matter: near the centre, rounding errors shrink with the values themselves.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels.base import Sample

SMOOTH_WIDTH, ROUGH_WIDTH = 2.0, 1.5  # in local coordinates
AXIAL_WIDTH, NARROW_WIDTH = 1.0, 0.25  # over a variable's spread
MOST_NARROW = 600  # variables times outputs. Beyond that the narrow bells would take most of the time
NOISE_POWERS = np.array([0, 2, 4])  # of the squared distance: far points may count for less

# A constant; a plane; a round bowl; any quadratic; the variables' squares; Gaussian bells; Matérn bells,
# for a rough output; and bells in one variable at a time, for one that is nearly a sum over the variables.
CONSTANT, LINEAR, BOWL, QUADRATIC, SQUARES, SMOOTH, ROUGH, AXIAL = range(8)
RADIAL = slice(SMOOTH, AXIAL)
N_SHARED = 8
FIRST_WEIGHTS = np.array([1e-3, 1, 1, 0.1, 0.1, 1, 0.01, 0.03])


class Parts:
    """Those that the variables share, then each variable's narrow bells.

    Each variable also has its own slope and square, as most outputs are ruled by a few variables. These have one
    degree of freedom each, so they are kept as *features*. Weights are in the order: parts, noise, features.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        is_affordable = len(sample.centre) * sample.values.shape[1] <= MOST_NARROW
        self.n_narrow = len(sample.centre) * is_affordable
        count = N_SHARED + self.n_narrow
        self.of_parts, self.of_narrow = slice(count), slice(N_SHARED, count)
        self.of_noise = slice(count, count + len(NOISE_POWERS))
        self.n_weights = self.of_noise.stop + 2 * len(sample.centre)
        self.of_features = slice(self.of_noise.stop, self.n_weights)
        offsets = np.abs(sample.points - sample.centre)
        spread = np.median(offsets, axis=0) + offsets.mean(axis=0)
        self.axis_scale = 1 / np.where(spread > 0, spread, 1.0)
        self.z, self.u = self.coordinates(sample.points)

    def coordinates(self, points: Array) -> tuple[Array, Array]:
        """Local ones, and the variables' own over their spread."""
        return self.sample.local(points), (points - self.sample.centre) * self.axis_scale

    def between(self, points: Array) -> Array:
        """Shape (parts, points, training points)."""
        (z, u), y, v = self.coordinates(points), self.z, self.u
        parts = np.empty((self.of_parts.stop, len(z), len(y)))
        parts[CONSTANT] = 1
        parts[LINEAR] = z @ y.T
        parts[BOWL] = np.outer((z**2).sum(axis=1), (y**2).sum(axis=1))
        parts[QUADRATIC] = parts[LINEAR] ** 2
        parts[SQUARES] = u**2 @ v.T**2 / u.shape[1]
        parts[RADIAL] = _pinned(radial(cdist(with_origin(z), with_origin(y), "sqeuclidean")))
        wide = np.zeros((len(u) + 1, len(v) + 1))
        for k, squares in enumerate(squares_by_variable(with_origin(u), with_origin(v))):
            wide += bell(squares, AXIAL_WIDTH)
            if self.n_narrow:
                parts[N_SHARED + k] = _pinned(bell(squares, NARROW_WIDTH))
        parts[AXIAL] = _pinned(wide) / u.shape[1]
        return parts

    def at(self, points: Array) -> Array:
        """Each part between each point and itself: (parts, points)."""
        z, u = self.coordinates(points)
        square = (z**2).sum(axis=1)
        polynomial = [np.ones(len(z)), square, square**2, square**2, (u**4).mean(axis=1)]
        narrow = bell(u.T[: self.n_narrow] ** 2, NARROW_WIDTH)
        bells = np.vstack([radial(square), bell(u**2, AXIAL_WIDTH).mean(axis=1), narrow])
        return np.vstack([polynomial, -2 * bells])

    def features(self, points: Array) -> Array:
        u = self.coordinates(points)[1]
        return np.hstack([u, u**2])

    def noise(self) -> Array:
        """Parts that explain the data but predict nothing."""
        return np.eye(len(self.z)) * (self.z**2).sum(axis=1) ** NOISE_POWERS[:, None, None]

    def covariances(self, weights: Array, points: Array) -> Array:
        """With a row of weights for each output, shape (outputs, points, training points)."""
        featured = (self.features(points) * weights[:, None, self.of_features]) @ self.features(self.sample.points).T
        return np.asarray(featured + np.tensordot(weights[:, self.of_parts], self.between(points), 1))

    def variances(self, weights: Array, points: Array) -> Array:
        featured = weights[:, self.of_features] @ self.features(points).T ** 2
        return np.asarray(featured + weights[:, self.of_parts] @ self.at(points))


def radial(squares: Array) -> Array:
    """The smooth and the rough bell, less one, at these squared distances."""
    s = np.sqrt(squares) / ROUGH_WIDTH
    return np.array([np.expm1(squares * (-0.5 / SMOOTH_WIDTH**2)), (1 + s) * np.expm1(-s) + s])


def radial_slopes(squares: Array) -> Array:
    """A bell's gradient is minus this times the offset from its middle."""
    smooth, rough = np.exp(squares * (-0.5 / SMOOTH_WIDTH**2)), np.exp(-np.sqrt(squares) / ROUGH_WIDTH)
    return np.array([smooth / SMOOTH_WIDTH**2, rough / ROUGH_WIDTH**2])


def bell(squares: Array, width: float) -> Array:
    """A rational bell in one variable, less one; it is much cheaper than a Gaussian."""
    return squares / (-(width**2) - squares)


def bell_slope(offsets: Array, width: float) -> Array:
    return -2 * width**2 * offsets / (offsets**2 + width**2) ** 2


def squares_by_variable(a: Array, b: Array) -> Iterator[Array]:
    """One variable at a time, so that the work stays in the processor's cache."""
    return (np.subtract.outer(a[:, k], b[:, k]) ** 2 for k in range(a.shape[1]))


def with_origin(points: Array) -> Array:
    return np.vstack([points, np.zeros(points.shape[1])])


def _pinned(kernel: Array) -> Array:
    """The kernel of f(x) - f(centre), from that of f with the centre as last row and column."""
    return kernel[..., :-1, :-1] - kernel[..., :-1, -1:] - kernel[..., -1:, :-1]
