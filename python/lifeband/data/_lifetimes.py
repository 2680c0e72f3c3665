"""The ages at which units failed or were removed."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifeband._base import _phrases as say
from lifeband._base._arrays import Flags, Floats, Indices, Span, as_floats, read_only
from lifeband._base._display import in_natural_order, number
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband._base._names import unit_of
from lifeband.inference._steps import step_at
from lifeband.results._section import About

from ._checks import carried, check_rows, exposed
from ._columns import Coded, Labels, as_labels, label, named_columns, not_found
from ._dates import from_dates
from ._faults import Source, warn_if_misaligned
from ._grouping import checked_resolution, rounded
from ._renewals import Gaps, from_lists
from ._risk_table import RiskTable
from ._rows import RowData, take


class Lifetimes(RowData):
    """Checked lifetimes, with right censoring, left truncation, counts and ties.

    A unit either failed at `time`, or is right-censored there (removed, or still running). It is
    at risk on ``(entry, time]``. At one age, failures come before removals. Ages within a relative
    1e-10 are tied. `to_frame` and `to_dict` give the risk table.

    Parameters
    ----------
    time : array_like
        The age at failure or, for a right-censored unit, the age at which it was last seen.
    failed : array_like, optional
        1 or True for a failure, 0 or False for a right-censored unit. By default the units with a
        `mode` failed or, without `mode`, every unit.
    entry : array_like, optional
        For left-truncated data (delayed entry), the age at which each unit came under observation.
        A row whose `time` equals its `entry` was never at risk, and is left out with a warning.
    count : array_like, optional
        How many units each row stands for. Rows with a count of 0 are ignored.
    mode : array_like, optional
        The failure mode (competing risk) of each row, as text or a code, and None, NaN or '' for a
        unit that did not fail. Every failure needs one. Where `failed` is given it decides, and
        the label of a unit that did not fail is passed over.
    covariates : dict of array_like, or data frame, optional
        Columns that describe the units: numbers, truth values, text, categories or dates. Values
        may be missing, and their rows are kept.
    last_seen : array_like or date, optional
        The date on which each row reached `time`, or one date for all rows.
    failure_values : sequence, optional
        The values of `failed` that mean a failure, where it is coded in another way.
    invalid : {"raise", "drop"}
        Whether a missing, negative or impossible value is an error, or leaves its row out with a
        warning.
    unit : str, optional
        The unit of time, for labels.

    Attributes
    ----------
    time, failed : ndarray
        The rows that were kept, in their order. Every column is a read-only copy.
    entry, count : ndarray or None
    mode : ndarray of str, or None
        '' for a unit that did not fail. Codes are text, so 2 and 2.0 are both '2'.
    covariates : mapping of ndarray
        Text and categories are `str` objects, with None where missing. Dates are datetime64.
    last_seen : ndarray of datetime64, or None
        In UTC if the dates had a time zone, and NaT where missing.
    unit : str or None

    Raises
    ------
    DataError
        If a value cannot be right. The message names the column, the rows and the remedy.

    See Also
    --------
    Lifetimes.from_dates, Lifetimes.from_frame, Lifetimes.from_renewals, read_lifetimes

    Examples
    --------
    >>> Lifetimes([120, 340, 500], [1, 1, 0], count=[1, 2, 17], unit="hours")
    Lifetimes(n_units=20, n_failures=3, unit='hours')
    >>> Lifetimes([120, 340, 500], mode=["seal", "wear", None]).failed
    array([ True,  True, False])
    """

    _FILLS: ClassVar[dict[str, Any]] = {
        "time": None,
        "failed": None,
        "entry": 0.0,
        "count": 1.0,
        "mode": "",
        "last_seen": np.datetime64("NaT", "us"),
        "_positions": 0,
    }
    _SHARED = (*RowData._SHARED, "_modes")

    time: Floats
    failed: Flags
    entry: Floats | None = None
    last_seen: NDArray[np.datetime64] | None = None
    # For renewal data, the test position (from 0) of each row. Resampling draws whole positions.
    _positions: Indices | None = None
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
        mode: Any = None,
        covariates: Any = None,
        last_seen: Any = None,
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
            mode=mode,
            covariates=covariates,
            last_seen=last_seen,
            failure_values=failure_values,
            invalid=invalid,
            source=_source,
        )
        self._set(**rows, unit=unit)

    @classmethod
    def _from_gaps(cls, gaps: Gaps, unit: str | None) -> Lifetimes:
        return cls(gaps.time, gaps.failed, unit=unit)._take(_positions=gaps.position)

    @classmethod
    def from_renewals(
        cls, failure_times: Any, *, duration: Any, unit: str | None = None
    ) -> Lifetimes:
        """Lifetimes from a test in which each failed item is replaced at once by a new one.

        Each gap between a position's failures is a failure, and the gap that the end cuts short is
        right-censored. A failure at the very end counts. Two failures at one time in one position
        make the second a failure at age 0. Resampling draws whole positions.

        Parameters
        ----------
        failure_times : sequence of array_like, or dict
            For each test position, the clock times of its failures, from the start of its test.
            These are not the gaps: for those, pass their cumulative sums.
        duration : float, array_like or dict
            How long the test ran: one time, or one for each position.
        unit : str, optional
            The unit of time, for labels.

        Returns
        -------
        Lifetimes
            A row for each item that went on test, position by position.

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
        mode: Any = None,
        covariates: Any = None,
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
            By default the units with a `mode` failed or, without `mode`, those with an end date.
        mode, covariates : optional
            As for `Lifetimes`.
        as_of : date, optional
            When the records were taken. Units still running, and units that ended later, are
            right-censored on this date. Without a time zone, it is in the zone of the other dates.
        unit : {"days", "seconds", "minutes", "hours", "weeks", "months", "years"}
            A year is 365.25 days, and a month a twelfth of that.
        failure_values, invalid
            As for `Lifetimes`.

        Returns
        -------
        Lifetimes
            Its `last_seen` is each unit's `end`, or `as_of` if that is earlier or `end` is empty.

        Examples
        --------
        >>> Lifetimes.from_dates("2024-03-08", ["2024-03-10", None], as_of="2024-03-12").time
        array([2., 4.])
        """
        covariates = named_columns(covariates)
        warn_if_misaligned(
            {"start": start, "end": end, "failed": failed, "mode": mode} | covariates
        )
        ages = from_dates(
            start,
            end,
            failed=failed,
            mode=mode,
            as_of=as_of,
            unit=unit,
            failure_values=failure_values,
            invalid=invalid,
        )
        given = carried(covariates, None, ages.n_given, Source().led_by("end"))
        kept = take(given | {"mode": None if mode is None else as_labels(mode, "mode")}, ages.kept)
        if mode is not None:
            # A unit that failed after `as_of` had no mode yet.
            kept["mode"][~ages.failed] = ""
        own = {"time": ages.time, "failed": ages.failed, "last_seen": ages.last_seen}
        return cls._from_columns(kept | own, unit=unit)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        time: str,
        failed: str | None = None,
        entry: str | None = None,
        count: str | None = None,
        mode: str | None = None,
        covariates: str | Iterable[str] | None = None,
        last_seen: str | None = None,
        failure_values: Any = None,
        resolution: float | None = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str | None = None,
    ) -> Lifetimes:
        """Lifetimes from the named columns of a data frame.

        A lazy frame is grouped to counts inside its own engine, and only those come back. Rows
        are grouped if they agree in every named column, so name only the covariates that you need.

        Parameters
        ----------
        frame : pandas, Polars or Arrow table; or a lazy Polars, DuckDB or Dask frame
            A row for each unit, or for each group of like units.
        time, failed, entry, count, mode, last_seen : str
            The columns that hold these arguments of `Lifetimes`. Ages may be durations.
        covariates : str or sequence of str, optional
            The columns to keep as covariates.
        failure_values, invalid, unit
            As for `Lifetimes`. With `last_seen`, the unit is by default the one in the name of the
            `time` column, as in "exit_hours", so that ages can be set against the dates.
        resolution : float, optional
            Round ages to multiples of this, which bounds the size of the result.

        Returns
        -------
        Lifetimes
            The frame's rows in their order or, from a lazy frame or with `resolution`, the distinct
            rows in order of age, with `count`.

        Examples
        --------
        >>> import polars
        >>> frame = polars.DataFrame({"hours": [90, 90, 40], "cause": [None, None, "seal"]})
        >>> data = Lifetimes.from_frame(frame.lazy(), time="hours", mode="cause")
        >>> data.time.tolist(), data.mode.tolist(), data.count.tolist()
        ([40.0, 90.0], ['seal', ''], [1.0, 2.0])
        """
        from ._frames import from_frame

        columns = {"time": time, "failed": failed, "entry": entry, "count": count}
        columns |= {"mode": mode, "last_seen": last_seen}
        step = checked_resolution(resolution)
        rows, unit, unused, grouped = from_frame(
            frame,
            columns,
            covariates,
            check_rows,
            failure_values=failure_values,
            step=step,
            invalid=invalid,
            unit=_checked_unit(unit),
        )
        if unit is None and last_seen is not None:
            unit = unit_of(str(time))
        data = cls._from_columns(rows, unit=unit)
        # Engines return groups in any order.
        return (data._merged() if grouped else data)._as_read(step, unused)

    def _as_read(self, step: float | None, unused: float) -> Lifetimes:
        """These data at the resolution `step`, with notes for a report on how they were read."""
        notes = [f"rows left out when the data were read: {unused:,.0f}"] if unused > 0 else []
        data = self
        if step is not None:
            time, entry = rounded(self.time, self.entry, step)
            data = self._take(time=time, entry=entry)._merged()
            notes.append(
                f"ages were rounded up to multiples of {step:.10g}, so lives and their limits may "
                "be too long by about that much"
            )
        data._set(_notes=tuple(notes))
        return data

    @classmethod
    def concat(cls, parts: Iterable[Data]) -> Lifetimes:
        """The rows of several samples as one, with all their columns.

        Where only some parts have `entry`, the others enter at age 0. A covariate or `last_seen`
        is missing in the parts that lack it. Renewal tests keep their positions, and each row of
        another part becomes one more.

        Parameters
        ----------
        parts : sequence of Lifetimes or array_like
            In one unit of time. If any has failure modes, each that has failures must.

        Returns
        -------
        Lifetimes

        Examples
        --------
        >>> Lifetimes.concat([Lifetimes([5, 8], [1, 0]), [3, 9]])
        Lifetimes(n_units=4, n_failures=3)
        """
        if not np.iterable(parts) or not (samples := [as_lifetimes(part) for part in parts]):
            raise DataError("parts must be a list of at least one Lifetimes")
        unit = common_unit(samples, "parts")
        columns = cls._stacked(samples) | {"_positions": _joined_positions(samples)}
        if columns["mode"] is not None and (columns["failed"] & (columns["mode"] == "")).any():
            raise DataError(
                "some parts have failure modes, and others have failures without; give those "
                "failures a mode of their own, such as 'unknown'"
            )
        modes = in_natural_order({mode for sample in samples for mode in sample._modes})
        data = cls._from_columns(columns, unit=unit, _modes=tuple(modes))
        if data.entry is None:
            return data
        # With entry at 0, a row of age 0 has no exposure.
        return data._take(exposed(data.time, data.entry, np.full(len(data.time), True), Source()))

    @cached_property
    def mode(self) -> Labels | None:
        """The failure mode of each row, and '' for a unit that did not fail."""
        return read_only(self._coded.labels) if "_coded" in vars(self) else None

    @cached_property
    def _coded(self) -> Coded:
        """The modes as codes. Data come with these or with `mode`, and make the other if asked."""
        return Coded.of([] if self.mode is None else self.mode, "mode")

    @cached_property
    def _modes(self) -> tuple[str, ...]:
        """The failure modes. A group or a resample inherits them, though it may lack some."""
        return tuple(in_natural_order(self._coded.present))

    def only(self, mode: Any) -> Lifetimes:
        """The data for one failure mode, with failures from other modes right-censored.

        An estimate from these is of the mode's cause-specific hazard. Its reliability curve is
        what the units would show if no other mode acted, provided that modes are independent.

        Parameters
        ----------
        mode : str or int, or a sequence of them
            The mode, or the modes, that still count as failures.

        Returns
        -------
        Lifetimes
            Every row, with all its columns.

        See Also
        --------
        without

        Examples
        --------
        >>> Lifetimes([120, 340, 500], mode=["seal", "wear", None]).only("wear").failed
        array([False,  True, False])
        """
        return self._censoring(~self._failed_by(mode))

    def without(self, mode: Any) -> Lifetimes:
        """The data with failures from one mode right-censored, as if it were designed out.

        That reading holds if the modes are independent.

        Parameters
        ----------
        mode : str or int, or a sequence of them
            The mode, or the modes, that no longer count as failures.

        Returns
        -------
        Lifetimes
            Every row, with all its columns.

        See Also
        --------
        only

        Examples
        --------
        >>> Lifetimes([120, 340, 500], mode=["seal", "wear", None]).without("wear").failed
        array([ True, False, False])
        """
        return self._censoring(self._failed_by(mode))

    def _failed_by(self, mode: Any) -> Flags:
        if self.mode is None:
            raise DataError("these data have no failure modes; pass mode= when you make them")
        single = isinstance(mode, str | bytes) or not np.iterable(mode)
        rows = np.full(len(self.time), False)
        for name in map(label, [mode] if single else mode):
            if name not in self._modes:
                raise not_found("no unit failed by mode", name, self._modes, "the modes are")
            rows |= self.mode == name
        return rows

    def _failures_of(self, mode: str) -> tuple[Floats, Floats | None]:
        """The ascending ages of the failures by one mode, which may be none, and their counts."""
        rows = self._coded.rows(mode)
        ages = self.time.take(rows)
        if self.count is None:
            ages.sort()
            return ages, None
        order = np.lexsort((self.count[rows], ages))
        return ages[order], self.count[rows[order]]

    def _censoring(self, rows: Flags) -> Lifetimes:
        """These data with `rows` right-censored."""
        mode = None if self.mode is None else np.where(rows, "", self.mode)
        return self._take(failed=self.failed & ~rows, mode=mode)

    @cached_property
    def _risk(self) -> RiskTable:
        return RiskTable(self.time, self.failed, self.entry, self.count)

    @cached_property
    def _whole_counts(self) -> bool:
        return self.count is None or bool(np.all(self.count == np.round(self.count)))

    def _require_whole_counts(self, what: str, remedy: str = "round the counts") -> None:
        if not self._whole_counts:
            raise DataError(f"{what} needs whole counts, and these are fractional; {remedy}")

    @cached_property
    def _span(self) -> Span:
        """The first and last age under observation."""
        return 0.0 if self.entry is None else float(self.entry.min()), float(self.time.max())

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
        """The size of the risk set: how many units were under observation at each age.

        Parameters
        ----------
        t : float or array_like
            The ages. A unit is at risk at its own `time`, and not at its own `entry`.

        Returns
        -------
        float or ndarray
            In the shape of `t`.

        Examples
        --------
        >>> Lifetimes([2, 3, 5], entry=[0, 0, 2]).at_risk([2, 3, 4])
        array([2., 2., 1.])
        """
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


def common_unit(samples: Iterable[RowData], plural: str) -> str | None:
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
    if isinstance(data, RowData):
        raise DataError(data._not_lifetimes)
    # Whoever holds a CensoredData has imported scipy.stats, which is too slow to import for a test.
    stats = sys.modules.get("scipy.stats")
    if stats is None or not isinstance(data, stats.CensoredData):
        return Lifetimes(data, _source=Source({"time": "data"}))
    # SciPy gives no public access to the values.
    failures, removals = data._uncensored, data._right
    if len(failures) + len(removals) != len(data):
        raise DataError(
            "data holds left- or interval-censored values, and this needs failures at known ages; "
            "use turnbull"
        )
    return Lifetimes(np.r_[failures, removals], np.arange(len(data)) < len(failures))
