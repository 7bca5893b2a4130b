"""The measures that a case places on its part: its gauges and its clearances."""

from collections.abc import Iterator, Mapping, Sequence

from parametrization.curves import Array
from parametrization.morph.clearances import Clearance
from parametrization.morph.gauges import Gauge, PlacedGauge
from parametrization.morph.measures import BoundaryMeasurer
from parametrization.morph.part import Part
from parametrization.morph.tree import FacetTree


class LocalMeasures:
    """Gauges, and clearances to some bodies by name. The constructor raises ValueError if one cannot be measured."""

    def __init__(
        self, part: Part, measurer: BoundaryMeasurer, gauges: Sequence[Gauge], bodies: Mapping[str, Part]
    ) -> None:
        self._tessellation, self.gauges = part.tessellation, list[PlacedGauge]()
        if gauges:
            self._walls = FacetTree(part.tessellation.vertices(part.points), measurer.walls)
            self.gauges = [PlacedGauge(gauge, part, self._walls, measurer.mirror_planes()) for gauge in gauges]
        self.clearances = [Clearance(name, body, part, measurer) for name, body in bodies.items()]

    def measures(self, points: Array) -> dict[str, float]:
        """Return the measures by name, for any positions of the part's points."""
        if not (self.gauges or self.clearances):
            return {}
        vertices, found = self._tessellation.vertices(points), dict[str, float]()
        if self.gauges:
            walls = self._walls.moved(vertices)
            found = {name: value for gauge in self.gauges for name, value in gauge.measures(walls).items()}
        return found | {clearance.name: clearance.gap(vertices).value for clearance in self.clearances}

    def derivatives(self, points: Array) -> Iterator[tuple[str, Array]]:
        """Yield each measure's name and its derivatives by the points."""
        vertices = self._tessellation.vertices(points)
        for gauge in self.gauges:
            for name, by_vertices in gauge.derivatives(self._walls.moved(vertices)):
                yield name, self._tessellation.chain(by_vertices)
        for clearance in self.clearances:
            yield clearance.name, self._tessellation.chain(clearance.derivatives(vertices))
