"""Life distributions, and ways of observing them."""

import numpy as np
from scipy import stats

import lifeband as lb

LAWS = {
    "exponential": stats.expon(),
    "Weibull 0.7": stats.weibull_min(0.7),
    "Weibull 2": stats.weibull_min(2),
    "lognormal": stats.lognorm(1),
}
SCHEMES = ("complete", "censored", "delayed entry")


def rate(law):
    return lambda t: np.exp(law.logpdf(t) - law.logsf(t))


def observe(law, n, scheme, rng):
    """`n` units of anything with an inverse reliability `isf`.

    "censored" removes a third of them, at random ages. "delayed entry" does that too, and half of
    the units enter at ages spread over the first half of the law.
    """
    entering = np.ones(n)
    if scheme == "delayed entry":
        entering[n // 2 :] = rng.uniform(0.5, 1, n - n // 2)
    life = entering * (1 - rng.random(n))
    removal = entering * (1 - rng.random(n)) ** 2 if scheme != "complete" else np.zeros(n)
    entry = law.isf(entering) if scheme == "delayed entry" else None
    return lb.Lifetimes(law.isf(np.maximum(life, removal)), life >= removal, entry=entry)
