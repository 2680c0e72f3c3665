"""What every result can do: stay unchanged, and show itself as text, HTML, JSON or a frame."""

from __future__ import annotations

import html
import importlib.util
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifeband._base._arrays import read_only
from lifeband._base._options import choice

_FRAME_LIBRARIES = ("pandas", "polars", "pyarrow")
_ROWS_SHOWN = 10


class Result:
    """An immutable, picklable value. A subclass gives `_summary`, and `_columns` if it has rows."""

    def _summary(self) -> dict[str, Any]:
        """The single values that describe the result."""
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        """The result's table, as columns of one length."""
        return {}

    def _set(self, **fields: Any) -> None:
        """Give the fields their values, once. Arrays become read-only.

        On the way to a Kaplan-Meier curve the core's arrays are read-only already, and go straight
        into `__dict__`, because this loop would cost a small fit more than its arithmetic does.
        """
        for value in fields.values():
            if isinstance(value, np.ndarray):
                read_only(value)
        self.__dict__.update(fields)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    # Assigned, not defined, so that type checkers still catch a misspelt attribute.
    def _refuse_change(self, name: str, value: Any = None) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    __setattr__ = __delattr__ = _refuse_change

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, with None in place of NaN and infinity."""
        return plain({**self._summary(), **self._columns()})

    def to_frame(self, backend: str | None = None) -> Any:
        """A data frame of `backend`: "pandas", "polars" or "pyarrow", or the first installed."""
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
