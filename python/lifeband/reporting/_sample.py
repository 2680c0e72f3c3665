"""The full analysis of one sample of lifetimes, or of several groups side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._display import number, rate_scale, round_ages
from lifeband._base._errors import if_possible
from lifeband._base._groups import for_each, largest
from lifeband.data._lifetimes import Lifetimes
from lifeband.decisions._mtbf import MTBF
from lifeband.distributions._beside_band import Evidence
from lifeband.distributions._weibull import WeibullRate, weibull
from lifeband.inference._confidence import Confidence
from lifeband.rates._local import LocalRate
from lifeband.rates._smoothed import failure_rate
from lifeband.results._band import Band, band_figure
from lifeband.results._estimate import Estimate
from lifeband.results._rate_curve import RateCurve
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table
from lifeband.survival._estimators import KaplanMeier, kaplan_meier
from lifeband.survival._log_rank import ABOUT_LOG_RANK, log_rank_test

from ._ageing import ABOUT_AGEING, ABOUT_WEIBULL, ENOUGH_FAILURES, Verdict, trend, weibull_check
from ._extrapolation import add_extrapolation, probability_figures
from ._modes import mode_sections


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
    mtbf: MTBF | None

    @property
    def data(self) -> Lifetimes:
        """What was analysed: the units given, from the starting age on."""
        return self.curve.data


def analyse(given: Lifetimes, settings: Settings) -> Analysis:
    level = settings.level
    curve = kaplan_meier(given, from_age=settings.from_age)
    data, band = curve.data, curve.band(confidence_level=level)
    failures = data.n_failures - data._risk.failures_at_zero
    rate = if_possible("failure rate", lambda: failure_rate(data)) if failures > 0 else None
    rate_band = None if rate is None else rate.band(confidence_level=level)
    if rate_band is not None and rate_band.span is None:
        rate = rate_band = None
    trusted = [rate_band] if rate_band is not None and failures >= ENOUGH_FAILURES else []

    model = None
    if failures >= 2:
        model = if_possible("Weibull fit", lambda: weibull(data, confidence_level=level))
    if model is None:
        reason = "The warnings say why." if failures >= 2 else "It needs two failures after age 0."
        fit = Verdict("none", Finding("weibull", "No Weibull was fitted.", reason, "No fit."))
    else:
        fit = weibull_check(Evidence(curve, band), model._curve, next(iter(trusted), None))
    ageing = trend(data, next(iter(trusted), None), level)
    exposed = data._risk.exposure.any()
    average = if_possible("MTBF", lambda: MTBF(data, Confidence.of(level))) if exposed else None
    lives = curve._lives(level)
    return Analysis(given, curve, band, rate, rate_band, model, lives, ageing, fit, average)


def sample_sections(
    groups: Mapping[str, Lifetimes], settings: Settings, by: str | None = None
) -> list[Section]:
    """For the one group named '', a section. For named groups, a comparison and one for each."""
    shown = largest({name: data.n_units for name, data in groups.items()}, "report")
    found = for_each({name: groups[name] for name in shown}, partial(analyse, settings=settings))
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
            facts=each.given._facts(),
            notes=list(each.given._notes),
            methods=_methods(each),
        )
        for name, each in found.items()
    ]
    for section, each in zip(sections, found.values(), strict=True):
        add_extrapolation(section, Evidence(each.curve, each.band), each.lives, settings)
    figures = _figures(found, scale, by)
    sections += mode_sections({name: each.data for name, each in found.items()}, settings, by)
    if list(found) == [""]:
        sections[0].figures = figures
        return sections
    whole = (
        "All groups"
        if len(shown) == len(groups)
        else f"The {len(shown)} largest of {len(groups):,} groups"
    )
    together = Section(whole, overview=_overview(found, by, settings), figures=figures)
    if len(found) > 1:
        test = log_rank_test({name: each.data for name, each in found.items()})
        together.findings = [test._finding(settings.level, by)]
        together.methods = [ABOUT_LOG_RANK]
    return [together, *sections]


def _findings(each: Analysis, settings: Settings) -> list[Finding]:
    table = each.data._risk
    ages = settings.at
    opening, closing = [each.trend.finding], [each.fit.finding]
    if not each.data.n_failures:
        detail = "Neither the shape of the failure rate nor a Weibull can be estimated."
        opening, closing = [Finding("trend", "No unit failed.", detail, "The data.")], []
        # The oldest age that most of the units were seen to reach.
        ages = ages or (float(table.time[table.at_risk >= table.at_risk.max() / 2][-1]),)
    return [
        *opening,
        *(each.curve._life_finding(p, life) for p, life in each.lives.items()),
        *(each.curve._promise(age, settings.level) for age in ages),
        *([each.mtbf._finding(each.trend.changes)] if each.mtbf else []),
        *closing,
    ]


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
            *(life._brief() for life in each.lives.values()),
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
    pairs = (rates, model), (curves, model and model._as_quantity("reliability"))
    figures = [band_figure(bands, scale, fit, by, list(found)) for bands, fit in pairs if bands]
    fits = {
        name: (Evidence(each.curve, each.band), each.weibull._curve)
        for name, each in found.items()
        if each.weibull is not None
    }
    return figures + probability_figures(fits, list(found))


def _numbers(each: Analysis, ages: Floats, scale: tuple[float, str], level: float) -> Table:
    first, last = each.data._risk.span
    ages = np.unique(np.r_[first, ages[(ages > first) & (ages < last)], last])
    columns = each.curve._table_at(ages, level)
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


def _methods(each: Analysis) -> list[About]:
    used = [each.data._about, each.curve._about]
    used += [] if each.rate is None else [LocalRate._about, ABOUT_AGEING]
    used += [] if each.mtbf is None else [MTBF._about]
    return used + [ABOUT_WEIBULL] * (each.weibull is not None)
