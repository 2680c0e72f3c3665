"""`lifeband modes`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._display import rate_scale
from lifeband._base._errors import DataError
from lifeband._base._groups import for_each, largest
from lifeband.io._questions import tally
from lifeband.plotting._panels import draw_panels
from lifeband.reporting import _modes as analysis
from lifeband.results._section import Finding
from lifeband.survival._estimators import KaplanMeier
from lifeband.survival._gray import GrayTest
from lifeband.survival._incidence import CompetingRisks, cumulative_incidence
from lifeband.survival._mode_shares import ModeShares

from . import _text
from ._by import combined
from ._input import LifetimesFile, column
from ._options import At, FromAge, Level, number_list
from ._output import Answer

if TYPE_CHECKING:
    from lifeband.plotting import Axes

FLAGS = {"start": "--from-age"}


def modes(
    source: LifetimesFile,
    level: Level,
    by: Annotated[str | None, column("An answer for each value, and Gray's tests.")] = None,
    at: At = None,
    from_age: FromAge = None,
) -> Answer:
    """Which failure mode causes most failures and when, and reliability without it."""
    ages, given = number_list(at, "--at"), source.groups(by, guess_mode=True)
    if not any(data.n_failures for data in given.values()):
        raise DataError("no unit failed, so there are no failure modes; try lifeband reliability")
    if all(data.mode is None for data in given.values()):
        raise DataError(
            "no column is clearly the failure modes; name it with --mode COLUMN, or try "
            "--example simulated_pumps"
        )
    groups = for_each(
        analysis.with_common_modes(given),
        lambda data: cumulative_incidence(data, from_age=from_age),
    )
    found = for_each(groups, lambda risks: _analysed(risks, level))
    rates = [e.rate_band.estimate for own in found.values() for e in own.values() if e.rate_band]
    scale = rate_scale(np.concatenate([[], *rates]), next(iter(groups.values())).data.unit)
    # Groups are told at one age, so that their findings can be compared.
    age = min(risks._reference_age for risks in groups.values()) if ages is None else ages[-1]
    answers = {name: _answer(groups[name], found[name], level, ages, age, scale) for name in found}
    samples = {name: risks.data for name, risks in groups.items()}
    whole = combined(by, answers, samples, compare=False)
    if by is None:
        return whole

    told = analysis.commonest(groups)
    tests = analysis.gray_tests(samples, told)

    def draw(ax: Axes) -> None:
        names = largest({name: data.n_units for name, data in samples.items()}, "figure")
        shown = {name: groups[name] for name in names}
        figures = {mode: analysis.mode_figure(shown, mode, by, **level.keywords) for mode in told}
        draw_panels(ax, {f"Mode: {mode}": figure.draw for mode, figure in figures.items()})

    return replace(
        whole,
        blocks=[*whole.blocks, *_comparison(by, tests, level)],
        record={"by": by, "groups": whole.record["groups"], "gray": tests},
        draw=draw if told else None,
    )


def _analysed(risks: CompetingRisks, level: Level) -> dict[str, analysis.ModeAnalysis]:
    names = largest({mode: curve.n_failures for mode, curve in risks.items()}, "answer", "modes")
    return analysis.analyse_modes(risks, names, level.confidence_level)


def _answer(
    risks: CompetingRisks,
    found: Mapping[str, analysis.ModeAnalysis],
    level: Level,
    ages: Floats | None,
    age: float,
    scale: tuple[float, str],
) -> Answer:
    """Tables are at `ages`, and findings at `age`."""
    data, table = risks.data, risks.data._risk
    shares, overall = risks.shares(confidence_level=level.confidence_level), KaplanMeier(data)
    shown = _text.round_ages(table.span, 10) if ages is None else ages
    steps = np.unique(np.r_[table.span, table.time[table.failures > 0]]) if ages is None else ages

    findings, first = shares._findings(), table.span[0]
    given = f", given survival to age {_text.number(first, 5)}" * bool(first)
    blocks = [_text.paragraph(f"Failure modes of {tally(data)}{given}")]
    blocks += _overview(shares, findings) if findings else []
    for mode in risks._commonest:
        own = analysis.mode_findings(found[mode], overall, [age], level.confidence_level)
        blocks += [_text.heading(f"Mode: {mode}"), *map(_sentences, own)]
        columns = _columns(found[mode], overall, shown, level)
        blocks.append(_mode_table(columns, level.side, data.unit, scale[0]))
        findings += own
    full = {mode: _columns(each, overall, steps, level) for mode, each in found.items()}
    keys = next(iter(full.values()))
    stacked = {key: np.concatenate([own[key] for own in full.values()]) for key in keys}
    return Answer(
        blocks=blocks,
        remarks=[
            _text.paragraph(
                "'Incidence' is the share of all units that have failed by the mode, with the "
                "other modes acting. 'Rate' is the mode's own failure rate among the units still "
                f"working, per {scale[1]}, if it has {analysis.FAILURES_FOR_A_RATE} failures or "
                "more. 'Without' is reliability with the mode removed. The "
                f"{level.percent} limits hold at any one age chosen in advance, and the rate's at "
                "all its ages at once."
            ),
            _text.paragraph(analysis.ASSUMPTION),
        ],
        record={
            "data": data._summary(),
            **level.keywords,
            "shares": shares,
            "modes": full,
            "findings": [finding._asdict() for finding in findings],
            "assumption": analysis.ASSUMPTION,
        },
        columns={"mode": np.repeat(np.array(list(full), dtype=object), len(steps)), **stacked},
        draw=lambda ax: risks._figure(**level.keywords).draw(ax),
    )


def _sentences(finding: Finding) -> str:
    return _text.paragraph(f"{finding.headline} {finding.detail}")


def _overview(shares: ModeShares, findings: list[Finding]) -> list[str]:
    counts = {
        "mode": list(shares.failures),
        "failures": _text.numbers(shares.failures.values()),
        "share": [say.percent(each.value) for each in shares.share.values()],
        "limits": [say.percent_interval(each.low, each.high) for each in shares.share.values()],
    }
    _, header, rows, _ = shares._by_age()
    by_age = dict(zip(header, zip(*rows, strict=True), strict=True))
    return [
        _text.table(counts, labels=1),
        *map(_sentences, findings),
        *[_text.table(by_age, labels=2)] * (len(rows) > 1),
    ]


def _columns(
    each: analysis.ModeAnalysis, overall: KaplanMeier, ages: Floats, level: Level
) -> dict[str, Floats]:
    curve = each.incidence
    limits = curve.interval(ages, **level.keywords)
    band = curve.band(ages, span=curve._default_span(), **level.keywords)
    without = each.without.interval(ages, **level.keywords)
    rates: Any = np.full((3, len(ages)), np.nan)
    if each.rate is not None and each.rate_band is not None:
        rate = each.rate.band(ages, span=each.rate_band.span, **level.keywords)
        rates = np.where(np.isnan(rate.low), np.nan, [rate.estimate, rate.low, rate.high])
    return {
        "time": ages,
        "incidence": limits.estimate,
        "incidence_low": limits.low,
        "incidence_high": limits.high,
        "band_low": band.low,
        "band_high": band.high,
        **dict(zip(("rate", "rate_low", "rate_high"), rates, strict=True)),
        "reliability": overall(ages),
        "without": without.estimate,
        "without_low": without.low,
        "without_high": without.high,
        "at_risk": curve.data.at_risk(ages),
    }


def _mode_table(columns: Mapping[str, Floats], side: str, unit: str | None, factor: float) -> str:
    table = {_text.with_unit("age", unit): _text.numbers(columns["time"], 5)}
    for place, (name, scale) in enumerate({"incidence": 1, "rate": factor, "without": 1}.items()):
        if name != "rate" or np.isfinite(columns[name]).any():
            # Spaces keep apart the columns that have one heading.
            ends = {" " * place + end: f"{name}_{end}" for end in _text.limit_names(side)}
            keys = {name: name} | ends
            table |= _text.aligned({heading: scale * columns[key] for heading, key in keys.items()})
    return _text.table(table | {"at risk": _text.numbers(columns["at_risk"])})


def _comparison(by: str, tests: Mapping[str, GrayTest], level: Level) -> list[str]:
    blocks = [_text.heading("Do the groups differ?")] if tests else []
    for test in tests.values():
        finding = test._finding(level.confidence_level, by, len(tests))
        blocks.append(_text.paragraph(f"{finding.headline} {finding.detail} {finding.basis}"))
    if tests:
        blocks.append(
            _text.paragraph(
                "The tests share the allowed error. A group can have less of a mode merely because "
                "other modes take its units first."
            )
        )
    return blocks
