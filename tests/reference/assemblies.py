"""Sen's (1992) four models, by every subset, every pair and every unit left out."""

import itertools
import math
from statistics import NormalDist

import numpy as np


def bundle(strengths):
    """The total (1.1) and the critical load."""
    ordered = sorted(strengths)
    totals = [(len(ordered) - i) * strength for i, strength in enumerate(ordered)]
    return max(totals), ordered[totals.index(max(totals))]


def system_lives(lives, k, size):
    """The life of each subset: the age at which fewer than `k` of it are left."""
    return np.array([sorted(subset)[size - k] for subset in itertools.combinations(lives, size)])


def at_least(k, size, p):
    return sum(math.comb(size, j) * p**j * (1 - p) ** (size - j) for j in range(k, size + 1))


def jackknife(statistic, *samples):
    """The value less its bias, and the standard error. Each sample is left out in turn."""
    value = statistic(*samples)
    bias = variance = 0.0
    for place, sample in enumerate(samples):
        n = len(sample)
        without = np.array(
            [
                statistic(*samples[:place], np.delete(sample, i, axis=0), *samples[place + 1 :])
                for i in range(n)
            ]
        )
        bias += (n - 1) * (without.mean() - value)
        variance += (n - 1) / n * ((without - without.mean()) ** 2).sum()
    return value - bias, math.sqrt(variance)


def every_pair(lives, repairs):
    return np.array(list(itertools.product(lives, repairs)))


def spare(pairs, weights=None):
    """Each quantity of section 5, from rows of a life and a repair."""
    x, y = pairs.T

    def mean(values):
        return np.average(values, weights=weights)

    late = mean(y > x)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "availability": mean(x) / mean(np.maximum(x, y)),
            "mean_ratio": mean(x / np.maximum(x, y)),
            "repair_in_time": 1 - late,
            "time_to_first_failure": (1 + late) / late * mean(x),
            "up_time": mean(x) / late,
            "down_time": mean(np.maximum(y - x, 0)) / late,
            "proportional_hazards_bound": mean(x) / (mean(x) + late * mean(y)),
        }


def mean_residual_availability(lives, repairs):
    """(5.34) to (5.36)."""
    residuals = [np.mean([y - x for y in repairs if y > x] or [0.0]) for x in lives]
    late = np.mean([y > x for x in lives for y in repairs])
    return np.mean(lives) / (np.mean(lives) + late * np.mean(residuals))


def kaplan_meier_masses(time, failed, entry, weights):
    """Each row's share of the product-limit law. What is left goes to the rows at the last age."""
    masses, surviving = np.zeros(len(time)), 1.0
    for age in sorted(set(time)):
        at_risk = weights[(entry < age) & (age <= time)].sum()
        ending = (time == age) & (failed | (age == time.max()))
        masses[ending] = surviving * weights[ending] / at_risk
        surviving -= masses[ending].sum()
    return masses


def infinitesimal_error(statistic, n):
    """The root sum of squares of the derivatives of `statistic(weights)` in each unit's weight."""
    steps = 1e-6 * np.eye(n)
    return math.hypot(*((statistic(1 + h) - statistic(1 - h)) / 2e-6 for h in steps))


def run_system(draw_life, draw_repair, events, *, until_down=False):
    """Follow two units and one shop event by event, and keep the books of an operator.

    With `until_down`, give only the time of the first outage.
    """
    clock, fails_at, mended_at, spares, broken = 0.0, draw_life(), math.inf, 1, 0
    up_since, down_since, ups, downs = 0.0, None, [], []
    for _ in range(events):
        clock = min(fails_at, mended_at)
        if mended_at <= fails_at:
            mended_at, spares, broken = math.inf, spares + 1, broken - 1
        else:
            fails_at, broken = math.inf, broken + 1
        if broken and mended_at == math.inf:
            mended_at = clock + draw_repair()
        if fails_at == math.inf and spares:
            fails_at, spares = clock + draw_life(), spares - 1
            if down_since is not None:
                downs.append(clock - down_since)
                up_since, down_since = clock, None
        elif fails_at == math.inf and down_since is None:
            if until_down:
                return clock
            ups.append(clock - up_since)
            down_since = clock
    return {
        "availability": sum(ups) / (sum(ups) + sum(downs)),
        "up_time": np.mean(ups[1:]),
        "down_time": np.mean(downs),
    }


def unbiased_variance(lives, k, size):
    """(3.18), with each of its covariances estimated over every pair of subsets."""
    n = len(lives)
    subsets = [set(subset) for subset in itertools.combinations(range(n), size)]
    products = {shared: [] for shared in range(size + 1)}
    for (a, x), (b, y) in itertools.product(
        zip(subsets, system_lives(lives, k, size), strict=True), repeat=2
    ):
        products[len(a & b)].append(x * y)
    return sum(
        math.comb(size, c) * math.comb(n - size, size - c) * (np.mean(found) - np.mean(products[0]))
        for c, found in products.items()
    ) / math.comb(n, size)


def replaced_at_random(pairs, ages):
    """(5.57): every row of a life and a repair, with its life cut at each planned age in turn."""
    return np.array([(min(life, age), repair) for life, repair in pairs for age in ages])


def bootstrap_limits(value, error, replicates, errors, influence, tail):
    """Each method's limits, by Efron and Tibshirani (1993), with ranks rounded outwards."""
    normal, size = NormalDist(), len(replicates)

    def ranked(values, fraction):
        place = round((size + 1) * fraction, 8)
        rank = math.floor(place) if fraction < 0.5 else math.ceil(place)
        return sorted(values)[min(max(rank, 1), size) - 1]

    tied = np.isclose(replicates, value, rtol=1e-12, atol=0)
    below = (np.sum((replicates < value) & ~tied) + tied.sum() / 2) / size
    bias = normal.inv_cdf(min(max(below, 0.5 / size), 1 - 0.5 / size))
    points = normal.inv_cdf(tail), normal.inv_cdf(1 - tail)

    def corrected(speed):
        moved = [bias + (bias + z) / (1 - speed * (bias + z)) for z in points]
        return [ranked(replicates, normal.cdf(z)) for z in moved]

    limits = {
        "percentile": [ranked(replicates, fraction) for fraction in (tail, 1 - tail)],
        "normal": [value + z * np.std(replicates, ddof=1) for z in points],
        "bc": corrected(0.0),
    }
    if influence is not None and np.sum(influence**2) > 1e-20:
        limits["bca"] = corrected(np.sum(influence**3) / (6 * np.sum(influence**2) ** 1.5))
    if errors is not None and min(error, *errors) > 1e-6:
        pivots = (replicates - value) / errors
        limits["studentised"] = [value - error * ranked(pivots, p) for p in (1 - tail, tail)]
    return limits
