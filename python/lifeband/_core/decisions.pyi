from typing import Protocol

from ._types import Flags, Floats, Ranks

class _LifeColumns(Protocol):
    time: Floats
    failed: Flags
    entry: Floats | None
    count: Floats | None

def group_estimates(
    data: _LifeColumns,
    group: Ranks,
    groups: int,
    asked: tuple[list[float], list[float], bool, tuple[float, float]],
) -> Floats: ...
