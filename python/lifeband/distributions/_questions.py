"""A B-life or a reliability that is asked of several distributions alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lifeband._base import _phrases as say
from lifeband._base._arrays import Span
from lifeband._base._display import number
from lifeband.inference._confidence import Confidence
from lifeband.results._estimate import Estimate
from lifeband.results._reliability_curve import ReliabilityCurve

from ._curves import DistributionCurve
from ._recorded import Sound

_PLACES = 7


class Question(NamedTuple):
    """The reliability at `age` if given, or else the B-life, of units that reach `origin`."""

    origin: float
    percent: float = 0.0
    age: float | None = None
    # Of the limits; by default that of the fit.
    method: str | None = None

    @property
    def label(self) -> str:
        return f"B{self.percent:.10g}" if self.age is None else f"R({self.age:.10g})"

    def ask(self, fit: DistributionCurve, confidence: Confidence) -> Estimate:
        """Ages count from new, whatever the origin."""
        if self.origin:
            fit = DistributionCurve(fit.data, fit._life, Sound(), self.origin)
        options = {**_keywords(confidence), "method": self.method}
        if self.age is not None:
            return fit.at(self.age - self.origin, **options)
        life = fit.quantile(self.percent / 100, **options)
        # The normal and the smallest extreme value can give an age below 0, which means at once.
        value, low, high = (self.origin + max(x, 0.0) for x in (life.value, life.low, life.high))
        return replace(life, value=value, low=low, high=high)

    def ask_free(self, curve: ReliabilityCurve, confidence: Confidence) -> Estimate:
        """The limits of a curve that assumes no distribution, which are open where it is silent."""
        if self.age is None:
            found, most = curve.quantile(self.percent / 100, **_keywords(confidence)), math.inf
        else:
            found, most = curve.at(self.age, **_keywords(confidence)), 1.0
        silent = math.isnan(found.low) or curve._first_age > self.origin
        return replace(found, low=0.0, high=most) if silent else found

    def is_beyond(self, answer: Estimate, seen: Span) -> bool:
        """Whether the answer rests on ages outside those `seen`."""
        return self.origin < seen[0] or (answer.value if self.age is None else self.age) > seen[1]

    def words(self, unit: str | None) -> str:
        among = f" of units that reach {say.age(self.origin, unit)}" * bool(self.origin)
        if self.age is not None:
            return f"the reliability at {say.age(self.age, unit)}{among}"
        return f"the {'median' if self.percent == 50 else self.label} life{among}"

    def heading(self, unit: str | None) -> str:
        if self.age is None:
            return say.with_unit(self.label, unit)
        return f"Reliability at {number(self.age, 6)}"

    def amount(self, value: float, unit: str | None) -> str:
        return say.amount(value, unit) if self.age is None else say.percent(round(value, _PLACES))

    def rounded(self, answer: Estimate) -> Estimate:
        """Limits on reliability, rounded outwards so that a far tail is no long row of zeros."""
        if self.age is None or math.isnan(answer.low):
            return answer
        low, high = math.floor(answer.low * 10**_PLACES), math.ceil(answer.high * 10**_PLACES)
        return replace(answer, low=low / 10**_PLACES, high=high / 10**_PLACES)

    def cell(self, answer: Estimate) -> str:
        if self.age is None:
            return answer._brief()
        shown = self.rounded(answer)
        return f"{self.amount(answer.value, None)} ({say.percent_interval(shown.low, shown.high)})"


def _keywords(confidence: Confidence) -> dict[str, Any]:
    return {"confidence_level": confidence.level, "side": confidence.side}


def envelope(answers: Sequence[Estimate], confidence: Confidence) -> Estimate:
    """The first estimate, between the lowest and the highest of all the limits."""
    value = answers[0].value if answers else math.nan
    low = min((each.low for each in answers), default=math.nan)
    high = max((each.high for each in answers), default=math.nan)
    return Estimate(value, math.nan, low, high, confidence.level, "envelope", confidence.side)
