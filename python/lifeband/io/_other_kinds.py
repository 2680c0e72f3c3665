"""Tables that would pass for lifetimes and are not: intervals, warranty charts and repair logs."""

from __future__ import annotations

import re
from itertools import permutations

import numpy as np
import polars as pl

from lifeband._base._errors import DataError

from ._guess import Survey
from ._options import LifetimeColumns
from ._periods import heads_a_chart, label
from ._profile import Profile
from ._questions import NOT_EXACT, OtherKindError, question
from ._words import CUMULATIVE, ENTRY, POSITION, SERIAL, TIME, suggests

_LOWER = frozenset(
    {"lower", "low", "left", "min", "l", "xl", "lb", "lo", "inspected", "inspection"}
    | {"good", "ok"}
)
_UPPER = frozenset({"upper", "high", "right", "max", "r", "u", "xr", "ub", "hi", "found"})
_SEEN = frozenset({"inspected", "examined", "checked"})
_RETURNED = frozenset({"return", "returns", "returned", "claims"})
SOLD = frozenset(
    {"sold", "sales", "shipped", "shipments", "installed", "produced", "built", "delivered"}
)
_RANGE = re.compile(r"[(\[]?\d[\d.]* ?(?:-|\u2013|to|\.\.|[,;] ?(?=.*[)\]]$)) ?\d[\d.]*[)\]]?")
_MONTH = re.compile(r"(?i)(?:19|20)\d\d[-/ ]?(?:[01]\d|q[1-4])|[a-z]{3,9}[-/ ]\d{2,4}")
# With fewer rows, ordered ages that end in the one survivor are as likely a small life test.
_LONG_LOG = 20
_MOST_COMPARED = 8


def are_bounds(low: Profile, high: Profile) -> bool:
    """Whether the names are those of the two ends of an interval."""
    return bool(low.words & _LOWER and (high.words & _UPPER or "inspect" in low.name.casefold()))


def adjoin(low: Profile, high: Profile) -> bool:
    """Whether each row begins where the one above it ends."""
    return len(low.numbers) > 2 and np.array_equal(low.numbers[1:], high.numbers[:-1])


def with_ranges(survey: Survey) -> list[Profile]:
    """The free columns that mostly hold ranges such as 100-200, or some ages such as <5."""

    def is_range(value: str) -> bool:
        return value[0] in "<\u2264" or bool(
            _RANGE.fullmatch(value) and not _MONTH.fullmatch(value)
        )

    return [c for c in survey.holding("text") if 2 * sum(map(is_range, c.values)) >= len(c.values)]


def bounding(survey: Survey, columns: LifetimeColumns) -> tuple[Profile, Profile] | None:
    """The columns of ages or dates between which each unit failed, by their names or values."""
    named = [] if columns.time is None else [survey[columns.time]]
    has_status = columns.failed or columns.all_failed or survey.status_column()
    numeric = [c for c in survey.holding("number") if not (c.count_name or c.is_label)]
    numeric = [c for c in numeric if not c.suggests(ENTRY)][:_MOST_COMPARED] + named
    # Where nothing has failed yet, the upper end is all empty.
    for low, high in permutations(numeric + survey.holding("")[:_MOST_COMPARED], 2):
        if named and named[0] not in (low, high):
            continue
        below, above = np.sum(low.numbers < high.numbers), np.sum(low.numbers > high.numbers)
        # A few crossed rows are for the reader to name.
        plain = "lower" in low.words or below >= above
        if (
            low.kind
            and low.words & _LOWER
            and high.words & _UPPER
            and plain
            and (below or not named)
        ):
            return low, high
        open_ended = low.filled.all() and not np.isfinite(high.numbers).all()
        unexplained = not (has_status or named or low.looks) and low.leaning is high.leaning is None
        if (
            below
            and not above
            and (are_bounds(low, high) or (unexplained and (open_ended or adjoin(low, high))))
        ):
            return low, high
    dates = [] if named or any(c.suggests(TIME) for c in numeric) else survey.holding("date")
    pairs = permutations(dates[:_MOST_COMPARED], 2)
    return next((p for p in pairs if p[0].words & _LOWER and p[1].words & _UPPER), None)


def refuse_intervals(survey: Survey, columns: LifetimeColumns) -> None:
    """Interval-censored data: two bounds on each age at failure, or ranges such as 100-200."""
    timed = columns.time or any(c.suggests(TIME) and c.kind != "text" for c in survey.candidates())
    if not timed and (ranges := with_ranges(survey)):
        raise OtherKindError(f"column {ranges[0].shown} holds ranges, so {NOT_EXACT}")
    if pair := bounding(survey, columns):
        low, high = pair
        problem = f"columns {low.shown} and {high.shown} bound each age, so {NOT_EXACT}"
        if rivals := [c for c in survey.candidates() if c not in pair and c.suggests(TIME)]:
            answers = {f"time={c.ref!r}": "that is the age" for c in rivals[:2] if not columns.time}
            problem = (
                f"columns {low.shown} and {high.shown} may bound each age (if so, use "
                "read_intervals or `lifeband reliability --kind intervals`)"
            )
            if answers:
                raise DataError(question(problem, answers))
        if columns.time is None:
            raise OtherKindError(problem)
        survey.doubt(high if low is survey[columns.time] else low, problem, {})


def inspected_and_failed(
    survey: Survey, columns: LifetimeColumns
) -> tuple[Profile, Profile] | None:
    """The columns that count the units inspected at each age, and those of them found failed."""
    whole = [c for c in survey.holding("number") if c.is_whole and not c.suggests(TIME)]
    seen = [c for c in whole if c.words & _SEEN and "last" not in c.words]
    seen = seen or [c for c in whole if c.count_name == "sure" and c.leaning is None]
    seen = [survey[columns.count]] if columns.count else seen
    failed = [survey[columns.failed]] if columns.failed else [c for c in whole if c.leaning]
    failed = failed or [c for c in whole if c not in seen and len(survey.columns) == 3]
    if len(seen) != 1 or len(failed) != 1 or columns.failure_values or seen == failed:
        return None
    # Codes such as 1 and 2 beside a count are a status.
    counts = failed[0].is_whole and (seen[0].words & _SEEN or len(failed[0].values) > 3)
    return (seen[0], failed[0]) if counts else None


def refuse_tallies(survey: Survey, columns: LifetimeColumns) -> None:
    """The numbers inspected and found failed at each age."""
    pair = inspected_and_failed(survey, columns)
    if pair and pair[0].words & _SEEN:
        raise OtherKindError(f"column {pair[0].shown} counts the units inspected, so {NOT_EXACT}")


def refuse_one_look(survey: Survey, columns: LifetimeColumns) -> None:
    """Ages of inspection, at which a unit that is found failed may have failed long before."""
    ages = survey[str(columns.time)]
    if "inspect" in ages.name.casefold() and "since" not in ages.words:
        problem = (
            f"by its name, column {ages.shown} holds ages of inspection (if each unit was looked "
            "at once, use read_intervals or `lifeband reliability --kind intervals`)"
        )
        raise DataError(question(problem, {f"time={ages.ref!r}": "failures came at those ages"}))


def names_periods(column: Profile) -> bool:
    """Whether the values are months, quarters, years or dates."""
    if column.kind == "date":
        return True
    labels = [label(value) for value in column.values]
    forms = {each.form if each else "number" for each in labels}
    # 2,010 units are no year.
    named = column.kind != "number" or column.words & {"year", "month", "period", "cohort"}
    return bool(labels and named) and "number" not in forms


def counts_returns(column: Profile) -> bool:
    """Whether it is a column of numbers that is named for failures, returns or claims."""
    named = column.leaning or column.suggests(_RETURNED)
    return bool(named) and column.kind == "number" and not column.words & {"month", "period", "age"}


def refuse_warranty(survey: Survey, by_shape: bool = True) -> None:
    """A Nevada chart: returns by period of shipment and of return, as a triangle or in rows."""
    numeric = survey.holding("number")
    steps = set(np.diff([c.filled.sum() for c in numeric if not c.filled.all()]).tolist())
    triangle = len(numeric) > 2 and steps in ({1}, {-1}) and all(c.leaning is None for c in numeric)
    periods = [c for c in survey.free if len(c.values) < len(c.text) and names_periods(c)]
    returns = any(counts_returns(c) and c.is_whole for c in numeric)
    sold = any(c.suggests(SOLD) and c.is_whole for c in numeric)
    timed = any(c.suggests(TIME) for c in numeric)
    wide = heads_a_chart(survey.table.names) and (
        sold or not timed or any(suggests(text, SOLD) for text in survey.columns[0].values)
    )
    long = returns and periods and (sold or (by_shape and len(periods) == 2 and not timed))
    if wide or long or (by_shape and triangle):
        raise OtherKindError(
            "the table is laid out as a Nevada chart of warranty returns, by period of shipment "
            "and of return, which cannot be read here; use read_warranty or "
            "`lifeband reliability`",
            "warranty",
        )


def refuse_by_name(survey: Survey) -> None:
    """For the readers of logs, spells and the like: a chart or intervals whose header says so."""
    refuse_warranty(survey, by_shape=False)
    for low, high in permutations(survey.holding("number")[:_MOST_COMPARED], 2):
        if "lower" in low.words and "upper" in high.words and len(survey.columns) < 5:
            raise OtherKindError(f"columns {low.shown} and {high.shown} are bounds, so {NOT_EXACT}")


def _log(survey: Survey, columns: LifetimeColumns) -> tuple[pl.DataFrame, Profile | None]:
    status = survey[columns.failed] if columns.failed else survey.status_column()
    ages = survey[str(columns.time)].numbers
    log = pl.DataFrame({"age": ages, "status": None, "count": 1.0, "system": ""})
    if status is not None and len(status.values) > 1:
        log = log.with_columns(status=status.text)
    for column in survey.columns:
        if column.count_name == "sure" and column.kind == "number":
            log = log.with_columns(count=column.numbers)
    return log, status


def naming_systems(survey: Survey, columns: LifetimeColumns) -> list[Profile]:
    """The free columns for each of whose values the rows read as the record of one system."""
    log, status = _log(survey, columns)
    repeating = [c for c in survey.free if c.kind != "date" and c.text.n_unique() < len(c.text)]
    return [
        c
        for c in repeating[:_MOST_COMPARED]
        if c is not status
        and _is_log(log.with_columns(system=c.text), c.suggests(POSITION | SERIAL))
    ]


def refuse_repair_log(survey: Survey, columns: LifetimeColumns) -> None:
    """A repair log: clock times that rise for each system, up to a row that ends its record."""
    ages = survey[str(columns.time)]
    if len(ages.text) < 3 or columns.has_lists:
        return
    log, status = _log(survey, columns)
    whose = [f"each {c.shown}" for c in naming_systems(survey, columns)]
    alone = len(log) >= _LONG_LOG and len(survey.free) == 1 and log["age"].is_sorted()
    if (ages.suggests(CUMULATIVE) and status is None) or (alone and _records_end(log)):
        whose.append("one system")
    if whose:
        problem = (
            f"the rows look like a repair log, with the clock times of {whose[0]} and not the ages "
            "of separate units (use read_repairs or `lifeband repairs` or, where a repair makes "
            "the part as good as new, read_renewals or `lifeband renewal`)"
        )
        answers = {f"time={ages.ref!r}": "each row is a unit of its own"}
        raise OtherKindError(question(problem, answers), "repairs")
    machines = [c for c in survey.free if c.suggests(POSITION) and 2 * len(c.values) < len(c.text)]
    if machines and any(c.suggests(CUMULATIVE) or c.is_numbering for c in survey.holding("number")):
        survey.table.notes.append(
            f"if these are the times between repairs of each {machines[0].shown}, they are lives "
            "only where there is no trend, which `lifeband repairs` tests"
        )


def _is_log(log: pl.DataFrame, named: bool) -> bool:
    """Less is needed if the name of the column that labels the rows is that of a system."""
    systems = log.group_by("system").agg(rising=(pl.col("age").diff() > 0).all(), rows=pl.len())
    if log["status"].null_count() == len(log):
        long = (systems["rows"] > 2).sum() > 1
        return bool(named and long and systems["rising"].all() and not log["age"].is_sorted())
    return len(systems) >= (2 if named else 5) and _records_end(log)


def _records_end(log: pl.DataFrame) -> bool:
    """Whether nearly every row is of a system whose last row alone has one certain status."""
    status = pl.col("status")
    alone = ((status == status.last()).sum() == 1) & (pl.col("count").last() <= 1)
    systems = log.sort("age", maintain_order=True).group_by("system")
    ends = systems.agg(end=status.last(), alone=alone, rows=pl.len()).filter("alone")
    return any(
        rows >= 0.9 * len(log) and rows - number >= 0.9 * (log["status"] != end).sum()
        for end, rows, number in ends.group_by("end")
        .agg(pl.sum("rows"), pl.len())
        .drop_nulls()
        .rows()
    )
