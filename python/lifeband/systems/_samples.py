"""What the models ask of a sample."""

from __future__ import annotations

from typing import Any

from lifeband.data._checks import Source
from lifeband.data._lifetimes import Lifetimes, as_lifetimes
from lifeband.survival._influence import unit_counts


def as_sample(data: Any, name: str) -> Lifetimes:
    """`as_lifetimes`, with messages that call a plain sequence `name`."""
    if isinstance(data, Lifetimes) or hasattr(data, "num_censored"):
        return as_lifetimes(data)
    return Lifetimes(data, _source=Source({"time": name}))


def exposure(data: Lifetimes, factor: float) -> float:
    """The total time at risk, times a `factor` that keeps the sum in range."""
    time = data.time if data.entry is None else data.time - data.entry
    if data.count is None and factor > 1e-200:
        return float(time.sum()) * factor
    return float((time * factor) @ unit_counts(data))
