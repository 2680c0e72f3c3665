"""`lifeband bundle`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import typer

from lifeband import read_strengths
from lifeband._base._groups import for_each
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Lifetimes
from lifeband.systems._bundles._strength import BundleStrength, bundle_strength

from . import _text
from ._assemblies import Draws, estimate_columns, own_limits
from ._by import combined
from ._input import UnitsFile, column
from ._options import Level
from ._output import Answer


@dataclass(frozen=True, kw_only=True)
class StrengthsFile(UnitsFile):
    """A file with a row for each filament."""

    strength: Annotated[
        str | None,
        typer.Option(
            "--strength", "--time", metavar="COLUMN", help="Breaking loads. Guessed if not given."
        ),
    ] = None
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="Of load, for labels.")] = None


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

    groups = source.read_groups(read_strengths, by)
    return combined(by, for_each(groups, answer), groups, compare=False)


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
