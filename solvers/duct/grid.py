"""The structured grid of a duct.

Each of the duct's two walls, inner and outer, is three curves: the inlet leg, the bend and the outlet leg. Element
edges are placed by the curves' parameter, from 0 to 1. They follow the walls' own segments, so the walls are exact.
"""

from math import ceil

import numpy as np

from parametrization.curves import Array
from parametrization.duct import Duct

ORDER = 3  # the polynomial degree of velocity and geometry; that of pressure is one lower


def element_edges(duct: Duct, along: float, across: int) -> tuple[list[Array], Array]:
    """Return the parameters of the element edges on each of the three curves, and those from wall to wall.

    `along` is the number of elements in the bend for each duct width of its length, and `across` is the number from
    wall to wall. Elements grow along the legs, away from the bend, and are thinner at the walls. Their number comes
    from the bend's nominal length, because a number that varied with the design would make the loss jump.
    """
    segments, degree = len(duct.inner[1].control), duct.inner[1].degree
    nominal_length = _nominal_bend_length(duct) / duct.width
    pieces = segments if segments > 1 else degree
    n_bend = pieces * ceil(along * max(nominal_length / pieces, 0.21) - 1e-9)
    size = nominal_length * duct.width / n_bend
    upstream = 1 - _graded_edges(duct, 0, size, 1 + 3.5 / along)[::-1]
    downstream = _graded_edges(duct, 2, size, 1 + 2.0 / along)
    s = np.linspace(-1, 1, across + 1)
    return [upstream, np.linspace(0, 1, n_bend + 1), downstream], (1 + 0.6 * s + 0.4 * np.sin(np.pi * s / 2)) / 2


def _nominal_bend_length(duct: Duct) -> float:
    """Return the length of a circular centre line between the bend's ends, which no design variable moves."""
    first, last = (leg.end - leg.start for leg in (duct.inner[0], duct.inner[2]))
    angle = np.arccos(np.clip(first @ last / np.linalg.norm(first) / np.linalg.norm(last), -1, 1))
    chord = np.linalg.norm(duct.inner[1].end + duct.outer[1].end - duct.inner[1].start - duct.outer[1].start) / 2
    return float(chord / np.sinc(angle / 2 / np.pi))


def _graded_edges(duct: Duct, leg: int, size: float, growth: float) -> Array:
    """Return edges from 0 to 1 on a leg, for elements that grow by the ratio `growth` from a neighbour of `size`."""
    length = np.linalg.norm(duct.inner[leg].end - duct.inner[leg].start)
    count = max(2, ceil(np.log1p(length / size * (growth - 1) / growth) / np.log(growth)))
    edges = growth ** np.arange(count + 1) - 1
    return edges / edges[-1]


def grid_nodes(duct: Duct, along: list[Array], across: Array) -> Array:
    """Return the velocity nodes, shape (along, across, 2), counted from the inlet and from the inner wall.

    `along` and `across` are what `element_edges` returns.
    """
    walls = []
    for wall in (duct.inner, duct.outer):
        parts = [curve.at(_subdivide(edges)[1:]) for curve, edges in zip(wall, along, strict=True)]
        walls.append(np.vstack([wall[0].start, *parts])[:, None])
    fraction = _subdivide(across)[:, None]
    return (1 - fraction) * walls[0] + fraction * walls[1]


def _subdivide(edges: Array) -> Array:
    """Return the edges with each interval cut into `ORDER` equal steps."""
    return np.interp(np.arange((len(edges) - 1) * ORDER + 1) / ORDER, np.arange(len(edges)), edges)
