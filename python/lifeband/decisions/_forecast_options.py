"""The options of a forecast, checked."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, as_floats
from lifeband._base._errors import DataError
from lifeband._base._options import choice, whole_number
from lifeband._base._wording import counted
from lifeband.data._dates import SECONDS
from lifeband.data._rows import RowData
from lifeband.data._warranty import PERIODS_AGO

_MOST_PERIODS = 120


def time_unit_of(data: RowData, usage: Any, usage_per: Any) -> str | None:
    """The unit of the horizon."""
    if usage is None and usage_per is not None:
        raise DataError("usage_per is the unit of time of usage; pass usage= too, or leave it out")
    if usage is None:
        return data.unit
    return "periods" if usage_per is None else choice(usage_per, SECONDS, "usage_per")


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


def times_of(periods: Any, shipped: Floats, horizon: float, data: RowData, usage: Any) -> Floats:
    """The ends of the periods, from 0."""
    own = usage is not None or PERIODS_AGO in data.covariates
    if periods is None and own and horizon.is_integer() and horizon <= _MOST_PERIODS / 3:
        periods = horizon
    elif periods is None:
        periods = len(shipped) or next((n for n in (6, 5, 4, 3) if horizon % n == 0), 4)
    if len(shipped) > (periods := whole_number(periods, "periods", least=1, most=_MOST_PERIODS)):
        raise DataError(
            f"shipments has {counted(len(shipped), 'value')}, and the horizon "
            f"{counted(periods, 'period')}; leave out those that come later, or pass periods="
        )
    return np.linspace(0, horizon, periods + 1)
