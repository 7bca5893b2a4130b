"""Reads the earlier results that a case's `[import]` table names, from spreadsheets or from other runs."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from designopt.casefile.design_table import MAX_LISTED, read_result_table
from designopt.driver.case import Case, CaseFile, Import
from designopt.driver.compatibility import changed_solver_inputs, key_changes
from designopt.errors import InputError, SolverError, errors_at, join_names, require
from designopt.problem import Problem
from designopt.problem.records import NO_CALL, Evaluation, Key, all_outputs, design_key
from designopt.problem.repeats import average
from designopt.results.stored_run import StoredRun
from designopt.storage.digests import digest_of
from designopt.storage.fingerprint import Fingerprint, edited_names
from designopt.storage.history import History
from designopt.text.keys import Table, parse_dataclass, parse_value
from designopt.text.status_words import Status

logger = logging.getLogger(__name__)

Rows = dict[str, Evaluation]  # by their place in the source, such as "line 7" or "call 12"


@dataclass(frozen=True)
class _ImportTable:
    """The keys of `[import]`."""

    files: str | list[str] = field(default_factory=list)
    status: dict[str, str] = field(default_factory=dict)  # what the words of a table mean for their rows


def read_imports(case: Case, file: CaseFile, earlier: History | None) -> list[Import] | None:
    """Return the imported designs within the bounds, or None without `[import]`. The case may resume an `earlier` run.

    Results of the same design are averaged, if they come from the same solver. Otherwise the later file's count.
    """
    if "import" not in file.tables:
        return None
    place = f"{file.name}, [import]"
    sources: dict[str, tuple[dict[str, str], dict[Key, list[Evaluation]]]] = {}  # by the hash of the solver's digests
    meanings = _status_meanings(file.tables, place)
    for name in _file_names(file.tables, place):
        path = file.home / name
        with errors_at(place):
            is_run = path.is_dir()
            rows, digests = _rows_of_run(path, case) if is_run else (_rows_of_table(path, case, meanings, earlier), {})
            require(rows, f"{path} holds no results")
            inside, outside = _split_by_bounds(rows, case)
            require(inside, f"none of the {len(rows)} designs in {path} lies within the variables' bounds:{outside}")
        is_current = not edited_names(digests, case.fingerprint.digests)
        _, groups = sources.setdefault("" if is_current else digest_of(digests), (digests, {}))
        _add_rows(groups, inside, case, name)
        if outside:
            logger.info(f"{len(rows) - len(inside)} more lie outside the bounds and are left out:{outside}")
    imports, later = [], set[Key]()
    for digests, groups in reversed(sources.values()):
        imports.append(Import([_merge(group, case) for key, group in groups.items() if key not in later], digests))
        later |= set(groups)
    return imports[::-1]


def _file_names(tables: Table, place: str) -> list[str]:
    """Return the files that a case's tables import."""
    files = parse_dataclass(_ImportTable, tables.get("import", {}), place).files
    return [files] if isinstance(files, str) else files


def _status_meanings(tables: Table, place: str) -> dict[str, Status]:
    """Return the status that the user gives to each word, by the word in lower case."""
    given = parse_dataclass(_ImportTable, tables["import"], place).status
    return {
        word.strip().casefold(): Status(parse_value(Literal["ok", "failed", "omit"], meaning, f"{place} status.{word}"))
        for word, meaning in given.items()
    }


def _add_rows(groups: dict[Key, list[Evaluation]], rows: Rows, case: Case, name: str) -> None:
    """Add the rows of the file `name` to the groups of their designs, and tell the user what was read."""
    n_designs = len(groups)
    for row in rows.values():
        design = case.problem.cast(row.variables)
        groups.setdefault(design_key(design), []).append(replace(row, variables=design))
    logger.info(f"Read {len(rows)} earlier results from {name}.")
    if failed := [where for where, row in rows.items() if row.has_failed]:
        logger.info(f"{len(failed)} of them failed, or lack an output: {join_names(failed, MAX_LISTED)}")
    if repeated := len(rows) - (len(groups) - n_designs):
        logger.info(f"{repeated} of them repeat a design, for which the mean is taken.")


def _split_by_bounds(rows: Rows, case: Case) -> tuple[Rows, str]:
    """Return the rows within the bounds, and lines of a message about the others. One between steps trains models."""
    problem = replace(case.problem, variables=[replace(v, step=0.0, when={}) for v in case.problem.variables])
    designs = {where: case.problem.hold_unused(row.variables) for where, row in rows.items()}
    reasons = {where: reason for where, design in designs.items() if (reason := problem.why_outside(design))}
    lines = "".join(f"\n  {where}: {reason}" for where, reason in list(reasons.items())[:MAX_LISTED])
    more = f"\n  and {len(reasons) - MAX_LISTED} more" if len(reasons) > MAX_LISTED else ""
    return {where: row for where, row in rows.items() if where not in reasons}, lines + more


def _merge(group: list[Evaluation], case: Case) -> Evaluation:
    """Return the mean of one design's rows with the geometry's measures, or a failure if it has no result or shape."""
    row = average(good) if (good := [e for e in group if e.ok]) else group[0]
    if row.has_failed or not case.geometry:
        return row
    try:
        return replace(row, outputs=row.outputs | case.geometry.measure(case.geometry.shape(row.variables)))
    except SolverError as error:
        return Evaluation(NO_CALL, row.variables, cause=error.cause)


def _rows_of_run(path: Path, case: Case) -> tuple[Rows, dict[str, str]]:
    """Return another run's results without its formulas and misfits, and its solver's digests.

    Raise InputError if they cannot hold for this case. If only the solver's files differ, the driver checks them.
    """
    run = StoredRun.read(path)
    fingerprint = Fingerprint.of_start(run.history.starts[-1])  # a run from Python has no keys
    if fingerprint.keys and (changes := key_changes(fingerprint.keys, case.defining_keys)):
        advice = "If its results hold here all the same, import its evaluations.csv."
        raise InputError(f"{path} was solved with other settings ({'; '.join(changes)}). {advice}")
    if changes := changed_solver_inputs(run.history, case):
        raise InputError(f"{path} was solved with another formula: {changes[0]}")
    names = run.problem.variable_names
    require(set(names) == set(case.problem.variable_names), f"{path} has other variables: {join_names(names)}")
    needed, rows = case.solver_outputs, {}
    raws = run.history.raw_imports + [run.history.raw_results[e.number] for e in run.evaluations]
    formulas = run.problem.derived
    for k, (e, raw) in enumerate(zip(run.imported + run.evaluations, raws, strict=True), start=1):
        for name in needed:
            require(not e.ok or name in all_outputs(e), f'{path} has no output "{name}"')
        outputs = {name: value for name, value in e.outputs.items() if name in raw.outputs and name not in formulas}
        curves = {name: curve for name, curve in e.curves.items() if name in raw.curves and name not in formulas}
        place = f"its import {k}" if e.is_imported else f"call {e.number}"
        if not e.is_stale:
            kind = e.kind if e.is_skipped else None
            gradients = {name: each for name, each in e.gradients.items() if name in outputs or name in curves}
            rows[place] = Evaluation(
                NO_CALL, e.variables, outputs, e.cause, kind=kind, curves=curves, gradients=gradients
            )
    return rows, fingerprint.digests


def _rows_of_table(path: Path, case: Case, meanings: dict[str, Status], earlier: History | None) -> Rows:
    """Return a spreadsheet's finished runs. A row has failed if it lacks an output, or says so."""
    require(
        not case.problem.measured, f"{path} is a table, which holds no curves for [measured]. Import a run instead."
    )
    needed, rows = case.solver_outputs, {}
    changed = _changed_fixed_values(path, case.problem, earlier) if earlier else {}
    other_outputs = [*((case.solver and case.solver.provides) or ()), *case.task.a_priori_outputs]
    for entry, design, is_ok in read_result_table(path, case.problem, needed, other_outputs, meanings):
        if name := next((name for name in changed if name not in {*entry.numbers, *entry.words}), None):
            change = f"Its rows were imported with {name} = {changed[name]!r}, and it is now {design[name]!r}"
            raise InputError(f"{path} has no column {name}. {change}. Add that column, or set files = [].")
        outputs = {name: value for name in needed if is_ok and (value := entry.numbers[name]) is not None}
        rows[f"line {entry.line}"] = Evaluation(NO_CALL, design, outputs, cause="" if is_ok else "failed earlier")
    return rows


def _changed_fixed_values(path: Path, problem: Problem, earlier: History) -> dict[str, object]:
    """Return the fixed variables that had another value when the run first imported this table, with that value."""
    for start in (start for start in earlier.starts if start["source"]):
        if path.name in (Path(name).name for name in _file_names(start["source"]["tables"], "[import]")):
            old = {v.name: v.start for v in Problem.from_record(start["problem"]).variables}
            then = {v: old.get(v.name, v.earlier) for v in problem.variables if v.lower == v.upper}
            return {v.name: value for v, value in then.items() if value not in (None, v.start)}
    return {}
