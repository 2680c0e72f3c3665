"""How often the log-rank test finds a difference that is not there, and one that is."""

from functools import partial

import numpy as np
from scipy.special import chdtrc

import lifeband as lb

from ._ranges import Allowed
from ._simulate import percent, repeat, table

SAMPLES, POWER_SAMPLES = 2000, 200
# Each ceiling is about three standard errors of 2,000 samples above its level.
CEILINGS = {0.10: Allowed(most=12), 0.05: Allowed(most=6.5), 0.01: Allowed(most=1.8)}
LEAST_POWER = Allowed(25)
NO_POWER = (3,) * 10, "ties and counts"


def _cut(life, end, entry=None):
    return lb.Lifetimes(np.minimum(life, end), life <= end, entry=entry)


def _late(life, first, rng):
    entry = rng.uniform(0, 1.5 if first else 0.2, len(life))
    return _cut(entry + life, entry + rng.uniform(0, 3, len(life)), entry)


def _inspected(life, first, rng):
    end = rng.integers(1, 4 if first else 9, len(life))
    ages, counts = np.unique(np.minimum(2 * np.ceil(3 * life), 2 * end + 1), return_counts=True)
    return lb.Lifetimes(ages // 2, ages % 2 == 0, count=counts)


# Each observes the exponential lives of one group, which may be the first.
SCHEMES = {
    "complete": lambda life, first, rng: lb.Lifetimes(life),
    "censored": lambda life, first, rng: _cut(life, rng.exponential(2, len(life))),
    "first cut short": lambda life, first, rng: _cut(
        life, rng.exponential(0.5 if first else 9, len(life))
    ),
    "others cut short": lambda life, first, rng: _cut(
        life, rng.exponential(9 if first else 0.5, len(life))
    ),
    "first enters late": _late,
    "ties and counts": _inspected,
    "99% censored": lambda life, first, rng: _cut(life, rng.uniform(0, 0.02, len(life))),
}
# The units in each group, the first group's hazard ratio for the power, and the schemes.
DESIGNS = [
    ((5, 5), 8, ["complete"]),
    ((10, 10), 4, ["complete", "first cut short", "first enters late", "ties and counts"]),
    ((5, 50), 4, [name for name in SCHEMES if "censored" not in name]),
    ((160, 160), 1.4, ["complete"]),
    ((150, 1500), 4, ["99% censored"]),
    ((5, 10, 30), 5, ["first enters late"]),
    ((3,) * 10, 12, ["complete", "censored", "ties and counts"]),
]


def trial(sizes, scheme, ratio, rng):
    lives = [rng.exponential(1 if i else 1 / ratio, n) for i, n in enumerate(sizes)]
    groups = {i: SCHEMES[scheme](life, i == 0, rng) for i, life in enumerate(lives)}
    test = lb.log_rank_test(groups)
    return test.pvalue, chdtrc(test.degrees_of_freedom, test.statistic)


def size_cells(sizes, scheme):
    cell = "log-rank", sizes, scheme
    default, plain = repeat(partial(trial, sizes, scheme, 1), SAMPLES, *cell).T
    return [
        f"{ceiling.percent(default <= level, *cell, level)} ({percent(plain <= level)})"
        for level, ceiling in CEILINGS.items()
    ]


def power_cell(sizes, scheme, ratio):
    cell = "log-rank power", sizes, scheme
    default, plain = repeat(partial(trial, sizes, scheme, ratio), POWER_SAMPLES, *cell).T <= 0.05
    judged = (sizes, scheme) != NO_POWER
    return (
        f"{LEAST_POWER.percent(default, *cell) if judged else percent(default)} ({percent(plain)})"
    )


SLICE = {
    "many small groups": partial(size_cells, (3,) * 10, "complete"),
    "unequal censoring": partial(size_cells, (5, 50), "others cut short"),
    "power": partial(power_cell, (10, 10), "complete", 4),
}


def page():
    rows = [
        [
            f"{len(sizes)} of {sizes[0]}" if len(sizes) > 3 else ", ".join(map(str, sizes)),
            scheme,
            *size_cells(sizes, scheme),
            ratio,
            power_cell(sizes, scheme, ratio),
        ]
        for sizes, ratio, schemes in DESIGNS
        for scheme in schemes
    ]
    sizes = [f"Size at {level:.0%}" for level in CEILINGS]
    allowed = "; ".join(f"{ceiling} at {level:.0%}" for level, ceiling in CEILINGS.items())
    return f"""# Size and power of the log-rank test

The size is the percentage of {SAMPLES:,} samples in which groups from one law give a p-value at or
below the level. Allowed: {allowed}.

The power is the percentage of {POWER_SAMPLES} samples with p ≤ 0.05 when the first group's
failure rate is multiplied by the hazard ratio. Allowed: {LEAST_POWER}, which a test that never
rejects would miss. The last row's power is not judged: all three units of some group fail at the
first inspection in a fifth of samples by chance, so no test of the right size can have much.

Each figure is for the [default](../methods/groups.md). In brackets, unjudged, is that of
`method="chi-squared"`, some of whose power comes from its excess size.

{table(["Units in each group", "Observation", *sizes, "Hazard ratio", "Power"], rows)}

Lives are exponential, though the test uses only their order.

- Censored: a third of every group is removed at random ages.
- Cut short: two thirds of the named groups are removed, and a tenth of the rest.
- First enters late: its units enter at up to 1.5 mean lives, and the others at up to 0.2.
- Ties and counts: failures are found at inspections a third of a mean life apart. Units of the
  first group get up to 3 inspections, and the others up to 8.
"""
