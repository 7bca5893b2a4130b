"""Whether stored evaluations still mean the same under a changed case."""

import json
from collections.abc import Iterator
from pathlib import Path

from designopt.errors import InputError, choices
from designopt.problem import Problem
from designopt.study.case import Case
from designopt.study.history import History
from designopt.text.keys import Table


def require_same_case(history: History, case: Case, directory: Path | None) -> None:
    if history.starts and (changes := _differences(history, case.problem, case.model)):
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


def _differences(history: History, problem: Problem, model: Table) -> list[str]:
    """What forbids resuming. `model` holds the settings that decide a design's outputs."""
    found = list(_changes(_variables(history.problem), _variables(problem), "variable"))
    if not found and history.problem.variable_names != problem.variable_names:
        found.append("the variables are in another order")
    if history.has_results:  # otherwise the user is mending a solver that never worked
        found += model_changes(history.starts[-1]["model"], model)
    solved = [e for e in history.imported + history.evaluations if e.ok]
    for name in problem.output_names:
        if any(name not in evaluation.outputs for evaluation in solved):
            found.append(f'the stored evaluations have no output "{name}". {choices(name, solved[0].outputs)}')
    return found


def model_changes(old: Table, new: Table) -> list[str]:
    tables = sorted({*old, *new})
    return [line for t in tables for line in _changes(old.get(t, {}), new.get(t, {}), f"[{t}]", "the default")]


def _variables(problem: Problem) -> dict[str, str]:
    return {v.name: v.range_in_words + f" in {v.permutation}" * bool(v.permutation) for v in problem.variables}


def _changes(old: Table, new: Table, label: str, unset: str = "absent") -> Iterator[str]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield f"{label} {key}: was {old.get(key, unset)}, is now {new.get(key, unset)}"
