"""Matplotlib figures of a bundle, and of a system with a spare."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifeband.inference._arrays import Floats
from lifeband.inference._estimate import Estimate
from lifeband.survival._estimators import KaplanMeier

from ._figures import COLOURS, as_typed, label_axes, new_axes, next_style, visible_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifeband.systems._assemblies._availability import Availability
    from lifeband.systems._assemblies._bundle import BundleStrength


def _thinned(time: Floats) -> Floats:
    return time[visible_rows(time)]


def _limits_name(estimate: Estimate) -> str:
    kind = "limits" if estimate.side == "two-sided" else f"{estimate.side} limit"
    return f"{100 * estimate.confidence_level:.10g}% {kind}"


def plot_bundle(bundle: BundleStrength, ax: Axes | None = None, label: str | None = None) -> Axes:
    """The load carried rises with the load on each filament, and drops as each one breaks."""
    ax = new_axes() if ax is None else ax
    table, units, strength = bundle.data._risk, bundle.data.n_units, bundle.per_filament
    earlier_top = ax.get_ylim()[1] if ax.has_data() else 0.0
    peak = table.time[(table.time * (table.at_risk / units)).argmax()]
    rows = np.searchsorted(table.time, np.union1d(_thinned(table.time), peak))
    intact = np.c_[table.at_risk[rows], table.at_risk[rows] - table.failures[rows]].ravel()
    load = np.repeat(table.time[rows], 2)
    carried, style = load * (intact / units), next_style(ax)
    name = "Filaments" if label is None else as_typed(label)
    ax.plot(np.r_[0, load], np.r_[0, carried], linewidth=1.6, label=name, **style)
    if label is None:
        _plot_models(bundle, ax)

    top = 1.3 * max(float(carried.max()), strength.value)
    colour = COLOURS[1] if label is None else style["color"]
    limits = f"{_limits_name(strength)}, large bundle"
    named = f"Strength {strength.value:.4g} at load {bundle.critical_load:.4g}"
    ends = strength.low, min(strength.high, 1e3 * top)
    ax.axhspan(*ends, color=colour, alpha=0.15, linewidth=0, label=None if label else limits)
    point = bundle.critical_load, strength.value
    ax.scatter(*point, color=colour, zorder=3, label=None if label else named)
    ax.set_xlim(0, 1.02 * ax.dataLim.x1)
    ax.set_ylim(0, max(earlier_top, top, min(1.25 * strength.high, 1.5 * top)))
    unit = f" ({bundle.data.unit})" if bundle.data.unit else ""
    label_axes(ax, f"Load on each intact filament{unit}", f"Load carried per filament{unit}")
    if label is None:
        ax.legend(frameon=False, loc="upper left", ncols=3, fontsize="small")
    else:
        ax.legend(frameon=False, title=f"Shaded: {limits}")
    return ax


def _plot_models(bundle: BundleStrength, ax: Axes) -> None:
    grid = np.linspace(0, bundle.data._risk.span[1], 400)
    styles = {"weibull": (COLOURS[2], "--"), "exponential": (COLOURS[3], ":")}
    for name, (colour, dashes) in styles.items():
        if (law := bundle._laws[name]) is not None and 0 < law.critical_load < np.inf:
            with np.errstate(over="ignore"):
                ratio = np.minimum(grid / law.critical_load, 1e100)
                curve = law.strength.value * (ratio * np.exp((1 - ratio**law.shape) / law.shape))
            ax.plot(grid, curve, color=colour, linestyle=dashes, label=f"{name.title()} model")


def plot_availability(
    result: Availability, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """The system is down where the running unit has failed and the other is still in the shop."""
    ax = new_axes() if ax is None else ax
    life, repair = KaplanMeier(result.life), KaplanMeier(result.repair)
    lives, repairs = result.life._risk.time, result.repair._risk.time
    last_life = min(float(lives[-1]), result._replacement.latest)
    # Lives may be a thousand times as long as repairs, and would squeeze them against the axis.
    end = max(float(repairs[-1]), min(last_life, 1.5 * float(repairs[-1]))) or last_life
    shown = _thinned(lives[: np.searchsorted(lives, end) + 1])
    planned = result._replacement.ages
    time = np.union1d(np.r_[0, shown, last_life, planned, _thinned(repairs)].clip(max=end), [end])
    spared = result._replacement.spared(np.nextafter(time, np.inf))
    ended = np.where(time >= last_life, 1.0, 1 - life(time) * spared)
    waiting = repair(time)
    up = result.availability
    # Enough places to tell both the lower limit and the estimate from 1.
    gap = 1 - (up.value if up.value < 1 else up.low)
    places = int(min(max(2 - np.log10(max(gap, 1e-12)), 3), 12))
    value, low, high = (f"{number:.{places}f}" for number in (up.value, up.low, up.high))
    unit = f" ({result.unit})" if result.unit else ""
    if label is not None:
        named = f"{as_typed(label)}: {value} ({low} to {high})"
        ax.step(time, ended * waiting, where="post", label=named, **next_style(ax))
        label_axes(ax, f"Time since the changeover{unit}", "Chance that the system is down")
        ax.legend(frameon=False, title=f"Availability, with {_limits_name(up)}")
        return ax

    ax.step(time, waiting, where="post", color=COLOURS[0], label="Repair still going on")
    ax.step(time, ended, "--", where="post", color=COLOURS[2], label="Running unit has stopped")
    both = "Both, if independent" if result.paired else "Both: the system is down"
    ax.fill_between(
        time, ended * waiting, step="post", color=COLOURS[1], alpha=0.5, linewidth=0, label=both
    )
    title = f"Availability {value}; {_limits_name(up)} {low} to {high}"
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set_ylim(0, 1.02)
    ax.margins(x=0.01)
    label_axes(ax, f"Time since the changeover{unit}", "Chance")
    ax.legend(frameon=False)
    return ax
