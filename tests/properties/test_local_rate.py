"""The default rate against the slow reference, and what must not change it."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lifeband as lb
from lifeband.inference._confidence import Confidence
from lifeband.inference._tube import tube_critical
from tests.reference import local_rate as reference

from .strategies import one_row_a_unit, samples

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
WINDOWS = st.sampled_from(list(reference.WINDOWS))


@st.composite
def fleets(draw):
    """Samples large enough for the window to adapt: a mixture, at times rounded."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size = draw(st.integers(50, 1500))
    early = rng.random(size) < draw(st.sampled_from([0, 0.3]))
    life = np.where(
        early, 0.5 + 0.05 * rng.random(size), rng.weibull(draw(st.floats(0.5, 4)), size)
    )
    time = np.minimum(life, 3 * rng.random(size))
    failed = time == life
    if draw(st.booleans()):
        time = np.ceil(20 * time)
    return {"time": time, "failed": failed, "entry": None, "count": None}


def fitted(sample, **options):
    assume(sample["time"].max() > 0)
    return lb.failure_rate(lb.Lifetimes(**sample), **options)


def assert_same_band(band, other, *, unit=1.0):
    assert_allclose(other.time, band.time * unit, rtol=1e-9)
    for name in ("estimate", "low", "high"):
        expected = getattr(band, name)
        slack = 1e-7 * np.nanmax(band.estimate, initial=0)
        assert_allclose(getattr(other, name) * unit, expected, rtol=1e-5, atol=slack)


@given(samples())
def test_cells_hold_the_failures_and_exposure_of_the_rows(sample):
    fit, rows = fitted(sample)._fit, one_row_a_unit(sample)
    edges = zip(fit["cell_left"], fit["cell_right"], strict=True)
    failures, exposure = np.transpose([reference.tally(**rows, left=a, right=b) for a, b in edges])
    z = np.minimum(fit["step"] * failures / exposure / 2, 1)
    assert_allclose(fit["cell_failures"], failures)
    assert_allclose(fit["cell_exposure"], exposure / (1 + z**2 / 3 + z**4 / 5), rtol=1e-8)
    assert failures.sum() == np.sum(rows["failed"] & (rows["time"] > 0))


@settings(max_examples=25)
@given(samples(min_size=5) | fleets(), WINDOWS)
def test_fits_errors_and_path_length_match_the_reference(sample, window):
    fit = fitted(sample, window=window)._fit
    failures, exposure = fit["cell_failures"], fit["cell_exposure"]
    ages = (fit["cell_left"] + fit["cell_right"]) / 2
    positions = np.log(1 + (ages - fit["origin"]) / fit["offset"])
    nodes = np.flatnonzero(fit["error"] > 0)
    nodes = nodes[len(nodes) // 3 :][:12]
    assume(len(nodes) > 1)
    levels, loads = [], np.zeros((len(nodes), len(ages)))
    for row, node in zip(loads, nodes, strict=True):
        u = (positions - fit["position"][node]) / fit["half_width"][node]
        inside = abs(u) <= 1
        weights = reference.weight(window, u[inside])
        level, row[inside] = reference.fit(u[inside], weights, failures[inside], exposure[inside])
        levels.append(level)
    assert_allclose(fit["log_rate"][nodes], levels, atol=1e-5)
    assert_allclose(fit["error"][nodes], np.linalg.norm(loads, axis=1), rtol=2e-3)
    assert np.ptp(fit["length"][nodes]) == pytest.approx(reference.path_length(loads), abs=5e-3)


@pytest.mark.parametrize("window", ["triangular", "epanechnikov", "biweight"])
def test_cells_and_interpolation_cost_little_accuracy(window):
    rng = np.random.default_rng(1)
    life, removal = rng.weibull(2, 3000), rng.exponential(3, 3000)
    time, failed = np.minimum(life, removal), life <= removal
    rate = lb.failure_rate(lb.Lifetimes(time, failed), window=window, bandwidth=0.3)
    for age in (0.21, 0.5, 0.93, 1.6):
        level, error = reference.fit_without_cells(time, failed, age, 0.3, window, rate._position)
        assert np.log(rate(age)) == pytest.approx(level, abs=0.1 * error)
        limits = rate.interval(age)
        assert np.log(limits.high / limits.low) == pytest.approx(2 * 1.96 * error, rel=0.05)


@given(st.floats(0, 1000), st.floats(0.6, 0.9999), st.sampled_from(["two-sided", "upper"]))
def test_tube_formula_matches_the_reference(length, level, side):
    confidence = Confidence.of(level, side)
    expected = reference.tube_critical(length, level, confidence.sides)
    assert tube_critical(length, confidence) == pytest.approx(expected)


def test_tube_formula_is_close_and_safe_on_a_circle():
    # The largest of a cos t + b sin t passes c with the chance exp(-c² / 2). A circle has no ends,
    # so the formula counts the pointwise tail on top of that.
    critical = tube_critical(2 * np.pi, Confidence.of(0.95, "upper"))
    assert 0.04 < np.exp(-(critical**2) / 2) < 0.05


@given(samples() | fleets(), WINDOWS, st.none() | st.floats(0.05, 50))
def test_limits_are_ordered_wherever_units_are_at_risk(sample, window, bandwidth):
    rate = fitted(sample, window=window, bandwidth=bandwidth)
    ages = np.unique(sample["time"])
    band, interval = rate.band(ages), rate.interval(ages)
    assert np.isfinite(band.estimate).all()
    ordered = [0 * ages, band.low, interval.low, band.estimate, interval.high, band.high]
    assert (np.array(ordered[:-1]) <= np.array(ordered[1:]) * (1 + 1e-12)).all()
    assert (band.high > 0).all()


@given(samples() | fleets(), st.sampled_from([1e-6, 1 / 24, 1e6]))
def test_the_unit_of_time_changes_only_the_unit(sample, unit):
    entry = None if sample["entry"] is None else sample["entry"] * unit
    scaled = {**sample, "time": sample["time"] * unit, "entry": entry}
    assert_same_band(fitted(sample).band(), fitted(scaled).band(), unit=unit)


@given(samples(), st.randoms(use_true_random=False))
def test_counts_equal_repeated_rows_in_any_order(sample, random):
    rows = one_row_a_unit(sample)
    order = random.sample(range(len(rows["time"])), len(rows["time"]))
    shuffled = {name: None if column is None else column[order] for name, column in rows.items()}
    assert_same_band(fitted(sample).band(), fitted(shuffled).band())
