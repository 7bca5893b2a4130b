"""The space that a pipe has: its clearance to each face of a box around it, and to boxes in its way."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from parametrization.curves import Array
from parametrization.pipe.measures import AROUND, encloses
from parametrization.pipe.shape import Pipe

Gap = Callable[[Array], Array]  # of points; negative where the wall must not be
SPACING, STARTS, ZOOMS = 1 / 40, 4, 5
_NEAR = np.linspace(-1, 1, 7)


def corners(box: Sequence[Sequence[float]], name: str) -> Array:
    """The lower and the upper one, from any two that are opposite."""
    if len(box) != 2 or any(len(corner) != 3 for corner in box):
        raise ValueError(f"{name} must be two opposite corners, as [[x, y, z], [x, y, z]]")
    ordered = np.sort(np.array(box, float), axis=0)
    if flat := [axis for axis, (low, high) in zip("xyz", ordered.T, strict=True) if low == high]:
        raise ValueError(f"{name} has no extent in {flat[0]}")
    return ordered


def clearances(pipe: Pipe, box: Array | None, avoid: Sequence[Array]) -> dict[str, float]:
    """By `x_min`, ..., `avoid1`, ... Each is kept apart, as the least of them has ridges on which a search stalls."""
    gaps: dict[str, Gap] = {f"avoid{k}": partial(_outside, obstacle) for k, obstacle in enumerate(avoid, start=1)}
    if box is not None:
        gaps = _faces(pipe, box) | gaps
    t = np.arange(-1, 2 + SPACING / 2, SPACING) if pipe.lead else np.arange(0, 1 + SPACING / 2, SPACING)
    stations = pipe.stations(t)
    least = _least_gaps(pipe, t, stations.wall(AROUND), list(gaps.values()))
    found = dict(zip(gaps, least.tolist(), strict=True))
    for k, obstacle in enumerate(avoid, start=1):
        gap = found[f"avoid{k}"]
        if gap > 0 and (encloses(stations, obstacle.mean(axis=0)) or _outside(obstacle, stations.centre).min() < 0):
            found[f"avoid{k}"] = -gap
    return found


def _faces(pipe: Pipe, box: Array) -> dict[str, Gap]:
    """A face in which a port lies is open."""
    faces: dict[str, Gap] = {}
    for axis, name in enumerate("xyz"):
        for end, sign, level in (("min", 1, box[0, axis]), ("max", -1, box[1, axis])):
            gap = partial(_before, axis, sign, level)
            is_in_face = np.abs(gap(pipe.ports.wall(AROUND))).max(axis=1) < 1e-3 * pipe.diameter
            if not is_in_face.any():
                faces[f"{name}_{end}"] = gap
    return faces


def _before(axis: int, sign: int, level: float, points: Array) -> Array:
    return sign * (points[..., axis] - level)


def _outside(box: Array, points: Array) -> Array:
    beyond = np.maximum(box[0] - points, points - box[1])
    return np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(axis=-1).clip(max=0)


def _least_gaps(pipe: Pipe, t: Array, wall: Array, gaps: list[Gap]) -> Array:
    """It closes in on the best samples, since a box's edge would slip between them."""
    sampled = np.array([gap(wall) for gap in gaps])
    lines = sampled.min(axis=1).argsort(axis=1)[:, :STARTS]
    along, around = t[np.take_along_axis(sampled.argmin(axis=1), lines, axis=1)].ravel(), AROUND[lines].ravel()
    starts, size = np.arange(len(along)), len(_NEAR)
    for zoom in 3.0 ** -np.arange(ZOOMS):
        near_along = (along[:, None] + zoom * SPACING * _NEAR).clip(t[0], t[-1])
        near_around = around[:, None] + zoom * AROUND[1] * _NEAR
        points = pipe.stations(near_along.ravel()).wall(near_around.repeat(size, axis=0)).reshape(len(gaps), -1, 3)
        found = np.array([gap(own) for gap, own in zip(gaps, points, strict=True)])
        row, column = np.divmod(found.reshape(len(along), -1).argmin(axis=1), size)
        along, around = near_along[starts, row], near_around[starts, column]
    return np.asarray(found.min(axis=1))
