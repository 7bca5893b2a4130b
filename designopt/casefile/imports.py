"""Earlier results, from a spreadsheet or another run, as named by a case's `[import]` table."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from designopt.errors import SolverError, listed, located, require
from designopt.problem import Design, Problem
from designopt.problem.records import Evaluation
from designopt.study.case import Case
from designopt.study.compatibility import model_changes
from designopt.study.stored_run import read_history
from designopt.text.keys import filled
from designopt.text.spreadsheet import read_table

FAILED_EARLIER = "failed earlier"


@dataclass(frozen=True)
class _Import:
    files: str | list[str] = field(default_factory=list)


def imported_evaluations(
    table: Mapping[str, object], case: Case, home: Path, label: str, say: Callable[[str], object]
) -> list[Evaluation]:
    files = filled(_Import, table, f"{label}, [import]").files
    found: dict[tuple[float, ...], Evaluation] = {}
    for name in [files] if isinstance(files, str) else files:
        path = home / name
        with located(f"{label}, [import]"):
            rows = list(_from_run(path, case) if path.is_dir() else _from_table(path, case))
            inside = [row for row in rows if _is_inside(row.variables, case.problem)]
            require(rows, f"{path} holds no results")
            require(inside, f"none of the {len(rows)} designs in {path} lies within the variables' bounds")
        for row in inside:
            design = {v.name: v.typed(row.variables[v.name]) for v in case.problem.variables}
            key = tuple(design.values())
            if key not in found or not found[key].ok:
                found[key] = _with_measures(replace(row, variables=design), case)
        outside = f" {len(rows) - len(inside)} more lie outside the bounds and are left out." * (inside != rows)
        say(f"Read {len(inside)} earlier results from {name}, {sum(not r.ok for r in inside)} of them failed.{outside}")
    return list(found.values())


def _is_inside(design: Design, problem: Problem) -> bool:
    places = [(v.permutation, design[v.name]) for v in problem.variables if v.permutation]
    return all(v.admits(design[v.name]) for v in problem.variables) and len(set(places)) == len(places)


def _with_measures(row: Evaluation, case: Case) -> Evaluation:
    if not (row.ok and case.geometry):
        return row
    try:
        return replace(row, outputs=row.outputs | case.geometry.measure(case.geometry.shape(row.variables)))
    except SolverError as error:
        return Evaluation(0, row.variables, cause=error.cause)


def _from_run(path: Path, case: Case) -> Iterator[Evaluation]:
    history = read_history(path)
    model = history.starts[-1]["model"]
    changes = model_changes(model, case.model) if model else []
    require(not changes, f"{path} was solved with other settings ({'; '.join(changes)}). "
            "If its results hold here all the same, import its evaluations.csv.")  # fmt: skip
    names = history.problem.variable_names
    require(set(names) == set(case.problem.variable_names), f"{path} has other variables: {listed(names)}")
    needed = case.solver_outputs
    for e in history.imported + history.evaluations:
        for name in needed:
            require(not e.ok or name in e.outputs, f'{path} has no output "{name}"')
        yield Evaluation(0, e.variables, e.outputs, e.cause)


def _from_table(path: Path, case: Case) -> Iterator[Evaluation]:
    variables, needed = case.problem.variables, case.solver_outputs
    fixed = {v.name: v.start for v in variables if v.lower == v.upper}
    words = {v.name: {str(value).casefold(): value for value in v.values} for v in variables if v.is_category}
    numeric = [v.name for v in variables if v.name not in fixed and v.name not in words]
    for row in read_table(path, numeric + needed, [name for name in fixed if name not in words], [*words, "status"]):
        design: Design = {}
        for name in case.problem.variable_names:
            word = row.words.get(name, "").removeprefix("'")
            design[name] = (
                words[name].get(word.casefold(), word)
                if name in words and word
                else row.numbers.get(name, fixed.get(name))
            )
            require(design[name] is not None, f"{path}, line {row.line}: {name} has no value")
        outputs = {name: value for name in needed if (value := row.numbers[name]) is not None}
        has_failed = len(outputs) < len(needed) or row.words.get("status", "").lower().startswith("fail")
        yield Evaluation(0, design, cause=FAILED_EARLIER) if has_failed else Evaluation(0, design, outputs)
