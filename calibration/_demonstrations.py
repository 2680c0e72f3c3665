"""The least coverage of limits on a failure count, over every length of test."""

from functools import cache

import numpy as np
from scipy import stats

import lifeband as lb

from ._ranges import Allowed
from ._sides import COLUMNS, FLOORS, SIDES
from ._simulate import table

MOST_FAILURES = 150
# Simulated tests are tried at these expected counts, and this many times at each.
EXPECTED, TESTS = np.geomspace(0.2, 30, 60), 20_000
# Four standard errors of the simulation at 90%, since the least of many figures is taken.
SLACK = 0.85


@cache
def limits(method, side, level):
    """The limit on the expected count, from 0 failures up, as the library gives it."""

    def limit(failures):
        data = lb.Lifetimes.from_renewals([np.arange(1, failures + 1) / (failures + 1)], duration=1)
        options = {"method": method} if method else {}
        rate = lb.proportional_failure_rate(
            data, lambda t: t, confidence_level=level, side=side, **options
        ).rate
        return rate.low if side == "lower" else rate.high

    return np.array([limit(failures) for failures in range(MOST_FAILURES + 1)])


def stopped_by_time(limit, side):
    """The count is Poisson, and coverage is least where its mean is just beyond a limit."""
    counts = np.arange(len(limit))
    if side == "lower":
        return stats.poisson.cdf(counts - 1, limit)[limit > 0].min()
    return stats.poisson.sf(counts, limit).min()


def stopped_by_failure(limit, side):
    """The hazard gathered by the d-th failure is Gamma(d)."""
    law = stats.gamma(np.arange(1, len(limit)))
    return (law.sf if side == "lower" else law.cdf)(limit[1:]).min()


def unreplaced(units):
    def tests(rng):
        lives = rng.exponential(size=(TESTS, units))
        for end in EXPECTED / units:
            yield (lives <= end).sum(axis=1), np.minimum(lives, end).sum(axis=1)

    return tests


def whichever_first(rng):
    clock = rng.gamma(1, size=(TESTS, 5)).cumsum(axis=1)
    for end in EXPECTED:
        yield (clock <= end).sum(axis=1), np.minimum(clock[:, -1], end)


def renewed(shape):
    def tests(rng):
        hazard = rng.exponential(size=(TESTS, MOST_FAILURES // 2))
        clock, gathered = (
            np.c_[np.zeros(TESTS), each.cumsum(axis=1)] for each in (hazard ** (1 / shape), hazard)
        )
        for end in EXPECTED * stats.weibull_min(shape).mean():
            failures = (clock[:, 1:] <= end).sum(axis=1)
            last = np.arange(TESTS), failures
            yield failures, gathered[last] + (end - clock[last]) ** shape

    return tests


def least_of(tests):
    """`tests(rng)` gives the failures and the hazard gathered, for each length of test."""
    outcomes = cache(lambda: list(tests(np.random.default_rng(0))))

    def least(limit, side):
        holds = np.less_equal if side == "lower" else np.greater_equal
        return min(holds(limit[failures], hazard).mean() for failures, hazard in outcomes())

    return least


COMPUTED = {"a fixed time": stopped_by_time, "a fixed failure": stopped_by_failure}
SIMULATED = {
    "a fixed time, 3 units not replaced": least_of(unreplaced(3)),
    "a fixed time, 20 units not replaced": least_of(unreplaced(20)),
    "a fixed time or the 5th failure": least_of(whichever_first),
    "a fixed time, one position, Weibull 0.5": least_of(renewed(0.5)),
    "a fixed time, one position, Weibull 3": least_of(renewed(3)),
}


def row(stop, method=None):
    def entry(side, level):
        least = round(100 * (COMPUTED | SIMULATED)[stop](limits(method, side, level), side), 1)
        allowed = Allowed(round(100 * level) - SLACK * (stop in SIMULATED))
        return f"{least:.3g}" if method else allowed.figure(least, stop, side, level)

    return [stop, method or "default", *(entry(side, level) for side in SIDES for level in FLOORS)]


def section():
    rows = [row(stop) for stop in COMPUTED | SIMULATED]
    rows += [row(stop, method) for method in ("likelihood-ratio", "wald") for stop in COMPUTED]
    return f"""Each figure is the least coverage of a one-sided limit over the length of the test.
The first two ways of stopping are worked out exactly, up to {MOST_FAILURES} failures, and the
default must reach its level. The others are the least of {len(EXPECTED)} lengths, of
{TESTS:,} tests each, and may fall {SLACK} short by chance. Named methods are not judged.

{table(["Stopped at", "Method", *COLUMNS[:6]], rows)}"""
