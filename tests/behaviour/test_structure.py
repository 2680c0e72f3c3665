"""Structures: known values, refusals, size and hostile text."""

import contextlib
import io
import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifeband as lb

parse = lb.Structure.parse
BRIDGE = [("s", "x", "a"), ("s", "y", "b"), ("x", "y", "c"), ("x", "t", "d"), ("y", "t", "e")]
A, B = '<basic-event name="a"/>', '<basic-event name="b"/>'


def tree(*lines, **options):
    text = "\n".join(["<opsa-mef>", *lines, "</opsa-mef>"])
    return lb.Structure.from_open_psa(io.StringIO(text), **options)


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def test_a_repeated_name_is_one_component():
    structure = parse("(a & b) | (a & c)")
    assert structure.components == ("a", "b", "c")
    assert structure.reliability(dict.fromkeys("abc", 0.9)) == pytest.approx(0.891)
    assert structure.importance(0.9) == pytest.approx({"a": 0.99, "b": 0.09, "c": 0.09})


def test_and_binds_tighter_and_names_may_be_quoted():
    structure = parse("P-1.2 | 'feed pump' & \"Öl #2\"  # a remark & no part\n")
    assert structure.minimal_cut_sets() == [("P-1.2", "feed pump"), ("P-1.2", "Öl #2")]


def test_the_bridge_has_its_textbook_polynomial_and_cut_sets():
    bridge, p = lb.Structure.from_network(BRIDGE, "s", "t"), np.linspace(0, 1, 21)
    found = bridge.reliability(dict.fromkeys("abcde", p))
    np.testing.assert_allclose(found, 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5, atol=1e-14)
    assert ["".join(cut) for cut in bridge.minimal_cut_sets()] == ["ab", "de", "ace", "bcd"]


def test_a_grid_that_is_its_own_dual_works_half_the_time():
    # Crossing n + 1 by n junctions the long way has the chance 1/2 at p = 1/2, by duality.
    n = 6
    links = [((x, y), (x + 1, y)) for x in range(n) for y in range(n)]
    links += [((x, y), (x, y + 1)) for x in range(1, n) for y in range(n - 1)]
    ends = {0: "s", n: "t"}
    edges = {str(link): [ends.get(x, (x, y)) for x, y in link] for link in links}
    assert lb.Structure.from_network(edges, "s", "t").reliability(0.5) == pytest.approx(0.5)


def test_fifty_of_a_hundred_fits_in_a_small_diagram():
    structure = parse(f"50of({', '.join(f'c{i}' for i in range(100))})", node_limit=6000)
    assert structure.reliability(0.5) == pytest.approx(stats.binom.sf(49, 100, 0.5))
    assert structure.unreliability(0.01) == pytest.approx(
        stats.binom.sf(50, 100, 0.01), rel=1e-12, abs=0
    )
    assert structure.n_minimal_cut_sets == math.comb(100, 51)
    assert structure.minimal_cut_sets(50) == []
    with pytest.raises(lb.DataError, match="the least is 51"):
        structure.minimal_cut_sets()


def test_a_vote_that_outlasts_many_turns_of_the_builder_is_right():
    structure = parse(f"300of({', '.join(f'c{i}' for i in range(600))})")
    assert structure.reliability(0.5) == pytest.approx(stats.binom.sf(299, 600, 0.5))


def test_tiny_chances_keep_their_digits():
    assert parse("a | b | c").unreliability(1e-100) == pytest.approx(1e-300, rel=1e-12, abs=0)
    assert parse("a & b").unreliability(1e-20) == pytest.approx(2e-20, rel=1e-12, abs=0)
    assert parse("a & b & c").importance(1e-30)["a"] == pytest.approx(1e-60, rel=1e-12, abs=0)


def test_nesting_may_be_deep():
    depth = 10_000
    assert parse("(" * depth + "a" + ")" * depth).reliability(0.3) == 0.3
    ladder = "".join(f"c{i} {'&|'[i % 2]} (" for i in range(depth)) + "c0" + ")" * depth
    # As c0 is needed anyway, what follows it settles at x = 1/2 + x/4.
    assert parse(ladder).reliability(0.5) == pytest.approx(1 / 3)
    assert pickle.loads(pickle.dumps(parse(ladder))).n_minimal_cut_sets == depth // 2
    assert tree(gate("top", "<or>" * depth + A + "</or>" * depth)).reliability(0.3) == 0.3
    chain = [gate(f"g{i}", f'<and><gate name="g{i + 1}"/>{A}</and>') for i in range(depth // 4)]
    assert tree(*chain, gate(f"g{depth // 4}", B)).reliability(0.5) == 0.75


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "column 1: it ends where a name"),
        ("a &", "column 4: it ends where a name"),
        ("a && b", "column 4: found '&'"),
        ("a & (b | c", "column 5: this bracket is never closed"),
        ("a & b)", "column 6: .* no bracket is open"),
        ("a &\n b c", "line 2, column 4: .* in quotes"),
        ("a and b", "column 3: .* write &"),
        ("a & !b", "column 5: .* never mend"),
        ("not a", "column 5: .* never mend"),
        ("a ^ b", "column 3: .* never mend"),
        ("a & 3of(b, c)", "column 5: .* ask for 1 to 2"),
        ("0of(a)", "column 1: .* ask for 1 to 1"),
        ("(a, b)", "column 3: .* commas belong"),
        ("'a & b", "column 1: .* not closed"),
        ("a & ' '", "column 5: a name cannot be blank"),
        ("9" * 5000 + "of(a)", "column 5003"),
        (None, "must be text"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_expression_is_refused_with_its_place(text, message):
    with pytest.raises(lb.DataError, match=message):
        parse(text)


def test_names_are_never_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    with pytest.raises(lb.DataError, match="column 5"):
        parse(code)
    assert parse(f'"{code}" & b').components == (code, "b")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([gate("g", f"<and>{A}\n<not>{B}</not></and>")], "line 3: gate 'g' uses <not>"),
        ([gate("g", f"<xor>{A}{B}</xor>")], "line 2: gate 'g' uses <xor>"),
        ([gate("g", '<gate name="h"/>')], "line 2: gate 'h' is not defined"),
        ([gate("g", B), '<define-basic-event name="a"/>'], "line 2: basic-event 'b' is not def"),
        ([gate("g", '<gate name="h"/>'), gate("h", '<gate name="g"/>')], "line 3: .* cycle"),
        ([gate("g", '<gate name="h"/>'), gate("h", '<event name="h"/>')], "line 3: .* cycle"),
        ([gate("g", A), gate("h", '<gate name="h"/>')], "line 3: .* cycle"),
        ([gate("g", A), gate("g", B)], "line 3: 'g' is defined twice"),
        ([gate("g", A), gate("h", B)], "more than one top gate.* top='g'"),
        ([gate("g", f'<atleast min="3">{A}{B}</atleast>')], "line 2: .* min from 1 to 2"),
        ([gate("g", "<or/>")], "line 2: <or> is empty"),
        ([gate("g", A + B)], "line 2: .* exactly one formula"),
        ([gate("g", '<house-event name="h"/>')], "line 2: house-event 'h' is not defined"),
        ([gate("g", A), '<define-CCF-group name="c"/>'], "line 3: .* common cause"),
        ([gate("g", "<or>")], "line 2: it is not valid XML at column"),
        ([gate("g", '<basic-event name="&x;"/>')], "line 2: .*undefined entity"),
        ([], "defines no gate"),
    ],
)
def test_a_bad_fault_tree_is_refused_with_its_place(lines, message):
    with pytest.raises(lb.DataError, match=message):
        tree(*lines)


def test_a_top_gate_can_be_chosen_and_labels_are_passed_over():
    lines = gate("g", f"<label>x</label><or>{A}{B}</or>"), gate("h", f"<and>{B}</and>")
    assert tree(*lines, top="g").minimal_cut_sets() == [("a",), ("b",)]
    assert tree(*lines, top="h").components == ("b",)


def test_entities_are_not_expanded(tmp_path):
    (tmp_path / "name.txt").write_text("pump")
    body = "<opsa-mef>" + gate("g", '<basic-event name="&e;"/>') + "</opsa-mef>"
    for entity in '"pump"', f'SYSTEM "{(tmp_path / "name.txt").as_uri()}"':
        with pytest.raises(lb.DataError, match="line 1: a DOCTYPE"):
            lb.Structure.from_open_psa(io.StringIO(f"<!DOCTYPE x [<!ENTITY e {entity}>]>{body}"))


@pytest.mark.parametrize("encoding", ["no-such", "shift_jis", "rot13", "idna", "hex"])
def test_an_encoding_that_cannot_be_read_is_refused(encoding):
    content = f'<?xml version="1.0" encoding="{encoding}"?><opsa-mef/>'.encode()
    with pytest.raises(lb.DataError, match="line 1"):
        lb.Structure.from_open_psa(io.BytesIO(content))


def test_a_diagram_past_the_limit_is_refused():
    rng = np.random.default_rng(0)
    sets = [[f"c{i}" for i in rng.choice(150, 4)] for _ in range(300)]
    with pytest.raises(lb.DataError, match=r"more than 100,000 nodes.* node_limit="):
        lb.Structure.from_cut_sets(sets, node_limit=100_000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lb.Structure.from_path_sets(["ab", "c"]), "path set 1 cannot be 'ab'"),
        (lambda: lb.Structure.from_cut_sets([["a"], []]), "cut set 2 cannot be empty"),
        (lambda: lb.Structure.from_cut_sets([[1, 2]]), "must be text"),
        (lambda: lb.Structure.from_network(BRIDGE, "s", "z"), "no link touches 'z'"),
        (lambda: lb.Structure.from_network(BRIDGE, "t", "s", directed=True), "no path leads"),
        (lambda: lb.Structure.from_network([("s", "t")], "s", "t"), "(from, to, component)"),
        (lambda: lb.Structure.from_open_psa("no-such.xml"), "cannot read 'no-such.xml'"),
        (lambda: parse("a", node_limit=0), "node_limit must be"),
        (lambda: parse("a & b").reliability({"a": 1, "c": 1}), "nothing for 'b' and has 'c'"),
        (lambda: parse("a & b").reliability({"a": 1, "b": 90}), "has 90 for 'b'"),
        (lambda: parse("a & b").reliability({"a": [1] * 2, "b": [1] * 3}), "different lengths"),
        (lambda: parse("a").unreliability(math.nan), "from 0 to 1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(lb.DataError, match=re.escape(message)):
        call()


def is_sound(read, text):
    with contextlib.suppress(lb.DataError):
        structure = read(text)
        assert (structure.reliability(0.0), structure.reliability(1.0)) == (0, 1)


@given(st.lists(st.sampled_from([*"ab&|(),'\"#\n\0\ud800²", "2of(", "1 OF ("]), max_size=12))
def test_any_text_is_read_or_refused(pieces):
    is_sound(parse, "".join(pieces))


@given(st.integers(0, 150), st.integers(0, 12), st.sampled_from([*'<>&"\0\ud800²', "", A, "<or>"]))
def test_any_damage_to_a_tree_is_read_or_refused(start, length, insert):
    text = gate("g", f'<atleast min="2">{A}{B}<gate name="h"/></atleast>') + gate("h", A)
    is_sound(tree, text[:start] + insert + text[start + length :])


def test_pictures_show_names_as_typed():
    from matplotlib.figure import Figure

    def labels(structure):
        ax = structure.plot(Figure().add_subplot())
        return {text.get_text() for text in ax.texts}

    assert labels(parse("'$x$' & 2of(a, b, c | a)")) == {r"\$x\$", "a", "b", "c", "2 of 3"}
    assert labels(lb.Structure.from_network(BRIDGE, "s", "t")) == set("abcdest")
    assert labels(parse(f"a & ({' | '.join(f'c{i}' for i in range(99))})")) == {"a", "1 of 99"}
