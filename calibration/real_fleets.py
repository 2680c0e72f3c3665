"""Forecasts on real fleets, each made on only what was known on its day."""

import warnings
from pathlib import Path

import numpy as np
import polars as pl

import lifeband as lb

from ._ranges import Allowed
from ._simulate import percent, table

DATA = Path(__file__).parents[2] / "shared" / "data"
HOLDS, WIDER = Allowed(88), Allowed(most=3)
WAYS = {"method": "plug-in"}, {"backtest": False}, {}
HEADER = ["Forecasts", "Plug-in", "Without the backtest", "Default", "Default over plug-in"]


def rolling(first, last, entry, end, failed, *, start, days, step, per_day, unit):
    """A row for each origin: the failures so far, and whether each way held and its ratio."""
    for day in np.arange(np.datetime64(start), last.max() - days + 1, step):
        later = last > day
        age = np.where(later, np.minimum(entry + per_day * (day - first).astype(float), end), end)
        known = age > entry
        if (known & later).sum() < 40 or (failures := (known & failed & ~later).sum()) < 3:
            continue
        rows = {"entry": entry[known], "last_seen": np.minimum(last, day)[known], "unit": unit}
        data = lb.Lifetimes(age[known], (failed & ~later)[known], **rows)
        actual = (known & later & failed & (last <= day + days)).sum()
        options = {"running": later[known], "periods": 1}
        counts = [lb.forecast(data, per_day * days, **options, **way).count for way in WAYS]
        held = [each.low <= actual <= each.high for each in counts]
        yield [failures, *held, *((each.high + 1) / (each.low + 1) for each in counts)]


def drives(start, days, step):
    every = pl.read_csv(DATA / "backblaze_2013_2016_drives.csv", try_parse_dates=True)
    every = every.filter(pl.col("exit_hours").is_between(pl.col("entry_hours") + 1, 80_000))
    found = []
    for own in every.partition_by("model"):
        names = "first_seen", "last_seen", "entry_hours", "exit_hours"
        columns = *(own[name].to_numpy() for name in names), own["status"].to_numpy() == 1
        found += rolling(*columns, start=start, days=days, step=step, per_day=24, unit="hours")
    return np.array(found, float)


def scores(found, *cell):
    """They are judged if `cell` names them."""
    held, ratios = found[:, 1:4].T, np.median(found[:, 4:], axis=0)
    shown = [*map(percent, held[:2]), HOLDS.percent(held[2], *cell) if cell else percent(held[2])]
    wider = ratios[2] / ratios[0]
    cells = [f"{share} ({ratio:.3g})" for share, ratio in zip(shown, ratios, strict=True)]
    return [len(found), *cells, WIDER.figure(wider, *cell) if cell else f"{wider:.3g}"]


def titan():
    gpus = pl.read_csv(DATA / "titan_gpu_locations.csv", try_parse_dates=True)
    last, days = gpus["last_seen"].to_numpy(), gpus["days"].to_numpy()
    columns = gpus["first_seen"].to_numpy(), last, 0 * days, days, gpus["status"].to_numpy() == 1
    found = rolling(*columns, start="2014-07-01", days=90, step=90, per_day=1, unit="days")
    return np.array(list(found), float)


def nevada(end):
    cells = pl.read_csv(DATA / "drive_nevada_chart.csv").filter(pl.col("installed_month") <= end)
    known = cells.filter(pl.col("month") <= end).partition_by("installed_month")
    months = sorted(set(cells.filter(pl.col("month") > end)["month"]))[:6]
    sold, returns, removed = (
        [own[name].to_list() for own in known] for name in ("installed", "failed", "removed")
    )
    chart = lb.IntervalLifetimes.from_warranty([n[0] for n in sold], returns, removed=removed)
    ways = {"distribution": "weibull", "method": "plug-in"}, {"distribution": "weibull"}, {}
    counts = [lb.forecast(chart, 6, **way).count for way in ways]
    actual = cells.filter(pl.col("month").is_in(months))["failed"].sum()
    return [end, actual, *(f"{c.value:.0f} ({c.low:.0f} to {c.high:.0f})" for c in counts)]


SLICE = {}


def page():
    if not DATA.exists():
        return None
    warnings.simplefilter("ignore", lb.DataWarning)
    quarters = drives("2013-10-01", 90, 90)
    rows = [
        ["Drives, 90 days", *scores(quarters, "drives")],
        ["Those with 20 failures so far", *scores(quarters[quarters[:, 0] >= 20])],
        ["Drives, 60 days", *scores(drives("2013-09-10", 60, 120))],
        ["Drives, 180 days", *scores(drives("2013-12-20", 180, 180))],
        ["Titan's GPUs, 90 days", *scores(titan())],
    ]
    charts = ["Chart ends", "Failed", "Plug-in Weibull", "Weibull", "No distribution"]
    return f"""# Forecasts on real fleets

The drives are Backblaze's of 2013 to 2016, by model, as summarised by Mittman, Lewis-Beck and
Meeker. The GPUs are those of Ostrouchov et al. (2020). Neither may be distributed with lifeband, so
this page is left as it is where they are absent.

Each forecast uses only what was known on its day, and needs 40 running units and 3 failures. It
does not know which units will be retired. A cell gives the percentage of counts that the 95% limits
held, and the median of (high + 1) / (low + 1). The first row must hold {HOLDS}, at {WIDER} times
the plug-in's ratio. The constants of the drift were chosen on these drives, so other fleets may do
worse.

{table(["Fleet", *HEADER], rows)}

Titan's GPUs began to wear out suddenly in 2015. Nothing in their past showed it, and no forecast
could have seen it.

## A warranty chart

These are six-month forecasts for one model of drive, from its monthly chart.

{table(charts, map(nevada, ("2015-03", "2015-09")))}
"""
