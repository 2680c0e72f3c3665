"""The options of a forecast, checked."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, as_floats
from lifeband._base._errors import DataError
from lifeband._base._options import choice, number, whole_number
from lifeband._base._units import UNITS
from lifeband._base._wording import counted
from lifeband.data._dates import SECONDS
from lifeband.data._rows import RowData
from lifeband.data._warranty import PERIODS_AGO

_MOST_PERIODS = 120
_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)")
_CALENDAR = "weeks", "months", "years"
_WORDS = UNITS | {"d": "days", "w": "weeks", "y": "years", "yr": "years"}


class Horizon(NamedTuple):
    """A `length` of time in some `unit`, in each of which a unit ages `scale` times its usage."""

    length: float
    unit: str | None
    scale: float = 1.0
    # Whether whole units of time make natural periods.
    stepped: bool = False

    @classmethod
    def of(cls, horizon: Any, data: RowData, usage: Any = None, usage_per: Any = None) -> Horizon:
        length, stated = _amount(horizon, "horizon")
        is_chart, own = PERIODS_AGO in data.covariates, data.unit
        if usage is None and usage_per is not None:
            raise DataError(
                "usage_per is the unit of time of usage; pass usage= too, or leave it out"
            )
        if usage is not None:
            if is_chart:
                raise DataError("the ages of a warranty chart are its periods; leave out usage=")
            if usage_per is None and stated:
                raise DataError(
                    'say what time the usage is for, as in usage_per="days" for usage in a day'
                )
            own = "periods" if usage_per is None else choice(usage_per, SECONDS, "usage_per")
        scale = _ratio(stated, own, "horizon")
        if is_chart:
            return cls(length * scale, own or "periods", stepped=True)
        stepped = usage is not None or (stated in _CALENDAR and length > 1)
        return cls(length, stated or own, scale, stepped)

    @property
    def seconds(self) -> float | None:
        """The length of the unit, if it is one of time."""
        return _seconds(self.unit)

    def times(self, periods: Any, shipped: Floats) -> Floats:
        """The ends of the periods, from 0."""
        length = self.length
        whole = self.stepped and length.is_integer() and length <= _MOST_PERIODS / 3
        if periods is None and whole:
            periods = length
        elif periods is None:
            periods = len(shipped) or next((n for n in (6, 5, 4, 3) if length % n == 0), 4)
        periods = whole_number(periods, "periods", least=1, most=_MOST_PERIODS)
        if len(shipped) > periods:
            raise DataError(
                f"shipments has {counted(len(shipped), 'value')}, and the horizon "
                f"{counted(periods, 'period')}; leave out those that come later, or pass periods="
            )
        return np.linspace(0, length, periods + 1)


def warranty_of(warranty: Any, data: RowData) -> float:
    """The last age at which a failure counts."""
    if warranty is None:
        return math.inf
    length, stated = _amount(warranty, "warranty")
    return length * _ratio(stated, data.unit, "warranty")


def _amount(given: Any, name: str) -> tuple[float, str | None]:
    """A number, or text such as '90 days', as a length and its unit."""
    if not isinstance(given, str):
        return number(given, name, above=0), None
    match = _AMOUNT.fullmatch(given.strip().lower())
    if not match or (match[2] and match[2] not in _WORDS):
        raise DataError(
            f"{name} cannot be {given!r:.60}; give a number with no commas, and a unit if it is "
            f'not that of the ages, as in {name}="90 days"'
        )
    return number(float(match[1]), name, above=0), _WORDS.get(match[2])


def _ratio(stated: str | None, own: str | None, name: str) -> float:
    """How many of the data's `own` unit there are in one of the `stated`."""
    if stated is None or stated == UNITS.get((own or "").lower()):
        return 1.0
    if (size := _seconds(stated)) and (other := _seconds(own)):
        return size / other
    if own is None:
        raise DataError(
            f"the {name} is in {stated}, and the ages have no unit; say what they are in, as in "
            'unit="hours", or give a plain number'
        )
    usage = f', or pass usage= with usage_per="{stated}"' * (name == "horizon" and bool(size))
    raise DataError(f"the {name} is in {stated} and the data are in {own}; give it in {own}{usage}")


def _seconds(unit: str | None) -> float | None:
    return SECONDS.get(UNITS.get((unit or "").lower(), ""))


def usage_of(usage: Any, size: int) -> Floats:
    rates = as_floats(1.0 if usage is None else usage, "usage")
    if rates.shape not in ((), (size,)):
        raise DataError(f"usage has {counted(rates.size, 'value')}; give one, or all {size:,}")
    if not (np.isfinite(rates) & (rates >= 0)).all() or not rates.any():
        raise DataError("usage must be the age gained in a unit of time: not negative or missing")
    return np.broadcast_to(rates, size)


def shipments_of(shipments: Any) -> Floats:
    units = np.atleast_1d(as_floats([] if shipments is None else shipments, "shipments"))
    if units.ndim > 1 or not ((units >= 0) & (units < 1e15)).all():
        raise DataError("shipments must be a list of the units that enter service in each period")
    return units
