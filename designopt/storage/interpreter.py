"""Reads a stored result in terms of the run's current problem, which may have changed since it was solved."""

from dataclasses import replace
from functools import cached_property
from math import isclose

from designopt.problem import Design, Problem
from designopt.problem.computed import with_computed_outputs, with_joined_curves
from designopt.problem.derived import FormulaSet
from designopt.problem.failures import not_a_number
from designopt.problem.point_outputs import own_extremes
from designopt.problem.records import Evaluation
from designopt.storage.journal import Record
from designopt.text.numbers import is_valid_number


class ResultInterpreter:
    """Built from the journal's "start" records, of which the last one holds the current problem.

    The first `binary_calls` calls were made in journal formats 1 and 2, whose formulas did not round as on paper.
    """

    def __init__(self, starts: list[Record], binary_calls: float) -> None:
        self._binary_calls = binary_calls
        self.problem = Problem.from_record(starts[-1]["problem"])
        self._needed_outputs = self.problem.output_names
        self._extremes: dict[str, str] = starts[-1]["extremes"]  # "min" or "max", by output
        self._points = [table.removeprefix("points.") for table in starts[-1]["model"] if table.startswith("points.")]
        variable_lists = [start["problem"]["variables"] for start in starts]
        # The value that each variable had before the user added it to the problem.
        self._earlier = {
            v["name"]: v["earlier"] for each in variable_lists for v in each if v.get("earlier") is not None
        }
        variable_lists = [
            [{"step": 0, "when": {}} | v for v in each] for each in variable_lists
        ]  # as older ones lack them
        self._variables_changed = any(each != variable_lists[-1] for each in variable_lists)
        # Designs that probe a variable's scatter may lie beyond its bounds, and imported ones between its steps.
        self._may_lie_outside = self._variables_changed or any(v.scatter or v.step for v in self.problem.variables)

    def design(self, stored: Design) -> Design:
        """Return a stored design with a value for each current variable. If none has changed, it is the same object."""
        if not self._variables_changed:
            return stored
        values = [(v, stored.get(v.name, self._earlier.get(v.name, v.start))) for v in self.problem.variables]
        return self.problem.hold_unused({v.name: v.cast(value) if v.admits(value) else value for v, value in values})

    def evaluation(self, stored: Evaluation) -> Evaluation:
        """Return a stored result with the current variables and computed outputs, marked if it is out of bounds."""
        if self._may_lie_outside:
            design = self.design(stored.variables)
            stored = replace(stored, variables=design, outside=self.problem.why_outside(design))
        outputs = stored.outputs
        # Journal format 1 stored a solver's failure markers, such as 1e30, as results.
        for name in self._needed_outputs:
            if not is_valid_number(outputs.get(name, 0)):
                return stored.failed_with(not_a_number(f"{name} is {outputs[name]:g}, which stands for no value"))
        # Journal format 1 stored the mean over the operating points also for outputs that should be their extreme.
        extremes = {name: outputs[key] for name, end in self._extremes.items() if (key := f"{name}_{end}") in outputs}
        # Earlier releases stored the mean of a solver's own T_max, or the maximum of its T, under that name.
        extremes = own_extremes(outputs, self._points) | extremes
        stored = replace(stored, outputs=outputs | extremes) if extremes else stored
        stored = with_joined_curves(stored, self.problem, self._points)
        result = with_computed_outputs(stored, self.problem, self._formulas_as_solved(stored))
        if result.is_skipped and not self.problem.broken_limits(result.outputs):  # it must be solved again
            return replace(result, is_stale=True, outside="its steps were skipped for a limit that it now meets")
        return result

    def _formulas_as_solved(self, stored: Evaluation) -> FormulaSet | None:
        """Return the formulas in binary arithmetic if the solver was given other values by it, and otherwise None.

        The outputs belong to those values, such as 8 plies for ceil(2.1 / 0.3), and must not be shown beside others.
        """
        if not (self.problem.derived and 0 < stored.number <= self._binary_calls):
            return None
        given, now = (formulas.values(stored.variables) for formulas in (self._binary_formulas, self.problem.formulas))
        is_same = all(isclose(given[name], now[name], rel_tol=1e-9, abs_tol=1e-12) for name in given)
        return None if is_same else self._binary_formulas

    @cached_property
    def _binary_formulas(self) -> FormulaSet:
        return FormulaSet(self.problem.derived, is_binary=True)
