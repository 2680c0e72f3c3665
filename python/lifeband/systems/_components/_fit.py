"""From a structure and its data to a system's reliability."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Flags, Floats
from lifeband._base._errors import DataError, warn
from lifeband.data._checks import Source
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.results._recipe import savable
from lifeband.systems._structures._diagram import Chances, Diagram
from lifeband.systems._structures._names import by_name, named
from lifeband.systems._structures._records import SystemRecords
from lifeband.systems._structures._structure import Structure

from ._partly_stated import PartlyStatedReliability
from ._reliability import SystemReliability
from ._sample import pieces
from ._ties import TIE_MEANINGS, Ties, settle

# In standard errors: a gap between the two rules that is worth a warning, and a gap from the
# systems' own curve that chance does not explain.
_NOTICEABLE, _BEYOND_CHANCE = 0.1, 3.0
# The systems' own curve has a sound standard error with this many failed and this many at risk.
_MANY = 20


def _as_fitted(fit: SystemReliability, given: dict[str, Any]) -> dict[str, Any]:
    """The checked arguments, in which the structure holds all the stated values."""
    records = given.get("records")
    if not isinstance(records, SystemRecords):
        records = {name: curve._fitted_to for name, curve in fit._curves.items()}
    return {"structure": fit.structure, "records": records, "stated": None}


@savable(as_fitted=_as_fitted)
def system_reliability(
    structure: Structure,
    records: SystemRecords | Mapping[str, Data] | None = None,
    *,
    ties: str | None = None,
    stated: Mapping[str, Any] | None = None,
) -> SystemReliability:
    """A system's reliability curve, from the Kaplan-Meier curves of its components.

    This is the estimator of Doss, Freitag and Proschan (1985). It takes the components to fail
    independently, and not to be repaired. A component with no life data takes a stated value,
    which is treated as exact: only the components with life data add uncertainty.

    Parameters
    ----------
    structure : Structure
        How the components combine: a block diagram, network or fault tree.
    records : SystemRecords, or dict of Lifetimes, optional
        Whole systems, or for each component a test of its own, of any size. Either may leave out
        components that have stated values. Life data take the place of a value that the structure
        states.
    ties : {"simultaneous", "rounded"}, optional
        What it means when ages in whole systems are tied. Choose "simultaneous" if components age
        by cycles or are inspected together, so that every failure up to a system's last age is
        seen. Choose "rounded" if the system stopped at the failure that ended it, and the ages were
        rounded afterwards. By default they are simultaneous in records made by `observe`, or where
        a system has more failures than could have come one by one. Otherwise they are taken as
        rounded, which gives the lower curve, with a warning if that is a guess and it matters.
    stated : dict, optional
        Values for components with no life data, beside or in place of the structure's own: a fixed
        probability of *failure*, or a life distribution, as for `Structure.with_stated`.

    Returns
    -------
    SystemReliability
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
        curve, and "systems" resamples whole systems. They need life data for every component.

        Its `stated` holds the stated values that were used, and `components` the other curves.

    See Also
    --------
    Structure.unreliability : The probability of the top event from stated values alone.

    References
    ----------
    Doss, Freitag and Proschan (1985).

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

    With life data for one component only:

    >>> wear = {"distribution": "weibull", "shape": 2, "scale": 10}
    >>> fit = lb.system_reliability(structure, {"a": [9, 4, 8, 7]}, stated={"b": wear, "c": 0.1})
    >>> round(fit(5), 4), list(fit.stated)
    (0.7334, ['b', 'c'])
    """
    if not isinstance(structure, Structure):
        raise DataError(
            f"structure must be a Structure, not a {type(structure).__name__}; make one with "
            "Structure.parse('a & (b | c)')"
        )
    if isinstance(records, SystemRecords):
        given = records._lifetimes
    else:
        given = {} if records is None else by_name(records, "the data")
    if stated is not None:
        structure = with_users_values(structure, stated)
        refuse_both(by_name(stated, "stated"), given)
    if isinstance(records, SystemRecords):
        return _fit_records(structure, records, ties)
    if ties is not None:
        raise DataError("ties= is for whole systems, and these are separate tests; leave it out")
    entries, rest = structure._split(given, "the data")
    parts = {}
    for name, entry in entries.items():
        if isinstance(entry, Real | Mapping) or hasattr(entry, "sf"):
            raise DataError(f"{name!r:.60} has a stated value, not life data; move it to stated=")
        try:
            parts[name] = as_lifetimes(entry)
        except DataError as error:
            raise DataError(f"for component {name!r:.60}, {error}") from None
    return (PartlyStatedReliability if rest else SystemReliability)(structure, parts, None, None)


def refuse_both(stated: Collection[str], tested: Collection[str]) -> None:
    if both := [name for name in stated if name in tested]:
        raise DataError(f"there are life data and a stated value for {named(both)}; give only one")


def with_users_values(structure: Structure, stated: Any) -> Structure:
    given = by_name(stated, "stated")
    structure = structure.with_stated(given)
    if likely := [
        name for name, value in given.items() if isinstance(value, Real) and 0.5 < float(value) < 1
    ]:
        warn(
            f"a stated number is a probability of failure, so {named(likely)} will more likely "
            "fail than work; if a reliability was meant, give 1 minus it"
        )
    return structure


class _Recorded(NamedTuple):
    """A structure's BDD as far as records show it, with every other component working."""

    diagram: Diagram
    recorded: Flags

    def _filled(self, rows: Floats, others: float) -> Floats:
        every = np.full((len(self.recorded), rows.shape[1]), others)
        every[self.recorded] = rows
        return every

    def _pieces(self, rows: Floats) -> list[Floats]:
        return [rows[:, piece] for piece in pieces(rows.shape[1], len(self.recorded))]

    def lives(self, lives: Floats) -> Floats:
        found = (self.diagram.lives(self._filled(each, np.inf)) for each in self._pieces(lives))
        return np.concatenate(list(found))

    def reliability(self, works: Floats, fails: Floats) -> Chances:
        found = []
        for up, down in zip(self._pieces(works), self._pieces(fails), strict=True):
            chances = self.diagram.reliability(self._filled(up, 1.0), self._filled(down, 0.0))
            found.append(chances._replace(slopes=chances.slopes[self.recorded]))
        return Chances(*(np.concatenate(each, axis=-1) for each in zip(*found, strict=True)))


def checked_systems(
    structure: Structure, records: SystemRecords, source: Source
) -> tuple[Lifetimes, Any]:
    """The systems' own lives, if the structure allows these records, and the BDD that they show."""
    parts, rest = structure._split(records._lifetimes, "the data")
    diagram: Any = structure._diagram
    if rest:
        diagram = _Recorded(diagram, structure._among(parts))
    return records._systems(diagram, tuple(parts), source, whole=not rest), diagram


def _fit_records(structure: Structure, records: SystemRecords, ties: Any) -> SystemReliability:
    parts, rest = structure._split(records._lifetimes, "the data")
    kind = PartlyStatedReliability if rest else SystemReliability
    systems, diagram = checked_systems(structure, records, Source())
    settled = settle(records, diagram, tuple(parts), ties)
    fit = kind(structure, parts, systems, settled)
    if fit.ties_assumed:
        _warn_of_assumption(fit, kind(structure, parts, systems, Ties("simultaneous", True)))
    elif fit.ties == "simultaneous" and records._ties is None and not rest:
        _warn_if_too_high(fit, fit.empirical)
    return fit


def _warn_of_assumption(fit: SystemReliability, other: SystemReliability) -> None:
    """Say what was assumed, if the `other` rule gives a different answer."""
    ages, values = fit._steps
    others = other._values(ages)
    gap = np.abs(others - values)
    gap[gap <= _NOTICEABLE * fit.standard_error(ages) + 1e-12] = 0.0
    if gap.any():
        row = gap.argmax()
        warn(
            f"the records cannot tell what their tied ages mean, so it is assumed that "
            f"{TIE_MEANINGS['rounded']}; pass ties='rounded' to confirm that, or "
            f"ties='simultaneous' if {TIE_MEANINGS['simultaneous']}, which moves the reliability "
            f"at age {ages[row]:.6g} from {values[row]:.4g} to {others[row]:.4g}"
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
