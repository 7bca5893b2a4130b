"""Build NACA sections from their names: the 4-digit family, and the 65-series compressor blades.

Each family gives three arrays at the chordwise positions `_X`: the half thickness, the height of the mean line and the
slope of the mean line. The chord is 1.
"""

import re

import numpy as np
from scipy.interpolate import CubicSpline

from parametrization.airfoil.section import Section
from parametrization.curves import Array, cosine_spacing

# The 65-010 blower blade in percent of chord, from Herrig, Emery, Erwin and Felix (1958), table 1.
STATIONS = [0, 0.5, 0.75, 1.25, 2.5, 5, 7.5, *range(10, 101, 5)]
HALF_THICKNESS = [
    *(0, 0.752, 0.890, 1.124, 1.571, 2.222, 2.709, 3.111, 3.746, 4.218, 4.570, 4.824, 4.982),
    *(5.057, 5.029, 4.870, 4.570, 4.151, 3.627, 3.038, 2.451, 1.847, 1.251, 0.749, 0.354, 0.150),
]
_X = cosine_spacing(121)


def is_naca_name(name: str) -> bool:
    """Return whether the text looks like a NACA name, even one that `naca_section` does not support."""
    return bool(re.fullmatch(r"(naca)?[\s_-]*\d[\d\s()_-]*", name.strip(), re.IGNORECASE))


def naca_section(name: str) -> Section:
    """Return the section with a name such as "NACA 2412", "NACA 65-410" or "NACA 65-(12)10"."""
    code = re.sub(r"naca|[\s_-]", "", name.lower())
    if (digits := re.fullmatch(r"(\d)(\d)(\d\d)", code)) and int(digits[3]) and (digits[1] == "0" or digits[2] != "0"):
        return _assemble(name, *_four_digit(int(digits[1]) / 100, max(int(digits[2]), 1) / 10, int(digits[3]) / 100))
    if (digits := re.fullmatch(r"65\(?(\d\d?)\)?(\d\d)", code)) and int(digits[2]):
        return _assemble(name, *_series_65(int(digits[1]) / 10, int(digits[2]) / 100))
    raise ValueError(f'"{name}" is not a NACA name like "NACA 2412" or "NACA 65-(12)10"; others need a coordinate file')


def _four_digit(camber: float, camber_at: float, thickness: float) -> tuple[Array, Array, Array]:
    """Return the half thickness, mean line and slope of a 4-digit section. All arguments are in chords."""
    half = 5 * thickness * (0.2969 * np.sqrt(_X) + np.polyval([-0.1015, 0.2843, -0.3516, -0.1260, 0], _X))
    factor = camber / np.where(camber_at > _X, camber_at, 1 - camber_at) ** 2
    return half, camber - factor * (_X - camber_at) ** 2, 2 * factor * (camber_at - _X)


def _series_65(design_lift: float, thickness: float) -> tuple[Array, Array, Array]:
    """Return the half thickness, mean line and slope of a 65-series blade on the a = 1 mean line.

    That line's slope is infinite at both ends, so NACA uses the slope at 0.5% of the chord from each end.
    """
    half = CubicSpline(np.sqrt(np.array(STATIONS) / 100), HALF_THICKNESS)(np.sqrt(_X)) * thickness / 10
    x, inner, scale = _X.clip(1e-15, 1 - 1e-15), _X.clip(0.005, 0.995), -design_lift / (4 * np.pi)
    return half, scale * (x * np.log(x) + (1 - x) * np.log(1 - x)), scale * np.log(inner / (1 - inner))


def _assemble(name: str, half: Array, camber: Array, slope: Array) -> Section:
    """Return the section that has the half thickness laid off on both sides of the mean line, normal to it."""
    mean, offset = _X + 1j * camber, 1j * half * np.exp(1j * np.arctan(slope))
    loop = np.r_[(mean + offset)[::-1], (mean - offset)[1:]]
    return Section(np.column_stack([loop.real, loop.imag]), name)
