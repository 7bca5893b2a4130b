"""The clearances of a pipe's wall to the faces of a box that must contain it, and to box-shaped obstacles.

A box is aligned with the axes, and is an array of shape (2, 3): its lower and its upper corner. A clearance is negative
where the wall is in a forbidden place.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.pipe.measures import AROUND, encloses
from parametrization.pipe.shape import Pipe

Distance = Callable[[Array], Array]  # returns the signed distance of points (..., 3) from a face or an obstacle
SPACING = 1 / 40  # of the first samples, in the pipe's parameter t
STARTS, REFINEMENTS = 4, 5  # the number of local searches for each clearance, and of grids in each search
_STENCIL = np.linspace(-1, 1, 7)


def parse_box(box: Sequence[Sequence[float]], name: str) -> Array:
    """Return a box's lower and upper corner, given any two opposite ones. `name` is used in error messages."""
    is_two_points = len(box) == 2 and all(len(corner) == 3 for corner in box)
    require(is_two_points, f"{name} must be two opposite corners, as [[x, y, z], [x, y, z]]")
    ordered = np.sort(np.array(box, float), axis=0)
    for axis, low, high in zip("xyz", *ordered, strict=True):
        require(low != high, f"{name} has no extent in {axis}")
    return ordered


def clearances(pipe: Pipe, box: Array | None, avoid: Sequence[Array]) -> dict[str, float]:
    """Return the clearance to each face of `box` ("x_min", ...) and to each obstacle ("avoid1", ...).

    They are returned separately, because their minimum has ridges on which a search stalls. An obstacle that lies
    inside the pipe without touching the wall has a negative clearance too.
    """
    obstacles = {f"avoid{k}": obstacle for k, obstacle in enumerate(avoid, start=1)}
    distances = {} if box is None else _face_distances(pipe, box)
    distances |= {name: partial(_box_distance, obstacle) for name, obstacle in obstacles.items()}
    t = np.arange(-1, 2 + SPACING / 2, SPACING) if pipe.lead else np.arange(0, 1 + SPACING / 2, SPACING)
    stations = pipe.stations(t)
    minima = _min_distances(pipe, t, stations.wall(AROUND), list(distances.values()))
    result = dict(zip(distances, minima.tolist(), strict=True))
    for name, obstacle in obstacles.items():
        is_clear = result[name] > 0
        if is_clear and (encloses(stations, obstacle.mean(axis=0)) or distances[name](stations.centre).min() < 0):
            result[name] = -result[name]
    return result


def _face_distances(pipe: Pipe, box: Array) -> dict[str, Distance]:
    """Return the distance function of each face of the box, by name. A face in which a port lies is left out."""
    faces: dict[str, Distance] = {}
    for axis, name in enumerate("xyz"):
        for end, sign, level in (("min", 1, box[0, axis]), ("max", -1, box[1, axis])):
            distance = partial(_face_distance, axis, sign, level)
            is_in_face = np.abs(distance(pipe.ports.wall(AROUND))).max(axis=1) < 1e-3 * pipe.diameter
            if not is_in_face.any():
                faces[f"{name}_{end}"] = distance
    return faces


def _face_distance(axis: int, sign: int, level: float, points: Array) -> Array:
    """Return the distance of points from a plane normal to an axis. It is positive on the side of `sign`."""
    return sign * (points[..., axis] - level)


def _box_distance(box: Array, points: Array) -> Array:
    """Return the signed distance of points from a box, which is negative inside it."""
    beyond = np.maximum(box[0] - points, points - box[1])
    return np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(axis=-1).clip(max=0)


def _min_distances(pipe: Pipe, t: Array, wall: Array, distances: list[Distance]) -> Array:
    """Return the minimum of each distance over the wall, starting from the samples `wall` at `t` and `AROUND`.

    The edge of a box could slip between the samples. So the best sample on each of the `STARTS` best lengthwise lines
    is refined on a local grid, which shrinks to a third each time.
    """
    sampled = np.array([distance(wall) for distance in distances])
    lines = sampled.min(axis=1).argsort(axis=1)[:, :STARTS]
    along, around = t[np.take_along_axis(sampled.argmin(axis=1), lines, axis=1)].ravel(), AROUND[lines].ravel()
    starts, size = np.arange(len(along)), len(_STENCIL)
    for scale in 3.0 ** -np.arange(REFINEMENTS):
        grid_along = (along[:, None] + scale * SPACING * _STENCIL).clip(t[0], t[-1])
        grid_around = around[:, None] + scale * AROUND[1] * _STENCIL
        grids = pipe.stations(grid_along.ravel()).wall(grid_around.repeat(size, axis=0)).reshape(len(distances), -1, 3)
        values = np.array([distance(points) for distance, points in zip(distances, grids, strict=True)])
        row, column = np.divmod(values.reshape(len(along), -1).argmin(axis=1), size)
        along, around = grid_along[starts, row], grid_around[starts, column]
    return np.asarray(values.min(axis=1))
