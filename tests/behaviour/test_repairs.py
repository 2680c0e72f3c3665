"""Repairable systems: cases with known answers, edges, and what a report says."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifeband as lb
from calibration.repairs import Fleet

quiet = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


def counted(counts, end=100.0):
    """Systems watched to one age, each with its repairs evenly spread."""
    ages = [np.linspace(0, end, n + 2)[1:] for n in counts]
    time = np.concatenate(ages)
    return lb.RepairLog(np.repeat(range(len(counts)), np.add(counts, 1)), time, time < end)


def test_one_system_has_exact_poisson_limits_and_no_standard_error():
    found = lb.mean_cumulative_function(counted([7])).at(100)
    assert_allclose([found.low, found.high], stats.gamma.ppf([0.025, 0.975], [7, 8]))
    assert np.isnan(found.standard_error)


def test_clusters_widen_the_limits_of_one_system():
    ages = np.add.outer(np.arange(5, 100, 10), [0, 0.01, 0.02]).ravel()
    log = lb.RepairLog(None, [*ages, 100], np.arange(31) < 30)
    at_once = lb.RepairLog(None, [*ages[::3], 100], count=[3] * 10 + [0])
    plain = lb.mean_cumulative_function(counted([30])).at(100).high
    assert lb.mean_cumulative_function(log).at(100).high > 1.1 * plain
    high = lb.mean_cumulative_function(at_once).at(100).high
    assert high == pytest.approx(3 * stats.gamma.ppf(0.975, 11))


@quiet
def test_a_fleet_without_repairs_still_has_upper_limits():
    log = counted([0] * 10)
    assert lb.mean_cumulative_function(log).at(50).high == pytest.approx(-np.log(0.025) / 10)
    assert 0 == lb.repair_rate(log)(50) < lb.repair_rate(log).at(50).high < 0.1
    assert np.isnan(lb.trend_test(log).pvalue)
    assert lb.bad_actors(log).flagged == ()
    with pytest.raises(lb.DataError, match="needs two repairs"):
        lb.power_law(log)


def test_ages_that_nobody_watched_are_said():
    log = lb.RepairLog(None, [4, 10, 25, 30], [1, 0, 1, 0], entry=[0, 0, 20, 20])
    with pytest.warns(lb.DataWarning, match="no system was watched between ages 10 and 20"):
        lb.mean_cumulative_function(log)
    with pytest.warns(lb.DataWarning, match="too few distinct ages"):
        assert np.isnan(lb.repair_rate(log)(15))


def test_the_test_of_two_groups_watched_alike_is_welchs():
    a, b = [3, 9, 4, 7, 6], [1, 2, 0, 4, 2, 1, 3]
    found = lb.mean_cumulative_difference(counted(a), counted(b))
    welch = stats.ttest_ind(a, b, equal_var=False)
    assert_allclose([found.test.statistic, found.test.pvalue], [welch.statistic, welch.pvalue])
    assert found(100) == pytest.approx(np.mean(a) - np.mean(b))
    assert lb.mean_cumulative_difference(counted(b), counted(a)).at(100).high == -found.at(100).low


@quiet
def test_two_groups_are_compared_from_the_later_start():
    late = lb.RepairLog([1, 1, 2], [70, 100, 100], [1, 0, 0], entry=[60] * 3)
    assert lb.mean_cumulative_difference(counted([3, 3]), late)(100) == 1 - 0.5


@pytest.mark.parametrize("scale", [1, 1e-6, 1e6])
def test_a_gap_in_one_group_is_left_out_of_both(scale):
    def log(rows):
        system, time, failed, entry, cost = zip(*rows, strict=True)
        time, entry = scale * np.array(time), scale * np.array(entry)
        return lb.RepairLog(system, time, failed, entry=entry, cost=cost)

    whole = [("a", age, 1, 0, 2) for age in (0, 30, 50, 70, 80)]
    whole = log([*whole, ("a", 100, 0, 0, 0), ("b", 40, 1, 35, 9), ("b", 60, 0, 35, 0)])
    broken = log([(1, 10, 1, 0, 1), (1, 30, 0, 0, 0), (1, 90, 1, 70, 4), (1, 120, 0, 70, 0)])
    ages = scale * np.array([0, 10, 30, 50, 70, 80, 100])
    for of, expected in ("repairs", [1, 0, 1, 1, 1, 2, 1]), ("cost", [2, 1, 3, 3, 3, 5, 1]):
        with pytest.warns(lb.DataWarning, match="leaves out the repairs of both groups"):
            found = lb.mean_cumulative_difference(whole, broken, of=of)
        assert found(ages).tolist() == expected
        assert "left out of both" in found._finding(0.95, ("one", "two")).detail
    with pytest.raises(lb.DataError, match="never watched at the same age"):
        lb.mean_cumulative_difference(broken, log([(2, 70, 0, 30, 0)]))


@pytest.mark.parametrize("start", [0, 6])
def test_the_rate_is_not_biased_by_monthly_records(start):
    # Each system has two repairs a month. A third leave after a year, and a third come then.
    spells = [(start, 24), (start, 12), (12, 24)] * 70
    rows = [
        (system, month, first, count)
        for system, (first, last) in enumerate(spells)
        for month, count in [*((month, 2) for month in range(first + 1, last + 1)), (last, 0)]
    ]
    system, month, entry, count = np.transpose(rows)
    log = lb.RepairLog(system, month, entry=entry, count=count)
    assert_allclose(lb.repair_rate(log)(np.arange(start, 25)), 2, rtol=1e-4)
    with pytest.warns(lb.DataWarning) as caught:
        lb.power_law(log)
    assert "rounded to steps of 1" in str(caught[-1].message)


def test_the_mtbf_limits_of_a_test_run_to_a_failure_are_nearly_exact():
    fit = lb.power_law(lb.RepairLog(None, [3, 10, 24, 60, 95, 170, 280, 400]), method="poisson")
    mtbf = fit.mtbf(confidence_level=0.9)

    def chance(limit):
        # The estimate over the truth is Gamma(n) Gamma(n - 1) / n ** 2 (Crow, 1982).
        product = 64 * mtbf.value / limit
        return integrate.quad(
            lambda x: stats.gamma.pdf(x, 8) * stats.gamma.cdf(product / x, 7), 0, 60
        )[0]

    assert_allclose([chance(mtbf.high), chance(mtbf.low)], [0.05, 0.95], atol=0.003)


@quiet
def test_the_shape_limits_barely_move_with_a_start_just_after_new():
    ages = [3, 10, 24, 60, 95, 170, 280, 400]
    exact, near = (
        lb.power_law(lb.RepairLog(None, ages, entry=[start] * 8), method="poisson").shape
        for start in (0, 1e-60)
    )
    assert_allclose([near.low, near.high], [exact.low, exact.high], rtol=2e-3)


def test_a_power_law_with_no_maximum_says_so():
    log = lb.RepairLog(None, [101, 102, 104, 900], [1, 1, 1, 0], entry=[100] * 4)
    with pytest.raises(lb.DataError, match="no maximum likelihood fit"):
        lb.power_law(log)


def test_a_bathtub_fails_the_test_of_fit():
    ages = np.r_[np.linspace(1, 10, 20), np.linspace(90, 100, 20)]
    with pytest.warns(lb.DataWarning, match="do not follow a power law"):
        lb.power_law(lb.RepairLog(None, ages))


def test_bad_actors_allow_for_the_number_of_systems():
    few, many = (lb.bad_actors(counted([11] + [4] * others)) for others in (4, 200))
    chance = stats.binom(27, 1 / 5)
    assert few.pvalue[0] == pytest.approx(chance.sf(11) + chance.pmf(11) / 2)
    assert (few.flagged, many.flagged, many.system[0]) == (("0",), (), "0")
    with pytest.raises(lb.DataError, match="none to be compared with"):
        lb.bad_actors(counted([5]))


def test_one_sided_trend_tests_share_the_two_sided_p_value():
    log = lb.datasets.load("valve_seat_repairs")
    for method in "constant-rate", "mil-hdbk-189":
        both, up, down = (
            lb.trend_test(log, method=method, alternative=way).pvalue
            for way in ("two-sided", "increasing", "decreasing")
        )
        assert_allclose([up, down], [both / 2, 1 - both / 2])


def test_other_data_are_refused_with_the_remedy():
    with pytest.raises(lb.DataError, match="must be a RepairLog, not a Lifetimes"):
        lb.repair_rate(lb.Lifetimes([1, 2]))
    with pytest.raises(lb.DataError, match="has no costs"):
        lb.mean_cumulative_function(counted([2, 1]), of="cost")


@quiet
def test_a_report_gives_the_findings_in_words(tmp_path):
    def page(given):
        return lb.report(given, tmp_path / "page.html").read_text(encoding="utf-8")

    worn = Fleet(10, 20, shape=2).draw(np.random.default_rng(0))
    text = page(worn)
    for words in "Repairs come more often", "has cost", "more than chance", "Duane", "Event plot":
        assert words in text
    text = page({"<old>": counted([9, 8, 11, 9]), "new": counted([0] * 4)})
    assert "“&lt;old&gt;” has more repairs per system" in text
    assert "No system was repaired" in text
    seats = lb.datasets.load("valve_seat_repairs")
    text = page([lb.trend_test(seats), lb.bad_actors(seats), lb.repair_rate(seats)])
    for words in "parts that wear out", "No system fails more", "cannot be told from constant":
        assert words in text
