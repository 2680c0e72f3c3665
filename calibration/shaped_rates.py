"""Proportional, piecewise, monotone and polynomial rates, and their tests."""

import numpy as np
from numpy.polynomial import Polynomial

import lifeband as lb

from . import _demonstrations, _shaped_sides
from ._laws import observe
from ._ranges import Allowed
from ._rate_sides import TWO_SIDED, renewals
from ._simulate import coverage_and_width, percent, repeat, table

SAMPLES, TEST_SAMPLES = 1000, 2000
SIZE = Allowed(most=6.5)


class Law:
    """A life distribution, from its rate and cumulative hazard."""

    def __init__(self, rate, hazard):
        self.rate = rate
        self._ages = np.geomspace(1e-12, 200, 40_000)
        self._hazard = hazard(self._ages)
        self.mean = np.diff(self._ages) @ np.exp(-self._hazard[1:])

    def isf(self, reliability):
        return np.interp(-np.log(reliability), self._hazard, self._ages)


def weibull(shape):
    return Law(lambda t: shape * t ** (shape - 1), lambda t: t**shape)


def polynomial(a):
    return Law(Polynomial(a), Polynomial(a).integ())


COEFFICIENTS = {"constant": [1], "1 + 2t": [1, 2], "bathtub": [1.5, -3, 2], "2t": [0, 2]}
LAWS = {name: polynomial(a) for name, a in COEFFICIENTS.items()} | {
    "Weibull 0.7": weibull(0.7),
    "steps": Law(lambda t: np.where(t < 0.5, 0.5, 2), lambda t: np.maximum(t / 2, 2 * t - 0.75)),
}


def draw(law, failures, design, rng):
    """A sample in which about this many fail."""
    if design == "complete":
        return observe(law, failures, design, rng)
    if design in ("censored", "delayed entry"):
        return observe(law, round(1.5 * failures), design, rng)
    if design == "rounded":
        data, step = observe(law, round(1.5 * failures), "censored", rng), law.mean / 10
        return lb.Lifetimes(step * np.ceil(data.time / step), data.failed)
    return renewals(law, law.mean, failures, int(design.split()[0]), rng)


DESIGNS = ("complete", "censored", "delayed entry", "20 positions", "2 positions")


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def inside(band, law):
    """A band that was refused, because the data contradict the shape, counts as a miss."""
    return not np.isnan(band.low).all() and band.contains(law.rate)


def simulate(trial, name, failures, design, *cell, samples=None):
    law = LAWS[name]
    samples = samples or SAMPLES
    return repeat(
        lambda rng: trial(draw(law, failures, design, rng), law),
        samples,
        name,
        failures,
        design,
        *cell,
    ).T


def judged(columns, *cell, allowed=TWO_SIDED):
    return [allowed.percent(hits, *cell, index) for index, hits in enumerate(columns)]


def counts_row(failures, design):
    def proportional(data, law):
        fit = lb.proportional_failure_rate(data, lambda t: t**2)
        return [
            fit.rate_test(1, method=how).pvalue > 0.05 for how in ("wald", "likelihood-ratio")
        ] + [holds(fit.rate, 1)]

    def piecewise(data, law):
        breaks, ages = [0, 0.25, 0.5, 0.8, np.inf], np.array([0.1, 0.3, 0.6, 0.81])
        found = []
        for shape in (None, "increasing"):
            fit = lb.piecewise_failure_rate(data, breaks, shape=shape)
            found += [
                np.mean(list(map(holds, fit.rates, law.rate(ages)))),
                inside(fit.band(ages), law),
            ]
        return found

    factor = simulate(proportional, "2t", failures, design, "proportional")[[2, 0, 1]]
    pieces = simulate(piecewise, "steps", failures, design, "piecewise")
    default = judged([factor[0], *pieces], "counts", design)
    return [design, failures, default[0], *map(percent, factor[1:]), *default[1:]]


def monotone_row(shape, name, failures, design):
    def trial(data, law):
        fit, ages = lb.monotone_failure_rate(data, shape), law.isf(np.array([0.75, 0.5, 0.25]))
        # From just above 0, where a falling rate is infinite, and at every step of the band.
        band = fit.band(span=(1e-12, data.time.max()))
        middle = np.searchsorted(band.time, ages[1]) - 1
        width = np.nan_to_num((band.high - band.low)[middle] / law.rate(ages[1]), nan=np.inf)
        found = [inside(band, law), width, np.isnan(band.low).all()]
        if shape != "bathtub":
            limits, true = fit.interval(ages), law.rate(ages)
            found += list((limits.low <= true) & (true <= limits.high))
        return found

    found = simulate(trial, name, failures, design, shape)
    cell = shape, name, design, failures
    pointwise = ", ".join(map(percent, found[3:]) if name == "steps" else judged(found[3:], *cell))
    return [
        shape,
        name,
        design,
        failures,
        coverage_and_width(*found[:2], TWO_SIDED, *cell, "band"),
        percent(found[2]),
        pointwise,
    ]


def polynomial_row(name, failures, design):
    a = COEFFICIENTS[name]

    def trial(data, law):
        fit = lb.polynomial_failure_rate(data, len(a) - 1)
        moments = lb.polynomial_failure_rate(data, len(a) - 1, method="moments")
        ends = [0, len(a) - 1]
        return [
            *(holds(fit.coefficients[power], a[power]) for power in ends),
            fit.region(ends).contains([a[0], a[-1]]),
            inside(fit.band(np.linspace(0, data.time.max(), 13)), law),
            fit.region(ends, method="wald").contains([a[0], a[-1]]),
            holds(moments.coefficients[-1], a[-1]),
        ]

    found, cell = simulate(trial, name, failures, design, "degree"), (name, design, failures)
    return [*cell, *judged(found[:4], "polynomial", *cell), *map(percent, found[4:])]


def auto_row(name, failures):
    def trial(data, law):
        fit = lb.polynomial_failure_rate(data, "auto")
        band = fit.band(np.linspace(0, data.time.max(), 13))
        return [fit.degree == len(COEFFICIENTS[name]) - 1, inside(band, law)]

    chosen, held = simulate(trial, name, failures, "censored", "auto")
    return [name, failures, percent(chosen), TWO_SIDED.percent(held, "auto", name)]


def size_row(design):
    def constant(data, law):
        tests = [
            lb.ageing_test(data, alternative=way) for way in ("any", "increasing", "decreasing")
        ]
        if design != "rounded":
            tests.append(lb.proportional_failure_rate(data, lambda t: t).rate_test(1))
            tests.append(lb.polynomial_failure_rate(data, 1).degree_test())
        return [test.pvalue < 0.05 for test in tests]

    def linear(data, law):
        return [lb.polynomial_failure_rate(data, 2).degree_test().pvalue < 0.05]

    failures = 133 if design in ("censored", "delayed entry", "rounded") else 200
    found = [*simulate(constant, "constant", failures, design, "size", samples=TEST_SAMPLES)]
    if design != "rounded":
        found += [*simulate(linear, "1 + 2t", failures, design, "size", samples=TEST_SAMPLES)]
    return [design, *judged(found, "size", design, allowed=SIZE), *[""] * (6 - len(found))]


MONOTONE = [
    *(
        (shape, name, failures, design)
        for shape, name in [
            ("increasing", "constant"),
            ("increasing", "2t"),
            ("decreasing", "constant"),
            ("decreasing", "Weibull 0.7"),
        ]
        for failures, design in [(30, "complete"), (50, "2 positions")]
    ),
    ("increasing", "constant", 1000, "complete"),
    ("increasing", "steps", 50, "20 positions"),
    ("increasing", "constant", 1000, "rounded"),
    ("bathtub", "constant", 30, "complete"),
    ("bathtub", "bathtub", 30, "complete"),
    ("bathtub", "bathtub", 50, "2 positions"),
]


SLICE = {
    "demonstration": lambda: [_demonstrations.row(stop) for stop in _demonstrations.COMPUTED],
    "factor, heavy ties": lambda: _shaped_sides.factor_row("heavy ties", 3),
    "pieces, heavy ties": lambda: _shaped_sides.piece_rows("heavy ties"),
    "increasing": lambda: _shaped_sides.monotone_rows("increasing", 3, "99% censored"),
}


def page():
    cell = ["Design", "Failures"]
    counts = table(
        [
            *cell,
            "Factor",
            "Factor: wald",
            "Factor: likelihood-ratio",
            "Pieces",
            "Band",
            "Ordered pieces",
            "Ordered band",
        ],
        [counts_row(50, design) for design in DESIGNS[::2]],
    )
    monotones = table(
        ["Shape", "Rate", *cell, "Band", "Refused", "Pointwise, at 25%, 50%, 75% failed"],
        [monotone_row(*row) for row in MONOTONE],
    )
    polynomials = table(
        ["Rate", *cell, "Constant", "Top", "Ellipse", "Band", "Ellipse: wald", "Top: moments"],
        [
            *(polynomial_row("bathtub", 50, design) for design in DESIGNS[::2]),
            polynomial_row("1 + 2t", 50, "complete"),
            polynomial_row("2t", 50, "censored"),
            polynomial_row("bathtub", 200, "censored"),
        ],
    )
    autos = table(
        ["Rate", "Failures", "True degree chosen", "Band"],
        [auto_row(name, 50) for name in ("1 + 2t", "bathtub")],
    )
    ageing = [f"Ageing: {way}" for way in ("any", "increasing", "decreasing")]
    sizes = table(
        ["Design", *ageing, "Stated rate", "Degree 1 or 0", "Degree 2 or 1"],
        [size_row(design) for design in (*DESIGNS[:3], "2 positions", "rounded")],
    )
    return f"""
# Coverage: shaped failure rates and their tests

## The MTBF demonstration, at its worst

{_demonstrations.section()}

## Each side apart

{_shaped_sides.section()}

## Two-sided limits

Each figure is the percentage of {SAMPLES:,} samples in which 95% limits held, so its standard error
is 0.7. Methods are the defaults unless one is named, and a default is allowed {TWO_SIDED}.
"Failures" is the number expected.

| Design | Is |
| --- | --- |
| censored | A third of the units are removed at random ages |
| delayed entry | That too, and half of the units enter late |
| 20 positions, 2 positions | A renewal test of fixed length |
| rounded | Censored, with ages rounded up to a tenth of the mean life |

The rate "bathtub" is 1.5 - 3t + 2t², and "steps" is 0.5 up to age 0.5 and 2 from there.

### Proportional and piecewise

The factor is on the baseline t². The four pieces have the rate "steps"; "Pieces" is the mean
coverage of their pointwise limits.

{counts}

### Monotone and bathtub

The band is checked at every age up to the last. Its median width at the median life, as a multiple
of the true rate, is in brackets. "Refused" is how often the data seemed to contradict a shape that
was true, which counts as a miss. On rounded ages the pointwise limits repeat the band. With the
rate "steps", the ages are soon after the jump, where pointwise limits do not hold and are not
judged.

{monotones}

### Polynomial

The degree is the true one. The ellipse is for the constant and the top coefficient. The band is
checked at 13 ages from 0 to the last. With the rate 2t, the constant is on the edge of what a rate
can be, so its lower limit cannot miss.

{polynomials}

With `degree="auto"`, on censored samples:

{autos}

## Tests

The percentage of {TEST_SAMPLES:,} samples in which a test at the 5% level rejected a true null,
with a standard error of 0.5. Allowed: {SIZE}. Each has 200 units, or in a renewal test about 200
failures.

{sizes}
"""
