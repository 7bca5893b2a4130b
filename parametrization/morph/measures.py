"""The geometric measures of a deformed part, which need no solver: area, extents, volume and thickness.

In a plane mesh, areas and volumes are per unit depth.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.derivatives import area_derivatives, volume_derivatives
from parametrization.morph.facets import area_vectors, oriented
from parametrization.morph.kernels import area_and_volume
from parametrization.morph.mesh import Role
from parametrization.morph.part import Part
from parametrization.morph.planes import SlipPlane, close_fitting_planes
from parametrization.morph.roles import FLAT_ROLES
from parametrization.morph.shells import NoVolumeError
from parametrization.morph.solid import Solid, named_solid, whole_solid
from parametrization.morph.thickness import Chords, Skin, find_cuts


def _flat_mask(part: Part, roles: Mapping[str, Role]) -> Array:
    return part.mask(name for name, role in roles.items() if role in FLAT_ROLES)


def measured_mask(part: Part, names: Sequence[str], roles: Mapping[str, Role]) -> Array:
    """Return whether each facet is measured. Without names the skin is, apart from the boundaries with a flat role."""
    walls = part.skin & ~_flat_mask(part, roles)
    mask = part.mask(names) if names else walls if walls.any() else part.skin
    require(mask.any(), f"boundary: {', '.join(names)} has only nodes or edges, and no faces to measure")
    return mask


class BoundaryMeasurer:
    """Measures the named boundaries of a part, for any positions of its points.

    `rims` are further planes of symmetry, in which the part is open.

    Attributes
    ----------
    mask : array
        Whether each of the part's facets is measured.
    facets, point_indices : array
        Those facets, and the points at their corners.
    solid : Solid or None
        What the volume and the thickness are measured on.
    why_no_volume : str
        The reason to give the user if there is no such solid, and otherwise "".
    """

    def __init__(
        self, part: Part, names: Sequence[str], roles: Mapping[str, Role], rims: Sequence[SlipPlane] = ()
    ) -> None:
        self._part, self._roles, self._rims = part, roles, rims
        self._is_flat, self.mask = _flat_mask(part, roles), measured_mask(part, names, roles)
        walls = part.skin & ~self._is_flat
        self.facets = part.facets[self.mask]
        self.point_indices = np.unique(self.facets)
        self.solid: Solid | None = None
        self.why_no_volume = ""
        try:
            planes = self._planes(*FLAT_ROLES)
            self.solid = named_solid(part, self.mask, walls, planes) if names else whole_solid(part, walls, planes)
        except NoVolumeError as error:
            self.why_no_volume = str(error)
        self._is_exposed = self.mask & (self.solid.signs != 0) if self.solid else self.mask
        if names and self.solid and self.solid.is_whole_part:
            self._is_exposed = self.mask  # a named partition has an area, though it is not on the solid
        self._measured = part.tessellation.select(self._is_exposed.astype(np.int8))[0]
        self._outermost = np.unique(self._measured)

    def _planes(self, *roles: str) -> list[SlipPlane]:
        """Return the planes of the flat boundaries that have one of these roles."""
        names = [name for name, role in self._roles.items() if role in roles]
        planes = [plane for name in names for plane in close_fitting_planes(self._part, name)]
        return [*planes, *self._rims] if "symmetry" in roles else planes

    @property
    def is_wedge(self) -> bool:
        return "wedge" in self._roles.values()

    def mirror_planes(self) -> list[SlipPlane]:
        """Return the planes of symmetry beyond which the real part goes on."""
        planes = self._planes("symmetry")
        return [plane for k, plane in enumerate(planes) if not any(map(plane.coincides_with, planes[:k]))]

    @cached_property
    def walls(self) -> Array:
        """Return the tessellation's measured facets that have no flat role. They face out, if they are on a solid."""
        signs = np.where(self.solid.signs != 0, self.solid.signs, 1) if self.solid else 1
        return self._part.tessellation.select(signs * (self._is_exposed & ~self._is_flat))[0]

    @property
    def are_walls_closed(self) -> bool:
        """Return whether `walls` and the flat boundaries enclose the solid."""
        return self.solid is not None and bool(((self.solid.signs != 0) == self._is_exposed)[~self._is_flat].all())

    def measures(self, points: Array) -> dict[str, float]:
        """Return the measures by name. Those of volume and thickness are left out if the part has none."""
        vertices = self._part.tessellation.vertices(points)
        area, volume = self._area_and_volume(vertices)
        extent = np.ptp(vertices[self._outermost].T.copy(), axis=1)
        result = {"surface_area": area} | {f"extent_{'xyz'[axis]}": float(extent[axis]) for axis in self._part.axes}
        if self.solid:
            result |= {"volume": volume, "volume_ratio": volume / self.original_volume}
        if self.solid and len(self._chords):
            result["least_thickness"] = self._chords.least_length(vertices)
        return result

    def derivatives(self, points: Array) -> Iterator[tuple[str, Array]]:
        """Yield each measure's name and its derivatives by the points. Shells that cross lack area and volume."""
        tessellation, solid = self._part.tessellation, self.solid
        vertices = tessellation.vertices(points)
        for axis in self._part.axes:
            coordinates, by_vertices = vertices[self._outermost, axis], np.zeros(vertices.shape)
            by_vertices[self._outermost[coordinates.argmax()], axis] += 1
            by_vertices[self._outermost[coordinates.argmin()], axis] -= 1
            yield f"extent_{'xyz'[axis]}", tessellation.chain(by_vertices)
        if not (solid and solid.assembly):
            yield "surface_area", tessellation.chain(area_derivatives(vertices, self._measured))
        if solid and not (solid.assembly and solid.assembly.overlaps):
            by_vertices = volume_derivatives(vertices, self._enclosure[0], solid.origin, solid.projection)
            yield "volume", tessellation.chain(by_vertices)
        if solid and len(self._chords):
            yield "least_thickness", tessellation.chain(self._chords.least_length_derivatives(vertices))

    def _area_and_volume(self, vertices: Array) -> tuple[float, float]:
        """Return the area of the measured facets, and the volume of the solid or 0."""
        solid = self.solid
        if solid is None:
            return area_and_volume(vertices, self._measured, np.zeros(3), np.zeros((3, 3)))
        area, volume = area_and_volume(vertices, self._enclosure[0], solid.origin, solid.projection)
        if solid.assembly:
            area = float(self._exposed_shares @ np.linalg.norm(area_vectors(vertices, self._part.facets), axis=1))
            return area, solid.assembly.volume(vertices) if solid.assembly.overlaps else volume
        if not self._is_all_measured:
            area = area_and_volume(vertices, self._measured, solid.origin, solid.projection)[0]
        return area, volume

    @cached_property
    def _exposed_shares(self) -> Array:
        """Return the fraction of each facet that is measured and that no other shell hides.

        It is found once, because faces that touch would part by a hair in any deformation, and the area would jump.
        """
        assert self.solid is not None and self.solid.assembly is not None
        part, united = self._part, self.solid.assembly
        pieces = np.linalg.norm(area_vectors(united.vertices, united.facets), axis=1)
        whole = np.linalg.norm(area_vectors(part.points, part.facets), axis=1)
        return np.asarray(
            self.mask * np.minimum(np.bincount(united.sources, pieces, len(whole)) / whole.clip(1e-300), 1)
        )

    @cached_property
    def _enclosure(self) -> tuple[Array, Array]:
        """Return the tessellation's facets around the solid, and their parents."""
        assert self.solid is not None
        return self._part.tessellation.select(self.solid.signs)

    @cached_property
    def _is_all_measured(self) -> bool:
        """Return whether the measured facets are just those around the solid, so that one pass gives both measures."""
        return len(self._measured) == len(self._enclosure[0]) and bool(self.mask[self._enclosure[1]].all())

    @cached_property
    def original_volume(self) -> float:
        """Return the volume of the undeformed solid."""
        return self._area_and_volume(self._part.tessellation.vertices(self._part.points))[1]

    @cached_property
    def _chords(self) -> Chords:
        """Return the chords from the measured walls through the undeformed solid."""
        assert self.solid is not None
        part, (facets, parents) = self._part, self._enclosure
        vertices = part.tessellation.vertices(part.points)
        skin, is_sound = Skin(vertices, facets, facets), np.ones(len(facets), bool)
        if united := self.solid.assembly:
            parents, is_sound = united.sources, ~united.is_sliver
            skin = Skin(united.vertices, united.facets, oriented(part.facets, self.solid.signs)[parents])
        is_wall = ~(self._is_flat | part.mask(name for name, role in self._roles.items() if role == "periodic"))
        corners = skin.vertices[np.unique(skin.facets)] if self._roles or self._rims else vertices[:0]
        cuts = find_cuts(corners, self._planes("symmetry", "wedge"), self._planes("periodic"))
        return Chords(vertices, skin, (self.mask & is_wall)[parents] & is_sound, is_wall[parents], cuts)
