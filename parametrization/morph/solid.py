"""Decide what a part's volume is the volume of.

It is what the chosen boundaries enclose, together with any planes of symmetry. If they are open, they may be walls of
the whole part, as those of a duct are, and the volume is then the part's. But they may also be some of a body that the
part surrounds, as a fluid surrounds a wing. There is then no volume, because the fluid's would be mistaken for it.

A `mask` says whether each of the part's facets is chosen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.linalg import null_space

from parametrization.curves import Array
from parametrization.morph.bodies import advice_for_a_body, is_on_a_body
from parametrization.morph.facets import area_vectors, oriented
from parametrization.morph.part import Part
from parametrization.morph.planes import SlipPlane
from parametrization.morph.shells import NoVolumeError, OpenSurfaceError, Shell, find_shells, require_closed
from parametrization.morph.topology import Borders, weld
from parametrization.morph.union import Assembly, contact_gap, neighbouring_boxes


@dataclass(frozen=True, eq=False)
class Solid:
    """A volume that some of a part's facets enclose.

    The volume is the flux of the field `(x - origin) @ projection` through those facets. That field has a divergence
    of 1, and runs along any planes that close the solid, so they need no facets.
    """

    signs: (
        Array  # for each of the part's facets: +1 if it faces out of the solid, -1 if into it, and 0 if it is not on it
    )
    origin: Array
    projection: Array  # (3, 3)
    assembly: Assembly | None = None  # the shells, if they cross or touch
    cavities: int = 0  # the shells of a surface that were taken for cavities
    is_whole_part: bool = False
    is_outside_cells: bool = False  # whether it is a space that the mesh surrounds


def whole_solid(part: Part, walls: Array, planes: Sequence[SlipPlane]) -> Solid:
    """Return the whole part's solid, or raise NoVolumeError. `walls` masks the skin outside the planes."""
    if part.cells is None:
        try:
            solid = _enclosed(part, part.skin, ())
        except OpenSurfaceError:
            if not (planes and walls.any()):
                raise
            solid = _enclosed(part, walls, planes)  # a surface's plane of symmetry may reach beyond the body
        return replace(solid, is_whole_part=True)
    return Solid(
        part.skin.astype(np.int8), *_flux_field(part.points, part.facets[: part.skin_count], ()), is_whole_part=True
    )


def named_solid(part: Part, mask: Array, walls: Array, planes: Sequence[SlipPlane]) -> Solid:
    """Return the solid that the chosen facets enclose, or of which they are walls. Raise NoVolumeError for none."""
    try:
        return _enclosed(part, mask, planes)
    except OpenSurfaceError as error:
        opening = error
    try:
        whole = whole_solid(part, walls, planes)
    except NoVolumeError:
        raise opening from None
    if is_on_a_body(part, whole.signs, mask, walls):
        raise NoVolumeError(f"{opening}. {advice_for_a_body(part, mask, walls)}")
    return whole


def _enclosed(part: Part, mask: Array, planes: Sequence[SlipPlane]) -> Solid:
    """Return the solid that the chosen facets and the planes enclose."""
    chosen, signs = np.flatnonzero(mask), np.zeros(len(mask), np.int8)
    welded = part.facets.copy()
    welded[chosen] = weld(part.points, part.facets[chosen])
    if part.cells is not None and chosen[-1] < part.skin_count:  # the cells have told which way these facets face
        require_closed(part.points, Borders(welded[chosen]).rim(), planes)
        origin, projection = _flux_field(part.points, welded[chosen], planes)
        centres = part.points[welded[chosen]].mean(axis=1)
        fluxes = np.einsum("fk,fk->f", area_vectors(part.points, welded[chosen]), (centres - origin) @ projection)
        if abs(fluxes.sum()) <= 1e-9 * np.abs(fluxes).sum():
            raise NoVolumeError("it is flat")
        signs[chosen] = np.sign(fluxes.sum())
        return Solid(signs, origin, projection, is_outside_cells=bool(fluxes.sum() < 0))
    shells = [
        replace(shell, indices=chosen[shell.indices]) for shell in find_shells(part.points, welded[chosen], planes)
    ]
    for shell in shells:
        signs[shell.indices] = shell.signs
    solid = Solid(signs, *_flux_field(part.points, oriented(welded, signs)[signs != 0], planes))
    return _nested(solid, part.points, welded, shells, planes) if len(shells) > 1 else solid


def _nested(solid: Solid, points: Array, facets: Array, shells: list[Shell], planes: Sequence[SlipPlane]) -> Solid:
    """Return the solid of several shells, with its cavities reversed, and with an assembly if any cross or touch."""
    clouds = [points[facets[shell.indices].ravel()] for shell in shells]
    if not any(map(len, neighbouring_boxes(clouds, contact_gap(np.vstack(clouds))))):
        return solid
    if facets.shape[1] == 2:
        raise NoVolumeError("it has several outlines that may lie within each other. Name one in boundary")
    closing = _closing_planes(points, oriented(facets, solid.signs)[solid.signs != 0], planes)
    assembly, signs = Assembly(*_mirrored(points, facets, shells, list(closing))), solid.signs.copy()
    if closing and not assembly.is_disjoint:
        raise NoVolumeError("its shells cross or touch, and are open to a plane of symmetry. Unite them in CAD")
    for cavity in np.flatnonzero(assembly.is_cavity):
        signs[shells[cavity].indices] *= -1
    cavities = int(assembly.is_cavity.sum())
    return replace(solid, signs=signs, assembly=None if assembly.is_disjoint else assembly, cavities=cavities)


def _mirrored(
    points: Array, facets: Array, shells: list[Shell], planes: Sequence[SlipPlane]
) -> tuple[Array, Array, list[Shell]]:
    """Return the points, the facets and the shells, each with its mirror images in the planes, which close it."""
    for plane in planes:
        image_of = np.arange(len(points)) + len(points) * ~plane.contains(points)
        shells = [Shell(np.r_[s.indices, s.indices + len(facets)], np.tile(s.signs, 2)) for s in shells]
        points = np.vstack([points, plane.reflect(points)])
        facets = np.vstack([facets, image_of[facets[:, ::-1]]])
    return points, facets, shells


def _closing_planes(points: Array, facets: Array, planes: Sequence[SlipPlane]) -> dict[SlipPlane, Array]:
    """Return the planes in which oriented facets have open borders, each with the mean point of those borders."""
    rim = points[Borders(facets).rim()] if planes else np.empty((0, 2, 3))
    return {plane: rim[on].mean(axis=(0, 1)) for plane in planes if (on := plane.contains(rim).all(axis=1)).any()}


def _flux_field(points: Array, facets: Array, planes: Sequence[SlipPlane]) -> tuple[Array, Array]:
    """Return a solid's `origin` and `projection`, given its oriented facets and the planes that may close it.

    The field spreads from a point that lies in all those planes. Between two parallel planes it cannot spread, and so
    has no component normal to them. Raise OpenSurfaceError if the planes do not close the facets.
    """
    closing, corners = _closing_planes(points, facets, planes), points[facets[:, 0]]
    depth = np.array([0, 0, 3.0 - facets.shape[1]])  # a plane mesh lies between two parallel planes too
    parallel = [a.normal for a, b in combinations(closing, 2) if a.is_parallel_to(b) and not a.contains(closing[b])]
    directions, origin = null_space(np.array([depth, *parallel]), 1e-3), corners.mean(axis=0)
    if not closing:
        return origin, directions @ directions.T / directions.shape[1]

    single = [plane for plane in closing if np.linalg.norm(plane.normal @ directions) > 1e-3]
    normals = np.array([plane.normal for plane in single]).reshape(-1, 3)
    heights = np.array([(closing[plane] - origin) @ plane.normal for plane in single])
    step = np.linalg.pinv(normals, 1e-4) @ heights
    have_a_common_point = np.abs(normals @ step - heights).max(initial=0) <= 1e-3 * np.ptp(corners, axis=0).max()
    # Seen along all the planes, a closed surface shows as much front as back. A sheet between two planes does not.
    along_planes, areas = (
        null_space(np.array([depth, *(p.normal for p in closing)]), 1e-3),
        area_vectors(points, facets),
    )
    is_sheet = np.linalg.norm(areas.sum(axis=0) @ along_planes) > 1e-3 * np.linalg.norm(areas, axis=1).sum()
    if is_sheet or not (directions.size and have_a_common_point):
        raise OpenSurfaceError("it is not closed: it reaches from one plane of symmetry to another")
    return origin + step, directions @ directions.T / directions.shape[1]
