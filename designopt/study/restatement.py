"""A stored result, as the run's latest start understands it."""

from dataclasses import replace

from designopt.problem import Design, Problem
from designopt.problem.records import Evaluation, apply_formulas
from designopt.study.journal import Record
from designopt.text.numbers import is_value


class Restatement:
    def __init__(self, starts: list[Record]) -> None:
        start = starts[-1]
        self.problem = Problem.from_record(start["problem"])
        self._needed = self.problem.output_names
        self._extremes: dict[str, str] = start["extremes"]  # format 1 stored their means over the points
        variables = [each["problem"]["variables"] for each in starts]
        self._earlier = {v["name"]: v["earlier"] for each in variables for v in each if v.get("earlier") is not None}
        self._has_changed = any(each != variables[-1] for each in variables)
        self._may_lie_outside = self._has_changed or any(variable.scatter for variable in self.problem.variables)

    def design(self, stored: Design) -> Design:
        if not self._has_changed:
            return stored
        values = [(v, stored.get(v.name, self._earlier.get(v.name, v.start))) for v in self.problem.variables]
        return {v.name: v.cast(value) if v.admits(value) else value for v, value in values}

    def __call__(self, stored: Evaluation) -> Evaluation:
        if self._may_lie_outside:
            design = self.design(stored.variables)
            stored = replace(stored, variables=design, outside=self.problem.why_outside(design))
        outputs = stored.outputs
        for name in self._needed:  # format 1 took markers for results
            if not is_value(outputs.get(name, 0)):
                detail = f"{name} is {outputs[name]:g}, which stands for no value"
                return replace(stored, outputs={}, cause="not a number", detail=detail)
        changes = {name: outputs[key] for name, end in self._extremes.items() if (key := f"{name}_{end}") in outputs}
        return apply_formulas(replace(stored, outputs=outputs | changes) if changes else stored, self.problem)
