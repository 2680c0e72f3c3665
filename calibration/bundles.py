"""The strength per filament of a bundle."""

import numpy as np
from scipy import stats

import lifeband as lb

from ._sides import COLUMNS, LEGEND, each_side, side_cells
from ._simulate import percent, repeat, table

SAMPLES = 2000
LAWS = {
    "Weibull 1": stats.expon(),
    "Weibull 5": stats.weibull_min(5),
    "Weibull 12": stats.weibull_min(12),
    "lognormal 0.2": stats.lognorm(0.2),
    "uniform": stats.uniform(),
}
OTHER_METHODS = ("wald", "jackknife", "bca")
# The step to which a coarse gauge rounds strengths up.
GAUGE = 0.1


def rows(name, n, *, rounded=False):
    """A row on the default limits, and one on the others."""
    law = LAWS[name]
    loads = law.ppf(np.linspace(0, 1, 100_000, endpoint=False))
    truth = np.max(loads * law.sf(loads))
    if rounded:
        loads = GAUGE * np.arange(100)
        truth = np.max((loads + GAUGE) * law.sf(loads))

    def trial(rng):
        strengths = law.rvs(n, random_state=rng)
        data = lb.Lifetimes(GAUGE * np.ceil(strengths / GAUGE) if rounded else strengths)

        def ask(**options):
            return lb.bundle_strength(data, **options).per_filament

        fit = lb.bundle_strength(data, confidence_level=0.9)
        options = {"confidence_level": 0.9, "n_resamples": 199, "rng": rng, "workers": 1}
        others = [*(ask(method=how, **options) for how in OTHER_METHODS), fit.exponential]
        own = fit.per_filament
        return [
            *each_side(ask, truth, mirrored=True),
            *((own.high - own.low) / truth, own.value, fit.bias_corrected),
            *(held for e in others for held in (e.low <= truth, truth <= e.high)),
        ]

    label = [name + ", rounded" * rounded, n]
    found = repeat(trial, SAMPLES, *label)
    width, plain, corrected, *held = found[:, len(COLUMNS) :].T
    biases = ", ".join(f"{(v.mean() - truth) / plain.std():+.2f}" for v in (plain, corrected))
    pairs = [
        f"{percent(low)}, {percent(high)}" for low, high in np.reshape(held, (-1, 2, len(width)))
    ]
    default = [*side_cells(found[:, : len(COLUMNS)], *label), f"{np.median(width):.3g}"]
    return [*label, *default], [*label, *pairs, biases]


SLICE = {"Weibull 5": lambda: rows("Weibull 5", 30)}


def page():
    found = [rows(name, n) for name in LAWS for n in (8, 30)]
    found += [rows(name, 100) for name in ("Weibull 1", "lognormal 0.2", "uniform")]
    found += [rows("Weibull 5", 1000), *(rows("Weibull 5", n, rounded=True) for n in (30, 1000))]
    default, others = zip(*found, strict=True)
    header = [*(f"`{how}`" for how in OTHER_METHODS), "Exponential model", "Bias: plain, corrected"]
    return f"""
# Coverage: bundles

The limits are on the strength per filament of a very large bundle. There are {SAMPLES:,} samples a
row, of n filaments. Strengths cannot be censored or truncated, so the hard cases are few filaments
and heavy ties. "Rounded" strengths, whose scale is 1, are rounded up to steps of {GAUGE}.

## The default limits

{LEGEND} "Width" is the median distance between the two 95% limits, as a multiple of the true value.

{table(["Law", "n", *COLUMNS, "Width"], default)}

## The other limits, and the bias

These are not judged. Each cell is the percentage of samples in which the lower 95% limit held, and
then the upper. BCa takes 199 resamples. The last column is the bias of `per_filament.value` and of
`bias_corrected`, in standard deviations.

{table(["Law", "n", *header], others)}
"""
