"""What a program can see of lifeband: names, arguments, attributes, flags and output keys.

Each release has a record here, which later code must still satisfy. With that release installed,

    python -m tests.released.surface > tests/released/COMMIT.txt

writes it. A line is a kind of fact, its subject, and the facts, with tabs between.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np

import lifeband as lb
from lifeband.cli import main

FANS = lb.datasets.load("generator_fans")
LIVES = lb.datasets.load("air_conditioners").time[::4]
SKID = lb.Structure.parse("a & (b | c)")
PARTS = dict(zip("abc", np.random.default_rng(0).exponential(size=(3, 40)), strict=True))
NAMES = {
    "lb": lb,
    "np": np,
    "fans": FANS,
    "lives": LIVES,
    "repairs": LIVES[::-1] / 3,
    "skid": SKID,
    "records": SKID.observe(PARTS),
    "system": lb.system_reliability(SKID, SKID.observe(PARTS)),
}

CURVES = [
    "lb.kaplan_meier(fans)",
    "lb.nelson_aalen(fans)",
    "lb.failure_rate(lives)",
    "lb.failure_rate(lives, method='spacings')",
    "lb.naive_failure_rate(lives)",
    "lb.monotone_failure_rate(lives, 'increasing')",
    "lb.monotone_failure_rate(lives, 'bathtub')",
    "lb.piecewise_failure_rate(lives, [0, 50, 700])",
    "lb.proportional_failure_rate(lives, np.sqrt)",
    "lb.polynomial_failure_rate(lives, 2)",
    "lb.polynomial_failure_rate(lives, 1, method='moments')",
    "lb.weibull(fans)",
    "lb.series_life(lives, 3)",
    "lb.parallel_life(fans, 2)",
    "lb.k_of_n_life(lives, 2, 3).failure_rate()",
    "system",
    "system.importance('b')",
]
RESULTS = [
    *CURVES,
    "fans",
    "skid",
    "records",
    "lb.kaplan_meier(fans).quantile(0.1)",
    "lb.kaplan_meier(fans).band()",
    "lb.log_rank_test({'a': lives, 'b': repairs})",
    "lb.proportional_failure_rate(lives, np.sqrt).rate_test(0.01)",
    "lb.polynomial_failure_rate(lives, 2).degree_test()",
    "lb.polynomial_failure_rate(lives, 2).region([0, 1])",
    "lb.total_time_on_test(lives)",
    "lb.ageing_test(lives)",
    "system.ranking(0.3)",
    "lb.bundle_strength(lives)",
    "lb.bundle_strength(lives, model='weibull')",
    "lb.availability(lives, repairs)",
    "lb.availability(lives, repairs, model='exponential')",
    "lb.bootstrap(lives, np.mean, n_resamples=99, rng=0)",
    "lb.jackknife(lives, np.mean)",
]
# Calls in which {} is one of several names.
CHOICES = [
    *(f"{curve}.{call}(0.5, method={{}})" for curve in CURVES for call in ("interval", "band")),
    *(
        f"{curve}.{call}(0.5, method={{}})"
        for curve in CURVES
        for call in ("quantile", "mean")
        if any(word in curve for word in ("kaplan", "nelson", "series")) or curve == "system"
    ),
    "lb.weibull(fans).quantile(0.1, method={})",
    "lb.weibull(fans, method={})",
    "lb.kaplan_meier(fans).interval(500, side={})",
    "lb.kaplan_meier(fans).to_frame({})",
    "lb.failure_rate(lives, method={})",
    "lb.failure_rate(lives, method='spacings', window={})",
    "lb.monotone_failure_rate(lives, {})",
    "lb.piecewise_failure_rate(lives, [0, 50, 700], shape={})",
    "lb.piecewise_failure_rate(lives, [0, 50, 700], method={})",
    "lb.proportional_failure_rate(lives, np.sqrt, method={})",
    "lb.polynomial_failure_rate(lives, 1, method={})",
    "lb.ageing_test(lives, alternative={})",
    "system.interval(0.5, method='bca', n_resamples=99, scheme={})",
    "lb.bundle_strength(lives, n_resamples=99, method={})",
    "lb.bundle_strength(lives, model={})",
    "lb.availability(lives, repairs, n_resamples=99, method={})",
    "lb.availability(lives, repairs, model={})",
    "lb.bootstrap(lives[:12], np.mean, n_resamples=99, method={})",
    "lb.Lifetimes([1, 2], invalid={})",
    "lb.Lifetimes.from_dates('2024-01-01', ['2024-02-01'], unit={})",
    "lb.datasets.load({})",
]

FILES = {
    "spells.csv": [
        "hours,repair,site",
        *(f"{age},{LIVES[-1 - i] / 3},{'xy'[i % 2]}" for i, age in enumerate(LIVES)),
    ],
    "modes.csv": ["hours,cause", *(f"{age},{'xy'[i % 2]}" for i, age in enumerate(LIVES))],
}
_SPELLS = "spells.csv --time hours --all-failed"
_RATES = (
    "local",
    "spacings",
    "naive",
    "increasing",
    "bathtub",
    "piecewise --breaks 50",
    "proportional",
    "polynomial",
    "polynomial-moments --degree 1",
    "weibull",
)
COMMANDS = [
    *(f"rate {_SPELLS} --method {method}" for method in _RATES),
    f"rate {_SPELLS} --by site",
    "reliability --example generator_fans",
    "reliability --example generator_fans --estimator nelson-aalen --at 900 --from-age 100",
    f"reliability {_SPELLS} --by site",
    "renewal --example valve_seats",
    "renewal --example valve_seats --method proportional --test-rate 0.002",
    "system modes.csv --mode cause",
    f"chain {_SPELLS} --size 3",
    f"chain {_SPELLS} --size 3 --need 2 --by site",
    "bundle spells.csv --strength hours --all-failed",
    f"availability {_SPELLS} --repair repair",
    f"availability {_SPELLS} --repair repair --paired --by site",
    "report --example generator_fans --at 1000 -o page.html",
]


def evaluate(expression):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lb.DataWarning)
        return eval(expression, NAMES)


def arguments(expression):
    """Each way to pass an argument, with its default. A default `method` may be corrected."""
    facts = []
    for place, (name, given) in enumerate(_parameters(expression).items()):
        facts += [name] * (given.kind != given.POSITIONAL_ONLY)
        facts += [f"{place}:{name}"] * (given.kind != given.KEYWORD_ONLY)
        if given.default is not given.empty:
            plain = name != "method" and isinstance(given.default, str | int | float | None)
            facts.append(f"{name}={given.default!r}" if plain else f"{name}=...")
    return facts


def required(expression):
    """The arguments with no default. Unlike all other facts, these may not grow."""
    return [
        name
        for name, given in _parameters(expression).items()
        if given.default is given.empty and "*" not in str(given).partition(":")[0]
    ]


def _parameters(expression):
    every = inspect.signature(evaluate(expression)).parameters
    return {name: given for name, given in every.items() if name[0] != "_"}


def attributes(expression):
    subject = evaluate(expression)
    if inspect.ismodule(subject):
        return [name for name in subject.__all__ if hasattr(subject, name)]
    return [name for name in dir(subject) if name[0] != "_" and hasattr(subject, name)]


def kinds(expression):
    subject = evaluate(expression)
    ancestors = (subject if inspect.isclass(subject) else type(subject)).__mro__
    named = {name: getattr(lb, name) for name in lb.__all__}
    named |= {"ValueError": ValueError, "UserWarning": UserWarning}
    return [name for name, kind in named.items() if any(kind is each for each in ancestors)]


def keys(expression):
    return _paths(evaluate(expression).to_dict())


def columns(expression):
    return list(evaluate(expression).to_frame("polars").columns)


def _paths(value, path=""):
    if isinstance(value, dict):
        below = [_paths(item, f"{path}.{key}") for key, item in value.items()]
        return [*(f"{path}.{key}" for key in value), *(each for part in below for each in part)]
    items = value if isinstance(value, list) else ()
    return list(dict.fromkeys(each for item in items for each in _paths(item, f"{path}[]")))


def _run(command):
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in FILES.items():
            Path(folder, name).write_text("\n".join(lines))
        words = [
            str(Path(folder, word)) if word.endswith((".csv", ".html")) else word
            for word in command.split()
        ]
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            try:
                main(words)
            except SystemExit as stop:
                if stop.code:
                    raise RuntimeError(f"{command}: {err.getvalue()}") from None
    return out.getvalue()


def flags(command):
    """The options in --help, each marked with = if it takes a value."""
    found = []
    for line in re.findall(r"^  (-\S.*?)(?:  |$)", _run(f"{command} --help"), re.MULTILINE):
        words = line.replace(",", " ").split()
        found += [word + "=" * (words[-1][0] != "-") for word in words if word[0] == "-"]
    return found


def json_keys(command):
    return _paths(json.loads(_run(f"{command} --format json")))


def csv_columns(command):
    header = _run(f"{command} --format csv").partition("\n")[0]
    return [f"{place}:{name}" for place, name in enumerate(header.split(","))]


def choices(call):
    """The names that the refusal of an unknown one lists."""
    try:
        evaluate(call.format("'?'"))
    except lb.DataError as error:
        return re.findall(r"'([\w-]+)'", str(error))
    raise AssertionError(f"{call} takes any name")


def subjects():
    """Each kind of fact, with what to ask it of."""
    exported = [f"lb.{name}" for name in lb.__all__ if callable(getattr(lb, name))]
    classes = [name for name in exported if inspect.isclass(evaluate(name))]
    built = ("lb.Lifetimes", "lb.SystemRecords", "lb.Estimate", "lb.Test", "lb.Band")
    calls = [name for name in exported if name in built or name not in classes]
    calls += CURVES
    for owner in ("lb.datasets", *RESULTS):
        subject = evaluate(owner)
        calls += [
            f"{owner}.{n}" for n in attributes(owner) if inspect.isroutine(getattr(subject, n))
        ]
    tabular = [result for result in RESULTS if hasattr(evaluate(result), "to_dict")]
    return {
        attributes: ["lb", "lb.datasets", *RESULTS],
        kinds: [*classes, *RESULTS],
        arguments: calls,
        required: calls,
        keys: tabular,
        columns: tabular,
        choices: CHOICES,
        flags: ["", *dict.fromkeys(command.split()[0] for command in COMMANDS)],
        json_keys: COMMANDS,
        csv_columns: COMMANDS,
    }


if __name__ == "__main__":
    for kind, asked in subjects().items():
        for subject in asked:
            print(kind.__name__, subject, *kind(subject), sep="\t")
