"""Rows of data from data frames, eager or lazy."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import as_array, as_floats, decoded
from lifeband._base._errors import DataError
from lifeband._base._options import choice
from lifeband._base._wording import counted, listed, quoted

from ._checks import COUNT_RANGE
from ._columns import not_found
from ._dates import unit_seconds
from ._faults import Source
from ._frame_columns import wrap
from ._grouping import (
    WEIGHT,
    MergedSource,
    count_in_engine,
    round_in_engine,
)
from ._moments import MONTH
from ._rows import Columns

Names = dict[str, Any]
Arrays = dict[str, Any]
_AGES = ("time", "entry", "lower", "upper")
_NUMBERS = (*_AGES, "count", "cost")


def from_frame(
    frame: Any,
    columns: Names,
    covariates: Any,
    check_rows: Callable[..., Columns],
    *,
    step: float | None = None,
    invalid: str,
    unit: str | None,
    **options: Any,
) -> tuple[Columns, str | None, float, bool]:
    """The checked rows, their unit, how many rows were left out, and whether they were grouped.

    `columns` gives the column, or None, for each argument of `check_rows` that takes one. The
    `options` go to it as they are.
    """
    options["invalid"] = choice(invalid, ("raise", "drop"), "invalid")
    on_dask = nw.dependencies.is_dask_dataframe(frame)
    table = _wrap(_empty_partition(frame) if on_dask else frame)
    schema = table.collect_schema()
    extra = {f"covariate_{index}": name for index, name in enumerate(_listed(covariates))}
    names, unit, seconds = _roles(columns, extra, schema, unit)
    spoken = _spoken(names)

    def check(arrays: Arrays, source: Source) -> Columns:
        given: Arrays = {role: arrays.get(role) for role in columns}
        carried = {name: arrays[role] for role, name in extra.items()}
        return check_rows(**given, covariates=carried, **options, source=source)

    if isinstance(table, nw.DataFrame) and not on_dask:
        rows = check(_arrays(table, names, seconds), Source(spoken))
        return rows, unit, len(table) - len(rows[next(iter(columns))]), False

    plan = _Grouping(names, seconds, step)
    arrays, weights = plan.arrays(plan.on_dask(frame) if on_dask else plan.count(frame))
    rows = check(arrays, _merged_source(names, columns, arrays, weights))
    return rows, unit, 0 if "count" in names else weights.sum() - rows["count"].sum(), True


def keyed_rows(
    frame: Any, columns: Names, by: Any, unit: str | None
) -> tuple[Arrays, nw.DataFrame[Any], Source]:
    """Unchecked columns by role, the `by` columns in their own types, and words for messages.

    A lazy frame gives its distinct rows, with a "count".
    """
    on_dask = nw.dependencies.is_dask_dataframe(frame)
    table = _wrap(_empty_partition(frame) if on_dask else frame)
    by = [by] if isinstance(by, str) or not np.iterable(by) else list(by)
    if not all(isinstance(name, str | int) for name in by) or len(set(by)) < len(by) or not by:
        raise DataError("by must name columns, each once, as in by='part' or by=['part', 'site']")
    keys = {f"covariate_{index}": name for index, name in enumerate(by)}
    names, _, seconds = _roles(columns, keys, table.collect_schema(), unit)
    own = {role: name for role, name in names.items() if role not in keys}
    if isinstance(table, nw.DataFrame) and not on_dask:
        arrays, source = _arrays(table, own, seconds), Source(_spoken(own))
        found: Names = {name: str(name) for name in by}
    else:
        plan = _Grouping(names, seconds, None)
        counts = plan.on_dask(frame) if on_dask else plan.count(frame)
        arrays, weights = plan.arrays(counts)
        source = _merged_source(names, names, arrays, weights)
        table = nw.from_native(counts, eager_only=True)
        found = {role: str(name) for role, name in keys.items()}
    # By position, since Polars takes some of users' names for patterns.
    return arrays, table[:, [table.columns.index(name) for name in found]].rename(found), source


def _merged_source(names: Names, told: Names, arrays: Arrays, weights: NDArray[Any]) -> Source:
    """Grouped rows have lost their places, so they go by their values in the roles `told`."""

    def locate(row: int) -> str:
        shown = (
            f"{name!s:.40} = {as_array(arrays[role], role)[row]!s:.40}"
            for role, name in names.items()
            if role in told
        )
        return f"a row with {listed(shown)}"

    return MergedSource(_spoken(names), locate, weights=weights)


def fetch_columns(
    frame: Any, columns: Names, covariates: Any, unit: str | None
) -> tuple[Arrays, Arrays, str | None, Source]:
    """Every row of the named columns and covariates, the unit of time, and words for messages."""
    on_dask = nw.dependencies.is_dask_dataframe(frame)
    schema = _wrap(_empty_partition(frame) if on_dask else frame).collect_schema()
    extra = {f"covariate_{index}": name for index, name in enumerate(_listed(covariates))}
    names, unit, seconds = _roles(columns, extra, schema, unit)
    if on_dask:
        frame = frame[list(dict.fromkeys(names.values()))].compute()
    if isinstance(table := _wrap(frame), nw.LazyFrame):
        query = _renamed(table, names)
        for role, length in seconds.items():
            query = _in_seconds(query, role).with_columns(nw.col(role) / length)
        arrays = _arrays(query.collect(), {role: role for role in names}, {})
    else:
        arrays = _arrays(table, names, seconds)
    carried = {name: arrays[role] for role, name in extra.items()}
    return {role: arrays.get(role) for role in columns}, carried, unit, Source(_spoken(names))


def _roles(
    columns: Names, covariates: Names, schema: Any, unit: str | None
) -> tuple[Names, str | None, dict[str, float]]:
    """The checked column of each role, the unit, and its length for each column of durations."""
    names = _find(columns, covariates, list(schema))
    durations: list[str] = [
        role for role in _AGES if role in names and schema[names[role]] == nw.Duration
    ]
    for role, name in names.items():
        _check_type(role, name, schema[name])
    if durations and unit is None and len(durations) < len(names.keys() & _AGES):
        raise DataError(
            "one column of ages holds durations and the other numbers; say what the numbers are "
            'in, as in unit="hours"'
        )
    unit = "days" if durations and unit is None else unit
    return names, unit, {role: unit_seconds(str(unit)) for role in durations}


def _spoken(names: Names) -> dict[str, str]:
    return {role: f"column {quoted(name)}" for role, name in names.items()}


def _arrays(table: nw.DataFrame[Any], names: Names, seconds: dict[str, float]) -> Arrays:
    arrays = {role: _array(table.get_column(name), role) for role, name in names.items()}
    return arrays | {
        role: arrays[role] / np.timedelta64(1, "s") / seconds[role] for role in seconds
    }


def _renamed(table: nw.LazyFrame[Any], names: Names) -> nw.LazyFrame[Any]:
    """The columns under the names of their roles. Polars takes some of users' for patterns."""
    safe = {name: f"column_{index}" for index, name in enumerate(table.collect_schema())}
    return table.rename(safe).select(**{role: safe[name] for role, name in names.items()})


def _wrap(frame: Any) -> nw.DataFrame[Any] | nw.LazyFrame[Any]:
    table = wrap(frame)
    if not isinstance(table, nw.DataFrame | nw.LazyFrame):
        raise DataError(
            "frame must be a pandas, Polars or Arrow table, a Polars LazyFrame, a DuckDB relation "
            f"or a Dask or Spark DataFrame, not a {type(frame).__name__}; for arrays use "
            "Lifetimes(time, failed), and for a file read_lifetimes(path)"
        )
    return table


def _empty_partition(frame: Any) -> Any:
    return importlib.import_module("dask.dataframe.utils").make_meta(frame)


def _listed(covariates: Any) -> list[Any]:
    if covariates is None or isinstance(covariates, str | int):
        return [] if covariates is None else [covariates]
    if isinstance(covariates, Mapping) or hasattr(covariates, "columns"):
        raise DataError("covariates must list the names of columns, as in covariates=['volts']")
    return list(covariates) if np.iterable(covariates) else [covariates]


def _find(columns: Names, covariates: Names, present: list[Any]) -> Names:
    """The column of each role. Only a covariate may be a column that has another role too."""
    needed = ("time", "lower", "upper")
    names = {role: name for role, name in columns.items() if name is not None or role in needed}
    for role, name in (names | covariates).items():
        # pandas allows numbers as names.
        if not isinstance(name, str | int):
            what = role if role in names else "each covariate"
            raise DataError(f"{what} must be the name of a column, not a {type(name).__name__}")
        if name not in present:
            raise not_found("the frame has no column", name, present, "its columns are")
        # One column of causes may give both the mode and, by failure_values, the status.
        roles = {own for own in names if names[own] == name}
        if len(roles) > 1 and roles != {"failed", "mode"}:
            raise DataError(f"column {quoted(name)} was given for two things; name another for one")
    return names | covariates


def _check_type(role: str, name: str, dtype: nw.dtypes.DType) -> None:
    """Refuse what cannot be right, before an engine is set to work on it."""
    dated = dtype in (nw.Date, nw.Datetime)
    takes_dates = role == "last_seen" or role.startswith("covariate")
    timed = (dated and takes_dates) or (role in _AGES and dtype == nw.Duration)
    if role in _AGES and dated:
        kind = "IntervalLifetimes" if role in ("lower", "upper") else "Lifetimes"
        remedy = f"subtract the start from it to get ages, or use {kind}.from_dates"
    elif dtype.is_nested() or (dtype.is_temporal() and not timed):
        remedy = "choose another column"
    elif role in _NUMBERS and dtype in (nw.String, nw.Binary, nw.Categorical, nw.Enum):
        remedy = "convert it to numbers"
    else:
        return
    raise DataError(f"column {quoted(name)} holds values of type {type(dtype).__name__}; {remedy}")


def _array(column: nw.Series[Any], role: str) -> Any:
    if role not in (*_NUMBERS, "failed"):
        # The library's own series still knows its time zone and its categories.
        return column.to_native()
    column = nw.from_native(decoded(column.to_native()), series_only=True)
    return (column.cast(nw.Float64) if column.dtype == nw.Decimal else column).to_numpy()


@dataclass(frozen=True)
class _Grouping:
    """The query that an engine runs. Its tables are the engine's own."""

    names: Names
    seconds: dict[str, float]
    step: float | None

    def count(self, frame: Any) -> Any:
        """The distinct rows of a lazy frame, or of one of Dask's partitions."""
        query = _renamed(nw.from_native(frame).lazy(), self.names)
        for role, dtype in query.collect_schema().items():
            # Some releases of Polars cannot join the categories of several chunks as they stream.
            if dtype == nw.Categorical and query.implementation.is_polars():
                query = query.with_columns(nw.col(role).cast(nw.String))
        for role, length in self.seconds.items():
            query = _in_seconds(query, role).with_columns(nw.col(role) / length)
        if self.step is not None:
            entry = "entry" if "entry" in self.names else None
            query = round_in_engine(query, "time", entry, self.step)
        if "count" in self.names:
            # Sound counts are added up. A faulty one stays a key, or the sum would hide it.
            count = nw.col("count").cast(nw.Float64)
            sound = count.is_between(*COUNT_RANGE)
            query = query.with_columns(
                units=nw.when(sound).then(count).otherwise(0.0),
                count=nw.when(sound).then(1.0).otherwise(count),
            )
        return count_in_engine(query, list(self.names), self._summed).to_native()

    def count_partition(self, partition: Any) -> Any:
        return _complete(self.count(_plain(partition)), len(partition))

    def add(self, counts: Any) -> Any:
        """One table from the stacked counts of several partitions."""
        stacked = nw.from_native(counts.reset_index(drop=True)).lazy()
        added = count_in_engine(stacked, list(self.names), [WEIGHT, *self._summed]).to_native()
        return _complete(added, counts[WEIGHT].sum())

    def on_dask(self, frame: Any) -> Any:
        """Partition by partition, since Narwhals leaves Dask to a plug-in that users may lack."""
        used = frame[list(dict.fromkeys(self.names.values()))]
        empty = self.count_partition(_empty_partition(used))
        # pandas swaps the process's warning filters as it works. Dask's threads race to put them
        # back and can leave "ignore" behind, which would hide that rows were left out.
        with warnings.catch_warnings():
            return used.reduction(self.count_partition, aggregate=self.add, meta=empty).compute()

    def arrays(self, counts: Any) -> tuple[Arrays, NDArray[Any]]:
        """The arguments of `Lifetimes`, and how many rows of the frame are behind each row."""
        table = nw.from_native(counts, eager_only=True)
        arrays = {role: _array(table[role], role) for role in self.names}
        count = weights = as_floats(table[WEIGHT].to_numpy(), "count")
        if "count" in self.names:
            units = as_floats(table["units"].to_numpy(), "count")
            count = np.where(units > 0, units, as_floats(arrays["count"], "count"))
        return {**arrays, "count": count}, weights

    @property
    def _summed(self) -> list[str]:
        return ["units"] if "count" in self.names else []


def _plain(partition: Any) -> Any:
    """A pandas frame without the Arrow types whose nulls its grouping loses or cannot join."""
    import pandas

    plain = partition.copy(deep=False)
    for name, dtype in partition.dtypes.items():
        if isinstance(dtype, pandas.ArrowDtype):
            import pyarrow

            values = decoded(partition[name])
            if pyarrow.types.is_floating(values.type):
                plain[name] = np.asarray(values)
            else:
                plain[name] = pandas.arrays.ArrowExtensionArray(values)
    return plain


def _complete(counts: Any, rows: int) -> Any:
    """`counts`, if they account for every row. pandas has lost null keys in several releases."""
    if (lost := rows - counts[WEIGHT].sum()) != 0:
        raise DataError(
            f"pandas lost {counted(lost, 'row')} with a missing value as it grouped them; convert "
            "the columns to plain numbers or text with astype, or fill the gaps"
        )
    return counts


def _in_seconds(query: nw.LazyFrame[Any], name: str) -> nw.LazyFrame[Any]:
    """Durations as floats. Narwhals' own methods truncate, and on DuckDB drop hours and days."""
    native, engine = query.to_native(), query.implementation
    if engine.is_polars():
        return query.with_columns(nw.col(name).dt.total_microseconds() / 1e6)
    if engine.is_duckdb():
        # An interval counts its months apart, and epoch would make each of them 30 days.
        months = f'(12 * year("{name}") + month("{name}"))'
        seconds = f'{months} * {MONTH} + epoch("{name}" - to_months({months}::integer))'
        return nw.from_native(native.project(f'* replace ({seconds} as "{name}")'))
    if engine.is_pandas():
        return nw.from_native(native.assign(**{name: native[name].dt.total_seconds()})).lazy()
    raise DataError(f"durations cannot be read from {engine.value}; convert the ages to numbers")
