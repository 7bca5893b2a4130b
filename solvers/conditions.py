"""The operating conditions that all solvers of a cascade, or of a wing section, share."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from designopt.toolkit import require

STALL = "lift beyond stall"
WING_OUTPUTS = ("cl", "cd", "cm", "alpha", "cp_min", "transition_upper", "transition_lower")


@runtime_checkable
class Staggered(Protocol):
    inlet_angle: float
    stagger: float
    pitch: float


@runtime_checkable
class Inclined(Protocol):
    alpha: float


@dataclass(kw_only=True)
class CascadeConditions:
    """Angles are in degrees from the axis. The defaults are the stator of Sofroniou (2011)."""

    inlet_angle: float = 47.0
    stagger: float = 30.0
    pitch: float = 0.65  # over the chord
    mach: float = 0.54
    reynolds: float = 8.41e5

    def __post_init__(self) -> None:
        require(
            abs(self.inlet_angle) <= 80 and abs(self.stagger) <= 80, "inlet_angle and stagger must be within 80 degrees"
        )
        require(0.2 <= self.pitch <= 1000, "pitch, over the chord, must be from 0.2 to 1000")
        _check_stream(self.mach, self.reynolds)


@dataclass(kw_only=True)
class WingConditions:
    alpha: float = 2.0  # degrees from the section's x axis
    cl: float | None = None  # in place of alpha
    mach: float = 0.0
    reynolds: float = 1e6

    def __post_init__(self) -> None:
        require(abs(self.alpha) <= 25, "alpha must be within 25 degrees")
        require(self.cl is None or abs(self.cl) <= 4, "cl must be within 4")
        _check_stream(self.mach, self.reynolds)

    def overriding_key(self, key: str) -> str | None:
        return "cl" if key == "alpha" else None


def _check_stream(mach: float, reynolds: float) -> None:
    require(0 <= mach <= 0.8, "mach must be from 0 to 0.8")
    require(reynolds > 0, "reynolds must be positive")
