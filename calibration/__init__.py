"""Seeded simulations of coverage.

A study is a module here. Its `page()` returns Markdown for docs/calibration/NAME.md, and judges
each figure of a default method against an `Allowed` range that the page states. Its `SLICE` maps a
name to a function that works out a few of those cells, which the quick suite runs on their first
samples. Modules whose names start with _ are what the studies share.
"""

import importlib
import pkgutil

STUDIES = [found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_"]


def study(name):
    return importlib.import_module(f"{__name__}.{name}")
