"""Running the steps of one call. A *chain* is their progress at one operating point, or in a case without points."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from designopt.evaluation.annotated import AnnotatedOutputs, warnings_of
from designopt.evaluation.points import OperatingPoints
from designopt.evaluation.steps.requirements import Requirements
from designopt.evaluation.steps.step import Step
from designopt.plugins import Call
from designopt.problem import Curve
from designopt.problem.answers import read_answer
from designopt.problem.clashes import is_echo
from designopt.problem.gradient import ADJOINT_SECONDS, GRADIENTS


class Chain:
    """The steps at one point, and the `outputs` of those that have run. A `needed` output that is NaN fails it."""

    def __init__(self, steps: Sequence[Step], needed: Sequence[str], call: Call, point: str = "") -> None:
        self.steps, self._needed, self._call, self._point = steps, needed, call, point
        self.folder, self.outputs, self.warnings = call.workdir, dict[str, Any](), list[str]()
        self.history: list[object] = []  # all that has decided the folder's files so far

    def _call_for(self, step: Step) -> Call:
        """Return the call that a step is given: with the earlier outputs, and the gradients that it may have."""
        answer = read_answer({k: v for k, v in self.outputs.items() if k not in (GRADIENTS, ADJOINT_SECONDS)}, ())
        earlier = answer.numbers | {name: _as_lists(curve) for name, curve in answer.curves.items()}
        variables = self._call.variables | {k: v for k, v in earlier.items() if k not in self._call.variables}
        others = {name for each in self.steps for name in each.outputs} - set(step.outputs) | set(earlier)
        wanted = [name for name in self._call.wanted_gradients if name not in others and step.solver.has_gradients]
        return replace(self._call, variables=variables, wanted_gradients=wanted)

    def plan(self, index: int) -> None:
        """Add to the `history` what a step is about to be given."""
        step = self.steps[index]
        call = self._call_for(step)
        self.history.append((step.keys, step.inputs_of(call), call.wanted_gradients if step.must_be_asked else ()))

    def run(self, index: int) -> Mapping[str, Any]:
        """Return the outputs of a step, which runs in this chain's folder."""
        step = self.steps[index]
        with OperatingPoints.failures_at(self._point) if self._point else nullcontext():
            return step.run(self._call_for(step), self._needed)

    def add(self, step: Step, returned: Mapping[str, Any], has_run_here: bool) -> None:
        """Take in a step's outputs. One that an earlier step gave too is replaced, with a warning."""
        own, given = {str(name): value for name, value in returned.items()}, self._call_for(step).variables
        if isinstance(gradients := own.get(GRADIENTS), Mapping):
            earlier = self.outputs.get(GRADIENTS, {})
            own[GRADIENTS] = earlier | {name: _total(each, earlier, self.outputs) for name, each in gradients.items()}
        times = list(np.ravel(np.array(own.pop(ADJOINT_SECONDS, ()), object))) if has_run_here else []
        own |= {ADJOINT_SECONDS: [*self.outputs.get(ADJOINT_SECONDS, ()), *times]} if times else {}
        for name in (own.keys() & self.outputs.keys() & given.keys()) - {GRADIENTS, ADJOINT_SECONDS}:
            if not _is_same(own[name], given[name]):
                self.warnings.append(
                    f"An earlier step's output {name} is dropped, because step {step.name} has one too."
                )
                if name not in (gradients or ()):
                    own.get(GRADIENTS, self.outputs.get(GRADIENTS, {})).pop(name, None)
        self.outputs |= own
        self.warnings += warnings_of(returned)


def run_chains(
    chains: Sequence[Chain], combine: Callable[[], AnnotatedOutputs], requirements: Requirements, call: Call
) -> AnnotatedOutputs:
    """Run each step in all the chains before the next, and return what `combine` makes of their outputs.

    Chains with the same history share a step. It runs in the first one's folder, which the others copy when they part.
    """
    seconds, skip = dict[str, float](), None
    homes = dict.fromkeys(chains, chains[0])  # the chain whose folder holds each one's files
    for index, step in enumerate(chains[0].steps):
        if step.requires and (skip := requirements.why_skipped(step, combine(), call)):
            break
        started = perf_counter()
        for chain in chains:
            chain.plan(index)
        leaders = {chain: next(other for other in chains if other.history == chain.history) for chain in chains}
        _copy_folders({chain: homes[chain] for chain in leaders.values()})
        returned = {chain: chain.run(index) for chain in dict.fromkeys(leaders.values())}
        for chain, leader in leaders.items():
            chain.add(chain.steps[index], returned[leader], has_run_here=chain is leader)
        homes, seconds[step.name] = leaders, perf_counter() - started
    if not skip:
        _copy_folders(homes)
    outputs = combine()
    outputs.step_seconds, outputs.skip = seconds, skip
    outputs.warnings = list(dict.fromkeys(warning for chain in chains for warning in chain.warnings))
    return outputs


def _copy_folders(homes: Mapping[Chain, Chain]) -> None:
    """Give each chain its own copy of the files that it has shared so far."""
    for chain, home in homes.items():
        if chain is not home:
            shutil.copytree(home.folder, chain.folder, symlinks=True, dirs_exist_ok=True)


def _as_lists(curve: Curve) -> object:
    """Return a curve in the form in which a solver gives one."""
    return curve.y.tolist() if curve.is_list else {"x": curve.x.tolist(), "y": curve.y.tolist()}


def _is_same(returned: Any, given: Any) -> bool:
    """Return whether a step has only handed back what it was given."""
    if isinstance(returned, int | float) and isinstance(given, int | float):
        return is_echo(returned, given)
    return type(returned) is type(given) and repr(returned) == repr(given)


def _total(slopes: Any, earlier: Mapping[str, Any], outputs: Mapping[str, Any]) -> Any:
    """Return a step's gradient, with its slopes by earlier outputs turned into slopes by what those depend on.

    A slope is left out, as unknown, unless all those outputs have it.
    """
    through = [name for name in slopes if name in outputs] if isinstance(slopes, Mapping) else []
    if not through:
        return slopes
    if lacking := [name for name in through if not isinstance(earlier.get(name), Mapping)]:
        return ValueError(f"it has a slope by {lacking[0]}, which has no slopes by the variables itself")
    shared = [name for name in earlier[through[0]] if all(name in earlier[each] for each in through)]
    try:
        return {
            name: np.add(slopes.get(name, 0), sum(np.multiply(slopes[each], earlier[each][name]) for each in through))
            for name in shared
        }
    except (TypeError, ValueError):
        return ValueError("a slope by an earlier output, or one of that output's own, is not a number")
