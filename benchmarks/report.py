"""From a file to a finished report, in a new process, beside one Kaplan-Meier plot.

It needs the Titan GPU data in ../shared, and is skipped without them.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from ._race import Race

TITAN = Path(__file__).parents[2] / "shared" / "data" / "titan_gpu_lifetimes.csv"
LIFELINES = """
import sys, pandas, lifelines
table = pandas.read_csv(sys.argv[1])
curve = lifelines.KaplanMeierFitter().fit(table["days"], table["status"])
curve.plot_survival_function().figure.savefig(sys.argv[2])
print(f"{curve.percentile(0.9):,.0f}")
"""


def python(*arguments):
    environment = {**os.environ, "MPLBACKEND": "Agg"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, env=environment
    ).stdout


def agree(findings, b10):
    assert f"The B10 life is {b10.strip()} days." in findings


def races():
    if not TITAN.exists():
        print("skipped the report, which needs the Titan data in ../shared")
        return
    with tempfile.TemporaryDirectory() as folder:
        yield Race(
            "Titan (30,207 rows) from CSV to a finished report, imports included",
            lambda: python("-m", "lifeband", "report", TITAN, "-o", f"{folder}/report.html"),
            {"lifelines (one plot)": lambda: python("-c", LIFELINES, TITAN, f"{folder}/km.png")},
            agree,
            target=1 / 2,
        )
