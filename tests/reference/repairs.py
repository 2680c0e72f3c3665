"""Repairable systems, by the definitions. A system is (spells, repairs).

A spell is (start, end), watched on (start, end]. A repair is (age, amount).
"""

import itertools
import math
import statistics


def watched(system, age):
    return any(start < age <= end for start, end in system[0])


def mean_function(systems, t):
    """The mean cumulative function and its variance (Lawless and Nadeau, 1995)."""
    mean, influence = 0.0, [0.0] * len(systems)
    for age in {age for _, repairs in systems for age, _ in repairs if age <= t}:
        own = {
            i: sum(amount for when, amount in system[1] if when == age)
            for i, system in enumerate(systems)
            if watched(system, age)
        }
        jump = sum(own.values()) / len(own)
        mean += jump
        for i, amount in own.items():
            influence[i] += (amount - jump) / len(own)
    return mean, sum(each**2 for each in influence)


def expected_stops(systems):
    """Each system's even share of the stops at the ages when it was watched."""
    ages = [age for _, repairs in systems for age in {age for age, _ in repairs}]
    return [
        sum(watched(one, age) / sum(watched(each, age) for each in systems) for age in ages)
        for one in systems
    ]


def power_log_likelihood(systems, shape, scale):
    rates = (
        count * math.log(shape / scale * (age / scale) ** (shape - 1))
        for _, repairs in systems
        for age, count in repairs
    )
    means = ((b / scale) ** shape - (a / scale) ** shape for own, _ in systems for a, b in own)
    return sum(rates) - sum(means)


def order_score(groups):
    """The sum of the ages at the ends of the gaps, standardised over every order of each group."""
    excess = variance = 0.0
    for gaps in groups:
        sums = [sum(itertools.accumulate(order)) for order in itertools.permutations(gaps)]
        excess += sums[0] - statistics.fmean(sums)
        variance += statistics.pvariance(sums)
    return excess / math.sqrt(variance) if variance else math.nan
