"""Results that are single numbers."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Span
from lifeband._base._display import number, p_value
from lifeband.inference._confidence import Confidence

from ._result import Result
from ._section import Finding, Section, Settings


@dataclass(frozen=True, repr=False)
class Estimate(Result):
    """One number with its confidence limits.

    A value or limit that the data do not reach is `inf`. The standard error is NaN where the
    method uses none. With one-sided limits, the other end is the end of the possible range.

    Attributes
    ----------
    value, standard_error : float
        The estimate, which ``float(estimate)`` gives too, and its standard error.
    low, high : float
        The confidence limits.
    confidence_level : float
        As a fraction.
    method, side : str
        How the limits were made, and which were asked for.

    See Also
    --------
    Band : Limits at many ages.

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
    >>> b10 = fans.quantile(0.1)
    >>> b10.value, b10.low, b10.high
    (2080.0, 1150.0, 6100.0)
    """

    value: float
    standard_error: float
    low: float
    high: float
    confidence_level: float
    method: str
    side: str = "two-sided"

    def __float__(self) -> float:
        return self.value

    def _limits_text(self, unit: str | None = None, *, share: bool = False) -> str:
        """A sentence on the limits. With `share`, they are shown as percentages."""
        if math.isnan(self.low) or math.isnan(self.high):
            return "The data give no limits for it."
        low = say.percent(self.low, math.floor) if share else say.amount(self.low, unit)
        high = say.percent(self.high, math.ceil) if share else say.amount(self.high, unit)
        sure = f"With {say.level(self.confidence_level)} confidence it is"
        if self.side == "upper":
            return f"{sure} at most {high}." if self.high < math.inf else "It has no upper limit."
        if self.low == math.inf:
            return f"{sure} beyond the data."
        if self.side == "lower":
            return f"{sure} at least {low}."
        if self.high == math.inf:
            return f"{sure} at least {low}; the data give no upper limit."
        return f"{sure} between {low if share else number(self.low)} and {high}."

    def _brief(self) -> str:
        """For a table: '2,080 (1,150 to 6,100)'."""
        if self.low == math.inf:
            return number(self.value)
        return f"{number(self.value)} ({say.interval(self.low, self.high)})"

    def _cells(self) -> list[str]:
        limits = say.interval(self.low, self.high, 6)
        return [number(self.value, 6), limits, say.level(self.confidence_level)]

    def _basis(self, source: str = "") -> str:
        return say.capital(f"{source}{', with ' * bool(source)}{self.method} limits.")

    def _beside(
        self, assumed: Estimate, what: str, unit: str | None = None, *, share: bool = False
    ) -> str:
        """A sentence on how an estimate that assumes `what` compares with this one."""
        value = say.percent(assumed.value) if share else say.amount(assumed.value, unit)
        where = "inside" if self.low <= assumed.value <= self.high else "outside"
        return f" Assuming {what} would give {value}, {where} these limits."

    def _describe(self, settings: Settings) -> Section:
        headline = f"The estimate is {number(self.value)}."
        return Section(
            "Estimate", [Finding("estimate", headline, self._limits_text(), self._basis())]
        )

    def _summary(self) -> dict[str, Any]:
        return asdict(self)


def build_estimate(
    value: float,
    standard_error: float,
    limits: tuple[Any, Any],
    confidence: Confidence,
    method: str,
    bounds: Span = (0.0, math.inf),
) -> Estimate:
    """An `Estimate` whose limits are in order, in `bounds` and on the sides asked for."""
    low, high = confidence.close(np.asarray(value), limits, bounds)
    numbers = (float(item) for item in (value, standard_error, low, high, confidence.level))
    return Estimate(*numbers, method, confidence.side)  # type: ignore[call-arg, arg-type]


@dataclass(frozen=True, repr=False)
class Test(Result):
    """The outcome of a hypothesis test.

    Attributes
    ----------
    statistic : float
        The function that made the test says what it is.
    pvalue : float
        The chance of so extreme a statistic if the null hypothesis holds.
    method : str
        The name of the test.

    See Also
    --------
    ageing_test, log_rank_test : Make one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("air_conditioners")
    >>> lb.ageing_test(data, alternative="increasing").pvalue < 0.05
    False
    """

    statistic: float
    pvalue: float
    method: str

    # Keeps pytest from collecting this class when a user's test module imports it.
    __test__: ClassVar[bool] = False

    def _summary(self) -> dict[str, Any]:
        return asdict(self)

    def _describe(self, settings: Settings) -> Section:
        rejects = "rejects" if self.pvalue < 1 - settings.level else "does not reject"
        headline = f"The test {rejects} its null hypothesis at {1 - settings.level:.3g}."
        detail = f"The statistic is {number(self.statistic)}, and {p_value(self.pvalue)}."
        return Section("Test", [Finding("test", headline, detail, f"The {self.method} test.")])
