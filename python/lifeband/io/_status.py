"""Which rows are failures."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence

import polars as pl

from lifeband._base._errors import DataError, warn
from lifeband._base._wording import listed, quoted

from ._cells import Cells, Column, mask
from ._words import MISSING, REVERSED, suggests

# Flags answer the question that the column's name asks. Words speak for themselves.
_FLAGS = {"1": True, "true": True, "yes": True, "y": True, "t": True}
_FLAGS |= {"0": False, "false": False, "no": False, "n": False}
_FLAGS |= dict.fromkeys(["wahr", "vrai", "verdadero", "ja", "oui"], True)
_FLAGS |= dict.fromkeys(["falsch", "faux", "falso", "nein", "non"], False)
_WORDS = dict.fromkeys(["f", "failed", "failure", "fail", "broken", "dead", "died", "event"], True)
_WORDS |= dict.fromkeys(["s", "suspended", "suspension", "susp", "c", "censored"], False)
_WORDS |= dict.fromkeys(["right censored", "removed", "removal", "running", "working"], False)
_WORDS |= dict.fromkeys(["survived", "alive", "ok", "in service", "not failed", "unfailed"], False)


def code(value: object) -> str:
    """One spelling for 1, 1.0, '1,0' and ' 1', and for 'Failed' and 'FAILED'."""
    text = unicodedata.normalize("NFKC", str(value)).strip().casefold()
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return "" if text in MISSING else " ".join(text.replace("_", " ").replace("-", " ").split())
    return "" if text in MISSING else f"{number + 0:.15g}"


def looks_like_status(values: Iterable[object]) -> str | None:
    """'words' for values such as F and S, 'flags' for such as 0 and 1, or else None."""
    codes = {code(value) for value in values if value is not None} - {""}
    if codes <= _WORDS.keys() and len({_WORDS[c] for c in codes}) == 2:
        return "words"
    if codes == {"t", "f"} or (codes <= _FLAGS.keys() and not all(_FLAGS[c] for c in codes)):
        return "flags"
    return None


def read_status(cells: Cells, failure_values: Sequence[object] | None = None) -> Column:
    """True for a failure."""
    values = cells.values
    if values.dtype.is_float():
        values = values.fill_nan(None)
    elif not values.dtype.is_integer():
        values = values.cast(pl.String)
    codes = {value: code(value) for value in values.drop_nulls().unique(maintain_order=True)}
    seen = list(dict.fromkeys(c for c in codes.values() if c))
    if failure_values is None:
        meaning = _usual_meaning(cells, seen)
    else:
        meaning = _given_meaning(cells, seen, failure_values)

    def rows_that_are(failed: bool) -> pl.Series:
        chosen = [value for value, c in codes.items() if meaning.get(c) is failed]
        return values.is_in(pl.Series(chosen, dtype=values.dtype).implode())

    failed = mask(rows_that_are(True))
    bad = ~failed & ~mask(rows_that_are(False))
    if "" in meaning:
        bad &= mask(values.is_not_null())
    expected = 'a known status (to list the values that are failures, pass failure_values=["A"])'
    return Column(cells, failed, bad, expected)


def _usual_meaning(cells: Cells, seen: list[str]) -> dict[str, bool]:
    name = quoted(cells.name)
    meaning = _FLAGS | _WORDS
    flags = [c for c in seen if c in _FLAGS]
    if "t" in seen:
        meaning["f"] = False
    elif seen == ["f"]:
        cells.notes.append(f"F in column {name} was read as failed, not as false")
    unknown = [c for c in seen if c not in meaning]
    known = {meaning[c] for c in seen if c in meaning}
    # A few stray cells are for `invalid` to deal with; another scheme of codes is not.
    if unknown and (len(known) < 2 or any(_is_number(c) for c in unknown)):
        _refuse_codes(cells, unknown)
    if (flags or seen == ["f"]) and suggests(cells.name, REVERSED):
        yes = next((c for c in flags if _FLAGS[c]), "1")
        no = next((c for c in seen if c in meaning and not meaning[c]), "0")
        raise DataError(
            f"by its name, column {name} may mark the units that did not fail; pass "
            f"{_option(no)} if {yes} marks a removal, or {_option(yes)} if it marks a failure"
        )
    return meaning


def _refuse_codes(cells: Cells, unknown: list[str]) -> None:
    text = cells.text()
    typed = {code(value): value for value in text.drop_nulls().unique(maintain_order=True)}
    typed.pop("", None)
    row = int((text == typed[unknown[0]]).arg_true()[0]) if unknown[0] in typed else 0
    shown = listed((c if _is_number(c) else quoted(typed[c]) for c in sorted(typed)), limit=6)
    example = max(unknown) if _is_number(max(unknown)) else typed.get(unknown[0], "A")
    raise DataError(
        f"column {quoted(cells.name)} holds {shown} (first {cells.show(row)}), so it is not "
        f"clear which rows are failures; list the values that are, as in {_option(example)}"
    )


def _given_meaning(cells: Cells, seen: list[str], values: Sequence[object]) -> dict[str, bool]:
    wanted = {code(value) for value in values}
    if not wanted.intersection(seen):
        # So that 0 finds 'false' and 'no' as well.
        truths = {_FLAGS[c] for c in wanted if c in _FLAGS}
        wanted = {c for c in seen if _FLAGS.get(c) in truths} or wanted
    if absent := sorted(wanted.difference(seen, [""])):
        message = (
            f"column {quoted(cells.name)} never holds {listed(map(quoted, absent))}; "
            f"its values are {listed(map(quoted, seen), limit=6) or 'all empty'}"
        )
        if len(absent) == len(wanted) and len(seen) > 1:
            raise DataError(f"{message}; list those that are failures, as in {_option(seen[0])}")
        warn(message)
    # A spreadsheet error such as #N/A says nothing of the unit.
    meaning = {c: c in wanted for c in seen if c in wanted or not _is_sheet_error(c)}
    # A column of failure modes is empty for the units that did not fail. One that has a code
    # for those units is empty only by mistake.
    others = [c for c in seen if c not in wanted]
    if "" in wanted:
        raise DataError("an empty cell cannot mark a failure; give those rows a value")
    if not any(_is_number(c) or c in _FLAGS or c in _WORDS for c in others):
        meaning[""] = False
        if cells.present().null_count():
            cells.notes.append(f"empty cells of column {quoted(cells.name)} were read as removals")
    return meaning


def _is_sheet_error(text: str) -> bool:
    return text.startswith("#") and text.endswith(("!", "?", "n/a"))


def _is_number(text: str) -> bool:
    return text.removeprefix("-").replace(".", "", 1).isdecimal()


def _option(value: str) -> str:
    return f"failure_values=[{value if _is_number(value) else quoted(value)}]"
