"""Handing our geometry to a solver that is not ours."""

from collections.abc import Collection
from dataclasses import dataclass, field

from designopt.errors import choices, require
from designopt.plugins import Call, Geometry, Setting, Solver

OTHER_NAMES = {"stp": "step", "dat": "selig", "msh": "gmsh", "polymesh": "openfoam", "foam": "openfoam"}


def format_named(word: str, known: Collection[str]) -> str:
    name = word.lower().lstrip(".")
    return name if name in known else OTHER_NAMES.get(name, name)


@dataclass(kw_only=True)
class ShapeFiles(Solver):
    """Puts `shape.<suffix>` into each call's folder, in each of `shape_formats`."""

    shape_formats: list[str] | None = None  # the geometry's first format, unless given
    _geometry: Geometry | None = field(default=None, init=False)

    def prepare(self, setting: Setting) -> None:
        self._geometry = setting.geometry
        require(setting.geometry or not self.shape_formats, "shape_formats needs a [geometry] table")
        known = setting.geometry.formats if setting.geometry else ()
        self.shape_formats = [format_named(name, known) for name in self.shape_formats or known[:1]]
        for name in self.shape_formats:
            require(name in known, f'shape_formats: there is no format "{name}". {choices(name, known)}')

    def write_shape(self, call: Call) -> None:
        for name in self.shape_formats or ():
            assert self._geometry is not None
            self._geometry.write(call.shape, call.place / "shape", name)
