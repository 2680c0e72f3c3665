"""Reading lives and repair times, from one file or from two."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from lifeband._base._errors import DataError
from lifeband._base._wording import counted, quoted
from lifeband.data._lifetimes import Lifetimes

from ._assemblies import column_or_guess, split, status_column
from ._input import InputFile, LifetimesFile, column

if TYPE_CHECKING:
    from lifeband.io._table import Rows, Table

_REPAIR = "repair repairs ttr down downtime restore restoration fix"
_LIFE = "life lives lifetime ttf tbf up uptime run running operating"
# These describe a whole row, which they cannot where it also holds a repair.
_ONLY_WITH_TWO_FILES = "example", "entry", "count", "start", "end", "as_of", "resolution"
_HOW_SAVED = "encoding", "separator", "decimal", "totals"

Cycles = tuple[Lifetimes, Lifetimes]


@dataclass(frozen=True, kw_only=True)
class CyclesFile(LifetimesFile):
    """A file of lives, which may have a column of repair times too."""

    time: Annotated[
        str | None,
        typer.Option("--life", "--time", metavar="COLUMN", help="Lives. Guessed if not given."),
    ] = None
    repair: Annotated[str | None, column("Lengths of repairs. Guessed if not given.")] = None
    repair_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="Read the repairs from this other file.")
    ] = None

    @property
    def paths(self) -> list[str | None]:
        return [self.file, *filter(None, [self.repair_file])]

    def cycles(self, paired: bool, by: str | None) -> dict[str, Cycles]:
        """The lives and repairs of each group."""
        if self.repair_file is None:
            return self._from_one_file(paired, by)
        if paired or by is not None:
            raise DataError("--paired and --by need lives and repairs in the rows of one file")
        return {"": self._from_two_files(self.repair_file)}

    def _from_two_files(self, file: str) -> Cycles:
        first = replace(self, repair=None, repair_file=None)
        lives = first.lifetimes()
        self._tables.extend(first._tables)
        try:
            return lives, self._repairs(InputFile(file=file, invalid=self.invalid), lives.unit)
        except DataError:
            # The two files may be saved in different ways, so these serve only where they must.
            given = {option: getattr(self, option) for option in _HOW_SAVED}
            if file == "-" or not any(given.values()):
                raise
        return lives, self._repairs(InputFile(file=file, invalid=self.invalid, **given), lives.unit)

    def _repairs(self, source: InputFile, unit: str | None) -> Lifetimes:
        table = source.table(self.repair)
        name = column_or_guess(table, "repair", self.repair, _REPAIR)
        times = table.numbers(name, unit=unit)
        repairs = table.rows(repair=times).without_negative("repair", name)["repair"]
        self._tables.append(table)
        table.notes.append(f"read {counted(len(repairs), 'repair')}")
        return Lifetimes(repairs, unit=times.unit or table.unit(name))

    def _from_one_file(self, paired: bool, by: str | None) -> dict[str, Cycles]:
        """Unless `paired`, a row may hold only a life or only a repair."""
        for option in _ONLY_WITH_TWO_FILES:
            if getattr(self, option) is not None:
                raise DataError(f"{option}= needs the repairs on their own; pass --repair-file")
        table = self.table(self.time, self.repair, self.failed, by)
        life, repair, failed = self._names(table, by)
        lives, repairs = (
            table.numbers(name, optional=not paired, unit=self.unit) for name in (life, repair)
        )
        units = lives.unit or table.unit(life), repairs.unit or table.unit(repair)
        if all(units) and units[0] != units[1]:
            raise DataError(f"lives are in {units[0]} and repairs in {units[1]}; convert to one")
        status = None
        if failed is not None:
            status = table.status(failed, self.failure_values)
            status = replace(status, bad=status.bad & ~np.isnan(lives.values))
        labels = None if by is None else table.text(by)
        rows = table.rows(life=lives, repair=repairs, failed=status, by=labels)
        for role, name in ("life", life), ("repair", repair):
            if gaps := int(np.isnan(rows[role]).sum()):
                table.notes.append(f"passed over {counted(gaps, 'gap')} in column {quoted(name)}")
        if paired:
            # A bad time takes its partner with it.
            rows = rows.without_negative("life", life).without_negative("repair", repair)

        def sample(part: Rows, role: str, name: str, group: str) -> Lifetimes:
            part = part.take(np.flatnonzero(~np.isnan(part[role]))).without_negative(role, name)
            if len(part) == 0:
                where = "" if by is None else f" for {quoted(group)}"
                raise DataError(f"column {quoted(name)} has no times{where}; give at least one")
            flags = part.get("failed") if role == "life" else None
            return Lifetimes(part[role], flags, unit=self.unit or units[0] or units[1])

        return {
            name: (sample(part, "life", life, name), sample(part, "repair", repair, name))
            for name, part in split(rows, by).items()
        }

    def _names(self, table: Table, by: str | None) -> tuple[str, str, str | None]:
        if len(table.names) < 2:
            raise DataError(
                "the file has one column, and needs two: lives and repair times; or give the "
                "repairs with --repair-file"
            )
        repair = column_or_guess(table, "repair", self.repair, _REPAIR, self.time, self.failed, by)
        life = column_or_guess(table, "life", self.time, _LIFE, repair, self.failed, by)
        if table.find(life) == table.find(repair):
            raise DataError(f"column {quoted(life)} is both the life and the repair; name another")
        status = self.failed, self.failure_values, self.all_failed
        return life, repair, status_column(table, *status, life, repair, by)
