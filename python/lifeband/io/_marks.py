"""Ages that carry their own status, as 7+, >500, 120 S and -1200 do."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._wording import quoted

from ._cells import Cells, Column, first, mask
from ._numbers import read_numbers
from ._questions import NOT_EXACT, OtherKindError, question
from ._words import verdict

_PARTS = r"^(?<before>[^0-9.,]*)(?<age>[0-9.,](?:.*[0-9])?)(?<after>[^0-9]*)$"
_SAYS = dict.fromkeys(["+", ">", ">=", "\u2265", "s", "c"], False) | {"f": True}
_SIGNS = {"-", "\u2212", "*", "**", "\u2020", "#", "x", "()"}


def read_ages(
    cells: Cells, has_status: bool, optional: bool, unit: str | None
) -> tuple[Column, Column | None]:
    """The ages without their marks, and which are failures if there are marks."""
    ages = read_numbers(cells, optional=optional, unit=unit)
    stated = cells.options.marks
    if (not ages.bad.any() and not (ages.values < 0).any() and not stated) or ages.unit:
        return ages, None
    parts = cells.present().str.to_lowercase().str.extract_groups(_PARTS).struct.unnest()
    marks = (parts["before"] + parts["after"]).str.replace_all(" ", "", literal=True)
    marks = marks.str.replace(r"^[(\[](.+)[)\]]$", "$1").fill_null("")
    if (left := marks.is_in(["<", "<=", "\u2264"])).any() and cells.options.invalid != "drop":
        raise OtherKindError(
            f"column {quoted(cells.name)} has {cells.show(first(left))}, so {NOT_EXACT}"
        )
    says = {mark: _SAYS.get(mark, verdict(mark)) for mark in marks.unique()}
    says = {mark: said for mark, said in says.items() if said is not None or mark in _SIGNS}
    marked = marks.is_in(list(says))
    if not marked.any():
        return ages, None
    row = first(marked)
    shown = f"column {quoted(cells.name)} has {cells.show(row)}"
    both = {True, False} <= set(says.values())
    # A lone s may stand for seconds, and a sign for anything.
    clear = None not in says.values() and (both or not {"s", "c", "f"} & says.keys())
    # One odd cell, or a code such as -1 or -999 for "unknown", may be a slip and no convention.
    codes = parts["age"].filter(marked).str.contains("^(?:1|9+)$")
    slip = cells.total(mask(marked)) == 1 or codes.all()
    if stated is None:
        dropped = not clear and cells.options.invalid == "drop"
        in_seconds = marked.all() and says.keys() == {"s"}
        if (slip and has_status and "+" not in says) or dropped or in_seconds:
            return ages, None
        if not clear:
            answers = {'marks="suspensions"': "that marks a right-censored unit (a suspension)"}
            if says.keys() <= {"-", "\u2212"}:
                shown = f"column {quoted(cells.name)} is negative in {cells.where(row)}, and "
                shown += "some programs write a minus sign for a unit that had not failed"
            else:
                answers['marks="failures"'] = "it marks a failure"
            if slip:
                answers['invalid="drop"'] = "it is a slip that you cannot correct"
            raise DataError(question(shown, answers))
    meaning = {
        mark: said if both and said is not None else stated == "failures" or (not stated and said)
        for mark, said in says.items()
    }
    failed = mask(marks.is_in([mark for mark in meaning if meaning[mark]]))
    if not any(meaning.values()):
        failed = ~mask(marked)
    kind = "failure" if failed[row] else "suspension"
    cells.notes.append(f"marks on the ages were read as their status: {shown}, a {kind}")
    stored = cells.stored_numbers
    bare = replace(
        cells,
        values=parts["age"].zip_with(marked, cells.values.cast(pl.String)),
        stored_numbers=None if stored is None else stored.abs(),
    )
    ages = replace(read_numbers(bare, optional=optional, unit=unit), cells=cells)
    return ages, Column(cells, failed, ~mask(marked) & both & ~ages.bad, "marked as the others are")
