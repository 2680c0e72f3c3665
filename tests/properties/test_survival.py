import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import lifeband as lb
from tests.reference import survival as reference

from .strategies import one_row_a_unit, samples

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


def ages_within(sample):
    return np.unique(np.r_[0.0, sample["time"], 0.9 * sample["time"]])


@given(samples())
def test_risk_table_counts_the_units(sample):
    rows, table = one_row_a_unit(sample), lb.Lifetimes(**sample).to_dict()
    assert table["at_risk"] == [reference.at_risk(age, **rows) for age in table["time"]]
    failures = {age: d for age, d in zip(table["time"], table["failures"], strict=True) if d}
    assert failures == {age: d for age, d, _ in reference.failure_ages(**rows)}
    assert sum(table["removals"]) == np.count_nonzero(~rows["failed"])


MANY = {
    "distinct": lambda ages: ages,
    "some tied": lambda ages: ages.round(5),
    "few distinct": lambda ages: ages.round(2),
    "half at the end of a test": lambda ages: ages.clip(max=0.8),
}


@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("kind", MANY)
def test_each_way_of_sorting_many_rows_counts_the_units(kind, delayed):
    rng = np.random.default_rng(0)
    # Rounded, so that ages are either equal or too far apart to be tied.
    time = MANY[kind](rng.weibull(2, 150_000).round(8)) + 1
    failed, entry = rng.random(len(time)) < 0.7, rng.uniform(-1, 1, len(time)).clip(0).round(8)
    table = lb.Lifetimes(time, failed, entry=entry if delayed else None)._risk
    ages = np.unique(np.r_[time, entry] if delayed else time)
    entered = np.searchsorted(np.sort(entry), ages) if delayed else len(time)
    failures = np.bincount(np.searchsorted(ages, time), failed, len(ages))
    assert np.array_equal(table.time, ages)
    assert np.array_equal(table.at_risk, entered - np.searchsorted(np.sort(time), ages))
    assert np.array_equal(table.failures, failures)


@given(samples())
def test_kaplan_meier_matches_the_reference(sample):
    rows, t = one_row_a_unit(sample), ages_within(sample)
    curve = lb.kaplan_meier(lb.Lifetimes(**sample))
    assert_allclose(curve(t), [reference.kaplan_meier(age, **rows) for age in t])
    assert_allclose(curve.standard_error(t), [reference.greenwood_error(age, **rows) for age in t])


@given(samples())
def test_nelson_aalen_matches_the_reference(sample):
    rows, t = one_row_a_unit(sample), ages_within(sample)
    curve = lb.nelson_aalen(lb.Lifetimes(**sample))
    expected = [reference.nelson_aalen(age, **rows) for age in t]
    assert_allclose(np.c_[curve(t), curve.standard_error(t)], expected)


@given(samples(zeros=False, max_size=12), st.floats(0.1, 1))
def test_restricted_mean_matches_the_reference(sample, share):
    limit = share * sample["time"].max()
    mean = lb.kaplan_meier(lb.Lifetimes(**sample)).mean(limit)
    expected = reference.restricted_mean(limit, **one_row_a_unit(sample))
    assert_allclose([mean.value, mean.standard_error], expected)
    assert 0 <= mean.low <= mean.value <= mean.high <= limit * (1 + 1e-12)
    # The curve is conditional on reaching the first entry, so up to there the mean is known.
    first = 0 if sample["entry"] is None else sample["entry"].min()
    assert mean.low < mean.high or limit <= first


@given(samples(entry=False))
def test_beta_product_is_clopper_pearson_without_removals(sample):
    time, t = one_row_a_unit(sample)["time"], ages_within(sample)
    limits = lb.kaplan_meier(time).interval(t, method="beta-product", confidence_level=0.9)
    alive, n = (time[:, None] > t).sum(axis=0), len(time)
    # The limits are the reliabilities at which so many survivors, or so few, have a chance of 5%.
    assert_allclose(stats.binom.sf(alive - 1, n, limits.low), np.where(alive > 0, 0.05, 1))
    assert_allclose(stats.binom.cdf(alive, n, limits.high), np.where(alive < n, 0.05, 1))
    assert np.all(limits.low[alive == 0] == 0)
    assert np.all(limits.high[alive == n] == 1)


@given(samples(entry=False))
def test_beta_product_matches_the_reference_with_removals(sample):
    rows, age = one_row_a_unit(sample), 0.8001 * sample["time"].max() + 1e-9
    factors = [(y - d + 1, d) for at, d, y in reference.failure_ages(**rows) if at <= age]
    curve = lb.kaplan_meier(lb.Lifetimes(**sample))
    limits = curve.interval(age, method="beta-product")
    if running := reference.at_risk(age, **rows):
        low = reference.lower_limit([*factors, (running, 1)], running, 0.025)
        high = stats.beta.isf(0.025, *reference.beta_product_shapes(factors)) if factors else 1
        assert_allclose(
            np.r_[limits.low, limits.high], [min(low, curve(age)), max(high, curve(age))]
        )


@given(samples(entry=False))
def test_default_limits_match_the_reference_and_lie_within_the_exact_ones(sample):
    rows, age = one_row_a_unit(sample), 0.6001 * sample["time"].max() + 1e-9
    curve = lb.kaplan_meier(lb.Lifetimes(**sample))
    if running := reference.at_risk(age, **rows):
        limits, exact = curve.interval(age), curve.interval(age, method="beta-product")
        low = reference.lower_limit(reference.guarded_mid_p_factors(age, **rows), running, 0.025)
        assert_allclose(limits.low, min(low, curve(age)))
        assert limits.low >= exact.low
        assert limits.high == exact.high


@given(samples(zeros=False, max_size=15))
def test_the_lower_limit_under_delayed_entry_is_the_best_at_any_later_age(sample):
    rows = one_row_a_unit(sample)
    if rows["entry"] is None or not rows["entry"].any():
        return

    def low(age):
        factors = [(y - d + 1, d) for at, d, y in reference.failure_ages(**rows) if at <= age]
        running = min(reference.at_risk(age, **rows), reference.thinnest_risk_set(age, **rows))
        if not running:
            return 0
        return reference.lower_limit([*factors, (running, 1)], running, 0.025)

    ages = np.unique(np.r_[rows["time"], rows["entry"]])
    t = (ages[1:] + ages[:-1]) / 2
    curve = lb.kaplan_meier(lb.Lifetimes(**sample))
    best = np.maximum.accumulate([low(age) for age in t[::-1]])[::-1]
    assert_allclose(curve.interval(t, method="beta-product").low, np.minimum(best, curve(t)), 1e-6)


@pytest.mark.parametrize("n", [5, 10, 20, 30, 50, 70, 100, 150, 1000])
def test_default_limits_on_a_complete_sample_hold_at_every_reliability(n):
    curve, failures = lb.kaplan_meier(np.arange(1, n + 1)), np.arange(n)
    low = curve.interval(failures + 0.5, side="lower").low
    # A limit is likeliest to miss a reliability that is just below it.
    assert stats.binom.sf(failures, n, 1 - low).min() >= 0.935


@given(samples(), st.sampled_from([lb.kaplan_meier, lb.nelson_aalen]), st.data())
def test_limits_are_in_order_and_never_of_zero_width(sample, estimator, data):
    curve = estimator(lb.Lifetimes(**sample))
    level = data.draw(st.sampled_from([0.5, 0.95, 0.9999]))
    method = data.draw(st.sampled_from(["beta-product", "equal-precision", "hall-wellner"]))
    for band in (
        curve.interval(confidence_level=level),
        curve.band(confidence_level=level, method=method),
    ):
        assert np.all((band.low >= 0) & (band.low <= band.estimate) & (band.estimate <= band.high))
        assert np.all(band.low < band.high)


@given(samples(), st.sampled_from([0.1, 0.37, 0.5]), st.sampled_from([None, "beta-product"]))
def test_b_life_limits_are_where_the_pointwise_limits_cross(sample, p, method):
    curve = lb.kaplan_meier(lb.Lifetimes(**sample))
    life = curve.quantile(p, method=method)
    ages = np.array(curve.to_dict()["time"])
    t = np.linspace(0.001, 0.999, 97) * ages[-1]
    t = t[~np.isclose(t[:, None], ages).any(axis=1) & (t > curve.band().span[0])]
    limits = curve.interval(t, method=method)
    assert np.array_equal(limits.low > 1 - p, t < life.low)
    assert np.array_equal(limits.high > 1 - p, t < life.high)


@given(samples(), st.sampled_from(["beta-product", "equal-precision", "hall-wellner"]))
def test_a_row_of_a_band_holds_until_the_next_row(sample, method):
    curve = lb.kaplan_meier(lb.Lifetimes(**sample))
    band = curve.band(method=method)
    between = curve.band((band.time[1:] + band.time[:-1]) / 2, span=band.span, method=method)
    assert_allclose([between.low, between.high], [band.low[:-1], band.high[:-1]])


@given(samples(entry=False, zeros=False))
def test_entry_at_zero_changes_nothing(sample):
    plain = lb.kaplan_meier(lb.Lifetimes(**sample))
    entered = lb.kaplan_meier(lb.Lifetimes(**{**sample, "entry": 0 * sample["time"]}))
    assert entered.band().to_dict() == plain.band().to_dict()
    assert entered.quantile(0.3).to_dict() == plain.quantile(0.3).to_dict()


def test_mean_limits_of_a_complete_sample_solve_halls_cubic():
    time = np.random.default_rng(1).exponential(size=40)
    mean = lb.kaplan_meier(time).mean(method="skew-corrected")
    skewness = stats.skew(time) / np.sqrt(40)
    t = (time.mean() - np.array([mean.low, mean.high])) / (time.std() / np.sqrt(40))
    cubic = t + skewness * t**2 / 3 + skewness**2 * t**3 / 27 + skewness / 6
    assert_allclose(cubic, stats.norm.ppf([0.975, 0.025]))


def test_a_sample_large_enough_for_threads_matches_scipy():
    rng = np.random.default_rng(2)
    time, failed = rng.weibull(2, 200_000).round(7), rng.random(200_000) < 0.7
    expected = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
    curve = lb.kaplan_meier(lb.Lifetimes(time, failed))
    assert_allclose(curve(expected.quantiles), expected.probabilities, atol=1e-10)


@pytest.mark.parametrize("censored", [0.0, 0.3, 0.995])
@pytest.mark.parametrize("kind", [*MANY, "sorted", "a pattern that misleads the trial"])
def test_a_b_life_from_the_early_rows_is_that_of_the_whole_table(kind, censored):
    rng = np.random.default_rng(3)
    time = MANY.get(kind, np.sort)(rng.weibull(2, 60_000))
    if "misleads" in kind:
        time[::30] /= 50
    failed = rng.random(len(time)) >= censored
    whole = lb.kaplan_meier(lb.Lifetimes(time, failed))
    whole(1.0)
    for p in 1e-5, 0.001, 0.1, 0.4, 0.9:
        for options in {}, {"method": "beta-product", "confidence_level": 1 - 1e-12}:
            early = lb.kaplan_meier(lb.Lifetimes(time, failed)).quantile(p, **options)
            assert repr(early.to_dict()) == repr(whole.quantile(p, **options).to_dict())


def test_an_early_b_life_sorts_only_the_early_rows():
    data = lb.Lifetimes(np.random.default_rng(4).weibull(2, 60_000))
    assert lb.kaplan_meier(data).quantile(0.1).value == pytest.approx(0.3246, rel=0.02)
    assert "_risk" not in vars(data)


@pytest.mark.parametrize("method", ["beta-product", "guarded-mid-p"])
def test_limits_at_all_ages_are_those_at_each(method):
    rng = np.random.default_rng(5)
    curve = lb.kaplan_meier(lb.Lifetimes(rng.weibull(2, 30_000), rng.random(30_000) < 0.7))
    every = curve.interval(method=method)
    rows = np.r_[0, 1, rng.integers(len(every.time), size=60), -1]
    each = [curve.at(age, method=method) for age in every.time[rows]]
    assert every.low[rows].tolist() == [one.low for one in each]
    assert every.high[rows].tolist() == [one.high for one in each]
    assert every.estimate[rows].tolist() == [one.value for one in each]


def test_limits_on_a_large_complete_sample_are_clopper_and_pearsons():
    units = 40_000
    every = lb.kaplan_meier(np.arange(1.0, units + 1)).interval(method="beta-product")
    left = units - every.time[1:-1]
    error = 1e-4 * np.sqrt(left * (units - left) / units**3)
    assert (abs(every.low[1:-1] - stats.beta.ppf(0.025, left, units - left + 1)) < error).all()
    assert (abs(every.high[1:-1] - stats.beta.ppf(0.975, left + 1, units - left)) < error).all()
