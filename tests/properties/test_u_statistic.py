from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifeband as lb
from lifeband.resampling import _kernels
from tests.reference import u_statistics as reference

from .strategies import AGES

quiet = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
NAMED = [("variance", 2), ("gini", 2), ("minimum", 1), ("minimum", 3), ("maximum", 3)]
ROWS = st.lists(st.tuples(AGES, st.integers(1, 2)), min_size=4, max_size=5)
LIVES = np.random.default_rng(0).weibull(1.5, 300)


def gap(x, y):
    return abs(x - y)


def least(*values):
    return reduce(np.minimum, values)


def agrees(found, values, kernel, degree):
    expected = [
        f(values, kernel, degree) for f in (reference.u_statistic, reference.jackknife_error)
    ]
    return [found.value, found.standard_error] == pytest.approx(expected, rel=1e-9, abs=1e-11)


@quiet
@given(ROWS, st.sampled_from(NAMED), st.sampled_from([0, -5]))
def test_a_built_in_kernel_matches_the_reference(rows, named, shift):
    (time, count), (name, degree) = zip(*rows, strict=True), named
    values = np.repeat(time, count) + shift
    data = values if shift else lb.Lifetimes(time, count=count)
    assert agrees(lb.u_statistic(data, *named), values.tolist(), reference.KERNELS[name], degree)


@quiet
@given(ROWS, st.sampled_from([(np.sqrt, 1), (np.divide, 2), (lambda x, y, z: x > y + z, 3)]))
def test_a_kernel_that_is_not_symmetric_matches_the_reference(rows, own):
    time, count = zip(*rows, strict=True)
    found = lb.u_statistic(lb.Lifetimes(time, count=count), *own)
    assert agrees(found, np.repeat(time, count).tolist(), *own)


@pytest.mark.parametrize("method", ["guarded", "jackknife"])
@pytest.mark.parametrize(
    ("name", "own", "degree"),
    [
        ("gini", gap, 2),
        ("variance", lambda x, y: (x - y) ** 2 / 2, 2),
        ("minimum", least, 5),
        ("maximum", lambda *x: np.max(x, axis=0), 3),
    ],
)
def test_counts_batches_and_units_change_nothing(name, own, degree, method, monkeypatch):
    def numbers(data, kernel, scale=1):
        found = lb.u_statistic(data, kernel, degree, method=method, confidence_level=0.8)
        return np.array([found.value, found.standard_error, found.high]) / scale ** (
            1 + (name == "variance")
        )

    monkeypatch.setattr(_kernels, "_BATCH", 100)
    time, count = LIVES[:10], [1, 2] * 5
    expected = pytest.approx(numbers(lb.Lifetimes(time, count=count), name), rel=1e-9)
    for scale in 1e-100, 1, 1e100:
        for kernel in name, own:
            assert numbers(scale * np.repeat(time, count), kernel, scale) == expected


@pytest.mark.parametrize(
    ("name", "own"),
    [("gini", gap), ("variance", lambda x, y: (x - y) ** 2 / 2), ("maximum", np.maximum)],
)
def test_a_function_gets_the_lower_limit_of_its_named_twin(name, own):
    assert lb.u_statistic(LIVES, own, 2).low == pytest.approx(lb.u_statistic(LIVES, name, 2).low)


def test_rows_of_several_columns_give_kendalls_tau():
    rows = np.c_[LIVES[:40], LIVES[:40] + LIVES[40:80]]
    found = lb.u_statistic(rows, lambda a, b: np.sign(a - b).prod(axis=1), 2)
    assert found.value == pytest.approx(stats.kendalltau(*rows.T).statistic)


def test_at_degree_one_the_plain_limits_are_students():
    found = lb.u_statistic(LIVES, "maximum", 1, method="jackknife")
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_1samp(LIVES, 0).confidence_interval()
    )


def test_the_guarded_limits_on_a_share_are_close_to_clopper_and_pearsons():
    found = lb.u_statistic(np.arange(400) < 40.5, lambda x: x, 1)
    exact = stats.binomtest(41, 400).proportion_ci()
    assert (found.low, found.high) == pytest.approx(exact, rel=0.005)


def test_billions_of_units_cost_only_their_rows():
    found = lb.u_statistic(lb.Lifetimes([1e9, 1e9 + 2], count=[2e9, 6e9]), "variance")
    assert found.value == pytest.approx(6e9 / (8e9 - 1), rel=1e-12)


def test_sampled_subsets_are_owned_up_to_and_repeat():
    with pytest.warns(lb.DataWarning, match="averaged over 3,000 random ones"):
        found = [lb.u_statistic(LIVES, gap, 2, n_resamples=3000) for _ in range(2)]
    assert found[0] == found[1]
    assert found[0].method == "guarded, from 3,000 sampled subsets"


@quiet
def test_the_standard_error_grows_by_the_scatter_of_the_sampling():
    def kernel(x, y):
        # Most of its variance is in the pair, where only the sampling brings it out.
        return np.cos(40 * (x - y)) + (x + y) / 3

    exact = lb.u_statistic(LIVES, kernel, 2)
    found = [lb.u_statistic(LIVES, kernel, 2, n_resamples=1500, rng=seed) for seed in range(400)]
    misses = np.array([each.value - exact.value for each in found])
    assert abs(misses.mean()) < 4 * misses.std() / 20
    assert misses.var() > exact.standard_error**2 / 3
    claimed = np.mean([each.standard_error**2 for each in found])
    assert claimed == pytest.approx(exact.standard_error**2 + misses.var(), rel=0.1)


def test_no_scatter_is_no_certainty():
    for kernel in "gini", gap:
        with pytest.warns(lb.DataWarning, match="no width"):
            assert lb.u_statistic([3, 3, 3], kernel, 2).high == 0


FANS = lb.datasets.load("generator_fans")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FANS, "minimum", 2), r"censored .* series_life\(data, degree\).mean\(limit\)"),
        ((FANS, gap, 2), "would bias it; work from kaplan_meier"),
        ((lb.Lifetimes([2, 3, 4], entry=[0, 0, 1]), "maximum", 2), "late.*parallel_life"),
        ((lb.Lifetimes([2, 3, 4], count=[1, 2, 0.5]), "gini"), "whole"),
        (([1, np.nan, 3], "gini"), "first in row 1"),
        (([1, 2], "gini"), "at least 3 units"),
        (([0, 1, 1e200], "variance"), "larger unit"),
        ((LIVES, "median"), "use one of 'variance'"),
        ((LIVES, "gini", 3), "has degree 2"),
        ((LIVES, "minimum"), "give degree"),
        ((LIVES, min, 2), "write it with NumPy"),
        ((LIVES, gap, 3), "must take 3 arrays"),
        ((LIVES, lambda x, y: np.max([x, y]), 2), "a number for each"),
        ((LIVES, lambda x: np.where(x > 1, np.inf, x), 1), "finite on every subset"),
        ((LIVES[:9], lambda *x: x[0], 5), "depends on the order"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(lb.DataError, match=message):
        lb.u_statistic(*arguments)
