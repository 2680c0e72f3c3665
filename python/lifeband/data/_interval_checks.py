"""The one check of columns of interval-censored lifetimes, whatever they came from."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError
from lifeband._core import TIE

from ._checks import COUNT_RANGE, carried, exposed, numbers
from ._columns import named_columns
from ._dates import unit_seconds
from ._faults import Fault, Source, screen, warn_if_misaligned
from ._moments import PLACEHOLDER, in_utc, moments
from ._rows import Columns, take


def check_intervals(
    lower: Any,
    upper: Any,
    entry: Any = None,
    count: Any = None,
    *,
    covariates: Any = None,
    invalid: str = "raise",
    source: Source | None = None,
    faults: tuple[Fault, ...] = (),
) -> Columns:
    """Convert and check the columns. `faults` are those that the caller has found already."""
    source = (source or Source()).led_by("lower")
    covariates = named_columns(covariates)
    warn_if_misaligned(
        {"lower": lower, "upper": upper, "entry": entry, "count": count} | covariates
    )
    low = numbers(lower, "lower", None, source)
    if (size := len(low)) == 0:
        raise DataError(f"{source.name('lower')} has no rows; give at least one unit")
    high = numbers(upper, "upper", size, source)
    entries = None if entry is None else numbers(entry, "entry", size, source)
    counts = None if count is None else numbers(count, "count", size, source)

    keep = np.full(size, True) if counts is None else counts != 0
    keep = screen([*faults, *_faults(low, high, entries, counts, source)], keep, invalid, source)
    low, high = np.where(low > 0, low, 0.0), np.where(np.isnan(high), np.inf, high)
    low = np.where(low >= high * (1 - TIE), high, low)
    last = np.where(high < np.inf, high, low)
    spoken = Source({**source.names, "time": "the last age"}, source.locate)
    keep = exposed(last, entries, keep, spoken if type(source) is Source else source)
    if entries is not None:
        # A unit was working when it entered.
        low = np.maximum(low, entries)
    rows: Columns = {"lower": low, "upper": high, "entry": entries, "count": counts}
    rows["_covariates"] = carried(covariates, None, size, source)["_covariates"]
    return rows if keep.all() else take(rows, keep)


def _faults(
    lower: Floats, upper: Floats, entry: Floats | None, count: Floats | None, source: Source
) -> list[Fault]:
    low, high = source.name("lower"), source.name("upper")
    crossed = upper < lower * (1 - TIE)
    remedy = None
    if (marks := upper[crossed]).size and (marks == marks[0]).all() and marks[0] <= 0:
        remedy = (
            f"if {marks[0]:g} marks a unit that has not failed, leave {high} empty there; "
            "otherwise correct the data"
        )
    elif source.total(crossed) > max(source.total(upper > lower), 1):
        remedy = "if the two columns are the wrong way round, swap them; otherwise correct the data"
    faults = [
        Fault(np.isnan(lower) & np.isnan(upper), f"{low} and {high} are both missing"),
        Fault(lower == np.inf, f"{low} is infinite"),
        Fault((lower < 0) & (lower > -np.inf), f"{low} is negative"),
        Fault(crossed, f"the interval is crossed ({high} is below {low})", remedy),
        Fault(upper < 0, f"{high} is negative"),
    ]
    for argument, values in ("entry", entry), ("count", count):
        if values is not None:
            cause = f"{source.name(argument)} is missing, negative or infinite"
            faults.append(Fault(~((values >= 0) & (values < np.inf)), cause))
    if entry is not None:
        last = np.where(upper < np.inf, upper, lower)
        cause = f"the last inspection is before {source.name('entry')} (both are ages)"
        faults.append(Fault(last < entry * (1 - TIE), cause))
    if count is not None:
        least, most = COUNT_RANGE
        cause = f"{source.name('count')} is not between {least:g} and {most:g}"
        faults.append(Fault((count < least) | (count > most), cause))
    return faults


def ages_from_dates(
    start: Any, lower: Any, upper: Any, unit: str, source: Source
) -> tuple[Floats, Floats, tuple[Fault, ...]]:
    """The ages on two columns of dates, with NaN for an empty one, and the rows that are faulty."""
    seconds, name = unit_seconds(unit), source.name("start")
    began = moments(start, name)
    ends = {
        own: moments(values, own)
        for own, values in ((source.name("lower"), lower), (source.name("upper"), upper))
    }
    zone = next(filter(None, (each.zone for each in (began, *ends.values()))), None)
    first = in_utc(began, zone, name)
    ages, faults = [], []
    for own, each in ends.items():
        dates = in_utc(each, zone, own)
        if dates.ndim != 1 or first.shape not in ((), dates.shape):
            raise DataError(
                f"{own} must have a date or a gap for each unit, and {name} a date for each or "
                "one for all"
            )
        age = (dates - first) / np.timedelta64(1, "s") / seconds
        ages.append(np.where(dates >= PLACEHOLDER, np.nan, age))
        faults.append(Fault(dates < first, f"{own} is before {name}"))
    unborn = Fault(np.broadcast_to(np.isnat(first), ages[0].shape), f"{name} is missing")
    return ages[0], ages[1], (unborn, *faults)
