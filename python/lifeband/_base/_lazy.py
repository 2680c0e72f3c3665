"""A cached property that takes no lock.

Before Python 3.12, `functools.cached_property` holds one lock for all the instances of a class.
Fits in different threads then wait for each other, and a child forked meanwhile waits for ever.
Without it, two threads may work out the same value twice, which does no harm.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        def __init__(self, function: Any) -> None:
            self.function, self.__doc__ = function, function.__doc__

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.function.__name__, self.function(instance))
