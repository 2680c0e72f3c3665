"""Array types, and the one conversion from a user's column to floats."""

from __future__ import annotations

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._errors import DataError

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Limits: TypeAlias = tuple[Floats, Floats]
Span: TypeAlias = tuple[float, float]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


def batches(rows: int, size: int = 32_768) -> list[slice]:
    """Runs of rows that stay in the cache, on which NumPy's passes are much quicker."""
    return [slice(first, first + size) for first in range(0, rows, size)]


def as_array(values: Any, name: str) -> NDArray[Any]:
    """`values` as an array of any type, with None where they were masked."""
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):
        return np.where(values.mask, None, values.view(np.ndarray))  # type: ignore[call-overload]
    values = decoded(values)
    try:
        return np.asarray(values)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} is not one column of values; pass a flat sequence") from error


def decoded(values: Any) -> Any:
    """An Arrow or Polars column in a type that NumPy reads rightly. Anything else as it is."""
    library = type(values).__module__.partition(".")[0]
    if library == "pandas" and hasattr(getattr(values, "dtype", None), "pyarrow_dtype"):
        # pandas 2 cannot convert every Arrow type that it can hold.
        return decoded(getattr(values, "array", values).__arrow_array__())
    if library == "pyarrow" and hasattr(getattr(values, "type", None), "index_type"):
        # From a dictionary, NumPy would get some other row's value in place of each null.
        return values.cast(values.type.value_type)
    if library == "polars" and str(getattr(values, "dtype", "")) in ("Int128", "UInt128"):
        narrow = values.cast(int, strict=False)
        return narrow if narrow.null_count() == values.null_count() else values.cast(float)
    return values


def is_missing(value: Any) -> bool:
    """True for None, NaN, NaT and pandas' NA, which refuses to be compared."""
    try:
        return value is None or bool(value != value)
    except (TypeError, ValueError):
        return True


def as_floats(values: Any, name: str) -> Floats:
    """A new, contiguous array of floats, with NaN for what is missing or masked."""
    array = as_array(values, name)
    if array.dtype.kind in "mM":
        raise DataError(
            f"{name} holds dates or durations, not numbers; use Lifetimes.from_dates, or divide "
            "durations by a unit such as numpy.timedelta64(1, 'h')"
        )
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, "C")
    numbers = [_as_float(value, name) for value in array.ravel().tolist()]
    return np.array(numbers, dtype=np.float64).reshape(array.shape)


def _as_float(value: Any, name: str) -> float:
    if is_missing(value):
        return np.nan
    # Text is refused even where it would parse: "1,250" and "1.250" need a locale.
    if not isinstance(value, str | bytes):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise DataError(f"{name} holds {value!r:.60}, which is not a number; convert it to numbers")
