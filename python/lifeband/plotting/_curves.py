"""Curves and their limits."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats

from ._axes import as_typed, label_axes, new_axes, next_style, visible_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Shading(NamedTuple):
    """A curve with limits. `limits` names them. With `steps`, each row holds until the next."""

    time: Floats
    estimate: Floats
    low: Floats
    high: Floats
    steps: bool
    quantity: str
    unit: str | None
    limits: str
    # Whether to let the spikes at the ends of the curve run off the top.
    spiky: bool = False


def plot_band(band: Shading, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Draw `band`. With a `label` it takes one legend entry, so that several can share the axes."""
    ax = new_axes() if ax is None else ax
    rows = np.argsort(band.time, kind="stable")
    rows = rows[visible_rows(band.time[rows])]
    time, estimate, low, high = (column[rows] for column in band[:4])
    top = _top(band, estimate, high)
    top = min(top, _middle_top(time, estimate, high) or top) if band.spiky else top
    earlier_top = ax.get_ylim()[1] if ax.has_data() else 0.0

    style = next_style(ax)
    ax.plot(
        time,
        estimate,
        drawstyle="steps-post" if band.steps else "default",
        marker="o" if len(time) == 1 else "",
        linewidth=1.8,
        label="Estimate" if label is None else as_typed(label),
        **style,
    )
    ax.fill_between(
        time,
        low,
        # An open or very high limit runs off the top, even if a later curve raises that.
        np.minimum(high, 1e3 * top),
        step="post" if band.steps else None,
        color=style["color"],
        alpha=0.2,
        linewidth=6 if len(time) == 1 else 0,
        label=band.limits if label is None else None,
    )
    ax.set_ylim(*_vertical_range(ax, band, max(top, earlier_top)))
    ax.margins(x=0.01)
    label_axes(ax, f"Age ({band.unit})" if band.unit else "Age", _quantity_label(band))
    ax.legend(frameon=False, title=None if label is None else f"Shaded: {band.limits}")
    return ax


def add_steps(ax: Axes, time: Floats, values: Floats, label: str) -> Axes:
    """A thin step curve to compare with."""
    rows = visible_rows(time)
    ax.step(time[rows], values[rows], "--", where="post", color="0.3", linewidth=1, label=label)
    ax.legend(frameon=False)
    return ax


def _top(band: Shading, estimate: Floats, high: Floats) -> float:
    """A top for the axis, which a limit that flares at one end does not decide."""
    if band.quantity == "reliability":
        return 1.0
    if band.quantity.startswith("difference"):
        return 1.05 * float(high[np.isfinite(high)].max(initial=0.0)) or 1.0
    peak = estimate[np.isfinite(estimate)].max(initial=0.0)
    high = high[np.isfinite(high)]
    if len(high):
        peak = max(peak, min(high.max(), 2 * max(peak, np.median(high))))
    return 1.05 * float(peak) or 1.0


def _middle_top(time: Floats, estimate: Floats, high: Floats) -> float:
    """A top for the middle nine tenths of the ages, or 0 if there is none."""
    time = time[np.isfinite(time)]
    if len(time) < 2:
        return 0.0
    ages = time[0] + (time[-1] - time[0]) * np.linspace(0.05, 0.95, 91)
    middle = np.searchsorted(time, ages, "right") - 1
    heights = np.r_[2 * estimate[middle], 2 * np.median(high[middle])]
    return float(heights[np.isfinite(heights)].max(initial=0.0))


def _vertical_range(ax: Axes, band: Shading, top: float) -> tuple[float, float]:
    if band.quantity.startswith("difference"):
        lowest = min(ax.dataLim.y0, 0.0)
        ax.axhline(0.0, color="0.3", linewidth=0.8)
        return 1.05 * lowest, top
    if band.quantity != "reliability":
        return 0.0, top
    # Good parts stay near 1, where an axis from 0 would hide the curve.
    lowest = min(ax.dataLim.y0, 1 - 1e-9)
    bottom = 0.0 if lowest < 0.5 else lowest - 0.05 * (1 - lowest)
    return bottom, 1 + 0.02 * (1 - bottom)


def _quantity_label(band: Shading) -> str:
    name = band.quantity[:1].upper() + band.quantity[1:]
    if band.quantity not in ("failure rate", "repair rate"):
        return name
    if not band.unit:
        return f"{name} (per unit of time)"
    singular = band.unit.removesuffix("s") if band.unit.lower() in _PLURALS else band.unit
    return f"{name} (per {singular})"


_PLURALS = {
    *("seconds", "minutes", "hours", "days", "weeks", "months", "years"),
    *("cycles", "kilocycles", "miles", "kilometres", "kilometers", "revolutions", "operations"),
}
