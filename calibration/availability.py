"""One unit with a spare."""

from functools import cache

import numpy as np
from scipy import optimize, stats

import lifeband as lb

from ._parts import ABOUT, FIELD, sample_of
from ._sides import COLUMNS, FLOORS, LEGEND, each_side, side_cells
from ._simulate import percent, repeat, table

SAMPLES = 2000
REPAIRS = {
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
    "uniform": stats.uniform(0.9, 0.2),
    "lognormal 2": stats.lognorm(2),
}
OTHERS = (
    *("mean_ratio", "repair_in_time", "proportional_hazards_bound"),
    *("time_to_first_failure", "up_time", "down_time", "replacement_cost"),
)
# Most units outlive these data, which makes the limits both cautious and slow to work out.
OUTLIVED = ("few failures", "99% censored", "thin tail")
TIME = np.geomspace(1e-9, 1e7, 40_001)


def integral(values):
    return np.sum((values[1:] + values[:-1]) * np.diff(TIME)) / 2


def running(values):
    return np.r_[0, np.cumsum((values[1:] + values[:-1]) * np.diff(TIME))] / 2


def truths(reliability, repair, scale):
    """The quantities of the model by quadrature, with repair times multiplied by `scale`."""
    ended, waiting = 1 - reliability(TIME), repair.sf(TIME / scale)
    mean, overrun = integral(1 - ended), integral(ended * waiting)
    density = repair.pdf(TIME / scale) / scale
    late = integral(ended * density) / integral(density)
    return {
        "availability": mean / (mean + overrun),
        "mean_ratio": 1 - integral(running(ended) / TIME * density) / integral(density),
        "repair_in_time": 1 - late,
        "proportional_hazards_bound": mean / (mean + late * scale * repair.mean()),
        "time_to_first_failure": mean * (1 + late) / late,
        "up_time": mean / late,
        "down_time": overrun / late,
    }


def scale_for(reliability, repair, target):
    def excess(log_scale):
        return truths(reliability, repair, np.exp(log_scale))["availability"] - target

    return np.exp(optimize.brentq(excess, -12, 3, xtol=1e-6))


def both_sides(cell, parts, target, repairs, n, *, paired=False, plan=None, judged=True):
    """A row on the availability's limits, and one on the 95% limits of the other quantities."""
    repair = REPAIRS[repairs]
    scale = scale_for(parts.reliability, repair, target)
    true = truths(parts.reliability, repair, scale)
    if plan is not None:
        spared = plan.sf if hasattr(plan, "sf") else lambda t: t < plan
        true = truths(lambda t: parts.reliability(t) * spared(t), repair, scale)
        true["replacement_cost"] = target - true["availability"]
    truth, others = true["availability"], [name for name in OTHERS if name in true]

    def trial(rng):
        life = parts.draw(rng)
        times = lb.Lifetimes(scale * repair.rvs(len(life.time) if paired else n, random_state=rng))

        @cache
        def fit(level):
            options = {"paired": paired, "replace_at": plan, "confidence_level": level}
            return lb.availability(life, times, **options)

        sides = each_side(
            lambda confidence_level, side: fit(confidence_level).availability,
            truth,
            top=1,
            mirrored=True,
        )
        usual = fit(2 * 0.95 - 1)
        up = usual.availability
        held = []
        for name in others:
            # There is no cost to give where no unit was watched beyond the planned age.
            found = getattr(usual, name)
            held += [found.low <= true[name], true[name] <= found.high] if found else [True] * 2
        normal = up.value - 1.645 * up.standard_error <= truth
        return [*sides, (up.high - up.low) / (1 - truth), normal, *held]

    samples = SAMPLES // 4 if cell in OUTLIVED or not judged else SAMPLES
    found = repeat(trial, samples, cell, target, repairs, n)
    sides, (width, normal, *held) = found[:, : len(COLUMNS)], found[:, len(COLUMNS) :].T
    label = [cell, target, repairs, "paired" if paired else n]
    main = [*side_cells(sides, *label, judged=judged), f"{np.median(width):.3g}", percent(normal)]
    shown = [
        FLOORS[0.95].percent(hits, *label, others[i // 2], ("lower", "upper")[i % 2])
        if judged
        else percent(hits)
        for i, hits in enumerate(held)
    ]
    pairs = [", ".join(shown[i : i + 2]) for i in range(0, len(shown), 2)]
    return [*label, *main], [*label, *pairs, *["-"] * (plan is None)]


def complete(law, n, target, repairs, **options):
    return both_sides(f"{n} {law}", sample_of(law, n), target, repairs, n, **options)


def field(name, target, repairs, n=30, **options):
    planned = {None: "", PLANNED_AGE: ", planned age"}.get(options.get("plan"), ", random age")
    return both_sides(name + planned, FIELD[name], target, repairs, n, **options)


PLANNED_AGE, RANDOM_AGE = 0.7, stats.uniform(0.3, 1.2)
SLICE = {
    "80% censored": lambda: field("80% censored", 0.99, "exponential"),
}


def page():
    rows = [
        complete("exponential", 30, 0.8, "lognormal"),
        complete("Weibull 2", 100, 0.8, "lognormal"),
        complete("Weibull 2", 30, 0.8, "lognormal", paired=True),
        complete("exponential", 100, 0.8, "uniform"),
        complete("exponential", 30, 0.99, "lognormal"),
        complete("Weibull 2", 30, 0.9999, "exponential"),
        field("few failures", 0.8, "lognormal"),
        field("99% censored", 0.99, "exponential"),
        field("thin tail", 0.8, "exponential"),
        field("early entrants", 0.99, "lognormal"),
        field("heavy ties", 0.8, "lognormal"),
        field("80% censored", 0.99, "exponential"),
        field("80% censored", 0.8, "lognormal", paired=True),
        field("a third censored", 0.8, "exponential", plan=PLANNED_AGE),
        field("a third censored", 0.99, "lognormal", plan=RANDOM_AGE),
        complete("Weibull 2", 30, 0.99, "lognormal 2", judged=False),
        both_sides(
            "100 Weibull 2", sample_of("Weibull 2", 100), 0.99, "lognormal", 10, judged=False
        ),
    ]
    main, others = zip(*rows, strict=True)
    label = ["Lives", "Availability", "Repairs", "Number of repairs"]
    return f"""
# Coverage: availability

There are {SAMPLES:,} samples a row. Rows that are not judged have {SAMPLES // 4}, and so do those
of few failures, 99% censoring and a thin tail, whose limits are far from their floors. Repair times
are scaled to give the stated availability, before any planned replacement. "Lognormal" repairs have
a log standard deviation of 1, and uniform ones lie within 10% of their mean. Lives that are named
by their number and law are complete. The others are:

{ABOUT} The planned age of replacement is {PLANNED_AGE}, and the random one is uniform from 0.3 to
1.5.

The last two rows of each table are not judged. In one the repairs have a log standard deviation of
2, and the other has only 10 of them. Most of the down time then comes from repairs far longer than
any in the sample. That can be beyond the reach of the lower limit, and the rows show by how much.

## Availability

{LEGEND} Where units outlive the data, 1 is the only upper limit that holds. "Width" is the median
distance between the two 95% limits, as a multiple of the true unavailability. "Jackknife" is the
paper's lower 95% limit, which is not judged.

{table([*label, *COLUMNS, "Width", "Jackknife"], main)}

## The other quantities

Each cell is the percentage of the same samples in which the lower 95% limit held, and then the
upper. Allowed: {FLOORS[0.95]}.

{table([*label, *(f"`{name}`" for name in OTHERS)], others)}
"""
