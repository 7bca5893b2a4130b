"""The section from circle to square, in the square from -1 to 1: eight conic arcs, which CAD formats hold exactly."""

import numpy as np

from parametrization.curves import Array

ROUND = np.sqrt(0.5)  # a circle's coordinates on the diagonal
WEIGHT = np.cos(np.pi / 8)  # of each arc's middle control point
_CORNERS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)], float)


def corner(squareness: Array) -> Array:
    return ROUND + np.clip(squareness, 0, 1) * (1 - ROUND)


def area_share(squareness: Array) -> Array:
    """Of the square. With its weight fixed, an arc always fills the same share of its control triangle."""
    filled = (np.pi / 4 - ROUND) / ((2 * ROUND - 1) * (1 - ROUND))
    c = corner(squareness)
    return c + filled * (2 * c - 1) * (1 - c)


def on_square(eighths: Array) -> Array:
    """Anticlockwise from (1, 0)."""
    return np.stack([np.interp(eighths % 8, np.arange(9), side) for side in _CORNERS.T], axis=-1)


def rounded(square: Array, squareness: Array) -> Array:
    """The section's points for these on the square, about as evenly spaced."""
    share, c = np.abs(square).min(axis=-1), corner(squareness)
    minor = c * (share + (1 - squareness) * (np.sin(np.pi / 4 * share) / ROUND - share))
    lean = WEIGHT * (2 * c - 1 - minor)
    t = minor / (minor + lean + np.sqrt((lean**2 + (c - minor) * minor).clip(0)))
    major = 1 - (1 - c) * t**2 / (1 - 2 * (1 - WEIGHT) * t * (1 - t))
    return _in_octant(square, major, minor)


def control_points(squareness: Array) -> Array:
    """Sixteen for each section, anticlockwise from (1, 0): each arc's start, then its middle."""
    c, square = corner(squareness)[:, None], on_square(np.arange(16) / 2)
    # A square's middle points would lie on its corners, and leave a face there without a normal.
    middle = 0.5 if (c > 1 - 1e-9).all() else 2 * c - 1
    share = np.abs(square).min(axis=-1)
    return _in_octant(square, np.where(share == 1, c, 1), np.select([share == 0, share == 1], [0, c], middle))


def _in_octant(square: Array, major: Array, minor: Array) -> Array:
    is_flat = np.abs(square[..., 0]) >= np.abs(square[..., 1])
    return np.sign(square) * np.stack([np.where(is_flat, major, minor), np.where(is_flat, minor, major)], axis=-1)
