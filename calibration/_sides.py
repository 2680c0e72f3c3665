"""One-sided limits, each side apart and at three levels."""

import numpy as np

from ._ranges import Allowed

# Each floor is about three standard errors of 2,000 samples below its level.
FLOORS = {0.90: Allowed(88), 0.95: Allowed(93.5), 0.99: Allowed(98.2)}
SIDES = ("lower", "upper")
COLUMNS = [f"{side.capitalize()} {level:.0%}" for side in SIDES for level in FLOORS] + [
    "Lower is 0",
    "Upper is open",
]
LEGEND = (
    "The columns are the percentage of samples in which each one-sided limit held. Allowed: "
    + "; ".join(f"{floor} at {level:.0%}" for level, floor in FLOORS.items())
    + ". The last two are the percentages in which the 95% limit said nothing, being 0, or being "
    "infinite or the top of the possible range."
)


def each_side(ask, truth, *, top=np.inf, mirrored=False):
    """One sample's outcome for each of `COLUMNS`.

    `ask(confidence_level=, side=)` returns an `Estimate` or a `Band`, which must hold `truth` at
    all of its ages. A limit that is NaN makes no claim, so it holds and says nothing. `mirrored`
    halves the work where a one-sided limit is an end of the two-sided ones with twice the error.
    """
    lows, highs = {}, {}
    for level in FLOORS:
        if mirrored:
            both = ask(confidence_level=2 * level - 1, side="two-sided")
            lows[level], highs[level] = both.low, both.high
        else:
            lows[level] = ask(confidence_level=level, side="lower").low
            highs[level] = ask(confidence_level=level, side="upper").high
    return [
        *(not np.any(low > truth) for low in lows.values()),
        *(not np.any(high < truth) for high in highs.values()),
        not np.any(lows[0.95] > 0),
        not np.any(highs[0.95] < top),
    ]


def side_cells(found, *cell, judged=True):
    """The cells for `COLUMNS`, from a row of `each_side` for each sample."""
    floors = [*FLOORS.values()] * len(SIDES) if judged else []
    columns = np.transpose(found)
    return [
        floors[i].percent(hits, *cell, COLUMNS[i])
        if i < len(floors)
        else f"{100 * hits.mean():.1f}"
        for i, hits in enumerate(columns)
    ]
