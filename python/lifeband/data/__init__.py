"""Lifetimes: how to get them from arrays, frames, files and examples, and how to resample them."""

from . import datasets
from ._bootstrap import bootstrap, jackknife
from ._files import read_lifetimes
from ._lifetimes import Lifetimes
from ._u_statistic import u_statistic

__all__ = ["Lifetimes", "bootstrap", "datasets", "jackknife", "read_lifetimes", "u_statistic"]
