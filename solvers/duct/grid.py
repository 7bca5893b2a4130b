"""The structured grid of a duct: elements follow the walls' own segments, so the walls are exact."""

from math import ceil

import numpy as np

from parametrization.curves import Array
from parametrization.duct import Duct

ORDER = 3  # of velocity and geometry; pressure is one lower


def element_edges(duct: Duct, along: float, across: int) -> tuple[list[Array], Array]:
    """Parameters of the elements' edges on leg, bend and leg, and from wall to wall.

    `along` is the number of elements in the bend for each duct width of its length.
    """
    segments, degree = len(duct.inner[1].control), duct.inner[1].degree
    # Whole numbers of elements to a length that varies with the design would make the loss jump.
    nominal = _baseline_length(duct) / duct.width
    pieces = segments if segments > 1 else degree
    in_bend = pieces * ceil(along * max(nominal / pieces, 0.21) - 1e-9)
    size = nominal * duct.width / in_bend
    upstream = 1 - _graded(duct, 0, size, 1 + 3.5 / along)[::-1]
    downstream = _graded(duct, 2, size, 1 + 2.0 / along)
    s = np.linspace(-1, 1, across + 1)
    return [upstream, np.linspace(0, 1, in_bend + 1), downstream], (1 + 0.6 * s + 0.4 * np.sin(np.pi * s / 2)) / 2


def _baseline_length(duct: Duct) -> float:
    """Of the circular centre line between the bend's ends, which no variable moves."""
    first, last = (leg.end - leg.start for leg in (duct.inner[0], duct.inner[2]))
    turn = np.arccos(np.clip(first @ last / np.linalg.norm(first) / np.linalg.norm(last), -1, 1))
    chord = np.linalg.norm(duct.inner[1].end + duct.outer[1].end - duct.inner[1].start - duct.outer[1].start) / 2
    return float(chord / np.sinc(turn / 2 / np.pi))


def _graded(duct: Duct, leg: int, first: float, growth: float) -> Array:
    length = np.linalg.norm(duct.inner[leg].end - duct.inner[leg].start)
    count = max(2, ceil(np.log1p(length / first * (growth - 1) / growth) / np.log(growth)))
    edges = growth ** np.arange(count + 1) - 1
    return edges / edges[-1]


def grid_nodes(duct: Duct, along: list[Array], across: Array, order: int = ORDER) -> Array:
    """Shape (along, across, 2), from the inlet and from the inner wall, with `order` steps in each element."""
    walls = []
    for wall in (duct.inner, duct.outer):
        parts = [curve.at(_subdivided(edges, order)[1:]) for curve, edges in zip(wall, along, strict=True)]
        walls.append(np.vstack([wall[0].start, *parts])[:, None])
    share = _subdivided(across, order)[:, None]
    return (1 - share) * walls[0] + share * walls[1]


def _subdivided(edges: Array, steps: int) -> Array:
    return np.interp(np.arange((len(edges) - 1) * steps + 1) / steps, np.arange(len(edges)), edges)
