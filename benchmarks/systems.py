"""Fault trees beside SCRAM, and the system bootstraps beside NumPy."""

import csv
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import lifeband as lb

from ._race import Race

SHARED = Path(__file__).parents[2] / "shared"
EXPRESSION = "a & (b | c) & 2of(d, e, f) & (g & h | i & j)"
SYSTEMS, RESAMPLES = 1000, 2000
AGES = np.linspace(0.1, 1, 10)


def trees():
    with open(SHARED / "expected" / "aralia.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["has_not_or_xor"] == "0"]
    names = [row["tree"] for row in rows if row["top_event_probability"]]
    return [SHARED / "data" / "aralia" / f"{name}.xml" for name in names]


def our_chances(paths):
    return [lb.Structure.from_open_psa(path).unreliability(0.01) for path in paths]


def scram_chances(paths):
    found = []
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.xml"
        for path in paths:
            options = "--bdd", "--probability", "true", "-l", "1", "-o", report
            subprocess.run(["scram", *options, path], check=True, capture_output=True)
            pattern = r'<sum-of-products[^>]* probability="([^"]*)"'
            found.append(float(re.search(pattern, report.read_text())[1]))
    return found


def aralia_races():
    if not (SHARED / "data" / "aralia").is_dir() or not shutil.which("scram"):
        print("skipped the Aralia trees: they need ../shared and the program scram")
        return
    paths = trees()
    yield Race(
        f"Top-event probability of {len(paths)} Aralia fault trees, from their files",
        lambda: our_chances(paths),
        {"SCRAM": lambda: scram_chances(paths)},
        lambda ours, theirs: np.testing.assert_allclose(ours, theirs, rtol=1e-5),
        target=2,
    )


def formula(a, b, c, d, e, f, g, h, i, j):
    vote = d * e + d * f + e * f - 2 * d * e * f
    return a * (b + c - b * c) * vote * (1 - (1 - g * h) * (1 - i * j))


def system_life(a, b, c, d, e, f, g, h, i, j):
    low, high = np.minimum, np.maximum
    vote = high(low(d, e), low(high(d, e), f))
    return low(low(a, high(b, c)), low(vote, high(low(g, h), low(i, j))))


def kaplan_meier(time, failed):
    """For each component, its ages in order and its curve before the first and after each."""
    order = np.argsort(time, axis=1)
    hazard = np.take_along_axis(failed, order, 1) / np.arange(SYSTEMS, 0, -1)
    curves = np.c_[np.ones(len(time)), np.cumprod(1 - hazard, axis=1)]
    return np.take_along_axis(time, order, 1), curves


def numpy_limits(time, failed, scheme):
    rng, replicates = np.random.default_rng(1), []
    ages, curves = kaplan_meier(time, failed)
    ages, fallen = np.c_[ages, np.full(len(ages), np.inf)], 1 - curves[:, 1:]
    for _ in range(RESAMPLES):
        if scheme == "systems":
            drawn = rng.integers(SYSTEMS, size=SYSTEMS)
            resample = time[:, drawn], failed[:, drawn]
        else:
            variates = zip(ages, fallen, rng.random(time.shape), strict=True)
            lives = np.array([own[law.searchsorted(u)] for own, law, u in variates])
            end = system_life(*lives)
            resample = np.minimum(lives, end), lives <= end
        parts = zip(*kaplan_meier(*resample), strict=True)
        replicates.append(formula(*(curve[t.searchsorted(AGES, "right")] for t, curve in parts)))
    return np.quantile(replicates, [0.025, 0.975], axis=0)


def our_limits(time, failed, scheme, n_resamples=RESAMPLES, workers=None):
    structure = lb.Structure.parse(EXPRESSION)
    time, failed = (dict(zip(structure.components, rows, strict=True)) for rows in (time, failed))
    fit = lb.system_reliability(structure, lb.SystemRecords(time, failed))
    options = {"scheme": scheme, "n_resamples": n_resamples, "rng": 1, "workers": workers}
    limits = fit.interval(AGES, method="percentile", **options)
    return np.array([limits.low, limits.high])


def bootstrap_races():
    lives = np.random.default_rng(0).weibull(1.5, (10, SYSTEMS))
    end = system_life(*lives)
    records = np.minimum(lives, end), lives <= end
    for scheme in "systems", "components":
        yield Race(
            f"System bootstrap by {scheme}: 2,000 resamples of 1,000 systems of 10 components",
            lambda scheme=scheme: our_limits(*records, scheme),
            {"a NumPy loop": lambda scheme=scheme: numpy_limits(*records, scheme)},
            # The two draw different resamples.
            lambda ours, theirs: np.testing.assert_allclose(ours, theirs, atol=0.005),
            target=20,
        )
    yield Race(
        "The same with 10,000 resamples, on two threads",
        lambda: our_limits(*records, "components", 10_000, workers=2),
        {"itself on one": lambda: our_limits(*records, "components", 10_000, workers=1)},
        np.testing.assert_array_equal,
        target=1.7,
    )


def races():
    yield from aralia_races()
    yield from bootstrap_races()
