"""Choosing the designs of a sample: by a Latin hypercube, a Sobol sequence or a grid, or from the user's list.

Designs that break an *a priori* constraint, which is one that needs no solver, are never solved. A sample's budget
counts the directory's earlier calls too.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from math import prod

import numpy as np

from designopt.arrays import Array
from designopt.driver.case import Case
from designopt.driver.plans import FixedPlan
from designopt.driver.start import choose_seed
from designopt.errors import join_names, require, suggest
from designopt.plugins import measure_function
from designopt.problem import Design, Variable
from designopt.problem.feasibility import describe_feasibility, faults_before_call
from designopt.problem.records import Key, design_key
from designopt.problem.sampling import find_admitted_point, latin_hypercube, repair_towards, sobol
from designopt.problem.space import Space
from designopt.problem.task import Task
from designopt.results.stored_run import StoredRun
from designopt.search.settings import MAX_CALLS
from designopt.storage.history import History

logger = logging.getLogger(__name__)

METHODS = ("lhs", "sobol", "grid")
CALLS_PER_VARIABLE = 10  # unless a budget is given (Loeppky, Sacks and Welch 2009)
MAX_LISTED = 20  # designs in a warning
MAX_ROUNDS = 32  # of drawing a whole sample again, to replace the designs that break an a priori constraint


def draw_sample(case: Case, history: History, method: str, budget: int | None) -> tuple[Case, FixedPlan]:
    """Return the case and the plan for a sample. The same method and budget give the same designs again, to resume."""
    require(method in METHODS, f'there is no plan "{method}". {suggest(method, METHODS)}')
    task, calls, repeats, seed = case.task, history.calls, case.problem.repeats, choose_seed(case, history)
    earlier = (start["sample"] for start in reversed(history.starts) if start["sample"])
    resumed = next((s for s in earlier if s["plan"] == method and budget in (None, s["budget"])), None)
    if budget is None:
        default = repeats * max(CALLS_PER_VARIABLE * len(task.space.axes()), 1)
        budget = resumed["budget"] if resumed else calls + max(repeats, min(default, case.search.budget // 2))
    calls_before = resumed["after"] if resumed else calls
    count = (budget - calls_before) // repeats
    require(count > 0, f"a budget of {budget} leaves no design to sample: the directory has {calls} calls already")
    if method == "grid":
        grid = map(case.problem.hold_unused, _grid(case.problem.variables, count))
        designs = _drop_infeasible(task, list({design_key(design): design for design in grid}.values()))
    else:  # a Sobol sequence is drawn from its start, and the designs that have been solved are skipped later
        designs = _space_filling(task, method, count + calls_before if method == "sobol" else count, seed, calls_before)
    require(designs, "no design was found within the limits on the variables and the shape")
    if len(designs) < count:
        logger.info(f"The sample has {len(designs)} designs.")
    record = {"plan": method, "budget": budget, "after": calls_before}
    return _for_sample(case, budget, seed), FixedPlan(designs, record)


def listed_sample(case: Case, history: History, rows: dict[str, Design], budget: int | None) -> tuple[Case, FixedPlan]:
    """Return the case and the plan that solve the user's designs, which are keyed by their place for messages."""
    for place, design in rows.items():
        require(not case.problem.why_outside(design), f"{place}: {case.problem.why_outside(design)}")
    cast = {place: case.problem.cast(design) for place, design in rows.items()}
    designs = [design for design in cast.values() if case.task.a_priori.admits(case.task.space.point(design))]
    keys = set(map(design_key, designs))
    if left_out := [place for place, design in cast.items() if design_key(design) not in keys]:
        lines = [f"\n  {place}: {_faults(case, cast[place])}" for place in left_out[:MAX_LISTED]]
        count = f"{len(left_out)} of {len(rows)}"
        logger.warning(f"{count} designs break a limit that needs no solver, and are left out:{''.join(lines)}")
    require(designs, "none of the designs is within the limits on the variables and the shape")
    case = _for_sample(case, budget or MAX_CALLS, choose_seed(case, history))
    return case, FixedPlan(designs, {"plan": "table", "budget": budget, "after": 0})


def _faults(case: Case, design: Design) -> str:
    """Return why a design is not feasible, as far as that needs no solver."""
    return "; ".join(faults_before_call(case.problem, measure_function(case.geometry), design)) or "it has no value"


def describe_listed(case: Case, run: StoredRun, rows: dict[str, Design]) -> list[list[str]]:
    """Return a row for each of the user's designs: its place, its call, and whether it is feasible."""
    results = {e.key: e for e in [*run.failures, *run.skipped, *run.solved]}
    table = []
    for place, design in ((place, case.problem.cast(design)) for place, design in rows.items()):
        if (result := results.get(design_key(design))) is None:
            is_admitted = case.task.a_priori.admits(case.task.space.point(design))
            table.append([place, "", "Not solved." if is_admitted else f"Not feasible: {_faults(case, design)}."])
        else:
            verdict = f"Failed: {result.cause}." if result.has_failed else describe_feasibility(case.problem, result)
            table.append([place, f"call {result.number}" if result.number else "imported", verdict])
    return table


def _for_sample(case: Case, budget: int, seed: int) -> Case:
    """Return the case with this budget and seed, and without the stopping rules that only suit a search."""
    search = replace(case.search, budget=budget, seed=seed, asynchronous=True, target=None, stall=None)
    return replace(case, search=search)


def _drop_infeasible(task: Task, designs: Sequence[Design]) -> list[Design]:
    """Return the designs that meet the a priori constraints, and warn of the others."""
    admitted = [not task.a_priori or task.a_priori.admits(task.space.point(design)) for design in designs]
    if dropped := [str(k) for k, is_admitted in enumerate(admitted, start=1) if not is_admitted]:
        count, numbers = f"{len(dropped)} of {len(designs)}", join_names(dropped, 10)
        logger.warning(f"{count} designs break a limit that needs no solver, and are left out: {numbers}")
    return [design for design, is_admitted in zip(designs, admitted, strict=True) if is_admitted]


def _space_filling(task: Task, method: str, count: int, seed: int, calls_before: int) -> list[Design]:
    """Return up to `count` distinct designs. Infeasible ones are replaced by further draws, to keep the spread even."""
    found: dict[Key, Design] = {}
    rng = np.random.default_rng([seed, calls_before])
    for k in range(MAX_ROUNDS + 1):
        if method == "sobol":
            points = task.space.sample(sobol(count * (k + 1), task.dimension, seed)[count * k :])
        else:
            points = task.space.sample(latin_hypercube(count, task.dimension, rng))
        if k < MAX_ROUNDS:
            feasible = _feasible_points(task, points)
        else:  # the constraints leave too little room to hit by chance
            anchor = find_admitted_point(task, rng)
            feasible = (point for each in points if (point := repair_towards(task, each, anchor)) is not None)
        if kept := list(islice(feasible, count)):
            found |= {design_key(design): design for design in task.space.designs(np.array(kept))}
        if len(found) >= min(count, task.space.size):
            break
    return list(found.values())[:count]


def _feasible_points(task: Task, points: Array) -> Iterator[Array]:
    """Yield the points that meet the a priori constraints, after they are projected onto any equalities."""
    constraints = task.a_priori
    for point in points:
        projected = constraints.project(point, constraints.is_equality) if constraints.is_equality.any() else point
        if projected is not None and constraints.admits(projected):
            yield projected


def _grid(variables: Sequence[Variable], count: int) -> list[Design]:
    """Return the finest full-factorial grid of at most `count` designs. It has every choice of a category."""
    require(not any(variable.permutation for variable in variables), "a permutation has no grid: choose another plan")
    sizes = [
        Space([replace(variable, when={})]).size for variable in variables
    ]  # the number of values that each can take
    levels = [int(size if v.is_category else min(size, 2)) for v, size in zip(variables, sizes, strict=True)]
    require(prod(levels) <= count, f"the coarsest grid has {prod(levels):.6g} designs, but the budget is for {count}")
    while can_grow := [k for k, n in enumerate(levels) if n < sizes[k] and prod(levels) // n * (n + 1) <= count]:
        levels[min(can_grow, key=levels.__getitem__)] += 1
    axes = [_even_values(variable, n) for variable, n in zip(variables, levels, strict=True)]
    return [dict(zip((v.name for v in variables), values, strict=True)) for values in product(*axes)]


def _even_values(variable: Variable, count: int) -> list[object]:
    """Return up to `count` values that are evenly spaced on the variable's scale, with both bounds among them."""
    if variable.is_category:
        return list(variable.values)
    space = Space([replace(variable, when={})])
    points = np.linspace(0, 1, count)[:, None][:, : space.dimension]
    return list(dict.fromkeys(design[variable.name] for design in space.designs(points)))
