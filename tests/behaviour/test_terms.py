"""Covariates as a design matrix, and conditions as a row of it."""

import math

import numpy as np
import pytest

import lifeband as lb
from lifeband.regression._terms import design_matrix

COLUMNS = {
    "celsius": [20, 40, 60, 80, 20, 90, 50],
    "volts": [1.0, 2, 4, 1, 8, 3, 9],
    "site": ["b10", "b2", "b2", "c", "c", "b10", "b2"],
    "new": [True, False, True, False, False, True, True],
}


def design(terms, count=None, **columns):
    data = lb.Lifetimes(np.arange(1, 8), count=count, covariates=COLUMNS | columns)
    return design_matrix(data, terms)


def test_values_decide_the_kind_and_the_first_level_is_the_reference():
    made, matrix = design(["volts", "site", "new"])
    assert made.names == ["volts", "site=b10", "site=c", "new=True"]
    assert matrix[0].tolist() == [1, 1, 0, 1]
    assert made.row({"new": False, "site": "c", "volts": 1}).tolist() == matrix[3].tolist()
    assert [term.name for term in made.beyond({"new": True, "site": "c", "volts": 10})] == ["volts"]


def test_stresses_are_transformed_and_means_count_units():
    count = [5, 1, 1, 2, 1, 1, 3]
    made, matrix = design({"celsius": "arrhenius", "volts": "power"}, count)
    assert matrix[1] == pytest.approx([11604.518 / 313.15, math.log(2)])
    assert made.means == pytest.approx(np.repeat(matrix, count, axis=0).mean(axis=0))
    assert made.scales == pytest.approx(np.repeat(matrix, count, axis=0).std(axis=0))


@pytest.mark.parametrize(
    ("terms", "x", "message"),
    [
        ("x", [3] * 7, "'x' is constant"),
        ("x", ["a"] * 7, "'x' is constant"),
        ("x", [0.3] * 6 + [0.1 + 0.2], "'x' is constant"),
        ("x", [1, 2, 3, 4, 5, None, None], "'x' is missing in 2 rows"),
        ("x", [1, 2, 3, 4, 5, 6, math.inf], "'x' is infinite in 1 row"),
        (["volts", "celsius", "x"], [68, 104, 140, 176, 68, 194, 122], "'x' is .* with 'celsius',"),
        (["site", "x"], [0, 1, 1, 0, 0, 0, 1], "'x' is collinear with 'site',"),
        ({"x": "power"}, range(7), "'x' goes down to 0"),
        ({"site": "linear"}, range(7), "'site' holds text"),
        ({"x": "eyring"}, range(7), "use one of 'linear'"),
        ("volt", range(7), "did you mean 'volts'"),
        (["x", "x"], range(7), "'x' twice"),
        ([], range(7), "terms must be"),
    ],
)
def test_a_covariate_that_cannot_be_used_is_named(terms, x, message):
    with pytest.raises(lb.DataError, match=message):
        design(terms, x=list(x))


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"site": "c"}, "lack 'volts'"),
        ({"site": "d", "volts": 1}, "'site' has no level 'd'"),
        ({"site": "c", "volts": 0}, "'volts' must be a finite number above 0"),
        ({"site": "c", "volts": 1, "amps": 2}, "no term 'amps'"),
        (["c", 1], "must be a dict"),
    ],
)
def test_conditions_that_cannot_be_used_are_named(conditions, message):
    with pytest.raises(lb.DataError, match=message):
        design({"site": "categorical", "volts": "power"})[0].row(conditions)
