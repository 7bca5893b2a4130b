"""One variable over a range, through a few designs."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem import Design, Evaluation
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import design_key
from designopt.study.aside import folder_name, outcome, solve_aside
from designopt.study.case import Case
from designopt.study.digests import solver_digests
from designopt.study.loop import Watching, unwatched
from designopt.study.saving import replace_file

FOLDER, FILE_NAME = "sweeps", "sweep.json"
SKIPPED = "skipped"


@dataclass(frozen=True)
class Step:
    value: Any
    outputs: dict[str, float]
    status: str  # ok, infeasible, failed, or skipped if it would break a limit that needs no solver
    cause: str = ""


@dataclass(frozen=True)
class Curve:
    caption: str
    call: int  # the design's, in its run
    own: Any  # the design's own value of what is swept, if it has one
    steps: list[Step]


@dataclass(frozen=True)
class Polar:
    """What makes a sweep a picture of the designs away from their own conditions."""

    across: str
    up: str
    cost: str
    marks: dict[str, float]  # the design points, by name
    beside: list[float]  # just outside them


@dataclass(frozen=True)
class Sweep:
    name: str
    label: str  # what differs from the case
    outputs: list[str]  # the problem's, and then the others
    n_stated: int  # of those, the problem's
    curves: list[Curve]
    polar: Polar | None = None


def sweep_folder(directory: Path, case: Case, name: str, more: object) -> Path:
    problem = case.problem
    given = {name: problem.derived[name] for name in case.task.a_priori_outputs if name in problem.derived}
    meaning = [name, case.model, solver_digests(case), problem.variable_names, given, more]
    return directory / FOLDER / folder_name(re.sub(r"[^\w.]+", "-", name, flags=re.ASCII)[:40], meaning)


def solve_curves(
    case: Case,
    folder: Path,
    designs: Mapping[str, Evaluation],
    name: str,
    values: Sequence[Any],
    known: Sequence[Evaluation],
    say: Say,
    watching: Watching = unwatched,
) -> list[Curve]:
    """`known` are results that hold for this case, and so need no call."""

    def moved(design: Evaluation, value: Any) -> Design:
        return design.variables | {name: value}

    def is_allowed(design: Evaluation, value: Any) -> bool:
        task = case.task
        return case.shape is not None or task.a_priori.admits(task.space.point(moved(design, value)))

    # From the middle outwards: a solver fails at the ends, and many failures in a row end the work.
    order = sorted(range(len(values)), key=lambda k: abs(2 * k - len(values)))
    wanted = [moved(e, values[k]) for k in order for e in designs.values() if is_allowed(e, values[k])]
    calls = {e.key: [e] for e in known}
    calls |= solve_aside(
        replace(case, forgives=True),
        folder,
        [design for design in wanted if design_key(design) not in calls],
        say,
        watching,
    )
    allowed, judge = set(map(design_key, wanted)), Incumbents(case.problem)

    def step(design: Design) -> Step:
        if design_key(design) not in allowed:
            return Step(design[name], {}, SKIPPED)
        result = outcome(calls.get(design_key(design), []), design)
        is_feasible = result.ok and (case.shape is not None or judge.is_feasible(replace(result, outside="")))
        status = "ok" if is_feasible else "infeasible" if result.ok else "failed"
        return Step(design[name], result.outputs, status, result.cause)

    return [
        Curve(caption, e.number, e.variables.get(name), [step(moved(e, value)) for value in values])
        for caption, e in designs.items()
    ]


def store_sweep(
    folder: Path, case: Case, name: str, label: str, curves: list[Curve], polar: Polar | None = None
) -> Sweep:
    found = dict.fromkeys(output for curve in curves for step in curve.steps for output in step.outputs)
    stated = [output for output in case.problem.output_names if output in found or not found]
    others = [output for output in found if output not in (*stated, name, "design", "status")]
    sweep = Sweep(name, label, stated + others, len(stated), curves, polar)
    replace_file(folder / FILE_NAME, json.dumps(asdict(sweep)))
    return sweep


def stored_sweeps(directory: Path, polars: bool = False) -> list[Sweep]:
    sweeps = []
    for path in sorted((directory / FOLDER).glob(f"*/{FILE_NAME}")):
        record = json.loads(path.read_bytes())
        curves = [Curve(**c | {"steps": [Step(**step) for step in c["steps"]]}) for c in record["curves"]]
        sweeps.append(Sweep(**record | {"curves": curves, "polar": record["polar"] and Polar(**record["polar"])}))
    return [sweep for sweep in sweeps if bool(sweep.polar) == polars]
