"""A forest plot: ratios with their limits, on a log scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base._arrays import Floats

from ._axes import COLOURS, label_axes, new_axes, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_NAME = 48
_INCHES_A_ROW = 0.22


def plot_forest(names: Sequence[str], columns: Floats, limits: str, ax: Axes | None) -> Axes:
    """`columns` are the ratios and their lower and upper limits. An open end gets an arrow."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    ax = new_axes() if ax is None else ax
    figure: Any = ax.get_figure()
    if hasattr(figure, "set_figheight"):
        figure.set_figheight(max(figure.get_figheight(), 1 + _INCHES_A_ROW * len(names)))
    usable = (columns > 1e-100) & (columns < 1e100)
    logs = np.log10(np.r_[1.0, columns[usable]])
    room = max(0.08 * np.ptp(logs), 0.01) * (1 if usable.all() else 3)
    left, right = 10 ** (logs.min() - room), 10 ** (logs.max() + room)
    rows, (low, high) = np.arange(len(names)), np.clip(columns[1:], left, right)

    ax.axvline(1, color="0.35", linewidth=1)
    ax.hlines(rows, low, high, color=COLOURS[0], linewidth=2)
    ax.plot(columns[0, usable[0]], rows[usable[0]], "s", color=COLOURS[0])
    for ends, shut, marker in (low, usable[1], "<"), (high, usable[2], ">"):
        ax.plot(ends[~shut], rows[~shut], marker, color=COLOURS[0], clip_on=False)
    ax.set_xscale("log")
    ax.set_xlim(left, right)
    decades = np.log10(right / left)
    steps = (1,) if decades > 3 else (1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 5, 7)
    ax.xaxis.set_major_locator(LogLocator(subs=steps))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks(rows, [short(name, _LONGEST_NAME) for name in names])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    label_axes(ax, f"Hazard ratio, with {limits} (above 1, units fail sooner)", "")
    return ax
