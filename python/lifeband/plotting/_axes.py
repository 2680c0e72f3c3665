"""Axes, colours, legends and users' text, as every figure has them."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._display import printable
from lifeband._base._errors import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES: tuple[Any, ...] = (
    *("-", "--", ":", "-."),
    *((0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (8, 1, 2, 1))),
)
_SIZE = 8, 4.8
_LEGEND_ROWS = 20
_LABEL_WIDTH = 32
_LETTERS_AN_INCH = 14
# More steps than this cannot be seen, and make a figure slow and large.
_MOST_POINTS = 4000


def as_typed(text: str) -> str:
    """`text` with Matplotlib's markup switched off: dollars, and the _ that hides a label."""
    escaped = printable(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if text.startswith("_") else escaped


def new_axes() -> Axes:
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=_SIZE, layout="constrained")[1]


def next_style(ax: Axes) -> dict[str, Any]:
    """A colour and line style that no earlier curve on `ax` has."""
    turn, colour = divmod(len(ax.lines), len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": LINE_STYLES[turn % len(LINE_STYLES)]}


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(as_typed(x))
    ax.set_ylabel(as_typed(y))
    ax.grid(color="0.9", linewidth=0.8)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def is_crowded(curves: int) -> bool:
    """Whether colours repeat, and bands would pile up until they hide the curves."""
    return curves > len(COLOURS)


def title_legend(ax: Axes, title: str) -> None:
    """Head the legend with what tells its curves apart. Crowded axes lose it and their bands."""
    earlier = ax.get_legend()
    shading = earlier.get_title().get_text() if earlier else ""
    handles, labels = ax.get_legend_handles_labels()
    place: dict[str, Any] = {}
    if is_crowded(len(labels)):
        for band in list(ax.collections):
            band.remove()
        ax.relim()
        ax.autoscale(axis="y")
        shading = "Too many curves to show bands"
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}
        place["ncols"] = math.ceil(len(labels) / _LEGEND_ROWS)
        letters = min(max(map(len, labels)), _LABEL_WIDTH) + 8
        figure: Any = ax.figure
        figure.set_figwidth(figure.get_figwidth() + place["ncols"] * letters / _LETTERS_AN_INCH)
    legend = ax.legend(handles, map(_wrapped, labels), frameon=False, handlelength=3, **place)
    legend.set_title("\n".join(filter(None, [shading, _wrapped(as_typed(title))])))
    legend.get_title().set_multialignment("center")


def _wrapped(label: str) -> str:
    # Never between a dollar and its backslash.
    return "\n".join(textwrap.wrap(label, _LABEL_WIDTH)).replace("\\\n$", "\n\\$")


def visible_rows(time: Floats) -> Any:
    """Few enough rows of the ascending `time` to draw, spread over both the rows and the axis."""
    if len(time) <= _MOST_POINTS:
        return np.arange(len(time))
    by_age = np.searchsorted(time, np.linspace(time[0], np.nanmax(time), _MOST_POINTS // 2))
    by_row = np.linspace(0, len(time) - 1, _MOST_POINTS // 2).astype(int)
    return np.union1d(np.minimum(by_age, len(time) - 1), by_row)


def short(name: str, length: int) -> str:
    """A name for a figure: on one line, cut to `length`, and never markup."""
    text = "".join(c if c.isprintable() else " " for c in name)
    return as_typed(text if len(text) <= length else text[: length - 1] + "\N{HORIZONTAL ELLIPSIS}")


def picture(draw: Callable[[Axes], object], form: str) -> bytes:
    """What `draw` puts on new axes, as a file of the format `form`."""
    # A figure made without pyplot needs no display.
    figure = require("matplotlib.figure", "cli").Figure(figsize=_SIZE, layout="constrained")
    draw(figure.add_subplot())
    figure.savefig(file := io.BytesIO(), format=form, dpi=150)
    return file.getvalue()
