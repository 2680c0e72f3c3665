"""The commands on a large CSV file, each in a new interpreter, beside Polars only reading it."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from ._race import Race

ROWS = 10_000_000
READ = "import sys, polars; print(f'{polars.read_csv(sys.argv[1]).height:,} units')"


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)
    return done.stdout


def agree(ours, theirs):
    assert theirs.strip() in ours


def races():
    rng = np.random.default_rng(0)
    life, removal = 1000 * rng.weibull(1.5, ROWS), rng.uniform(0, 2000, ROWS)
    ages, failed = np.minimum(life, removal), (life < removal).astype(np.int8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "units.csv")
        for kind, time in ("in whole days", np.ceil(ages).astype(int)), ("all distinct", ages):
            pl.DataFrame({"time": time, "failed": failed}).write_csv(path)
            for command in "reliability", "rate":
                yield Race(
                    f"`lifeband {command}` on a CSV of 1e7 rows, ages {kind}",
                    partial(python, "-m", "lifeband", command, path),
                    {"a process that reads it with Polars": partial(python, "-c", READ, path)},
                    agree,
                    target=1 / 5,
                )
