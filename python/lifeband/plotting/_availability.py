"""When a system with a spare is down."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._display import with_unit

from ._axes import COLOURS, as_typed, label_axes, new_axes, next_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_availability(
    time: Floats,
    ended: Floats,
    waiting: Floats,
    *,
    up: tuple[float, float, float],
    limits: str,
    paired: bool,
    unit: str | None,
    ax: Axes | None,
    label: str | None,
) -> Axes:
    """The system is down where the running unit has `ended` and the other is still `waiting`.

    `up` is the availability, with its lower and upper limits.
    """
    ax = new_axes() if ax is None else ax
    # Enough places to tell both the lower limit and the estimate from 1.
    gap = 1 - (up[0] if up[0] < 1 else up[1])
    places = int(min(max(2 - np.log10(max(gap, 1e-12)), 3), 12))
    value, low, high = (f"{number:.{places}f}" for number in up)
    since = with_unit("Time since the changeover", unit)
    if label is not None:
        named = f"{as_typed(label)}: {value} ({low} to {high})"
        ax.step(time, ended * waiting, where="post", label=named, **next_style(ax))
        label_axes(ax, since, "Chance that the system is down")
        ax.legend(frameon=False, title=f"Availability, with {limits}")
        return ax

    ax.step(time, waiting, where="post", color=COLOURS[0], label="Repair still going on")
    ax.step(time, ended, "--", where="post", color=COLOURS[2], label="Running unit has stopped")
    both = "Both, if independent" if paired else "Both: the system is down"
    ax.fill_between(
        time, ended * waiting, step="post", color=COLOURS[1], alpha=0.5, linewidth=0, label=both
    )
    ax.set_title(f"Availability {value}; {limits} {low} to {high}", loc="left", fontsize="medium")
    ax.set_ylim(0, 1.02)
    ax.margins(x=0.01)
    label_axes(ax, since, "Chance")
    ax.legend(frameon=False)
    return ax
