"""The components of a system, ranked by importance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifeband._base._arrays import Floats

from ._axes import COLOURS, label_axes, new_axes, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 20
_LONGEST_NAME = 40


def plot_ranking(
    names: tuple[str, ...], columns: Floats, limits: str, age: str, ax: Axes | None
) -> Axes:
    """`columns` are the importance, its lower and upper limits, and the gain."""
    ax = new_axes() if ax is None else ax
    rows = np.arange(min(len(names), _MOST_ROWS))
    value, low, high, gain = columns[:, rows]
    label, errors = f"Importance, with {limits}", [value - low, high - value]
    ax.errorbar(value, rows, xerr=errors, fmt="o", color=COLOURS[0], capsize=3, label=label)
    ax.barh(rows, gain, height=0.5, color=COLOURS[1], alpha=0.45, label="Gain if it never failed")
    ax.set_yticks(rows, [short(names[row], _LONGEST_NAME) for row in rows])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set_xlim(left=0)
    shown = "" if len(rows) == len(names) else f"The first {len(rows)} of {len(names):,}"
    label_axes(ax, f"Effect on system reliability at age {age}", shown)
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax
