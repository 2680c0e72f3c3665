"""The funnel plot: each group's failures over those expected, against those expected."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base._arrays import Flags, Floats
from lifeband._base._display import number

from ._axes import COLOURS, label_axes, new_axes, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES, _LONGEST_NAME = 8, 24
# More marks than this are drawn as a picture, to keep a page small.
_MOST_MARKS = 3000
# The height of the ratios from 0 to 1, in decades.
_LINEAR = 0.78


def plot_funnel(
    names: Sequence[str],
    points: Floats,
    flagged: Flags,
    funnels: dict[str, tuple[Floats, Floats, Floats]],
    ax: Axes | None,
) -> Axes:
    """`points` are (expected, ratio), worst first, and each funnel is (expected, low, high)."""
    ax = new_axes() if ax is None else ax
    ax.set_xscale("log")
    top = 1.0 + points[1].max(initial=1.0)
    ax.set_yscale("function", functions=(_height, _ratio))
    for (label, (expected, low, high)), style in zip(funnels.items(), ("--", ":"), strict=True):
        ax.plot(expected, high, style, color="0.35", linewidth=1, label=label)
        ax.plot(expected, low, style, color="0.35", linewidth=1)
    ax.axhline(1, color="0.35", linewidth=1)
    kinds = (~flagged, "o", "Not flagged"), (flagged, "D", "Flagged")
    for colour, (rows, marker, label) in zip(COLOURS, kinds, strict=False):
        many = rows.sum() > _MOST_MARKS
        look: dict[str, Any] = {"color": colour, "alpha": 0.75, "markeredgewidth": 0}
        if rows.any():
            ax.plot(
                *points[:, rows], marker, ms=2 if many else 5, label=label, rasterized=many, **look
            )
    ax.set_ylim(-0.06, 1.6 * top)
    ticks = [0, 0.5, *np.outer(10.0 ** np.arange(6), (1, 2, 5) if top < 200 else (1,)).ravel()]
    ax.set_yticks([tick for tick in ticks if tick < 1.6 * top])
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter(lambda value, _: number(value))
        axis.set_minor_formatter("")
    label_axes(ax, "Failures expected from the fleet at the same ages", "Observed over expected")
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1)
    _name(ax, [(names[row], points[:, row]) for row in np.flatnonzero(flagged)[:_MOST_NAMES]])
    return ax


def _name(ax: Axes, named: list[tuple[str, Floats]]) -> None:
    """Names go above their marks, unless they would cover an earlier name."""
    ax.autoscale_view(scaley=False)
    taken: list[Floats] = []
    for name, point in named:
        place = (ax.transData + ax.transAxes.inverted()).transform(point)
        if all(np.any(np.abs(place - other) > (0.15, 0.04)) for other in taken):
            taken.append(place)
            look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": 8}
            ax.annotate(short(name, _LONGEST_NAME), (point[0], point[1]), (0, 5), **look)


def _height(ratio: Floats) -> Floats:
    """Linear up to 1, so that the groups with no failures have a place, and logarithmic above."""
    return _LINEAR * np.minimum(ratio, 1) + np.log10(np.maximum(ratio, 1))


def _ratio(height: Floats) -> Floats:
    return np.minimum(height / _LINEAR, 1) * 10 ** np.clip(height - _LINEAR, 0, 300)
