"""The geometric measures of a pipe, which need no flow solution, and a test for points inside it.

The wall is sampled on a grid of cross-sections (stations) along the pipe and of positions around it.
"""

import numpy as np

from parametrization.curves import Array, cross
from parametrization.pipe.shape import Pipe, Stations

STATIONS, AROUND = 65, np.arange(32) / 4  # the number along the body, and the positions in eighths of a turn
MAX_RADIUS = 1e4  # in diameters; this is reported for a straight wall


def measure_pipe(pipe: Pipe) -> dict[str, float]:
    """Return a pipe's measures by name, in the pipe's own length unit.

    `least_wall_radius` is the smallest radius of curvature along the flow. `least_stretch` is the smallest ratio of a
    length of wall to that of the centre line beside it. It is 0 at a sharp inner corner, and -1 if the pipe runs into
    itself, doubles back or has a size that is not positive.
    """
    body = pipe.stations(np.linspace(0, 1, STATIONS))
    steps, chords = np.diff(body.wall(AROUND), axis=0), np.diff(body.centre, axis=0)
    stretch = np.einsum("sak,sk->sa", steps, chords) / (chords**2).sum(axis=1)[:, None].clip(1e-100)
    is_reversed = (np.einsum("sk,sk->s", body.side[1:], body.side[:-1]) < 0.5).any()
    is_crossed = is_reversed or body.sizes.min() <= 0 or _intersects_itself(pipe.stations(pipe.parameters(33)))
    lengths = np.linalg.norm(steps, axis=2).clip(1e-100)
    turns = np.linalg.norm(np.diff(steps / lengths[..., None], axis=0), axis=2)
    curvature = (2 * turns / (lengths[1:] + lengths[:-1])).max()
    simpson = np.r_[1, np.tile([4, 2], STATIONS // 2)[:-1], 1] / 3 / (STATIONS - 1)
    return {
        "least_area": float(body.area.min()),
        "least_wall_radius": float(1 / max(curvature, 1 / MAX_RADIUS / pipe.diameter)),
        "least_stretch": -1.0 if is_crossed else float(stretch.min()),
        "volume": float(simpson @ (body.area * body.arc_rate) + pipe.lead * pipe.ports.area.sum()),
        "length": float(simpson @ body.arc_rate + 2 * pipe.lead),
    }


def _intersects_itself(stations: Stations) -> bool:
    """Return whether the pipe turns back and runs into itself.

    The left and the right edge of the wall are each tested for a crossing as seen from above. A crossing counts only
    between stretches that are more than 90 degrees apart and overlap in height.
    """
    has_turned = stations.along[1:] @ stations.along[1:].T < 0
    if not has_turned.any():
        return False
    z, half = stations.centre[1:, 2], stations.sizes[1:, 1] / 2
    may_meet = has_turned & (np.abs(z - z[:, None]) < half + half[:, None])
    for edge in stations.wall(np.array([0, 4]))[..., :2].transpose(1, 0, 2):
        sides = cross(np.diff(edge, axis=0)[:, None], edge - edge[:-1, None])
        straddles = sides[:, 1:] * sides[:, :-1] < 0
        if (straddles & straddles.T & may_meet).any():
            return True
    return False


def encloses(stations: Stations, point: Array) -> bool:
    """Return whether a point is in the fluid: between two neighbouring stations, and inside the first one's outline."""
    offsets = point - stations.centre
    ahead = np.einsum("sk,sk->s", offsets, stations.along)
    local = np.column_stack([np.einsum("sk,sk->s", offsets, axis) for axis in (stations.side, stations.up)])
    outlines = stations.outlines(AROUND)
    inward = cross(np.roll(outlines, -1, axis=1) - outlines, local[:, None] - outlines).min(axis=1)
    return bool(((ahead[:-1] >= 0) & (ahead[1:] <= 0) & (inward[:-1] >= 0)).any())
