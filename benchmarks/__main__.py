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


def row(race):
    seconds, again = run(race)
    ours, peak = seconds.pop("lifeband"), peak_bytes(race.ours)
    ratio = min(seconds.values()) / ours
    repeated = min(again[name] for name in race.peers) / again["lifeband"]
    cells = [
        race.work,
        duration(ours),
        "" if peak is None else f"{peak / 1e6:.0f} MB",
        ", ".join(f"{name} {duration(seconds[name])}" for name in sorted(seconds, key=seconds.get)),
        f"{ratio:.3g}",
        f"{repeated:.3g}",
        f"{race.target:.3g}" + ("" if ratio >= race.target else " (missed)"),
    ]
    print(*cells, sep=" | ", flush=True)
    return cells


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

rows = [
    row(race)
    for name in sys.argv[1:] or names
    for race in importlib.import_module(f"benchmarks.{name}").races()
]
if not sys.argv[1:]:
    header = ["Work", "lifeband", "Peak memory", "Beside", "Ratio", "Repeated", "Target"]
    page = f"""# Benchmarks

`make benchmark` writes this page from a release build. For each row it checks that the answers
agree, then times the contestants in turn on the same data and takes the median of up to {ROUNDS}
rounds. Times run from raw arrays to the result, input checks included. lifeband uses every thread
on large input and for its own bootstraps, as it does by default. Peak memory is what it adds to the
process, beyond its input.

The ratio is the fastest peer's time over ours, and the target is judged by it. "Repeated" is the
same ratio for a second call straight after the first, when memory and cores are warm. On a shared
machine the speed drifts from row to row, so compare times only within a row.

{machine()}

{table(header, rows)}
"""
    (HERE.parent / "docs" / "benchmarks.md").write_text(page, encoding="utf-8")
