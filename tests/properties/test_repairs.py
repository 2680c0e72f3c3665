"""The estimators for repairable systems against the slow reference, and their invariances."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lifeband as lb
from tests.reference import repairs as reference

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


@st.composite
def system(draw):
    edges = sorted(draw(st.sets(st.integers(0, 20), min_size=2, max_size=5)))
    edges[0] *= draw(st.booleans())
    spells = list(zip(edges[::2], edges[1::2], strict=False))
    ages = st.sampled_from([age for a, b in spells for age in range(a + 1, b + 1)])
    return spells, draw(st.lists(st.tuples(ages, st.integers(1, 3)), max_size=5))


FLEETS = st.lists(system(), min_size=2, max_size=5)


def as_log(systems, unit=1.0):
    rows = [
        (name, age * unit, count > 0, start * unit, count)
        for name, (spells, repairs) in enumerate(systems)
        for start, end in spells
        for age, count in [(end, 0), *repairs]
        if start < age <= end
    ]
    name, time, failed, entry, count = np.transpose(rows[::-1])
    return lb.RepairLog(name, time, failed, entry=entry, count=count, cost=2.5 * count)


@given(FLEETS)
def test_mean_function_and_expected_stops(systems):
    log = as_log(systems)
    curve, cost = lb.mean_cumulative_function(log), lb.mean_cumulative_function(log, of="cost")
    ages = np.arange(log.entry.min(), log.time.max() + 0.1, 0.5)
    mean, variance = np.transpose([reference.mean_function(systems, age) for age in ages])
    assert_allclose([curve(ages), cost(ages) / 2.5], [mean, mean], atol=1e-12)
    assert_allclose(curve.standard_error(ages) ** 2, variance, atol=1e-10)
    pointwise, band = curve.interval(ages), curve.band(ages)
    assert np.all((band.low <= pointwise.low + 1e-9) & (mean < pointwise.high) & (mean < band.high))
    ranked = lb.bad_actors(log)
    expected = np.array(reference.expected_stops(systems))[[*map(int, ranked.system)]]
    assert_allclose(ranked.expected, expected, atol=1e-12)
    assert np.all((ranked.pvalue > 0) & (ranked.pvalue <= ranked.adjusted_pvalue))


@given(FLEETS)
def test_the_robust_trend_score_is_that_of_shuffling_the_whole_gaps(systems):
    groups = []
    for spells, repairs in systems:
        for start, end in spells:
            ages = sorted(
                {age for age, _ in repairs if start < age <= end} | ({0} if not start else set())
            )
            groups.append([b - a for a, b in itertools.pairwise(ages)])
    assert_allclose(
        lb.trend_test(as_log(systems)).statistic, reference.order_score(groups), atol=1e-9
    )


def power_law_or_none(log):
    try:
        return lb.power_law(log)
    except lb.DataError:
        return None


@given(FLEETS)
def test_the_power_law_is_at_the_maximum_of_the_likelihood(systems):
    if (fit := power_law_or_none(as_log(systems))) is None or not 0.05 < fit.shape.value < 50:
        return
    best = np.array([fit.shape.value, fit.scale.value])
    assert fit.log_likelihood == pytest.approx(reference.power_log_likelihood(systems, *best))
    for step in itertools.product((0.999, 1.001), repeat=2):
        assert reference.power_log_likelihood(systems, *best * step) < fit.log_likelihood


@settings(max_examples=20)
@given(FLEETS, st.sampled_from([1e-6, 1e6]))
def test_the_unit_of_time_changes_nothing_else(systems, unit):
    def answers(unit):
        log = as_log(systems, unit)
        age = log.time.max()
        mean, rate = lb.mean_cumulative_function(log).band([age]), lb.repair_rate(log).at(age)
        found = [*mean.low, *mean.high, lb.trend_test(log).pvalue, rate.low * unit]
        if fit := power_law_or_none(log):
            found += [fit.shape.low, fit.shape.high, fit.mtbf().low / unit, fit.fit_test.statistic]
        return found

    assert_allclose(answers(unit), answers(1.0), rtol=1e-4, atol=1e-8)
