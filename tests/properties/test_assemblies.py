"""Bundles, chains and availability against enumeration and a literal leave-one-out loop."""

import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import lifeband as lb
from lifeband import _core
from tests.reference import assemblies as slow

from .strategies import AGES, one_row_a_unit, samples

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


def ages(least=2, most=9):
    return st.lists(AGES, min_size=least, max_size=most).map(np.array)


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-9, nan_ok=True)


def counted(values):
    """The same sample as distinct values with counts."""
    distinct, counts = np.unique(values, return_counts=True)
    return lb.Lifetimes(distinct, count=counts)


@st.composite
def systems(draw, spare_units=0):
    lives = draw(ages())
    size = draw(st.integers(1, len(lives) - spare_units))
    return lives, draw(st.integers(1, size)), size


@given(ages(1, 20))
def test_a_bundle_carries_the_largest_of_its_loads(strengths):
    total, load = slow.bundle(strengths)
    for data in strengths, counted(strengths):
        bundle = lb.bundle_strength(data)
        assert bundle.total == close(total)
        assert bundle.per_filament.value == close(total / len(strengths))
        assert load * np.sum(strengths >= load) == close(
            bundle.critical_load * np.sum(strengths >= bundle.critical_load)
        )


@given(ages(2, 20))
def test_a_bundles_jackknife_leaves_out_each_filament(strengths):
    _, error = slow.jackknife(lambda x: slow.bundle(x)[0] / len(x), strengths)
    found = lb.bundle_strength(strengths, method="jackknife").per_filament
    assert found.standard_error == close(error)


@given(systems(), AGES)
def test_the_curve_and_its_mean_average_every_subset(system, age):
    lives = slow.system_lives(*system)
    for data in system[0], counted(system[0]):
        curve = lb.k_of_n_life(data, *system[1:])
        assert curve.mean().value == close(lives.mean())
        assert curve.mean(age).value == close(np.minimum(lives, age).mean())
        assert curve(age) == close(np.mean(lives > age))
        assert curve.quantile(0.5).value == close(np.median(lives))


@given(systems(spare_units=1))
def test_the_leave_one_out_means_are_those_of_a_literal_loop(system):
    lives, k, size = system
    data = lb.Lifetimes(lives)
    influence, (value, *_) = _core.chain_jackknife(data._risk, (len(lives), k, size), np.inf)
    for i, life in enumerate(lives):
        without = slow.system_lives(np.delete(lives, i), k, size).mean()
        assert value * (1 - influence[np.searchsorted(data._risk.time, life)]) == close(without)
    _, error = slow.jackknife(lambda x: slow.system_lives(x, k, size).mean(), lives)
    assert lb.k_of_n_life(data, k, size).mean(method="jackknife").standard_error == close(error)


@given(systems(spare_units=1), AGES)
def test_the_curves_standard_error_leaves_out_each_unit(system, age):
    lives, k, size = system
    _, error = slow.jackknife(lambda x: np.mean(slow.system_lives(x, k, size) > age), lives)
    for data in lives, counted(lives), lb.Lifetimes(lives, entry=np.zeros(len(lives))):
        assert lb.k_of_n_life(data, k, size).standard_error(age) == close(error)


@given(ages(2, 8), st.data(), st.none() | AGES)
def test_the_unbiased_variance_is_that_of_every_pair_of_subsets(lives, data, limit):
    size = data.draw(st.integers(1, len(lives) // 2))
    k = data.draw(st.integers(1, size))
    expected = slow.unbiased_variance(np.minimum(lives, limit or np.inf), k, size)
    for form in lives, counted(lives):
        found = lb.k_of_n_life(form, k, size).mean(limit, method="unbiased-variance")
        assert found.standard_error**2 == close(expected)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_unbiased_variance_averages_to_the_true_one_over_every_sample(k):
    # Each of 7 lives is 1 or 4, with equal chances.
    fits = [lb.k_of_n_life([1] * short + [4] * (7 - short), k, 3) for short in range(8)]
    means = [fit.mean(method="unbiased-variance") for fit in fits]
    chances, values = stats.binom.pmf(range(8), 7, 0.5), np.array([m.value for m in means])
    variance = chances @ (values - chances @ values) ** 2
    assert chances @ [m.standard_error**2 for m in means] == close(variance)


def units_of(sample):
    time, failed, entry = one_row_a_unit(sample).values()
    return time, failed, np.zeros(len(time)) if entry is None else entry


def never_empties(time, failed, entry):
    """Whether some unit survives each age before the last, so that the law is smooth in weights."""
    return all(
        np.any((entry < age) & ((time > age) | ((time == age) & ~failed)))
        for age in time[time < time.max()]
    )


@given(samples(min_size=4, max_size=8, zeros=False), st.integers(1, 3))
def test_with_removals_the_kaplan_meier_curve_goes_into_the_structure(sample, k):
    time, failed, entry = units_of(sample)
    assume(not failed.all() and never_empties(time, failed, entry))
    edges = np.r_[0, np.unique(time)]

    def mean(weights):
        masses = slow.kaplan_meier_masses(time, failed, entry, weights)
        return np.diff(edges) @ [slow.at_least(k, 3, masses[time > t].sum()) for t in edges[:-1]]

    found = lb.k_of_n_life(lb.Lifetimes(**sample), k, 3).mean(time.max(), method="jackknife")
    assert found.value == close(mean(np.ones(len(time))))
    assert found.standard_error == pytest.approx(
        slow.infinitesimal_error(mean, len(time)), abs=1e-6
    )

    age = edges[-2]

    part = slow.kaplan_meier_masses(time, failed, entry, np.ones(len(time)))[time > age].sum()
    greenwood = 0.0
    for t in set(time[time <= age]):
        at_risk, failures = np.sum((entry < t) & (t <= time)), np.sum(failed & (time == t))
        greenwood += failures / (at_risk * (at_risk - failures))
    slope = (slow.at_least(k, 3, part + 1e-6) - slow.at_least(k, 3, part - 1e-6)) / 2e-6
    error = lb.k_of_n_life(lb.Lifetimes(**sample), k, 3).standard_error(age)
    assert error == pytest.approx(slope * part * np.sqrt(greenwood), abs=1e-6)


def check_spare(found, expected, jackknifed):
    for name in expected.keys() - {"availability"}:
        assert getattr(found, name).value == close(expected[name])
    assert found.plain_ratio.value == close(expected["availability"])
    assert found.availability.value == close(np.clip(jackknifed[0], 0, 1))
    assert found.availability.standard_error == close(jackknifed[1])


@given(ages(), ages(), st.none() | AGES)
def test_independent_samples_give_the_means_over_every_pair(lives, repairs, replace_at):
    def ratio(x, y):
        return slow.spare(slow.every_pair(x, y))["availability"]

    served = np.minimum(lives, replace_at or np.inf)
    expected = slow.spare(slow.every_pair(served, repairs))
    jackknifed = slow.jackknife(ratio, served, repairs)
    _, error = slow.jackknife(
        lambda x, y: slow.spare(slow.every_pair(x, y))["mean_ratio"], served, repairs
    )
    for form in np.asarray, counted:
        found = lb.availability(form(lives), form(repairs), replace_at=replace_at)
        check_spare(found, expected, jackknifed)
        assert found.mean_ratio.standard_error == close(error)
    if replace_at is not None:
        cost = slow.jackknife(ratio, lives, repairs)[0] - jackknifed[0]
        assert found.replacement_cost.value == close(np.clip(cost, 0, 1))


@given(st.lists(st.tuples(AGES, AGES), min_size=2, max_size=12).map(np.array))
def test_paired_samples_give_the_means_over_their_rows(pairs):
    jackknifed = slow.jackknife(lambda rows: slow.spare(rows)["availability"], pairs)
    check_spare(lb.availability(*pairs.T, paired=True), slow.spare(pairs), jackknifed)
    rows, counts = np.unique(pairs, axis=0, return_counts=True)
    found = lb.availability(lb.Lifetimes(rows[:, 0], count=counts), rows[:, 1], paired=True)
    check_spare(found, slow.spare(pairs), jackknifed)


@given(st.lists(st.tuples(AGES, AGES), min_size=2, max_size=6).map(np.array), ages(2, 4))
def test_random_replacement_cuts_each_life_at_every_planned_age(pairs, plan):
    def of_pairs(rows):
        return slow.spare(slow.replaced_at_random(rows, plan))

    def of_samples(x, y):
        return of_pairs(slow.every_pair(x, y))

    for paired, quantities, parts in (True, of_pairs, [pairs]), (False, of_samples, pairs.T):
        jackknifed = slow.jackknife(lambda *x, of=quantities: of(*x)["availability"], *parts)
        for form in plan, counted(plan):
            found = lb.availability(*pairs.T, paired=paired, replace_at=form)
            check_spare(found, quantities(*parts), jackknifed)


@given(ages(2, 6), ages(2, 6), ages(1, 3))
def test_the_plain_ratios_stand_beside_the_corrected_ones(lives, repairs, plan):
    found = lb.availability(lives, repairs, model="mean-residual", replace_at=plan)
    served = np.minimum.outer(lives, plan).ravel()
    crude = slow.mean_residual_availability(served, repairs)
    assert found.mean_residual_ratio.value == close(crude)
    ratio = slow.spare(slow.every_pair(served, repairs))["availability"]
    assert found.plain_ratio.value == close(ratio)


@given(ages(4, 12), ages(4, 12))
def test_counts_give_the_limits_of_the_rows_they_stand_for(lives, repairs):
    rows, counts = (lb.availability(f(lives), f(repairs)) for f in (np.asarray, counted))
    for name in "availability", "mean_ratio", "repair_in_time":
        first, second = getattr(rows, name), getattr(counts, name)
        assert (first.low, first.high) == pytest.approx((second.low, second.high), abs=1e-6)


@given(samples(min_size=3, max_size=7, count=False, zeros=False), ages(7, 7), st.booleans())
def test_censored_lives_take_their_kaplan_meier_masses(sample, repairs, paired):
    time, failed, entry = units_of(sample)
    assume(never_empties(time, failed, entry))
    n = len(time)
    repairs = repairs[:n]

    def quantities(weights):
        masses = slow.kaplan_meier_masses(time, failed, entry, weights[:n])
        if paired and entry.any() and failed[time == time.max()].all():
            return slow.spare(np.c_[time, repairs], masses)
        if paired:
            # The masses say how much of the repairs' own law goes with a life short of the longest.
            rows = np.c_[np.r_[time, np.full(n, time.max())], np.r_[repairs, repairs]]
            return slow.spare(rows, np.r_[masses, weights[:n] / weights[:n].sum() - masses])
        return slow.spare(slow.every_pair(time, repairs), np.outer(masses, weights[n:]).ravel())

    # Beyond these, a chance is cut at 1.
    assume(min(quantities(np.ones(2 * n))[name] for name in ("repair_in_time", "mean_ratio")) > 0)
    found = lb.availability(lb.Lifetimes(**sample), repairs, paired=paired)
    for name, value in quantities(np.ones(2 * n)).items():
        if name != "availability":
            assert getattr(found, name).value == close(value)
    error = slow.infinitesimal_error(lambda w: quantities(w)["proportional_hazards_bound"], 2 * n)
    assert found.proportional_hazards_bound.standard_error == pytest.approx(
        error * np.sqrt(n / (n - 1)), abs=1e-6
    )


def test_the_mean_residual_model_is_the_papers_crude_estimator():
    rng = np.random.default_rng(0)
    lives, repairs = rng.exponential(size=40), rng.uniform(0.5, 1.5, 30)
    found = lb.availability(lives, repairs, model="mean-residual")
    crude = found.up_time.value / (found.up_time.value + found.down_time.value)
    assert crude == close(slow.mean_residual_availability(lives, repairs))
    # Its residuals are ratios, so the jackknife here is that of their linear part.
    value, error = slow.jackknife(slow.mean_residual_availability, lives, repairs)
    assert found.availability.value == pytest.approx(value, abs=error / 4)
    assert found.availability.standard_error == pytest.approx(error, rel=0.1)


def every_estimate(lives, repairs):
    bundle, spare = lb.bundle_strength(lives), lb.availability(lives, repairs)
    chain = lb.k_of_n_life(lives, 1, 2)
    times = [bundle.per_filament, bundle.exponential, chain.mean(), chain.exponential_mean()]
    times += [chain.quantile(0.3), spare.up_time, spare.time_to_first_failure, spare.down_time]
    return times, [spare.availability, spare.mean_ratio, spare.exponential]


@given(ages(3), ages(), st.sampled_from([2.0**-900, 2.0**-20, 2.0**900]))
def test_the_unit_of_time_changes_nothing_but_the_unit(lives, repairs, unit):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        before, after = every_estimate(lives, repairs), every_estimate(lives * unit, repairs * unit)
    for old, new, scale in zip(before, after, (unit, 1), strict=True):
        for first, second in zip(old, new, strict=True):
            for field in "value", "standard_error", "low", "high":
                assert getattr(second, field) / scale == pytest.approx(
                    getattr(first, field), rel=1e-6, nan_ok=True
                )
