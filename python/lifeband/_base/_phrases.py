"""Numbers with their units, in words."""

from __future__ import annotations

import math
from collections.abc import Callable

from ._display import number
from ._display import with_unit as with_unit
from ._units import UNITS


def level(confidence_level: float) -> str:
    return f"{100 * confidence_level:.10g}%"


def age(value: float, unit: str | None) -> str:
    """'2,080 hours', or 'age 2,080' without a unit."""
    return amount(value, unit, 5) if unit else f"age {number(value, 5)}"


def ages(first: float, last: float, unit: str | None) -> str:
    """'from 10 to 2,080 hours'."""
    if not _apart(first, last, 4):
        return f"at {age(first, unit)}"
    span = f"{number(first)} to {number(last)}"
    return f"from {span} {unit}" if unit else f"from age {span}"


def between(first: float, last: float, unit: str | None) -> str:
    """'between 10 and 2,080 hours'."""
    ends = next(([number(first, n), number(last, n)] for n in (3, 6) if _apart(first, last, n)), [])
    if not ends:
        return f"at {age(first, unit)}"
    return f"between {' and '.join(ends)} {unit}" if unit else f"between ages {' and '.join(ends)}"


def _apart(first: float, last: float, digits: int) -> bool:
    return number(first, digits) != number(last, digits)


def name(text: str) -> str:
    return f"\u201c{text}\u201d"


def method(key: str) -> str:
    """With people's names in capitals."""
    named = "kaplan-meier", "nelson-aalen", "doss-freitag-proschan", "weibull", "birnbaum"
    return key.title() if key in (*named, "turnbull", "cox") else key


def amount(value: float, unit: str | None = None, digits: int = 4) -> str:
    text = number(value, digits)
    if text == "1" and unit in UNITS:
        unit = str(unit).removesuffix("s")
    return f"{text} {unit}" if unit else text


def percent(fraction: float, rounding: Callable[[float], int] = round) -> str:
    """With enough decimals to tell it from 0% and 100%. A limit is rounded outwards."""
    if not math.isfinite(fraction):
        return "-"
    gap = min(fraction, 1 - fraction)
    places = min(max(1, -1 - math.floor(math.log10(gap))), 10) if gap > 0 else 0
    scaled = round(fraction * 10 ** (places + 2), 4)
    return f"{rounding(scaled) / 10**places:.{places}f}%"


def interval(low: float, high: float, digits: int = 4) -> str:
    """For a table."""
    if math.isnan(low) or math.isnan(high):
        return "-"
    if low == math.inf:
        return "beyond the data"
    if high == math.inf:
        return f"{number(low, digits)} or more" if low else "no limits"
    return f"{number(low, digits)} to {number(high, digits)}"


def percent_interval(low: float, high: float) -> str:
    return "-" if math.isnan(low) else f"{percent(low, math.floor)} to {percent(high, math.ceil)}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
