"""The real data sets that outside answers exist for."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import lifeband as lb

TIME_COLUMNS = {
    "shock_absorbers": "km",
    "bearing_cage": "hours",
    "backblaze_2013_drives": "days_observed",
    "titan_gpu_lifetimes": "days",
}
NAMES = ["generator_fans", "air_conditioners", "channing_house", *TIME_COLUMNS]


def load(name, shared):
    if name not in TIME_COLUMNS:
        return lb.datasets.load(name)
    frame = pd.read_csv(shared / "data" / f"{name}.csv")
    return lb.Lifetimes(frame[TIME_COLUMNS[name]], frame["status"], count=frame.get("count"))


def with_r_answers(name, request):
    """A data set and R's answers. Only data that are not bundled need the `shared` fixture."""
    shared = request.getfixturevalue("shared") if name in TIME_COLUMNS else None
    folder = Path(__file__).parent if shared is None else shared / "expected"
    return load(name, shared), json.loads((folder / "r_survival.json").read_text())[name]


def with_infinity(values):
    return [np.inf if value is None else value for value in values]
