from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ._types import Floats

class _CellColumns(Protocol):
    first: NDArray[np.uintp]
    stop: NDArray[np.uintp]
    weight: Floats
    survivors: Floats

def turnbull(
    cells: _CellColumns, most_steps: int
) -> tuple[NDArray[np.uintp], NDArray[np.uintp], Floats, float, bool]: ...
def turnbull_limits(
    cells: _CellColumns,
    fitted: Floats,
    ranges: list[tuple[int, int, tuple[int, float, int, int] | None]],
    upper: bool,
    critical: float,
) -> list[tuple[float, bool]]: ...
