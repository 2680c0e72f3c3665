"""Spark in local mode. The file's name keeps it out of `make test`; run `make test-spark`."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeband as lb

# The search for doctests imports this file in every run.
sql = pytest.importorskip("pyspark.sql")

# Spark leaves its sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning", "ignore:::pyspark"
)
COLUMNS = {"time": "age in days", "failed": "failed", "entry": "entry", "count": "n"}


@pytest.fixture(scope="module")
def spark():
    builder = sql.SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
    builder = builder.config("spark.driver.host", "127.0.0.1")
    session = builder.config("spark.sql.shuffle.partitions", "2").getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def fleet():
    rng, size = np.random.default_rng(0), 20_000
    rows = {"part": rng.choice(["fan", "pump", None], size).tolist(), "site": np.arange(size) % 2}
    rows |= {"age in days": rng.integers(3, 30, size), "failed": rng.random(size) < 0.2}
    return pl.DataFrame(rows | {"entry": rng.integers(0, 3, size), "n": rng.integers(1, 3, size)})


def in_spark(spark, frame, folder):
    frame.write_parquet(folder / "fleet.parquet")
    return spark.read.parquet(str(folder / "fleet.parquet"))


def test_a_summary_is_that_of_the_rows_in_memory(spark, fleet, tmp_path):
    asked = {"by": ["part", "site"], "at": 10, "b_life": 10, "flags": True, "weibull": True}
    found = lb.summarize(in_spark(spark, fleet, tmp_path), **COLUMNS, **asked)
    assert_frame_equal(pl.from_arrow(found), lb.summarize(fleet, **COLUMNS, **asked))


def test_only_counts_come_back(spark, fleet, tmp_path):
    data = lb.Lifetimes.from_frame(in_spark(spark, fleet, tmp_path), **COLUMNS)
    assert (len(data.time), data.n_units) == (27 * 2 * 3, fleet["n"].sum())


def test_a_missing_age_costs_only_its_own_group(spark, tmp_path):
    frame = in_spark(spark, pl.DataFrame({"part": [1, 1, 2], "days": [3, None, 4]}), tmp_path)
    with pytest.warns(lb.DataWarning, match="1 of 2 groups not analysed"):
        assert lb.summarize(frame, by="part", time="days")["rate"][1].as_py() == 1 / 4
