"""Test plans, and the MTBF that a test or a fleet shows."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import lifeband as lb
from tests.reference import decisions as reference


def test_r_s_demonstration_tests(shared):
    expected = json.loads((shared / "expected/r_field_data.json").read_text())["demonstration"]
    names = "reliability", "confidence", "failures", "lives", "shape", "units"
    for claim, level, failures, lives, shape, units in zip(
        *map(expected["binomial"].get, names), strict=True
    ):
        options = {"confidence_level": level, "failures": failures, "lives": lives, "shape": shape}
        assert lb.plan_test(claim, **options).n_units == units
    names = "total_time", "failures", "confidence", "mtbf_lower"
    for total, failures, level, low in zip(*map(expected["exponential"].get, names), strict=True):
        plan = lb.plan_mtbf_test(low, confidence_level=level, failures=failures)
        assert plan.total_time == pytest.approx(total)
        shares = np.arange(1.0, failures + 2)
        data = lb.Lifetimes(total * shares / shares.sum(), shares <= failures)
        assert lb.mtbf(data, confidence_level=level, side="lower").mtbf.low == pytest.approx(low)


@pytest.mark.parametrize("failures", [0, 1, 4])
@pytest.mark.parametrize(("claim", "level"), [(0.5, 0.75), (0.9, 0.9), (0.97, 0.6)])
@pytest.mark.parametrize("lives", [0.5, 1, 3])
def test_the_plan_is_the_smallest(claim, level, failures, lives):
    plan = lb.plan_test(claim, confidence_level=level, failures=failures, lives=lives, shape=2)
    assert plan.n_units == reference.units_to_test(claim ** (lives**2), level, failures)
    chance = reference.chance_of_passing(plan.n_units, failures, 0.98 ** (lives**2))
    assert plan.chance_of_passing([0, 0.98, 1]) == pytest.approx([0, chance, 1])


def test_the_length_of_a_test_spends_just_the_risk_allowed():
    plan = lb.plan_test(0.95, confidence_level=0.9, failures=1, n_units=12, shape=1.5)
    assert reference.chance_of_passing(12, 1, 0.95 ** (plan.lives**1.5)) == pytest.approx(0.1)


def test_the_chance_of_passing_a_test_of_mtbf():
    plan = lb.plan_mtbf_test(500, confidence_level=0.8, failures=3)
    expected = [0, 0.2, stats.poisson.cdf(3, plan.total_time / 900), 1]
    assert plan.chance_of_passing([0, 500, 900, math.inf]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reliability": 90}, "0.9 for 90%"),
        ({"lives": 2}, "give the Weibull shape="),
        ({"n_units": 5}, "give the Weibull shape="),
        ({"n_units": 5, "lives": 2, "shape": 2}, "not both"),
        ({"n_units": 2, "failures": 2, "shape": 2}, "n_units must be a whole number from 3"),
        ({"reliability": 1 - 1e-15}, "trillion"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.plan_test(**{"reliability": 0.9, "confidence_level": 0.9, **options})


def test_the_mtbf_has_chi_squared_limits_and_an_annual_rate():
    found = lb.mtbf(
        lb.Lifetimes([100, 250, 400, 500], [1, 1, 0, 0], entry=[0, 0, 0, 250], unit="days")
    )
    limits = 2000 / stats.chi2.ppf(0.975, 6), 2000 / stats.chi2.ppf(0.025, 4)
    assert (found.mtbf.value, found.mtbf.low, found.mtbf.high) == pytest.approx((500, *limits))
    assert found.annual_rate.value == pytest.approx(365.25 / 500)
    assert found.annual_rate.high == pytest.approx(365.25 / limits[0])
    assert found.rate_changes is None


def test_an_annual_rate_needs_a_unit_of_time_or_a_use():
    data = lb.Lifetimes([1000, 3000], unit="km")
    assert lb.mtbf(data).annual_rate is None
    assert lb.mtbf(data, use_per_year=500).annual_rate.value == pytest.approx(0.25)


def test_no_failures_give_a_lower_limit():
    found = lb.mtbf(lb.Lifetimes([500, 500], [0, 0]), confidence_level=0.9, side="lower")
    assert (found.mtbf.value, found.rate.side) == (math.inf, "upper")
    assert found.mtbf.low == pytest.approx(1000 / math.log(10))


def test_a_changing_rate_makes_the_mtbf_mislead(tmp_path):
    worn = lb.Lifetimes(np.arange(50, 100), unit="days")
    with pytest.warns(lb.DataWarning, match="rate changes with age"):
        assert lb.mtbf(worn).rate_changes
    page = lb.report(worn, tmp_path / "worn.html").read_text(encoding="utf-8")
    assert "The MTBF is 74.5 days, but it misleads here." in page
    assert "annualised failure rate is 490%" in page
