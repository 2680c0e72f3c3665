"""Resamples of users' data, for statistics that are computed in Python."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, TypeAlias

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Indices
from lifeband._base._errors import DataError, warn
from lifeband._base._progress import with_progress
from lifeband._base._threads import map_on_threads
from lifeband.data._lifetimes import Lifetimes

from ._replicates import Resampling

# Beyond this a float no longer tells a count from the next one.
_MOST_UNITS = 1e15


def require_countable(data: Lifetimes) -> None:
    """Refuse counts that do not stand for units which can be drawn one by one."""
    data._require_whole_counts("resampling")
    if data.n_units > _MOST_UNITS:
        raise DataError(f"resampling takes up to {_MOST_UNITS:g} units; check the counts")


class Records:
    """Data of a later layer whose rows are drawn whole, as the systems of `SystemRecords` are."""

    @property
    def _n_rows(self) -> int:
        raise NotImplementedError

    def _take(self, rows: Indices) -> Records:
        raise NotImplementedError


Sample: TypeAlias = Lifetimes | Records | Floats


def _n_rows(sample: Sample) -> int:
    if isinstance(sample, Records):
        return sample._n_rows
    return len(sample.time if isinstance(sample, Lifetimes) else sample)


class Units:
    """One sample, or several that are paired, as the things that resampling draws.

    These are rows, the units that rows count, or the positions of a renewal test. There are `size`
    distinct ones, each of which occurs once or `counts` times.
    """

    def __init__(self, *samples: Sample) -> None:
        self._samples = samples
        rows = [_n_rows(sample) for sample in samples]
        if len(set(rows)) > 1:
            raise DataError(f"paired samples must have one length, and these have {rows} rows")
        counts = [s.count if isinstance(s, Lifetimes) else None for s in samples]
        if not all(np.array_equal(counts[0], other) for other in counts[1:]):  # type: ignore[arg-type]
            raise DataError("paired samples must have the same counts; give each the same count=")
        self.size, self.counts = rows[0], counts[0]
        self._by_position: Indices | None = None
        if isinstance(first := samples[0], Lifetimes):
            require_countable(first)
            if first._positions is not None:
                self._by_position = np.argsort(first._positions, kind="stable")
                _, self._lengths = np.unique(first._positions, return_counts=True)
                self.size, self.counts = len(self._lengths), None
                if self.size < 2:
                    raise DataError(
                        "a renewal test is resampled by whole positions, and this has only one; "
                        "pass Lifetimes(data.time, data.failed) to resample its rows"
                    )
        self.total = float(self.size if self.counts is None else self.counts.sum())

    def whole(self) -> list[Any]:
        """The samples themselves; arrays are copies, which a statistic may change."""
        return [s.copy() if isinstance(s, np.ndarray) else s for s in self._samples]

    def drawn(self, plan: Resampling, stream: int) -> list[Any]:
        if self.counts is None:
            return self._take(_core.draw_units(plan, stream, self.size))
        return self._recount(_core.draw_counted(plan, stream, self.counts))

    def without(self, left_out: int | Indices) -> list[Any]:
        if self.counts is None:
            return self._take(np.delete(np.arange(self.size), left_out))
        counts = self.counts.copy()
        counts[left_out] -= 1
        return self._recount(counts)

    def _recount(self, counts: Floats) -> list[Any]:
        return self._take(np.flatnonzero(counts), counts[counts > 0])

    def _take(self, rows: Indices, counts: Floats | None = None) -> list[Any]:
        positions = None
        if self._by_position is not None:
            lengths = self._lengths[rows]
            positions = np.repeat(np.arange(len(rows)), lengths)
            shifts = np.cumsum(self._lengths)[rows] - np.cumsum(lengths)
            rows = self._by_position[np.arange(len(positions)) + shifts[positions]]

        def take(sample: Sample) -> Any:
            if isinstance(sample, Records):
                return sample._take(rows)
            if not isinstance(sample, Lifetimes):
                return sample[rows]
            recounted = {} if counts is None else {"count": counts}
            return sample._take(rows, _positions=positions, **recounted)

        return [take(sample) for sample in self._samples]


def replicate(groups: Sequence[Units], statistic: Callable[..., Any], plan: Resampling) -> Floats:
    """`statistic` of each resample, as rows. Independent groups are drawn each on its own."""

    def one(resample: int) -> Any:
        first = resample * len(groups)
        return statistic(
            *(part for i, units in enumerate(groups) for part in units.drawn(plan, first + i))
        )

    return evaluate(one, plan.n_resamples, plan.workers, "bootstrap")


def evaluate(work: Callable[[int], Any], total: int, workers: int, label: str) -> Floats:
    """`work(0)` to `work(total - 1)` as rows, with a progress bar on a long run."""
    results = map_on_threads(work, total, workers)
    with closing(with_progress(results, total, label)) as shown:
        return np.array(list(shown), dtype=float)


def defined(replicates: Floats, what: str) -> Floats:
    """The rows whose first value is not NaN. Leaving any out is said, and most is an error."""
    kept = replicates[~np.isnan(replicates[:, 0])]
    lost, total = len(replicates) - len(kept), len(replicates)
    if len(kept) < max(total / 2, 2):
        raise DataError(
            f"{what} has no value on {lost:,} of {total:,} resamples, so these data cannot be "
            "bootstrapped; it needs a larger sample"
        )
    if lost:
        warn(f"left out {lost:,} of {total:,} resamples on which {what} has no value")
    return kept
