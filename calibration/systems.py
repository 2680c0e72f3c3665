"""System reliability: the default limits, the band, the ranking, and the two bootstraps."""

import itertools
from functools import partial
from unittest import mock

import numpy as np
from scipy.integrate import quad, trapezoid
from scipy.optimize import brentq

import lifeband as lb
from lifeband.systems._components._bootstrap import Bootstrap

from ._ranges import Allowed
from ._sides import COLUMNS, LEGEND, each_side, side_cells
from ._simulate import percent, repeat, table
from ._systems import SETTINGS, STRUCTURES, Model, holds, setting, tied_records

SAMPLES, FEWER_SAMPLES = 2000, 500
# Three standard errors below 95% in the fewer samples, and above 5% in the full number.
TWO_SIDED, FALSE_CLAIMS = Allowed(92), Allowed(most=6.5)
TRUTH = np.array([0.99, 0.9, 0.5])
TEST_SIZES = (15, 200, 40)
BOOTSTRAP_SAMPLES, BOOTSTRAP_SIZE, RESAMPLES = 300, 30, 1000
METHODS = ("normal", "percentile", "bc", "bca")
SCHEMES = ("systems", "components")
QUANTITIES = ("Reliability", "B-life", "Mean up to the age")
SIDE_CELLS = [
    *itertools.product(list(SETTINGS)[:7], ["series of 3", "2-of-3"]),
    ("few failures", "parallel of 3"),
    ("few failures", "a & (b or c)"),
    ("rounded ties", "a & (b or c)"),
    ("simultaneous ties, 2,000", "a & (b or c)"),
    ("rounded ties, 2,000", "bridge"),
]
MEAN_CELLS = [
    ("series of 3", 5, 0),
    ("series of 3", 10, 0),
    ("parallel of 3", 10, 0),
    ("2-of-3", 30, 0),
    ("series of 3", 30, 0.2),
    ("2-of-3", 30, 0.5),
    ("series of 3", 60, 0.8),
]
# The components that are alike and lead the rest, or all of them; and the system's reliability.
RANK_CELLS = [
    ("a & b", 30, 0.8),
    ("a & b", 1000, 0.99),
    ("a & b", 300, 0.5),
    ("a | b", 20, 0.9),
    ("a | b", 300, 0.5),
    ("a & b & (c | d)", 100, 0.6),
    ("2of(a, b, c)", 50, 0.9),
    ("a | b | c | d | e", 50, 0.5),
]
# The structure; the units in each test; the age asked about, where the tests stop; and the stated
# values. The other components have Weibull lives of shape 2 and scale 1.
WEAR = {"distribution": "weibull", "shape": 1.5, "scale": 1.0}
RARE = {"distribution": "exponential", "rate": 0.05}
STATED_CELLS = {
    "series, few failures": ("a & b & c", 25, 0.3, {"b": WEAR, "c": 0.2}),
    "stated spare": ("(a | c) & b", 20, 0.9, {"c": WEAR}),
    "tested spares, 99% censored": ("(a | b) & c", 300, 0.1, {"c": RARE}),
    "mostly stated": ("2of(a, b, c) & (d | e)", 15, 1.2, {"b": 0.1, "c": WEAR, "e": RARE}),
    # Any number of further stated components in series would be one more curve such as c's.
    "five tested": (
        " & ".join(f"(a{i} | b{i})" for i in range(5)) + " & c",
        30,
        0.4,
        {**{f"b{i}": RARE for i in range(5)}, "c": WEAR},
    ),
}
STATED_QUANTITIES = (*QUANTITIES, "Importance")


def outcomes(ask, truth, top):
    """`each_side`, and then the distance between the two 95% limits as a share of the truth."""
    found = {}

    def remembered(confidence_level, side):
        found[round(confidence_level, 2)] = ask(confidence_level=confidence_level, side=side)
        return found[round(confidence_level, 2)]

    sides = each_side(remembered, truth, top=top, mirrored=True)
    return [*sides, float(np.squeeze(found[0.9].high - found[0.9].low)) / truth]


def judged(found, *cell):
    return [*side_cells(found[:, :-1], *cell), f"{np.nanmedian(found[:, -1]):.2g}"]


def side_rows(name, structure):
    """A row for each of `QUANTITIES`."""
    case = setting(name, structure)

    def trial(rng):
        fit = case.draw(rng)
        reliability = outcomes(partial(fit.interval, case.age), case.reliability, 1)
        life = outcomes(partial(fit.quantile, case.p), case.age, np.inf)
        # Where the data stop short of the age, the mean is refused as the reliability is NaN.
        if np.isnan(fit(case.age)):
            return reliability, life, reliability
        return reliability, life, outcomes(partial(fit.mean, case.age), case.area, case.age)

    found = repeat(trial, SAMPLES, name, structure).swapaxes(0, 1)
    pairs = zip(QUANTITIES, found, strict=True)
    return [[name, structure, *judged(rows, name, structure, what)] for what, rows in pairs]


def mean_row(structure, n, censored):
    model = Model(structure, "alike")
    ages = np.linspace(0, 20, 4001)

    def share_censored(scale):
        return trapezoid(model.reliability(ages) * np.exp(-ages / scale), ages) / scale

    scale = brentq(lambda s: share_censored(s) - censored, 0.02, 99) if censored else None

    def trial(rng):
        fit = model.fit(n, rng, scale and rng.exponential(scale, n))
        skewed = fit.mean(method="skew-corrected", side="upper")
        return *outcomes(fit.mean, model.mean, np.inf), skewed.high >= model.mean

    found = repeat(trial, SAMPLES, structure, n, censored)
    cells = judged(found[:, :-1], "mean", structure, n, censored)
    return [structure, n, f"{censored:.0%}", *cells, percent(found[:, -1])]


def stated_case(name):
    """A function that draws a fit, the age asked about, and the structure with its true values."""
    expression, n, age, stated = STATED_CELLS[name]
    structure = lb.Structure.parse(expression).with_stated(stated)
    tested = [part for part in structure.components if part not in stated]

    def test(rng):
        # One unit in five is withdrawn early. The rest are watched a little beyond the age.
        life = rng.weibull(2, n)
        end = age * np.where(np.arange(n) % 5, 1.2, rng.uniform(0, 1.2, n))
        return lb.Lifetimes(np.minimum(life, end), life <= end)

    def draw(rng):
        return lb.system_reliability(structure, {part: test(rng) for part in tested})

    return draw, age, structure.with_stated({part: {**WEAR, "shape": 2} for part in tested})


def stated_rows(name, quantities=STATED_QUANTITIES):
    draw, age, true = stated_case(name)
    reliability, importance = true.reliability(mission_time=age), true.importance(mission_time=age)
    area = quad(lambda t: true.reliability(mission_time=t), 0, age)[0]

    def trial(rng):
        fit = draw(rng)
        first = next(iter(fit.stated))
        asked = (
            (partial(fit.interval, age), reliability, 1),
            (partial(fit.quantile, 1 - reliability), age, np.inf),
            # Where the data stop short of the age, the mean is refused as the reliability is NaN.
            (partial(fit.interval if np.isnan(fit(age)) else fit.mean, age), area, age),
            (partial(fit.importance(first).interval, age), importance[first], 1),
        )
        return [outcomes(*each) for each in asked[: len(quantities)]]

    pairs = zip(quantities, repeat(trial, SAMPLES, "stated", name).swapaxes(0, 1), strict=True)
    return [[name, what, *judged(rows, "stated", name, what)] for what, rows in pairs]


def stated_band_row(name):
    draw, _, true = stated_case(name)

    def trial(rng):
        fit = draw(rng)
        lower, upper = fit.band(side="lower"), fit.band(side="upper")
        truth = true.reliability(mission_time=lower.time)
        # Where a limit is the stated curve itself, rounding may put it on either side.
        return (lower.low <= truth + 1e-12).all(), (upper.high >= truth - 1e-12).all()

    found = repeat(trial, FEWER_SAMPLES, "stated band", name)
    return [name, *(TWO_SIDED.percent(hits, "stated band", name) for hits in found.T)]


def rank_row(expression, n, reliability):
    structure = lb.Structure.parse(expression)
    age = brentq(lambda t: structure.reliability(float(np.exp(-t))) - reliability, 0, 9)
    # A weak component is the most important in series, and a strong one in parallel.
    scale = 2 if "&" not in expression else 0.5

    def ranking(rng, first_scale):
        lives = {name: rng.exponential(size=n) for name in structure.components}
        lives["a"] *= first_scale
        fit = lb.system_reliability(structure, structure.observe(lives, until=age))
        return fit.ranking(age)

    def false_claim(rng):
        return ranking(rng, 1).first_is_clear

    def true_claim(rng):
        found = ranking(rng, scale)
        return found.first_is_clear and found.component[0] == "a"

    cell = expression, n, reliability
    wrong = FALSE_CLAIMS.percent(repeat(false_claim, SAMPLES, *cell), "ranking", *cell)
    right = percent(repeat(true_claim, FEWER_SAMPLES // 2, *cell, "power"))
    return [expression.replace("|", "or"), n, reliability, wrong, right]


def bias_row(name):
    """The largest error of the estimate, against that from the same components' full lives."""
    model, cells = Model(name, "unlike"), []
    median = model.ages([0.5])[0]
    for ties, steps in ("simultaneous", 2), ("rounded", 2), ("rounded", 4), ("rounded", 8):
        step = median / steps
        ages = step * np.arange(1, 2 * steps + 1)

        def trial(rng, step=step, ages=ages, ties=ties):
            lives = model.lives(200_000, rng)
            records = tied_records(model.structure, lives, step, ties)
            curves = {part: (life[:, None] > ages).mean(axis=0) for part, life in lives.items()}
            fit = lb.system_reliability(model.structure, records)
            return fit(ages) - model.structure.reliability(curves)

        errors = repeat(trial, 1, name, ties, steps)[0]
        cells.append(f"{errors[np.abs(errors).argmax()]:+.4f}")
    return [name, *cells]


def gain_row(name, n):
    model = Model(name, "alike")
    ages = model.ages(TRUTH)

    def trial(rng):
        fit = model.fit(n, rng)
        linear = np.abs(fit(ages) - TRUTH) <= 1.96 * fit.standard_error(ages)
        errors = (fit(ages) - TRUTH) ** 2, (fit.empirical(ages) - TRUTH) ** 2
        band = fit.band().contains(model.reliability)
        return holds(fit.interval(ages), TRUTH), [band] * 3, linear, *errors

    hits, band, linear, ours, empirical = repeat(trial, FEWER_SAMPLES, name, n).swapaxes(0, 1)
    default = [TWO_SIDED.percent(column, name, n) for column in (*hits.T, band[:, 0])]
    gain = [f"{ratio:.2f}" for ratio in ours.mean(axis=0) / empirical.mean(axis=0)]
    return [name, n, *default, " / ".join(map(percent, linear.T)), " / ".join(gain)]


def unlike_row(name):
    model = Model(name, "unlike")
    ages = model.ages(TRUTH)
    slopes = model.structure.importance(model.components(ages[1:]))["b"]

    def trial(rng):
        separate = lb.system_reliability(model.structure, model.lives(TEST_SIZES, rng))
        importance = model.fit(30, rng).importance("b")
        return [
            *holds(separate.interval(ages), TRUTH),
            *holds(importance.interval(ages[1:]), slopes),
            importance.band().contains(
                lambda t: model.structure.importance(model.components(t))["b"]
            ),
        ]

    found = repeat(trial, FEWER_SAMPLES, name, "unlike")
    return [name, *(TWO_SIDED.percent(hits, name, "unlike") for hits in found.T)]


def bootstrap_hits(name):
    """By sample, method, scheme and quantity."""
    model = Model(name, "alike")
    ages = model.ages(TRUTH)

    def trial(rng):
        fit, seed = model.fit(BOOTSTRAP_SIZE, rng), rng.integers(2**32)
        drawn, draw = {}, Bootstrap._replicates

        def draw_once(bootstrap, system, wanted):
            # With one seed the four methods have the same resamples.
            if (key := (bootstrap.scheme, type(wanted))) not in drawn:
                drawn[key] = draw(bootstrap, system, wanted)
            return drawn[key].copy()

        def hits(method, scheme):
            options = {"method": method, "scheme": scheme, "n_resamples": RESAMPLES, "workers": 1}
            return [
                *holds(fit.interval(ages, rng=seed, **options), TRUTH),
                holds(fit.quantile(0.5, rng=seed, **options), ages[-1]),
                holds(fit.mean(rng=seed, **options), model.mean),
            ]

        with mock.patch.object(Bootstrap, "_replicates", draw_once):
            return [[hits(method, scheme) for scheme in SCHEMES] for method in METHODS]

    return repeat(trial, BOOTSTRAP_SAMPLES, name, "bootstrap")


def bootstrap_tables():
    # For a series system the two schemes are the same.
    hits = {name: bootstrap_hits(name) for name in list(STRUCTURES)[1:]}
    pooled = np.concatenate(list(hits.values()))
    by_method = table(
        ["Method", "Scheme", *(f"At {s}" for s in TRUTH), "Median", "Mean"],
        [
            [method, scheme, *map(percent, pooled[:, i, j].T)]
            for (i, method), (j, scheme) in itertools.product(
                enumerate(METHODS), enumerate(SCHEMES)
            )
        ],
    )

    def overall(name, found):
        systems, components = found.mean(axis=(1, 3)).T
        lead = 100 * (components - systems)
        error = lead.std() / np.sqrt(len(lead))
        return [name, percent(systems), percent(components), f"{lead.mean():+.1f} ± {error:.1f}"]

    rows = [overall(*item) for item in {**hits, "all": pooled}.items()]
    return by_method, table(["Structure", *SCHEMES, "Difference, with its standard error"], rows)


SLICE = {
    "simultaneous ties": lambda: side_rows("simultaneous ties", "series of 3"),
    "thin tail": lambda: side_rows("thin tail, late", "series of 3"),
    "mean of few lives": lambda: mean_row("series of 3", 5, 0),
    "mean, 80% censored": lambda: mean_row("series of 3", 60, 0.8),
    "stated values": lambda: stated_rows("series, few failures", QUANTITIES[:1]),
    "ranking of equals": lambda: rank_row("a | b", 300, 0.5),
}


def page():
    sides = zip(
        QUANTITIES, zip(*itertools.starmap(side_rows, SIDE_CELLS), strict=True), strict=True
    )
    header = ["Setting", "Structure", *COLUMNS, "Width"]
    side_tables = "\n\n".join(f"### {what}\n\n{table(header, rows)}" for what, rows in sides)
    mean_header = [
        "Structure",
        "Systems",
        "Censored",
        *COLUMNS,
        "Width",
        "Skew-corrected upper 95%",
    ]
    rank_header = ["Structure", "Systems", "Reliability", "False claims", "True claims"]
    bias_header = ["Structure", "Simultaneous, 2", "Rounded, 2", "Rounded, 4", "Rounded, 8"]
    at = [f"At {s}" for s in TRUTH]
    gain_header = ["Structure", "Systems", *at, "Band", "Theorem B", "Error ratio"]
    unlike_header = ["Structure", *at, "Importance at B10", "At the median", "Its band"]
    gains = itertools.starmap(gain_row, itertools.product(STRUCTURES, (20, 200)))
    by_method, by_structure = bootstrap_tables()
    stated = itertools.chain.from_iterable(map(stated_rows, STATED_CELLS))
    return f"""
# Coverage: system reliability

## One-sided default limits

A cell has {SAMPLES:,} samples. {LEGEND} The width is the median distance between the two 95%
limits, as a share of the true value.

The components wear out, with Weibull shapes of 2 and 3. Each setting asks about one age: the
reliability there, the B-life that falls there, and the mean up to it.

- Few failures: a test of 25 systems is stopped at its 5th to 10th failure. The reliability is 0.88.
- 99% censored: 1,000 systems are put in service in 20 batches, and 10 fail.
- Thin tail: 1,000 systems have exponential ages in service, and about 2 reach the age, where the
  reliability is 0.8 or, in the late rows, 0.2.
- Early entrants: each component has a test of its own, which 5 units enter early and 95 later. The
  reliability is 0.9.
- Ties: 60 or 2,000 systems are recorded in steps of a third of their median, and asked about at the
  median. The estimator is not told which kind of tie it has. A B-life is then a whole number of
  steps, so its limits often coincide.

{side_tables}

## The full mean

The components are exponential, and so is the age at which a watch ends. Where the data leave life
unseen there is no upper limit. The last column is that of `method="skew-corrected"`, unjudged.

{table(mean_header, itertools.starmap(mean_row, MEAN_CELLS))}

## Life data for some components, and stated values for the rest

The stated values are true. Each other component has a test of its own, of 15 to 300 units with
Weibull lives of shape 2, a fifth of which are withdrawn early. The age asked about lies between the
data's ages, and the importance is that of the first stated component. The samples, columns and
allowed ranges are as above.

{table(["Setting", "Quantity", *COLUMNS, "Width"], stated)}

A one-sided 95% band must hold from age 0 to the end of the data, between their ages too. A cell has
{FEWER_SAMPLES} samples. Allowed: {TWO_SIDED}.

{table(["Setting", "Lower band", "Upper band"], map(stated_band_row, STATED_CELLS))}

## Whether the first component is clear

The components are exponential and alike, so a and b are equally important and every claim that the
first is clear at 95% is false. Allowed: {FALSE_CLAIMS} percent of {SAMPLES:,} samples. For the last
column, which is unjudged and has {FEWER_SAMPLES // 2} samples, the life of a is halved in series
and doubled otherwise.

{table(rank_header, itertools.starmap(rank_row, RANK_CELLS))}

## The error that ties leave in a large sample

Each figure is the largest error in the reliability of 200,000 systems with Weibull components of
shapes 0.8 to 3, up to twice the median, against the estimate from the same components' full lives.
The columns give the kind of tie and the number of steps up to the median. Chance alone gives about
0.001. With coarse rounding and a mixed structure the estimate stays a little low, however large the
sample. That is unjudged here; the default limits allow for it, and are judged above.

{table(bias_header, map(bias_row, STRUCTURES))}

## Two-sided limits, the band and the paper's limits

These are {FEWER_SAMPLES} samples with exponential components, watched until the system fails.
Columns give the true reliability. A band must hold from age 0 to the last observed. Allowed, at
95%: {TWO_SIDED}. The last two columns are unjudged, at the same three ages: the coverage of the
estimate ± 1.96 standard errors, and its mean squared error over that of the empirical curve.

{table(gain_header, gains)}

## Separate tests, and importance

The components have Weibull shapes of 0.8 to 3. For the first three columns each has a complete test
of its own, of {", ".join(map(str, TEST_SIZES))} units in turn. The others are for the importance of
b in 30 whole systems. A cell has {FEWER_SAMPLES} samples. Allowed, at 95%: {TWO_SIDED}.

{table(unlike_header, map(unlike_row, STRUCTURES))}

## The two bootstraps

These are not defaults, and are unjudged. Each of the four structures that are not in series gives
{BOOTSTRAP_SAMPLES} samples of {BOOTSTRAP_SIZE} systems with exponential components, and each
bootstrap has {RESAMPLES:,} resamples. The Monte Carlo error is 0.6 points near 95%. Where the
resamples show no scatter, as is usual at 0.99, the default limits stand in.

{by_method}

Over all methods and quantities, on the same samples:

{by_structure}
"""
