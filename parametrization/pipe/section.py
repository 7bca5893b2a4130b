"""The cross-section of a pipe, which blends from a circle (squareness 0) to a square (squareness 1).

The section lies in the square from -1 to 1, and callers scale it to a width and a height. It consists of eight conic
arcs (rational quadratic Bézier curves), which CAD formats hold exactly. Each arc runs between an axis and a diagonal,
and the arcs are mirror images of each other. Of a point's two coordinates, `major` is the larger in magnitude and
`minor` is the smaller.
"""

import numpy as np

from parametrization.curves import Array

CIRCLE_DIAGONAL = np.sqrt(0.5)  # both coordinates of the unit circle's point on the diagonal
WEIGHT = np.cos(np.pi / 8)  # of each arc's middle control point; it makes the arcs circular at squareness 0
_CORNERS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)], float)


def diagonal_coordinate(squareness: Array) -> Array:
    """Return the x, which is also the y, of the point at which the section crosses the diagonal."""
    return CIRCLE_DIAGONAL + np.clip(squareness, 0, 1) * (1 - CIRCLE_DIAGONAL)


def area_fraction(squareness: Array) -> Array:
    """Return the section's area divided by that of its bounding square.

    Because its weight is fixed, an arc always fills the same fraction of its control triangle.
    """
    filled = (np.pi / 4 - CIRCLE_DIAGONAL) / ((2 * CIRCLE_DIAGONAL - 1) * (1 - CIRCLE_DIAGONAL))
    c = diagonal_coordinate(squareness)
    return c + filled * (2 * c - 1) * (1 - c)


def on_square(eighths: Array) -> Array:
    """Return points on the square, at distances in eighths of its perimeter anticlockwise from (1, 0)."""
    return np.stack([np.interp(eighths % 8, np.arange(9), side) for side in _CORNERS.T], axis=-1)


def square_to_section(square: Array, squareness: Array) -> Array:
    """Return the points of the section that correspond to points on the square, about as evenly spaced.

    `minor` is chosen first. Then the arc's quadratic equation is solved for its parameter `t`, which gives `major`.
    """
    position, c = np.abs(square).min(axis=-1), diagonal_coordinate(squareness)
    minor = c * (position + (1 - squareness) * (np.sin(np.pi / 4 * position) / CIRCLE_DIAGONAL - position))
    linear_term = WEIGHT * (2 * c - 1 - minor)
    t = minor / (minor + linear_term + np.sqrt((linear_term**2 + (c - minor) * minor).clip(0)))
    major = 1 - (1 - c) * t**2 / (1 - 2 * (1 - WEIGHT) * t * (1 - t))
    return _to_octant(square, major, minor)


def control_points(squareness: Array) -> Array:
    """Return the arcs' control points with shape (sections, 16, 2): each arc's start and then its middle point.

    The arcs run anticlockwise from (1, 0). If all the sections are squares, the middle points are put halfway along the
    arcs. They would otherwise lie on the corners, and leave a face without a normal there.
    """
    c, square = diagonal_coordinate(squareness)[:, None], on_square(np.arange(16) / 2)
    middle = 0.5 if (c > 1 - 1e-9).all() else 2 * c - 1
    position = np.abs(square).min(axis=-1)
    return _to_octant(square, np.where(position == 1, c, 1), np.select([position == 0, position == 1], [0, c], middle))


def _to_octant(square: Array, major: Array, minor: Array) -> Array:
    """Return the point (major, minor) mirrored into the octant in which each point of `square` lies."""
    is_x_major = np.abs(square[..., 0]) >= np.abs(square[..., 1])
    return np.sign(square) * np.stack([np.where(is_x_major, major, minor), np.where(is_x_major, minor, major)], axis=-1)
