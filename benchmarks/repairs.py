"""The mean cumulative function with its robust standard error."""

import numpy as np
from surpyval.recurrent import NonParametricCounting

import lifeband as lb

from ._race import Race


def fleet(rows):
    """Systems with nine repairs and an end each, in no order."""
    rng, systems = np.random.default_rng(rows), rows // 10
    gaps = rng.exponential(100, (systems, 10)) * rng.uniform(1, 3, (systems, 1))
    order = rng.permutation(rows)
    return order // 10, gaps.cumsum(axis=1).ravel()[order], order % 10 < 9


def ours(system, time, failed):
    curve = lb.mean_cumulative_function(lb.RepairLog(system, time, failed))
    ages = np.sort(time)
    return ages, curve(ages), curve.standard_error(ages)


def theirs(system, time, failed):
    fit = NonParametricCounting.fit(time, system, (~failed).astype(int))
    return fit.x, fit.mcf_hat, np.sqrt(fit.var)


def agree(first, second):
    ages = np.linspace(100, 3000, 30)
    a, b = (np.array(each[1:])[:, np.searchsorted(each[0], ages) - 1] for each in (first, second))
    np.testing.assert_allclose(a, b, rtol=1e-6)


def races():
    rows = fleet(10**6)
    yield Race(
        "Mean cumulative function with robust standard errors, 1e6 rows of 1e5 systems",
        lambda: ours(*rows),
        {"surpyval": lambda: theirs(*rows)},
        agree,
        target=5,
    )
