"""Failure modes: limits and bands on incidence, Gray's test, and claims about which mode leads."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import chdtrc

import lifeband as lb

from ._ranges import Allowed
from ._sides import COLUMNS, LEGEND, each_side, side_cells
from ._simulate import percent, repeat, table

SAMPLES, POWER_SAMPLES = 2000, 200
HOLDS, HOLDS_CLOSELY = Allowed(93), Allowed(93, 99)
SIZE, FALSE_CLAIMS, LEAST_POWER = Allowed(3, 6.5), Allowed(most=6.5), Allowed(25)
STEP = 0.2
LABELS = np.array(["", "a", "b"], dtype=object)
GRID = np.linspace(0, 8, 16_001)


def observed(life, own, end, entry=None):
    mode = LABELS[(life <= end) * np.where(own, 1, 2)]
    return lb.Lifetimes(np.minimum(life, end), life <= end, entry=entry, mode=mode)


@dataclass(frozen=True)
class Fleet:
    """Mode a has the cumulative hazard `size` t^`shape`, and mode b the constant rate `rival`."""

    about: str
    units: int
    size: float
    shape: float
    rival: float
    end: Callable
    ages: tuple[float, ...]
    entry: Callable | None = None
    tied: bool = False

    def draw(self, rng):
        n = self.units
        entry = self.entry(n, rng) if self.entry else None
        start = 0.0 if entry is None else entry
        a = (start**self.shape + rng.exponential(size=n) / self.size) ** (1 / self.shape)
        b = start + rng.exponential(size=n) / self.rival
        life = STEP * np.ceil(np.minimum(a, b) / STEP) if self.tied else np.minimum(a, b)
        return observed(life, a < b, start + self.end(n, rng), entry)

    def working(self, t):
        return np.exp(-self.size * t**self.shape - self.rival * t)

    @cached_property
    def incidence(self):
        return cumulative_trapezoid(self.working(GRID), self.size * GRID**self.shape, initial=0)

    def truth(self, t, first=0.0):
        """The incidence of mode a among the units that reach the age `first`."""
        rise = np.interp(t, GRID, self.incidence) - np.interp(first, GRID, self.incidence)
        return np.maximum(rise, 0) / self.working(first)


def uniform(most):
    return lambda n, rng: rng.uniform(0, most, n)


def early(n, rng):
    return np.r_[rng.uniform(0, 0.1, 5), rng.uniform(0.1, 0.3, n - 5)]


FLEETS = {
    "few failures": Fleet(
        "40 units are tested to age 1", 40, 0.5, 3, 0.7, lambda n, rng: np.ones(n), (0.6, 1.0)
    ),
    "99% censored": Fleet(
        "2,000 units are put in service at a steady pace",
        *(2000, 0.02, 3, 0.01, uniform(1), (0.5, 0.9)),
    ),
    "thin tail": Fleet(
        "1,000 units have exponential ages in service, so that 20 and 2 reach the two ages",
        *(1000, 0.9, 3, 0.5, lambda n, rng: rng.exponential(0.14, n), (0.5, 0.75)),
    ),
    "early entrants": Fleet(
        "5 units enter before age 0.1, and 195 between 0.1 and 0.3",
        *(200, 0.15, 0.6, 1.0, uniform(1.2), (0.3, 0.8), early),
    ),
    "early rival": Fleet(
        "the same entries, but mode a comes late and mode b is fast",
        *(200, 0.4, 3, 2.0, uniform(1.2), (0.5, 0.9), early),
    ),
    "heavy ties": Fleet(
        f"60 units are inspected at steps of {STEP}, and each failure is dated to the next one",
        *(60, 0.3, 3, 0.6, lambda n, rng: STEP * rng.integers(1, 11, n), (3 * STEP, 6 * STEP)),
        tied=True,
    ),
    "500 units": Fleet("a third are censored", 500, 1, 3, 0.7, uniform(2), (0.6, 1.1)),
    "5,000 units": Fleet("the same", 5000, 1, 3, 0.7, uniform(2), (0.6, 1.1)),
}
LARGE = "500 units", "5,000 units"


def curve_of(fleet, rng):
    """Mode a's curve and its first age, from a sample that shows the mode."""
    while "a" not in (data := fleet.draw(rng))._modes:
        pass
    return lb.cumulative_incidence(data)["a"], data._risk.span[0]


def pointwise_rows(name):
    fleet = FLEETS[name]

    def trial(rng):
        curve, first = curve_of(fleet, rng)
        asked = {}

        def ask(column, **options):
            if (key := tuple(options.values())) not in asked:
                asked[key] = curve.interval(fleet.ages, **options)
            return lb.Estimate(0, 0, asked[key].low[column], asked[key].high[column], 0, "")

        usual, rows = curve.interval(fleet.ages, method="log-log"), []
        for column, truth in enumerate(fleet.truth(fleet.ages, first)):
            both = ask(column, confidence_level=0.95, side="two-sided")
            rows.append(
                [
                    *each_side(partial(ask, column), truth, top=1, mirrored=True),
                    not (both.low > truth or both.high < truth),
                    both.high - both.low,
                    not (usual.low[column] > truth or usual.high[column] < truth),
                    usual.high[column] - usual.low[column],
                    curve.n_failures,
                ]
            )
        return rows

    found, rows = repeat(trial, SAMPLES, "incidence", name), []
    for age, at_age in zip(fleet.ages, found.transpose(1, 0, 2), strict=True):
        held, width, usual, usual_width, failures = at_age[:, -5:].T
        allowed = HOLDS_CLOSELY if name in LARGE else HOLDS
        rows.append(
            [
                *(name, f"{failures.mean():.0f}", f"{age:g}"),
                *side_cells(at_age[:, :-5], name, age),
                f"{allowed.percent(held, name, age, 'both')} ({np.nanmedian(width):.3g})",
                f"{percent(usual)} ({np.nanmedian(usual_width):.3g})",
            ]
        )
    return rows


def band_row(name):
    fleet = FLEETS[name]

    def trial(rng):
        curve, first = curve_of(fleet, rng)
        lower, upper, both = (curve.band(side=side) for side in ("lower", "upper", "two-sided"))
        time = both.time
        # A step's limits hold until the next age, and incidence rises in between.
        least = fleet.truth(time, first)
        most = least if fleet.tied else np.r_[least[1:], least[-1]]
        middle = np.searchsorted(time, fleet.ages[0] * (1 + 1e-9)) - 1
        return [
            np.all(lower.low <= least),
            np.all(upper.high >= most),
            np.all((both.low <= least) & (both.high >= most)),
            both.high[middle] - both.low[middle],
        ]

    *held, width = repeat(trial, SAMPLES // 2 if name in LARGE else SAMPLES, "band", name).T
    cells = [HOLDS.percent(hits, "band", name, side) for side, hits in enumerate(held)]
    return [name, *cells, f"{np.median(width):.3g}"]


def rate_row(name):
    fleet = FLEETS[name]

    def trial(rng):
        band = lb.failure_rate(curve_of(fleet, rng)[0].data.only("a")).band()
        truth = fleet.size * fleet.shape * np.maximum(band.time, 1e-9) ** (fleet.shape - 1)
        known = band.high >= 0
        width = np.median((band.high - band.low)[known] / truth[known]) if known.any() else np.nan
        return not np.any(band.low > truth), not np.any(band.high < truth), width

    *held, width = repeat(trial, SAMPLES // 4, "mode's rate", name).T
    cells = [HOLDS.percent(hits, "rate", name, side) for side, hits in enumerate(held)]
    return [name, *cells, f"{np.nanmedian(width):.3g}"]


def _late(n, first, rng):
    entry = np.where(rng.random(n) < (0.5 if first else 0.2), rng.uniform(0, 0.7, n), 0.0)
    return entry, entry + rng.uniform(0, 3, n)


# Each gives the ages of entry and of censoring in one group, which may be the first.
SCHEMES = {
    "complete": lambda n, first, rng: (None, np.inf),
    "censored": lambda n, first, rng: (None, rng.exponential(2, n)),
    "first cut short": lambda n, first, rng: (None, rng.exponential(0.7 if first else 9, n)),
    "98% censored": lambda n, first, rng: (None, rng.uniform(0, 0.04, n)),
    "delayed entry": _late,
    "ties": lambda n, first, rng: (None, rng.integers(1, 4 if first else 9, n) / 3),
    "unlike rivals": lambda n, first, rng: (None, rng.exponential(3, n)),
}
# The units in each group, the share that mode a takes in the end, and the schemes.
DESIGNS = [
    ((20, 20), 0.25, ["complete"]),
    ((25, 25), 0.3, ["censored", "first cut short", "delayed entry", "ties", "unlike rivals"]),
    ((10, 60), 0.2, ["censored"]),
    ((500, 500), 0.5, ["98% censored"]),
    ((150, 850), 0.5, ["98% censored"]),
    ((100, 100, 100, 700), 0.5, ["98% censored"]),
    ((10,) * 5, 0.3, ["censored"]),
    ((10, 20, 60), 0.2, ["ties"]),
    ((200, 200), 0.4, ["delayed entry", "unlike rivals"]),
]


def gray_trial(sizes, share, scheme, ratio, rng):
    """Mode a takes `share` of the units, or `ratio` times that in the first group."""
    groups = {}
    for index, n in enumerate(sizes):
        entry, end = SCHEMES[scheme](n, index == 0, rng)
        chance = share * ratio if index == 0 else share
        # With ratio above 1, the mode comes sooner in place of taking more than all the units.
        own = rng.random(n) < min(chance, 0.9)
        scale = np.where(own, min(0.9 / chance, 1), 1.0)
        if scheme == "unlike rivals" and index == 0:
            scale = np.where(own, scale, 0.25)
        life = rng.exponential(scale)
        life = np.ceil(3 * life) / 3 if scheme == "ties" else life
        if entry is None:
            groups[index] = observed(life, own, end)
        else:
            seen = life > entry
            groups[index] = observed(life[seen], own[seen], end[seen], entry[seen])
    if not any("a" in data._modes for data in groups.values()):
        return 1.0, 1.0, 0
    test = lb.gray_test(groups, "a")
    return test.pvalue, chdtrc(max(test.degrees_of_freedom, 1), test.statistic), sum(test.observed)


def size_cells(sizes, share, scheme):
    cell = "Gray", sizes, scheme
    trial = partial(gray_trial, sizes, share, scheme, 1)
    default, plain, failures = repeat(trial, SAMPLES, *cell).T
    return [f"{failures.mean():.0f}", SIZE.percent(default <= 0.05, *cell), percent(plain <= 0.05)]


def power_cell(sizes, share, scheme):
    cell = "Gray's power", sizes, scheme
    found = repeat(partial(gray_trial, sizes, share, scheme, 4), POWER_SAMPLES, *cell)
    return LEAST_POWER.percent(found[:, 0] <= 0.05, *cell)


# The units, the number of modes, and whether ages are tied.
ALIKE = (30, 2, False), (30, 2, True), (400, 2, False), (400, 5, True)


def claims_row(units, modes, tied):
    def trial(rng):
        life = rng.exponential(size=units)
        life, end = np.ceil(2 * life) / 2 if tied else life, rng.uniform(0, 3, units)
        mode = np.where(life <= end, rng.integers(modes, size=units).astype(str), "")
        shares = lb.cumulative_incidence(
            lb.Lifetimes(np.minimum(life, end), life <= end, mode=mode)
        ).shares()
        return shares.leader is not None, any(shares.leaders), any(shares.timing.values())

    cell = "claims", units, modes, tied
    found = repeat(trial, SAMPLES, *cell).T
    cells = [FALSE_CLAIMS.percent(hits, *cell, kind) for kind, hits in enumerate(found)]
    return [units, modes, "yes" if tied else "no", *cells]


SLICE = {
    "thin tail": partial(pointwise_rows, "thin tail"),
    "Gray's test with ties": partial(size_cells, (25, 25), 0.3, "ties"),
    "claims": partial(claims_row, 30, 2, False),
}


def page():
    about = "\n".join(f"- {name.capitalize()}: {fleet.about}." for name, fleet in FLEETS.items())
    pointwise = [row for name in FLEETS for row in pointwise_rows(name)]
    bands = [band_row(name) for name in FLEETS if name != "5,000 units"]
    rates = [rate_row(name) for name in ("few failures", "99% censored")]
    tests = [
        [
            ", ".join(map(str, n)),
            scheme,
            *size_cells(n, share, scheme),
            power_cell(n, share, scheme),
        ]
        for n, share, schemes in DESIGNS
        for scheme in schemes
    ]
    claims = [claims_row(*cell) for cell in ALIKE]
    return f"""# Failure modes

These are the [default methods](../methods/modes.md). Mode a, whose limits are judged, has a Weibull
failure rate, and competes with a mode b whose rate is constant. The rare sample with no failure by
mode a has no curve for it, and is drawn again.

{about}

## Limits on cumulative incidence

There are {SAMPLES:,} samples a row. "Failures" is the mean number by mode a. {LEGEND}

"Two-sided" is the coverage of 95% limits, with their median width in brackets. Allowed: {HOLDS},
and {HOLDS_CLOSELY} from 500 units. The usual log-log limits are beside them, unjudged.

{table(["Fleet", "Failures", "Age", *COLUMNS, "Two-sided", "Log-log"], pointwise)}

## Bands on cumulative incidence

The percentage of {SAMPLES:,} samples ({SAMPLES // 2:,} at 500 units) in which a 95% band held at
every age of the data or, with ties, at every inspection. Allowed: {HOLDS}. The width is the median
of the two-sided band's, at the first age of the table above.

{table(["Fleet", "Lower", "Upper", "Two-sided", "Width"], bands)}

## The band on a mode's own failure rate

This is `failure_rate(data.only(mode))`, which has [its own study](local-rate.md). Here are the two
sides of its 95% band in {SAMPLES // 4} samples. Allowed: {HOLDS}. The width is the median multiple
of the true rate.

{table(["Fleet", "Lower", "Upper", "Width"], rates)}

## Gray's test

The size is the percentage of {SAMPLES:,} samples with p ≤ 0.05 where mode a is alike in all
groups. Allowed: {SIZE}. That of `method="chi-squared"` is beside it, unjudged. The power is from
{POWER_SAMPLES} samples in which the mode starts four times as fast in the first group. Allowed:
{LEAST_POWER}.

{table(["Units in each group", "Observation", "Failures", "Size", "Chi-squared", "Power"], tests)}

- Censored: a third of every group is removed at random ages.
- First cut short: three fifths of the first group are removed, and a tenth of the other.
- Delayed entry: half of the first group and a fifth of the other are due to enter late, and those
  that fail before then are never seen.
- Ties: failures are found at inspections a third of a mean life apart. Units of the first group get
  up to 3 inspections, and the others up to 8.
- Unlike rivals: the other mode strikes four times as early in the first group.

## Claims about which mode leads

The percentage of {SAMPLES:,} samples in which `shares()` makes a claim, though all modes have the
same failure rate. Allowed: {FALSE_CLAIMS}. About a third of the units are censored.

{table(["Units", "Modes", "Ties", "A leader", "A leader in some range", "Early or late"], claims)}
"""
