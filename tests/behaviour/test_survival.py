"""Small cases, worked out by hand."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifeband as lb


def test_a_unit_is_not_at_risk_at_its_own_entry():
    assert lb.kaplan_meier(lb.Lifetimes([2, 3, 4, 5], entry=[0, 0, 2, 2]))(2) == 0.5


@pytest.mark.parametrize(("time", "entry"), [(1, 1), (0.1 + 0.2, 0.3), (0.3, 0.1 + 0.2)])
def test_a_row_with_no_exposure_is_left_out(time, entry):
    with pytest.warns(lb.DataWarning, match="left out 1 row with no exposure"):
        data = lb.Lifetimes([time, 2], [1, 0], entry=[entry, 0])
    assert lb.kaplan_meier(data)([1, 2]).tolist() == [1, 1]


def test_a_risk_set_that_empties_early():
    data = lb.Lifetimes([2, 5, 6], entry=[0, 3, 3])
    with pytest.warns(lb.DataWarning, match="fails at age 2.*start="):
        assert lb.kaplan_meier(data)([2, 5.5]).tolist() == [0, 0]
    assert lb.kaplan_meier(data, start=2)([4, 5.5]).tolist() == [1, 0.5]
    assert lb.kaplan_meier(data, start=3).quantile(0.1).low == 3
    with pytest.raises(lb.DataError, match="no unit outlives start=6"):
        lb.kaplan_meier(data, start=6)


def test_a_few_very_late_entrants_are_doubted_and_not_conditioned_on():
    data = lb.Lifetimes([5, 9, 900], entry=[0, 0, 800], count=[50, 1, 2])
    with pytest.warns(lb.DataWarning, match="fails at age 9.*check the 2 late entry ages"):
        lb.kaplan_meier(data)


def test_a_gap_in_observation_is_reported():
    with pytest.warns(lb.DataWarning, match="no unit is at risk between ages 2 and 3"):
        lb.nelson_aalen(lb.Lifetimes([2, 5], [0, 1], entry=[0, 3]))


def test_rounding_error_does_not_split_a_tie():
    curve = lb.kaplan_meier(lb.Lifetimes([0.3, 0.1 + 0.2, 1], [0, 1, 1]))
    assert_allclose(curve([0.3, 0.5]), 2 / 3)


def test_nelson_aalen_takes_tied_failures_together():
    curve = lb.nelson_aalen([1, 1, 1, 2])
    assert curve(1) == 0.75
    assert curve.standard_error(1) ** 2 == pytest.approx(3 / 16)


@pytest.mark.parametrize(("n", "median"), [(10, 5.5), (20, 10.5), (11, 6), (100_000, 50_000.5)])
def test_the_median_is_the_middle_of_a_flat(n, median):
    assert lb.kaplan_meier(np.arange(1, n + 1)).quantile(0.5).value == median


def test_fractional_counts():
    curve = lb.kaplan_meier(lb.Lifetimes([1, 2, 3, 4, 5], count=[2.1, 0.9, 0.9, 0.9, 0.9]))
    assert_allclose(curve([1, 2, 3, 4, 5]), np.array([3.6, 2.7, 1.8, 0.9, 0]) / 5.7)
    with pytest.raises(lb.DataError, match="needs whole counts"):
        curve.interval(2, method="beta-product")


def test_counts_in_the_billions():
    data = lb.Lifetimes([1, 2, 3], [1, 1, 0], count=[3, 5 * 10**9, 15 * 10**9])
    curve = lb.kaplan_meier(data)
    assert data.n_units == 20 * 10**9 + 3
    assert curve(2) == pytest.approx(0.75)
    exact = curve.interval([1, 2], method="beta-product")
    # Poisson limits on a count of 3, then normal limits on a quarter.
    assert_allclose([1 - exact.high[0], 1 - exact.low[0]], np.r_[0.618672, 8.767273] / 2e10, 1e-4)
    assert exact.high[1] - exact.low[1] == pytest.approx(3.92 * np.sqrt(3 / 16 / 2e10), rel=1e-3)


def test_failures_at_age_zero_lower_the_curve_at_zero(shared):
    from tests.published.samples import load

    data = load("backblaze_2013_drives", shared)
    dead = np.count_nonzero(data.failed & (data.time == 0))
    assert dead > 0
    assert lb.kaplan_meier(data)(0) == pytest.approx(1 - dead / data.n_units)


@pytest.mark.parametrize("method", [None, "log-log", "beta-product", "arcsine", "linear"])
def test_no_failures_give_the_exact_binomial_limit(method):
    curve = lb.kaplan_meier(lb.Lifetimes([100] * 59, [0] * 59))
    limits = curve.interval(100, side="lower", method=method)
    assert_allclose(np.r_[limits.estimate, limits.low, limits.high], [1, 0.05 ** (1 / 59), 1])


def test_no_failures_still_bound_the_lives():
    curve = lb.kaplan_meier(lb.Lifetimes([100] * 59, [0] * 59))
    assert curve.quantile(0.1).value == curve.quantile(0.1).high == np.inf
    # All may fail at 101 hours.
    assert curve.quantile(0.1, side="lower").low == 100
    assert curve.mean(100, side="lower").low == pytest.approx(100 * 0.05 ** (1 / 59))


def test_ten_units_cannot_promise_a_b10_life():
    # The first of ten failures comes after the true B10 in 35% of samples.
    assert lb.kaplan_meier(np.arange(1, 11)).quantile(0.1).low == 0


def test_late_entries_do_not_sharpen_an_early_b_life():
    data = lb.Lifetimes(np.arange(1, 21), entry=[0] * 10 + [10] * 10)
    with pytest.warns(lb.DataWarning, match="every unit at risk fails"):
        assert lb.kaplan_meier(data).quantile(0.1).low == 0


def test_a_lower_limit_on_the_first_of_few_entrants_is_doubted():
    curve = lb.kaplan_meier(lb.Lifetimes([5, 6, 7, 8], entry=[1, 2, 3, 4]))
    with pytest.warns(lb.DataWarning, match="first failure, at age 5, when only 4 units"):
        assert curve.quantile(0.1, method="log-log").low == 5
    assert curve.quantile(0.1).low == 1


def test_a_curve_is_nan_past_a_last_removal_and_zero_past_a_last_failure():
    assert np.isnan(lb.kaplan_meier(lb.Lifetimes([1, 2], [1, 0]))(3))
    limits = lb.kaplan_meier([1, 2]).interval(3, side="upper")
    assert_allclose(np.r_[limits.estimate, limits.low, limits.high], [0, 0, 1 - 0.05**0.5])


def test_the_mean_of_a_curve_that_stops_short_is_restricted():
    curve = lb.kaplan_meier(lb.Lifetimes([1, 3], [1, 0]))
    with pytest.warns(lb.DataWarning, match="mean life up to age 3"):
        mean = curve.mean()
    assert (mean.value, mean.low, mean.high) == (2, curve.mean(3).low, np.inf)
    assert curve.mean(3).high <= 3
    with pytest.raises(lb.DataError, match="beyond the data"):
        curve.mean(4)


@pytest.mark.parametrize("estimator", [lb.kaplan_meier, lb.nelson_aalen])
def test_a_last_failure_that_stands_for_many_units_does_not_bound_the_mean(estimator):
    curve = estimator(lb.Lifetimes(np.arange(1, 21), [1, 0, 0, 0, 0] * 3 + [0, 0, 0, 0, 1]))
    with pytest.warns(lb.DataWarning, match="up to age 20.*no upper limit"):
        assert curve.mean().high == np.inf
    assert estimator(lb.Lifetimes(np.arange(1, 21), [0] + [1] * 19)).mean().high < 20


def test_the_lower_limit_falls_as_units_leave_without_failing():
    data = lb.Lifetimes([1, 2, 3], [1, 0, 0], count=[50, 4949, 1])
    curve = lb.kaplan_meier(data)
    limits, exact = (curve.interval([2, 3], side="lower", method=m) for m in (None, "beta-product"))
    # The one unit that is left can show no more than that 5% survive from 2 to 3.
    assert exact.low[1] == pytest.approx(0.99 * 0.05, rel=1e-3)
    assert limits.low[1] < 1.05 * exact.low[1]
    assert limits.low[0] == pytest.approx(stats.beta.ppf(0.05, 4950.5, 50.5), abs=1e-6)


def test_one_unit_at_risk_gets_the_limit_of_the_exact_product():
    data = lb.Lifetimes([1, 2, 3], [1, 0, 0], count=[7000, 2999, 1])
    assert lb.kaplan_meier(data).at(2.5, side="lower").low == pytest.approx(0.3 * 0.05, rel=1e-3)


def test_one_gpu_at_risk_promises_little(shared):
    rows = np.genfromtxt(
        shared / "data" / "titan_gpu_lifetimes.csv",
        delimiter=",",
        names=True,
        dtype=None,
        encoding="utf-8",
    )
    new = rows[rows["batch"] == "new"]
    data = lb.Lifetimes(new["days"], new["status"])
    assert data.at_risk(data.time.max()) == 1
    assert lb.kaplan_meier(data).interval(data.time.max()).low < 0.03


@pytest.mark.parametrize("method", [None, "beta-product", "log-log"])
def test_a_few_early_drives_do_not_ruin_the_b10_life(shared, method):
    path = shared / "data" / "backblaze_2013_2016_drives.csv"
    entry, time, failed = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(3, 4, 5)).T
    with pytest.warns(lb.DataWarning, match="left out|fails at age 90477"):
        curve = lb.kaplan_meier(lb.Lifetimes(time, failed, entry=entry, invalid="drop"))
    assert curve.quantile(0.1, method=method).low == pytest.approx(20_202, rel=0.02)
    assert curve.interval(5, method=method).low > 0.997


@pytest.mark.parametrize(("alone_until", "least", "most"), [(1e-6, 0.87, 0.9), (50, 0.5, 0.7)])
def test_early_entrants_weigh_by_how_long_they_were_alone(alone_until, least, most):
    data = lb.Lifetimes(
        np.r_[alone_until + np.arange(1, 101), 200, 200],
        [1] * 100 + [0, 0],
        entry=[alone_until] * 101 + [0],
        count=[1] * 100 + [900, 5],
    )
    assert least < lb.kaplan_meier(data).interval(200).low < most


def test_conditioning_keeps_the_positions_of_a_renewal_test():
    data = lb.Lifetimes.from_renewals([[1, 5], [4]], duration=6)
    assert lb.kaplan_meier(data, start=1).data._positions.tolist() == [0, 1, 1]


def test_memory_is_linear_on_700_000_distinct_ages():
    data = lb.Lifetimes(np.random.default_rng(6).weibull(2, 700_000))
    tracemalloc.start()
    band = lb.kaplan_meier(data).band()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(band.time) > 699_000
    assert peak < 400 * 700_000


def test_the_band_does_not_rise_at_a_failure_among_the_last_few_of_a_fleet():
    data = lb.Lifetimes([1, 2, 3, 4], [1, 0, 1, 0], count=[5, 1000, 1, 20])
    band = lb.kaplan_meier(data).band()
    assert (np.diff(band.high) <= 0).all()
    assert (np.diff(band.low) <= 0).all()
