"""The `[geometry]` of kind "pipe": a three-dimensional fitting between a fixed inlet and a fixed outlet."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cases.pipe_picture import draw_pipes, wall_mesh
from designopt import SolverError, Variable
from designopt.plugins import Design, Geometry, Solver
from designopt.toolkit import Figure, require
from parametrization.curves import Array
from parametrization.export import PIPE_FORMATS
from parametrization.export.placement import Placement
from parametrization.pipe.clearance import clearances, parse_box
from parametrization.pipe.family import Fitting
from parametrization.pipe.measures import measure_pipe
from parametrization.pipe.shape import Pipe

MAX_OBSTACLES = 50
MIN_STRETCH = 0.1  # the default limit on a length of wall divided by that of the centre line beside it


@dataclass(frozen=True, kw_only=True)
class PipeGeometry(Fitting, Geometry[Pipe]):
    """A pipe in a limited space. The keys of the case file are these fields and those of `Fitting`.

    A box is aligned with the axes, and is given by two opposite corners in metres.
    """

    box: list[list[float]] | None = None  # the wall must stay inside this box
    avoid: list[list[list[float]]] | None = None  # and outside each of these

    formats = tuple(PIPE_FORMATS)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(len(self._obstacles) <= MAX_OBSTACLES, f"avoid may have at most {MAX_OBSTACLES} boxes")

    @cached_property
    def _box(self) -> Array | None:
        return parse_box(self.box, "box") if self.box else None

    @cached_property
    def _obstacles(self) -> list[Array]:
        return [parse_box(box, f"box {k} of avoid") for k, box in enumerate(self.avoid or (), start=1)]

    def variables(self) -> list[Variable]:
        return [Variable(name, r.lower, r.upper, initial=r.baseline) for name, r in self.ranges.items()]

    def shape(self, design: Design) -> Pipe:
        return self.pipe({name: float(design[name]) for name in self.ranges})

    def measure(self, shape: Pipe) -> dict[str, float]:
        """Return the pipe's measures and clearances. Raise SolverError if its wall crosses itself."""
        measures = measure_pipe(shape)
        if not measures["least_stretch"] > 0:
            raise SolverError("invalid shape", "the wall crosses itself")
        gaps = self._clearances(shape)
        return measures | gaps | ({"clearance": min(gaps.values())} if gaps else {})

    def _clearances(self, shape: Pipe) -> dict[str, float]:
        """Return the wall's distance to each face of the box and to each obstacle. It is negative if violated."""
        gaps = clearances(shape, self._box, self._obstacles) if self.box or self.avoid else {}
        return {f"clearance_{name}": gap for name, gap in gaps.items()}

    def minimum_measures(self) -> dict[str, float]:
        """Return the default lower limits: 0 for each clearance, and a stretch that the baseline easily meets."""
        baseline = self.pipe({name: r.baseline for name, r in self.ranges.items()})
        stretch = min(MIN_STRETCH, measure_pipe(baseline)["least_stretch"] / 2)
        return {"least_stretch": float(f"{stretch:.2g}")} | dict.fromkeys(self._clearances(baseline), 0.0)

    def write(self, shape: Pipe, stem: Path, format: str) -> Path:
        return PIPE_FORMATS[format].write(shape, stem)

    def export(self, shape: Pipe, stem: Path, format: str, placement: Mapping[str, Any], solver: Solver) -> Path:
        for key in placement:
            require(key == "units", f"--{key} is for a plane shape; a pipe has the size and place of its case")
        return PIPE_FORMATS[format].write(shape, stem, Placement(**placement))

    def display_mesh(self, shape: Pipe) -> tuple[Array, Array]:
        return wall_mesh(shape)

    def picture_shapes(self, shapes: Mapping[str, Pipe]) -> Figure:
        return draw_pipes(shapes, self._box, self._obstacles)
