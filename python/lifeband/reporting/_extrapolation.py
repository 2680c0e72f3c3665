"""What a report says beyond the data, from the distributions that the band allows."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from lifeband._base._errors import DataError, held_warnings
from lifeband.distributions._beside_band import Evidence, probability_figure
from lifeband.distributions._compare import DistributionComparison
from lifeband.distributions._curves import DistributionCurve
from lifeband.distributions._families import DISTRIBUTIONS
from lifeband.distributions._likelihood import WALD
from lifeband.distributions._questions import Question
from lifeband.inference._confidence import Confidence
from lifeband.plotting._axes import is_crowded
from lifeband.results._estimate import Estimate
from lifeband.results._section import Figure, Section, Settings

_LEAST_FAILURES = 2
# From here on Wald's limits are close to the default ones, and take no more passes over the rows.
_MANY_FAILURES = 1000


def probability_figures(
    fits: Mapping[str, tuple[Evidence, DistributionCurve]], order: Sequence[str]
) -> list[Figure]:
    """The probability plot, unless there is no fit or the groups are too many to tell apart."""
    return [probability_figure(fits, order)] if fits and not is_crowded(len(order)) else []


def add_extrapolation(
    section: Section, evidence: Evidence, lives: Mapping[float, Estimate], settings: Settings
) -> Section:
    """Answer each of the `lives` and the ages of `settings` that the data stop short of."""
    data, first = evidence.curve.data, evidence.first_age
    method = WALD if data.n_failures >= _MANY_FAILURES else None
    asked = [
        Question(first, 100 * p, method=method) for p in lives if lives[p].value == math.inf
    ] + [Question(first, age=age, method=method) for age in settings.at if age > data._span[1]]
    if not asked or data.n_failures < _LEAST_FAILURES:
        return section
    try:
        with held_warnings():
            found = DistributionComparison(
                evidence, list(DISTRIBUTIONS), (), Confidence.of(settings.level)
            )
    except DataError:
        return section
    if found.allowed:
        answers = {question: found._answers(question, found.allowed) for question in asked}
        section.findings += [found._finding(*each) for each in answers.items()]
        section.overview = found._ranking(answers)._replace(caption="Extrapolated beyond the data")
        section.methods.append(found._about)
    else:
        headline = "Nothing is extrapolated beyond the data: the band rules out every distribution."
        section.findings.append(found._verdict_finding()._replace(headline=headline))
    return section
