"""Counts of failures to come, unit by unit."""

import numpy as np


def distribution_of_count(chances):
    """The chance of 0, 1, 2, ... failures among units that fail independently."""
    found = np.ones(1)
    for chance in chances:
        found = np.convolve(found, [1 - chance, chance])
    return found


def simulated_renewals(life, ages, ends, samples, rng):
    """Failures in each sample, where the position of each age is kept filled until its end."""
    when = life.isf(life.sf(ages) * rng.random((samples, len(ages))))
    count = np.zeros(samples)
    while (failed := when <= ends).any():
        count += failed.sum(axis=1)
        when += life.ppf(rng.random(when.shape))
    return count
