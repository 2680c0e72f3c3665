"""Life against stress, on axes that make the relation a straight line."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._display import number

from ._axes import COLOURS, as_typed, label_axes, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_life_stress(
    stress: Floats,
    lives: Mapping[str, Floats],
    units: Mapping[str, Floats],
    *,
    place: Callable[[Floats], Floats],
    names: Sequence[str] = (),
    labels: tuple[str, str, str],
    ax: Axes | None,
) -> Axes:
    """Each of `lives` is rows of estimates and, for the first, limits. `units` are stress and age.

    `place` takes a stress to the axis. With `names`, the stresses are levels and have no line.
    """
    ax = new_axes() if ax is None else ax
    x = place(stress)
    for (name, rows), colour in zip(lives.items(), COLOURS, strict=False):
        ax.plot(x, rows[0], "D" if names else "-", color=colour, label=name)
        if len(rows) > 1:
            top = np.minimum(rows[2], 1e3 * rows[0][np.isfinite(rows[0])].max())
            draw = ax.vlines if names else ax.fill_between
            draw(x, rows[1], top, color=colour, alpha=0.5 if names else 0.17, label=labels[2])
    for (name, (at, age)), marker in zip(units.items(), "x^", strict=True):
        if len(at):
            colour = "black" if marker == "x" else "0.5"
            ax.plot(place(at), age, marker, label=name, color=colour, markerfacecolor="none")
    tested = np.unique(np.concatenate([at for at, _ in units.values()]))
    ticks = np.unique(np.r_[tested if len(tested) < 9 else stress[::6], stress[[0, -1]]])
    # An end of the axis gives way to a tested stress beside it.
    apart = np.abs(place(ticks)[:, None] - place(tested)).min(axis=1) > 0.06 * np.ptp(x)
    ticks = ticks[apart | np.isin(ticks, tested) | (len(tested) > 8)]
    shown = [as_typed(name) for name in names] or [number(each, 3) for each in ticks]
    ax.set_xticks(x if names else place(ticks), shown)
    ax.xaxis.set_inverted(bool(x[0] > x[-1]))
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(lambda age, _: number(age, 6))
    narrow = bool(ax.get_ylim()[1] < 100 * ax.get_ylim()[0])
    ax.yaxis.set_minor_formatter(lambda age, _: number(age) * (narrow and f"{age:e}"[0] in "25"))
    label_axes(ax, *labels[:2])
    ax.legend(frameon=False, fontsize="small")
    return ax
