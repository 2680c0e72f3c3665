"""Renewal tests, worked by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lifeband as lb


def rows(data):
    return list(
        zip(data._positions.tolist(), data.time.tolist(), data.failed.tolist(), strict=True)
    )


def test_gaps_are_failures_and_the_last_is_a_removal():
    data = lb.Lifetimes.from_renewals([[7, 2], [], [4, 4], [10]], duration=10)
    assert rows(data) == [
        *[(0, 2, True), (0, 5, True), (0, 3, False)],
        (1, 10, False),
        *[(2, 4, True), (2, 0, True), (2, 6, False)],
        (3, 10, True),
    ]
    assert rows(pickle.loads(pickle.dumps(data))) == rows(data)


def test_each_position_may_have_its_own_duration():
    expected = [(0, 1, True), (0, 2, False), (1, 5, False)]
    assert rows(lb.Lifetimes.from_renewals([[1], []], duration=[3, 5])) == expected
    named = lb.Lifetimes.from_renewals({"a": [1], "b": []}, duration={"b": 5, "a": 3})
    assert rows(named) == expected


def test_rounding_does_not_put_a_failure_after_the_end():
    assert rows(lb.Lifetimes.from_renewals([[0.1 + 0.2]], duration=0.3)) == [(0, 0.3, True)]


@pytest.mark.parametrize(
    ("times", "duration", "message"),
    [
        ([[1], [2, 11]], 10, r"position 2 \(index 1\) has a failure at 11, after"),
        ({"rig B": [11]}, 10, "position 'rig B' has a failure at 11"),
        ([[-1]], 10, "position 1 .* failure at -1"),
        ([[np.nan]], 10, "failure at nan"),
        ([[1]], np.inf, "duration of position 1"),
        ([[1], [2]], [3, 4, 5], "3 values for 2 positions"),
        ([[1]], {"a": 3}, "same keys"),
        ([1, 2], 10, "one list of clock times for each position"),
        ([], 10, "one list of clock times"),
        (5, 10, "one list of clock times"),
    ],
)
def test_refusals(times, duration, message):
    with pytest.raises(lb.DataError, match=message):
        lb.Lifetimes.from_renewals(times, duration=duration)


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_durations_whose_labels_are_in_another_order(form):
    with pytest.warns(lb.DataWarning, match="in another order"):
        lb.Lifetimes.from_renewals(form({"a": [1], "b": []}), duration=pd.Series({"b": 9, "a": 5}))


def test_concat_keeps_positions_apart():
    test = lb.Lifetimes.from_renewals([[1], []], duration=3)
    assert lb.Lifetimes.concat([test, [8, 9], test])._positions.tolist() == [0, 0, 1, 2, 3, 4, 4, 5]
    assert lb.Lifetimes.concat([[1], [2]])._positions is None
    with pytest.warns(lb.DataWarning, match="cannot be test positions"):
        assert lb.Lifetimes.concat([test, lb.Lifetimes([4], count=[9])])._positions is None
    tied = lb.Lifetimes.from_renewals([[1, 1]], duration=3)
    with pytest.warns(lb.DataWarning, match="no exposure"):
        joined = lb.Lifetimes.concat([tied, lb.Lifetimes([5], entry=[2])])
    assert rows(joined) == [(0, 1, True), (0, 2, False), (1, 5, True)]


def test_valve_seats():
    data = lb.datasets.load("valve_seats")
    assert (data.n_failures, data._positions.max() + 1, data.time.sum()) == (48, 41, 25_363)
