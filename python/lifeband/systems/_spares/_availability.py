"""The availability of one unit that has one spare and one repair shop."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._display import named_limits
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice, flag
from lifeband._core import TIE
from lifeband.data._lifetimes import Data, Lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.plotting._availability import plot_availability
from lifeband.plotting._axes import visible_rows
from lifeband.resampling._replicates import Resampling
from lifeband.results._estimate import Estimate
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings
from lifeband.survival._estimators import KaplanMeier, kaplan_meier
from lifeband.systems._samples import as_sample

from ._exponential import NAMES, exponential_estimates
from ._limits import METHODS, estimates
from ._means import Setting
from ._replacement import Replacement, as_plan

if TYPE_CHECKING:
    from lifeband.plotting import Axes

MODELS = ("exponential", "mean-residual")
# Lives shorter than this share of the longest time would underflow when cubed.
_SHORTEST = 1e-40


class Availability(Result):
    """What `availability` returns.

    Attributes
    ----------
    availability : Estimate
        The long-run fraction of time that the system is up, less the jackknife's bias.
    plain_ratio : Estimate
        `distribution_free` without that correction, which is Sen's (5.28), with the same limits.
    mean_residual_ratio : Estimate or None
        Likewise his (5.36), under model="mean-residual".
    mean_ratio : Estimate
        The mean fraction of a cycle, from one start-up to the next, for which it is up.
    repair_in_time : Estimate
        The chance that a repair ends by the time the running unit fails.
    time_to_first_failure, up_time, down_time : Estimate
        The mean time to the first outage, between outages (MTBF), and of an outage. If no repair
        was late, the first two are `inf` and the last is NaN.
    distribution_free, exponential : Estimate
        The availability by each approach. `exponential` is None under planned replacement.
    proportional_hazards_bound : Estimate
        If the failure rates of lives and of repairs are proportional, the availability is at least
        this where a new unit is better than a used one, and at most this where it is worse.
    replacement_cost : Estimate or None
        The availability lost by replacing at `replace_at`. None without that, or if no unit was
        watched beyond that age.
    replace_at : float or None
        The planned age of replacement, or its mean if `random_replacement`.
    life, repair : Lifetimes
    paired, model, random_replacement, unit

    See Also
    --------
    lifeband.availability : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> life = lb.datasets.load("air_conditioners")
    >>> up = lb.availability(life, [4, 6, 6, 8, 9, 12, 14, 20, 24, 48])
    >>> round(up.availability.value, 3)
    0.979
    """

    availability: Estimate
    plain_ratio: Estimate
    mean_residual_ratio: Estimate | None
    mean_ratio: Estimate
    repair_in_time: Estimate
    time_to_first_failure: Estimate
    up_time: Estimate
    down_time: Estimate
    distribution_free: Estimate
    exponential: Estimate | None
    proportional_hazards_bound: Estimate
    replacement_cost: Estimate | None
    life: Lifetimes
    repair: Lifetimes
    paired: bool
    model: str | None
    replace_at: float | None
    random_replacement: bool
    unit: str | None
    _replacement: Replacement
    # The age beyond which lives were not seen, or `inf`.
    _cut_off: float
    _about = About(
        "Availability",
        "One unit works while its spare waits or is repaired, and the system is down when a life "
        "ends before the repair does (Sen, 1992). A repaired unit is taken to be as good as new. "
        "The limits take long repairs to thin out as the longest in the sample do, so they do not "
        "allow for a kind of delay that the sample never shows.",
    )

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw how soon lives end and how long repairs last, and where the two overlap.

        With a `label` only the overlap is drawn, so that several systems can share the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            A name for the legend.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> life = lb.datasets.load("air_conditioners")
        >>> up = lb.availability(life, [4, 6, 6, 8, 9, 12, 14, 20, 24, 48])
        >>> ax = up.plot()
        """
        lives, repairs, up = self.life._risk.time, self.repair._risk.time, self.availability
        last_life = min(float(lives[-1]), self._replacement.latest)
        # Lives may be a thousand times as long as repairs, and would squeeze them against the axis.
        end = max(float(repairs[-1]), min(last_life, 1.5 * float(repairs[-1]))) or last_life
        lives = lives[: np.searchsorted(lives, end) + 1]
        ages = lives[visible_rows(lives)], repairs[visible_rows(repairs)], self._replacement.ages
        time = np.unique(np.r_[0, last_life, end, np.concatenate(ages)].clip(max=end))
        running = KaplanMeier(self.life)(time) * self._replacement.spared(
            np.nextafter(time, np.inf)
        )
        return plot_availability(
            time,
            np.where(time >= last_life, 1.0, 1 - running),
            KaplanMeier(self.repair)(time),
            up=(up.value, up.low, up.high),
            limits=named_limits(up.confidence_level, up.side),
            paired=self.paired,
            unit=self.unit,
            ax=ax,
            label=label,
        )

    def _describe(self, settings: Settings) -> Section:
        unit, up, in_time = self.unit, self.availability, self.repair_in_time
        source = f"The {self.model} model" if self.model else "The lives and repairs alone"
        detail = up._limits_text(share=True)
        if self.model is None and self.exponential is not None:
            detail += up._beside(self.exponential, "exponential lives and repairs", share=True)
        if self._outlived:
            detail += (
                f" Units may run on beyond {say.age(self._cut_off, unit)}, where the data end. The "
                "estimate and the lower limit take them to fail there, so they are cautious."
            )
        findings = [
            Finding(
                "availability",
                f"The system is up {say.percent(up.value)} of the time.",
                detail,
                up._basis(source),
            ),
            Finding(
                "repair in time",
                f"{say.percent(in_time.value)} of repairs end before the spare fails.",
                in_time._limits_text(share=True),
                in_time._basis(source),
            ),
        ]
        between, outage = self.up_time, self.down_time
        if math.isfinite(between.value):
            headline = f"It runs for {say.amount(between.value, unit)} between outages, on average."
            detail = between._limits_text(unit)
            if math.isfinite(outage.value):
                detail += f" An outage lasts {say.amount(outage.value, unit)} on average."
        else:
            headline = "No repair in the data is long enough to cause an outage."
            detail = "Longer ones may come, and the limits allow for that."
            if 0 < between.low < math.inf:
                detail += (
                    f" With {say.level(between.confidence_level)} confidence the mean time between "
                    f"outages is at least {say.amount(between.low, unit)}."
                )
        findings.append(Finding("outages", headline, detail, between._basis(source)))
        if (cost := self.replacement_cost) is not None and self.replace_at is not None:
            when = say.age(self.replace_at, unit)
            if self.random_replacement:
                when = f"random ages that average {say.amount(self.replace_at, unit)}"
            headline = (
                f"Planned replacement at {when} costs "
                f"{100 * cost.value:.2g} percentage points of availability."
            )
            findings.append(
                Finding("replacement", headline, cost._limits_text(share=True), cost._basis())
            )
        caption = (
            "How soon lives end and how long repairs last. Outages come where the two overlap."
        )
        figures, tables = [Figure(caption, self.plot)], self._estimates_table()
        return replace(
            super()._describe(settings),
            findings=findings,
            overview=None,
            figures=figures,
            tables=tables,
        )

    def _summary(self) -> dict[str, Any]:
        beside = "distribution_free", "exponential", "proportional_hazards_bound"
        terms = "unit", "paired", "model", "replace_at", "random_replacement"
        names = *terms, *NAMES, *beside, "replacement_cost", "plain_ratio", "mean_residual_ratio"
        return {
            "n_lives": self.life.n_units,
            "n_failures": self.life.n_failures,
            "n_repairs": self.repair.n_units,
            **{name: getattr(self, name) for name in names},
        }

    def _shown(self) -> dict[str, Any]:
        hidden = self.model or "distribution_free", "random_replacement" * (not self.replace_at)
        return {name: value for name, value in super()._shown().items() if name not in hidden}

    @property
    def _outlived(self) -> bool:
        """Whether units would run on beyond the data, so that the estimates are too low."""
        beyond = self._replacement.latest > self._cut_off * (1 + TIE)
        return beyond and self.model != "exponential"


@savable(
    life=partial(as_sample, name="life"),
    repair=partial(as_sample, name="repair"),
    replace_at=as_plan,
)
def availability(
    life: Data,
    repair: Data,
    *,
    paired: bool = False,
    model: str | None = None,
    replace_at: Any = None,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = "tail-guarded",
    n_resamples: int = 9999,
    rng: Any = None,
    workers: int = 1,
) -> Availability:
    """How much of the time a unit with one spare and one repair shop is up (Sen, 1992).

    When the unit fails the spare takes over at once, and the unit is repaired to as good as new.
    The system is down when the spare fails before that repair has ended.

    Parameters
    ----------
    life : Lifetimes, array_like or scipy.stats.CensoredData
        Times from start-up to failure. Right-censoring ends the observation, and is no replacement.
        Where units outlive the data, the estimates and lower limits take them to fail at the last
        age seen, and the upper limits take them to last for ever, or until they are replaced.
    repair : array_like or Lifetimes
        The lengths of finished repairs, in the same unit of time.
    paired : bool
        Whether row i of each is one cycle: a life, and the repair that went on during it. The two
        may then depend on each other. Otherwise the samples are independent, and of any sizes.
    model : {"exponential", "mean-residual"}, optional
        By default no distribution is assumed. "mean-residual" is the paper's (5.36), which is
        right for exponential repair only.
    replace_at : float, array_like or a SciPy distribution, optional
        Take each unit out at this age and send it to the shop, as if it had failed. With several
        ages or a distribution, each unit's age is drawn at random, whatever its life (5.57). The
        ages are the plan itself and not a sample of it, so they add no uncertainty.
    confidence_level : float, optional
        The confidence level, as a fraction.
    side : {"two-sided", "lower", "upper"}, optional
        Which limits to give. A one-sided limit takes the whole chance of error.
    method : str
        Of the distribution-free limits. "tail-guarded", the default, holds its level where few
        repairs are late, and uses no random numbers. The others need many late repairs:
        "jackknife", the paper's normal limits, and the bootstrap's "studentised", "bca", "bc",
        "percentile" and "normal".
    n_resamples : int, optional
        How many resamples a bootstrap draws.
    rng : int or numpy.random.Generator, optional
        The bootstrap's seed. One seed gives one answer on any number of threads.
    workers : int, optional
        The number of threads for resampling, or -1 for one a core.

    Returns
    -------
    Availability
        With the estimates `availability`, `mean_ratio`, `repair_in_time`, `up_time`, `down_time`,
        `time_to_first_failure`, `exponential`, `proportional_hazards_bound`, `replacement_cost`,
        `plain_ratio` and `mean_residual_ratio`.

    See Also
    --------
    parallel_life : Redundant parts with no repair.

    References
    ----------
    Sen (1992).

    Examples
    --------
    >>> import lifeband as lb
    >>> life = lb.datasets.load("air_conditioners")
    >>> up = lb.availability(life, [4, 6, 6, 8, 9, 12, 14, 20, 24, 48]).availability
    >>> print(f"{up.value:.3f} ({up.low:.3f} to {up.high:.3f})")
    0.979 (0.756 to 0.996)
    """
    confidence = Confidence.of(confidence_level, side)
    model = None if model is None else choice(model, MODELS, "model")
    method, plan = choice(method, METHODS, "method"), Resampling.of(n_resamples, rng, workers)
    paired = flag(paired, "paired")
    replacement = Replacement.of(replace_at)
    _check_model(model, paired, replacement)
    life, repair = _samples(life, repair, paired)
    mean_age = float(replacement.chances @ replacement.ages) if replacement.planned else None
    factor = _factor(float(life.time.max()), mean_age or math.inf, float(repair.time.max()))
    reach = max(confidence.normal / Confidence(0.95, "lower").normal, 1.0)
    setting, cut_off = Setting(paired, factor, reach, replacement), _cut_off(life, replacement)

    options = cut_off, confidence, method, plan
    found: dict[str, Any] = estimates(life, repair, setting, *options)
    found |= {"distribution_free": found["availability"], "mean_residual_ratio": None}
    if model == "mean-residual":
        crude = estimates(life, repair, setting._replace(mean_residual=True), *options)
        crude["mean_residual_ratio"] = crude.pop("plain_ratio")
        found |= crude
    found["exponential"] = None
    if not replacement.planned:
        names = NAMES if model == "exponential" else ["availability"]
        assumed = exponential_estimates(life, repair, setting.factor, confidence, names)
        found["exponential"] = assumed["availability"]
        if model == "exponential":
            found |= assumed
    if not replacement.planned or cut_off <= replacement.ages[0] * (1 + TIE):
        found["replacement_cost"] = None
    return Availability(
        **found,
        life=life,
        repair=repair,
        paired=paired,
        model=model,
        replace_at=mean_age,
        random_replacement=len(replacement.ages) > 1,
        unit=life.unit or repair.unit,
        _replacement=replacement,
        _cut_off=cut_off,
    )


def _check_model(model: str | None, paired: bool, replacement: Replacement) -> None:
    if model == "exponential" and replacement.planned:
        raise DataError(
            'lives cut short by replace_at= are not exponential; leave out model="exponential"'
        )
    if model == "mean-residual":
        if paired:
            raise DataError('model="mean-residual" needs independent samples; leave out paired=')
        warn(
            'model="mean-residual" averages the residual repair over all lives, and not over those '
            "that end first, so it is right for exponential repair only; leave model= out"
        )


def _samples(life: Data, repair: Data, paired: bool) -> tuple[Lifetimes, Lifetimes]:
    lives, repairs = as_sample(life, "life"), as_sample(repair, "repair")
    if lives.unit and repairs.unit and lives.unit != repairs.unit:
        raise DataError(
            f"lives are in {lives.unit!r} and repairs in {repairs.unit!r}; convert to one unit"
        )
    if not repairs.failed.all() or (repairs.entry is not None and repairs.entry.any()):
        raise DataError(
            "some repair times are censored or truncated, and the longest matter most; give "
            "finished repairs, with a cautious length for each that is still going on"
        )
    if paired:
        if len(lives.time) != len(repairs.time):
            raise DataError(
                f"paired=True needs a repair for each life, but there are {len(lives.time):,} "
                f"lives and {len(repairs.time):,} repairs; leave it out for separate samples"
            )
        if repairs.count is None and lives.count is not None:
            repairs = repairs._take(count=lives.count)
        elif not np.array_equal(lives.count, repairs.count):  # type: ignore[arg-type]
            raise DataError("paired rows must have the same counts; give them to the lives alone")
    return lives, repairs


def _factor(longest_life: float, cap: float, longest_repair: float) -> float:
    """A power of two that brings the longest time near 1, and changes no digit."""
    if longest_life == 0:
        raise DataError("every life is 0, so the system is never up; check the column")
    longest = max(longest_life, longest_repair)
    if min(longest_life, cap) < _SHORTEST * longest:
        raise DataError(
            f"no unit runs for longer than {min(longest_life, cap):.3g}, beside a longest time of "
            f"{longest:.3g}; check that all times are in one unit"
        )
    return 2.0 ** -min(max(math.frexp(longest)[1], -1000), 1000)


def _cut_off(life: Lifetimes, replacement: Replacement) -> float:
    """The age beyond which the data say nothing of lives, with a warning if that matters."""
    if life.entry is None and life.failed.all():
        return math.inf
    curve = kaplan_meier(life)
    first, end = life._risk.span[0], curve._cut_off
    if first > 0:
        warn(
            f"no unit was watched before age {first:.6g}, so earlier failures, which cause the "
            "most outages, are not counted; the results are for units that reach that age"
        )
    latest = replacement.latest
    if math.isfinite(end) and not math.isclose(end, latest, rel_tol=TIE):
        some = f"{100 * curve(end):.3g}% of units" if curve(end) > 0 else "removed units may well"
        effect = (
            "the cost of replacement is understated"
            if latest < end
            else "the availability and the up times are understated"
        )
        warn(
            f"{some} outlive the data, which end at age {end:.6g}; they count as failing at that "
            f"age, so {effect}, and the upper limits allow for any longer life"
        )
    return end
