"""Limits on the means of chains, and on availability, where the data show little."""

import math

import numpy as np
import pytest
from scipy import stats

import lifeband as lb

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
OPEN_ABOVE = {
    "availability": 1,
    "plain_ratio": 1,
    "proportional_hazards_bound": 1,
    "up_time": math.inf,
    "time_to_first_failure": math.inf,
}


def test_the_lower_limit_on_a_series_mean_is_at_least_that_of_its_restricted_mean():
    curve = lb.series_life([12, 35, 41, 58, 77, 96, 120, 151, 190, 260], 3)
    # Until the failure that leaves s - 1 units, the exact limit is a point of Beta(s, 11 - s).
    parts = stats.beta.ppf(0.05, np.arange(10, 0, -1), np.arange(1, 11))
    exact = np.diff(curve.data.time, prepend=0) @ parts**3
    assert curve.mean(side="lower").low == pytest.approx(exact) == pytest.approx(12.6, abs=0.01)
    assert curve.mean(side="lower").low >= curve.mean(200, side="lower").low


@pytest.mark.parametrize(("k", "size"), [(8, 8), (2, 3), (1, 4)])
@pytest.mark.parametrize("censored", [0, 0.4])
def test_no_restricted_mean_has_a_much_better_lower_limit(k, size, censored):
    rng = np.random.default_rng(0)
    for lives in (*rng.exponential(size=(3, 30)), *rng.lognormal(0, 2, (3, 30))):
        curve = lb.k_of_n_life(lb.Lifetimes(lives, rng.random(30) >= censored), k, size)
        best = max(curve.mean(age, side="lower").low for age in np.sort(lives)[2::3])
        assert curve.mean(side="lower").low > 0.9 * best > 0


def test_exact_limits_on_a_long_table_are_a_little_wider_than_at_every_age():
    time = np.arange(1.0, 2001)
    data = lb.Lifetimes(time, time % 300 == 0)
    mean = lb.series_life(data, 4).mean(2000)
    exact = lb.kaplan_meier(data).interval(time - 0.5, method="beta-product")
    assert 0.99 < mean.low / np.sum(exact.low**4) <= 1 <= mean.high / np.sum(exact.high**4) < 1.01


def watched_briefly(last_failed):
    """80% of these exponential lives are censored, and their mean is 1."""
    rng = np.random.default_rng(0)
    life, end = rng.exponential(size=100), rng.exponential(0.25, 100)
    time, failed = np.minimum(life, end), life <= end
    failed[time.argmax()] = last_failed
    return lb.Lifetimes(time, failed)


@pytest.mark.parametrize("last_failed", [False, True])
@pytest.mark.parametrize("method", ["tail-guarded", "jackknife", "percentile"])
def test_life_beyond_the_data_leaves_upper_limits_open(last_failed, method):
    life, options = watched_briefly(last_failed), {"method": method, "n_resamples": 39, "rng": 0}
    with pytest.warns(lb.DataWarning, match="no upper limit"):
        mean = lb.parallel_life(life, 2).mean(**options)
    assert 0 < mean.low < mean.value < mean.high == math.inf
    with pytest.warns(lb.DataWarning, match="outlive the data"):
        found = lb.availability(life, np.linspace(0.01, 0.3, 30), **options)
    for name, top in OPEN_ABOVE.items():
        assert 0 < getattr(found, name).low < getattr(found, name).high == top
    # Every repair ends within the data, so these do not turn on the lives beyond.
    assert max(found.repair_in_time.high, found.mean_ratio.high, found.down_time.high) < 1


def test_a_restricted_mean_allows_for_the_units_that_a_heavy_last_step_stands_for():
    life = watched_briefly(last_failed=True)
    assert lb.series_life(life, 1).mean(10).high > 1


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("replace_at", [None, 2.0, [0.2, 2.0]])
def test_limits_hold_whenever_the_survivors_fail(paired, replace_at):
    rng = np.random.default_rng(1)
    time, repairs = np.minimum(rng.exponential(size=400), 0.3), rng.uniform(0.8, 1.2, 400)
    options = {"paired": paired, "replace_at": replace_at}
    found = lb.availability(lb.Lifetimes(time, time < 0.3), repairs, **options)
    for age in 0.3, 0.9, 1.1, 50:
        known = lb.availability(np.where(time < 0.3, time, age), repairs, **options)
        for name in *OPEN_ABOVE, "mean_ratio", "repair_in_time", "down_time", "replacement_cost":
            if (limits := getattr(found, name)) is not None:
                assert limits.low - 1e-12 <= getattr(known, name).value <= limits.high, (name, age)
    assert (found.availability.high == 1) == (replace_at is None)


def test_replacement_within_the_data_keeps_both_limits_but_may_cost_all_the_down_time():
    found = lb.availability(watched_briefly(False), np.linspace(0.01, 0.3, 30), replace_at=0.3)
    assert found.availability.high < 1
    assert found.replacement_cost.high == pytest.approx(1 - found.availability.low)


def test_a_few_early_entrants_do_not_ruin_a_lower_limit():
    rng = np.random.default_rng(2)
    lives, repairs = 1 + 100 * rng.exponential(size=500), rng.uniform(2, 10, 50)
    entry = np.r_[0, np.full(499, 1e-6)]
    late, prompt = (lb.Lifetimes(lives, entry=ages) for ages in (entry, None))
    down = [1 - lb.availability(data, repairs).availability.low for data in (late, prompt)]
    assert down[0] == pytest.approx(down[1], rel=0.05)


@pytest.mark.parametrize("law", ["frozen", "sample"])
def test_replacement_at_an_exponential_age_adds_to_the_failure_rate(law):
    ranks = (np.arange(20_000) + 0.5) / 20_000
    lives = stats.expon.ppf(ranks)
    plan = stats.expon(scale=0.5) if law == "frozen" else lives / 2
    found = lb.availability(lives, lives / 3, replace_at=plan)
    # Units now stop at the rate 3, as repairs end, so (5.14) gives 2 / 3 in place of 12 / 13.
    assert found.availability.value == pytest.approx(2 / 3, abs=1e-3)
    assert found.replacement_cost.value == pytest.approx(12 / 13 - 2 / 3, abs=1e-3)
    assert (found.replace_at, found.random_replacement) == (pytest.approx(0.5, abs=1e-3), True)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([0, 5], "above 0"),
        ([3, -1], "replace_at is negative"),
        ("soon", "finite number"),
        (stats.norm(5, 1), "no ages below"),
        (stats.gamma, "parameters given"),
        (lb.Lifetimes([1, 2], [1, 0]), "censored"),
    ],
)
def test_a_plan_of_replacement_is_checked(plan, message):
    with pytest.raises(lb.DataError, match=message):
        lb.availability([1, 2], [1, 2], replace_at=plan)
