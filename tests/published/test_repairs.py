"""Repair logs against R's survival 3.5-3 and the power law's formulas worked in R."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose

import lifeband as lb

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
FLEETS = ["valve_seats", "engine_cylinders", "braking_grids_1", "braking_grids_2"]
ALONE = ["grampus_engine", "halfbeak_engine", "growth_test"]


def case(request, entry, name):
    if name == "valve_seats":
        r = json.loads(Path(__file__).with_name("r_valve_seats.json").read_text())
        return lb.datasets.load("valve_seat_repairs"), r[entry]
    shared = request.getfixturevalue("shared")
    r = json.loads((shared / "expected" / "r_field_data.json").read_text())[entry][name]
    frame = pandas.read_csv(shared / "data" / r["file"])
    roles = ["system", "time", "failed"][name in ALONE :]
    frame = frame.query(r["rows"]) if "rows" in r else frame
    return lb.RepairLog.from_frame(frame, **dict(zip(roles, r["columns"], strict=False))), r


@pytest.mark.parametrize("name", FLEETS)
def test_mean_cumulative_function(request, name):
    log, r = case(request, "mcf", name)
    curve, mean = lb.mean_cumulative_function(log), np.array(r["mcf"])
    assert (log.n_systems, log.n_repairs) == (r["units"], r["repairs"])
    assert_allclose(curve(r["time"]), mean, rtol=1e-12)
    assert_allclose(curve.standard_error(r["time"]), r["standard_error"], rtol=1e-10)
    margin = mean * np.log(curve.interval(r["time"], method="poisson").high / mean)
    assert_allclose(margin / 1.959963984540054, r["standard_error_poisson"], rtol=1e-10)


@pytest.mark.parametrize("name", [*FLEETS, *ALONE, "lhd_failures"])
def test_power_law_and_classical_trend_tests(request, name):
    log, r = case(request, "power_law", name)
    fit = lb.power_law(log, method="poisson")
    assert_allclose([fit.shape.value, fit.coefficient], [r["beta"], r["lambda"]], rtol=1e-8)
    assert fit.scale.value == pytest.approx(r["lambda"] ** (-1 / r["beta"]), rel=1e-8)
    assert fit.log_likelihood == pytest.approx(r["log_likelihood"], abs=1e-8)
    covariance = np.array(r["covariance_log_lambda_beta"])
    assert fit.shape.standard_error**2 == pytest.approx(covariance[1, 1], rel=1e-6)
    for age in 1.0, 500.0:
        slopes, mtbf = np.array([1, 1 / r["beta"] + np.log(age)]), fit.mtbf(age)
        assert (mtbf.standard_error / mtbf.value) ** 2 == pytest.approx(
            slopes @ covariance @ slopes
        )
    laplace, book = (lb.trend_test(log, method=each) for each in ("laplace", "mil-hdbk-189"))
    assert_allclose([laplace.statistic, laplace.pvalue], [*r["laplace"].values()], rtol=1e-6)
    found = book.statistic, book.degrees_of_freedom, book.pvalue
    assert_allclose(found, [*r["mil_hdbk_189"].values()], rtol=1e-6)
    if name in ALONE:
        assert_allclose([fit.shape.low, fit.shape.high], r["beta_exact_95"], rtol=1e-8)
        assert fit.mtbf().value == pytest.approx(r["mtbf_at_end"], rel=1e-8)
        score = lb.trend_test(log, method="lewis-robinson").statistic
        assert score == pytest.approx(r["lewis_robinson_z"], rel=1e-8)


@pytest.mark.parametrize("method", ["robust", "laplace", "mil-hdbk-189", "lewis-robinson"])
def test_halfbeak_shows_a_trend_and_grampus_none(request, method):
    grampus, halfbeak = (
        lb.trend_test(case(request, "power_law", name)[0], method=method) for name in ALONE[:2]
    )
    assert grampus.pvalue > 0.3
    assert (halfbeak.pvalue < 1e-4, halfbeak.direction) == (True, "increasing")
