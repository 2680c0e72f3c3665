"""Failures to come, and earlier forecasts beside what happened."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base._arrays import Floats

from ._axes import COLOURS, label_axes, new_axes, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_periods(
    times: Floats,
    expected: Floats,
    low: Floats,
    high: Floats,
    *,
    level: str,
    labels: tuple[str, str],
    ax: Axes | None,
) -> Axes:
    """A bar for each period between the `times`."""
    ax = new_axes() if ax is None else ax
    middles = (times[:-1] + times[1:]) / 2
    ax.bar(middles, expected, 0.8 * np.diff(times), color=COLOURS[0], alpha=0.45, label="Expected")
    _limits(ax, middles, low, np.where(high < np.inf, high, expected), level)
    ax.set_xlim(times[0], times[-1])
    return _finish(ax, *labels)


def plot_backtest(
    origins: Sequence[str],
    expected: Floats,
    low: Floats,
    high: Floats,
    actual: Floats,
    *,
    level: str,
    ax: Axes | None,
) -> Axes:
    ax = new_axes() if ax is None else ax
    places, held = np.arange(float(len(origins))), (low <= actual) & (actual <= high)
    # An early replay on little data must not flatten the rest.
    top = 2.2 * max(expected.max(), actual.max(), 1.0)
    _limits(ax, places, low, np.minimum(high, 2 * top), level)
    ax.plot(places, expected, "_", color=COLOURS[0], markersize=14, mew=2, label="Forecast")
    for rows, style, colour, name in (
        (held, "o", "black", "Failed"),
        (~held, "X", COLOURS[1], "Failed, outside the limits"),
    ):
        if rows.any():
            ax.plot(places[rows], actual[rows], style, color=colour, label=name, clip_on=False)
    ax.set_xticks(places, origins, rotation=35, ha="right")
    ax.set_ylim(top=min(ax.get_ylim()[1], top))
    return _finish(ax, "Forecast from", "Failures within the horizon")


def plot_groups(names: Sequence[str], counts: Floats, level: str, label: str, ax: Axes) -> Axes:
    """A bar for each group. `counts` are the expected numbers and their lower and upper limits."""
    figure: Any = ax.get_figure()
    figure.set_figheight(max(figure.get_figheight(), 1 + 0.22 * len(names)))
    rows, (expected, low, high) = np.arange(len(names)), counts
    ax.barh(rows, expected, color=COLOURS[0], alpha=0.45, label="Expected")
    high = np.where(high < np.inf, high, expected)
    ax.hlines(rows, low, high, color=COLOURS[0], label=f"{level} prediction limits")
    ax.set_yticks(rows, [short(name, 30) for name in names])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set_xlim(left=0)
    label_axes(ax, label, "")
    ax.legend(frameon=False, loc="lower right")
    return ax


def _limits(ax: Axes, places: Floats, low: Floats, high: Floats, level: str) -> None:
    ax.vlines(places, low, high, color=COLOURS[0], label=f"{level} prediction limits")


def _finish(ax: Axes, x: str, y: str) -> Axes:
    ax.set_ylim(bottom=0)
    label_axes(ax, x, y)
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    return ax
