from lifeband._base._arrays import Floats

def log_rank_p_value(
    at_risk: Floats, failures: Floats, groups: int, seen: float, most: int
) -> float: ...
