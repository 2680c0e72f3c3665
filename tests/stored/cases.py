"""One case of each kind of data and result, and the questions that each must answer the same.

`python -m tests.stored.cases` writes the cases that have no file yet in the current version's
folder. It never replaces one: those files stand for what users have stored.
"""

import datetime as dt
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import lifeband as lb
from lifeband.io._store import FORMAT_VERSION
from lifeband.results._result import Result, plain

HERE = Path(__file__).parent
TREE = """<opsa-mef><define-fault-tree name="skid"><define-gate name="top"><or>
<basic-event name="pump"/><and><basic-event name="a"/><basic-event name="b"/></and>
</or></define-gate></define-fault-tree><model-data><define-basic-event name="pump"/>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><exponential><float value="0.002"/><system-mission-time/></exponential>
</define-basic-event></model-data></opsa-mef>"""


def fans():
    return lb.datasets.load("generator_fans")


def pumps():
    return lb.cumulative_incidence(lb.datasets.load("simulated_pumps")._take(slice(130, 190)))


def motors():
    data = lb.datasets.load("motor_insulation")
    return lb.accelerated_life(data, {"celsius": "arrhenius"}, distribution="lognormal")


def capacitors():
    return lb.cox(lb.datasets.load("glass_capacitors"), "volts", strata="celsius")


def lives(seed, size=30):
    return np.random.default_rng(seed).weibull(1.5, size) * 100


def every_column():
    return lb.Lifetimes(
        [5.0, 8.0, 9.5, 12.0],
        [1, 0, 1, 1],
        entry=[0, 1, 2, 0],
        count=[1, 2.5, 1, 3],
        mode=["seal", "", "Lager, groß", "seal"],
        covariates={
            "site": ["A", None, "B", "A"],
            "volts": [1.5, np.nan, 3, 4],
            "batch": [1, 2, 2, 2**60 + 1],
            "sealed": [True, False, True, True],
            "built": [dt.date(2020, 1, day) for day in (1, 1, 2, 3)],
        },
        last_seen=[dt.date(2024, 5, day) for day in (1, 2, 3, 4)],
        unit="months",
    )


def renewals():
    clocks = [np.cumsum(lives(seed, 3)) for seed in range(6)]
    return lb.Lifetimes.from_renewals(clocks, duration=700, unit="hours")


def repair_log():
    return lb.RepairLog(
        ["a", "a", "a", "a", "b", "b", "c"],
        [15, 40, 90, 120, 30, 130, 110],
        [1, 0, 1, 0, 1, 0, 0],
        entry=[0, 0, 60, 60, 10, 10, 0],
        count=[2, 0, 1, 0, 1, 0, 0],
        cost=[80, 0, 25, 0, 40, 0, 0],
        covariates={"site": list("nnnnees")},
    )


def fleet(seed):
    ages = np.cumsum(lives(seed, 48).reshape(6, 8) / 4, axis=1).ravel()
    failed = np.arange(48) % 8 < 7
    return lb.RepairLog(np.arange(48) // 8, ages, failed, cost=lives(seed + 1, 48) * failed)


def skid():
    return lb.Structure.parse("pump & (a | b)")


def records():
    return skid().observe({"pump": lives(1), "a": lives(2), "b": lives(3)}, until=90)


def system():
    return lb.system_reliability(skid(), records())


def fault_tree():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "tree.xml")).write_text(TREE)
        return lb.Structure.from_open_psa(path)


def repairs():
    return lives(9, 12) / 10


BRIDGE = [(1, 2, "a"), (1, 3, "b"), (2, 3, "c"), (2, 4, "d"), (3, 4, "e")]
RESAMPLED = {"method": "percentile", "n_resamples": 99}
CASES = {
    "lifetimes": every_column,
    "lifetimes_split": lambda: [every_column().split(name) for name in ("site", "built")],
    "renewals": renewals,
    "intervals": lambda: lb.IntervalLifetimes(
        [0, 2, 3, 4],
        [2, 5, 3, None],
        count=[1, 2.5, 1, 3],
        entry=[0, 1, 0, 2],
        covariates={"site": ["A", None, "B", "A"]},
        unit="years",
    ),
    "repair_log": repair_log,
    "accelerated_life": motors,
    "life_at_conditions": lambda: motors().given({"celsius": 130}),
    "cox": capacitors,
    "cox_test": lambda: capacitors().proportional_hazards_test(transform="identity"),
    "cox_curve": lambda: capacitors().given({"volts": 250, "celsius": 170}),
    "mean_cumulative_function": lambda: lb.mean_cumulative_function(fleet(1), of="cost"),
    "mean_cumulative_difference": lambda: lb.mean_cumulative_difference(fleet(1), fleet(2)),
    "repair_rate": lambda: lb.repair_rate(fleet(1)),
    "trend_test": lambda: lb.trend_test(fleet(1)),
    "power_law": lambda: lb.power_law(fleet(1), confidence_level=0.9),
    "bad_actors": lambda: lb.bad_actors(fleet(1)),
    "system_records": records,
    "records_of_modes": lambda: lb.SystemRecords.from_modes([3, 3, 4, 6], ["a", "b", "a", ""]),
    "structure": skid,
    "network": lambda: lb.Structure.from_network(BRIDGE, 1, 4),
    "fault_tree": lambda: fault_tree().with_stated({"pump": stats.lognorm(0.5, scale=300)}),
    "estimate": lambda: lb.kaplan_meier(fans()).quantile(0.5, side="lower"),
    "incidence": lambda: pumps()["seal"],
    "competing_risks": pumps,
    "mode_shares": lambda: pumps().shares(confidence_level=0.9),
    "gray_test": lambda: lb.gray_test(pumps().data.split("site"), "seal"),
    "test": lambda: lb.ageing_test(fans()),
    "log_rank_test": lambda: lb.log_rank_test({"old": lives(1), "new": lives(2)}),
    "band": lambda: lb.kaplan_meier(fans()).band(),
    "region": lambda: lb.polynomial_failure_rate(lives(1), 1).region(),
    "ranking": lambda: system().ranking(40),
    "kaplan_meier": lambda: lb.kaplan_meier(lb.datasets.load("channing_house"), from_age=816),
    "turnbull": lambda: lb.turnbull(lb.datasets.load("turbine_wheels")),
    "nelson_aalen": lambda: lb.nelson_aalen(fans()),
    "hazard_reliability": lambda: lb.nelson_aalen(fans()).reliability,
    "local_rate": lambda: lb.failure_rate(lives(1)),
    "windowed_rate": lambda: lb.failure_rate(lives(1), method="counts", bandwidth=30),
    "naive_rate": lambda: lb.naive_failure_rate(lives(1)),
    "monotone_rate": lambda: lb.monotone_failure_rate(renewals(), "increasing"),
    "implied_reliability": lambda: lb.monotone_failure_rate(fans(), "decreasing").reliability,
    "piecewise_rate": lambda: lb.piecewise_failure_rate(fans(), [0, 3000, 6000, np.inf]),
    "polynomial_rate": lambda: lb.polynomial_failure_rate(lives(1), "auto"),
    "proportional_rate": lambda: lb.proportional_failure_rate(
        lives(1), lambda t: np.expm1(t / 9e1)
    ),
    "weibull": lambda: lb.weibull(fans(), confidence_level=0.9, side="lower"),
    "forecast": lambda: lb.forecast(fans(), 500, distribution="weibull", replace=True, cost=3),
    "forecast_periods": lambda: lb.forecast(fans(), 500, periods=2).by_period,
    "forecast_units": lambda: lb.forecast(fans(), 500).units,
    "backtest": lambda: (
        lb.forecast(
            lb.IntervalLifetimes.from_warranty([90] * 4, [[2, 3, 4, 2], [3, 2, 4], [1, 4], [2]]), 1
        ).backtest
    ),
    "weibull_reliability": lambda: lb.weibull(fans()).reliability,
    "model_reliability": lambda: lb.proportional_failure_rate(fans(), lambda t: t**2).reliability,
    "fit_distribution": lambda: lb.fit_distribution(fans(), "gamma", fixed={"shape": 2}),
    "compare_distributions": lambda: lb.compare_distributions(fans(), ["weibull", "sev"], at=2e4),
    "compared_fit": lambda: lb.compare_distributions(fans(), ["lognormal"]).fit("lognormal"),
    "distribution_rate": lambda: lb.fit_distribution(fans(), "lognormal").failure_rate,
    "remaining_life": lambda: lb.fit_distribution(fans(), "weibull").remaining_life(5000),
    "total_time_on_test": lambda: lb.total_time_on_test(fans()),
    "k_of_n_life": lambda: lb.k_of_n_life(lives(1), 2, 3),
    "series_life": lambda: lb.series_life(fans(), 4),
    "parallel_life": lambda: lb.parallel_life(lives(1), 2),
    "assembly_rate": lambda: lb.series_life(lives(1), 3).failure_rate(bandwidth=40),
    "system": system,
    "system_parts": lambda: (system().components, system().empirical),
    "separate_tests": lambda: lb.system_reliability(skid(), records().time),
    "partly_stated": lambda: lb.system_reliability(
        skid(), {"pump": lives(1)}, stated={"a": 0.1, "b": stats.gamma(2, scale=50)}
    ),
    "wholly_stated": lambda: lb.system_reliability(
        fault_tree(), stated={"pump": {"distribution": "weibull", "shape": 2, "scale": 900}}
    ),
    "importance": lambda: system().importance("a"),
    "bundle": lambda: lb.bundle_strength(lives(1)),
    "bundle_resampled": lambda: lb.bundle_strength(lives(1), rng=None, **RESAMPLED),
    "availability": lambda: lb.availability(lives(1), repairs(), replace_at=[80, 120]),
    "availability_resampled": lambda: lb.availability(
        lives(1), repairs(), rng=np.random.default_rng(5), **RESAMPLED
    ),
    "random_replacement": lambda: lb.availability(
        lives(1), repairs(), replace_at=stats.uniform(60, 40)
    ),
    "replacement": lambda: lb.replacement(lives(1) + 100, planned_cost=1, failure_cost=10),
    "replacement_cost_rate": lambda: (
        lb.replacement(lb.weibull(lives(1) + 100), planned_cost=1, failure_cost=10).cost_rate
    ),
    "mtbf": lambda: lb.mtbf(fans(), use_per_year=2000, side="lower"),
    "plan_test": lambda: lb.plan_test(0.9, confidence_level=0.9, n_units=10, shape=2),
    "plan_mtbf_test": lambda: lb.plan_mtbf_test(1000, confidence_level=0.9, failures=2),
    "plain_values": lambda: {
        (1, "a"): [None, True, 2**70, -np.inf, np.nan, "text", dt.date(2024, 2, 29)],
        2.5: np.arange(6).reshape(2, 3),
    },
}


def answers(item):
    """What a user can learn from `item`, in plain values."""
    if isinstance(item, dict):
        return {repr(key): answers(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [answers(value) for value in item]
    if not isinstance(item, Result):
        return str(item)
    found = item.to_dict()
    if isinstance(item, lb.Curve):
        found = {name: value for name, value in found.items() if not isinstance(value, list)}
        ages = {"hours": [150, 2000], "months": [850, 1000]}.get(item.unit, [20, 50, 110])
        found |= {"values": item(ages), "interval": item.interval(ages), "band": item.band(ages)}
        if isinstance(item, lb.ReliabilityCurve | lb.RateCurve):
            found |= {"b10": item.quantile(0.1), "mean": item.mean(ages[0])}
    elif isinstance(item, lb.Lifetimes):
        names = "time", "failed", "entry", "count", "mode", "last_seen"
        columns = {name: getattr(item, name) for name in names} | dict(item.covariates)
        found["rows"] = {k: c if c is None else repr(c.tolist()) for k, c in columns.items()}
        if item.count is None:
            # It leaves out whole positions of a renewal test, and so shows that they were kept.
            found["jackknife"] = lb.jackknife(item, lambda part: part.n_failures)
    elif isinstance(item, lb.Structure):
        found |= {"cut_sets": item.minimal_cut_sets(), "stated": item.stated}
        found["importance"] = item.importance(0.9)
    return plain(found)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lb.DataWarning)
    folder = HERE / f"version_{FORMAT_VERSION}"
    folder.mkdir(exist_ok=True)
    for name, make in CASES.items():
        if not (path := folder / f"{name}.lifeband").exists():
            made = make()
            expected = json.dumps(answers(made))
            lb.save(made, path)
            path.with_suffix(".json").write_text(expected + "\n")
