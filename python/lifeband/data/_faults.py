"""How faulty rows are named, and then refused or left out."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Flags
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._base._wording import counted

_ROWS_NAMED = 3
CORRECT_OR_DROP = 'correct the data, or pass invalid="drop" to leave such rows out'
_TOO_MANY = (
    "that is most of the rows, so check that the columns are the ones you meant, and correct the "
    "data"
)


def _row_and_index(index: int) -> str:
    return f"row {index + 1} (index {index})"


@dataclass(frozen=True)
class Source:
    """How messages speak of the input.

    `names` maps an argument such as "time" to the user's words for it, such as "column 'hours'".
    `locate` turns an index into a place, such as "line 7".
    """

    names: Mapping[str, str] = field(default_factory=dict)
    locate: Callable[[int], str] = _row_and_index

    def name(self, argument: str) -> str:
        return self.names.get(argument, argument)

    def led_by(self, argument: str) -> Source:
        """For input whose rows are counted by `argument`, in place of the column of ages."""
        return replace(self, names={**self.names, "time": self.name(argument)})

    def total(self, rows: Flags) -> int:
        """How many of the user's rows are flagged."""
        return int(np.count_nonzero(rows))

    def tally(self, rows: Flags) -> str:
        """As in '3 rows'."""
        return counted(self.total(rows), "row")

    def places(self, rows: Flags) -> str:
        """The first few of the flagged rows, and how many more there are."""
        indices = np.flatnonzero(rows)
        text = ", ".join(self.locate(int(index)) for index in indices[:_ROWS_NAMED])
        more = len(indices) - _ROWS_NAMED
        return f"{text} and {more:,} more" if more > 0 else text


class Fault(NamedTuple):
    """Rows that cannot be used, and why.

    They have a `remedy` of their own where they may follow a pattern, such as a mark for the units
    that did not fail. To leave them out would then bias the result.
    """

    rows: Flags
    cause: str
    remedy: str | None = None


def screen(
    faults: Iterable[Fault | tuple[Flags, str]], keep: Flags, invalid: str, source: Source
) -> Flags:
    """Refuse the first fault among the rows to `keep` or, with "drop", return the sound ones."""
    drop = choice(invalid, ("raise", "drop"), "invalid") == "drop"
    for rows, cause, remedy in (Fault(*fault) for fault in faults):
        if not (bad := rows & keep).any():
            continue
        total = source.total(bad)
        if remedy is None and total > max(source.total(keep) / 2, 1):
            remedy = _TOO_MANY
        if not drop:
            raise DataError(f"{cause} in {source.places(bad)}; {remedy or CORRECT_OR_DROP}")
        doubt = "; they may follow a pattern, and so bias the result" * bool(remedy and total > 1)
        warn(f"left out {source.tally(bad)} where {cause}: {source.places(bad)}{doubt}")
        keep = keep & ~bad
    return keep


def warn_if_misaligned(columns: Mapping[str, Any]) -> None:
    """Rows are paired by position, where a user of pandas may expect them to be paired by label."""
    if (pandas := sys.modules.get("pandas")) is None:
        return
    indexes = [(name, own.index) for name, own in columns.items() if isinstance(own, pandas.Series)]
    for name, index in indexes[1:]:
        leader, first = indexes[0]
        if len(index) == len(first) and not index.equals(first) and set(index) == set(first):
            warn(
                f"{name} has the index labels of {leader} in another order, and rows are paired by "
                f"position; to pair them by label, reindex it with the index of {leader}, and to "
                "keep this order, call to_numpy() on it"
            )
            return
