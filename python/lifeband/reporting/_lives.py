"""Findings that any reliability curve gives: B-lives, and what can be promised at an age."""

from __future__ import annotations

import math

from lifeband._base._display import number
from lifeband._base._errors import DataError
from lifeband.results._estimate import Estimate
from lifeband.results._reliability_curve import ReliabilityCurve

from . import _phrases as say
from ._parts import Finding

_LIVES = {0.1: ("b10", "B10 life", "one in ten"), 0.5: ("median", "median life", "half")}


def lives(curve: ReliabilityCurve, level: float) -> dict[float, Estimate]:
    return {p: curve.quantile(p, confidence_level=level) for p in _LIVES}


def life_finding(p: float, life: Estimate, curve: ReliabilityCurve, first: float = 0.0) -> Finding:
    """`first` is the age that the curve is conditional on reaching."""
    topic, name, share = _LIVES[p]
    unit, last = curve.unit, curve._shown_span()[1]
    among = f", among units that reach {say.age(first, unit)}" if first else ""
    if life.value < math.inf:
        headline = f"The {name} is {say.amount(life.value, unit)}."
        detail = f"By then {share} {'has' if p < 0.5 else 'have'} failed{among}."
    else:
        headline = f"The {name} is not reached."
        detail = f"Fewer than {share} fail by {say.age(last, unit)}, where the data end{among}."
    if life.low > first:
        limits = say.limits(life, unit)
    elif life.high < math.inf:
        limits = (
            f"With {say.level(life.confidence_level)} confidence it is at most "
            f"{say.amount(life.high, unit)}; there are too few units for a lower limit."
        )
    else:
        limits = "There are too few units to give limits for it."
    basis = (
        f"The ages at which the {say.method(curve.method)} curve and its two-sided "
        f"{say.level(life.confidence_level)} limits ({life.method}) reach {1 - p:g}."
    )
    return Finding(topic, headline, f"{detail} {limits}", basis)


def promise(curve: ReliabilityCurve, age: float, level: float, first: float = 0.0) -> Finding:
    """The one-sided lower limit at an age: the exact one, where the curve has that."""
    when = say.age(age, curve.unit)
    try:
        limits = curve.interval(age, confidence_level=level, side="lower", method="beta-product")
    except DataError:
        limits = curve.interval(age, confidence_level=level, side="lower")
    low, estimate = float(limits.low[0]), float(limits.estimate[0])
    if curve.quantity == "cumulative hazard":
        limits = curve.interval(age, confidence_level=level, side="upper", method=limits.method)
        low, estimate = math.exp(-limits.high[0]), math.exp(-estimate)
    if math.isnan(low) or age < first:
        span = say.ages(first, curve._shown_span()[1], curve.unit)
        headline = f"Nothing can be promised at {when}."
        return Finding(f"at {age:.15g}", headline, f"The data run {span}.", "No data at that age.")
    among = f" of those that reach {say.age(first, curve.unit)}" if first else ""
    return Finding(
        f"at {age:.15g}",
        f"At least {say.percent(low, math.floor)}{among} survive to {when}.",
        f"That holds with {say.level(level)} confidence. The best estimate is "
        f"{say.percent(estimate)}.",
        f"The one-sided lower limit ({limits.method}) of the {say.method(curve.method)} curve at "
        f"{number(age, 6)}.",
    )
