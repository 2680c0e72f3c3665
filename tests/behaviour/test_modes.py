"""Failure modes: cases worked by hand, claims, and errors."""

import pickle

import numpy as np
import pytest
from scipy import stats

import lifeband as lb

SMALL = lb.Lifetimes([5, 2, 3, 4, 2, 6], mode=["seal", "seal", None, "wear", "wear", None])


def test_a_case_by_hand():
    modes = lb.cumulative_incidence(SMALL)
    # Two thirds survive age 2. A third of those fail at 4, and half of the rest at 5.
    assert modes["seal"]([1, 2, 5]) == pytest.approx([0, 1 / 6, 1 / 6 + 2 / 9])
    assert modes["wear"](6) == pytest.approx(1 / 6 + 2 / 9)
    assert np.isnan(modes["seal"](7))
    assert modes.to_dict()["mode"] == ["seal", "seal", "wear", "wear"]
    assert lb.cumulative_incidence(SMALL, from_age=3)["wear"](6) == pytest.approx(1 / 3)


def test_without_censoring_the_limits_are_clopper_and_pearsons():
    data = lb.Lifetimes(np.arange(1, 21), mode=list("abbab") * 4)
    found = lb.cumulative_incidence(data)["a"].at(12.5)
    assert (found.low, found.high) == pytest.approx(stats.binomtest(5, 20).proportion_ci())


def test_normal_limits_are_there_by_name():
    curve = lb.cumulative_incidence(lb.datasets.load("simulated_pumps"))["seal"]
    linear, log_log = (curve.at(9000, method=name) for name in ("linear", "log-log"))
    assert linear.high - linear.value == pytest.approx(1.959964 * linear.standard_error)
    hazards = -np.log1p(-np.array([log_log.low, log_log.value, log_log.high]))
    assert hazards[1] ** 2 == pytest.approx(hazards[0] * hazards[2])
    assert curve.at(0, method="linear").high == curve.at(0).high > 0


def test_a_mode_that_a_group_lacks_has_a_curve_at_zero_with_an_upper_limit():
    data = lb.Lifetimes([1, 2, 3], mode=["a", "b", None], covariates={"lot": [1, 2, 2]})
    curve = lb.cumulative_incidence(data.split("lot")[2])["a"]
    assert (curve(3), curve.n_failures) == (0, 0)
    assert curve.at(1).high == pytest.approx(1 - 0.025**0.5)
    assert curve.band().contains(0.1)


def test_it_acts_as_a_dict_and_pickles():
    modes = pickle.loads(pickle.dumps(lb.cumulative_incidence(lb.Lifetimes([1, 2], mode=[1, 2]))))
    assert modes[2] is modes["2"]
    assert (list(modes), 3 in modes, modes.get(3)) == (["1", "2"], False, None)
    with pytest.raises(lb.DataError, match="did you mean 'seal'"):
        lb.cumulative_incidence(SMALL)["seals"]


def test_counts_are_not_expanded():
    data = lb.Lifetimes([1, 2, 3], mode=["a", "b", None], count=[1e11, 3e11, 6e11])
    modes = lb.cumulative_incidence(data)
    assert modes["b"].at(2).high == pytest.approx(0.3, abs=1e-5)
    assert modes.shares().leader == "b"


def test_shares_claim_only_what_the_tests_show():
    def shares(labels):
        return lb.cumulative_incidence(lb.Lifetimes(range(len(labels)), mode=list(labels))).shares()

    # Five of five has p = 1/16, and six of six 1/32.
    assert (shares("aaaaa").leader, shares("aaaaaa").leader) == (None, "a")
    turning, mixed = shares("a" * 10 + "b" * 10), shares("ab" * 10)
    assert (turning.leader, turning.leaders) == (None, ("a", "b"))
    assert (turning.ranges, turning.timing) == (((0, 9), (10, 19)), {"a": "early", "b": "late"})
    assert not any([*mixed.leaders, *mixed.timing.values()])
    assert mixed.share["a"].low == pytest.approx(stats.binomtest(10, 20).proportion_ci().low)


def test_no_failure_after_the_starting_age_leaves_nothing_to_share(tmp_path):
    modes = lb.cumulative_incidence(SMALL, from_age=5.5)
    assert (modes.shares().leader, modes.shares().ranges) == (None, ())
    assert "Cumulative incidence" in lb.report(modes, tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lb.cumulative_incidence([1, 2]), "no failure modes; give them with mode="),
        (lambda: lb.cumulative_incidence(lb.Lifetimes([1], mode=[None])), "no unit failed"),
        (lambda: lb.cumulative_incidence(lb.Lifetimes([1] * 1001, mode=range(1, 1002))), "free"),
        (lambda: lb.Lifetimes([1, 2], [1, 1], mode=["a", None]), "such as 'unknown'"),
        (lambda: lb.gray_test({"a": SMALL}, "seal"), "at least two"),
        (lambda: lb.gray_test({"a": SMALL, "b": lb.IntervalLifetimes([1], [2])}, 1), "turnbull"),
        (lambda: lb.gray_test({"a": SMALL, "b": [1, 2]}, "seal"), "'b' has failures but no modes"),
        (lambda: lb.gray_test({"a": SMALL, "b": SMALL}, "rust"), "the modes are 'seal' and"),
        (lambda: lb.gray_test(dict.fromkeys(range(101), SMALL), "seal"), "takes 100"),
        (lambda: lb.gray_test({"a": SMALL, "b": SMALL}, "seal", from_age=9), "no unit outlives"),
    ],
)
def test_errors(call, message):
    with pytest.raises(lb.DataError, match=message):
        call()


def test_grays_test_warns_of_a_late_group_and_its_remedy_works():
    late = lb.Lifetimes([4, 5, 6], mode=["wear", "seal", None], entry=[3, 3, 3])
    with pytest.warns(lb.DataWarning, match="'b' is first seen at age 3.*from_age=3 "):
        lb.gray_test({"a": SMALL, "b": late}, "seal")
    assert lb.gray_test({"a": SMALL, "b": late}, "seal", from_age=3).statistic == pytest.approx(0)


def test_one_failure_in_a_small_group_is_no_proof():
    small = lb.Lifetimes([1, 9], mode=["a", None], count=[1, 9])
    large = lb.Lifetimes([2, 9], mode=["a", None], count=[4, 990])
    groups = {"small": small, "large": large}
    assert lb.gray_test(groups, "a", method="chi-squared").pvalue < 1e-4
    # One of five failures falls to a hundredth of the units about once in twenty times.
    assert lb.gray_test(groups, "a").pvalue == pytest.approx(0.049, rel=0.5)
