"""Against R's survival 3.5-3."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifeband as lb

from .samples import NAMES, with_infinity, with_r_answers

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


@pytest.fixture(params=NAMES)
def case(request):
    return with_r_answers(request.param, request)


def test_kaplan_meier(case):
    data, r = case
    curve = lb.kaplan_meier(data)
    limits = curve.interval(r["time"], method="log-log")
    assert_allclose(limits.estimate, r["reliability"], rtol=1e-9)
    assert_allclose(curve.standard_error(r["time"]), r["standard_error"], rtol=1e-9)
    assert_allclose([limits.low, limits.high], [r["low"], r["high"]], rtol=1e-9)


def tied_as_in_r(data):
    """R ties ages closer than 1.5e-8 of the mean age. On Titan that joins 17 pairs a second apart,
    which lifeband keeps distinct; Nelson-Aalen, unlike Kaplan-Meier, then moves by 7e-7."""
    ages, row = np.unique(data.time, return_inverse=True)
    starts_run = np.diff(ages, prepend=-np.inf) > np.sqrt(np.finfo(float).eps) * ages.mean()
    time = ages[starts_run][np.cumsum(starts_run) - 1][row]
    return lb.Lifetimes(time, data.failed, entry=data.entry, count=data.count)


def test_nelson_aalen(case):
    data, r = case
    assert_allclose(lb.nelson_aalen(data)(r["time"]), r["cumulative_hazard"], rtol=1e-6)
    curve = lb.nelson_aalen(tied_as_in_r(data))
    assert_allclose(curve(r["time"]), r["cumulative_hazard"], rtol=1e-9)
    assert_allclose(curve.standard_error(r["time"]), r["cumulative_hazard_standard_error"], 1e-9)


def test_b_lives(case):
    data, r = case
    lives = [lb.kaplan_meier(data).quantile(p, method="log-log") for p in r["quantile"]["p"]]
    for part in ("value", "low", "high"):
        found = [getattr(life, part) for life in lives]
        assert_allclose(found, with_infinity(r["quantile"][part]), rtol=1e-9)


@pytest.mark.parametrize(
    "case", [name for name in NAMES if name != "channing_house"], indirect=True
)
def test_restricted_mean(case):
    data, r = case
    expected = r["restricted_mean"]
    mean = lb.kaplan_meier(data).mean(expected["limit"])
    assert mean.value == pytest.approx(expected["value"], rel=1e-9)
    assert mean.standard_error == pytest.approx(expected["standard_error"], rel=1e-9)
