"""From a file's table to `Lifetimes`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags
from lifeband._base._errors import DataError, warn
from lifeband._base._wording import counted, quoted
from lifeband.data._dates import Ages, Moments, from_dates
from lifeband.data._lifetimes import Lifetimes

from ._ages import with_ages
from ._cells import Column
from ._date_text import typed_date
from ._guess import Survey
from ._modes import mode_column, with_modes
from ._options import LifetimeColumns
from ._profile import Profile
from ._questions import tally
from ._table import Rows, Table
from ._words import LAST_SEEN, MISSING, key, plain, unit_of, verdict

_STRENGTH = frozenset(
    {"strength", "strengths", "load", "loads", "stress", "force", "tension", "breaking"}
)
_COVARIATE = "covariate "
_MOST_VALUES = 10_000_000


def lifetimes(
    survey: Survey,
    columns: LifetimeColumns,
    guess_mode: bool = False,
    guess_last_seen: bool = False,
) -> dict[str, Lifetimes]:
    """Lifetimes for each value of the column `by`, or under the one name '' without it."""
    who = "every unit with an end date" if columns.start else "every unit"
    columns = survey.complete(with_ages(survey, columns), who, takes=("entry", "mode"))
    if guess_last_seen and columns.time and not (columns.last_seen or columns.has_lists):
        columns = replace(columns, last_seen=_last_seen(survey))
    if guess_mode and columns.mode is None and (column := mode_column(survey)):
        read = _groups(survey, replace(columns, covariates=(*columns.covariates, column.ref)))
        groups = with_modes(survey, column, read)
    else:
        groups = _groups(survey, columns)
    notes = survey.close(tally(*groups.values()))
    for data in groups.values():
        data._set(_notes=(*notes, *data._notes) if columns.by is None else data._notes)
    return groups


def _last_seen(survey: Survey) -> str | None:
    named = [column for column in survey.free if plain(column.name) in LAST_SEEN]
    if len(named) == 1 and named[0].kind == "date":
        return survey.take("last_seen", named[0])
    if named or survey.holding("date"):
        survey.table.notes.append(
            'if a column has the date on which each unit reached its age, pass last_seen="NAME"'
        )
    return None


def strengths(survey: Survey, columns: LifetimeColumns) -> dict[str, Lifetimes]:
    """As `lifetimes`, for the loads at which filaments broke."""
    time = columns.time or survey.choose("strength", survey.candidates(_STRENGTH))
    groups = _groups(survey, survey.complete(replace(columns, time=time), "every filament"))
    survey.close(counted(sum(data.n_units for data in groups.values()), "filament"))
    return groups


def _groups(survey: Survey, columns: LifetimeColumns) -> dict[str, Lifetimes]:
    rows, unit = read_rows(survey, columns, survey.table.condensed(columns.names, columns))
    groups = {}
    for name, part in rows.split("by").items():
        try:
            groups[name] = as_lifetimes(part, columns, unit)
        except DataError as error:
            raise DataError(f"group {quoted(name)}: {error}" if name else str(error)) from None
    unused = 0.0
    if not (columns.by or columns.has_lists) and (rows.weights is None or columns.count is None):
        kept = len(groups[""].time) if rows.weights is None else groups[""].n_units
        unused = len(survey.table) - kept
    return {name: data._as_read(columns.resolution, unused) for name, data in groups.items()}


def read_rows(
    survey: Survey, columns: LifetimeColumns, table: Table, **more: Column | None
) -> tuple[Rows, str | None]:
    """The rows with their "time", "failed" and other roles, and the unit of time."""
    typed: dict[str, Column | None] = {}
    marked = None
    if columns.time is not None:
        has_status = bool(columns.failed or columns.all_failed or columns.has_lists)
        gaps = columns.suspensions is not None or _is_short_list(survey[columns.time], survey)
        ages, marked = table.ages(
            columns.time, has_status=has_status, optional=gaps, unit=columns.unit
        )
        typed["time"], stated = ages, ages.unit or table.unit(columns.time)
        unit = columns.unit or stated
        if stated and unit and unit_of(unit) not in (None, stated):
            warn(f"the ages seem to be in {stated}; they were labelled {unit!r} but not converted")
    else:
        assert columns.start is not None
        assert columns.end is not None
        start, end = table.dates(columns.start, columns.end, optional=[columns.end])
        typed |= {"start": start, "end": end}
        unit = stated = columns.unit or "days"
    if columns.mode is not None:
        typed["mode"] = modes = _modes(table.text(columns.mode, optional=True))
        _warn_of_twins(set(modes.values))
    # A unit that is still running needs no status.
    running = None if columns.time else np.isnat(end.values)
    typed["failed"] = status(table, columns, marked, typed.get("mode"), running)
    for role in "entry", "suspensions":
        if (name := getattr(columns, role)) is not None:
            typed[role] = ages = table.numbers(name, optional=role != "entry", unit=stated or unit)
            own = ages.unit or table.unit(name)
            if own and stated and own != stated:
                what = "ages at entry" if role == "entry" else role
                raise DataError(f"the {what} are in {own} and the others are not; convert them")
    for role in "count", "suspension_count":
        if (name := getattr(columns, role)) is not None:
            typed[role] = table.numbers(name, optional=columns.has_lists)
    if columns.last_seen is not None:
        (typed["last_seen"],) = table.dates(columns.last_seen, optional=[columns.last_seen])
    for name in columns.covariates:
        typed[_COVARIATE + name] = _covariate(table, survey[name])
    typed["by"] = None if columns.by is None else table.text(columns.by)

    rows = table.rows(**typed, **more)
    if columns.has_lists:
        rows = _stacked(rows)
    elif columns.time is None:
        found = ages_from_dates(rows, columns, start.zone, end.zone)
        rows = rows.take(found.kept).having(time=found.time, failed=found.failed)
        rows = rows if columns.last_seen else rows.having(last_seen=found.last_seen)
    elif gaps:
        rows = rows.take(np.flatnonzero(~np.isnan(rows["time"])))
    return rows, unit


def _is_short_list(ages: Profile, survey: Survey) -> bool:
    """Whether the ages end above the foot of the table, where only ignored columns go on."""
    ignored = [survey[name] for name in survey.table.options.ignore]
    rest = [column for column in survey.columns if column not in ignored]
    return bool(ignored) and not any((c.filled & ~ages.filled).any() for c in rest if c.kind)


def status(
    table: Table,
    columns: LifetimeColumns,
    marked: Column | None,
    modes: Column | None = None,
    spared: Flags | None = None,
) -> Column | None:
    """Which rows are failures: by their column, by the marks on their ages, or by their modes."""
    if columns.failed is None:
        if marked is not None:
            if columns.all_failed or columns.has_lists:
                raise DataError(
                    "the ages have marks of their status; leave out the other options for it"
                )
            table.notes[:] = [note for note in table.notes if "no column of status" not in note]
        if marked is not None or modes is None or columns.all_failed:
            return marked
        survivors = [label for label in set(modes.values) if not label or verdict(label) is False]
        return replace(modes, values=~np.isin(modes.values, survivors))
    found = table.status(columns.failed, columns.failure_values, spared)
    if marked is not None and (odd := found.values & ~marked.values & ~marked.bad).any():
        raise DataError(
            f"{marked.cells.show(int(odd.argmax()))} is marked as a suspension, but column "
            f"{quoted(found.cells.name)} says that the unit failed; correct one of them"
        )
    return found


def _modes(labels: Column) -> Column:
    missing = [label for label in set(labels.values) if label.casefold() in MISSING]
    return replace(labels, values=np.where(np.isin(labels.values, missing), "", labels.values))


def _warn_of_twins(modes: set[str]) -> None:
    spellings: dict[str, str] = {}
    for mode in sorted(modes):
        if (twin := spellings.setdefault(key(mode), mode)) != mode:
            warn(f"{quoted(twin)} and {quoted(mode)} count as two modes; spell them alike if not")


def _covariate(table: Table, column: Profile) -> Column:
    """Dates or numbers if all its values are, and otherwise text. A code such as 007 is text."""
    typed = None
    if column.kind == "date":
        (typed,) = table.dates(column.ref, optional=[column.ref])
    elif column.kind == "number" and not column.text.str.contains(r"^0\d").any():
        typed = table.numbers(column.ref, optional=True)
    if typed is None or typed.bad.any():
        return _modes(table.text(column.ref, optional=True))
    return typed


def ages_from_dates(rows: Rows, columns: LifetimeColumns, start_zone: Any, end_zone: Any) -> Ages:
    """The time from each row's "start" to its "end"."""
    as_of, options = columns.as_of, rows.table.options
    return from_dates(
        Moments(rows["start"], start_zone),
        Moments(rows["end"], end_zone),
        failed=rows.get("failed"),
        as_of=typed_date(as_of, options) if isinstance(as_of, str) else as_of,
        unit=columns.unit or "days",
        invalid=options.invalid,
        source=rows.source(start=columns.start, end=columns.end, failed=columns.failed),
    )


def _stacked(rows: Rows) -> Rows:
    """The failures and then the suspensions, from rows that hold both."""
    one = np.ones(len(rows))
    time = np.r_[rows["time"], rows.arrays.get("suspensions", rows["time"])]
    count = np.r_[rows.arrays.get("count", one), rows.arrays.get("suspension_count", one)]
    if "suspensions" in rows.arrays:
        # A count without its age is kept, to be refused by its line.
        counted_ = np.repeat(
            [role in rows.arrays for role in ("count", "suspension_count")], len(rows)
        )
        kept = np.flatnonzero(~np.isnan(time) | (counted_ & (count > 0)))
    else:
        kept = np.flatnonzero(~np.isnan(count))
    both = rows.take(kept % len(rows)).having(time=time[kept], failed=kept < len(rows))
    has_counts = {"count", "suspension_count"} & rows.arrays.keys()
    return both.having(count=count[kept]) if has_counts else both


def as_lifetimes(rows: Rows, columns: LifetimeColumns, unit: str | None) -> Lifetimes:
    """Checked lifetimes, whose messages speak of the file's columns and lines."""
    count = rows.get("count")
    if rows.weights is not None:
        count = rows.weights if count is None else count * rows.weights
    failed, mode = rows.get("failed"), rows.get("mode")
    if mode is not None:
        failed = np.full(len(rows), True) if failed is None else failed
        # After `as_of`, or where only some modes were asked for, the others are no contradiction.
        mode = (
            np.where(failed, mode, "") if columns.start or columns.failed == columns.mode else mode
        )
    covariates: dict[str, NDArray[Any]] = {n: rows[_COVARIATE + n] for n in columns.covariates}
    names = {role: getattr(columns, role) for role in ("time", "failed", "entry", "count", "mode")}
    return Lifetimes(
        rows["time"],
        failed,
        entry=rows.get("entry"),
        count=count,
        mode=mode,
        covariates=covariates,
        last_seen=rows.get("last_seen"),
        invalid="drop" if rows.table.options.invalid == "drop" else "raise",
        unit=unit,
        _source=rows.source(**names),
    )


def whole_counts(rows: Rows) -> NDArray[Any]:
    """The rows' counts, for data in which a unit cannot be split."""
    count = rows["count"]
    if (bad := (count < 0) | (count % 1 != 0)).any():
        where = rows.where(int(bad.argmax()))
        raise DataError(f"the count on {where} is not a whole number of 0 or more; correct it")
    return count


def one_row_a_unit(rows: Rows, count: NDArray[Any], width: int) -> Rows:
    """Each row `count` times, for data that have no counts. It will take `width` values a row."""
    if count.sum() * width > max(_MOST_VALUES, len(rows) * width):
        raise DataError(
            f"the counts add up to {count.sum():,.0f}, and whole systems or positions are held one "
            f"by one, here up to {_MOST_VALUES // width:,}; read the rows as lifetimes or as "
            "separate tests, which take any count"
        )
    return rows.take(np.repeat(np.arange(len(rows)), count.astype(np.intp)))
