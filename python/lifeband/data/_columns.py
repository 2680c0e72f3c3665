"""The columns that rows carry beside their ages: failure modes and covariates."""

from __future__ import annotations

import datetime as dt
import difflib
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Indices, as_array, as_floats, is_missing
from lifeband._base._display import in_natural_order
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._wording import listed, quoted

from ._moments import moments

Labels: TypeAlias = NDArray[np.object_]
# Up to this many labels, a comparison with each is quicker than counting them all.
_FEW_LABELS = 16


def label(value: Any) -> str:
    """A value as text, and '' if it is missing. Codes with gaps are floats, so 2.0 is '2'."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    elif is_missing(value):
        return ""
    elif isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return str(value).strip()


def as_labels(values: Any, name: str) -> Labels:
    """A new array of `label` of each value."""
    return Coded.of(values, name).labels


class Coded:
    """Labels as small numbers, which compare many times as fast as text. Code 0 is ''."""

    def __init__(self, names: list[str], codes: NDArray[np.unsignedinteger]) -> None:
        self.names, self.codes = names, codes

    @classmethod
    def of(cls, values: Any, name: str) -> Coded:
        array = _values(values, name)
        distinct: Iterable[Any]
        is_whole = array.dtype.kind in "iu"
        if is_whole and 0 <= array.min(initial=0) <= (top := array.max(initial=0)) < 256:
            distinct, places = range(int(top) + 1), array
        else:
            items = array.ravel().tolist()
            try:
                distinct = {item: place for place, item in enumerate(set(items))}
            except TypeError:
                raise DataError(f"{name} must hold one label a row, not lists of them") from None
            places = np.fromiter(map(distinct.__getitem__, items), np.intp, len(items))
        known = {"": 0}
        codes = [known.setdefault(label(item), len(known)) for item in distinct]
        small = np.array(codes, np.min_scalar_type(len(known)))
        return cls(list(known), small.take(places).reshape(array.shape))

    def __getitem__(self, rows: Any) -> Coded:
        return Coded(self.names, self.codes[rows])

    @property
    def labels(self) -> Labels:
        return np.array(self.names, dtype=object).take(self.codes.ravel()).reshape(self.codes.shape)

    @cached_property
    def _used(self) -> list[int]:
        """The codes, other than 0, that some row has."""
        if len(self.names) > _FEW_LABELS:
            return [code for code in np.flatnonzero(np.bincount(self.codes)).tolist() if code]
        return [code for code in range(1, len(self.names)) if (self.codes == code).any()]

    @property
    def present(self) -> list[str]:
        """The labels, other than '', that some row has."""
        return [self.names[code] for code in self._used]

    def has(self, codes: NDArray[np.unsignedinteger]) -> NDArray[np.bool_]:
        """Which of `codes` are those of labels that are `present`."""
        return np.isin(codes, np.array(self._used, codes.dtype), kind="sort")

    def rows(self, name: str) -> Indices:
        if name not in self.names:
            return np.empty(0, np.intp)
        return np.flatnonzero(self.codes == self.names.index(name))


def _values(values: Any, name: str) -> NDArray[Any]:
    # Left to itself, NumPy would turn the NaN in a list of text into the word "nan".
    return np.array(values, object) if isinstance(values, list | tuple) else as_array(values, name)


def named_columns(covariates: Any) -> dict[str, Any]:
    """The columns of a dict, an eager data frame or a structured array, as the user has them."""
    if covariates is None:
        return {}
    if isinstance(covariates, Mapping):
        pairs = list(covariates.items())
    elif isinstance(covariates, np.ndarray) and covariates.dtype.names:
        pairs = [(name, covariates[name]) for name in covariates.dtype.names]
    else:
        from ._frame_columns import eager_columns

        pairs = eager_columns(covariates)
    columns = {str(name): column for name, column in pairs}
    if len(columns) < len(pairs):
        raise DataError("two covariates have the same name; rename one")
    return columns


def as_covariate(values: Any, name: str) -> NDArray[Any]:
    """A new array of bool, int64, float64, datetime64[us] or, for text and categories, objects.

    A missing value is NaN, NaT or None. Whole numbers and truth values with gaps become floats.
    """
    array = _values(values, name)
    kind: str = "U" if _is_categorical(values) else array.dtype.kind
    if kind == "O":
        items = [item for item in array.ravel().tolist() if not is_missing(item)]
        kinds = {_kind(each) for each in set(map(type, items))}
        if "?" in kinds or (len(kinds) > 1 and kinds & {"M", "m"}):
            raise DataError(f"{name} must hold numbers, text or dates: one kind, one value a row")
        if kinds <= {"f"}:
            array = np.array(items).reshape(array.shape) if len(items) == array.size else array
            kind = array.dtype.kind if array.dtype.kind in "biu" else "f"
        else:
            kind = "U" if "U" in kinds else kinds.pop()
    if kind in "UST":
        labels = as_labels(array, name)
        return np.where(labels == "", None, labels)  # type: ignore[call-overload]
    if kind == "M":
        return moments(values, name).values
    if kind == "m":
        raise DataError(
            f"{name} holds durations; divide them by a unit such as numpy.timedelta64(1, 'h')"
        )
    if kind == "b":
        return array.view(np.uint8) != 0
    if kind in "iu" and array.max(initial=0) <= np.iinfo(np.int64).max:
        return array.astype(np.int64)
    return as_floats(array, name)


def _kind(of: type) -> str:
    """NumPy's letter for the kind of a Python value."""
    kinds: dict[str, Any] = {
        "U": str | bytes,
        "M": dt.date | np.datetime64,
        "m": dt.timedelta | np.timedelta64,
        "f": Real | Decimal | np.bool_,
    }
    return next((kind for kind, types in kinds.items() if issubclass(of, types)), "?")


def _is_categorical(values: Any) -> bool:
    """pandas' categories are labels even where they are numbers, as a factor's levels are in R."""
    return getattr(getattr(values, "dtype", None), "name", None) == "category"


def missing(column: NDArray[Any]) -> NDArray[np.bool_]:
    """Which values of a checked covariate are missing."""
    return np.equal(column, None) if column.dtype.kind == "O" else column != column  # type: ignore[call-overload]


def joined_covariate(
    parts: Sequence[NDArray[Any] | None], lengths: Sequence[int], name: str
) -> NDArray[Any]:
    """One covariate of several samples, end to end. It is missing in those that lack it."""
    known = [None if part is None or missing(part).all() else part for part in parts]
    kinds = {part.dtype.kind for part in known if part is not None}
    if len(kinds) > 1 and kinds & {"O", "M"}:
        raise DataError(
            f"covariate {quoted(name)} does not hold the same kind of value (numbers, text or "
            "dates) in every part; convert it to one kind"
        )
    gap = None if "O" in kinds else np.datetime64("NaT", "us") if "M" in kinds else np.nan
    pairs = zip(known, lengths, strict=True)
    return np.concatenate([np.full(n, gap) if part is None else part for part, n in pairs])


def factorized(column: NDArray[Any]) -> tuple[list[Any], Indices]:
    """The distinct values in ascending order, then None if any is missing, and each row's index."""
    gaps = missing(column)
    codes = np.empty(len(column), np.intp)
    if column.dtype.kind == "O":
        items = column[~gaps].tolist()
        values = in_natural_order(set(items))
        index = {value: code for code, value in enumerate(values)}
        codes[~gaps] = [index[item] for item in items]
    else:
        distinct, codes[~gaps] = np.unique(column[~gaps], return_inverse=True)
        values = distinct.tolist()
    codes[gaps] = len(values)
    return values + [None] * bool(gaps.any()), codes


def not_found(opening: str, name: Any, present: Iterable[Any], listing: str) -> DataError:
    """The error for an unknown name, with the nearest spelling and the names that there are."""
    names = list(present)
    spellings = {str(own).casefold(): own for own in names}
    close = difflib.get_close_matches(str(name).casefold(), spellings, n=1)
    hint = f" (did you mean {quoted(spellings[close[0]])}?)" if close else ""
    return DataError(
        f"{opening} {quoted(name)}{hint}; {listing} {listed(map(quoted, names), 30) or 'none'}"
    )
