"""Files that may hold lifetimes, inspections, a warranty chart or a repair log."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar

from lifeband import datasets, read_intervals, read_repairs, read_warranty
from lifeband._base._errors import DataError
from lifeband._base._options import choice
from lifeband.io._questions import OtherKindError

from ._input import InputFile, LifetimesFile, _option, column

_READERS: dict[str, Callable[..., Any]] = {
    "intervals": read_intervals,
    "warranty": read_warranty,
    "repairs": read_repairs,
}

System = Annotated[str | None, column("The machine of each repair. Guessed if not given.")]
Cost = Annotated[str | None, column("The cost, or downtime, of each repair.")]
Times = Annotated[
    str | None, _option("ages|between", "Whether times count from new, or from the last repair.")
]


@dataclass(frozen=True, kw_only=True)
class InspectedFile(LifetimesFile):
    """A file of lifetimes, of inspections or of warranty returns."""

    kinds: ClassVar[tuple[str, ...]] = ("lifetimes", "intervals", "warranty")

    kind: Annotated[
        str | None, _option("|".join(kinds), "What the file holds. Recognised if not given.")
    ] = None
    lower: Annotated[str | None, column("Inspections: when last seen working.")] = None
    upper: Annotated[str | None, column("Inspections: when found failed; empty if not.")] = None
    cohort: Annotated[str | None, column("Warranty: the period of sale.")] = None
    shipped: Annotated[str | None, column("Warranty: the number of units sold.")] = None
    period: Annotated[str | None, column("Long warranty chart: the period of return.")] = None
    returns: Annotated[str | None, column("Long warranty chart: the number that failed.")] = None
    removed: Annotated[str | None, column("Long warranty chart: those retired unfailed.")] = None
    layout: Annotated[str | None, _option("calendar|age", "Warranty: how returns are dated.")] = (
        None
    )
    timing: Annotated[
        str, _option("within|end", "Warranty: when in its period a return failed.")
    ] = "within"
    first_period: Annotated[
        str | None, _option("sale|next", "Warranty: the first period of service.")
    ] = None
    cells: Annotated[
        str | None, _option("per-period|cumulative", "Warranty: what a cell counts.")
    ] = None
    zeros: Annotated[
        str | None, _option("real|padding", "Warranty: the zeros after the last return.")
    ] = None

    def any_groups(self, by: str | None, **more: Any) -> dict[str, Any]:
        """As `groups`, of whichever kind the file is. `more` is for the readers that take it."""
        usual = {*LifetimesFile.__dataclass_fields__, "last_seen"}
        own = [f.name for f in fields(self) if f.name not in usual]
        asked = self._given.intersection(own) - {"kind"}
        kind = self.kind and choice(self.kind, self.kinds, "kind")
        kind = kind or next((k for k in self.kinds[1:] if asked & _takes(k)), None)
        if self.example is not None and self._given != {"example"}:
            raise DataError("--example takes no file, and no options for columns or reading")
        if kind == "lifetimes" and asked:
            raise DataError(f"{min(asked)}= does not apply to lifetimes; leave it out")
        if kind in _READERS:
            return self._read_as(kind, by, more)
        try:
            return self.groups(by, *own, **more)
        except OtherKindError as refusal:
            if kind or refusal.kind not in self.kinds:
                raise
            kind = refusal.kind
        if self.example is not None:
            if by is not None:
                raise DataError(f"the example {self.example} has no groups; leave out by=")
            return {"": datasets.load(self.example)}
        if kind == "repairs":
            self.notes.append(
                'the rows look like a repair log; if each is a unit of its own, pass time="NAME"'
            )
        try:
            return self._read_as(kind, by, more)
        except DataError as error:
            # With its columns named, the file might no longer be recognised.
            keep = f' (with kind="{kind}")' * any(f"{n}=" in str(error) for n in ("time", "entry"))
            raise DataError(f"{error}{keep}") from None

    @property
    def _given(self) -> set[str]:
        return {f.name for f in fields(self) if getattr(self, f.name) != f.default}

    def _read_as(self, kind: str, by: str | None, more: dict[str, Any]) -> dict[str, Any]:
        others = {field.name for field in fields(self)} - _takes(kind)
        if unfit := others & self._given - {"kind"}:
            raise DataError(
                f'{min(unfit)}= does not apply to a file of kind="{kind}"; leave it out'
            )
        more = {name: value for name, value in more.items() if name in _takes(kind)}
        return self.read_groups(_READERS[kind], by, *others, **more)


@dataclass(frozen=True, kw_only=True)
class AnyFile(InspectedFile):
    """One of those, or a repair log."""

    kinds: ClassVar[tuple[str, ...]] = (*InspectedFile.kinds, "repairs")

    kind: Annotated[
        str | None, _option("|".join(kinds), "What the file holds. Recognised if not given.")
    ] = None
    last_seen: Annotated[str | None, column("The date on which each unit reached its age.")] = None
    system: System = None
    cost: Cost = None
    times: Times = None
    duration: Annotated[
        str | None, _option("AGE|last", "Repair log: the end for machines with no row for it.")
    ] = None


def _takes(kind: str) -> set[str]:
    """The options that apply to a kind of file."""
    return {*inspect.signature(_READERS[kind]).parameters, *InputFile.__dataclass_fields__}
