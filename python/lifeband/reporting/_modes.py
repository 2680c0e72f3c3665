"""The analysis of failure modes: which leads, how each ages, and reliability without it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._display import number, rate_scale
from lifeband._base._errors import DataError, warn
from lifeband._base._groups import for_each
from lifeband._base._wording import counted, listed
from lifeband.data._lifetimes import Lifetimes
from lifeband.rates._smoothed import failure_rate
from lifeband.results._band import Band, band_figure
from lifeband.results._estimate import Estimate
from lifeband.results._rate_curve import RateCurve
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table
from lifeband.survival._estimators import KaplanMeier, kaplan_meier
from lifeband.survival._gray import ABOUT_GRAY, MOST_GROUPS, GrayTest, gray_test
from lifeband.survival._incidence import CompetingRisks, CumulativeIncidence, cumulative_incidence

from ._ageing import ENOUGH_FAILURES, Verdict, trend

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# The commonest modes get findings of their own, and are compared between groups.
MOST_TOLD = 4
FAILURES_FOR_A_RATE = 10
# In a burst, the band is this many times as high as it is this share of its ages to either side.
_BURST_HEIGHT, _BURST_REACH = 5, 0.02
ASSUMPTION = (
    "Reliability without a mode assumes that the modes are independent: the units that it took "
    "would otherwise have lasted as the others did, and the cure changes no other mode. The data "
    "cannot check that. If the same weak or hard-worked units are prone to several modes, the gain "
    "is smaller, and may be nothing."
)
_ABOUT = About(
    "One mode at a time",
    "A mode's own (cause-specific) failure rate counts the other modes' failures as removals, and "
    "needs no assumption about how the modes are related. Reliability without a mode is the "
    f"Kaplan-Meier curve with that mode's failures counted as removals. {ASSUMPTION}",
)


@dataclass(frozen=True)
class ModeAnalysis:
    """`rate` and its band are None for a mode with too few failures."""

    incidence: CumulativeIncidence
    rate: RateCurve | None
    rate_band: Band | None
    trend: Verdict
    without: KaplanMeier


def analyse_modes(
    risks: CompetingRisks, modes: Sequence[str], level: float
) -> dict[str, ModeAnalysis]:
    def analyse(curve: CumulativeIncidence) -> ModeAnalysis:
        alone, rate, band = risks.data.only(curve.mode), None, None
        failures = alone.n_failures - alone._risk.failures_at_zero
        if failures >= FAILURES_FOR_A_RATE:
            try:
                rate = failure_rate(alone)
                band = rate.band(confidence_level=level)
            except DataError as error:
                warn(f"there is no failure rate: {error}")
        if band is None or band.span is None:
            rate = band = None
        ageing = trend(alone, band if failures >= ENOUGH_FAILURES else None, level)
        return ModeAnalysis(curve, rate, band, ageing, KaplanMeier(risks.data.without(curve.mode)))

    return for_each({mode: risks[mode] for mode in modes}, analyse, "mode") if modes else {}


def mode_findings(
    each: ModeAnalysis, overall: KaplanMeier, ages: Sequence[float], level: float
) -> list[Finding]:
    """What the mode takes, how its own rate changes, and reliability without it."""
    curve, (_, headline, detail, basis) = each.incidence, each.trend.finding
    name = say.name(curve.mode)
    found = [curve._finding(age, level) for age in ages]
    headline = f"For mode {name} alone, {headline[0].lower()}{headline[1:]}"
    found.append(Finding(f"mode {curve.mode} trend", headline, detail, basis))
    found += _burst_findings(each)
    first, last = curve.data._risk.span
    among = f"That is among the units that reach {say.age(first, curve.unit)}. " * bool(first)
    for age in (age for age in ages if first <= age <= last):
        without, now = each.without.at(age, confidence_level=level), overall(age)
        found.append(
            Finding(
                f"without mode {curve.mode} at {age:.15g}",
                f"Without mode {name}, reliability at {say.age(age, curve.unit)} would be "
                f"{say.percent(without.value)} in place of {say.percent(now)}, if the modes are "
                "independent.",
                f"{among}{without._limits_text(share=True)} The data cannot check independence. "
                f"If the modes are related, the estimate could be anything from {say.percent(now)} "
                f"to {say.percent(min(now + curve(age), 1.0))}.",
                without._basis("the Kaplan-Meier curve with this mode's failures right-censored"),
            )
        )
    return found


def _burst_findings(each: ModeAnalysis) -> list[Finding]:
    """The highest narrow spike in the mode's rate, which a table at round ages would miss."""
    curve, rate, band = each.incidence, each.rate, each.rate_band
    if rate is None or band is None or band.span is None:
        return []
    ages, reach = curve._ages, _BURST_REACH * (band.span[1] - band.span[0])
    heights = np.nan_to_num(rate(ages))
    peak = ages[heights.argmax()]
    around = np.clip(peak + np.array([-reach, 0.0, reach]), *band.span)
    limits = rate.band(around, span=band.span, confidence_level=band.confidence_level)
    level = _BURST_HEIGHT * limits.high[[0, 2]].max()
    if not limits.low[1] > level:
        return []
    inside = (np.abs(ages - peak) < reach) & (heights > level)
    first, last = ages[inside][[0, -1]]
    when = "at one age" if first == last else f"within {say.amount(last - first, curve.unit, 2)}"
    return [
        Finding(
            f"mode {curve.mode} burst",
            f"Mode {say.name(curve.mode)} has a burst of failures at {say.age(peak, curve.unit)}.",
            f"Of its {counted(curve.n_failures, 'failure')}, "
            f"{number(curve._failures[inside].sum())} came {when}, so its rate spikes there. Look "
            "for one event that struck many units, or for failures that were logged together. If "
            "so, the spike is not ageing, and the limits, which take units to fail independently, "
            "are too narrow.",
            f"The band for the rate is over {_BURST_HEIGHT} times as high there as on either side.",
        )
    ]


def has_modes(data: Lifetimes) -> bool:
    return data.mode is not None and data.n_failures > 0


def mode_section(data: Lifetimes, settings: Settings, *, brief: bool = False) -> Section:
    """The modes of one sample. One of several groups is told in `brief`, with no figures."""
    risks, level = cumulative_incidence(data), settings.level
    section = replace(risks._describe(settings._replace(at=())), facts={}, notes=[])
    if len(risks._commonest) < 2:
        return Section(section.name, section.findings)
    found, overall = analyse_modes(risks, risks._commonest, level), kaplan_meier(data)
    ages = settings.at or (risks._reference_age,)
    section.overview = _overview(risks, found, ages[-1], overall, level)
    section.methods.append(_ABOUT)
    if brief:
        return replace(section, figures=[])
    for each in list(found.values())[:MOST_TOLD]:
        section.findings += mode_findings(each, overall, ages, level)
    for each in list(found.values())[MOST_TOLD:]:
        section.findings += _burst_findings(each)
    if rates := {mode: each.rate_band for mode, each in found.items() if each.rate_band}:
        section.figures.append(_rate_figure(rates, list(found), data.unit))
    return section


def _rate_figure(rates: Mapping[str, Band], order: list[str], unit: str | None) -> Figure:
    scale = rate_scale(np.concatenate([band.estimate for band in rates.values()]), unit)
    caption, draw = band_figure(rates, scale, by="Mode", order=order, noun="mode")
    if len(rates) < len(order):
        caption += f" Modes with under {FAILURES_FOR_A_RATE} failures are left out."
    # A burst of failures in one mode can make a spike that would flatten all the other curves.
    top = 3 * scale[0] * max(np.nanquantile(band.high, 0.75) for band in rates.values())
    if cut := [mode for mode, band in rates.items() if scale[0] * np.nanmax(band.estimate) > top]:
        caption += f" The rate of {listed(map(say.name, cut))} runs off the top of the figure."

    def draw_within(ax: Axes) -> None:
        draw(ax)
        ax.set_ylim(top=min(ax.get_ylim()[1], top))

    return Figure(caption, draw_within)


def _overview(
    risks: CompetingRisks,
    found: Mapping[str, ModeAnalysis],
    age: float,
    overall: KaplanMeier,
    level: float,
) -> Table:
    def cell(share: Estimate) -> str:
        if math.isnan(share.value):
            return "-"
        return f"{say.percent(share.value)} ({say.percent_interval(share.low, share.high)})"

    when = say.age(age, risks.data.unit)
    rows = [
        [
            mode,
            number(each.incidence.n_failures),
            cell(each.incidence.at(age, confidence_level=level)),
            each.trend.word,
            cell(each.without.at(age, confidence_level=level)),
        ]
        for mode, each in found.items()
    ]
    header = [risks._legend, "Failures", "Units that it takes", "Its own rate"]
    note = (
        f"Shares are at {when}, with {say.level(level)} limits. With all the modes, reliability is "
        f"{say.percent(overall(age))}. {ASSUMPTION}"
    )
    return Table("The modes side by side", [*header, "Reliability without it"], rows, note)


def commonest(groups: Mapping[str, CompetingRisks]) -> list[str]:
    """The modes with most failures in all the groups together."""
    totals: dict[str, float] = {}
    for risks in groups.values():
        for mode, curve in risks.items():
            totals[mode] = totals.get(mode, 0) + curve.n_failures
    return sorted(filter(totals.__getitem__, totals), key=lambda mode: -totals[mode])[:MOST_TOLD]


def gray_tests(groups: Mapping[str, Lifetimes], modes: Sequence[str]) -> dict[str, GrayTest]:
    if len(groups) > MOST_GROUPS:
        warn(f"the groups are not compared, since Gray's test takes at most {MOST_GROUPS}")
    if not 1 < len(groups) <= MOST_GROUPS:
        return {}
    return {mode: gray_test(groups, mode) for mode in modes}


def mode_figure(
    groups: Mapping[str, CompetingRisks], mode: str, by: str | None, **level: Any
) -> Figure:
    """One mode's incidence in each group. `level` are the options of the bands."""
    bands = {name: risks[mode].band(**level) for name, risks in groups.items() if mode in risks}
    caption, draw = band_figure(bands, (1.0, ""), by=by, order=list(groups))
    return Figure(f"Mode {say.name(mode)}. {caption}", draw)


def with_common_modes(groups: Mapping[str, Lifetimes]) -> dict[str, Lifetimes]:
    """The groups, each knowing all the modes, so that one with no such failure has a curve at 0."""
    modes = tuple(dict.fromkeys(mode for data in groups.values() for mode in data._modes))
    known = {name: data._take() for name, data in groups.items()}
    for data in known.values():
        data._set(_modes=modes)
    return known


def mode_sections(
    groups: Mapping[str, Lifetimes], settings: Settings, by: str | None
) -> list[Section]:
    """For the one group named '', a section. For named groups, a comparison and one for each."""
    failing = {name: data for name, data in groups.items() if data.n_failures}
    if not any(map(has_modes, failing.values())):
        return []
    alone = list(groups) == [""]
    sections = for_each(
        {name: data for name, data in failing.items() if has_modes(data)},
        lambda data: mode_section(data, settings, brief=not alone),
    )
    if alone:
        return [sections[""]]
    for name, section in sections.items():
        section.name = f"Failure modes of {by or 'group'} {name}"
    if len(sections) < len(failing):
        warn("the groups' modes are not compared, since some groups have failures with no mode")
        return list(sections.values())
    known = with_common_modes(groups)
    risks = {name: CompetingRisks(data) for name, data in known.items()}
    modes = commonest(risks)
    tests = gray_tests(known, modes)
    together = Section(
        "Failure modes of all groups",
        [test._finding(settings.level, by, len(tests)) for test in tests.values()],
        figures=[mode_figure(risks, mode, by, confidence_level=settings.level) for mode in modes],
        methods=[ABOUT_GRAY] * bool(tests),
    )
    return [together, *sections.values()]
