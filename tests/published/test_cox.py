"""Cox models against coxph and cox.zph of R 4.2.2, survival 3.5.3."""

import json
import re

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import lifeband as lb

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")

PLACES = dict.fromkeys(["cage", "slot", "node"], "categorical")
# The terms and strata of each entry.
MODELS = {
    "motor_insulation": ("celsius", None),
    "glass_capacitors": (["celsius", "volts"], None),
    "glass_capacitors_strata": ("volts", "celsius"),
    "titan_batch_cage": ({"batch": None, "cage": "categorical"}, None),
    "titan_old_location": (PLACES, None),
    "titan_strata": ({"cage": "categorical", "node": "categorical"}, "batch"),
    "channing_delayed_entry": ("sex", None),
    "backblaze_delayed_entry": ("model", None),
    "backblaze_strata_delayed_entry": ("log_entry", "model"),
}


def agree(fit, expected):
    # R sorts levels letter by letter, and lifeband puts ST4000 before ST31500.
    names = sorted(fit.coefficients) if "model" in fit.terms else list(fit.coefficients)
    found = [fit.coefficients[name] for name in names]
    assert_allclose([each.value for each in found], expected["coefficients"], rtol=1e-6)
    assert_allclose([each.standard_error for each in found], expected["standard_error"], rtol=1e-5)
    logs = expected["log_likelihood"], expected["log_likelihood_null"]
    assert_allclose([fit.log_likelihood, fit.null_log_likelihood], logs, rtol=0, atol=1e-8)
    for transform in {"km", "identity"} & {key.removeprefix("zph_") for key in expected}:
        test, theirs = (
            fit.proportional_hazards_test(transform=transform),
            expected[f"zph_{transform}"],
        )
        tests = [*map(test.coefficients.get, names), test]
        assert_allclose([each.statistic for each in tests], theirs["chi_square"], 1e-5, 1e-6)
        assert_allclose([each.pvalue for each in tests], theirs["p"], rtol=1e-3)


def data_of(shared, entry):
    frame = pl.read_csv(next((shared / "data").rglob(entry["file"])))
    rows = entry.get("rows", "")
    if rows.startswith("batch"):
        frame = frame.filter(batch="old")
    if rows.startswith("model"):
        frame = frame.filter(pl.col("model").is_in(re.findall("'(.*?)'", rows)))
        frame = frame.with_columns(log_entry=pl.col("entry_hours").log1p())
    *ages, status = entry["columns"][: entry["columns"].index("status") + 1]
    start = frame[ages[0]] if len(ages) == 2 else None
    return lb.Lifetimes(
        frame[ages[-1]], frame[status], entry=start, covariates=frame, invalid="drop"
    )


@pytest.mark.parametrize("name", MODELS)
def test_field_data(name, shared):
    entry = json.loads((shared / "expected/r_field_data.json").read_text())["cox"][name]
    data, (terms, strata) = data_of(shared, entry), MODELS[name]
    assert (data.n_units, data.n_failures) == (entry["units"], entry["failures"])
    for ties in "efron", "breslow":
        agree(lb.cox(data, terms, strata=strata, ties=ties), entry[ties])


@pytest.mark.parametrize(
    ("name", "strata", "ties", "numbers"),
    [
        ("motor_insulation", None, "efron", [0.091850028, 0.027356208, -42.158254, 6.2345999]),
        ("motor_insulation", None, "breslow", [0.090513538, 0.027449205, -42.966629, 6.3032561]),
        ("glass_capacitors", None, "efron", [0.013314463, 0.0040343794, -104.96784, 0.84413609]),
        ("glass_capacitors", None, "breslow", [0.013256066, 0.004042067, -105.38896, 0.84155409]),
        (
            "glass_capacitors",
            "celsius",
            "efron",
            [0.013520796, 0.0042730071, -86.22087, 0.12104973],
        ),
        (
            "glass_capacitors",
            "celsius",
            "breslow",
            [0.013379228, 0.0042792836, -86.887301, 0.14320164],
        ),
    ],
)
def test_bundled_data(name, strata, ties, numbers):
    """`numbers` are the last coefficient, its error, the log likelihood and the global test."""
    data = lb.datasets.load(name)
    fit = lb.cox(
        data, [each for each in data.covariates if each != strata], strata=strata, ties=ties
    )
    last, test = [*fit.coefficients.values()][-1], fit.proportional_hazards_test()
    found = np.array([last.value, last.standard_error, fit.log_likelihood, test.statistic])
    assert_allclose(found, numbers, rtol=2e-6)
