"""`summarize` beside loops over the groups, its growth, and a large Parquet file.

LIFEBAND_FLEET_ROWS sets a smaller file for a trial.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import surpyval
from statsmodels.duration.survfunc import SurvfuncRight

import lifeband as lb

from ._race import Race, growth
from ._samples import censored_weibull
from .fleet import BATCH, ROWS

GROUPS, SIZE = 10_000, 100
COLUMNS = {"by": "part", "time": "days", "failed": "failed"}
MEMORY_TARGET_MB = 4000

# In a process of its own, where no allocator holds memory from earlier work.
PEAK = """
import re, sys, polars, lifeband as lb
rows = polars.scan_parquet(sys.argv[1])
lb.summarize(rows, by="part", time="days", failed="failed", b_life=10, flags=True)
print(int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024 // 10**6)
"""


def fleet(groups):
    days, failed = censored_weibull(groups * SIZE)
    return {"part": np.arange(groups * SIZE) // SIZE, "days": days, "failed": failed}


def ours(rows, **asked):
    return lambda: lb.summarize(pl.DataFrame(rows), **COLUMNS, **asked)


def loop(work, rows, groups):
    """Over the first `groups`, which the peer gets already split."""
    parts = [rows[name].reshape(-1, SIZE)[:groups] for name in ("days", "failed")]

    def run():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.array([work(*part) for part in zip(*parts, strict=True)])

    return run


def their_b10(days, failed):
    fit = SurvfuncRight(days, failed)
    return fit.quantile(0.1), *fit.quantile_ci(0.1)


def their_weibull(days, failed):
    fit = surpyval.Weibull.fit(days, c=(~failed).astype(int))
    return fit.beta, *fit.param_cb("beta"), *fit.param_cb("alpha")


def agree(name, tolerance):
    def check(summary, theirs):
        # Where the curve is flat at exactly 0.9, the two take different ages on the flat.
        close = np.isclose(summary[name][: len(theirs)], theirs[:, 0], rtol=tolerance)
        assert close.mean() > 0.95

    return check


def write(path):
    schema = pa.schema({"part": pa.string(), "days": pa.int64(), "failed": pa.bool_()})
    names = pa.array([f"PN-{number:05}" for number in range(1000)])
    with pq.ParquetWriter(path, schema) as writer:
        for batch, start in enumerate(range(0, ROWS, BATCH)):
            days, failed = (c[: min(BATCH, ROWS - start)] for c in censored_weibull(BATCH + batch))
            part = names.take(np.random.default_rng(batch).integers(0, len(names), len(days)))
            writer.write_table(pa.table([part, np.ceil(days), failed], schema=schema))


def peak(path):
    if sys.platform != "linux":
        return ""
    done = subprocess.run([sys.executable, "-c", PEAK, path], capture_output=True, check=True)
    missed = "" if int(done.stdout) < MEMORY_TARGET_MB else ", missed"
    return f" (a whole process peaks at {int(done.stdout)} MB; target {MEMORY_TARGET_MB}{missed})"


def same_units(summary, counts):
    assert summary["units"].sum() == counts["len"].sum() == ROWS


def same_start(large, small):
    assert large[: len(small)].equals(small)


def races():
    rows = fleet(GROUPS)
    yield Race(
        "B10 with limits for 10,000 groups of 100",
        ours(rows, b_life=10),
        {"statsmodels": loop(their_b10, rows, GROUPS)},
        agree("b10", 1e-9),
        target=30,
    )
    yield Race(
        "Weibull fits with limits for 10,000 groups of 100 (peer scaled up from 100 groups)",
        ours(rows, weibull=True),
        {"surpyval": loop(their_weibull, rows, GROUPS // 100)},
        agree("weibull_shape", 1e-3),
        target=100,
        share=1 / 100,
    )
    large = fleet(10 * GROUPS)
    yield growth(
        "B10 for groups of 100, from 10,000 groups to 100,000",
        ours({k: v[: GROUPS * SIZE] for k, v in large.items()}, b_life=10),
        ours(large, b_life=10),
        same_start,
    )
    del large
    with tempfile.TemporaryDirectory() as folder:
        write(path := str(Path(folder) / "fleet.parquet"))
        counted = pl.scan_parquet(path).group_by(*COLUMNS.values()).len()
        yield Race(
            f"{ROWS:,} Parquet rows in whole days to B10 and flags for 1,000 groups{peak(path)}",
            lambda: lb.summarize(pl.scan_parquet(path), **COLUMNS, b_life=10, flags=True),
            {"Polars' group-and-count": lambda: counted.collect(engine="streaming")},
            same_units,
            target=1 / 2,
        )
