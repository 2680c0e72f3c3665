"""The bootstraps of bundles, chains and availability, against the slow reference.

The reference gets the same draws, and works out every replicate and limit for itself.
"""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lifeband as lb
from lifeband import _core
from lifeband.resampling._replicates import Resampling
from tests.reference import assemblies as slow

from .strategies import AGES

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
RESAMPLES, TAIL = 19, 0.1
SEEDS = st.integers(0, 2**32)
fewer = settings(max_examples=max(settings.default.max_examples // 4, 1))


def ages(least, most):
    return st.lists(AGES, min_size=least, max_size=most).map(np.sort)


def draws(seed, size, first=0, step=1):
    """The rows of each resample. Independent samples take the random streams in turn."""
    plan = Resampling.of(RESAMPLES, seed)
    return [_core.draw_units(plan, first + step * i, size) for i in range(RESAMPLES)]


def check(ask, seed, value, replicates, *, error=0, errors=None, influence=None, top=np.inf):
    expected = slow.bootstrap_limits(value, error, np.array(replicates), errors, influence, TAIL)
    for method, limits in expected.items():
        found = ask(method=method, confidence_level=1 - 2 * TAIL, n_resamples=RESAMPLES, rng=seed)
        around = min(limits[0], found.value), max(limits[1], found.value)
        assert (found.low, found.high) == pytest.approx(np.clip(around, 0, top), abs=1e-7), method


@given(ages(3, 30), SEEDS)
def test_a_bundle(strengths, seed):
    def strength(x):
        """(2.2), the root of (2.45), and each filament's influence."""
        total, load = slow.bundle(x)
        intact = np.mean(x >= load)
        return total / len(x), load * np.sqrt(intact * (1 - intact) / len(x)), (x >= load) - intact

    loads, counts = np.unique(strengths, return_counts=True)
    plan = Resampling.of(RESAMPLES, seed)
    drawn = [_core.draw_counted(plan, i, 1.0 * counts).astype(int) for i in range(RESAMPLES)]
    samples = [strengths, *(np.repeat(loads, times) for times in drawn)]
    (value, *values), (error, *errors), (influence, *_) = zip(*map(strength, samples), strict=True)
    # Where two loads are equally critical, rounding picks the one that the error rests on.
    totals = [np.unique(x) * [np.sum(x >= load) for load in np.unique(x)] for x in samples]
    clear = all(np.sum(total > total.max() * (1 - 1e-9)) == 1 for total in totals)
    extras = {"error": error, "errors": errors, "influence": influence} if clear else {}
    check(
        lambda **o: lb.bundle_strength(strengths, **o).per_filament, seed, value, values, **extras
    )


@fewer
@given(ages(5, 8), st.sampled_from([(1, 1), (1, 2), (2, 2), (2, 3)]), st.none() | AGES, SEEDS)
def test_a_chain_of_complete_lives(lives, system, limit, seed):
    def mean(x):
        return slow.system_lives(np.minimum(x, limit or np.inf), *system).mean()

    samples = [lives[rows] for rows in draws(seed, len(lives))]
    check(
        lambda **options: lb.k_of_n_life(lives, *system).mean(limit, **options),
        seed,
        mean(lives),
        [mean(x) for x in samples],
        error=slow.jackknife(mean, lives)[1],
        errors=[slow.jackknife(mean, x)[1] for x in samples],
        influence=np.array([mean(lives) - mean(np.delete(lives, i)) for i in range(len(lives))]),
        top=limit or np.inf,
    )


def area(time, failed, start, limit):
    """Under the curve of 2 of 3 parts that have survived `start`, held level beyond the data."""
    edges, part, total = np.unique(np.r_[0, time[time < limit], limit]), 1.0, 0.0
    for age, width in zip(edges, np.diff(edges), strict=False):
        if age > start:
            part *= 1 - np.sum(failed & (time == age)) / np.sum(time >= age)
        total += width * slow.at_least(2, 3, part)
    return total


@fewer
@given(st.lists(st.tuples(AGES, st.booleans()), min_size=4, max_size=12), SEEDS)
def test_a_chain_of_censored_lives(rows, seed):
    time, failed = map(np.array, zip(*rows, strict=True))
    assume(not failed.all())
    end = time.max()
    curve = lb.k_of_n_life(lb.Lifetimes(time, failed), 2, 3)
    values = [area(time[rows], failed[rows], 0, end) for rows in draws(seed, len(time))]
    check(lambda **o: curve.mean(end, **o), seed, area(time, failed, 0, end), values, top=end)


@fewer
@pytest.mark.parametrize("start", [None, 0, 1.5])
@given(st.lists(st.sets(st.integers(1, 39), max_size=4), min_size=4, max_size=6), SEEDS)
def test_a_chain_from_a_renewal_test_draws_whole_positions(start, log, seed):
    clocks = [np.array(sorted(position)) / 4 for position in log]
    gaps = [np.diff(np.r_[0, clock, 10]) for clock in clocks]

    def mean(positions):
        time = np.concatenate([gaps[i] for i in positions])
        failed = np.concatenate([np.arange(len(gaps[i])) < len(clocks[i]) for i in positions])
        return area(time, failed, start or 0, end)

    end = max(map(max, gaps))
    curve = lb.k_of_n_life(lb.Lifetimes.from_renewals(clocks, duration=10), 2, 3, start=start)
    values = [mean(positions) for positions in draws(seed, len(log))]
    check(lambda **o: curve.mean(end, **o), seed, mean(range(len(log))), values, top=end)


@fewer
@given(st.lists(st.tuples(AGES, AGES), min_size=4, max_size=7).map(np.array), st.booleans(), SEEDS)
def test_availability(pairs, paired, seed):
    lives, repairs = pairs.T
    assume(np.any(repairs > lives))
    n = len(pairs)
    if paired:
        whole, samples = (pairs,), [(pairs[rows],) for rows in draws(seed, n)]
    else:
        rows = zip(draws(seed, n, 0, 2), draws(seed, n, 1, 2), strict=True)
        whole, samples = (lives, repairs), [(lives[i], repairs[j]) for i, j in rows]
    fits = {}

    def fit(**options):
        if options["method"] not in fits:
            fits[options["method"]] = lb.availability(lives, repairs, paired=paired, **options)
        return fits[options["method"]]

    for name in "availability", "mean_ratio", "repair_in_time", "proportional_hazards_bound":

        def statistic(*parts, name=name):
            return slow.spare(parts[0] if paired else slow.every_pair(*parts))[name]

        extras = {}
        if name == "mean_ratio":
            # A mean over pairs has the same jackknife, whether it is infinitesimal or not.
            error, *errors = (slow.jackknife(statistic, *parts)[1] for parts in (whole, *samples))
            left_out = [
                statistic(*whole[:place], np.delete(part, i, axis=0), *whole[place + 1 :])
                for place, part in enumerate(whole)
                for i in range(n)
            ]
            extras = {"error": error, "errors": errors, "influence": statistic(*whole) - left_out}
        values = [statistic(*parts) for parts in samples]

        def ask(name=name, **options):
            return getattr(fit(**options), name)

        check(ask, seed, statistic(*whole), values, top=1, **extras)
