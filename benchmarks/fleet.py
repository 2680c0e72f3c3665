"""From a Parquet file of a large fleet to a rate band, beside the engine's own count.

LIFEBAND_FLEET_ROWS sets a smaller size for a trial.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

import lifeband as lb

from ._race import Race
from ._samples import censored_weibull

ROWS = int(float(os.environ.get("LIFEBAND_FLEET_ROWS", 1e8)))
BATCH = 10**6
COLUMNS = {"time": "hours", "failed": "status"}
MEMORY_TARGET_MB = 2000

# In a process of its own, where no allocator holds memory from earlier work.
PEAK = """
import re, sys, lifeband as lb
lb.failure_rate(lb.read_lifetimes(sys.argv[1], time="hours", failed="status")).band()
print(int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024 // 10**6)
"""


def write(path):
    schema = pa.schema({"hours": pa.int64(), "status": pa.int64()})
    with pq.ParquetWriter(path, schema) as writer:
        for batch, start in enumerate(range(0, ROWS, BATCH)):
            # The size seeds the sample, so each batch asks for another.
            days, failed = (c[: min(BATCH, ROWS - start)] for c in censored_weibull(BATCH + batch))
            writer.write_table(pa.table([np.ceil(24 * days), failed.astype(int)], schema=schema))


def band(data):
    lb.failure_rate(data).band()
    return data


def agree(data, counts):
    hours, status, units = (column.to_numpy() for column in pa.table(counts).columns)
    assert (data.n_units, data.n_failures) == (ROWS, units[status == 1].sum())
    assert data.time @ data.count == hours @ units


def peak(path):
    if sys.platform != "linux":
        return ""
    done = subprocess.run([sys.executable, "-c", PEAK, path], capture_output=True, check=True)
    missed = "" if int(done.stdout) < MEMORY_TARGET_MB else ", missed"
    return f" (a whole process peaks at {int(done.stdout)} MB; target {MEMORY_TARGET_MB}{missed})"


def races():
    with tempfile.TemporaryDirectory() as folder:
        write(path := str(Path(folder) / "fleet.parquet"))
        in_polars = pl.scan_parquet(path).group_by("hours", "status").len()
        yield Race(
            f"{ROWS:,} Parquet rows in whole hours to a rate band{peak(path)}",
            lambda: band(lb.read_lifetimes(path, **COLUMNS)),
            {"Polars' group-and-count": lambda: in_polars.collect(engine="streaming")},
            agree,
            target=1 / 1.5,
        )
        query = f"select hours, status, count(*) from '{path}' group by all"
        yield Race(
            "The same from a DuckDB relation",
            lambda: band(lb.Lifetimes.from_frame(duckdb.read_parquet(path), **COLUMNS)),
            {"DuckDB's group-and-count": lambda: pa.table(duckdb.sql(query))},
            agree,
            target=1 / 1.5,
        )
