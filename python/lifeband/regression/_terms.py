"""The terms of a regression: covariates as a design matrix, and conditions as a row of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Floats, Indices, Span, batches
from lifeband._base._errors import DataError
from lifeband._base._options import choice, number
from lifeband._base._wording import counted, listed, quoted
from lifeband.data._columns import factorized, label, missing, not_found
from lifeband.data._rows import RowData

KINDS = ("linear", "categorical", "power", "arrhenius")
# In electronvolts a kelvin.
BOLTZMANN = 8.617333262e-5
ABSOLUTE_ZERO = -273.15
# What the values of each kind of term must exceed.
_FLOORS = {"linear": -np.inf, "power": 0.0, "arrhenius": ABSOLUTE_ZERO}
# More levels than this are labels of single units, and the design matrix would not fit in memory.
_MOST_LEVELS = 200
# A column is collinear if the earlier ones leave less than this share of its variance.
_COLLINEAR = 1e-10
BATCH = 2048


@dataclass(frozen=True)
class Term:
    """One covariate, and how it enters the model."""

    name: str
    kind: str
    # Its columns of the design matrix.
    columns: range
    # For a categorical term, the labels in order. The first is the reference level.
    levels: tuple[str, ...] = ()
    # For any other, the least and the greatest value observed, as the user gave them.
    span: Span = (np.nan, np.nan)

    @property
    def coefficient_names(self) -> list[str]:
        """'volts', or 'cage=1' and 'cage=2'."""
        return [f"{self.name}={level}" for level in self.levels[1:]] or [self.name]

    @property
    def width(self) -> float:
        """The range of each of its columns."""
        return 1.0 if self.levels else float(np.ptp(self.transformed(np.array(self.span))))

    def transformed(self, values: Any) -> Any:
        """Numbers on the scale in which the model is linear."""
        if self.kind == "arrhenius":
            return 1 / (BOLTZMANN * (values - ABSOLUTE_ZERO))
        return np.log(values) if self.kind == "power" else values

    def checked(self, value: Any) -> Any:
        """A condition as one of the levels, or as a number that the term can take."""
        if not self.levels:
            return number(value, f"the condition {quoted(self.name)}", above=_FLOORS[self.kind])
        if (level := label(value)) not in self.levels:
            raise not_found(f"{quoted(self.name)} has no level", value, self.levels, "it has")
        return level

    def row(self, value: Any) -> list[float]:
        value = self.checked(value)
        return [float(value == level) for level in self.levels[1:]] or [self.transformed(value)]


@dataclass(frozen=True, eq=False)
class Design:
    """The terms of a model. It has no column for an intercept."""

    terms: tuple[Term, ...]
    # The mean and the standard deviation of each column over the units, for centring and scaling.
    means: Floats
    scales: Floats

    @property
    def names(self) -> list[str]:
        """The name of each column's coefficient."""
        return [name for term in self.terms for name in term.coefficient_names]

    @property
    def kinds(self) -> dict[str, str]:
        """The terms in their most explicit form."""
        return {term.name: term.kind for term in self.terms}

    def checked(self, conditions: Any) -> dict[str, Any]:
        """A level or a number for every term, and for nothing else."""
        names = list(self.kinds)
        if not isinstance(conditions, Mapping):
            raise DataError(
                f"conditions must be a dict with a value for {listed(map(quoted, names))}, not "
                f"{conditions!r:.60}"
            )
        given = {str(name): value for name, value in conditions.items()}
        for name in given:
            if name not in names:
                raise not_found("the model has no term", name, names, "it has")
        if absent := [name for name in names if name not in given]:
            raise DataError(f"the conditions lack {listed(map(quoted, absent))}; give every term")
        return {term.name: term.checked(given[term.name]) for term in self.terms}

    def row(self, conditions: Any) -> Floats:
        """The row of the design matrix, not centred, for a unit under these conditions."""
        given = self.checked(conditions)
        return np.array([cell for term in self.terms for cell in term.row(given[term.name])])

    def beyond(self, conditions: Any) -> list[Term]:
        """The terms whose conditions lie outside the observed range."""
        given = self.checked(conditions)
        numeric = (term for term in self.terms if not term.levels)
        return [term for term in numeric if not term.span[0] <= given[term.name] <= term.span[1]]

    def refuse_collinear(self, products: Floats, where: str = "") -> None:
        """Name the first column that those before it determine, given their centred products."""
        spread = np.sqrt(np.diag(products))
        correlation = products / np.outer(spread, spread)
        left = correlation.copy()
        owners = [term.name for term in self.terms for _ in term.columns]
        for j, name in enumerate(self.names):
            if left[j, j] < _COLLINEAR:
                used = np.abs(np.linalg.solve(correlation[:j, :j], correlation[:j, j])) > 1e-5
                others = dict.fromkeys(owners[i] for i in np.flatnonzero(used))
                raise DataError(
                    f"covariate {quoted(name)} is collinear with {listed(map(quoted, others))}"
                    f"{where}, so their effects cannot be told apart; leave one of them out"
                )
            left -= np.outer(left[j], left[j] / left[j, j])


def as_terms(terms: Any) -> dict[str, str | None]:
    """The kind of each term by name, with None where the covariate's values are to decide."""
    if isinstance(terms, Mapping):
        pairs = list(terms.items())
    else:
        single = isinstance(terms, str) or not np.iterable(terms)
        pairs = [(name, None) for name in ([terms] if single else terms)]
    if not pairs or not all(isinstance(name, str | int) for name, _ in pairs):
        raise DataError(
            "terms must be a covariate's name, a list of names, or a dict such as "
            f"{{'cage': 'categorical'}}, not {terms!r:.60}"
        )
    kinds: dict[str, str | None] = {}
    for name, kind in pairs:
        if str(name) in kinds:
            raise DataError(f"terms names {quoted(name)} twice; name it once")
        kinds[str(name)] = None if kind is None else choice(kind, KINDS, f"terms[{quoted(name)}]")
    return kinds


def design_matrix(data: RowData, terms: Any) -> tuple[Design, Floats]:
    """The checked terms, and a matrix, not centred, with a row for each row of `data`.

    The matrix is stored by columns.
    """
    made: list[Term] = []
    columns: list[Any] = []
    for name, kind in as_terms(terms).items():
        values = complete_covariate(data, name)
        if kind == "categorical" or (kind is None and values.dtype.kind in "Ob"):
            term, own = _categorical(name, values, len(columns))
        else:
            term, own = _numeric(name, kind or "linear", values, len(columns))
        made.append(term)
        columns += own
    matrix = np.array(columns, float)
    shares = None if data.count is None else data.count / data.count.sum()
    means = np.average(matrix, axis=1, weights=shares)
    # Scaled by its range first, so that no square overflows or vanishes.
    reach = np.ones(len(matrix))
    for term in made:
        reach[term.columns] = term.width
    products = np.zeros((len(matrix), len(matrix)))
    for rows in batches(matrix.shape[1], BATCH):
        centred = (matrix[:, rows] - means[:, None]) * (1 / reach[:, None])
        products += centred * (1 / matrix.shape[1] if shares is None else shares[rows]) @ centred.T
    design = Design(tuple(made), means, reach * np.sqrt(np.diag(products)))
    if len(set(design.names)) < len(design.names):
        raise DataError("two coefficients would have one name; rename the covariate that has '='")
    design.refuse_collinear(products)
    return design, matrix.T


def complete_covariate(data: RowData, name: Any) -> NDArray[Any]:
    """A covariate that has a finite value in every row."""
    values = data._covariate(name)
    faults = {"missing": missing(values)}
    if values.dtype.kind == "f":
        faults["infinite"] = np.isinf(values)
    for fault, rows in faults.items():
        if rows.any():
            raise DataError(
                f"covariate {quoted(name)} is {fault} in {counted(rows.sum(), 'row')} of "
                f"{len(rows):,}; give those rows a value, or leave them or the covariate out"
            )
    return values


def levels_of(values: NDArray[Any]) -> tuple[tuple[str, ...], Indices]:
    """The labels of a complete covariate in order, and the index of each row's."""
    distinct, codes = factorized(values)
    return tuple(map(label, distinct)), codes


def _categorical(name: str, values: NDArray[Any], first: int) -> tuple[Term, list[Any]]:
    levels, codes = levels_of(values)
    if len(levels) == 1:
        raise _constant(name, levels[0])
    if len(levels) > _MOST_LEVELS:
        raise DataError(
            f"covariate {quoted(name)} has {len(levels):,} levels, and the limit is "
            f"{_MOST_LEVELS}; merge them into fewer, or leave it out"
        )
    term = Term(name, "categorical", range(first, first + len(levels) - 1), levels)
    return term, [codes == code for code in range(1, len(levels))]


def _numeric(name: str, kind: str, values: NDArray[Any], first: int) -> tuple[Term, list[Any]]:
    if values.dtype.kind in "OM":
        held = "text or categories" if values.dtype.kind == "O" else "dates"
        raise DataError(
            f"covariate {quoted(name)} holds {held}, and a {kind} term needs numbers; convert it, "
            "or make the term 'categorical'"
        )
    numbers = values.astype(float, copy=False)
    low, high = float(numbers.min()), float(numbers.max())
    if low <= _FLOORS[kind]:
        need = "a stress above 0" if kind == "power" else "degrees Celsius above absolute zero"
        raise DataError(
            f"covariate {quoted(name)} goes down to {low:g}, and the {kind} relation needs {need}; "
            "mend those values, or make the term 'linear'"
        )
    term = Term(name, kind, range(first, first + 1), span=(low, high))
    ends = term.transformed(np.array(term.span))
    # Values that differ by rounding alone are one value.
    if abs(ends[1] - ends[0]) <= 1e-13 * np.abs(ends).max():
        raise _constant(name, label(low))
    return term, [term.transformed(numbers)]


def _constant(name: str, value: str) -> DataError:
    return DataError(
        f"covariate {quoted(name)} is constant ({quoted(value)} in every row), so its effect "
        "cannot be estimated; leave it out"
    )
