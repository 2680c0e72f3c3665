"""What every result can do: stay unchanged, and show itself as text, JSON, a frame or a report."""

from __future__ import annotations

import html
import importlib.util
import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import read_only
from lifeband._base._options import choice

from ._section import About, Figure, Section, Settings, Table, cell, label, table_of

_FRAME_LIBRARIES = ("pandas", "polars", "pyarrow")
_ROWS_SHOWN = 10


class Result:
    """An immutable, picklable value. A subclass gives `_summary`, and `_columns` if it has rows."""

    # What a report says of the method.
    _about: About | None = None

    def _summary(self) -> dict[str, Any]:
        """The single values that describe the result."""
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        """The result's table, as columns of one length."""
        return {}

    @property
    def _title(self) -> str:
        return say.capital(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(self).__name__).lower())

    @property
    def _fitted_to(self) -> Any:
        """The data, for a result that was fitted to one sample."""
        return getattr(self, "data", None)

    def _estimates(self) -> dict[str, Any]:
        """Each `Estimate` that the result holds, by name."""
        return {name: item for name, item in self._summary().items() if hasattr(item, "_basis")}

    def _estimates_table(self) -> list[Table]:
        rows = [[label(name), *each._cells()] for name, each in self._estimates().items()]
        return [Table("", ["", "Estimate", "Limits", "Confidence"], rows)] if rows else []

    def _facts(self) -> dict[str, str]:
        """The single values of the result, after those of its data."""
        data = self._fitted_to
        told = () if data is None else ("quantity", "failures_at_zero", *data._summary())
        return ({} if data is None else data._facts()) | {
            label(name): cell(value)
            for name, value in self._shown().items()
            if name not in told and isinstance(value, str | Real)
        }

    def _describe(self, settings: Settings) -> Section:
        """The result's part of a report. Extend this to add findings."""
        data, columns = self._fitted_to, self._columns()
        return Section(
            self._title,
            overview=next(iter(self._estimates_table()), None),
            figures=[Figure(f"{self._title}.", self.plot)] if hasattr(self, "plot") else [],
            tables=[table_of(columns)] if columns else [],
            facts=self._facts(),
            notes=[] if data is None else list(data._notes),
            methods=[each._about for each in (data, self) if each is not None and each._about],
        )

    def _set(self, **fields: Any) -> None:
        """Give the fields their values, once. Arrays become read-only."""
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                read_only(value)
            object.__setattr__(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    # Assigned, not defined, so that type checkers still catch a misspelt attribute.
    def _refuse_change(self, name: str, value: Any = None) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    __setattr__ = __delattr__ = _refuse_change

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, with None in place of NaN and infinity.

        Returns
        -------
        dict
            The single values and the columns, by name. NaN and infinity become None.

        See Also
        --------
        to_frame : The same as a table, which keeps NaN and infinity.

        Examples
        --------
        >>> import lifeband as lb
        >>> lb.kaplan_meier([2, 4, 5, 9]).quantile(0.5).to_dict()["value"]
        4.5
        """
        return plain({**self._summary(), **self._columns()})

    def to_frame(self, backend: str | None = None) -> Any:
        """The result as a data frame.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}, optional
            The library. By default, the first of these that is installed.

        Returns
        -------
        DataFrame or pyarrow.Table
            A row for each age, group or estimate that the result holds.

        See Also
        --------
        to_dict : Plain values for JSON.

        Examples
        --------
        >>> import lifeband as lb
        >>> lb.kaplan_meier([2, 4, 5, 9]).to_frame("polars")["time"].to_list()
        [0.0, 2.0, 4.0, 5.0, 9.0]
        """
        import narwhals

        wanted = [choice(backend, _FRAME_LIBRARIES, "backend")] if backend else _FRAME_LIBRARIES
        library: Any = next((name for name in wanted if importlib.util.find_spec(name)), None)
        if library is None:
            raise ImportError(f"to_frame needs a frame library: pip install {wanted[0]}")
        return narwhals.from_dict(self._table(), backend=library).to_native()

    def _table(self) -> dict[str, Any]:
        """The columns or, where there are none, a row for each result held, or the summary."""
        if columns := self._columns():
            return columns
        summary = self._summary()
        held = {name: item._summary() for name, item in summary.items() if isinstance(item, Result)}
        if not held:
            return {name: [value] for name, value in summary.items()}
        keys = dict.fromkeys(key for row in held.values() for key in row)
        return {
            "name": list(held),
            **{key: [row.get(key) for row in held.values()] for key in keys},
        }

    def __repr__(self) -> str:
        fields = (f"{name}={_brief(value, quote=True)}" for name, value in self._shown().items())
        return f"{type(self).__name__}({', '.join(fields)})"

    def _shown(self) -> dict[str, Any]:
        return {name: value for name, value in self._summary().items() if value is not None}

    def _repr_html_(self) -> str:
        def row(cells: Any, tag: str = "td") -> str:
            text = "".join(f"<{tag}>{html.escape(_brief(cell))}</{tag}>" for cell in cells)
            return f"<tr>{text}</tr>"

        summary = "".join(row(item) for item in self._shown().items())
        page = f"<table><caption>{type(self).__name__}</caption>{summary}</table>"
        if columns := self._columns():
            length = len(next(iter(columns.values())))
            shown = np.unique(np.linspace(0, length - 1, min(length, _ROWS_SHOWN)).astype(int))
            rows = "".join(row(column[i] for column in columns.values()) for i in shown)
            caption = f"<caption>{len(shown)} of {length:,} rows</caption>"
            page += f"<table>{caption}{row(columns, 'th')}{rows}</table>"
        return page


def plain(value: Any) -> Any:
    """`value` in the types that strict JSON has."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _brief(value: Any, *, quote: bool = False) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, tuple | list):
        return f"({', '.join(_brief(item, quote=quote) for item in value)})"
    return repr(value) if quote and isinstance(value, str) else str(value)
