"""The Aralia fault trees, against SCRAM's exact probabilities."""

import csv

import pytest

import lifeband as lb


def read(shared, name, **options):
    return lb.Structure.from_open_psa(shared / "data" / "aralia" / f"{name}.xml", **options)


def test_coherent_trees_match_and_the_others_are_refused(shared):
    with open(shared / "expected" / "aralia.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["top_event_probability"]]
    matched = 0
    for row in rows:
        if row["has_not_or_xor"] == "1":
            with pytest.raises(lb.DataError, match=r"line \d+: gate '\w+' uses <(not|xor)>"):
                read(shared, row["tree"])
            continue
        expected = pytest.approx(float(row["top_event_probability"]), rel=1e-5, abs=0)
        assert read(shared, row["tree"]).unreliability() == expected, row["tree"]
        matched += 1
    assert matched == 39


@pytest.mark.parametrize(("name", "count"), [("chinese", 392), ("baobab1", 46_188)])
def test_minimal_cut_sets_are_as_many_as_scram_finds(shared, name, count):
    structure = read(shared, name)
    assert structure.n_minimal_cut_sets == len(set(structure.minimal_cut_sets())) == count


def test_the_tree_that_is_too_large_is_refused(shared):
    with pytest.raises(lb.DataError, match="more than 500,000 nodes"):
        read(shared, "nus9601", node_limit=500_000)
