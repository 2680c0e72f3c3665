import datetime as dt
import pickle

import numpy as np
import pytest
from scipy import stats

import lifeband as lb
from lifeband.data._intervals import as_intervals

INF = np.inf


def rows(data):
    return list(zip(data.lower.tolist(), data.upper.tolist(), strict=True))


def test_open_ends_may_be_missing_or_infinite_and_near_ends_are_exact():
    data = lb.IntervalLifetimes([None, -INF, 0, 2, 2, 0.1 + 0.2], [1, 1, 1, None, INF, 0.3])
    assert rows(data) == [(0, 1)] * 3 + [(2, INF)] * 2 + [(0.3, 0.3)]
    assert (data.n_units, data.n_failures) == (6, 4)
    assert rows(pickle.loads(pickle.dumps(data))) == rows(data)


@pytest.mark.parametrize(
    ("lower", "upper", "options", "message"),
    [
        ([1, 5, 2], [2, 4, 3], {}, r"crossed \(upper is below lower\) in row 2"),
        ([2, 5, 3], [1, 4, 2], {}, "swap them"),
        ([1, 5, 2], [2, 0, 0], {}, "if 0 marks a unit that has not failed"),
        ([1, None], [2, None], {}, "both missing in row 2"),
        ([1, -1], [2, 3], {}, "lower is negative"),
        ([1, None], [2, -3], {}, "upper is negative"),
        ([1, INF], [2, INF], {}, "lower is infinite"),
        ([1, 2], [2], {}, "upper has length 1 but lower has length 2"),
        ([], [], {}, "no rows"),
        ([1, 2], [2, 3], {"count": [1, -1]}, "count is missing, negative"),
        ([1, 2], [2, None], {"entry": [0, 3]}, "last inspection is before entry"),
    ],
)
def test_impossible_rows_are_refused(lower, upper, options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.IntervalLifetimes(lower, upper, **options)


def test_dropped_rows_take_their_columns_with_them():
    with pytest.warns(lb.DataWarning, match="left out 1 row where the interval is crossed"):
        data = lb.IntervalLifetimes(
            [1, 5, 2, 3], [2, 4, 3, 4], count=[1, 2, 3, 0], covariates={"site": list("abcd")},
            invalid="drop",
        )  # fmt: skip
    assert {site: part.n_units for site, part in data.split("site").items()} == {"a": 1, "c": 3}


def test_a_unit_was_working_when_it_entered():
    with pytest.warns(lb.DataWarning, match="no exposure"):
        data = lb.IntervalLifetimes([0, 4, 3], [5, 6, None], entry=[2, 1, 3])
    assert rows(data) == [(2, 5), (4, 6)]


def test_one_look_at_each_unit():
    data = lb.IntervalLifetimes.from_inspections([4, 9], ["ok", "bad"], failure_values="bad")
    assert rows(data) == [(4, INF), (0, 9)]
    with pytest.raises(lb.DataError, match="age is missing, negative or infinite in row 2"):
        lb.IntervalLifetimes.from_inspections([4, None, 5], [0, 1, 1])
    with pytest.raises(lb.DataError, match="failed is missing"):
        lb.IntervalLifetimes.from_inspections([4, 3, 5], [0, None, 1])


def test_two_columns_of_dates():
    lower, upper = [None, "2024-01-08", "2024-01-15"], ["2024-01-08", "2024-01-22", "9999-12-31"]
    data = lb.IntervalLifetimes.from_dates(dt.date(2024, 1, 1), lower, upper, unit="weeks")
    assert rows(data) == [(0, 1), (1, 3), (2, INF)]
    with pytest.raises(lb.DataError, match="lower is before start in row 2"):
        lb.IntervalLifetimes.from_dates(["2024-01-01", "2024-01-09", "2024-01-01"], lower, upper)


@pytest.mark.parametrize("lazy", [False, True])
def test_frames(lazy):
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"a": [None, 1, 1], "b": [1, None, None], "site": list("xyy")})
    frame = frame.lazy() if lazy else frame
    data = lb.IntervalLifetimes.from_frame(frame, lower="a", upper="b", covariates="site")
    found = {site: (rows(part)[0], part.n_units) for site, part in data.split("site").items()}
    assert found == {"x": ((0, 1), 1), "y": ((1, INF), 2)}
    with pytest.raises(lb.DataError, match="column 'b' is below column 'a'"):
        lb.IntervalLifetimes.from_frame(
            polars.DataFrame({"a": [2], "b": [1]}), lower="a", upper="b"
        )


def test_scipy_s_censored_data():
    given = stats.CensoredData([3], left=[1], right=[4], interval=[[1, 2]])
    assert rows(as_intervals(given)) == [(3, 3), (0, 1), (4, INF), (1, 2)]


def test_an_estimator_of_exact_ages_names_turnbull():
    with pytest.raises(lb.DataError, match="use turnbull"):
        lb.kaplan_meier(lb.IntervalLifetimes([0, 1], [1, 2]))
