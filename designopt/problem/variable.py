"""What a design may vary."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, inf, isfinite, isnan, nan, sqrt
from typing import Any, Literal

from designopt.compat import ReleasedNames
from designopt.errors import require

MAX_VARIABLES = 1000
MAX_CHOICES = 100

Design = dict[str, Any]  # numbers, and words for categories


@dataclass(frozen=True)
class Variable(ReleasedNames):
    """A design variable. Equal bounds fix it. `values` replace the bounds: a catalogue of numbers, or words."""

    name: str
    lower: float = nan
    upper: float = nan
    initial: float | str | None = None
    type: Literal["real", "integer"] = "real"
    values: Sequence[int | float | str] = ()
    permutation: str = ""  # the one to which it belongs: see `Variable.ordering`
    scale: Literal["linear", "log"] = "linear"
    scatter: float = 0.0  # the standard deviation with which it is made
    earlier: float | str | None = None  # its value in the calls that were made before it was a variable

    def __post_init__(self) -> None:
        if len(self.values):
            self._list_values()
        require(self.type in ("real", "integer"), f'type must be "real" or "integer", not {self.type!r}')
        require(isfinite(self.upper - self.lower), "lower and upper must both be given, as finite numbers")
        require(self.lower <= self.upper, f"lower ({self.lower:g}) is above upper ({self.upper:g})")
        if self.type == "integer":
            require(ceil(self.lower) <= floor(self.upper), "no whole number lies between lower and upper")
        require(self.scale in ("linear", "log"), f'scale must be "linear" or "log", not {self.scale!r}')
        if self.scale == "log":
            require(not self.values, "listed values have no scale: their order alone counts")
            require(self.lower > 0, f"a log scale needs a positive lower bound, not {self.lower:g}")
        require(0 <= self.scatter < inf, "scatter must be a standard deviation, which is not negative")
        require(not self.scatter or self.type == "real", "only a real variable can have a scatter")
        if self.earlier is not None:
            require(isinstance(self.earlier, str) == self.is_category, f"earlier cannot be {self.earlier!r}")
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
            last < (MAX_CHOICES if self.is_category else 100_000),
            f"there are more values than the limit of {MAX_CHOICES} words or 100000 numbers",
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
        require(2 <= size <= MAX_VARIABLES, f"a permutation's size must be from 2 to {MAX_VARIABLES}")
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

    def cast(self, value: Any) -> Any:
        if self.values:
            return self.values[self.values.index(value)]
        return round(value) if self.type == "integer" else float(value)

    @property
    def start(self) -> Any:
        """The initial value, or the middle of the range."""
        if self.initial is not None:
            return self.cast(self.initial)
        if self.values:
            return self.values[0 if self.is_category else len(self.values) // 2]
        if self.scale == "log" and self.lower < self.upper:
            return self.cast(sqrt(self.lower) * sqrt(self.upper))
        return self.cast((self.lower + self.upper) / 2)

    @property
    def spans_decades(self) -> bool:
        return not self.values and 0 < 1000 * self.lower <= self.upper * (1 + 1e-12)
