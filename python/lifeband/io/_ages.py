"""Finding the column of ages, and making sure that it is the life."""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError

from ._cells import Cells
from ._date_text import read_dates
from ._guess import Survey
from ._lists import is_censored, with_list_counts, with_lists
from ._options import FileOptions, LifetimeColumns
from ._other_kinds import (
    refuse_intervals,
    refuse_one_look,
    refuse_repair_log,
    refuse_tallies,
    refuse_warranty,
)
from ._profile import Profile
from ._questions import Answers, question
from ._words import CUMULATIVE, REPAIR, TIME

_DAYS = {"minutes": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7, "months": 30, "years": 365}
# A unit that runs for less than this share of the calendar has hardly been in service.
_LEAST_DUTY = 0.05


def with_ages(survey: Survey, columns: LifetimeColumns) -> LifetimeColumns:
    """`columns` with the ages: one column of them, or failures and suspensions apart."""
    if columns.start is not None:
        return columns
    stated = columns.failed or columns.all_failed or columns.mode or columns.has_lists
    if columns.time is None:
        refuse_warranty(survey)
        refuse_tallies(survey, columns)
    if not stated:
        columns = with_lists(survey, columns)
    if columns.entry is None and not columns.has_lists:
        refuse_intervals(survey, columns)
    if columns.time is None:
        columns = replace(columns, time=_time(survey, columns))
        refuse_one_look(survey, columns)
        refuse_repair_log(survey, columns)
    if columns.suspensions is not None:
        columns = with_list_counts(survey, columns)
    return columns


def _time(survey: Survey, columns: LifetimeColumns) -> str:
    found = survey.candidates()
    found = [c for c in found if not c.suggests(CUMULATIVE)] or found
    more: Answers = {}
    if len(survey.table.names) > 1:
        lives = [c for c in found if not c.suggests(REPAIR)]
        dates = _days(survey)
        if not lives or (len(lives) == 1 and dates and not _agrees(survey, lives[0], dates)):
            for start, end in dates:
                more[f"start={start.ref!r} and end={end.ref!r}"] = "life runs between those dates"
            if found and not lives:
                raise DataError(
                    question(
                        f"by its name, column {found[0].shown} is how long repairs took",
                        more | {f"time={found[0].ref!r}": "those are the times to analyse"},
                    )
                )
        found = lives
    if len(found) == 1 and is_censored(found[0]) and not (columns.failed or survey.status_column()):
        problem = f"by its name, column {found[0].shown} holds only units that did not fail"
        raise DataError(question(problem, more | {f"time={found[0].ref!r}": "they all failed"}))
    if len(found) == 2 and not (columns.has_lists or any(c.is_label for c in found)):
        for low, high in permutations(found):
            if np.all(low.numbers <= high.numbers) and columns.entry is None:
                case = "units were observed from the one age to the other"
                more[f"time={high.ref!r} and entry={low.ref!r}"] = case
            units = {survey.table.unit(c.ref) for c in found}
            if (
                len(units) == 1
                and low.is_list
                and high.is_list
                and not (columns.failed or survey.status_column())
            ):
                case = f"{high.shown} lists the units that did not fail"
                more[f"time={low.ref!r} and suspensions={high.ref!r}"] = case
    return survey.choose("time", found, more)


def _days(survey: Survey) -> dict[tuple[Profile, Profile], Floats]:
    """The days from each column of dates to each later one."""
    found = {}
    for pair in permutations(survey.holding("date")[:4], 2):
        for order in survey.table.options.date_order, "dmy", "mdy":
            options = FileOptions(date_order=order)
            try:
                read = read_dates(
                    [Cells(c.name, c.text, str, options, []) for c in pair], [True] * 2
                )
            except DataError:
                continue
            days = (read[1].values - read[0].values) / np.timedelta64(1, "D")
            if (days < 0).sum() <= (days > 0).sum() / 10 and pair[0].filled.mean() > 0.9:
                found[pair] = days
            break
    return found


def _agrees(survey: Survey, ages: Profile, dates: dict[tuple[Profile, Profile], Floats]) -> bool:
    """Whether a column can be the life, given the dates beside it."""
    length = _DAYS.get(survey.table.unit(ages.ref) or "")
    for days in dates.values():
        known = (days > 0) & (days < 100 * 365) & np.isfinite(ages.numbers)
        if not known.any():
            continue
        low, middle, high = np.quantile(ages.numbers[known] / days[known], [0.1, 0.5, 0.9])
        in_proportion = known.sum() > 1 and high < 1.2 * low
        if in_proportion or (middle * length > _LEAST_DUTY if length else ages.suggests(TIME)):
            return True
    return False
