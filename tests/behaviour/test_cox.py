"""Cox models: cases worked by hand, separation, large samples, errors and words."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import lifeband as lb
from lifeband.regression import _cox_likelihood

GLASS, MOTORS = lb.datasets.load("glass_capacitors"), lb.datasets.load("motor_insulation")


def groups(failures, units=(10**6, 10**6)):
    """Two groups so large that their failures are Poisson counts."""
    count = [*failures, *np.subtract(units, failures)]
    return lb.Lifetimes([1] * 4, [1, 1, 0, 0], count=count, covariates={"lot": list("abab")})


def test_three_units_worked_by_hand():
    # With r the hazard ratio, the likelihood is r / (2r + 1) times 1 / (r + 1).
    fit = lb.cox(lb.Lifetimes([3, 1, 2], covariates={"hot": [1, 1, 0]}), "hot")
    r = math.sqrt(0.5)
    assert fit.hazard_ratios["hot"].value == pytest.approx(r)
    assert fit.null_log_likelihood == pytest.approx(-math.log(6))
    assert fit.given({"hot": 0})(2) == pytest.approx(math.exp(-1 / (2 * r + 1) - 1 / (r + 1)))


@pytest.mark.filterwarnings("ignore:no unit failed whose")
@pytest.mark.parametrize("failures", [0, 1, 3, 12, 400])
def test_limits_on_two_counts_are_near_the_exact_ones(failures):
    found = lb.cox(groups((300, failures)), "lot").hazard_ratios["lot=b"]
    exact = stats.binomtest(failures, 300 + failures).proportion_ci()
    assert found.value == pytest.approx(failures / 300, rel=1e-3)
    low, high = (share / (1 - share) for share in exact)
    # They err on the wide side, and most so in the lower limit from a single failure.
    assert 0.999 * high <= found.high <= 1.05 * high
    assert (0.4 if failures == 1 else 0.95) * low <= found.low <= 1.001 * low


def test_a_level_with_no_failures_gets_one_limit_and_a_curve():
    with pytest.warns(lb.DataWarning, match="no unit failed whose 'celsius' is '150'"):
        fit = lb.cox(MOTORS, {"celsius": "categorical"})
    for each in fit.coefficients.values():
        assert each.value == each.high == math.inf > each.low > 0
    cool = fit.given({"celsius": 150}).at(8000, side="lower")
    assert cool.value == pytest.approx(1)
    assert 0.4 < cool.low < 0.05 ** (1 / 10)
    assert pickle.loads(pickle.dumps(fit)).to_dict() == fit.to_dict()


def test_a_covariate_that_orders_the_failures_is_separated():
    load = np.random.default_rng(0).normal(size=30)
    with pytest.warns(lb.DataWarning, match="'load', alone or .* perfect order"):
        found = lb.cox(lb.Lifetimes(np.exp(load), covariates={"load": load}), "load").coefficient(
            "load"
        )
    assert found.value == found.low == -math.inf < found.high < -5


def simulated(rows, late_ratio=2.0):
    """'hot' doubles the hazard up to age 1, and multiplies it by `late_ratio` after."""
    rng = np.random.default_rng(rows)
    hot, load = rng.random(rows) < 0.3, rng.normal(size=rows)
    needed = rng.exponential(size=rows) * np.exp(-0.3 * load) * 2
    life = np.where(hot, np.where(needed < 2, needed / 2, 1 + (needed - 2) / late_ratio), needed)
    return lb.Lifetimes(np.minimum(life, 3), life < 3, covariates={"hot": hot, "load": load})


@pytest.mark.parametrize(
    ("rows", "setting", "value", "errors"),
    [(1500, "_MOST_KURTOSIS", 0, 0.02), (100_000, "_MANY_ROWS", math.inf, 1e-3)],
)
def test_the_shortcuts_for_large_samples_move_no_limit(rows, setting, value, errors, monkeypatch):
    data = simulated(rows)
    quick = lb.cox(data, ["hot", "load"]).coefficients
    monkeypatch.setattr(_cox_likelihood, setting, value)
    for name, slow in lb.cox(data, ["hot", "load"]).coefficients.items():
        expected = pytest.approx([slow.low, slow.high], abs=errors * slow.standard_error)
        assert [quick[name].low, quick[name].high] == expected


def test_many_levels_give_the_ratios_of_their_counts():
    failures, lots = np.arange(10, 40), np.tile(np.arange(30), 2)
    count = np.r_[failures, 1000 - failures]
    data = lb.Lifetimes([1] * 60, np.arange(60) < 30, count=count, covariates={"lot": lots})
    fit = lb.cox(data, {"lot": "categorical"}, ties="breslow")
    assert [each.value for each in fit.hazard_ratios.values()] == pytest.approx(failures[1:] / 10)
    assert np.diag(fit.covariance) == pytest.approx(1 / failures[1:] + 1 / 10, rel=1e-4)


def test_a_ratio_that_changes_is_found_measured_and_told(tmp_path):
    fit = lb.cox(simulated(4000, late_ratio=0.5), ["hot", "load"])
    early, late = (fit.hazard_ratio("hot=True", ages=ages) for ages in [(0, 1), (1, math.inf)])
    assert late.high < 1 < early.low
    data = fit.data
    alone = {
        early: lb.Lifetimes(data.time, data.failed & (data.time <= 1), covariates=data.covariates),
        late: data._take(data.time > 1),
    }
    for found, part in alone.items():
        expected = lb.cox(part, fit.terms).hazard_ratios["hot=True"]
        assert (found.value, found.low) == pytest.approx((expected.value, expected.low))
    with pytest.warns(lb.DataWarning, match="not proportional for 'hot', so"):
        curve = fit.given({"hot": True, "load": 0})
    page = lb.report([fit, curve], tmp_path / "a.html").read_text(encoding="utf-8")
    assert "The effect of “hot” changes with age" in page
    assert "The effect of “load” changes" not in page
    assert "Higher “load” goes with shorter life." in page


@pytest.mark.parametrize(("failures", "shown"), [(10, False), (1000, True)])
def test_few_failures_need_stronger_evidence_that_hazards_are_not_proportional(failures, shown):
    test = lb.ProportionalHazardsTest(4.5, stats.chi2.sf(4.5, 1), "test", 1, _failures=failures)
    assert test.pvalue < 0.05
    assert ("are not proportional" if shown else "do not settle") in test._finding(0.95).headline


def test_a_curve_answers_as_every_life_curve_does():
    fit = lb.cox(GLASS, "volts", strata="celsius")
    curve = fit.given({"volts": 250, "celsius": 180})
    life, mean = curve.quantile(0.2), curve.mean(900)
    assert curve(life.value * 0.999) > 0.8 >= curve(life.value)
    assert curve.band().low.min() < curve.at(900).low < curve(900) < curve.at(900).high
    assert mean.value == pytest.approx(curve(np.arange(900) + 0.5).sum())
    assert 0 < mean.low < mean.value < mean.high < 900
    assert np.isnan(curve(1e4))
    with pytest.warns(lb.DataWarning, match="from 200 to 350 .* at 100 is extrapolated"):
        fit.given({"volts": 100, "celsius": 180})


def two_sites(**more):
    return lb.Lifetimes([1, 2, 3, 4], covariates={"site": list("abab"), "x": [1, 2, 1, 2]}, **more)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lb.cox(two_sites(), "x", strata="site"), "'x' is constant among the units"),
        (lambda: lb.cox(two_sites(), "x", strata=["x"]), "both a term and in strata="),
        (lambda: lb.cox(two_sites(failed=[0] * 4), "x"), "no unit failed"),
        (lambda: lb.cox(two_sites(count=[0.5] * 4), "x"), 'ties="breslow"'),
        (lambda: lb.cox(lb.datasets.load("turbine_wheels"), "x"), "use accelerated_life"),
        (lambda: lb.cox(GLASS, "volts").coefficient("volt"), "did you mean 'volts'"),
        (lambda: lb.cox(GLASS, "volts").coefficient("volts", ages=(0, 9)), "no unit fails"),
        (lambda: lb.cox(GLASS, "volts", strata="celsius").given({"volts": 1}), "lack 'celsius'"),
    ],
)
def test_errors(call, message):
    with pytest.raises(lb.DataError, match=message):
        call()
