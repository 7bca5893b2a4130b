"""Influence coefficients of straight source panels in a cascade. A vortex panel induces -i times as much.

Positions are complex numbers x + iy. The x axis is axial, and the blades repeat along y with a spacing of `pitch`,
which is infinite for an isolated airfoil. The panels join consecutive points of `ends`.

The kernel is ln(exp(2πz / pitch) - 1), which induces nothing far upstream. It is split into ln z, which is integrated
exactly, and a smooth remainder, which is taken to be linear along each panel.

Coefficients come as two matrices of shape (targets, panels). `falling` is for a strength that falls linearly from 1 to
0 along a panel, and `rising` for one that rises from 0 to 1. Their sum is for a constant strength.
"""

import numpy as np

from parametrization.curves import Array


def potentials(targets: Array, ends: Array, pitch: float, cut: complex) -> tuple[Array, Array]:
    """Return the complex potential that unit sources induce at the targets, as (falling, rising).

    `cut` is the direction of the logarithm's branch cut, in each panel's own axes. The targets must follow one another
    along a surface, so that the remainder's angle can be made continuous.
    """
    lengths, offsets = np.abs(np.diff(ends)), targets[:, None] - ends
    z1 = offsets[:, :-1] * (lengths / np.diff(ends))  # from a panel's start, in its own axes
    z2 = offsets[:, 1:] * (lengths / np.diff(ends))  # from its end
    log1, log2 = (_log(np.where(z == 0, 1, -z / cut)) for z in (z1, z2))
    constant = z1 * log1 - z2 * log2 - lengths
    rising = (z1 * constant - (z1**2 * (log1 - 0.5) - z2**2 * (log2 - 0.5)) / 2) / lengths
    falling = constant - rising
    if np.isfinite(pitch):
        w = np.where(offsets == 0, 1e-12, 2 * np.pi / pitch * offsets)
        remainder = _log(np.expm1(w) / w)
        remainder.imag = np.unwrap(remainder.imag, axis=0)
        falling += lengths * (2 * remainder[:, :-1] + remainder[:, 1:]) / 6
        rising += lengths * (remainder[:, :-1] + 2 * remainder[:, 1:]) / 6
    return falling / (2 * np.pi), rising / (2 * np.pi)


def velocities(targets: Array, ends: Array, pitch: float, core: Array | None = None) -> tuple[Array, Array]:
    """Return the conjugate velocity u - iv that unit sources induce at the targets, as (falling, rising).

    A target on a panel's end would see an infinite speed, so it is taken to stand the distance `core[target]` away.
    """
    edges, offsets = np.diff(ends), targets[:, None] - ends
    lengths = np.abs(edges)
    z1, z2 = offsets[:, :-1] / edges, offsets[:, 1:] / edges  # from a panel's start and end, in its own lengths
    if core is not None:
        z1, z2 = np.where(z1 == 0, -core[:, None] / lengths, z1), np.where(z2 == 0, core[:, None] / lengths, z2)
    constant = _log(z1 / z2) * (lengths / edges)
    rising = z1 * constant - lengths / edges
    falling = constant - rising
    if np.isfinite(pitch):
        w = np.where(offsets == 0, 1e-5, 2 * np.pi / pitch * offsets)
        remainder = 2 * np.pi / pitch * (-1 / np.expm1(-w) - 1 / w)
        falling += lengths * (2 * remainder[:, :-1] + remainder[:, 1:]) / 6
        rising += lengths * (remainder[:, :-1] + 2 * remainder[:, 1:]) / 6
    return falling / (2 * np.pi), rising / (2 * np.pi)


def _log(z: Array) -> Array:
    """Return the complex logarithm, about three times as fast as `np.log`."""
    return np.asarray(np.log(z.real**2 + z.imag**2) / 2 + 1j * np.arctan2(z.imag, z.real))


def nodal_influence(falling: Array, rising: Array) -> Array:
    """Return the influence, shape (targets, panels + 1), of a strength that is 1 at one node and 0 at all others."""
    zeros = np.zeros((len(falling), 1))
    return np.hstack([falling, zeros]) + np.hstack([zeros, rising])
