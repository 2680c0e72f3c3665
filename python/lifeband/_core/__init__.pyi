# ruff: noqa: F403
from .data import *
from .decisions import *
from .distributions import *
from .inference import *
from .inspections import *
from .rates import *
from .regression import *
from .repairable import *
from .resampling import *
from .survival import *
from .systems import *

__version__: str
