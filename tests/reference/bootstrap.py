"""The bootstrap (Efron, 1987), on samples small enough to list every resample."""

import itertools
import math
import statistics
from collections import Counter

import numpy as np

NORMAL = statistics.NormalDist()


def every_sample(law, size):
    """(chance, outcomes) for each set of `size` draws from a dict of chances."""
    for sample in itertools.combinations_with_replacement(law, size):
        orders = math.factorial(size) / math.prod(map(math.factorial, Counter(sample).values()))
        yield orders * math.prod(law[outcome] for outcome in sample), sample


def every_resample(*samples):
    """(chance, resamples) where each sample of units is drawn on its own."""
    each = [every_sample(dict.fromkeys(range(len(s)), 1 / len(s)), len(s)) for s in samples]
    for drawn in itertools.product(*each):
        resamples = [s[list(rows)] for s, (_, rows) in zip(samples, drawn, strict=True)]
        yield math.prod(chance for chance, _ in drawn), resamples


def could_be_drawn(replicates, chances, values):
    """Whether the replicates take just these values, with about these chances.

    By the bound of Dvoretzky, Kiefer and Wolfowitz, true draws fail less than once in a million.
    """
    replicates, chances, values = map(np.asarray, (replicates, chances, values))
    distinct = np.unique(replicates)
    known = np.isclose(distinct[:, None], values, rtol=0, atol=1e-9).any(axis=1).all()
    edges = np.unique(values) + 1e-9
    seen = np.searchsorted(np.sort(replicates), edges, "right") / len(replicates)
    gap = np.abs(seen - (values <= edges[:, None]) @ chances).max()
    return known and gap < math.sqrt(math.log(2e6) / (2 * len(replicates)))


def acceleration(statistic, *samples):
    """A sixth of the skewness of the jackknife's influence values."""
    influence = []
    for place, sample in enumerate(samples):
        n = len(sample)
        without = [
            statistic(*samples[:place], np.delete(sample, i, axis=0), *samples[place + 1 :])
            for i in range(n)
        ]
        influence += [(n - 1) / n * (np.mean(without) - value) for value in without]
    return sum(u**3 for u in influence) / (6 * sum(u**2 for u in influence) ** 1.5)


def point(values, fraction):
    """The value of rank (B + 1) times the fraction, rounded outwards."""
    place = round((len(values) + 1) * fraction, 9)
    rank = math.floor(place) if fraction < 0.5 else math.ceil(place)
    return sorted(values)[min(max(rank, 1), len(values)) - 1]


def limit(method, fraction, value, replicates, *, skew=0.0, error=None, errors=None):
    """The limit that the truth should be below in this fraction of samples."""
    z = NORMAL.inv_cdf(fraction)
    tied = np.isclose(replicates, value, rtol=1e-13, atol=0)
    if method == "normal":
        return value + z * np.std(replicates, ddof=1)
    if method == "studentised":
        with np.errstate(all="ignore"):
            pivots = np.where(tied, 0.0, (replicates - value) / errors)
        return value - error * point(pivots, 1 - fraction)
    if method != "percentile":
        below = np.sum(replicates[~tied] < value) + np.sum(tied) / 2
        bias = NORMAL.inv_cdf(min(max(below, 0.5), len(replicates) - 0.5) / len(replicates))
        stretch = 1 - skew * (bias + z) if method == "bca" else 1
        fraction = NORMAL.cdf(bias + (bias + z) / stretch)
    return point(replicates, fraction)
