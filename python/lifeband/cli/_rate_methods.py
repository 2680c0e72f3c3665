"""The estimators behind `lifeband rate --method`.

A new one is a row of `METHODS`, and a field of `RateMethod` for each option that is its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from lifeband._base._errors import DataError
from lifeband._base._options import choice
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._weibull import weibull
from lifeband.rates._monotone import SHAPES, monotone_failure_rate
from lifeband.rates._naive import naive_failure_rate
from lifeband.rates._piecewise import piecewise_failure_rate
from lifeband.rates._polynomial import polynomial_failure_rate
from lifeband.rates._proportional import proportional_failure_rate
from lifeband.rates._smoothed import failure_rate
from lifeband.results._rate_curve import RateCurve

from ._options import Level, number_list


class Method(NamedTuple):
    """`fit(data, **options)` gets those of its `options` that the user gave."""

    fit: Callable[..., RateCurve]
    options: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    # Whether it has parameters with limits, and so takes a level and a side.
    has_parameters: bool = False


def _smoothed(name: str) -> Method:
    return Method(partial(failure_rate, method=name), ("window", "bandwidth"))


def _piecewise(data: Lifetimes, breaks: str, **options: Any) -> RateCurve:
    ages = number_list([breaks.removesuffix("inf")], "--breaks")
    assert ages is not None
    # People give the ages at which the rate changes, and take the two ends for granted.
    start = [0.0] * bool(ages[0] > 0)
    end = [math.inf] * bool(ages[-1] < data._risk.span[1])
    return piecewise_failure_rate(data, np.r_[start, ages, end], **options)


def _polynomial(data: Lifetimes, degree: str = "auto", **options: Any) -> RateCurve:
    chosen: Any = int(degree) if degree.isdecimal() and len(degree) < 10 else degree
    return polynomial_failure_rate(data, chosen, **options)


def _proportional(data: Lifetimes, baseline: str = "constant", **options: Any) -> RateCurve:
    kind, _, text = ("weibull:1" if baseline == "constant" else baseline).partition(":")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    forms = {"weibull": lambda t: t**value, "extreme-value": lambda t: np.expm1(t / value)}
    if kind not in forms or not 0 < value < math.inf:
        raise DataError(
            f"--baseline cannot take {baseline!r}; use constant, weibull:SHAPE as in weibull:2.5, "
            "or extreme-value:SCALE as in extreme-value:500"
        )
    return proportional_failure_rate(data, forms[kind], **options)


# The first is the default.
METHODS = {
    "local": _smoothed("local"),
    "spacings": _smoothed("spacings"),
    "counts": _smoothed("counts"),
    "density-ratio": _smoothed("density-ratio"),
    "nelson-aalen": _smoothed("nelson-aalen"),
    "log-survival": _smoothed("log-survival"),
    "naive": Method(naive_failure_rate),
    **{shape: Method(partial(monotone_failure_rate, shape=shape)) for shape in SHAPES},
    "piecewise": Method(_piecewise, ("breaks", "shape"), ("breaks",), has_parameters=True),
    "proportional": Method(_proportional, ("baseline",), has_parameters=True),
    "polynomial": Method(_polynomial, ("degree",), has_parameters=True),
    "polynomial-moments": Method(
        partial(_polynomial, method="moments"), ("degree",), has_parameters=True
    ),
    "weibull": Method(weibull, has_parameters=True),
}


@dataclass(frozen=True, kw_only=True)
class RateMethod:
    """The choice of estimator, and the options of all of them."""

    method: Annotated[
        str, typer.Option(metavar="NAME", help=f"The estimator: {', '.join(METHODS)}.")
    ] = next(iter(METHODS))
    window: Annotated[
        str | None, typer.Option(metavar="NAME", help="The shape of the smoothing window.")
    ] = None
    bandwidth: Annotated[
        float | None, typer.Option(metavar="WIDTH", help="By default chosen from the data.")
    ] = None
    breaks: Annotated[
        str | None, typer.Option(metavar="AGES", help="For piecewise: such as 100,500.")
    ] = None
    shape: Annotated[
        str | None, typer.Option(metavar="NAME", help="For piecewise: increasing or decreasing.")
    ] = None
    degree: Annotated[
        str | None, typer.Option(metavar="N|auto", help="For a polynomial. By default auto.")
    ] = None
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="FORM", help="For proportional: constant, weibull:SHAPE, extreme-value:SCALE."
        ),
    ] = None

    def __post_init__(self) -> None:
        method = METHODS[choice(self.method, METHODS, "method")]
        given = self._given()
        if extra := [name for name in given if name not in method.options]:
            raise DataError(f"{extra[0]}= does not apply to method={self.method!r}; leave it out")
        if missing := [name for name in method.required if name not in given]:
            raise DataError(f"method={self.method!r} needs {missing[0]}= as well")

    def _given(self) -> dict[str, object]:
        values = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return {name: value for name, value in values.items() if value is not None}

    def fit(self, data: Lifetimes, level: Level | None = None) -> RateCurve:
        """The chosen estimate of the failure rate, with any parameters' limits at `level`."""
        method = METHODS[self.method]
        keywords = level.keywords if level and method.has_parameters else {}
        return method.fit(data, **self._given(), **keywords)
