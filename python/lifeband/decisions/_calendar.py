"""Life data in calendar time: which units are still running, and what was known earlier."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifeband._base._arrays import Flags, Floats, as_array, as_floats
from lifeband._base._errors import DataError, warn
from lifeband._base._wording import counted
from lifeband.data._dates import SECONDS
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._repair_log import RepairLog
from lifeband.data._warranty import PERIODS_AGO

from ._forecast_options import Horizon

Life = Lifetimes | IntervalLifetimes
_DAY = SECONDS["days"]
# A unit that was not seen in this last share of a horizon, or the last day, has been retired.
_RECENT = 0.1
_MARKS = dict.fromkeys(("1", "1.0", "true", "yes", "y", "running", "in service"), 1)
_MARKS |= dict.fromkeys(("0", "0.0", "false", "no", "n", "retired", "removed", "failed"), 0)


def last_ages(data: Life) -> tuple[Floats, Flags]:
    """The age at which each row's record ends, and whether it failed."""
    if isinstance(data, Lifetimes):
        return data.time, data.failed
    return data._last_ages, data.upper < np.inf


@dataclass(frozen=True)
class Calendar:
    """Each row's record ends `ago` before the data do, in the horizon's unit of time.

    Where the data have dates, they end at `as_of`, and that unit is so many `seconds`.
    """

    ago: Floats
    as_of: np.datetime64 | None = None
    seconds: float = 0.0

    @classmethod
    def of(cls, data: Life, horizon: Horizon) -> Calendar | str:
        """The calendar, or the reason that there is none."""
        if PERIODS_AGO in data.covariates:
            return cls(as_floats(data.covariates[PERIODS_AGO], PERIODS_AGO))
        if (dates := getattr(data, "last_seen", None)) is None:
            return "the data have no dates"
        if np.isnat(dates).any():
            return "some rows have no date"
        if (size := horizon.seconds) is None:
            return "the ages are not in a known unit of time, and no usage ties them to the dates"
        as_of = dates.max()
        return cls((as_of - dates) / np.timedelta64(1, "s") / size, as_of, size)

    def label(self, ago: float, step: float) -> Any:
        """The date so long ago or, where there are no dates, that time as a negative number."""
        if self.as_of is None:
            return -ago
        moment = self.as_of - np.timedelta64(round(ago * self.seconds), "s")
        return str(np.datetime_as_string(moment, "D" if self.seconds * step >= _DAY else "m"))

    def history(self, data: Life, usage: Any) -> float:
        """How long ago the first unit came under observation."""
        watched = last_ages(data)[0] - (0.0 if data.entry is None else data.entry)
        # A few impossible ages must not set it.
        return float(np.quantile(self.ago + watched / np.maximum(usage, 1e-300), 0.99))

    def earlier(self, data: Life, usage: Any, ago: float) -> tuple[Life, Flags, Flags]:
        """The data as they stood `ago`, the rows that they had, and which of those were running."""
        ends, failed = last_ages(data)
        later = self.ago < ago * (1 - 1e-9)
        ages = np.where(later, ends - (ago - self.ago) * usage, ends)
        rows = ~later | (ages > (0.0 if data.entry is None else data.entry) + 1e-9 * ends)
        running = (later | (~failed & (self.ago <= ago * (1 + 1e-9))))[rows]
        if isinstance(data, Lifetimes):
            return data._take(rows, time=ages[rows], failed=(failed & ~later)[rows]), rows, running
        lower, upper = np.where(later, ages, data.lower), np.where(later, np.inf, data.upper)
        return data._take(rows, lower=lower[rows], upper=upper[rows]), rows, running


def running_rows(data: Life, running: Any, horizon: Horizon, last_age: float) -> Flags:
    """The rows still in service: those marked `running`, or else those seen lately."""
    if running is None:
        return seen_lately([data], horizon, last_age)[0]
    marks, failed = column_of(data, running), last_ages(data)[1]
    return ~failed & as_marks(marks, len(failed), "row of the data")


def seen_lately(fleet: Sequence[Life], horizon: Horizon, last_age: float = np.inf) -> list[Flags]:
    """For each part of a fleet, the rows that had not failed or been retired when its data end."""
    dated = [getattr(data, "last_seen", None) for data in fleet]
    end = max(
        (np.nanmax(d) for d in dated if d is not None and not np.isnat(d).all()), default=None
    )
    slack = max(_DAY, _RECENT * horizon.length * (horizon.seconds or 0.0))
    found, gone = [], 0.0
    for data, dates in zip(fleet, dated, strict=True):
        ages, failed = last_ages(data)
        if PERIODS_AGO in data.covariates:
            retired = data.covariates[PERIODS_AGO] > 0
        elif dates is not None and end is not None:
            retired = (end - dates) / np.timedelta64(1, "s") > slack * (1 + 1e-9)
        else:
            retired = np.zeros(len(ages), bool)
        found.append(~failed & ~retired)
        gone += data._total(~failed & retired & (ages < last_age))
    if gone:
        when = "" if end is None else f" on {np.datetime_as_string(end, 'D')}"
        # A chart has no rows of its own to mark.
        remedy = "; pass running= to say which are in service" * (end is not None)
        warn(
            f"the forecast leaves out {counted(gone, 'unit')} whose records stop before the data "
            f"do{when}, as retired or out of warranty{remedy}"
        )
    return found


def column_of(data: Life | RepairLog, given: Any) -> Any:
    """`given`, or the covariate of that name. A log's system takes the value on its last row."""
    if not isinstance(given, str):
        return given
    values = data._covariate(given)
    if not isinstance(data, RepairLog):
        return values
    order = np.argsort(data.time, kind="stable")
    last = dict(zip(data.system[order].tolist(), order.tolist(), strict=True))
    return values[[last[name] for name in data.systems]]


def as_marks(given: Any, size: int, what: str) -> Flags:
    if (text := as_array(given, "running")).dtype.kind in "OU" and text.ndim == 1:
        given = [_MARKS.get(str(each).strip().lower(), -1) for each in text.tolist()]
    marks = as_floats(given, "running")
    if marks.shape not in ((), (size,)):
        raise DataError(
            f"running has {counted(marks.size, 'value')}, and needs one for each {what} "
            f"({size:,}); if rows were left out of the data, make it a covariate and pass its name"
        )
    if not np.isin(marks, (0, 1)).all():
        raise DataError("running must be 1, true or yes if in service, and else 0, false or no")
    return np.broadcast_to(marks == 1, size)
