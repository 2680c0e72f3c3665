"""Users' text, lists and counts, as messages give them."""

from __future__ import annotations

from collections.abc import Iterable


def quoted(value: object) -> str:
    """A cell or a name, short and with control characters spelled out."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:39] + "...")


def listed(items: Iterable[str], limit: int = 12) -> str:
    """'a, b and c', cut off after `limit` items."""
    every = list(items)
    if len(every) > limit:
        return f"{', '.join(every[:limit])} and {len(every) - limit:,} more"
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))


def counted(number: float, noun: str) -> str:
    """'1 failure', '1,250 failures'."""
    return f"{number:,.15g} {noun}{'' if number == 1 else 's'}"
