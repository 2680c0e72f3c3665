"""Modes, covariates and dates stay with their rows."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lifeband as lb

DAY_0 = np.datetime64("2024-01-01")


def tagged(time=(5, 7, 9, 11, 13, 15), **options):
    """Every column is a function of the age, so a row that has lost its own shows."""
    time = np.array(time)
    return lb.Lifetimes(
        time,
        mode=np.where(time % 3 == 0, "", time.astype(str)),
        covariates={"twice": 2 * time, "site": np.where(time < 10, "east", "west")},
        last_seen=DAY_0 + time,
        **options,
    )


def assert_tagged(data):
    expected = tagged(data.time.astype(int))
    assert data.mode.tolist() == expected.mode.tolist()
    assert data.last_seen.tolist() == expected.last_seen.tolist()
    for name, column in expected.covariates.items():
        assert data.covariates[name].tolist() == column.tolist()


def test_dropped_conditioned_joined_and_split_rows_keep_their_columns():
    with pytest.warns(lb.DataWarning):
        dropped = tagged([5, -1, 7, 9], entry=[0, 0, 7, 0], invalid="drop")
    parts = [
        dropped,
        tagged(count=[1, 0, 2, 0, 1, 1]),
        lb.kaplan_meier(tagged(), start=8).data,
        lb.Lifetimes.concat([tagged([9, 5]), tagged([13], count=[2])]),
        tagged().split("site")["west"],
        pickle.loads(pickle.dumps(tagged())),
    ]
    assert [len(part.time) for part in parts] == [2, 4, 4, 3, 3, 6]
    for part in parts:
        assert_tagged(part)


@pytest.mark.parametrize("count", [None, [1, 2, 3, 1, 2, 3]])
def test_resampled_rows_keep_their_columns_and_know_every_mode(count):
    def statistic(part):
        assert_tagged(part)
        return part.only("5").n_failures + part.time.mean()

    assert lb.bootstrap(tagged(count=count), statistic, n_resamples=200, rng=1).high > 11


def test_the_columns_are_read_only_copies():
    volts, mode = np.array([1.0, 2.0]), np.array(["a", "b"], object)
    data = lb.Lifetimes([1, 2], mode=mode, covariates={"volts": volts}, last_seen="2024-01-01")
    volts[:], mode[:] = 0, "c"
    for each in data, pickle.loads(pickle.dumps(data)), data.without("a"):
        assert (each.covariates["volts"].tolist(), each.mode[1]) == ([1, 2], "b")
        for column in each.mode, each.last_seen, each.covariates["volts"]:
            assert not column.flags.writeable
        with pytest.raises(TypeError):
            each.covariates["volts"] = volts
    assert data.to_dict() == lb.Lifetimes([1, 2]).to_dict()


@pytest.mark.parametrize(
    "mode",
    [
        [2, None, 7],
        [2.0, np.nan, 7.0],
        [" 2", np.nan, "7"],
        np.array(["2", "", "7"]),
        np.ma.array([2, 1, 7], mask=[0, 1, 0]),
        pd.Series([2, None, 7], dtype="Int64"),
        pd.Series([2, None, 7], dtype="category"),
        pl.Series(["2", None, "7"], dtype=pl.Categorical),
        pa.chunked_array([pa.array(["2", None, "7"]).dictionary_encode()]),
    ],
)
def test_units_with_a_mode_failed(mode):
    data = lb.Lifetimes([1, 2, 3], mode=mode)
    assert (data.mode.tolist(), data.failed.tolist()) == (["2", "", "7"], [True, False, True])
    assert data.only(2).failed.tolist() == data.without("7").failed.tolist() == [1, 0, 0]
    assert data.only(2).mode.tolist() == ["2", "", ""]
    assert (data.only([2, 7]).n_failures, data.without([2, 7]).n_failures) == (2, 0)


@pytest.mark.parametrize("mark", [0, "Suspended", "censored", "still running", "-"])
def test_a_mode_that_may_mark_a_survivor_needs_a_status(mark):
    with pytest.raises(lb.DataError, match="failed="):
        lb.Lifetimes([1, 2], mode=["wear", mark])
    assert lb.Lifetimes([1, 2], [1, 0], mode=["wear", mark]).mode.tolist() == ["wear", ""]
    assert lb.Lifetimes([1, 2], [1, 1], mode=["wear", mark]).only(mark).n_failures == 1


def test_a_failure_mode_on_a_survivor_is_doubted():
    with pytest.warns(lb.DataWarning, match="did not fail, in row 2"):
        assert lb.Lifetimes([1, 2], [1, 0], mode=["wear", "wear"]).n_failures == 1


def test_a_group_may_lack_a_mode():
    assert tagged().split("site")["west"].only("5").n_failures == 0


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        ([10, 9, 10], [9, 10]),
        ([True, False, True], [False, True]),
        (["lot 10", "lot 9", "lot 10"], ["lot 9", "lot 10"]),
        (pd.Series([10, 9, 10], dtype="category"), ["9", "10"]),
        ([np.nan, 1.5, None], [1.5, None]),
        ([np.nan, "a", ""], ["a", None]),
        (pd.Series([None, 4, None], dtype="Int64"), [4, None]),
        (pl.Series([None, "a", None], dtype=pl.Categorical), ["a", None]),
        ([None, dt.date(2024, 1, 2), None], [dt.datetime(2024, 1, 2), None]),
    ],
)
def test_split_puts_every_row_in_one_group(values, keys):
    groups = lb.Lifetimes([1, 2, 3], covariates={"x": values}).split("x")
    assert list(groups) == keys
    assert [group.time.tolist() for group in groups.values()] == [[2], [1, 3]]


@pytest.mark.parametrize(
    "frame", [pd.DataFrame, pl.DataFrame, pa.table, pa.RecordBatch.from_pydict]
)
def test_a_frame_of_covariates(frame):
    columns = {"volts": [1.5, 2.5], "site": ["a", None]}
    data = lb.Lifetimes([1, 2], covariates=frame(columns))
    assert {name: own.tolist() for name, own in data.covariates.items()} == columns


def test_concat_leaves_gaps_where_a_part_lacks_a_column():
    whole = lb.Lifetimes.concat([tagged([5]), lb.Lifetimes([4], [0])])
    assert whole.mode.tolist() == ["5", ""]
    assert list(whole.split("site")) == ["east", None]
    assert list(whole.split("twice")) == [10, None]
    assert np.isnat(whole.last_seen).tolist() == [False, True]


def test_last_seen_is_in_utc_and_may_be_missing():
    dates = ["2024-01-01T09:00+09:00", None, "9999-12-31T00:00Z"]
    data = lb.Lifetimes([1, 2, 3], last_seen=dates)
    assert data.last_seen.tolist() == [dt.datetime(2024, 1, 1), None, None]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tagged().only("55"), "mode '55' .did you mean '5'.*'5', '7', '11' and '13'"),
        (lambda: tagged().without(None), "no unit failed by mode"),
        (lambda: tagged().split("Site"), "did you mean 'site'"),
        (lambda: tagged().split(["site"]), "one covariate"),
        (lambda: lb.Lifetimes([1]).only("wear"), "pass mode="),
        (lambda: lb.Lifetimes([1]).split("site"), "pass covariates="),
        (lambda: lb.Lifetimes([1, 2], mode=["a"]), "mode has length 1"),
        (lambda: lb.Lifetimes([1, 2], mode="wear"), "not a single value"),
        (lambda: lb.Lifetimes([1, 2], mode=[["a"], ["a", "b"]]), "one label a row"),
        (lambda: lb.Lifetimes([1, 2], covariates={"x": [1]}), "covariate 'x' has length 1"),
        (lambda: lb.Lifetimes([1, 2], covariates=[1, 2]), "dict of columns"),
        (lambda: lb.Lifetimes([1], covariates=pl.LazyFrame({"x": [1]})), "from_frame"),
        (lambda: lb.Lifetimes([1], covariates={1: [1], "1": [1]}), "same name"),
        (lambda: lb.Lifetimes([1], covariates={"x": [dt.timedelta(1)]}), "durations"),
        (lambda: lb.Lifetimes([1], covariates={"x": [{}]}), "numbers, text or dates"),
        (lambda: lb.Lifetimes([1], last_seen=[45_000]), "not a date"),
        (lambda: lb.Lifetimes.concat([tagged(), [4]]), "'unknown'"),
        (
            lambda: lb.Lifetimes.concat(
                [tagged(), lb.Lifetimes([4], [0], covariates={"site": [1]})]
            ),
            "same kind",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(lb.DataError, match=message):
        call()
