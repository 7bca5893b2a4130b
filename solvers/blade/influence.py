"""What a row of source or vortex panels induces. Positions are complex; x is axial, and blades repeat along y.

The kernel is ln(exp(2πz/s) - 1), which induces nothing far upstream. It is split into ln z, integrated
exactly, and a smooth remainder, integrated by the trapezium rule. Each function returns two matrices,
(targets, panels): for a strength that falls from 1 to 0 along a panel, and for one that rises.
"""

import numpy as np

from parametrization.curves import Array


def potentials(targets: Array, ends: Array, pitch: float, cut: complex) -> tuple[Array, Array]:
    """The integrals of the kernel over 2π. `cut` is the logarithm's, in each panel's own axes.

    The targets must follow one another along a surface, for the remainder's angle to be continuous.
    """
    lengths = np.abs(np.diff(ends))
    offsets = targets[:, None] - ends
    near = offsets[:, :-1] * (lengths / np.diff(ends))
    far = offsets[:, 1:] * (lengths / np.diff(ends))
    log_near, log_far = (_log(np.where(z == 0, 1, -z / cut)) for z in (near, far))
    whole = near * log_near - far * log_far - lengths
    rising = (near * whole - (near**2 * (log_near - 0.5) - far**2 * (log_far - 0.5)) / 2) / lengths
    falling = whole - rising
    if np.isfinite(pitch):
        w = np.where(offsets == 0, 1e-12, 2 * np.pi / pitch * offsets)
        remainder = _log(np.expm1(w) / w)
        remainder.imag = np.unwrap(remainder.imag, axis=0)
        falling += lengths * (2 * remainder[:, :-1] + remainder[:, 1:]) / 6
        rising += lengths * (remainder[:, :-1] + 2 * remainder[:, 1:]) / 6
    return falling / (2 * np.pi), rising / (2 * np.pi)


def velocities(targets: Array, ends: Array, pitch: float, core: Array | None = None) -> tuple[Array, Array]:
    """u - iv of unit sources; a vortex gives -i times as much.

    A target on a panel's end would see an infinite speed, so it is taken to stand `core` away.
    """
    edges, offsets = np.diff(ends), targets[:, None] - ends
    near, far = offsets[:, :-1] / edges, offsets[:, 1:] / edges
    if core is not None:
        share = core[:, None] / np.abs(edges)
        near, far = np.where(near == 0, -share, near), np.where(far == 0, share, far)
    logarithm = _log(near / far) * (np.abs(edges) / edges)
    rising = near * logarithm - np.abs(edges) / edges
    falling = logarithm - rising
    if np.isfinite(pitch):
        w = np.where(offsets == 0, 1e-5, 2 * np.pi / pitch * offsets)
        remainder = 2 * np.pi / pitch * (-1 / np.expm1(-w) - 1 / w)
        falling += np.abs(edges) * (2 * remainder[:, :-1] + remainder[:, 1:]) / 6
        rising += np.abs(edges) * (remainder[:, :-1] + 2 * remainder[:, 1:]) / 6
    return falling / (2 * np.pi), rising / (2 * np.pi)


def _log(z: Array) -> Array:
    return np.asarray(np.log(z.real**2 + z.imag**2) / 2 + 1j * np.arctan2(z.imag, z.real))  # thrice NumPy's speed


def at_nodes(falling: Array, rising: Array) -> Array:
    """For a strength that is 1 at one node and 0 at all others."""
    zeros = np.zeros((len(falling), 1))
    return np.hstack([falling, zeros]) + np.hstack([zeros, rising])
