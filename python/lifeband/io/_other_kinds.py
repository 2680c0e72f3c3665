"""Tables that would pass for lifetimes and are not: intervals, warranty charts and repair logs."""

from __future__ import annotations

import re
from itertools import permutations

import numpy as np
import polars as pl

from lifeband._base._errors import DataError

from ._guess import Survey
from ._options import LifetimeColumns
from ._profile import Profile
from ._questions import NOT_EXACT, question
from ._words import CUMULATIVE, ENTRY, POSITION, SERIAL, TIME

_LOWER = frozenset(
    {"lower", "low", "left", "min", "l", "xl", "lb", "lo", "inspected", "inspection"}
)
_UPPER = frozenset({"upper", "high", "right", "max", "r", "u", "xr", "ub", "hi"})
_RANGE = re.compile(r"[(\[]?\d[\d.]* ?(?:-|\u2013|to|\.\.|[,;] ?(?=.*[)\]]$)) ?\d[\d.]*[)\]]?")
_MONTH = re.compile(r"(?i)(?:19|20)\d\d[-/ ]?(?:[01]\d|q[1-4])|[a-z]{3,9}[-/ ]\d{2,4}")
# With fewer rows, ordered ages that end in the one survivor are as likely a small life test.
_LONG_LOG = 20
_MOST_COMPARED = 8


def are_bounds(low: Profile, high: Profile) -> bool:
    """Whether the names are those of the two ends of an interval."""
    return bool(low.words & _LOWER and (high.words & _UPPER or "inspect" in low.name.casefold()))


def refuse_intervals(survey: Survey, columns: LifetimeColumns) -> None:
    """Interval-censored data: two bounds on each age at failure, or ranges such as 100-200."""
    named = [] if columns.time is None else [survey[columns.time]]
    timed = named or any(c.suggests(TIME) for c in survey.candidates())
    for column in survey.holding("text"):
        ranges = [v for v in column.values if _RANGE.fullmatch(v) and not _MONTH.fullmatch(v)]
        if 2 * len(ranges) > len(column.values) and not timed:
            raise DataError(f"column {column.shown} holds ranges, so {NOT_EXACT}")
    has_status = columns.failed or columns.all_failed or survey.status_column()
    numeric = [c for c in survey.holding("number") if not (c.count_name or c.is_label)]
    numeric = [c for c in numeric if not c.suggests(ENTRY)][:_MOST_COMPARED] + named
    for low, high in permutations(numeric, 2):
        ordered = np.any(low.numbers < high.numbers) and not np.any(low.numbers > high.numbers)
        if not ordered or (named and named[0] not in (low, high)):
            continue
        open_ended = low.filled.all() and not np.isfinite(high.numbers).all()
        adjoining = len(low.numbers) > 2 and np.array_equal(low.numbers[1:], high.numbers[:-1])
        unexplained = not (has_status or named or low.looks) and low.leaning is high.leaning is None
        if are_bounds(low, high) or (unexplained and (open_ended or adjoining)):
            problem = f"columns {low.shown} and {high.shown} bound each age, so {NOT_EXACT}"
            if not named:
                raise DataError(problem)
            survey.doubt(high if low in named else low, problem, {})


def refuse_warranty(survey: Survey) -> None:
    """A Nevada chart: returns by period of shipment and of return, as a triangle or in rows."""
    numeric = survey.holding("number")
    steps = set(np.diff([c.filled.sum() for c in numeric if not c.filled.all()]).tolist())
    triangle = len(numeric) > 2 and steps in ({1}, {-1}) and all(c.leaning is None for c in numeric)
    periods = [
        c
        for c in survey.free
        if 0 < len(c.values) < len(c.text)
        and (c.kind == "date" or all(map(_MONTH.fullmatch, c.values)))
    ]
    returns = any((c.leaning or "return" in c.name.casefold()) and c.is_whole for c in numeric)
    if triangle or (len(periods) == 2 and returns and not any(c.suggests(TIME) for c in numeric)):
        raise DataError(
            "the table is laid out as a Nevada chart of warranty returns, by period of shipment "
            "and of return, which cannot be read as lifetimes; give a row for each age, with its "
            "status and count"
        )


def refuse_repair_log(survey: Survey, columns: LifetimeColumns) -> None:
    """A repair log: clock times that rise for each system, up to a row that ends its record."""
    ages = survey[str(columns.time)]
    status = survey[columns.failed] if columns.failed else survey.status_column()
    if len(ages.text) < 3 or columns.has_lists:
        return
    log = pl.DataFrame({"age": ages.numbers, "status": None, "count": 1.0, "system": ""})
    if status is not None and len(status.values) > 1:
        log = log.with_columns(status=status.text)
    for column in survey.columns:
        if column.count_name == "sure" and column.kind == "number":
            log = log.with_columns(count=column.numbers)
    repeating = [c for c in survey.free if c.kind != "date" and c.text.n_unique() < len(c.text)]
    whose = [
        f"each {c.shown}"
        for c in repeating[:_MOST_COMPARED]
        if c is not status
        and _is_log(log.with_columns(system=c.text), c.suggests(POSITION | SERIAL))
    ]
    alone = len(log) >= _LONG_LOG and len(survey.free) == 1 and log["age"].is_sorted()
    if (ages.suggests(CUMULATIVE) and status is None) or (alone and _records_end(log)):
        whose.append("one system")
    if whose:
        problem = (
            f"the rows look like a repair log, with the clock times of {whose[0]} and not the ages "
            "of separate units (where a repair makes the part as good as new, use read_renewals "
            "or `lifeband renewal`)"
        )
        raise DataError(question(problem, {f"time={ages.ref!r}": "each row is a unit of its own"}))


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
