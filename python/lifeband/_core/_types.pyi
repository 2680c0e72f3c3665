"""What the core reads of the package's objects. These names exist only for type checkers."""

from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Ranks: TypeAlias = NDArray[np.uint32]

class RiskColumns(Protocol):
    time: Floats
    failures: Floats
    at_risk: Floats

class Resampling(Protocol):
    @property
    def n_resamples(self) -> int: ...
    @property
    def seed(self) -> int: ...
    @property
    def workers(self) -> int: ...
