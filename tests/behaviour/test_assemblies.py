"""Bundles, chains and availability: cases worked by hand, large and awkward input, and errors."""

import json
import math
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import lifeband as lb
from tests.reference import assemblies as slow

BOOTSTRAPS = ["bca", "bc", "percentile", "normal", "studentised"]
SPARE = "availability mean_ratio repair_in_time time_to_first_failure up_time down_time"


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def test_series_and_parallel_means_of_the_air_conditioners():
    data = lb.datasets.load("air_conditioners")
    assert lb.series_life(data, 3).mean().value == pytest.approx(27.11226169500, rel=1e-12)
    assert lb.parallel_life(data, 3).mean().value == pytest.approx(180.47699727831, rel=1e-12)


def test_the_bundle_of_20_mm_carbon_fibres(shared):
    table = np.loadtxt(shared / "data/carbon_fibres_bader_priest.csv", delimiter=",", skiprows=1)
    bundle = lb.bundle_strength(table[table[:, 0] == 20, 1])
    assert (bundle.total, bundle.critical_load) == pytest.approx((118.584, 1.944), rel=1e-12)


def test_the_wald_error_counts_the_filaments_broken_below_the_critical_load():
    found = lb.bundle_strength([1, 3, 4, 5], method="wald").per_filament
    assert found.standard_error == pytest.approx(3 * math.sqrt(0.25 * 0.75 / 4))


def test_a_bundles_models_are_the_papers_formulas(rng):
    strengths = 3 * rng.weibull(5, 80)
    bundle = lb.bundle_strength(strengths, model="exponential")
    assert bundle.critical_load == pytest.approx(strengths.mean())
    assert bundle.total == pytest.approx(strengths.sum() / math.e)
    assert bundle.per_filament.low == pytest.approx(2 * bundle.total / stats.chi2.isf(0.025, 160))

    shape, _, scale = stats.weibull_min.fit(strengths, floc=0)
    bundle = lb.bundle_strength(strengths, model="weibull")
    peak = optimize.minimize_scalar(
        lambda x: -x * math.exp(-((x / scale) ** shape)), bounds=(1, 4), method="bounded"
    )
    found = bundle.per_filament
    assert (bundle.critical_load, found.value) == pytest.approx((peak.x, -peak.fun), rel=1e-4)
    critical = 1.96 + 0.3 / math.sqrt(80)
    assert found.high - found.low == pytest.approx(2 * critical * found.standard_error, rel=0.02)
    assert bundle.distribution_free == lb.bundle_strength(strengths).per_filament


def test_the_correction_removes_most_of_a_bundles_bias(rng):
    bundles = [lb.bundle_strength(rng.weibull(5, 100)) for _ in range(1500)]
    truth = 5**-0.2 * math.exp(-0.2)
    plain = np.mean([bundle.per_filament.value for bundle in bundles]) - truth
    assert abs(np.mean([bundle.bias_corrected for bundle in bundles]) - truth) < plain / 3


@pytest.mark.parametrize("k", [1, 500, 1000])
def test_a_million_units_in_systems_of_a_thousand(k):
    # Of the numbers 1 to N, the rth smallest of a subset has the mean r (N + 1) / (size + 1).
    units = 10**6
    curve = lb.k_of_n_life(np.arange(1.0, units + 1), k, 1000)
    mean = curve.mean()
    assert mean.value == pytest.approx((1001 - k) * (units + 1) / 1001, rel=1e-10)
    assert 0 < mean.high - mean.low < 5000
    age = round(mean.value)
    assert curve(age) == pytest.approx(stats.hypergeom.sf(k - 1, units, units - age, 1000))


@pytest.mark.parametrize("k", [1, 7, 20])
def test_on_a_large_sample_the_unbiased_variance_is_just_below_the_jackknifes(k, rng):
    curve = lb.k_of_n_life(rng.weibull(2, 20_000), k, 20)
    unbiased, jackknife = (curve.mean(method=how) for how in ("unbiased-variance", "jackknife"))
    assert 0.995 < unbiased.standard_error / jackknife.standard_error < 1


def test_counts_in_the_billions_are_not_expanded():
    data = lb.Lifetimes([1, 2, 4], count=[2e9, 1e9, 1e9])
    curve = lb.k_of_n_life(data, 2, 3)
    expected = 1 + slow.at_least(2, 3, 0.5) + 2 * slow.at_least(2, 3, 0.25)
    for method in "tail-guarded", "percentile":
        mean = curve.mean(method=method, n_resamples=999, rng=0)
        assert mean.value == pytest.approx(expected)
        assert mean.high - mean.low == pytest.approx(2 * 1.96 * mean.standard_error, rel=0.1)
    assert lb.bundle_strength(data).total == 4e9
    assert lb.availability(data, [3, 3]).availability.value == pytest.approx(2 / 3.25)


def test_limits_on_the_curve_are_a_parts_put_into_the_structure():
    data = lb.datasets.load("generator_fans")
    part, pair = lb.kaplan_meier(data), lb.parallel_life(data, 2)
    for kind in "interval", "band":
        one, two = (getattr(curve, kind)([2000, 5000]) for curve in (part, pair))
        for field in "estimate", "low", "high":
            assert getattr(two, field) == pytest.approx(1 - (1 - getattr(one, field)) ** 2)
    assert pair.quantile(0.01) == part.quantile(0.1)
    assert math.isnan(pair(1e6))
    with pytest.warns(lb.DataWarning, match="less than the full mean"):
        assert pair.mean() == replace(pair.mean(data.time.max()), high=math.inf)


def test_the_exponential_mean_sums_the_stages():
    data = lb.Lifetimes([10, 20, 30, 60], [1, 1, 1, 0])
    assert lb.series_life(data, 4).exponential_mean().value == pytest.approx(10)
    found = lb.parallel_life(data, 2).exponential_mean(side="lower")
    assert found.value == pytest.approx(60)
    assert found.low == pytest.approx(1.5 * 240 / stats.chi2.isf(0.05, 8))


def test_the_systems_failure_rate_follows_from_a_parts(rng):
    lives, ages = rng.exponential(size=2000), np.array([0.2, 1.0, 2.0])
    part = lb.failure_rate(lives)
    series = lb.series_life(lives, 4).failure_rate()
    assert series.band(ages).high == pytest.approx(4 * part.band(ages).high)
    assert series.reliability(ages) == pytest.approx(part.reliability(ages) ** 4)
    parallel, failed = lb.parallel_life(lives, 3).failure_rate(), 1 - part.reliability(ages)
    assert parallel(ages) == pytest.approx(
        3 * part(ages) * (1 - failed) * failed**2 / (1 - failed**3)
    )
    assert parallel.reliability(ages) == pytest.approx(1 - failed**3)
    assert parallel.interval(ages).contains(parallel)


@pytest.mark.parametrize("method", BOOTSTRAPS)
def test_the_chains_kernel_bootstraps_as_the_open_engine_does(method, rng):
    lives = np.sort(rng.exponential(size=25))
    options = {"method": method, "n_resamples": 199, "rng": 3}
    ours = lb.k_of_n_life(lives, 2, 4).mean(**options, workers=2)
    literal = lb.bootstrap(
        lives, lambda x: lb.k_of_n_life(x, 2, 4).mean(method="jackknife"), **options
    )
    assert (ours.low, ours.high) == pytest.approx((literal.low, literal.high), rel=1e-9)


@pytest.mark.parametrize("method", ["bca", "studentised"])
def test_on_large_samples_the_bootstrap_agrees_with_the_default(method, rng):
    lives, repairs = rng.weibull(2, 1000), rng.uniform(0.2, 1, 800)
    censored = lb.Lifetimes(lives, rng.random(1000) < 0.8)
    for estimate in (
        lambda **options: lb.series_life(censored, 2).mean(1.0, **options),
        lambda **options: lb.availability(lives, repairs, **options).availability,
        lambda **options: lb.bundle_strength(lives, **options).per_filament,
    ):
        default, found = estimate(), estimate(method=method, n_resamples=199, rng=1)
        slack = 1.5 * default.standard_error
        assert (found.low, found.high) == pytest.approx((default.low, default.high), abs=slack)


@pytest.mark.parametrize(
    ("life", "repair", "replace_at"),
    [
        (stats.expon(), stats.uniform(0.9, 0.2), None),
        (stats.weibull_min(2), stats.lognorm(1, scale=0.4), None),
        (stats.weibull_min(2), stats.lognorm(1, scale=0.4), 0.7),
    ],
)
def test_availability_is_that_of_a_system_run_event_by_event(life, repair, replace_at, rng):
    def supply(law, cap=np.inf):
        return iter(np.minimum(law.rvs(200_000, random_state=rng), cap).tolist()).__next__

    lives, repairs = supply(life, replace_at or np.inf), supply(repair)
    books = slow.run_system(lives, repairs, 200_000)
    first = [slow.run_system(lives, repairs, 1000, until_down=True) for _ in range(10_000)]
    samples = [law.rvs(50_000, random_state=rng) for law in (life, repair)]
    for paired in False, True:
        found = lb.availability(*samples, paired=paired, replace_at=replace_at)
        assert found.availability.value == pytest.approx(books["availability"], abs=0.008)
        for name in "up_time", "down_time":
            assert getattr(found, name).value == pytest.approx(books[name], rel=0.04)
        assert found.time_to_first_failure.value == pytest.approx(np.mean(first), rel=0.04)


def test_the_papers_crude_estimator_is_offered_with_a_warning(rng):
    lives, repairs = rng.exponential(size=50_000), rng.uniform(0.9, 1.1, 50_000)
    with pytest.warns(lb.DataWarning, match="exponential repair only"):
        found = lb.availability(lives, repairs, model="mean-residual")
    # By integration, the mean residual repair is 0.3697 and 0.6315 of repairs are late.
    assert found.availability.value == pytest.approx(1 / (1 + 0.6315 * 0.3697), abs=0.005)
    assert found.distribution_free.value == pytest.approx(0.731, abs=0.005)


def test_the_exponential_model_has_exact_limits():
    found = lb.availability([1, 2, 9], [1, 3], model="exponential")
    values = [getattr(found, name).value for name in SPARE.split()]
    assert values == pytest.approx([1.5 / 1.75, 2 * math.log(1.5), 2 / 3, 16, 12, 2])
    ratio = 0.5 * stats.f.isf(0.025, 6, 4)
    assert found.availability.low == pytest.approx((1 + ratio) / (1 + ratio + ratio**2))
    assert found.exponential == found.availability == lb.availability([1, 2, 9], [1, 3]).exponential


@pytest.mark.parametrize("paired", [False, True])
def test_with_no_late_repair_the_lower_limits_stay_below_one(paired):
    found = lb.availability(np.linspace(500, 1500, 30), np.linspace(1, 9, 30), paired=paired)
    for estimate in found.availability, found.mean_ratio, found.repair_in_time:
        assert estimate.low < estimate.value == estimate.high == 1
    assert found.repair_in_time.low == pytest.approx(0.025 ** (1 / 30), abs=0.005)
    assert 1000 < found.up_time.low < found.up_time.value == math.inf
    assert math.isnan(found.down_time.value)


def test_a_repair_that_ends_as_the_unit_fails_is_in_time():
    assert lb.availability([0.3, 1], [0.1 + 0.2]).repair_in_time.value == 1


def test_the_end_of_observation_is_not_a_replacement():
    lives = lb.Lifetimes([1, 2, 3, 4], [1, 0, 1, 0])
    with pytest.warns(lb.DataWarning, match=r"37\.5% of units outlive the data"):
        found = lb.availability(lives, [2.5, 3.5])
    assert found.repair_in_time.value == 1 - (0.25 + 0.375 / 2)
    assert lb.availability(lives, [2.5, 3.5], replace_at=4).replacement_cost is None


def test_ages_that_nobody_watched_are_pointed_out():
    with pytest.warns(lb.DataWarning, match="no unit was watched before age 2"):
        lb.availability(lb.Lifetimes([5, 6, 9], entry=[2, 2, 3]), [1, 7])


AWKWARD = {
    "one": lb.Lifetimes([3]),
    "two": lb.Lifetimes([3, 4]),
    "tied": lb.Lifetimes([2] * 6),
    "zeros": lb.Lifetimes([0, 0, 0, 0, 1]),
    "only zeros": lb.Lifetimes([0, 0, 0]),
    "tiny": lb.Lifetimes(np.arange(1, 7) * 1e-300),
    "huge": lb.Lifetimes(np.arange(1, 7) * 2.9e307),
    "wide": lb.Lifetimes([1e-300, 2e-300, 1, 1e300]),
    "no failures": lb.Lifetimes([1, 2, 3], [0, 0, 0]),
    "wide, censored": lb.Lifetimes([1e-300, 2e-300, 1, 1e300], [1, 1, 0, 1]),
    "many": lb.Lifetimes([1, 2, 3], count=[1e25, 3, 1e12]),
    "fractional": lb.Lifetimes([1, 2, 3], count=[0.4, 2.5, 0.2]),
    "less than one": lb.Lifetimes([1, 2], count=[1e-20, 0.2]),
    "late": lb.Lifetimes([2, 5, 6, 7], [1, 1, 0, 1], entry=[1, 3, 3, 4]),
}


def check_sound(make):
    """`make()` gives a DataError, or a result that pickles, is JSON and has limits in order."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lb.DataWarning)
        try:
            result = make()
        except lb.DataError:
            return
    copy = pickle.loads(pickle.dumps(result))
    assert json.dumps(copy.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    for found in [result, *result._summary().values()]:
        if isinstance(found, lb.Estimate):
            assert 0 <= found.low <= found.high
            assert found.low <= found.value <= found.high or math.isnan(found.value)
        if isinstance(found, lb.Band):
            assert not np.any((found.low > found.estimate) | (found.estimate > found.high))


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_samples_give_a_sound_result_or_a_clear_error(name):
    data = AWKWARD[name]
    levels = [{"confidence_level": 1 - 1e-15}, {"confidence_level": 1e-9, "side": "lower"}]
    draws = [{"method": how, "n_resamples": 5, "rng": 0} for how in ("bca", "studentised")]
    for options in [{}, {"method": "jackknife"}, *levels, *draws]:
        check_sound(lambda o=options: lb.bundle_strength(data, **o))
        for k, size in (1, 1), (1, 3), (3, 3):
            check_sound(lambda o=options, s=(k, size): lb.k_of_n_life(data, *s).mean(**o))
        check_sound(lambda o=options: lb.availability(data, data.time[::-1], paired=True, **o))
        check_sound(lambda o=options: lb.availability(data, data.time / 2, **o))
    for model in "exponential", "weibull", "mean-residual":
        check_sound(lambda m=model: lb.bundle_strength(data, model=m))
        check_sound(lambda m=model: lb.availability(data, [0, 2.5], model=m))
        check_sound(lambda m=model: lb.availability([1, 2.5], data, model=m))
    check_sound(lambda: lb.availability(data, [0, 0], model="exponential"))
    check_sound(lambda: lb.availability(data, [1, 3], replace_at=1.5))
    check_sound(lambda: lb.availability(data, [1, 3], replace_at=[1e-3, 1.5, 1e300]))
    check_sound(lambda: lb.parallel_life(data, 2).mean(method="unbiased-variance"))
    check_sound(lambda: lb.parallel_life(data, 2))
    check_sound(lambda: lb.parallel_life(data, 2).band())
    check_sound(lambda: lb.parallel_life(data, 2).mean(2.5))
    check_sound(lambda: lb.parallel_life(data, 2).quantile(1e-300))
    check_sound(lambda: lb.parallel_life(data, 2).exponential_mean())
    check_sound(lambda: lb.parallel_life(data, 2).failure_rate().band())


CENSORED = lb.Lifetimes([1, 2, 3], [1, 0, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lb.series_life([1, 2, 3], 4), "size=4 is above the number of units, 3"),
        (lambda: lb.series_life(CENSORED, 4), "size=4 is above"),
        (lambda: lb.parallel_life([1, 2, 3], 1.5), "size must be a whole number"),
        (lambda: lb.k_of_n_life([1, 2, 3], 3, 2), "parts that must work, must be .* 1 to 2"),
        (lambda: lb.series_life([1, 2], 2).mean(method="bca"), "takes every unit"),
        (lambda: lb.series_life([1, 2, 3], 2).mean(method="unbiased-variance"), "two systems"),
        (lambda: lb.series_life(CENSORED, 1).mean(2, method="unbiased-variance"), "until it fail"),
        (lambda: lb.bundle_strength(CENSORED), "censored"),
        (lambda: lb.bundle_strength([1, -2]), "strengths is negative"),
        (lambda: lb.bundle_strength([2, 2], model="weibull"), "all the same"),
        (lambda: lb.availability([1, 2], [1, math.nan]), "repair is missing"),
        (lambda: lb.availability([1, 2], [1], paired=True), "2 lives and 1 repairs"),
        (lambda: lb.availability([1, 2], [1, 2], paired="no"), "True or False"),
        (lambda: lb.availability([1, 2], CENSORED), "repair times are censored"),
        (lambda: lb.availability([1], [1], model="exponential", replace_at=1), "not exponential"),
        (
            lambda: lb.availability(*(lb.Lifetimes([1], unit=u) for u in ("days", "hours"))),
            "convert to one unit",
        ),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(lb.DataError, match=message):
        call()


def test_the_plots_show_the_peak_and_the_availability():
    ax = lb.bundle_strength([1, 3, 4, 5]).plot(Figure().add_subplot())
    assert max(map(tuple, ax.lines[0].get_xydata()), key=lambda point: point[1]) == (3, 2.25)
    found = lb.availability([5, 9, 20, 30], [1, 2, 8])
    ax = found.plot(Figure().add_subplot())
    assert f"{found.availability.value:.3f}" in ax.get_title(loc="left")


def test_a_tied_first_failure_may_have_come_one_inspection_sooner():
    # The true mean is 0.546, and 2.5% of such samples have no failure at the first two inspections.
    data = lb.Lifetimes([0.6, 0.8, 1.0, 1.2], count=[12, 12, 14, 22])
    assert lb.series_life(data, 8).mean(confidence_level=0.99, side="lower").low < 0.57
