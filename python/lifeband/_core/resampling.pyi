import numpy as np
from numpy.typing import NDArray

from ._types import Floats, Resampling

def u_statistic(
    values: Floats, counts: Floats, kernel: str, degree: float
) -> tuple[float, Floats, float]: ...
def draw_units(resampling: Resampling, stream: int, units: int) -> NDArray[np.intp]: ...
def draw_counted(resampling: Resampling, stream: int, counts: Floats) -> Floats: ...
