"""A stored result, as the run's latest start understands it."""

from dataclasses import replace

from designopt.problem import Problem
from designopt.problem.records import Evaluation
from designopt.study.journal import Record
from designopt.text.numbers import is_value


class Restatement:
    def __init__(self, start: Record) -> None:
        self.problem = Problem.from_record(start["problem"])
        self._needed = self.problem.output_names
        self._extremes: dict[str, str] = start["extremes"]  # format 1 stored their means over the points

    def __call__(self, stored: Evaluation) -> Evaluation:
        outputs = stored.outputs
        for name in self._needed:  # format 1 took markers for results
            if not is_value(outputs.get(name, 0)):
                detail = f"{name} is {outputs[name]:g}, which stands for no value"
                return replace(stored, outputs={}, cause="not a number", detail=detail)
        changes = {name: outputs[key] for name, end in self._extremes.items() if (key := f"{name}_{end}") in outputs}
        return replace(stored, outputs=outputs | changes) if changes else stored
