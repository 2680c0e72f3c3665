from typing import Protocol, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray

from ._types import Floats, RiskColumns

@type_check_only
class LocalFit(TypedDict):
    origin: float
    offset: float
    dispersion: float
    step: float
    bandwidth: float | None
    span: tuple[float, float]
    position: Floats
    half_width: Floats
    narrowing: Floats
    log_rate: Floats
    curvature: Floats
    error: Floats
    exposure: Floats
    length: Floats
    cell_left: Floats
    cell_right: Floats
    cell_failures: Floats
    cell_exposure: Floats

class _PolynomialLikelihood(Protocol):
    at_failures: Floats
    weight: Floats
    exposure: Floats
    guards: Floats

def local_rate(table: RiskColumns, window: str, bandwidth: float | None) -> LocalFit: ...
def smooth(
    ages: Floats, sizes: Floats, at: Floats, bandwidth: float, window: str, steps: bool
) -> Floats: ...
def make_isotonic(y: Floats, weights: Floats | None, increasing: bool) -> None: ...
def failure_spacings(table: RiskColumns, first: float) -> list[Floats]: ...
def turning_point(failures: Floats, exposure: Floats) -> int: ...
def rising_limits(
    failures: Floats, exposure: Floats, fitted: Floats, at: NDArray[np.uintp], drops: list[Floats]
) -> list[Floats]: ...
def multiscale_extremes(
    shapes: Floats, scales: list[list[tuple[int, int]]], samples: int
) -> Floats: ...
def polynomial_maximum(problem: _PolynomialLikelihood, start: Floats) -> Floats: ...
def polynomial_extremes(
    problem: _PolynomialLikelihood, start: Floats, room: float, directions: Floats
) -> Floats: ...
