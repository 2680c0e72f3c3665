"""A fitted distribution beside the band that assumes none: on its paper, and as a check."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Span
from lifeband._base._display import number
from lifeband._base._errors import held_warnings, warn
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes, common_unit
from lifeband.plotting._axes import COLOURS
from lifeband.plotting._paper import Paper, Series, draw_paper
from lifeband.rates._ties import rounding_steps
from lifeband.results._band import Band
from lifeband.results._section import Figure
from lifeband.survival._estimators import KaplanMeier, kaplan_meier
from lifeband.survival._turnbull import Turnbull, turnbull

from ._curves import DistributionCurve, DistributionRate
from ._families import Distribution
from ._life import Life
from ._likelihood import Likelihood, Rows
from ._recorded import Sound

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_LONGEST_NAME = 32


class Evidence(NamedTuple):
    """The estimate that assumes no distribution, and its simultaneous band."""

    curve: KaplanMeier | Turnbull
    band: Band

    @classmethod
    def of(
        cls, data: Lifetimes | IntervalLifetimes, level: float, from_age: float | None = None
    ) -> Evidence:
        curve: KaplanMeier | Turnbull
        with held_warnings() as held:
            if isinstance(data, Lifetimes):
                curve = kaplan_meier(data, from_age=from_age)
            else:
                curve = turnbull(data, from_age=from_age)
        for message in held:
            warn(message.replace("start=", "from_age="))
        return cls(curve, curve.band(confidence_level=level))

    @property
    def first_age(self) -> float:
        """The curve and the band are about the units that reach this age."""
        return self.curve._first_age

    def points(self) -> Floats:
        """Ages and shares failed: the middle of a jump, or the end of an interval with failures."""
        if isinstance(self.curve, Turnbull):
            (lower, ages, _), levels = self.curve._masses, self.curve._masses.reliability
            jump = lower == ages
        else:
            ages, levels = self.curve._jumps, np.r_[1.0, self.curve._reliability]
            jump = np.ones(len(ages), bool)
        shares = 1 - np.where(jump, (levels[:-1] + levels[1:]) / 2, levels[1:])
        shown = (levels[1:] < levels[:-1]) & (ages > 0) & (ages < np.inf) & (shares < 1)
        return np.array([ages[shown], shares[shown]])

    def series(self, label: str, fit: DistributionCurve | None = None) -> Series:
        """The points and the band, with the line of `fit` for the same units."""
        band, points = self.band, self.points()
        limits = np.array([band.time, 1 - band.high, 1 - band.low])
        line = None if fit is None else share_failed(fit, self.first_age)
        last = self.curve.data._span[1]
        seen = points[0, 0] if points.size else last, last
        return Series(label, points, limits[:, ~np.isnan(band.low)], line, seen)

    def departure(self, fit: DistributionCurve) -> Span | None:
        """The first and last age at which `fit` leaves the band, unless rounding explains that."""
        data, first = fit.data, self.first_age
        step = rounding_steps(data._risk)[1] if isinstance(data, Lifetimes) else 0.0

        def leaves(curve: DistributionCurve) -> Span | None:
            failed = share_failed(curve, first)
            return outside(lambda t: 1 - failed(t), self.band, step)

        if (found := leaves(fit)) is None or not step:
            return found
        # Rounding biases the fit too, so the ages are tried as rounded up, to nearest and down.
        refits = (_unrounded(fit, step, back) for back in (1.0, 0.5, 0.0))
        return found if all(each is None or leaves(each) for each in refits) else None


def _unrounded(fit: DistributionCurve, step: float, back: float) -> DistributionCurve | None:
    """The fit if each failure lay in an interval that began `back` steps before its age."""
    rows = Rows.of(fit.data)
    floor = 0.0 if rows.entry is None else rows.entry
    lower = np.where(rows.upper < np.inf, np.maximum(rows.lower - back * step, floor), rows.lower)
    rows = Rows(lower, rows.upper + (1 - back) * step, rows.entry, rows.count, rows.covariates)
    found = Likelihood(rows, fit._life.distribution)
    with held_warnings():
        sound = Sound.of(rows) if found.distribution.logged else Sound()
    return DistributionCurve(fit.data, Life(found), sound) if found.ending == "found" else None


def share_failed(fit: DistributionCurve, first: float = 0.0) -> Callable[[Floats], Floats]:
    """By each age, among the units that reach the age `first`."""
    if not first:
        return lambda t: 1 - fit._sound.share - fit._sound.share * np.expm1(-fit._hazard(t))
    before = fit._hazard(np.array([first]))
    return lambda t: -np.expm1(np.minimum(before - fit._hazard(t), 0.0))


def outside(
    model: Callable[[Floats], Floats] | DistributionRate, band: Band, step: float = 0.0
) -> Span | None:
    """The first and last age at which `model` is outside. A band of steps may be off by `step`."""
    time = band.time
    least: Floats
    if band._steps:
        # Each row's limits hold until the next age, and reliability falls in between.
        least, most = model(np.maximum(np.r_[time[1:], time[-1]] - step, 0)), model(time + step)
    else:
        least = most = model(time)
    # A reliability that is found as 1 less a share has no more digits than this.
    slack = 1e-15 * (band.quantity == "reliability")
    ages = time[(least + slack < band.low * (1 - 1e-9)) | (most > band.high * (1 + 1e-9))]
    return (float(ages[0]), float(ages[-1])) if len(ages) else None


def paper_of(distribution: Distribution, k: float = 1.0) -> Paper:
    """Only the gamma's paper depends on the shape `k`."""

    def hazard(share: Floats) -> Floats:
        return -np.log1p(-np.clip(share, 1e-100, 1 - 1e-16))

    title = say.capital(distribution.title)
    if distribution.fixed_k is not None:
        return Paper(title, False, hazard, lambda height: -np.expm1(-np.maximum(height, 0.0)))
    k = k if 0 < k < np.inf else 1.0
    return Paper(
        title,
        distribution.logged,
        lambda share: distribution.z_at(hazard(share), k),
        lambda height: -np.expm1(distribution.logs(np.asarray(height, float), k)[1]),
    )


def draw_fits(
    samples: Mapping[str, tuple[Evidence, DistributionCurve]],
    ax: Axes | None = None,
    order: Sequence[str] = (),
) -> Axes:
    """Each sample with its fit, on the paper of the first. The one unnamed sample is ''.

    A group's place in `order`, if that is given, sets its colour.
    """
    firsts = {evidence.first_age for evidence, _ in samples.values()}
    unit = common_unit((fit.data for _, fit in samples.values()), "groups")
    series = []
    for name, (evidence, fit) in samples.items():
        values = {key: each.value for key, each in fit.parameters.items()}
        has_line = bool(np.isfinite(list(values.values())).all())
        words = ", ".join(f"{key} {number(value, 4)}" for key, value in values.items())
        words = words if has_line else "no maximum, so no line"
        if fit._sound.dead:
            words += f"; {say.percent(1 - fit._sound.share)} failed at age 0"
        if len(firsts) > 1 and evidence.first_age:
            words += f"; from {say.age(evidence.first_age, unit)}"
        data = evidence.curve.data
        counts = f"{number(data.n_failures, 9)} of {number(data.n_units, 9)} failed"
        short = " ".join(name.split())
        short = short if len(short) <= _LONGEST_NAME else f"{short[: _LONGEST_NAME - 1]}\u2026"
        label = f"{short}: {counts}" if name else counts
        style = {"color": COLOURS[order.index(name) % len(COLOURS)]} if order else None
        drawn = evidence.series(f"{label}\n{words}", fit if has_line else None)
        series.append(drawn._replace(style=style))
    evidence, fit = next(iter(samples.values()))
    paper = paper_of(fit._life.distribution, fit._life.k)
    return draw_paper(
        paper, series, ax, unit=unit, shading=shading(evidence), among=among(firsts, unit)
    )


def shading(evidence: Evidence) -> str:
    return f"{say.level(evidence.band.confidence_level)} distribution-free band"


def among(firsts: set[float], unit: str | None) -> str:
    """Which units a share is of, given the first age of each sample."""
    if len(firsts) > 1:
        return ", from each group's first age"
    return f", of those that reach {say.age(first, unit)}" if (first := min(firsts)) else ""


def probability_figure(
    samples: Mapping[str, tuple[Evidence, DistributionCurve]], order: Sequence[str] = ()
) -> Figure:
    """`draw_fits`, for a report."""
    evidence, fit = next(iter(samples.values()))
    title = fit._life.distribution.title
    caption = (
        f"{say.capital(title)} probability plot. Points that follow the line support the {title} "
        f"distribution. With {say.level(evidence.band.confidence_level)} confidence the truth lies "
        "in the shading, whatever the distribution. The line is dashed where it is extrapolated."
    )
    if any(each.first_age or fit._sound.dead for each, fit in samples.values()):
        caption += " It bends to count the same units as the points do."
    return Figure(caption, lambda ax: draw_fits(samples, ax, order))
