"""The score test of proportional hazards (Grambsch and Therneau, 1994)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats
from lifeband._base._display import number, p_value
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._steps import rows_before
from lifeband.results._estimate import Test
from lifeband.results._section import Finding, Section, Settings, Table

from ._cox_likelihood import Maximum
from ._terms import Design

TRANSFORMS = ("km", "identity")


@dataclass(frozen=True, repr=False)
class ProportionalHazardsTest(Test):
    """Whether the hazard ratios of a Cox model change with age. A small p says that they do.

    Attributes
    ----------
    statistic, pvalue : float
        Of the chi-squared test of all terms at once. NaN if the failures span too few ages.
    method : str
        The name of the test.
    degrees_of_freedom : int
        The number of coefficients that could be tested. An infinite one cannot.
    terms, coefficients : dict of ProportionalHazardsTest
        The test of each term, and of each coefficient alone.

    See Also
    --------
    CoxModel.proportional_hazards_test : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.cox(lb.datasets.load("glass_capacitors"), ["celsius", "volts"])
    >>> round(fit.proportional_hazards_test().terms["celsius"].pvalue, 2)
    0.39
    """

    degrees_of_freedom: int
    terms: Mapping[str, ProportionalHazardsTest] = field(default_factory=dict)
    coefficients: Mapping[str, ProportionalHazardsTest] = field(default_factory=dict)
    _failures: float = math.inf

    def _summary(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value != {} and name[0] != "_"}

    def _shown(self) -> dict[str, Any]:
        return {name: value for name, value in self._summary().items() if type(value) is not dict}

    def _table(self) -> dict[str, Any]:
        tests, keys = [*self.terms.values(), self], ("statistic", "degrees_of_freedom", "pvalue")
        columns = {key: [getattr(test, key) for test in tests] for key in keys}
        return {"term": [*self.terms, "all terms"], **columns}

    @property
    def _strict_pvalue(self) -> float:
        """What findings go by, since with few failures the statistic runs above chi-squared."""
        from scipy.special import chdtrc

        freedom = self.degrees_of_freedom
        return float(chdtrc(freedom, self.statistic / (1 + (freedom + 2) / self._failures)))

    def _allowed(self, level: float) -> float:
        """Of several terms, the joint test takes half of the error, and their own the rest."""
        return (1 - level) / (2 if len(self.terms) > 1 else 1)

    def _changing(self, level: float) -> list[str]:
        """The terms whose ratios are shown to change with age."""
        allowed = self._allowed(level) / max(len(self.terms), 1)
        return [name for name, test in self.terms.items() if test._strict_pvalue < allowed]

    def _rejects(self, level: float) -> bool:
        """Whether the hazards are shown not to be proportional."""
        return self._strict_pvalue < self._allowed(level) or bool(self._changing(level))

    def _by_term(self) -> Table:
        rows = [
            [name, number(statistic), str(freedom), "-" if math.isnan(p) else p_value(p)]
            for name, statistic, freedom, p in zip(*self._table().values(), strict=True)
        ]
        header = ["Term", "Chi-squared", "Degrees of freedom", "Test"]
        return Table("Do the hazard ratios change with age?", header, rows)

    def _finding(self, level: float) -> Finding:
        if math.isnan(self.pvalue):
            headline = "Whether hazards are proportional cannot be tested."
            detail = "The failures that bear on the coefficients span too few ages."
        elif self._rejects(level):
            headline = "The hazards are not proportional."
            detail = (
                f"Hazard ratios change with age ({p_value(self.pvalue)} for all terms at once)."
            )
        elif self.pvalue < 1 - level:
            headline = "The data do not settle whether the hazard ratios change with age."
            detail = (
                f"The test of proportional hazards gives {p_value(self.pvalue)}. That falls short "
                "once the number of failures and of tests is allowed for."
            )
        else:
            headline = "Nothing shows that the hazard ratios change with age."
            detail = (
                f"The test of proportional hazards gives {p_value(self.pvalue)}. With few failures "
                "it can miss a real change."
            )
        basis = f"The {self.method} (Grambsch and Therneau, 1994)."
        return Finding("proportional hazards", headline, detail, basis)

    def _describe(self, settings: Settings) -> Section:
        findings = [self._finding(settings.level)]
        return Section("Proportional hazards", findings, tables=[self._by_term()])


def score_test(
    data: Lifetimes, design: Design, maximum: Maximum, transform: str
) -> ProportionalHazardsTest:
    """Tests for adding each column times g(age), where g is the `transform`."""
    from scipy.special import chdtrc

    rows, width = maximum.rows, len(maximum.beta)
    g = rows.ages
    if transform == "km":
        surviving = np.r_[1.0, data._risk.product_limit[0]]
        g = 1 - surviving[rows_before(data._risk.time, g)]
    g = (g - g.min()) / (np.ptp(g) or 1.0)
    g -= g.mean()

    def derivatives(weights: Floats) -> tuple[Floats, Floats]:
        _, score, information = _core.cox_derivatives(rows, maximum.beta.tolist(), weights)
        return np.array(score), np.reshape(information, (width, width))

    (score, mixed), own = derivatives(g), derivatives(g * g)[1]
    variance = own - mixed @ maximum.covariance @ mixed
    name = f"score test against {'the fraction failed' if transform == 'km' else 'age'}"

    def test(columns: range, **parts: Any) -> ProportionalHazardsTest:
        spreads, axes = np.linalg.eigh(variance[np.ix_(columns, columns)])
        # Along a separated direction the score and its variance are both lost in rounding.
        seen = spreads > 1e-11 * rows.failures
        statistic = float(np.sum((score[columns] @ axes)[seen] ** 2 / spreads[seen]))
        freedom = int(seen.sum())
        found = (statistic, float(chdtrc(freedom, statistic))) if freedom else (math.nan, math.nan)
        return ProportionalHazardsTest(*found, name, freedom, _failures=rows.failures, **parts)

    return test(
        range(width),
        terms={term.name: test(term.columns) for term in design.terms},
        coefficients={each: test(range(j, j + 1)) for j, each in enumerate(design.names)},
    )
