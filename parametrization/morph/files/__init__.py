"""Reading a part from the file that a user brings."""

import hashlib
from pathlib import Path

from parametrization.morph.files.gmsh import read_gmsh
from parametrization.morph.files.openfoam import FILES, read_poly_mesh
from parametrization.morph.files.su2 import read_su2
from parametrization.morph.files.surfaces import read_obj, read_stl
from parametrization.morph.part import Part

FORMATS = {".stl": "stl", ".obj": "obj", ".su2": "su2", ".msh": "gmsh"}
_READERS = {"stl": read_stl, "obj": read_obj, "su2": read_su2, "gmsh": read_gmsh, "openfoam": read_poly_mesh}
LARGEST = 8e9  # bytes


def format_of(path: Path) -> str | None:
    is_foam = path.is_dir() or path.suffix == ".foam" or path.name.removesuffix(".gz") in FILES
    return "openfoam" if is_foam else FORMATS.get(path.suffix.lower())


def located_part(path: Path) -> Path:
    """The file, or the polyMesh folder of a case or of a file in it."""
    if not path.exists():
        raise ValueError(f"there is no file {path}")
    if format_of(path) is None:
        raise ValueError(f"{path.name} must be {', '.join(FORMATS)}, or the folder of an OpenFOAM case")
    if format_of(path) == "openfoam":
        start = path if path.is_dir() else path.parent
        for folder in (start, start / "polyMesh", start / "constant/polyMesh"):
            if any(folder.glob("points*")):
                return folder
        raise ValueError(f"{start} has no constant/polyMesh/points. Mesh the case first, as with blockMesh")
    return path


def _files(path: Path) -> list[Path]:
    return sorted(file for file in path.iterdir() if file.is_file()) if path.is_dir() else [path]


def digest_of(path: Path) -> str:
    digest = hashlib.sha256()
    for name in _files(path):
        with name.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def read_part(path: Path) -> Part:
    """From where `located_part` says."""
    try:
        if not 0 < (size := sum(file.stat().st_size for file in _files(path))) <= LARGEST:
            raise ValueError(f"it is larger than the limit of {LARGEST / 1e9:g} GB" if size else "it is empty")
        return _READERS[format_of(path) or ""](path)
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
