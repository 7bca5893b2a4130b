"""Checks that stored results still mean the same under a changed case, before a run resumes or imports them.

Bounds, objectives, constraints and formulas of outputs may all change. The *defining keys* may not: those are the
solver's and the geometry's keys that decide a design's outputs. The journal stores them by table, as "model".
"""

import json
from collections.abc import Collection, Iterator
from copy import deepcopy
from dataclasses import replace
from itertools import product
from math import isclose, nan
from pathlib import Path

from designopt.driver.case import Case
from designopt.driver.remeasure import changed_measuring_keys
from designopt.driver.retries import MAX_SHORT_CURVES_AT_FIRST
from designopt.errors import FailureKind, InputError, suggest
from designopt.evaluation.points import OperatingPoints
from designopt.plugins import measure_function
from designopt.problem import Problem
from designopt.problem.computed import with_computed_outputs, with_joined_curves
from designopt.problem.records import all_outputs
from designopt.storage.fingerprint import edited_names
from designopt.storage.history import History
from designopt.text.keys import Table

RESULT_FILES = "result_files"  # this resolved key matters only to resuming: stored results have their names


def require_same_case(history: History, case: Case, directory: Path | None) -> None:
    """Raise InputError with a list of the `forbidden_changes`, if there are any, or if no call could succeed."""
    if changes := forbidden_changes(history, case):
        listed = "".join(f"\n  {change}" for change in changes[:20])
        listed += _advice(history.starts[-1]["model"], case.defining_keys)
        advice = "Undo these changes, or choose another directory"
        raise InputError(f"{directory} holds a run of another case. {advice}:{listed}")
    if reason := _why_beyond_all_curves(history, case):
        advice = "If you have mended the solver in a file that is not watched, choose another directory."
        raise InputError(f"no curve in {directory} suits the new measurements: {reason} No call was made. {advice}")


def _why_beyond_all_curves(history: History, case: Case) -> str:
    """Return why new measurements fit no stored curve, if the solver is unedited and so would give more such, or ""."""
    if not history.starts or case.problem.measured == history.problem.measured:
        return ""
    solved = [history.raw_results[e.number] for e in history.evaluations if e.ok and not e.is_stale]
    is_edited = edited_names(history.digests[history.version], case.fingerprint.digests)
    if is_edited or len(solved) < MAX_SHORT_CURVES_AT_FIRST:
        return ""
    details = set()
    for raw in solved:
        result = with_computed_outputs(replace(raw, variables=case.problem.baseline() | raw.variables), case.problem)
        details.add(result.detail if result.kind in (FailureKind.SHORT_CURVE, FailureKind.MISMATCH) else "")
        if "" in details or len(details) > 1:  # the design may decide how far a curve reaches
            return ""
    return details.pop()


def forbidden_changes(history: History, case: Case) -> list[str]:
    """Return a message for each change that forbids resuming. Until a call succeeds, anything may change."""
    if not history.has_results:
        return []
    old_keys = history.starts[-1]["model"]
    new_variables = set(case.problem.variable_names) - set(history.problem.variable_names)
    changes = _variable_changes(history.problem, case.problem) + key_changes(
        old_keys, case.defining_keys, new_variables
    )
    old, new = (keys.get("solver", {}).get(RESULT_FILES) for keys in (old_keys, case.defining_keys))
    if old and new:
        changes += _differences(old, new, "the outputs that are read by position from", "absent")
    return changes + changed_solver_inputs(history, case) + _missing_outputs(history, case)


def _advice(old_keys: Table, new_keys: Table) -> str:
    """Return an explanation of a changed key that the user did not type, or "" if there is none."""
    old, new = old_keys.get("solver", {}), new_keys.get("solver", {})
    if old_keys.get("geometry", {}).get("roles") != new_keys.get("geometry", {}).get("roles"):
        return (
            "\nOther boundaries are now found to be symmetric or periodic, so the same variables give other shapes. "
            "`designopt evaluate` lists them. The stored run still opens and exports."
        )
    if "order" in old and old["order"] != new.get("order", old["order"]):
        return (
            "\nThe variables now stand in params.in as Dakota lists them. If your driver reads them by their labels, "
            "or was written for the stored order, its results hold. Then add to [solver]:\n"
            f"  order = {json.dumps(old['order'], ensure_ascii=False)}"
        )
    if set(new.get("varied", ())) - set(old.get("varied", ())):
        return "\nThe stored results were solved without these variables reaching the solver's keys of the same names."
    return ""


def _variable_changes(old_problem: Problem, new_problem: Problem) -> list[str]:
    """Return a message for each variable that was removed, or added without its earlier value, and for a new order."""
    old, new = old_problem.variable_names, new_problem.variable_names
    found = [f"the variable {name} is gone. To hold it still, give it one value" for name in old if name not in new]
    added = [v.name for v in new_problem.variables if v.name not in old and v.earlier is None]
    found += [f"the variable {name} is new. Say what value it had in the stored calls: earlier = ..." for name in added]
    if [name for name in old if name in new] != [name for name in new if name in old]:
        found.append("the variables are in another order")
    return found


def _missing_outputs(history: History, case: Case) -> list[str]:
    """Return a message for each output that the case needs and that some stored result lacks."""
    points = list(case.solver.solvers) if isinstance(case.solver, OperatingPoints) else []
    stored = [e for e in [*history.raw_imports, *history.raw_results.values()] if e.ok]
    solved = [all_outputs(with_joined_curves(e, case.problem, points)) for e in stored]
    remeasured = case.task.a_priori_outputs if case.geometry else ()  # by the driver
    missing = [name for name in case.problem.solver_outputs(remeasured) if any(name not in each for each in solved)]
    return [f'the stored evaluations have no output "{name}". {suggest(name, solved[0])}' for name in missing]


def changed_solver_inputs(history: History, case: Case) -> list[str]:
    """Return a message for each formula that the solver was given, and that now has other values at stored designs."""
    old, new = history.problem, case.problem
    reads = case.solver.reads if case.solver else None  # None if the solver may read anything
    solved = [e for e in history.imported + history.evaluations if e.ok][-100:]
    measures = set(case.task.a_priori_outputs) - set(new.derived)
    given = old.formulas.computable_from({*old.variable_names, *measures})
    earlier = {v.name: v.earlier for v in new.variables if v.earlier is not None}

    measure = measure_function(case.geometry if changed_measuring_keys(case, history.starts[-1]) else None)

    def is_unchanged(name: str) -> bool:
        known = [earlier | e.outputs | e.variables for e in solved]
        pairs = ((new.formulas.values({**each, **measure(each)}), old.formulas.values(each)) for each in known)
        return all(
            isclose(now.get(name, nan), then.get(name, nan), rel_tol=1e-12, abs_tol=1e-15) for now, then in pairs
        )

    def change(name: str) -> str:
        before, now = old.derived[name], new.derived[name]
        return "its inputs have changed" if before == now else f"was {before}, is now {now}"

    return [
        f"[derived] {name}: {change(name)}, and the solver was given it. "
        "If the solver does not use it, give the new formula a new name"
        for name in given
        if name in new.derived and (reads is None or name in reads) and not is_unchanged(name)
    ]


def changed_ranges(old: Problem, new: Problem) -> list[str]:
    """Return a message for each variable whose allowed values have changed."""
    return list(_differences(_ranges(old), _ranges(new), "variable", "absent"))


def key_changes(old: Table, new: Table, new_variables: Collection[str] = ()) -> list[str]:
    """Return a message for each key in which two sets of defining keys differ.

    Two of a solver's entries need care. "order" is the order of the variables in a positional input file, which may
    grow at its end. "varied" lists the variables that set the solver's keys of the same names, whose own values then
    have no effect. It may gain `new_variables`, because the user has given the values that those had before.
    """
    old, new = deepcopy(old), deepcopy(new)
    before, now = old.get("solver", {}), new.get("solver", {})
    for table in (before, now):
        table.pop(RESULT_FILES, None)
    if "order" in before and now.get("order", [])[: len(before["order"])] == before["order"]:
        now["order"] = before["order"]
    varied = set(now.get("varied", []))
    if added := varied & set(new_variables):
        before["varied"] = sorted([*before.get("varied", []), *added])
    for table, name in product((before, now), varied & set(before.get("varied", []))):
        table.pop(name.lower(), None)
    tables = sorted({*old, *new})
    return [line for t in tables for line in _differences(old.get(t, {}), new.get(t, {}), f"[{t}]", "the default")]


def _ranges(problem: Problem) -> dict[str, str]:
    return {v.name: v.range_in_words + (f" in {v.permutation}" if v.permutation else "") for v in problem.variables}


def _differences(old: Table, new: Table, label: str, unset: str) -> Iterator[str]:
    """Yield a message for each key whose value differs. `unset` stands for the value of a missing key."""
    for key in {**old, **new}:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from _differences(old[key], new[key], f"{label} {key}", "absent")
        elif old.get(key) != new.get(key):
            yield f"{label} {key}: was {old.get(key, unset)}, is now {new.get(key, unset)}"
