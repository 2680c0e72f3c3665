import numpy as np
from numpy.typing import NDArray

from ._types import Floats

def mean_function_variance(
    jump: Floats,
    watched: Floats,
    spells: tuple[NDArray[np.uintp], NDArray[np.uintp], NDArray[np.uintp]],
    repairs: tuple[NDArray[np.uintp], NDArray[np.uintp], Floats],
) -> Floats: ...
