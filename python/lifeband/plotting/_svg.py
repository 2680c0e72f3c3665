"""Figures as SVG that can stand inside a page."""

from __future__ import annotations

import io
import os
import re
import textwrap
import threading
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base._errors import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches. A wide figure shrunk to a phone would have text too small to read.
SIZES = {"wide": (7.6, 3.5), "narrow": (3.7, 3.0)}
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "lifeband", "font.size": 9.5}
_LETTERS_AN_INCH = 12
_INCHES_A_LINE = 0.2
# Matplotlib's style is a setting of the whole process. A fork waits, or its child would for ever.
_STYLING = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_STYLING.acquire, after_in_parent=_STYLING.release, after_in_child=_STYLING.release
    )


def as_svg(draw: Callable[[Axes], object], size: str, name: str) -> str:
    """`name` keeps the ids of this picture apart from the others on the page."""
    matplotlib = require("matplotlib", "cli")
    # The user's own settings, such as a dark background or TeX, would not suit the page.
    with _STYLING, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # Text stays text, so the browser finds a font for any script.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas = require("matplotlib.figure", "cli").Figure(SIZES[size], layout="constrained")
        draw(ax := canvas.add_subplot())
        _legend_below(ax, *SIZES[size])
        canvas.savefig(picture := io.StringIO(), format="svg")
    text = picture.getvalue()
    text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.DOTALL)
    # Users' text has its < and > escaped, so these are all tags.
    return re.sub(r"<[^>]+>", lambda tag: _rewritten(tag[0], name), text)


def _rewritten(tag: str, name: str) -> str:
    tag = re.sub(r'\b(id="|href="#|url\(#)', rf"\g<1>{name}-", tag)
    if tag.startswith("<svg"):
        return re.sub(r' (?:xmlns(?::\w+)?|width|height|version)="[^"]*"', "", tag)
    if tag.startswith("<path"):
        return re.sub(r"(\.\d\d)\d+", r"\1", tag).replace(" \n", " ")
    return tag


def _legend_below(ax: Axes, width: float, height: float) -> None:
    """Move the legend to where it hides nothing, and make room for it."""
    figure: Any = ax.figure
    if (old := ax.get_legend()) is None:
        return
    letters = int(_LETTERS_AN_INCH * width)
    labels = [text.get_text() for text in old.get_texts()]
    title = "\n".join(
        textwrap.fill(line, letters) for line in old.get_title().get_text().split("\n")
    )
    longest = max((len(line) for label in labels for line in label.split("\n")), default=0)
    columns = max(min(letters // (longest + 7), len(labels)), 1)
    heights = [label.count("\n") + 1 for label in labels]
    lines = max(sum(column) for column in np.array_split(heights, columns))
    drawn = ax.get_legend_handles_labels()[0]
    handles = drawn if len(drawn) == len(labels) else old.legend_handles
    old.remove()
    legend = figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, handlelength=3
    )
    legend.set_title(title)
    legend.get_title().set_multialignment("center")
    figure.set_size_inches(width, height + _INCHES_A_LINE * (lines + len(title.splitlines())))
