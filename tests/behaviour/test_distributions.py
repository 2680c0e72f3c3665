"""Fits that have no maximum, or whose data are extreme."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import lifeband as lb
from tests.reference.distributions import FROZEN

NO_FAILURES = lb.Lifetimes([100], [0], count=[59])


def test_a_known_shape_has_the_exact_limit_with_no_failures():
    with pytest.warns(lb.DataWarning, match="there are none.*has a lower limit"):
        fit = lb.fit_distribution(NO_FAILURES, "weibull", fixed={"shape": 2}, side="lower")
    scale = fit.parameters["scale"]
    assert (scale.value, scale.high, fit.has_maximum) == (math.inf, math.inf, False)
    assert scale.low == pytest.approx(100 * math.sqrt(59 / -math.log(0.05)), rel=1e-6)
    assert fit.at(200, side="lower").low == pytest.approx(0.05 ** (4 / 59))
    with pytest.raises(lb.DataError, match="no maximum"):
        fit.to_scipy()


def test_a_constant_rate_has_nearly_the_chi_squared_limits():
    data = lb.Lifetimes([10, 30, 55, 70, 100], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 400])
    scale = lb.fit_distribution(data, "exponential").parameters["scale"]
    exact = 2 * 40_165 / stats.chi2.ppf([0.975, 0.025], [10, 8])
    assert [scale.low, scale.high] == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (NO_FAILURES, "there are none"),
        (lb.Lifetimes([50, 100, 100], [0, 0, 1], count=[5, 30, 1]), "at the last age"),
        (lb.IntervalLifetimes([0, 0], [40, 100]), "failed when it was first seen"),
        (lb.IntervalLifetimes([0, 60], [60, None], count=[3, 9]), "how steep"),
        (lb.IntervalLifetimes.from_inspections([10, 30, 50, 70, 90], [1, 0, 1, 0, 0]), "falls"),
    ],
)
@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma"])
def test_without_a_maximum_the_limits_assume_no_distribution(data, cause, name):
    with pytest.warns(lb.DataWarning, match=f"{cause}.*assume no distribution.*fixed="):
        fit = lb.fit_distribution(data, name)
    assert not fit.has_maximum
    assert all(math.isnan(each.value) for each in fit.parameters.values())
    assert fit.at(50).low == lb.turnbull(data).at(50).low
    with pytest.raises(lb.DataError, match=cause):
        fit.remaining_life(10)


@pytest.mark.parametrize("name", FROZEN)
@pytest.mark.parametrize(
    "data",
    [
        lb.Lifetimes([1e-9, 1e-3, 1, 1e4, 1e12]),
        lb.Lifetimes([10, 25, 40, 70, 90, 100], [1] * 5 + [0], count=[1] * 5 + [5e7]),
        lb.Lifetimes([1e6 + 1, 1e6 + 2, 1e6 + 4, 1e6 + 7, 1e6 + 7], [1, 1, 1, 1, 0]),
    ],
    ids=["ages of any size", "nearly all censored", "nearly equal ages"],
)
def test_extreme_data_need_no_starting_values(data, name):
    fit = lb.fit_distribution(data, name)
    b10 = fit.quantile(0.1)
    assert fit.has_maximum
    assert b10.low < b10.value < b10.high < math.inf
    assert pickle.loads(pickle.dumps(fit)).quantile(0.1) == b10


def test_units_dead_on_arrival_leave_an_early_life_in_doubt():
    with pytest.warns(lb.DataWarning, match="2 of the failures came at age 0"):
        fit = lb.fit_distribution([0, 0, 1, 2, 3, 5, 9], "lognormal")
    b10 = fit.quantile(0.1)
    assert (fit(0), fit.failures_at_zero) == (pytest.approx(5 / 7), 2)
    assert b10.value == b10.low == 0 < b10.high


def test_coarsely_rounded_ages_get_a_warning_whose_remedy_is_right():
    lives = 5 * np.random.default_rng(0).weibull(3, 400)
    ages, unrounded = np.ceil(lives), lb.weibull(lives).scale.value
    with pytest.warns(lb.DataWarning, match="tied, at ages 1 apart.*IntervalLifetimes"):
        assert lb.weibull(ages).scale.low > unrounded
    scale = lb.weibull(lb.IntervalLifetimes(ages - 1, ages)).scale
    assert scale.value == pytest.approx(unrounded, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "weibul"}, "'weibull'"),
        ({"fixed": {"beta": 2}}, "no parameter 'beta'; fix 'shape' or 'scale'"),
        ({"fixed": {"shape": 0}}, "the fixed shape"),
        ({"fixed": 2}, "must be a dict"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.fit_distribution([1, 2, 3], **{"name": "weibull"} | options)
