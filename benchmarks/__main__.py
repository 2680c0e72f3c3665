"""python -m benchmarks [NAME ...]

A run of everything writes docs/benchmarks.md. A run of some is only printed.
"""

import importlib
import importlib.metadata
import os
import pkgutil
import platform
import re
import sys
from pathlib import Path

from calibration._simulate import table

from ._memory import peak_bytes
from ._race import ROUNDS, run

HERE = Path(__file__).parent
PACKAGES = (
    "lifeband",
    "numpy",
    "scipy",
    "statsmodels",
    "surpyval",
    "survival",
    "scikit-survival",
    "lifelines",
    "polars",
)


def duration(seconds):
    for unit, size in ("s", 1), ("ms", 1e-3), ("µs", 1e-6):
        if seconds >= 0.9995 * size or unit == "µs":
            return f"{seconds / size:.3g} {unit}"


def megabytes(size):
    return "" if size is None else f"{size / 1e6:,.0f} MB"


def judged(figure, met):
    return f"{figure:.3g}" + " (missed)" * (not met)


def row(race):
    """The table that the race belongs in, and its cells."""
    seconds = run(race)
    ours, peak = seconds.pop("lifeband"), race.peaks[1] if race.peaks else peak_bytes(race.ours)
    peer = min(seconds, key=seconds.get)
    ratio, beside = seconds[peer] / ours, f"{peer}, {duration(seconds[peer])}"
    met = ratio >= race.target
    if race.target < 1 and peer.startswith("itself"):
        less = race.peaks[0] if race.peaks else peak_bytes(race.peers[peer])
        more = "" if not less or less < 1e6 else judged(peak / less, peak / less <= 1 / race.target)
        times = duration(seconds[peer]), duration(ours), judged(1 / ratio, met)
        return "growth", [race.work, *times, megabytes(peak), more]
    kind, shown = ("peers", lambda x: x) if race.target >= 1 else ("yardsticks", lambda x: 1 / x)
    ratios = f"{shown(ratio):.3g}", judged(shown(race.target), met)
    return kind, [race.work, duration(ours), megabytes(peak), beside, *ratios]


def machine():
    described = Path("/proc/cpuinfo")
    model = described.exists() and re.search(r"model name\s*: (.*)", described.read_text())
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in PACKAGES)
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} threads, "
        f"{platform.system()}. Python {platform.python_version()}, {versions}."
    )


names = [found.name for found in pkgutil.iter_modules([str(HERE)]) if found.name[0] != "_"]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"no benchmark is called {', '.join(sorted(unknown))}; there are {', '.join(names)}")

rows = {"peers": [], "yardsticks": [], "growth": []}
for name in sys.argv[1:] or names:
    for race in importlib.import_module(f"benchmarks.{name}").races():
        kind, cells = row(race)
        print(*cells, sep=" | ", flush=True)
        rows[kind].append(cells)
if not sys.argv[1:]:
    ours = ["Question", "lifeband", "Memory"]
    grown = ["Question", "Time", "On ten times", "Times as long", "Memory", "Times as much"]
    page = f"""# Benchmarks

Times run from raw arrays, or a file, to the answer with its default limits. `make benchmark` writes
this page from one run of a release build. It checks that the answers agree, then times the
contestants in turn and takes the median of up to {ROUNDS} rounds. lifeband uses every thread on
large input, as it does by default. Memory is the most that it adds to the process. A shared machine
drifts from row to row, so compare times only within a row. The memory of a row that starts a
process of its own leaves that process out.

{machine()}

## Beside the fastest peer

{table([*ours, "Fastest peer", "Times as fast", "Target"], rows["peers"])}

## Where no peer answers the question

The yardstick does a part of the work, so lifeband is expected to take longer.

{table([*ours, "Yardstick", "Times as long", "Target, at most"], rows["yardsticks"])}

## Ten times the data

These go from 1e6 rows to 1e7, unless the row says otherwise. The target is at most 13 times the
time and the memory.

{table(grown, rows["growth"])}
"""
    (HERE.parent / "docs" / "benchmarks.md").write_text(page, encoding="utf-8")
