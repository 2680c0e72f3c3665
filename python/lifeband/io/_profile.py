"""What the name and the values of a column suggest that it holds."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from lifeband._base._arrays import Flags, Floats
from lifeband._base._lazy import cached_property
from lifeband._base._units import UNITS
from lifeband._base._wording import quoted

from ._cells import mask
from ._header import kind
from ._status import looks_like_status
from ._table import Table
from ._words import COUNT, LABEL, MISSING, SERIAL, TIME, leaning, plain, suggests, words_of

# The structure of a table shows in its first rows. A rare value is looked for much further down.
_FIRST_ROWS, _ROWS_SEARCHED = 2_000, 2_000_000
_MOST_VALUES = 100
_NUMBER_OF = frozenset({"number", "num", "no", "nr", "nb"})
_COUNTED = frozenset(
    {
        "units",
        "items",
        "events",
        "failures",
        "deaths",
        "parts",
        "pieces",
        "pcs",
        "weights",
        "systems",
        "samples",
    }
    | {"specimens", "obs", "observations", "cases", "filaments", "suspensions", "state", "group"}
)


class Profile:
    """One column. `ref` is what an option calls it: its name or, if that is shared, its number."""

    def __init__(self, table: Table, key: str, name: str, shared: bool) -> None:
        self._table, self._key = table, key
        self.name, self.ref = name, str(int(key) + 1) if shared else name
        self.shown = self.ref if shared else quoted(name)
        self.position = int(key)
        self.words = frozenset(words_of(name))
        self.leaning = leaning(name)

    def suggests(self, vocabulary: frozenset[str]) -> bool:
        """Whether the name, or a word of it, is in the vocabulary."""
        return suggests(self.name, vocabulary)

    @cached_property
    def text(self) -> pl.Series:
        """The first cells, null where there is no value."""
        return _present(self._table.head(self._key, _FIRST_ROWS))

    @cached_property
    def values(self) -> list[str]:
        """The distinct values among the first cells."""
        return _distinct(self.text)

    @cached_property
    def throughout(self) -> tuple[list[str], bool]:
        """The distinct values of the whole column, if they are few, and whether it has gaps."""
        text = self.text
        if len(text) == _FIRST_ROWS and len(self.values) < _MOST_VALUES:
            text = _present(self._table.head(self._key, _ROWS_SEARCHED).unique(maintain_order=True))
        return _distinct(text), text.null_count() > 0

    @cached_property
    def kind(self) -> str:
        """'number', 'date' or 'text', as most values are; '' if there are none."""
        kinds = list(map(kind, self.values))
        most = (each for each in ("number", "date") if 2 * kinds.count(each) >= len(kinds))
        found = next(most, "text") if kinds else ""
        # A spreadsheet's dates come out as numbers of days.
        if (
            found == "number"
            and "date" in self.words
            and np.nanmin(self.numbers, initial=1e9) > 20_000
        ):
            return "date"
        return found

    @cached_property
    def filled(self) -> Flags:
        return mask(self.text.is_not_null())

    @cached_property
    def numbers(self) -> Floats:
        """The first cells as numbers, NaN where they are not. Good enough for comparing columns."""
        text = self.text.str.replace_all(r"[\s'+>*]", "").str.replace(
            r"^(\d{1,3}),(\d{3})\b", "$1$2"
        )
        return text.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()

    @cached_property
    def looks(self) -> str | None:
        """'words' or 'flags' if the values are those of a status."""
        return looks_like_status(self.values)

    @property
    def is_list(self) -> bool:
        """Whether the values run from the top without a gap, and may then stop."""
        return bool(self.filled[: self.filled.sum()].all())

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers of 0 or more, and not only ones and zeros."""
        if self.kind != "number":
            return False
        numbers = self.numbers[np.isfinite(self.numbers)]
        return bool(np.all((numbers >= 0) & (numbers % 1 == 0)) and (numbers > 1).any())

    @property
    def has_codes(self) -> bool:
        """Whether its numbers are single digits, or two or three that recur, as a status has."""
        few = len(self.values) <= min(3, self.filled.sum() / 2)
        return few or all(len(value.lstrip("-").removesuffix(".0")) == 1 for value in self.values)

    @property
    def is_numbering(self) -> bool:
        """Whether the name is such as 'failure no' or 'event id'."""
        return bool(re.search(r"(?<!yes) (?:no|nr|number|id|index)$", plain(self.name)))

    @property
    def is_label(self) -> bool:
        """Whether the name, or values such as A, B, C or 'Line 1', 'Line 2', show it to be one."""
        # The last word is the noun: 'oil temperature' is a label, 'unit condition' need not be.
        nouns = [w for w in words_of(self.name.partition("(")[0]) if len(w) > 1 and w != "type"]
        noun = (nouns and nouns[-1] in LABEL) and not self.count_name
        if self.is_numbering or (noun and self.suggests(LABEL) and self.leaning is None):
            return True
        ends = [re.fullmatch(r"(.*?)(\d+|\b[a-z])", value.casefold()) for value in self.values]
        if self.kind != "text" or len(ends) < 2 or not all(ends):
            return False
        stems, lasts = (
            set(part) for part in zip(*(end.groups() for end in ends if end), strict=True)
        )
        return len(stems) == 1 and (stems != {""} or lasts == set("abcdefghijklmnop"[: len(lasts)]))

    @property
    def numbers_rows(self) -> bool:
        """Whether it only counts the rows off: 1, 2, 3 and so on."""
        enough = len(self.text) >= (2 if self.position == 0 else 4)
        return self.kind == "number" and enough and bool(np.all(np.diff(self.numbers) == 1))

    @property
    def names_units(self) -> bool:
        """Whether it gives each row a serial number of its own."""
        # In a short table, an 'id' may as well be that of a group of units.
        named = self.suggests(SERIAL if len(self.text) >= _MOST_VALUES else SERIAL - {"id"})
        own = named and self.text.n_unique() == len(self.text)
        return own and not self.numbers_rows

    @cached_property
    def count_name(self) -> str | None:
        """'sure' for a name such as 'qty' or 'number of events', 'maybe' for 'repair count'."""
        if "size" in self.words and self.words & {"group", "sample", "lot", "batch", "fleet"}:
            return "maybe"
        words = self.words - {"of", "in", "the", "per", "row"}
        counting = words & COUNT or (
            words & _NUMBER_OF and (words & _COUNTED or "of" in self.words)
        )
        if (
            self.is_numbering
            or words & (TIME | UNITS.keys())
            or not (counting or ("#" in self.name and words & _COUNTED))
        ):
            return "maybe" if words and words <= _COUNTED - {"state", "group"} else None
        rest = words - COUNT - _NUMBER_OF - _COUNTED - {"unit", "event"}
        return "sure" if all(leaning(word) is not None for word in rest) else "maybe"


def _present(text: pl.Series) -> pl.Series:
    text = text.str.strip_chars()
    return text.set(text.str.to_lowercase().is_in(MISSING).fill_null(False), None)


def _distinct(text: pl.Series) -> list[str]:
    return text.drop_nulls().unique(maintain_order=True).head(_MOST_VALUES).to_list()
