from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats

_Keys: TypeAlias = NDArray[np.uint64]

TIE: float

def ages_are_clean(time: Floats, entry: Floats | None) -> bool: ...
def sound_copies(
    time: Any, failed: Any, entry: Any
) -> tuple[Floats, Flags, Floats | None] | None: ...
def risk_table(
    time: Floats, failed: Flags, entry: Floats | None, count: Floats | None
) -> list[Floats] | None: ...
def packed(ages: Floats, failed: Flags | None) -> _Keys: ...
def risk_table_of_keys(exits: _Keys, entries: _Keys | None) -> list[Floats]: ...
