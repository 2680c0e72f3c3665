"""Where a curve from inspections is not identified."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifeband._base._arrays import Floats

from ._axes import visible_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def add_boxes(
    ax: Axes, lower: Floats, upper: Floats, before: Floats, after: Floats, *, named: bool
) -> Axes:
    """A hatched box on the latest curve for each interval over which it falls in an unknown way."""
    wide = np.flatnonzero(lower < upper)
    if not len(rows := wide[visible_rows(lower[wide])]):
        return ax
    gaps = np.full(len(rows), np.nan)
    x, top, bottom = (
        np.column_stack([left[rows], right[rows], gaps]).ravel()
        for left, right in ((lower, upper), (before, before), (after, after))
    )
    ax.fill_between(
        x,
        bottom,
        top,
        facecolor="none",
        edgecolor=ax.lines[-1].get_color(),
        hatch="////",
        linewidth=0.7,
        alpha=0.6,
        label="Not identified by the data" if named else None,
    )
    if named:
        ax.legend(frameon=False)
    return ax
