import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

import dea_models as dm

places = st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 6)), min_size=1, unique=True)


@given(places, st.integers(-2, 2))
def test_lag_looks_up_the_same_unit_earlier(places, periods):
    data = pd.DataFrame(places, columns=["id", "t"], index=[0] * len(places))
    data["z"] = np.arange(len(data))
    known = {place: z for z, place in enumerate(places)}
    lagged = dm.lag(data, "z", unit="id", time="t", periods=periods, step=1)
    assert_array_equal(lagged, [known.get((unit, t - periods), np.nan) for unit, t in places])
    assert lagged.index.equals(data.index)


@pytest.mark.parametrize(
    "times",
    [
        [2000, 2005, 2015],
        ["2001", "2002", "2004"],
        pd.to_datetime(["2001-01-31", "2001-02-28", "2001-04-30"]),
        pd.PeriodIndex(["2001Q4", "2002Q1", "2002Q3"], freq="Q"),
        pd.Categorical(["wet", "dry", "late"], ["wet", "dry", "mid", "late"], ordered=True),
    ],
)
def test_kinds_of_period(times):
    data = pd.DataFrame({"id": 1, "t": times, "z": [5, 6, 7]})
    for table in (data, data.set_index(["id", "t"])):
        assert_array_equal(dm.lag(table, "z", unit="id", time="t"), [np.nan, 5, np.nan])


@pytest.mark.parametrize(
    "times, message",
    [
        ([1, 1, 2], "same 'id' and 't': rows 0, 1"),
        ([1, None, 2], "'t' is missing in row 1"),
        ([0, 2, 5], "unevenly spaced"),
        (["wet", "dry", "late"], "no known order"),
    ],
)
def test_bad_periods(times, message):
    with pytest.raises(ValueError, match=message):
        dm.lag(pd.DataFrame({"id": 1, "t": times, "z": 0}), "z", unit="id", time="t")
