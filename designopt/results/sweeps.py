"""The results of sweeps, and sweep.json, in which each is stored.

A sweep varies one variable or solver key about a few designs. Its results are kept beside the run's own, and are never
candidates for the best design.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from designopt.results.stored_run import StoredRun
from designopt.results.terms import read_terms
from designopt.storage.migrations import rename_fields
from designopt.storage.saving import replace_file
from designopt.system.layout import SWEEPS

FILE_NAME = "sweep.json"
SKIPPED = "skipped"


@dataclass(frozen=True)
class Step:
    """The result at one swept value."""

    value: Any
    outputs: dict[str, float]
    status: str  # ok, infeasible, failed, or skipped if the design would break a constraint that needs no solver
    cause: str = ""  # of a failure


@dataclass(frozen=True)
class Curve:
    """The results about one design."""

    caption: str  # such as "baseline" or "best"
    call: int  # the design's call number in its run
    nominal: Any  # the design's own value of the swept variable, or None for a solver key
    steps: list[Step]


@dataclass(frozen=True)
class OffDesignPlot:
    """How to draw and assess the sweep with which a run ends, if its solver offers an `off_design_range`."""

    x: str  # the output, or the swept key, on each axis
    y: str
    cost: str  # the output that gets worse away from the design points
    design_points: dict[str, float]  # the swept key's value at each operating point
    neighbours: list[float]  # two values just outside the design points, at which the cost is checked


@dataclass(frozen=True)
class Sweep:
    """A curve for each design."""

    name: str  # of what was swept, as the user gave it
    label: str  # the settings that differ from the case's
    outputs: list[str]  # the objectives and constraints, and then the other outputs
    n_problem_outputs: int  # the number of objectives and constraints among them
    curves: list[Curve]
    off_design: OffDesignPlot | None = None  # None for a sweep that the user asked for
    outdated: str = ""  # why the sweep no longer applies to the run

    def rows(self, missing: object) -> list[dict[str, Any]]:
        """Return a row for each step: "design", the swept value, each output or else `missing`, and "status"."""
        return [
            {"design": curve.caption, self.name: step.value}
            | {name: step.outputs.get(name, missing) for name in self.outputs}
            | {"status": step.status}
            for curve in self.curves
            for step in curve.steps
        ]


def write_sweep(sweep: Sweep, folder: Path) -> None:
    """Store a sweep in the folder in which its calls were made."""
    replace_file(folder / FILE_NAME, json.dumps(asdict(sweep)))


def read_sweeps(run: StoredRun, off_design: bool = False) -> list[Sweep]:
    """Return the sweeps that the user asked for, or else the off-design ones. Each is marked if it is outdated."""
    sweeps = []
    for path in sorted((run.directory / SWEEPS).glob(f"*/{FILE_NAME}")) if run.directory else []:
        record = rename_fields(json.loads(path.read_bytes()))
        if bool(record["off_design"]) != off_design:
            continue
        calls = {curve["caption"]: curve["call"] for curve in record["curves"]}
        terms, shown = read_terms(run, path.parent, calls), run.designs_to_show()
        # A sweep of a case's baseline, or of a shape from a file, is not about the run's best designs.
        designs = shown if any(calls.values()) or set(calls) & set(shown) - {"baseline"} else {}
        record["outdated"] = terms.why_outdated(run.problem, designs, all_formulas=True)
        for curve in record["curves"]:
            curve["steps"] = [Step(**step) for step in curve["steps"]]
        record["curves"] = [Curve(**rename_fields(curve)) for curve in record["curves"]]
        record["off_design"] = record["off_design"] and OffDesignPlot(**rename_fields(record["off_design"]))
        sweeps.append(Sweep(**record))
    return sweeps
