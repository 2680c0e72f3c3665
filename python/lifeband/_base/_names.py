"""What the name of a column says."""

from __future__ import annotations

import re
import unicodedata

from ._units import UNITS

_MULTIPLES = "k thousand thousands million millions hundred hundreds kilo mega per log"


def plain(name: str) -> str:
    """A name without its case, spacing and punctuation: ' Days_Observed' gives 'days observed'."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def unit_of(name: str) -> str | None:
    """The unit that a column's name states, if it states exactly one and no multiple of it."""
    words = plain(name).split()
    if any(word in _MULTIPLES.split() or any(map(str.isdigit, word)) for word in words):
        return None
    units = {UNITS[word] for word in words if word in UNITS}
    return units.pop() if len(units) == 1 else None
