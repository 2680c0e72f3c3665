"""The full analysis of one sample of lifetimes, or of several groups side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._display import number, p_value, rate_scale, round_ages
from lifeband._base._errors import DataError, warn
from lifeband._base._groups import for_each
from lifeband._base._wording import counted
from lifeband.data._grouping import notes_of
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._weibull import WeibullRate, weibull
from lifeband.rates._smoothed import failure_rate
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate
from lifeband.results._rate_curve import RateCurve
from lifeband.survival._estimators import KaplanMeier, kaplan_meier
from lifeband.survival._log_rank import LogRankTest, log_rank_test

from . import _phrases as say
from ._ageing import ENOUGH_FAILURES, Verdict, trend, weibull_check
from ._curves import at_risk_columns, band_figure, reliability_columns
from ._lives import life_finding, lives, promise
from ._methods import methods
from ._parts import Figure, Finding, Section, Settings, Table

_Made = TypeVar("_Made")


@dataclass(frozen=True)
class Analysis:
    """The parts that may be None are those that the data cannot give."""

    given: Lifetimes
    curve: KaplanMeier
    band: Band
    rate: RateCurve | None
    rate_band: Band | None
    weibull: WeibullRate | None
    lives: dict[float, Estimate]
    trend: Verdict
    fit: Verdict

    @property
    def data(self) -> Lifetimes:
        """What was analysed: the units given, from the starting age on."""
        return self.curve.data


def analyse(given: Lifetimes, settings: Settings) -> Analysis:
    level = settings.level
    curve = kaplan_meier(given, start=settings.start)
    data, band = curve.data, curve.band(confidence_level=level)
    failures = data.n_failures - data._risk.failures_at_zero
    rate = _if_possible("failure rate", lambda: failure_rate(data)) if failures > 0 else None
    rate_band = None if rate is None else rate.band(confidence_level=level)
    if rate_band is not None and rate_band.span is None:
        rate = rate_band = None
    trusted = [rate_band] if rate_band is not None and failures >= ENOUGH_FAILURES else []

    model = None
    if failures >= 2:
        model = _if_possible("Weibull fit", lambda: weibull(data, confidence_level=level))
    if model is None:
        reason = "The warnings say why." if failures >= 2 else "It needs two failures after age 0."
        fit = Verdict("none", Finding("weibull", "No Weibull was fitted.", reason, "No fit."))
    else:
        fit = weibull_check(model, [band, *trusted])
    ageing = trend(data, next(iter(trusted), None), level)
    return Analysis(given, curve, band, rate, rate_band, model, lives(curve, level), ageing, fit)


def _if_possible(name: str, make: Callable[[], _Made]) -> _Made | None:
    try:
        return make()
    except DataError as error:
        warn(f"the report has no {name}: {error}")
        return None


def sample_sections(
    groups: Mapping[str, Lifetimes], settings: Settings, by: str | None = None
) -> list[Section]:
    """For the one group named '', a section. For named groups, a comparison and one for each."""
    found = for_each(groups, partial(analyse, settings=settings))
    unit = next(filter(None, (each.data.unit for each in found.values())), None)
    spans = np.array([each.data._risk.span for each in found.values()])
    ages = round_ages((spans[:, 0].min(), spans[:, 1].max()), 10)
    rates = [each.rate_band.estimate for each in found.values() if each.rate_band is not None]
    scale = rate_scale(np.concatenate([[], *rates]), unit)

    sections = [
        Section(
            name=f"{by}: {name}" if by else name,
            findings=_findings(each, settings),
            tables=[_numbers(each, ages, scale, settings.level)],
            facts=facts(each.given),
            notes=notes_of(each.given),
            methods=_methods(each),
        )
        for name, each in found.items()
    ]
    figures = _figures(found, scale, by)
    if list(found) == [""]:
        sections[0].figures = figures
        return sections
    together = Section("All groups", overview=_overview(found, by, settings), figures=figures)
    if len(found) > 1:
        test = log_rank_test({name: each.data for name, each in found.items()})
        together.findings = [comparison(test, settings.level, by)]
        together.methods = methods("log-rank")
    return [together, *sections]


def _findings(each: Analysis, settings: Settings) -> list[Finding]:
    table = each.data._risk
    first, ages = table.span[0], settings.at
    opening, closing = [each.trend.finding], [each.fit.finding]
    if not each.data.n_failures:
        detail = "Neither the shape of the failure rate nor a Weibull can be estimated."
        opening, closing = [Finding("trend", "No unit failed.", detail, "The data.")], []
        # The oldest age that most of the units were seen to reach.
        ages = ages or (float(table.time[table.at_risk >= table.at_risk.max() / 2][-1]),)
    return [
        *opening,
        *(life_finding(p, life, each.curve, first) for p, life in each.lives.items()),
        *(promise(each.curve, age, settings.level, first) for age in ages),
        *closing,
    ]


def comparison(test: LogRankTest, level: float, by: str | None = None) -> Finding:
    basis = (
        f"The log-rank test: chi-squared {number(test.statistic, 5)} with "
        f"{test.degrees_of_freedom} df, {p_value(test.pvalue)} ({test.pvalue_method}), "
        f"judged at {1 - level:.3g}."
    )
    if test.pvalue >= 1 - level:
        detail = "That does not prove them alike, and the test can miss failure rates that cross."
        return Finding("groups", "The groups cannot be told apart.", detail, basis)
    counts = zip(test.groups, test.observed, test.expected, strict=True)
    # On the scale of square roots, so that a group too small to show anything is not the best.
    ranked = sorted(counts, key=lambda row: row[1] ** 0.5 - row[2] ** 0.5)
    worst, best = (
        f"{by or 'group'} {say.name(name)}, with {counted(seen, 'failure')} "
        f"where {number(due, 3)} are expected"
        for name, seen, due in (ranked[-1], ranked[0])
    )
    detail = f"The clearest excess is in {worst}. The clearest shortfall is in {best}. "
    detail += "The expected numbers are for groups that are all alike."
    return Finding("groups", "The groups fail at different rates.", detail, basis)


def _overview(found: Mapping[str, Analysis], by: str | None, settings: Settings) -> Table:
    unit = next(filter(None, (each.data.unit for each in found.values())), None)
    header = [by or "Group", "Units", "Failures", "Failure rate"]
    header += [say.with_unit("B10", unit), say.with_unit("Median", unit), "Weibull"]
    rows = [
        [
            name,
            number(each.data.n_units),
            number(each.data.n_failures),
            each.trend.word,
            *map(say.brief, each.lives.values()),
            each.fit.word,
        ]
        for name, each in found.items()
    ]
    note = (
        f"In brackets are {say.level(settings.level)} limits. Each limit, band and finding holds "
        "for its own group, so among many groups a few will be wrong by chance."
    )
    return Table("The groups side by side", header, rows, note)


def _figures(
    found: Mapping[str, Analysis], scale: tuple[float, str], by: str | None
) -> list[Figure]:
    model = found[""].weibull if list(found) == [""] else None
    rates = {name: each.rate_band for name, each in found.items() if each.rate_band is not None}
    curves = {name: each.band for name, each in found.items()}
    return [band_figure(bands, scale, model, by, list(found)) for bands in (rates, curves) if bands]


def _numbers(each: Analysis, ages: Floats, scale: tuple[float, str], level: float) -> Table:
    first, last = each.data._risk.span
    ages = np.unique(np.r_[first, ages[(ages > first) & (ages < last)], last])
    columns = at_risk_columns(each.data, ages)
    columns |= reliability_columns(each.curve.interval(ages, confidence_level=level))
    note = "The limits on reliability hold at any one age chosen in advance."
    if each.rate is not None and each.rate_band is not None:
        band = each.rate.band(ages, span=each.rate_band.span, confidence_level=level)
        shown = scale[0] * np.where(
            np.isnan(band.low), np.nan, [band.estimate, band.low, band.high]
        )
        columns["Failure rate"] = [number(rate, 3) for rate in shown[0]]
        columns[f"{say.level(level)} band"] = [say.interval(a, b, 3) for a, b in shown[1:].T]
        note += f" The rate is in failures per {scale[1]}, and is shown where its band holds."
    return Table.of(columns, note=note)


def facts(data: Lifetimes) -> dict[str, str]:
    table = data._risk
    with np.errstate(over="ignore"):
        exposure = float(table.exposure.sum())
    found = {
        "Units": number(data.n_units),
        "Failures": number(data.n_failures),
        "Removed or still running": number(data.n_units - data.n_failures),
        "Ages observed": say.ages(*table.span, data.unit),
    }
    if exposure < np.inf:
        found["Total time at risk"] = say.amount(exposure, data.unit)
    if table.failures_at_zero:
        found["Failures at age 0"] = number(table.failures_at_zero)
    if table.delayed:
        found["Entered after age 0"] = number(float(table.entries[table.time > 0].sum()))
    return found


def _methods(each: Analysis) -> dict[str, str]:
    used = ["lifetimes", "kaplan-meier"]
    used += ["local", "ageing"] * (each.rate is not None)
    used += ["weibull"] * (each.weibull is not None)
    return methods(*used)
