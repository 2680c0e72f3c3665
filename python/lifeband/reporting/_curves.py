"""Figures and table columns for curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._display import number
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._steps import step_at
from lifeband.plotting._axes import COLOURS, LINE_STYLES, as_typed, is_crowded, title_legend
from lifeband.results._band import Band
from lifeband.results._rate_curve import RateCurve

from . import _phrases as say
from ._parts import Figure

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# About one for each dot across a printed figure. More would only make the page large.
_POINTS = 600
_WHAT = {
    "failure rate": "How fast units fail, among those that have reached each age.",
    "reliability": "The share of units that survive to each age.",
}


def band_figure(
    bands: Mapping[str, Band],
    scale: tuple[float, str],
    weibull: RateCurve | None = None,
    by: str | None = None,
    order: Sequence[str] = ("",),
) -> Figure:
    """Bands of one quantity on shared axes. Rates are multiplied by `scale`, which has words.

    A group's place in `order` gives it the same look in every figure.
    """
    first = next(iter(bands.values()))
    is_rate, alone = first.quantity == "failure rate", list(bands) == [""]
    factor = scale[0] if is_rate else 1.0
    shown = {name: _thinned(band, factor) for name, band in bands.items()}

    def draw(ax: Axes) -> None:
        for name, band in shown.items():
            band.plot(ax, label=None if alone else name)
            index = order.index(name)
            colour = COLOURS[index % len(COLOURS)]
            # The line differs too, so that groups can be told apart in black and white.
            ax.lines[-1].set(color=colour, linestyle=LINE_STYLES[index % len(LINE_STYLES)])
            ax.collections[-1].set_color(colour)
        if weibull is not None:
            ages = np.linspace(first.time[0], first.time[-1], 200)
            values = factor * weibull._as_quantity(first.quantity)(ages)
            ax.plot(ages, values, "k--", linewidth=1.2, label="Best Weibull", scaley=False)
            ax.legend(frameon=False)
        if is_rate:
            ax.set_ylabel(as_typed(f"Failures per {scale[1]}"))
        if not alone:
            title_legend(ax, by or "")

    promise = first.meaning
    if is_crowded(len(bands)):
        promise = "The limits are in the tables."
    elif not alone:
        promise = (
            f"With {say.level(first.confidence_level)} confidence, a group's true "
            f"{first.quantity} lies within its shading at all the shaded ages at once."
        )
    words = f"{say.capital(first.quantity)}.", _WHAT.get(first.quantity), promise
    return Figure(" ".join(filter(None, words)), draw)


def _thinned(band: Band, factor: float) -> Band:
    rows = np.argsort(band.time, kind="stable")
    if len(rows) > _POINTS:
        time = band.time[rows]
        after = np.searchsorted(time, np.linspace(time[0], np.nanmax(time), _POINTS), "right")
        rows = rows[np.unique(np.r_[0, after - 1])]
    with np.errstate(over="ignore"):
        estimate, low, high = factor * np.array([band.estimate, band.low, band.high])[:, rows]
    return replace(band, time=band.time[rows], estimate=estimate, low=low, high=high)


def age_column(ages: Floats, unit: str | None) -> dict[str, list[str]]:
    return {say.with_unit("Age", unit): [number(age, 5) for age in ages]}


def at_risk_columns(data: Lifetimes, ages: Floats) -> dict[str, list[str]]:
    table = data._risk
    # At the first entry itself nobody is at risk yet, so the count is of those who then enter.
    seen = np.where(ages <= table.span[0], table.time[int(len(table.entries) > 0)], ages)
    counts = {
        "At risk": table.at_risk_at(seen),
        "Failed so far": step_at(table.time, np.cumsum(table.failures), ages, 0.0),
        "Removed so far": step_at(table.time, np.cumsum(table.removals), ages, 0.0),
    }
    cells = {name: [number(count) for count in column] for name, column in counts.items()}
    return age_column(ages, data.unit) | cells


def reliability_columns(limits: Band) -> dict[str, list[str]]:
    ranges = list(map(say.percent_interval, limits.low, limits.high))
    return {
        "Reliability": [say.percent(value) for value in limits.estimate],
        f"{say.level(limits.confidence_level)} limits": ranges,
    }
