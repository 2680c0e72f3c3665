"""Text for a terminal: numbers, tables and paragraphs, in which users' text stays text."""

from __future__ import annotations

import math
import shutil
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._display import number as number
from lifeband._base._display import printable as printable
from lifeband._base._display import round_ages as round_ages
from lifeband._base._display import with_unit as with_unit
from lifeband.results._estimate import Estimate
from lifeband.results._section import Table

_WIDEST = 100


def numbers(values: Iterable[float], digits: int = 4) -> list[str]:
    """Each on its own scale."""
    return [number(value, digits) for value in values]


def aligned(columns: Mapping[str, Floats], digits: int = 3) -> dict[str, list[str]]:
    """Columns of like numbers with one count of decimals: `digits` figures of a typical value."""
    every = np.abs(np.concatenate(list(columns.values())))
    every = every[np.isfinite(every) & (every > 0)]
    size = math.floor(math.log10(np.quantile(every, 0.25))) if len(every) else 0
    places = max(digits - 1 - size, 0)

    def cell(value: float) -> str:
        if math.isinf(value):
            return "no limit"
        fits = places <= 8 and (value == 0 or 10**-places <= abs(value) < 1e15)
        return f"{value:,.{places}f}" if fits else number(value, digits)

    return {name: [cell(value) for value in values] for name, values in columns.items()}


def limit_names(side: str) -> list[str]:
    """Which of 'low' and 'high' a table shows."""
    return {"two-sided": ["low", "high"], "lower": ["low"], "upper": ["high"]}[side]


def heading(text: str) -> str:
    """Underlined."""
    text = printable(text)
    return f"{text}\n{'=' * _width(text)}"


def paragraph(text: str) -> str:
    """Wrapped to the terminal."""
    width = max(40, min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST))
    return textwrap.fill(printable(text), width, break_long_words=False, break_on_hyphens=False)


def table(columns: Mapping[str, Sequence[str]], *, labels: int = 0) -> str:
    """Columns set to the right, but for the first `labels` of them. No cell is ever cut."""
    laid_out = []
    for position, (name, cells) in enumerate(columns.items()):
        texts = [printable(text) for text in (name, *cells)]
        width = max(map(_width, texts))
        texts.insert(1, "-" * width)
        gaps = [" " * (width - _width(text)) for text in texts]
        pairs = (
            zip(texts, gaps, strict=True) if position < labels else zip(gaps, texts, strict=True)
        )
        laid_out.append(map("".join, pairs))
    return "\n".join("  ".join(row).rstrip() for row in zip(*laid_out, strict=True))


def described(given: Table, labels: int = 0) -> str:
    """A table that a result gives of itself."""
    return table(dict(zip(given.header, zip(*given.rows, strict=True), strict=True)), labels=labels)


def estimates(rows: Mapping[str, Estimate], heading: str = "") -> str:
    """A table with a row for each estimate."""
    side = next(iter(rows.values())).side
    fields = {"estimate": "value"} | {name: name for name in limit_names(side)}
    columns = {
        name: numbers(getattr(row, field) for row in rows.values())
        for name, field in fields.items()
    }
    return table({heading: list(rows), **columns}, labels=1)


def titled(shown: Table) -> list[str]:
    """A table of a report, between its caption and its note."""
    if not shown.rows:
        return []
    parts = paragraph(shown.caption), described(shown, labels=1), paragraph(shown.note)
    return ["\n".join(filter(None, parts))]


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )
