"""Whether stored evaluations still mean the same under a changed case."""

import json
from collections.abc import Collection, Iterator
from copy import deepcopy
from itertools import product
from math import isclose, nan
from pathlib import Path

from designopt.errors import InputError, suggest
from designopt.problem import Problem
from designopt.study.case import Case
from designopt.study.history import History
from designopt.text.keys import Table


def require_same_case(history: History, case: Case, directory: Path | None) -> None:
    if history.starts and (changes := _obstacles(history, case)):
        listed = "".join(f"\n  {change}" for change in changes[:20]) + _advice(history.starts[-1]["model"], case.model)
        raise InputError(
            f"{directory} holds a run of another case. Undo these changes, or choose another directory:{listed}"
        )


def _advice(old_model: Table, new_model: Table) -> str:
    old, new = old_model.get("solver", {}), new_model.get("solver", {})
    if "order" in old and old["order"] != new.get("order", old["order"]):
        return (
            "\nThe variables now stand in params.in as Dakota lists them. If your driver reads them by their labels, "
            "or was written for the stored order, its results hold. Then add to [solver]:\n"
            f"  order = {json.dumps(old['order'], ensure_ascii=False)}"
        )
    if set(new.get("varied", ())) - set(old.get("varied", ())):
        return "\nThe stored results were solved without these variables reaching the solver's keys of the same names."
    return ""


def _obstacles(history: History, case: Case) -> list[str]:
    """What forbids going on. Bounds, objectives, limits and formulas of outputs may all change."""
    if not history.has_results:  # the user is mending a solver that never worked
        return []
    old, new = history.problem.variable_names, case.problem.variable_names
    found = [f"the variable {name} is gone. To hold it still, give it one value" for name in old if name not in new]
    for variable in (v for v in case.problem.variables if v.name not in old and v.earlier is None):
        found.append(f"the variable {variable.name} is new. Say what value it had in the stored calls: earlier = ...")
    if [name for name in old if name in new] != [name for name in new if name in old]:
        found.append("the variables are in another order")
    newly_known = {v.name for v in case.problem.variables if v.name not in old}
    found += model_changes(history.starts[-1]["model"], case.model, newly_known) + changed_inputs(history, case)
    solved = [e for e in [*history.stored_imports, *history.stored.values()] if e.ok]
    measured = case.task.a_priori_outputs if case.geometry and case.geometry.is_quick else ()  # again, on resuming
    for name in case.problem.solver_outputs(measured):
        if any(name not in evaluation.outputs for evaluation in solved):
            found.append(f'the stored evaluations have no output "{name}". {suggest(name, solved[0].outputs)}')
    return found


def changed_inputs(history: History, case: Case) -> list[str]:
    """Formulas that the solver was given, and may have used, but that now have other values."""
    old, new, reads = history.problem, case.problem, case.solver.reads if case.solver else None
    solved = [e for e in history.imported + history.evaluations if e.ok][-100:]
    given = old.formulas.computable_from({*old.variable_names, *(set(case.task.a_priori_outputs) - set(new.derived))})
    earlier = {v.name: v.earlier for v in new.variables if v.earlier is not None}
    found = []
    for name in (name for name in given if name in new.derived and (reads is None or name in reads)):
        pairs = (
            (new.formulas.values(earlier | e.outputs | e.variables).get(name, nan), e.outputs.get(name, nan))
            for e in solved
        )
        if not all(isclose(now, then, rel_tol=1e-12, abs_tol=1e-15) for now, then in pairs):
            found.append(f"[derived] {name}: was {old.derived[name]}, is now {new.derived[name]}, and the solver "
                         "was given it. If the solver does not use it, give the new formula a new name")  # fmt: skip
    return found


def changed_ranges(old: Problem, new: Problem) -> list[str]:
    return list(_changes(_variables(old), _variables(new), "variable"))


def model_changes(old: Table, new: Table, newly_varied: Collection[str] = ()) -> list[str]:
    """A model holds the settings that decide a design's outputs. A key that has become a variable is no longer one."""
    old, new = deepcopy(old), deepcopy(new)
    before, now = old.get("solver", {}), new.get("solver", {})
    if "order" in before and now.get("order", [])[: len(before["order"])] == before["order"]:
        now["order"] = before["order"]  # more names at the end move none
    if "varied" in now:
        for name in set(now["varied"]) & set(newly_varied):
            before["varied"] = sorted([*before.get("varied", []), name])
        for table, name in product((before, now), set(now["varied"]) & set(before.get("varied", []))):
            table.pop(name.lower(), None)
    tables = sorted({*old, *new})
    return [line for t in tables for line in _changes(old.get(t, {}), new.get(t, {}), f"[{t}]", "the default")]


def _variables(problem: Problem) -> dict[str, str]:
    return {v.name: v.range_in_words + f" in {v.permutation}" * bool(v.permutation) for v in problem.variables}


def _changes(old: Table, new: Table, label: str, unset: str = "absent") -> Iterator[str]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield f"{label} {key}: was {old.get(key, unset)}, is now {new.get(key, unset)}"
