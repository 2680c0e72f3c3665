"""Runs the examples in the README and in every page under docs/.

A `python` block is run, and a `pycon` block must also print what it shows. The blocks of a page
share their names. In any other block, each line that starts with `lifeband` must succeed. After
`$ lifeband`, the lines that follow must be in its output, with `[...]` for what is left out.
"""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest

import lifeband as lb
from lifeband.results._recipe import SAVABLE

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

TREE = """<opsa-mef><define-fault-tree name="skid"><define-gate name="top"><or>
<basic-event name="pump"/><and><basic-event name="valve_a"/><basic-event name="valve_b"/></and>
</or></define-gate></define-fault-tree></opsa-mef>"""

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The files that examples take for the reader's own."""
    folder, fans = tmp_path_factory.mktemp("manual"), lb.datasets.load("generator_fans")
    pumps = pl.DataFrame({"hours": fans.time, "status": fans.failed, "maker": ["A", "B"] * 35})
    pumps.write_csv(folder / "pumps.csv")
    pumps.to_pandas().to_excel(folder / "pumps.xlsx", index=False, engine="openpyxl")
    pumps.with_columns(cage=np.arange(70) % 3).write_parquet(folder / "fleet.parquet")
    (folder / "fleet.csv").write_text("installed,failed on\n2021-03-14,2023-01-20\n2022-05-30,\n")
    parts = {"skids": ("pump", "valve_a", "valve_b"), "bench": "abc"}
    for file, names in parts.items():
        rows = [
            (i, n, 900 + 90 * i, int(i % 3 == names.index(n))) for i in range(30) for n in names
        ]
        table = pl.DataFrame(rows, ["system", "component", "hours", "status"], orient="row")
        table.drop(["system"] * (file == "bench")).write_csv(folder / f"{file}.csv")
    (folder / "returns.csv").write_text("hours,cause\n120,seal\n340,bearing\n410,seal\n500,\n")
    (folder / "tree.xml").write_text(TREE)
    return folder


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def run_commands(block, run):
    """Yields what is wrong."""
    pieces = re.split(r"^((?:\$ )?(?:lifeband|printf) .*)", block.replace("\\\n", " "), flags=re.M)
    for line, shown in zip(pieces[1::2], pieces[2::2], strict=True):
        program, *words = shlex.split(line.removeprefix("$ "), comments=True)
        if program == "printf":
            assert (words[0], words[-2]) == (r"%s\n", ">")
            Path(words[-1]).write_text("".join(f"{word}\n" for word in words[1:-2]))
            continue
        result = run(*words)
        if result.code:
            yield f"{line}\n{result.err}"
        elif line.startswith("$"):
            printed = " ".join(f"{result.err} {result.out}".split())
            for part in re.split(r"\[\.\.\.\]|\n\n", re.split(r"^\$ ", shown, flags=re.M)[0]):
                if " ".join(part.split()) not in printed:
                    yield f"{line}\ndoes not print\n{part}\nbut\n{result.out}"


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(PAGES[page])])
# The development page registers an estimator, which other tests must not see.
@mock.patch.dict(SAVABLE)
def test_the_examples_run(page, files, run, monkeypatch):
    # The usual 9,999 refits of a Weibull take half a minute.
    monkeypatch.setattr(lb, "bootstrap", partial(lb.bootstrap, n_resamples=199))
    shutil.copytree(files, ".", dirs_exist_ok=True)
    # What examples take for the reader's own data.
    data = lb.datasets.load("generator_fans")
    names = {"lb": lb, "data": data, "lives": data.time, "repairs": data.time / 100}
    faults = []
    for kind, block in BLOCK.findall(PAGES[page]):
        if kind == "python":
            exec(compile(block, page, "exec"), names)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page, page, 0)
            doctest.DocTestRunner(verbose=False).run(test, out=faults.append, clear_globs=False)
            names.update(test.globs)
        else:
            faults += run_commands(block, run)
    assert not faults, "\n".join(faults)


def anchors(text):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub("`[^`]*`", "", BLOCK.sub("", PAGES[page]))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target.read_text(encoding="utf-8")), anchor


def test_the_manual_builds_with_every_export_and_no_warning(tmp_path):
    for needed in "sphinx", "myst_parser", "numpydoc":
        pytest.importorskip(needed)
    source = shutil.copytree(ROOT / "docs", tmp_path / "docs")
    # The dummy builder reads every page and resolves its links, but writes no HTML.
    command = [sys.executable, "-m", "sphinx", "-Wq", "-b", "dummy", source, tmp_path / "built"]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    pages = {page.stem.removeprefix("class-") for page in (source / "api").iterdir()}
    assert pages == {"index", *lb.__all__} - {"__version__"}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("peer", "alias"), [("lifelines", "ll"), ("surpyval", "sp")])
def test_the_table_of_calls(peer, alias):
    page = PAGES["docs/coming-from.md"]

    def answers(library, names):
        exec(BLOCK.search(page)[2], names)
        found = {}
        for chapter in page.split("\n## ")[1:4]:
            header, _, *rows = (line.split("|") for line in re.findall(r"^\|.*", chapter, re.M))
            for row in rows:
                code = row[header.index(f" {library} ")].strip("` ")
                if chapter.startswith("The same numbers"):
                    found[row[1]] = np.ravel(eval(code, names)).item()
                else:
                    exec(code, names)
        return found

    theirs = answers(peer, {alias: pytest.importorskip(peer)})
    assert len(theirs) == 8
    assert answers("lifeband", {}) == pytest.approx(theirs, rel=1e-4)
