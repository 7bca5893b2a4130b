"""The data for the report's interactive Pareto front, on which a click shows a design. explorer.js draws it."""

import json
import tempfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from designopt.driver.case import Case
from designopt.errors import SolverError
from designopt.problem.records import Evaluation
from designopt.report.words import format_value
from designopt.results.stored_run import StoredRun
from designopt.text.keys import Table

MAX_DESIGNS, MAX_VALUES, MAX_FILE_BYTES = 150, 50_000, 30_000  # these keep the page small


def explorer_data(run: StoredRun, case: Case | None) -> Table | None:
    """Return the front's designs, evenly thinned if they are many, and the baseline. Return None without a front."""
    if len(run.problem.objectives) == 1 or not run.best:
        return None
    front = run.best
    max_count = min(MAX_DESIGNS, MAX_VALUES // (len(run.problem.variables) + len(run.problem.output_names)))
    chosen = np.unique(np.linspace(0, len(front) - 1, min(len(front), max_count)).round().astype(int))
    return {
        "objectives": [objective.name for objective in run.problem.objectives],
        "total": len(front),
        "designs": [_design(run, case, front[k], f"front-{k + 1:03}") for k in chosen],
        "baseline": run.baseline and _design(run, case, run.baseline, "baseline"),
    }


def _design(run: StoredRun, case: Case | None, evaluation: Evaluation, stem: str) -> Table:
    """Return one design's values, its outline and its solver's curve, and a file to download: its shape, or JSON."""
    values = {name: evaluation.outputs[name] for name in run.problem.output_names}
    values |= run.problem.used_variables(evaluation.variables)
    design: Table = {
        "title": f"{stem}, " + (f"call {evaluation.number}" if evaluation.number else "imported"),
        "objectives": [evaluation.outputs[objective.name] for objective in run.problem.objectives],
        "values": [(name, format_value(value)) for name, value in values.items()],
        "file": {"name": f"{stem}.json", "text": json.dumps(evaluation.variables, indent=1)},
    }
    if case and case.geometry:
        shape = case.geometry.shape(evaluation.variables)
        design["outline"] = np.round(case.geometry.outline(shape), 5).tolist()
        if case.geometry.formats:
            with tempfile.TemporaryDirectory() as folder, suppress(SolverError):
                path = case.geometry.write(shape, Path(folder) / stem, case.geometry.formats[0])
                if path.stat().st_size < MAX_FILE_BYTES:
                    design["file"] = {"name": path.name, "text": path.read_text("utf-8", "replace")}
    if case and case.solver and run.directory and evaluation.folder:
        with suppress(FileNotFoundError):  # the call's folder was not kept
            if trace := case.solver.trace(run.directory / evaluation.folder):
                design["trace"] = asdict(trace) | {"points": np.round(trace.points, 5).tolist()}
    return design
