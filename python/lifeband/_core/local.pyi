from typing import TypedDict, type_check_only

from lifeband._base._arrays import Floats, Span
from lifeband.data._risk_table import RiskTable

@type_check_only
class LocalFit(TypedDict):
    origin: float
    offset: float
    dispersion: float
    step: float
    bandwidth: float | None
    span: Span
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

def local_rate(table: RiskTable, window: str, bandwidth: float | None) -> LocalFit: ...
