"""Draws the manual's figures into this folder, from bundled or simulated data."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from PIL import Image

import lifeband as lb

FANS, COOLERS = lb.datasets.load("generator_fans"), lb.datasets.load("air_conditioners")
FIGURES = []
figure = FIGURES.append


@figure
def reliability(ax):
    lb.kaplan_meier(FANS).plot(ax)
    ages = np.linspace(0, FANS.time.max(), 200)
    ax.plot(ages, lb.weibull(FANS).reliability(ages), "k--", label="Weibull fit")
    ax.legend(frameon=False)


@figure
def probability(ax):
    lb.probability_plot(FANS, "weibull", ax=ax)


@figure
def distributions(ax):
    lb.compare_distributions(FANS, b_life=50).plot(ax)


@figure
def backtest(ax):
    lb.forecast(lb.datasets.load("simulated_drives"), "6 months").backtest.plot(ax)


@figure
def groups(ax):
    for name, ages in {"A": range(10, 310, 10), "B": range(100, 400, 10)}.items():
        lb.kaplan_meier(ages).plot(ax, label=name)


@figure
def limits(ax):
    curve = lb.kaplan_meier(COOLERS)
    curve.plot(ax)
    pointwise = curve.interval()
    for ends, label in (pointwise.low, "95% pointwise limits"), (pointwise.high, None):
        ax.step(pointwise.time, ends, "k", where="post", linewidth=0.7, label=label)
    ax.legend(frameon=False)


@figure
def inspections(ax):
    lb.turnbull(lb.datasets.load("turbine_wheels")).plot(ax)


@figure
def renewal(ax):
    gaps = 200 * np.random.default_rng(1).weibull(2, (20, 30))
    logs = [times[times <= 1000] for times in gaps.cumsum(axis=1)]
    data = lb.Lifetimes.from_renewals(logs, duration=1000, unit="hours")
    lb.monotone_failure_rate(data, "increasing").plot(ax)


@figure
def warranty(ax):
    rng = np.random.default_rng(1)
    sold = rng.integers(400, 600, 12)
    lives = [60 * rng.weibull(1.4, units) for units in sold]
    returns = [np.histogram(own, np.arange(13 - month))[0] for month, own in enumerate(lives)]
    lb.turnbull(lb.IntervalLifetimes.from_warranty(sold, returns, unit="months")).plot(ax)


@figure
def modes(ax):
    lb.cumulative_incidence(lb.datasets.load("simulated_pumps")).plot(ax)


@figure
def cox(ax):
    terms = {"celsius": "linear", "volts": "categorical"}
    lb.cox(lb.datasets.load("glass_capacitors"), terms).plot(ax)


@figure
def accelerated(ax):
    fit = lb.accelerated_life(lb.datasets.load("motor_insulation"), {"celsius": "arrhenius"})
    fit.plot(ax, use={"celsius": 130})


@figure
def system(ax):
    skid, rng = lb.Structure.parse("pump & (valve_a | valve_b)"), np.random.default_rng(1)
    scales = {"pump": 9000, "valve_a": 3000, "valve_b": 3000}
    lives = {name: scale * rng.weibull(1.5, 30) for name, scale in scales.items()}
    lb.system_reliability(skid, skid.observe(lives, until=4000)).plot(ax)


@figure
def bundle(ax):
    strengths = [2.31, 3.02, 2.74, 1.88, 2.55, 2.93, 2.12, 3.35, 2.67, 2.46, 2.81, 1.62]
    lb.bundle_strength(lb.Lifetimes(strengths, unit="N")).plot(ax)


@figure
def chains(ax):
    for needed in 1, 2, 3:
        lb.k_of_n_life(COOLERS, needed, 3).plot(ax, label=f"{needed} of 3")


@figure
def availability(ax):
    lives = lb.Lifetimes([410, 95, 730, 22, 260, 540, 180, 1020, 335, 610], unit="hours")
    lb.availability(lives, [18, 30, 12, 41, 9, 64, 15, 26]).plot(ax)


@figure
def repairs(ax):
    lb.mean_cumulative_function(lb.datasets.load("valve_seat_repairs")).plot(ax)


@figure
def repair_events(ax):
    lb.datasets.load("valve_seat_repairs").plot(ax, most=25)


@figure
def duane(ax):
    lb.power_law(lb.datasets.load("valve_seat_repairs")).plot_duane(ax)


@figure
def replacement(ax):
    bearings = lb.datasets.load("simulated_pumps").only("bearing")
    lb.replacement(bearings, planned_cost=400, failure_cost=4000).plot(ax)


@figure
def funnel(ax):
    """The example in fleet.md."""
    rng = np.random.default_rng(1)
    part = np.repeat(np.arange(200), np.geomspace(20, 3000, 200).astype(int))
    life = np.where(np.isin(part, [60, 120, 180]), 1500, 3000) * rng.weibull(1.5, len(part))
    age = rng.uniform(0, 1000, len(part))
    fleet = pl.DataFrame({"part": part, "days": np.minimum(life, age), "failed": life <= age})
    lb.funnel_plot(lb.summarize(fleet, by="part", time="days", failed="failed", flags=True), ax=ax)


@figure
def plans(ax):
    for failures in (0, 2, 5):
        lb.plan_test(0.9, confidence_level=0.9, failures=failures).plot(ax)


def shrink(path):
    """A palette makes the file much smaller."""
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


def photograph_report(path):
    with tempfile.TemporaryDirectory() as folder:
        drives, file = lb.datasets.load("simulated_drives"), f"{folder}/drives.html"
        page = lb.report(
            drives, file, horizon="6 months", failure_cost=150, title="Simulated drives"
        )
        # Chromium's sandbox cannot start in most containers, and the page is our own.
        options = "--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=800,700"
        command = ["chromium", *options, f"--screenshot={path}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True)
    shrink(path)


if __name__ == "__main__":
    for draw in FIGURES:
        path = Path(__file__).with_name(f"{draw.__name__}.png")
        page = Figure(figsize=(7, 3.8), layout="constrained")
        draw(page.subplots())
        page.savefig(path, dpi=100)
        shrink(path)
    photograph_report(Path(__file__).resolve().with_name("report.png"))
