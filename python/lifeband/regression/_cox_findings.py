"""A Cox model in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Span
from lifeband._base._display import number, p_value
from lifeband._base._errors import DataError
from lifeband._base._wording import listed, quoted
from lifeband.data._lifetimes import Lifetimes
from lifeband.results._estimate import Estimate
from lifeband.results._section import Finding, Section, Table
from lifeband.survival._estimators import KaplanMeier

from ._cox_proportional import ProportionalHazardsTest
from ._terms import Design, Term, levels_of

# The levels of one term that a finding spells out. The table has them all.
_MOST_TOLD = 3
_MOST_LIVES = 4
_SEPARATED = "The partial likelihood stays level as the coefficient goes to infinity."


class Effect(NamedTuple):
    """The hazard ratio for a change that an engineer can picture."""

    term: Term
    label: str
    # "Where cage is 2", and "that where it is 0".
    change: str
    against: str
    ratio: Estimate

    @property
    def is_shown(self) -> bool:
        return self.ratio.low > 1 or self.ratio.high < 1

    @property
    def sentence(self) -> str:
        ratio, sure = self.ratio, f"{say.level(self.ratio.confidence_level)} confidence"
        opening = f"{self.change}, the failure rate is"
        if ratio.low == 0 and ratio.high == math.inf:
            return f"{self.change}, the data set no limit on the failure rate."
        if not 0 < ratio.value < math.inf:
            return f"{opening} {_bounds(ratio)} times {self.against} ({sure})."
        return (
            f"{opening} {number(ratio.value, 3)} times {self.against} ({sure}: {_bounds(ratio)})."
        )


def as_ratio(coefficient: Estimate, step: float = 1.0) -> Estimate:
    """The hazard ratio for `step` units more."""
    with np.errstate(over="ignore"):
        ends = np.exp(step * np.array([coefficient.value, coefficient.low, coefficient.high]))
    value, (low, high) = float(ends[0]), sorted(ends[1:].tolist())
    flipped = {"lower": "upper", "upper": "lower"} if step < 0 else {}
    side = flipped.get(coefficient.side, coefficient.side)
    error = value * abs(step) * coefficient.standard_error
    return replace(coefficient, value=value, standard_error=error, low=low, high=high, side=side)


def columns(found: Mapping[str, Estimate]) -> dict[str, Any]:
    """A row for each coefficient."""

    def column(estimates: Any, field: str) -> Floats:
        return np.array([getattr(each, field) for each in estimates])

    ratios = [as_ratio(each) for each in found.values()]
    return {
        "name": list(found),
        "coefficient": column(found.values(), "value"),
        **{field: column(found.values(), field) for field in ("standard_error", "low", "high")},
        "hazard_ratio": column(ratios, "value"),
        **{f"hazard_ratio_{field}": column(ratios, field) for field in ("low", "high")},
    }


def effects(design: Design, found: Mapping[str, Estimate]) -> list[Effect]:
    """One for each coefficient in `found`."""
    made = []
    for term in design.terms:
        for place, name in enumerate(term.coefficient_names, 1):
            if name in found:
                label, change, against, step = _change(design, term, place)
                made.append(Effect(term, label, change, against, as_ratio(found[name], step)))
    return made


def _change(design: Design, term: Term, place: int) -> tuple[str, str, str, float]:
    """The words of an `Effect`, and the step in the term's column."""
    name, (low, high) = term.name, term.span
    if term.levels:
        own, first, step = term.levels[place], term.levels[0], 1.0
    elif term.kind == "linear":
        # The power of ten nearest the standard deviation, and within the range.
        power = min(round(math.log10(design.scales[term.columns[0]])), math.log10(high - low))
        step = 10.0 ** math.floor(power + 1e-9)
        return f"{name}, {step:,g} more", f"For each {step:,g} more of {name}", "as high", step
    else:
        own, first, step = f"{high:g}", f"{low:g}", term.transformed(high) - term.transformed(low)
    label = f"{name} {own} against {first}"
    return label, f"Where {name} is {own}", f"that where it is {first}", step


def _bounds(ratio: Estimate) -> str:
    if ratio.low == 0:
        return f"at most {number(ratio.high, 3)}" if ratio.high < math.inf else "no limits"
    if ratio.high == math.inf:
        return f"at least {number(ratio.low, 3)}"
    return f"{number(ratio.low, 3)} to {number(ratio.high, 3)}"


def _value(ratio: Estimate) -> str:
    return "infinite" if ratio.value == math.inf else number(ratio.value, 3)


def separations(data: Lifetimes, design: Design, values: Floats) -> Iterator[str]:
    """For each term with a coefficient that is not finite, why that is."""
    for term in design.terms:
        own = zip(term.coefficient_names, values[term.columns], strict=True)
        if not (names := [quoted(name) for name, value in own if not math.isfinite(value)]):
            continue
        cause = (
            f"{quoted(term.name)}, alone or with other terms, puts the failures in perfect order"
        )
        if term.levels:
            codes = levels_of(data.covariates[term.name])[1]
            failures = np.bincount(codes[data.failed], minlength=len(term.levels))
            cause = (
                f"some levels of {quoted(term.name)} fail only while no unit of the rest is at risk"
            )
            if spared := [quoted(term.levels[code]) for code in np.flatnonzero(failures == 0)]:
                cause = f"no unit failed whose {quoted(term.name)} is {listed(spared)}"
        yield (
            f"{cause}, so the likelihood has no maximum (separation): there is no finite estimate "
            f"for {listed(names)}, and at most a limit on one side"
        )


def account(
    data: Lifetimes,
    design: Design,
    found: Mapping[str, Estimate],
    test: ProportionalHazardsTest,
    refit: Callable[[Sequence[str], Span], Mapping[str, Estimate]],
) -> Section:
    """Findings on each term and on proportional hazards. `refit` fits a span of ages alone."""
    every, one = effects(design, found), next(iter(found.values()))
    level, changing = one.confidence_level, test._changing(one.confidence_level)
    values = np.array([each.value for each in found.values()])
    findings = []
    for term in design.terms:
        of_term = [each for each in every if each.term is term]
        findings.append(_term_finding(of_term, term.name in changing, design))
        if 0 < len(term.levels) <= _MOST_LIVES and any(each.is_shown for each in of_term):
            findings += _life_findings(data, term, level)
    findings += [
        Finding("separation", "A hazard ratio has no estimate.", f"{say.capital(why)}.", _SEPARATED)
        for why in separations(data, design, values)
    ]
    findings.append(test._finding(level))
    header = ["Change", "Hazard ratio", f"{say.level(level)} limits"]
    overview = Table("", header, [[e.label, _value(e.ratio), _bounds(e.ratio)] for e in every])
    tables = [test._by_term()]

    cut = float(data._risk.failure_age_quantiles(0.5)) if changing else math.nan
    names = [n for term in design.terms if term.name in changing for n in term.coefficient_names]
    try:
        spans = [(0.0, cut), (cut, math.inf)] if changing else []
        pairs = list(zip(*(effects(design, refit(names, span)) for span in spans), strict=True))
    except DataError:
        # Over half of the failures are at the last age, or one half of them cannot be fitted.
        pairs = []
    when = say.age(cut, data.unit)
    for name in changing:
        own = [pair for pair in pairs if pair[0].term.name == name]
        findings.append(_change_finding(name, test.terms[name].pvalue, own, when))
    if changing:
        findings.append(_advice(changing, design))
    if pairs:
        rows = [[pair[0].label, *(_with_bounds(each.ratio) for each in pair)] for pair in pairs]
        caption = f"Hazard ratios early and late, with {say.level(level)} limits"
        tables.append(Table(caption, ["Change", f"Up to {when}", "Later"], rows))
    return Section(findings=findings, overview=overview, tables=tables)


def _with_bounds(ratio: Estimate) -> str:
    return "no data" if math.isnan(ratio.value) else f"{_value(ratio)} ({_bounds(ratio)})"


def _term_finding(own: list[Effect], changes: bool, design: Design) -> Finding:
    term, name = own[0].term, say.name(own[0].term.name)
    with np.errstate(divide="ignore"):
        size = {each.label: np.nan_to_num(abs(np.log(each.ratio.value))) for each in own}
    told = sorted(own, key=lambda each: (not each.is_shown, -size[each.label]))[:_MOST_TOLD]
    first = told[0]
    if not first.is_shown:
        headline = f"No effect of {name} on life is shown."
    elif term.levels:
        verb = "sooner" if first.ratio.low > 1 else "later"
        headline = f"{first.change}, units fail {verb} than {first.against.removeprefix('that ')}."
    else:
        headline = f"Higher {name} goes with {'shorter' if first.ratio.low > 1 else 'longer'} life."
    detail = [each.sentence for each in told]
    if len(own) > len(told):
        detail.append(f"The table has all {len(own)} levels.")
    if changes:
        detail.append(
            f"{'These are averages' if told[1:] else 'That is an average'} over all ages."
        )
    held = ", with the other terms held fixed" * (len(design.terms) > 1)
    each = " Each level's limits have their own chance of error." * (len(own) > 1)
    basis = f"Cox regression{held}, and {first.ratio.method} limits.{each}"
    return Finding(f"term {term.name}", headline, " ".join(detail), basis)


def _life_findings(data: Lifetimes, term: Term, level: float) -> list[Finding]:
    """What a term's levels mean in life, which a ratio of hazards does not say."""
    # With delayed entry, each level's curve would start from an age of its own.
    if data._risk.delayed:
        return []
    groups = zip(term.levels, data.split(term.name).values(), strict=True)
    lives = {own: KaplanMeier(part).quantile(0.1, confidence_level=level) for own, part in groups}
    if all(math.isinf(life.value) for life in lives.values()):
        return []
    told = [
        f"{say.amount(life.value, data.unit if life.value < math.inf else None)} where "
        f"{'it' if place else term.name} is {own}"
        for place, (own, life) in enumerate(lives.items())
    ]
    limits = "; ".join(say.interval(life.low, life.high) for life in lives.values())
    return [
        Finding(
            f"life {term.name}",
            f"The B10 life is {listed(told)}.",
            f"By that age one in ten has failed ({say.level(level)} limits, in turn: {limits}). "
            "Each group is taken on its own, with no allowance for other covariates.",
            "The Kaplan-Meier curve of each level, and its two-sided limits.",
        )
    ]


def _change_finding(name: str, pvalue: float, pairs: list[Any], when: str) -> Finding:
    def shift(pair: tuple[Effect, Effect]) -> float:
        """Of the log ratio, in standard errors."""
        early, late = (each.ratio for each in pair)
        if not (0 < early.value < math.inf and 0 < late.value < math.inf):
            return 0.0
        error = math.hypot(early.standard_error / early.value, late.standard_error / late.value)
        return abs(math.log(late.value / early.value)) / error

    detail = [
        f"For {early.label}, the hazard ratio is {_with_bounds(early.ratio)} up to {when}, and "
        f"{_with_bounds(late.ratio)} after that."
        for early, late in sorted(pairs, key=shift, reverse=True)[:_MOST_TOLD]
    ]
    return Finding(
        f"change {name}",
        f"The effect of {say.name(name)} changes with age ({p_value(pvalue)}).",
        " ".join(detail),
        "The term's test of proportional hazards, and fits to the earlier and the later half of "
        "the failures.",
    )


def _advice(changing: list[str], design: Design) -> Finding:
    names = listed(map(say.name, changing))
    remedy = (
        "For a life curve or a B-life, make such a term a stratum, which gives each of its groups "
        "a curve of its own, or estimate each group on its own."
    )
    if any(term.name in changing and not term.levels for term in design.terms):
        remedy += " Group a numeric term that has many values into a few ranges first."
    return Finding(
        "what to do",
        f"Do not rely on one hazard ratio for {names}.",
        f"Quote the ratio for the ages that matter. {remedy}",
        "One ratio is an average that depends on how long these units were watched.",
    )
