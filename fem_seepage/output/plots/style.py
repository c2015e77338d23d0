"""Colours, type and the other things that all figures share."""

import textwrap
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import wraps
from pathlib import Path
from typing import BinaryIO, ParamSpec, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fem_seepage.output.plots.fonts import add_fonts, make_legible

P = ParamSpec("P")
Drawn = TypeVar("Drawn", bound=Axes | Figure)

INK = "#1c2530"
WATER = "#cfe6f7"
WATER_LINE = "#1565b0"
STREAM = "#16407a"
POTENTIAL = "#a8391f"
SEEPAGE = "#00a087"
SAFETY = "#8e1fa8"
FAILURE = "#c62828"
RAIN = "#5b8fc7"
CONCRETE = "#9aa0a6"
SOILS = ["#f4ead5", "#dfcfb2", "#e6e6d2", "#cdbba5", "#eedcc8", "#d3d6bf", "#e2d3d0", "#c9c5ba"]
WIDTH = 9.0
"""Of a figure, in inches."""


def house_style() -> AbstractContextManager[None]:
    """Users' titles and names are drawn as they were typed, never read as mathematics."""
    return matplotlib.rc_context(
        {
            "text.parse_math": False,
            "text.usetex": False,
            "font.size": 9,
            "axes.linewidth": 0.6,
            "axes.formatter.useoffset": False,
            "axes.formatter.use_mathtext": False,
            "legend.frameon": False,
            "svg.hashsalt": "fem-seepage",
        }
    )


def with_fonts(plot: Callable[P, Drawn]) -> Callable[P, Drawn]:
    """For a plot that the user saves. matplotlib then warns of any letter that no font has."""

    @wraps(plot)
    def plotted(*arguments: P.args, **keywords: P.kwargs) -> Drawn:
        drawn = plot(*arguments, **keywords)
        with house_style():
            add_fonts(drawn.figure)
        return drawn

    return plotted


def own_axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(WIDTH, 5), layout="constrained")[1]


def wrapped(text: str, width: int = 95) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.fill(printable, width, max_lines=3)


def legend_text(text: str) -> str:
    """A legend drops any label that starts with an underscore, so such a one gets a space."""
    return " " * text.startswith("_") + wrapped(text, 45)


def save_figure(figure: Figure, *targets: Path | BinaryIO, dpi: int = 200) -> None:
    """What is not a path gets a PNG."""
    with house_style():
        make_legible(figure)
        for target in targets:
            kind = target.suffix[1:] if isinstance(target, Path) else "png"
            undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
            figure.savefig(target, format=kind, dpi=dpi, metadata=undated, facecolor="white")
