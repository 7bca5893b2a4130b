"""What is to be optimised: variables, objectives and constraints, by name and in the user's units."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from designopt.compat import ReleasedNames
from designopt.errors import require
from designopt.problem.derived import FormulaSet
from designopt.problem.goals import Constraint, Inequality, Objective
from designopt.problem.variable import MAX_VARIABLES, Design, Variable

RESERVED_NAMES = ("call", "status", "cause", "seconds")  # the other columns of evaluations.csv

Measure = Callable[[Design], Mapping[str, float]]  # gives the outputs that cost no solver call


@dataclass(frozen=True)
class Problem(ReleasedNames):
    variables: Sequence[Variable]
    objectives: Sequence[Objective]
    constraints: Sequence[Constraint] = ()
    repeats: int = 1  # solver calls for each design; their mean is its result
    derived: Mapping[str, str] = field(default_factory=dict)  # formulas, by their names

    def __post_init__(self) -> None:
        require(self.variables, "there are no variables")
        require(self.objectives, "there is no objective")
        require(1 <= self.repeats <= 1000, "repeats must be from 1 to 1000")
        count = len(self.variables)
        require(count <= MAX_VARIABLES, f"{count} variables are more than the limit of {MAX_VARIABLES}")
        for names in (self.variable_names, [objective.name for objective in self.objectives]):
            name, uses = Counter(names).most_common(1)[0]
            require(uses == 1, f'the name "{name}" is used twice')
        for name in [*self.variable_names, *self.output_names, *self.derived]:
            require(name.strip() and name.isprintable(), f"the name {name!r} is empty or not printable")
            require(name not in RESERVED_NAMES, f'the name "{name}" is taken by a column of evaluations.csv')
        for name in set(self.variable_names) & set(self.output_names):
            require(False, f'"{name}" names both a variable and an output')
        for name in set(self.variable_names) & set(self.derived):
            require(False, f'"{name}" names both a variable and a formula')
        for name in {v.name for v in self.variables if v.is_category} & set(self.formulas.inputs(self.derived)):
            require(False, f'[derived]: "{name}" is a category, and words cannot be reckoned with')
        is_scattered = any(variable.scatter for variable in self.variables)
        for name in (constraint.name for constraint in self.constraints if constraint.reliability):
            require(is_scattered, f"[constraints] {name}: a reliability needs a scatter on some variable")

    @cached_property
    def formulas(self) -> FormulaSet:
        return FormulaSet(self.derived)

    def solver_outputs(self, measured: Collection[str] = ()) -> list[str]:
        """What a solver must give, in the order of the positional protocols. A formula stands for its outputs."""
        given = {*self.variable_names, *measured}
        return [name for name in self.formulas.inputs([*self.output_names, *self.derived]) if name not in given]

    @property
    def variable_names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def output_names(self) -> list[str]:
        """Objectives, then constraints, each once."""
        names = [objective.name for objective in self.objectives] + [c.name for c in self.constraints]
        return list(dict.fromkeys(names))

    @property
    def inequalities(self) -> list[Inequality]:
        return [limit for constraint in self.constraints for limit in constraint.inequalities]

    def why_outside(self, design: Design) -> str:
        """Why this is not one of the problem's designs, if it is not."""
        for variable in self.variables:
            if not variable.admits(design[variable.name]):
                return f"{variable.name} is {design[variable.name]!r:.60}, and must be {variable.range_in_words:.200}"
        places = [(v.permutation, design[v.name]) for v in self.variables if v.permutation]
        return "" if len(set(places)) == len(places) else "a permutation has one value twice"

    def baseline(self) -> Design:
        return {variable.name: variable.start for variable in self.variables}

    @property
    def has_baseline(self) -> bool:
        return any(variable.initial is not None for variable in self.variables)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Problem":
        """The inverse of `dataclasses.asdict`."""
        return cls(
            [Variable(**fields) for fields in record["variables"]],
            [Objective(**fields) for fields in record["objectives"]],
            [Constraint(**fields) for fields in record["constraints"]],
            record["repeats"],
            record.get("derived", {}),
        )
