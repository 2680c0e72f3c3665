"""The units that ages come in, and how people spell them."""

_UNIT_SPELLINGS = {
    "seconds": "seconds second secs sec",
    "minutes": "minutes minute mins",
    "hours": "hours hour hrs hr h",
    "days": "days day",
    "weeks": "weeks week",
    "months": "months month",
    "years": "years year yrs",
    "cycles": "cycles cycle",
    "kilocycles": "kilocycles",
    "km": "km kilometres kilometers",
    "miles": "miles",
    "revolutions": "revolutions revs",
    "operations": "operations",
    "landings": "landings",
}
UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}
# A year is 365.25 days.
IN_A_YEAR = {
    "seconds": 31_557_600.0,
    "minutes": 525_960.0,
    "hours": 8766.0,
    "days": 365.25,
    "weeks": 365.25 / 7,
    "months": 12.0,
    "years": 1.0,
}
