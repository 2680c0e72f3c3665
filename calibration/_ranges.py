"""The range that a simulated figure is allowed, and the record of those that leave it."""

from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from scipy.stats import binom

# A slice has too few samples to judge by the range itself. It fails where a true figure at the
# edge of the range would give so extreme a count less often than this.
SLICE_SIGNIFICANCE = 0.001


@dataclass
class Run:
    """One run of a study. `most_samples` cuts every cell short, which makes it a slice."""

    most_samples: int | None = None
    judged: int = 0
    faults: list[str] = field(default_factory=list)


_runs = [Run()]


def current():
    return _runs[-1]


@contextmanager
def running(most_samples=None):
    _runs.append(Run(most_samples))
    try:
        yield current()
    finally:
        _runs.pop()


@dataclass(frozen=True)
class Allowed:
    """A range for a figure. As text it states itself, for the study's page."""

    least: float | None = None
    most: float | None = None

    def __str__(self):
        if self.most is None:
            return f"at least {self.least:g}"
        return (
            f"at most {self.most:g}" if self.least is None else f"{self.least:g} to {self.most:g}"
        )

    def percent(self, hits, *cell):
        """The percentage of `hits` as a cell of a table. `cell` names it if it is a fault."""
        least, most, n = self.least or 0, 100 if self.most is None else self.most, len(hits)
        if current().most_samples is not None:
            least = 100 * binom.ppf(SLICE_SIGNIFICANCE, n, least / 100) / n
            most = 100 * binom.isf(SLICE_SIGNIFICANCE, n, most / 100) / n
        value = 100 * np.sum(hits) / n
        return self._judge(f"{value:.1f}", least - 1e-9 <= value <= most + 1e-9, cell)

    def figure(self, value, *cell):
        """The same for any other figure, such as a ratio of widths."""
        least = -np.inf if self.least is None else self.least
        most = np.inf if self.most is None else self.most
        return self._judge(f"{value:.3g}", least <= value <= most, cell)

    def _judge(self, text, inside, cell):
        current().judged += 1
        if inside:
            return text
        current().faults.append(f"{', '.join(map(str, cell))}: {text}, where {self} is allowed")
        return f"**{text}, out of range**"
