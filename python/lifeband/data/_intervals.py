"""Lifetimes that are known only to lie between two ages, as inspections give them."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _phrases as say
from lifeband._base._arrays import Flags, Floats, Span
from lifeband._base._display import number
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._core import TIE
from lifeband.results._section import About

from ._checks import failure_flags, numbers
from ._faults import Fault, Source, warn_if_misaligned
from ._interval_checks import ages_from_dates, check_intervals
from ._lifetimes import Data, Lifetimes, _checked_unit, as_lifetimes
from ._rows import RowData
from ._warranty import from_arrays


class IntervalLifetimes(RowData):
    """Checked interval-censored lifetimes: each unit failed in ``(lower, upper]``.

    Use it where failures are found at inspections, so that their ages are not known exactly. Rows
    may be any mix of four kinds:

    - interval-censored: seen working at `lower`, and found failed at `upper`;
    - left-censored: found failed at the first inspection, so `lower` is 0 or missing;
    - right-censored: still running at `lower`, so `upper` is infinite or missing;
    - exact: `lower` equals `upper`, to a relative 1e-10.

    Parameters
    ----------
    lower, upper : array_like
        The last age at which each unit was seen working, and the first at which it was found
        failed.
    count : array_like, optional
        How many units each row stands for. Rows with a count of 0 are ignored.
    entry : array_like, optional
        For left-truncated data (delayed entry), the age at which each unit came under observation.
        It was working then, so a `lower` below it is raised to it. A row that ends at its `entry`
        is left out with a warning.
    covariates : dict of array_like, or data frame, optional
        Columns that describe the units, as for `Lifetimes`.
    invalid : {"raise", "drop"}
        Whether an impossible row, such as a crossed interval, is an error, or is left out with a
        warning.
    unit : str, optional
        The unit of time, for labels.

    Attributes
    ----------
    lower, upper : ndarray
        The rows that were kept, in their order, with 0 and `inf` for the open ends. Every column is
        a read-only copy.
    entry, count : ndarray or None
    covariates : mapping of ndarray
    unit : str or None

    Raises
    ------
    DataError
        If a value cannot be right. The message names the column, the rows and the remedy.

    See Also
    --------
    IntervalLifetimes.from_inspections, IntervalLifetimes.from_dates, IntervalLifetimes.from_frame
    turnbull : The reliability curve.

    Examples
    --------
    >>> IntervalLifetimes([0, 100, 200], [100, 200, None], count=[1, 3, 16], unit="hours")
    IntervalLifetimes(n_units=20, n_failures=4, unit='hours')
    """

    _FILLS: ClassVar[dict[str, Any]] = {"lower": None, "upper": None, "entry": 0.0, "count": 1.0}
    _not_lifetimes = (
        "these data are interval-censored, and this needs failures at known ages; use turnbull for "
        "reliability, B-lives and the mean failure rate, and log_rank_test to compare groups"
    )

    lower: Floats
    upper: Floats
    entry: Floats | None = None
    _about = About(
        "What is assumed of inspections",
        "Units are independent and alike, a failure is found at the first inspection after it, "
        "and the ages of inspection do not depend on how near a unit is to failing. A failure is "
        "known only to lie between two inspections. Nothing is said of ages beyond the data. Each "
        "limit and finding has its own chance of error.",
    )

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: Any = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str | None = None,
        _source: Source | None = None,
    ) -> None:
        unit = _checked_unit(unit)
        rows = check_intervals(
            lower, upper, entry, count, covariates=covariates, invalid=invalid, source=_source
        )
        self._set(**rows, unit=unit)

    @classmethod
    def from_inspections(
        cls,
        age: ArrayLike,
        failed: ArrayLike,
        *,
        count: ArrayLike | None = None,
        covariates: Any = None,
        failure_values: Any = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str | None = None,
        _source: Source | None = None,
    ) -> IntervalLifetimes:
        """Lifetimes from one look at each unit (current-status, or quantal-response, data).

        Parameters
        ----------
        age : array_like
            The age at which each unit was inspected.
        failed : array_like
            1 or True if it was found failed, and 0 or False if it was working.
        count, covariates, invalid, unit
            As for `IntervalLifetimes`.
        failure_values : sequence, optional
            The values of `failed` that mean a failure, where it is coded in another way.

        Returns
        -------
        IntervalLifetimes
            A failed unit is left-censored at its age, and a working one right-censored.

        Examples
        --------
        >>> data = IntervalLifetimes.from_inspections([400, 1000], [0, 1])
        >>> data.lower.tolist(), data.upper.tolist()
        ([400.0, 0.0], [inf, 1000.0])
        """
        given = (_source or Source()).led_by("age")
        warn_if_misaligned({"age": age, "failed": failed, "count": count})
        ages, name = numbers(age, "age", None, given), given.name("age")
        flags, faults = failure_flags(failed, failure_values, len(ages), given)
        sound = (ages >= 0) & (ages < np.inf)
        faults.append(Fault(~sound, f"{name} is missing, negative or infinite"))
        rows = check_intervals(
            np.where(flags, 0.0, ages),
            np.where(flags, ages, np.inf),
            count=count,
            covariates=covariates,
            invalid=invalid,
            source=Source({**given.names, "lower": name, "upper": name}, given.locate),
            faults=tuple(faults),
        )
        return cls._from_columns(rows, unit=_checked_unit(unit))

    @classmethod
    def from_dates(
        cls,
        start: Any,
        lower: Any,
        upper: Any,
        *,
        count: ArrayLike | None = None,
        covariates: Any = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str = "days",
        _source: Source | None = None,
    ) -> IntervalLifetimes:
        """Lifetimes from the dates of the inspections on either side of each failure.

        Parameters
        ----------
        start : array_like or date
            When service began: dates, datetimes or ISO 8601 text, with or without a time zone.
        lower : array_like
            When each unit was last seen working. Empty if it had failed by its first inspection.
        upper : array_like
            When it was first found failed. Empty if it has not been.
        count, covariates, invalid
            As for `IntervalLifetimes`.
        unit : {"days", "seconds", "minutes", "hours", "weeks", "months", "years"}
            A year is 365.25 days, and a month a twelfth of that.

        Returns
        -------
        IntervalLifetimes

        Examples
        --------
        >>> data = IntervalLifetimes.from_dates("2024-03-01", ["2024-03-11"], ["2024-03-21"])
        >>> data.lower.tolist(), data.upper.tolist()
        ([10.0], [20.0])
        """
        source = _source or Source()
        warn_if_misaligned({"start": start, "lower": lower, "upper": upper, "count": count})
        low, high, faults = ages_from_dates(start, lower, upper, unit, source)
        rows = check_intervals(
            low, high, None, count, covariates=covariates, invalid=invalid, source=source,
            faults=faults,
        )  # fmt: skip
        return cls._from_columns(rows, unit=unit)

    @classmethod
    def from_warranty(
        cls,
        shipped: ArrayLike,
        returns: Any,
        *,
        removed: Any = None,
        layout: Literal["calendar", "age"] | None = None,
        timing: Literal["within", "end"] = "within",
        unit: str | None = None,
    ) -> IntervalLifetimes:
        """Lifetimes from a Nevada chart of warranty returns. Ages are counted in its periods.

        Parameters
        ----------
        shipped : array_like
            The number of units sold in each period, oldest first.
        returns : list of lists, 2-D array or data frame
            A row for each period of sale, with the number that failed in each later period. None
            or NaN marks a period before the sale, or one that is still to come. Write 0 for a
            period without returns.
        removed : list of lists, 2-D array or data frame, optional
            Units that left service without failing, laid out as `returns`.
        layout : {"calendar", "age"}, optional
            With "calendar", all rows share the columns, and row i begins service in column i. With
            "age", every row begins in the first column, and ends at its last number. By default
            the empty cells decide, and it is an error if they cannot.
        timing : {"within", "end"}
            A return in the k-th period failed somewhere in ``(k - 1, k]``. Choose "end", which
            puts it at exactly k, only to match software that does so: it overstates wear-out.
        unit : str, optional
            The length of a period, such as "months", for labels.

        Returns
        -------
        IntervalLifetimes
            Units that were not returned are right-censored at the end of their last period. The
            covariate "periods_ago" is the time from each row's last age to the end of the chart,
            by which `forecast` knows the units in service and replays itself.

        Raises
        ------
        DataError
            For more returns than units, or a return before the sale. It names the cell.

        See Also
        --------
        read_warranty : The same from a spreadsheet.

        Examples
        --------
        >>> data = IntervalLifetimes.from_warranty([100, 120], [[3, 5], [None, 2]])
        >>> data.upper.tolist(), data.count.tolist()
        ([1.0, 1.0, 2.0, inf, inf], [2.0, 3.0, 5.0, 118.0, 92.0])
        """
        return cls(**from_arrays(shipped, returns, removed, layout, timing), unit=unit)._merged()

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        lower: str,
        upper: str,
        count: str | None = None,
        entry: str | None = None,
        covariates: str | Iterable[str] | None = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str | None = None,
    ) -> IntervalLifetimes:
        """Interval-censored lifetimes from the named columns of a data frame.

        Parameters
        ----------
        frame : pandas, Polars or Arrow table; or a lazy Polars, DuckDB or Dask frame
            A lazy frame is grouped to counts inside its own engine.
        lower, upper, count, entry : str
            The columns that hold these arguments of `IntervalLifetimes`. Ages may be durations.
        covariates : str or sequence of str, optional
            The columns to keep as covariates.
        invalid, unit
            As for `IntervalLifetimes`.

        Returns
        -------
        IntervalLifetimes
            The frame's rows in their order or, from a lazy frame, its distinct rows with `count`.

        Examples
        --------
        >>> import polars
        >>> frame = polars.DataFrame({"passed": [0, 90, 90], "cracked": [90, None, None]})
        >>> IntervalLifetimes.from_frame(frame.lazy(), lower="passed", upper="cracked").count
        array([1., 2.])
        """
        from ._frames import from_frame

        columns = {"lower": lower, "upper": upper, "entry": entry, "count": count}
        rows, unit, unused, grouped = from_frame(
            frame, columns, covariates, check_intervals, invalid=invalid, unit=_checked_unit(unit)
        )
        notes = (f"rows left out when the data were read: {unused:,.0f}",) * bool(unused > 0)
        data = cls._from_columns(rows, unit=unit, _notes=notes)
        return data._merged() if grouped else data

    @cached_property
    def _weights(self) -> Floats:
        return np.ones(len(self.lower)) if self.count is None else self.count

    @cached_property
    def _last_ages(self) -> Floats:
        """The age at which each unit was last seen, failed or not."""
        return np.where(self.upper < np.inf, self.upper, self.lower)

    @cached_property
    def _span(self) -> Span:
        """The first and last age under observation."""
        return 0.0 if self.entry is None else float(self.entry.min()), float(self._last_ages.max())

    def _as_lifetimes(self) -> Lifetimes | None:
        """The same rows as `Lifetimes`, if every failure is at a known age."""
        failed = self.upper < np.inf
        if (failed & (self.lower != self.upper)).any():
            return None
        rows = {name: getattr(self, name) for name in ("entry", "count", "_covariates")}
        rows |= {"time": self.lower, "failed": failed}
        return Lifetimes._from_columns(rows, unit=self.unit, _notes=self._notes)

    def _total(self, rows: Flags | Literal[True]) -> float:
        total = float(self._weights.sum(where=rows))
        return int(total) if (self._weights == np.round(self._weights)).all() else total

    @property
    def n_units(self) -> float:
        """The number of units: an int, unless the counts are fractional."""
        return self._total(True)

    @property
    def n_failures(self) -> float:
        """The number of units found failed: an int, unless the counts are fractional."""
        return self._total(self.upper < np.inf)

    def _facts(self) -> dict[str, str]:
        between = (self.lower < self.upper) & (self.upper < np.inf)
        first = self.lower <= (0.0 if self.entry is None else self.entry)
        kinds = {
            "Found failed at the first inspection": between & first,
            "Failed between two inspections": between & ~first,
            "Failed at a known age": self.lower == self.upper,
            "Removed or still running": self.upper == np.inf,
        }
        if self.entry is not None:
            kinds["Entered after age 0"] = self.entry > 0
        return {
            "Units": number(self.n_units),
            "Failures": number(self.n_failures),
            **{name: number(self._total(rows)) for name, rows in kinds.items() if rows.any()},
            "Ages observed": say.ages(*self._span, self.unit),
        }

    def _counts_at(self, ages: Floats) -> dict[str, list[str]]:
        """The first columns of a table in a report."""
        failed = [self.upper <= age * (1 + TIE) for age in ages]
        working = [self.lower >= age * (1 - TIE) for age in ages]
        return {
            "Known to reach it": [number(self._total(rows)) for rows in working],
            "Known to have failed": [number(self._total(rows)) for rows in failed],
        }

    def _summary(self) -> dict[str, Any]:
        return {"n_units": self.n_units, "n_failures": self.n_failures, "unit": self.unit}

    def _columns(self) -> dict[str, Any]:
        entry = {} if self.entry is None else {"entry": self.entry}
        return {"lower": self.lower, "upper": self.upper, "count": self._weights, **entry}


Inspections: TypeAlias = IntervalLifetimes | Data


def as_either(data: Any) -> IntervalLifetimes | Lifetimes:
    """`data` as `Lifetimes` if every failure is at a known age, and otherwise as intervals."""
    if not isinstance(data, IntervalLifetimes) and not _is_scipy_s(data):
        return as_lifetimes(data)
    intervals = as_intervals(data)
    exact = intervals._as_lifetimes()
    return intervals if exact is None else exact


def _is_scipy_s(data: Any) -> bool:
    # Whoever holds a CensoredData has imported scipy.stats, which is too slow to import for a test.
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(data, stats.CensoredData)


def as_intervals(data: Any) -> IntervalLifetimes:
    """What an estimator makes of its `data`: either kind of lifetimes, ages, or `CensoredData`."""
    if isinstance(data, IntervalLifetimes):
        return data
    if _is_scipy_s(data):
        # SciPy gives no public access to the values.
        exact, left, right, between = data._uncensored, data._left, data._right, data._interval
        return IntervalLifetimes(
            np.r_[exact, np.zeros(len(left)), right, between[:, 0]],
            np.r_[exact, left, np.full(len(right), np.inf), between[:, 1]],
        )
    if isinstance(data, tuple | list) and data and np.iterable(data[0]):
        raise DataError("data must be flat; for intervals, use IntervalLifetimes(lower, upper)")
    exact = as_lifetimes(data)
    rows = {name: getattr(exact, name) for name in ("entry", "count", "_covariates")}
    rows |= {"lower": exact.time, "upper": np.where(exact.failed, exact.time, np.inf)}
    return IntervalLifetimes._from_columns(rows, unit=exact.unit, _notes=exact._notes)
