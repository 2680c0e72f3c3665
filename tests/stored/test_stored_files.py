"""Files of every version of the format must load, and answer as they did when they were saved."""

import json

import pytest

import lifeband as lb
from lifeband.io._store import FORMAT_VERSION

from .cases import CASES, HERE, answers

FILES = sorted(HERE.glob("version_*/*.lifeband"))


def assert_reproduces(found, expected, where):
    """A later release may add keys, and reword a band's meaning."""
    if isinstance(expected, dict):
        for key in expected.keys() - {"meaning"}:
            assert_reproduces(found[key], expected[key], f"{where}.{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_reproduces(*pair, f"{where}[{index}]")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-12), where
    else:
        assert found == expected, where


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
def test_a_stored_file_gives_the_answers_that_it_gave(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    assert_reproduces(answers(lb.load(path)), expected, path.stem)


def test_every_case_has_a_file_of_the_current_version():
    current = {path.stem for path in FILES if path.parent.name == f"version_{FORMAT_VERSION}"}
    assert current >= set(CASES), "run: python -m tests.stored.cases"
