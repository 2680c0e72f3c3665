import datetime as dt
import decimal
import io
import warnings

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import lifeband as lb
from lifeband.io import _parquet

EAGER = {
    "pandas": lambda table: table.to_pandas().set_axis(np.arange(len(table))[::-1]),
    "pandas on Arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "Polars": pl.from_arrow,
    "Arrow": lambda table: table,
}
LAZY = {
    "lazy Polars": lambda table: pl.from_arrow(table).lazy(),
    "DuckDB": duckdb.from_arrow,
    "Dask": lambda table: dd.from_pandas(table.to_pandas(), npartitions=2),
}
COLUMNS = {"time": "hours", "failed": "status", "entry": "since", "count": "units"}


@pytest.fixture(params=[*EAGER, *LAZY])
def frame(request):
    return lambda **columns: (EAGER | LAZY)[request.param](pa.table(columns))


def fleet(rows=2000):
    rng = np.random.default_rng(rows)
    hours = (100 * rng.weibull(2, rows)).round(1) + 0.1
    return {
        "hours": hours,
        "status": rng.integers(0, 2, rows),
        "since": np.floor(0.9 * hours * rng.random(rows)),
        "units": rng.integers(0, 4, rows),
    }


def in_memory(columns, step=None):
    time, entry = columns["hours"], columns["since"]
    if step:
        time, entry = step * np.ceil(time.round(6) / step), step * np.floor(entry / step)
    return lb.Lifetimes(time, columns["status"], entry=entry, count=columns["units"])


def assert_same(first, second):
    for name, column in first._columns().items():
        assert_allclose(column, second._columns()[name], rtol=1e-12, err_msg=name)


@pytest.mark.parametrize("step", [None, 5])
def test_every_engine_gives_the_result_of_arrays(frame, step):
    data = lb.Lifetimes.from_frame(frame(**fleet()), **COLUMNS, resolution=step)
    assert_same(data, in_memory(fleet(), step))


def test_on_a_dask_cluster_only_counts_come_back(tmp_path):
    columns = fleet(40_000)
    pd.DataFrame(columns).to_parquet(tmp_path / "fleet.parquet", row_group_size=10_000)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    )
    with cluster, Client(cluster) as client:
        lazy = dd.read_parquet(tmp_path / "fleet.parquet", split_row_groups=True)
        assert_same(lb.Lifetimes.from_frame(lazy, **COLUMNS), in_memory(columns))
        rounded = lb.Lifetimes.from_frame(lazy, **COLUMNS, resolution=10)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert_same(rounded, in_memory(columns, 10))
    assert len(rounded.time) < 1000
    assert sum(executed.values()) >= 2 * lazy.npartitions == 8


@pytest.mark.parametrize("engine", LAZY)
def test_rounding_and_grouping_happen_in_the_engine(engine, monkeypatch):
    from lifeband.data import _frames

    sizes, count = [], _frames.count_in_engine

    def counting(*arguments):
        sizes.append(len(table := count(*arguments)))
        return table

    monkeypatch.setattr(_frames, "count_in_engine", counting)
    lazy = LAZY[engine](pa.table({"t": np.linspace(0.01, 100, 5000), "n": np.arange(1, 5001) / 7}))
    lb.Lifetimes.from_frame(lazy, time="t", count="n", resolution=5)
    assert 0 < max(sizes) <= 20


def test_rounding_keeps_multiples_exposure_and_dead_on_arrival(frame):
    data = lb.Lifetimes.from_frame(
        frame(t=[0, 1e-9, 0.1 + 0.2, 0.31, 7.0]), time="t", resolution=0.1
    )
    assert data.time == pytest.approx([0, 0.1, 0.3, 0.4, 7])
    late = lb.Lifetimes.from_frame(
        frame(t=[5.2, 0.4], e=[5.11, 0.3]), time="t", entry="e", resolution=0.1
    )
    assert [*late.entry, *late.time] == pytest.approx([0.3, 5.1, 0.4, 5.2])


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("t", -0.2, "'t' is negative"),
        ("t", None, "'t' is missing"),
        ("t", np.nan, "'t' is missing"),
        ("t", np.inf, "'t' is infinite"),
        ("e", 50.3, "'t' is below column 'e'"),
        ("e", None, "'e' is missing"),
        ("s", None, "'s' is missing"),
        ("n", -1, "'n' is negative"),
        ("n", None, "'n' is missing"),
    ],
)
def test_neither_rounding_nor_summing_hides_a_bad_row(frame, column, value, message):
    columns = {"t": [50.2] * 3, "e": [0.0] * 3, "s": [1] * 3, "n": [2] * 3}
    columns[column][1] = value
    options = {"time": "t", "entry": "e", "failed": "s", "count": "n", "resolution": 1}
    with pytest.raises(lb.DataError, match=message):
        lb.Lifetimes.from_frame(frame(**columns), **options)
    with pytest.warns(lb.DataWarning, match=message):
        assert lb.Lifetimes.from_frame(frame(**columns), **options, invalid="drop").n_units == 4


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_gaps_in_nullable_dask_columns(backend):
    table = pd.DataFrame({"t": [50.2, None, 70.1, 9.5], "n": [2, 2, None, 3]})
    lazy = dd.from_pandas(table.convert_dtypes(dtype_backend=backend), npartitions=2)
    with pytest.warns(lb.DataWarning, match="is missing") as said:
        data = lb.Lifetimes.from_frame(lazy, time="t", count="n", resolution=1, invalid="drop")
    assert (list(data.time), list(data.count), len(said)) == ([10, 51], [3, 2], 2)


def on_dask(partitions, **columns):
    table = pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)
    return dd.from_pandas(table, npartitions=partitions)


@pytest.mark.parametrize("partitions", [1, 2, 4])
@pytest.mark.parametrize("step", [None, 0.1])
def test_nan_and_null_in_arrow_floats_on_dask(partitions, step):
    lazy = on_dask(partitions, t=pa.array([1.0, None, np.nan, 4.0]))
    with pytest.raises(lb.DataError, match=r"missing .* 2 rows"):
        lb.Lifetimes.from_frame(lazy, time="t", resolution=step)


@pytest.mark.parametrize("partitions", [1, 2, 4])
@pytest.mark.parametrize("nulls", ["mask", "encode"])
def test_a_null_arrow_category_on_dask_keeps_its_row(partitions, nulls):
    labels = pa.array(["F", None, "S", "F"]).dictionary_encode(null_encoding=nulls)
    lazy = on_dask(partitions, t=[1, 2, 3, 4], s=labels)
    with pytest.raises(lb.DataError, match="'s' is missing"):
        lb.Lifetimes.from_frame(lazy, time="t", failed="s", failure_values=["F"])
    groups = lb.Lifetimes.from_frame(lazy, time="t", covariates="s").split("s")
    assert {key: part.n_units for key, part in groups.items()} == {"F": 2, "S": 1, None: 1}


def test_rows_that_an_engine_loses_are_refused(monkeypatch):
    from lifeband.data import _frames

    count = _frames.count_in_engine
    monkeypatch.setattr(_frames, "count_in_engine", lambda *given: count(*given).drop_nulls())
    with pytest.raises(lb.DataError, match="lost 1 row"):
        lb.Lifetimes.from_frame(on_dask(1, t=[1, None]), time="t")


@pytest.mark.parametrize("lazy", [False, True])
def test_polars_integers_of_128_bits(lazy):
    columns = {"t": [3, 2**70], "s": [1, 0], "n": [2, 5], "x": [7, 8]}
    table = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Int128))
    assert lb.Lifetimes(table["t"], table["s"]).n_failures == 1
    data = lb.Lifetimes.from_frame(
        table.lazy() if lazy else table, time="t", failed="s", count="n", covariates="x"
    )
    assert (data.time.tolist(), data.n_failures, list(data.split("x"))) == ([3, 2**70], 2, [7, 8])


def test_duckdb_months_are_months():
    spans = ["6 months", "11 months", "12 months", "2 years 1 month 30 days 10 hours 30 minutes"]
    table = duckdb.sql(f"select unnest({spans})::interval as t")
    assert lb.Lifetimes.from_frame(table, time="t", unit="months").time.tolist() == [6, 11, 12, 26]


@pytest.mark.parametrize("step", [None, 1])
def test_every_engine_keeps_the_columns_of_its_rows(frame, step):
    noon = dt.datetime(2024, 1, 1, 12)
    table = frame(
        t=[20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 10.0],
        cause=["wear", "wear", "seal", None, None, None, None],
        site=pa.array(["a", "a", "a", None, None, "a", "b"]).dictionary_encode(),
        volts=[1.5, 1.5, 1.5, None, None, 1.5, 3.0],
        seen=pa.array([noon] * 6 + [None], pa.timestamp("us", "Asia/Tokyo")),
    )
    data = lb.Lifetimes.from_frame(
        table,
        time="t",
        mode="cause",
        covariates=["site", "volts"],
        last_seen="seen",
        resolution=step,
    )
    if data.count is not None:
        assert sorted(data.count) == [1, 1, 1, 2, 2]
    sites = {site: (part.n_units, part.n_failures) for site, part in data.split("site").items()}
    assert sites == {"a": (4, 3), "b": (1, 0), None: (2, 0)}
    assert data.split("volts")[1.5].only("wear").n_failures == 2
    assert set(zip(data.time, data.last_seen.tolist(), strict=True)) == {(20, noon), (10, None)}


def test_one_column_gives_status_and_mode(frame):
    options = {"time": "t", "failed": "cause", "mode": "cause", "failure_values": [1, 2]}
    data = lb.Lifetimes.from_frame(frame(t=[1, 2, 3], cause=[2, 0, 1]), **options)
    assert data.mode.tolist() == ["2", "", "1"]


def test_a_filter_that_dasks_threads_leave_behind_hides_no_warning():
    def careless(partition):
        warnings.simplefilter("ignore", UserWarning)
        return partition

    table = pd.DataFrame({"t": [50.2, np.nan, 70.1]})
    lazy = dd.from_pandas(table, npartitions=2).map_partitions(careless, meta=table[:0])
    with pytest.warns(lb.DataWarning, match="is missing"):
        lb.Lifetimes.from_frame(lazy, time="t", invalid="drop")


def test_a_lazy_frame_says_how_many_rows_are_bad():
    lazy = pl.LazyFrame({"t": [-1, -1, -1, 4]})
    with pytest.raises(lb.DataError, match="3 rows before grouping, among them a row with t = -1"):
        lb.Lifetimes.from_frame(lazy, time="t")
    with pytest.warns(lb.DataWarning, match="left out 3 rows where"):
        lb.Lifetimes.from_frame(lazy, time="t", invalid="drop")


def test_types_of_column(frame):
    table = frame(
        **{
            "run time": [dt.timedelta(days=2, minutes=90), dt.timedelta(hours=30)],
            "^exact$": [decimal.Decimal("1.5"), decimal.Decimal("2.5")],
            "mode": pa.array(["wear", "none"]).dictionary_encode(),
        }
    )
    options = {"time": "run time", "failed": "mode", "failure_values": ["wear"], "unit": "hours"}
    data = lb.Lifetimes.from_frame(table, **options)
    assert sorted(zip(data.time, data.failed, strict=True)) == [(30, False), (49.5, True)]
    assert list(lb.Lifetimes.from_frame(table, **options, resolution=1).time) == [30, 50]
    assert lb.Lifetimes.from_frame(table, time="run time").unit == "days"
    with pytest.raises(lb.DataError, match="failure_values="):
        lb.Lifetimes.from_frame(table, time="run time", failed="mode")
    if not isinstance(table, dd.DataFrame):  # Dask turns decimals into text.
        assert sorted(lb.Lifetimes.from_frame(table, time="^exact$").time) == [1.5, 2.5]


def test_gaps_in_categories_and_durations(frame):
    table = frame(
        t=[dt.timedelta(1), dt.timedelta(2), None],
        s=pa.array(["F", None, "F"]).dictionary_encode(),
    )
    with pytest.warns(lb.DataWarning, match="is missing"):
        data = lb.Lifetimes.from_frame(
            table, time="t", failed="s", failure_values="F", invalid="drop"
        )
    assert list(data.time) == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "Hours"}, "did you mean 'hours'"),
        ({"time": [1, 2]}, "name of a column, not a list"),
        ({"time": "day"}, "from_dates"),
        ({"time": "text"}, "convert it to numbers"),
        ({"time": "hours", "entry": "hours"}, "two things"),
        ({"time": "hours", "covariates": ["txet"]}, "did you mean 'text'"),
        ({"time": "hours", "covariates": {"x": [1]}}, "names of columns"),
        ({"time": "hours", "mode": "day"}, "choose another column"),
        ({"time": "hours", "last_seen": "text"}, "not a date"),
        ({"time": "hours", "resolution": 0}, "resolution must be"),
    ],
)
def test_refusals(frame, options, message):
    table = frame(hours=[1], day=[dt.datetime(2021, 3, 4)], text=["1,250"])
    with pytest.raises(lb.DataError, match=message):
        lb.Lifetimes.from_frame(table, **options)


def test_no_rows(frame):
    with pytest.raises(lb.DataError, match="no rows"):
        lb.Lifetimes.from_frame(frame(t=pa.array([], pa.float64())), time="t")


def test_other_things_than_frames():
    assert lb.Lifetimes.from_frame(pa.RecordBatch.from_pydict({"t": [1, 2]}), time="t").n_units == 2
    assert lb.Lifetimes.from_frame(pd.DataFrame([[4, 1]]), time=0, failed=1).n_failures == 1
    with pytest.raises(lb.DataError, match="not a str; for arrays"):
        lb.Lifetimes.from_frame("fleet.csv", time="t")


def test_extreme_resolutions(frame):
    table = frame(t=[1e-300, 1e300])
    assert list(lb.Lifetimes.from_frame(table, time="t", resolution=1e-300).time) == [1e-300, 1e300]
    with pytest.warns(lb.DataWarning, match="fewer than 10 steps"):
        assert list(lb.Lifetimes.from_frame(table, time="t", resolution=1e301).time) == [1e301]


@pytest.mark.parametrize("durations", [False, True])
@pytest.mark.parametrize("limit", [10, 10**6])
def test_files_are_rounded_as_frames_are(read, monkeypatch, limit, durations):
    monkeypatch.setattr(_parquet, "CONDENSE_ABOVE_ROWS", limit)
    table = pl.DataFrame(fleet())
    if durations:
        ticks = (pl.col("hours", "since") * 3_600_000).round().cast(pl.Int64)
        table = table.with_columns(ticks.cast(pl.Duration("ms")))
    table.write_parquet(file := io.BytesIO())
    result = read(file.getvalue(), **COLUMNS, resolution=5, unit="hours")
    assert_same(result.data, in_memory(fleet(), 5))
