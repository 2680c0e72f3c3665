"""Incidence from `survfit` of R's survival, and Gray's test from cmprsk."""

import json

import numpy as np
import pytest

import lifeband as lb

pl = pytest.importorskip("polars")


def cases(shared, entry):
    expected = json.loads((shared / "expected" / "r_field_data.json").read_text())[entry]
    assert expected
    for case in expected.values():
        yield case, pl.read_csv(shared / "data" / case["file"])


def test_incidence(shared):
    for case, rows in cases(shared, "incidence"):
        modes = lb.cumulative_incidence(lb.Lifetimes(rows[case["columns"][0]], mode=rows["mode"]))
        assert set(modes) == set(case["modes"])
        for mode, expected in case["modes"].items():
            assert modes[mode](case["time"]) == pytest.approx(expected["incidence"], rel=1e-9)
            errors = modes[mode].standard_error(case["time"])
            assert errors == pytest.approx(expected["standard_error"], rel=1e-9)


def test_gray(shared):
    for case, rows in cases(shared, "gray"):
        if "rows" in case:
            rows = rows.filter(pl.col("batch") == case["rows"].split("'")[1])
        group = rows[case["group"]] if case["group"] in rows.columns else np.arange(len(rows)) % 2
        data = lb.Lifetimes(rows[case["columns"][0]], mode=rows["mode"], covariates={"g": group})
        for index, mode in enumerate(case["modes"]):
            test = lb.gray_test(data.split("g"), mode, method="chi-squared")
            assert test.statistic == pytest.approx(case["statistic"][index], rel=1e-9)
            assert test.degrees_of_freedom == case["df"][index]
            assert test.pvalue == pytest.approx(case["p"][index], rel=1e-6, abs=1e-300)
