"""A value as it is written into an input deck."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from designopt.errors import FailureKind, SolverError
from designopt.problem import Variable

WIDEST_PLAIN = 20  # characters: CalculiX reads no more, and says nothing of the rest
FOUR_DIGITS = 5e-4  # the relative error that fitting a value to its field may cause
COARSE = 1e-3  # a format's step, over its variable's range
_FORMAT = re.compile(r"(?:(.)?([<>=^]))?[-+ ]?z?#?0?(\d*)[,_]?(?:\.(\d+))?(\w?)")


@dataclass(frozen=True)
class Field:
    name: str
    format: str = ""

    def text(self, value: float | str) -> str:
        if not self.format:
            return _plain(value) if isinstance(value, float) else str(value)
        text, spec = format(value, self.format), _FORMAT.fullmatch(self.format)
        width, precision = (int(spec[3] or 0), int(spec[4] or 0)) if spec else (0, 0)
        is_field = width >= 8 or width > precision + 1  # nobody means 1.6f to be one character wide
        if spec is None or len(text) <= width or not is_field:
            return text
        if isinstance(value, str) or spec[5] == "d" or (isinstance(value, int) and not spec[5]):
            fitted = None
        else:
            allowed = max(FOUR_DIGITS * abs(value), abs(float(re.sub("[,_]", "", text)) - value))
            fitted = _fitted(value, width, allowed)
        if fitted is None:
            raise SolverError(
                "field too narrow",
                f"{self.name} = {value} does not fit the {width} of {self.format}",
                FailureKind.REJECTED,
            )
        return format(fitted.upper() if spec[5].isupper() else fitted, f"{'<' if spec[2] == '<' else '>'}{width}")

    def caution(self, variable: Variable) -> str:
        """If the format would keep the solver from seeing some of the variable's values."""
        if not self.format or self.format.endswith("%"):
            return ""
        span = 0 if variable.values else variable.upper - variable.lower
        inner = np.linspace(variable.lower, variable.upper, 98)[1:-1].tolist()
        ends = list(variable.values) or [variable.lower, variable.upper]
        for value in map(variable.cast, ends + ([] if variable.values else inner)):
            try:
                text = self.text(value).strip()
                error = 0 if isinstance(value, str) else abs(float(text) - value)
            except SolverError as fault:
                return f"{fault.detail}, so such calls will fail."
            except ValueError:  # padded or grouped
                continue
            if error > (COARSE / 2 * span or COARSE * abs(value)) or (value in ends and error > 0.1 * abs(value)):
                return f"{self.format} is too coarse for {self.name}: it writes {value:.8g} as {text}."
        return ""


def _plain(value: float) -> str:
    """Always with a point, without which Nastran takes it for an integer, and Fortran may scale it."""
    text = re.sub(r"^(-?\d)e", r"\1.0e", repr(float(value)))
    return text if len(text) <= WIDEST_PLAIN else _fitted(value, WIDEST_PLAIN, np.inf) or text


def _fitted(value: float, width: int, allowed: float) -> str | None:
    forms = (text for text in _forms(value, width) if len(text) <= width and abs(float(text) - value) <= allowed)
    return min(forms, key=lambda text: abs(float(text) - value), default=None)


def _forms(value: float, width: int) -> Iterator[str]:
    for decimals in reversed(range(width)):  # of equally true forms the first is taken
        yield f"{value:#.{decimals}f}"
    for decimals in range(width):
        mantissa, exponent = f"{value:#.{decimals}e}".split("e")
        yield f"{mantissa}e{int(exponent)}"
    if width < WIDEST_PLAIN:  # in a card's narrow field, the leading zero is worth a digit
        yield from (re.sub(r"^(-?)0\.", r"\1.", f"{value:.{decimals}f}") for decimals in range(1, width))
