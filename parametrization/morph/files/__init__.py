"""Find, fingerprint and read the file that holds the user's part: STEP, STL, OBJ, SU2, Gmsh, Abaqus or OpenFOAM.

A mesh's reader records where the coordinates are in the file, so that a deformed copy differs only in those bytes.
"""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from parametrization.checks import require
from parametrization.morph.files.foam_case import MESH_FILES, locate_poly_mesh
from parametrization.morph.files.inp import flattened, read_inp
from parametrization.morph.files.msh import read_msh
from parametrization.morph.files.openfoam import read_poly_mesh
from parametrization.morph.files.parsing import MAX_BYTES, TOO_LARGE
from parametrization.morph.files.step import read_step
from parametrization.morph.files.su2 import read_su2
from parametrization.morph.files.surfaces import read_obj, read_stl
from parametrization.morph.part import ROUND_OFF, Part, part_from_mesh

FORMATS = {
    ".stl": "stl",
    ".obj": "obj",
    ".su2": "su2",
    ".msh": "gmsh",
    ".inp": "abaqus",
    ".step": "step",
    ".stp": "step",
}
_READERS = {"stl": read_stl, "obj": read_obj, "su2": read_su2, "gmsh": read_msh, "abaqus": read_inp}
_COMPRESSED = (".stl.gz", ".obj.gz")  # as OpenFOAM keeps its surfaces


def format_of(path: Path) -> str | None:
    """Return the name of the format that a path suggests, or None. Any folder is taken for an OpenFOAM case."""
    is_foam = path.is_dir() or path.suffix == ".foam" or path.name.removesuffix(".gz") in MESH_FILES
    plain = path.with_suffix("") if path.name.lower().endswith(_COMPRESSED) else path
    return "openfoam" if is_foam else FORMATS.get(plain.suffix.lower())


def written_formats(format: str) -> tuple[str, ...]:
    """Return the formats in which a part of this format can be written, with its own first."""
    return (format, "stl") if format == "step" else (format,)


def locate_part(path: Path) -> Path:
    """Return the part's file or, for an OpenFOAM case or a file in one, its polyMesh folder."""
    require(path.exists(), f"there is no file {path}")
    require(format_of(path), f"{path.name} must be {', '.join(FORMATS)}, or the folder of an OpenFOAM case")
    return locate_poly_mesh(path) if format_of(path) == "openfoam" else path


def _list_files(path: Path) -> list[Path]:
    """Return the files directly in a folder, sorted, or else the path itself."""
    return sorted(file for file in path.iterdir() if file.is_file()) if path.is_dir() else [path]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Check a part's size, and turn any failure inside the block into a ValueError that names its path."""
    try:
        size = sum(file.stat().st_size for file in _list_files(path))
        require(size > 0, "it is empty")
        require(size <= MAX_BYTES, TOO_LARGE)
        yield
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def file_digest(path: Path) -> str:
    """Return a 16-digit hash of the content of a file with all that it includes, or of the files in a folder."""
    digest = hashlib.sha256()
    with _reading(path):
        if format_of(path) == "abaqus":
            return hashlib.sha256(flattened(path)).hexdigest()[:16]
        for name in _list_files(path):
            with name.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def copy_part(path: Path, folder: Path) -> None:
    """Copy a part's files into a folder. A deck and the files that it includes become one file."""
    for source in _list_files(path):
        if format_of(path) == "abaqus":
            (folder / source.name).write_bytes(flattened(source))
        else:
            shutil.copyfile(source, folder / source.name)


def read_part(path: Path, round_off: float = ROUND_OFF) -> Part:
    """Return the part at a path that `locate_part` returned. Any failure is a ValueError that names the path.

    `round_off` is the relative variation of z up to which a mesh is plane.
    """
    format = format_of(path) or ""
    with _reading(path):
        if format == "openfoam":
            return read_poly_mesh(path)
        if format == "step":
            return read_step(path)
        return part_from_mesh(format, _READERS[format](path), round_off)


def read_body(path: Path, part: Part) -> Part:
    """Return a body that a part must clear. If both files state their units, it is converted to the part's."""
    body = read_part(path, round_off=-1)  # a flat body is a surface, and no plane mesh
    return (
        replace(body, points=body.points * body.cad.millimetres / part.cad.millimetres)
        if body.cad and part.cad
        else body
    )
