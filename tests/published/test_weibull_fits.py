"""Against survreg in R's survival 3.5-3."""

import pytest

import lifeband as lb

from .samples import with_r_answers

NAMES = "generator_fans air_conditioners shock_absorbers bearing_cage titan_gpu_lifetimes"


@pytest.mark.parametrize("name", NAMES.split())
def test_weibull(name, request):
    data, answers = with_r_answers(name, request)
    fit, r = lb.weibull(data), answers["weibull"]
    found = fit.shape.value, fit.scale.value, fit.log_likelihood
    assert found == pytest.approx((r["shape"], r["scale"], r["log_likelihood"]), rel=1e-8)
