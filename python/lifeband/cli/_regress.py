"""`lifeband regress`."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

import typer

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError
from lifeband._base._phrases import capital
from lifeband._base._wording import listed, quoted
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._warranty import PERIODS_AGO
from lifeband.distributions._likelihood import MODIFIED
from lifeband.inference._confidence import Confidence
from lifeband.io._questions import tally
from lifeband.io._write import check_target, write_whole
from lifeband.regression._accelerated import accelerated_life
from lifeband.regression._cox import cox
from lifeband.regression._cox_findings import columns as coefficient_columns
from lifeband.regression._terms import KINDS, Design
from lifeband.reporting._write import check_page
from lifeband.results._section import Section, Settings, Table

from . import _text
from ._curve_table import CurveTable
from ._input import _option, column
from ._kinds import InspectedFile
from ._messages import in_flags
from ._options import At, BLives, Level, b_life_percents, number_list
from ._output import Answer, Output
from ._report import Page

# A numeric term with no more values than this, all whole and in a run, may well be a code.
_FEW_CODES = 10


@dataclass(frozen=True, kw_only=True)
class OutputWithReport(Output):
    """The usual ways out, and a page beside them."""

    report: Annotated[Path | None, _option("FILE", "Also write a report: an .html page.")] = None

    def check(self, inputs: Sequence[str | None]) -> None:
        super().check(inputs)
        if self.report is not None:
            check_page(self.report)
            check_target(self.report, inputs)
            if self.output is not None and self.output.resolve() == self.report.resolve():
                raise DataError("--output and --report name the same file; give each its own")

    def deliver(self, answer: Answer, warnings: Sequence[str]) -> str:
        assert isinstance(answer, Page)
        if self.report is not None:
            write_whole(self.report, answer.render(warnings))
        return super().deliver(answer, warnings)


@dataclass(frozen=True, kw_only=True)
class Regression(Page):
    options: ClassVar[type[Output]] = OutputWithReport


def regress(
    source: InspectedFile,
    level: Level,
    terms: Annotated[
        list[str] | None,
        _option("COLUMN[:KIND],...", f"What may drive life. A kind is {', '.join(KINDS)}."),
    ] = None,
    strata: Annotated[
        list[str] | None, column("Each value has a baseline hazard of its own. May be repeated.")
    ] = None,
    ties: Annotated[str, _option("efron|breslow", "The rule for failures at one age.")] = "efron",
    distribution: Annotated[
        str | None,
        _option("NAME", "For accelerated life, or cox. Weibull for stresses and inspections."),
    ] = None,
    method: Annotated[
        str | None, _option("NAME", "Of the coefficients' limits: likelihood-ratio, wald.")
    ] = None,
    given: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE,...", help="Life under these conditions. May be repeated."
        ),
    ] = None,
    at: At = None,
    b_life: BLives = None,
) -> Regression:
    """What drives life: the effect of each covariate, by Cox regression or accelerated life."""
    kinds, conditions = _terms(terms), [_conditions(each) for each in given or ()]
    ages, percents = number_list(at, "--at"), b_life_percents(b_life)
    if not conditions and (at or b_life):
        raise DataError("--at and --b-life need conditions, as in --given site=north,load=80")
    names = list(dict.fromkeys([*kinds, *(strata or ())]))
    data = source.any_groups(None, covariates=names)[""]
    if list(data.covariates) == [PERIODS_AGO] != names:
        raise DataError(
            "a warranty chart has no covariates; to compare its groups, use `lifeband fit` or "
            "`lifeband reliability` with --by COLUMN"
        )

    stressed = {"arrhenius", "power"} & set(kinds.values()) or not isinstance(data, Lifetimes)
    of_cox = bool(strata) or ties != "efron"
    fit: Any
    if distribution == "cox" or (distribution is None and (of_cox or not stressed)):
        fit = cox(data, kinds, strata=strata, ties=ties)
        found = fit._all(Confidence.of(level.confidence_level, level.side), method)
        account, columns = fit._account(found), coefficient_columns(found)
        record = {"model": "cox", **fit._summary(), "proportional_hazards": fit._test}
        opening = f"Cox regression of {tally(data)}"
        opening += f", in strata by {listed(fit.strata)}" * bool(strata)
    elif of_cox:
        raise DataError("--strata and --ties are Cox's; leave them out, or pass --distribution cox")
    else:
        name, method = distribution or "weibull", method or MODIFIED
        fit = accelerated_life(data, kinds, distribution=name, method=method, **level.keywords)
        use = _typed(conditions[0], fit._design) if conditions else None
        found, account, columns = fit.coefficients, fit._account(use), fit._columns()
        record = {"model": "accelerated-life", **fit._summary()}
        opening = f"Accelerated life ({fit._fit.distribution.title}) of {tally(data)}"

    source.notes.extend(_hints(fit._design, kinds, data))
    curves = [fit.given(_typed(each, fit._design)) for each in conditions]
    lives = [_life(curve, ages, percents, level) for curve in curves]

    def render(warnings: Sequence[str]) -> bytes:
        from lifeband.reporting._page import render

        settings = Settings.of(level.confidence_level, ages)
        sections = [account, *(curve._describe(settings) for curve in curves)]
        origin = f"{source.name}, {tally(data)}"
        notes = [in_flags(note, vars(source), {}) for note in source.notes]
        return render(
            sections, title="What drives life", source=origin, notes=notes, warnings=warnings
        )

    return Regression(
        blocks=[_text.paragraph(opening), *_blocks(account), *(b for own, _ in lives for b in own)],
        remarks=[_text.paragraph(about.text) for about in account.methods[-1:]],
        record={
            **record,
            **level.keywords,
            "coefficients": found,
            "findings": [finding._asdict() for finding in account.findings],
            "given": [own for _, own in lives],
        },
        columns=columns,
        draw=account.figures[0].draw,
        render=render,
    )


def _terms(given: list[str] | None) -> dict[str, str | None]:
    terms: dict[str, str | None] = {}
    for item in filter(None, map(str.strip, ",".join(given or ()).split(","))):
        name, _, kind = item.rpartition(":")
        terms |= {name: kind} if name and kind in KINDS else {item: None}
    if not terms:
        raise DataError(
            "name the columns that may drive life, as in --terms maker,load,cage:categorical, or "
            "try --example glass_capacitors --terms celsius,volts"
        )
    return terms


def _conditions(given: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in given.split(",")]
    conditions = {name.strip(): value.strip() for name, _, value in pairs}
    if not all(conditions.values()) or len(conditions) < len(pairs):
        raise DataError(
            f"--given cannot take {quoted(given)}; give each term one value, as in --given "
            "site=north,load=80"
        )
    return conditions


def _typed(conditions: Mapping[str, str], design: Design) -> dict[str, Any]:
    """Text that is no number is left for the model to refuse."""
    typed: dict[str, Any] = dict(conditions)
    for term in design.terms:
        if not term.levels and term.name in typed:
            with contextlib.suppress(ValueError):
                typed[term.name] = float(typed[term.name])
    return typed


def _hints(design: Design, kinds: Mapping[str, str | None], data: Any) -> list[str]:
    return [
        f"{quoted(term.name)} was taken as a quantity, with one effect for each step from "
        f"{term.span[0]:g} to {term.span[1]:g}; to compare its values as groups, write "
        f"{term.name}:categorical"
        for term in design.terms
        if kinds[term.name] is None
        and 1 < term.span[1] - term.span[0] < _FEW_CODES
        and not (data.covariates[term.name] % 1).any()
    ]


def _blocks(account: Section) -> list[str]:
    return [
        *(_table(table) for table in [account.overview] if table),
        *(_text.paragraph(f"{each.headline} {each.detail}") for each in account.findings),
        *map(_table, account.tables),
    ]


def _table(table: Table) -> str:
    columns = dict(zip(table.header, zip(*table.rows, strict=True), strict=True))
    parts = (
        _text.paragraph(table.caption),
        _text.table(columns, labels=1),
        _text.paragraph(table.note),
    )
    return "\n".join(filter(None, parts))


def _life(
    curve: Any, ages: Floats | None, percents: Floats, level: Level
) -> tuple[list[str], dict[str, Any]]:
    """The text and the record of the life curve under one set of conditions."""
    lives = {f"B{each:g}": curve.quantile(each / 100, **level.keywords) for each in percents}
    shown = CurveTable(curve, curve.band(**level.keywords), None, ages)
    blocks = [
        _text.heading(curve._title),
        _text.estimates(lives, _text.with_unit("life", curve.unit)),
        _text.table(shown.age_column | _text.aligned(shown.shown_columns)),
        *(_text.paragraph(f"{capital(caution)}.") for caution in curve._cautions),
    ]
    return blocks, {**shown.record, "b_lives": lives}
