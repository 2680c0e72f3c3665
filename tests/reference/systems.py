"""Coherent systems by going through every state, and Doss, Freitag and Proschan's formulas.

A structure here is a function `works(state)` of a tuple with True for each working component.
Records are arrays `time` and `failed` with a row for each component and a column for each system.
With `rounded`, their ages were rounded after the systems had stopped.
"""

import itertools
import math
from collections import Counter

import numpy as np

from .bootstrap import every_sample


def states(size):
    return itertools.product((False, True), repeat=size)


def reliability(works, chances):
    return sum(
        math.prod(p if up else 1 - p for up, p in zip(state, chances, strict=True))
        for state in states(len(chances))
        if works(state)
    )


def derivative(works, chances, *components):
    """The reliability function is linear in each chance, so a derivative is a difference."""
    if not components:
        return reliability(works, chances)
    first, *rest = components
    up, down = ([*chances[:first], value, *chances[first + 1 :]] for value in (1, 0))
    return derivative(works, up, *rest) - derivative(works, down, *rest)


def minimal_cut_sets(works, size):
    cuts = [{j for j in range(size) if not state[j]} for state in states(size) if not works(state)]
    return [cut for cut in cuts if not any(other < cut for other in cuts)]


def joined(links, source, sink, directed):
    reached = {source}
    for _ in links:
        for start, end in links:
            if start in reached or (end in reached and not directed):
                reached |= {start, end}
    return sink in reached


def life(works, lives):
    return next((t for t in sorted(lives) if not works(tuple(x > t for x in lives))), math.inf)


def observe(works, lives, until=math.inf):
    ends = np.minimum([life(works, system) for system in lives.T], until)
    return np.minimum(lives, ends), lives <= ends


def dead(works, failed):
    return np.array([not works(tuple(~system)) for system in failed.T])


def fail_together(works, time, failed):
    """Whether some system's last failures, in every order, would go on after it had stopped."""

    def one_by_one(ages, flags):
        last = np.flatnonzero(flags & (ages == ages.max()))
        state = [(*~flags[:j], True, *~flags[j + 1 :]) for j in last]
        return len(last) == 0 or any(map(works, state))

    return not all(map(one_by_one, time.T, failed.T))


def product_limit(deltas, at_risk):
    """The factors of equation (3), and Greenwood's terms, for units in the order that they left."""
    value, greenwood = 1.0, 0.0
    for left, delta in zip(itertools.count(at_risk - 1, -1), deltas):
        value *= (left / (left + 1)) ** delta
        greenwood += delta / (left * (left + 1)) if left else 0.0
    return value, greenwood


def component(time, failed, system_dead, t, rounded):
    """Equation (3), which takes the units one at a time.

    The paper counts a life that ends no later than its system's as a failure, so at one age the
    failures go first. If ages were rounded, those failures and the units that were stopped by their
    system came in an order that is lost, and the log of (3) is averaged over every such order.
    """
    value, greenwood = 1.0, 0.0
    for age in sorted(set(time[failed & (time <= t)])):
        failures = int(np.sum(failed & (time == age)))
        units = int(np.sum((failed | system_dead) & (time == age))) if rounded else failures
        orders = [
            product_limit([place in places for place in range(units)], int(np.sum(time >= age)))
            for places in itertools.combinations(range(units), failures)
        ]
        value *= math.prod(factor ** (1 / len(orders)) for factor, _ in orders)
        greenwood += sum(term for _, term in orders) / len(orders)
    return value, greenwood


def components(works, time, failed, t, rounded=False):
    gone = dead(works, failed)
    found = [component(*row, gone, t, rounded) for row in zip(time, failed, strict=True)]
    return tuple(map(list, zip(*found, strict=True)))


def estimate(works, time, failed, t, rounded=False):
    """Equation (4)."""
    ends = time.max(axis=0)
    if t >= ends.max() and dead(works, failed)[ends == ends.max()].all():
        return 0.0
    return reliability(works, components(works, time, failed, t, rounded)[0])


def covariance(works, time, failed, ages, rounded=False, first=(), second=()):
    """Theorem B between every two `ages` or, given a component in each tuple, Theorem C."""
    curves = [components(works, time, failed, t, rounded) for t in ages]
    found = np.zeros((len(ages), len(ages)))
    for (i, (s1, sums1)), (j, (s2, sums2)) in itertools.product(enumerate(curves), repeat=2):
        earlier = sums1 if ages[i] <= ages[j] else sums2
        for k in set(range(len(time))) - {*first, *second}:
            slopes = derivative(works, s1, *first, k) * derivative(works, s2, *second, k)
            found[i, j] += slopes * s1[k] * s2[k] * earlier[k]
    return found


def mean(works, time, failed, limit, rounded=False):
    ages = sorted({0.0, limit, *time[time < limit]})
    strips = itertools.pairwise(ages)
    return sum((b - a) * estimate(works, time, failed, a, rounded) for a, b in strips)


def resamples(law, size):
    """(chance, time, failed) for each sample of `size` records of (age, failed) pairs."""
    for chance, sample in every_sample(law, size):
        ages, flags = np.array(sample).T
        yield chance, ages, flags == 1


def as_record(ages, flags):
    return tuple(zip(ages, flags, strict=True))


def every_resample_of_systems(time, failed):
    """Method 1."""
    size = time.shape[1]
    seen = Counter(map(as_record, time.T, failed.T))
    return resamples({record: times / size for record, times in seen.items()}, size)


def outcomes(ages, curve):
    """(age, chance, hazard) for each step of a curve, and for what it leaves at infinity."""
    steps = zip([*ages, math.inf], [1.0, *curve], [*curve, 0.0], strict=True)
    return [(age, a - b, 1 - b / a) for age, a, b in steps if a > b]


def chance_of_order(hazards):
    """That units which fail in one step do so in this order, each at a constant rate within it."""
    edges = np.linspace(0, 1, 201)
    earlier = np.ones(len(edges))
    for hazard in hazards:
        failed_by = edges if hazard == 1 else (1 - (1 - hazard) ** edges) / hazard
        earlier = np.r_[0, np.cumsum(np.diff(failed_by) * (earlier[1:] + earlier[:-1]) / 2)]
    return earlier[-1]


def every_unrounding(lives, hazards):
    """(chance, lives), with tied lives moved a little earlier to put them in each order."""
    for order in itertools.permutations(range(len(lives))):
        if all(a <= b for a, b in itertools.pairwise(lives[list(order)])):
            runs = itertools.groupby(order, lives.__getitem__)
            chance = math.prod(chance_of_order(hazards[list(run)]) for _, run in runs)
            yield chance, lives - 0.5 + np.argsort(order) / (4 * len(lives))


def every_resample_of_components(works, time, failed, rounded=False):
    """Method 2, for whole ages. The end of a watch is drawn as one more life would be."""
    laws = []
    for j, row in enumerate(time):
        ages = sorted(set(row[failed[j]]))
        laws.append(
            outcomes(ages, [components(works, time, failed, t, rounded)[0][j] for t in ages])
        )
    ends, gone = time.max(axis=0), dead(works, failed)
    ages = sorted(set(ends[~gone]))
    # A system that fails at the age where its watch ends is seen to fail.
    watch = outcomes(ages, [component(ends - gone / 2, ~gone, gone, t, False)[0] for t in ages])
    law = Counter()
    for *parts, (until, watched, _) in itertools.product(*laws, watch):
        lives, chances, hazards = np.array(parts).T
        for share, exact in every_unrounding(lives, hazards) if rounded else [(1, lives)]:
            ages, flags = observe(works, exact[:, None], until)
            law[as_record(np.ceil(ages[:, 0]), flags[:, 0])] += share * watched * chances.prod()
    return resamples(law, time.shape[1])


def partly_stated(works, parts, t):
    """Reliability and its variance, where some components have a stated curve and no life data.

    Each part is a reliability function, or the `(time, failed)` of a test of its own.
    """
    found = [
        (part(t), 0.0) if callable(part) else component(*part, None, t, False) for part in parts
    ]
    chances = [chance for chance, _ in found]
    variance = sum(
        (derivative(works, chances, j) * chance) ** 2 * greenwood
        for j, (chance, greenwood) in enumerate(found)
    )
    return reliability(works, chances), variance


def first_age_down_to(curve, target, last):
    """By bisection, which finds a step as well as a slope."""
    low, high = 0.0, last
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (low, middle) if curve(middle) <= target else (middle, high)
    return high


def partly_stated_mean(works, parts, limit):
    """The area and its variance. A failure at one age scales its curve at all later ones."""
    from scipy.integrate import quad

    tests = {j: part for j, part in enumerate(parts) if not callable(part)}
    ages = sorted({0.0, limit, *(t for time, _ in tests.values() for t in time if t < limit)})

    def strips(function):
        return [quad(function, a, b, epsabs=1e-11)[0] for a, b in itertools.pairwise(ages)]

    def chances(t):
        return [p(t) if callable(p) else component(*p, None, t, False)[0] for p in parts]

    variance = 0.0
    for j, test in tests.items():
        effects = strips(lambda t, j=j: derivative(works, c := chances(t), j) * c[j])
        sums = [0.0, *(component(*test, None, t, False)[1] for t in ages[:-1])]
        variance += sum(added * sum(effects[i:]) ** 2 for i, added in enumerate(np.diff(sums)))
    return sum(strips(lambda t: reliability(works, chances(t)))), variance
