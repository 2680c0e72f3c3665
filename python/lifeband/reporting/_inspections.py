"""The full analysis of one sample of inspections, or of several groups side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._display import number, rate_scale
from lifeband._base._groups import for_each, largest
from lifeband.data._intervals import IntervalLifetimes, as_either, as_intervals
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._beside_band import Evidence
from lifeband.distributions._fit import FittedDistribution, band_finding, fitted
from lifeband.distributions._likelihood import MODIFIED
from lifeband.inference._confidence import Confidence
from lifeband.results._band import Band, band_figure
from lifeband.results._estimate import Estimate
from lifeband.results._section import About, Finding, Section, Settings, Table
from lifeband.results._trend import CONSTANT, NO_PROOF
from lifeband.survival._log_rank import log_rank_test
from lifeband.survival._turnbull import Turnbull, turnbull

from ._ageing import ABOUT_WEIBULL
from ._extrapolation import add_extrapolation, probability_figures
from ._sample import sample_sections

_PERIODS = 4
_ABOUT_RATES = About(
    "The failure rate from inspections",
    "Inspections show the mean failure rate between two ages, and not the rate at one. Its limits "
    "come from the likelihood ratio. The rate is said to rise or fall if the limits for the "
    "earlier and the later half of the inspection ages do not overlap, which is a cautious test.",
)


@dataclass(frozen=True)
class _Analysis:
    curve: Turnbull
    band: Band
    lives: dict[float, Estimate]
    # A word for the trend of the failure rate, and the finding.
    trend: tuple[str, Finding]
    # None if the likelihood has no maximum.
    weibull: FittedDistribution | None

    @property
    def evidence(self) -> Evidence:
        return Evidence(self.curve, self.band)


def inspection_sections(
    groups: Mapping[str, IntervalLifetimes | Lifetimes], settings: Settings, by: str | None = None
) -> list[Section]:
    """As `sample_sections`, which takes over if every failure is at a known age."""
    either = {name: as_either(data) for name, data in groups.items()}
    exact = {name: data for name, data in either.items() if isinstance(data, Lifetimes)}
    if len(exact) == len(groups):
        return sample_sections(exact, settings, by)
    samples = {name: as_intervals(data) for name, data in groups.items()}
    shown = largest({name: data.n_units for name, data in samples.items()}, "report")
    found = for_each({name: samples[name] for name in shown}, partial(_analyse, settings=settings))
    sections = [
        _section(f"{by}: {name}" if by else name, each, settings) for name, each in found.items()
    ]
    fits = {name: (e.evidence, e.weibull) for name, e in found.items() if e.weibull is not None}
    paper = probability_figures(fits, list(found))
    if list(found) == [""]:
        return [replace(sections[0], figures=[found[""].curve._figure(found[""].band), *paper])]

    bands = {name: each.band for name, each in found.items()}
    together = Section(
        "All groups"
        if len(shown) == len(groups)
        else f"The {len(shown)} largest of {len(groups):,} groups",
        overview=_overview(found, by, settings.level),
        figures=[band_figure(bands, (1.0, ""), None, by, list(found)), *paper],
    )
    if len(found) > 1:
        test = log_rank_test({name: each.curve.data for name, each in found.items()})
        finding = test._finding(settings.level, by)
        if settings.from_age is not None:
            finding = finding._replace(basis=f"{finding.basis} It compares all ages, from new.")
        together.findings, together.methods = [finding], [test._method_text]
    return [together, *sections]


def _analyse(data: IntervalLifetimes, settings: Settings) -> _Analysis:
    curve, level = turnbull(data, from_age=settings.from_age), settings.level
    band = curve.band(confidence_level=level)
    fit = fitted(data, "weibull", None, Confidence.of(level), MODIFIED)
    model = fit if fit.has_maximum else None
    return _Analysis(curve, band, curve._lives(level), _trend(curve, level), model)


def _section(name: str, each: _Analysis, settings: Settings) -> Section:
    curve, level = each.curve, settings.level
    ages = settings.at
    if not curve.data.n_failures and not ages:
        ages = (float(_periods(curve, 2)[:2][-1]),)
    section = Section(
        name,
        findings=[
            each.trend[1],
            *(curve._life_finding(p, life) for p, life in each.lives.items()),
            *(curve._promise(age, level) for age in ages),
        ],
        tables=[curve._limits_table(level), *_rates_table(curve, level)],
        facts=curve._facts(),
        notes=list(curve.data._notes),
        methods=[curve.data._about, curve._about, _ABOUT_RATES],
    )
    if each.weibull is not None:
        section.findings.append(band_finding(each.evidence, each.weibull))
        section.methods.append(ABOUT_WEIBULL)
    return add_extrapolation(section, each.evidence, each.lives, settings)


def _periods(curve: Turnbull, most: int) -> Floats:
    """The ends of periods that have about equally many distinct inspection ages."""
    ages = curve._ages()
    # Once every unit is estimated to have failed, there is no rate.
    ages = ages[curve(ages) > 0]
    if len(ages) <= most:
        return ages
    return ages[np.linspace(0, len(ages) - 1, most + 1).round().astype(int)]


def _rates(curve: Turnbull, ends: Floats, level: float) -> list[Estimate]:
    return [curve.mean_rate(*period, confidence_level=level) for period in pairwise(ends)]


def _trend(curve: Turnbull, level: float) -> tuple[str, Finding]:
    if not curve.data.n_failures:
        return "none", Finding(
            "trend",
            "No unit was found failed.",
            "There is no failure rate to estimate.",
            "The data.",
        )
    if len(ends := _periods(curve, 2)) < 3:
        headline = "The inspections cannot show whether the failure rate changes with age."
        detail = "That needs units found working at two ages or more."
        return "unknown", Finding("trend", headline, detail, "The data.")
    early, late = rates = _rates(curve, ends, level)
    factor, per = rate_scale([rate.value for rate in rates], curve.unit)
    first, second = (
        f"{number(factor * rate.value, 3)} {say.ages(*period, curve.unit)}"
        for rate, period in zip(rates, pairwise(ends), strict=True)
    )
    detail = f"In failures per {per}, its mean is {first}, and {second}."
    limits = (say.interval(factor * rate.low, factor * rate.high, 3) for rate in rates)
    basis = f"The {say.level(level)} limits on those two rates: {', and '.join(limits)}."
    if late.low > early.high:
        word, headline = "rises", "The failure rate is higher at the later ages."
    elif late.high < early.low:
        word, headline = "falls", "The failure rate is lower at the later ages."
    else:
        word, headline = "no change shown", CONSTANT
        detail += f" Their limits overlap. {NO_PROOF}."
    return word, Finding("trend", headline, detail, basis)


def _rates_table(curve: Turnbull, level: float) -> list[Table]:
    if not (rates := _rates(curve, ends := _periods(curve, _PERIODS), level)):
        return []
    factor, per = rate_scale([rate.value for rate in rates], curve.unit)
    columns = {
        say.with_unit("Ages", curve.unit): [say.interval(*each, 5) for each in pairwise(ends)],
        "Mean failure rate": [number(factor * rate.value, 3) for rate in rates],
        f"{say.level(level)} limits": [
            say.interval(factor * rate.low, factor * rate.high, 3) for rate in rates
        ],
    }
    note = f"The rate is in failures per {per}. Each pair of limits holds for its own period."
    return [Table.of(columns, note=note)]


def _overview(found: Mapping[str, _Analysis], by: str | None, level: float) -> Table:
    unit = next(filter(None, (each.curve.unit for each in found.values())), None)
    header = [by or "Group", "Units", "Failures", "Failure rate"]
    header += [say.with_unit("B10", unit), say.with_unit("Median", unit)]
    rows = [
        [
            name,
            number(each.curve.data.n_units),
            number(each.curve.data.n_failures),
            each.trend[0],
            *(life._brief() for life in each.lives.values()),
        ]
        for name, each in found.items()
    ]
    note = f"In brackets are {say.level(level)} limits, each of which holds for its own group."
    return Table("The groups side by side", header, rows, note)
