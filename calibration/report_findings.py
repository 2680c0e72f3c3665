"""How often what the report says of ageing is false, and how often it finds what is there."""

from functools import partial

import numpy as np
from scipy import stats

from lifeband.reporting._sample import analyse
from lifeband.results._section import Settings

from . import _fleets, _laws
from ._ranges import Allowed
from ._simulate import percent, repeat, table

# The constant rate makes every claim false, so it needs the most samples.
SAMPLES, CONSTANT_SAMPLES = 400, 2000
# The nominal 5%, and three standard errors of 2,000 samples where the true figure is near it.
FALSE, FALSE_ALARMS = Allowed(most=5), Allowed(most=6.5)
FOUND = Allowed(80)
LAWS = {**_laws.LAWS, "lognormal 0.5": stats.lognorm(0.5), "Weibull 3": _fleets.LAW}
CELLS = ((20, "censored"), (100, "delayed entry"), (500, "censored"))
# The rows in which wear-out must be found, and those in which it must also be placed.
MUST_FIND = {("Weibull 2", 100), ("Weibull 2", 500)}
MUST_PLACE = {("Weibull 2", 500)}


def is_false(move, law):
    """Whether the true rate lacks a rise or fall that the report states."""
    ages = np.linspace(max(move.first, 1e-9), move.last, 2 if move.located else 2000)
    signed = _laws.rate(law)(ages) * (1 if move.way == "rises" else -1)
    return not np.any(np.diff(signed) > 1e-9)


def overreaches(move, law):
    """Whether the true rate goes the other way over most of the ages that are named."""
    steps = np.diff(_laws.rate(law)(np.linspace(max(move.first, 1e-9), move.last, 200)))
    return move.located and np.mean(steps * (1 if move.way == "rises" else -1) < -1e-9) > 0.5


def trial(name, draw, rng):
    found = analyse(draw(rng), Settings(0.95))
    moves, law = found.trend.moves, LAWS[name]
    wrong = any(is_false(move, law) or overreaches(move, law) for move in moves)
    return (
        wrong or (name == "exponential" and found.trend.word == "changes"),
        *(
            any(move.way == way and (move.located or not placed) for move in moves)
            for way in ("rises", "falls")
            for placed in (False, True)
        ),
        found.fit.word == "does not fit",
    )


def cells(name, draw, *cell):
    constant = name == "exponential"
    samples = CONSTANT_SAMPLES if constant else SAMPLES
    wrong, rise, placed, *rest = repeat(
        partial(trial, name, draw), samples, "report", name, *cell
    ).T
    return [
        (FALSE_ALARMS if constant else FALSE).percent(wrong, name, *cell, "false"),
        *(
            FOUND.percent(hits, name, *cell, "found") if (name, cell[0]) in rows else percent(hits)
            for hits, rows in ((rise, MUST_FIND), (placed, MUST_PLACE))
        ),
        *map(percent, rest),
    ]


def law_cells(name, n, scheme):
    return cells(name, partial(_laws.observe, LAWS[name], n, scheme), n, scheme)


SLICE = {
    "censored lognormal": partial(law_cells, "lognormal", 500, "censored"),
    "wear-out": partial(law_cells, "Weibull 2", 100, "delayed entry"),
}


def page():
    rows = [
        [name, f"{n}, {scheme}", *law_cells(name, n, scheme)]
        for name in LAWS
        if name != "Weibull 3"
        for n, scheme in CELLS
    ]
    rows += [
        ["Weibull 3", name, *cells("Weibull 3", fleet.draw, name)]
        for name, fleet in _fleets.FLEETS.items()
    ]
    header = ["Law", "Units", "False claim", "Rise", "Rise placed", "Fall", "Fall placed"]
    return f"""# The report's findings

The percentage of samples in which a [report](../report.md) at the 95% level gives each finding. A
row has {SAMPLES} samples, or {CONSTANT_SAMPLES:,} for the exponential, whose rate is constant.
The rates of the Weibull 2 and 3 rise, and that of the Weibull 0.7 falls. Those of the lognormals,
of shape 1 and 0.5, rise and then fall.

A rise is placed when the report names two ages. It is false unless the true rate is higher at the
later one, and also if the true rate falls over most of the ages between. A rise "somewhere" is
false if the true rate rises nowhere in the data. Falls are judged alike, and any change is false of
the exponential. Allowed: {FALSE} false claims, or {FALSE_ALARMS} for the exponential, where the
nominal 5 is all spent and the figure has a standard error of 0.5.

Wear-out must still be found. Allowed for the Weibull 2: {FOUND} rises from 100 units on, and
as many placed with 500. The other figures are not judged.

{table([*header, "Weibull does not fit"], rows)}

The last five rows are these kinds of field data.

{_fleets.ABOUT}
"""
