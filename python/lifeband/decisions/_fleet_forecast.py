"""Forecasts for the groups of one fleet, whose records all end on one day."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._display import number
from lifeband._base._errors import warn
from lifeband._base._groups import for_each, largest
from lifeband._base._wording import counted, listed, quoted
from lifeband.plotting._forecasts import plot_groups
from lifeband.results._section import Figure, Finding, Section, Table

from ._calendar import seen_lately
from ._forecast import forecast
from ._forecast_options import Horizon, warranty_of
from ._outlook import Forecast


def forecast_groups(groups: Mapping[str, Any], horizon: Any, **options: Any) -> dict[str, Forecast]:
    """A group is not in service merely because it was on the day that its own records end."""
    running = options.pop("running", None)
    marks: dict[str, Any] = dict.fromkeys(groups, running)
    first = next(iter(groups.values()))
    if len(groups) > 1 and hasattr(first, "last_seen") and running is None:
        ahead = Horizon.of(horizon, first, options.get("usage"), options.get("usage_per"))
        last_age = warranty_of(options.get("warranty"), first)
        marks = dict(zip(groups, seen_lately(list(groups.values()), ahead, last_age), strict=True))
        idle = [name for name in groups if not marks[name].any()]
        if 0 < len(idle) < len(groups):
            names = listed(map(quoted, idle))
            warn(f"no unit is in service in {counted(len(idle), 'group')}: {names}")
            marks = {name: marks[name] for name in groups if name not in idle}
    return for_each(
        {name: name for name in marks},
        lambda name: forecast(groups[name], horizon, running=marks[name], **options),
    )


def side_by_side(found: Mapping[str, Forecast]) -> Section:
    """The groups in one table and one figure, with the most failures first."""
    sizes = {name: each.count.value for name, each in found.items()}
    names = sorted(found, key=lambda name: -sizes[name])
    ranked, first = [found[name] for name in names], found[names[0]]
    level = say.level(first.count.confidence_level)
    columns = {
        "Group": names,
        "In service": [number(each.n_running, 9) for each in ranked],
        "Expected": [number(each.count.value, 3) for each in ranked],
        f"{level} limits": [say.interval(each.count.low, each.count.high, 9) for each in ranked],
        "Extrapolated": [each._share_text for each in ranked],
        "Replays held": [
            f"{past.held.sum()} of {len(past.held)}" if (past := each.backtest) else "-"
            for each in ranked
        ],
    }
    if first.reserve is not None:
        columns["Cost"] = [each.reserve._brief() for each in ranked if each.reserve]
    detail = (
        f"That is among {sum(each.n_running for each in ranked):,.15g} in service"
        f"{first._running_text()}. The most, {number(first.count.value, 3)}, are "
        f"expected in {say.name(names[0])}. Each group's limits hold for that group alone, and "
        "do not add up."
    )
    if first._replaced and first.count.side != "lower":
        detail += " Failed units are replaced, so its upper limit is its stock of spares."
    if not all(each.backtest for each in ranked):
        detail += " Where there are no replays, drift is not allowed for."
    headline = (
        f"Expect {number(sum(sizes.values()), 3)} {first._event}s in all in the next "
        f"{first._within}."
    )
    shown = largest({name: sizes[name] for name in names}, "figure")
    counts = np.array([[(c := found[name].count).value, c.low, c.high] for name in shown]).T
    label = f"{first._event.title()}s in the next {first._within}"
    draw = partial(plot_groups, shown, counts, level, label)
    replayed = [each.backtest._about for each in ranked if each.backtest]
    note = (
        "Extrapolated is the share that comes from ages which the data do not reach. A replay is "
        "a forecast from an earlier date, whose limits held the outcome or did not."
    )
    return Section(
        "Forecast",
        [Finding("forecast", headline, detail, "A forecast for each group, from its own data.")],
        overview=Table.of(columns, note=note),
        figures=[Figure(f"{first._event.title()}s to come in each group.", draw)],
        methods=[first._about, *replayed[:1]],
    )
