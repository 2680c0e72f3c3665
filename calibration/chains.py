"""Series, parallel and k-of-n life."""

import numpy as np
from scipy import special

import lifeband as lb

from ._fleets import STEP
from ._laws import LAWS, observe
from ._parts import ABOUT, FIELD, sample_of
from ._ranges import Allowed
from ._sides import COLUMNS, LEGEND, each_side, side_cells
from ._simulate import coverage_and_width, percent, repeat, table

SAMPLES = 2000
SYSTEMS = {
    **{f"series {size}": (size, size) for size in (2, 8)},
    **{f"parallel {size}": (1, size) for size in (2, 8)},
    "3 of 5": (3, 5),
}
ENDS = ("series 8", "parallel 8", "3 of 5")
OTHER_METHODS = ("jackknife", "unbiased-variance", "bca", "studentised")
TIME = np.r_[0, np.geomspace(1e-7, 1e4, 200_001)]
# These fleets are slow to work on, and their limits lie far from the floors.
LARGE = ("99% censored", "thin tail")
# A lower limit on a mean of positive lives is never 0.
NEVER = Allowed(most=0)
# About three standard errors below 95%, for 500 samples and for 250.
BAND, RATE_BAND = Allowed(92), Allowed(91)


def samples_of(name):
    return SAMPLES // 4 if name in LARGE else SAMPLES


def reliability(part, system):
    k, size = SYSTEMS[system]
    return lambda t: special.betainc(k, size - k + 1, part(t))


def area_of(curve):
    areas = np.r_[0, np.cumsum(curve((TIME[1:] + TIME[:-1]) / 2) * np.diff(TIME))]
    return lambda limit: np.interp(limit, TIME, areas)


def mean_row(name, parts, system, *, restricted=False):
    area = area_of(reliability(parts.reliability, system))

    def trial(rng):
        curve = lb.k_of_n_life(parts.draw(rng), *SYSTEMS[system])
        limit = min(parts.age, curve._support[1]) if restricted else None
        truth, found = area(limit or np.inf), []

        def ask(**options):
            found.append(curve.mean(limit, **options))
            return found[-1]

        sides = each_side(ask, truth, top=limit or np.inf, mirrored=True)
        return [*sides, found[1].low / truth, found[1].high / truth]

    label = [name, system, f"up to {parts.age:.2g}" if restricted else "full"]
    found = repeat(trial, SAMPLES if restricted else samples_of(name), *label)
    cells = side_cells(found[:, :-2], *label)
    cells[-2] = NEVER.percent(found[:, COLUMNS.index("Lower is 0")], *label, "Lower is 0")
    return [*label, *cells, "{:.2f} to {:.2f}".format(*np.median(found[:, -2:], axis=0))]


def complete_row(law, n, system):
    return mean_row(f"{n} {law}", sample_of(law, n), system)


def other_methods_row(law, system):
    truth = area_of(reliability(LAWS[law].sf, system))(np.inf)

    def trial(rng):
        curve = lb.k_of_n_life(LAWS[law].rvs(30, random_state=rng), *SYSTEMS[system])
        options = {"confidence_level": 0.9, "n_resamples": 199, "rng": rng, "workers": 1}
        found = [curve.mean(method=how, **options) for how in OTHER_METHODS]
        found.append(curve.exponential_mean(confidence_level=0.9))
        return [(e.low <= truth, truth <= e.high) for e in found]

    hits = repeat(trial, SAMPLES // 4, law, system).transpose(1, 2, 0)
    return [law, system, *(", ".join(map(percent, sides)) for sides in hits)]


def curve_rows(name, system):
    """The limits at one age, and those on the B10 life."""
    parts = FIELD[name]
    curve_of = reliability(parts.reliability, system)
    b10 = TIME[np.argmax(curve_of(TIME) <= 0.9)]
    # A law of inspections has its steps at round ages, which the grid only comes near.
    b10 = STEP * round(b10 / STEP) if "ties" in name else b10

    def trial(rng):
        curve = lb.k_of_n_life(parts.draw(rng), *SYSTEMS[system])

        def at_age(**options):
            return curve.interval(parts.age, **options)

        def life(**options):
            return curve.quantile(0.1, **options)

        return (
            each_side(at_age, curve_of(parts.age), top=1, mirrored=True),
            each_side(life, b10, mirrored=True),
        )

    found = repeat(trial, samples_of(name), name, system, "curve")
    labels = [[name, system, what] for what in (f"at {parts.age:.2g}", "B10")]
    return [[*label, *side_cells(found[:, i], *label)] for i, label in enumerate(labels)]


def band_cell(system):
    law = LAWS["Weibull 2"]

    def trial(rng):
        curve = lb.k_of_n_life(observe(law, 100, "censored", rng), *SYSTEMS[system])
        return curve.band().contains(reliability(law.sf, system))

    return BAND.percent(repeat(trial, SAMPLES // 4, system, "band"), system, "band")


def rate_cell(system):
    law = LAWS["Weibull 2"]
    curve_of, (k, size) = reliability(law.sf, system), SYSTEMS[system]

    def truth(t):
        density = law.sf(t) ** (k - 1) * law.cdf(t) ** (size - k) / special.beta(k, size - k + 1)
        return density * law.pdf(t) / curve_of(t)

    def trial(rng):
        curve = lb.k_of_n_life(observe(law, 200, "censored", rng), k, size)
        band = curve.failure_rate().band()
        return band.contains(truth), np.nanmedian((band.high - band.low) / truth(band.time))

    found = repeat(trial, SAMPLES // 8, system)
    return coverage_and_width(*found.T, RATE_BAND, system, "rate band")


SLICE = {
    "series of 8": lambda: complete_row("exponential", 30, "series 8"),
    "80% censored": lambda: mean_row("80% censored", FIELD["80% censored"], "parallel 2"),
}
COMPLETE = [
    *(("exponential", 30, system) for system in ENDS),
    ("Weibull 0.7", 30, "series 8"),
    ("Weibull 2", 8, "series 2"),
    ("Weibull 2", 100, "parallel 2"),
    ("lognormal", 30, "parallel 8"),
    ("lognormal", 100, "parallel 2"),
]
# For each kind of field data, the system whose full mean is judged, and those whose restricted is.
IN_THE_FIELD = {
    "few failures": ("series 8", "3 of 5"),
    "99% censored": ("series 8", "series 8"),
    "thin tail": ("series 8", "series 2"),
    "early entrants": ("3 of 5", "series 8"),
    "heavy ties": ("parallel 2", "series 8"),
    "80% censored": ("parallel 2", "3 of 5"),
    "a third censored": ("parallel 8", "series 2"),
}


def page():
    means = [complete_row(*cell) for cell in COMPLETE]
    for name, (full, restricted) in IN_THE_FIELD.items():
        means.append(mean_row(name, FIELD[name], full))
        means.append(mean_row(name, FIELD[name], restricted, restricted=True))
    others = [other_methods_row(law, end) for law in ("exponential", "lognormal") for end in ENDS]
    curves = [row for name in list(FIELD)[:5] for row in curve_rows(name, "3 of 5")]
    bands = [[system, band_cell(system), rate_cell(system)] for system in ENDS]
    return f"""
# Coverage: series, parallel and k-of-n life

Parts that are named by their number and law are complete samples. The lognormal law has a log
standard deviation of 1. The others are:

{ABOUT}

## Mean life

There are {SAMPLES:,} samples a row, but {SAMPLES // 4} for the full mean of the two largest fleets.
{LEGEND} No lower limit may be 0. Where units outlive the data, the full mean has no upper limit. A
mean up to an age stops sooner if the sample does. The last column has the medians of the two 95%
limits, as multiples of the true mean.

{table(["Parts", "System", "Mean", *COLUMNS, "Limits"], means)}

## The other limits on the mean

These are not judged. Each cell is the percentage of {SAMPLES // 4} complete samples of 30 in which
the lower 95% limit held, and then the upper. The bootstraps take 199 resamples.

{table(["Law", "System", *(f"`{how}`" for how in OTHER_METHODS), "Exponential model"], others)}

## Reliability at one age, and the B10 life

These are the limits of [one part](reliability.md), put through the structure, so they are as wide
as those make them. The samples, columns and allowed ranges are as for the full mean.

{table(["Parts", "System", "Limits on", *COLUMNS], curves)}

## Bands

Each cell is the percentage of samples in which a two-sided 95% band held. Lives are Weibull of
shape 2, with a third censored. Reliability has {SAMPLES // 4} samples of 100 units; allowed:
{BAND}. The failure rate has {SAMPLES // 8} samples of 200 units; allowed: {RATE_BAND}. Brackets
give the median width as a multiple of the true rate.

{table(["System", "Reliability", "Failure rate"], bands)}
"""
