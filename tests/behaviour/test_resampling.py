"""The limits that replicates give, and the bootstrap and jackknife of a user's own statistic."""

import _thread
import io
import math
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import lifeband as lb
from lifeband._base import _progress
from lifeband.inference._confidence import Confidence
from lifeband.resampling._replicates import acceleration, bootstrap_limits
from tests.reference import assemblies as slow

METHODS = ["bca", "bc", "percentile", "normal", "studentised"]
LEVEL = Confidence.of(0.95)
SAMPLE = np.random.default_rng(1).lognormal(size=30)
OTHER = np.random.default_rng(2).exponential(size=30)


def recorded(data, statistic, **options):
    """The estimate, and the replicates that it was made from."""
    seen = []

    def record(*samples):
        seen.append(statistic(*samples))
        return seen[-1]

    found = lb.bootstrap(data, record, **options)
    return found, np.array(seen[1 : 1 + options["n_resamples"]])


def ratio(x, y):
    return x.sum() / len(x) / (y.sum() / len(y))


@pytest.mark.parametrize("method", ["bca", "percentile"])
@pytest.mark.parametrize(
    ("data", "statistic", "paired"),
    [
        ((SAMPLE,), np.std, False),
        ((SAMPLE, OTHER[:12]), ratio, False),
        ((SAMPLE, OTHER), ratio, True),
    ],
)
def test_scipy_makes_the_same_limits_of_the_same_replicates(data, statistic, paired, method):
    options = {"paired": paired, "method": method}
    found, replicates = recorded(data, statistic, n_resamples=1999, rng=0, **options)
    earlier = SimpleNamespace(bootstrap_distribution=replicates)
    theirs = stats.bootstrap(data, statistic, n_resamples=0, bootstrap_result=earlier, **options)
    assert found.standard_error == pytest.approx(theirs.standard_error)
    # SciPy interpolates between two replicates, where lifeband takes the outer one.
    ours, others = np.searchsorted(
        np.sort(replicates), [(found.low, found.high), theirs.confidence_interval]
    )
    assert np.abs(ours - others).max() <= 2


def test_each_kind_of_limit_is_its_textbook_formula():
    replicates, errors = np.arange(1.0, 1000), np.full(999, 2.0)

    def limits(method, value, **extras):
        return bootstrap_limits(method, value, replicates, LEVEL, **extras)

    def ranks(z):
        low, high = 1000 * stats.norm.cdf(z)
        return math.floor(low), math.ceil(high)

    z, bias = stats.norm.ppf([0.025, 0.975]), stats.norm.ppf(400 / 999)
    assert limits("percentile", 400.5) == (25, 975)
    assert limits("normal", 400.5) == pytest.approx(400.5 + z * replicates.std(ddof=1))
    assert limits("bc", 400.5) == ranks(2 * bias + z)
    assert limits("bca", 400.5, acceleration=0.1) == ranks(
        bias + (bias + z) / (1 - 0.1 * (bias + z))
    )
    assert limits("studentised", 400, error=4.0, replicate_errors=errors) == (-750, 1150)
    assert bootstrap_limits("percentile", 1, replicates, Confidence.of(0.9, "lower"))[0] == 100


def test_the_acceleration_is_a_sixth_of_the_skewness_of_the_mean():
    expected = stats.skew(SAMPLE) / (6 * math.sqrt(30))
    assert acceleration((SAMPLE - SAMPLE.mean()) * 1e200) == pytest.approx(expected)
    assert acceleration(np.array([2.0, -1]), np.array([1.0, 2])) == pytest.approx(6 / 6 / 6**1.5)


@pytest.mark.parametrize("method", METHODS)
def test_columns_get_their_own_limits_in_any_unit(method):
    replicates = np.random.default_rng(0).gamma(3, size=199)
    units = np.array([1e-300, 1, 1e300])

    def limits(unit):
        rows = np.multiply.outer(replicates, unit)
        extras = {"acceleration": 0.05 + 0 * unit, "error": unit, "replicate_errors": rows / 2}
        return np.array(bootstrap_limits(method, 3 * unit, rows, LEVEL, **extras))

    assert limits(units) / units == pytest.approx(np.repeat(limits(1.0)[:, None], 3, axis=1))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [2.0, math.inf])
def test_infinite_replicates_give_open_limits_and_never_nan(method, value):
    replicates = np.r_[np.linspace(1, 3, 80), [math.inf] * 19]
    extras = {"error": value / 2, "replicate_errors": replicates / 2}
    low, high = bootstrap_limits(method, value, replicates, LEVEL, **extras)
    assert low <= high
    assert math.isinf(low) or math.isinf(high)


def test_rounding_error_does_not_look_like_bias():
    replicates = np.r_[[0.1] * 20, [0.3] * 59, [0.5] * 20]
    assert bootstrap_limits("bc", 0.1 + 0.2, replicates, LEVEL) == (0.1, 0.5)


def test_one_seed_gives_one_answer_on_any_number_of_workers():
    def run(rng, workers):
        return lb.bootstrap(SAMPLE, np.mean, n_resamples=200, rng=rng, workers=workers)

    assert run(4, 1) == run(4, 3) == run(np.random.default_rng(4), -1) != run(5, 1)


def test_studentised_limits_find_their_own_standard_errors():
    def with_error(x):
        return lb.Estimate(x.mean(), x.std(ddof=1) / math.sqrt(len(x)), 0, 0, 0.95, "")

    options = {"method": "studentised", "n_resamples": 99, "rng": 0}
    inner, given = (lb.bootstrap(SAMPLE, f, **options) for f in (np.mean, with_error))
    assert (inner.low, inner.high) == pytest.approx((given.low, given.high))


def test_the_jackknife_of_a_mean_is_students_interval():
    found = lb.jackknife(SAMPLE, np.mean)
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_1samp(SAMPLE, 0).confidence_interval()
    )
    assert lb.jackknife(SAMPLE, np.var).value == pytest.approx(SAMPLE.var(ddof=1))
    assert lb.jackknife(SAMPLE, np.var, correct_bias=False).value == SAMPLE.var()


def test_the_jackknife_of_two_samples_leaves_out_each_in_turn():
    found = lb.jackknife((SAMPLE, OTHER[:9]), ratio)
    expected = slow.jackknife(ratio, SAMPLE, OTHER[:9])
    assert (found.value, found.standard_error) == pytest.approx(expected)


def test_counts_are_resampled_as_the_units_they_stand_for():
    def variance(data):
        return np.cov(data.time, fweights=data.count, ddof=0)

    counted = lb.Lifetimes([1, 2, 7], count=[5, 1, 4])
    assert lb.jackknife(counted, variance).value == pytest.approx(
        np.var([1] * 5 + [2] + [7] * 4, ddof=1)
    )
    many = lb.Lifetimes([1, 2], [1, 0], count=[1e9, 3e9])
    found = lb.bootstrap(many, lambda data: data.n_failures, n_resamples=999, rng=0)
    assert found.standard_error == pytest.approx(math.sqrt(4e9 * 3 / 16), rel=0.1)


def test_a_renewal_test_is_resampled_by_whole_positions():
    # Each position runs for 10 hours, so any set of whole positions has that much each.
    data = lb.Lifetimes([3, 10, 5, 2, 4, 6], [1, 0, 1, 0, 1, 0])
    data._set(_positions=np.array([0, 1, 0, 0, 2, 2]))

    def failures(part):
        assert np.bincount(part._positions, part.time) == pytest.approx(10)
        return part.n_failures / (part._positions.max() + 1)

    _, replicates = recorded(data, failures, n_resamples=99, rng=0)
    assert set(np.round(3 * replicates)) <= set(range(7))
    assert lb.jackknife(data, failures).standard_error == pytest.approx(stats.sem([2, 0, 1]))


def test_resamples_with_no_value_are_counted_aloud():
    def needs_a_large_one(x):
        if x.max() < np.sort(SAMPLE)[-2]:
            raise lb.DataError("too small")
        return x.mean()

    with pytest.warns(lb.DataWarning, match=r"left out \d+ of 199 resamples"):
        lb.bootstrap(SAMPLE, needs_a_large_one, n_resamples=199, rng=0)
    with pytest.warns(lb.DataWarning, match="cannot reach a level of 0.999"):
        lb.bootstrap(SAMPLE, np.mean, n_resamples=99, confidence_level=0.999)
    with pytest.warns(lb.DataWarning, match="no width"):
        assert lb.bootstrap([2, 2, 2], np.mean, n_resamples=99).low == 2


def test_a_statistic_may_change_its_argument():
    def smallest(x):
        x.sort()
        x += 1
        return x[0]

    assert lb.jackknife([3, 1, 2], smallest, correct_bias=False).value == 2


@pytest.mark.parametrize(
    ("data", "statistic", "options", "message"),
    [
        ([1], np.mean, {}, "at least 2 units"),
        (3, np.mean, {}, "not a single value"),
        ([1, math.nan], np.mean, {}, "nan on the whole data"),
        ([1, 2], "mean", {}, "must be a function"),
        ([1, 2], np.sort, {}, "one number, not 2"),
        (([1, 2], [1, 2, 3]), ratio, {"paired": True}, "one length"),
        (lb.Lifetimes([1, 2], count=[1.5, 2]), len, {}, "whole counts"),
        ([1, 2], np.mean, {"workers": 0}, "workers must be"),
    ],
)
def test_errors_name_the_cause(data, statistic, options, message):
    for function in lb.bootstrap, lb.jackknife:
        with pytest.raises(lb.DataError, match=message):
            function(data, statistic, **options)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_run_shows_progress_in_a_terminal_only(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    lb.jackknife(SAMPLE, np.mean)
    assert ("jackknife [" in stream.getvalue()) == terminal
    assert stream.getvalue().endswith(" \r") == terminal


@pytest.mark.parametrize(
    "work",
    [
        lambda lives: lb.series_life(lives, 3).mean(method="bca", n_resamples=10**7),
        lambda lives: lb.bundle_strength(lives, method="bca", n_resamples=10**7),
        lambda lives: lb.bootstrap(lives, np.mean, n_resamples=10**7, workers=2),
    ],
)
def test_ctrl_c_stops_a_bootstrap_that_would_take_hours(work):
    lives = np.arange(1.0, 100_001)
    threads, timer = threading.active_count(), threading.Timer(0.3, _thread.interrupt_main)
    began = time.process_time()
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012  (The timer may fire at once.)
        timer.start()
        work(lives)
    timer.join()
    assert time.process_time() - began < 30
    assert threading.active_count() <= threads
