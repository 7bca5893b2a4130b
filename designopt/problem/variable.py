"""Design variables: real, integer, from a catalogue of numbers, a category, or part of a permutation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from math import ceil, floor, inf, isfinite, isnan, nan, sqrt
from typing import Any, Literal

from designopt.compat import ReleasedNames
from designopt.errors import require

MAX_VARIABLES = 1000
MAX_STEPS, STEP_TOLERANCE = 10**8, 1e-7  # between the bounds, and the share of a step that is only rounding
MAX_CHOICES, MAX_NUMBERS = 100, 100_000  # in a variable's `values`

Design = dict[str, Any]  # numbers, and words for categories


@dataclass(frozen=True)
class Variable(ReleasedNames):
    """A design variable. Give either its bounds or its `values`.

    Parameters
    ----------
    name : str
        Its name in designs, formulas and files.
    lower, upper : float, optional
        Its bounds. Equal bounds fix it.
    initial : float or str, optional
        Its value in the baseline, which is solved first.
    type : {"real", "integer"}, default "real"
        Whether it takes only whole numbers.
    values : sequence, optional
        A catalogue of numbers, or the words of a category.
    permutation : str, optional
        The name of the permutation that it belongs to. `Variable.ordering` sets this.
    scale : {"linear", "log"}, default "linear"
        The scale on which it is searched.
    scatter : float, default 0
        The standard deviation with which it is made.
    earlier : float or str, optional
        Its value in the calls that a run made before this variable was added.
    step : float, optional
        The spacing of its values, which are then `lower` plus a multiple of this.
    when : dict, optional
        The values that other variables must have for this one to be used, as ``{"section": ["box", "tube"]}``. In any
        other design it is held at its initial value, or at the middle of its range.
    """

    name: str
    lower: float = nan
    upper: float = nan
    initial: float | str | None = None
    type: Literal["real", "integer"] = "real"
    values: Sequence[int | float | str] = ()
    permutation: str = ""
    scale: Literal["linear", "log"] = "linear"
    scatter: float = 0.0
    earlier: float | str | None = None
    step: float = 0.0
    when: Mapping[str, Sequence[int | float | str] | int | float | str] = field(default_factory=dict, hash=False)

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
        if self.step:
            self._check_step()
        if self.when:
            object.__setattr__(self, "when", {name: _as_tuple(each) for name, each in self.when.items()})
        if self.earlier is not None:
            require(isinstance(self.earlier, str) == self.is_category, f"earlier cannot be {self.earlier!r}")
        if self.initial is not None:
            is_valid = self.admits(self.initial) or self.is_between_steps(self.initial)
            require(is_valid, f"initial ({self.initial!r}) must be {self.range_in_words}")

    def _check_step(self) -> None:
        require(not (self.values or self.permutation), "listed values have no step")
        require(0 < self.step < inf, "step must be a positive number")
        require(self.lower == self.upper or self.n_steps, f"step ({self.step:g}) is more than upper minus lower")
        require(self.n_steps <= MAX_STEPS, f"step ({self.step:g}) gives more values than the limit of {MAX_STEPS}")
        is_whole = self.step == round(self.step) and self.lower == round(self.lower)
        require(self.type == "real" or is_whole, "an integer's step and lower bound must be whole numbers")

    @property
    def n_steps(self) -> int:
        """Return how many times the `step` fits between the bounds."""
        return floor((self.upper - self.lower) / self.step + STEP_TOLERANCE)

    def nearest_step(self, value: float) -> float:
        """Return the nearest value within the bounds that the `step` allows, with no more digits than it needs.

        Parameters
        ----------
        value : float
            Any number.
        """
        count = min(max(round((value - self.lower) / self.step), 0), self.n_steps)
        return min(float(Decimal(str(self.lower)) + count * Decimal(str(self.step))), float(self.upper))

    def is_between_steps(self, value: Any) -> bool:
        """Return whether only the `step` keeps the variable from taking a value.

        Parameters
        ----------
        value : float or str
            The value to check.
        """
        is_inside = bool(self.step) and not isinstance(value, str) and self.lower <= value <= self.upper
        return is_inside and abs(value - self.nearest_step(value)) > STEP_TOLERANCE * self.step

    @property
    def is_continuous(self) -> bool:
        """Return whether it can take any number between its bounds."""
        return self.type == "real" and not self.step

    def _list_values(self) -> None:
        """Check and sort the `values`, and make this an integer variable whose bounds are the first and last index."""
        last = len(self.values) - 1
        has_no_bounds = isnan(self.lower + self.upper) or (self.lower, self.upper) == (0, last)
        require(has_no_bounds, "give either values, or lower and upper")
        require(len({isinstance(value, str) for value in self.values}) == 1, "values must be all numbers or all words")
        require(len(set(self.values)) == len(self.values), "one of the values is there twice")
        too_many = f"there are more values than the limit of {MAX_CHOICES} words or {MAX_NUMBERS} numbers"
        require(last < (MAX_CHOICES if self.is_category else MAX_NUMBERS), too_many)
        require(all(str(v).isprintable() and str(v).strip() for v in self.values), "a value is empty or not printable")
        values = self.values if self.is_category else sorted(v if isinstance(v, int) else float(v) for v in self.values)
        for name, value in {"values": tuple(values), "lower": 0, "upper": last, "type": "integer"}.items():
            object.__setattr__(self, name, value)

    @classmethod
    def ordering(cls, name: str, size: int) -> list["Variable"]:
        """Return the variables name_1 to name_size, which between them take each of the values 1 to size once.

        Parameters
        ----------
        name : str
            The permutation's name.
        size : int
            The number of things to put in order.
        """
        require(2 <= size <= MAX_VARIABLES, f"a permutation's size must be from 2 to {MAX_VARIABLES}")
        return [cls(f"{name}_{k}", 1, size, k, "integer", permutation=name) for k in range(1, size + 1)]

    @property
    def is_category(self) -> bool:
        """Return whether the values are words."""
        return bool(len(self.values)) and isinstance(self.values[0], str)

    @property
    def range_in_words(self) -> str:
        """Return the allowed values for a message, such as "from 1 to 5"."""
        if self.values:
            return f"one of {', '.join(map(repr, self.values))}"
        if self.lower == self.upper:
            return f"{self.lower:.15g}"
        kind = "a whole number " if self.type == "integer" else ""
        return f"{kind}from {self.lower:.15g} to {self.upper:.15g}" + f" in steps of {self.step:.15g}" * bool(self.step)

    def admits(self, value: Any) -> bool:
        """Return whether the variable can take a value.

        Parameters
        ----------
        value : float or str
            The value to check.
        """
        if self.values or isinstance(value, str):
            return value in self.values
        is_inside = self.lower <= value <= self.upper and not self.is_between_steps(value)
        return bool(is_inside and (self.type == "real" or value == round(value)))

    def cast(self, value: Any) -> Any:
        """Return a value in the variable's own type: a float, an int, or the equal entry of `values`.

        Parameters
        ----------
        value : float or str
            The value to convert.
        """
        if self.values:
            return self.values[self.values.index(value)]
        value = self.nearest_step(value) if self.step and self.admits(value) else value
        return round(value) if self.type == "integer" else float(value)

    @property
    def start(self) -> Any:
        """Return the initial value, or else the middle of the range or a category's first choice, on any `step`."""
        value: Any = self.initial
        if value is None and self.values:
            return self.values[0 if self.is_category else len(self.values) // 2]
        if value is None:
            is_log = self.scale == "log" and self.lower < self.upper
            value = sqrt(self.lower) * sqrt(self.upper) if is_log else (self.lower + self.upper) / 2
        return self.cast(self.nearest_step(value) if self.step else value)

    @property
    def spans_decades(self) -> bool:
        """Return whether the bounds are positive and three decades or more apart."""
        return not self.values and 0 < 1000 * self.lower <= self.upper * (1 + 1e-12)


def _as_tuple(given: object) -> tuple[object, ...]:
    """Return a list of values, or a single one, as a tuple."""
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
