"""The parts of which an RBF model is a weighted sum. All but the constant vanish at the centre.

That keeps the digits that matter: near the centre, rounding errors shrink with the values themselves.
"""

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels.base import Sample

SMOOTH_WIDTH, ROUGH_WIDTH, AXIAL_WIDTH = 2.0, 1.5, 1.0  # in local coordinates
NOISE_POWERS = np.array([0, 2, 4])  # of the squared distance: far points may count for less

# A constant; a plane; a round bowl; any quadratic; the variables' squares; Gaussian bells; Matérn bells,
# for a rough output; and bells in one variable at a time, for one that is nearly a sum over the variables.
CONSTANT, LINEAR, BOWL, QUADRATIC, SQUARES, SMOOTH, ROUGH, AXIAL = range(8)
RADIAL = slice(SMOOTH, AXIAL)
N_PARTS = 8
FIRST_WEIGHTS = np.r_[1e-3, 1, 1, 0.1, 0.1, 1, 0.01, 0.03, np.full(len(NOISE_POWERS), 1e-6)]


class Parts:
    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        offsets = np.abs(sample.points - sample.centre)
        spread = np.median(offsets, axis=0) + offsets.mean(axis=0)
        self.axis_scale = 1 / np.where(spread > 0, spread, 1.0)
        self.z, self.u = self.coordinates(sample.points)

    def coordinates(self, points: Array) -> tuple[Array, Array]:
        """Local ones, and the variables' own over their spread."""
        return self.sample.local(points), (points - self.sample.centre) * self.axis_scale

    def between(self, points: Array) -> Array:
        """Shape (parts, points, training points)."""
        z, u = self.coordinates(points)
        parts = np.empty((N_PARTS, len(z), len(self.z)))
        parts[CONSTANT] = 1
        parts[LINEAR] = z @ self.z.T
        parts[BOWL] = np.outer((z**2).sum(axis=1), (self.z**2).sum(axis=1))
        parts[QUADRATIC] = parts[LINEAR] ** 2
        parts[SQUARES] = u**2 @ self.u.T**2 / u.shape[1]
        parts[RADIAL] = _pinned(radial(cdist(with_origin(z), with_origin(self.z), "sqeuclidean")))
        parts[AXIAL] = _pinned(axial(with_origin(u), with_origin(self.u)))
        return parts

    def at(self, points: Array) -> Array:
        """Each part between each point and itself: (parts, points)."""
        z, u = self.coordinates(points)
        square = (z**2).sum(axis=1)
        polynomial = [np.ones(len(z)), square, square**2, square**2, (u**4).mean(axis=1)]
        return np.vstack([polynomial, -2 * radial(square), -2 * axial(u, np.zeros((1, u.shape[1]))).T])

    def noise(self) -> Array:
        """Parts that explain the data but predict nothing."""
        return np.eye(len(self.z)) * (self.z**2).sum(axis=1) ** NOISE_POWERS[:, None, None]


def radial(squares: Array) -> Array:
    """The smooth and the rough bell, less one, at these squared distances."""
    s = np.sqrt(squares) / ROUGH_WIDTH
    return np.array([np.expm1(squares * (-0.5 / SMOOTH_WIDTH**2)), (1 + s) * np.expm1(-s) + s])


def radial_slopes(squares: Array) -> Array:
    """A bell's gradient is minus this times the offset from its middle."""
    smooth, rough = np.exp(squares * (-0.5 / SMOOTH_WIDTH**2)), np.exp(-np.sqrt(squares) / ROUGH_WIDTH)
    return np.array([smooth / SMOOTH_WIDTH**2, rough / ROUGH_WIDTH**2])


def axial(a: Array, b: Array) -> Array:
    """The mean over the variables of a rational bell, less one; it is much cheaper than a Gaussian."""
    total = np.zeros((len(a), len(b)))
    for k in range(a.shape[1]):
        square = np.subtract.outer(a[:, k], b[:, k])
        square *= square
        square /= square + AXIAL_WIDTH**2
        total -= square
    return total / a.shape[1]


def with_origin(points: Array) -> Array:
    return np.vstack([points, np.zeros(points.shape[1])])


def _pinned(kernel: Array) -> Array:
    """The kernel of f(x) - f(centre), from that of f with the centre as last row and column."""
    return kernel[..., :-1, :-1] - kernel[..., :-1, -1:] - kernel[..., -1:, :-1]
