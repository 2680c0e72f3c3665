"""Every export, and each public member of an exported class, has a full numpydoc docstring."""

import inspect
import re

import pytest

import lifeband as lb

docscrape = pytest.importorskip("numpydoc.docscrape")

EXPORTS = {name: item for name in lb.__all__ if callable(item := getattr(lb, name))}
CLASSES = {name: item for name, item in EXPORTS.items() if inspect.isclass(item)}
MEMBERS = {
    f"{base.__name__}.{name}": getattr(base, name)
    for each in CLASSES.values()
    for base in each.__mro__
    for name, item in vars(base).items()
    if base.__module__.startswith("lifeband")
    and (name == "__call__" or not name.startswith("_"))
    and hasattr(item, "__get__")
}
CALLS = {
    name: item
    for name, item in (EXPORTS | MEMBERS).items()
    if inspect.isfunction(item) or inspect.ismethod(item)
}


def sections(item):
    return docscrape.NumpyDocString(inspect.cleandoc(item.__doc__ or ""))


def check_parameters(item):
    entries = sections(item)["Parameters"]
    named = [name.strip(" *") for entry in entries for name in entry.name.split(",")]
    taken = [name for name in inspect.signature(item).parameters if name != "self"]
    assert sorted(named) == sorted(name for name in taken if not name.startswith("_"))
    assert not [entry.name for entry in entries if not entry.desc], "say what these are for"


@pytest.mark.parametrize("name", CALLS)
def test_a_call_describes_its_parameters_and_result_with_an_example(name):
    call = CALLS[name]
    doc, returned = sections(call), str(call.__annotations__["return"])
    check_parameters(call)
    assert doc["Summary"]
    assert doc["Examples"]
    assert doc["Returns"] or returned == "None"
    stated = set(re.findall(r"\w+", " ".join(entry.type for entry in doc["Returns"])))
    assert set(re.findall(r"\w+", returned)) & set(CLASSES) <= stated
    assert doc["See Also"] or name not in EXPORTS


@pytest.mark.parametrize("name", [name for name in EXPORTS | MEMBERS if name not in CALLS])
def test_a_class_or_property_is_described(name):
    item = (EXPORTS | MEMBERS)[name]
    assert sections(item)["Summary"]
    # Most classes are results, whose constructors are private.
    if sections(item)["Parameters"]:
        check_parameters(item)
