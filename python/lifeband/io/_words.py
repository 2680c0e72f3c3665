"""The words that people use for columns and units."""

from __future__ import annotations

import re
import unicodedata

from lifeband._base._units import UNITS


def _set(words: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in words.split())


_MULTIPLES = _set("k thousand thousands million millions hundred hundreds kilo mega per log")

# A column called "year" or "day" is more often a calendar field than an age.
TIME = _set("time times t age life lifetime lifetimes duration ttf tbf mileage odometer exit") | (
    frozenset(UNITS) - _set("second minute hour day week month year sec")
)
ENTRY = _set("entry entered truncation")
COUNT = _set("count counts quantity qty freq frequency number_in_state number_of_units n_units n")
STATUS = _set("status state failed failure fail event dead died broken outcome delta f_s f_or_s")
# Under these names a 1 or a "yes" may well mark the units that did not fail.
REVERSED = _set(
    "censored censor censoring cens cnsr censure suspended suspension susp survived survivor "
    "surviving alive running working active ok removed removal unfailed not no non passed pass "
    "operational healthy service success zensiert"
)
IDENTIFIER = _set("id serial sn no nr number index unit item row year code batch lot")
KNOWN = TIME | ENTRY | COUNT | STATUS | _set("censored start end serial id unit strength")

# What exports write for "no value". A spreadsheet's #N/A is not here: it is a formula gone wrong.
MISSING = (
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "nat",
    "null",
    "none",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "\\n",
)


def plain(name: str) -> str:
    """A name without its case, spacing and punctuation: ' Days_Observed' gives 'days observed'."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def key(name: str) -> str:
    """Equal for two spellings of one name."""
    return plain(name).replace(" ", "") or name.strip()


def suggests(name: str, vocabulary: frozenset[str]) -> bool:
    """Whether the name, or one word of it, is in the vocabulary."""
    words = plain(name)
    return words in vocabulary or not vocabulary.isdisjoint(words.split())


def unit_of(name: str) -> str | None:
    """The unit that a column's name states, if it states exactly one and no multiple of it."""
    words = plain(name).split()
    if any(word in _MULTIPLES or any(map(str.isdigit, word)) for word in words):
        return None
    units = {UNITS[word] for word in words if word in UNITS}
    return units.pop() if len(units) == 1 else None
