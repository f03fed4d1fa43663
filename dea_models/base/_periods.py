"""The order of a panel's periods."""

import numpy as np
import pandas as pd

from ._checks import listing
from ._typing import Floats


def clock(times: pd.Series) -> Floats:
    """Put the periods on a numeric scale."""
    if isinstance(times.dtype, pd.CategoricalDtype):
        if times.cat.ordered and times.cat.categories.dtype.kind not in "iufM":
            return times.cat.codes.to_numpy(dtype=float)
        times = times.astype(times.cat.categories.dtype)
    if isinstance(times.dtype, pd.PeriodDtype):
        return times.array.asi8.astype(float)
    if pd.api.types.infer_dtype(times) in ("date", "datetime", "datetime64"):
        dates = pd.DatetimeIndex(times).tz_localize(None)
        months = dates.year * 12 + dates.month
        monthly = months.nunique() == dates.nunique()
        return np.asarray(
            months if monthly else (dates - dates.min()) / pd.Timedelta(days=1), float
        )
    numbers = pd.to_numeric(times, errors="coerce")
    if numbers.isna().any():
        raise ValueError(
            f"{times.name!r} has no known order: {listing(times[numbers.isna()].unique(), 3)}. "
            "Make it numbers, dates, periods or an ordered categorical."
        )
    return numbers.to_numpy(dtype=float)
