"""Structures and system reliability against enumeration and the paper's literal formulas."""

import io
import json
import warnings

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lifeband as lb
from lifeband.systems._components._bootstrap import METHODS, Bootstrap
from lifeband.systems._components._influence import acceleration_at, area_moments
from tests.reference import bootstrap
from tests.reference import systems as reference

NAMES = "abcdef"
# Mixed, series, 2-of-3 and parallel structures, as `votes` gives them.
SMALL = [(2, ["a", (1, "bc")]), (2, "ab"), (2, "abc"), (1, ["a", (2, "bc")]), (1, "ab")]


def votes(parts):
    """(k, parts), which works while k of the parts do."""
    lists = st.lists(parts, min_size=1, max_size=4)
    return lists.flatmap(lambda chosen: st.tuples(st.integers(1, len(chosen)), st.just(chosen)))


def trees(names=NAMES):
    return votes(st.recursive(st.sampled_from(names), votes, max_leaves=8))


def holds(tree, up):
    if isinstance(tree, str):
        return up[tree]
    return sum(holds(part, up) for part in tree[1]) >= tree[0]


def expression(tree):
    if isinstance(tree, str):
        return tree
    k, parts = tree[0], [expression(part) for part in tree[1]]
    if k in (1, len(parts)):
        return f"({(' | ' if k == 1 else ' & ').join(parts)})"
    return f"{k}of({', '.join(parts)})"


def formula(tree):
    if isinstance(tree, str):
        return f'<basic-event name="{tree}"/>'
    needed, parts = len(tree[1]) - tree[0] + 1, "".join(map(formula, tree[1]))
    tag = "or" if needed == 1 else "and" if tree[0] == 1 else "atleast"
    return f'<{tag} min="{needed}">{parts}</{tag}>'


def logic(tree, structure):
    return lambda state: holds(tree, dict(zip(structure.components, state, strict=True)))


def check(structure, works, seed):
    names = structure.components
    chances = list(
        np.random.default_rng(seed).choice([0, 0.1, 0.37, 0.5, 0.83, 0.99, 1], len(names))
    )
    up, down = ({n: abs(flip - p) for n, p in zip(names, chances, strict=True)} for flip in (0, 1))
    expected = reference.reliability(works, chances)
    assert structure.reliability(up) == pytest.approx(expected, abs=1e-13)
    assert structure.unreliability(down) == pytest.approx(1 - expected, abs=1e-13)
    slopes = [reference.derivative(works, chances, j) for j in range(len(names))]
    assert_allclose(list(structure.importance(up).values()), slopes, atol=1e-13)

    cuts = [
        tuple(names[j] for j in sorted(cut))
        for cut in reference.minimal_cut_sets(works, len(names))
    ]
    assert structure.n_minimal_cut_sets == len(cuts)
    assert sorted(structure.minimal_cut_sets()) == sorted(cuts)
    assert sorted(structure.minimal_cut_sets(2)) == sorted(cut for cut in cuts if len(cut) <= 2)


SEEDS = st.integers(0, 2**32)


@given(trees(), SEEDS)
def test_expressions_and_fault_trees_match_enumeration(tree, seed):
    xml = f'<opsa-mef><define-gate name="top">{formula(tree)}</define-gate></opsa-mef>'
    for structure in (
        lb.Structure.parse(expression(tree)),
        lb.Structure.from_open_psa(io.StringIO(xml)),
    ):
        check(structure, logic(tree, structure), seed)


@given(st.lists(st.sets(st.sampled_from(NAMES), min_size=1), min_size=1, max_size=6), SEEDS)
def test_path_and_cut_sets_match_enumeration(sets, seed):
    paths, cuts = lb.Structure.from_path_sets(sets), lb.Structure.from_cut_sets(sets)
    check(paths, logic((1, [(len(s), list(s)) for s in sets]), paths), seed)
    check(cuts, logic((len(sets), [(1, list(s)) for s in sets]), cuts), seed)


LINKS = st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from("abcdefg"))


@given(st.lists(LINKS, min_size=4, max_size=10), st.booleans(), SEEDS)
def test_networks_match_a_search(links, directed, seed):
    source, sink = links[0][0], links[-1][1]
    assume(source != sink and reference.joined([x[:2] for x in links], source, sink, directed))
    structure = lb.Structure.from_network(links, source, sink, directed=directed)

    def works(state):
        up = [link[:2] for link in links if state[structure.components.index(link[2])]]
        return reference.joined(up, source, sink, directed)

    check(structure, works, seed)


def sample(structure, seed, most=10):
    """Full lives and ends of watch: tied or not, cut short or not."""
    rng = np.random.default_rng(seed)
    size = len(structure.components), rng.integers(1, most)
    lives = (
        rng.integers(0, 7, size).astype(float) if rng.random() < 0.5 else rng.exponential(3, size)
    )
    until = rng.integers(1, 7, size[1]).astype(float) if rng.random() < 0.5 else np.inf
    return lives, until


def fitted(structure, lives, until=None):
    records = structure.observe(dict(zip(structure.components, lives, strict=True)), until=until)
    return records, lb.system_reliability(structure, records)


def unmarked(structure, time, failed):
    """Records that do not say how they were made."""
    return lb.SystemRecords(
        *(dict(zip(structure.components, x, strict=True)) for x in (time, failed))
    )


def observed(works, lives, until, rounded):
    """The reference's records. Rounded ones are of lives that had no ties before."""
    if not rounded:
        return reference.observe(works, lives, until)
    exact = np.ceil(lives) + 0.1 + 0.8 * np.random.default_rng(0).random(lives.shape)
    time, failed = reference.observe(works, exact, until)
    return np.ceil(time), failed


@given(trees("abcd"), SEEDS, st.booleans())
def test_the_estimate_and_covariances_match_the_paper(tree, seed, rounded):
    structure = lb.Structure.parse(expression(tree))
    works, (lives, until) = logic(tree, structure), sample(structure, seed)
    time, failed = observed(works, lives, until, rounded)
    if rounded:
        fit = lb.system_reliability(structure, unmarked(structure, time, failed), ties="rounded")
    else:
        records, fit = fitted(structure, lives, until)
        assert_allclose(list(records.time.values()), time)
        assert np.array_equal(list(records.failed.values()), failed)

    ages, data = np.unique(time)[::-2][:4], (works, time, failed)
    assert_allclose(fit(ages), [reference.estimate(*data, t, rounded) for t in ages], atol=1e-13)
    theorem_b = reference.covariance(*data, ages, rounded)
    assert_allclose(fit.covariance(ages), theorem_b, atol=1e-13)
    assert_allclose(fit.standard_error(ages) ** 2, theorem_b.diagonal(), atol=1e-13)

    names = structure.components
    j, k = seed % len(names), seed // 7 % len(names)
    one, other = fit.importance(names[j]), fit.importance(names[k])
    chances = [reference.components(*data, t, rounded)[0] for t in ages]
    assert_allclose(one(ages), [reference.derivative(works, s, j) for s in chances], atol=1e-13)
    for curve, second in (one, [j]), (other, [k]), (fit, []):
        theorem_c = reference.covariance(*data, ages, rounded, [j], second)
        assert_allclose(one.covariance(ages, curve), theorem_c, atol=1e-13)
    assert_allclose(one.standard_error(ages) ** 2, one.covariance(ages).diagonal(), atol=1e-13)

    if len(names) > 1:
        ranking = fit.ranking(ages[-1])
        pair = [[names.index(name)] for name in ranking.component[:2]]
        (a, b), (c, d) = (
            [reference.covariance(*data, ages[-1:], rounded, x, y).item() for y in pair]
            for x in pair
        )
        assert ranking.lead.value == pytest.approx(-np.diff(ranking.importance)[0], abs=1e-13)
        assert ranking.lead.standard_error**2 == pytest.approx(a - b - c + d, abs=1e-13)
        assert ranking.lead.low > 0 or not ranking.first_is_clear

    if (limit := time.max() * 0.9) > 0:
        mean = fit.mean(limit)
        assert mean.value == pytest.approx(reference.mean(*data, limit, rounded), abs=1e-12)
        starts = np.unique(np.r_[0, time[time < limit]])
        widths = np.diff(np.r_[starts, limit])
        spread = widths @ reference.covariance(*data, starts, rounded) @ widths
        assert mean.standard_error**2 == pytest.approx(spread, abs=1e-12)


@pytest.mark.filterwarnings("ignore:the records cannot tell")
@given(trees("abcd"), SEEDS, st.booleans())
@example((2, ["a", "a", "b", "c"]), 0, False)
def test_ties_are_simultaneous_just_where_no_order_explains_them(tree, seed, rounded):
    structure = lb.Structure.parse(expression(tree))
    works = logic(tree, structure)
    lives = np.random.default_rng(seed).integers(1, 4, (len(structure.components), 5)) * 1.0
    time, failed = observed(works, lives, np.inf, rounded)
    together = reference.fail_together(works, time, failed)
    assert not (rounded and together)
    fit = lb.system_reliability(structure, unmarked(structure, time, failed))
    expected = [reference.estimate(works, time, failed, t, not together) for t in (1, 2, 3)]
    assert_allclose(fit([1, 2, 3]), expected, atol=1e-13)
    assert fit.ties_assumed == (fit.ties == "rounded")


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("scheme", ["systems", "components"])
@settings(max_examples=12)
@given(st.sampled_from(SMALL), SEEDS)
def test_each_scheme_has_the_law_of_all_its_resamples(scheme, rounded, tree, seed):
    structure, rng = lb.Structure.parse(expression(tree)), np.random.default_rng(seed)
    works, size = logic(tree, structure), 5 if scheme == "systems" else 3
    lives = rng.integers(1, 3, (len(structure.components), size)) * 1.0
    time, failed = observed(works, lives - rounded, rng.choice([1, 2, 9, 9], size), rounded)
    ties = "rounded" if rounded else "simultaneous"
    fit = lb.system_reliability(structure, unmarked(structure, time, failed), ties=ties)
    every = (
        reference.every_resample_of_systems(time, failed)
        if scheme == "systems"
        else reference.every_resample_of_components(works, time, failed, rounded)
    )
    chances, one, two = np.transpose(
        [(p, *(reference.estimate(works, *x, t, rounded) for t in (1, 2))) for p, *x in every]
    )
    plan = Bootstrap.of("percentile", scheme, 20_000, seed, 1)
    first = np.searchsorted(fit._sample.ages, [1], "right").astype(np.uint32)
    # The reliability at age 1, the mean up to 2.5, and the age by which 45% have failed.
    for wanted, values in [
        (first, one),
        (2.5, 1 + one + two / 2),
        ((0.55, 1e-9), np.select([one < 0.55, two < 0.55], [1, 2], np.inf)),
    ]:
        assert bootstrap.could_be_drawn(plan._replicates(fit, wanted)[:, 0], chances, values)


@pytest.mark.parametrize("scheme", ["systems", "components"])
@settings(max_examples=20)
@given(st.sampled_from(SMALL), SEEDS, st.sampled_from(METHODS), st.sampled_from([0.8, 0.95]))
def test_bootstrap_limits_are_those_of_the_replicates(scheme, tree, seed, method, level):
    structure = lb.Structure.parse(expression(tree))
    lives = np.random.default_rng(seed).exponential(size=(len(structure.components), 25))
    fit = fitted(structure, lives)[1]
    age, end = fit.quantile(0.45).value, fit.quantile(0.9).value
    plan = Bootstrap.of(method, scheme, 199, seed, 1)
    options = {"method": method, "scheme": scheme, "n_resamples": 199, "rng": seed}
    rank = np.searchsorted(fit._sample.ages, [age], "right").astype(np.uint32)
    skew, area = acceleration_at(fit, np.array([age]))[0], fit.mean(end).value
    for ask, argument, value, wanted, lean, top in [
        (fit.interval, age, fit(age), rank, skew, 1),
        (fit.quantile, 0.45, age, (0.55, 1e-9), skew, np.inf),
        (fit.mean, end, area, end, area_moments(fit, area, end)[1], end),
    ]:
        replicates = plan._replicates(fit, wanted)[:, 0]
        low, high = (
            bootstrap.limit(method, fraction, value, replicates, skew=lean)
            for fraction in ((1 - level) / 2, (1 + level) / 2)
        )
        found = ask(argument, confidence_level=level, **options)
        expected = np.clip([low, high], [0, value], [value, top])
        assert_allclose(np.ravel([found.low, found.high]), expected)


@given(st.lists(st.tuples(st.integers(0, 6), st.sampled_from(["a", "b", "c", None])), min_size=1))
def test_a_series_system_is_the_empirical_curve_even_with_ties(rows):
    time, mode = zip(*rows, strict=True)
    records = lb.SystemRecords.from_modes(time, mode, modes=["a", "b", "c"])
    fit = lb.system_reliability(lb.Structure.parse("a & b & c"), records)
    empirical = lb.kaplan_meier(lb.Lifetimes(time, [name is not None for name in mode]))
    ages = np.arange(0, 8, 0.5)
    assert_allclose(fit(ages), empirical(ages), atol=1e-13)
    assert_allclose(fit.empirical(ages), empirical(ages))
    assert_allclose(fit.standard_error(ages), empirical.standard_error(ages), atol=1e-13)


@given(SEEDS)
def test_a_parallel_system_is_the_formula_on_empirical_curves(seed):
    structure = lb.Structure.parse("a | b | c")
    lives, ages = sample(structure, seed, 30)[0], np.arange(0, 20, 0.5)
    expected = 1 - (lives[:, :, None] <= ages).mean(axis=1).prod(axis=0)
    assert_allclose(fitted(structure, lives)[1](ages), expected, atol=1e-13)


def answers(fit, method):
    options = {"method": method}
    if method in ("bca", "bc", "percentile", "normal"):
        options |= {"n_resamples": 50, "rng": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lb.DataWarning)
        return fit.interval(**options), fit.quantile(0.3, **options), fit.mean(**options)


@given(
    trees("abc"),
    SEEDS,
    st.sampled_from([1e-300, 1e-6, 1e6, 1e300]),
    st.sampled_from([None, "linear", "bca", "bc", "percentile", "normal"]),
    st.booleans(),
)
def test_limits_are_sound_in_any_unit_of_time(tree, seed, unit, method, separate):
    structure = lb.Structure.parse(expression(tree))
    lives, until = sample(structure, seed)

    def fit_in(scale):
        records, fit = fitted(structure, lives * scale, until * scale)
        tests = {name: fit.components[name].data for name in records.components}
        return lb.system_reliability(structure, tests) if separate else fit

    fit, scaled = fit_in(1), fit_in(unit)
    (limits, *ages), (scaled_limits, *scaled_ages) = answers(fit, method), answers(scaled, method)
    assert_allclose([scaled_limits.low, scaled_limits.high], [limits.low, limits.high], atol=1e-9)
    for plain, other in zip(ages, scaled_ages, strict=True):
        assert 0 <= plain.low <= plain.value <= plain.high
        found = np.array([other.low, other.value, other.high]) / unit
        assert_allclose(found, [plain.low, plain.value, plain.high], rtol=1e-7, atol=1e-9)
    importance = scaled.importance(structure.components[0])
    for band in limits, scaled.band(), importance.interval(), importance.band():
        assert np.all((band.low >= 0) & (band.low <= band.estimate))
        assert np.all((band.estimate <= band.high) & (band.high <= 1))
        assert band.quantity == "importance" or np.all(band.low < band.high)
    json.dumps([scaled.to_dict(), scaled.ranking().to_dict()], allow_nan=False)
