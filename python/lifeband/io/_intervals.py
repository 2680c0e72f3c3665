"""From a table of inspections to `IntervalLifetimes`."""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._wording import quoted
from lifeband.data._dates import Moments
from lifeband.data._intervals import IntervalLifetimes

from ._cells import Column, mask
from ._date_text import typed_date
from ._guess import Survey
from ._lifetimes import _COVARIATE, _covariate
from ._numbers import read_numbers
from ._options import LifetimeColumns
from ._other_kinds import bounding, inspected_and_failed, refuse_warranty, with_ranges
from ._profile import Profile
from ._questions import question, tally
from ._status import code
from ._table import Rows, Table
from ._words import BEGINNING, TIME, verdict

_AGE = r"[0-9](?:[0-9.,]*[0-9])?"
_SPANS = (
    r"^[(\[] ?(?<lower>[0-9.]+) ?[,;] ?(?:(?<upper>[0-9.]+)|\+?inf\w*|\u221e)? ?[)\]]$",
    rf"^[(\[]?(?<lower>{_AGE}) ?(?:-|\u2013|to|\.\.) ?(?<upper>{_AGE})[)\]]?$",
    rf"^(?<lower>)(?:<=?|\u2264) ?(?<upper>{_AGE})$",
    rf"^(?:>=?|\u2265) ?(?<lower>{_AGE})(?<upper>)$",
    rf"^(?<lower>{_AGE}) ?[-+](?<upper>)$",
)
_SIDES = "left", "interval", "right", "exact"


def intervals(
    survey: Survey, columns: LifetimeColumns, lower: str | None, upper: str | None, start: Any
) -> dict[str, IntervalLifetimes]:
    """The units for each value of the column `by`, or under the one name '' without it."""
    table = survey.table
    if not (lower or upper or columns.time):
        refuse_warranty(survey, by_shape=False)
    if isinstance(start, str) and survey.has(start):
        start = survey.use(start)
    bounded = lower or upper or with_ranges(survey) or _are_named_bounds(survey, columns)
    tallied = None if bounded else inspected_and_failed(survey, columns)
    if tallied:
        columns = replace(
            columns,
            count=columns.count or survey.take("count", tallied[0]),
            failed=columns.failed or survey.take("failed", tallied[1]),
        )
    elif not columns.time and not (lower and upper):
        lower, upper = _bounds(survey, columns, lower, upper, start)
    guessed = not (lower or columns.time)
    if guessed:
        dates = [c for c in survey.holding("date") if not c.suggests(BEGINNING)]
        found = with_ranges(survey) or [c for c in survey.candidates() if not c.looks] or dates
        columns = replace(columns, time=survey.choose("time", found))
    ages = [survey[name] for name in (lower, upper, columns.time) if name]
    dated = start is not None or any(c.kind == "date" for c in ages)
    start = _start(survey) if dated and start is None else start
    if dated:
        typed, unit = _from_dates(table, ages, start), columns.unit
    else:
        typed, unit = _ages(table, ages, columns.unit)
    survey.distinct(*(c.ref for c in ages))

    sides = _sides(survey, columns)
    removed = None
    if "upper" in typed and not (columns.failed or sides):
        columns, removed = _with_counts(survey, columns)
    told = "upper" in typed and not np.isfinite(typed["upper"].values).all()
    unread = tallied or sides or removed or (told and not (columns.failed or _status(survey)))
    counts = [c for c in survey.holding("number") if c.leaning and not c.has_codes]
    if counts and not ("upper" in typed or tallied or columns.failed or survey.status_column()):
        raise DataError(
            f"column {counts[0].shown} may count the units found failed, but none counts all that "
            'were inspected at each age; add one, and pass count="NAME" for it'
        )
    asked = replace(columns, time=None if dated else ages[0].ref)
    if unread:
        asked = replace(asked, failed=None, failure_values=None, all_failed=True)
    asked = survey.complete(asked, takes=("entry",))
    if not (asked.failed or tallied or sides or "upper" in typed):
        raise DataError(
            f"nothing says which units were found failed at the ages of column {ages[0].shown}; "
            'pass failed="NAME" for the column that does, or lower="NAME" and upper="NAME" if two '
            "columns bound each age"
        )
    if asked.failed:
        typed["failed"] = table.status(asked.failed, asked.failure_values)
    numbers = {"entry": asked.entry, "count": asked.count, "found": tallied and columns.failed}
    numbers["removed"] = removed
    typed |= {role: table.numbers(name) for role, name in numbers.items() if name}
    typed |= {_COVARIATE + name: _covariate(table, survey[name]) for name in columns.covariates}
    texts = {"by": columns.by, "side": sides and sides.ref}
    rows = table.rows(**typed, **{role: table.text(name) for role, name in texts.items() if name})
    if dated and asked.entry:
        raise DataError("entry= takes ages, and so cannot go with dates; give all of them as ages")
    if removed:
        rows = _with_removals(rows, survey[removed])
    elif "upper" in typed and not (told or sides or asked.failed or columns.all_failed):
        table.notes.append("no row is of units that were still working, so every unit failed")
    if tallied:
        rows = _one_row_a_status(rows, ages[0], guessed)
    if "upper" not in typed and not sides:
        table.notes.append("each unit was taken to be inspected once, and found failed or working")
    names = {"lower": ages[0].ref, "upper": ages[1].ref if ages[1:] else None, "entry": asked.entry}
    groups = {}
    for name, part in _bounded(rows, ages, dated).split("by").items():
        shared: dict[str, Any] = {
            "count": part.get("count"),
            "covariates": {n: part[_COVARIATE + n] for n in columns.covariates},
            "invalid": table.options.invalid,
            "_source": part.source(**names, count=asked.count),
        }
        if dated:
            zone = typed["lower"].zone
            began = Moments(part["start"], typed["start"].zone) if "start" in typed else None
            groups[name] = IntervalLifetimes.from_dates(
                began or typed_date(str(start), table.options),
                Moments(part["lower"], zone),
                Moments(part["upper"], typed["upper"].zone if "upper" in typed else zone),
                unit=unit or "days",
                **shared,
            )
        else:
            shared |= {"entry": part.get("entry"), "unit": unit}
            groups[name] = IntervalLifetimes(part["lower"], part["upper"], **shared)
    notes = survey.close(f"inspections of {tally(*groups.values())}")
    for data in groups.values():
        data._set(_notes=notes if columns.by is None else ())
    return groups


def _are_named_bounds(survey: Survey, columns: LifetimeColumns) -> bool:
    """Whether two columns bound the ages. The number inspected is no lower bound."""
    pair = bounding(survey, columns)
    return pair is not None and pair[0] not in (inspected_and_failed(survey, columns) or ())


def _with_counts(survey: Survey, columns: LifetimeColumns) -> tuple[LifetimeColumns, str | None]:
    """For a row to each interval: `columns` with its count of failures, and that of removals."""
    whole = [c for c in survey.holding("number") if c.is_whole and not c.suggests(TIME)]
    # Single digits under 'event' are more likely codes for the kinds of censoring.
    failures = [c for c in whole if c.leaning and (c.count_name or not c.has_codes)]
    if not columns.count and len(failures) == 1:
        columns = replace(columns, count=survey.take("count", failures[0]))
    removed = [c for c in survey.holding("number") if c.leaning is False]
    if not (columns.count and survey[columns.count].leaning and len(removed) == 1):
        return columns, None
    survey.table.notes.append(
        f"column {removed[0].shown} was read as units removed at the end of each interval"
    )
    return columns, survey.use(removed[0].ref).ref


def _with_removals(rows: Rows, column: Profile) -> Rows:
    removed = rows["removed"]
    if len(rows) > 1 and removed[0] and (removed[1:] <= removed[:-1] - rows["count"][1:]).all():
        raise DataError(
            f"column {column.shown} falls as the units still working do, and so counts them again "
            "in each row; keep there only those that left the test at the end of each interval"
        )
    both = rows.take(np.tile(np.arange(len(rows)), 2))
    last = np.fmax(rows["lower"], rows["upper"])
    return both.having(
        lower=np.r_[rows["lower"], last],
        upper=np.r_[rows["upper"], last],
        count=np.r_[rows["count"], removed],
        failed=np.r_[~np.isnan(rows["upper"]), np.full(len(rows), False)],
    )


def _status(survey: Survey) -> Profile | None:
    """The status, but not codes for the kinds of censoring, which the empty cells show as well."""
    status = survey.status_column()
    return status if status and len(status.values) < 3 else None


def _bounds(
    survey: Survey, columns: LifetimeColumns, lower: str | None, upper: str | None, start: Any
) -> tuple[str | None, str | None]:
    dates = [c for c in survey.holding("date") if start is not None or not c.suggests(BEGINNING)]
    measures = [c for c in survey.candidates() if not c.count_name and c.kind == "number"]
    others = measures if len(dates) < 2 - bool(lower or upper) else dates
    if lower or upper:
        return lower or survey.choose("lower", others), upper or survey.choose("upper", others)
    if (pair := bounding(survey, columns)) is None and len(others) > 1:
        # Units that have not failed leave the upper end empty.
        pairs = [
            (low, high)
            for low, high in permutations(others[:4], 2)
            if not np.any(low.numbers > high.numbers)
        ]
        answers = {
            f"lower={low.ref!r} and upper={high.ref!r}": f"units worked at {low.shown} and were "
            f"found failed at {high.shown}"
            for low, high in pairs
        }
        answers |= {f"time={c.ref!r}": "each was inspected once, then" for c in others[:4]}
        raise DataError(question("it is not clear which columns bound the ages", answers))
    if pair is None:
        return None, None
    return survey.take("lower", pair[0]), survey.take("upper", pair[1])


def _start(survey: Survey) -> Profile:
    dates = survey.holding("date")
    if len(named := [c for c in dates if c.suggests(BEGINNING)]) == 1:
        return survey[survey.take("start", named[0])]
    answers = {f"start={c.ref!r}": "that column has it" for c in dates}
    answers['start="YYYY-MM-DD"'] = "all began on one day"
    raise DataError(question("nothing says when service began", answers))


def _from_dates(table: Table, ages: list[Profile], start: Any) -> dict[str, Column]:
    names = dict(zip(("lower", "upper"), (c.ref for c in ages), strict=False))
    optional = list(names.values()) * (len(ages) - 1)
    names |= {"start": start.ref} if isinstance(start, Profile) else {}
    return dict(zip(names, table.dates(*names.values(), optional=optional), strict=True))


def _ages(
    table: Table, ages: list[Profile], unit: str | None
) -> tuple[dict[str, Column], str | None]:
    """The two bounds. One plain column of ages comes as "lower" alone."""
    units = {table.unit(c.ref) for c in ages} - {None}
    if len(units) > 1:
        raise DataError(f"columns {ages[0].shown} and {ages[1].shown} differ in unit; convert one")
    stated = next(iter(units), None)
    read = [table.numbers(c.ref, optional=len(ages) > 1, unit=unit or stated) for c in ages]
    if len(read) > 1:
        read = [_with_infinity(column) for column in read]
    elif read[0].bad.any():
        read = _spans(read[0])
    return dict(zip(("lower", "upper"), read, strict=False)), unit or read[0].unit or stated


def _with_infinity(column: Column) -> Column:
    if not column.bad.any():
        return column
    endless = mask(column.cells.text().str.contains(r"(?i)^[-+]?(?:inf|infinity|\u221e)$"))
    return replace(
        column, values=np.where(endless, np.nan, column.values), bad=column.bad & ~endless
    )


def _spans(ages: Column) -> list[Column]:
    """The ends of ranges such as 100-200, <5 and 7+, among which a bare number is exact."""
    text = ages.cells.present().str.to_lowercase()
    found = [text.str.extract_groups(pattern).struct.unnest() for pattern in _SPANS]
    if not any(each["lower"].count() for each in found):
        return [ages]
    ends = []
    for end in "lower", "upper":
        cells = pl.select(pl.coalesce(*(each[end] for each in found), text)).to_series()
        if end == "upper":
            cells = cells.set(found[0]["lower"].is_not_null() & found[0][end].is_null(), None)
        read = read_numbers(replace(ages.cells, values=cells, stored_numbers=None), optional=True)
        ends.append(replace(read, cells=ages.cells, expected="an age or a range of ages"))
    return ends


def _side(value: str) -> str | None:
    word = code(value).partition(" ")[0]
    return word if word in _SIDES else {True: "exact", False: "right", None: None}[verdict(value)]


def _sides(survey: Survey, columns: LifetimeColumns) -> Profile | None:
    """The column that says of each row whether it is left-, interval- or right-censored."""
    for column in [survey[columns.failed]] if columns.failed else survey.holding("text"):
        found = set(map(_side, column.throughout[0]))
        if found & {"left", "interval"} and None not in found and not column.is_label:
            return column if columns.failed else survey[survey.take("failed", column)]
    return None


def _one_row_a_status(rows: Rows, ages: Profile, guessed: bool) -> Rows:
    """From the numbers inspected and found failed at each age, the failures and then the rest."""
    found, working = rows["found"], rows["count"] - rows["found"]
    if (odd := (working < 0) | (found < 0)).any():
        where = rows.where(int(odd.argmax()))
        raise DataError(f"the number failed on {where} is not within the number seen; correct it")
    if guessed and len(rows) > 2 and (
        (rows["count"][1:] <= working[:-1]).all()
        or (np.ptp(rows["count"]) == 0 and (np.diff(found) >= 0).all())
    ):  # fmt: skip
        problem = (
            "the same units may have been inspected again at each age (if so, give a row for each "
            "interval, with its lower and upper age and its count, and one for the survivors)"
        )
        raise DataError(question(problem, {f"time={ages.ref!r}": "each row is of other units"}))
    both = rows.take(np.tile(np.arange(len(rows)), 2))
    return both.having(count=np.r_[found, working], failed=np.arange(len(both)) < len(rows))


def _bounded(rows: Rows, ages: list[Profile], dated: bool) -> Rows:
    """The rows with a "lower" and an "upper" that agree with their status."""
    gap: Any = np.datetime64("NaT") if dated else np.nan
    low, failed, side = rows["lower"], rows.get("failed"), rows.get("side")
    high = rows.arrays.get("upper", low)
    has_low, has_high = ~np.isnan(low), ~np.isnan(high)
    last = np.where(has_high, high, low)
    left = np.full(len(rows), "upper" not in rows.arrays) & (failed is not None and failed)

    def refuse(odd: Any, fault: str) -> None:
        if odd.any():
            raise DataError(f"the unit on {rows.where(int(odd.argmax()))} {fault}")

    if side is not None:
        kinds = {text: _side(text) for text in set(side)}
        side = np.array([kinds[text] for text in side])
        failed, left = side != "right", side == "left"
        refuse((side == "interval") & ~(has_high & (low != high)), "needs two ages; give both")
        high = np.where(side == "exact", last, high)
        low = np.where((side == "exact") & ~has_low, high, low)
    elif failed is None:
        top = np.nanmax(high, initial=0) if not dated else 0
        if has_high.all() and top > 99 and set(f"{top:.15g}") == {"9"}:
            refuse(
                (high == top) & (np.sum(high == top) > 1 or top > 10 * np.nanmax(low)),
                f"has {top:.15g} in column {ages[-1].shown}, which may mark one that has not "
                "failed; if so leave those cells empty, and if not add a column of status",
            )
        return rows
    refuse(
        failed & ~left & np.isnan(high),
        f"failed, but has nothing in column {ages[-1].shown}; give the age at which it was found",
    )
    # Some programs give a survivor its last inspection but one, and its age at the end.
    if "inspect" not in ages[0].name.casefold():
        refuse(
            ~failed & (low < high) & (dated or low > 0),
            f"has not failed, but has two ages; give the last at which it worked in column "
            f"{ages[0].shown}, and leave {quoted(ages[-1].name)} empty",
        )
    return rows.having(
        lower=np.where(failed, np.where(left, gap, low), np.fmax(low, high)),
        upper=np.where(failed, np.where(left, last, high), gap),
    )
