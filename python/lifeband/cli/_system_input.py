"""What `lifeband system` reads: a structure, and a file of components or of failure modes."""

from __future__ import annotations

import io
import os
from dataclasses import dataclass
from typing import Annotated

import typer

from lifeband import Structure, SystemRecords, read_system_records, system_reliability
from lifeband._base._errors import DataError
from lifeband.systems._components._fit import refuse_both, with_users_values
from lifeband.systems._components._reliability import SystemReliability
from lifeband.systems._structures._psa_model import read_file
from lifeband.systems._structures._structure import NODE_LIMIT

from ._input import UnitsFile, _is_piped_in, column
from ._system_stated import stated_values

_FILE_ENDINGS = (".xml", ".txt", ".opsa")


@dataclass(frozen=True, kw_only=True)
class SystemFile(UnitsFile):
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
        structure = None if self.structure is None else self._read_structure(self.structure)
        but = "structure", "stated", "ties", "top", "node_limit"
        records = self.read(read_system_records, *but, structure=structure)
        if structure is None:
            assert isinstance(records, SystemRecords)
            structure = Structure.from_path_sets([records.components])
        return system_reliability(structure, records, ties=self.ties)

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
