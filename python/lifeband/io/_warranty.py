"""From a Nevada chart, wide or long, to `IntervalLifetimes`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeband._base._arrays import Indices
from lifeband._base._errors import DataError
from lifeband._base._wording import counted, listed, quoted
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._warranty import Chart, chart_rows, layout_of, since_sale

from ._cells import Cells, Column
from ._date_text import read_dates
from ._guess import Survey
from ._options import ChartOptions
from ._other_kinds import SOLD, counts_returns, names_periods
from ._periods import label, labels_of, run_of_periods
from ._profile import Profile
from ._questions import question, tally
from ._table import PLACE, Rows, Table
from ._words import BEGINNING, COUNT, CUMULATIVE, leaning, suggests

_SALE = SOLD | (BEGINNING - {"in"}) | {"sale", "ship", "cohort", "made", "manufactured", "build"}
_AGE = frozenset({"age", "mis", "service"})
_UNITS = {("month", 1): "months", ("month", 3): "quarters", ("month", 12): "years"}
_UNITS |= {("day", 1): "days", ("day", 7): "weeks", ("year", 1): "years"}
# So many cells that never fall, or zeros where so many returns were due, are hardly chance.
_RISING_STEPS, _RETURNS_DUE = 15, 5


class _Axis(NamedTuple):
    """Periods as whole numbers of one `Label.form`."""

    number: Indices
    form: str
    unit: str | None = None


@dataclass(frozen=True)
class _Cells:
    """Every cell of either form, with its row of `rows` and its place in `periods`."""

    rows: Rows
    row: Indices
    periods: _Axis
    returned: NDArray[Any]
    removed: NDArray[Any]
    locate: Callable[[int], str]
    # The cells as a matrix, if the chart is wide.
    matrix: NDArray[Any] | None = None


def warranty(survey: Survey, options: ChartOptions) -> dict[str, IntervalLifetimes]:
    """The units for each value of the column `by`, or under the one name '' without it."""
    if not any(options.names):
        survey, options = _upright(survey, options)
    table = survey.table
    wide = [] if options.period or options.returns or options.removed else _headed(survey)
    for column in wide:
        survey.use(column.ref)
    options = _with_columns(survey, options, bool(wide))
    typed: dict[str, Column] = {
        f"cell {c.position}": table.numbers(c.ref, optional=True) for c in wide
    }
    for role in "shipped", "returns", "removed", "cohort", "period", "by":
        if (name := getattr(options, role)) is not None:
            read = table.numbers if role in ("shipped", "returns", "removed") else table.text
            typed[role] = read(name, optional=role not in ("cohort", "by"))
    if table.options.invalid == "drop":
        raise DataError("no cell of a chart can be left out without bias; leave out invalid=")
    if bad := [each for each in typed.values() if each.bad.any()]:
        raise DataError(f"{bad[0].complaint()}; correct it")
    groups = {}
    for name, rows in table.rows(**typed).split("by").items():
        cells = _wide(rows, wide) if wide else _long(rows, survey[str(options.returns)], options)
        groups[name] = _lifetimes(cells, options)
    table.notes[:] = dict.fromkeys(table.notes)
    when = "at age k" if options.timing == "end" else "between ages k - 1 and k"
    timing = f"a return in the k-th period of service failed {when}"
    notes = (*survey.close(f"a warranty chart of {tally(*groups.values())}; {timing}"), timing)
    for data in groups.values():
        data._set(_notes=notes if options.by is None else ())
    return groups


def _headed(survey: Survey) -> list[Profile]:
    """The free columns that are headed by periods, even where subtotals stand between them."""
    names = [c.name if c in survey.free else "" for c in survey.columns]
    if len(run := run_of_periods(names)) < 2:
        return []
    labels = {i: each for i, each in enumerate(labels_of(names)) if each}
    form = labels[run[0]].form
    alike = {i: names[i] if form == "date" else e for i, e in labels.items() if e.form == form}
    # Another block under the same periods holds something else, such as percentages.
    known = {alike[i] for i in run}
    return [survey.columns[i] for i, period in alike.items() if i in run or period not in known]


def _upright(survey: Survey, options: ChartOptions) -> tuple[Survey, ChartOptions]:
    """The chart transposed, if one of its rows holds the numbers sold in each column's period."""
    table, sales, side = survey.table, _headed(survey), survey.columns[0]
    # Columns headed 1, 2, 3 are as likely to be ages.
    if not sales or side in sales or getattr(label(sales[0].name), "form", "") == "number":
        return survey, options
    names = table.text(side.ref, optional=True).values.tolist()
    sold = [i for i, name in enumerate(names) if suggests(name, SOLD) and not leaning(name)]
    if len(sold) != 1 or any(c.suggests(SOLD) for c in survey.holding("number") if c is not side):
        return survey, options
    kept = sold + [i for i, name in enumerate(names) if i not in sold and label(name)]
    cells = [table.numbers(c.ref, optional=True) for c in sales]
    for column in cells:
        if (bad := column.bad & np.isin(np.arange(len(table)), kept)).any():
            raise DataError(f"{replace(column, bad=bad).complaint()}; correct it")
    table.notes.append(
        f"each column was read as a period of sale, and {table.where(sold[0])} as the numbers sold"
    )
    if others := [table.where(i) for i in range(len(table)) if i not in kept]:
        table.notes.append(f"left out for naming no period: {listed(others, limit=5)}")
    matrix = np.array([column.values[kept] for column in cells]).T
    frame = {"0": pl.Series([c.name for c in sales])}
    frame |= {str(i): pl.Series(row, nan_to_null=True) for i, row in enumerate(matrix, 1)}
    # The space keeps an age such as 2 from passing for the position of a column.
    header = dict(zip(frame, ["period of sale", *(f"{names[i]} " for i in kept)], strict=True))
    frame[PLACE] = pl.Series([c.position + 1 for c in sales])
    turned = Table(
        pl.DataFrame(frame),
        header,
        replace(table.options, ignore=()),
        table.notes,
        separator=None,
        noun="column",
        preamble=table._preamble,
    )
    options = replace(options, cohort=header["0"], shipped=header["1"])
    return Survey(turned, options.names), options


def _with_columns(survey: Survey, options: ChartOptions, wide: bool) -> ChartOptions:
    found: dict[str, Any] = {}

    def find(role: str, *choices: list[Profile]) -> None:
        if getattr(options, role) is None:
            found[role] = survey.choose(role, next(filter(None, choices), []))

    def numbers() -> list[Profile]:
        return [c for c in survey.holding("number") if not (c.is_label or names_periods(c))]

    if not wide:
        returns = [c for c in numbers() if counts_returns(c)]
        if len(survey.columns) < 4 or not (returns or options.returns):
            raise DataError(
                "the table is no Nevada chart; give a row for each period of sale with the number "
                "sold, and either a column of returns for each period, headed as Jan 2024 or 1, 2, "
                "3 are, or one column of periods and one of returns, which returns= can name"
            )
        find("returns", returns)
    counts = [c for c in numbers() if c.leaning is None and not counts_returns(c)]
    named = [c for c in counts if c.suggests(COUNT | {"units"})]
    plain = [c for c in counts if not (c.suggests(_AGE | {"total"}) or c.numbers_rows)]
    find("shipped", [c for c in counts if c.suggests(SOLD)], named, plain)
    periods = [c for c in survey.free if c.values and all(map(label, c.values))]
    periods = [c for c in periods if c.leaning is None or c.suggests(_AGE) or names_periods(c)]
    periods = [c for c in periods if not (counts_returns(c) or c.suggests(frozenset({"total"})))]
    dated = list(filter(names_periods, periods))
    sales = [c for c in periods if c.suggests(_SALE) and (c in dated or not c.suggests(_AGE))]
    if not wide:
        find("cohort", sales, dated)
        periods = [c for c in periods if c in survey.free]
        find("period", [c for c in periods if c in dated or c.suggests(_AGE | {"period"})])
        gone = [c for c in numbers() if c.leaning is False]
        if options.removed is None and len(gone) == 1 and "remov" in gone[0].name.casefold():
            find("removed", gone)
        for column in numbers() if not (options.removed or "removed" in found) else []:
            problem = f"column {column.shown} may count units that left service without failing"
            survey.doubt(column, problem, {f"removed={column.ref!r}": "so"})
    elif labels := dated or [c for c in periods if c.position == 0] or survey.holding("text")[:1]:
        find("cohort", [c for c in labels if c in sales], labels)
    return replace(options, **found)


def _axis(texts: Sequence[str], table: Table, where: Callable[[int], str]) -> _Axis | None:
    """The periods that these labels name, if all name one in the same way."""
    read = {text: label(text) for text in dict.fromkeys(texts)}
    labels = [each for text in texts if (each := read[text])]
    forms = {each.form for each in labels}
    if len(labels) < len(texts) or len(forms) != 1:
        usual = max(forms - {"number"}, key=[e.form for e in labels].count, default=None)
        odd = [i for i, text in enumerate(texts) if getattr(read[text], "form", "") != usual]
        if 2 * len(odd) >= len(texts):
            return None
        raise DataError(
            f"{quoted(texts[odd[0]])} on {where(odd[0])} is not a period like the rest; correct it"
        )
    if forms != {"date"}:
        return _Axis(np.array([each.number for each in labels]), labels[0].form, labels[0].unit)
    cells = Cells("period", pl.Series(list(texts)), where, table.options, table.notes)
    (dates,) = read_dates([cells], [False])
    if dates.bad.any():
        raise DataError(f"{dates.complaint()}; correct it")
    days = dates.values.astype("M8[D]")
    if np.diff(np.unique(days)).astype(int).min(initial=28) < 28 or _in_weeks(days):
        return _Axis(days.astype(np.intp), "day")
    return _Axis(days.astype("M8[M]").astype(np.intp) + 12 * 1970, "month")


def _in_weeks(days: NDArray[Any]) -> bool:
    """Whether dates four weeks apart or more keep to one day of the week, as months do not."""
    distinct = np.unique(days).astype(int)
    return len(distinct) > 2 and not (np.diff(distinct) % 7).any()


def _unwound(axis: _Axis) -> _Axis:
    """Months without a year, each taken to be the nearest such month to the one before it."""
    if axis.form != "yearless":
        return axis
    steps = (np.diff(axis.number, prepend=axis.number[0]) + 5) % 12 - 5
    return axis._replace(number=axis.number[0] + np.cumsum(steps))


def _wide(rows: Rows, columns: list[Profile]) -> _Cells:
    matrix = np.column_stack([rows[f"cell {c.position}"] for c in columns])
    # A sheet may have rows ready for periods that are still to come.
    kept = np.flatnonzero(~np.isnan(rows["shipped"]) | (matrix > 0).any(axis=1))
    rows, matrix = rows.take(kept), matrix[kept]
    axis = _axis([c.name for c in columns], rows.table, lambda _: "the header")
    assert axis is not None
    axis = _unwound(axis)
    if len(steps := np.unique(np.diff(axis.number))) > 1 or not steps[0]:
        raise DataError(
            f"the columns from {columns[0].shown} to {columns[-1].shown} are not evenly spaced; "
            "give one for each period, with zeros where nothing was returned"
        )
    row, column = np.nonzero(~np.isnan(matrix))

    def locate(i: int) -> str:
        where, heading = rows.where(row[i]), quoted(columns[column[i]].name.strip())
        if rows.table.noun == "column":
            return f"the cell in {where} beside {heading}"
        return f"the cell on {where} under {heading}"

    cohorts = rows.having(sale=np.arange(len(rows)), first=np.full(len(rows), axis.number.min()))
    periods = axis._replace(number=axis.number[column])
    return _Cells(cohorts, row, periods, matrix[row, column], np.zeros(len(row)), locate, matrix)


def _long(rows: Rows, returns: Profile, options: ChartOptions) -> _Cells:
    _, first, cohort = np.unique(rows["cohort"].astype(str), return_index=True, return_inverse=True)
    shipped = np.full(len(first), np.nan)
    np.fmax.at(shipped, cohort, rows["shipped"])
    if (odd := rows["shipped"] < shipped[cohort]).any() and rows["shipped"][odd].any():
        raise DataError(
            f"the number sold changes within a period of sale, on {rows.where(int(odd.argmax()))}; "
            'give each period one number, or pass by="NAME" if the rows are of several products'
        )
    removed = np.nan_to_num(rows.arrays.get("removed", np.zeros(len(rows))))
    kept = np.flatnonzero((rows["period"] != "") | (rows["returns"] > 0) | (removed > 0))
    part, order = rows.take(kept), np.argsort(first)
    axis = _axis(part["period"].tolist(), rows.table, part.where)
    if axis is None:
        raise DataError(
            f"column {quoted(options.period)} does not name periods; write them as 2024-01, Jan "
            "2024, dates, or ages such as 1, 2, 3"
        )
    if axis.form == "number" and (age := label(f"1 {options.period}")) is not None:
        axis = axis._replace(unit=axis.unit or age.unit)

    def locate(i: int) -> str:
        return f"the cell on {part.where(i)} under {returns.shown}"

    cohorts = rows.take(first[order]).having(shipped=shipped[order])
    row = np.argsort(order)[cohort[kept]]
    return _Cells(cohorts, row, axis, np.nan_to_num(part["returns"]), removed[kept], locate)


def _lifetimes(cells: _Cells, options: ChartOptions) -> IntervalLifetimes:
    rows, notes = cells.rows, cells.rows.table.notes
    if not len(cells.row):
        raise DataError("the chart has no numbers of returns; write 0 where there were none")
    sales = _axis(rows["cohort"].tolist(), rows.table, rows.where) if options.cohort else None
    sales = sales and _unwound(sales)
    layout = options.layout or _layout(cells, sales, options)
    place = _by_calendar if layout == "calendar" else _by_age
    period, start, unit = place(cells, sales, options)
    chart = Chart(cells.row, period, cells.returned, cells.removed, cells.locate)
    order = np.lexsort((period, cells.row))
    twice = np.zeros(len(order), bool)
    twice[order[1:]] = (np.diff(period[order]) == 0) & (np.diff(cells.row[order]) == 0)
    chart.refuse(twice, 'repeats another; add them up, or pass by="NAME" for several products')
    chart = _per_period(chart, order[period[order] > 0], rows.table, options)
    elapsed = _elapsed(chart, start, len(rows), layout, options)
    watched = np.minimum(elapsed, period.max())
    if options.layout is None:
        notes.append(f'guessed layout="{layout}"')
    if (gaps := watched.sum() - np.sum((period > 0) & (period <= watched[cells.row]))) > 0:
        notes.append(f"{counted(gaps, 'empty cell')} inside the chart counted as no returns")
    found = chart_rows(chart, rows["shipped"], elapsed, options.timing, rows.where)
    return IntervalLifetimes(**found, unit=options.unit or unit or "periods")._merged()


def _layout(cells: _Cells, sales: _Axis | None, options: ChartOptions) -> str:
    form = cells.periods.form
    # Q1, Q2 may be quarters of service as well as of a year.
    if form not in ("number", "yearless") or (form == "yearless" and not _in_quarters(cells)):
        return "calendar"
    if cells.matrix is not None:
        order = np.arange(len(cells.rows)) if sales is None else np.argsort(sales.number)
        return layout_of(cells.matrix[order])
    if suggests(str(options.period), _AGE):
        return "age"
    answers = {'layout="calendar"': "it numbers the periods of the calendar"}
    answers['layout="age"'] = "it counts from each sale"
    raise DataError(question(f"column {quoted(options.period)} can be read in two ways", answers))


def _in_quarters(cells: _Cells) -> bool:
    return not (cells.periods.number % 3).any()


_Placed = tuple[Indices, Indices | None, str | None]


def _step(*indices: Indices) -> int:
    return int(np.gcd.reduce(np.concatenate([each - each[0] for each in indices]))) or 1


def _by_calendar(cells: _Cells, sales: _Axis | None, options: ChartOptions) -> _Placed:
    """Each cell's period of service, the period in which each cohort began, and their unit."""
    rows, (when, form, unit) = cells.rows, cells.periods
    first = int(rows.arrays.get("first", when).min())
    forms = {form, sales.form if sales else ""}
    if sales is None or not (len(forms) == 1 or forms == {"month", "yearless"}):
        if cells.matrix is None or (sales and "number" not in forms):
            raise DataError(
                "the periods of sale and of return are not named alike; write both in one way, "
                "such as 2024-01"
            )
        rows.table.notes.append("the first row was taken to begin service in the first column")
        start = rows["sale"] if sales is None else (sales.number - sales.number.min())
        spacing, step = _step(start), _step(when)
        unit = _unit(form, step, unit) or (sales and _unit(sales.form, spacing, sales.unit)) or None
        start = start // spacing
        return (when - first) // step + 1 - start[cells.row], start, unit
    sold = sales.number
    if "yearless" in forms and cells.matrix is None:
        when = sold.min() + (when - sold.min()) % 12
        if np.diff(np.unique(when)).max(initial=0) > 3:
            raise DataError(
                f"{cells.locate(int(when.argmax()))} may be a return before the sale, or one in "
                "the next year; write each month with its year"
            )
    elif "yearless" in forms:
        shift = sold.min() + (first - sold.min() + 5) % 12 - 5 - first
        when, first = when + shift, first + shift
    step = _step(when) if cells.matrix is not None else _step(sold, when)
    if cells.matrix is None and not (_unit(form, step, None) or (form == "day" and step % 7 == 0)):
        # A long chart may skip the periods that had no returns.
        step = 1
    # A period may be named by its first day or by its last.
    start = (sold - sold.min()) // step
    period = (when - sold.min()) // step - start[cells.row]
    lag = options.first_period
    if cells.matrix is not None and (first - sold.min()) // step > 1:
        raise DataError(
            "the returns begin long after the first sales; add the columns between, with zeros "
            "where nothing was returned, or leave out the rows that were sold before the records"
        )
    if lag is None:
        own = period == 0
        absent = cells.matrix is not None and first >= sold.min() + step
        if absent and (early := own & (cells.returned > 0)).any():
            raise DataError(
                question(
                    f"{cells.locate(int(early.argmax()))} has a return in the period of its sale, "
                    "for which the first row has no column; if it is a return before the sale, "
                    "correct it",
                    {'first_period="sale"': "service begins in the period of sale"},
                )
            )
        lag = "sale" if own.any() and not absent else "next"
        other = "next" if lag == "sale" else "sale"
        rows.table.notes.append(
            f"the first period of service is {'that of' if lag == 'sale' else 'the one after'} "
            f'the sale (or else pass first_period="{other}")'
        )
    return period + (lag == "sale"), start, _unit(form, step, unit or sales.unit)


def _unit(form: str, step: int, stated: str | None) -> str | None:
    if form == "number":
        return stated if step == 1 else None
    return _UNITS.get((form.replace("yearless", "month"), step))


def _by_age(cells: _Cells, sales: _Axis | None, options: ChartOptions) -> _Placed:
    """As `_by_calendar`. When each cohort began is unknown if sales and ages differ in unit."""
    age, form, stated = cells.periods
    first, step = int(cells.rows.arrays.get("first", age).min()), _step(age)
    if form == "yearless" and _in_quarters(cells):
        age, first, step, stated = (age - first) // 3 + 1, 1, 1, "quarters"
    elif form != "number" or (cells.matrix is not None and (first > 1 or step > 1)):
        raise DataError(
            "to be ages, the periods of return must be numbered 1, 2, 3 or 0, 1, 2; number them "
            'so, or pass layout="calendar" if they are periods of the calendar'
        )
    if first == 0:
        cells.rows.table.notes.append("period 0 was read as the first period of service")
    period = age + (first == 0)
    if sales is None:
        return period, None, stated
    sold, last = sales.number - sales.number.min(), np.zeros(len(cells.rows), np.intp)
    np.maximum.at(last, cells.row, period)

    def unfilled(spacing: int) -> int:
        return int(np.minimum((sold // spacing + last).max() - sold // spacing, last.max()).sum())

    # Sales by quarter may have ages in quarters or in months, as the lengths of the rows show.
    spacing = 1 if stated == _unit(sales.form, 1, sales.unit) else min(_step(sold), 1, key=unfilled)
    own = _unit(sales.form, spacing, sales.unit)
    alike = stated is None or own in (None, stated)
    return period, sold // spacing if alike else None, stated or own


def _per_period(chart: Chart, order: Indices, table: Table, options: ChartOptions) -> Chart:
    """The returns of each period alone. `order` is by cohort, and then by period."""
    follows = np.diff(chart.cohort[order]) == 0
    steps = np.diff(chart.returned[order])[follows]
    if options.cells is None:
        said = any(suggests(text, CUMULATIVE) for text in (table._preamble, str(options.returns)))
        if (steps >= 0).all() and (said or np.count_nonzero(steps) >= _RISING_STEPS):
            answers = {'cells="cumulative"': "each holds all the returns so far"}
            answers['cells="per-period"'] = "each holds those of its own period"
            raise DataError(question("the cells of each period of sale never fall", answers))
    if options.cells != "cumulative":
        return chart
    returned = chart.returned.copy()
    returned[order[1:][follows]] = steps
    chart.refuse(returned < 0, "is below the total before it; correct it, or leave out cells=")
    return chart._replace(returned=returned)


def _elapsed(
    chart: Chart, start: Indices | None, cohorts: int, layout: str, options: ChartOptions
) -> Indices:
    """The periods from each cohort's sale to the end of the records."""
    last = chart.last_periods(cohorts)
    begun = np.arange(cohorts) if start is None else start
    when, some = begun[chart.cohort] + chart.period, chart.returned + chart.removed > 0
    end = when[some].max() if some.any() else when.max()
    late, earlier = when > end, (when <= end) & (chart.period > 0)
    square = layout == "age" and (last == last.max()).all() and late.sum() > 2
    due = late.sum() * chart.returned.sum() / max(earlier.sum(), 1)
    if options.zeros is None and (square or due >= _RETURNS_DUE):
        answers = {'zeros="padding"': "they stand for periods that are still to come"}
        answers['zeros="real"'] = "those periods passed without a return"
        problem = f"the chart ends in zeros, as in {chart.locate(int(late.argmax()))}"
        raise DataError(question(problem, answers))
    if options.zeros != "padding":
        if start is None:
            return since_sale(last)
        end = when.max()
    return np.maximum(end - begun, 0)
