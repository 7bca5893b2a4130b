"""The names of outputs under several operating points.

A solver's output `loss` gives `loss`, `loss_<point>` for each point, `loss_min` and `loss_max`. The plain name is the
weighted mean, except that a solver's own output that ends in `_min` or `_max` is that extreme over the points.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from designopt.problem.curve import Curve

EXTREMES = {"min": min, "max": max}


@dataclass(frozen=True)
class Origin:
    """Where the value of one name comes from."""

    output: str  # as the solver calls it
    suffix: str  # a point, "min" or "max", or "" for the plain name

    @property
    def name(self) -> str:
        """Return the name that a case uses for this value."""
        return f"{self.output}_{self.suffix}" if self.suffix else self.output

    @property
    def is_at_point(self) -> bool:
        """Return whether the value is that of a single point."""
        return self.suffix not in ("", *EXTREMES)

    def __str__(self) -> str:
        if self.is_at_point:
            return f"the output {self.output} at the point {self.suffix}"
        return f"the {self.suffix}imum of {self.output}" if self.suffix else f"the solver's own output {self.output}"


def origins_by_name(outputs: Collection[str], points: Collection[str]) -> dict[str, list[Origin]]:
    """Return each name that the solver's outputs give, with its origins. If it has several, a point's comes first.

    A solver's own `T_max` takes the place of the maximum of its `T`, so those two do not count as several.
    """
    origins: dict[str, list[Origin]] = {}
    for output in outputs:
        for origin in (Origin(output, suffix) for suffix in ("", *points, *EXTREMES)):
            if origin.suffix not in EXTREMES or origin.name not in outputs:
                origins.setdefault(origin.name, []).append(origin)
    return {name: sorted(found, key=lambda o: (not o.is_at_point, o.output)) for name, found in origins.items()}


def without_point(name: str, points: Iterable[str], known: Collection[str] = ()) -> str:
    """Return the solver's output from which a name comes: the name without `_<point>`, `_min` or `_max`.

    `known` are outputs that the solver is known to have. One of them is preferred, even if it has such an ending.
    """
    suffixes = [f"_{word}" for word in sorted([*points, *EXTREMES], key=len, reverse=True)]
    stems = [name.removesuffix(suffix) for suffix in suffixes if name.endswith(suffix)]
    return next((output for output in [name, *stems] if output in known), stems[0] if stems else name)


def named_extreme(output: str) -> str | None:
    """Return "min" or "max" if a solver's output is named as that extreme, and otherwise None."""
    return next((word for word in EXTREMES if output.endswith(f"_{word}")), None)


def own_extremes(outputs: Mapping[str, float], points: Collection[str]) -> dict[str, float]:
    """Return, from a stored result, the extreme over the points of each solver's output that is named as one."""
    return {
        name: EXTREMES[word](outputs[f"{name}_{point}"] for point in points)
        for name in (outputs if points else ())
        if (word := named_extreme(name)) and all(f"{name}_{point}" in outputs for point in points)
    }


def curves_at_points(name: str, curves: Mapping[str, object], points: Collection[str]) -> list[Curve]:
    """Return the curves that an output is at each of several points, or none unless it is one at all of them."""
    found = [curve for point in points if isinstance(curve := curves.get(f"{name}_{point}"), Curve)]
    return found if len(found) == len(points) > 1 else []
