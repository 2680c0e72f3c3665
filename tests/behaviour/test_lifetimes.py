"""Input that Lifetimes must take, and input that it must refuse."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import lifeband as lb

TIME, FAILED = [3, 1, 4, 1, 5], [1, 0, 1, 1, 0]


def read_only(values):
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


FORMS = {
    "tuple": tuple,
    "float32": lambda values: np.array(values, dtype=np.float32),
    "uint8": lambda values: np.array(values, dtype=np.uint8),
    "object": lambda values: np.array(values, dtype=object),
    "read-only": read_only,
    "strided": lambda values: np.repeat(np.array(values, dtype=float), 2)[::2],
    "big-endian": lambda values: np.array(values, dtype=">f8"),
    "nothing masked": lambda values: np.ma.array(values),
    "shuffled index": lambda values: pd.Series(values, index=[4, 2, 0, 3, 1]),
    "nullable": lambda values: pd.Series(values, dtype="Int64"),
    "categorical": lambda values: pd.Series(values, dtype="category"),
    "polars": pl.Series,
    "arrow": pa.array,
    "arrow dictionary": lambda values: pa.chunked_array([pa.array(values).dictionary_encode()]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_column_gives_the_same_data(form):
    time, failed = form(TIME), form(FAILED)
    assert lb.Lifetimes(time, failed).to_dict() == lb.Lifetimes(TIME, FAILED).to_dict()
    assert np.asarray(time).tolist() == TIME
    assert np.asarray(failed).tolist() == FAILED


def test_the_data_do_not_follow_later_changes_to_the_input():
    time, failed = np.array([1.0, 2.0]), np.array([True, False])
    data = lb.Lifetimes(time, failed)
    time[:], failed[:] = 9, True
    assert (data.time.tolist(), data.n_failures) == ([1, 2], 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [-1, 2, 3]}, r"time is negative in row 1 \(index 0\)"),
        ({"time": [1, np.nan]}, r"time is missing .* row 2"),
        ({"time": [1, np.inf]}, "time is infinite"),
        ({"time": [1, None]}, "time is missing"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, "time is missing"),
        ({"time": pd.Series([1, None], dtype="Float64")}, "time is missing"),
        ({"time": pl.Series([1, None])}, "time is missing"),
        ({"time": pl.Series([1, None], dtype=pl.Int128)}, "time is missing"),
        ({"time": pa.chunked_array([pa.array([1, None]).dictionary_encode()])}, "time is missing"),
        (
            {"time": [1, 2], "failed": pa.chunked_array([pa.array([1, None]).dictionary_encode()])},
            "failed is missing",
        ),
        ({"time": [-1] * 5}, "and 2 more"),
        ({"time": []}, "no rows"),
        ({"time": 3}, "not a single value"),
        ({"time": [[1, 2], [3, 4]]}, r"not of shape \(2, 2\)"),
        ({"time": [[1, 2], [3]]}, "flat sequence"),
        ({"time": ["1", "2"]}, "not a number"),
        ({"time": [1j]}, "not a number"),
        ({"time": [10**400]}, "not a number"),
        ({"time": np.array([1], dtype="timedelta64[h]")}, "dates or durations"),
        ({"time": [1, 2], "failed": [1]}, "failed has length 1 but time has length 2"),
        ({"time": [1, 2], "failed": [1, 2]}, r"holds 1 and 2.*failure_values=\[2\]"),
        ({"time": [1, 2], "failed": ["F", "S"]}, "holds 'F' and 'S'.*failure_values"),
        ({"time": [1, 2], "failed": [1, np.nan]}, "failed is missing"),
        ({"time": [1, 2], "failed": pd.Series([True, None], dtype="boolean")}, "failed is missing"),
        ({"time": [1, 2], "failed": np.ma.array([True, True], mask=[0, 1])}, "failed is missing"),
        ({"time": [1, 2], "failure_values": [1]}, "pass failed="),
        ({"time": [1, 2], "entry": [0, 3]}, "time is below entry.* row 2"),
        ({"time": [1, 2], "entry": [0, -1]}, "entry is negative"),
        ({"time": [1, 2], "count": [1, -1]}, "count is negative"),
        ({"time": [1, 2], "count": [1, 1e300]}, "count is not between"),
        ({"time": [1, 2], "count": [0, 0]}, "no rows are left"),
        ({"time": [1], "invalid": "ignore"}, "'raise', 'drop'"),
        ({"time": [1], "unit": 3}, "unit must be text"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(lb.DataError, match=message):
        lb.Lifetimes(**arguments)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [1.0, -2.0]}, "time is negative in row 2"),
        ({"time": [1.0, np.nan]}, "time is missing"),
        ({"time": np.empty(0)}, "no rows"),
        ({"time": [[1.0, 2.0]]}, "not of shape"),
        ({"time": [1.0, 2.0], "failed": [True]}, "failed has length 1"),
        ({"time": [1.0, 2.0], "entry": [0.0]}, "entry has length 1"),
        ({"time": [1.0, 2.0], "entry": [0.0, 3.0]}, "time is below entry"),
    ],
)
def test_arrays_that_need_no_conversion_are_checked_all_the_same(columns, message):
    with pytest.raises(lb.DataError, match=message):
        lb.Lifetimes(**{name: np.array(values) for name, values in columns.items()})


@pytest.mark.parametrize("rows", [3, 3000])
def test_the_arrays_of_a_fit_cannot_be_written_to(rows):
    time = np.arange(1.0, rows + 1)
    fit = lb.kaplan_meier(lb.Lifetimes(time, time > 1, entry=time * 0))
    of_fit = [fit._reliability, fit._variance]
    for held in of_fit, vars(fit.data).values(), vars(fit.data._risk).values():
        arrays = [item for item in held if isinstance(item, np.ndarray)]
        assert {array.flags.writeable for array in arrays} == {False}


def test_failure_values_name_the_failures():
    assert lb.Lifetimes([1, 2, 3], [1, 2, 2], failure_values=[2]).n_failures == 2
    assert lb.Lifetimes([1, 2, 3], ["wear", "ok", "surge"], failure_values="wear").n_failures == 1
    with pytest.warns(lb.DataWarning, match="no row counts as a failure"):
        lb.Lifetimes([1, 2], [1, 2], failure_values=["2"])


def test_a_row_that_ends_before_it_enters_is_named_or_dropped():
    frame = pd.read_csv(lb.datasets._path("channing_house"))
    columns = {"time": frame.exit_months, "failed": frame.status, "entry": frame.entry_months}
    with pytest.raises(lb.DataError, match=r'row 434 .*invalid="drop"'):
        lb.Lifetimes(**columns)
    with pytest.warns(lb.DataWarning) as caught:
        data = lb.Lifetimes(**columns, invalid="drop")
    assert data.n_units == 457
    assert [str(warning.message)[:15] for warning in caught] == [
        "left out 1 row ",
        "left out 4 rows",
    ]
    assert {warning.filename for warning in caught} == {__file__}


def refusal(**arguments):
    with pytest.raises(lb.DataError) as caught:
        lb.Lifetimes(**arguments)
    return str(caught.value)


def test_each_reading_of_an_unclear_status_is_offered_and_works():
    columns = {"time": [1, 2, 3], "failed": [1, 2, 2]}
    offered = re.findall(r"failure_values=\[(\d)\] if \1 means one", refusal(**columns))
    failures = [lb.Lifetimes(**columns, failure_values=[int(code)]).n_failures for code in offered]
    assert failures == [1, 2]
    assert "failure_values=[" not in refusal(time=[1, 2, 3], failed=[0, 1, 2])


def test_the_remedy_for_negative_ages_keeps_the_suspensions():
    time = np.array([5, -7, 9, -9, 2])
    message = refusal(time=time)
    assert "drop" not in message
    data = eval(re.search(r"Lifetimes\(.*\)", message)[0], vars(lb).copy(), {"time": time})
    assert (data.time.tolist(), data.n_failures) == ([5, 7, 9, 9, 2], 3)


@pytest.mark.parametrize(
    ("columns", "remedy", "mended"),
    [
        ({"time": [5, -7, -9], "failed": [1, 0, 0]}, "signs off", {"time": [5, 7, 9]}),
        ({"time": [5, None, None], "failed": [1, 0, 0]}, "all right-cens", {"time": [5, 7, 9]}),
        ({"time": [None, 7, 9], "failed": [1, 0, 0]}, "all failures", {"time": [5, 7, 9]}),
        ({"time": [5, np.inf, np.inf]}, "status of 0", {"time": [5, 7, 9], "failed": [1, 0, 0]}),
        ({"time": [5, None, None]}, "status of 0", {"time": [5, 7, 9], "failed": [1, 0, 0]}),
        ({"time": [5, 7, 9], "failed": [1, None, None]}, "fill each", {"failed": [1, 0, 0]}),
        (
            {"time": [5, 7, 9], "failed": ["wear", "seal", None], "failure_values": ["wear"]},
            "fill each",
            {"failed": ["wear", "seal", "running"]},
        ),
        (
            {"time": [5, 7, 9], "failed": [1, 0, 0], "entry": [None, 2, 3]},
            "fill it with 0",
            {"entry": [0, 2, 3]},
        ),
        (
            {"time": [5, 9], "failed": [1, 0], "count": [None, 2]},
            "fill it with 1",
            {"count": [1, 2]},
        ),
        (
            {"time": [5, 1, 2], "failed": [1, 0, 0], "entry": [0, 6, 7]},
            "add entry to it",
            {"time": [5, 7, 9]},
        ),
        (
            {"time": [5, 7, 9], "failed": [1, 0, 0], "mode": [None] * 3},
            "such as 'unknown'",
            {"mode": ["unknown", None, None]},
        ),
        (
            {"time": [5, 7, 9], "failed": [1, 0, 0], "entry": [0, -2, -3]},
            "most of the rows",
            {"entry": [0, 2, 3]},
        ),
    ],
)
def test_rows_that_follow_a_pattern_are_to_be_mended_and_not_dropped(columns, remedy, mended):
    message = refusal(**columns)
    assert remedy in message
    assert "drop" not in message
    data = lb.Lifetimes(**columns | mended)
    assert (data.n_units, data.n_failures, data.time.max()) == (3, 1, 9)


def test_dropping_rows_that_follow_a_pattern_is_said_to_bias():
    with pytest.warns(lb.DataWarning, match="left out 2 rows .* bias the result"):
        lb.Lifetimes([5, -7, -9], invalid="drop")


@pytest.mark.parametrize("argument", ["failed", "entry", "count", "mode", "covariates"])
def test_series_whose_labels_are_in_another_order(argument):
    time, other = pd.Series([5, 7, 9]), pd.Series([1, 1, 1], index=[2, 0, 1])
    other = other.to_frame() if argument == "covariates" else other
    with pytest.warns(lb.DataWarning, match="index labels of time in another order"):
        lb.Lifetimes(time, **{argument: other})
    assert lb.Lifetimes(time, **{argument: other.reindex(time.index)}).n_units == 3
    assert lb.Lifetimes(time, **{argument: other.set_axis([7, 8, 9])}).n_units == 3


def test_a_count_of_zero_is_ignored():
    data = lb.Lifetimes([1, 2, 3], count=[2, 0, 1])
    assert data.to_dict() == lb.Lifetimes([1, 1, 3]).to_dict()


def test_censored_data_from_scipy():
    data = stats.CensoredData(uncensored=[1, 3], right=[2])
    assert lb.kaplan_meier(data)(2.5) == pytest.approx(2 / 3)
    with pytest.raises(lb.DataError, match="left- or interval-censored"):
        lb.kaplan_meier(stats.CensoredData(uncensored=[1], left=[2]))


def test_concat_adds_the_risk_tables():
    parts = lb.Lifetimes([2, 3], entry=[1, 0], unit="h"), lb.Lifetimes([3], [0], count=[5])
    whole = lb.Lifetimes.concat(parts)
    assert whole.at_risk([0.5, 1.5, 3, 4]).tolist() == [6, 7, 6, 0]
    assert (whole.n_units, whole.n_failures, whole.unit) == (7, 2, "h")
    with pytest.raises(lb.DataError, match="different units"):
        lb.Lifetimes.concat([parts[0], lb.Lifetimes([1], unit="days")])


def test_an_unknown_data_set_lists_the_known_ones():
    with pytest.raises(lb.DataError, match="air_conditioners"):
        lb.datasets.load("../secrets")
