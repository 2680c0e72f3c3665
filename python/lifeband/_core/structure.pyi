from collections.abc import Sequence

from lifeband._base._arrays import Flags, Floats
from lifeband.resampling._replicates import Resampling
from lifeband.systems._components._bootstrap import Bins
from lifeband.systems._structures._diagram import Diagram, Ranks

def compile_structure(
    n_components: int,
    gates: Sequence[tuple[int, Sequence[int]]],
    top: int,
    keep_order: bool,
    node_limit: int,
) -> tuple[Ranks, int]: ...
def cut_set_family(diagram: Diagram, node_limit: int) -> tuple[Ranks, int]: ...
def evaluate_structure(
    diagram: Diagram, works: Floats, fails: Floats, with_importance: bool
) -> list[Floats]: ...
def system_lives(diagram: Diagram, lives: Floats) -> Floats: ...
def bootstrap_system(
    diagram: Diagram,
    ages: Floats,
    components: Sequence[Bins],
    endings: tuple[Ranks, Flags] | tuple[Ranks, Floats, bool] | None,
    wanted: Ranks | tuple[float, float] | float,
    resampling: Resampling,
) -> Floats: ...
