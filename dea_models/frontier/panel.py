"""Lagged variables in a panel."""

import numbers

import numpy as np
import pandas as pd

from ..base._checks import listing, name_rows
from ..base._typing import Label, Table
from ..base._warnings import warn
from ..base.exceptions import PanelWarning
from ..formula._data import as_frame, get_column
from ..formula._periods import numeric_periods
from ._identity import number_units

__all__ = ["lag"]


def lag(
    data: Table,
    column: Label,
    *,
    unit: Label | list[str],
    time: Label,
    periods: int = 1,
    step: float | None = None,
) -> pd.Series:
    """Return a column's value for the same unit in an earlier period.

    The rows may come in any order. A unit's first period, and a period after a gap, get NaN.

    Parameters
    ----------
    data : DataFrame
        One row per unit and period.
    column : str
        The column to lag.
    unit : str or list of str
        The column or columns that identify a unit.
    time : str
        The period: numbers, dates, pandas periods, an ordered categorical, or labels such as
        201912, "2019Q4" and "2019/20".
    periods : int
        How many periods back to look. A negative number looks ahead.
    step : float, optional
        The length of a period: in the units of `time` for numbers and labels, in months for dates
        that fall in distinct months, and else in days. By default it is the least gap between two
        periods in the data, of which every other gap must be a multiple.

    Returns
    -------
    Series
        With the index of `data`, and named ``<column>_lag``.

    Examples
    --------
    >>> import pandas as pd
    >>> import dea_models as dm
    >>> panel = pd.DataFrame({"id": [1, 1, 1, 2], "year": [1, 2, 4, 2], "z": [5, 6, 7, 8]})
    >>> dm.lag(panel, "z", unit="id", time="year").tolist()
    [nan, 5.0, nan, nan]
    """
    frame = as_frame(data)
    if isinstance(periods, bool) or not isinstance(periods, numbers.Integral):
        raise ValueError(f"periods must be a whole number, not {periods!r}.")
    if step is not None and not (isinstance(step, numbers.Real) and step > 0):
        raise ValueError(f"step must be a positive number, not {step!r}.")
    values = get_column(frame, column)
    unit_names = unit if isinstance(unit, list) else [unit]
    keys = [get_column(frame, name) for name in unit_names]
    times = get_column(frame, time)
    for key in (*keys, times):
        if key.isna().any():
            raise ValueError(
                f"{key.name!r} is missing in {name_rows(frame.index[key.isna()])}, so those rows "
                "have no place in the panel. Fill it in, or leave them out."
            )
    units = number_units(keys)
    period_numbers = _number_periods(times, numeric_periods(times, units, step), step)
    cells = pd.MultiIndex.from_arrays([units, period_numbers])
    if not cells.is_unique:
        raise ValueError(
            f"Several rows have the same {listing(key.name for key in keys)} and {time!r}: "
            f"{name_rows(frame.index[cells.duplicated(keep=False)])}. Keep one of each."
        )
    wanted_cells = pd.MultiIndex.from_arrays([units, period_numbers - periods])
    sources = cells.get_indexer(wanted_cells)
    n_matched = (sources >= 0).sum()
    n_without_gaps = np.maximum(np.bincount(units) - abs(int(periods)), 0).sum()
    if step is None and n_without_gaps > 10 and n_matched < n_without_gaps / 4:
        warn(
            f"Only {n_matched} of {len(frame)} rows have a row for the period sought. "
            f"The length of a period was taken from the two nearest values of {time!r}: if that "
            "is too short, give every unit the same labels, such as the year.",
            PanelWarning,
        )
    if values.dtype == bool:  # With NaN they would become objects.
        values = values.astype(float)
    lagged = values.reset_index(drop=True).reindex(sources).set_axis(frame.index)
    suffix = "lag" if periods == 1 else f"lag{periods}"
    return lagged.rename(f"{column}_{suffix}")


def _number_periods(times: pd.Series, moments: np.ndarray, step: float | None) -> np.ndarray:
    """Count the steps from the first period. ``moments`` holds the ``times`` as numbers."""
    distinct = np.unique(moments)
    if len(distinct) < 2:
        return np.zeros(len(moments), np.int64)
    steps = (moments - distinct[0]) / (step or np.diff(distinct).min())
    uneven = abs(steps - steps.round()) > 1e-6
    if uneven.any():
        raise ValueError(
            f"The periods in {times.name!r} are unevenly spaced, at "
            f"{listing(times[uneven].unique(), 3)}. Pass step=, or number the periods with "
            "rank(method='dense') to take each as following the one before."
        )
    return steps.round().astype(np.int64)
