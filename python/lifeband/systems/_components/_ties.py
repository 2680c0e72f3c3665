"""What it means when several components of a system are recorded at its last age.

Ties are "simultaneous" where components fail in the same cycle or inspection, and all of those
failures are seen. They are "rounded" where the system stopped at the failure that ended it, and the
ages were rounded afterwards, so that its other components were at risk for only part of that age.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Flags, Floats
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._core import TIE
from lifeband.systems._structures._diagram import Diagram

if TYPE_CHECKING:
    from lifeband.systems._structures._records import SystemRecords

    from ._reliability import SystemReliability

TIES = ("simultaneous", "rounded")
_MEANINGS = {
    "simultaneous": "components can fail in the same cycle or inspection, and all are then seen",
    "rounded": "each system stopped at the failure that ended it, and its ages were rounded",
}
_MAKERS = {"simultaneous": "observe", "rounded": "failure modes"}
# In standard errors: a gap between the two rules that is worth a warning, and a gap from the
# systems' own curve that chance does not explain.
_NOTICEABLE, _BEYOND_CHANCE = 0.1, 3.0
# The systems' own curve has a sound standard error with this many failed and this many at risk.
_MANY = 20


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
    shown = _fail_together(diagram, failed[:, final_failures(time, failed) > 1])
    return Ties("simultaneous", False) if shown else Ties("rounded", True)


def final_failures(time: Floats, failed: Flags) -> Floats:
    """How many components of each system failed at its last age."""
    return (failed & (time >= time.max(axis=0) * (1 - 2 * TIE))).sum(axis=0, dtype=float)


def _fail_together(diagram: Diagram, failed: Flags) -> bool:
    """Whether some system has more failures than could have come one by one before it stopped.

    It would work again if the last of them were undone. So two failures in parallel show nothing,
    and two in series do.
    """
    fails = failed.astype(float)
    works, _, decides = diagram.reliability(1 - fails, fails)
    return bool(((works == 0) & ~decides.any(axis=0)).any())


def describe_ties(fit: SystemReliability) -> str:
    """A sentence for the reader of a result, or nothing if no tie bears on it."""
    if fit.ties is None:
        return ""
    verb = "The records cannot tell what their tied ages mean. It is assumed that"
    return f"{verb if fit.ties_assumed else 'Tied ages mean that'} {_MEANINGS[fit.ties]}."


def warn_of_assumption(fit: SystemReliability, other: SystemReliability) -> None:
    """Say what was assumed, if the `other` rule gives a different answer."""
    ages, values = fit._steps
    gap = np.abs(other._steps[1] - values)
    gap[gap <= _NOTICEABLE * fit.standard_error(ages) + 1e-12] = 0.0
    if gap.any():
        row = gap.argmax()
        warn(
            f"the records cannot tell what their tied ages mean, so it is assumed that "
            f"{_MEANINGS['rounded']}; pass ties='rounded' to confirm that, or ties='simultaneous' "
            f"if {_MEANINGS['simultaneous']}, which moves the reliability at age {ages[row]:.6g} "
            f"from {values[row]:.4g} to {other._steps[1][row]:.4g}"
        )


def warn_if_too_high(fit: SystemReliability, empirical: Any) -> None:
    """Rounded ages that are taken as simultaneous lift the estimate above the systems' curve."""
    table = empirical.data._risk
    ages = table.time[
        (table.failures.cumsum() >= _MANY) & (table.at_risk - table.failures >= _MANY)
    ]
    excess = fit(ages) - empirical(ages) - _BEYOND_CHANCE * empirical.standard_error(ages)
    if (excess > 0).any():
        age = ages[excess.argmax()]
        warn(
            f"with tied ages taken as simultaneous, the reliability at age {age:.6g} is "
            f"{fit(age):.4g}, but the systems' own lives give {empirical(age):.4g}; pass "
            "ties='rounded' if most systems stopped at the failure that ended them"
        )
