"""What a summary of a fleet says: its worst groups, in words, a table and a funnel plot."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Indices
from lifeband._base._display import number, p_value
from lifeband._base._errors import DataError
from lifeband._base._wording import counted, listed
from lifeband.data._columns import label
from lifeband.plotting._funnel import plot_funnel
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_ALWAYS = {"units", "failures", "exposure", "rate", "confidence_level", "note"}
_FLAGS = {"expected", "ratio", "pvalue", "adjusted_pvalue", "flagged"}
_ESTIMATE = re.compile(r"rate|(reliability_|b)[\d.e+-]+|weibull_(shape|scale)")
_MOST_NAMED, _MOST_ROWS = 5, 50


class FleetSummary(Result):
    """The columns of a frame from `summarize`, with the worst groups first if it has flags."""

    columns: dict[str, Any]
    names: list[str]
    # The frame's rows, in that order.
    order: Indices
    _about = About(
        "Summary by group",
        "The mean rate is failures over exposure, with chi-squared limits that assume a constant "
        "rate. Reliability and B-lives are Kaplan-Meier's, with beta-product limits. Each limit "
        "holds for its own group, so among many groups some will miss. A group's expected failures "
        "are its share of the fleet's at each age. The flags control the false discovery rate "
        "(Benjamini and Hochberg, 1995). The cause of an excess may lie in a group's duty or its "
        "records, and a large bad group raises what is expected of the others.",
    )

    def __init__(self, columns: dict[str, Any]) -> None:
        order = np.arange(len(columns["units"]))
        if columns.keys() >= _FLAGS:
            order = np.lexsort((columns["expected"] - columns["failures"], columns["pvalue"]))
        columns = {name: column[order] for name, column in columns.items()}
        keys = [columns[name] for name in list(columns)[: list(columns).index("units")]]
        names = [
            ", ".join(label(key[row]) or "(missing)" for key in keys) for row in range(len(order))
        ]
        self._set(columns=columns, names=names, order=order)

    @classmethod
    def of(cls, frame: Any) -> FleetSummary | None:
        """None for anything but a summary."""
        if not hasattr(frame, "columns"):
            return None
        import narwhals as nw

        from lifeband.data._frame_columns import wrap

        table = wrap(frame)
        if not isinstance(table, nw.DataFrame) or not set(table.columns) >= _ALWAYS:
            return None
        if not len(table):
            raise DataError("the summary has no rows; give one with a group or more")
        first = table.columns.index("units")
        return cls(
            {
                str(own.name): np.array(own.to_list(), object) if place < first else own.to_numpy()
                for place, own in enumerate(table.iter_columns())
            }
        )

    @property
    def has_flags(self) -> bool:
        return self.columns.keys() >= _FLAGS

    @property
    def _heading(self) -> str:
        return ", ".join(list(self.columns)[: list(self.columns).index("units")])

    def finding(self) -> Finding:
        found, size = self.columns, len(self.names)

        def told(row: int) -> str:
            seen, due = (
                counted(found["failures"][row], "failure"),
                number(found["expected"][row], 3),
            )
            return f"{say.name(self.names[row])} ({seen} where {due} are expected)"

        lost = int(np.isnan(found["units"]).sum())
        rest = f" {counted(lost, 'group')} could not be analysed." * bool(lost)
        if not self.has_flags:
            detail = f"Pass flags=True to summarize to find those in trouble.{rest}"
            return Finding(
                "fleet", f"The fleet has {counted(size, 'group')}.", detail, "The table."
            )
        if size - lost < 2:
            detail = f"It takes two groups with usable rows.{rest}"
            return Finding("fleet", "The groups were not compared.", detail, "The table.")
        basis = (
            "Each group against the fleet at the same ages, allowing for their number: for the "
            f"clearest, {p_value(found['adjusted_pvalue'][0])}."
        )
        if not (many := int(found["flagged"].sum())):
            detail = f"The nearest is {told(0)}. That does not prove the groups alike.{rest}"
            return Finding("fleet", "No group fails more than chance explains.", detail, basis)
        headline = (
            f"{many:,} of {size:,} groups fail{'s' * (many == 1)} more than the fleet does at the "
            "same ages, beyond chance."
        )
        detail = f"Look first at {listed(map(told, range(many)), _MOST_NAMED)}.{rest}"
        return Finding("fleet", headline, detail, basis)

    def tables(self, most: int) -> list[Table]:
        """The counts, the estimates and the notes. Only `most` groups have rows."""
        size = len(self.names)
        found = {name: column[:most] for name, column in self.columns.items()}

        def cells(name: str, digits: int = 4) -> list[str]:
            return [number(value, digits) for value in found[name]]

        def table(columns: dict[str, list[str]], caption: str, note: str = "") -> Table:
            rows = list(zip(self.names[:most], *columns.values(), strict=True))
            return Table(caption, [self._heading, *columns], rows, note)

        counts = {name.capitalize(): cells(name, 6) for name in ("units", "failures")}
        if self.has_flags:
            counts |= {"Expected": cells("expected", 3), "Ratio": cells("ratio", 3)}
            adjusted = found["adjusted_pvalue"]
            counts["Adjusted p"] = ["< 0.0001" if p < 1e-4 else number(p, 2) for p in adjusted]
            counts["Flagged"] = ["yes" if flagged else "" for flagged in found["flagged"]]
        estimates = {}
        for name in filter(_ESTIMATE.fullmatch, found):
            if {f"{name}_low", f"{name}_high"} <= found.keys():
                parts = zip(*(cells(name + end, 3) for end in ("", "_low", "_high")), strict=True)
                heading = name.replace("reliability_", "reliability at ").replace("_", " ")
                estimates[heading.capitalize()] = [_with_limits(*each) for each in parts]
        if "trend" in found:
            estimates["Trend (z)"] = cells("trend", 2)
        cut = f"These are {most:,} of {size:,} groups." * (most < size)
        level = say.level(float(found["confidence_level"][0]))
        caption = "The clearest excesses first" if self.has_flags else "The groups"
        tables = [table(counts, caption, cut), table(estimates, f"Estimates, with {level} limits")]
        return tables + self._notes()

    def _notes(self) -> list[Table]:
        """A row for each remark, about all the groups."""
        groups: dict[str, list[str]] = {}
        for name, note in zip(self.names, self.columns["note"], strict=True):
            for remark in label(note).split("; ") if label(note) else ():
                groups.setdefault(remark, []).append(name)
        rows = [(remark, listed(names, 3)) for remark, names in groups.items()]
        return [Table("Notes", ["Note", "Groups"], rows)] if rows else []

    def plot(self, ax: Axes | None = None) -> Axes:
        from scipy.special import gammainccinv, gammaincinv

        if not self.has_flags:
            raise DataError("the summary has no expected failures; pass flags=True to summarize")
        shown = np.flatnonzero(self.columns["expected"] > 0)
        points = np.array([self.columns[name][shown] for name in ("expected", "ratio")])
        ends = (points[0].min() / 1.5, points[0].max() * 1.5) if len(shown) else (0.1, 10)
        expected, funnels = np.geomspace(ends[0], ends[1], 200), {}
        # Each count is on a limit at the mean for which it is just that unlikely.
        counts = np.geomspace(0.05, 2 * ends[1] + 50, 400)
        for name, tail in ("95% of like groups", 0.025), ("99.8%", 0.001):
            high = np.interp(expected, gammaincinv(counts, tail), counts)
            low = np.interp(expected, gammainccinv(counts, tail), counts - 1).clip(0)
            funnels[name] = expected, low / expected, high / expected
        names = [self.names[row] for row in shown]
        return plot_funnel(names, points, self.columns["flagged"][shown].astype(bool), funnels, ax)

    def _describe(self, settings: Settings) -> Section:
        caption = "Groups that are like the fleet mostly lie inside the funnels."
        return Section(
            "Summary by group",
            findings=[self.finding()],
            figures=[Figure(caption, self.plot)] if self.has_flags else [],
            tables=self.tables(_MOST_ROWS),
            facts={
                name.capitalize(): number(np.nansum(self.columns[name]), 6)
                for name in ("units", "failures", "exposure")
            },
            methods=[self._about],
        )

    def _summary(self) -> dict[str, Any]:
        return {"n_groups": len(self.names)}


def _with_limits(value: str, low: str, high: str) -> str:
    if value == "-":
        return value
    return f"{value} ({low} or more)" if high == "not reached" else f"{value} ({low} to {high})"


def funnel_plot(summary: Any, *, ax: Axes | None = None) -> Axes:
    """Plot each group's observed over expected failures, against those expected.

    Small groups stray further by chance, which the funnels show. They are Poisson limits for one
    group, so the flags, which allow for the number of groups, need not follow them.

    Parameters
    ----------
    summary : DataFrame or pyarrow.Table
        From `summarize`, with ``flags=True``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With the flagged groups marked, and the worst of them named.

    See Also
    --------
    summarize : Makes the summary.

    References
    ----------
    Spiegelhalter (2005).

    Examples
    --------
    >>> import lifeband as lb, polars
    >>> frame = polars.DataFrame({"part": ["fan", "pump", "fan"], "hours": [30, 80, 20]})
    >>> summary = lb.summarize(frame, by="part", time="hours", flags=True)
    >>> lb.funnel_plot(summary).get_ylabel()
    'Observed over expected'
    """
    if (found := FleetSummary.of(summary)) is None:
        raise DataError("summary must be the frame that summarize returns, with all its columns")
    return found.plot(ax)
