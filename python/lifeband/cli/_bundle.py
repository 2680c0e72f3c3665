"""`lifeband bundle`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import typer

from lifeband._base._groups import for_each
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Lifetimes
from lifeband.systems._bundles._strength import BundleStrength, bundle_strength

from . import _text
from ._assemblies import Draws, column_or_guess, estimate_columns, own_limits, split, status_column
from ._by import combined
from ._input import FailureValues, InputFile, column
from ._options import Level
from ._output import Answer

_STRENGTH = "strength strengths load loads stress force tension breaking"


@dataclass(frozen=True, kw_only=True)
class StrengthsFile(InputFile):
    """A file with a row for each filament."""

    strength: Annotated[
        str | None,
        typer.Option(
            "--strength", "--time", metavar="COLUMN", help="Breaking loads. Guessed if not given."
        ),
    ] = None
    count: Annotated[str | None, column("How many filaments each row stands for.")] = None
    failed: Annotated[str | None, column("Whether each filament broke, as all must have.")] = None
    failure_values: FailureValues = None
    all_failed: Annotated[
        bool, typer.Option("--all-failed", help="There is no status: every filament broke.")
    ] = False
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="Of load, for labels.")] = None

    def groups(self, by: str | None) -> dict[str, Lifetimes]:
        table = self.table(self.strength, self.count, self.failed, by)
        # Only now: opening the file has made sure of Polars, or said how to get it.
        from lifeband.io._guess import guess_extra

        taken = self.count, self.failed, by
        strength = column_or_guess(table, "strength", self.strength, _STRENGTH, *taken)
        guessing = self.strength is None
        count = self.count or guess_extra(table, "count", (strength, *taken), use=guessing)
        values = self.failure_values
        status = status_column(table, self.failed, values, self.all_failed, strength, count, by)
        rows = table.rows(
            time=table.numbers(strength),
            failed=None if status is None else table.status(status, values),
            count=None if count is None else table.numbers(count),
            by=None if by is None else table.text(by),
        )
        groups = {
            name: Lifetimes(
                part["time"],
                part.get("failed"),
                count=part.get("count"),
                invalid="drop" if self.invalid == "drop" else "raise",
                unit=self.unit,
                _source=part.source(time=strength, count=count),
            )
            for name, part in split(rows, by).items()
        }
        table.notes.append(f"read {counted(sum(g.n_units for g in groups.values()), 'filament')}")
        return groups


def bundle(
    source: StrengthsFile,
    level: Level,
    draws: Draws,
    by: Annotated[str | None, column("One bundle for each value of this column.")] = None,
    model: Annotated[
        str | None, typer.Option(metavar="exponential|weibull", help="Assume this law.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="Of the limits: wald, jackknife, bca and others.")
    ] = "bias-corrected",
) -> Answer:
    """The strength of a bundle of filaments that share a load, from each filament's."""

    def answer(data: Lifetimes) -> Answer:
        options = {"model": model, "method": method, **level.keywords, **draws.keywords}
        return _answer(bundle_strength(data, **options), level)

    return combined(by, for_each(source.groups(by), answer), {})


def _answer(found: BundleStrength, level: Level) -> Answer:
    unit, units = found.data.unit, found.data.n_units
    rows = {"distribution-free": found.distribution_free, "exponential model": found.exponential}
    if found.weibull is not None:
        rows["Weibull model"] = found.weibull
    figures = {
        "total": found.total,
        "critical_load": found.critical_load,
        "bias_corrected": found.bias_corrected,
    }
    labels = "total load carried", "load on each intact filament", "per filament, bias-corrected"
    shown = {
        label: value
        for label, value in zip(labels, figures.values(), strict=True)
        if value is not None
    }
    assumed = f", under the {found.model} model" if found.model else ""
    return Answer(
        blocks=[
            _text.paragraph(f"A bundle of {counted(units, 'filament')}{assumed}"),
            _text.table(
                {
                    "at its strongest": list(shown),
                    _text.with_unit("load", unit): _text.numbers(shown.values(), 6),
                },
                labels=1,
            ),
            _text.estimates(rows, _text.with_unit("strength per filament", unit)),
        ],
        remarks=[
            _text.paragraph(
                f"{own_limits(level)} They are for a very large bundle, which carries less per "
                "filament than a small one; the bias-corrected value estimates that. A model's "
                "row holds only if strengths follow its law."
            ),
            _text.paragraph(f"Limits: {found.distribution_free.method}."),
        ],
        record=found._summary(),
        columns={
            **estimate_columns({"per_filament": found.per_filament}),
            **{name: ["" if value is None else value] for name, value in figures.items()},
        },
        draw=found.plot,
    )
