"""Designs spread over the space by a plan, or given by the user, as a case for the one loop."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, product
from math import prod

import numpy as np

from designopt.errors import join_names, require, suggest
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem import Design, Variable
from designopt.problem.records import design_key
from designopt.problem.sampling import find_admitted_point, latin_hypercube, repair_towards, sobol
from designopt.problem.space import Space
from designopt.problem.task import Task
from designopt.search.settings import MAX_CALLS
from designopt.study.case import Case
from designopt.study.history import History
from designopt.study.start import seed_for
from designopt.text.keys import Table

PLANS = ("lhs", "sobol", "grid")
CALLS_A_VARIABLE = 10  # unless a budget is given (Loeppky, Sacks and Welch 2009)
MOST_DRAWS = 32  # times the count, in search of designs within the known limits


def planned(case: Case, history: History, plan: str, budget: int | None, say: Say) -> Case:
    """The budget counts the directory's earlier calls too. The same plan and budget give the same designs again."""
    require(plan in PLANS, f'there is no plan "{plan}". {suggest(plan, PLANS)}')
    task, calls, seed = case.task, max(history.dispatches, default=0), seed_for(case, history)
    repeats, earlier = case.problem.repeats, [start["sample"] for start in history.starts if start["sample"]]
    same = next((s for s in reversed(earlier) if s["plan"] == plan and budget in (None, s["budget"])), None)
    if budget is None:
        usual = repeats * max(CALLS_A_VARIABLE * len(task.space.axes()), 1)
        budget = same["budget"] if same else calls + max(repeats, min(usual, case.search.budget // 2))
    after = same["after"] if same else calls
    count = (budget - after) // repeats
    require(count > 0, f"a budget of {budget} leaves no design to sample: the directory has {calls} calls already")
    if plan == "grid":
        designs = _within_limits(task, _grid(case.problem.variables, count), say)
    else:
        designs = _spread(task, plan, count + after * (plan == "sobol"), seed, after)
    require(designs, "no design was found within the limits on the variables and the shape")
    if len(designs) < count:
        say(f"The sample has {len(designs)} designs.")
    return _listed(case, designs, {"plan": plan, "budget": budget, "after": after}, budget, seed)


def tabled(case: Case, history: History, designs: Sequence[Design], budget: int | None, say: Say) -> Case:
    designs = _within_limits(case.task, designs, say)
    require(designs, "none of the designs is within the limits on the variables and the shape")
    enough = max(history.dispatches, default=0) + len(designs) * case.problem.repeats * (1 + case.handling.retries)
    plan: Table = {"plan": "table", "budget": budget, "after": 0}
    return _listed(case, designs, plan, budget or min(enough, MAX_CALLS), seed_for(case, history))


def _listed(case: Case, designs: Sequence[Design], plan: Table, budget: int, seed: int) -> Case:
    search = replace(case.search, budget=budget, seed=seed, asynchronous=True, target=None, stall=None)
    return replace(case, designs=designs, plan=plan, search=search, cheap=None)


def _within_limits(task: Task, designs: Sequence[Design], say: Say) -> list[Design]:
    outside = [
        k for k, design in enumerate(designs) if task.a_priori and not task.a_priori.admits(task.space.point(design))
    ]
    if outside:
        numbers = join_names([str(k + 1) for k in outside], 10)
        say(f"{len(outside)} of {len(designs)} designs break a limit that needs no solver, and are left out: {numbers}")
    return [designs[k] for k in sorted(set(range(len(designs))) - set(outside))]


def _spread(task: Task, plan: str, count: int, seed: int, after: int) -> list[Design]:
    """Designs outside the known limits give way to further ones, so that the rest stay evenly spread."""
    known, found = task.a_priori, dict[object, Design]()
    rng = np.random.default_rng([seed, after])
    for draw in range(MOST_DRAWS + 1):
        if plan == "sobol":
            uniform = sobol(count * (draw + 1), task.dimension, seed)[count * draw :]
        else:
            uniform = latin_hypercube(count, task.dimension, rng)
        points = task.space.sample(uniform)
        if draw == MOST_DRAWS:  # the limits leave too little room to hit by chance
            anchor = find_admitted_point(task, rng)
            kept = (repair_towards(task, point, anchor) for point in points)
        else:
            moved = (known.project(point, known.is_equality) if known.is_equality.any() else point for point in points)
            kept = (point for point in moved if point is not None and known.admits(point))
        inside = list(islice((point for point in kept if point is not None), count))
        found |= {design_key(design): design for design in (task.space.designs(np.array(inside)) if inside else ())}
        if len(found) >= min(count, task.space.size):
            break
    return list(found.values())[:count]


def _grid(variables: Sequence[Variable], count: int) -> list[Design]:
    """As many levels of each variable as the count allows; all of a category's."""
    require(not any(variable.permutation for variable in variables), "a permutation has no grid: choose another plan")
    most = [Space([variable]).size for variable in variables]
    counts = [int(size if v.is_category else min(size, 2)) for v, size in zip(variables, most, strict=True)]
    require(prod(counts) <= count, f"the coarsest grid has {prod(counts):.6g} designs, but the budget is for {count}")
    while growing := [
        k for k, size in enumerate(most) if counts[k] < size and prod(counts) // counts[k] * (counts[k] + 1) <= count
    ]:
        counts[min(growing, key=counts.__getitem__)] += 1
    levels = [_levels(variable, size) for variable, size in zip(variables, counts, strict=True)]
    return [dict(zip((v.name for v in variables), values, strict=True)) for values in product(*levels)]


def _levels(variable: Variable, count: int) -> list[object]:
    if variable.is_category:
        return list(variable.values)
    space = Space([variable])
    points = np.linspace(0, 1, count)[:, None][:, : space.dimension]
    return list(dict.fromkeys(design[variable.name] for design in space.designs(points)))
