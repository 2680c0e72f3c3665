"""Whether the failure rate changes with age, and whether a Weibull describes it."""

from __future__ import annotations

from typing import NamedTuple

from lifeband._base import _phrases as say
from lifeband._base._display import p_value
from lifeband._base._errors import DataError
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._beside_band import Evidence
from lifeband.distributions._fit import FittedDistribution, band_finding
from lifeband.rates._time_on_test import Change
from lifeband.results._band import Band
from lifeband.results._section import About, Finding
from lifeband.results._trend import CONSTANT, MEANINGS, NO_PROOF, Move, moves, shown_moves

# Below this the rate's band is only approximate, and no finding rests on it.
ENOUGH_FAILURES = 20
_NO_CHANGE, _UNTESTED = "no change shown", "too few failures"


ABOUT_AGEING = About(
    "Change with age",
    "Under a constant rate, failures are spread evenly over the total time on test. One test "
    "looks for a drift to early or late, and another for any smooth departure, such as a bathtub. "
    "They share the allowed error equally, and cannot say at which ages the rate changes. From 20 "
    "failures on, a rise or fall is placed between two ages where the rate's band at one lies "
    "wholly above that at the other.",
)
ABOUT_WEIBULL = About(
    "Weibull",
    "Shape and scale are fitted by maximum likelihood. The fit is compared with bands that assume "
    "no distribution, allowing for rounded ages. The check is lenient: a small sample passes "
    "nearly any distribution, while a very large one shows departures too small to matter.",
)


class Verdict(NamedTuple):
    """A finding, the same in a few words for a table, and the rises and falls that it claims."""

    word: str
    finding: Finding
    moves: tuple[Move, ...] = ()

    @property
    def changes(self) -> bool | None:
        """Whether a verdict of `trend` is that the rate changes; None if it was not tested."""
        return None if self.word == _UNTESTED else self.word != _NO_CHANGE


def trend(data: Lifetimes, band: Band | None, level: float) -> Verdict:
    """Where does the rate rise or fall? The band says where; two tests can only say whether."""
    try:
        trend_p, smooth_p, rises = Change.of(data)
    except DataError as error:
        return _untested(f"{say.capital(str(error))}.")
    alpha, way = (1 - level) / 2, "rises" if rises else "falls"
    found = [] if band is None else moves(band.time, band.low, band.high)
    somewhere = Move(way, *data._risk.span, located=False)
    if found:
        headline, detail = shown_moves(found, data.unit)
        word = ", then ".join(move.words(None).replace("ages ", "") for move in found[:2])
        word += ", and turns again" * (len(found) > 2)
        if trend_p < alpha and way not in (move.way for move in found):
            found.append(somewhere)
            detail += f" The test for a trend shows that it also {way} somewhere, but not where."
    elif trend_p < alpha:
        found, word = [somewhere], f"{way} somewhere"
        headline = f"The failure rate {somewhere.words(data.unit)}."
        detail = (
            f"The data do not show where, nor that it {way} at all of these ages. {MEANINGS[way,]}"
        )
    elif smooth_p < alpha:
        word, headline = "changes", "The failure rate changes with age."
        detail = "The data do not show where, or which way."
    else:
        word, headline = _NO_CHANGE, CONSTANT
        detail = f"{NO_PROOF}: any curve inside the band is possible."
    basis = (
        f"Total-time-on-test tests for a trend ({p_value(trend_p)}) and for any change "
        f"({p_value(smooth_p)}), each judged at {alpha:.3g}"
    )
    if band is not None:
        basis += f", and the {say.level(level)} band for the rate"
    return Verdict(word, Finding("trend", headline, detail, f"{basis}."), tuple(found))


def _untested(reason: str) -> Verdict:
    headline = "There are too few failures to tell whether the rate changes with age."
    return Verdict(_UNTESTED, Finding("trend", headline, reason, "No test was made."))


def weibull_check(evidence: Evidence, fit: FittedDistribution, rates: Band | None) -> Verdict:
    """Does the best Weibull stay inside bands that assume none?"""
    finding = band_finding(evidence, fit, rates)
    return Verdict("does not fit" if "does not fit" in finding.headline else "fits", finding)
