"""Prediction limits of forecasts: on simulated fleets, and replayed on real ones."""

from functools import partial

import numpy as np

import lifeband as lb

from ._ranges import Allowed
from ._simulate import percent, repeat, table

SAMPLES = 1000
HOLDS, EACH_SIDE, WIDENING = Allowed(93, 98.5), Allowed(96), Allowed(most=25)
WEIBULL = {"distribution": "weibull"}


def lives(rng, size, shape, age=0.0):
    """Weibull lives of scale 1, for units that have reached `age`."""
    return (age**shape + rng.exponential(size=size)) ** (1 / shape)


def staggered(n, oldest, horizon, shape, *, within=False, replace=False, looks=0):
    """A fleet of uniform ages. With `within`, only units that stay within them are forecast."""

    def draw(rng):
        life, age = lives(rng, n, shape), rng.uniform(0, oldest, n)
        running = (life > age) & (age + horizon * within <= oldest)
        data = lb.Lifetimes(np.minimum(life, age), life <= age)
        if looks:
            earlier = age * rng.random(n) * (looks - 1)
            lower = np.where(life > age, age, np.where(life > earlier, earlier, 0))
            upper = np.where(life > age, np.inf, np.where(life > earlier, age, earlier))
            data = lb.IntervalLifetimes(lower, upper)
        left, actual = (age + horizon - life)[running], 0
        while len(left := left[left >= 0]):
            actual += len(left)
            left = left - lives(rng, len(left), shape) if replace else left[:0]
        return data, horizon, {"running": running, "replace": replace}, actual

    return draw


def warranty(sold, months, horizon, shape, scale):
    """Sales go on, and the warranty ends at the oldest age that the chart shows."""

    def draw(rng):
        month = np.ceil(scale * lives(rng, (months + horizon, sold), shape)).clip(max=months + 1)
        returns = [np.bincount(row.astype(int), minlength=months + 2)[1:-1] for row in month]
        known = [row[: months - i] for i, row in enumerate(returns[:months])]
        actual = sum(
            r[max(months - i, 0) : months + horizon - i].sum() for i, r in enumerate(returns)
        )
        data = lb.IntervalLifetimes.from_warranty([sold] * months, known)
        options = {"shipments": [sold] * horizon, "warranty": months, "backtest": False}
        return data, horizon, options, actual

    return draw


def machines(n, rate):
    """Their rates differ threefold, and grow with age."""

    def draw(rng):
        own, end = rate * rng.choice([0.5, 1.5], n), rng.uniform(0.3, 1, n)
        counts, running = rng.poisson(own * end**1.5), end < 0.8
        system = np.r_[np.arange(n), np.repeat(np.arange(n), counts)]
        time = np.r_[end, end[system[n:]] * rng.random(counts.sum()) ** (1 / 1.5)]
        log = lb.RepairLog(system, time, np.arange(len(time)) >= n)
        actual = rng.poisson((own * ((end + 0.2) ** 1.5 - end**1.5))[running].sum())
        return log, 0.2, {"running": running[np.array(log.systems, int)]}, actual

    return draw


FLEETS = {
    "wear-out, 25 failures": partial(staggered, 1000, 0.47, 0.15, 3),
    "wear-out, 400 failures": partial(staggered, 4000, 0.77, 0.2, 3),
    "falling rate, 40 failures": partial(staggered, 1000, 0.022, 0.012, 0.7),
    "spares, 30 failures": partial(staggered, 100, 1.1, 0.6, 2, replace=True),
    "inspected twice, 70 failures": partial(staggered, 500, 0.7, 0.25, 2, looks=2),
    "inspected once, 70 failures": partial(staggered, 500, 0.7, 0.25, 2, looks=1),
}
CHARTS = {
    "warranty chart, 30 returns": warranty(100, 12, 6, 1.5, 80),
    "warranty chart, 700 returns": warranty(2000, 12, 3, 0.8, 550),
}
CELLS = {
    **{(name, "Weibull"): (fleet(), WEIBULL) for name, fleet in FLEETS.items()},
    **{(name, "Weibull"): (chart, WEIBULL) for name, chart in CHARTS.items()},
    **{(name, "none"): (fleet(within=True), {}) for name, fleet in FLEETS.items()},
    **{(name, "none"): (chart, {}) for name, chart in CHARTS.items()},
    ("30 machines, 80 repairs", "none"): (machines(30, 5), {}),
}
BEYOND = {(name, "none"): (FLEETS[name](), {}) for name in list(FLEETS)[:4]}


def row(cell, cells=CELLS, allowed=HOLDS):
    draw, assumed = cells[cell]

    def trial(rng):
        data, horizon, options, actual = draw(rng)
        periods = {} if "shipments" in options else {"periods": 1}
        found = lb.forecast(data, horizon, **periods, **options, **assumed)
        count = found.count
        sides = count.low <= actual, actual <= count.high
        return *sides, actual, count.value, count.high - count.low, found.extrapolated_share

    low, high, actual, value, width, share = repeat(trial, SAMPLES, "forecast", *cell).T
    held = [allowed.percent(low * high, *cell), *(EACH_SIDE.percent(s, *cell) for s in (low, high))]
    sizes = actual.mean(), value.mean(), np.median(width)
    return [*cell, *held, *(f"{each:.3g}" for each in sizes), percent(share)]


def dated(n, drift):
    """Three years of steady sales, with a constant rate that may change from quarter to quarter."""

    def trial(rng):
        start, edges = rng.integers(0, 1080, n), 90.0 * np.arange(14)
        hazard = np.r_[0, np.cumsum(90 * 2e-4 * np.exp(drift * rng.standard_normal(13)))]
        end = np.interp(
            np.interp(start, edges, hazard) + rng.exponential(size=n), hazard, edges, right=2e3
        )
        seen = np.minimum(end, 1080)
        dates = np.datetime64("2020-01-01") + (86_400 * seen).astype("timedelta64[s]")
        data = lb.Lifetimes(seen - start, end <= 1080, last_seen=dates, unit="days")
        wide, plain = (lb.forecast(data, 90, periods=1, backtest=b).count for b in (True, False))
        actual = np.sum((end > 1080) & (end <= 1170))
        held = [each.low <= actual <= each.high for each in (plain, wide)]
        return *held, 100 * ((wide.high - wide.low) / (plain.high - plain.low) - 1), actual

    plain, wide, wider, actual = repeat(trial, 300, "dated", n, drift).T
    wider = f"{np.median(wider):.3g}" if drift else WIDENING.figure(np.median(wider), "dated", n)
    held = Allowed(88 if drift else 93).percent(wide, "dated", n, drift)
    return [n, drift, f"{actual.mean():.3g}", percent(plain), held, wider]


SLICE = {"no distribution": partial(row, ("warranty chart, 30 returns", "none"))}


def page():
    header = ["Data", "Assumed", "Held", "Lower", "Upper", "Failed", "Expected", "Width", "Beyond"]
    sizes = (300, 0), (1500, 0), (10_000, 0), (1500, 0.3), (10_000, 0.3)
    drifts = ["Units", "Drift", "Failed", "Held without the backtest", "Held with it", "Widening"]
    return f"""# Coverage: forecasts

Lives are Weibull, and units have uniform ages in service. The number of failures in a row's name is
the mean in its data. "Held" is the percentage of {SAMPLES:,} samples in which the default 95%
prediction limits held the number that failed. Allowed: {HOLDS}, and for each side {EACH_SIDE}.
"Failed" and "Expected" are means, "Width" is a median, and "Beyond" is the mean percentage of the
forecast from ages that the data do not reach. The [methods](../methods/forecasts.md) page has the
record on real fleets.

## Where the assumption is right

With none assumed, only the units that stay within the ages seen are forecast. A warranty chart's
forecast includes the units still to be sold.

{table(header, map(row, CELLS))}

## Beyond the ages seen, with no distribution

Here every running unit is forecast, and the limits are meant to be wider. Allowed: {Allowed(93)}.

{table(header, (row(cell, BEYOND, Allowed(93)) for cell in BEYOND))}

## The backtest

The rate is constant with age, and its logarithm has the standard deviation "Drift" from quarter to
quarter. There are 300 samples a row, each forecast for 90 days. With the backtest, the limits must
hold 93% of the time with no drift, and 88% with it. "Widening" is the median percentage by which
the backtest widens them. Allowed with no drift: {WIDENING}.

{table(drifts, (dated(*each) for each in sizes))}
"""
