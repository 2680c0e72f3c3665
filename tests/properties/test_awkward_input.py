"""Whatever it is given, a public function returns a valid result or raises a DataError.

It may not raise one on data that have all it needs.
"""

import contextlib
import inspect
import json
import pickle
from functools import partial

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import lifeband as lb

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")

AGES = [0.0, 1e-300, 1e-9, 0.5, 1.0, 1 + 1e-9, 2.0, 3.0, 7.0, 1e9, 1e300]
COUNTS = [0, 1e-9, 0.5, 1, 3, 1e9, 1e18]
ABSURD = [
    None,
    True,
    -1,
    0,
    0.5,
    2,
    1e-300,
    1 - 1e-16,
    1e300,
    10**30,
    np.nan,
    np.inf,
    "",
    "x",
    [],
    [3, 1],
]
STRUCTURE = lb.Structure.parse("a & (b | c)")
EXAMPLES = settings(max_examples=max(settings.default.max_examples // 6, 1))


@st.composite
def awkward_rows(draw):
    size = draw(st.sampled_from([1, 2, 3, 12, 30, 0]))

    def column(pool):
        values = draw(st.lists(st.sampled_from(pool), min_size=1, max_size=4))
        return np.resize(values, size)

    if draw(st.booleans()):
        time = column(AGES)
    else:
        time = np.linspace(0.1, 1, size) ** 2 * draw(st.sampled_from([1, 1e-300, 1e300]))
    rows = {"time": time, "failed": column([True, False])}
    if draw(st.integers(0, 3)) == 3:
        rows["entry"] = time * column([0, 0.5, 1 - 1e-9, 1])
    if draw(st.integers(0, 2)) == 2:
        rows["count"] = column(COUNTS)
    return rows


def on_data(function, *arguments, **options):
    return lambda data: partial(function, data, *arguments, **options)


def ages_of(data):
    return {name: np.roll(data.time, shift) for shift, name in enumerate("abc")}


def inspected(data):
    """Every other failure is known only to lie in the second half of its age."""
    first = 0 if data.entry is None else data.entry
    vague = data.failed & (np.arange(len(data.time)) % 2 == 0)
    lower = np.where(vague, (first + data.time) / 2, data.time)
    upper = np.where(data.failed, data.time, np.inf)
    return lb.IntervalLifetimes(lower, upper, count=data.count, entry=data.entry)


def with_modes(data):
    mode = np.where(data.failed, np.resize(["x", "x", "y"], len(data.time)), "")
    return lb.Lifetimes(data.time, data.failed, entry=data.entry, count=data.count, mode=mode)


def with_terms(data):
    size = len(data.time)
    columns = {"load": np.cos(np.arange(size)), "site": np.resize(["x", "y", "y"], size)}
    return lb.Lifetimes(
        data.time, data.failed, entry=data.entry, count=data.count, covariates=columns
    )


def logged(data):
    """The failures as repairs of three machines, which are all watched to the last age."""
    ages = data.time[data.failed]
    system, failed = np.r_[np.arange(len(ages)) % 3, 0, 1, 2], np.arange(len(ages) + 3) < len(ages)
    return lb.RepairLog(system, np.r_[ages, [data.time.max()] * 3], failed)


def on_paper(data, name="weibull", fixed=None, from_age=None, confidence_level=0.95):
    """The ends of the axes of a probability plot."""
    options = {"fixed": fixed, "from_age": from_age, "confidence_level": confidence_level}
    ends = np.array(lb.probability_plot(data, name, ax=Figure().subplots(), **options).axis())
    assert np.isfinite(ends).all()
    return ends


def summarized(_data, by="part", at=0.5, b_life=10, false_discovery_rate=0.05, invalid="skip"):
    """Three groups, with every estimate asked for."""
    rows = {name: getattr(_data, name) for name in ("time", "failed", "entry", "count")}
    rows = {name: column for name, column in rows.items() if column is not None}
    frame = pl.DataFrame({**rows, "part": np.arange(len(_data.time)) % 3})
    options = {"by": by, "at": at, "b_life": b_life, "invalid": invalid}
    options |= {"false_discovery_rate": false_discovery_rate, **{name: name for name in rows}}
    found = lb.summarize(frame, flags=True, trend=True, weibull=True, **options)
    assert found["pvalue"].is_between(0, 1).all()
    return found


def in_funnel(_data, by="part"):
    ends = np.array(lb.funnel_plot(summarized(_data, by), ax=Figure().subplots()).axis())
    assert np.isfinite(ends).all()
    return ends


ON_LOGS = ("mean_cumulative_function", "repair_rate", "trend_test", "power_law", "bad_actors")

# Each gives the call to make on some data. A name before a colon is that of the public function.
CALLS = {
    **{
        name: on_data(getattr(lb, name))
        for name in (
            "kaplan_meier",
            "nelson_aalen",
            "failure_rate",
            "naive_failure_rate",
            "weibull",
            "total_time_on_test",
            "ageing_test",
            "bundle_strength",
        )
    },
    **{
        f"failure_rate:{method}": on_data(lb.failure_rate, method=method)
        for method in ("spacings", "counts", "density-ratio")
    },
    **{
        f"monotone_failure_rate:{shape}": on_data(lb.monotone_failure_rate, shape=shape)
        for shape in ("increasing", "decreasing", "bathtub")
    },
    **{
        f"fit_distribution:{name}": on_data(lb.fit_distribution, name=name)
        for name in ("exponential", "lognormal", "loglogistic", "gamma", "normal", "sev")
    },
    "compare_distributions": on_data(lb.compare_distributions, at=0.5),
    "probability_plot": on_data(on_paper),
    "forecast": lambda data: partial(lb.forecast, data, data.time.max() or 1, shipments=[5]),
    "replacement": on_data(lb.replacement, planned_cost=1, failure_cost=10),
    "replacement:weibull": on_data(
        lb.replacement, planned_cost=1, failure_cost=10, distribution="weibull"
    ),
    "replacement:inspected": lambda data: partial(
        lb.replacement, inspected(data), planned_cost=1, failure_cost=10
    ),
    "summarize": on_data(summarized),
    "funnel_plot": on_data(in_funnel),
    "mtbf": on_data(lb.mtbf, use_per_year=2),
    "plan_test": lambda data: partial(lb.plan_test, 0.9, confidence_level=0.9, shape=2),
    "plan_mtbf_test": lambda data: partial(lb.plan_mtbf_test, 100, confidence_level=0.9),
    "piecewise_failure_rate": lambda data: partial(
        lb.piecewise_failure_rate, data, breaks=np.array([0, 0.3, 1]) * data.time.max()
    ),
    "proportional_failure_rate": on_data(lb.proportional_failure_rate, baseline=np.sqrt),
    "polynomial_failure_rate": on_data(lb.polynomial_failure_rate, degree=2),
    "polynomial_failure_rate:auto": on_data(lb.polynomial_failure_rate, degree="auto"),
    "polynomial_failure_rate:moments": on_data(lb.polynomial_failure_rate, 1, method="moments"),
    "log_rank_test": lambda data: partial(lb.log_rank_test, groups={"a": data, "b": [1, 2, 3]}),
    "u_statistic": on_data(lb.u_statistic, "variance"),
    "u_statistic:maximum": on_data(lb.u_statistic, "maximum", 2),
    "u_statistic:own": on_data(lb.u_statistic, np.subtract, 2, n_resamples=100),
    "isotonic_regression": lambda data: partial(
        lb.isotonic_regression, data.time, weights=data.count
    ),
    "series_life": on_data(lb.series_life, size=2),
    "parallel_life": on_data(lb.parallel_life, size=3),
    "k_of_n_life": on_data(lb.k_of_n_life, k=2, size=3),
    "bundle_strength:weibull": on_data(lb.bundle_strength, model="weibull"),
    "availability": lambda data: partial(lb.availability, data, repair=data.time[::-1] / 2),
    "availability:exponential": on_data(lb.availability, [1, 2, 4], model="exponential"),
    "bootstrap": lambda data: partial(lb.bootstrap, data.time, np.max, n_resamples=20, rng=0),
    "jackknife": lambda data: partial(lb.jackknife, data.time, statistic=np.max),
    "system_reliability": lambda data: partial(
        lb.system_reliability, STRUCTURE, records=STRUCTURE.observe(ages_of(data))
    ),
    "system_reliability:separate": lambda data: partial(
        lb.system_reliability, STRUCTURE, dict.fromkeys("abc", data)
    ),
    "accelerated_life": lambda data: partial(
        lb.accelerated_life, with_terms(data), ["load", "site"]
    ),
    "cox": lambda data: partial(lb.cox, with_terms(data), ["load", "site"]),
    "cox:given": lambda data: partial(
        lambda conditions: lb.cox(with_terms(data), ["load", "site"]).given(conditions),
        {"load": 0.5, "site": "y"},
    ),
    "turnbull": lambda data: partial(lb.turnbull, inspected(data)),
    "cumulative_incidence": lambda data: partial(lb.cumulative_incidence, with_modes(data)),
    "gray_test": lambda data: partial(
        lb.gray_test, {"a": with_modes(data), "b": with_modes(lb.Lifetimes([1, 2, 3]))}, "x"
    ),
    **{name: lambda data, name=name: partial(getattr(lb, name), logged(data)) for name in ON_LOGS},
    "mean_cumulative_difference": lambda data: partial(
        lb.mean_cumulative_difference, logged(data), logged(data)
    ),
    "Lifetimes": lambda data: partial(lb.Lifetimes, data.time, failed=data.failed),
    "Lifetimes:renewals": lambda data: partial(
        lb.Lifetimes.from_renewals, [np.sort(data.time), []], duration=data.time.max()
    ),
    "SystemRecords": lambda data: partial(
        lb.SystemRecords, time=ages_of(data), failed=dict.fromkeys("abc", data.failed)
    ),
    "Structure": lambda data: partial(
        lb.Structure.parse, expression=f"{len(data.time) % 2 + 1}of(a, b)"
    ),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def qualities(data):
    """What the data have, of the things that a call may need."""
    counts = np.ones(len(data.time)) if data.count is None else data.count
    failure_ages = np.unique(data.time[data.failed & (data.time > 0)])
    has = {
        "modest numbers": 1e-9 <= data.time.max() <= 1e9
        and 0.5 <= counts.min() <= counts.max() <= 3,
        "3 units": len(data.time) >= 3 and np.all(counts == np.round(counts)),
        "5 failure ages": len(failure_ages) >= 5,
        "no failure at 0": data.time.min() > 0,
        "no censoring": data.failed.all(),
        "no late entry": data.entry is None or not data.entry.any(),
    }
    return {name for name, held in has.items() if held}


RATE = {"modest numbers"}
SHAPE = {*RATE, "5 failure ages"}
UNITS = {*RATE, "3 units"}
EVERYTHING = {*SHAPE, *UNITS, "no censoring", "no late entry"}
# A call must answer data that have these qualities. It is listed under its own name or its
# function's, and one that is not listed must answer all data.
NEEDS = {
    **dict.fromkeys(["failure_rate", "naive_failure_rate", "monotone_failure_rate"], RATE),
    **dict.fromkeys(["piecewise_failure_rate", "proportional_failure_rate", "availability"], RATE),
    **dict.fromkeys(["fit_distribution", "probability_plot"], RATE),
    "compare_distributions": SHAPE,
    **{f"failure_rate:{method}": SHAPE for method in ("spacings", "counts", "density-ratio")},
    **dict.fromkeys(["total_time_on_test", "ageing_test", "availability:exponential"], SHAPE),
    **dict.fromkeys(["weibull", "polynomial_failure_rate"], SHAPE | {"no late entry"}),
    **dict.fromkeys(["series_life", "parallel_life", "k_of_n_life"], UNITS),
    **dict.fromkeys(["bootstrap", "jackknife"], UNITS),
    **dict.fromkeys(["bundle_strength", "u_statistic"], EVERYTHING - {"5 failure ages"}),
    "bundle_strength:weibull": EVERYTHING,
    "forecast": RATE,
    "accelerated_life": EVERYTHING | {"no failure at 0"},
    **dict.fromkeys(["summarize", "funnel_plot"], RATE),
    "mtbf": RATE,
    "replacement": SHAPE | UNITS | {"no late entry"},
    "cox": SHAPE | UNITS | {"no late entry"},
    **dict.fromkeys(["cumulative_incidence", "mean_cumulative_difference", *ON_LOGS], SHAPE),
    **dict.fromkeys(["turnbull", "gray_test"], UNITS | {"no late entry"}),
}


def attempt(function, *arguments, **options):
    with contextlib.suppress(lb.DataError):
        check(function(*arguments, **options))


def check(result):
    if isinstance(result, np.ndarray | float | pl.DataFrame):
        return
    text = json.dumps(result.to_dict(), allow_nan=False)
    assert pickle.loads(pickle.dumps(result)).to_dict() == json.loads(text)
    assert repr(result)
    if isinstance(result, lb.Test):
        # With too few repairs, a trend test warns and gives no statistic.
        untested = isinstance(result, lb.TrendTest) and np.isnan(result.statistic)
        assert np.isnan(result.pvalue) if untested else 0 <= result.pvalue <= 1
    elif isinstance(result, lb.Estimate):
        assert not result.low > result.value
        assert not result.value > result.high
    elif isinstance(result, lb.Band):
        assert not np.any(result.low > result.high)
        if result.quantity == "reliability":
            assert not np.any((result.low < 0) | (result.high > 1))
    else:
        for part in result._summary().values():
            if isinstance(part, lb.Estimate):
                check(part)


def questions(result):
    """What can be asked of a result."""
    if isinstance(result, np.ndarray | pl.DataFrame):
        return []
    found = [
        getattr(result, name) for name in ("interval", "band", "mean") if hasattr(result, name)
    ]
    if hasattr(result, "quantile"):
        found.append(partial(result.quantile, p=0.1))
    if isinstance(result, lb.RateCurve):
        found.append(partial(result.reliability, t=AGES))
    if isinstance(result, lb.Curve):
        found.append(partial(result.band, t=AGES))
    return found


def by_keyword(call):
    """The same call, with any argument open to being replaced."""
    if not isinstance(call, partial):
        return call
    given = inspect.signature(call.func).bind(*call.args, **call.keywords).arguments
    return partial(call.func, **given)


def test_every_public_function_is_driven():
    functions = {name for name in lb.__all__ if inspect.isfunction(getattr(lb, name))}
    # These touch files, and tests/files gives them bad ones.
    on_files = {"report", "save", "load", *(name for name in functions if name[:5] == "read_")}
    assert functions - {name.split(":")[0] for name in CALLS} == on_files


PLAIN = np.linspace(0.1, 1, 12) ** 2


@pytest.mark.parametrize("name", CALLS)
@EXAMPLES
@given(awkward_rows())
@example({"time": PLAIN})
@example({"time": PLAIN, "count": [1, 3] * 6})
@example({"time": PLAIN, "failed": [True, False] * 6})
@example({"time": PLAIN, "entry": PLAIN * ([0, 0.5] * 6)})
@example({"time": [2.0, 2.0, 2.0], "failed": [False] * 3})
def test_awkward_data(name, rows):
    try:
        data = lb.Lifetimes(**rows)
    except lb.DataError:
        # Only no units at all, or a unit that is never at risk, is a reason.
        counted = np.broadcast_to(rows.get("count", 1), len(rows["time"])) > 0
        assert not counted.any() or np.any(rows.get("entry", -1) >= rows["time"])
        return
    has = qualities(data)
    try:
        result = CALLS[name](data)()
    except lb.DataError:
        if has >= NEEDS.get(name, NEEDS.get(name.split(":")[0], set())):
            raise
        return
    check(result)
    assert has != EVERYTHING or not np.isnan(getattr(result, "pvalue", 0)).any()
    for question in questions(result):
        if has == EVERYTHING:
            check(question())
        else:
            attempt(question)


@each_call
@EXAMPLES
@given(st.data())
def test_absurd_options(call, draws):
    function = call(lb.Lifetimes(PLAIN))
    with contextlib.suppress(lb.DataError):
        function = draws.draw(st.sampled_from([function, *questions(function())]))
    function = by_keyword(function)
    names = [name for name in inspect.signature(function).parameters if name[0] != "_"]
    name, value = draws.draw(st.sampled_from(names)), draws.draw(st.sampled_from(ABSURD))
    attempt(function, **{name: value})
