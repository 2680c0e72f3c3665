"""Records of systems, limits worked by hand, the bootstraps, and stopping long work."""

import json
import math
import os
import pickle
import signal
import sys
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifeband as lb
from lifeband.inference._brownian import equal_precision_critical
from lifeband.inference._confidence import Confidence
from lifeband.systems._components._influence import acceleration_at, area_moments

parse = lb.Structure.parse
MIXED = parse("a & (b | c)")


def simulated(n, structure=MIXED, until=None):
    lives = np.random.default_rng(n).exponential(size=(len(structure.components), n))
    records = structure.observe(dict(zip(structure.components, lives, strict=True)), until=until)
    return lb.system_reliability(structure, records)


def records(time, failed, **options):
    return lb.SystemRecords(
        *(dict(zip("abc", np.transpose(x), strict=True)) for x in (time, failed)), **options
    )


@pytest.mark.parametrize(
    ("time", "failed", "dead", "message"),
    [
        ([4, 6, 4], [1, 0, 0], 1, "'b' is seen at age 6, after the system failed at 4"),
        ([9, 2, 3], [1, 1, 1], 1, "'a' is seen at age 9, after the system failed at 3"),
        ([4, 4, 4], [0, 1, 0], 1, "the system is marked as failed, but no cut set has"),
        ([4, 4, 4], [1, 0, 0], 0, "the system is marked as running"),
        ([4, 2, 4], [1, 0, 0], 1, "'b' is last seen working at age 2"),
    ],
)
def test_impossible_records_are_refused_by_row(time, failed, dead, message):
    given = records([[5, 1, 5], time], [[1, 1, 0], failed], system_failed=[1, dead])
    with pytest.raises(lb.DataError, match=rf"in row 2 \(index 1\), {message}"):
        lb.system_reliability(MIXED, given)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: records([[1, -1, 1]], [[1, 1, 1]]), r"time\['b'\] is negative in row 1.*data$"),
        (lambda: lb.SystemRecords({"a": [1]}, {"b": [1]}), "an entry for every component"),
        (lambda: lb.SystemRecords({"a": [1], "b": [1, 2]}, {"a": [1], "b": [1, 1]}), "2 rows"),
        (lambda: lb.SystemRecords([1], [1]), "must be a dict"),
        (lambda: lb.SystemRecords.from_modes([1, 2], ["x", None], [1, 1]), "no mode in row 2"),
        (lambda: lb.SystemRecords.from_modes([1], ["x"], modes=["y"]), "'x' in row 1"),
        (lambda: lb.SystemRecords.from_modes([1], [None]), "no system failed"),
        (lambda: MIXED.observe({"a": [math.inf], "b": [math.inf], "c": [1]}), "pass until="),
        (lambda: lb.system_reliability("a & b", {}), "Structure.parse"),
        (lambda: lb.system_reliability(MIXED, {"a": [1], "b": [1]}), "nothing for 'c'"),
        (lambda: lb.system_reliability(parse("a"), {"a": [-1]}), "for component 'a'"),
        (lambda: simulated(5).importance("z"), "no component 'z'"),
        (lambda: simulated(5).covariance(1, simulated(6)), "the same fit"),
        (lambda: simulated(5).covariance([[1]]), "a flat sequence"),
        (lambda: simulated(5).ranking(1e9), "beyond the data"),
        (lambda: simulated(5).mean(scheme="systems"), 'pass method="bca"'),
        (lambda: simulated(5).mean(method="bca", scheme="both"), "scheme='both'"),
        (lambda: simulated(20, until=0.1).mean(1), "beyond the data"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(lb.DataError, match=message):
        call()


def test_a_series_system_gets_the_exact_limits():
    fit = simulated(30, parse("a & b & c"))
    ages = np.r_[0, np.sort(fit.empirical.data.time)]
    survivors = np.arange(30, 0, -1)
    limits = fit.interval(ages, side="lower")
    assert_allclose(limits.low, [*stats.beta.ppf(0.05, survivors, 31 - survivors), 0], atol=1e-12)
    upper = stats.beta.isf(0.05, survivors, 31 - survivors)
    assert_allclose(fit.interval(ages, side="upper").high, [1, *upper])


def test_components_with_no_failure_still_count():
    unfailed = lb.Lifetimes([100], [0], count=[59])

    def low(expression):
        structure = parse(expression)
        fit = lb.system_reliability(structure, dict.fromkeys(structure.components, unfailed))
        assert fit(100) == 1
        assert math.isnan(fit(101))
        return fit.interval(100, side="lower").low[0]

    assert low("a") == low("a & b & c") == pytest.approx(0.05 ** (1 / 59))
    # No pair of chances under which 118 successes have a chance of 5% is below the limit.
    assert low("a") < low("2of(a, b, c)") < low("a | b") < 1 - (1 - 0.05 ** (1 / 118)) ** 2


def test_a_thin_tail_gets_the_beta_product_limit():
    test = lb.Lifetimes([1, 2, 3], [1, 0, 0], count=[7000, 2997, 3])
    low = lb.system_reliability(parse("a"), {"a": test}).interval(2.5, side="lower").low
    exact = lb.kaplan_meier(test).interval(2.5, side="lower", method="beta-product").low
    assert low == pytest.approx(exact, rel=0.01)


def test_the_smallest_test_sets_the_limit():
    few, many = (lb.Lifetimes([100], [0], count=[n]) for n in (10, 10**12))
    fit = lb.system_reliability(parse("a & b"), {"a": few, "b": many})
    assert fit.interval(50, side="lower").low == pytest.approx(0.05**0.1)
    assert fit.empirical is None


def test_separate_tests_of_different_sizes_with_counts_and_entry():
    tests = {
        "a": lb.Lifetimes([2, 3, 4, 9], [1, 1, 1, 0], entry=[0, 0, 2, 2], count=[1, 3, 2, 5]),
        "b": [1, 5, 6],
        "c": lb.Lifetimes([2, 4, 4, 7, 8], [1, 0, 1, 1, 0]),
    }
    fit, ages = lb.system_reliability(MIXED, tests), np.arange(10.0)
    a, b, c = (lb.kaplan_meier(test)(ages) for test in tests.values())
    assert_allclose(fit(ages), a * (b + c - b * c))
    assert_allclose(fit.components["c"](ages), c)
    with pytest.warns(lb.DataWarning, match="mean life up to age 8"):
        assert fit.mean().value == pytest.approx(fit(ages[:8]).sum())


def test_the_ranking_names_the_component_to_improve():
    fit = simulated(200)
    ranking = fit.ranking(0.2)
    chances = {name: curve(0.2) for name, curve in fit.components.items()}
    assert ranking.component[0] == "a"
    assert ranking.gain[0] == pytest.approx(MIXED.reliability({**chances, "a": 1}) - fit(0.2))
    assert ranking.low[0] == fit.importance("a").interval(0.2).low[0]
    assert fit.ranking().time == fit.quantile(0.1).value
    from matplotlib.figure import Figure

    ticks = ranking.plot(Figure().add_subplot()).get_yticklabels()
    assert tuple(tick.get_text() for tick in ticks) == ranking.component


def test_the_ranking_says_whether_the_first_is_clear():
    clear, equals = simulated(200).ranking(0.2), simulated(200, parse("a | b")).ranking(0.5)
    assert clear.first_is_clear
    assert clear.lead.low > 0
    assert not equals.first_is_clear
    assert equals.lead.low < 0 < equals.lead.high
    lone = simulated(9, parse("a")).ranking()
    assert (lone.lead, lone.first_is_clear) == (None, False)


def test_a_lead_can_be_clear_where_the_limits_overlap():
    # The importances are the reliabilities of c times those of b and of a, so c's error cancels.
    sizes = {"a": (1000, 500), "b": (1000, 400), "c": (40, 8)}
    tests = {k: lb.Lifetimes([1, 2], [1, 0], count=[d, n - d]) for k, (n, d) in sizes.items()}
    ranking = lb.system_reliability(parse("a & b & c"), tests).ranking(1)
    assert ranking.component == ("a", "b", "c")
    assert ranking.low[0] < ranking.high[1]
    assert ranking.first_is_clear


def test_covariance_is_nan_beyond_the_data():
    found = simulated(20, until=0.5).covariance([0.4, 9, np.nan])
    assert found[0, 0] > 0
    assert np.isnan(found).sum() == 8


@pytest.mark.parametrize("method", ["beta", "skew-corrected", "linear", "bca"])
@pytest.mark.parametrize("separate", [False, True])
@pytest.mark.parametrize("last_fails", [False, True])
def test_a_mean_allows_for_life_beyond_the_data(method, separate, last_fails):
    # The oldest system, whether it fails or not, stands for seven that were removed.
    ages, modes = np.arange(1.0, 11), ["a", "b", *[None] * 7, "a" if last_fails else None]
    given = lb.SystemRecords.from_modes(ages, modes)
    if separate:
        given = {name: lb.Lifetimes(ages, given.failed[name]) for name in "ab"}
    fit = lb.system_reliability(parse("a & b"), given)
    with pytest.warns(lb.DataWarning, match="mean life up to age 10"):
        mean = fit.mean(method=method, rng=0)
    assert mean.low < mean.value == pytest.approx(8.3)
    assert mean.low > 0 or method != "beta"
    assert mean.high == math.inf
    assert fit.mean(10, method=method, rng=0).high <= 10


def test_one_complete_cut_set_shows_the_whole_life():
    tests = {"a": [1, 2, 4, 5], "b": lb.Lifetimes([3, 9], [1, 0])}
    assert lb.system_reliability(parse("a & b"), tests).mean().high < math.inf


def test_a_b_life_is_shown_only_as_far_as_the_data_go():
    unfailed = lb.Lifetimes([100], [0], count=[500])
    assert lb.system_reliability(parse("a"), {"a": unfailed}).quantile(0.1).low == 100


def test_a_few_early_entrants_do_not_set_the_b_life():
    lives = np.arange(100.0, 300)
    test = lb.Lifetimes(lives, entry=[1, 2, *[10] * 198])
    b10 = lb.system_reliability(parse("a"), {"a": test}).quantile(0.1)
    assert b10.low == lb.system_reliability(parse("a"), {"a": lives}).quantile(0.1).low > 100


def test_the_critical_value_holds_for_the_gaussian_process_of_theorem_b():
    fit = simulated(2000, parse("2of(a, b, c)"))
    ages, rng = np.geomspace(0.1, 1.5, 400), np.random.default_rng(0)
    curves = {name: curve(ages) for name, curve in fit.components.items()}
    paths = np.zeros((4000, len(ages)))
    for name, slope in fit.structure.importance(curves).items():
        greenwood = (fit.components[name].standard_error(ages) / curves[name]) ** 2
        steps = np.sqrt(np.abs(np.diff(greenwood, prepend=0))) * rng.standard_normal(paths.shape)
        paths += slope * curves[name] * steps.cumsum(axis=1)
    growth = math.exp(fit._duration((ages[0], ages[-1])))
    critical = equal_precision_critical(1.0, growth, Confidence.of(0.95))
    held = np.abs(paths / fit.standard_error(ages)).max(axis=1) <= critical
    # A grid misses some of the crossings.
    assert 0.945 < held.mean() < 0.97


@pytest.mark.parametrize("scheme", ["systems", "components", "separate"])
def test_on_large_samples_every_method_agrees_with_theorem_b(scheme):
    rng = np.random.default_rng(1)
    fit = simulated(1500, until=rng.uniform(0.2, 2, 1500))
    if scheme == "separate":
        entry, count = rng.uniform(0, 0.3, 900) * rng.integers(0, 2, 900), rng.integers(1, 4, 900)
        tests = {name: curve.data for name, curve in fit.components.items()}
        tests["a"] = lb.Lifetimes(entry + rng.exponential(size=900), entry=entry, count=count)
        fit, scheme = lb.system_reliability(MIXED, tests), None
    # A quantile's limits rest on the few failures near it, and so settle more slowly.
    asked = (fit.interval, 0.6, 0.12), (fit.mean, 1.0, 0.12), (fit.quantile, 0.4, 0.3)
    for ask, argument, share in asked:
        normal = ask(argument, method="linear")
        for method in "normal", "percentile", "bc", "bca":
            found = ask(argument, method=method, scheme=scheme, n_resamples=1000, rng=0)
            slack = share * float(np.squeeze(normal.high - normal.low))
            assert_allclose([found.low, found.high], [normal.low, normal.high], atol=slack)


def test_the_acceleration_is_that_of_the_jackknife():
    fit = simulated(300)
    time, failed = (
        np.array([getattr(c.data, x) for c in fit.components.values()]).T
        for x in ("time", "failed")
    )
    left_out = [records(np.delete(time, i, 0), np.delete(failed, i, 0)) for i in range(300)]
    fits = [lb.system_reliability(MIXED, each) for each in left_out]
    values = np.array([(each(0.2), each.mean(0.4, method="linear").value) for each in fits])
    expected = -stats.skew(values) / (6 * math.sqrt(300))
    found = acceleration_at(fit, np.array([0.2]))[0], area_moments(fit, 0.3, 0.4)[1]
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("scheme", ["systems", "components"])
def test_threads_do_not_change_the_answer(scheme):
    fit = simulated(50)
    one, two = (fit.mean(method="bca", scheme=scheme, rng=5, workers=n) for n in (1, 2))
    assert one == two != fit.mean(method="bca", scheme=scheme, rng=6)


def test_results_pickle_and_give_strict_json():
    fit = simulated(10, until=0.7)
    given = records([[5, 1, 5]], [[1, 1, 0]])
    for result in fit, fit.structure, fit.importance("b"), fit.ranking(), given:
        copy = pickle.loads(pickle.dumps(result))
        assert json.dumps(copy.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
        assert len(result.to_frame("pandas"))
        assert "<table>" in result._repr_html_()


def long_bootstrap():
    fit = simulated(2000)
    return lambda: fit.mean(method="percentile", n_resamples=10**6)


def long_build():
    rng = np.random.default_rng(0)
    sets = [[f"c{i}" for i in rng.choice(150, 4)] for _ in range(300)]
    return lambda: lb.Structure.from_cut_sets(sets, node_limit=50_000_000)


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself Ctrl-C there")
@pytest.mark.parametrize("prepare", [long_bootstrap, long_build])
def test_ctrl_c_stops_long_work_within_a_second(prepare):
    work, pressed = prepare(), []

    def press():
        pressed.append(time.process_time())
        os.kill(os.getpid(), signal.SIGINT)

    timer = threading.Timer(0.3, press)
    try:
        with pytest.raises(KeyboardInterrupt):  # noqa: PT012  (The timer may fire at once.)
            timer.start()
            work()
    finally:
        timer.cancel()
    # Processor time, which a busy machine does not stretch. Each core may go on for a second.
    assert time.process_time() - pressed[0] < os.cpu_count()
