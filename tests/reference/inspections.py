"""The likelihood of interval-censored lifetimes, written out on masses and maximised by force."""

import itertools

import numpy as np
from scipy import optimize


def places(lower, upper, entry):
    """Every age, a point between each two, and one beyond them all."""
    ages = np.unique(np.r_[0.0, lower, upper[np.isfinite(upper)], [] if entry is None else entry])
    return np.sort(np.r_[ages, ages[:-1] + np.diff(ages) / 2, ages[-1] + 1])


def memberships(points, lower, upper, entry):
    """For each row, the points at which it may have failed, and those at which it would be seen."""
    low, high = lower[:, None], upper[:, None]
    seen = np.full((len(lower), len(points)), True) if entry is None else points > entry[:, None]
    inside = (points > low) & (points <= high)
    inside |= (points == low) & ((low == high) | ((low == 0) & (high < np.inf)))
    return inside & seen, seen


def log_likelihood(mass, inside, seen, count):
    return count @ np.log((inside @ mass) / (seen @ mass))


def self_consistent(lower, upper, count, entry=None, steps=3000):
    """Turnbull's EM, with his ghosts for the units that failed unseen: points, masses, maximum."""
    points = places(lower, upper, entry)
    inside, seen = memberships(points, lower, upper, entry)
    mass = np.full(len(points), 1 / len(points))
    for _ in range(steps):
        mass = mass * ((count / (inside @ mass)) @ inside + (count / (seen @ mass)) @ ~seen)
        mass /= mass.sum()
    return points, mass, log_likelihood(mass, inside, seen, count)


def deviance(lower, upper, count, entry, start, end, survival):
    """Twice the log-likelihood lost if a share `survival` of those that pass `start` pass `end`."""
    points = np.union1d(places(lower, upper, entry), [end, end + 1e-6, start + 1e-6])
    # Age 0 has mass of its own only if some unit is known to have failed then.
    points = points if (upper == 0).any() else points[points > 0]
    inside, seen = memberships(points, lower, upper, entry)

    def highest(*constraints):
        return -optimize.minimize(
            lambda mass: -log_likelihood(mass, inside, seen, count),
            np.full(len(points), 1 / len(points)),
            jac=lambda mass: (count / (seen @ mass)) @ seen - (count / (inside @ mass)) @ inside,
            method="SLSQP",
            bounds=[(1e-12, 1)] * len(points),
            constraints=[{"type": "eq", "fun": lambda mass: mass.sum() - 1}, *constraints],
            options={"ftol": 1e-12, "maxiter": 500},
        ).fun

    row = (points > end) - survival * (points > start)
    return 2 * (highest() - highest({"type": "eq", "fun": lambda mass: row @ mass}))


def score_test(lower, upper, second):
    """Finkelstein's score and chi-squared for two groups, by numerical derivatives.

    The variance is scaled so that, over all regroupings, its mean is the variance of the score.
    """
    points, mass, _ = self_consistent(lower, upper, np.ones(len(lower)), steps=20000)
    curve = [[mass[points > age].sum() if age else 1 for age in ends] for ends in (lower, upper)]
    levels, index = np.unique(np.round(curve, 7), return_inverse=True)
    free = (levels > 0) & (levels < 1)

    def likelihood(x, group):
        moved = levels.copy()
        moved[free] += x[1:]
        before, after = moved[index.reshape(2, -1)] ** np.exp(x[0] * group)
        return np.log(before - after).sum()

    def score_and_variance(group):
        steps = 1e-4 * np.eye(1 + free.sum())

        def slope(x, step):
            return (likelihood(x + step, group) - likelihood(x - step, group)) / 2e-4

        hessian = [[(slope(a, b) - slope(-a, b)) / 2e-4 for a in steps] for b in steps]
        return slope(0 * steps[0], steps[0]), -1 / np.linalg.inv(hessian)[0, 0]

    rows = range(len(lower))
    every = [np.isin(rows, own) for own in itertools.combinations(rows, second.sum())]
    scores, variances = np.transpose([score_and_variance(group) for group in every])
    score, variance = score_and_variance(second)
    return score, score**2 / (variance * scores.var() / variances.mean())
