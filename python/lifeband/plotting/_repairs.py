"""Figures of repairable systems: the event plot and the Duane plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._display import number, with_unit

from ._axes import COLOURS, label_axes, new_axes, short, visible_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 25
_LONGEST_NAME = 24
# More marks than this merge into lines, and are drawn as a picture to keep a page small.
_MOST_MARKS = 3000


def plot_events(
    names: list[str], spells: Floats, repairs: Floats, total: int, unit: str | None, ax: Axes | None
) -> Axes:
    """`spells` are (line, start, end) and `repairs` (line, age, count), of `total` systems."""
    ax = new_axes() if ax is None else ax
    ax.hlines(*spells, color="0.65", linewidth=1.2, label="Watched")
    size = 6.0 if len(names) <= _MOST_NAMES else 4.0
    kinds = (repairs[2] == 1, "o", "Repair"), (repairs[2] > 1, "D", "Several at once")
    for colour, (rows, marker, label) in zip(COLOURS, kinds, strict=False):
        if rows.any():
            line, age = repairs[:2, rows]
            look = {"color": colour, "alpha": 0.75, "markeredgewidth": 0, "markersize": size}
            ax.plot(age, line, marker, label=label, rasterized=len(age) > _MOST_MARKS, **look)  # type: ignore[arg-type]
    named = range(0, len(names), -(-len(names) // (2 * _MOST_NAMES)))
    ax.set_yticks(named, [short(names[line], _LONGEST_NAME) for line in named])
    if len(names) > _MOST_NAMES:
        ax.tick_params(axis="y", labelsize=5.5)
    ax.set_ylim(len(names) - 0.3, -0.7)
    ax.margins(x=0.01)
    shown = "System" if len(names) == total else f"The {len(names)} most repaired of {total:,}"
    label_axes(ax, with_unit("Age", unit), shown)
    ax.grid(False, axis="y")
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, columnspacing=1)
    return ax


def plot_duane(seen: Floats, fitted: Floats, unit: str | None, ax: Axes | None) -> Axes:
    """`seen` is (age, cumulative MTBF), and `fitted` (age, cumulative MTBF, present MTBF)."""
    ax = new_axes() if ax is None else ax
    age, mtbf = seen[:, visible_rows(seen[0])]
    ax.loglog(age, mtbf, "o", color=COLOURS[0], markersize=4, label="Cumulative MTBF, observed")
    ax.loglog(fitted[0], fitted[1], color=COLOURS[0], label="Cumulative MTBF, fitted")
    ax.loglog(fitted[0], fitted[2], "--", color=COLOURS[1], label="Instantaneous MTBF, fitted")
    for axis, ends in (ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim()):
        # Within a decade or two, the powers of ten alone would leave an axis nearly bare.
        decades = np.log10(ends[1] / ends[0])
        marks = (1, 2, 3, 5, 7) if decades < 1.2 else (1, 2, 5) if decades < 2.5 else (1,)
        if decades > 0.5:
            axis.get_major_locator().set_params(subs=marks)  # type: ignore[call-arg]
        axis.set_major_formatter(lambda value, _: number(value))
        axis.set_minor_formatter((lambda value, _: number(value)) if decades <= 0.5 else "")
    label_axes(ax, with_unit("Age", unit), with_unit("MTBF", unit))
    ax.legend(frameon=False)
    return ax
