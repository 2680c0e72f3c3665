"""Systems with known component laws, for the studies of system reliability."""

from functools import cache

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

import lifeband as lb

BRIDGE = [("s", "x", "a"), ("s", "y", "b"), ("x", "y", "c"), ("x", "t", "d"), ("y", "t", "e")]
STRUCTURES = {
    "series of 3": lb.Structure.parse("a & b & c"),
    "parallel of 3": lb.Structure.parse("a | b | c"),
    "a & (b or c)": lb.Structure.parse("a & (b | c)"),
    "2-of-3": lb.Structure.parse("2of(a, b, c)"),
    "bridge": lb.Structure.from_network(BRIDGE, "s", "t"),
}
# The Weibull shape and scale of each component.
LAWS = {
    "alike": dict.fromkeys("abcde", (1.0, 1.0)),
    "unlike": {"a": (2.0, 3.0), "b": (0.8, 1.0), "c": (1.5, 1.5), "d": (3, 2.0), "e": (1.0, 4.0)},
    "wearing": {"a": (3.0, 1.6), "b": (2.0, 1.0), "c": (3.0, 1.2), "d": (3, 1.4), "e": (2.0, 2.0)},
}


class Model:
    def __init__(self, structure, laws):
        self.structure = STRUCTURES[structure]
        self.laws = {name: LAWS[laws][name] for name in self.structure.components}
        self.mean = quad(self.reliability, 0, np.inf)[0]

    def components(self, t):
        return {name: np.exp(-((t / scale) ** shape)) for name, (shape, scale) in self.laws.items()}

    def reliability(self, t):
        return self.structure.reliability(self.components(t))

    def ages(self, reliabilities):
        return np.array(
            [brentq(lambda t, s=s: self.reliability(t) - s, 0, 99) for s in reliabilities]
        )

    def lives(self, sizes, rng):
        laws = zip(self.laws.items(), np.resize(sizes, len(self.laws)), strict=True)
        return {name: scale * rng.weibull(shape, n) for (name, (shape, scale)), n in laws}

    def fit(self, n, rng, until=None):
        records = self.structure.observe(self.lives(n, rng), until=until)
        return lb.system_reliability(self.structure, records)


def holds(limits, truth):
    return (limits.low <= truth) & (truth <= limits.high)


def in_steps(ages, step):
    """Each age, dated to the inspection that follows it."""
    return step * np.ceil(ages / step * (1 - 1e-12))


def tied_records(structure, lives, step, ties, until=None):
    """Records at steps of age, which carry no mark of how they were made."""
    if ties == "simultaneous":
        lives = {name: in_steps(ages, step) for name, ages in lives.items()}
    seen = structure.observe(lives, until=until)
    return lb.SystemRecords({k: in_steps(v, step) for k, v in seen.time.items()}, seen.failed)


class Setting:
    """`draw(rng)` gives a fit to ask about `age`. With a `step`, lives are multiples of it."""

    def __init__(self, model, draw, age, step=None):
        self.draw, self.age = draw, age
        self.reliability = model.reliability(age)
        if step is None:
            self.area = quad(model.reliability, 0, age)[0]
            self.p = 1 - self.reliability
        else:
            self.area = step * model.reliability(np.arange(0, age - step / 2, step)).sum()
            # Just short of the top of the jump, where a B-life's lower limit is hardest pressed.
            self.p = 1 - self.reliability - 1e-6


def _few_failures(model):
    def draw(rng):
        lives = model.lives(25, rng)
        ends = np.max(list(model.structure.observe(lives).time.values()), axis=0)
        records = model.structure.observe(lives, until=np.sort(ends)[rng.integers(5, 11) - 1])
        return lb.system_reliability(model.structure, records)

    return Setting(model, draw, model.ages([0.88])[0])


def _mostly_censored(model):
    batches = np.repeat(np.arange(1, 21) / 20, 50)
    oldest = brentq(lambda t: model.reliability(t * batches).mean() - 0.99, 0, 9)
    return Setting(model, lambda rng: model.fit(1000, rng, oldest * batches), 0.78 * oldest)


def _thin_tail(reliability):
    def setting(model):
        age = model.ages([reliability])[0]
        scale = age / np.log(1000 * reliability / 2)

        def draw(rng):
            return model.fit(1000, rng, in_steps(rng.exponential(scale, 1000), age / 19.5))

        return Setting(model, draw, age)

    return setting


def _early_entrants(model):
    median = model.ages([0.5])[0]

    def test(shape, scale, rng):
        entry = median * np.r_[rng.uniform(0, 0.1, 5), rng.choice([0.1, 0.2, 0.3], 95)]
        life = scale * ((entry / scale) ** shape + rng.exponential(size=100)) ** (1 / shape)
        end = median * rng.choice([0.4, 0.6, 0.8, 1.0], 100)
        return lb.Lifetimes(np.minimum(life, end), life <= end, entry=entry)

    def draw(rng):
        tests = {name: test(*law, rng) for name, law in model.laws.items()}
        return lb.system_reliability(model.structure, tests)

    return Setting(model, draw, model.ages([0.9])[0])


def _tied(ties, n):
    def setting(model):
        step = model.ages([0.5])[0] / 3

        def draw(rng):
            until = step * rng.integers(1, 11, n)
            records = tied_records(model.structure, model.lives(n, rng), step, ties, until)
            return lb.system_reliability(model.structure, records)

        return Setting(model, draw, 3 * step, step)

    return setting


SETTINGS = {
    "few failures": _few_failures,
    "99% censored": _mostly_censored,
    "thin tail": _thin_tail(0.8),
    "thin tail, late": _thin_tail(0.2),
    "early entrants": _early_entrants,
    "simultaneous ties": _tied("simultaneous", 60),
    "rounded ties": _tied("rounded", 60),
    "simultaneous ties, 2,000": _tied("simultaneous", 2000),
    "rounded ties, 2,000": _tied("rounded", 2000),
}


@cache
def setting(name, structure):
    return SETTINGS[name](Model(structure, "wearing"))
