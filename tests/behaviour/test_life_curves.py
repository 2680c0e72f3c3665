"""Every life curve answers the same questions."""

import inspect
import math
import typing

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import lifeband as lb
from lifeband.results._result import Result
from tests.released import surface

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")

LIFE_CURVES = [name for name in surface.CURVES if "importance" not in name]
FANS, LIVES = surface.FANS, surface.LIVES


@pytest.mark.parametrize("name", surface.CURVES)
def test_at_is_one_row_of_interval(name):
    curve = surface.evaluate(name)
    age = np.mean(curve._default_span())
    options = {"confidence_level": 0.8, "side": "upper"}
    one, row = curve.at(age, **options), curve.interval(age, **options)
    assert (one.value, one.low, one.high) == (curve(age), row.low[0], row.high[0])
    assert (one.method, one.side, one.confidence_level) == (row.method, "upper", 0.8)


def test_at_takes_one_age_and_is_nan_beyond_the_data():
    curve = lb.kaplan_meier(FANS)
    assert curve.at(2000).standard_error == curve.standard_error(2000)
    assert np.isnan([curve.at(1e9).value, curve.at(1e9).low]).all()
    with pytest.raises(lb.DataError, match="for several, use interval"):
        curve.at([1, 2])


@pytest.mark.parametrize("name", LIFE_CURVES)
def test_reliability_b_life_and_mean_agree(name):
    curve = surface.evaluate(name)
    life = curve.quantile(0.02 if "parallel" in name else 0.15)
    target, age = 0.98 if "parallel" in name else 0.85, life.value
    assert life.low <= age <= life.high
    assert curve.reliability(age * 0.999) >= target >= curve.reliability(age * 1.001)
    there = curve.reliability.at(age)
    assert 0 < there.low < there.value < there.high <= 1
    band = curve.reliability.band(age, span=(age / 2, age))
    assert band.quantity == "reliability"
    assert band.low <= there.low * 1.01

    mean, ages = curve.mean(age), np.linspace(0, age, 4001)
    assert mean.value == pytest.approx(integrate.trapezoid(curve.reliability(ages), ages), 1e-3)
    assert 0 < mean.low < mean.value < mean.high <= age


def test_a_rate_that_assumes_no_formula_takes_the_limits_of_kaplan_meier():
    rate, free = lb.failure_rate(LIVES), lb.kaplan_meier(LIVES)
    for ask in (lambda c: c.reliability.at(50), lambda c: c.quantile(0.5), lambda c: c.mean()):
        assert (ask(rate).low, ask(rate).high) == (ask(free).low, ask(free).high)
    with pytest.warns(lb.DataWarning, match="less than the full mean"):
        assert lb.failure_rate(FANS).mean().high == math.inf


@pytest.mark.parametrize("failures", [0, 1, 7])
def test_the_mean_of_a_constant_rate_is_the_mtbf(failures):
    data = lb.Lifetimes([50, 100], [1, 0], count=[failures, 100_000])
    fit, hours = lb.proportional_failure_rate(data, lambda t: t), 1e7 + 50 * failures
    mtbf = 2 * hours / stats.chi2.ppf(0.9, 2 * failures + 2)
    level = {"confidence_level": 0.9, "side": "lower"}
    assert fit.mean(**level).low == pytest.approx(mtbf)
    assert fit.mean().value == pytest.approx(hours / failures if failures else math.inf)
    assert fit.quantile(0.1, **level).low == pytest.approx(-mtbf * math.log(0.9))
    assert fit.reliability.at(5e4, **level).low == pytest.approx(math.exp(-5e4 / mtbf))


def weibull_likelihood(shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return law.logpdf(FANS.time[FANS.failed]).sum() + law.logsf(FANS.time[~FANS.failed]).sum()


@pytest.mark.parametrize(
    ("ask", "scale_at"),
    [
        (
            lambda fit: fit.mean(method="likelihood-ratio"),
            lambda shape, mean: mean / math.gamma(1 + 1 / shape),
        ),
        (
            lambda fit: fit.reliability.at(2e4, method="likelihood-ratio"),
            lambda shape, s: 2e4 / (-math.log(s)) ** (1 / shape),
        ),
    ],
)
def test_weibull_limits_are_where_the_profile_likelihood_falls(ask, scale_at):
    fit = lb.weibull(FANS)
    found = ask(fit)
    assert scale_at(fit.shape.value, found.value) == pytest.approx(fit.scale.value)
    for limit in (found.low, found.high):
        best = optimize.minimize_scalar(
            lambda shape, limit=limit: -weibull_likelihood(shape, scale_at(shape, limit)),
            bounds=(0.3, 3),
        )
        assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), 1e-3)


@pytest.mark.parametrize("limit", [None, 0.5, 2])
def test_wald_limits_on_a_weibull_meet_the_likelihood_ones_on_a_large_sample(limit):
    fit = lb.weibull(np.random.default_rng(0).weibull(1.7, 50_000))
    for ask in (lambda **m: fit.mean(limit, **m), lambda **m: fit.reliability.at(limit or 1, **m)):
        wald, ratio = ask(method="wald"), ask(method="likelihood-ratio")
        assert wald.high - wald.low == pytest.approx(ratio.high - ratio.low, rel=0.005)


def test_units_dead_on_arrival_widen_a_formulas_limits():
    fit = lb.weibull(np.r_[0, 0, 100 + np.arange(18)])
    start = fit.reliability.at(0)
    assert_allclose([start.value, start.high], [0.9, stats.beta.isf(0.025, 19, 2)])
    assert start.low == pytest.approx(stats.beta.ppf(0.025, 18, 3))


@pytest.mark.parametrize(
    "fit",
    [lb.kaplan_meier, lb.nelson_aalen, lambda data, **age: lb.series_life(data, 2, **age)],
)
def test_from_age_is_start(fit):
    assert fit(FANS, from_age=2000)(5000) == fit(FANS, start=2000)(5000) != fit(FANS)(5000)
    with pytest.raises(lb.DataError, match="give only from_age="):
        fit(FANS, from_age=1, start=1)
    with pytest.raises(lb.DataError, match="no unit outlives from_age="):
        fit(FANS, from_age=1e9)


@pytest.mark.parametrize("curve", [lb.kaplan_meier(FANS), lb.weibull(FANS)])
def test_wald_and_linear_are_one_method(curve):
    assert curve.at(3000, method="wald").low == curve.at(3000, method="linear").low


def test_parameters():
    fit = lb.weibull(FANS)
    assert fit.parameters == {"shape": fit.shape, "scale": fit.scale}
    assert lb.kaplan_meier(FANS).parameters == {}


def test_every_returned_type_is_exported():
    exported = [getattr(lb, name) for name in lb.__all__]
    results = [surface.evaluate(name) for name in surface.RESULTS]
    returned = {type(each) for each in results}
    returned |= {
        type(each.reliability)
        for each in results
        if isinstance(each, lb.Curve) and hasattr(each, "reliability")
    }
    for function in filter(inspect.isfunction, exported):
        # Matplotlib's type is imported only for type checkers.
        names = {"Axes": None, **inspect.unwrap(function).__globals__}
        kind = eval(function.__annotations__["return"], names)
        returned |= set(typing.get_args(kind) or [kind])
    ours = [kind for kind in returned if inspect.isclass(kind) and issubclass(kind, Result)]
    assert [kind for kind in ours if kind not in exported] == []


def test_a_new_kind_of_curve_describes_itself(tmp_path):
    class Flat(lb.ReliabilityCurve):
        method, unit, _support = "flat", "hours", (0.0, 10.0)
        _interval_methods = _band_methods = ("guess",)

        def _values(self, t):
            return np.full(len(t), 0.75)

        def _pointwise(self, t, confidence, method):
            return self._values(t) - 0.25, self._values(t) + 0.125

        def _simultaneous(self, t, span, confidence, method):
            return self._pointwise(t, confidence, method)

        def _quantile(self, p, confidence, method):
            return lb.Estimate(7, math.nan, 6, 8, confidence.level, method)

    page = lb.report(Flat(), tmp_path / "flat.html", at=5).read_text(encoding="utf-8")
    assert "The B10 life is 7 hours." in page
    assert "At least 50.0% survive to 5 hours." in page
    assert "<svg" in page
