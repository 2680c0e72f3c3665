"""The shaped failure rates against the slow reference, and their invariances."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifeband as lb
from tests.reference import shaped_rates as reference

from .strategies import one_row_a_unit, samples

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")

AGED = samples(max_size=12).filter(lambda sample: sample["time"].max() > 0)
SEEDS = st.integers(0, 10**6)
few = settings(max_examples=settings().max_examples // 4)


def middles(rows):
    """An age inside each gap between failure ages that has any length."""
    first = 0 if rows["entry"] is None else rows["entry"].min()
    edges = np.r_[first, reference.failure_ages(rows["time"], rows["failed"]), rows["time"].max()]
    return (edges[1:] + edges[:-1]) / 2


def continuous(seed, n=40, shape=1.5):
    """Untied rows with removals and, for odd seeds, delayed entry."""
    rng = np.random.default_rng(seed)
    time = rng.weibull(shape, n)
    entry = time * rng.choice([0, 0.5], n) if seed % 2 else None
    return {"time": time, "failed": rng.random(n) < 0.8, "entry": entry}


@given(
    st.lists(st.tuples(st.integers(-5, 5) | st.floats(-9, 9), st.floats(0.01, 9)), max_size=45),
    st.booleans(),
)
def test_isotonic_regression_is_the_min_max_formula(points, increasing):
    y, w = np.array(points, dtype=float).reshape(-1, 2).T
    found = lb.isotonic_regression(y, w, increasing=increasing)
    assert_allclose(found, reference.min_max((y * w).tolist(), w.tolist(), increasing), atol=1e-12)


@given(SEEDS, st.sampled_from([0, 1e-3, 0.01, 0.1, 10]), st.booleans(), st.booleans())
def test_long_isotonic_regressions_match_scipy(seed, noise, rounded, increasing):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 3000)
    y = np.sin(np.arange(n) / 700) + noise * rng.normal(size=n)
    y, w = y.round(1) if rounded else y, 10 ** rng.uniform(-6, 6, n) if seed % 2 else None
    found = lb.isotonic_regression(y, w, increasing=increasing)
    assert_allclose(
        found, optimize.isotonic_regression(y, weights=w, increasing=increasing).x, atol=1e-11
    )
    assert np.all(np.diff(found if increasing else -found) >= 0)


@given(AGED, st.sampled_from([None, "increasing", "decreasing"]), st.sets(st.integers(1, 30)))
def test_piecewise_is_4_3(sample, shape, cuts):
    rows = one_row_a_unit(sample)
    breaks = [0, *(cut / 4 for cut in sorted(cuts)), np.inf]
    failures, exposure = map(np.array, reference.pieces(**rows, breaks=breaks))
    seen = exposure > 0
    assume(not failures[~seen].any())
    expected = np.full(len(seen), np.nan)
    expected[seen] = (
        reference.min_max(failures[seen], exposure[seen], shape == "increasing")
        if shape
        else failures[seen] / exposure[seen]
    )
    fit = lb.piecewise_failure_rate(lb.Lifetimes(**sample), breaks, shape=shape)
    assert_allclose([rate.value for rate in fit.rates], expected, rtol=1e-9)


@given(AGED)
def test_increasing_is_5_3(sample):
    rows = one_row_a_unit(sample)
    fit = lb.monotone_failure_rate(lb.Lifetimes(**sample), "increasing")
    ages, expected = (
        reference.failure_ages(rows["time"], rows["failed"]),
        reference.increasing(**rows),
    )
    assert_allclose(fit(ages), expected[1:], rtol=1e-9)
    assert_allclose(fit(middles(rows)), expected, rtol=1e-9)


@given(AGED)
def test_decreasing_holds_at_the_failure_that_ends_a_step(sample):
    rows = one_row_a_unit(sample)
    fit = lb.monotone_failure_rate(lb.Lifetimes(**sample), "decreasing")
    ages = reference.failure_ages(rows["time"], rows["failed"])
    expected = reference.two_sided(**rows, turn=len(ages))
    assert_allclose(fit(ages), expected[:-1], rtol=1e-9)
    assert_allclose(fit(middles(rows)[:-1]), expected[:-1], rtol=1e-9)


@given(AGED)
def test_the_bathtub_has_the_best_turning_point(sample):
    rows = one_row_a_unit(sample)
    fit = lb.monotone_failure_rate(lb.Lifetimes(**sample), "bathtub")
    best = reference.bathtub(**rows)
    assert reference.step_log_likelihood(**rows, rates=fit(middles(rows))) == pytest.approx(best)
    assert fit.log_likelihood == pytest.approx(best)
    assert fit(fit.turning_point) == 0


@given(SEEDS, st.sampled_from(["increasing", "decreasing", "bathtub"]))
def test_no_rate_of_the_shape_is_more_likely(seed, shape):
    rows, rng = continuous(seed, 12), np.random.default_rng(seed)
    rows["failed"][rows["time"].argmax()] = False
    rates = lb.monotone_failure_rate(lb.Lifetimes(**rows), shape)(middles(rows))
    best = reference.step_log_likelihood(**rows, rates=rates)
    for noise in (1e-3, 0.1, 1):
        other = (rates + noise * rng.random(len(rates))) * rng.lognormal(0, noise, len(rates))
        turn = {"increasing": 0, "decreasing": len(rates)}.get(shape, rng.integers(len(rates)))
        other = np.r_[np.sort(other[:turn])[::-1], np.sort(other[turn:])]
        assert reference.step_log_likelihood(**rows, rates=other) <= best + 1e-9


@few
@given(SEEDS)
def test_monotone_pointwise_limits_are_where_the_likelihood_has_fallen(seed):
    rows = continuous(seed, 15)
    rows["failed"][rows["time"].argmax()] = False
    ages = reference.failure_ages(rows["time"], rows["failed"])
    failures, exposure = map(np.array, reference.pieces(**rows, breaks=[*ages, np.inf]))
    fit = lb.monotone_failure_rate(lb.Lifetimes(**rows), "increasing")
    limits = fit.interval(ages[:-1])
    assume(not np.isnan(limits.low).any())

    def falls(rates, first):
        held = (
            reference.held_increasing(failures, exposure, *at) for at in enumerate(rates, first)
        )
        return 2 * (fit.log_likelihood - np.array(list(held)))

    drift = 0.38 * np.log(np.arange(1, len(ages) + 1) / np.arange(len(ages), 0, -1))
    z = stats.norm.ppf(0.975)
    below, above = np.maximum(0.775 * z, 0.85 * z + np.array([drift, -drift])) ** 2
    assert_allclose(falls(limits.low, 0), below[:-1], rtol=1e-7)
    # The upper limit on a step is the one at the failure that ends it.
    assert_allclose(falls(limits.high, 1), above[1:], rtol=1e-7)


@given(AGED, st.sampled_from([0.5, 1, 3]))
def test_proportional_is_3_3(sample, power):
    rows = one_row_a_unit(sample)
    entry = 0 if rows["entry"] is None else rows["entry"]
    rate = np.sum(rows["failed"] & (rows["time"] > 0)) / np.sum(
        rows["time"] ** power - entry**power
    )
    fit = lb.proportional_failure_rate(lb.Lifetimes(**sample), lambda t: t**power)
    assert fit.rate.value == pytest.approx(rate, rel=1e-12)
    t = np.array([1e-9, 0.3, 7])
    assert_allclose(fit(t), rate * power * t ** (power - 1), rtol=1e-8)


@given(SEEDS, st.integers(0, 3))
def test_moments_are_the_delta_method(seed, degree):
    time = continuous(seed, shape=2.5)["time"]
    fit = lb.polynomial_failure_rate(time, degree, method="moments")
    values, covariance = reference.delta_method(time, degree)
    assert_allclose([a.value for a in fit.coefficients], values, rtol=1e-6)
    assert_allclose(fit.covariance, covariance, rtol=1e-5)


@given(samples(min_size=12), st.integers(0, 2))
def test_moments_take_removals_entry_and_counts(sample, degree):
    rows = one_row_a_unit(sample)
    assume(np.sum(np.diff(reference.failure_ages(rows["time"], rows["failed"])) > 0.2) > degree)
    fit = lb.polynomial_failure_rate(lb.Lifetimes(**sample), degree, method="moments")
    values, covariance = reference.sandwich(**rows, degree=degree)
    assert_allclose([a.value for a in fit.coefficients], values, rtol=1e-6)
    assert_allclose(fit.covariance, covariance, rtol=1e-5)


@pytest.mark.parametrize(("seed", "shape"), [(0, 1), (1, 3), (2, 3)])
@pytest.mark.parametrize("degree", [1, 2, 4])
def test_no_polynomial_is_more_likely(seed, degree, shape):
    rows = continuous(seed, shape=shape)
    fit = lb.polynomial_failure_rate(lb.Lifetimes(**rows), degree)
    a = np.array([each.value for each in fit.coefficients])
    assert np.polyval(a[::-1], np.linspace(0, rows["time"].max(), 5001)).min() > -1e-9
    assert reference.polynomial_log_likelihood(**rows, a=a) == pytest.approx(fit.log_likelihood)
    # The reference lets the rate dip below 0 between the points of its grid.
    assert reference.best_polynomial(**rows, start=a) == pytest.approx(fit.log_likelihood, abs=1e-3)
    lower = lb.polynomial_failure_rate(lb.Lifetimes(**rows), degree - 1)
    gain = 2 * (fit.log_likelihood - lower.log_likelihood)
    assert fit.degree_test().statistic == pytest.approx(gain, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_polynomial_limits_are_where_the_profile_likelihood_has_fallen(seed, degree):
    rows = continuous(seed)
    fit = lb.polynomial_failure_rate(lb.Lifetimes(**rows), degree)
    a, top = np.array([each.value for each in fit.coefficients]), fit.coefficients[-1]
    for limit in top.low, top.high:
        held = reference.best_polynomial(**rows, start=np.r_[a[:-1], limit], hold_top=True)
        assert 2 * (fit.log_likelihood - held) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.02)


@few
@given(SEEDS, st.sampled_from([0.6, 4]))
def test_weibull_limits_are_where_the_profile_likelihood_has_fallen(seed, shape):
    rows = continuous(seed, shape=shape)
    plain = {"method": "likelihood-ratio"}
    fit = lb.weibull(lb.Lifetimes(**rows), **plain)
    k, scale = fit.shape.value, fit.scale.value

    def fall(parameters):
        def loss(x):
            return -reference.weibull_log_likelihood(**rows, **parameters(np.exp(x)))

        return 2 * (fit.log_likelihood + optimize.minimize_scalar(loss, (-0.1, 0.1)).fun)

    def life(age, hazard):
        return lambda x: {"shape": k * x, "scale": age / hazard ** (1 / (k * x))}

    assert fall(lambda x: {"shape": k, "scale": scale * x}) == pytest.approx(0, abs=1e-9)
    assert fall(life(scale, 1)) == pytest.approx(0, abs=1e-9)
    b10, rate = fit.quantile(0.1, **plain), fit.interval(1.0, **plain)
    for end in ("low", "high"):
        held, r = getattr(fit.shape, end), getattr(rate, end)[0]
        falls = [
            fall(lambda x, held=held: {"shape": held, "scale": scale * x}),
            fall(life(getattr(fit.scale, end), 1)),
            fall(life(getattr(b10, end), -np.log(0.9))),
            fall(lambda x, r=r: {"shape": k * x, "scale": (k * x / r) ** (1 / (k * x))}),
        ]
        assert_allclose(falls, stats.chi2.ppf(0.95, 1), rtol=1e-5)


def test_large_samples_are_condensed_without_loss():
    rows = continuous(1, 30_000)
    data = lb.Lifetimes(**rows)
    fit = lb.weibull(data)
    exact = reference.weibull_log_likelihood(**rows, shape=fit.shape.value, scale=fit.scale.value)
    assert fit.log_likelihood == pytest.approx(exact, abs=1e-6)
    fit = lb.polynomial_failure_rate(data, 3)
    exact = reference.polynomial_log_likelihood(**rows, a=[a.value for a in fit.coefficients])
    assert fit.log_likelihood == pytest.approx(exact, abs=1e-3)


@given(SEEDS)
def test_time_on_test_and_the_ageing_test(seed):
    rows = continuous(seed, 15)
    data = lb.Lifetimes(**rows)
    curve = lb.total_time_on_test(data)
    spent = [reference.time_on_test(rows["time"], rows["entry"], 0, age) for age in curve.time]
    assert_allclose(curve.exposure, spent)
    scores = reference.time_on_test_scores(**rows)
    assert lb.ageing_test(data).pvalue == pytest.approx(stats.chi2.sf(scores @ scores, 3))
    for alternative, tail in ("increasing", stats.norm.sf), ("decreasing", stats.norm.cdf):
        assert lb.ageing_test(data, alternative=alternative).pvalue == pytest.approx(
            tail(scores[0])
        )


ESTIMATORS = {
    "increasing": lambda data, unit: lb.monotone_failure_rate(data, "increasing"),
    "decreasing": lambda data, unit: lb.monotone_failure_rate(data, "decreasing"),
    "bathtub": lambda data, unit: lb.monotone_failure_rate(data, "bathtub"),
    "piecewise": lambda data, unit: lb.piecewise_failure_rate(
        data, [0, 2 * unit, 5 * unit, np.inf], shape="increasing"
    ),
    "proportional": lambda data, unit: lb.proportional_failure_rate(data, lambda t: t**2),
    "polynomial": lambda data, unit: lb.polynomial_failure_rate(data, 2),
    "moments": lambda data, unit: lb.polynomial_failure_rate(data, 1, method="moments"),
    "weibull": lambda data, unit: lb.weibull(data),
}


def attempt(name, sample, unit=1.0):
    scaled = {
        k: v if v is None or k in ("failed", "count") else v * unit for k, v in sample.items()
    }
    try:
        return ESTIMATORS[name](lb.Lifetimes(**scaled), unit)
    except lb.DataError:
        return None


@pytest.mark.parametrize("name", ESTIMATORS)
@few
@given(samples(min_size=5), st.sampled_from([1e-6, 1e6]))
def test_neither_the_unit_nor_counts_change_anything(name, sample, unit):
    fit, other = attempt(name, sample), attempt(name, one_row_a_unit(sample), unit)
    assert (fit is None) == (other is None)
    if fit is not None:
        t = sample["time"].max() * np.array([0.317, 0.613, 0.919])
        first, second = fit.band(t), other.band(t * unit)
        for part in ("estimate", "low", "high"):
            assert_allclose(getattr(first, part), unit * getattr(second, part), 1e-4, 1e-5)


@pytest.mark.parametrize("name", ESTIMATORS)
@few
@given(
    samples(max_size=8),
    st.sampled_from([1, 1e-300, 1e300]),
    st.sampled_from([1, 1, 1e-20, 0.3, 3e9, 1e29]),
    st.sampled_from(["two-sided", "lower", "upper"]),
    st.sampled_from([1e-9, 0.95, 1 - 1e-12]),
)
def test_awkward_input_gives_a_sound_result_or_a_refusal(name, sample, unit, count, side, level):
    if count > 1 and name in ("increasing", "decreasing", "bathtub"):
        # At this level the band needs no simulation, which is slow for huge counts.
        level = 1 - 1e-12
    fit = attempt(name, {**sample, "count": np.full(len(sample["time"]), count)}, unit)
    if fit is None:
        return
    assert json.dumps(pickle.loads(pickle.dumps(fit)).to_dict(), allow_nan=False)
    t = sample["time"].max() * unit * np.array([0, 0.3, 0.6, 1, 2])
    for limits in (fit.band, fit.interval):
        band = limits(t, confidence_level=level, side=side)
        assert not np.any((band.low > band.estimate) | (band.high < band.estimate))
        assert np.array_equal(np.isnan(band.low), np.isnan(band.high))
    if name != "moments":
        reliability = fit.reliability(t)
        assert not np.any((reliability < 0) | (reliability > 1))
        assert not np.any(np.diff(reliability) > 1e-12)


@pytest.mark.parametrize("increasing", [True, False])
@pytest.mark.parametrize("noise", [0, 1e-5, 1, 1000])
def test_isotonic_regression_in_many_parts_matches_scipy(noise, increasing):
    from scipy.optimize import isotonic_regression

    rng = np.random.default_rng(0)
    y, weights = np.linspace(0, 1, 300_001), rng.uniform(0.5, 2, 300_001)
    y += noise * rng.normal(size=len(y))
    expected = isotonic_regression(y, weights=weights, increasing=increasing).x
    found = lb.isotonic_regression(y, weights, increasing=increasing)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
