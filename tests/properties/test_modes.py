"""Cumulative incidence and Gray's test against the slow reference, and their invariances."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import lifeband as lb
from lifeband.survival import _gray
from tests.reference import modes as reference

from .strategies import samples

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


@st.composite
def with_modes(draw, **options):
    sample = draw(samples(max_size=12, **options))
    size = len(sample["time"])
    labels = np.array(draw(st.lists(st.sampled_from("aabd"), min_size=size, max_size=size)))
    labels[0], sample["failed"][0] = "a", True
    return sample | {"mode": np.where(sample["failed"], labels, "")}


def units(sample):
    repeats = 1 if sample["count"] is None else sample["count"]
    columns = (sample[name] for name in ("time", "mode", "entry"))
    return [None if column is None else np.repeat(column, repeats) for column in columns]


@given(with_modes())
def test_incidence_and_its_variance_match_the_reference(sample):
    modes, ages = lb.cumulative_incidence(data := lb.Lifetimes(**sample)), np.unique(sample["time"])
    value, variance = np.transpose([reference.incidence(units(sample), "a", t) for t in ages])
    assert modes["a"](ages) == pytest.approx(value, abs=1e-12)
    assert modes["a"].standard_error(ages) ** 2 == pytest.approx(variance, abs=1e-12)
    total = sum(curve(ages) for curve in modes.values())
    assert total == pytest.approx(1 - lb.kaplan_meier(data)(ages), abs=1e-12)


@given(with_modes(entry=False))
def test_limits_are_points_of_the_matched_beta(sample):
    t, (time, modes, _) = float(np.sort(sample["time"])[len(sample["time"]) // 2]), units(sample)
    left = np.sum(time > t) + np.sum((time == t) & (modes == ""))
    found = lb.cumulative_incidence(lb.Lifetimes(**sample))["a"].at(t)

    def point(chance, unseen=None):
        mean, variance = reference.dirichlet_moments(units(sample), "a", t, unseen)
        if variance < 1e-13:
            return mean
        size = mean * (1 - mean) / variance - 1
        return stats.beta.ppf(chance, mean * size, (1 - mean) * size)

    assert found.low == pytest.approx(min(point(0.025), found.value), abs=1e-7)
    # The upper limit is also at least what the unseen failure alone would add to the mean.
    mean, more = (reference.dirichlet_moments(units(sample), "a", t, n)[0] for n in (None, left))
    alone = mean + (more - mean) * (left + 1) * (1 - 0.025 ** (1 / left) if left else 1)
    assert found.high == pytest.approx(max(point(0.975, left), alone, found.value), abs=1e-7)


@given(samples())
def test_with_one_mode_the_limits_are_those_of_kaplan_meier(sample):
    assume(sample["failed"].any() and sample["entry"] is None)
    data = lb.Lifetimes(**sample, mode=np.where(sample["failed"], "a", ""))
    ours = lb.cumulative_incidence(data)["a"].interval()
    theirs = lb.kaplan_meier(data).interval(ours.time, method="beta-product")
    assert ours.low == pytest.approx(1 - theirs.high, abs=1e-9)
    assert ours.high == pytest.approx(1 - theirs.low, abs=1e-9)


@given(with_modes(), st.sampled_from([1e-6, 1e6]))
def test_bands_are_ordered_and_do_not_depend_on_the_unit_or_on_counts(sample, factor):
    time, mode, entry = units(sample)
    other = lb.Lifetimes(time * factor, mode=mode, entry=None if entry is None else entry * factor)
    modes, scaled = lb.cumulative_incidence(lb.Lifetimes(**sample)), lb.cumulative_incidence(other)
    band = modes["a"].band()
    assert np.all((band.low >= 0) & (band.low <= band.estimate) & (band.high <= 1))
    assert np.all((np.diff(band.low) >= 0) & (np.diff(band.high) >= 0))
    again = scaled["a"].band()
    assert np.r_[again.low, again.high] == pytest.approx(np.r_[band.low, band.high], abs=1e-9)
    assert scaled.shares().to_dict()["count"] == modes.shares().to_dict()["count"]


@given(st.lists(with_modes(zeros=False), min_size=2, max_size=3))
def test_grays_statistic_matches_the_reference(groups):
    scores, covariance = reference.gray([units(group) for group in groups], "a")
    named = {name: lb.Lifetimes(**group) for name, group in enumerate(groups)}
    test = lb.gray_test(named, "a")
    assert np.subtract(test.observed, test.expected) == pytest.approx(scores, abs=1e-9)
    expected = scores @ np.linalg.pinv(covariance, 1e-9) @ scores if covariance.max() > 1e-12 else 0
    assert test.statistic == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert lb.gray_test(named, "a", method="chi-squared").pvalue <= test.pvalue <= 1


def test_grays_test_does_not_depend_on_its_batches_or_the_order_of_groups(monkeypatch):
    sites = lb.datasets.load("simulated_pumps").split("site")
    whole = lb.gray_test(sites, "motor")
    monkeypatch.setattr(_gray, "_CELLS", 14)
    parts = lb.gray_test(dict(reversed(sites.items())), "motor")
    assert (parts.statistic, parts.pvalue) == pytest.approx((whole.statistic, whole.pvalue))
