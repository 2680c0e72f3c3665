from lifeband._base._arrays import Floats

def u_statistic(
    values: Floats, counts: Floats, kernel: str, degree: float
) -> tuple[float, Floats, float]: ...
