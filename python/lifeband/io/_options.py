"""The options that say how a file is read, and which of its columns hold what."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lifeband._base._errors import DataError
from lifeband._base._options import choice, flag
from lifeband.data._grouping import checked_resolution
from lifeband.data._warranty import LAYOUTS, TIMINGS

_CHOICES = {
    "decimal": (None, ".", ","),
    "date_order": (None, "dmy", "mdy", "ymd"),
    "totals": (None, "drop", "keep"),
    "marks": (None, "suspensions", "failures"),
    "invalid": ("raise", "drop"),
}
_CHART_CHOICES = {
    "layout": LAYOUTS,
    "timing": TIMINGS,
    "first_period": ("sale", "next"),
    "cells": ("per-period", "cumulative"),
    "zeros": ("real", "padding"),
}
# The roles that cannot share a column.
_OWN_COLUMN = "time", "failed", "entry", "count", "start", "end", "suspensions", "suspension_count"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """`None` leaves the matter to the reader. `read_lifetimes` describes each field."""

    # The day from which a spreadsheet counts its dates. It is no option: a workbook states it.
    serial_origin = "1899-12-30"

    sheet: str | int | None = None
    header_line: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    totals: str | None = None
    invalid: str = "raise"
    marks: str | None = None
    ignore: Sequence[str] = ()
    merge_rows: bool = False

    def __post_init__(self) -> None:
        flag(self.merge_rows, "merge_rows")
        object.__setattr__(self, "ignore", _names(self.ignore, "ignore"))
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                allowed = " or ".join(f'{name}="{choice}"' for choice in choices if choice)
                raise DataError(f"{name} cannot be {getattr(self, name)!r}; pass {allowed}")
        line = self.header_line
        if line is not None and (not isinstance(line, int) or line < 0):
            raise DataError(f"the header line must be a line number, or 0 for none, not {line!r}")
        if self.separator is not None:
            separator = _SEPARATOR_NAMES.get(self.separator, self.separator)
            if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
                raise DataError(
                    f"{self.separator!r} cannot separate fields; pass one character, "
                    'as in separator=";", or separator="tab" or separator="space"'
                )
            object.__setattr__(self, "separator", separator)
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except (LookupError, UnicodeError):
                raise DataError(
                    f'{self.encoding!r} is not a known encoding; try encoding="cp1252"'
                ) from None


@dataclass(frozen=True, kw_only=True)
class LifetimeColumns:
    """Where in a table the lifetimes are. `read_lifetimes` describes each field."""

    time: str | None = None
    failed: str | None = None
    entry: str | None = None
    count: str | None = None
    failure_values: Sequence[object] | None = None
    all_failed: bool = False
    start: str | None = None
    end: str | None = None
    as_of: object = None
    unit: str | None = None
    resolution: float | None = None
    mode: str | None = None
    covariates: Sequence[str] = ()
    last_seen: str | None = None
    suspensions: str | None = None
    suspension_count: str | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "resolution", checked_resolution(self.resolution))
        flag(self.all_failed, "all_failed")
        object.__setattr__(self, "covariates", _names(self.covariates, "covariates"))
        for role in (*_OWN_COLUMN, "mode", "last_seen", "by"):
            if not isinstance(name := getattr(self, role), str | None):
                raise DataError(f"{role} must be the name of a column, not {name!r:.60}")
        if (self.start is None) != (self.end is None):
            raise DataError('dates need two columns; pass both start="NAME" and end="NAME"')
        if self.start is not None and self.time is not None:
            raise DataError('pass time="NAME" for ages, or start="NAME" and end="NAME", not both')
        if self.as_of is not None and self.start is None:
            raise DataError('an as-of date needs dates; pass start="NAME" and end="NAME" too')
        if self.all_failed and (self.failed is not None or self.failure_values is not None):
            raise DataError("all_failed=True says that there is no status column; leave one out")
        if self.has_lists and (self.failed or self.all_failed or self.mode or self.start):
            raise DataError(
                "suspensions= and suspension_count= are for ages with no status, mode or dates; "
                'for a column that marks the suspensions, pass failed="NAME" in their place'
            )
        values = self.failure_values
        if values is not None:
            single = isinstance(values, str) or not isinstance(values, Iterable)
            object.__setattr__(self, "failure_values", [values] if single else list(values))

    @property
    def has_lists(self) -> bool:
        """Whether failures and suspensions are in separate columns."""
        return self.suspensions is not None or self.suspension_count is not None

    @property
    def own(self) -> list[str]:
        """The named columns that can serve for nothing else."""
        return [name for role in _OWN_COLUMN if (name := getattr(self, role)) is not None]

    @property
    def names(self) -> list[str]:
        """All the columns that are named."""
        shared = self.mode, self.last_seen, self.by, *self.covariates
        return [*self.own, *(name for name in shared if name is not None)]


@dataclass(frozen=True, kw_only=True)
class ChartOptions:
    """How a Nevada chart is laid out. `read_warranty` describes each field."""

    cohort: str | None
    shipped: str | None
    period: str | None
    returns: str | None
    removed: str | None
    by: str | None
    layout: str | None
    timing: str
    first_period: str | None
    cells: str | None
    zeros: str | None
    unit: str | None

    def __post_init__(self) -> None:
        for name, choices in _CHART_CHOICES.items():
            if getattr(self, name) is not None:
                choice(getattr(self, name), choices, name)

    @property
    def names(self) -> list[str | None]:
        """The columns, named or not."""
        return [self.cohort, self.shipped, self.period, self.returns, self.removed, self.by]


def _names(given: object, option: str) -> tuple[str, ...]:
    items = () if given is None else [given] if isinstance(given, str) else given
    if isinstance(items, Iterable):
        names = tuple(items)
        if all(isinstance(name, str) for name in names):
            return names
    raise DataError(f"{option} must be the names of columns, not {given!r:.60}")
