"""Weighted isotonic regression."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband import _core
from lifeband._base._arrays import Floats, as_array, as_floats
from lifeband._base._errors import DataError
from lifeband._base._options import flag
from lifeband.data._checks import Source


def isotonic_regression(
    y: ArrayLike, weights: ArrayLike | None = None, *, increasing: bool = True
) -> Floats:
    """The monotone sequence nearest to `y` in weighted least squares, in linear time.

    Parameters
    ----------
    y : array_like
        Finite values, in order.
    weights : array_like, optional
        One weight above 0 for each value.
    increasing : bool
        False gives the nearest sequence that never rises.

    Returns
    -------
    ndarray
        A fitted value for each of `y`.

    See Also
    --------
    monotone_failure_rate : A monotone hazard from life data, with limits.

    References
    ----------
    Barlow, Bartholomew, Bremner and Brunk (1972).

    Examples
    --------
    >>> isotonic_regression([1, 4, 2, 5], [1, 1, 3, 1])
    array([1. , 2.5, 2.5, 5. ])
    """
    increasing = flag(increasing, "increasing")
    values = _column(y, "y").copy()
    masses = None if weights is None else _column(weights, "weights")
    if masses is not None and len(masses) != len(values):
        raise DataError(
            f"weights has length {len(masses):,} but y has length {len(values):,}; give one "
            "weight for each value"
        )
    try:
        _core.make_isotonic(values, masses, increasing)
    except DataError:
        # The core refuses bad values without saying which rows hold them.
        faults = {"y is missing or infinite": ~np.isfinite(values)}
        if masses is not None:
            faults["weights is not a finite number above 0"] = ~((masses > 0) & (masses < np.inf))
        for cause, rows in faults.items():
            if rows.any():
                remedy = "correct such rows or leave them out"
                raise DataError(f"{cause} in {Source().places(rows)}; {remedy}") from None
        raise
    return values


def _column(values: Any, name: str) -> Floats:
    array = as_array(values, name)
    if array.dtype != np.float64:
        array = as_floats(array, name)
    if array.ndim != 1:
        raise DataError(f"{name} must be a flat sequence, not of shape {array.shape}")
    return array


def pooled_rates(failures: Floats, exposure: Floats, *, increasing: bool) -> Floats:
    """The maximum likelihood estimate of monotone rates: (4.3) and (5.3) of Crow (1972)."""
    rates = raw_rates(failures, exposure)
    _core.make_isotonic(rates, exposure, increasing)
    return rates


def raw_rates(failures: Floats, exposure: Floats) -> Floats:
    """Failures over exposure, for pieces in which somebody was at risk."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        rates = failures / exposure
    if not np.isfinite(rates).all():
        raise DataError("some ages are too small to divide by; change the unit of time")
    return rates
