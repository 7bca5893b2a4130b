"""Reads the earlier results that a case's `[import]` table names, from spreadsheets or from other runs."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

from designopt.casefile.design_table import read_design_table
from designopt.driver.case import Case, CaseFile
from designopt.driver.compatibility import changed_solver_inputs, key_changes
from designopt.errors import InputError, SolverError, errors_at, join_names, require
from designopt.problem.records import NO_CALL, Evaluation, Key, design_key
from designopt.problem.repeats import average
from designopt.results.stored_run import StoredRun
from designopt.text.keys import parse_dataclass

logger = logging.getLogger(__name__)

MAX_LISTED = 10  # rows in a message

Rows = dict[str, Evaluation]  # by their place in the source, such as "line 7" or "call 12"


@dataclass(frozen=True)
class _ImportTable:
    """The keys of `[import]`."""

    files: str | list[str] = field(default_factory=list)


def read_imports(case: Case, file: CaseFile) -> list[Evaluation]:
    """Return one evaluation for each imported design within the bounds. Results of the same design are averaged."""
    place = f"{file.name}, [import]"
    files = parse_dataclass(_ImportTable, file.tables.get("import", {}), place).files
    groups: dict[Key, list[Evaluation]] = {}
    for name in [files] if isinstance(files, str) else files:
        path = file.home / name
        with errors_at(place):
            rows = _rows_of_run(path, case) if path.is_dir() else _rows_of_table(path, case)
            require(rows, f"{path} holds no results")
            inside, outside = _split_by_bounds(rows, case)
            require(inside, f"none of the {len(rows)} designs in {path} lies within the variables' bounds:{outside}")
        n_designs = len(groups)
        for row in inside.values():
            design = {v.name: v.cast(row.variables[v.name]) for v in case.problem.variables}
            groups.setdefault(design_key(design), []).append(replace(row, variables=design))
        logger.info(f"Read {len(inside)} earlier results from {name}.")
        if failed := [where for where, row in inside.items() if not row.ok]:
            logger.info(f"{len(failed)} of them failed, or lack an output: {join_names(failed, MAX_LISTED)}")
        if repeated := len(inside) - (len(groups) - n_designs):
            logger.info(f"{repeated} of them repeat a design, for which the mean is taken.")
        if outside:
            logger.info(f"{len(rows) - len(inside)} more lie outside the bounds and are left out:{outside}")
    merged = (average(good) if (good := [e for e in group if e.ok]) else group[0] for group in groups.values())
    return [_with_measures(row, case) for row in merged]


def _split_by_bounds(rows: Rows, case: Case) -> tuple[Rows, str]:
    """Return the rows within the variables' bounds, and lines of a message about the others."""
    reasons = {where: reason for where, row in rows.items() if (reason := case.problem.why_outside(row.variables))}
    lines = "".join(f"\n  {where}: {reason}" for where, reason in list(reasons.items())[:MAX_LISTED])
    more = f"\n  and {len(reasons) - MAX_LISTED} more" if len(reasons) > MAX_LISTED else ""
    return {where: row for where, row in rows.items() if where not in reasons}, lines + more


def _with_measures(row: Evaluation, case: Case) -> Evaluation:
    """Return the result with the geometry's measures among its outputs, or as failed if it has no valid shape."""
    if not (row.ok and case.geometry):
        return row
    try:
        return replace(row, outputs=row.outputs | case.geometry.measure(case.geometry.shape(row.variables)))
    except SolverError as error:
        return Evaluation(NO_CALL, row.variables, cause=error.cause)


def _rows_of_run(path: Path, case: Case) -> Rows:
    """Return another run's results, without its formulas. Raise InputError if they do not hold for this case."""
    run = StoredRun.read(path)
    defining_keys = run.history.starts[-1]["model"]  # empty for a run from Python
    if defining_keys and (changes := key_changes(defining_keys, case.defining_keys)):
        advice = "If its results hold here all the same, import its evaluations.csv."
        raise InputError(f"{path} was solved with other settings ({'; '.join(changes)}). {advice}")
    if changes := changed_solver_inputs(run.history, case):
        raise InputError(f"{path} was solved with another formula: {changes[0]}")
    names = run.problem.variable_names
    require(set(names) == set(case.problem.variable_names), f"{path} has other variables: {join_names(names)}")
    needed, rows = case.solver_outputs, {}
    for k, e in enumerate(run.imported + run.evaluations, start=1):
        for name in needed:
            require(not e.ok or name in e.outputs, f'{path} has no output "{name}"')
        outputs = {name: value for name, value in e.outputs.items() if name not in run.problem.derived}
        place = f"its import {k}" if e.is_imported else f"call {e.number}"
        rows[place] = Evaluation(NO_CALL, e.variables, outputs, e.cause)
    return rows


def _rows_of_table(path: Path, case: Case) -> Rows:
    """Return a spreadsheet's results. A row has failed if it lacks an output, or if its status says so."""
    needed, rows = case.solver_outputs, {}
    for entry, design in read_design_table(path, case.problem, needed):
        outputs = {name: value for name in needed if (value := entry.numbers[name]) is not None}
        has_failed = len(outputs) < len(needed) or entry.words.get("status", "").lower().startswith("fail")
        failure = Evaluation(NO_CALL, design, cause="failed earlier")
        rows[f"line {entry.line}"] = failure if has_failed else Evaluation(NO_CALL, design, outputs)
    return rows
