"""The bootstrap and jackknife of a user's statistic against the reference, on all kinds of data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lifeband as lb
from tests.reference import bootstrap as reference
from tests.reference.assemblies import jackknife

# Lives of 1 to 64, whose sums and means are exact, with at least three that differ.
LIVES = st.lists(st.integers(1, 64), min_size=3, max_size=5, unique=True).map(
    lambda lives: np.array(lives, dtype=float)
)
SEEDS = st.integers(0, 2**32)


def rows(lives):
    return lives, lambda drawn: [drawn]


def lifetimes(lives):
    return lb.Lifetimes(lives, lives > 9), lambda drawn: [drawn.time]


def counts(lives):
    data = lb.Lifetimes(lives[:3], count=[1, len(lives) - 2, 2])
    return data, lambda drawn: [np.repeat(drawn.time, drawn.count.astype(int))]


def positions(lives):
    """Each position runs for its own time, with a failure every 16 hours."""
    data = lb.Lifetimes.from_renewals([np.arange(16, end, 16) for end in lives], duration=lives)
    return data, lambda drawn: [np.bincount(drawn._positions, drawn.time)]


def systems(lives):
    data = lb.Structure.parse("a | b").observe({"a": lives, "b": 65 - lives})

    def units(drawn):
        assert np.all(drawn.time["a"] + drawn.time["b"] == 65)
        return [drawn.time["a"]]

    return data, units


def two_samples(lives):
    return (lives, lives[:3] + 1), lambda *drawn: drawn


def paired(lives):
    return (lives, lives[::-1]), lambda first, second: [2 * first + second]


KINDS = [rows, lifetimes, counts, positions, systems, two_samples, paired]


def curved(*samples):
    """A statistic with both bias and skew."""
    return sum(np.sqrt(sample.sum() / len(sample)) for sample in samples)


def prepared(kind, lives):
    """The data, and the function that gives each sample's units as numbers, with its result."""
    data, units = kind(lives)
    return data, units, units(*data) if isinstance(data, tuple) else units(data)


def bootstrapped(kind, lives, **options):
    """The estimate, the units of the data, and those of each resample."""
    data, units, whole = prepared(kind, lives)
    seen = []

    def statistic(*drawn):
        seen.append(units(*drawn))
        return curved(*seen[-1])

    found = lb.bootstrap(data, statistic, paired=kind is paired, **options)
    # An inner jackknife's samples are one unit short.
    sizes = list(map(len, whole))
    resamples = [each for each in seen[1:] if list(map(len, each)) == sizes]
    return found, whole, resamples[: options["n_resamples"]]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(LIVES, SEEDS)
def test_resamples_have_the_law_of_drawing_units(kind, lives, seed):
    found, whole, drawn = bootstrapped(kind, lives, method="normal", n_resamples=1500, rng=seed)
    every = [(chance, curved(*each)) for chance, each in reference.every_resample(*whole)]
    chances, values = np.transpose(every)
    assert reference.could_be_drawn([curved(*each) for each in drawn], chances, values)
    deviation = np.sqrt(np.cov(values, aweights=chances, ddof=0))
    assert found.standard_error == pytest.approx(deviation, rel=0.12)


@pytest.mark.parametrize("method", ["bca", "bc", "percentile", "normal", "studentised"])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(LIVES, SEEDS, st.sampled_from([0.6, 0.9]))
def test_limits_are_those_of_the_resamples(kind, method, lives, seed, level):
    options = {"method": method, "confidence_level": level, "n_resamples": 59, "rng": seed}
    found, whole, drawn = bootstrapped(kind, lives, **options)
    value, replicates = curved(*whole), np.array([curved(*each) for each in drawn])
    extras = {"skew": reference.acceleration(curved, *whole)}
    if method == "studentised":
        # Rounding must not give a resample of one repeated unit a standard error.
        errors = np.round([jackknife(curved, *each)[1] for each in drawn], 13)
        extras = {"error": jackknife(curved, *whole)[1], "errors": errors}
    low, high = (
        reference.limit(method, fraction, value, replicates, **extras)
        for fraction in ((1 - level) / 2, (1 + level) / 2)
    )
    assert (found.low, found.high) == pytest.approx((min(low, value), max(high, value)))
    assert found.standard_error == pytest.approx(replicates.std(ddof=1))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=10)
@given(LIVES)
def test_the_jackknife_leaves_out_each_unit(kind, lives):
    data, units, whole = prepared(kind, lives)
    found = lb.jackknife(data, lambda *kept: curved(*units(*kept)), paired=kind is paired)
    value, error = jackknife(curved, *whole)
    limits = stats.t.interval(0.95, min(map(len, whole)) - 1, value, error)
    assert (found.value, found.standard_error) == pytest.approx((value, error))
    assert (found.low, found.high) == pytest.approx(limits)
