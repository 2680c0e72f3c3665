"""Which rows are failures."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

import polars as pl

from lifeband._base._arrays import Flags
from lifeband._base._errors import DataError, warn
from lifeband._base._wording import listed, quoted

from ._cells import Cells, Column, mask
from ._questions import NOT_EXACT, Answers, OtherKindError, question
from ._words import MISSING, leaning, plain, verdict

# Flags answer the question that the column's name asks. Words speak for themselves.
_FLAGS = dict.fromkeys(
    ["1", "true", "yes", "y", "t", "wahr", "vrai", "verdadero", "ja", "oui"], True
)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "falsch", "faux", "falso", "nein", "non"], False)
# These have a meaning only in a column of status.
_SHORT = {"f": True, "s": False, "c": False, "right": False, "rc": False}
_CODE = r"(?<![\w.])(?P<code>-?\d|[^\W\d]|true|false|yes|no)(?![\w.])"
_PHRASE = r"(?P<phrase>[^\W\d]+(?:[ -][^\W\d]+\b(?! *[=:]))*)"
_LEGENDS = (
    rf"{_CODE} *(?:[=:\u2192]|=>|-+>?| if | for | is | means ) *{_PHRASE}",
    rf"{_PHRASE} *= *{_CODE}",
)


def code(value: object) -> str:
    """One spelling for 1, 1.0, '1,0' and ' 1', and for 'Failed' and 'FAILED'."""
    text = unicodedata.normalize("NFKC", str(value)).strip().casefold()
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return "" if text in MISSING else " ".join(text.replace("_", " ").replace("-", " ").split())
    return "" if text in MISSING else f"{number + 0:.15g}"


def _says(code: str) -> bool | None:
    return _SHORT.get(code, verdict(code))


def looks_like_status(values: Iterable[object]) -> str | None:
    """'words' for values such as F and S, 'flags' for such as 0 and 1, or else None."""
    codes = {code(value) for value in values if value is not None} - {""}
    if set(map(_says, codes)) == {True, False}:
        return "words"
    if codes == {"t", "f"} or (codes <= _FLAGS.keys() and not all(_FLAGS[c] for c in codes)):
        return "flags"
    return None


def readings(
    values: Collection[str], gaps: bool = False, survivors: Collection[str] = ()
) -> Answers:
    """Each likely choice of the values that are failures. None is put forward alone on a guess."""
    typed = {code(value): value for value in values if code(value)}
    says = {c: False if typed[c] in survivors else _says(c) for c in sorted(typed)}
    failures = [c for c in says if says[c]]
    unknown = [c for c in says if says[c] is None]
    if False in says.values():
        choices = [failures, failures + unknown, [*failures, *unknown, ""] * gaps]
        choices += [[c] for c in unknown[:4]] * (not failures)
    elif failures:
        choices = [failures, (failures + unknown) * gaps]
    else:
        choices = [[c] for c in unknown[:4]] + [unknown * gaps, [""] * (gaps and len(typed) == 1)]
        # Several modes beside one mark for the survivors, which among numbers is 0.
        marks = [c for c in unknown if c == "0" or (len(unknown) <= 4 and not _is_number(c))]
        choices += [[c for c in unknown if c != mark] for mark in marks]
    answers = {}
    for choice in filter(None, choices):
        shown = [c if _is_number(c) else repr(typed.get(c, "")) for c in choice]
        subject = listed([text if text != "''" else "an empty cell" for text in shown], limit=3)
        verb = "marks a failure" if len(choice) == 1 else "mark failures"
        answers[f"failure_values=[{', '.join(shown)}]"] = f"{subject} {verb}"
    return answers


def read_status(
    cells: Cells, failure_values: Sequence[object] | None = None, spared: Flags | None = None
) -> Column:
    """True for a failure. Rows that are `spared` may be empty."""
    values = cells.values
    if values.dtype.is_float():
        values = values.fill_nan(None)
    elif not values.dtype.is_integer():
        values = values.cast(pl.String)
    codes = {value: code(value) for value in values.drop_nulls().unique(maintain_order=True)}
    seen = list(dict.fromkeys(c for c in codes.values() if c))
    typed = [str(value).strip() for value, c in codes.items() if c]
    if failure_values is None:
        gaps = values.null_count() > 0 or len(typed) < len(codes)
        if gaps and spared is not None:
            gaps = bool((mask(cells.present().is_null()) & ~spared).any())
        meaning = _usual_meaning(cells, seen, typed, gaps)
    else:
        meaning = _given_meaning(cells, seen, typed, failure_values)

    def rows_that_are(failed: bool) -> pl.Series:
        chosen = [value for value, c in codes.items() if meaning.get(c) is failed]
        return values.is_in(pl.Series(chosen, dtype=values.dtype).implode())

    failed = mask(rows_that_are(True))
    if meaning.get(""):
        failed = failed | mask(values.is_null())
    bad = ~failed & ~mask(rows_that_are(False))
    if "" in meaning:
        bad &= mask(values.is_not_null())
    if spared is not None and bad.any():
        bad &= ~(spared & mask(cells.present().is_null()))
    return Column(cells, failed, bad, "a known status")


def _usual_meaning(cells: Cells, seen: list[str], typed: list[str], gaps: bool) -> dict[str, bool]:
    name = f"column {quoted(cells.name)}"
    if other := [c for c in seen if re.match(r"(?:left|interval)(?: cens\w*)?$", c)]:
        raise OtherKindError(f"{name} holds {quoted(other[0])}, so {NOT_EXACT}")
    meaning = {c: says for c in seen if (says := _FLAGS.get(c, _says(c))) is not None}
    if "t" in seen and "f" in seen:
        meaning["f"] = False
    legend = _legend(cells, seen)
    if legend:
        cells.notes.append(f"the codes of {name} were read as the header explains them")
        return legend
    flags = [c for c in seen if c in _FLAGS]
    if seen == ["f"]:
        cells.notes.append(f"F in {name} was read as failed, not as false")
    unknown = [c for c in seen if c not in meaning and not _is_sheet_error(c)]
    one_sided = len(set(meaning.values())) < 2
    # Stray cells are for `invalid` to deal with; another scheme of codes is not.
    dropping = cells.options.invalid == "drop"
    strays = dropping and not one_sided and not any(map(_is_number, unknown))
    reversed_name = leaning(cells.name) is False or plain(cells.name) == "c" or legend is None
    if (unknown and not strays) or (gaps and len(seen) == 1 and not dropping):
        shown = (c if _is_number(c := code(value)) else quoted(value) for value in sorted(typed))
        held = listed([*dict.fromkeys(shown), *["empty cells"] * gaps], limit=6)
        answers = readings(typed, gaps)
        if all(map(str.isdecimal, seen)) and leaning(cells.name):
            answers[f"count={cells.name!r}"] = "it is the number of units that failed at each age"
        problem = f"{name} holds {held}, so it is not clear which rows are failures"
        raise DataError(question(problem, answers) + " (or list others)" * (len(seen) > 2))
    if (flags or seen == ["f"]) and reversed_name:
        yes = next((c for c in flags if _FLAGS[c]), "1")
        no = next((c for c in seen if c in meaning and not meaning[c]), "0")
        options = (f"failure_values=[{c if _is_number(c) else repr(c)}]" for c in (no, yes))
        answers = dict(zip(options, (f"{yes} marks a removal", "it marks a failure"), strict=True))
        raise DataError(
            question(f"by its header, {name} may mark the units that did not fail", answers)
        )
    return meaning


def _legend(cells: Cells, seen: list[str]) -> dict[str, bool] | None:
    """What a header such as 'Status (0 = failed)' says of every code; None if that is unclear."""
    header = re.sub(r"\b[01] ?[/,|] ?[01]\b", " ", cells.name).casefold()
    bare = leaning(re.split(r"[(\[]|\d", header)[0])
    remarks = cells.remarks.casefold() if "=" in cells.remarks else ""
    said: dict[str, set[bool | None]] = {}
    for pattern in _LEGENDS:
        for match in re.finditer(pattern, f"{header}; {remarks}"):
            says = verdict(match["phrase"])
            if (flag := _FLAGS.get(match["phrase"])) is not None and bare is not None:
                says = flag == bare
            if match["code"] in seen:
                said.setdefault(match["code"], set()).add(says)
    known = {c: True in says for c, says in said.items() if len(says - {None}) == 1}
    rest = [c for c in seen if c not in known]
    if len(known) == len(rest) == 1 and len(said.get(rest[0], ())) < 2:
        return known | {rest[0]: not any(known.values())}
    if known and not rest:
        return known
    return None if said or re.search(r"=|\b0\b|[(\[].*\b1\b", header) else {}


def _given_meaning(
    cells: Cells, seen: list[str], typed: list[str], values: Sequence[object]
) -> dict[str, bool]:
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
            raise DataError(question(message, readings(typed)))
        warn(message)
    # A spreadsheet error such as #N/A says nothing of the unit.
    meaning = {c: c in wanted for c in seen if c in wanted or not _is_sheet_error(c)}
    # A column of failure modes is empty for the units that did not fail. One that has a code
    # for those units is empty only by mistake.
    others = [c for c in seen if c not in wanted]
    if "" in wanted:
        meaning[""] = True
    elif not any(_is_number(c) or c in _FLAGS or _says(c) is not None for c in others):
        meaning[""] = False
        if cells.present().null_count():
            cells.notes.append(f"empty cells of column {quoted(cells.name)} were read as removals")
    return meaning


def _is_sheet_error(text: str) -> bool:
    return text.startswith("#") and text.endswith(("!", "?", "n/a"))


def _is_number(text: str) -> bool:
    return text.removeprefix("-").replace(".", "", 1).isdecimal()
