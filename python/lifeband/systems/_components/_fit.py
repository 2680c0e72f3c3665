"""From a structure and its data to a system's reliability."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifeband._base._errors import DataError, warn
from lifeband.data._checks import Source
from lifeband.data._lifetimes import Data, as_lifetimes
from lifeband.systems._structures._names import by_component
from lifeband.systems._structures._records import SystemRecords
from lifeband.systems._structures._structure import Structure

from ._reliability import SystemReliability
from ._ties import TIE_MEANINGS, Ties, settle

# In standard errors: a gap between the two rules that is worth a warning, and a gap from the
# systems' own curve that chance does not explain.
_NOTICEABLE, _BEYOND_CHANCE = 0.1, 3.0
# The systems' own curve has a sound standard error with this many failed and this many at risk.
_MANY = 20


def system_reliability(
    structure: Structure, records: SystemRecords | Mapping[str, Data], *, ties: str | None = None
) -> SystemReliability:
    """A system's reliability curve, from the Kaplan-Meier curves of its components.

    This is the estimator of Doss, Freitag and Proschan (1985). It takes the components to fail
    independently, and not to be repaired.

    Parameters
    ----------
    structure : Structure
    records : SystemRecords, or dict of Lifetimes
        Whole systems, or for each component a test of its own, of any size.
    ties : {"simultaneous", "rounded"}, optional
        What it means when ages in whole systems are tied. Choose "simultaneous" if components age
        by cycles or are inspected together, so that every failure up to a system's last age is
        seen. Choose "rounded" if the system stopped at the failure that ended it, and the ages were
        rounded afterwards. By default they are simultaneous in records made by `observe`, or where
        a system has more failures than could have come one by one. Otherwise they are taken as
        rounded, which gives the lower curve, with a warning if that is a guess and it matters.

    Returns
    -------
    ReliabilityCurve
        It also has `structure`, `components[name]`, `empirical`, `importance(name)`, `ranking(t)`,
        `standard_error(t)` and `covariance(t)`. Its `ties` is the rule that was used, or None if no
        tie bears on the estimate, and `ties_assumed` says whether that was a guess. The methods,
        default first, are

        - `interval`, `quantile`: "beta", "linear" (the paper's Theorem B), or a bootstrap;
        - `band`: "equal-precision";
        - `mean`: "beta", "skew-corrected", "linear", or a bootstrap.

        Keep "beta" for a limit that must hold, since the others are too narrow on few failures.
        The bootstraps are "bca", "bc", "percentile" and "normal". They take `n_resamples` (2,000 by
        default), `rng`, `workers`, and a `scheme`: "components" draws each component from its own
        curve, and "systems" resamples whole systems.

    Examples
    --------
    >>> import lifeband as lb
    >>> structure = lb.Structure.parse("a & (b | c)")
    >>> records = structure.observe({"a": [9, 4, 8, 7], "b": [2, 6, 5, 1], "c": [3, 7, 6, 9]})
    >>> fit = lb.system_reliability(structure, records)
    >>> round(fit(3), 4), fit.empirical(3)
    (0.875, 0.75)
    >>> fit.ranking(3).component
    ('a', 'c', 'b')
    """
    if not isinstance(structure, Structure):
        raise DataError(
            f"structure must be a Structure, not a {type(structure).__name__}; make one with "
            "Structure.parse('a & (b | c)')"
        )
    if isinstance(records, SystemRecords):
        return fit_records(structure, records, Source(), ties)
    if ties is not None:
        raise DataError("ties= is for whole systems, and these are separate tests; leave it out")
    parts = []
    entries = by_component(structure.components, records, "the data")
    for name, entry in zip(structure.components, entries, strict=True):
        try:
            parts.append(as_lifetimes(entry))
        except DataError as error:
            raise DataError(f"for component {name!r:.60}, {error}") from None
    return SystemReliability(structure, parts, None, None)


def fit_records(
    structure: Structure, records: SystemRecords, source: Source, ties: Any
) -> SystemReliability:
    systems = records._systems(structure._diagram, structure.components, source)
    parts = [records._lifetimes[name] for name in structure.components]
    settled = settle(records, structure._diagram, structure.components, ties)
    fit = SystemReliability(structure, parts, systems, settled)
    if fit.ties_assumed:
        other = SystemReliability(structure, parts, systems, Ties("simultaneous", True))
        _warn_of_assumption(fit, other)
    elif fit.ties == "simultaneous" and records._ties is None:
        _warn_if_too_high(fit, fit.empirical)
    return fit


def _warn_of_assumption(fit: SystemReliability, other: SystemReliability) -> None:
    """Say what was assumed, if the `other` rule gives a different answer."""
    ages, values = fit._steps
    gap = np.abs(other._steps[1] - values)
    gap[gap <= _NOTICEABLE * fit.standard_error(ages) + 1e-12] = 0.0
    if gap.any():
        row = gap.argmax()
        warn(
            f"the records cannot tell what their tied ages mean, so it is assumed that "
            f"{TIE_MEANINGS['rounded']}; pass ties='rounded' to confirm that, or "
            f"ties='simultaneous' if {TIE_MEANINGS['simultaneous']}, which moves the reliability "
            f"at age {ages[row]:.6g} from {values[row]:.4g} to {other._steps[1][row]:.4g}"
        )


def _warn_if_too_high(fit: SystemReliability, empirical: Any) -> None:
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
