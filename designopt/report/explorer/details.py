"""What the explorer draws of a chosen design: its shape and its curves.

`designs` are the explorer's designs by row, with the most important first. Later ones may find no room or no time.
"""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from time import monotonic

import numpy as np

from designopt.arrays import Array
from designopt.errors import SolverError
from designopt.plugins import Geometry, Solver
from designopt.problem import Evaluation
from designopt.problem.interpolation import in_order
from designopt.problem.misfit import predicted_values
from designopt.problem.records import all_outputs
from designopt.report.curves import measured_label, scale_of
from designopt.report.explorer.drawings import Drawings
from designopt.results.stored_run import StoredRun
from designopt.text.keys import Table

SHAPE_BYTES, CURVE_BYTES, FILE_BYTES, MAX_FILE_BYTES = 3.2e6, 1.2e6, 4e5, 30_000
MAX_CURVES, MAX_POINTS = 6, 400
MAX_SECONDS, ALWAYS, MAX_MISSES = 8, 12, 20  # a plug-in may be slow, but this many designs are drawn all the same

Designs = Mapping[int, Evaluation]


def in_time(designs: Designs) -> Iterator[tuple[int, Evaluation]]:
    """Yield the rows and their designs, until the caller has spent `MAX_SECONDS` on them."""
    deadline = monotonic() + MAX_SECONDS
    for count, pair in enumerate(designs.items()):
        if count >= ALWAYS and monotonic() > deadline:
            return
        yield pair


def shapes(geometry: Geometry, designs: Designs) -> Table | None:
    """Return the designs' display meshes or outlines, or None if the geometry draws neither."""
    drawings, misses = Drawings(SHAPE_BYTES), 0
    for row, design in in_time(designs):
        with suppress(SolverError):
            shape = geometry.shape(design.variables)
            points, facets = geometry.display_mesh(shape) or (np.array(geometry.outline(shape), float), None)
            misses += not (len(points) and drawings.add(row, np.asarray(points, float), facets))
        if misses > MAX_MISSES:
            break
    return drawings.data() if len(drawings) else None


def shape_files(geometry: Geometry, designs: Designs) -> dict[int, Table]:
    """Return by row a small text file of each plane shape, so that a reader without the run can download it."""
    files, room = {}, FILE_BYTES
    with tempfile.TemporaryDirectory() as folder, suppress(SolverError, UnicodeDecodeError):
        for row, design in in_time(designs) if geometry.formats else ():
            if not len(geometry.outline(shape := geometry.shape(design.variables))):
                break
            path = geometry.write(shape, Path(folder) / f"call-{design.number}", geometry.formats[0])
            if not path.is_file() or (size := path.stat().st_size) > min(MAX_FILE_BYTES, room):
                break
            files[row], room = {"name": path.name, "text": path.read_text("utf-8")}, room - size
    return files


def curves(run: StoredRun, solver: Solver | None, designs: Designs) -> list[Table]:
    """Return the solver's own curve of its solution, and the outputs that are curves, with the used ones first."""
    found = _traces(run, solver, designs) if solver and run.directory else []
    first, problem = next((e for e in designs.values() if e.curves), None), run.problem
    if first is None:
        return found
    used = [name for name in [*problem.solver_outputs(), *problem.derived] if name in first.curves]
    names = list(dict.fromkeys([*(each.output for each in problem.measured), *used, *(() if found else first.curves)]))
    names = [name for name in names if name in first.curves][:MAX_CURVES]
    return [_output_curve(run, name, first, designs, CURVE_BYTES / (len(names) + 1)) for name in names] + found


def _traces(run: StoredRun, solver: Solver, designs: Designs) -> list[Table]:
    """Return the curves that the solver draws from the calls' folders, as a list of one table or none."""
    drawings, labels = Drawings(CURVE_BYTES / 2), None
    for row, design in in_time(designs):
        with suppress(FileNotFoundError):  # the call's folder was not kept
            trace = solver.trace(Path(run.directory or "", design.folder)) if design.folder and design.ok else None
            labels = (trace.x_label, trace.y_label) if trace else labels
            if trace and not drawings.add(row, thinned(np.array(trace.points, float))):
                break
    return [{"xLabel": labels[0], "yLabel": labels[1], "drawings": drawings.data()}] if labels else []


def _output_curve(run: StoredRun, name: str, first: Evaluation, designs: Designs, max_bytes: float) -> Table:
    """Return one output's curves, with its limits and any measurements."""
    example, drawings = first.curves[name], Drawings(max_bytes)
    measured = next((each for each in run.problem.measured if each.output == name and each.y is not None), None)
    places = np.array(measured.x or np.arange(len(measured.y))) if measured else example.x

    def points(design: Evaluation) -> Array:
        if measured and (measured.x is None or example.is_list):  # the values are paired in order
            return np.c_[places, predicted_values(measured, all_outputs(design))][places.argsort(kind="stable")]
        curve = in_order(design.curves[name])
        return np.asarray(np.c_[curve.x, curve.y])

    for row, design in in_time({row: e for row, e in designs.items() if e.ok and name in e.curves}):
        if not drawings.add(row, thinned(points(design))):
            break
    return {
        "xLabel": (measured.labels[0] if measured else "") or ("position in the list" if example.is_list else "x"),
        "yLabel": measured_label(measured, run.units) if measured else run.units.label(name),
        "isLog": scale_of(places) == "log",
        "limits": [limit.bound for limit in run.problem.inequalities if limit.name == name],
        "measured": thinned(np.c_[places, measured.y]).T.tolist() if measured else None,
        "drawings": drawings.data(),
    }


def thinned(points: Array) -> Array:
    """Return no more than about `MAX_POINTS` of a curve's points: its ends, and the extremes of each stretch of it."""
    if len(points) <= MAX_POINTS:
        return points
    width = -(-2 * len(points) // MAX_POINTS)
    stretches = np.pad(points[:, 1], (0, -len(points) % width), "edge").reshape(-1, width)
    extremes = np.c_[stretches.argmin(axis=1), stretches.argmax(axis=1)] + width * np.arange(len(stretches))[:, None]
    return np.asarray(points[np.sort(np.r_[0, extremes.ravel(), len(points) - 1])])
