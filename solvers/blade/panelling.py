"""Panel nodes on a section, as complex numbers over the chord."""

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array, cross

LEAST_GAP = 2e-4  # a sharp trailing edge is opened this far, so that one set of equations serves all
GROWTH = 0.2  # of a panel's length over its neighbour's, at 160 panels


def panel_nodes(section: Section, panels: int) -> Array:
    """Anticlockwise from the trailing edge, crowded where the surface curves and at the tail."""
    t = np.linspace(0, 1, 1501)
    velocity, acceleration = section.spline(t, 1), section.spline(t, 2)
    curvature = section.chord * np.abs(cross(velocity, acceleration)) / np.hypot(*velocity.T) ** 3
    is_near_tail = np.minimum(t, 1 - t) < 0.02  # a file's last digits make false curvature there
    spacing = 1 / (1 + 0.8 * np.where(is_near_tail, 0, curvature) ** 0.6)
    spacing[[0, -1]] = 0.35
    slope = GROWTH * 160 / np.mean(1 / spacing) * t
    spacing = np.minimum.accumulate(spacing - slope) + slope
    spacing = np.minimum.accumulate((spacing + slope)[::-1])[::-1] - slope
    count = np.r_[0, np.cumsum(1 / spacing[1:] + 1 / spacing[:-1])]
    t = np.interp(np.linspace(0, count[-1], panels + 1), count, t)
    nodes = (section.spline(t) - section.nose) @ [1, 1j] / section.chord
    across = 1j * tail_direction(nodes)
    lack = max(0.0, LEAST_GAP - ((nodes[0] - nodes[-1]) / across).real)
    return np.asarray(nodes + lack / 2 * across * (1 - 2 * t) ** 5)


def tail_direction(nodes: Array) -> complex:
    """The unit vector that halves the trailing edge's wedge, downstream."""
    upper, lower = nodes[0] - nodes[1], nodes[-1] - nodes[-2]
    halving = upper / abs(upper) + lower / abs(lower)
    return complex(halving / abs(halving))
