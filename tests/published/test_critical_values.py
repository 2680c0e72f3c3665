import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lifeband.inference._brownian import equal_precision_critical, hall_wellner_critical
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import beta_quantile, gamma_limits
from lifeband.rates._windowed import WINDOWS, gumbel_critical


@pytest.mark.parametrize("level", [0.2, 0.8, 0.95, 0.9999])
def test_hall_wellner_on_the_whole_range_is_kolmogorov_and_smirnov(level):
    two_sided = hall_wellner_critical(0, 1e15, Confidence.of(level))
    assert two_sided == pytest.approx(stats.kstwobign.ppf(level), abs=1e-6)
    one_sided = hall_wellner_critical(0, 1e15, Confidence.of(level, "lower"))
    assert one_sided == pytest.approx(math.sqrt(-math.log(1 - level) / 2), abs=1e-6)


@pytest.mark.parametrize(("end", "point"), [(0.1, 0.682), (0.25, 1.014), (0.5, 1.273)])
def test_hall_wellner_matches_their_table(end, point):
    found = hall_wellner_critical(1e-9, end / (1 - end), Confidence.of(0.95))
    assert found == pytest.approx(point, abs=1e-3)


def test_equal_precision_approaches_miller_and_siegmund_in_the_tail():
    c, duration = equal_precision_critical(1, 1e4, Confidence.of(0.9999)), math.log(1e4)
    assert stats.norm.pdf(c) * (4 / c + (c - 1 / c) * duration) == pytest.approx(1e-4, rel=0.02)


@pytest.mark.parametrize("side", ["two-sided", "upper"])
@pytest.mark.parametrize("level", [0.5, 0.9])
def test_critical_values_hold_on_simulated_brownian_motion(side, level):
    variance = np.geomspace(0.2, 3, 300)
    steps = np.sqrt(np.diff(variance, prepend=0))
    paths = np.cumsum(np.random.default_rng(4).normal(size=(20_000, 300)) * steps, axis=1)
    paths = np.abs(paths) if side == "two-sided" else paths
    # Siegmund's correction for the peaks that fall between the points of a grid.
    paths += 0.5826 * steps[np.r_[1, 1:300]]
    confidence = Confidence.of(level, side)
    for wall in (
        equal_precision_critical(0.2, 3, confidence) * np.sqrt(variance),
        hall_wellner_critical(0.2, 3, confidence) * (1 + variance),
    ):
        assert (paths <= wall).all(axis=1).mean() == pytest.approx(level, abs=0.012)


def test_gumbel_constant_is_the_corrected_one():
    # The constant as printed gives 4.46.
    found = gumbel_critical(WINDOWS["epanechnikov"], 1000, Confidence.of(0.95))
    assert found == pytest.approx(4.33, abs=0.005)


@pytest.mark.parametrize("tail", [0.3, 0.025, 1e-5])
def test_the_expansion_for_large_beta_shapes_agrees_with_scipy(tail):
    a, b = np.array([2001, 2001, 3e6, 5e4]), np.array([2001, 1e6, 2500, 7e4])
    law = stats.beta(a, b)
    assert_allclose((beta_quantile(a, b, tail) - law.ppf(tail)) / law.std(), 0, atol=1e-4)
    assert_allclose(
        (beta_quantile(a, b, tail, upper=True) - law.isf(tail)) / law.std(), 0, atol=1e-4
    )


@pytest.mark.parametrize("tail", [0.3, 0.025, 1e-9])
def test_many_gamma_points_are_scipys(tail):
    # Beyond a million, SciPy's own far lower tail is off by a tenth of a standard deviation.
    shapes = np.geomspace(0.1, 1e6, 3000)
    found = gamma_limits(shapes, shapes, tail)
    assert_allclose(found, [stats.gamma.ppf(tail, shapes), stats.gamma.isf(tail, shapes)], 1e-8)
