"""The options that say how to read a renewal log."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from lifeband import datasets
from lifeband._base._display import in_natural_order
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._base._wording import counted, quoted
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._renewals import from_log
from lifeband.io._words import suggests, unit_of

from ._input import FailureValues, InputFile, column

if TYPE_CHECKING:
    from lifeband.io._table import Table

_POSITION = frozenset(
    {"position", "socket", "slot", "station", "rig", "engine", "machine", "system", "asset"}
    | {"vehicle", "aircraft", "unit"}
)
_SERIAL = frozenset({"id", "serial", "sn"})


@dataclass(frozen=True, kw_only=True)
class RenewalLog(InputFile):
    """A file with a row for each failure, and for the end of each position's observation."""

    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"In place of a file: {', '.join(datasets._POSITIONS)}."),
    ] = None
    position: Annotated[
        str | None, column("The unit or test position of each event. Guessed if not given.")
    ] = None
    time: Annotated[
        str | None, column("Clock times, from the start of each position. Guessed if not given.")
    ] = None
    failed: Annotated[
        str | None, column("Status: a failure, or the end of observation. Guessed if not given.")
    ] = None
    failure_values: FailureValues = None
    all_failed: Annotated[
        bool, typer.Option("--all-failed", help="There is no status: every row is a failure.")
    ] = False
    duration: Annotated[
        str | None,
        typer.Option(metavar="TIME|last", help="The end for positions that have no row for it."),
    ] = None
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="Of time, as a label.")] = None

    def groups(self, by: str | None) -> dict[str, Lifetimes]:
        """The items for each value of the column `by`, or under the one name '' without it."""
        if self.example is not None:
            if self != type(self)(example=self.example) or by is not None:
                raise DataError("--example takes no file, and no options for columns or reading")
            return {"": datasets.load(choice(self.example, datasets._POSITIONS, "example"))}
        duration = self._duration()
        table = self.table(self.position, self.time, self.failed, by)
        position, time, failed = self._columns(table, by)
        clock = table.numbers(time, unit=self.unit)
        stated = clock.unit or table.unit(time)
        if stated and self.unit and unit_of(self.unit) not in (None, stated):
            warn(f"the times seem to be in {stated}, and were only labelled {self.unit!r}")
        rows = table.rows(
            position=table.text(position),
            time=clock,
            failed=None if failed is None else table.status(failed, self.failure_values),
            by=None if by is None else table.text(by),
        )
        rows = rows.without_negative("time", time)
        if not len(rows):
            raise DataError(f"column {quoted(time)} is negative in every row; is it the right one?")
        table.notes.append(f"read {counted(len(rows), 'event')}")

        parts, groups = {"": rows} if by is None else rows.split("by"), {}
        for name in in_natural_order(parts):
            part = parts[name]
            flags = np.full(len(part), True) if failed is None else part["failed"]
            log = from_log(part["position"].astype(str), part["time"], flags, duration)
            groups[name] = Lifetimes._from_gaps(log, self.unit or stated)
        return groups

    def _duration(self) -> float | str | None:
        if self.duration in (None, "last"):
            return self.duration
        try:
            value = float(str(self.duration))
        except ValueError:
            value = math.nan
        if not 0 < value < math.inf:
            raise DataError(f"--duration takes a time above 0, or last, not {self.duration!r}")
        return value

    def _columns(self, table: Table, by: str | None) -> tuple[str, str, str | None]:
        from lifeband.io._guess import guess_numbers, guess_status

        if self.all_failed and (self.failed or self.failure_values):
            raise DataError("all_failed=True says that there is no status column; leave one out")
        taken = self.time, self.failed, by
        position = self.position or _guess_position(table, taken)
        time = self.time or guess_numbers(table, "time", taken=(position, *taken))
        failed = self.failed
        if failed is None and not self.all_failed:
            or_else = ", or all_failed=True if every row is a failure"
            failed = guess_status(table, (position, time, by), or_else=or_else)
            if failed is None and self.failure_values:
                raise DataError(
                    "failure_values= needs the column that holds them; pass failed= too"
                )
            if failed is None:
                table.notes.append("no column of status was found, so every row is a failure")
        names = [table.find(name) for name in (position, time, failed) if name is not None]
        if len(set(names)) < len(names):
            twice = max(names, key=names.count)
            raise DataError(
                f"column {quoted(twice)} was given for two things; name another for one"
            )
        return position, time, failed


def _guess_position(table: Table, taken: tuple[str | None, ...]) -> str:
    used = {table.find(name) for name in taken if name is not None}
    free = [name for name in table.names if name not in used and table.unit(name) is None]
    named = [name for name in free if suggests(name, _POSITION)] or [
        name for name in free if suggests(name, _SERIAL)
    ]
    if len(named) != 1:
        example = (named or free or ["NAME"])[0]
        raise DataError(
            "it is not clear which column says where each event happened; name it, as in "
            f"position={example!r}"
        )
    table.notes.append(f"guessed position={named[0]!r}")
    return named[0]
