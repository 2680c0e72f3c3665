from lifeband._base._arrays import Floats

def smooth(
    ages: Floats, sizes: Floats, at: Floats, bandwidth: float, window: str, steps: bool
) -> Floats: ...
