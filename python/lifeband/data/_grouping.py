"""Rounding ages and merging equal rows into counts, inside a data engine or in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats
from lifeband._base._errors import warn
from lifeband._base._options import number
from lifeband._core import TIE

from ._faults import Source

if TYPE_CHECKING:
    import narwhals as nw

# How many rows each merged row stands for.
WEIGHT = "weight"
# Ages of more steps than this are left alone: the rule for ties is about as coarse as the steps.
_MOST_STEPS = 0.1 / TIE
_FEW_STEPS = 10
_BATCH_ROWS = 10_000_000


def checked_resolution(resolution: Any) -> float | None:
    return None if resolution is None else number(resolution, "resolution", above=0)


def round_in_engine(
    frame: nw.LazyFrame[Any], time: str, entry: str | None, step: float
) -> nw.LazyFrame[Any]:
    """The rounding of `rounded`, as a query. Faulty rows stay as they are, for the check."""
    import narwhals as nw

    ages = nw.col(time).cast(nw.Float64)
    sound = (ages > 0) & (ages < step * _MOST_STEPS)
    columns = {time: (ages, (ages / step * (1 - TIE)).ceil().clip(1.0))}
    if entry is not None:
        entries = nw.col(entry).cast(nw.Float64)
        sound &= (entries >= 0) & (ages * (1 - 3 * TIE) > entries)
        columns[entry] = entries, (entries / step * (1 + TIE)).floor()
    # A null condition counts as false. Narwhals' fill_null on pandas is not safe in Dask's threads.
    return frame.with_columns(
        nw.when(sound).then(steps * step).otherwise(raw).alias(name)
        for name, (raw, steps) in columns.items()
    )


def count_in_engine(
    frame: nw.LazyFrame[Any], keys: Sequence[str], summed: Sequence[str] = ()
) -> nw.DataFrame[Any]:
    """The distinct rows of `keys`, each with its `WEIGHT` and the totals of `summed`.

    Counts that were made in parts are added up by naming `WEIGHT` in `summed`.
    """
    import narwhals as nw

    # Older releases of Polars have no batches. One or two keys seldom make many distinct rows.
    if len(keys) > 2 and hasattr(frame.to_native(), "collect_batches"):
        return nw.from_native(_count_in_batches(frame.to_native(), keys, summed), eager_only=True)
    totals = {WEIGHT: nw.len()} | {name: nw.col(name).sum() for name in summed}
    options: dict[str, Any] = {"engine": "streaming"} if frame.implementation.is_polars() else {}
    return frame.group_by(keys).agg(**totals).collect(**options)


def _count_in_batches(frame: Any, keys: Sequence[str], summed: Sequence[str]) -> Any:
    """Given millions of distinct rows, Polars' own grouping holds nearly all the rows at once."""
    import polars as pl

    if WEIGHT not in summed:
        frame, summed = frame.with_columns(pl.lit(1, pl.Int64).alias(WEIGHT)), [WEIGHT, *summed]
    frame = frame.select(*keys, *summed)

    def merged(parts: list[Any]) -> Any:
        return pl.concat(parts).lazy().group_by(keys).sum().collect(engine="streaming")

    parts, waiting = [pl.DataFrame(schema=frame.collect_schema())], 0
    for batch in frame.collect_batches(maintain_order=False, engine="streaming"):
        parts.append(batch)
        # Waiting for as many rows as are held keeps the work linear.
        if (waiting := waiting + len(batch)) > max(_BATCH_ROWS, len(parts[0])):
            parts, waiting = [merged(parts)], 0
    return merged(parts)


@dataclass(frozen=True)
class MergedSource(Source):
    """Says in messages how many of the user's rows are behind the merged ones."""

    weights: NDArray[Any] = field(kw_only=True)

    def total(self, rows: Flags) -> int:
        return int(self.weights[rows].sum())

    def places(self, rows: Flags) -> str:
        total, first = self.total(rows), self.locate(int(rows.argmax()))
        return first if total == 1 else f"{total:,} rows before grouping, among them {first}"


def rounded(time: Floats, entry: Floats | None, step: float) -> tuple[Floats, Floats | None]:
    """Exits rounded up and entries rounded down to multiples of `step`.

    Outwards, so that no unit loses its time at risk or comes to look dead on arrival.
    """
    if 0 < float(time.max()) < _FEW_STEPS * step:
        warn(
            f"resolution={step:.6g} leaves fewer than {_FEW_STEPS} steps up to the oldest age, "
            "so the result is coarse and overstates life; choose a smaller one"
        )
    time, entry = time.copy(), None if entry is None else entry.copy()
    rows = time < step * _MOST_STEPS
    if entry is not None:
        rows &= time * (1 - 3 * TIE) > entry
        entry[rows] = np.floor(entry[rows] / step * (1 + TIE)) * step
    time[rows] = np.maximum(np.ceil(time[rows] / step * (1 - TIE)), time[rows] > 0) * step
    return time, entry
