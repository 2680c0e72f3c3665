"""Findings for chains, bundles and availability."""

from __future__ import annotations

import math

from lifeband._base._display import number
from lifeband.results._estimate import Estimate
from lifeband.systems._bundles._strength import BundleStrength
from lifeband.systems._chains._life import AssemblyLife
from lifeband.systems._spares._availability import Availability

from . import _phrases as say
from ._methods import methods
from ._parts import Figure, Finding, Section, Settings
from ._results import basis, curve_section, describe, estimates_in, facts_of
from ._sample import facts


@describe.register
def _chain(fit: AssemblyLife, settings: Settings) -> Section:
    section = curve_section(fit, settings)
    section.name = f"{fit.size:,} parts, of which {fit.k:,} must work"
    if fit.k in (1, fit.size):
        section.name = f"{fit.size:,} parts in {'series' if fit.k == fit.size else 'parallel'}"
    section.facts = {"Assembly": section.name, **facts(fit.data)}
    section.tables = [
        table._replace(note=f"{table.note} The counts are of single parts.")
        for table in section.tables
    ]
    section.methods = methods("lifetimes", "chain")
    last = fit._cut_off
    if last > 0:
        whole = last == math.inf
        mean = fit.mean(None if whole else last, confidence_level=settings.level)
        name = "mean life" if whole else f"mean life up to {say.age(last, fit.unit)}"
        detail = say.limits(mean, fit.unit)
        if whole:
            assumed = fit.exponential_mean(confidence_level=settings.level)
            detail += _beside(mean, assumed, "a constant failure rate", fit.unit)
        headline = f"The {name} is {say.amount(mean.value, fit.unit)}."
        section.findings.append(Finding("mean", headline, detail, basis(mean)))
    return section


@describe.register
def _bundle(bundle: BundleStrength, settings: Settings) -> Section:
    unit, strength, free = bundle.data.unit, bundle.per_filament, bundle.distribution_free
    law = say.method(bundle.model) if bundle.model else None
    source = f"A fitted {law} law" if law else "The strengths alone"
    detail = f"That is the limit for a very large bundle. {say.limits(strength, unit)}"
    if bundle.bias_corrected is not None:
        detail = (
            f"A sample overstates what a very large bundle carries, which is put at "
            f"{say.amount(bundle.bias_corrected, unit)}. {say.limits(strength, unit)}"
        )
    for name, assumed in ("exponential", bundle.exponential), ("Weibull", bundle.weibull):
        if law is None and assumed is not None:
            detail += _beside(free, assumed, f"{name} strengths", unit)
    findings = [
        Finding(
            "total",
            f"The bundle of {number(bundle.data.n_units)} filaments carries a load of "
            f"{say.amount(bundle.total, unit)}.",
            f"It gives way when each intact one bears {say.amount(bundle.critical_load, unit)}.",
            f"{source}, with the load shared equally.",
        ),
        Finding(
            "per filament",
            f"That is {say.amount(strength.value, unit)} for each filament.",
            detail,
            basis(strength, source),
        ),
    ]
    caption = "The load that the bundle carries, against the load on each intact filament."
    known = {"Filaments": number(bundle.data.n_units)}
    known["Strengths"] = say.interval(float(bundle.data.time.min()), float(bundle.data.time.max()))
    return Section(
        "Bundle",
        findings,
        figures=[Figure(caption, bundle.plot)],
        tables=list(filter(None, [estimates_in(bundle)])),
        facts=known,
        methods=methods("bundle"),
    )


@describe.register
def _availability(result: Availability, settings: Settings) -> Section:
    unit, up, in_time = result.unit, result.availability, result.repair_in_time
    source = f"The {result.model} model" if result.model else "The lives and repairs alone"
    detail = say.limits(up, share=True)
    if result.model is None and result.exponential is not None:
        detail += _beside(up, result.exponential, "exponential lives and repairs", share=True)
    if result._outlived:
        detail += (
            f" Units may run on beyond {say.age(result._cut_off, unit)}, where the data end. The "
            "estimate and the lower limit take them to fail there, so they are cautious."
        )
    findings = [
        Finding(
            "availability",
            f"The system is up {say.percent(up.value)} of the time.",
            detail,
            basis(up, source),
        ),
        Finding(
            "repair in time",
            f"{say.percent(in_time.value)} of repairs end before the spare fails.",
            say.limits(in_time, share=True),
            basis(in_time, source),
        ),
    ]
    between, outage = result.up_time, result.down_time
    if math.isfinite(between.value):
        headline = f"It runs for {say.amount(between.value, unit)} between outages, on average."
        detail = say.limits(between, unit)
        if math.isfinite(outage.value):
            detail += f" An outage lasts {say.amount(outage.value, unit)} on average."
    else:
        headline = "No repair in the data is long enough to cause an outage."
        detail = "Longer ones may come, and the limits allow for that."
        if 0 < between.low < math.inf:
            detail += (
                f" With {say.level(between.confidence_level)} confidence the mean time between "
                f"outages is at least {say.amount(between.low, unit)}."
            )
    findings.append(Finding("outages", headline, detail, basis(between, source)))
    if (cost := result.replacement_cost) is not None and result.replace_at is not None:
        when = say.age(result.replace_at, unit)
        if result.random_replacement:
            when = f"random ages that average {say.amount(result.replace_at, unit)}"
        headline = (
            f"Planned replacement at {when} costs "
            f"{100 * cost.value:.2g} percentage points of availability."
        )
        findings.append(Finding("replacement", headline, say.limits(cost, share=True), basis(cost)))
    caption = "How soon lives end and how long repairs last. Outages come where the two overlap."
    return Section(
        "Availability",
        findings,
        figures=[Figure(caption, result.plot)],
        tables=list(filter(None, [estimates_in(result)])),
        facts=facts_of(result),
        methods=methods("availability"),
    )


def _beside(
    free: Estimate, assumed: Estimate, what: str, unit: str | None = None, *, share: bool = False
) -> str:
    value = say.percent(assumed.value) if share else say.amount(assumed.value, unit)
    where = "inside" if free.low <= assumed.value <= free.high else "outside"
    return f" Assuming {what} would give {value}, {where} these limits."
