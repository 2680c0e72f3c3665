import math
import re

import numpy as np
import pytest
from scipy import integrate, stats

import lifeband as lb
from tests.reference import decisions as reference

COSTS = {"planned_cost": 1, "failure_cost": 10}
LAW = stats.weibull_min(3)
LIVES = LAW.ppf((np.arange(200) + 0.5) / 200)
BEST, SAVING = reference.best_age(LAW, 1, 10)


def said(result):
    return " ".join(f"{each.headline} {each.detail}" for each in result._findings())


def test_advice_that_loses_under_a_lognormal_which_fits_as_well_is_warned_of():
    law = stats.lognorm(1)
    lives, end = law.ppf((np.arange(500) + 0.5) / 500), law.ppf(0.1)
    data = lb.Lifetimes(np.minimum(lives, end), lives <= end)
    with pytest.warns(lb.DataWarning) as caught:
        policy = lb.replacement(data, distribution="weibull", **COSTS)
    assert "the data allow a lognormal too" in str(caught[0].message)
    age = policy.age.value
    true_loss = (1 + 9 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0] * law.mean() / 10 - 1
    assert 0 < 100 * true_loss < float(re.search(r"may cost ([\d.]+)% more", said(policy))[1])
    assert "lognormal" not in said(lb.replacement(LIVES, distribution="weibull", **COSTS))


def test_the_cost_rate_is_what_the_sample_would_have_cost():
    policy = lb.replacement(LIVES, **COSTS)
    costs = [reference.sample_cost_rate(LIVES, age, 1, 10) for age in LIVES]
    assert policy.cost_rate(LIVES) == pytest.approx(costs)
    assert policy.age.value == LIVES[np.argmin(costs)]
    assert policy.saving.value == pytest.approx(1 - min(costs) * LIVES.mean() / 10)
    assert policy.age.low < BEST < policy.age.high < math.inf
    assert 0 < policy.saving.low < SAVING < policy.saving.high
    assert not policy.hidden


@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
def test_the_band_holds_the_true_cost(side):
    ages = [0.1, 0.4, 1.0]
    band = lb.replacement(LIVES, **COSTS).cost_rate.band(ages, side=side)
    truth = [reference.cost_rate(LAW, age, 1, 10) for age in ages]
    assert np.all((band.low < truth) & (truth < band.high))
    assert band.low.any() == (side != "upper")
    assert np.isfinite(band.high).all() == (side != "lower")


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic", "gamma", "normal"])
def test_a_distribution_gives_its_own_optimum(name):
    policy = lb.replacement(LIVES, distribution=name, **COSTS)
    law = lb.fit_distribution(LIVES, name).to_scipy()
    age, saving = reference.best_age(law, 1, 10)
    assert policy.age.value == pytest.approx(age, rel=2e-3)
    assert policy.saving.value == pytest.approx(saving, abs=1e-3)
    assert policy.cost_rate(age) == pytest.approx(reference.cost_rate(law, age, 1, 10), rel=1e-3)
    assert policy.age.low < age < policy.age.high


@pytest.mark.parametrize("name", [None, "weibull", "exponential"])
def test_a_constant_rate_runs_to_failure(name):
    policy = lb.replacement(LIVES**3, distribution=name, **COSTS)
    assert policy.run_to_failure
    assert (policy.age.value, policy.saving.value, policy.saving.low) == (math.inf, 0, 0)
    assert "run to failure" in said(policy).lower()


def test_a_distribution_that_does_not_fit_is_warned_of():
    with pytest.warns(lb.DataWarning, match="exponential does not fit"):
        assert lb.replacement(LIVES, distribution="exponential", **COSTS).run_to_failure


def test_past_replacements_hide_later_ages():
    data = lb.Lifetimes(np.minimum(LIVES, 0.3), LIVES <= 0.3)
    with pytest.warns(lb.DataWarning, match="no unit was seen beyond age 0.3"):
        policy = lb.replacement(data, **COSTS)
    assert policy.hidden
    assert (policy.saving.low, policy.age.high) == (0, math.inf)
    assert policy.saving.high > SAVING
    assert "run to failure" not in said(policy).lower()
    assert math.isnan(policy.cost_rate(0.4))


def test_a_saving_from_censored_data_is_cautious_and_states_its_proviso():
    data = lb.Lifetimes(np.minimum(LIVES, 0.9), LIVES <= 0.9, count=[10] * 200)
    with pytest.warns(lb.DataWarning, match="beyond the data"):
        policy = lb.replacement(data, **COSTS)
    assert 0 < policy.saving.low < policy.saving.value < SAVING
    assert "last no longer, on average, than new ones" in said(policy)


@pytest.mark.parametrize("name", [None, "weibull"])
def test_the_units_of_time_and_money_change_nothing(name):
    one = lb.replacement(LIVES, distribution=name, **COSTS)
    other = lb.replacement(LIVES * 1e6, distribution=name, planned_cost=50, failure_cost=500)
    for field in ("value", "low", "high"):
        assert getattr(other.age, field) == pytest.approx(1e6 * getattr(one.age, field), rel=1e-4)
        assert getattr(other.saving, field) == pytest.approx(getattr(one.saving, field), rel=1e-4)


def test_units_dead_on_arrival_lower_the_saving():
    whole = lb.replacement(LIVES, distribution="weibull", **COSTS)
    with pytest.warns(lb.DataWarning, match="age 0"):
        flawed = lb.replacement(np.r_[LIVES, [0] * 20], distribution="weibull", **COSTS)
    assert flawed.age.value > whole.age.value
    assert 0 < flawed.saving.low < flawed.saving.value < whole.saving.low


@pytest.mark.parametrize(
    ("make", "scale"),
    [
        (lambda: lb.IntervalLifetimes(np.floor(LIVES * 10) / 10, np.ceil(LIVES * 10) / 10), 1),
        (lambda: lb.nelson_aalen(LIVES), 1),
        (lambda: lb.failure_rate(LIVES), 1),
        (lambda: lb.weibull(LIVES), 1),
        (lambda: lb.series_life(LIVES, size=2), 0.5 ** (1 / 3)),
        (
            lambda: lb.system_reliability(lb.Structure.parse("a & b"), {"a": LIVES, "b": LIVES}),
            0.5 ** (1 / 3),
        ),
    ],
)
def test_any_life_curve_serves(make, scale):
    policy = lb.replacement(make(), **COSTS)
    assert policy.age.value == pytest.approx(BEST * scale, rel=0.15)
    assert 0 < policy.saving.low < SAVING < policy.saving.high


@pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: LIVES, {"failure_cost": 1}, "must be above planned_cost"),
        (lambda: LIVES, {"planned_cost": 0}, "planned_cost must be"),
        (lambda: lb.weibull(LIVES), {"distribution": "gamma"}, "leave it out"),
        (lambda: lb.Lifetimes(LIVES + 1, entry=[1] * 200), {}, "no unit was seen before age 1"),
        (lambda: lb.Lifetimes([1, 2], [0, 0]), {"distribution": "weibull"}, "no maximum"),
        (lambda: lb.fit_distribution(LIVES, "weibull").remaining_life(1), {}, "from new"),
        (lambda: lb.cox(lb.datasets.load("glass_capacitors"), "volts"), {}, "pass its given"),
        (lambda: lb.power_law(lb.datasets.load("valve_seat_repairs")), {}, "how long a unit"),
    ],
)
def test_refusals(make, options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.replacement(make(), **COSTS | options)
