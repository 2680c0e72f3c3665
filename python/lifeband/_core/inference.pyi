import numpy as np
from numpy.typing import NDArray

from ._types import Floats

def beta_points(a: Floats, b: Floats, tail: tuple[float, float], upper: bool) -> Floats: ...
def rows_through(time: Floats, t: Floats) -> NDArray[np.intp]: ...
