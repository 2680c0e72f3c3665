from typing import Any

from ._types import Floats

# `rows` is a `SortedRows`. A matrix comes back as a flat list.
def cox_fit(
    rows: Any, start: list[float], precision: float
) -> tuple[list[float], dict[str, Any] | None]: ...
def cox_limits(
    rows: Any,
    beta: list[float],
    critical: float,
    wanted: list[tuple[list[float], float, float | None]],
) -> list[float]: ...
def cox_derivatives(
    rows: Any, beta: list[float], weights: Floats
) -> tuple[float, list[float], list[float]]: ...
def cox_baseline(rows: Any, beta: list[float]) -> list[Floats]: ...
