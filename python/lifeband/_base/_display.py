"""Numbers and users' text as people read them, in a terminal, a figure or a page."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from ._arrays import Floats, Span
from ._units import UNITS

_DIRECTION_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str) -> str:
    """`text` with the characters that would steer a terminal spelled out, as in \\x1b."""
    return "".join(
        ascii(character)[1:-1]
        if character in _DIRECTION_CONTROLS
        or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        else character
        for character in text
    )


def number(value: float, digits: int = 4) -> str:
    """'1,250', '0.9505'; '-' where the data say nothing."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "not reached"
    if 10**digits - 1 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def named_limits(confidence_level: float, side: str, kind: str = "limits") -> str:
    """'95% limits', '90% simultaneous band, lower only'."""
    return f"{100 * confidence_level:.10g}% {kind}" + f", {side} only" * (side != "two-sided")


def p_value(value: float) -> str:
    """'p = 0.031' or 'p < 0.0001'."""
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.{3 if 0.001 < value < 0.11 else 2}g}"


def round_ages(span: Span, most: int = 12) -> Floats:
    """The ends of `span`, and round ages between them."""
    first, last = span
    if not first < last:
        return np.array([first])
    scale = 10.0 ** math.floor(math.log10((last - first) / most))
    step = next(m * scale for m in (1, 2, 2.5, 5, 10) if (last - first) / (m * scale) <= most)
    ages = step * np.arange(math.ceil(first / step), math.floor(last / step) + 1)
    return np.r_[first, ages[(ages > first + step / 5) & (ages < last - step / 5)], last]


def rate_scale(rates: Any, unit: str | None) -> tuple[float, str]:
    """A power of 1,000 that makes small rates readable, and the words for that much time."""
    rates = np.asarray(rates, dtype=float)
    rates = rates[np.isfinite(rates) & (rates > 0)]
    typical = float(np.median(rates)) if len(rates) else 1.0
    power = min(max(math.ceil((-1 - math.log10(typical)) / 3), 0), 3)
    unit = unit or "time units"
    if power:
        return 1000.0**power, f"{('1,000', 'million', 'billion')[power - 1]} {unit}"
    return 1.0, unit.removesuffix("s") if unit in UNITS or unit == "time units" else unit


def in_natural_order(names: Iterable[str]) -> list[str]:
    """'cage 2' before 'cage 10'."""

    def key(name: str) -> list[Any]:
        parts = re.split(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)", name.casefold())
        return [float(part) if index % 2 else part for index, part in enumerate(parts)]

    return sorted(names, key=lambda name: (key(name), name))
