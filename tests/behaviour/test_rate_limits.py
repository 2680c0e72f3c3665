"""Default limits on rates against the values that an engineer would look up."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifeband as lb

METHODS = ("exact", "rounded", "likelihood-ratio", "wald")
# 60 failures found at inspections 10 apart, in 2,800 units of time on test.
INSPECTED = lb.Lifetimes([10, 20, 30, 40], [1, 1, 1, 0], count=[20, 20, 20, 40])


def constant(data, **options):
    return lb.proportional_failure_rate(data, lambda t: t, **options)


def chi_squared(failures, low_exposure, high_exposure):
    points = stats.chi2.ppf([0.025, 0.975], [2 * failures, 2 * failures + 2])
    return points / [2 * low_exposure, 2 * high_exposure]


@pytest.mark.parametrize(
    ("failures", "factor"), [(0, 2.3026), (1, 3.8897), (2, 5.3223), (5, 9.2747)]
)
def test_the_mtbf_demonstration_has_the_tabled_factors(failures, factor):
    data = lb.Lifetimes.from_renewals([70 * np.arange(1, failures + 1), []], duration=500)
    options = {"confidence_level": 0.9, "side": "upper"}
    fit = constant(data, **options)
    pieces = lb.piecewise_failure_rate(data, [0, np.inf], **options)
    highs = [fit.rate.high, pieces.rates[0].high]
    for curve in fit, pieces:
        highs += [curve.interval(50, **options).high[0], curve.band(50, **options).high[0]]
    assert_allclose(highs, factor / 1000, rtol=3e-5)
    assert fit.rate_test(factor / 1000, alternative="less").pvalue == pytest.approx(0.1, rel=1e-3)


def test_a_polynomial_of_degree_0_has_chi_squared_limits():
    fit = lb.polynomial_failure_rate([1, 2, 7], 0)
    (rate,), band = fit.coefficients, fit.band(np.linspace(0, 7, 300))
    assert_allclose([rate.low, rate.high], chi_squared(3, 10, 10), rtol=1e-6)
    assert_allclose(band.high, rate.high)
    assert fit.region().method == "likelihood-ratio"
    assert lb.polynomial_failure_rate([1, 2, 7], "auto").band().method == "likelihood-ratio"


def test_likelihood_ratio_limits_are_there_by_name():
    rate = constant([1, 2, 7], method="likelihood-ratio").rate
    falls = [
        stats.poisson.logpmf(3, 3) - stats.poisson.logpmf(3, 10 * r) for r in (rate.low, rate.high)
    ]
    assert_allclose(falls, stats.chi2.ppf(0.95, 1) / 2)


@pytest.mark.parametrize("method", [None, *METHODS])
def test_the_test_and_the_curve_follow_the_method_of_the_fit(method):
    fit = constant(INSPECTED, method=method)
    assert fit.rate_test(fit.rate.low, alternative="greater").pvalue == pytest.approx(0.025)
    assert fit.rate_test(fit.rate.high, alternative="less").pvalue == pytest.approx(0.025)
    assert fit.band(5).high[0] == pytest.approx(fit.rate.high)


def test_coarse_rounding_widens_the_default_by_half_a_step_for_each_failure():
    rate, exact = constant(INSPECTED).rate, constant(INSPECTED, method="exact").rate
    assert (rate.method, rate.value) == ("rounded", pytest.approx(60 / 2800))
    assert_allclose([rate.low, rate.high], chi_squared(60, 3100, 2500))
    assert_allclose([exact.low, exact.high], chi_squared(60, 2800, 2800))


def test_fine_rounding_and_renewal_tests_keep_the_chi_squared_limits():
    fine = lb.Lifetimes([10, 20, 30, 4000], [1, 1, 1, 0], count=[20, 20, 20, 40])
    renewed = lb.Lifetimes.from_renewals([[10, 30, 60]] * 20, duration=70)
    assert constant(fine).rate.method == constant(renewed).rate.method == "exact"


def test_rounded_failures_at_a_break_may_belong_to_either_piece():
    early, late = lb.piecewise_failure_rate(INSPECTED, [0, 20, np.inf]).rates
    # Moved 5 earlier, 40 fail before the break, with 1,600 on test before it and 900 after.
    # Moved 5 later, 20 do, with 1,900 before it and 1,200 after.
    assert early.low == pytest.approx(chi_squared(20, 1900, 1900)[0])
    assert early.high == pytest.approx(chi_squared(40, 1600, 1600)[1])
    assert late.low == pytest.approx(chi_squared(20, 900, 900)[0])
    # The most is as recorded: 40 failures in 1,000.
    assert late.high == pytest.approx(chi_squared(40, 1000, 1000)[1])


def test_the_default_rate_has_the_limits_of_a_count_as_precise():
    fit = lb.failure_rate(np.random.default_rng(0).exponential(size=400), bandwidth=0.5)
    age = 0.7
    count = np.interp(fit._position(age), fit._fit["position"], fit._fit["error"]) ** -2
    limits = fit.interval(age)
    found = np.r_[limits.low, limits.high] / fit(age)
    assert_allclose(found, chi_squared(count, count, count), rtol=2e-3)
