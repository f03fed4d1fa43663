"""The times t and T in a panel's decay of inefficiency, exp(-eta (t - T)).

A *period* is the user's label, such as a date, and its *time* is the number t.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..base._checks import listing, name_rows
from ..base._typing import Floats, Ints
from ..formula._periods import numeric_periods


def times_of(periods: pd.DataFrame, units: Ints) -> Floats:
    """Check the periods, and give each its time. Dates and codes count in their shortest gap."""
    if periods.shape[1] != 1:
        raise ValueError("time must be one column.")
    column = periods.iloc[:, 0]
    missing = column.isna()
    if missing.any():
        raise ValueError(f"time is missing in {name_rows(periods.index[missing])}. Fill it in.")
    times = numeric_periods(column, units)
    repeated = pd.DataFrame({"unit": units, "time": times}).duplicated(keep=False)
    if repeated.any():
        raise ValueError(
            f"A unit and period repeat in {name_rows(periods.index[repeated])}. Keep one of each."
        )
    gaps = np.diff(np.unique(times))
    are_numbers = column.dtype.kind in "iuf" and (times == column).all()
    if are_numbers or not len(gaps):
        return times
    return times / gaps.min()


def periods_are_times(time_of_period: dict[Hashable, float]) -> bool:
    """Tell whether the periods are numbers that stand for themselves, as years do."""
    return all(period == time for period, time in time_of_period.items())


def last_times(times: Floats, units: Ints | pd.Series) -> Floats:
    """Give each row its unit's last time."""
    return pd.Series(times).groupby(np.asarray(units)).transform("max").to_numpy()


def new_times(periods: pd.Series, time_of_period: dict[Hashable, float] | None) -> Floats:
    """Give new rows their times. ``time_of_period`` may be empty where periods are times."""
    if time_of_period is None:
        raise ValueError(
            "This needs the fit's periods, which remove_data() has removed. Fit again, or fit with "
            "a plain number for time, such as the year."
        )
    if periods.dtype.kind in "iuf" and periods_are_times(time_of_period):
        return periods.to_numpy(float, na_value=np.nan)
    unknown = [period for period in periods.unique() if period not in time_of_period]
    if unknown:
        raise ValueError(
            f"The fit has no period {listing(unknown)}. To predict other periods, fit with a "
            "plain number for time, such as the year."
        )
    return np.array([time_of_period[period] for period in periods])


def new_last_times(
    times: Floats, units: pd.Series, last_in_fit: dict[Hashable, float] | None
) -> Floats:
    """Give each new row its unit's last time in the fit, or for a new unit among these rows."""
    if last_in_fit is None:
        raise ValueError(
            "With decay_from='unit', this needs each unit's last period, which remove_data() has "
            "removed. Fit again."
        )
    last_here = last_times(times, units)
    pairs = zip(units, last_here, strict=True)
    return np.array([last_in_fit.get(unit, last) for unit, last in pairs])
