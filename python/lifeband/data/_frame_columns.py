"""Any library's data frame, and its columns as arrays."""

from __future__ import annotations

from typing import Any

import narwhals as nw

from lifeband._base._errors import DataError


def wrap(frame: Any) -> Any:
    """`frame` as a Narwhals frame, eager or lazy, or as it is if it is no frame."""
    kind = type(frame)
    if kind.__module__.startswith("pyarrow") and kind.__name__.startswith("RecordBatch"):
        import pyarrow

        frame = pyarrow.table(frame)
    try:
        return nw.from_native(frame, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise DataError("two columns of the frame have the same name; rename one") from None


def eager_columns(covariates: Any) -> list[tuple[Any, Any]]:
    """The name and the library's own series of each column of a frame of covariates."""
    table = None if nw.dependencies.is_dask_dataframe(covariates) else wrap(covariates)
    if not isinstance(table, nw.DataFrame):
        raise DataError(
            "covariates must be a dict of columns, as in covariates={'volts': volts}, or a "
            f"pandas, Polars or Arrow table, not a {type(covariates).__name__}; for a lazy frame, "
            "use Lifetimes.from_frame"
        )
    return [(name, table.get_column(name).to_native()) for name in table.columns]
