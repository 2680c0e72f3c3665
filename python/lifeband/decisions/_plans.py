"""Demonstration tests: how many units, or how much time, a claim needs."""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, as_floats
from lifeband._base._display import number as shown
from lifeband._base._errors import DataError
from lifeband._base._options import number, whole_number
from lifeband._base._wording import counted
from lifeband.inference._confidence import Confidence
from lifeband.plotting._decisions import plot_passing
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_MOST_UNITS, _MOST_FAILURES = 10**12, 10**6
# The chances of passing for which a table gives the true value.
_CHANCES = np.array([0.5, 0.8, 0.9, 0.95, 0.99])


class _Plan(Result):
    """A test that is passed if no more than `failures` occur."""

    confidence_level: float
    failures: int
    # What is claimed, its value, and the greatest value that it can have.
    _quantity: str
    _claim: float
    _top: float

    def _chance(self, truth: Floats) -> Floats:
        raise NotImplementedError

    def _truth_for(self, chance: Floats) -> Floats:
        """The inverse of `_chance`."""
        raise NotImplementedError

    def _text(self, value: float) -> str:
        raise NotImplementedError

    @property
    def _size(self) -> str:
        """For a legend."""
        raise NotImplementedError

    def _words(self) -> tuple[str, str]:
        """What to do, and what it assumes."""
        raise NotImplementedError

    def chance_of_passing(self, true_value: ArrayLike) -> Any:
        """The chance that a product passes this test: its operating characteristic.

        Parameters
        ----------
        true_value : float or array_like
            The product's true reliability over one life or, for a test of MTBF, its true MTBF.

        Returns
        -------
        float or ndarray
            In the shape of `true_value`. One less this is the producer's risk.

        Examples
        --------
        >>> import lifeband as lb
        >>> round(lb.plan_test(0.9, confidence_level=0.9).chance_of_passing(0.99), 2)
        0.8
        """
        truth = as_floats(true_value, "true_value")
        if not np.all((truth >= 0) & (truth <= self._top)):
            allowed = "a fraction from 0 to 1" if self._top == 1 else "0 or more"
            raise DataError(f"the true {self._quantity} must be {allowed}, not {true_value!r:.60}")
        with np.errstate(divide="ignore", over="ignore"):
            chance = self._chance(truth)
        return chance if truth.ndim else float(chance)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the chance of passing against the true value.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            A name for the legend. By default, the plan in a few words.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.plan_test(0.9, confidence_level=0.9, failures=2).plot()
        """
        risk = 1 - self.confidence_level
        ends = self._truth_for(np.array([risk / 5, 1.0 if self._top == 1 else max(0.9, risk)]))
        truth, label = (
            np.linspace(ends[0], ends[1], 300),
            label or f"{self._size}, {self._allowance}",
        )
        x = f"True {self._quantity}"
        return plot_passing(truth, self.chance_of_passing(truth), self._claim, x, label, ax)

    @property
    def _allowance(self) -> str:
        return f"at most {counted(self.failures, 'failure')}" if self.failures else "no failure"

    def _findings(self) -> list[Finding]:
        headline, basis = self._words()
        detail = (
            f"A pass shows with {say.level(self.confidence_level)} confidence that the "
            f"{self._quantity} is at least {self._text(self._claim)}. To pass 9 times in 10, the "
            f"true {self._quantity} must be {self._text(self._truth_for(np.array(0.9)).item())}."
        )
        return [Finding("plan", headline, detail, basis)]

    def _passing_table(self, truth: Floats | None = None) -> Table:
        truth = self._passing(truth)[0]
        chances = map(say.percent, self.chance_of_passing(truth))
        rows = list(zip(map(self._text, truth), chances, strict=True))
        return Table("", [f"True {self._quantity}", "Chance of passing"], rows)

    def _passing(self, truth: Floats | None = None) -> tuple[Floats, Floats]:
        """True values, by default the claim and some better ones, and their chances."""
        truth = np.sort(np.r_[self._claim, self._truth_for(_CHANCES)]) if truth is None else truth
        return truth, self.chance_of_passing(truth)

    def _describe(self, settings: Settings) -> Section:
        figure = Figure(f"The chance of passing, by the true {self._quantity}.", self.plot)
        return Section(
            "Test plan",
            self._findings(),
            figures=[figure],
            tables=[self._passing_table()],
            methods=[self._about] if self._about else [],
        )


class ReliabilityPlan(_Plan):
    """The test that `plan_test` returns.

    Attributes
    ----------
    n_units : int
        The units to test.
    lives : float
        How long to test each, as a multiple of the life that the claim is about.
    failures : int
        The most that may fail.
    reliability, confidence_level : float
        The claim that a pass supports.
    shape : float or None
        The Weibull shape that was assumed.

    See Also
    --------
    plan_test : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.plan_test(0.99, confidence_level=0.95).n_units
    299
    """

    n_units: int
    lives: float
    reliability: float
    shape: float | None
    _quantity, _top = "reliability", 1.0
    _about = About(
        "Test plan",
        "The failures among independent units are binomial. The plan is the smallest that a "
        "product with just the claimed reliability passes no more often than the confidence "
        "level allows.",
    )

    def __init__(self, **fields: Any) -> None:
        self._set(**fields, _claim=fields["reliability"])

    @property
    def _severity(self) -> float:
        """The cumulative hazard of the test over that of one life."""
        return float(self.lives ** (self.shape or 1.0))

    def _chance(self, truth: Floats) -> Floats:
        return _passes(self.n_units, self.failures, -np.log(truth) * self._severity)

    def _truth_for(self, chance: Floats) -> Floats:
        return np.exp(-_hazard_for(self.n_units, self.failures, chance) / self._severity)

    def _text(self, value: float) -> str:
        digits = 2 - math.floor(math.log10(max(1 - value, 1e-12)))
        return say.level(value) if value == self._claim else f"{100 * value:.{digits}g}%"

    @property
    def _size(self) -> str:
        longer = f" for {_rounded_up(self.lives)} lives" * (self.lives != 1)
        return counted(self.n_units, "unit") + longer

    def _words(self) -> tuple[str, str]:
        # Rounded up, so that the test as printed is long enough.
        length = "one life" if self.lives == 1 else f"{_rounded_up(self.lives)} lives"
        assumed = "no distribution" if self.lives == 1 else f"a Weibull of shape {self.shape:g}"
        basis = f"Exact binomial chances, assuming {assumed}."
        if self.lives != 1:
            way = "lower" if self.lives > 1 else "higher"
            basis += f" A pass shows less if the true shape is {way}."
        return f"Test {counted(self.n_units, 'unit')} for {length}, with {self._allowance}.", basis

    def _summary(self) -> dict[str, Any]:
        names = "n_units", "lives", "failures", "reliability", "confidence_level", "shape"
        return {name: getattr(self, name) for name in names}


class MTBFPlan(_Plan):
    """The test that `plan_mtbf_test` returns.

    Attributes
    ----------
    total_time : float
        The time on test, summed over all units, in the unit of `mtbf`.
    failures : int
        The most that may occur.
    mtbf, confidence_level : float
        The claim that a pass supports.

    See Also
    --------
    plan_mtbf_test : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> round(lb.plan_mtbf_test(1000, confidence_level=0.9).total_time)
    2303
    """

    total_time: float
    mtbf: float
    _quantity, _top = "MTBF", math.inf
    _about = About(
        "Test plan",
        "Under a constant failure rate, the failures in a fixed total time on test are a Poisson "
        "count. The plan is the shortest that a product with just the claimed MTBF passes no more "
        "often than the confidence level allows.",
    )

    def __init__(self, mtbf: float, confidence_level: float, failures: int) -> None:
        from scipy.special import gammaincinv

        total = mtbf * float(gammaincinv(failures + 1, confidence_level))
        self._set(mtbf=mtbf, confidence_level=confidence_level, failures=failures)
        self._set(total_time=number(total, "the total time on test", above=0), _claim=mtbf)

    def _chance(self, truth: Floats) -> Floats:
        from scipy.special import gammaincc

        return gammaincc(self.failures + 1, self.total_time / truth)

    def _truth_for(self, chance: Floats) -> Floats:
        from scipy.special import gammainccinv

        return self.total_time / gammainccinv(self.failures + 1, chance)

    def _text(self, value: float) -> str:
        return shown(value, 10 if value == self._claim else 4)

    @property
    def _size(self) -> str:
        return f"Time {_rounded_up(self.total_time)}"

    def _words(self) -> tuple[str, str]:
        return (
            f"Test for a total time of {_rounded_up(self.total_time)}, with {self._allowance}.",
            "Exact Poisson chances, assuming a constant failure rate. Many short runs add up to "
            "the total, but show nothing of wear-out at later ages.",
        )

    def _summary(self) -> dict[str, Any]:
        names = "total_time", "failures", "mtbf", "confidence_level"
        return {name: getattr(self, name) for name in names}


def _rounded_up(value: float) -> str:
    step = min(10.0 ** (math.floor(math.log10(value)) - 3), 1.0)
    return shown(math.ceil(value / step * (1 - 1e-12)) * step)


def _passes(n_units: int, failures: int, hazard: Any) -> Any:
    """The chance of at most `failures` among units that each meet this cumulative hazard."""
    from scipy.special import betaincc

    return betaincc(failures + 1, n_units - failures, -np.expm1(-hazard))


def _hazard_for(n_units: int, failures: int, chance: Any) -> Any:
    from scipy.special import betainccinv

    return -np.log1p(-betainccinv(failures + 1, n_units - failures, chance))


@savable()
def plan_test(
    reliability: float,
    *,
    confidence_level: float,
    failures: int = 0,
    lives: float = 1,
    shape: float | None = None,
    n_units: int | None = None,
) -> ReliabilityPlan:
    """The units to test, or the length of the test, to demonstrate a reliability.

    With no failure allowed this is the success-run test. Allowing some takes more units, and
    makes it likelier that a good product passes.

    Parameters
    ----------
    reliability : float
        The claim: the fraction that survives one life, such as a mission or a warranty.
    confidence_level : float
        The one-sided confidence with which a pass supports the claim.
    failures : int, optional
        The most units that may fail.
    lives : float, optional
        The length of the test, as a multiple of that life. Any but 1 needs `shape`.
    shape : float, optional
        The Weibull shape to assume. For a test longer than one life, a low value is the safe one.
    n_units : int, optional
        The units at hand. The plan then gives `lives`, and needs `shape`.

    Returns
    -------
    ReliabilityPlan
        With `n_units`, `lives`, `chance_of_passing` and `plot`.

    See Also
    --------
    plan_mtbf_test : For a claim about the MTBF.

    References
    ----------
    Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapter 10.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.plan_test(0.9, confidence_level=0.9).n_units
    22
    >>> round(lb.plan_test(0.9, confidence_level=0.9, n_units=10, shape=2).lives, 2)
    1.48
    """
    reliability = number(reliability, "reliability (0.9 for 90%)", above=0, below=1)
    level = Confidence.of(confidence_level).level
    failures = whole_number(failures, "failures", least=0, most=_MOST_FAILURES)
    lives = number(lives, "lives", above=0)
    if shape is not None:
        shape = number(shape, "shape", above=0)
    elif lives != 1 or n_units is not None:
        raise DataError(
            "a test of any length but one life rests on how fast units age; give the Weibull "
            "shape=, which is 1 for a constant rate"
        )
    hazard, power = -math.log(reliability), np.float64(shape or 1.0)
    with np.errstate(over="ignore"):
        if n_units is None:
            tested = number(hazard * lives**power, "the hazard of so long a test")
            sizes = range(failures + 1, _MOST_UNITS)
            # The margin keeps an exact tie, such as 0.5² against 25%, from costing a unit.
            risk = (1 - level) * (1 + 1e-12)
            place = bisect_left(sizes, True, key=lambda n: _passes(n, failures, tested) <= risk)
            if place == len(sizes):
                raise DataError("this claim needs over a trillion units; test for more lives=")
            n_units = sizes[place]
        elif lives != 1:
            raise DataError(
                "give lives= to find the units, or n_units= to find the lives; not both"
            )
        else:
            n_units = whole_number(n_units, "n_units", least=failures + 1, most=_MOST_UNITS)
            needed = (_hazard_for(n_units, failures, 1 - level) / hazard) ** (1 / power)
            lives = number(float(needed), "the length of the test at this shape=", above=0)
    claim = {"reliability": reliability, "confidence_level": level}
    return ReliabilityPlan(n_units=n_units, lives=lives, failures=failures, shape=shape, **claim)


@savable()
def plan_mtbf_test(mtbf: float, *, confidence_level: float, failures: int = 0) -> MTBFPlan:
    """The total time on test that demonstrates an MTBF, if the failure rate is constant.

    The test ends at that time, and failed units may be repaired or replaced.

    Parameters
    ----------
    mtbf : float
        The claim, in any unit of time.
    confidence_level : float
        The one-sided confidence with which a pass supports the claim.
    failures : int, optional
        The most failures that may occur.

    Returns
    -------
    MTBFPlan
        With `total_time`, `chance_of_passing` and `plot`.

    See Also
    --------
    mtbf : The MTBF that a finished test shows.
    plan_test : For a claim about reliability, which needs no constant rate.

    References
    ----------
    Epstein and Sobel (1953), Life testing.

    Examples
    --------
    >>> import lifeband as lb
    >>> plan = lb.plan_mtbf_test(1000, confidence_level=0.9, failures=2)
    >>> round(plan.total_time), round(plan.chance_of_passing(3000), 2)
    (5322, 0.74)
    """
    return MTBFPlan(
        number(mtbf, "mtbf", above=0),
        Confidence.of(confidence_level).level,
        whole_number(failures, "failures", least=0, most=_MOST_FAILURES),
    )
