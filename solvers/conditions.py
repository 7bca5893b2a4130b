"""The operating conditions, as `[solver]` keys, that all solvers of a cascade or of a wing section share."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from designopt.toolkit import require

WING_OUTPUTS = ("cl", "cd", "cm", "alpha", "cp_min", "transition_upper", "transition_lower")


@runtime_checkable
class HasCascadeConditions(Protocol):
    """Any solver with a cascade's angles, in degrees, and pitch, in chords. An export places the blade by them."""

    inlet_angle: float
    stagger: float
    pitch: float


@runtime_checkable
class HasAngleOfAttack(Protocol):
    """Any solver with an angle of attack, in degrees."""

    alpha: float


@dataclass(kw_only=True)
class CascadeConditions:
    """A blade row and its inflow. The defaults are those of the compressor stator of Sofroniou (2011)."""

    inlet_angle: float = 47.0  # degrees from the axial direction
    stagger: float = 30.0  # likewise
    pitch: float = 0.65  # the blades' spacing, in chords
    mach: float = 0.54  # at the inlet
    reynolds: float = 8.41e5  # based on the chord and the inlet conditions

    def __post_init__(self) -> None:
        are_angles_valid = abs(self.inlet_angle) <= 80 and abs(self.stagger) <= 80
        require(are_angles_valid, "inlet_angle and stagger must be within 80 degrees")
        require(0.2 <= self.pitch <= 1000, "pitch, over the chord, must be from 0.2 to 1000")
        _check_inflow(self.mach, self.reynolds)


@dataclass(kw_only=True)
class WingConditions:
    """The free stream of an isolated wing section, and the setting of its flap."""

    alpha: float = 2.0  # the angle of attack, in degrees from the section's x axis
    cl: float | None = None  # a target lift coefficient, in place of alpha
    mach: float = 0.0
    reynolds: float = 1e6  # based on the chord
    flap: float = 0.0  # the angle of a plain flap, in degrees down
    hinge: float = 0.75  # where that flap begins, in chords from the nose

    def __post_init__(self) -> None:
        require(abs(self.flap) <= 30, "flap must be within 30 degrees")
        require(0.4 <= self.hinge <= 0.95, "hinge, over the chord, must be from 0.4 to 0.95")
        require(abs(self.alpha) <= 25, "alpha must be within 25 degrees")
        require(self.cl is None or abs(self.cl) <= 4, "cl must be within 4")
        _check_inflow(self.mach, self.reynolds)

    def overriding_key(self, key: str) -> str | None:
        """Return "cl" for "alpha", since a target lift takes the place of the angle, and otherwise None."""
        return "cl" if key == "alpha" else None


def _check_inflow(mach: float, reynolds: float) -> None:
    require(0 <= mach <= 0.8, "mach must be from 0 to 0.8")
    require(reynolds > 0, "reynolds must be positive")
