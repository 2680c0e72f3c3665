"""The words that people use for columns and units."""

from __future__ import annotations

import re
import unicodedata

from lifeband._base._names import plain as plain
from lifeband._base._names import unit_of as unit_of
from lifeband._base._units import UNITS


def _set(words: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in words.split())


# A column called "year" or "day" is more often a calendar field than an age.
TIME = _set("time times t age life lifetime lifetimes duration ttf tbf mileage odometer exit") | (
    frozenset(UNITS) - _set("second minute hour day week month year sec")
)
LAST_SEEN = _set(
    "last_seen last_seen_on last_seen_date date_last_seen lastseen last_observed last_reading "
    "last_reported last_date as_of as_of_date"
)
ENTRY = _set("entry entered truncation")
BEGINNING = _set("start begin beginning from in initial first install installed installation")
REPAIR = _set("repair repairs ttr mttr down downtime outage restore restoration fix")
CUMULATIVE = _set("cum cumul cumulative cumulated accumulated clock")
COUNT = _set("count counts quantity qty freq frequency n anzahl nombre cantidad quantite aantal")
STATUS = _set("status state failed failure fail event dead died broken outcome delta f_s f_or_s")
MODE = _set("mode modes cause causes reason mechanism")
POSITION = _set(
    "position socket slot station rig engine machine system asset vehicle aircraft unit"
)
SERIAL = _set("id serial sn")
IDENTIFIER = SERIAL | _set("no nr number index unit item row year code batch lot")
# Names that explain a column's few values or small numbers. Under any other name those are a doubt,
# so a word that is missing here costs a question and never a wrong answer.
LABEL = (POSITION | IDENTIFIER | MODE) - _set("code number") | _set(
    "group site plant line location region country customer maker make manufacturer supplier "
    "vendor brand model design version variant material product part component name sex gender "
    "operator shift cage rack level treatment side sample specimen rank order temperature temp "
    "celsius kelvin volts voltage kilovolts kv load stress pressure humidity speed size length "
    "psi bar kn gpa "
    "gauge mm cm mpa rpm cost price note notes comment comments remark remarks description"
)
KNOWN = TIME | ENTRY | COUNT | STATUS | _set("censored start end serial id unit strength")

_MONTHS = [
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
]  # fmt: skip
MONTH_NUMBERS = {name[:n]: i for i, name in enumerate(_MONTHS, 1) for n in (3, 4, 9)}

_FAILURE = re.compile(
    r"fail(?:s|ed|ures?)?|broken?|breakdowns?|dead|deaths?|died|events?|ausf[ae]+lle?|ausgefallen"
    r"|defe[ck]ts?|pannes?|defaill\w+|fall[ao]s?|falhas?|guast[oi]|awari\w+|отказ\w*|故障|失效"
)
# These can only mean right-censored. The others also occur in names such as 'running hours'.
CENSORED = re.compile(
    r"(?:right)?(?:[ckz]ens|cenz|susp|cnsr|surviv(?!al)|unfail|цензур)\w*|删失|截尾"
)
_WORKING = _set(
    "alive running working active ok okay good removed removal removals withdrawn passed pass "
    "operational operating healthy service success survival "
    "intact runout runouts functioning"
)
_NEGATION = _set("not no non without never free nicht kein keine ohne pas sans sin sem nao нет не")
_FILLER = _set("still in right unit units item test of did has had is was yet a end at")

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


def key(name: str) -> str:
    """Equal for two spellings of one name."""
    return plain(name).replace(" ", "") or name.strip()


def suggests(name: str, vocabulary: frozenset[str]) -> bool:
    """Whether the name, or one word of it, is in the vocabulary."""
    words = plain(name)
    return words in vocabulary or not vocabulary.isdisjoint(words.split())


def words_of(text: str) -> list[str]:
    """The words of a name or a value, without accents or digits."""
    letters = (
        c for c in unicodedata.normalize("NFKD", plain(text)) if not unicodedata.combining(c)
    )
    return re.findall(r"[^\W\d]+", "".join(letters))


def leaning(name: str) -> bool | None:
    """True if a name speaks of failures alone, False if at all of survivors, and else None."""
    words = words_of(
        re.sub(r"(?i)yes\W{1,3}no|no\W{1,3}yes|\d\s*=\s*no\b|(?<=[_ ])no\W*$", "", name)
    )
    failure = any(map(_FAILURE.fullmatch, words))
    if any(map(_is_survivor, words)) or (failure and _NEGATION.intersection(words)):
        return False
    return failure or None


def verdict(value: str) -> bool | None:
    """Whether a value says that its unit failed; None unless every word of it is understood."""
    words = [word for word in words_of(value) if word not in _FILLER]
    negated = not _NEGATION.isdisjoint(words)
    words = [word for word in words if word not in _NEGATION]
    if words and all(map(_FAILURE.fullmatch, words)):
        return not negated
    return False if words and all(map(_is_survivor, words)) and not negated else None


def _is_survivor(word: str) -> bool:
    bare = re.sub(r"^(?:non|not|no|un)|(?:free|less)$", "", word)
    negated = bare != word and _FAILURE.fullmatch(bare)
    return word in _WORKING or bool(negated or CENSORED.fullmatch(word))
