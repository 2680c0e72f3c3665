"""Accelerated life against R and the slow reference, and where it has no maximum."""

import json
import math

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import lifeband as lb
from lifeband._base._errors import held_warnings
from tests.reference import distributions as reference

MOTORS = lb.datasets.load("motor_insulation")
ARRHENIUS = {"celsius": "arrhenius"}


@pytest.mark.parametrize(
    "name", ["device_a", "motor_insulation", "insulating_fluid", "glass_capacitors"]
)
def test_against_survreg(shared, name):
    text = (shared / "expected" / "r_field_data.json").read_text(encoding="utf-8")
    entry = json.loads(text)["accelerated"][name]
    rows, use = pl.read_csv(next((shared / "data").rglob(entry["file"]))), entry["use_conditions"]
    count = rows.get_column("count", default=None)
    data = lb.Lifetimes(*rows[entry["columns"][:2]], count=count, covariates=rows[list(use)])
    terms = {stress: "arrhenius" if stress == "celsius" else "power" for stress in use}
    for distribution in "weibull", "lognormal", "loglogistic", "exponential":
        fit, wanted = (
            lb.accelerated_life(data, terms, distribution=distribution),
            entry[distribution],
        )
        found = list(fit.coefficients.values())
        assert fit.log_likelihood == pytest.approx(wanted["log_likelihood"], abs=1e-8)
        assert [each.value for each in found] == pytest.approx(wanted["coefficients"], rel=1e-6)
        variances = np.diag(wanted["covariance"])[: len(found)]
        assert [each.standard_error**2 for each in found] == pytest.approx(variances, rel=1e-5)
        with held_warnings():
            b10 = fit.given(use).quantile(0.1, method="wald")
        assert [b10.value, b10.low, b10.high] == pytest.approx(wanted["b10"], rel=1e-5)


@pytest.mark.parametrize("name", ["weibull", "gamma"])
def test_a_plain_limit_is_where_the_profile_falls_for_every_kind_of_row(name):
    rng = np.random.default_rng(0)
    x, kind = rng.uniform(0, 1, 40), np.arange(40) % 4
    life = rng.weibull(2, 40) * np.exp(-x)
    lower = np.choose(kind, [life, 0, 0.8 * life, 0.7 * life])
    upper = np.choose(kind, [life, 1.3 * life, np.inf, 1.2 * life])
    rows = {"lower": lower, "upper": upper, "entry": lower * (x > 0.6) / 3, "count": 1 + kind % 2}
    data = lb.IntervalLifetimes(**rows, covariates={"x": x})
    fit = lb.accelerated_life(data, "x", distribution=name, method="likelihood-ratio")

    def profile(slope):
        def loss(free):
            own = {"shape": np.exp(free[0]), "scale": np.exp(free[1] + slope * x)}
            return -reference.log_likelihood(name, own, **rows)

        return -optimize.minimize(loss, [0.7, 0], method="Nelder-Mead", tol=1e-6).fun

    slope = fit.coefficients["x"]
    falls = [fit.log_likelihood - profile(each) for each in (slope.value, slope.low, slope.high)]
    assert falls == pytest.approx([0, *[stats.chi2.ppf(0.95, 1) / 2] * 2], abs=1e-4)


def test_a_complete_lognormal_sample_has_nearly_students_limits():
    rng = np.random.default_rng(1)
    x = np.repeat([1.0, 2.0, 4.0], 4)
    y = 3 - np.log(x) + rng.normal(0, 0.4, 12)
    line = stats.linregress(np.log(x), y)
    data = lb.Lifetimes(np.exp(y), covariates={"volts": x})
    fit = lb.accelerated_life(data, {"volts": "power"}, distribution="lognormal")
    found = fit.coefficients["volts"]
    assert found.high - found.value == pytest.approx(stats.t.ppf(0.975, 10) * line.stderr, rel=0.02)
    factor = fit.acceleration_factor({"volts": 4}, {"volts": 2})
    assert [factor.value, factor.low] == pytest.approx([0.5**found.value, 0.5**found.high])
    means = y.reshape(3, 4).mean(axis=1).repeat(4)
    lack = np.sum((means - line.intercept - line.slope * np.log(x)) ** 2)
    f = lack / (np.sum((y - means) ** 2) / 9)
    assert fit.relation_test.pvalue == pytest.approx(stats.f.sf(f, 1, 9))
    assert fit.shape_test.pvalue == pytest.approx(stats.bartlett(*y.reshape(3, 4)).pvalue)


def test_a_level_with_no_failures_has_a_one_sided_limit():
    with pytest.warns(lb.DataWarning, match="no unit failed on one side.*one-sided limit"):
        fit = lb.accelerated_life(MOTORS, {"celsius": "categorical"})
    hot = fit.coefficients["celsius=220"]
    assert hot.value == hot.low == -math.inf < hot.high < 0
    cool, warm = (fit.given({"celsius": each}).quantile(0.1) for each in (150, 170))
    assert 4000 < cool.low < cool.value == cool.high == math.inf
    assert warm.low < warm.value < warm.high < cool.low
    assert "only a limit" in fit._account().findings[0].detail


@pytest.mark.parametrize("side", ["two-sided", "lower"])
def test_two_levels_with_no_failures_cannot_be_compared(side):
    maker = np.repeat(list("ABC"), 20)
    time = np.where(maker == "B", np.linspace(0.3, 2, 60), np.where(maker == "C", 0.5, 0.8))
    with pytest.warns(lb.DataWarning, match="'maker=B' and 'maker=C'"):
        fit = lb.accelerated_life(
            lb.Lifetimes(time, maker == "B", covariates={"maker": maker}), "maker", side=side
        )
    factor = fit.acceleration_factor({"maker": "A"}, {"maker": "C"}, side=side)
    for each, least in (factor, 0), (fit.coefficients["maker=C"], -math.inf):
        assert math.isnan(each.value)
        assert (each.low, each.high) == (least, math.inf)
    assert "say nothing" in fit._account().findings[1].headline


def test_failures_at_the_highest_stress_alone_bound_the_effect_on_one_side():
    rng = np.random.default_rng(3)
    celsius = np.repeat([85.0, 105.0, 125.0], [1400, 400, 200])
    life = np.where(celsius > 110, rng.lognormal(0.7, 0.5, 2000), np.inf)
    data = lb.Lifetimes(np.minimum(life, 1), life <= 1, covariates={"celsius": celsius})
    with pytest.warns(lb.DataWarning, match="one-sided limit"):
        fit = lb.accelerated_life(data, ARRHENIUS, distribution="lognormal")
    energy = fit.coefficients["celsius"]
    assert 0.1 < energy.low < energy.value == energy.high == math.inf


def test_a_relation_that_does_not_fit_warns_at_the_conditions_of_use():
    stress = np.repeat([1.0, 2.0, 3.0], 15)
    life = np.random.default_rng(2).weibull(4, 45) * np.repeat([10, 9, 1], 15)
    fit = lb.accelerated_life(lb.Lifetimes(life, covariates={"load": stress}), "load")
    with pytest.warns(lb.DataWarning, match="reject the life-stress relation"):
        curve = fit.given({"load": 0.5})
    assert curve.extrapolated


@pytest.mark.parametrize(
    ("time", "failed", "load", "message"),
    [
        ([1, 2, 3, 4], [1, 1, 1, 1], [5, 5, 5, 5], "'load' is constant"),
        ([1, 2, 3, 4], [1, 1, 1, 1], [5, None, 6, 6], "'load' is missing"),
        ([1, 2, 3, 4], [0, 0, 0, 0], [5, 5, 6, 6], "no unit failed"),
        ([0, 2, 3, 4], [1, 1, 1, 1], [5, 5, 6, 6], "failed at age 0"),
        ([1, 2, 3, 4], [0, 1, 0, 1], [5, 5, 6, 6], "no maximum.*exponential"),
    ],
)
def test_refusals(time, failed, load, message):
    with pytest.raises(lb.DataError, match=message):
        lb.accelerated_life(lb.Lifetimes(time, failed, covariates={"load": load}), "load")


def test_a_report_takes_the_model_and_its_curve(tmp_path):
    fit = lb.accelerated_life(MOTORS, ARRHENIUS)
    model, curve = (
        lb.report(each, tmp_path / "page.html").read_text(encoding="utf-8")
        for each in (fit, fit.given({"celsius": 130}))
    )
    assert "activation energy in eV is 0.8379" in model
    assert "is extrapolated, and rests on the arrhenius relation" in curve


def test_a_replacement_takes_life_in_use_without_a_check_against_the_tests_ages():
    curve = lb.accelerated_life(MOTORS, ARRHENIUS).given({"celsius": 130})
    with held_warnings() as said:
        policy = lb.replacement(curve, planned_cost=1, failure_cost=10)
    assert policy.age.low < policy.age.value < curve.quantile(0.5).value
    assert not any("does not fit" in each for each in said)
