"""What a repair log takes, what it refuses, and what it says of either."""

import datetime as dt
import pickle

import numpy as np
import pytest

import lifeband as lb

AGES = [10, 50, 100, 150, 250, 300, 301]


@pytest.mark.parametrize("entry", [[0, 0, 0, 200, 200], [0, 40, 40, 200, 260]])
def test_a_gap_can_be_given_by_spell_or_as_start_and_stop(entry):
    rows = np.array([[40, 40, 100, 260, 300], [1, 1, 0, 1, 0], entry])[:, [3, 0, 4, 2, 1]]
    log = lb.RepairLog(None, rows[0], rows[1], entry=rows[2])
    assert log.at_risk(AGES).tolist() == [1, 1, 1, 0, 1, 1, 0]
    assert (log.n_repairs, log._facts()["Gaps in observation"]) == (3, "1")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [5, 9, 12]}, r"'p' has a repair after the row that ends its record, in row 3"),
        ({"time": [5, 9, 12], "failed": [1, 0, 0]}, "ends more than once, in row 3"),
        ({"entry": [0, 3, 0]}, "entry contradicts an earlier row"),
        ({"entry": [6, 6, 6]}, "time is below entry"),
        ({"time": [5, np.nan, 7]}, "time is missing"),
        ({"system": ["p", None, "p"]}, "system is missing in row 2"),
        ({"system": ["p", "p"]}, "system has length 2"),
        ({"count": [1.5, 0, 1]}, "count is not a whole number"),
        ({"cost": [np.nan, np.nan, 4]}, r"cost is not a number of 0 or more in row 1 \(index 0\);"),
        ({"failed": [1, 2, 1]}, "not clear which is a failure"),
        ({"time": [0, 0, 0]}, "no system was watched"),
    ],
)
def test_impossible_logs_are_refused(columns, message):
    sound = {"system": ["p"] * 3, "time": [5, 9, 7], "failed": [1, 0, 1]}
    with pytest.raises(lb.DataError, match=message):
        lb.RepairLog(**sound | columns)


def test_a_repair_tied_with_the_end_is_not_after_it():
    assert lb.RepairLog(None, [0.3, 0.1 + 0.2], [0, 1]).n_repairs == 1


def test_a_fleet_with_no_ends_is_warned_of_and_one_system_is_not():
    assert lb.RepairLog(None, [4, 9]).at_risk([9, 10]).tolist() == [1, 0]
    with pytest.warns(lb.DataWarning, match=r"1 of 2 systems \('b'\)"):
        lb.RepairLog(["a", "b"], [4, 9], [0, 1])


def test_what_is_not_read_is_warned_of():
    with pytest.warns(lb.DataWarning, match="left out 1 row at the very age"):
        assert lb.RepairLog(None, [5, 7, 9], [1, 1, 0], entry=[5, 5, 5]).n_repairs == 1
    with pytest.warns(lb.DataWarning, match="count is not read on a row without a repair"):
        assert lb.RepairLog(None, [5, 9], [1, 0], count=[2, 30]).n_repairs == 2
    with pytest.warns(lb.DataWarning, match="left out 1 row where time is negative"):
        assert lb.RepairLog(None, [-5, 7, 9], [1, 1, 0], invalid="drop").n_repairs == 1


def test_a_count_of_zero_says_that_the_system_was_watched():
    log = lb.RepairLog([1, 1, 1, 2], [1, 2, 3, 3], count=[0, 2, 0, 0])
    assert (log.n_repairs, log.at_risk(3)) == (2, 2)


def test_split_keeps_systems_whole():
    columns = {"site": ["n", "n", "e"], "part": ["seal", None, None]}
    log = lb.RepairLog([1, 1, 2], [5, 8, 9], [1, 0, 0], cost=[3, 0, 0], covariates=columns)
    assert pickle.loads(pickle.dumps(log)).split("site")["n"].cost.tolist() == [3, 0]
    with pytest.raises(lb.DataError, match="changes within system '1'"):
        log.split("part")


@pytest.mark.parametrize("kind", ["pandas", "polars", "lazy", "duckdb", "dask"])
def test_frames_give_the_same_log(kind):
    import pandas
    import polars

    ages = [dt.timedelta(hours=hours) for hours in (36, 72, 48)]
    columns = {"id": ["a", "a", "b"], "age": ages, "what": ["fix", "end", "end"], "eur": [7, 0, 0]}
    frame = pandas.DataFrame(columns)
    if kind in ("polars", "lazy"):
        frame = (polars.DataFrame if kind == "polars" else polars.LazyFrame)(columns)
    elif kind == "duckdb":
        frame = pytest.importorskip("duckdb").from_df(frame)
    elif kind == "dask":
        frame = pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=2)
    names = {"system": "id", "time": "age", "failed": "what", "cost": "eur"}
    log = lb.RepairLog.from_frame(frame, **names, failure_values=["fix"], covariates="id")
    assert (log.time.tolist(), log.unit, log.systems) == ([1.5, 3, 2], "days", ("a", "b"))
    assert (log.cost.tolist(), list(log.split("id"))) == ([7, 0, 0], ["a", "b"])


def test_an_estimator_of_lifetimes_names_those_of_repairs():
    with pytest.raises(lb.DataError, match="use mean_cumulative_function"):
        lb.kaplan_meier(lb.RepairLog(None, [4, 9]))
