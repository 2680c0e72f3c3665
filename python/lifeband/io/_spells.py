"""From a table of up and down spells to the lives and repair times that `availability` takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifeband._base._errors import DataError
from lifeband._base._wording import counted, quoted
from lifeband.data._lifetimes import Lifetimes

from ._guess import Survey
from ._lifetimes import as_lifetimes, status
from ._options import LifetimeColumns
from ._table import Rows
from ._words import REPAIR

_LIFE = frozenset(
    {"life", "lives", "lifetime", "ttf", "tbf", "up", "uptime", "run", "running", "operating"}
)

Spells = tuple[Lifetimes, Lifetimes]


def repairs_alone(survey: Survey, columns: LifetimeColumns) -> Lifetimes:
    """The repair times of a file that has no lives."""
    table = survey.table
    name = columns.time or survey.choose("repair", survey.candidates(REPAIR))
    columns = survey.complete(replace(columns, time=name))
    times = table.numbers(name, unit=columns.unit)
    rows = table.rows(time=times, count=table.numbers(columns.count) if columns.count else None)
    repairs = as_lifetimes(rows, columns, times.unit or table.unit(name))
    survey.close(counted(repairs.n_units, "repair"))
    return repairs


def spells(
    survey: Survey, columns: LifetimeColumns, repair: str | None, paired: bool
) -> dict[str, Spells]:
    """The spells of each group. Unless `paired`, a row may hold only a life or only a repair."""
    table = survey.table
    if len(table.names) < 2:
        raise DataError(
            "the file has one column, and needs two: lives and repair times; or read the repairs "
            "from a file of their own, with repair_file= on the command line"
        )
    repair = repair or survey.choose("repair", survey.candidates(REPAIR))
    life = columns.time or survey.choose("life", survey.candidates(_LIFE))
    survey.distinct(life, repair)
    columns = survey.complete(replace(columns, time=life))
    has_status = bool(columns.failed or columns.all_failed)
    lives, marked = table.ages(life, has_status=has_status, optional=not paired, unit=columns.unit)
    repairs = table.numbers(repair, optional=not paired, unit=columns.unit)
    units = lives.unit or table.unit(life), repairs.unit or table.unit(repair)
    if all(units) and units[0] != units[1]:
        raise DataError(f"lives are in {units[0]} and repairs in {units[1]}; convert to one")
    if (failed := status(table, columns, marked, spared=np.isnan(lives.values))) is not None:
        failed = replace(failed, bad=failed.bad & ~np.isnan(lives.values))
    rows = table.rows(
        life=lives,
        repair=repairs,
        failed=failed,
        count=None if columns.count is None else table.numbers(columns.count),
        by=None if columns.by is None else table.text(columns.by),
    )
    for role, name in ("life", life), ("repair", repair):
        if gaps := int(np.isnan(rows[role]).sum()):
            table.notes.append(f"passed over {counted(gaps, 'gap')} in column {quoted(name)}")
    if paired:
        # A bad time takes its partner with it.
        rows = rows.without_negative("life", life).without_negative("repair", repair)

    def sample(part: Rows, role: str, name: str, group: str) -> Lifetimes:
        part = part.take(np.flatnonzero(~np.isnan(part[role])))
        if len(part) == 0:
            where = f" for {quoted(group)}" if group else ""
            raise DataError(f"column {quoted(name)} has no times{where}; give at least one")
        if role == "repair":
            part = part.having(failed=np.full(len(part), True))
        unit = columns.unit or units[0] or units[1]
        return as_lifetimes(part.having(time=part[role]), replace(columns, time=name), unit)

    groups = {
        name: (sample(part, "life", life, name), sample(part, "repair", repair, name))
        for name, part in rows.split("by").items()
    }
    survey.close(counted(len(rows), "row"))
    return groups
