"""From a table of components or of failure modes to what `system_reliability` takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifeband._base._arrays import Indices
from lifeband._base._errors import DataError
from lifeband._base._wording import counted, listed, quoted
from lifeband.data._checks import Source
from lifeband.data._lifetimes import Lifetimes
from lifeband.systems._components._fit import checked_systems
from lifeband.systems._structures._records import SystemRecords, from_modes
from lifeband.systems._structures._structure import Structure

from ._cells import Column
from ._guess import Survey
from ._lifetimes import lifetimes, one_row_a_unit, read_rows, whole_counts
from ._options import LifetimeColumns
from ._table import Rows
from ._words import MODE, plain

_NAMES = {
    "system": ("system", "system id", "system no", "machine", "serial", "serial number", "asset"),
    "component": ("component", "component name", "component id", "part", "part name"),
}


def separate_tests(
    survey: Survey, columns: LifetimeColumns, component: str | None
) -> dict[str, Lifetimes]:
    """The lifetimes of each component."""
    return lifetimes(survey, replace(columns, by=component or _label(survey, "component")))


def system_records(
    survey: Survey,
    columns: LifetimeColumns,
    structure: Structure | None,
    system: str | None,
    component: str | None,
    system_failed: str | None,
) -> SystemRecords:
    """Whole systems. With the `structure`, a record that contradicts it is refused by its line."""
    table = survey.table
    more: dict[str, Column | None] = {}
    if columns.mode is None:
        more["component"] = table.text(component or _label(survey, "component"))
        more["system"] = table.text(system or _label(survey, "system"))
    if system_failed is not None:
        more["system_failed"] = table.status(system_failed)
    time = columns.time or survey.choose("time", survey.candidates())
    columns = survey.complete(replace(columns, time=time), "every row")
    rows, unit = read_rows(survey, columns, table, **more)
    rows = rows.without_negative("time", time)
    if "failed" not in rows.arrays:
        if not columns.all_failed:
            raise DataError(
                'no column of status was found; pass failed="NAME" if there is one, or '
                "all_failed=True if every row is a failure"
            )
        rows = rows.having(failed=np.full(len(rows), True))
    if not len(rows):
        raise DataError(f"column {quoted(time)} is negative in every row; is it the right one?")
    labels = rows["mode"][rows["failed"]] if columns.mode else rows["component"]
    known = None if structure is None else structure._to_record(labels)
    read = _from_components if columns.mode is None else _from_modes
    records, source = read(rows, known, unit)
    if structure is not None:
        checked_systems(structure, records, source)
    survey.close(counted(records.n_systems, "system"))
    return records


def _label(survey: Survey, role: str) -> str:
    other = {"separate_tests=True": "each component was tested by itself"}
    if role == "component":
        modes = [c.ref for c in survey.free if c.suggests(MODE)] or ["NAME"]
        other = {f"mode={modes[0]!r}": "a row is a series system and that is its failure mode"}
    return survey.label(role, [c for c in survey.free if plain(c.name) in _NAMES[role]], other)


def _from_modes(
    rows: Rows, known: Sequence[str] | None, unit: str | None
) -> tuple[SystemRecords, Source]:
    if "count" in rows.arrays:
        width = len(known or set(rows["mode"][rows["failed"]])) or 1
        rows = one_row_a_unit(rows, whole_counts(rows), width)
    systems = Lifetimes(rows["time"], rows["failed"], unit=unit)
    return from_modes(systems, rows["mode"], True, known, rows.source()), rows.source()


def _from_components(
    rows: Rows, known: Sequence[str] | None, unit: str | None
) -> tuple[SystemRecords, Source]:
    if known is not None and (odd := ~np.isin(rows["component"], known)).any():
        row = int(odd.argmax())
        raise DataError(
            f"{rows.where(row)} has the component {quoted(rows['component'][row])}, which the "
            f"structure lacks; it has {listed(map(quoted, known))}"
        )
    components = list(known or dict.fromkeys(rows["component"]))
    cells = _cells(rows, components)
    for role, remedy in ("system_failed", "status"), ("count", "count"):
        if (
            role in rows.arrays
            and (mixed := (rows[role][cells] != rows[role][cells[0]]).any(0)).any()
        ):
            what = (
                "is marked both as failed and as running" if role != "count" else "has two counts"
            )
            raise DataError(
                f"{_system_at(rows, cells[:, mixed.argmax()].min())} {what}; give all its rows the "
                f"same {remedy}"
            )
    if "count" in rows.arrays:
        systems = rows.take(cells[0]).having(number=np.arange(cells.shape[1]))
        cells = cells[:, one_row_a_unit(systems, whole_counts(systems), len(components))["number"]]
    records = SystemRecords(
        dict(zip(components, rows["time"][cells], strict=True)),
        dict(zip(components, rows["failed"][cells], strict=True)),
        system_failed=rows["system_failed"][cells[0]] if "system_failed" in rows.arrays else None,
        unit=unit,
    )
    return records, Source(locate=lambda system: _system_at(rows, cells[:, system].min()))


def _system_at(rows: Rows, row: int) -> str:
    first = int((rows["system"] == rows["system"][row]).argmax())
    return f"system {quoted(rows['system'][row])} (from {rows.where(first)})"


def _cells(rows: Rows, components: list[str]) -> Indices:
    """The file's row for each component and system."""
    known = {name: index for index, name in enumerate(components)}
    part = np.array([known[name] for name in rows["component"]])
    numbers: dict[str, int] = {}
    system = np.array([numbers.setdefault(name, len(numbers)) for name in rows["system"]])
    order = np.lexsort((part, system))
    keys = (system * len(components) + part)[order]
    if (repeats := np.flatnonzero(np.diff(keys) == 0)).size:
        row = int(order[repeats[0] + 1])
        raise DataError(
            f"{rows.where(row)} is a second row for {quoted(rows['component'][row])} in "
            f"{_system_at(rows, row)}; give one row each, as repairs are not modelled"
        )
    if len(keys) < len(numbers) * len(components):
        index, lacking = divmod(int(np.sum(keys == np.arange(len(keys)))), len(components))
        raise DataError(
            f"{_system_at(rows, int((system == index).argmax()))} has no row for "
            f"{quoted(components[lacking])}; give a working component a row with the system's last "
            "age, or pass separate_tests=True if each was tested by itself"
        )
    return order.reshape(len(numbers), -1).T
