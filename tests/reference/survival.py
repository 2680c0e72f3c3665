"""Kaplan-Meier and Nelson-Aalen, by counting the units at each age."""

import math
from fractions import Fraction

from scipy import stats


def at_risk(t, time, failed=None, entry=None):
    if entry is None:
        return sum(1 for exit_age in time if t <= exit_age)
    return sum(1 for start, end in zip(entry, time, strict=True) if start < t <= end)


def failure_ages(time, failed, entry=None):
    """(age, failures, at risk) at each age with a failure."""
    ages = [age for age, flag in zip(time, failed, strict=True) if flag]
    return [(age, ages.count(age), at_risk(age, time, failed, entry)) for age in sorted(set(ages))]


def exposure(first, last, time, failed=None, entry=None):
    starts = [0] * len(time) if entry is None else entry
    return sum(
        max(0, min(last, end) - max(first, start)) for start, end in zip(starts, time, strict=True)
    )


def kaplan_meier(t, **rows):
    return float(math.prod(Fraction(y - d, y) for age, d, y in failure_ages(**rows) if age <= t))


def greenwood_error(t, **rows):
    terms = [d / (y * (y - d)) for age, d, y in failure_ages(**rows) if age <= t and y > d]
    return kaplan_meier(t, **rows) * math.sqrt(sum(terms))


def nelson_aalen(t, **rows):
    """The cumulative hazard and its standard error."""
    steps = [(d, y) for age, d, y in failure_ages(**rows) if age <= t]
    return sum(d / y for d, y in steps), math.sqrt(sum(d / y**2 for d, y in steps))


def area(first, last, **rows):
    cuts = [first, *(age for age, _, _ in failure_ages(**rows) if first < age < last), last]
    return sum(
        (cuts[i + 1] - cuts[i]) * kaplan_meier(cuts[i], **rows) for i in range(len(cuts) - 1)
    )


def restricted_mean(limit, **rows):
    """The area under Kaplan-Meier up to `limit`, and its standard error."""
    variance = sum(
        area(age, limit, **rows) ** 2 * d / (y * (y - d))
        for age, d, y in failure_ages(**rows)
        if age < limit and y > d
    )
    return area(0, limit, **rows), math.sqrt(variance)


def guarded_mid_p_factors(t, **rows):
    """The beta factors of the default lower limit at `t`, without delayed entry.

    The last is the unseen failure, less the part of it that is spared.
    """
    factors = [(y - d + 1, d) for age, d, y in failure_ages(**rows) if age <= t]
    running = at_risk(t, **rows)
    mean = math.prod(Fraction(a, a + b) for a, b in factors)
    square = math.prod(Fraction(a * (a + 1), (a + b) * (a + b + 1)) for a, b in factors)
    hazard, variance = -math.log(mean), math.log(square / mean**2)
    spared = (
        min(0.5, hazard**2 / variance / 34, running / 130, variance * running**2 / 4)
        if factors
        else 0
    )
    return [*factors, (running + Fraction(spared), 1 - Fraction(spared))]


def lower_limit(factors, running, tail):
    """That of the matched law, or of the last factor alone times the mean of the others."""
    alone = math.prod(a / (a + b) for a, b in factors[:-1]) * tail ** (1 / running)
    return min(stats.beta.ppf(tail, *beta_product_shapes(factors)), alone)


def thinnest_risk_set(t, time, failed, entry):
    """One over the greatest hazard that a risk set which later grew could hide by age `t`."""
    rows = {"time": time, "failed": failed, "entry": entry}
    ages = sorted({*time, *entry})
    sizes = [at_risk(age, **rows) for age in ages]
    roots = {"time": [math.sqrt(age) for age in time], "entry": [math.sqrt(age) for age in entry]}
    thin = []
    for i in range(1, len(ages)):
        if ages[i - 1] < t and sizes[i] < max(sizes[i:]):
            later = sorted(
                age for age, flag in zip(time, failed, strict=True) if flag and age >= ages[i]
            )
            end = later[4] if len(later) >= 5 else ages[-1]
            first = math.sqrt(ages[i - 1])
            rate = max(sum(age <= end for age in later), 1) / exposure(
                first, math.sqrt(end), **roots
            )
            thin.append((sizes[i], rate * (math.sqrt(ages[i]) - first)))
    hidden, units = 0, 1
    while units <= 2 * len(time):
        hidden = max(hidden, min(1 / units, sum(hazard for y, hazard in thin if y <= units)))
        units = math.ceil(1.25 * units)
    return 1 / hidden if hidden else math.inf


def beta_product_shapes(factors):
    """The beta law with the mean and variance of a product of Beta(a, b) variables."""
    factors = [(Fraction(a), Fraction(b)) for a, b in factors]
    mean = math.prod(Fraction(a, a + b) for a, b in factors)
    square = math.prod(Fraction(a * (a + 1), (a + b) * (a + b + 1)) for a, b in factors)
    size = mean * (1 - mean) / (square - mean**2) - 1
    return float(mean * size), float((1 - mean) * size)
