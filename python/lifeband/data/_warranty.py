"""From a Nevada chart of warranty returns to interval-censored rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Flags, Floats, Indices, as_floats
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._base._wording import counted

from ._rows import Columns

LAYOUTS = "calendar", "age"
TIMINGS = "within", "end"
# The covariate that says how many periods before the chart's end each row's record stops.
PERIODS_AGO = "periods_ago"


class Chart(NamedTuple):
    """The cells that hold a number. A cohort is the units that were sold in one period."""

    cohort: Indices
    # Of service, counted from 1.
    period: Indices
    returned: Floats
    # Units that left service without failing.
    removed: Floats
    # The user's name for the cell at an index.
    locate: Callable[[int], str]

    def refuse(self, bad: Flags, fault: str) -> None:
        if bad.any():
            raise DataError(f"{self.locate(int(bad.argmax()))} {fault}")

    def last_periods(self, cohorts: int) -> Indices:
        """The last period for which each cohort has a cell."""
        last = np.zeros(cohorts, np.intp)
        np.maximum.at(last, self.cohort, self.period)
        return last


def layout_of(returns: Floats) -> str:
    """By calendar period the lower left corner is empty, and by age the lower right one."""
    rows, columns = np.indices(returns.shape)
    blank, early = np.isnan(returns), columns < rows
    late = columns >= max(returns.shape) - rows
    if not early.any():
        return "age"
    unsold, unreached, ragged = blank[early].all(), blank[late].all(), blank[:, -1].any()
    if (unsold and not unreached) or (blank[early].mean() > 0.5 and not ragged):
        return "calendar"
    sold = returns[early] > 0
    if sold.any() and (unreached or (ragged and not blank[:, 0].any())):
        return "age"
    if not blank[early].any() and (unreached or sold.mean() > 0.5):
        return "age"
    raise DataError(
        "the empty cells of the chart do not show what its columns stand for; pass "
        'layout="calendar" if each is one period of the calendar for all rows, or layout="age" if '
        "each row starts from its own sale"
    )


def from_arrays(
    shipped: Any, returns: Any, removed: Any, layout: str | None, timing: str
) -> Columns:
    """The arguments of `IntervalLifetimes.from_warranty`."""
    units = as_floats(shipped, "shipped")
    failed, ragged = _matrix(returns, "returns")
    if units.shape != failed.shape[:1]:
        raise DataError(
            f"returns has {counted(len(failed), 'row')} and shipped {counted(units.size, 'value')}"
            "; give a flat list of the units sold, and a row of returns for each period of sale"
        )
    gone = np.zeros(failed.shape) if removed is None else _matrix(removed, "removed")[0]
    if gone.shape != failed.shape:
        raise DataError("removed must be laid out as returns is, with the same rows and columns")
    if ragged and layout == "calendar":
        raise DataError(
            'with layout="calendar" all rows have one length; fill the start of the later ones '
            'with None, or pass layout="age" if each starts from its own sale'
        )
    layout = choice(layout or ("age" if ragged else layout_of(failed)), LAYOUTS, "layout")
    row, column = np.nonzero(~np.isnan(failed) | (np.nan_to_num(gone) != 0))
    start = np.arange(len(units)) * (layout == "calendar")
    chart = Chart(
        row,
        column + 1 - start[row],
        np.nan_to_num(failed[row, column], posinf=np.inf),
        np.nan_to_num(gone[row, column], posinf=np.inf),
        lambda i: f"row {row[i] + 1}, column {column[i] + 1} (index [{row[i]}, {column[i]}])",
    )
    watched = elapsed = chart.last_periods(len(units))
    if layout == "calendar":
        elapsed = np.maximum(column.max(initial=0) + 1 - start, 0)
        watched = np.minimum(elapsed, watched.max())
    else:
        elapsed = since_sale(watched)
    rows = chart_rows(chart, units, elapsed, timing, lambda i: f"shipped[{i}]")
    if gaps := watched.sum() - (chart.period > 0).sum():
        warn(f"{counted(gaps, 'empty cell')} inside the chart counted as no returns")
    return rows


def _matrix(given: Any, name: str) -> tuple[Floats, bool]:
    """The rows padded with NaN, and whether any needed it."""
    given = given.to_numpy() if hasattr(given, "columns") and hasattr(given, "to_numpy") else given
    rows = [as_floats(row, name) for row in given] if np.iterable(given) else []
    if not rows or any(row.ndim != 1 for row in rows) or not (width := max(map(len, rows))):
        raise DataError(f"{name} must have a row for each period of sale, as in [[3, 5], [2]]")
    padded = [np.r_[row, np.full(width - len(row), np.nan)] for row in rows]
    return np.array(padded), min(map(len, rows)) < width


def since_sale(watched: Indices) -> Indices:
    """The age of each cohort in a chart by age, whose oldest rows may stop where the chart does."""
    full = int(np.sum(watched == watched.max()))
    if full < len(watched) and (np.diff(watched[full - 1 :]) == -1).all():
        return watched + np.maximum(full - 1 - np.arange(len(watched)), 0)
    return watched


def chart_rows(
    chart: Chart, shipped: Floats, elapsed: Indices, timing: str, sale: Callable[[int], str]
) -> Columns:
    """Rows of intervals. Each cohort was sold so many periods ago, and `sale` names it."""
    watched = np.minimum(elapsed, chart.period.max(initial=0))
    exact = choice(timing, TIMINGS, "timing") == "end"
    if (bad := ~_are_counts(shipped)).any():
        raise DataError(
            f"the number sold, in {sale(int(bad.argmax()))}, is not a whole number of 0 or more; "
            "correct it"
        )
    chart.refuse(
        ~(_are_counts(chart.returned) & _are_counts(chart.removed)),
        "is not a whole number of 0 or more; give numbers of units, not shares or corrections",
    )
    gone = chart.returned + chart.removed
    chart.refuse(
        (chart.period < 1) & (gone > 0),
        "has a return before the sale; move it to the period in which that unit was sold",
    )
    left = shipped - np.bincount(chart.cohort, gone, len(shipped))
    if (left < 0).any():
        cohort = int((left < 0).argmax())
        own = np.flatnonzero(chart.cohort == cohort)
        own = own[np.argsort(chart.period[own])]
        total = np.cumsum(gone[own])
        first = int((total > shipped[cohort]).argmax())
        raise DataError(
            f"{chart.locate(int(own[first]))} makes more returns than units: {total[first]:,.0f} "
            f"of the {shipped[cohort]:,.0f} sold; correct it, or the number in {sale(cohort)}"
        )
    if not shipped[watched > 0].any():
        raise DataError("no unit was in service for any period; check the numbers sold")
    # A unit that was removed is known to have worked only at the start of its last period.
    seen = chart.period - (not exact)
    lower = np.r_[seen, seen, watched].astype(float)
    upper = np.r_[chart.period, np.full(len(seen) + len(left), np.inf)]
    count = np.r_[chart.returned, chart.removed, left]
    since = elapsed[chart.cohort]
    ago = np.r_[since - chart.period, since - seen, elapsed - watched].astype(float)
    rows = {"lower": lower[count > 0], "upper": upper[count > 0], "count": count[count > 0]}
    return rows | {"covariates": {PERIODS_AGO: ago[count > 0]}}


def _are_counts(values: Floats) -> Flags:
    return (values >= 0) & (values < 2.0**53) & (values == np.floor(values))
