"""Forecasts against counts worked out unit by unit, and their options."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lifeband as lb
from tests.reference import forecasts as reference

FANS = lb.datasets.load("generator_fans")
AGES = FANS.time[~FANS.failed]
FIT = lb.fit_distribution(FANS, "weibull", fixed={"shape": 2.5, "scale": 9000})
LIFE = FIT.to_scipy()


def fleet(seed, n=2000, jump=1.0):
    """Two years of sales. The rate is multiplied by `jump` from the 500th day on."""
    rng = np.random.default_rng(seed)
    start = rng.integers(0, 700, n)
    hazard = np.interp(start, [0, 500, 5e4], knots := [0, 0.25, 0.25 + 25 * jump])
    end = np.ceil(np.interp(hazard + rng.exponential(size=n), knots, [0, 500, 5e4]))
    return start, end


def known_on(day, start, end):
    start, end = start[start < day], end[start < day]
    seen = np.minimum(end, day)
    dates = np.datetime64("2020-01-01") + seen.astype(int)
    return lb.Lifetimes(seen - start, end <= day, last_seen=dates, unit="days")


def test_a_known_distribution_gives_the_sum_of_each_units_chance():
    chances = 1 - LIFE.sf(AGES + 3000) / LIFE.sf(AGES)
    found = lb.forecast(FANS, 3000, distribution=FIT, cost=20)
    below = np.cumsum(reference.distribution_of_count(chances))
    assert found.count.value == pytest.approx(chances.sum())
    assert [found.count.low, found.count.high] == np.searchsorted(below, [0.025, 0.975]).tolist()
    assert found.by_period["expected"].sum() == pytest.approx(chances.sum())
    assert found.units["chance"] == pytest.approx(np.sort(chances)[::-1])
    assert FANS.time[found.units["row"][0]] == AGES.max()
    assert found.reserve.high == 20 * found.count.high


def test_shipments_usage_and_the_end_of_warranty():
    usage = np.linspace(100, 900, len(FANS.time))
    options = {"usage": usage, "shipments": [50, 0, 30], "warranty": 5000}
    found = lb.forecast(FANS, 3, distribution=FIT, **options)
    own = usage[~FANS.failed]
    ends = np.maximum(np.minimum(AGES + 3 * own, 5000), AGES)
    new = 50 * LIFE.cdf(3 * own.mean()) + 30 * LIFE.cdf(own.mean())
    assert found.count.value == pytest.approx(np.sum(1 - LIFE.sf(ends) / LIFE.sf(AGES)) + new)
    assert found.by_period["end"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("horizon", [4000, 40_000])
def test_spares_match_simulated_renewals(horizon):
    found = lb.forecast(FANS, horizon, distribution=FIT, replace=True, side="upper").count
    counts = reference.simulated_renewals(
        LIFE, AGES, AGES + horizon, 8000, np.random.default_rng(0)
    )
    assert found.value == pytest.approx(counts.mean(), rel=0.01)
    assert found.standard_error == pytest.approx(counts.std(), rel=0.05)
    assert found.high == pytest.approx(np.quantile(counts, 0.95), abs=1)


@pytest.mark.parametrize("distribution", [None, "lognormal"])
def test_many_units_are_pooled_without_bias_in_any_unit_of_time(distribution):
    rng = np.random.default_rng(1)
    life, age = rng.lognormal(0, 0.5, 100_000), rng.uniform(0, 1, 100_000)
    running, truth = (life > age) & (age < 0.8), stats.lognorm(0.5)
    due = np.sum(1 - truth.sf(age[running] + 0.2) / truth.sf(age[running]))
    first, second = (
        lb.forecast(
            lb.Lifetimes(unit * np.minimum(life, age), life <= age),
            0.2 * unit,
            running=running,
            distribution=distribution,
        )
        for unit in (1, 1e6)
    )
    assert first.count.value == pytest.approx(due, rel=0.02)
    assert first.extrapolated_share < 1e-3
    assert second.count.value == pytest.approx(first.count.value, rel=1e-4)
    assert second.count.high == pytest.approx(first.count.high, rel=2e-3)


def test_with_no_failures_there_is_still_an_upper_limit():
    data = lb.Lifetimes([100, 50], [0, 0], count=[1000, 1000])
    count = lb.forecast(data, 50, running=[False, True]).count
    # One unseen failure gives the geometric distribution, which half of the draws have.
    assert (count.value, count.low) == (0, 0)
    assert 3 <= count.high <= 6
    assert lb.forecast(data, 50, distribution="exponential").count.high >= 2
    with pytest.raises(lb.DataError, match=r"there are none.*leave distribution= out"):
        lb.forecast(data, 50, distribution="weibull")


def test_a_replay_knows_only_its_own_past():
    start, end = fleet(2)
    past = lb.forecast(known_on(720, start, end), 60).backtest
    day = int((np.datetime64(past.origin[-3]) - np.datetime64("2020-01-01")).astype(int))
    then = lb.forecast(known_on(day, start, end), 60, backtest=False)
    assert day == 720 - 3 * 60
    assert past.expected[-3] == pytest.approx(then.count.value)
    assert past.n_running[-3] == then.n_running
    assert past.actual[-3] == np.sum((start < day) & (end > day) & (end <= day + 60))


def test_drift_widens_the_limits_and_its_absence_is_said():
    steady, drifting = (known_on(720, *fleet(3, 8000, jump)) for jump in (1, 3))
    found = [lb.forecast(data, 60) for data in (steady, drifting)]
    plain = lb.forecast(drifting, 60, backtest=False).count
    assert found[0].backtest.drift < 0.1 < 0.3 < found[1].backtest.drift
    assert found[1].count.high - found[1].count.low > 3 * (plain.high - plain.low)
    last = lb.forecast(FANS, 100)._findings()[-1]
    assert last.headline == "Drift is not allowed for."
    assert "no dates" in last.detail


def test_dates_that_cannot_be_set_against_the_ages_get_a_warning():
    dated = known_on(720, *fleet(4))
    data = lb.Lifetimes(dated.time, dated.failed, last_seen=dated.last_seen)
    with pytest.warns(lb.DataWarning, match="do not allow for drift.*unit of time"):
        assert not lb.forecast(data, 60).to_dict()["allows_for_drift"]


def test_units_that_were_not_seen_lately_are_retired_with_a_warning():
    dates = ["2024-01-01", "2024-03-01", "2024-06-01", "2024-06-01"]
    options = {"last_seen": dates, "unit": "days", "covariates": {"used": [1, 1, 1, 0]}}
    data = lb.Lifetimes([50, 90, 120, 200], [1, 0, 0, 0], **options)
    with pytest.warns(lb.DataWarning, match="leaves out 1 unit .*running="):
        assert lb.forecast(data, 30).n_running == 2
    assert lb.forecast(data, 30, running="used").units["row"].tolist() in ([1, 2], [2, 1])


def test_a_chart_replays_itself_by_period():
    returns = [[2, 3, 4], [3, 2, 4], [1, 4, 2], [2, 3], [3]]
    chart = lb.IntervalLifetimes.from_warranty([200] * 5, returns)
    with pytest.warns(lb.DataWarning, match="leaves out 382 units"):
        lb.forecast(chart, 1)
    found = lb.forecast(chart, 1, warranty=3)
    assert found.n_running == 195 + 197
    assert found.backtest.origin[-2:] == (-2, -1)
    assert found.backtest.actual[-2:].tolist() == [4 + 4, 2 + 3]


def test_a_replay_counts_no_failure_after_the_warranty():
    returns = [[2, 3, 40, 50, 60], [3, 2, 40, 50], [1, 4, 40], [2, 3], [3]]
    chart = lb.IntervalLifetimes.from_warranty([900] * 5, returns)
    assert lb.forecast(chart, 1, warranty=2).backtest.actual.tolist() == [3, 2, 4, 3]
    assert lb.forecast(chart, 1, warranty=2.5).backtest.actual.tolist() == [3, 22, 24, 23]


def test_a_horizon_and_a_warranty_may_state_their_units():
    drives = lb.datasets.load("simulated_drives")
    days = lb.forecast(drives, "90 days", warranty="2 years")
    hours = lb.forecast(drives, 2160, warranty=17_532)
    assert days.count.value == pytest.approx(hours.count.value)
    assert days.n_running == hours.n_running == np.sum(~drives.failed & (drives.time < 17_532))
    assert days.backtest.origin == hours.backtest.origin
    assert days.by_period["end"][-1] == days.horizon == 90
    assert "day and night (2,160 hours)" in days._findings()[0].detail
    shifts = lb.forecast(FANS, "2 weeks", usage=8, usage_per="days")
    assert shifts.count.value == pytest.approx(lb.forecast(FANS, 112).count.value)
    chart = lb.IntervalLifetimes.from_warranty([90] * 2, [[2, 3], [3]], unit="months")
    assert len(lb.forecast(chart, "1 year").by_period) == 12


def test_a_frame_with_dates_takes_its_unit_from_the_name():
    frame = pl.DataFrame({"exit_hours": [5, 9], "seen": ["2024-01-01", "2024-01-02"]})
    assert lb.Lifetimes.from_frame(frame, time="exit_hours", last_seen="seen").unit == "hours"


def test_a_log_says_by_a_covariate_which_systems_run():
    state = {"used": ["yes", "no", "yes", "yes"]}
    log = lb.RepairLog(["a", "a", "b", "b"], [5, 9, 4, 9], [1, 0, 1, 0], covariates=state)
    assert lb.forecast(log, 2, running="used").units["system"].tolist() == ["b"]


def test_a_machine_that_fails_often_is_expected_to_go_on_so():
    times = [np.linspace(5, 95, n) for n in (30, 5, 6, 4, 5)]
    system = np.r_[np.repeat(range(5), list(map(len, times))), range(5)]
    time = np.r_[np.concatenate(times), [100] * 5]
    found = lb.forecast(lb.RepairLog(system, time, time < 100), 20)
    assert found.count.low < 10 < found.count.high
    assert found.units["system"][0] == "0"
    assert found.units["expected"][0] > 3 * found.units["expected"][1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"horizon": "1,000"}, "no commas"),
        ({"horizon": "90 km"}, "in km and the data are in hours"),
        ({"horizon": "90 days", "usage": 8}, "usage_per="),
        ({"warranty": 100}, "past the end of its warranty"),
        ({"running": [True]}, "one for each row.*covariate"),
        ({"running": False}, "no unit is in service.*shipments="),
        ({"usage": -1}, "not negative"),
        ({"usage_per": "days"}, "pass usage= too"),
        ({"shipments": [1, 2, 3], "periods": 2}, "3 values.*2 periods"),
        ({"horizon": 1e7, "replace": True}, "median lives"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.forecast(FANS, **{"horizon": 100} | options)
