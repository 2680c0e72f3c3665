"""The numbers stored beside a recipe, for other software to read and for `load` to compare."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lifeband._base._errors import DataError
from lifeband.results._curve import Curve
from lifeband.results._result import Result, plain

_AGES = 9
# Wide enough for another machine's rounding, even after a search for a limit.
_TOLERANCE = 1e-6


def answer_of(result: Result, ages: Any = None) -> dict[str, Any]:
    """The single values of `to_dict` and, for a curve, its values and limits at a few ages."""
    answer = dict(result._summary())
    if isinstance(result, Curve):
        if ages is None:
            ages = np.unique(np.linspace(*result._shown_span(), 2 * _AGES + 1)[1::2])
        answer["curve"] = curve = {"time": ages, "estimate": result(ages)}
        # Not all data give limits.
        with contextlib.suppress(DataError):
            limits = result.interval(ages)
            curve |= {"low": limits.low, "high": limits.high, "method": limits.method}
    return plain(answer)


def differences(saved: Any, now: Any, where: str = "") -> Iterator[str]:
    """A phrase for each number that is in both answers and has changed."""
    if isinstance(saved, dict) and isinstance(now, dict):
        for name in filter(now.__contains__, saved):
            yield from differences(saved[name], now[name], f"{where}.{name}" if where else name)
    elif isinstance(saved, list) and isinstance(now, list):
        for index, pair in enumerate(zip(saved, now, strict=False)):
            yield from differences(*pair, f"{where}[{index}]")
    elif all(isinstance(value, int | float | None) for value in (saved, now)) and saved != now:
        was, new = (math.nan if value is None else value for value in (saved, now))
        if not math.isclose(was, new, rel_tol=_TOLERANCE):
            yield f"{where} was {was:.7g} and is now {new:.7g}"
