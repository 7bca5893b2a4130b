"""Whether stored evaluations still mean the same under a changed case."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from designopt.case import Case
from designopt.errors import InputError
from designopt.problem import Problem
from designopt.storage.history import History

LARGEST_WATCHED = 20_000_000  # bytes; a mesh would take long to read at every start


def require_same_case(history: History, case: Case, directory: Path | None) -> None:
    if history.starts and (changes := _differences(history, case.problem, case.model)):
        listed = "".join(f"\n  {change}" for change in changes[:20])
        raise InputError(
            f"{directory} holds a run of another case. Undo these changes, or choose another directory:{listed}"
        )


def file_digests(case: Case) -> dict[str, str]:
    """Of the solver's own files, by their paths from the case file."""
    if not (case.solver and case.source):
        return {}
    return {
        os.path.relpath(path, case.source["home"]): hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        for path in case.solver.own_files()
        if os.access(path, os.R_OK) and path.is_file() and path.stat().st_size <= LARGEST_WATCHED
    }


def edited_files(history: History, digests: Mapping[str, str]) -> list[str]:
    """Since the last start. An edit is not refused, as it may only mend a crash."""
    old = history.starts[-1].get("files", {}) if history.starts and history.has_results else {}
    return [name for name, digest in digests.items() if old.get(name, digest) != digest]


def _differences(history: History, problem: Problem, model: Mapping[str, Any]) -> list[str]:
    """What forbids resuming. `model` holds the settings that decide a design's outputs."""
    found = list(_changes(_variables(history.problem), _variables(problem), "variable"))
    if not found and history.problem.variable_names != problem.variable_names:
        found.append("the variables are in another order")
    if history.has_results:  # otherwise the user is mending a solver that never worked
        found += model_changes(history.starts[-1]["model"], model)
    solved = [e for e in history.imported + history.evaluations if e.ok]
    for name in problem.output_names:
        if any(name not in evaluation.outputs for evaluation in solved):
            found.append(f'the stored evaluations have no output "{name}"')
    return found


def model_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    tables = sorted({*old, *new})
    return [line for t in tables for line in _changes(old.get(t, {}), new.get(t, {}), f"[{t}]", "the default")]


def _variables(problem: Problem) -> dict[str, str]:
    return {v.name: v.range_in_words + f" in {v.permutation}" * bool(v.permutation) for v in problem.variables}


def _changes(old: Mapping[str, Any], new: Mapping[str, Any], label: str, unset: str = "absent") -> Iterator[str]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield f"{label} {key}: was {old.get(key, unset)}, is now {new.get(key, unset)}"
