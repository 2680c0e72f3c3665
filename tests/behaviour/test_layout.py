"""Imports run one way: at the top of a file, in a function, only for types, and in the stubs."""

import ast
import graphlib
import importlib.util
import re
from pathlib import Path

import pytest

import lifeband as lb

ORDER = [
    *("_core", "_base", "plotting", "inference", "results", "data", "datasets", "resampling"),
    *("survival", "rates", "distributions", "regression", "repairable", "systems", "decisions"),
    *("io", "reporting"),
    # The package itself exports from all of the above, and the commands call what it exports.
    *("", "cli", "__main__"),
]
ROOT = Path(lb.__file__).parent
FILES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for pattern in ("*.py", "*.pyi")
    for path in ROOT.rglob(pattern)
}


def imports(name):
    """The modules that any statement in the module `name` imports."""
    package = name if FILES[name].stem == "__init__" else name.rpartition(".")[0]
    for node in ast.walk(ast.parse(FILES[name].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for inner in (f"{source}.{alias.name}" for alias in node.names):
                yield inner if inner in FILES else source


@pytest.fixture(scope="module")
def graph():
    return {name: {n for n in imports(name) if n.split(".")[0] == "lifeband"} for name in FILES}


def rank(name):
    return ORDER.index([*name.split("."), ""][1])


def test_no_import_runs_upward(graph):
    assert not [(name, used) for name in graph for used in graph[name] if rank(used) > rank(name)]


def test_no_files_form_a_circle(graph):
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(FILES)


def test_only_plotting_imports_matplotlib():
    pattern = re.compile(r'(import |from |")matplotlib')
    using = [name for name, path in FILES.items() if pattern.search(path.read_text("utf-8"))]
    assert {name.split(".")[1] for name in using} == {"plotting"}


def test_the_stubs_declare_the_functions_that_the_core_has():
    stubs = "".join(path.read_text("utf-8") for path in (ROOT / "_core").glob("*.pyi"))
    compiled = {name for name, item in vars(lb._core).items() if callable(item)}
    assert set(re.findall(r"^(?:def|class(?= \w+:)) (\w+)", stubs, re.MULTILINE)) == compiled
