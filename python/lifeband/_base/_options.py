"""Checks on options."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

from ._arrays import Span, as_floats
from ._errors import DataError

# Two names for normal limits on an estimate.
_SYNONYMS = {"wald": "linear", "linear": "wald"}


def choice(value: Any, choices: Collection[str], name: str) -> str:
    """`value` if it is one of `choices`; None takes the first, which is the default."""
    if value is None:
        return next(iter(choices))
    if isinstance(value, str) and value not in choices and _SYNONYMS.get(value) in choices:
        return _SYNONYMS[value]
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(option) for option in choices)
        raise DataError(f"{name}={value!r} is not known here; use one of {listed}")
    return value


def flag(value: Any, name: str) -> bool:
    """`value` if it is True or False; text such as "no" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def number(value: Any, name: str, *, above: float = -math.inf, below: float = math.inf) -> float:
    """`value` as a float strictly between two bounds."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(as_floats(value, name))
        if above < result < below:
            return result
    bounds = [f" above {above:g}"] * (above > -math.inf) + [f" below {below:g}"] * (
        below < math.inf
    )
    raise DataError(f"{name} must be a finite number{' and'.join(bounds)}, not {value!r}")


def whole_number(value: Any, name: str, *, least: int, most: int) -> int:
    """`value` as an int between two bounds, which it may equal."""
    numeric = isinstance(value, Real) and not isinstance(value, bool)
    if numeric and least <= value <= most and value == int(value):
        return int(value)
    raise DataError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}")


def age(value: Any, name: str) -> float:
    """`value` as a finite age, which may be 0."""
    result = number(value, name)
    if result < 0:
        raise DataError(f"{name} is an age, so it must be 0 or more, not {value!r}")
    return result


def starting_age(from_age: Any, start: Any) -> tuple[str, float] | None:
    """The name and value of whichever was given of these two names for one option."""
    given = [(n, v) for n, v in (("from_age", from_age), ("start", start)) if v is not None]
    if len(given) > 1:
        raise DataError("from_age= and start= are two names for one option; give only from_age=")
    return next(((name, age(value, name)) for name, value in given), None)


def age_span(span: Any) -> Span:
    ends = as_floats(span, "span")
    if ends.shape != (2,) or not 0 <= ends[0] <= ends[1]:
        raise DataError(f"span must be two ages (first, last), 0 <= first <= last, not {span!r}")
    return float(ends[0]), float(ends[1])
