"""Earlier results, from a spreadsheet or another run, as named by a case's `[import]` table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from designopt.casefile.design_table import tabled_designs
from designopt.errors import InputError, SolverError, errors_at, join_names, require
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem.records import Evaluation
from designopt.problem.repeats import average
from designopt.study.case import Case
from designopt.study.compatibility import changed_inputs, model_changes
from designopt.study.stored_run import read_history
from designopt.text.keys import parse_dataclass

FAILED_EARLIER = "failed earlier"
MOST_SHOWN = 10


@dataclass(frozen=True)
class _Import:
    files: str | list[str] = field(default_factory=list)


def imported_evaluations(table: Mapping[str, object], case: Case, home: Path, label: str, say: Say) -> list[Evaluation]:
    files = parse_dataclass(_Import, table, f"{label}, [import]").files
    groups: dict[tuple[object, ...], list[Evaluation]] = {}
    for name in [files] if isinstance(files, str) else files:
        path = home / name
        with errors_at(f"{label}, [import]"):
            rows = dict(_from_run(path, case) if path.is_dir() else _from_table(path, case, say))
            require(rows, f"{path} holds no results")
            faults = {place: fault for place, row in rows.items() if (fault := case.problem.why_outside(row.variables))}
            inside = [row for place, row in rows.items() if place not in faults]
            left_out = "".join(f"\n  {place}: {fault}" for place, fault in list(faults.items())[:MOST_SHOWN])
            left_out += f"\n  and {len(faults) - MOST_SHOWN} more" * (len(faults) > MOST_SHOWN)
            require(inside, f"none of the {len(rows)} designs in {path} lies within the variables' bounds:{left_out}")
        known = len(groups)
        for row in inside:
            design = {v.name: v.cast(row.variables[v.name]) for v in case.problem.variables}
            groups.setdefault(tuple(design.values()), []).append(replace(row, variables=design))
        say(f"Read {len(inside)} earlier results from {name}.")
        if failed := [place for place, row in rows.items() if not row.ok and place not in faults]:
            say(f"{len(failed)} of them failed, or lack an output: {join_names(failed, MOST_SHOWN)}")
        if repeated := len(inside) - (len(groups) - known):
            say(f"{repeated} of them repeat a design, for which the mean is taken.")
        if faults:
            say(f"{len(faults)} more lie outside the bounds and are left out:{left_out}")
    merged = (average(good) if (good := [e for e in group if e.ok]) else group[0] for group in groups.values())
    return [_with_measures(row, case) for row in merged]


def _with_measures(row: Evaluation, case: Case) -> Evaluation:
    if not (row.ok and case.geometry):
        return row
    try:
        return replace(row, outputs=row.outputs | case.geometry.measure(case.geometry.shape(row.variables)))
    except SolverError as error:
        return Evaluation(0, row.variables, cause=error.cause)


def _from_run(path: Path, case: Case) -> Iterator[tuple[str, Evaluation]]:
    history = read_history(path)
    model = history.starts[-1]["model"]
    changes = model_changes(model, case.model) if model else []
    require(not changes, f"{path} was solved with other settings ({'; '.join(changes)}). "
            "If its results hold here all the same, import its evaluations.csv.")  # fmt: skip
    for change in changed_inputs(history, case):
        raise InputError(f"{path} was solved with another formula: {change}")
    names = history.problem.variable_names
    require(set(names) == set(case.problem.variable_names), f"{path} has other variables: {join_names(names)}")
    needed = case.solver_outputs
    for k, e in enumerate(history.imported + history.evaluations, start=1):
        for name in needed:
            require(not e.ok or name in e.outputs, f'{path} has no output "{name}"')
        yield (
            f"call {e.number}" if e.number else f"its import {k}",
            Evaluation(
                0, e.variables, {k: v for k, v in e.outputs.items() if k not in history.problem.derived}, e.cause
            ),
        )


def _from_table(path: Path, case: Case, say: Say) -> Iterator[tuple[str, Evaluation]]:
    needed = case.solver_outputs
    for entry, design in tabled_designs(path, case.problem, say, needed):
        outputs = {name: value for name in needed if (value := entry.numbers[name]) is not None}
        has_failed = len(outputs) < len(needed) or entry.words.get("status", "").lower().startswith("fail")
        row = Evaluation(0, design, cause=FAILED_EARLIER) if has_failed else Evaluation(0, design, outputs)
        yield f"line {entry.line}", row
