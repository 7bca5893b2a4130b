"""The tables `modes` and `gauges` of a `[geometry]` of kind "morph", and its keys that name axes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from designopt.toolkit import require
from parametrization.morph.gauges import Gauge
from parametrization.morph.layout import MAX_NODES
from parametrization.morph.modes import ORDER, Mode

Axis = Literal["x", "y", "z"]
BUILT_IN_MEASURES = (
    "volume",
    "volume_ratio",
    "surface_area",
    "least_thickness",
    "worst_cell",
    "extent_x",
    "extent_y",
    "extent_z",
)


def axis_numbers(names: str | list[str] | None, key: str) -> tuple[int, ...]:
    """Return the sorted numbers of the axes that a key names. Raise InputError if it names something else."""
    text = "".join(names or "").lower()
    require(names is None or re.fullmatch(r"[xyz][xyz, ]*", text), f'{key} must name axes, as ["y"] or ["x", "z"]')
    return tuple(axis for axis in range(3) if "xyz"[axis] in text)


@dataclass(frozen=True, kw_only=True)
class ModeKeys:
    """One entry of `modes`."""

    rotate: Axis | None = None
    scale: str | list[str] | None = None
    shift: Axis | None = None
    along: Axis
    about: list[float] | None = None
    stations: int = 1
    reach: float | None = field(default=None, metadata={"is_resume_safe": True})

    def __post_init__(self) -> None:
        require(sum(getattr(self, kind) is not None for kind in ORDER) == 1, "give one of rotate, scale and shift")
        axis_numbers(self.scale, "scale")
        require(1 <= self.stations <= MAX_NODES, f"stations must be from 1 to {MAX_NODES}")
        require(self.reach is None or self.reach > 0, "reach must be positive")
        require(not (self.shift and self.about), "a shift has no centre: leave about out")

    def mode(self, name: str) -> Mode:
        kind = next(kind for kind in ORDER if getattr(self, kind))
        axes, about = axis_numbers(getattr(self, kind), kind), tuple(self.about) if self.about is not None else None
        return Mode(name, kind, axes, "xyz".index(self.along), about, self.stations)

    def bound(self, length: float) -> float:
        """Return how far the mode's variables may go either way, in a box that has this length along the mode."""
        return self.reach or (10 if self.rotate else 0.25 if self.scale else float(f"{length / 10:.3g}"))


@dataclass(frozen=True, kw_only=True)
class GaugeKeys:
    """One entry of `gauges`. Without `to`, it measures at one point."""

    across: Axis
    from_: list[float]
    to: list[float] | None = None

    def gauge(self, name: str) -> Gauge:
        return Gauge(
            name, "xyz".index(self.across), tuple(self.from_), tuple(self.from_ if self.to is None else self.to)
        )


def check_names(modes: Iterable[str], gauges: Iterable[str], clearances: Iterable[str]) -> None:
    """Raise InputError for a name that a formula could not use, or that two measures would share."""
    taken = set(BUILT_IN_MEASURES)
    for key, names, endings in (
        ("modes", modes, ()),
        ("gauges", gauges, ("", "_ratio")),
        ("clearances", clearances, ("",)),
    ):
        for name in names:
            require(
                name.isidentifier(), f"{key}.{name}: a name may have only letters, digits and _, and no digit first"
            )
            for measure in (name + ending for ending in endings):
                require(
                    measure not in taken, f"{key}.{name}: there is already a measure {measure}. Choose another name"
                )
                taken.add(measure)
