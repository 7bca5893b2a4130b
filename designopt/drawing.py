"""Figures that need no display, in one style. matplotlib is slow to import, so that waits for the first of them."""

import io
import warnings
from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

BLUE, GREY, ORANGE, RED = "#1f5fa8", "#9aa3ad", "#d9822b", "#b3362e"


def design_colours(captions: Iterable[str]) -> dict[str, str]:
    colours = cycle([BLUE, ORANGE, "#2e8b57", "#7b52ab", RED])
    return {caption: GREY if caption == "baseline" else next(colours) for caption in captions}


def escape_math(text: str) -> str:
    """Keeps matplotlib from reading a user's name as mathematics."""
    return text.replace("$", r"\$")


def png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def new_figure(width: float, height: float, layout: Any = "constrained") -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout=layout)


def new_axes(width: float = 7, height: float = 4) -> tuple[Figure, Axes]:
    figure = new_figure(width, height)
    return figure, style_axes(figure.add_subplot())


def style_axes(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8eaed")
    axes.set_axisbelow(True)
    return axes
