"""What a page is made of. All text here is plain, and is escaped when the page is set."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifeband._base._arrays import as_floats
from lifeband._base._errors import DataError
from lifeband._base._options import age
from lifeband.inference._confidence import Confidence

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_MOST_AGES = 20


class Settings(NamedTuple):
    """The options of a report, checked."""

    level: float
    at: tuple[float, ...] = ()
    start: float | None = None

    @classmethod
    def of(cls, confidence_level: Any, at: Any, start: Any) -> Settings:
        ages = np.unique(as_floats([] if at is None else at, "at"))
        if len(ages) > _MOST_AGES:
            raise DataError(f"at= has {len(ages):,} ages, and the limit is {_MOST_AGES}")
        return cls(
            Confidence.of(confidence_level).level,
            tuple(age(value, "at") for value in ages.tolist()),
            None if start is None else age(start, "start"),
        )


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
    methods: dict[str, str] = field(default_factory=dict)
