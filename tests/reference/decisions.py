"""The cost of age replacement from its definition, and a test plan by counting upwards."""

import itertools
import math

from scipy import integrate, optimize


def sample_cost_rate(lives, age, planned, failure):
    """What a complete sample would have cost under the policy, over the time it would have run."""
    spent = sum(failure if life <= age else planned for life in lives)
    return spent / sum(min(life, age) for life in lives)


def cost_rate(law, age, planned, failure):
    return (planned * law.sf(age) + failure * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]


def best_age(law, planned, failure):
    """The age, and the share of the cost of running to failure that it saves."""
    found = optimize.minimize_scalar(
        lambda age: cost_rate(law, age, planned, failure), bounds=law.ppf([0.005, 0.99])
    )
    return found.x, 1 - found.fun * integrate.quad(law.sf, 0, law.isf(1e-12))[0] / failure


def chance_of_passing(units, failures, survival):
    return sum(
        math.comb(units, k) * (1 - survival) ** k * survival ** (units - k)
        for k in range(failures + 1)
    )


def units_to_test(survival, confidence, failures):
    sizes = itertools.count(failures + 1)
    return next(n for n in sizes if chance_of_passing(n, failures, survival) <= 1 - confidence)
