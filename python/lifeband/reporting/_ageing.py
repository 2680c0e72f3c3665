"""Whether the failure rate changes with age, and whether a Weibull describes it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Span
from lifeband._base._display import number, p_value
from lifeband._base._errors import DataError
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._weibull import WeibullRate
from lifeband.rates._ties import rounding_steps
from lifeband.rates._time_on_test import ageing_test
from lifeband.results._band import Band
from lifeband.results._rate_curve import RateCurve

from . import _phrases as say
from ._parts import Finding

# Below this the rate's band is only approximate, and no finding rests on it.
ENOUGH_FAILURES = 20
# The tests are large-sample ones: a single early failure would pass for a change.
_FAILURES_TO_TEST = 5

_CONSTANT = "The failure rate cannot be told from constant."
_NO_PROOF = "That does not prove it constant"
_MEANINGS = {
    ("rises",): "Wear would cause that, but so would a rate that peaks and later sinks.",
    ("falls",): "A fall is what early defects, or a mix of good and poor units, would cause.",
    ("falls", "rises"): "This is the bathtub: early failures, and later wear.",
}
_MOST_MOVES = 4


class Move(NamedTuple):
    """A claim that the rate is higher, or lower, at the `last` age than at the `first`.

    If it is not `located`, the claim is only that this holds of some two ages between them.
    """

    way: str
    first: float
    last: float
    located: bool = True

    def words(self, unit: str | None) -> str:
        where = say.between(self.first, self.last, unit)
        return f"{self.way} {where}" if self.located else f"{self.way} somewhere {where}"


class Verdict(NamedTuple):
    """A finding, the same in a few words for a table, and the rises and falls that it claims."""

    word: str
    finding: Finding
    moves: tuple[Move, ...] = ()


def moves(band: Band) -> list[Move]:
    """The rises and falls, in order, that every curve inside a simultaneous band must make."""
    known = ~(np.isnan(band.low) | np.isnan(band.high))
    time, low, high = band.time[known], band.low[known], band.high[known]
    turns: list[tuple[str, int, int]] = []
    # The rows with the highest low limit and the lowest high limit since the last turn.
    peak = trough = 0
    for row in range(1, len(time)):
        way = turns[-1][0] if turns else None
        if way != "rises" and low[row] > high[trough]:
            turns.append(("rises", trough, row))
            peak = row
        elif way != "falls" and high[row] < low[peak]:
            turns.append(("falls", peak, row))
            trough = row
        else:
            peak = row if low[row] > low[peak] else peak
            trough = row if high[row] < high[trough] else trough
            if way is not None:
                turns[-1] = way, turns[-1][1], peak if way == "rises" else trough
    found = []
    for way, first, last in turns:
        rows = slice(first, last + 1)
        limits = (low[rows], high[rows]) if way == "rises" else (-high[rows], -low[rows])
        found.append(Move(way, *time[rows][_shown_rise(*limits)].tolist()))
    return found


def _shown_rise(low: Floats, high: Floats) -> list[int]:
    """The rows of a rise, less those at each end over which the band allows a level rate.

    The limits alone would carry a rise on over a plateau, wherever the band happens to narrow.
    """
    first_above = int((low > high[0]).argmax())
    last_below = int(np.flatnonzero(high < low[-1])[-1])
    first = int(np.flatnonzero(high[:first_above] < low[first_above])[-1])
    above = low[last_below:] > max(high[first], high[last_below])
    return [first, max(last_below + int(above.argmax()), first_above)]


def _shown(found: list[Move], unit: str | None) -> tuple[str, str]:
    """A headline and its detail, for what a band shows."""
    told = found[:_MOST_MOVES]
    more = ", and turns again later" if len(found) > len(told) else ""
    headline = f"The failure rate {', then '.join(move.words(unit) for move in told)}{more}."
    detail = (
        "The band shows a change from the one age to the other, which need not be steady. At other "
        "ages the rate may rise, fall or stay level."
    )
    return headline, f"{detail} {_MEANINGS.get(tuple(move.way for move in found), '')}".strip()


def trend(data: Lifetimes, band: Band | None, level: float) -> Verdict:
    """Where does the rate rise or fall? The band says where; two tests can only say whether."""
    if data.n_failures - data._risk.failures_at_zero < _FAILURES_TO_TEST:
        return _untested(f"The tests need {_FAILURES_TO_TEST} failures after age 0.")
    try:
        smooth, rising = ageing_test(data), ageing_test(data, alternative="increasing")
    except DataError as error:
        return _untested(f"{say.capital(str(error))}.")
    trend_p, alpha = 2 * min(rising.pvalue, 1 - rising.pvalue), (1 - level) / 2
    way = "rises" if rising.statistic > 0 else "falls"
    found = [] if band is None else moves(band)
    somewhere = Move(way, *data._risk.span, located=False)
    if found:
        headline, detail = _shown(found, data.unit)
        word = ", then ".join(move.words(None).replace("ages ", "") for move in found[:2])
        word += ", and turns again" * (len(found) > 2)
        if trend_p < alpha and way not in (move.way for move in found):
            found.append(somewhere)
            detail += f" The test for a trend shows that it also {way} somewhere, but not where."
    elif trend_p < alpha:
        found, word = [somewhere], f"{way} somewhere"
        headline = f"The failure rate {somewhere.words(data.unit)}."
        detail = (
            f"The data do not show where, nor that it {way} at all of these ages. {_MEANINGS[way,]}"
        )
    elif smooth.pvalue < alpha:
        word, headline = "changes", "The failure rate changes with age."
        detail = "The data do not show where, or which way."
    else:
        word, headline = "no change shown", _CONSTANT
        detail = f"{_NO_PROOF}: any curve inside the band is possible."
    basis = (
        f"Total-time-on-test tests for a trend ({p_value(trend_p)}) and for any change "
        f"({p_value(smooth.pvalue)}), each judged at {alpha:.3g}"
    )
    if band is not None:
        basis += f", and the {say.level(level)} band for the rate"
    return Verdict(word, Finding("trend", headline, detail, f"{basis}."), tuple(found))


def _untested(reason: str) -> Verdict:
    headline = "There are too few failures to tell whether the rate changes with age."
    return Verdict("too few failures", Finding("trend", headline, reason, "No test was made."))


def trend_from_band(band: Band, curve: RateCurve | None = None) -> Finding:
    """For a rate that was fitted elsewhere, whose band is all that there is to go on."""
    headline, detail = _CONSTANT, f"A constant fits inside the band. {_NO_PROOF}."
    if found := moves(band):
        headline, detail = _shown(found, band.unit)
    basis = f"The {say.level(band.confidence_level)} simultaneous band ({band.method})"
    basis += "." if curve is None else f" of the {curve.method} rate, and what that method assumes."
    return Finding("trend", headline, detail, basis)


def parameters(fit: WeibullRate) -> str:
    shape, scale = fit.shape, fit.scale
    return (
        f"Its shape is {number(shape.value, 3)} ({say.level(shape.confidence_level)} limits "
        f"{number(shape.low, 3)} to {number(shape.high, 3)}), and its scale "
        f"{say.amount(scale.value, fit.unit)} ({say.interval(scale.low, scale.high)})."
    )


def weibull_check(fit: WeibullRate, bands: list[Band]) -> Verdict:
    """Does the best Weibull stay inside bands that assume none?"""
    step = rounding_steps(fit.data._risk)[1]
    outside = {band.quantity: span for band in bands if (span := _outside(fit, band, step))}
    names = " and for ".join(band.quantity for band in bands)
    basis = (
        f"The maximum-likelihood Weibull, against the {say.level(bands[0].confidence_level)} "
        f"simultaneous band{'s' * (len(bands) > 1)} for {names}."
    )
    if not outside:
        detail = f"{parameters(fit)} Other laws may fit too, and would differ beyond the data."
        return Verdict("fits", Finding("weibull", "A Weibull fits inside the band.", detail, basis))
    places = " and ".join(
        f"the {name} band {'in places ' * (span[0] < span[1])}{say.between(*span, fit.unit)}"
        for name, span in outside.items()
    )
    detail = f"It leaves {places}, so lives worked out from it may mislead. {parameters(fit)}"
    headline = "The best Weibull does not fit inside the band."
    return Verdict("does not fit", Finding("weibull", headline, detail, basis))


def _outside(fit: WeibullRate, band: Band, step: float) -> Span | None:
    """The first and last age at which `fit` is outside. Rounding by `step` is not held against it.

    The rate's band allows for rounding itself.
    """
    time, model = band.time, fit._as_quantity(band.quantity)
    least: Floats
    if band._steps:
        # Each row's limits hold until the next age, and reliability falls in between.
        least, most = model(np.maximum(np.r_[time[1:], time[-1]] - step, 0)), model(time + step)
    else:
        least = most = model(time)
    ages = time[(least < band.low * (1 - 1e-9)) | (most > band.high * (1 + 1e-9))]
    return (float(ages[0]), float(ages[-1])) if len(ages) else None
