"""How a reader asks about a doubt, and tells what it assumed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from lifeband._base._errors import DataError, warn
from lifeband._base._wording import counted
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._repair_log import RepairLog

# For each set of options that settles a doubt, the case in which it is the right one.
Answers = dict[str, str]

NOT_EXACT = (
    "these are left- or interval-censored data, which cannot be read as lifetimes: neither end of "
    "an interval is the age at failure; use read_intervals or `lifeband reliability`"
)

_HELD: ContextVar[list[str] | None] = ContextVar("held notes", default=None)


class OtherKindError(DataError):
    """The table is of the `kind` "intervals", "warranty" or "repairs", for another reader."""

    def __init__(self, message: str, kind: str = "intervals") -> None:
        super().__init__(message)
        self.kind = kind


def question(problem: str, answers: Answers) -> str:
    """'problem; pass a=1 if this, or b=2 if that'."""
    choices = ", or ".join(f"{options} if {case}" for options, case in answers.items())
    return f"{problem}; pass {choices}" if choices else problem


def tell(summary: str, assumed: Sequence[str], unused: Sequence[str]) -> tuple[str, ...]:
    """Warn of what was assumed, if anything was, and return the notes for the data to keep."""
    if (held := _HELD.get()) is not None:
        held += [*assumed, *unused, summary]
        return ()
    # Unused columns alone are no cause for a warning.
    if assumed:
        warn("; ".join([summary, *assumed, *unused]))
    return (*assumed, *unused)


@contextmanager
def held_notes(notes: list[str]) -> Iterator[None]:
    """Add all that readers `tell` to `notes`, in place of a warning."""
    token = _HELD.set(notes)
    try:
        yield
    finally:
        _HELD.reset(token)


def tally(*parts: Lifetimes | IntervalLifetimes) -> str:
    """'70 units: 12 failures and 58 removals'."""
    units, failures = sum(p.n_units for p in parts), sum(p.n_failures for p in parts)
    return (
        f"{counted(units, 'unit')}: {counted(failures, 'failure')} and "
        f"{counted(units - failures, 'removal')}"
    )


def log_tally(*logs: RepairLog) -> str:
    """'48 repairs of 41 systems'."""
    repairs, systems = sum(log.n_repairs for log in logs), sum(log.n_systems for log in logs)
    return f"{counted(repairs, 'repair')} of {counted(systems, 'system')}"
