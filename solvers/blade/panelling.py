"""The distribution of panel nodes on a section. Nodes are complex numbers x + iy, in chords from the nose."""

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array, cross

MIN_GAP = 2e-4  # a sharp trailing edge is opened this far, so that the equations for a blunt one always apply
MAX_GROWTH = 0.2  # the relative change of length from one panel to the next, with 160 panels


def panel_nodes(section: Section, panels: int) -> Array:
    """Return `panels` + 1 nodes, anticlockwise from the trailing edge.

    They are clustered where the surface curves, and at the trailing edge.
    """
    t = np.linspace(0, 1, 1501)
    velocity, acceleration = section.spline(t, 1), section.spline(t, 2)
    curvature = section.chord * np.abs(cross(velocity, acceleration)) / np.hypot(*velocity.T) ** 3
    is_near_tail = np.minimum(t, 1 - t) < 0.02  # rounding in a coordinate file makes false curvature there
    spacing = 1 / (1 + 0.8 * np.where(is_near_tail, 0, curvature) ** 0.6)
    spacing[[0, -1]] = 0.35
    ramp = MAX_GROWTH * 160 / np.mean(1 / spacing) * t
    spacing = np.minimum.accumulate(spacing - ramp) + ramp  # limits the growth forward
    spacing = np.minimum.accumulate((spacing + ramp)[::-1])[::-1] - ramp  # and backward
    cumulative_density = np.r_[0, np.cumsum(1 / spacing[1:] + 1 / spacing[:-1])]
    t = np.interp(np.linspace(0, cumulative_density[-1], panels + 1), cumulative_density, t)
    nodes = (section.spline(t) - section.nose) @ [1, 1j] / section.chord
    normal = 1j * trailing_edge_bisector(nodes)
    extra_gap = max(0.0, MIN_GAP - ((nodes[0] - nodes[-1]) / normal).real)
    return np.asarray(nodes + extra_gap / 2 * normal * (1 - 2 * t) ** 5)


def trailing_edge_bisector(nodes: Array) -> complex:
    """Return the unit vector that bisects the trailing edge's wedge, pointing downstream."""
    upper, lower = nodes[0] - nodes[1], nodes[-1] - nodes[-2]
    bisector = upper / abs(upper) + lower / abs(lower)
    return complex(bisector / abs(bisector))
