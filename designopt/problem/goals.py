"""What is asked of the outputs: objectives and constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite
from typing import Literal

from designopt.compat import ReleasedNames
from designopt.errors import require

EXACT_TOLERANCE = 1e-9  # for an equality without a `tolerance`. It is relative for values above 1


@dataclass(frozen=True)
class Objective:
    """An output to minimise or to maximise.

    Parameters
    ----------
    name : str
        The output's name, or a formula's.
    sense : {"minimize", "maximize"}, default "minimize"
        Which way is better.
    """

    name: str
    sense: Literal["minimize", "maximize"] = "minimize"

    def __post_init__(self) -> None:
        require(self.sense in ("minimize", "maximize"), f'expected "minimize" or "maximize", not {self.sense!r}')

    @property
    def sign(self) -> int:
        """Return 1 or -1: the factor that turns this output into one to minimise."""
        return 1 if self.sense == "minimize" else -1


@dataclass(frozen=True)
class Inequality:
    """One limit of a constraint, in the form `sign * (output - bound) <= 0`.

    A design that breaks it by at most `slack` is infeasible, but still guides the search.
    """

    name: str
    sign: int
    bound: float
    slack: float
    reliability: float | None = None
    band: float = inf  # the distance to the constraint's other limit, if it has two

    @property
    def is_upper(self) -> bool:
        """Return whether the bound is a maximum."""
        return self.sign > 0

    @property
    def extreme_name(self) -> str:
        """Return the name of the output that this limit applies to if it is one of two on a curve."""
        return f"{'max' if self.is_upper else 'min'}({self.name})"

    def violation(self, outputs: Mapping[str, float]) -> float:
        """Return by how much the outputs break this limit. It is negative if they meet it with room to spare."""
        return self.sign * (self._value(outputs) - self.bound)

    def describe_violation(self, outputs: Mapping[str, float]) -> str:
        """Return a clause such as "mass is 3.2, and must be at most 3", with enough digits to tell the two apart."""
        value, bound = self._value(outputs), self.bound
        digits = next((n for n in range(6, 17) if f"{value:.{n}g}" != f"{bound:.{n}g}"), 17)
        return f"{self.name} is {value:.{digits}g}, and must be at {'most' if self.is_upper else 'least'} {bound:.15g}"

    def _value(self, outputs: Mapping[str, float]) -> float:
        return outputs[self.extreme_name if self.band < inf and self.extreme_name in outputs else self.name]


@dataclass(frozen=True)
class Constraint(ReleasedNames):
    """Limits on an output, or on every point of a curve. A design is feasible if it meets all of them.

    Parameters
    ----------
    name : str
        The output's name, or a formula's.
    min, max : float, optional
        The lower and the upper limit. Give one or both, or else `equal`.
    relaxed : float or pair of float, optional
        A looser limit. Up to it a design competes in a named engine, but is not feasible.
    equal : float, optional
        The value that the output must have.
    tolerance : float, optional
        How far the output may be from `equal`. It is required unless the output is known without the solver.
    reliability : float, optional
        The probability with which the limits must hold when variables have a `scatter`.
    """

    name: str
    min: float | None = None
    max: float | None = None
    relaxed: float | tuple[float, float] | None = None
    equal: float | None = None
    tolerance: float | None = None
    reliability: float | None = None

    def __post_init__(self) -> None:
        require(self.equal is not None or self.tolerance is None, "equal and tolerance must be given together")
        is_probability = self.reliability is None or 0.5 <= self.reliability <= 1 - 1e-12
        require(is_probability, "reliability must be from 0.5 to below 1")
        if self.equal is not None:
            require(self.tolerance is None or self.tolerance > 0, "tolerance must be positive")
            require(self.tolerance or not self.reliability, "no scattered part meets an exact equality")
            tolerance = self.tolerance or EXACT_TOLERANCE * max(1, abs(self.equal))
            band = self.equal - tolerance, self.equal + tolerance
            require((self.min, self.max) in ((None, None), band), "give either equal, or min and max")
            object.__setattr__(self, "min", band[0])
            object.__setattr__(self, "max", band[1])
        require(self.min is not None or self.max is not None, "give a min, a max or both")
        require(all(isfinite(limit.bound) for limit in self.inequalities), "min and max must be finite numbers")
        if self.min is not None and self.max is not None:
            require(self.min <= self.max, f"min ({self.min:g}) is above max ({self.max:g})")
            require(self.min < self.max, "min equals max, which no solver meets exactly: use equal and tolerance")
        for value in self._relaxed_values:
            beyond = [limit.sign * (value - limit.bound) >= 0 for limit in self.inequalities]
            require(any(beyond), f"relaxed ({value:g}) must be looser than the limit: below min or above max")

    @property
    def _relaxed_values(self) -> Sequence[float]:
        """Return the relaxed limits: none, one or two."""
        if self.relaxed is None:
            return ()
        return self.relaxed if isinstance(self.relaxed, Sequence) else (self.relaxed,)

    def is_violated(self, outputs: Mapping[str, float]) -> bool:
        """Return whether the output breaks one of the limits.

        Parameters
        ----------
        outputs : dict
            A design's outputs, by name.
        """
        return any(side.violation(outputs) > 0 for side in self.inequalities)

    @property
    def inequalities(self) -> list[Inequality]:
        """Return the constraint as one or two one-sided limits."""
        sides = [(sign, bound) for sign, bound in ((-1, self.min), (1, self.max)) if bound is not None]
        band = sides[1][1] - sides[0][1] if len(sides) == 2 else inf
        slacks = {sign: max([0.0, *(sign * (r - bound) for r in self._relaxed_values)]) for sign, bound in sides}
        return [Inequality(self.name, sign, bound, slacks[sign], self.reliability, band) for sign, bound in sides]
