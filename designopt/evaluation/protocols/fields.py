"""Formatting a variable's value for a solver's input file, whose fields may have a fixed width.

Python lets a number overflow the width of its format. In a fixed-column file such as Nastran's, that would shift every
later field. So a number that is too long is respelt to fit, and the call fails if too many digits would be lost.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from designopt.errors import FailureKind, SolverError
from designopt.problem import Variable

MAX_PLAIN_WIDTH = 20  # characters of a value without a format; CalculiX silently ignores any more
MAX_FITTING_ERROR = 5e-4  # the relative error that fitting a value to its field may cause: four digits
MAX_RELATIVE_STEP = 1e-3  # between the values that a format can write, as a fraction of the variable's range
_FORMAT_SPEC = re.compile(r"(?:.?(?P<align>[<>=^]))?[-+ ]?z?#?0?(?P<width>\d*)[,_]?(?:\.(?P<digits>\d+))?(?P<type>\w?)")


@dataclass(frozen=True)
class Field:
    """A placeholder of a template: a variable's name, and a Python format specification such as "8.4f", or none."""

    name: str
    format: str = ""

    def format_value(self, value: float | str) -> str:
        """Return the value as it is to be written. Raise SolverError if it cannot be made to fit the field's width."""
        if not self.format:
            return _format_plain(value) if isinstance(value, float) else str(value)
        text, spec = format(value, self.format), _FORMAT_SPEC.fullmatch(self.format)
        width, precision = (int(spec["width"] or 0), int(spec["digits"] or 0)) if spec else (0, 0)
        has_fixed_width = width >= 8 or width > precision + 1  # nobody means 1.6f to be one character wide
        if spec is None or len(text) <= width or not has_fixed_width:
            return text
        is_integer = spec["type"] == "d" or (isinstance(value, int) and not spec["type"])
        if not isinstance(value, str) and not is_integer:
            format_error = abs(float(re.sub("[,_]", "", text)) - value)
            if fitted := _fit_to_width(value, width, max(MAX_FITTING_ERROR * abs(value), format_error)):
                fitted = fitted.upper() if spec["type"].isupper() else fitted
                return fitted.ljust(width) if spec["align"] == "<" else fitted.rjust(width)
        detail = f"{self.name} = {value} does not fit the {width} of {self.format}"
        raise SolverError("field too narrow", detail, FailureKind.REJECTED)

    def format_warning(self, variable: Variable) -> str:
        """Return a warning if the format is too narrow or too coarse for some of the variable's values, or else "".

        The listed values are tried, or else the bounds and 96 values between them. A bound or a listed value must
        also be written to within a tenth of itself, so that a small one does not become zero.
        """
        if not self.format or self.format.endswith("%"):
            return ""
        span = 0 if variable.values else variable.upper - variable.lower
        interior = [] if variable.values else np.linspace(variable.lower, variable.upper, 98)[1:-1].tolist()
        stated = list(variable.values) or [variable.lower, variable.upper]
        for value in map(variable.cast, stated + interior):
            try:
                text = self.format_value(value).strip()
                error = 0 if isinstance(value, str) else abs(float(text) - value)
            except SolverError as failure:
                return f"{failure.detail}, so such calls will fail."
            except ValueError:  # padded or grouped
                continue
            tolerance = MAX_RELATIVE_STEP / 2 * span or MAX_RELATIVE_STEP * abs(value)
            if error > tolerance or (value in stated and error > 0.1 * abs(value)):
                return f"{self.format} is too coarse for {self.name}: it writes {value:.8g} as {text}."
        return ""


def _format_plain(value: float) -> str:
    """Return a number as exactly as `MAX_PLAIN_WIDTH` characters allow, and always with a decimal point.

    Without the point, Nastran takes the number for an integer, and Fortran may scale it.
    """
    text = re.sub(r"^(-?\d)e", r"\1.0e", repr(float(value)))
    return text if len(text) <= MAX_PLAIN_WIDTH else _fit_to_width(value, MAX_PLAIN_WIDTH, np.inf) or text


def _fit_to_width(value: float, width: int, tolerance: float) -> str | None:
    """Return the most exact spelling of at most `width` characters, or None if its error exceeds `tolerance`."""
    errors = {text: abs(float(text) - value) for text in _spellings(value, width) if len(text) <= width}
    return min((text for text in errors if errors[text] <= tolerance), key=lambda text: errors[text], default=None)


def _spellings(value: float, width: int) -> Iterator[str]:
    """Yield a number in fixed-point form, with a short exponent, and without a leading zero, in order of preference.

    Dropping the zero gains a digit, which is worth it only in a narrow field.
    """
    for decimals in reversed(range(width)):
        yield f"{value:#.{decimals}f}"
    for decimals in range(width):
        mantissa, exponent = f"{value:#.{decimals}e}".split("e")
        yield f"{mantissa}e{int(exponent)}"
    if width < MAX_PLAIN_WIDTH:
        yield from (re.sub(r"^(-?)0\.", r"\1.", f"{value:.{decimals}f}") for decimals in range(1, width))
