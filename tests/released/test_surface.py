"""A program written against a release keeps working. The records here are never edited."""

from pathlib import Path

import pytest

from . import surface

RECORD = {}
for path in sorted(Path(__file__).parent.glob("*.txt")):
    for line in path.read_text(encoding="utf-8").splitlines():
        kind, subject, *facts = line.split("\t")
        RECORD.setdefault(kind, []).append((subject, facts))


@pytest.mark.parametrize("kind", sorted(RECORD.keys() - {"required", "choices"}))
def test_nothing_released_is_gone(kind):
    ask = getattr(surface, kind)
    gone = {subject: set(facts) - set(ask(subject)) for subject, facts in RECORD[kind]}
    assert not {subject: facts for subject, facts in gone.items() if facts}


def test_no_call_needs_a_new_argument():
    added = {call: set(surface.required(call)) - set(old) for call, old in RECORD["required"]}
    assert not {call: names for call, names in added.items() if names}


@pytest.mark.parametrize(("call", "names"), RECORD["choices"])
def test_every_released_option_is_still_taken(call, names):
    assert names
    for name in names:
        assert surface.evaluate(call.format(repr(name))) is not None
