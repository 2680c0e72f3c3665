"""Running the cells of a study, and writing them as a table."""

import warnings
import zlib

import numpy as np

import lifeband as lb

from ._ranges import current


def repeat(trial, samples, *cell):
    """The results of `trial(rng)`, as rows. The cell's own name seeds it, so no seed is chosen."""
    rng = np.random.default_rng(zlib.crc32(repr(cell).encode()))
    samples = min(samples, current().most_samples or samples)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lb.DataWarning)
        return np.array([trial(rng) for _ in range(samples)], dtype=float)


def percent(hits):
    return f"{100 * np.mean(hits):.1f}"


def coverage_and_width(hits, widths, allowed=None, *cell):
    shown = allowed.percent(hits, *cell) if allowed else percent(hits)
    return f"{shown} ({np.median(widths):.3g})"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
