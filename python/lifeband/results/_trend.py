"""The rises and falls that a band on a failure rate shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats

CONSTANT = "The failure rate cannot be told from constant."
NO_PROOF = "That does not prove it constant"
MEANINGS = {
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


def moves(time: Floats, low: Floats, high: Floats) -> list[Move]:
    """The rises and falls, in order, that every curve inside a simultaneous band must make."""
    known = ~(np.isnan(low) | np.isnan(high))
    time, low, high = time[known], low[known], high[known]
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


def shown_moves(found: list[Move], unit: str | None) -> tuple[str, str]:
    """A headline and its detail, for what a band shows."""
    told = found[:_MOST_MOVES]
    more = ", and turns again later" if len(found) > len(told) else ""
    headline = f"The failure rate {', then '.join(move.words(unit) for move in told)}{more}."
    detail = (
        "The band shows a change from the one age to the other, which need not be steady. At other "
        "ages the rate may rise, fall or stay level."
    )
    return headline, f"{detail} {MEANINGS.get(tuple(move.way for move in found), '')}".strip()
