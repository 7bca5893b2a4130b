"""The data behind the report's front, on which a click shows a design."""

import json
import tempfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from designopt.casefile.stored import StoredCase
from designopt.problem.records import Evaluation
from designopt.report.words import shown
from designopt.study.stored_run import StoredRun
from designopt.text.keys import Table

MOST_DESIGNS = 150


def explorer_data(run: StoredRun, case: StoredCase | None) -> Table | None:
    if len(run.problem.objectives) == 1 or not run.best:
        return None
    front = run.best
    most = min(MOST_DESIGNS, 50_000 // (len(run.problem.variables) + len(run.problem.output_names)))
    chosen = np.unique(np.linspace(0, len(front) - 1, min(len(front), most)).round().astype(int))
    return {
        "objectives": [objective.name for objective in run.problem.objectives],
        "total": len(front),
        "designs": [_design(run, case, front[k], f"front-{k + 1:03}") for k in chosen],
        "baseline": run.baseline and _design(run, case, run.baseline, "baseline"),
    }


def _design(run: StoredRun, case: StoredCase | None, evaluation: Evaluation, stem: str) -> Table:
    values = [(name, evaluation.outputs[name]) for name in run.problem.output_names] + list(
        evaluation.variables.items()
    )
    design: Table = {
        "title": f"{stem}, " + (f"call {evaluation.number}" if evaluation.number else "imported"),
        "objectives": [evaluation.outputs[objective.name] for objective in run.problem.objectives],
        "values": [(name, shown(value)) for name, value in values],
        "file": {"name": f"{stem}.json", "text": json.dumps(evaluation.variables, indent=1)},
    }
    if case and case.geometry:
        shape = case.geometry.shape(evaluation.variables)
        design["outline"] = np.round(case.geometry.outline(shape), 5).tolist()
        for format in case.geometry.formats[:1]:
            with tempfile.TemporaryDirectory() as folder:
                path = case.geometry.write(shape, Path(folder) / stem, format)
                if path.stat().st_size < 30_000:
                    design["file"] = {"name": path.name, "text": path.read_text("utf-8", "replace")}
    with suppress(FileNotFoundError):  # the call's folder was not kept
        if (
            case
            and run.directory
            and evaluation.folder
            and (trace := case.solver.trace(run.directory / evaluation.folder))
        ):
            design["trace"] = asdict(trace) | {"points": np.round(trace.points, 5).tolist()}
    return design
