"""The public way to a report."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from lifeband._base._errors import DataError, held_warnings, warn
from lifeband._base._options import starting_age
from lifeband.io._write import check_target, write_whole


def report(
    data_or_results: Any,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    confidence_level: float = 0.95,
    at: ArrayLike | None = None,
    from_age: float | None = None,
    start: float | None = None,
    horizon: float | str | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
) -> Path:
    """Write one HTML page that needs no network and prints well, and return its path.

    It opens with findings in plain words, each with the test or band that it rests on. Figures,
    the numbers at risk, the data with its warnings, and the methods follow. The file is written
    whole or not at all. Needs ``pip install "lifeband[cli]"``.

    Parameters
    ----------
    data_or_results : data, result, list or dict
        Lifetimes or ages get a full analysis, and a dict of them is compared as groups. Any
        lifeband result can go in too: alone, in a list, or in a dict that gives each a heading.
    path : path
        Its name ends in ".html".
    title : str, optional
        The heading of the page.
    confidence_level : float
        Of the limits and tests that the report makes. Estimates and bands keep their own.
    at : array_like, optional
        Ages at which to state the reliability that can be promised.
    from_age, start : float, optional
        Analyse lifetimes from this age on, as in `kaplan_meier`. Decisions use all ages.
    horizon : float or str, optional
        Open with a `forecast` for this time ahead, such as "90 days".
    planned_cost, failure_cost : float, optional
        With both, open with whether `replacement` pays. With a horizon, the second also prices the
        failures to come.

    Returns
    -------
    pathlib.Path
        The file that was written.

    See Also
    --------
    save : Store a result for later work.

    Examples
    --------
    >>> import tempfile, lifeband as lb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = lb.report(lb.datasets.load("air_conditioners"), f"{folder}/a.html", at=10)
    ...     "B10 life" in page.read_text(encoding="utf-8")
    True
    """
    from lifeband.results._section import Settings

    from ._contents import sections_of
    from ._decisions import Decisions
    from ._page import render

    if not isinstance(path, str | os.PathLike):
        raise DataError(f"path must be a file name, as in 'report.html', not {path!r:.60}")
    check_page(target := Path(path))
    check_target(target)
    if not isinstance(title, str | None):
        raise DataError(f"title must be text, not {title!r:.60}")
    given = starting_age(from_age, start)
    settings = Settings.of(confidence_level, at, given[1] if given else None)
    decisions = Decisions(horizon, planned_cost, failure_cost)
    with held_warnings() as held:
        sections = sections_of(data_or_results, settings, decisions)
        said = list(dict.fromkeys(held))
        page = render(sections, title=title, warnings=said)
    write_whole(target, page)
    for message in said:
        warn(message)
    return target.expanduser()


def check_page(target: Path) -> None:
    """Refuse a name that a browser would not open, and that may well be the data's."""
    if target.suffix.lower() not in ("", ".html", ".htm"):
        raise DataError(f"a report is an HTML page, so end its name in .html, not {target.suffix}")
