"""Data that is a table of rows: selecting, stacking and merging rows with all of their columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats, Indices, read_only
from lifeband._base._errors import DataError
from lifeband._base._wording import quoted
from lifeband.results._result import Result

from ._columns import factorized, joined_covariate, not_found

# Checked columns of one length, by attribute: an array, None, or the covariates' dict of arrays.
Columns: TypeAlias = dict[str, Any]
Selection: TypeAlias = Flags | Indices | slice
_Self = TypeVar("_Self", bound="RowData")


def take(columns: Columns, rows: Selection) -> Columns:
    """These rows of every column. Nothing else in the package selects rows of checked data."""
    return {
        name: take(column, rows) if isinstance(column, dict) else column[rows]
        for name, column in columns.items()
        if column is not None
    }


class RowData(Result):
    """Checked rows, each of which stands for `count` units and may carry covariates.

    A subclass lists its columns in `_FILLS`, and is then selected, split, stacked and merged with
    all of them. A column that it lacks is None, by a default of the class.
    """

    # For each column, its value in a part that lacks it. Merged rows are sorted in this order.
    _FILLS: ClassVar[dict[str, Any]]
    # The attributes that describe the whole table, and pass to any selection of its rows.
    _SHARED: ClassVar[tuple[str, ...]] = ("unit", "_notes")
    # What an estimator that needs `Lifetimes` says of this type, naming the estimator to use.
    _not_lifetimes: ClassVar[str]

    count: Floats | None = None
    unit: str | None
    _covariates: dict[str, NDArray[Any]] | None = None
    # What was assumed or left out in reading the data from a file or frame.
    _notes: tuple[str, ...] = ()

    @classmethod
    def _from_columns(cls: type[_Self], columns: Columns, **shared: Any) -> _Self:
        """Data from columns that have been checked already."""
        data = cls.__new__(cls)
        data._set(**columns, **shared)
        return data

    @property
    def _row_columns(self) -> Columns:
        return {name: getattr(self, name) for name in (*self._FILLS, "_covariates")}

    def _take(self: _Self, rows: Selection = slice(None), **replaced: Any) -> _Self:
        """These rows with all their columns, some of which may be `replaced` by new ones."""
        shared = {name: getattr(self, name) for name in self._SHARED}
        return self._from_columns(take(self._row_columns, rows) | replaced, **shared)

    def _merged(self: _Self) -> _Self:
        """The rows in order, with those that are equal in every column added up in `count`."""
        own = [getattr(self, name) for name in self._FILLS if name != "count"]
        keys = [_key(column) for column in (*own, *self.covariates.values()) if column is not None]
        order = np.lexsort(keys[::-1])
        changes = np.logical_or.reduce([key[order][1:] != key[order][:-1] for key in keys])
        starts = np.flatnonzero(np.r_[True, changes])
        count = np.ones(len(order)) if self.count is None else self.count[order]
        return self._take(order[starts], count=np.add.reduceat(count, starts))

    @classmethod
    def _stacked(cls, parts: Sequence[RowData]) -> Columns:
        """The columns of all the parts, end to end, filled in where a part lacks one."""
        lengths = [len(getattr(part, next(iter(cls._FILLS)))) for part in parts]

        def stack(name: str, fill: Any) -> Any:
            columns = [getattr(part, name) for part in parts]
            if all(column is None for column in columns):
                return None
            pairs = zip(lengths, columns, strict=True)
            return np.concatenate([np.full(n, fill) if own is None else own for n, own in pairs])

        columns = {name: stack(name, fill) for name, fill in cls._FILLS.items()}
        columns["_covariates"] = {
            name: joined_covariate([part.covariates.get(name) for part in parts], lengths, name)
            for name in dict.fromkeys(name for part in parts for name in part.covariates)
        } or None
        return columns

    @property
    def covariates(self) -> Mapping[str, NDArray[Any]]:
        """The covariates by name, each with a value for every row. Empty if there are none."""
        columns = self._covariates or {}
        return MappingProxyType({name: read_only(column) for name, column in columns.items()})

    def split(self: _Self, covariate: str) -> dict[Any, _Self]:
        """The rows for each value of a covariate, with all their columns.

        Use it to estimate each group on its own, or to compare groups with `log_rank_test`.

        Parameters
        ----------
        covariate : str
            The name of one of `covariates`.

        Returns
        -------
        dict
            The data for each value, in ascending order of the values. Rows whose value is missing
            come last, under the key None, so that every row is in one group.

        Examples
        --------
        >>> from lifeband import Lifetimes
        >>> data = Lifetimes([5, 8, 9], covariates={"site": ["north", "east", "north"]})
        >>> {site: part.time.tolist() for site, part in data.split("site").items()}
        {'east': [8.0], 'north': [5.0, 9.0]}
        """
        values, codes = factorized(self._covariate(covariate))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return {value: self._take(rows) for value, rows in zip(values, groups, strict=True)}

    def _covariate(self, name: Any) -> NDArray[Any]:
        """One covariate, or an error that lists them."""
        if not isinstance(name, str | int):
            raise DataError(f"name one covariate, not a {type(name).__name__}")
        if not (columns := self.covariates):
            raise DataError(
                f"these data have no covariates, so none is called {quoted(name)}; pass "
                "covariates= when you make them"
            )
        if str(name) not in columns:
            raise not_found("the data have no covariate", name, columns, "they have")
        return columns[str(name)]


def _key(column: NDArray[Any]) -> NDArray[Any]:
    """Values that sort as the column does, and in which missing ones are equal to each other."""
    plain = column.dtype.kind != "O" and not (column != column).any()
    return column if plain else factorized(column)[1]
