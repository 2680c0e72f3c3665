import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import lifeband as lb

from ..reference import inspections as reference
from .strategies import samples

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


@st.composite
def intervals(draw, *, entry=True):
    """Every kind of row, on a coarse grid so that ends often tie."""
    width = st.sampled_from([0, 1, 1, 2, 3, 7, np.inf, np.inf])
    row = st.tuples(st.integers(0, 7) | st.just(0), width, st.integers(1, 9), st.integers(0, 3))
    lower, width, count, late = np.array(draw(st.lists(row, min_size=1, max_size=12)), float).T
    if not (entry and draw(st.booleans())):
        return lb.IntervalLifetimes(lower, lower + width, count=count)
    # A survivor of all ages keeps the maximum at a proper distribution.
    lower, entries = np.r_[lower + 1, 16], np.r_[np.minimum(late, lower), 0]
    return lb.IntervalLifetimes(
        lower, lower + np.r_[width, np.inf], count=np.r_[count, 3], entry=entries
    )


def columns(data):
    return data.lower, data.upper, data.count, data.entry


@settings(max_examples=40)
@given(intervals())
def test_the_likelihood_is_that_of_the_curve_and_em_finds_none_higher(data):
    curve = lb.turnbull(data)
    points, _, highest = reference.self_consistent(*columns(data), steps=1500)
    table = curve.to_dict()
    mass = np.zeros(len(points))
    mass[np.searchsorted(points, table["upper"])] = table["mass"]
    mass[-1] = max(1 - mass.sum(), 0)
    rows = reference.memberships(points, data.lower, data.upper, data.entry)
    assert curve.converged
    assert curve.log_likelihood == pytest.approx(
        reference.log_likelihood(mass, *rows, data.count), abs=1e-7
    )
    assert highest - 1e-9 <= curve.log_likelihood <= highest + 0.02


@settings(max_examples=30)
@given(intervals(), st.integers(0, 10), st.integers(1, 12))
@example(lb.IntervalLifetimes([0], [1], count=[1]), 0, 2)
@example(lb.IntervalLifetimes([0, 0, 1, 2], [0, 1, 2, np.inf], count=[1, 4, 2, 5]), 0, 2)
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # From older SciPy.
def test_plain_limits_are_where_the_deviance_reaches_chi_squared(data, first, length):
    start, end = first / 2, (first + length) / 2
    if end > data._span[1]:
        return
    rate = lb.turnbull(data).mean_rate(start, end, method="likelihood-ratio")
    for limit in rate.low, rate.high:
        if 0 < limit < np.inf:
            found = reference.deviance(*columns(data), start, end, np.exp(-limit * (end - start)))
            assert found == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.03)


@given(samples(), st.sampled_from([None, 0.2]))
def test_on_exact_ages_it_is_kaplan_meier(sample, from_age):
    data = lb.Lifetimes(**sample)
    if from_age is not None and data.time.max() <= from_age:
        return
    ours, theirs = (fit(data, from_age=from_age) for fit in (lb.turnbull, lb.kaplan_meier))
    for ask in "interval", "band":
        found, expected = (getattr(curve, ask)() for curve in (ours, theirs))
        for name in "time", "estimate", "low", "high":
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-7)
    assert ours.quantile(0.3).to_dict() == theirs.quantile(0.3).to_dict()
    assert ours.mean().to_dict() == theirs.mean().to_dict()


@given(intervals(), st.sampled_from([1e-6, 1e6]))
def test_the_unit_of_time_changes_nothing_and_limits_are_in_order(data, factor):
    lower, upper, count, entry = columns(data)
    entry = None if entry is None else entry * factor
    curve = lb.turnbull(data)
    scaled = lb.turnbull(
        lb.IntervalLifetimes(lower * factor, upper * factor, count=count, entry=entry)
    )
    ages = np.arange(0, 2 * data._span[1] + 1) / 2
    for ask in "interval", "band":
        found, other = getattr(curve, ask)(ages), getattr(scaled, ask)(ages * factor)
        np.testing.assert_allclose([found.low, found.high], [other.low, other.high], atol=1e-6)
        assert np.isfinite([found.low, found.high]).all()
    assert (np.diff([found.low, found.high]) <= 1e-12).all()
    life, other = curve.quantile(0.3), scaled.quantile(0.3)
    np.testing.assert_allclose(
        factor * np.array([life.value, life.low, life.high]), [other.value, other.low, other.high]
    )


@given(intervals())
def test_counts_are_repeated_rows(data):
    lower, upper, count, entry = columns(data)
    rows = np.repeat(np.arange(len(count)), count.astype(int))[::-1]
    repeated = lb.IntervalLifetimes(
        lower[rows], upper[rows], entry=None if entry is None else entry[rows]
    )
    found, other = (lb.turnbull(each).band() for each in (data, repeated))
    np.testing.assert_allclose([found.low, found.high], [other.low, other.high], atol=1e-6)


@given(intervals(), intervals())
def test_groups_are_compared_alike_in_either_order(one, other):
    found, swapped = (lb.log_rank_test(dict(enumerate(g))) for g in ([one, other], [other, one]))
    assert found.statistic == pytest.approx(swapped.statistic, rel=1e-4, abs=1e-6)
    assert sum(found.expected) == pytest.approx(sum(found.observed), abs=1e-5)
    assert 0 <= found.pvalue <= 1
