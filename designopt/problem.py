"""What is to be optimised: variables, objectives and constraints, by name and in the user's units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, floor, isfinite
from typing import Any, Literal

from designopt.errors import require

MOST_VARIABLES = 1000
RESERVED_NAMES = ("call", "status", "cause", "seconds")  # the other columns of evaluations.csv

Design = dict[str, float]


@dataclass(frozen=True)
class Variable:
    """A design variable. Equal bounds fix it."""

    name: str
    lower: float
    upper: float
    initial: float | None = None
    type: Literal["real", "integer"] = "real"

    def __post_init__(self) -> None:
        require(self.type in ("real", "integer"), f'type must be "real" or "integer", not {self.type!r}')
        require(isfinite(self.upper - self.lower), "lower and upper must be finite numbers")
        require(self.lower <= self.upper, f"lower ({self.lower:g}) is above upper ({self.upper:g})")
        if self.type == "integer":
            require(ceil(self.lower) <= floor(self.upper), "no whole number lies between lower and upper")
        if self.initial is not None:
            require(self.admits(self.initial), f"initial ({self.initial:g}) must be {self.range_in_words}")

    @property
    def range_in_words(self) -> str:
        kind = "a whole number " if self.type == "integer" else ""
        return f"{kind}from {self.lower:g} to {self.upper:g}"

    def admits(self, value: float) -> bool:
        return self.lower <= value <= self.upper and (self.type == "real" or value == round(value))

    def typed(self, value: float) -> float:
        return round(value) if self.type == "integer" else float(value)


@dataclass(frozen=True)
class Objective:
    name: str
    sense: Literal["minimize", "maximize"] = "minimize"

    def __post_init__(self) -> None:
        require(
            self.sense in ("minimize", "maximize"), f'expected "minimize" or "maximize", not {self.sense!r}'
        )

    @property
    def sign(self) -> int:
        """The factor that turns this output into one to minimise."""
        return 1 if self.sense == "minimize" else -1


@dataclass(frozen=True)
class Limit:
    """One side of a constraint, as `sign * (output - bound) <= 0`. `slack` is the relaxed band's width."""

    name: str
    sign: int
    bound: float
    slack: float

    def excess(self, outputs: Mapping[str, float]) -> float:
        return self.sign * (outputs[self.name] - self.bound)


@dataclass(frozen=True)
class Constraint:
    """Limits on an output. Up to `relaxed`, a design guides the search but is not feasible."""

    name: str
    min: float | None = None
    max: float | None = None
    relaxed: float | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        require(self.min is not None or self.max is not None, "give a min, a max or both")
        require(all(isfinite(limit.bound) for limit in self.limits), "min and max must be finite numbers")
        if self.min is not None and self.max is not None:
            require(self.min <= self.max, f"min ({self.min:g}) is above max ({self.max:g})")
            require(self.min < self.max, "min equals max, which no solver meets exactly: leave a tolerance")
        for value in self._relaxed_values:
            beyond = [limit.sign * (value - limit.bound) >= 0 for limit in self.limits]
            require(any(beyond), f"relaxed ({value:g}) must be looser than the limit: below min or above max")

    @property
    def _relaxed_values(self) -> Sequence[float]:
        if self.relaxed is None:
            return ()
        return self.relaxed if isinstance(self.relaxed, Sequence) else (self.relaxed,)

    @property
    def limits(self) -> list[Limit]:
        return [
            Limit(self.name, sign, bound, max([0.0, *(sign * (r - bound) for r in self._relaxed_values)]))
            for sign, bound in ((-1, self.min), (1, self.max))
            if bound is not None
        ]


@dataclass(frozen=True)
class Problem:
    variables: Sequence[Variable]
    objectives: Sequence[Objective]
    constraints: Sequence[Constraint] = ()

    def __post_init__(self) -> None:
        require(self.variables, "there are no variables")
        require(self.objectives, "there is no objective")
        count = len(self.variables)
        require(count <= MOST_VARIABLES, f"{count} variables are more than the limit of {MOST_VARIABLES}")
        for names in (self.variable_names, [objective.name for objective in self.objectives]):
            name, uses = Counter(names).most_common(1)[0]
            require(uses == 1, f'the name "{name}" is used twice')
        for name in self.variable_names + self.output_names:
            require(name.strip() and name.isprintable(), f"the name {name!r} is empty or not printable")
            require(name not in RESERVED_NAMES, f'the name "{name}" is taken by a column of evaluations.csv')
        for name in set(self.variable_names) & set(self.output_names):
            require(False, f'"{name}" names both a variable and an output')

    @property
    def variable_names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def output_names(self) -> list[str]:
        """Objectives, then constraints, each once: the order of the positional protocols."""
        names = [objective.name for objective in self.objectives] + [c.name for c in self.constraints]
        return list(dict.fromkeys(names))

    @property
    def limits(self) -> list[Limit]:
        return [limit for constraint in self.constraints for limit in constraint.limits]

    def baseline(self) -> Design:
        """The initial values, with the middle of the range wherever none is given."""
        return {
            v.name: v.typed((v.lower + v.upper) / 2 if v.initial is None else v.initial)
            for v in self.variables
        }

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
        )
