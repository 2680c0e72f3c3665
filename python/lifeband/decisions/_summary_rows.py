"""From a frame of a whole fleet to checked rows in groups, and from columns back to a frame."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Indices, batches, decoded
from lifeband._base._errors import DataError, warn
from lifeband._base._wording import quoted
from lifeband._core import TIE, ages_are_clean
from lifeband.data._checks import failure_flags, impossible_numbers, numbers
from lifeband.data._faults import CORRECT_OR_DROP, Fault, Source, screen
from lifeband.data._frames import keyed_rows
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._rows import Columns, take

Codes = NDArray[np.uint32]
# Each remark, and the groups that it applies to.
Notes = dict[str, Flags]

NOT_ANALYSED = "not analysed"


class Groups(NamedTuple):
    """The rows that can be used, the group of each, and the keys of all the groups in order."""

    data: Lifetimes
    codes: Codes
    keys: nw.DataFrame[Any]
    notes: Notes

    @classmethod
    def of(
        cls,
        frame: Any,
        by: Any,
        columns: dict[str, Any],
        failure_values: Any,
        invalid: str,
        unit: str | None,
        source: Source | None,
    ) -> Groups:
        arrays, keys, own_source = keyed_rows(frame, columns, by, unit)
        source = source or own_source
        if not (size := len(keys)):
            raise DataError("the frame has no rows; give at least one lifetime")
        rows: Columns = {
            role: numbers(arrays[role], role, size, source) if role in arrays else None
            for role in ("time", "entry", "count")
        }
        rows["failed"], faults = failure_flags(arrays.get("failed"), failure_values, size, source)
        codes, keys = _numbered(keys)
        notes: Notes = {}
        if faults or rows["count"] is not None or not ages_are_clean(rows["time"], rows["entry"]):
            faults += impossible_numbers(rows, "failed" not in arrays, source)
            keep, notes = _usable(rows, faults, codes, len(keys), invalid, source)
            if not keep.all():
                rows, codes = take(rows, keep), codes[keep]
        return cls(Lifetimes._from_columns(rows, unit=None), codes, keys, notes)

    def frame(self, columns: Mapping[str, Any]) -> Any:
        """The keys and then `columns`, in the keys' own library."""
        if taken := [name for name in self.keys.columns if name in columns]:
            raise DataError(f"the summary has its own column {quoted(taken[0])}; rename yours")
        library = self.keys.implementation
        found = nw.from_dict(dict(columns), backend=library)
        return nw.concat([self.keys, found], how="horizontal").to_native()


def _usable(
    rows: Columns, faults: list[Fault], codes: Codes, groups: int, invalid: str, source: Source
) -> tuple[Flags, Notes]:
    """Which rows to analyse, and what each group must be told of the others."""

    def having(marked: Flags) -> Flags:
        return np.bincount(codes[marked], minlength=groups) > 0

    keep = np.full(len(codes), True) if rows["count"] is None else rows["count"] != 0
    if invalid != "skip":
        screen(faults, keep, invalid, source)
    notes: Notes = {}
    skipped = np.full(groups, False)
    for bad, cause, remedy in faults:
        if not (bad := bad & keep).any():
            continue
        keep = keep & ~bad
        if invalid == "drop":
            notes[f"rows were left out where {cause}"] = having(bad)
        else:
            notes[f"{NOT_ANALYSED}: {cause}"] = struck = having(bad)
            skipped |= struck
            warn(
                f"{struck.sum():,} of {groups:,} groups {NOT_ANALYSED}: {cause} in "
                f"{source.places(bad)}; {remedy or CORRECT_OR_DROP}"
            )
    keep &= ~skipped[codes]
    if rows["entry"] is not None:
        unseen = keep & (rows["time"] * (1 - TIE) <= rows["entry"])
        notes["rows with no exposure were left out"] = having(unseen)
        keep &= ~unseen
    notes[f"{NOT_ANALYSED}: no unit was ever at risk"] = ~having(keep) & ~skipped
    return keep, notes


def _numbered(keys: nw.DataFrame[Any]) -> tuple[Codes, nw.DataFrame[Any]]:
    """Each row's group, and the distinct keys in ascending order, with missing ones last."""
    names = keys.columns
    # Polars takes some of users' names for patterns.
    keys = keys.rename({name: f"key {place}" for place, name in enumerate(names)})
    safe = keys.columns
    if keys.implementation.is_pyarrow():
        keys = nw.from_dict(
            {name: _plain(keys[name].to_native()) for name in safe}, backend="pyarrow"
        )
    if not keys.implementation.is_pandas_like():
        floats = [name for name, dtype in keys.schema.items() if dtype.is_float()]
        keys = keys.with_columns(nw.col(name).fill_nan(None) for name in floats)
    codes, size = _codes(keys[safe[0]])
    for name in safe[1:]:
        more, kinds = _codes(keys[name])
        distinct, codes = np.unique(codes.astype(np.int64) * kinds + more, return_inverse=True)
        size = len(distinct)
    example = np.full(size, -1)
    for rows in batches(len(codes)):
        example[codes[rows]] = np.arange(*rows.indices(len(codes)))
    used = np.flatnonzero(example >= 0)
    found = keys[example[used]]
    order = _ascending(found)
    rank = np.zeros(size, np.uint32)
    rank[used[order]] = np.arange(len(used))
    ordered = nw.maybe_reset_index(found[order])
    in_order = np.array_equal(used[order], np.arange(size))
    return codes.astype(np.uint32) if in_order else rank.take(codes), ordered.rename(
        dict(zip(safe, names, strict=True))
    )


def _plain(key: Any) -> Any:
    """Arrow cannot sort a dictionary, nor take rows from a view of strings."""
    key = decoded(key)
    return key.cast("large_string") if str(key.type) == "string_view" else key


def _codes(key: nw.Series[Any]) -> tuple[NDArray[Any], int]:
    """A number for each row that equal keys share, and a bound on those numbers."""
    native, library = key.to_native(), key.implementation
    if key.dtype.is_integer() and not key.null_count():
        values = key.to_numpy()
        if values.dtype.kind in "iu" and values.min() >= 0 and values.max() < len(values):
            return values.astype(np.intp, copy=False), int(values.max()) + 1
    if library.is_polars():
        distinct = native.unique()
        codes = native.replace_strict(distinct, np.arange(len(distinct))).to_numpy()
    elif library.is_pyarrow():
        encoded = native.dictionary_encode(null_encoding="encode")
        codes = encoded.combine_chunks().indices.to_numpy()
    else:
        codes = native.factorize()[0] + 1
    return codes, int(codes.max()) + 1


def _ascending(keys: nw.DataFrame[Any]) -> Indices:
    if keys.implementation.is_polars():
        # Older releases of Polars sort categories in the order in which they first appear.
        kinds = [name for name, dtype in keys.schema.items() if dtype == nw.Categorical]
        keys = keys.with_columns(nw.col(name).cast(nw.String) for name in kinds)
    try:
        return keys.with_row_index("row").sort(keys.columns, nulls_last=True)["row"].to_numpy()
    except TypeError:  # pandas can hold text and numbers in one column.
        return np.arange(len(keys))
