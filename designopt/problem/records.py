"""A design on its way to the solver, and what came back."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite

from designopt.errors import SolverError, choices, closest
from designopt.problem.statement import Problem
from designopt.problem.variable import Design
from designopt.text.numbers import is_value

MISNAMED_OUTPUT = "misnamed output"
LOST_WORKER = "lost worker"
NO_VALUE = "a formula has no value"
_SERVICE = re.compile(r"licen[sc]es?\b|flex(lm|net)|\bconnect(ion)? (refused|to)\b", re.IGNORECASE)
_IS_AWAY = re.compile(
    r"\b(no|not|cannot|can't|unable|un(available|reachable)|fail\w*|errors?|denied|refused|down|away|in use)\b",
    re.IGNORECASE,
)

Key = tuple[object, ...]  # equal for the same design


@dataclass(frozen=True, slots=True)
class Trial:
    """A design to be solved. Calls are numbered from 1 in the order of their dispatch."""

    number: int
    variables: Design


@dataclass(frozen=True, slots=True)
class Evaluation:
    """One finished solver call. A failed one has a `cause` and no outputs. Imported ones have number 0."""

    number: int
    variables: Design
    outputs: dict[str, float] = field(default_factory=dict)
    cause: str = ""
    detail: str = ""
    seconds: float = 0.0
    folder: str = ""  # relative to the run directory
    outside: str = ""  # why its design is not among the problem's, as after a change of bounds. Never stored

    @property
    def ok(self) -> bool:
        return not self.cause

    @property
    def key(self) -> Key:
        return key_of(self.variables)


def key_of(design: Design) -> Key:
    return tuple(design.values())


def with_formulas(evaluation: Evaluation, problem: Problem) -> Evaluation:
    """The journal holds what the solver said, so that a formula may be added or mended later."""
    if not problem.derived or not evaluation.ok:
        return evaluation
    values = problem.formulas.values(evaluation.outputs | evaluation.variables)
    found = {name: float(value) for name, value in values.items() if isfinite(value)}
    for name in (name for name in problem.output_names if name in values and name not in found):
        return replace(
            evaluation, outputs={}, cause=NO_VALUE, detail=f"{name} = {problem.derived[name]} is {values[name]}"
        )
    return replace(evaluation, outputs={k: v for k, v in evaluation.outputs.items() if k not in values} | found)


def blames_a_service(failure: Evaluation) -> bool:
    """Whether the solver said that a licence or a server was not to be had, which is no fault of the design."""
    lines = [failure.cause, *failure.detail.splitlines()]
    return any(_SERVICE.search(line) and _IS_AWAY.search(line) for line in lines)


def checked_outputs(answer: object, needed: Sequence[str]) -> dict[str, float]:
    """The true numbers in a solver's answer. Raises SolverError unless all that are needed are there."""
    if not isinstance(answer, Mapping):
        raise SolverError("unreadable result", f"expected output names with numbers, not {answer!r:.200}")
    numbers = {str(name): _number(value) for name, value in answer.items()}
    for name in needed:
        if name not in numbers:
            cause = MISNAMED_OUTPUT if closest(name, set(numbers) - set(needed)) else "missing output"
            raise SolverError(cause, f'the solver returned no output "{name}". {choices(name, numbers)}')
        if numbers[name] is None:
            raise SolverError("not a number", f"{name} is {answer[name]!r:.200}, which stands for no value")
    return {name: number for name, number in numbers.items() if number is not None}


def _number(value: object) -> float | None:
    if isinstance(value, str | bytes | bool):
        return None
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return number if is_value(number) else None
