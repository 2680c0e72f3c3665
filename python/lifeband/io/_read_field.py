"""The public readers of inspections, warranty charts and repair logs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Literal

from lifeband._base._errors import DataError
from lifeband._base._options import choice

from ._decode import asks_for_encoding
from ._open import File
from ._options import ChartOptions, LifetimeColumns
from ._read import _columns, _Date, _one_or_all, _survey


@asks_for_encoding
def read_intervals(
    path: File,
    *,
    lower: str | None = None,
    upper: str | None = None,
    time: str | None = None,
    failed: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    failure_values: Any = None,
    all_failed: bool = False,
    start: _Date = None,
    unit: str | None = None,
    covariates: str | Sequence[str] = (),
    by: str | None = None,
    **options: Any,
) -> Any:
    """Interval-censored lifetimes from a file of inspections.

    The file has two columns that bound each failure, one column of ranges, or one look at each
    unit. Columns that are not named are guessed, and a `DataWarning` says how.

    Parameters
    ----------
    path : path or open file
        The table, in any format that `read_lifetimes` takes.
    lower, upper : str, optional
        The columns of ages or dates at which each unit was last seen working, and first found
        failed. An empty or infinite `upper` is a unit that is still running.
    time : str, optional
        In their place, a column of ranges such as 100-200, <5 and 7+. Or, for one look at each
        unit, the column of ages or dates of inspection.
    failed, failure_values, all_failed
        Which units were found failed, as for `read_lifetimes`. The column may also say "left",
        "interval", "right" and "exact", or hold how many of the `count` inspected had failed.
    count, entry, covariates
        As for `read_lifetimes`.
    start : str or date, optional
        For dates, when service began: a column, or one date for all.
    unit : str, optional
        The unit of time: a label for ages, or what to count dates in (by default days).
    by : str, optional
        Read each value of this column as a group of its own.
    **options
        How the file is read, as for `read_lifetimes`: `invalid`, `sheet`, `ignore` and so on.

    Returns
    -------
    IntervalLifetimes
        With `by`, a dict of them.

    See Also
    --------
    turnbull : The reliability curve from such data.
    read_warranty : For a Nevada chart.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("passed,cracked,n\\n0,100,1\\n100,200,3\\n200,,16\\n")
    >>> read_intervals(file, lower="passed", upper="cracked", count="n")
    IntervalLifetimes(n_units=20, n_failures=4)
    """
    columns = _columns(locals(), "start")
    if time and (lower or upper):
        raise DataError('pass time="NAME" for one column, or lower= and upper= for two, not both')
    survey = _survey(path, options, columns, lower, upper, screened=False)
    from ._intervals import intervals

    return _one_or_all(intervals(survey, columns, lower, upper, start), by)


@asks_for_encoding
def read_warranty(
    path: File,
    *,
    cohort: str | None = None,
    shipped: str | None = None,
    period: str | None = None,
    returns: str | None = None,
    removed: str | None = None,
    layout: Literal["calendar", "age"] | None = None,
    timing: Literal["within", "end"] = "within",
    first_period: Literal["sale", "next"] | None = None,
    cells: Literal["per-period", "cumulative"] | None = None,
    zeros: Literal["real", "padding"] | None = None,
    unit: str | None = None,
    by: str | None = None,
    **options: Any,
) -> Any:
    """Interval-censored lifetimes from a Nevada chart of warranty returns.

    A wide chart has a row for each period of sale, and a column for each period of return. A long
    one has a row for each pair of those. Periods are month names, dates, quarters, weeks or
    numbers, and ages are counted in them. Totals are left out. A wide chart may be transposed, if
    one of its rows is labelled as the numbers sold and no column is named here. A `DataWarning`
    says what was assumed.

    Parameters
    ----------
    path : path or open file
        The chart, in any format that `read_lifetimes` takes.
    cohort, shipped : str, optional
        The columns with the period of sale, and the number of units sold in it.
    period, returns, removed : str, optional
        In a long chart, the columns with the period or age of return, the number that failed in
        it, and the number that left service without failing.
    layout : {"calendar", "age"}, optional
        Whether periods of return are those of the calendar, or count from each sale. It is asked
        for if neither the labels nor the empty cells show it.
    timing : {"within", "end"}
        A return in the k-th period failed somewhere in ``(k - 1, k]``. Choose "end", which puts it
        at exactly k, only to match software that does so: it overstates wear-out.
    first_period : {"sale", "next"}, optional
        By calendar, the first period of service. By default it is that of the sale if the chart
        has cells for it, and otherwise the next.
    cells : {"per-period", "cumulative"}, optional
        Whether a cell holds the returns of one period, or all so far. It is asked for if the rows
        of a large chart never fall.
    zeros : {"real", "padding"}, optional
        Whether zeros after the last return are periods that passed, or that are still to come. It
        is asked for if there are suspiciously many.
    unit : str, optional
        The length of a period, for labels. By default it comes from the chart's own.
    by : str, optional
        Read each value of this column, such as a product, as a chart of its own.
    **options
        How the file is read, as for `read_lifetimes`: `sheet`, `ignore` and so on.

    Returns
    -------
    IntervalLifetimes
        With `by`, a dict of them.

    Raises
    ------
    DataError
        For more returns than units, or a return before the sale. It names the cell.

    See Also
    --------
    IntervalLifetimes.from_warranty : The same from arrays.
    turnbull : The reliability curve from such data.

    Examples
    --------
    >>> import io
    >>> chart = io.StringIO("month,sold,1,2\\nJan,100,3,5\\nFeb,120,2,\\n")
    >>> read_warranty(chart, cohort="month", shipped="sold", layout="age")
    IntervalLifetimes(n_units=220, n_failures=10, unit='months')
    """
    given = locals()
    chart = ChartOptions(**{field.name: given[field.name] for field in fields(ChartOptions)})
    options["totals"] = options.get("totals") or "drop"
    survey = _survey(path, options, LifetimeColumns(), *chart.names, screened=False)
    from ._warranty import warranty

    return _one_or_all(warranty(survey, chart), by)


@asks_for_encoding
def read_repairs(
    path: File,
    *,
    system: str | None = None,
    time: str | None = None,
    failed: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    cost: str | None = None,
    failure_values: Any = None,
    all_failed: bool = False,
    times: Literal["ages", "between"] | None = None,
    duration: float | str | None = None,
    start: _Date = None,
    as_of: _Date = None,
    unit: str | None = None,
    covariates: str | Sequence[str] = (),
    by: str | None = None,
    **options: Any,
) -> Any:
    """A repair log from a file with a row for each repair, and for the end of each system's record.

    Choose `read_renewals` if each repair is known to leave the system as good as new. Columns that
    are not named are guessed, and a `DataWarning` says how.

    Parameters
    ----------
    path : path or open file
        The log, in any format that `read_lifetimes` takes.
    system : str, optional
        The column that names each row's machine. A log of one machine needs none.
    time : str, optional
        The column of ages, of calendar dates, or of times between repairs.
    failed, failure_values, all_failed
        Which rows are repairs, as for `read_lifetimes`. Any other row ends its system's record.
    entry, count, cost : str, optional
        The columns that hold these arguments of `RepairLog`.
    times : {"ages", "between"}, optional
        Whether `time` counts from new, or from the repair before. It is asked for if neither the
        column's name nor the order of its values shows it.
    duration : float or "last", optional
        Ends the records that have no row for it: at this age, or at their last repair.
    start : str or date, optional
        For dates, when service began: a column, one date for all, or "first" if the earliest row of
        each system only opens its record.
    as_of : date or str, optional
        For dates, the day on which the records end.
    unit : str, optional
        The unit of time: a label for ages, or what to count dates in (by default days).
    covariates : str or sequence of str, optional
        Columns that describe the systems, for `RepairLog.split`.
    by : str, optional
        Read each value of this column as a fleet of its own.
    **options
        How the file is read, as for `read_lifetimes`: `invalid`, `sheet`, `ignore` and so on.

    Returns
    -------
    RepairLog
        With `by`, a dict of them.

    See Also
    --------
    RepairLog : The same from arrays, with its estimators.

    Examples
    --------
    >>> import io
    >>> log = io.StringIO("pump,hours,status\\nA,30,1\\nA,100,0\\nB,100,0\\n")
    >>> read_repairs(log, system="pump", time="hours", failed="status")
    RepairLog(n_systems=2, n_repairs=1, unit='hours')
    """
    columns = _columns(locals(), "start", "as_of")
    choice(times, ("ages", "between"), "times")
    survey = _survey(path, options, columns, system, cost)
    from ._repairs import repairs

    return _one_or_all(repairs(survey, columns, system, cost, times, (duration, start, as_of)), by)
