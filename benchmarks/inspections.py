"""Turnbull's estimate from inspections at scattered ages."""

import numpy as np
import surpyval

import lifeband as lb
from calibration._inspections import inspected

from ._race import Race


def race(pattern):
    data = inspected(np.random.default_rng(0), 100_000, pattern)
    lower, upper = data.lower.copy(), data.upper.copy()

    def with_surpyval():
        return surpyval.Turnbull.fit(xl=lower, xr=upper, turnbull_estimator="Kaplan-Meier")

    def agree(curve, theirs):
        # Both curves are identified at the ends of the intervals.
        before, after = (
            np.where(ends > 0, theirs.sf(np.minimum(ends, data._span[1])), 1.0)
            for ends in (lower, upper)
        )
        reached = np.log(before - np.where(upper < np.inf, after, 0.0)).sum()
        assert reached - 1e-6 <= curve.log_likelihood < reached + 1, (curve.log_likelihood, reached)

    return Race(
        f"Turnbull, 1e5 units inspected {pattern}",
        lambda: lb.turnbull(lb.IntervalLifetimes(lower, upper)),
        {"surpyval": with_surpyval},
        agree,
        target=5,
    )


def races():
    yield race("twice, scattered")
    yield race("once, scattered")
