"""Finding the files that a config makes SU2 read, and copying them to a call's folder.

SU2 adds a suffix to most names unless they have it already. A call's copy is named after its key and has that suffix,
so that it is found whatever the original is called, and clashes with no other file.
"""

import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from designopt.toolkit import read_text, require
from solvers.su2.config import NUMBER, Config, get_list, get_word, is_on, unquote

TARGET_CP, TARGET_AREA = "TargetCp.dat", "TargetEA.dat"  # SU2 reads these by their fixed names
MAX_TABLE_BYTES = 2**31
MESH_SUFFIXES = {"": ".su2", "SU2": ".su2", "CGNS": ".cgns"}  # by MESH_FORMAT; SU2 itself makes a BOX or a RECTANGLE


@dataclass(frozen=True)
class InputFile:
    """One of the user's files, the key that names it or "" if its name is fixed, and the name of a call's copy."""

    path: Path
    key: str
    name: str

    def copy_to(self, folder: Path) -> None:
        """Copy the file. A table of text is saved in the one form that SU2 reads correctly."""
        if self.name == TARGET_CP:
            rows = [" ".join(row) for row in _read_target_cp(self.path)[1]]
            (folder / self.name).write_text("\n".join(["header", *rows, ""]), encoding="utf-8")
        elif self.name == TARGET_AREA or self.key in ("INLET_FILENAME", "FEA_FILENAME"):
            lines = filter(str.strip, read_text(self.path, MAX_TABLE_BYTES).split("\n"))
            (folder / self.name).write_text("\n".join([*lines, ""]), encoding="utf-8")
        elif self.path != folder / self.name:
            shutil.copyfile(self.path, folder / self.name)


def find_inputs(config: Config, folder: Path, needs_mesh: bool) -> list[InputFile]:
    """Return the files that the keys name, apart from a solution. Raise InputError if a necessary one is missing."""
    files = []
    for key, default, suffix, is_necessary in _files_by_key(config, needs_mesh):
        name = unquote(config.get(key, default))
        path = _find(folder, name, suffix)
        require(path or not is_necessary, f"{key}: there is no file {folder / name}")
        if path:
            require(path.stat().st_size, f"{key}: {path} is empty")
            files.append(InputFile(path, key, key.lower().removesuffix("_filename") + suffix))
    if get_word(config, "FLUID_MODEL") in ("DATADRIVEN_FLUID", "FLUID_FLAMELET"):
        for number, name in enumerate(get_list(config, "FILENAMES_INTERPOLATOR"), start=1):
            path = folder / name.replace("\\", "/")
            require(path.is_file(), f"FILENAMES_INTERPOLATOR: there is no file {path}")
            files.append(InputFile(path, "FILENAMES_INTERPOLATOR", f"table{number}{path.suffix}"))
    return files


def find_mesh(config: Config, folder: Path) -> InputFile | None:
    """Return the mesh that the config names, if it is in this folder."""
    suffix = MESH_SUFFIXES.get(get_word(config, "MESH_FORMAT"), "")
    path = _find(folder, mesh_name(config), suffix)
    return InputFile(path, "MESH_FILENAME", f"mesh{suffix}") if path else None


def mesh_name(config: Config) -> str:
    """Return the name of the mesh's file, as the config gives it."""
    return unquote(config.get("MESH_FILENAME", "mesh"))


def find_targets(config: Config, folder: Path, outputs: Sequence[str]) -> list[InputFile]:
    """Return the targets of an inverse design that are in `folder`, and that the config or the case's `outputs` use."""
    mentions_cp = re.search("INVERSE_DESIGN_PRESSURE|CP_DIFF|Cp_Diff", " ".join([*config.values(), *outputs]))
    is_used = {TARGET_CP: mentions_cp or is_on(config, "INV_DESIGN_CP"), TARGET_AREA: is_on(config, "EQUIV_AREA")}
    return [InputFile(folder / name, "", name) for name in is_used if is_used[name] and (folder / name).is_file()]


def _files_by_key(config: Config, needs_mesh: bool) -> Iterator[tuple[str, str, str, bool]]:
    """Yield the key, the default name and the suffix of each file that is used, and whether it must exist."""
    if needs_mesh and (suffix := MESH_SUFFIXES.get(get_word(config, "MESH_FORMAT"))):
        yield "MESH_FILENAME", f"mesh{suffix}", suffix, True
    if is_on(config, "SPECIFIED_INLET_PROFILE"):
        yield "INLET_FILENAME", "inlet.dat", ".dat", True
    disk = get_word(config, "ACTDISK_TYPE") if get_list(config, "MARKER_ACTDISK") else ""
    if disk == "VARIABLE_LOAD":
        yield "ACTDISK_FILENAME", "actdiskinput.dat", ".dat", True
    if disk == "BLADE_ELEMENT":
        yield "BEM_PROP_FILENAME", "prop_geom_alfclcd_data.txt", ".txt", True
    if get_word(config, "SOLVER") == "ELASTICITY":  # without this file, SU2 makes every element of the first material
        has_materials = len(get_list(config, "ELASTICITY_MODULUS")) > 1 or is_on(config, "TOPOLOGY_OPTIMIZATION")
        yield "FEA_FILENAME", "default_element_properties.dat", ".dat", has_materials
    if is_on(config, "PRESTRETCH"):
        yield "PRESTRETCH_FILENAME", "prestretch_file.dat", ".dat", True
    if is_on(config, "REFERENCE_GEOMETRY"):
        yield "REFERENCE_GEOMETRY_FILENAME", "reference_geometry.csv", ".csv", True


def find_solution(config: Config, folder: Path) -> Path | None:
    """Return the solution from which the config restarts, or None if it asks for none or the file is missing."""
    if not is_on(config, "RESTART_SOL"):
        return None
    suffix = ".csv" if get_word(config, "READ_BINARY_RESTART") == "NO" else ".dat"
    name = re.sub(r"\.(dat|csv)$", "", unquote(config.get("SOLUTION_FILENAME", "solution")))
    return _find(folder, name, suffix) or _find(folder, name, ".dat") or _find(folder, name, ".csv")


def _find(folder: Path, name: str, suffix: str) -> Path | None:
    """Return the file that SU2 would open for this name, or else the file of just this name, or else None."""
    name = name.replace("\\", "/")
    return next(filter(Path.is_file, (folder / (name.removesuffix(suffix) + suffix), folder / name)), None)


def _read_target_cp(path: Path) -> tuple[list[str], list[list[str]]]:
    """Return the headings of a table of target pressures, which may be missing, and the cells of each row."""
    headings: list[str] = []
    rows: list[list[str]] = []
    for line in read_text(path, MAX_TABLE_BYTES).split("\n"):
        cells = re.findall(r'[^\s,;"]+', line.replace(",", ".") if ";" in line else line)
        if cells and NUMBER.fullmatch(cells[0]) and float(cells[0]).is_integer():
            rows.append([str(int(float(cells[0]))), *cells[1:]])  # SU2 would read 7.0 as the two cells 7 and .0
        elif cells and rows:
            rows.append(cells)
        elif cells:
            headings = cells
    return headings, rows


def check_target_cp(path: Path, dimension: int | None) -> None:
    """Raise InputError unless each row starts with a point's number, its coordinates, a pressure and the target Cp.

    SU2 takes the columns by position, and reports no fault in them.
    """
    headings, rows = _read_target_cp(path)
    dimension = dimension or (3 if rows and len(rows[0]) > 5 else 2)
    columns = ["the point's number", *"xyz"[:dimension], "the pressure", "Cp"]
    layout = f"SU2 needs the columns {', '.join(columns)}"
    require(rows, f"{path} has no rows. {layout}")
    for row in rows:
        numbers = [cell for cell in row[: len(columns)] if NUMBER.fullmatch(cell)]
        is_sound = row[0].isdigit() and len(numbers) == len(columns) and len(row) == len(rows[0])
        require(is_sound, f'{path} has the row "{" ".join(row):.60}". {layout}')
    if len(rows[0]) > len(columns):  # as in SU2's own surface file, or where commas are decimal marks
        heading = headings[len(columns) - 1] if len(headings) == len(rows[0]) else ""
        require(re.search("cp|c_p|coef", heading, re.IGNORECASE), f"{path} has {len(rows[0])} columns. {layout}")
