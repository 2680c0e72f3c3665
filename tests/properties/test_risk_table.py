"""The risk table takes another path as its input grows, and each must give the same table."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import lifeband as lb
from tests.reference.risk_table import risk_table

# From 16,384 rows repeated ages are tallied, and from 65,536 threads share the work. A tally gives
# up at 65,536 distinct ages on one thread.
PATHS = {
    "sort": (1000, 3000, "distinct"),
    "sort, with ties": (1000, 16_383, "tied"),
    "tally": (16_384, 20_000, "tied"),
    "tally on threads": (65_536, 70_000, "tied"),
    "sort on threads": (65_536, 70_000, "distinct"),
    "sort on threads, with ties": (65_536, 70_000, "tied late"),
    "tally given up": (140_000, 141_000, "tied early"),
}


def ages(kind, size, levels, rng):
    """Whole numbers, so that no two are near enough to tie unless they are equal."""
    distinct, tied = rng.integers(1, 10**9, size), rng.integers(1, levels + 1, size)
    early = np.arange(size) < 3000
    is_tied = {"distinct": False, "tied": True, "tied early": early, "tied late": ~early}[kind]
    return np.where(is_tied, tied, distinct).astype(float)


@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("path", PATHS)
@settings(max_examples=max(settings.default.max_examples // 20, 2))
@given(st.data())
def test_each_path_matches_the_reference(path, delayed, draws):
    least, most, kind = PATHS[path]
    size = draws.draw(st.integers(least, most))
    rng = np.random.default_rng(draws.draw(st.integers(0, 10**6)))
    time = ages(kind, size, draws.draw(st.sampled_from([300, 7, 1])), rng)
    rows = {"time": time, "failed": rng.random(size) < draws.draw(st.sampled_from([0.6, 0.01, 1]))}
    if delayed:
        rows["entry"] = np.floor(time * rng.choice([0, 0.5, 0.9], size))
    if draws.draw(st.booleans()):
        rows["count"] = rng.integers(1, 4, size)
    # Rounding error, which the table must see through and the reference never sees.
    blurred = time * (1 + draws.draw(st.sampled_from([0, 1e-13])) * rng.integers(0, 3, size))

    table = lb.Lifetimes(**{**rows, "time": blurred})._risk
    expected = np.array(risk_table(**{name: column.tolist() for name, column in rows.items()})).T
    assert_allclose(table.time, expected[0], rtol=1e-12)
    entries = table.entries if delayed else np.zeros(len(table.time))
    assert_array_equal([table.failures, entries, table.at_risk], expected[1:])


@pytest.mark.parametrize("kind", ["distinct", "tied"])
def test_counts_are_sorted_on_threads_too(kind):
    rng = np.random.default_rng(0)
    time = ages(kind, 70_000, 300, rng)
    rows = {"failed": time % 3 > 0, "entry": time // 2, "count": rng.integers(1, 4, len(time))}
    table = lb.Lifetimes(time, **rows)._risk
    expected = risk_table(time.tolist(), **{name: column.tolist() for name, column in rows.items()})
    assert_array_equal(np.c_[table.time, table.failures, table.entries, table.at_risk], expected)


@settings(max_examples=3)
@given(st.integers(65_536, 300_000), st.floats(0.5, 4))
def test_fits_to_many_rows_match_scipy(size, shape):
    time = np.random.default_rng(size).weibull(shape, size + 100)
    noisy = time + np.linspace(0, 1, len(time))
    assert_allclose(lb.isotonic_regression(noisy), optimize.isotonic_regression(noisy).x, rtol=1e-9)

    def score(k):
        return 1 / k + np.log(time).mean() - np.average(np.log(time), weights=time**k)

    assert lb.weibull(time).shape.value == pytest.approx(optimize.brentq(score, 0.1, 9), rel=1e-8)
