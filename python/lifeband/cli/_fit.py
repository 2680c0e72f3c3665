"""`lifeband fit`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from lifeband._base import _phrases as say
from lifeband._base._errors import DataError
from lifeband._base._groups import for_each, largest
from lifeband._base._options import choice
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._beside_band import Evidence, draw_fits
from lifeband.distributions._compare import DistributionComparison, compare_distributions
from lifeband.distributions._families import DISTRIBUTIONS
from lifeband.distributions._fit import FittedDistribution, fit_distribution
from lifeband.distributions._questions import Question
from lifeband.inference._confidence import Confidence
from lifeband.io._questions import tally
from lifeband.plotting._panels import draw_panels
from lifeband.results._estimate import Estimate

from . import _text
from ._by import combined
from ._input import column
from ._kinds import InspectedFile
from ._options import At, BLives, FromAge, Level, b_life_percents, number_list
from ._output import Answer

if TYPE_CHECKING:
    from lifeband.plotting import Axes

FLAGS = {"start": "--from-age", "name": "--distribution"}


def fit(
    source: InspectedFile,
    level: Level,
    distribution: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"{', '.join(DISTRIBUTIONS)}. Several, with commas, are compared; by default all.",
        ),
    ] = None,
    fixed: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A known parameter, such as shape=2.5."),
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(metavar="MODE", help="Fit this failure mode; others count as suspensions."),
    ] = None,
    by: Annotated[str | None, column("A fit for each value of this column.")] = None,
    at: At = None,
    b_life: BLives = None,
    from_age: FromAge = None,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of one fit's limits: likelihood-ratio or wald."),
    ] = None,
) -> Answer:
    """Fit a Weibull or another distribution, or compare seven, to go beyond the data."""
    ages, percents, known = number_list(at, "--at"), b_life_percents(b_life), _known(fixed)
    listed = DISTRIBUTIONS if distribution is None else distribution.split(",")
    names = [choice(each.strip(), DISTRIBUTIONS, "--distribution") for each in listed]
    name = names[0] if len(names) == 1 else ""
    if not name and (known or method):
        raise DataError("--fixed and --method apply to one fit; name it with --distribution")
    origin = from_age or 0.0
    if ages is not None and ages.min() < origin:
        raise DataError("--at has an age before --from-age; ask for later ones")
    groups = source.any_groups(by, **({} if only is None else {"guess_mode": True}))
    if only is not None:
        groups = for_each(groups, lambda data: one_mode(data, only))
    lives = [Question(origin, percent, method=method) for percent in percents.tolist()]
    shares = [Question(origin, age=age, method=method) for age in ([] if ages is None else ages)]

    def one_fit(data: Any) -> tuple[Evidence, FittedDistribution]:
        evidence = Evidence.of(data, level.confidence_level, from_age)
        options = {**level.keywords, **({"method": method} if method else {})}
        return evidence, fit_distribution(evidence.curve.data, name, fixed=known, **options)

    def comparison(data: Any) -> Answer:
        asked = {"b_life": percents, "at": ages, "from_age": from_age, **level.keywords}
        return _compared(compare_distributions(data, names, **asked))

    fits = for_each(groups, one_fit) if name else {}
    answers = (
        for_each(fits, lambda each: _fitted(*each, lives, shares, level))
        if name
        else for_each(groups, comparison)
    )

    def draw(ax: Axes) -> None:
        shown = largest({group: groups[group].n_units for group in answers}, "figure")
        panels: dict[str, Any] = {f"{by}: {group}": answers[group].draw for group in shown}
        if name:
            draw_fits({group: fits[group] for group in shown}, ax)
        else:
            draw_panels(ax, panels)

    whole = combined(by, answers, groups, compare=False)
    whole = replace(whole, record={**whole.record, "mode": only, "from_age": from_age})
    return replace(whole, draw=draw) if name or by else whole


def _known(fixed: list[str] | None) -> dict[str, float]:
    pairs = [item.partition("=") for item in ",".join(fixed).split(",")] if fixed else []
    try:
        known = {name.strip(): float(value) for name, _, value in pairs}
    except ValueError:
        known = {}
    if len(known) < len(pairs):
        raise DataError("--fixed takes each parameter once, with its value, as in --fixed shape=2")
    return known


def one_mode(data: Any, mode: str) -> Lifetimes:
    if not isinstance(data, Lifetimes) or data.mode is None:
        raise DataError("--only needs lifetimes with failure modes; name the column with --mode")
    return data.only(mode)


def _fitted(
    evidence: Evidence,
    fit: FittedDistribution,
    lives: list[Question],
    shares: list[Question],
    level: Level,
) -> Answer:
    data, title = fit.data, DISTRIBUTIONS[fit.name].title
    confidence, seen = Confidence.of(**level.keywords), (evidence.first_age, data._span[1])
    origin = lives[0].origin
    # Without parameters, the limits are those that assume no distribution.
    free = any(np.isnan(each.value) for each in fit.parameters.values())
    found = {
        q: q.ask_free(evidence.curve, confidence) if free else q.ask(fit, confidence)
        for q in (*lives, *shares)
    }
    beyond = [q.label for q in found if not free and q.is_beyond(found[q], seen)]

    def table(questions: list[Question], heading: str) -> list[str]:
        rows = {q.label + " *" * (q.label in beyond): found[q] for q in questions}
        return [_text.estimates(rows, heading)] if rows else []

    departure = evidence.departure(fit) if fit.has_maximum else None
    band = f"the {level.percent} band that assumes no distribution"
    if not fit.has_maximum:
        verdict = "The likelihood has no maximum, so quote only the limits."
    elif departure:
        verdict = (
            f"Ruled out: the fit leaves {band} {say.between(*departure, data.unit)}, so these "
            "figures may mislead."
        )
    else:
        verdict = f"The fit stays inside {band}. Others may too; leave out --distribution to see."
    if fit.has_maximum:
        verdict += f" The log-likelihood is {fit.log_likelihood:,.2f}, and AIC {fit.aic:,.2f}."
    given = f", given survival to age {_text.number(origin, 5)}" * bool(origin)
    rows: dict[str, Estimate] = fit.parameters | {q.label: each for q, each in found.items()}
    marked = f"* Extrapolated: the data run {say.ages(*seen, data.unit)}."
    holds = "assume no distribution" if free else f"hold only if life is {title}"
    return Answer(
        blocks=[
            _text.paragraph(f"{say.capital(title)} fit to {tally(data)}{given}"),
            _text.estimates(fit.parameters, "parameter"),
            *table(lives, _text.with_unit("life", data.unit)),
            *table(shares, "reliability"),
            *[_text.paragraph(marked)] * bool(beyond),
            _text.paragraph(verdict),
        ],
        remarks=[
            _text.paragraph(
                f"Each row has its own {level.percent} limits ({found[lives[0]].method}), which "
                f"{holds}."
            )
        ],
        record={
            "data": data._summary(),
            "distribution": fit.name,
            "parameters": fit.parameters,
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "has_maximum": fit.has_maximum,
            "failures_at_zero": fit.failures_at_zero,
            "ruled_out": departure is not None,
            "b_lives": {q.label: found[q] for q in lives},
            "reliability": {q.label: found[q] for q in shares},
            "extrapolated": beyond,
        },
        columns={
            "quantity": list(rows),
            **{
                key: np.array([getattr(each, field) for each in rows.values()])
                for key, field in (("estimate", "value"), ("low", "low"), ("high", "high"))
            },
        },
    )


def _compared(found: DistributionComparison) -> Answer:
    ranking = found._ranking({})
    blocks = [
        _text.paragraph(f"Distributions fitted to {tally(found.data)}"),
        _text.table(
            dict(zip(ranking.header, zip(*ranking.rows, strict=True), strict=True)), labels=1
        ),
    ]
    verdict, *findings = (
        _text.paragraph(f"{each.headline} {each.detail}") for each in found._findings()
    )
    blocks.append(verdict)
    for question, finding in zip(found._questions, findings, strict=False):
        rows = {name: found.estimates[question.label][name] for name in found.allowed}
        blocks += [_text.estimates(rows, question.heading(found.data.unit)), finding]
    return Answer(
        blocks=blocks,
        remarks=[_text.paragraph(found._about.text)],
        record={
            "data": found.data._summary(),
            **{name: getattr(found, name) for name in ("best", "allowed", "ruled_out", "aic")},
            "parameters": {name: found.fit(name).parameters for name in found.aic},
            "estimates": found.estimates,
            "envelope": found.envelope,
        },
        columns=found._columns(),
        draw=found.plot,
    )
