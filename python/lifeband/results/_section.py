"""What a result says of itself in a report. All text is plain, and is escaped in the page."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import as_floats
from lifeband._base._display import number
from lifeband._base._errors import DataError
from lifeband._base._options import age
from lifeband.inference._confidence import Confidence

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_MOST_AGES = 20
_MOST_ROWS = 25


class Settings(NamedTuple):
    """The options of a report, checked."""

    level: float
    at: tuple[float, ...] = ()
    from_age: float | None = None

    @classmethod
    def of(cls, confidence_level: Any, at: Any, from_age: float | None = None) -> Settings:
        ages = np.unique(as_floats([] if at is None else at, "at"))
        if len(ages) > _MOST_AGES:
            raise DataError(f"at= has {len(ages):,} ages, and the limit is {_MOST_AGES}")
        return cls(
            Confidence.of(confidence_level).level,
            tuple(age(value, "at") for value in ages.tolist()),
            None if from_age is None else age(from_age, "from_age"),
        )


class About(NamedTuple):
    """A paragraph on a method, and what it assumes."""

    heading: str
    text: str


class Finding(NamedTuple):
    """A conclusion, the numbers behind it, and the test or band that it rests on."""

    topic: str
    headline: str
    detail: str
    basis: str


class Table(NamedTuple):
    """The first column names the rows."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[str]], caption: str = "", note: str = "") -> Table:
        return cls(caption, list(columns), list(zip(*columns.values(), strict=True)), note)


class Figure(NamedTuple):
    caption: str
    draw: Callable[[Axes], object]


@dataclass
class Section:
    """All that is said of one sample or result. The page deals it out among its chapters."""

    name: str = ""
    findings: list[Finding] = field(default_factory=list)
    # Shown among the findings.
    overview: Table | None = None
    figures: list[Figure] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    # What was assumed or left out when the data were read.
    notes: list[str] = field(default_factory=list)
    methods: list[About] = field(default_factory=list)


def table_of(columns: Mapping[str, Any], caption: str = "") -> Table:
    """Rows spread evenly over a long table."""
    length = len(next(iter(columns.values())))
    rows = np.unique(np.linspace(0, length - 1, min(length, _MOST_ROWS)).astype(int))
    note = f"These are {len(rows)} of {length:,} rows." if len(rows) < length else ""
    cells = {label(name): [cell(column[row]) for row in rows] for name, column in columns.items()}
    return Table.of(cells, caption, note)


def label(name: str) -> str:
    return say.capital(re.sub("^n_", "", name).replace("_", " "))


def cell(value: Any, digits: int = 5) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return "infinite" if math.isinf(value) else number(float(value), digits)
    return "-" if value is None else str(value)
