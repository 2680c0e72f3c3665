"""Whole Open-PSA models: names, house events and stated probabilities."""

import io
import math

import pytest

import lifeband as lb

TIME = "<system-mission-time/>"


def tag(kind, *parts, **attributes):
    text = "".join(f' {key}="{value}"' for key, value in attributes.items())
    inside = (f'<float value="{p}"/>' if isinstance(p, int | float) else p for p in parts)
    return f"<{kind}{text}>{''.join(inside)}</{kind}>"


def define(kind, name, *parts, **attributes):
    return tag(f"define-{kind}", *parts, name=name, **attributes)


def events(*names):
    return "".join(tag("event", name=name) for name in names)


def basic(*names):
    return "".join(tag("basic-event", name=name) for name in names)


def model(*files, head="", **options):
    streams = [io.StringIO(head + tag("opsa-mef", text)) for text in files]
    return lb.Structure.from_open_psa(streams, **options)


def one_event(expression, *more):
    definitions = define("gate", "top", events("a")), define("basic-event", "a", expression)
    return model("".join((*definitions, *more)))


def shared_supply(path):
    first, second = tag("or", basic("grid", "x")), tag("or", basic(path, "y"))
    return define("fault-tree", "Plant", define("gate", "top", tag("and", first, second)))


@pytest.mark.parametrize("path", ["grid", "Site.Yard.grid"])
def test_a_dotted_path_in_another_file_is_the_same_event(path):
    defined = (define("basic-event", name, 0.01) for name in ("grid", "x", "y"))
    site = define("fault-tree", "Site", define("component", "Yard", *defined))
    for files in (shared_supply(path), site), (site, shared_supply(path)):
        assert model(*files).unreliability() == pytest.approx(0.010099)


def test_a_dotted_path_without_its_file_is_refused():
    with pytest.raises(lb.DataError, match="may be the same as 'grid'; give the file"):
        model(shared_supply("Site.grid"))
    assert model(shared_supply("P-1.2")).components == ("grid", "x", "P-1.2", "y")


def trains(top, role="private", own_role=None):
    roles = {"role": own_role} if own_role else {}
    inside = [define("basic-event", name, 0.1, **roles) for name in ("pump", "valve")]
    inside.append(define("gate", "lost", tag("or", basic("pump", "valve")), **roles))
    both = (define("component", name, *inside, role=role) for name in "AB")
    return define("fault-tree", "Plant", define("gate", "top", tag("and", top)), *both)


@pytest.mark.parametrize(
    "text",
    [
        trains(events("A.lost", "B.lost")),
        trains(events("Plant.A.lost", "B.lost")),
        trains(events("A.lost", "B.lost"), "public", "private"),
    ],
)
def test_private_names_are_kept_apart(text):
    structure = model(text)
    assert structure.unreliability() == pytest.approx(0.0361)
    assert structure.components[::2] == ("Plant.A.pump", "Plant.B.pump")
    assert model(text, top="B.lost").unreliability() == pytest.approx(0.19)


def test_a_private_name_hides_a_public_one_only_in_its_own_place():
    outer = define("basic-event", "pump", 0.5)
    structure = model(trains(events("A.lost", "B.lost", "pump")), tag("model-data", outer))
    assert structure.unreliability() == pytest.approx(0.0361 / 2)


def switched(formula, state):
    house = define("house-event", "on", tag("constant", value=state) if state else "")
    defined = (define("basic-event", name, p) for name, p in (("a", 0.1), ("b", 0.2)))
    return model(define("gate", "top", formula) + house + "".join(defined))


@pytest.mark.parametrize(
    ("formula", "if_true", "if_false"),
    [
        (tag("or", tag("and", events("a", "on")), events("b")), 0.28, 0.2),
        (tag("atleast", events("a", "b"), tag("house-event", name="on"), min=2), 0.28, 0.02),
        (
            tag(
                "or",
                tag("and", events("a"), tag("event", name="on", type="house-event")),
                tag("and", events("b"), tag("not", events("on")), tag("constant", value="true")),
            ),
            0.1,
            0.2,
        ),
    ],
)
def test_house_events_switch_branches(formula, if_true, if_false):
    found = [switched(formula, state).unreliability() for state in ("true", "false", None)]
    assert found == pytest.approx([if_true, if_false, if_false])


RATE = tag("parameter", name="rate")


@pytest.mark.parametrize(
    ("expression", "hazard"),
    [
        (tag("exponential", 1e-4, TIME), 0.1),
        (tag("exponential", RATE, TIME), 0.1),
        (tag("exponential", RATE, 24), 0.0024),
        (tag("exponential", 0, TIME), 0),
        (tag("exponential", tag("div", 1, 5000), tag("mul", TIME, 0.25)), 0.05),
        (tag("exponential", RATE, tag("add", TIME, 500)), 0.15),
        (tag("Weibull", 2000, 3, 0, TIME), 0.125),
        (tag("Weibull", 2000, 2, 600, TIME), 0.04),
        (tag("Weibull", 2000, 2, 600, tag("div", TIME, 2)), 0),
        (tag("Weibull", 2000, 2, 600, 800), 0.01),
        (tag("sub", 1, tag("exp", tag("neg", 0.3))), 0.3),
    ],
)
def test_stated_probabilities_at_a_mission_time(expression, hazard):
    structure = one_event(expression, define("parameter", "rate", 1e-4, unit="hours-1"))
    assert structure.unreliability(mission_time=1000) == pytest.approx(-math.expm1(-hazard))
    assert structure.reliability(mission_time=[1000]) == pytest.approx([math.exp(-hazard)])


@pytest.mark.parametrize(
    ("expression", "more", "message"),
    [
        (tag("GLM", 0.1, 1e-3, 0.1, TIME), "", "<GLM> is not supported"),
        (tag("lognormal-deviate", 1e-3, 3, 0.95), "", "<lognormal-deviate> is not supported"),
        (tag("mul", 1e-4, TIME), "", "only in <exponential> and <Weibull>"),
        (tag("exponential", 1e-4), "", "takes 2 arguments"),
        (tag("div", 1, 0), "", "<div> cannot be worked out"),
        (1.5, "", "from 0 to 1"),
        (RATE, "", "parameter 'rate' is not defined"),
        (RATE, define("parameter", "rate", RATE), "in a cycle"),
        (RATE, define("parameter", "rate", 0.1) + define("parameter", "rate", 0.2), "twice"),
        (0.1, define("alignment", "phases"), "<define-alignment>"),
        (
            tag("exponential", RATE, tag("system-mission-time", unit="hours")),
            define("parameter", "rate", 2, unit="years-1"),
            "in years-1 and hours",
        ),
    ],
)
def test_an_unread_probability_is_refused_only_when_needed(expression, more, message):
    structure = one_event(expression, more)
    with pytest.raises(lb.DataError, match=f"of 'a' is needed, .* line 1: .*{message}"):
        structure.unreliability(mission_time=1)
    assert structure.unreliability(0.25) == structure.with_stated({"a": 0.25}).unreliability()
    assert lb.system_reliability(structure, {"a": [1, 2]})(1) == 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: switched(tag("and", events("a", "on")), "false"), "its probability is 0"),
        (lambda: switched(tag("or", events("a", "on")), "true"), "its probability is 1"),
        (lambda: switched(events("on"), "maybe"), "true or false, not 'maybe'"),
        (lambda: switched(tag("event", name="a", type="gate"), ""), "is used as a gate"),
        (lambda: model(trains(events("lost"))), "private .* 'Plant.A.lost'"),
        (lambda: model(trains(events("A.lost"), "public")), "'pump' is defined twice"),
        (lambda: model(trains(events("A.lost")), top="lost"), "more than one top gate"),
        (lambda: model("", tag("include", file="x.xml")), "line 1 of file 2: <include>"),
    ],
)
def test_a_bad_model_is_refused(call, message):
    with pytest.raises(lb.DataError, match=message):
        call()


@pytest.mark.parametrize("head", ["<!DOCTYPE opsa-mef>", '<!DOCTYPE opsa-mef SYSTEM "mef.dtd">'])
def test_a_doctype_is_read_but_entities_are_not(head):
    assert model(define("gate", "g", basic("a&amp;b")), head=head).components == ("a&b",)
    with pytest.raises(lb.DataError, match="entit"):
        model(define("gate", "g", basic("a&x;")), head=head)


def test_the_shared_cases(shared):
    def read(*names):
        return lb.Structure.from_open_psa([shared / "cases" / f"psa_{name}.xml" for name in names])

    assert read("dotted", "dotted_events").unreliability() == pytest.approx(0.010099)
    assert read("private").unreliability() == pytest.approx(0.0361)
    assert read("house").unreliability(mission_time=1000) == pytest.approx(0.0951626)
    with pytest.raises(lb.DataError, match="power' is not defined"):
        read("dotted")
