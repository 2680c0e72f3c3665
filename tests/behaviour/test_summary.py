"""`summarize` on every kind of frame, with groups that cannot be analysed, and its flags."""

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.stats import binom, false_discovery_control

import lifeband as lb
from lifeband.data import _grouping

ROWS = {
    "part": ["pump", None, "fan", "pump", "fan", "fan", None],
    "site": [2, 1, 1, 1, None, 1, 1],
    "hours": [5.0, 8, 2, 4, 9, 2, 1],
    "failed": [1, 0, 1, 1, 0, 1, 1],
}
COLUMNS = {"time": "hours", "failed": "failed"}
KINDS = {
    "pandas": (lambda rows: pd.DataFrame(rows, index=[7] * len(rows["hours"])), pd.DataFrame),
    "categories": (lambda rows: pd.DataFrame(rows).astype({"part": "category"}), pd.DataFrame),
    "polars": (pl.DataFrame, pl.DataFrame),
    "categorical": (lambda rows: pl.DataFrame(rows).cast({"part": pl.Categorical}), pl.DataFrame),
    "arrow": (pa.table, pa.Table),
    "dictionary": (
        lambda r: pa.table(r | {"part": pa.array(r["part"]).dictionary_encode()}),
        pa.Table,
    ),
    "view": (lambda r: pa.table(r | {"part": pa.array(r["part"], pa.string_view())}), pa.Table),
    "lazy": (pl.LazyFrame, pl.DataFrame),
    "duckdb": (lambda rows: duckdb.from_arrow(pa.table(rows)), pa.Table),
    "dask": (lambda rows: dd.from_pandas(pd.DataFrame(rows), npartitions=3), pd.DataFrame),
}
if int(pa.__version__.split(".")[0]) < 18:
    # Those releases can hardly compute with a view of strings.
    del KINDS["view"]
each_kind = pytest.mark.parametrize(("make", "kind"), KINDS.values(), ids=KINDS)


def as_lists(summary):
    return pa.table(summary).to_pydict()


@each_kind
def test_every_kind_of_frame_gives_the_same_rows_and_a_missing_key_is_a_group(make, kind):
    summary = lb.summarize(make(ROWS), by=["part", "site"], **COLUMNS, b_life=50, flags=True)
    assert isinstance(summary, kind)
    found = as_lists(summary)
    assert found["part"] == ["fan", "fan", "pump", "pump", None]
    assert found["site"] == [1, None, 1, 2, 1]
    assert found["units"] == [2, 1, 1, 1, 2]
    assert found["rate"] == [2 / 4, 0, 1 / 4, 1 / 5, 1 / 9]
    assert found["b50"] == [2, np.inf, 4, 5, 4.5]
    assert found["expected"][0] == pytest.approx(2 / 7 + 2 * 2 / 6)


@each_kind
def test_a_bad_row_costs_only_its_own_group(make, kind):
    frame = make(ROWS | {"hours": [5.0, 8, -2, 4, 9, 2, 1]})
    with pytest.warns(lb.DataWarning, match="1 of 3 groups not analysed: column 'hours' is neg"):
        found = as_lists(lb.summarize(frame, by="part", **COLUMNS, flags=True))
    assert found["note"] == ["not analysed: column 'hours' is negative", "", ""]
    assert found["failures"][1:] == [2, 1]
    assert sum(found["expected"][1:]) == pytest.approx(3)
    with pytest.warns(lb.DataWarning, match="left out 1 row"):
        found = as_lists(lb.summarize(frame, by="part", **COLUMNS, invalid="drop"))
    assert found["units"] == [2, 2, 2]
    assert "left out" in found["note"][0]
    with pytest.raises(lb.DataError, match="negative"):
        lb.summarize(frame, by="part", **COLUMNS, invalid="raise")


def test_rows_that_are_counted_in_batches_give_the_same_summary(monkeypatch):
    monkeypatch.setattr(_grouping, "_BATCH_ROWS", 1)
    frame = pl.concat([pl.LazyFrame(ROWS | {"n": range(7)})] * 5)
    lazy, eager = (
        lb.summarize(f, by="part", count="n", **COLUMNS) for f in (frame, frame.collect())
    )
    assert lazy.equals(eager)


def test_long_whole_keys_with_a_gap_stay_apart_and_keep_their_type():
    frame = pd.DataFrame({0: pd.array([2**60 + 1, None, 2**60], "Int64"), 1: [1, 2, 3]})
    summary = lb.summarize(frame, by=0, time=1)
    assert summary["0"].tolist() == [2**60, 2**60 + 1, pd.NA]


def test_groups_that_were_never_at_risk_keep_their_rows():
    frame = pl.DataFrame({"^p.*$": [1, 2], "t": [3, 4], "e": [3, 1], "n": [5, 0]})
    asked = {"at": 1, "weibull": True, "trend": True, "flags": True}
    summary = lb.summarize(frame, by="^p.*$", time="t", entry="e", count="n", **asked)
    assert summary["note"].str.ends_with("not analysed: no unit was ever at risk").all()
    assert summary["flagged"].to_list() == [False, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": []}, "by must name columns"),
        ({"by": ["part", "part"]}, "each once"),
        ({"by": "prat"}, "did you mean 'part'"),
        ({"by": "units"}, "its own column 'units'"),
        ({"b_life": 100}, "10 for B10"),
        ({"at": -1}, "0 or more"),
        ({"flags": "no"}, "True or False"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.summarize(pl.DataFrame(ROWS | {"units": [1] * 7}), **{"by": "part"} | options, **COLUMNS)


def test_the_pvalue_is_binomial_whatever_a_group_suffers_while_it_is_alone():
    # At age 2 the groups have 10^7 and 3 * 10^7 at risk. At age 1 the first had 3 units, alone.
    rows = [(0, 0, 1, 1, 2), (0, 0, 1, 0, 1), (0, 1.5, 2, 1, 12), (0, 1.5, 2, 0, 10**7 - 12)]
    rows += [(1, 1.5, 2, 1, 8), (1, 1.5, 2, 0, 3 * 10**7 - 8)]
    names = ["by", "entry", "time", "failed", "count"]
    frame = pd.DataFrame(rows, columns=names)
    summary = lb.summarize(frame, **{name: name for name in names}, flags=True)
    assert summary["expected"].tolist() == pytest.approx([7, 15])
    assert summary["pvalue"].tolist() == pytest.approx(binom.sf([11, 7], 20, [0.25, 0.75]))
    np.testing.assert_allclose(
        summary["adjusted_pvalue"], false_discovery_control(summary["pvalue"])
    )
    assert summary["flagged"].tolist() == [True, False]


def test_the_drive_that_is_known_to_be_bad_is_flagged(shared):
    drives = pl.scan_csv(shared / "data" / "backblaze_2013_2016_drives.csv")
    columns = {"time": "exit_hours", "entry": "entry_hours", "failed": "status"}
    summary = lb.summarize(drives, by="model", **columns, flags=True)
    worst = summary.sort("pvalue").row(0, named=True)
    assert (worst["model"], worst["flagged"]) == ("ST3000DM001", True)
