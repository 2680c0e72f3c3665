"""What it means when several components of a system are recorded at its last age.

Ties are "simultaneous" where components fail in the same cycle or inspection, and all of those
failures are seen. They are "rounded" where the system stopped at the failure that ended it, and the
ages were rounded afterwards, so that its other components were at risk for only part of that age.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from lifeband._base._arrays import Flags, Floats
from lifeband._base._errors import DataError
from lifeband._base._options import choice
from lifeband._core import TIE
from lifeband.systems._structures._diagram import Diagram

if TYPE_CHECKING:
    from lifeband.systems._structures._records import SystemRecords

TIES = ("simultaneous", "rounded")
TIE_MEANINGS = {
    "simultaneous": "components can fail in the same cycle or inspection, and all are then seen",
    "rounded": "each system stopped at the failure that ended it, and its ages were rounded",
}
_MAKERS = {"simultaneous": "observe", "rounded": "failure modes"}


class Ties(NamedTuple):
    rule: str
    # Whether neither the user nor the records settled it.
    assumed: bool


def settle(records: SystemRecords, diagram: Diagram, order: tuple[str, ...], given: Any) -> Ties:
    known = records._ties
    if given is not None:
        rule = choice(given, TIES, "ties")
        if known not in (None, rule):
            raise DataError(
                f"in records made from {_MAKERS[known]} the ties are always {known}; leave out "
                f"ties={rule!r}"
            )
        return Ties(rule, False)
    if known is not None:
        return Ties(known, False)
    # A resample keeps the rule of the records that it was drawn from, whichever systems it holds.
    time, failed = (records._origin or records)._arrays(order)
    tied = final_failures(time, failed) > 1
    shown = _fail_together(diagram, time[:, tied], failed[:, tied])
    return Ties("simultaneous", False) if shown else Ties("rounded", True)


def final_failures(time: Floats, failed: Flags) -> Floats:
    """How many components of each system failed at its last age."""
    return _at_last_age(time, failed).sum(axis=0, dtype=float)


def _at_last_age(time: Floats, failed: Flags) -> Flags:
    return failed & (time >= time.max(axis=0) * (1 - 2 * TIE))


def _fail_together(diagram: Diagram, time: Floats, failed: Flags) -> bool:
    """Whether some system has more failures than could have come one by one before it stopped.

    It would work again if the last of them were undone. So two failures in parallel show nothing,
    and two in series do.
    """
    fails = failed.astype(float)
    works, _, decides = diagram.reliability(1 - fails, fails)
    revives = (decides != 0) & _at_last_age(time, failed)
    return bool(((works == 0) & ~revives.any(axis=0)).any())
