"""The parts of which an RBF model is a weighted sum. All but the constant vanish at the centre.

That keeps the digits that matter: near the centre, rounding errors shrink with the values themselves.
"""

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.knobs import K
from designopt.metamodels.base import Sample

WIDTHS = np.array(K("widths", [2.0]))  # of the Gaussians, in local coordinates
AXIAL_WIDTHS = np.array(K("awidths", [0.7]))
NOISE_POWERS = np.array(K("npow", [0, 2, 4]))  # of the squared distance: far points may count for less

CONSTANT, LINEAR, BOWL, QUADRATIC, SQUARES = range(5)
RADIAL = slice(5, 5 + len(WIDTHS))
AXIAL = slice(RADIAL.stop, RADIAL.stop + len(AXIAL_WIDTHS))
N_PARTS = AXIAL.stop


class Parts:
    """A constant; a plane; a round bowl; any quadratic; squares of the variables; radial Gaussians;
    and Gaussians in one variable at a time, for outputs that are nearly a sum over the variables."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        offsets = sample.points - sample.centre
        spread = np.median(np.abs(offsets), axis=0) + np.abs(offsets).mean(axis=0)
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
        parts[RADIAL] = _pinned(radial(_with_origin(z), _with_origin(self.z)))
        parts[AXIAL] = _pinned(axial(_with_origin(u), _with_origin(self.u)))
        return parts

    def at(self, points: Array) -> Array:
        """Each part between each point and itself: (parts, points)."""
        z, u = self.coordinates(points)
        square, origin = (z**2).sum(axis=1), np.zeros((1, z.shape[1]))
        polynomial = [np.ones(len(z)), square, square**2, square**2, (u**4).mean(axis=1)]
        return np.vstack([polynomial, -2 * radial(z, origin)[..., 0], -2 * axial(u, origin)[..., 0]])

    def noise(self) -> Array:
        return (self.z**2).sum(axis=1) ** NOISE_POWERS[:, None]


def radial(a: Array, b: Array) -> Array:
    """Each Gaussian less one."""
    return np.expm1(cdist(a, b, "sqeuclidean") * (-0.5 / WIDTHS**2)[:, None, None])


def axial(a: Array, b: Array) -> Array:
    """The mean over the variables of a rational bell, less one; it is much cheaper than a Gaussian."""
    total = np.zeros((len(AXIAL_WIDTHS), len(a), len(b)))
    for k in range(a.shape[1] if len(AXIAL_WIDTHS) else 0):
        square = np.subtract.outer(a[:, k], b[:, k]) ** 2
        total -= square / (square + 2 * AXIAL_WIDTHS[:, None, None] ** 2)
    return total / a.shape[1]


def _with_origin(points: Array) -> Array:
    return np.vstack([points, np.zeros(points.shape[1])])


def _pinned(kernel: Array) -> Array:
    """The kernel of f(x) - f(centre), from that of f with the centre as last row and column."""
    return kernel[:, :-1, :-1] - kernel[:, :-1, -1:] - kernel[:, -1:, :-1]
