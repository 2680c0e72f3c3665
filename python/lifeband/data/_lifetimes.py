"""The ages at which units failed or were removed."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _phrases as say
from lifeband._base._arrays import Flags, Floats, Indices, as_floats
from lifeband._base._display import number
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband.inference._steps import step_at
from lifeband.results._result import Result
from lifeband.results._section import About

from ._checks import Rows, Source, check_rows
from ._dates import from_dates
from ._grouping import checked_resolution, coarsened
from ._renewals import Gaps, from_lists
from ._risk_table import RiskTable


class Lifetimes(Result):
    """Checked lifetimes, with removals, delayed entry, counts and ties.

    A unit is at risk on ``(entry, time]``. At one age, failures come before removals. Ages within
    a relative 1e-10 are tied. `to_frame` and `to_dict` give the risk table.

    Parameters
    ----------
    time : array_like
        The age at failure, or at removal for a unit that had not failed.
    failed : array_like, optional
        1 or True for a failure, 0 or False for a removal. By default every unit failed.
    entry : array_like, optional
        The age at which each unit came under observation. A row whose `time` equals its `entry`
        was never at risk, and is left out with a warning.
    count : array_like, optional
        How many units each row stands for. Rows with a count of 0 are ignored.
    failure_values : sequence, optional
        The values of `failed` that mean a failure, where it is coded in another way.
    invalid : {"raise", "drop"}
        Whether a missing, negative or impossible value is an error, or leaves its row out with a
        warning.
    unit : str, optional
        The unit of time, for labels.

    Attributes
    ----------
    time, failed, entry, count : ndarray
        The rows that were kept, in their order, read-only. `entry` and `count` may be None.

    Examples
    --------
    >>> Lifetimes([120, 340, 500], [1, 1, 0], count=[1, 2, 17], unit="hours")
    Lifetimes(n_units=20, n_failures=3, unit='hours')
    """

    time: Floats
    failed: Flags
    entry: Floats | None
    count: Floats | None
    unit: str | None
    # For renewal data, the test position (from 0) of each row. Resampling draws whole positions.
    _positions: Indices | None = None
    # What was assumed or left out in reading the data from a file or frame.
    _notes: tuple[str, ...] = ()
    _about = About(
        "What is assumed",
        "Units are independent and alike, and neither removal nor late entry depends on how near "
        "a unit is to failing. A unit that was removed, or is still running, counts for as long "
        "as it was watched. Nothing is said of ages beyond the data. Each limit and finding has "
        "its own chance of error.",
    )

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        failure_values: Any = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str | None = None,
        _source: Source | None = None,
    ) -> None:
        unit = _checked_unit(unit)
        rows = check_rows(
            time,
            failed,
            entry,
            count,
            failure_values=failure_values,
            invalid=invalid,
            source=_source,
        )
        self._set(**rows._asdict(), unit=unit)

    @classmethod
    def _from_rows(cls, rows: Rows, unit: str | None) -> Lifetimes:
        """Lifetimes from rows that have been checked already."""
        data = cls.__new__(cls)
        data._set(**rows._asdict(), unit=unit)
        return data

    @classmethod
    def _from_gaps(cls, gaps: Gaps, unit: str | None) -> Lifetimes:
        data = cls(gaps.time, gaps.failed, unit=unit)
        data._set(_positions=gaps.position)
        return data

    @classmethod
    def from_renewals(
        cls, failure_times: Any, *, duration: Any, unit: str | None = None
    ) -> Lifetimes:
        """Lifetimes from a test in which each failed item is replaced at once by a new one.

        Each gap between a position's failures is a failure, and the gap that the end cuts short is
        a removal. A failure at the very end counts. Two failures at one time in one position make
        the second a failure at age 0. Resampling draws whole positions.

        Parameters
        ----------
        failure_times : sequence of array_like, or dict
            For each test position, the clock times of its failures, from the start of its test.
            These are not the gaps: for those, pass their cumulative sums.
        duration : float, array_like or dict
            How long the test ran: one time, or one for each position.
        unit : str, optional

        Examples
        --------
        >>> data = Lifetimes.from_renewals([[120, 410], [], [500]], duration=500)
        >>> data.time.tolist(), data.failed.astype(int).tolist()
        ([120.0, 290.0, 90.0, 500.0, 500.0], [1, 1, 0, 0, 1])
        """
        return cls._from_gaps(from_lists(failure_times, duration), unit)

    @classmethod
    def from_dates(
        cls,
        start: Any,
        end: Any,
        *,
        failed: ArrayLike | None = None,
        as_of: Any = None,
        unit: str = "days",
        failure_values: Any = None,
        invalid: Literal["raise", "drop"] = "raise",
    ) -> Lifetimes:
        """Lifetimes from the dates on which service began and ended.

        Parameters
        ----------
        start : array_like or date
            Dates, datetimes or ISO 8601 text, with or without a time zone.
        end : array_like
            Dates, or durations from `start`. An empty value is a unit still running.
        failed : array_like, optional
            By default, every unit with an end date failed.
        as_of : date, optional
            When the records were taken. Units still running, and units that ended later, count as
            removed on this date.
        unit : {"days", "seconds", "minutes", "hours", "weeks", "months", "years"}
            A year is 365.25 days, and a month a twelfth of that.
        failure_values, invalid
            As for `Lifetimes`.

        Examples
        --------
        >>> Lifetimes.from_dates("2024-03-08", ["2024-03-10", None], as_of="2024-03-12").time
        array([2., 4.])
        """
        ages = from_dates(
            start,
            end,
            failed=failed,
            as_of=as_of,
            unit=unit,
            failure_values=failure_values,
            invalid=invalid,
        )
        return cls(ages.time, ages.failed, unit=unit)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        time: str,
        failed: str | None = None,
        entry: str | None = None,
        count: str | None = None,
        failure_values: Any = None,
        resolution: float | None = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str | None = None,
    ) -> Lifetimes:
        """Lifetimes from the named columns of a data frame.

        A lazy frame is grouped to counts inside its own engine, and only those come back.

        Parameters
        ----------
        frame : pandas, Polars or Arrow table; or a lazy Polars, DuckDB or Dask frame
        time, failed, entry, count : str
            The columns that hold these arguments of `Lifetimes`. Ages may be durations.
        resolution : float, optional
            Round ages to multiples of this, which bounds the size of the result.
        failure_values, invalid, unit
            As for `Lifetimes`.
        """
        from ._frames import from_frame

        columns = {"time": time, "failed": failed, "entry": entry, "count": count}
        step = checked_resolution(resolution)
        rows, unit, unused = from_frame(
            frame,
            columns,
            failure_values=failure_values,
            step=step,
            invalid=invalid,
            unit=_checked_unit(unit),
        )
        return cls._from_rows(rows, unit)._as_read(step, unused)

    def _as_read(self, step: float | None, unused: float) -> Lifetimes:
        """These data at the resolution `step`, with notes for a report on how they were read."""
        notes = [f"rows left out when the data were read: {unused:,.0f}"] if unused > 0 else []
        data = self
        if step is not None:
            data = self._from_rows(coarsened(self._rows, step), self.unit)
            notes.append(
                f"ages were rounded up to multiples of {step:.10g}, so lives and their limits may "
                "be too long by about that much"
            )
        data._set(_notes=tuple(notes))
        return data

    @classmethod
    def concat(cls, parts: Iterable[Data]) -> Lifetimes:
        """The rows of all the parts. Where only some have `entry`, the others enter at 0.

        Renewal tests keep their positions, and each row of another part becomes one more.
        """
        if not np.iterable(parts) or not (samples := [as_lifetimes(part) for part in parts]):
            raise DataError("parts must be a list of at least one Lifetimes")
        unit = common_unit(samples, "parts")

        def stack(name: str, default: float = 0.0) -> Any:
            columns = [getattr(sample, name) for sample in samples]
            if all(column is None for column in columns):
                return None
            return np.concatenate(
                [
                    np.full(len(sample.time), default) if column is None else column
                    for sample, column in zip(samples, columns, strict=True)
                ]
            )

        time = stack("time")
        data = cls(
            time,
            stack("failed"),
            entry=stack("entry"),
            count=stack("count", 1.0),
            unit=unit,
        )
        if (positions := _joined_positions(samples)) is not None:
            # With entry at 0, a row of age 0 has no exposure and has been left out.
            data._set(_positions=positions if data.entry is None else positions[time > 0])
        return data

    @property
    def _rows(self) -> Rows:
        return Rows(self.time, self.failed, self.entry, self.count)

    @cached_property
    def _risk(self) -> RiskTable:
        return RiskTable(self.time, self.failed, self.entry, self.count)

    @cached_property
    def _whole_counts(self) -> bool:
        return self.count is None or bool(np.all(self.count == np.round(self.count)))

    def _require_whole_counts(self, what: str, remedy: str = "round the counts") -> None:
        if not self._whole_counts:
            raise DataError(f"{what} needs whole counts, and these are fractional; {remedy}")

    def _total(self, rows: Flags | Literal[True]) -> float:
        if self.count is None:
            return len(self.time) if rows is True else int(np.count_nonzero(rows))
        total = float(self.count.sum(where=rows))
        return int(total) if self._whole_counts else total

    @property
    def n_units(self) -> float:
        """The number of units: an int, unless the counts are fractional."""
        return self._total(True)

    @property
    def n_failures(self) -> float:
        """The number of failures: an int, unless the counts are fractional."""
        return self._total(self.failed)

    def at_risk(self, t: ArrayLike) -> Floats:
        """How many units were under observation at each of the ages `t`."""
        return self._risk.at_risk_at(as_floats(t, "t"))[()]

    def _facts(self) -> dict[str, str]:
        table = self._risk
        with np.errstate(over="ignore"):
            exposure = float(table.exposure.sum())
        found = {
            "Units": number(self.n_units),
            "Failures": number(self.n_failures),
            "Removed or still running": number(self.n_units - self.n_failures),
            "Ages observed": say.ages(*table.span, self.unit),
        }
        if exposure < np.inf:
            found["Total time at risk"] = say.amount(exposure, self.unit)
        if table.failures_at_zero:
            found["Failures at age 0"] = number(table.failures_at_zero)
        if table.delayed:
            found["Entered after age 0"] = number(float(table.entries[table.time > 0].sum()))
        return found

    def _counts_at(self, ages: Floats) -> dict[str, list[str]]:
        """The first columns of a table in a report."""
        table = self._risk
        # At the first entry itself nobody is at risk yet, so the count is of those who then enter.
        seen = np.where(ages <= table.span[0], table.time[int(len(table.entries) > 0)], ages)
        counts = {
            "At risk": table.at_risk_at(seen),
            "Failed so far": step_at(table.time, np.cumsum(table.failures), ages, 0.0),
            "Removed so far": step_at(table.time, np.cumsum(table.removals), ages, 0.0),
        }
        return {name: [number(count) for count in column] for name, column in counts.items()}

    def _summary(self) -> dict[str, Any]:
        return {"n_units": self.n_units, "n_failures": self.n_failures, "unit": self.unit}

    def _columns(self) -> dict[str, Any]:
        return self._risk._columns()


def _checked_unit(unit: Any) -> str | None:
    if unit is not None and not isinstance(unit, str):
        raise DataError(f"unit must be text such as 'hours', not {unit!r}")
    return unit


def common_unit(samples: Iterable[Lifetimes], plural: str) -> str | None:
    """The one unit of time that any of the samples state. A message calls them `plural`."""
    units = {sample.unit for sample in samples if sample.unit}
    if len(units) > 1:
        raise DataError(f"the {plural} are in different units, {sorted(units)}; convert to one")
    return next(iter(units), None)


def _joined_positions(samples: list[Lifetimes]) -> Indices | None:
    if all(sample._positions is None for sample in samples):
        return None
    parts, taken = [], 0
    for sample in samples:
        own = sample._positions
        if own is None and sample.count is not None and np.any(sample.count != 1):
            warn(
                "rows with counts cannot be test positions, so resampling of the joined data will "
                "draw single units, and not the renewal test's whole positions"
            )
            return None
        parts.append(taken + (np.arange(len(sample.time)) if own is None else own))
        taken = parts[-1].max() + 1
    return np.concatenate(parts)


Data: TypeAlias = Lifetimes | ArrayLike


def as_lifetimes(data: Any) -> Lifetimes:
    """What an estimator makes of its `data`: Lifetimes, ages, or SciPy's `CensoredData`."""
    if isinstance(data, Lifetimes):
        return data
    # Whoever holds a CensoredData has imported scipy.stats, which is too slow to import for a test.
    stats = sys.modules.get("scipy.stats")
    if stats is None or not isinstance(data, stats.CensoredData):
        return Lifetimes(data, _source=Source({"time": "data"}))
    # SciPy gives no public access to the values.
    failures, removals = data._uncensored, data._right
    if len(failures) + len(removals) != len(data):
        raise DataError(
            "data holds left- or interval-censored values; lifeband takes failures at known ages "
            "and right-censored units only"
        )
    return Lifetimes(np.r_[failures, removals], np.arange(len(data)) < len(failures))
