"""What is to be optimised: variables, objectives and constraints, by name and in the user's units."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, floor, isfinite, isnan, nan
from typing import Any, Literal

from designopt.errors import require

MOST_VARIABLES = 1000
MOST_CHOICES = 100
RESERVED_NAMES = ("call", "status", "cause", "seconds")  # the other columns of evaluations.csv

Design = dict[str, Any]  # numbers, and words for categories
Measure = Callable[[Design], Mapping[str, float]]  # gives the outputs that cost no solver call


@dataclass(frozen=True)
class Variable:
    """A design variable. Equal bounds fix it. `values` replace the bounds: a catalogue of numbers, or words."""

    name: str
    lower: float = nan
    upper: float = nan
    initial: float | str | None = None
    type: Literal["real", "integer"] = "real"
    values: Sequence[int | float | str] = ()
    permutation: str = ""  # the one to which it belongs: see `Variable.ordering`

    def __post_init__(self) -> None:
        if len(self.values):
            self._list_values()
        require(self.type in ("real", "integer"), f'type must be "real" or "integer", not {self.type!r}')
        require(isfinite(self.upper - self.lower), "lower and upper must both be given, as finite numbers")
        require(self.lower <= self.upper, f"lower ({self.lower:g}) is above upper ({self.upper:g})")
        if self.type == "integer":
            require(ceil(self.lower) <= floor(self.upper), "no whole number lies between lower and upper")
        if self.initial is not None:
            require(self.admits(self.initial), f"initial ({self.initial!r}) must be {self.range_in_words}")

    def _list_values(self) -> None:
        last = len(self.values) - 1
        require(
            isnan(self.lower + self.upper) or (self.lower, self.upper) == (0, last),
            "give either values, or lower and upper",
        )
        require(len({isinstance(value, str) for value in self.values}) == 1, "values must be all numbers or all words")
        require(len(set(self.values)) == len(self.values), "one of the values is there twice")
        require(
            last < (MOST_CHOICES if self.is_category else 100_000),
            f"there are more values than the limit of {MOST_CHOICES} words or 100000 numbers",
        )
        require(
            all(str(value).isprintable() and str(value).strip() for value in self.values),
            "a value is empty or not printable",
        )
        values = self.values if self.is_category else sorted(v if isinstance(v, int) else float(v) for v in self.values)
        for name, value in {"values": tuple(values), "lower": 0, "upper": last, "type": "integer"}.items():
            object.__setattr__(self, name, value)

    @classmethod
    def ordering(cls, name: str, size: int) -> list["Variable"]:
        """The variables name_1 to name_size, which between them take each of the values 1 to size once."""
        require(2 <= size <= MOST_VARIABLES, f"a permutation's size must be from 2 to {MOST_VARIABLES}")
        return [cls(f"{name}_{k}", 1, size, k, "integer", permutation=name) for k in range(1, size + 1)]

    @property
    def is_category(self) -> bool:
        return bool(len(self.values)) and isinstance(self.values[0], str)

    @property
    def range_in_words(self) -> str:
        if self.values:
            return f"one of {', '.join(map(repr, self.values))}"
        kind = "a whole number " if self.type == "integer" else ""
        return f"{kind}from {self.lower:.15g} to {self.upper:.15g}"

    def admits(self, value: Any) -> bool:
        if self.values or isinstance(value, str):
            return value in self.values
        return bool(self.lower <= value <= self.upper and (self.type == "real" or value == round(value)))

    def typed(self, value: Any) -> Any:
        if self.values:
            return self.values[self.values.index(value)]
        return round(value) if self.type == "integer" else float(value)

    @property
    def start(self) -> Any:
        """The initial value, or the middle of the range."""
        if self.initial is not None:
            return self.typed(self.initial)
        if self.values:
            return self.values[0 if self.is_category else len(self.values) // 2]
        return self.typed((self.lower + self.upper) / 2)


@dataclass(frozen=True)
class Objective:
    name: str
    sense: Literal["minimize", "maximize"] = "minimize"

    def __post_init__(self) -> None:
        require(self.sense in ("minimize", "maximize"), f'expected "minimize" or "maximize", not {self.sense!r}')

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
    equal: float | None = None  # in place of min and max
    tolerance: float | None = None

    def __post_init__(self) -> None:
        require((self.equal is None) == (self.tolerance is None), "equal and tolerance must be given together")
        if self.equal is not None and self.tolerance is not None:
            band = self.equal - self.tolerance, self.equal + self.tolerance
            require((self.min, self.max) in ((None, None), band), "give either equal, or min and max")
            require(self.tolerance > 0, "tolerance must be positive")
            object.__setattr__(self, "min", band[0])
            object.__setattr__(self, "max", band[1])
        require(self.min is not None or self.max is not None, "give a min, a max or both")
        require(all(isfinite(limit.bound) for limit in self.limits), "min and max must be finite numbers")
        if self.min is not None and self.max is not None:
            require(self.min <= self.max, f"min ({self.min:g}) is above max ({self.max:g})")
            require(self.min < self.max, "min equals max, which no solver meets exactly: use equal and tolerance")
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
    repeats: int = 1  # solver calls for each design; their mean is its result

    def __post_init__(self) -> None:
        require(self.variables, "there are no variables")
        require(self.objectives, "there is no objective")
        require(1 <= self.repeats <= 1000, "repeats must be from 1 to 1000")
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

    def outside(self, design: Design) -> str:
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
        )
