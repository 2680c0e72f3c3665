"""Censored likelihoods from SciPy's distributions, and exact limits for a stopped test."""

import numpy as np
from scipy import stats

FROZEN = {
    "exponential": lambda scale: stats.expon(scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "sev": lambda mu, sigma: stats.gumbel_l(mu, sigma),
}


def log_likelihood(name, parameters, lower, upper, entry, count):
    """A `lower` or `entry` of 0 is no lower end."""
    life = FROZEN[name](**parameters)

    def outlive(ages):
        return np.where(ages > 0, life.sf(ages), 1.0)

    chance = np.where(lower == upper, life.pdf(lower), outlive(lower) - life.sf(upper))
    return count @ np.log(chance / outlive(entry))


def weibull_life_is_below(age, p, time, failed):
    """The confidence that the B-life is below `age`, in a test stopped at a failure.

    This is the exact conditional method of Lawless (1978).
    """
    shapes = np.geomspace(1e-3, 100, 20_000)[:, None]
    y, r = np.log(time / age), failed.sum()
    log_sums = np.logaddexp.reduce(shapes * y, axis=1)
    log_weight = (r - 1) * np.log(shapes[:, 0]) + shapes[:, 0] * y[failed].sum() - r * log_sums
    weight = np.exp(log_weight - log_weight.max())
    return weight @ stats.gamma.sf(-np.log1p(-p) * np.exp(log_sums.clip(max=99)), r) / weight.sum()
