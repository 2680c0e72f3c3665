"""Reliability analysis that assumes no distribution.

What this module exports is the public interface. Everything under it may change.
"""

from ._core import __version__
from .data import Lifetimes, bootstrap, datasets, jackknife, read_lifetimes, u_statistic
from .inference import (
    Band,
    Curve,
    DataError,
    DataWarning,
    Estimate,
    RateCurve,
    ReliabilityCurve,
    Test,
)
from .rates import (
    ageing_test,
    failure_rate,
    isotonic_regression,
    monotone_failure_rate,
    naive_failure_rate,
    piecewise_failure_rate,
    polynomial_failure_rate,
    proportional_failure_rate,
    total_time_on_test,
    weibull,
)
from .reporting import report
from .survival import kaplan_meier, log_rank_test, nelson_aalen
from .systems import (
    Structure,
    SystemRecords,
    availability,
    bundle_strength,
    k_of_n_life,
    parallel_life,
    series_life,
    system_reliability,
)

__all__ = [
    "Band",
    "Curve",
    "DataError",
    "DataWarning",
    "Estimate",
    "Lifetimes",
    "RateCurve",
    "ReliabilityCurve",
    "Structure",
    "SystemRecords",
    "Test",
    "__version__",
    "ageing_test",
    "availability",
    "bootstrap",
    "bundle_strength",
    "datasets",
    "failure_rate",
    "isotonic_regression",
    "jackknife",
    "k_of_n_life",
    "kaplan_meier",
    "log_rank_test",
    "monotone_failure_rate",
    "naive_failure_rate",
    "nelson_aalen",
    "parallel_life",
    "piecewise_failure_rate",
    "polynomial_failure_rate",
    "proportional_failure_rate",
    "read_lifetimes",
    "report",
    "series_life",
    "system_reliability",
    "total_time_on_test",
    "u_statistic",
    "weibull",
]
