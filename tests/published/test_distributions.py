"""Fits of the seven distributions against `survreg` and direct maximisation in R."""

import csv
import json

import numpy as np
import pytest

import lifeband as lb

NAMES = "exponential", "weibull", "lognormal", "loglogistic", "normal", "sev", "gamma"
FILES = [
    "turbine_part_cracks",
    "turbine_wheels",
    "heat_exchanger_tubes",
    "device_n_warranty",
    "breast_cosmesis",
    "generator_fans",
    "bearing_cage",
    "shock_absorbers",
]


@pytest.fixture
def expected(shared):
    return json.loads((shared / "expected" / "r_field_data.json").read_text(encoding="utf-8"))


def columns(shared, entry, keep=lambda row: True):
    with next((shared / "data").rglob(entry["file"])).open(encoding="utf-8") as file:
        rows = list(filter(keep, csv.DictReader(file)))
    return [[row[name] for row in rows] for name in entry["columns"]]


def numbers(cells):
    return np.array([float(cell or "inf") for cell in cells])


def check(fit, wanted):
    assert fit.log_likelihood == pytest.approx(wanted["log_likelihood"], abs=1e-8, rel=1e-12)
    found = fit.parameters
    if fit.name == "gamma":
        for name in found:
            assert found[name].value == pytest.approx(wanted[name], rel=1e-6)
        errors = [each.standard_error / each.value for each in found.values()]
        variances = np.diag(wanted["covariance_log_shape_log_scale"])
        assert errors == pytest.approx(np.sqrt(variances), rel=1e-5)
        assert fit.quantile(0.1).value == pytest.approx(wanted["b10"], rel=1e-6)
        return
    if "mu" in found:
        location, error = found["mu"].value, found["mu"].standard_error
    else:
        scale = found["scale"]
        location, error = np.log(scale.value), scale.standard_error / scale.value
    assert location == pytest.approx(wanted["coefficients"][0], rel=1e-6)
    assert error**2 == pytest.approx(wanted["covariance"][0][0], rel=1e-5)
    if spread := found.get("sigma") or found.get("shape"):
        sigma = spread.value if "sigma" in found else 1 / spread.value
        assert sigma == pytest.approx(wanted["scale"], rel=1e-6)
        relative = spread.standard_error / spread.value
        assert relative**2 == pytest.approx(wanted["covariance"][1][1], rel=1e-5)
    if "b10" in wanted:
        b10 = fit.quantile(0.1, method="wald")
        assert [b10.value, b10.low, b10.high] == pytest.approx(wanted["b10"], rel=1e-5)


@pytest.mark.parametrize("file", FILES)
def test_every_distribution_on_every_kind_of_row(shared, expected, file):
    entry = expected["laws"][file]
    first, second, *count = map(numbers, columns(shared, entry))
    kind = lb.IntervalLifetimes if entry["columns"][0] == "lower" else lb.Lifetimes
    data = kind(first, second, count=count[0] if count else None)
    for name in NAMES:
        check(lb.fit_distribution(data, name), entry[name])


@pytest.mark.filterwarnings("ignore:.*left out:lifeband.DataWarning")
@pytest.mark.parametrize("model", ["ST4000DM000", "ST3000DM001"])
def test_drives_with_delayed_entry(shared, expected, model):
    entry = expected["laws_delayed_entry"][f"backblaze_{model}"]
    start, end, failed = map(numbers, columns(shared, entry, lambda row: row["model"] == model))
    data = lb.Lifetimes(end, failed, entry=start)
    for name in "weibull", "lognormal", "loglogistic":
        check(lb.fit_distribution(data, name), entry[name])


def test_a_weibull_for_each_failure_mode(shared, expected):
    for modes in expected["weibull_by_mode"].values():
        for mode, entry in modes.items():
            ages, labels = columns(shared, entry)
            data = lb.Lifetimes(numbers(ages), mode=labels).only(mode)
            check(lb.fit_distribution(data, "weibull"), entry)


def test_the_fans_against_survreg_in_any_clone():
    fit = lb.fit_distribution(lb.datasets.load("generator_fans"), "weibull")
    assert fit.log_likelihood == pytest.approx(-135.1527, abs=1e-4)
    assert fit.parameters["shape"].value == pytest.approx(1.058446, rel=1e-6)
