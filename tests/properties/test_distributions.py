"""Fitted distributions against the slow reference, and their invariances."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import lifeband as lb
from tests.reference import distributions as reference

few = settings(max_examples=4)
SEEDS = st.integers(0, 2**32 - 1)
each_name = pytest.mark.parametrize("name", reference.FROZEN)


def mixed_rows(seed, size=60):
    """Exact, left-, right- and interval-censored rows, some of which enter late."""
    rng = np.random.default_rng(seed)
    life, kind = rng.weibull(2.5, size), np.arange(size) % 4
    before, after = life * rng.uniform(0.6, 0.9, size), life * rng.uniform(1.1, 1.5, size)
    lower = np.choose(kind, [life, 0, before, before])
    upper = np.choose(kind, [life, after, np.inf, after])
    entry = lower * rng.uniform(0, 0.5, size) * (rng.random(size) < 0.3)
    return {"lower": lower, "upper": upper, "entry": entry, "count": rng.integers(1, 4, size)}


def values(fit):
    return {name: each.value for name, each in fit.parameters.items()}


@each_name
@few
@given(SEEDS, st.sampled_from([60, 6000]))
def test_the_fit_is_the_maximum_of_the_likelihood(name, seed, size):
    rows = mixed_rows(seed, size)
    fit = lb.fit_distribution(lb.IntervalLifetimes(**rows), name)
    best = values(fit)
    assert fit.log_likelihood == pytest.approx(reference.log_likelihood(name, best, **rows))
    for key, each in fit.parameters.items():
        for step in np.array([-0.01, 0.01]) * each.standard_error:
            moved = best | {key: each.value + step}
            assert reference.log_likelihood(name, moved, **rows) < fit.log_likelihood


@each_name
@few
@given(SEEDS, st.sampled_from([60, 6000]))
def test_plain_limits_are_where_the_profile_has_fallen(name, seed, size):
    data = lb.IntervalLifetimes(**(rows := mixed_rows(seed, size)))
    fit = lb.fit_distribution(data, name, method="likelihood-ratio")
    for key, each in fit.parameters.items():
        for limit in each.low, each.high:
            held = values(lb.fit_distribution(data, name, fixed={key: limit}))
            assert held[key] == pytest.approx(limit)
            fall = fit.log_likelihood - reference.log_likelihood(name, held, **rows)
            assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-3)


@few
@given(SEEDS, st.sampled_from([(5, 5), (20, 5), (60, 12)]), st.sampled_from([0.01, 0.5]))
def test_default_limits_of_a_stopped_test_are_nearly_the_exact_ones(seed, design, p):
    lives = np.sort(np.random.default_rng(seed).weibull(1.5, design[0]))
    time, failed = np.minimum(lives, lives[design[1] - 1]), np.arange(design[0]) < design[1]
    life = lb.fit_distribution(lb.Lifetimes(time, failed), "weibull").quantile(
        p, confidence_level=0.9
    )
    found = [reference.weibull_life_is_below(end, p, time, failed) for end in (life.low, life.high)]
    assert found == pytest.approx([0.05, 0.95], abs=0.006)


@each_name
def test_every_answer_is_that_of_scipys_distribution(name):
    fit = lb.fit_distribution(lb.IntervalLifetimes(**mixed_rows(1)), name)
    life, ages = reference.FROZEN[name](**values(fit)), np.array([0.1, 0.9, 1.6])
    assert fit.to_scipy().sf(ages) == pytest.approx(life.sf(ages))
    assert fit(ages) == pytest.approx(life.sf(ages))
    assert fit.failure_rate(ages) == pytest.approx(life.pdf(ages) / life.sf(ages))
    assert fit.quantile(0.2).value == pytest.approx(life.ppf(0.2))
    assert fit.mean().value == pytest.approx(life.mean())
    assert fit.mean(1.2).value == pytest.approx(integrate.quad(life.sf, 0, 1.2)[0])
    left, alive = fit.remaining_life(0.9), life.sf(0.9)
    last = 20 if name == "sev" else np.inf
    assert left(ages) == pytest.approx(life.sf(0.9 + ages) / alive)
    assert left.quantile(0.3).value == pytest.approx(life.isf(0.7 * alive) - 0.9)
    assert left.mean().value == pytest.approx(integrate.quad(life.sf, 0.9, last)[0] / alive)


@each_name
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_changes_nothing_else(name, unit):
    rows = mixed_rows(2, 16)
    scaled = {key: column * (1 if key == "count" else unit) for key, column in rows.items()}
    fits = (lb.fit_distribution(lb.IntervalLifetimes(**each), name) for each in (rows, scaled))
    first, second = ([fit.quantile(0.1), fit.mean()] for fit in fits)
    for one, other in zip(first, second, strict=True):
        wanted = unit * np.array([one.value, one.low, one.high])
        assert [other.value, other.low, other.high] == pytest.approx(wanted, rel=1e-4, abs=0)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma"])
def test_counts_are_so_many_rows_and_limits_on_life_and_reliability_agree(name):
    rows = mixed_rows(3, 40)
    count = rows.pop("count")
    repeated = {key: np.repeat(column, count) for key, column in rows.items()}
    fit = lb.fit_distribution(lb.IntervalLifetimes(**rows, count=count), name)
    low = fit.quantile(0.1).low
    assert lb.fit_distribution(lb.IntervalLifetimes(**repeated), name).quantile(
        0.1
    ).low == pytest.approx(low, rel=1e-4)
    assert optimize.brentq(lambda t: fit.at(t).low - 0.9, 0.01, 2) == pytest.approx(low, rel=1e-3)
