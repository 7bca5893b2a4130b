"""Making matplotlib figures in one common style, without a display.

matplotlib is slow to import, so it is imported only when the first figure is made. `Figure` and `Axes` are therefore
for type hints alone. `BLUE`, `GREY`, `ORANGE` and `RED` are the report's colours.
"""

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
    """Return a colour for each design, as the report's figures use them.

    Parameters
    ----------
    captions : iterable of str
        The designs' captions. "baseline" is grey, and the others take five colours in turn.

    Returns
    -------
    dict of str to str
        Each caption's colour, as "#rrggbb".
    """
    colours = cycle([BLUE, ORANGE, "#2e8b57", "#7b52ab", RED])
    return {caption: GREY if caption == "baseline" else next(colours) for caption in captions}


def escape_math(text: str) -> str:
    """Return the text with its dollar signs escaped, so that matplotlib does not typeset a name as mathematics."""
    return text.replace("$", r"\$")


def png_bytes(figure: Figure) -> bytes:
    """Return a figure as the content of a PNG file."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def new_figure(width: float, height: float, layout: Any = "constrained") -> Figure:
    """Return an empty figure that needs no display and is unknown to pyplot.

    Parameters
    ----------
    width, height : float
        The size in inches.
    layout : str or None, default "constrained"
        matplotlib's layout engine.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, without axes.
    """
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout=layout)


def new_axes(width: float = 7, height: float = 4) -> tuple[Figure, Axes]:
    """Return a figure of this size in inches, and its single axes in the common style."""
    figure = new_figure(width, height)
    return figure, style_axes(figure.add_subplot())


def style_axes(axes: Axes) -> Axes:
    """Give axes the report's style: a light grid behind the data, and no frame at the top or the right.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The axes, which are changed in place.

    Returns
    -------
    matplotlib.axes.Axes
        The same axes.
    """
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8eaed")
    axes.set_axisbelow(True)
    return axes
