"""Writing each design's shape into its call's folder, for a solver that the user supplies."""

from dataclasses import dataclass, field

from designopt.errors import require, suggest
from designopt.plugins import Call, Geometry, Solver, SolverContext


def format_named(word: str, geometry: Geometry) -> str:
    """Return the name of the format that the user means by `word`, which may be a suffix or an alias."""
    name = word.lower().lstrip(".")
    return name if name in geometry.formats else geometry.format_aliases.get(name, name)


@dataclass(kw_only=True)
class ShapeFiles(Solver):
    """The base of solvers that get `shape.<suffix>` in each call's folder, in each of the `shape_formats`."""

    shape_formats: list[str] | None = None  # the geometry's first format, unless given
    _geometry: Geometry | None = field(default=None, init=False)

    def prepare(self, context: SolverContext) -> None:
        """Check `shape_formats` against the formats that the geometry can write."""
        geometry = self._geometry = context.geometry
        require(geometry or not self.shape_formats, "shape_formats needs a [geometry] table")
        known = geometry.formats if geometry else ()
        wanted = self.shape_formats or known[:1]
        self.shape_formats = [format_named(name, geometry) for name in wanted] if geometry else []
        for name in self.shape_formats:
            require(name in known, f'shape_formats: there is no format "{name}". {suggest(name, known)}')

    def write_shape(self, call: Call) -> None:
        """Write the call's shape into its folder."""
        for name in self.shape_formats or ():
            assert self._geometry is not None
            self._geometry.write(call.shape, call.workdir / "shape", name)
