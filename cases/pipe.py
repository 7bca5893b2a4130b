"""The pipe as a `[geometry]`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cases.pipe_picture import draw_pipes
from designopt import SolverError, Variable
from designopt.plugins import Design, Geometry, Solver
from designopt.toolkit import Figure, require
from parametrization.curves import Array
from parametrization.export import PIPE_FORMATS
from parametrization.export.placement import Placement
from parametrization.pipe.family import Fitting
from parametrization.pipe.measures import measures
from parametrization.pipe.room import clearances, corners
from parametrization.pipe.shape import Pipe

MOST_OBSTACLES = 50
LEAST_STRETCH = 0.1


@dataclass(frozen=True, kw_only=True)
class PipeGeometry(Fitting, Geometry[Pipe]):
    box: list[list[float]] | None = None  # that the wall must stay inside
    avoid: list[list[list[float]]] | None = None

    formats = tuple(PIPE_FORMATS)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(len(self._obstacles) <= MOST_OBSTACLES, f"avoid may have at most {MOST_OBSTACLES} boxes")

    @cached_property
    def _box(self) -> Array | None:
        return corners(self.box, "box") if self.box else None

    @cached_property
    def _obstacles(self) -> list[Array]:
        return [corners(box, f"box {k} of avoid") for k, box in enumerate(self.avoid or (), start=1)]

    def variables(self) -> list[Variable]:
        return [Variable(name, r.lower, r.upper, initial=r.plain) for name, r in self.ranges.items()]

    def shape(self, design: Design) -> Pipe:
        return self.pipe({name: float(design[name]) for name in self.ranges})

    def measure(self, shape: Pipe) -> dict[str, float]:
        found = measures(shape)
        if not found["least_stretch"] > 0:
            raise SolverError("invalid shape", "the wall crosses itself")
        gaps = self._clearances(shape)
        return found | gaps | ({"clearance": min(gaps.values())} if gaps else {})

    def _clearances(self, shape: Pipe) -> dict[str, float]:
        gaps = clearances(shape, self._box, self._obstacles) if self.box or self.avoid else {}
        return {f"clearance_{name}": gap for name, gap in gaps.items()}

    def minimum_measures(self) -> dict[str, float]:
        plain = self.pipe({name: r.plain for name, r in self.ranges.items()})
        stretch = min(LEAST_STRETCH, measures(plain)["least_stretch"] / 2)
        return {"least_stretch": float(f"{stretch:.2g}")} | dict.fromkeys(self._clearances(plain), 0.0)

    def write(self, shape: Pipe, stem: Path, format: str) -> Path:
        return PIPE_FORMATS[format].write(shape, stem)

    def export(self, shape: Pipe, stem: Path, format: str, placement: Mapping[str, Any], solver: Solver) -> Path:
        for key in placement:
            require(key == "units", f"--{key} is for a plane shape; a pipe has the size and place of its case")
        return PIPE_FORMATS[format].write(shape, stem, Placement(**placement))

    def picture_shapes(self, shapes: Mapping[str, Pipe]) -> Figure:
        return draw_pipes(shapes, self._box, self._obstacles)
