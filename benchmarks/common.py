"""Running cases without the command line, and printing tables."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from designopt import Run
from designopt.casefile.reader import open_case
from designopt.driver.plans import SearchPlan
from designopt.evaluation.workers.executors import InProcess
from designopt.workflows.execution import execute


def run_case(name: str, *settings: str, **search: Any) -> Run:
    """In this process, and without a directory."""
    case = open_case(name, [*settings, *(f"search.{key}={value}" for key, value in search.items())])
    return execute(case, None, SearchPlan(), executor=InProcess(case.evaluator(None)))


def each(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """On JOBS processes, or on all cores."""
    return Parallel(int(os.environ.get("JOBS", "-1")))(delayed(function)(item) for item in items)


def best_value(run: Run) -> float:
    return run.best[0].outputs[run.problem.objectives[0].name] if run.best else np.inf


def calls_to(run: Run, value: float) -> float:
    name = run.problem.objectives[0].name
    return next((e.number for e in run.evaluations if run.is_feasible(e) and e.outputs[name] <= value), np.inf)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3g}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)
