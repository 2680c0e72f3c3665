"""A slice of each calibration study, and the checks that let a study fail."""

from types import SimpleNamespace

import numpy as np
import pytest

from calibration import STUDIES, __main__, study
from calibration._ranges import Allowed, running
from calibration._sides import each_side, side_cells
from calibration._simulate import repeat

SAMPLES = 400
SLICES = [(name, part) for name in STUDIES for part in getattr(study(name), "SLICE", ())]


@pytest.mark.parametrize(("name", "part"), SLICES)
def test_slice(name, part):
    with running(SAMPLES) as run:
        study(name).SLICE[part]()
    assert run.judged
    assert not run.faults


def normal_mean_cells(spread):
    """Limits on a normal mean, with the standard error taken as `spread` times the true one."""
    from scipy.special import ndtri

    def trial(rng):
        seen = 10 + rng.normal()

        def ask(confidence_level, side):
            margin = spread * ndtri(confidence_level)
            return SimpleNamespace(low=seen - margin, high=seen + margin)

        return each_side(ask, 10)

    return side_cells(repeat(trial, 5000, "normal mean"), "normal mean")


@pytest.mark.parametrize(("spread", "faults"), [(1.0, 0), (0.6, 6)])
def test_a_slice_fails_limits_that_are_too_short(spread, faults):
    with running(SAMPLES) as run:
        normal_mean_cells(spread)
    assert (run.judged, len(run.faults)) == (6, faults)


@pytest.mark.parametrize("hits", [934, 991])
def test_a_figure_out_of_range_fails_the_run_and_is_marked(hits, tmp_path, monkeypatch):
    def page():
        return Allowed(93.5, 99).percent(np.arange(1000) < hits, "a cell")

    monkeypatch.setattr(study("log_rank"), "page", page)
    with pytest.raises(SystemExit, match=r"log_rank: a cell: .*, where 93\.5 to 99 is allowed"):
        __main__.main(["log_rank"], tmp_path)
    assert "out of range" in (tmp_path / "log-rank.md").read_text()
