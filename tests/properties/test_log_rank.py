import json
import pickle
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifeband as lb
from lifeband.survival import _log_rank
from tests.reference.log_rank import log_rank

from .strategies import one_row_a_unit, samples

quiet = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


@quiet
@given(st.lists(samples(max_size=12), min_size=2, max_size=4), st.sampled_from([1, 1e-300, 1e300]))
def test_it_matches_the_reference_in_any_unit(groups, scale):
    def scaled(group):
        entry = None if group["entry"] is None else group["entry"] * scale
        return lb.Lifetimes(**{**group, "time": group["time"] * scale, "entry": entry})

    test = lb.log_rank_test(dict(enumerate(map(scaled, groups))))
    statistic, freedom, expected = log_rank([one_row_a_unit(group) for group in groups])
    assert test.statistic == pytest.approx(statistic, rel=1e-8, abs=1e-10)
    assert test.degrees_of_freedom == freedom
    assert test.expected == pytest.approx(tuple(expected))
    assert 0 <= test.pvalue <= 1


def test_titan_by_cage_matches_r(shared, monkeypatch):
    path = shared / "data" / "titan_gpu_lifetimes.csv"
    days, status, cage = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 5)).T
    groups = {c: lb.Lifetimes(days[cage == c], status[cage == c]) for c in np.unique(cage)}
    r = json.loads((shared / "expected" / "r_survival.json").read_text())["titan_log_rank_by_cage"]
    test = lb.log_rank_test(groups)
    # R joins a few ages that are one second apart.
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(r, rel=1e-6), 2)
    monkeypatch.setattr(_log_rank, "_CELLS", 1000)
    assert lb.log_rank_test(groups).statistic == pytest.approx(test.statistic, rel=1e-12)


def test_a_case_worked_by_hand():
    # a expects 1/2 + 1/3 + 1/2 failures, with variance 1/4 + 2/9 + 1/4.
    with pytest.warns(lb.DataWarning, match="'a' expects only 1.3 failures"):
        test = lb.log_rank_test({"a": [1, 3], "b": [2, 4]}, method="chi-squared")
    assert test.statistic == pytest.approx((2 - 4 / 3) ** 2 / (13 / 18))
    assert test.pvalue == pytest.approx(0.43277, abs=1e-5)
    assert isinstance(test, lb.Test)
    assert pickle.loads(pickle.dumps(test)) == test
    assert json.loads(json.dumps(test.to_dict()))["groups"] == ["a", "b"]
    assert test.to_frame("polars")["observed"].to_list() == [2, 2]


def within_resampling_error(exact):
    return pytest.approx(exact, abs=4 * exact * np.sqrt((1 - exact) / 400) + 1e-9)


@quiet
@settings(max_examples=25)
@given(st.lists(st.integers(1, 9), min_size=4, max_size=9), st.integers(1, 3), st.integers(3, 9))
def test_groups_stopped_at_one_age_get_the_p_value_of_all_permutations(ages, size, stop):
    time, failed = np.minimum(ages, stop), np.array(ages) <= stop

    def split(first):
        chosen = np.isin(range(len(ages)), first)
        return [{"time": time[k], "failed": failed[k], "entry": None} for k in (chosen, ~chosen)]

    every = np.array([log_rank(split(first))[0] for first in combinations(range(len(ages)), size)])
    test = lb.log_rank_test({i: lb.Lifetimes(**rows) for i, rows in enumerate(split(range(size)))})
    assert test.pvalue == within_resampling_error(np.mean(every >= every[0] - 1e-9))


def test_a_late_entrant_is_drawn_only_while_it_is_at_risk():
    # It is one of ten at risk at the only failure that it sees, and fails then.
    groups = {"fleet": lb.Lifetimes([1, 3], [1, 0], count=[50, 9])}
    groups["late"] = lb.Lifetimes([2], entry=[1.5])
    assert lb.log_rank_test(groups).pvalue == within_resampling_error(0.1)


def test_one_unit_beside_many_ages_is_judged_by_its_rank():
    # Only failing within the first 2% gives so large a statistic, or lasting 50 mean lives.
    groups = {"fleet": np.arange(1.0, 30_000), "one": [600.5]}
    test = lb.log_rank_test(groups)
    assert (test.pvalue, test.pvalue_method) == (within_resampling_error(0.02), "resampling")
    assert lb.log_rank_test(dict(reversed(groups.items()))).pvalue == test.pvalue


def test_resampling_is_left_out_where_it_can_add_nothing():
    ages = np.arange(1.0, 1001)
    large = {"a": ages, "b": ages + 20}
    assert lb.log_rank_test(large) == lb.log_rank_test(large, method="chi-squared")
    plain = lb.log_rank_test({"a": ages, "b": ages + 500, "one": [700]})
    assert (plain.pvalue < 1e-20, plain.pvalue_method) == (True, "Poisson bound")
    with pytest.warns(lb.DataWarning, match="counts of whole units"):
        shares = lb.log_rank_test({"a": lb.Lifetimes([1, 3], count=[0.5, 2]), "b": [2, 4]})
    assert shares.pvalue_method == "chi-squared"


@quiet
def test_ages_tie_across_groups():
    assert lb.log_rank_test({"a": [0.1 + 0.2, 1], "b": [0.3, 1]}).statistic == 0


@quiet
def test_a_small_group_beside_billions():
    fleet = lb.Lifetimes([1, 2], [1, 0], count=[1e14, 9e14])
    test = lb.log_rank_test({"fleet": fleet, "trial": lb.Lifetimes([1, 2], [1, 0], count=[5, 5])})
    assert test.statistic == pytest.approx((5 - 1) ** 2 / (10 * 0.1 * 0.9))


def test_groups_that_cannot_be_compared():
    with pytest.warns(lb.DataWarning, match="ages in common"):
        assert lb.log_rank_test({"a": [1, 2], "b": lb.Lifetimes([7], entry=[5])}).pvalue == 1
    with pytest.warns(lb.DataWarning, match="no unit failed"):
        assert lb.log_rank_test(dict.fromkeys("ab", lb.Lifetimes([7], [0]))).pvalue == 1


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([[1], [2]], "must name at least two"),
        ({"a": [1]}, "must name at least two"),
        ({"a": [1], "b": [-1]}, "group 'b': data is negative"),
        ({"a": lb.Lifetimes([1], unit="km"), "b": lb.Lifetimes([1], unit="h")}, "different units"),
        (dict.fromkeys(range(1001), (1,)), "limit is 1,000"),
    ],
)
def test_refusals(groups, message):
    with pytest.raises(lb.DataError, match=message):
        lb.log_rank_test(groups)
