# ruff: noqa: F403
from .assembly import *
from .local import *
from .log_rank import *
from .rows import *
from .shaped import *
from .smoothing import *
from .structure import *
from .survival import *
from .threads import *
from .u_statistic import *

__version__: str
