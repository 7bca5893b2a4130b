"""Decides which stored results still count after the solver has been edited.

Each state of the solver's files is a *version*, numbered from 0, so undoing an edit returns to an earlier version. Two
versions are compared by the designs that both have solved. A result that no longer counts is *stale*. None of this is
stored: it follows from the results and the current problem.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import combinations
from math import sqrt
from statistics import fmean, median, variance

import numpy as np

from designopt.problem import Curve, Problem
from designopt.problem.measurement import misfit_parts
from designopt.problem.records import Evaluation, Key

TOLERANCE = 1e-6  # relative. It allows for another order of the arithmetic
IMPORT_TOLERANCE = 1e-3  # relative. A table may hold only a few digits
ZERO = 1e-9  # over an output's typical size. Smaller differences are rounding, even if the output is near zero
NOISE_ERRORS = 4  # with repeated calls, two means may also differ by this many standard errors

Versioned = tuple[Evaluation, int]  # a result, and the version that gave it
Groups = dict[Key, dict[int, list[Evaluation]]]  # successful results, by design and version


class Standing(Enum):
    """How a version relates to the current one."""

    AGREES = auto()  # it is the current version, or is linked to that by designs on which the versions agree
    DIFFERS = auto()
    UNCHECKED = auto()  # no design links it to the current version


def compare_versions(results: Sequence[Versioned], current: int, problem: Problem) -> dict[int, Standing]:
    """Return the standing of each version that has a successful result, and of the current one."""
    groups = _complete_groups(results, problem.repeats)
    solved = [e for e, _ in results if e.ok]
    used = problem.solver_outputs()
    if any(name in e.curves for e in solved for name in used):  # curves are compared by the numbers made of them
        used += [*problem.output_names, *problem.derived, *misfit_parts(problem.measured)]
    names = [name for name in used if solved and all(name in e.outputs for e in solved)]
    floors = {name: ZERO * median(abs(e.outputs[name]) for e in solved) for name in names}
    agree: dict[frozenset[int], bool] = {}  # for each pair of versions that share a design
    for by_version in groups.values():
        for first, second in combinations(by_version, 2):
            pair = frozenset((first, second))
            agree[pair] = agree.get(pair, True) and _agree(by_version[first], by_version[second], floors)
    standings = {version: Standing.UNCHECKED for e, version in results if e.ok} | {current: Standing.AGREES}
    decided = [current]
    for known in decided:  # the list grows, so this is a breadth-first search
        for version in [version for version, standing in standings.items() if standing is Standing.UNCHECKED]:
            agrees = agree.get(frozenset((known, version)))
            # Two versions that both differ from a third may still equal each other.
            if agrees or (agrees is False and standings[known] is Standing.AGREES):
                standings[version] = standings[known] if agrees else Standing.DIFFERS
                decided.append(version)
    return standings


def mark_stale(results: Sequence[Versioned], counting: set[int], current: int, problem: Problem) -> list[Evaluation]:
    """Return the results, marked as stale unless their version is `counting` and their design was not solved again.

    A failure is never marked, because it is not reported as a result. An output that the problem does not use may
    differ between versions that count. It is then left out of all but the `current` version's results. So is a gradient
    that differs, as after an adjoint has been mended.
    """
    groups = _complete_groups([(e, version) for e, version in results if version in counting], problem.repeats)
    changed = _changed_outputs(groups) - {*problem.solver_outputs(), *problem.derived, *misfit_parts(problem.measured)}
    outdated, marked = changed | _changed_gradients(groups), []
    for e, version in results:
        latest, calls = max(groups.get(e.key, {version: [e]}).items(), key=lambda item: item[1][-1].number)
        if not e.has_failed and version not in counting:
            e = replace(e, is_stale=True, outside="it was solved before the solver was edited")
        elif not e.has_failed and version != latest and e.number < calls[0].number:
            e = replace(e, is_stale=True, outside=f"it was solved again as call {calls[0].number}")
        elif changed and version != current:
            outputs = {name: value for name, value in e.outputs.items() if name not in changed}
            e = replace(e, outputs=outputs, curves={name: c for name, c in e.curves.items() if name not in changed})
        if version != current and e.gradients:
            e = replace(e, gradients={name: each for name, each in e.gradients.items() if name not in outdated})
        marked.append(e)
    return marked


def _changed_outputs(groups: Groups) -> set[str]:
    """Return the outputs in which any two versions differ at some design."""
    changed = set()
    for by_version in groups.values():
        for first, second in combinations(by_version.values(), 2):
            shared = set.intersection(*(set(e.outputs) for e in first + second))
            changed |= {name for name in shared if not _agree(first, second, {name: 0.0})}
            curves = first[0].curves, second[0].curves
            changed |= {name for name in curves[0].keys() & curves[1] if not _is_same_curve(*(c[name] for c in curves))}
    return changed


def _changed_gradients(groups: Groups) -> set[str]:
    """Return the outputs whose gradients differ between any two versions at some design."""
    changed = set()
    for by_version in groups.values():
        for (first, *_), (second, *_) in combinations(by_version.values(), 2):
            for name in first.gradients.keys() & second.gradients.keys():
                a, b = (np.nan_to_num(e.gradients[name].by(tuple(first.variables))) for e in (first, second))
                if a.shape != b.shape or np.abs(a - b).max() > IMPORT_TOLERANCE * np.abs(a).max():
                    changed.add(name)
    return changed


def _is_same_curve(first: Curve, second: Curve) -> bool:
    pairs = (first.x, second.x), (first.y, second.y)
    return all(len(a) == len(b) and abs(a - b).max() <= TOLERANCE * abs(a).max() for a, b in pairs)


def _complete_groups(results: Sequence[Versioned], repeats: int) -> Groups:
    """Return the successful results by design and version, where that version has made all the design's repeats."""
    groups: Groups = defaultdict(lambda: defaultdict(list))
    for evaluation, version in results:
        if evaluation.ok:
            groups[evaluation.key][version].append(evaluation)
    complete = (
        (key, {version: calls for version, calls in each.items() if len(calls) >= repeats or calls[0].is_imported})
        for key, each in groups.items()
    )
    return {key: each for key, each in complete if each}


def _agree(first: list[Evaluation], second: list[Evaluation], floors: dict[str, float]) -> bool:
    """Return whether two versions' calls of one design give the same value for each output that has a floor."""
    tolerance = IMPORT_TOLERANCE if first[0].is_imported or second[0].is_imported else TOLERANCE
    for name, floor in floors.items():
        a, b = ([e.outputs[name] for e in calls] for calls in (first, second))
        error = sqrt(sum(variance(values) / len(values) for values in (a, b) if len(values) > 1))
        if abs(fmean(a) - fmean(b)) > tolerance * abs(fmean(a)) + floor + NOISE_ERRORS * error:
            return False
    return True
