"""What `lifeband system` reads: a structure, and a file of components or of failure modes."""

from __future__ import annotations

import io
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from lifeband import Structure, SystemRecords, system_reliability
from lifeband._base._errors import DataError, warn
from lifeband._base._wording import listed, quoted
from lifeband.data._checks import Source
from lifeband.data._lifetimes import Lifetimes
from lifeband.io._options import LifetimeColumns
from lifeband.io._words import COUNT, ENTRY, MISSING, plain
from lifeband.systems._components._fit import fit_records, refuse_both, with_users_values
from lifeband.systems._components._reliability import SystemReliability
from lifeband.systems._structures._psa_model import read_file
from lifeband.systems._structures._records import from_modes
from lifeband.systems._structures._structure import NODE_LIMIT

from ._input import FailureValues, InputFile, _is_piped_in, column
from ._system_stated import stated_values

if TYPE_CHECKING:
    from lifeband.io._table import Rows, Table

_NAMES = {
    "system": ("system", "system id", "system no", "machine", "serial", "serial number", "asset"),
    "component": ("component", "component name", "component id", "part", "part name"),
}
_FILE_ENDINGS = (".xml", ".txt", ".opsa")


@dataclass(frozen=True, kw_only=True)
class SystemFile(InputFile):
    """A file with a row for each component of each system or, with a mode, for each system."""

    structure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EXPRESSION|FILE",
            help="What must work, such as 'a & (b | c)' or '2of(a, b, c)'; or a file that holds "
            "that, or an Open-PSA fault tree. Repeat it for each file of a model.",
        ),
    ] = None
    stated: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="For a component with no life data: its probability of failure, "
            "exponential(rate=R) or weibull(shape=B, scale=A). May be repeated.",
        ),
    ] = None
    mode: Annotated[str | None, column("Failure modes, for series systems with one row each.")] = (
        None
    )
    system: Annotated[str | None, column("Which system a row is of. Guessed if not given.")] = None
    component: Annotated[str | None, column("Component names. Guessed if not given.")] = None
    time: Annotated[str | None, column("Ages at failure, or when last seen working.")] = None
    failed: Annotated[str | None, column("Status: 1/0, true/false, yes/no, F/S...")] = None
    failure_values: FailureValues = None
    all_failed: Annotated[
        bool, typer.Option("--all-failed", help="There is no status: every row is a failure.")
    ] = False
    system_failed: Annotated[
        str | None, column("The status of the row's system, to check the records by.")
    ] = None
    separate_tests: Annotated[
        bool, typer.Option("--separate-tests", help="Each component was tested by itself.")
    ] = False
    ties: Annotated[
        str | None,
        typer.Option(
            metavar="simultaneous|rounded",
            help="Whether tied components fail in the same cycle or inspection, or ages were "
            "rounded after the system stopped. By default, as the records show.",
        ),
    ] = None
    count: Annotated[str | None, column("How many units each row of a test stands for.")] = None
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="Of time, for labels.")] = None
    top: Annotated[
        str | None, typer.Option(metavar="GATE", help="The top gate of a fault tree.")
    ] = None
    node_limit: Annotated[
        int, typer.Option(metavar="N", help="The most nodes for the decision diagram.")
    ] = NODE_LIMIT

    @property
    def paths(self) -> list[str | None]:
        return [self.file, *(self.structure or ())]

    def fit(self) -> SystemReliability:
        stated = stated_values(self.stated)
        if stated and self.structure is None:
            raise DataError("--stated needs a --structure that holds those components")
        if self.structure and self.file is None and not _is_piped_in():
            structure = self._read_structure(self.structure)
            if not (structure._stated or structure._unread):
                raise DataError("no file was given; give one, or values with --stated")
            return system_reliability(structure)
        fit = self._fit_file()
        refuse_both(stated, fit.components)
        return fit

    def _fit_file(self) -> SystemReliability:
        if self.structure is None and self.mode is None:
            raise DataError(
                "say what must work, as in --structure 'a & (b | c)', or for series systems name "
                "the column of failure modes with --mode"
            )
        if self.mode and (self.system or self.component or self.separate_tests):
            raise DataError("--mode takes one row a system, with no --system or --component")
        if self.separate_tests and (self.system or self.system_failed):
            raise DataError("--separate-tests has no systems; leave out the options that name them")
        if self.count and not self.separate_tests:
            raise DataError("--count is for --separate-tests; give each system its own rows")
        structure = None if self.structure is None else self._read_structure(self.structure)
        table = self.table(self.mode, self.system, self.component, self.time, self.failed)
        if self.mode is not None:
            return self._fit_modes(table, structure, self.mode)
        assert structure is not None
        component = self._label_column(table, "component")
        if not self.separate_tests:
            return self._fit_systems(table, structure, component)
        from lifeband.io._lifetimes import lifetimes_from_table

        tests = lifetimes_from_table(table, self._columns, component, most=None)
        return system_reliability(structure, tests, ties=self.ties)

    @property
    def _columns(self) -> LifetimeColumns:
        names = "time", "failed", "failure_values", "all_failed", "count", "unit"
        return LifetimeColumns(**{name: getattr(self, name) for name in names})

    def _read_structure(self, every: list[str]) -> Structure:
        return with_users_values(self._read_logic(every), stated_values(self.stated))

    def _read_logic(self, every: list[str]) -> Structure:
        if len(every) > 1:
            return Structure.from_open_psa(every, top=self.top, node_limit=self.node_limit)
        given = every[0]
        is_file = os.path.isfile(os.path.expanduser(given))
        if is_file or (given.lower().endswith(_FILE_ENDINGS) and not set(given) & set("&|(")):
            from lifeband.io._decode import to_utf8

            content = read_file(given)
            assert isinstance(content, bytes)
            # XML declares its own encoding, and may start with a byte-order mark.
            if content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
                tree = io.BytesIO(content)
                return Structure.from_open_psa(tree, top=self.top, node_limit=self.node_limit)
            given = to_utf8(content, self.encoding, [], []).decode()
        if self.top is not None:
            raise DataError("--top is for an Open-PSA fault tree; leave it out")
        return Structure.parse(given, node_limit=self.node_limit)

    def _label_column(self, table: Table, role: str) -> str:
        if (named := getattr(self, role)) is not None:
            return table.find(named)
        found = [name for name in table.names if plain(name) in _NAMES[role]]
        if len(found) != 1:
            other = "--mode" if role == "component" else "--separate-tests"
            raise DataError(
                f"none of the columns {listed(map(quoted, table.names))} is clearly the {role}; "
                f"name it with --{role}, or see {other}"
            )
        table.notes.append(f"guessed {role}={found[0]!r}")
        return found[0]

    def _read(self, table: Table, labels: dict[str, str]) -> tuple[Rows, Lifetimes]:
        """The rows with their `labels` as text, and their checked ages and status."""
        from lifeband.io._guess import guess_numbers, guess_status

        columns = self._columns
        taken = [*labels.values(), self.system_failed, columns.failed]
        time = columns.time or guess_numbers(table, "time", taken=taken)
        failed = columns.failed
        if failed is None and not columns.all_failed:
            failed = guess_status(table, [*taken, time])
            if failed is None and (self.mode is None or columns.failure_values):
                raise DataError("no column of status was found; pass --failed, or --all-failed")
        used = {table.find(name) for name in (*taken, time, failed) if name is not None}
        for name in table.names:
            if name not in used and plain(name) in COUNT | ENTRY:
                warn(f"column {quoted(name)} was not used: each row counts once, from age 0")
        ages = table.numbers(time, unit=self.unit)
        rows = table.rows(
            time=ages,
            failed=None if failed is None else table.status(failed, columns.failure_values),
            system_failed=table.status(self.system_failed) if self.system_failed else None,
            **{role: table.text(name, optional=role == "mode") for role, name in labels.items()},
        )
        rows = rows.without_negative("time", time)
        unit = self.unit or ages.unit or table.unit(time)
        source = rows.source(time=time)
        return rows, Lifetimes(rows["time"], rows.get("failed"), unit=unit, _source=source)

    def _fit_modes(self, table: Table, structure: Structure | None, mode: str) -> SystemReliability:
        rows, systems = self._read(table, {"mode": mode})
        labels = ["" if label.casefold() in MISSING else label for label in rows["mode"]]
        has_status = rows.get("failed") is not None or self.all_failed
        if not has_status:
            table.notes.append(
                "no column of status was found, so each row with a mode is a failure"
            )
        modes = None if structure is None else structure._to_record(labels)
        records = from_modes(systems, labels, has_status, modes, rows.source())
        structure = structure or Structure.from_path_sets([records.components])
        return fit_records(structure, records, rows.source(), self.ties)

    def _fit_systems(self, table: Table, structure: Structure, component: str) -> SystemReliability:
        labels = {"system": self._label_column(table, "system"), "component": component}
        rows, data = self._read(table, labels)
        names = structure._to_record(rows["component"])
        cells, source = _cells(rows, names)
        stated = rows.get("system_failed")
        if stated is not None and (mixed := np.ptp(stated[cells].astype(int), axis=0) > 0).any():
            raise DataError(
                f"{source.places(mixed)} is marked both as failed and as running; give all its "
                "rows the same status"
            )
        records = SystemRecords(
            dict(zip(names, data.time[cells], strict=True)),
            dict(zip(names, data.failed[cells], strict=True)),
            system_failed=None if stated is None else stated[cells[0]],
            unit=data.unit,
        )
        return fit_records(structure, records, source, self.ties)


def _cells(rows: Rows, components: tuple[str, ...]) -> tuple[np.ndarray, Source]:
    """The file's row for each component and system, and how messages name a system."""
    known = {name: index for index, name in enumerate(components)}
    part = np.array([known.get(name, -1) for name in rows["component"]])
    if (part < 0).any():
        row = int(part.argmin())
        raise DataError(
            f"{rows.where(row)} has the component {quoted(rows['component'][row])}, which the "
            f"structure lacks; it has {listed(map(quoted, components))}"
        )
    numbers: dict[str, int] = {}
    system = np.array([numbers.setdefault(name, len(numbers)) for name in rows["system"]])

    def locate(index: int) -> str:
        row = int((system == index).argmax())
        return f"system {quoted(rows['system'][row])} (from {rows.where(row)})"

    order = np.lexsort((part, system))
    keys = (system * len(components) + part)[order]
    if (repeats := np.flatnonzero(np.diff(keys) == 0)).size:
        row = int(order[repeats[0] + 1])
        raise DataError(
            f"{rows.where(row)} is a second row for {quoted(rows['component'][row])} in "
            f"{locate(system[row])}; give one row each, as repairs are not modelled"
        )
    if len(keys) < len(numbers) * len(components):
        index, lacking = divmod(int(np.sum(keys == np.arange(len(keys)))), len(components))
        raise DataError(
            f"{locate(index)} has no row for {quoted(components[lacking])}; give a working "
            "component a row with the system's last age, or see --separate-tests"
        )
    return order.reshape(len(numbers), -1).T, Source(locate=locate)
