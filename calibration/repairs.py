"""Limits, bands and tests for repairable systems."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import lifeband as lb
from lifeband.inference._confidence import Confidence

from ._ranges import Allowed
from ._simulate import percent, repeat, table

SAMPLES, TEST_SAMPLES = 1000, 2000
HOLDS, TIGHT, SIZE = Allowed(93), Allowed(93, 99), Allowed(3, 6.5)
# The ages at which limits are judged. The longest record ends at 1.
EARLY, LATE = 0.3, 0.8


@dataclass(frozen=True)
class Fleet:
    """Systems with a mean of `repairs` * age ** `shape`, whose rates differ `fold`-fold."""

    systems: int
    repairs: float
    shape: float = 1.5
    fold: float = 3.0
    # Of the gamma times between repairs, on the scale of the mean. It is 1 for a Poisson process.
    variation: float = 1.0
    late: bool = False
    stopped: bool = False
    from_new: bool = False
    step: float = 0.0

    def mean(self, age):
        return self.repairs * age**self.shape

    def rate(self, age):
        return self.shape * self.repairs * age ** (self.shape - 1)

    def __str__(self):
        notes = {
            "alike": self.fold == 1 and self.systems > 1,
            "regular": self.variation < 1,
            "clustered": self.variation > 1,
            "renewed": self.from_new,
            "late starts and gaps": self.late,
            "run to a failure": self.stopped,
            "rounded": self.step,
        }
        return ", ".join([f"{self.systems} with {self.repairs:g}", *filter(notes.get, notes)])

    def draw(self, rng):
        m, k = self.systems, self.variation**-2
        # Half the systems are at each extreme, by chance: the hardest way to differ by that much.
        level = rng.choice([1, self.fold], m) * 2 / (1 + self.fold) if m > 1 else np.ones(1)
        gaps = rng.gamma(k, 1 / k, (m, int(2 * self.repairs + 12 * self.variation**2 + 10)))
        if not self.from_new:
            # A start in equilibrium, so that the mean is the stated one from age 0.
            gaps[:, 0] = rng.random(m) * rng.gamma(k + 1, 1 / k, m)
        ages = (np.cumsum(gaps, axis=1) / (self.repairs * level[:, None])) ** (1 / self.shape)
        if self.stopped:
            return lb.RepairLog(None, ages[0, : int(self.repairs)])
        start, end, system = np.zeros(m), np.r_[1.0, rng.uniform(0.5, 1.25, m - 1)], np.arange(m)
        if self.late:
            start[3:] = rng.uniform(-0.2, 0.3, m - 3).clip(min=0)
            # A third of the systems go unwatched between the ages 0.35 and 0.45.
            broken = system[system % 3 == 1]
            start, system = np.r_[start, np.full(len(broken), 0.45)], np.r_[system, broken]
            end = np.r_[end, end[broken]]
            end[broken] = 0.35
        end = end.clip(max=1)
        if self.step:
            ages, end = (np.ceil(each / self.step) * self.step for each in (ages, end))
        spell, column = np.nonzero((ages[system] > start[:, None]) & (ages[system] <= end[:, None]))
        rows = np.r_[spell, : len(system)]
        failed = np.arange(len(rows)) < len(spell)
        return lb.RepairLog(
            system[rows],
            np.r_[ages[system[spell], column], end],
            failed,
            entry=start[rows] if self.late else None,
            cost=failed * rng.lognormal(-0.32, 0.8, len(rows)),
        )


def sides(found, truth):
    """Whether each limit held, and the width over the truth."""
    width = np.median((found.high - found.low) / truth)
    return not np.any(found.low > truth), not np.any(found.high < truth), width


def band_sides(curve, truth):
    low, high = (curve.band(side=side) for side in ("lower", "upper"))
    # A step's upper limit must hold until the next step.
    until = np.r_[high.time[1:], high.time[-1]] if high._steps else high.time
    width = np.nanmedian((high.high - low.low)[1:] / truth(low.time[1:]))
    return not np.any(low.low > truth(low.time)), not np.any(high.high < truth(until)), width


def at(curve, age, truth, **options):
    """A one-sided 95% limit is an end of the two-sided 90% ones."""
    return sides(curve.interval(age, confidence_level=0.9, **options), truth(age))


def mean_trial(fleet, rng):
    log = fleet.draw(rng)
    curve, cost = (lb.mean_cumulative_function(log, of=of) for of in ("repairs", "cost"))
    return [
        at(curve, EARLY, fleet.mean),
        at(curve, LATE, fleet.mean),
        at(cost, LATE, fleet.mean),
        band_sides(curve, fleet.mean),
        at(curve, LATE, fleet.mean, method="poisson"),
    ]


def rate_trial(fleet, rng):
    curve = lb.repair_rate(fleet.draw(rng))
    return [
        *(at(curve, age, fleet.rate) for age in (EARLY, LATE, 1)),
        band_sides(curve, fleet.rate),
    ]


def power_trial(fleet, rng):
    # The fit alone: `power_law` would also simulate its test of fit.
    while (log := fleet.draw(rng)).n_repairs < 2:
        pass
    fit = lb.PowerLaw(log, NINETY, "robust")
    truth = 1 / fleet.rate(log.time.max())
    return [
        sides(fit.shape, fleet.shape),
        sides(fit.mtbf(), truth),
        at(fit, EARLY, fleet.mean),
        sides(fit.mtbf(method="poisson"), truth),
    ]


def difference_trial(fleet, rng):
    other = replace(fleet, repairs=fleet.repairs / 2)
    curve = lb.mean_cumulative_difference(fleet.draw(rng), other.draw(rng))
    return [at(curve, LATE, other.mean), band_sides(curve, other.mean)]


NINETY = Confidence.of(0.9)
# The columns of each trial. P is pointwise, B has no ceiling, and U is not judged.
TRIALS = {
    mean_trial: {"At 0.3": "P", "At 0.8": "P", "Cost at 0.8": "P", "Band": "B", "Poisson": "U"},
    rate_trial: {"At 0.3": "P", "At 0.8": "P", "At the end": "B", "Band": "B"},
    power_trial: {"Shape": "P", "Present MTBF": "P", "Mean at 0.3": "P", "Poisson MTBF": "U"},
    difference_trial: {"At 0.8": "P", "Band": "B"},
}


def limit_cells(trial, fleet):
    columns = TRIALS[trial]
    found = repeat(partial(trial, fleet), SAMPLES, trial.__name__, str(fleet))
    cells = []
    for (name, kind), (low, high, width) in zip(
        columns.items(), found.transpose(1, 2, 0), strict=True
    ):
        allowed = TIGHT if kind == "P" and fleet.systems >= 100 else HOLDS
        shown = [
            percent(hits)
            if kind == "U"
            else allowed.percent(hits, trial.__name__, fleet, name, side)
            for side, hits in (("lower", low), ("upper", high))
        ]
        cells.append(f"{' / '.join(shown)} ({np.nanmedian(width):.2g})")
    return cells


def limit_table(trial, fleets):
    rows = [[fleet, *limit_cells(trial, fleet)] for fleet in fleets]
    return table(["Systems and repairs", *TRIALS[trial]], rows)


def trend_cells(fleet):
    def trial(fleet, rng):
        log = fleet.draw(rng)
        robust, laplace = lb.trend_test(log), lb.trend_test(log, method="laplace")
        return [each.pvalue < 0.05 for each in (robust, robust.constant_rate or robust, laplace)]

    null = repeat(partial(trial, replace(fleet, shape=1)), TEST_SAMPLES, "trend", str(fleet)).T
    power = repeat(partial(trial, fleet), SAMPLES // 5, "trend power", str(fleet)).T
    sizes = SIZE.percent(null[0], "trend", fleet), *map(percent, null[1:])
    return [f"{size} ({100 * hits.mean():.0f})" for size, hits in zip(sizes, power, strict=True)]


def size_cell(name, fleet):
    found = repeat(partial(TESTS[name], fleet), TEST_SAMPLES, name, str(fleet))
    return SIZE.percent(found < 0.05, name, fleet)


TESTS = {
    "Two groups": lambda fleet, rng: (
        lb.mean_cumulative_difference(
            fleet.draw(rng), replace(fleet, systems=2 * fleet.systems).draw(rng)
        ).test.pvalue
    ),
    "Fit of the power law": lambda fleet, rng: lb.power_law(fleet.draw(rng)).fit_test.pvalue,
    "Any bad actor": lambda fleet, rng: lb.bad_actors(fleet.draw(rng)).adjusted_pvalue[0],
}
FLEETS = [Fleet(10, 1), Fleet(10, 20), Fleet(30, 5, late=True), Fleet(100, 5), Fleet(500, 2)]
ALONE = [Fleet(1, 10), Fleet(1, 60), Fleet(1, 60, variation=1.5)]
OTHERS = [Fleet(3, 40), Fleet(100, 5, fold=1, variation=0.5)]
TRENDS = [
    *(*ALONE, Fleet(1, 30, variation=0.5, from_new=True), Fleet(1, 10, stopped=True)),
    *(Fleet(10, 5), Fleet(30, 5, late=True), Fleet(500, 2), Fleet(30, 5, step=1 / 24)),
    *(Fleet(30, 5, variation=v, from_new=True) for v in (0.5, 1.5)),
]
SIZES = {
    "Two groups": [Fleet(10, 1), Fleet(10, 20), Fleet(30, 5, late=True)],
    "Fit of the power law": [Fleet(1, 20), Fleet(10, 5), Fleet(500, 2)],
    "Any bad actor": [
        Fleet(10, 20, fold=1),
        Fleet(30, 5, fold=1, late=True),
        Fleet(500, 2, fold=1),
    ],
}
SLICE = {
    "unlike systems": partial(limit_cells, mean_trial, Fleet(10, 20)),
    "power law": partial(limit_cells, power_trial, Fleet(10, 20)),
    "trend in renewals": partial(trend_cells, TRENDS[-1]),
}


def page():
    sizes = [[name, fleet, size_cell(name, fleet)] for name in SIZES for fleet in SIZES[name]]
    trends = [[fleet, *trend_cells(fleet)] for fleet in TRENDS]
    return f"""# Coverage for repairable systems

"10 with 20" is 10 systems with a mean of 20 repairs each by age 1, under a power law of shape 1.5.
Unless they are called alike, each system has by even chance a low rate or three times that.
Records end between the ages 0.5 and 1, a third of them at 1. Regular and clustered repairs have
gamma times between them, with coefficients of variation of 0.5 and 1.5. Renewed systems start new,
and not in equilibrium. Rounded ages have 24 steps. Costs are lognormal, with a log scale of 0.8.

A cell is the percentage of samples in which the one-sided 95% lower limit held, the same for the
upper limit, and in brackets the median distance between them over the true value. Allowed:
{HOLDS}; for pointwise limits on 100 systems or more, {TIGHT}, but for the repair rate at the very
end of the data. A band must hold over its whole default span. The columns for `method="poisson"`
are not judged. The [methods](../methods/repairs.md) are the defaults.

## Mean cumulative function

{SAMPLES:,} samples a row. No upper limit on a count is ever infinite, and a lower one is 0 only
before the first repair. The Poisson limits are at 0.8.

{limit_table(mean_trial, [*FLEETS, *ALONE[::2], *OTHERS])}

## Difference between two groups

{SAMPLES:,} samples a row. The second group has half the first one's rate.

{limit_table(difference_trial, [Fleet(10, 20), Fleet(100, 5)])}

## Repair rate

{SAMPLES:,} samples a row.

{limit_table(rate_trial, [*FLEETS[1:], *ALONE[1:]])}

## Power law

{SAMPLES:,} samples a row, of those with two repairs or more.

{limit_table(power_trial, [*FLEETS, *ALONE[::2], Fleet(1, 5, stopped=True)])}

## Trend tests

The percentage of {TEST_SAMPLES:,} samples without a trend in which p < 0.05. Allowed for the
default: {SIZE}. In brackets, unjudged, is the power against a shape of 1.5, from {SAMPLES // 5}
samples. The rate of renewed systems does change at first, which "constant-rate" is meant to find.

{table(["Systems and repairs", "Robust (default)", "Constant-rate", "Laplace"], trends)}

## Other tests

The percentage of {TEST_SAMPLES:,} samples under the null hypothesis in which p < 0.05. Allowed:
{SIZE}. The second of two groups has twice the systems.

{table(["Test", "Systems and repairs", "Size"], sizes)}
"""
