from ._types import Flags, Floats

TIE: float

def ages_are_clean(time: Floats, entry: Floats | None) -> bool: ...
def risk_table(
    time: Floats, failed: Flags, entry: Floats | None, count: Floats | None
) -> list[Floats]: ...
