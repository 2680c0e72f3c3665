"""Reliability analysis that assumes no distribution.

What this module exports is the public interface. Everything under it may change.
"""

import typing as _typing

from . import datasets as datasets
from ._base._errors import DataError as DataError
from ._base._errors import DataWarning as DataWarning
from ._core import __version__ as __version__
from .data._intervals import IntervalLifetimes as IntervalLifetimes
from .data._lifetimes import Lifetimes as Lifetimes
from .data._repair_log import RepairLog as RepairLog
from .distributions._curves import DistributionCurve as DistributionCurve
from .distributions._curves import DistributionRate as DistributionRate
from .distributions._fit import FittedDistribution as FittedDistribution
from .distributions._fit import fit_distribution as fit_distribution
from .distributions._probability_plot import probability_plot as probability_plot
from .distributions._weibull import WeibullRate as WeibullRate
from .distributions._weibull import weibull as weibull
from .io._read import read_lifetimes as read_lifetimes
from .io._read import read_renewals as read_renewals
from .io._read import read_spells as read_spells
from .io._read import read_strengths as read_strengths
from .io._read import read_system_records as read_system_records
from .io._read_field import read_intervals as read_intervals
from .io._read_field import read_repairs as read_repairs
from .io._read_field import read_warranty as read_warranty
from .io._store import load as load
from .io._store import save as save
from .rates._isotonic import isotonic_regression as isotonic_regression
from .rates._local import LocalRate as LocalRate
from .rates._model import ModelReliability as ModelReliability
from .rates._monotone import MonotoneRate as MonotoneRate
from .rates._monotone import monotone_failure_rate as monotone_failure_rate
from .rates._naive import NaiveRate as NaiveRate
from .rates._naive import naive_failure_rate as naive_failure_rate
from .rates._piecewise import PiecewiseRate as PiecewiseRate
from .rates._piecewise import piecewise_failure_rate as piecewise_failure_rate
from .rates._polynomial import PolynomialRate as PolynomialRate
from .rates._polynomial import polynomial_failure_rate as polynomial_failure_rate
from .rates._proportional import ProportionalRate as ProportionalRate
from .rates._proportional import proportional_failure_rate as proportional_failure_rate
from .rates._region import Ellipsoid as Ellipsoid
from .rates._smoothed import failure_rate as failure_rate
from .rates._time_on_test import TotalTimeOnTest as TotalTimeOnTest
from .rates._time_on_test import ageing_test as ageing_test
from .rates._time_on_test import total_time_on_test as total_time_on_test
from .rates._windowed import WindowedRate as WindowedRate
from .repairable._bad_actors import BadActors as BadActors
from .repairable._bad_actors import bad_actors as bad_actors
from .repairable._difference import MeanCumulativeDifference as MeanCumulativeDifference
from .repairable._difference import mean_cumulative_difference as mean_cumulative_difference
from .repairable._mean_function import MeanCumulativeFunction as MeanCumulativeFunction
from .repairable._mean_function import mean_cumulative_function as mean_cumulative_function
from .repairable._power_law import PowerLaw as PowerLaw
from .repairable._power_law import power_law as power_law
from .repairable._rate import RepairRate as RepairRate
from .repairable._rate import repair_rate as repair_rate
from .repairable._trend import TrendTest as TrendTest
from .repairable._trend import trend_test as trend_test
from .reporting._write import report as report
from .resampling._bootstrap import bootstrap as bootstrap
from .resampling._bootstrap import jackknife as jackknife
from .resampling._u_statistic import u_statistic as u_statistic
from .results._band import Band as Band
from .results._curve import Curve as Curve
from .results._estimate import Estimate as Estimate
from .results._estimate import Test as Test
from .results._rate_curve import ImpliedReliability as ImpliedReliability
from .results._rate_curve import RateCurve as RateCurve
from .results._reliability_curve import ReliabilityCurve as ReliabilityCurve
from .survival._estimators import HazardReliability as HazardReliability
from .survival._estimators import KaplanMeier as KaplanMeier
from .survival._estimators import NelsonAalen as NelsonAalen
from .survival._estimators import kaplan_meier as kaplan_meier
from .survival._estimators import nelson_aalen as nelson_aalen
from .survival._gray import GrayTest as GrayTest
from .survival._gray import gray_test as gray_test
from .survival._incidence import CompetingRisks as CompetingRisks
from .survival._incidence import CumulativeIncidence as CumulativeIncidence
from .survival._incidence import cumulative_incidence as cumulative_incidence
from .survival._log_rank import LogRankTest as LogRankTest
from .survival._log_rank import log_rank_test as log_rank_test
from .survival._mode_shares import ModeShares as ModeShares
from .survival._turnbull import Turnbull as Turnbull
from .survival._turnbull import turnbull as turnbull
from .systems._bundles._strength import BundleStrength as BundleStrength
from .systems._bundles._strength import bundle_strength as bundle_strength
from .systems._chains._life import AssemblyLife as AssemblyLife
from .systems._chains._life import k_of_n_life as k_of_n_life
from .systems._chains._life import parallel_life as parallel_life
from .systems._chains._life import series_life as series_life
from .systems._chains._rate import AssemblyRate as AssemblyRate
from .systems._components._fit import system_reliability as system_reliability
from .systems._components._importance import Importance as Importance
from .systems._components._importance import Ranking as Ranking
from .systems._components._reliability import SystemReliability as SystemReliability
from .systems._spares._availability import Availability as Availability
from .systems._spares._availability import availability as availability
from .systems._structures._records import SystemRecords as SystemRecords
from .systems._structures._structure import Structure as Structure

# Type checkers go by the imports above.
if not _typing.TYPE_CHECKING:
    __all__ = ["__version__", "datasets", *sorted(n for n, v in globals().items() if callable(v))]
