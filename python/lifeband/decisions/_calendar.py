"""Life data in calendar time: which units are still running, and what was known earlier."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifeband._base._arrays import Flags, Floats, as_floats
from lifeband._base._errors import DataError, warn
from lifeband._base._units import UNITS
from lifeband._base._wording import counted
from lifeband.data._dates import SECONDS
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._warranty import PERIODS_AGO

Life = Lifetimes | IntervalLifetimes
_DAY = SECONDS["days"]
# A unit that was not seen in this last share of a horizon, or the last day, has been retired.
_RECENT = 0.1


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
    def of(cls, data: Life, time_unit: str | None) -> Calendar | str:
        """The calendar, or the reason that there is none."""
        if PERIODS_AGO in data.covariates:
            return cls(as_floats(data.covariates[PERIODS_AGO], PERIODS_AGO))
        if (dates := getattr(data, "last_seen", None)) is None:
            return "the data have no dates"
        if np.isnat(dates).any():
            return "some rows have no date"
        if (size := SECONDS.get(UNITS.get((time_unit or "").lower(), ""))) is None:
            return (
                "the dates cannot be set against the ages: give the data a unit of time such as "
                'unit="hours", or pass usage= with usage_per='
            )
        as_of = dates.max()
        return cls((as_of - dates) / np.timedelta64(1, "s") / size, as_of, size)

    def recent(self, horizon: float) -> Flags:
        day = 0.0 if self.as_of is None else max(_DAY / self.seconds, _RECENT * horizon)
        return self.ago <= day * (1 + 1e-9)

    def label(self, ago: float) -> Any:
        """The date so long ago or, where there are no dates, that time as a negative number."""
        if self.as_of is None:
            return -ago
        moment = self.as_of - np.timedelta64(round(ago * self.seconds), "s")
        return str(np.datetime_as_string(moment, "D" if self.seconds * ago > 2 * _DAY else "m"))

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


def running_rows(data: Life, running: Any, calendar: Calendar | str, horizon: float) -> Flags:
    """The rows still in service: those marked `running`, or else those seen lately."""
    alive = ~last_ages(data)[1]
    if running is not None:
        marks = data._covariate(running) if isinstance(running, str) else running
        return alive & as_marks(marks, len(alive), "row of the data")
    if not isinstance(calendar, str):
        recent = calendar.recent(horizon)
    elif (dates := getattr(data, "last_seen", None)) is not None and not np.isnat(dates).all():
        recent = ~(dates < np.nanmax(dates) - np.timedelta64(1, "D"))
    else:
        return alive
    if (gone := alive & ~recent).any():
        units = gone.sum() if data.count is None else data.count[gone].sum()
        warn(
            f"the forecast leaves out {counted(units, 'unit')} whose records stop before the data "
            "do, as retired or out of warranty; pass running= to say which are in service"
        )
    return alive & recent


def as_marks(given: Any, size: int, what: str) -> Flags:
    marks = as_floats(given, "running")
    if marks.shape not in ((), (size,)):
        raise DataError(
            f"running has {counted(marks.size, 'value')}, and needs one for each {what} "
            f"({size:,}); if rows were left out of the data, make it a covariate and pass its name"
        )
    if not np.isin(marks, (0, 1)).all():
        raise DataError("running must be True or 1 for what is in service, and else False or 0")
    return np.broadcast_to(marks == 1, size)
