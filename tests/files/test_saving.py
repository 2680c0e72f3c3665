"""`save` and `load`: round trips, the open format, and files that cannot be used."""

import copy
import dataclasses
import inspect
import io
import json
import math
import pickle
import re
import struct
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifeband as lb
from lifeband.data._lifetimes import as_lifetimes
from lifeband.io._kinds import KINDS
from lifeband.results import _recipe
from lifeband.results._result import Result
from tests.stored.cases import CASES, RESAMPLED, answers, every_column, fans, lives, renewals

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.lifeband"


def again(item, path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        lb.save(item, path)
        return lb.load(path)


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, contents):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)


def edit(path, change):
    contents = members(path)
    change(document := json.loads(contents["lifeband.json"]))
    rewrite(path, contents | {"lifeband.json": json.dumps(document)})


@pytest.mark.parametrize("name", CASES)
def test_what_is_loaded_gives_exactly_the_same_answers(name, path):
    made = CASES[name]()
    loaded = again(pickle.loads(pickle.dumps(made)), path)
    assert type(loaded) is type(made)
    assert answers(loaded) == answers(made)
    first = members(path)
    lb.save(loaded, path)
    assert members(path) == first


def public_calls():
    for name in lb.__all__:
        item = getattr(lb, name)
        if inspect.isfunction(item):
            yield item
        elif inspect.isclass(item) and issubclass(item, Result):
            for attribute, member in inspect.getmembers(item):
                member = getattr(member, "fget", getattr(member, "function", member))
                if inspect.isroutine(member) and (
                    attribute[0] != "_" or attribute == "__getitem__"
                ):
                    yield member


def test_every_call_that_returns_a_result_is_savable():
    types = {name for name in lb.__all__ if Result in getattr(getattr(lb, name), "__mro__", ())}
    # These hand on a result that has its recipe already.
    handing_on = {
        "ReliabilityCurve.reliability",
        "SystemReliability.components",
        "SystemReliability.empirical",
    }
    fitting = {
        call.__qualname__
        for call in public_calls()
        if set(re.findall(r"\w+", call.__annotations__.get("return", ""))) & (types - set(KINDS))
    }
    assert fitting - handing_on == set(_recipe.SAVABLE)


def test_every_exported_type_and_savable_call_has_a_case():
    made = [make() for make in CASES.values()]
    exported = [getattr(lb, name) for name in lb.__all__]
    types = [each for each in exported if inspect.isclass(each) and issubclass(each, Result)]
    assert not [each for each in types if not any(isinstance(item, each) for item in made)]
    assert {item._recipe[0] for item in made if hasattr(item, "_recipe")} == set(_recipe.SAVABLE)


def test_no_column_or_field_is_left_out_of_the_format():
    for name, kind in KINDS.items():
        fields = dataclasses.fields(kind.of) if dataclasses.is_dataclass(kind.of) else ()
        held = [*getattr(kind.of, "_FILLS", ()), *getattr(kind.of, "_SHARED", ())]
        held += [field.name for field in fields]
        stored = {field.removesuffix("s") for field in kind.fields}
        assert {each.lstrip("_").removesuffix("s") for each in held} <= stored, name


def test_a_new_estimator_needs_only_the_decorator(path, monkeypatch):
    class Longest(Result):
        def __init__(self, age):
            self._set(age=age)

        def _summary(self):
            return {"age": self.age}

    def longest(data, *, rng=None):
        return Longest(np.random.default_rng(rng).uniform(0, data.time.max()))

    longest.__qualname__ = "longest"
    monkeypatch.setitem(_recipe.SAVABLE, "longest", None)
    made = _recipe.savable(data=as_lifetimes)(longest)([3, 9])
    assert again(made, path).age == made.age


def test_rows_keep_what_is_not_in_their_public_columns(path):
    def interval(data):
        return lb.bootstrap(data, lambda part: part.n_failures, rng=1, **RESAMPLED)

    data = renewals()
    assert interval(again(data, path)) == interval(data)
    assert interval(data) != interval(lb.Lifetimes(data.time, data.failed))

    part = again(every_column().split("site")[None], path)
    assert part.only("seal").n_failures == 0
    assert part.covariates["site"].tolist() == [None]
    assert not part.time.flags.writeable

    rounded = lb.Lifetimes.from_frame(pd.DataFrame({"t": lives(1)}), time="t", resolution=1)
    page = lb.report(again(rounded, path), path.with_suffix(".html"))
    assert "rounded up to multiples of 1" in page.read_text("utf-8")


def test_later_changes_to_the_arguments_do_not_reach_the_file(path):
    ages, breaks = lives(1), pd.Series([0.0, 50.0, 400.0])
    fit = lb.piecewise_failure_rate(ages, breaks)
    ages *= 2
    breaks[1] = 70.0
    assert again(fit, path).to_dict() == fit.to_dict()


@pytest.mark.parametrize(
    "baseline",
    [math.log1p, lambda t: np.square(t, out=t), lambda t: math.expm1(t / 50), lambda t: list(t)],
)
def test_a_baseline_in_any_form_comes_back_exactly(baseline, path):
    fit = lb.proportional_failure_rate(stats.CensoredData(lives(1), right=lives(2)), baseline)
    ages = np.geomspace(1e-9, 1e7, 50)
    loaded = again(fit, path)
    np.testing.assert_array_equal(loaded(ages), fit(ages))
    assert loaded.rate == fit.rate


def test_a_generator_gives_what_its_seed_gives_and_moves_on():
    rng = np.random.default_rng(3)
    first, second, seeded = (
        lb.bundle_strength(lives(1), rng=each, **RESAMPLED).per_filament for each in (rng, rng, 3)
    )
    assert first == seeded != second


def test_a_fit_warns_when_it_is_made_and_not_when_it_is_loaded(path):
    with pytest.warns(lb.DataWarning, match="age 0") as caught:
        fit = lb.weibull([0, *lives(1)])
    assert caught[0].filename == __file__
    assert again(fit, path).failures_at_zero == 1


def test_wrong_calls_still_get_pythons_own_errors():
    for args, options in [((), {}), (([1], 2), {}), (([1],), {"data": [1]}), (([1],), {"x": 1})]:
        with pytest.raises(TypeError, match="kaplan_meier"):
            lb.kaplan_meier(*args, **options)


def test_data_are_stored_once_and_compactly(path):
    ages = lives(1, 20_000)
    data = lb.Lifetimes(ages, ages < 150, covariates={"site": ["a long name", "another"] * 10_000})
    study = [data, lb.weibull(data), lb.nelson_aalen(data), lb.weibull(copy.deepcopy(data))]
    loaded = again(study, path)
    assert path.stat().st_size < 1.1 * ages.nbytes
    assert loaded[1].data is loaded[0]


def test_other_software_can_read_the_data_and_the_answer(path):
    lb.save(fit := lb.weibull(fans()), path)
    with np.load(path, allow_pickle=False) as archive:
        document = json.loads(archive["lifeband.json"], parse_constant=pytest.fail)
        entry = document["objects"][document["value"]["object"]]
        data = document["objects"][entry["arguments"]["data"]["object"]]
        np.testing.assert_array_equal(archive[data["fields"]["time"]["array"]], fans().time)
    assert entry["call"] == "weibull"
    assert entry["arguments"]["method"] == "modified-likelihood-ratio"
    assert entry["answer"]["shape"]["low"] == fit.shape.low


def test_a_changed_limit_is_reported(path):
    lb.save(lb.kaplan_meier(fans()), path)
    edit(path, lambda document: document["objects"][1]["answer"]["curve"]["low"].insert(8, 0.5))
    with pytest.warns(lb.DataWarning, match=r"in kaplan_meier, curve.low\[8\] was 0.5 and is now"):
        lb.load(path)


def test_a_refusal_leaves_the_old_file(path):
    lb.save(fans(), path)
    before, circle = path.read_bytes(), []
    circle.append(circle)
    for item, message in [
        ([fans(), {1, 2}], "a set cannot be saved"),
        (lb.KaplanMeier(fans()), "not made by one of lifeband's functions"),
        (np.array([1j]), "complex128 cannot be saved"),
        (np.ma.array([1.0], mask=True), "MaskedArray cannot be saved"),
        (lb.Estimate("1", 0, 0, 2, 0.9, "mine"), "'value' of a"),
        (circle, "holds itself"),
    ]:
        with pytest.raises(lb.DataError, match=message):
            lb.save(item, path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_bad_path_is_named(path):
    with pytest.raises(lb.DataError, match="path must be the name of a file"):
        lb.save(path, fans())
    with pytest.raises(lb.DataError, match="folder does not exist"):
        lb.save(fans(), path / "inner")
    with pytest.raises(lb.DataError, match=r"cannot read .*saved.lifeband"):
        lb.load(path)


def test_a_foreign_file_is_refused(path):
    for write in (
        lambda: path.write_text("hours,status\n1,1\n"),
        lambda: path.write_bytes(pickle.dumps(fans())),
        lambda: rewrite(path, {"xl/workbook.xml": ""}),
        lambda: rewrite(path, {"lifeband.json": "[]"}),
    ):
        write()
        with pytest.raises(lb.DataError, match=r"not a file that lifeband\.save wrote"):
            lb.load(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document.update(version=2),
        lambda document: document.update(value={"matrix": 1}),
        lambda document: document["objects"][0].update(kind="Path"),
        lambda document: document["objects"][0]["fields"].update(cost=None),
        lambda document: document["objects"][1]["arguments"].update(exact=True),
        lambda document: document["objects"][1].update(call="report"),
        lambda document: document["objects"][1].update(call="RateCurve.reliability"),
        lambda document: document["objects"][2].update(call="plot"),
        lambda document: document["objects"][2].update(call="__class__"),
    ],
)
def test_a_name_outside_the_closed_lists_asks_for_a_later_release(change, path):
    lb.save(lb.weibull(fans()).reliability, path)
    edit(path, change)
    with pytest.raises(lb.DataError, match="pip install --upgrade lifeband"):
        lb.load(path)


def test_a_file_that_is_cut_short_is_refused(path):
    lb.save(lb.kaplan_meier(fans()), path)
    content = path.read_bytes()
    for size in (*range(5), *range(5, len(content), 13), len(content) - 1):
        path.write_bytes(content[:size])
        with pytest.raises(lb.DataError, match="damaged or incomplete"):
            lb.load(path)


def test_changed_bytes_are_refused_or_change_nothing(path):
    lb.save(data := every_column(), path)
    content, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(500):
        start, size = rng.integers(len(content)), rng.choice([1, 1, 4, 40])
        new = [rng.bytes(size), b"\xff" * size, bytes(int(size)), b""][rng.integers(4)]
        path.write_bytes(content[:start] + new + content[start + size :])
        try:
            assert answers(lb.load(path)) == answers(data)
        except lb.DataError:
            refused += 1
    assert refused > 250


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list) and key != "answer":
            yield from places(node[key])


@pytest.mark.parametrize("name", ["lifetimes", "network", "importance", "band", "piecewise_rate"])
def test_an_edited_document_loads_or_gets_a_data_error(name, path):
    lb.save(CASES[name](), path)
    content, rng, refused = path.read_bytes(), np.random.default_rng(1), 0
    wrong = [None, -1, 0, 10**30, 1e308, "x", [], {}, {"object": 0}, {"array": "arrays/1.npy"}]

    def spoil(document):
        found = list(places(document))
        node, key = found[rng.integers(len(found))]
        node[key] = wrong[rng.integers(len(wrong))]
        if rng.random() < 0.2:
            del node[key]

    for _ in range(80):
        path.write_bytes(content)
        edit(path, spoil)
        try:
            repr(lb.load(path))
        except lb.DataError:
            refused += 1
    assert refused > 40


@pytest.mark.parametrize(
    ("descr", "shape", "message"),
    [("<f8", (10**15,), "size"), ("<f8", (-1,), "size"), ("|O", (70,), "type of array")],
)
def test_an_absurd_array_is_refused_before_it_is_made(descr, shape, message, path):
    lb.save(fans(), path)
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    rewrite(path, members(path) | {"arrays/0.npy": stream.getvalue() + bytes(560)})
    with pytest.raises(lb.DataError, match=f"damaged.*{message}"):
        lb.load(path)


@pytest.mark.parametrize("offset", [20, 24], ids=["compressed", "expanded"])
def test_an_absurd_size_in_the_zip_is_refused(offset, path):
    lb.save(fans(), path)
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + offset, 4 * 10**9)
    path.write_bytes(content)
    with pytest.raises(lb.DataError, match="not of the size that it declares"):
        lb.load(path)


def test_impossible_ages_are_refused(path):
    lb.save(fans(), path)
    np.save(stream := io.BytesIO(), -fans().time)
    rewrite(path, members(path) | {"arrays/0.npy": stream.getvalue()})
    with pytest.raises(lb.DataError, match=r"refuses.*negative"):
        lb.load(path)
