"""The labels of a warranty chart's rows and columns: months, quarters, weeks, dates or numbers."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from lifeband._base._units import UNITS

from ._words import MONTH_NUMBERS, plain

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_ANY_YEAR = r"(?P<year>(?:19|20)?\d\d)"
_CALENDAR = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<name>[a-z]{{3,9}}) ?{_ANY_YEAR}?",
        rf"{_ANY_YEAR} ?(?P<name>[a-z]{{3,9}})",
        rf"{_YEAR} ?m?(?P<month>0[1-9]|1[0-2])",
        rf"{_YEAR} m?(?P<month>[1-9])",
        rf"(?P<month>0?[1-9]|1[0-2]) {_YEAR}",
        rf"q(?P<quarter>[1-4]) ?{_ANY_YEAR}?",
        rf"{_ANY_YEAR} ?q(?P<quarter>[1-4])",
        rf"{_YEAR} ?w(?P<week>0?[1-9]|[1-4]\d|5[0-3])",
        _YEAR,
    )
]
_DAY = re.compile(r"(?:\d{1,4}|[a-z]{3,9}) (?:\d{1,2}|[a-z]{3,9}) \d{2,4}(?: 00 00(?: 00)?)?")
_COUNTED_IN = {word: unit for word, unit in UNITS.items() if unit in ("days", "weeks", "years")}
_COUNTED_IN |= dict.fromkeys(["month", "months", "m", "mo", "mis"], "months")
_COUNTED_IN |= {"quarter": "quarters", "quarters": "quarters", "w": "weeks", "wk": "weeks"}
_NUMBERED = re.compile(r"([a-z]*?) ?(\d{1,4})(?: 0)? ?([a-z]*)")
_SPAN = re.compile(r"(\d{1,3}) ?(?:-|\u2013|to) ?(\d{1,3})")
# A spreadsheet's number for a day from 1995 to 2036.
_SERIAL = re.compile(r"(?:3[5-9]|4\d)\d{3}")
_ASIDE = re.compile(r"\b(?:returns?|returned|failures?|claims?|in|service|of|age|period|p)\b")


class Label(NamedTuple):
    """`form` is 'month', 'yearless' (a month), 'day', 'year', 'number', or a 'date' yet unread."""

    form: str
    number: int = 0
    # What a number counts, if the label says so.
    unit: str | None = None


def label(text: str) -> Label | None:
    """The period that a text names, if it names one."""
    words = " ".join(_ASIDE.sub("", plain(text)).split())
    for pattern in _CALENDAR:
        match = pattern.fullmatch(words)
        parts = match.groupdict() if match else {}
        if not parts or parts.get("name", "may") not in MONTH_NUMBERS:
            continue
        year = int(parts["year"] or 0)
        year += 0 if year > 99 else 2000 if year < 69 else 1900
        if week := parts.get("week"):
            monday = dt.date.fromisocalendar(year, 1, 1) - dt.date(1970, 1, 1)
            return Label("day", monday.days + 7 * (int(week) - 1))
        if len(parts) == 1:
            return Label("year", year)
        month = MONTH_NUMBERS.get(parts.get("name", "")) or int(parts.get("month", 0))
        month = month or 3 * int(parts["quarter"]) - 2
        return (
            Label("month", 12 * year + month - 1) if parts["year"] else Label("yearless", month - 1)
        )
    if (span := _SPAN.fullmatch(text.strip())) and int(span[2]) == int(span[1]) + 1:
        return Label("number", int(span[2]))
    if _DAY.fullmatch(words) or _SERIAL.fullmatch(words):
        return Label("date")
    match = _NUMBERED.fullmatch(words)
    if match and (word := match[1] + match[3]) in ("", *_COUNTED_IN) and text.lstrip()[0] != "-":
        return Label("number", int(match[2]), _COUNTED_IN.get(word))
    return None


def labels_of(names: Sequence[str]) -> list[Label | None]:
    """The period that each heading names. A column without a heading goes by its own number."""
    return [None if name == str(i + 1) else label(name) for i, name in enumerate(names)]


def run_of_periods(names: Sequence[str]) -> list[int]:
    """The positions of the longest run of headings that name periods in one way."""
    forms = [each.form if each else "" for each in labels_of(names)]
    runs = [list(run) for form, run in groupby(range(len(names)), forms.__getitem__) if form]
    return max(runs, key=len, default=[])


def heads_a_chart(row: Sequence[str]) -> bool:
    """Whether a row has a word, and then periods that follow each other, as 'Sold,1,2,3' has."""
    run = run_of_periods(row)
    labels = [each for i in run if (each := label(row[i]))]
    if len(run) < 2 or not run[0] or not re.search(r"[^\W\d]{3}", row[run[0] - 1]):
        return False
    numbers = [each.number - place for place, each in enumerate(labels)]
    return labels[0].form not in ("number", "year") or len(set(numbers)) == 1
