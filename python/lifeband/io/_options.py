"""The options that say how a file is read, and which of its columns hold what."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lifeband._base._errors import DataError
from lifeband._base._options import flag
from lifeband.data._grouping import checked_resolution

MAX_GROUPS = 50
_CHOICES = {
    "decimal": (None, ".", ","),
    "date_order": (None, "dmy", "mdy", "ymd"),
    "totals": (None, "drop", "keep"),
    "invalid": ("raise", "drop"),
}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """`None` leaves the matter to the reader. `read_lifetimes` describes each field."""

    sheet: str | int | None = None
    header_line: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    totals: str | None = None
    invalid: str = "raise"

    def __post_init__(self) -> None:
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "resolution", checked_resolution(self.resolution))
        flag(self.all_failed, "all_failed")
        for role in ("time", "failed", "entry", "count", "start", "end"):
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
        values = self.failure_values
        if values is not None:
            single = isinstance(values, str) or not isinstance(values, Iterable)
            object.__setattr__(self, "failure_values", [values] if single else list(values))

    @property
    def names(self) -> tuple[str | None, ...]:
        """The columns that are named."""
        return self.time, self.failed, self.entry, self.count, self.start, self.end
