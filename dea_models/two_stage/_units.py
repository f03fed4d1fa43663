"""Which rows belong to one unit, and whether a table that names none looks like a panel."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..base._checks import listing, name_rows
from ..base._data import align
from ..base._typing import Ints

_TIME = re.compile(
    r"(^|[^a-z])(year|yr|time|period|season|quarter|month|date|wave|ann[eé]e|t)([^a-z]|$)"
)
_NAME = re.compile(r"(^|[^a-z])(id|name|code|unit|dmu|firm)([^a-z]|$)")
# A real panel may hold a few duplicates, and many gaps.
_MOST_DUPLICATED, _LEAST_REPEATED, _LEAST_FILLED = 0.05, 1 / 2, 1 / 3


@dataclass(frozen=True)
class Identity:
    """Each row's unit, numbered from 0, or None if each row is one."""

    codes: Ints | None = None
    name: str | None = None
    suspect: str | None = None  # What seems to name the units, where the user named none.

    def warning(self) -> str:
        """Say that the table looks like a panel."""
        return (
            f"The table looks like a panel: the labels of {self.suspect!r} repeat, once in each "
            "group or period. Its rows are taken to be independent, which makes intervals far too "
            f"narrow if inefficiency lasts. Name the units with unit={self.suspect!r}."
        )


def read_identity(unit: Any, index: pd.Index | None, kept: np.ndarray) -> Identity:
    """Check a label per row, on the rows that the frontier kept."""
    if unit is False:
        return Identity()
    labels = pd.DataFrame(align(unit, index, len(kept), "unit"))[kept]
    absent = labels.isna().any(axis=1).to_numpy()
    if absent.any():
        rows = np.flatnonzero(kept) if index is None else index[kept]
        raise ValueError(
            f"unit is missing in {name_rows(rows[absent])}, so nothing tells which other rows "
            "they go with. Fill it in, or leave those rows out."
        )
    codes = np.column_stack([pd.factorize(column)[0] for _, column in labels.items()])
    names = [name for name in labels.columns if isinstance(name, str)]
    return Identity(
        np.unique(codes, axis=0, return_inverse=True)[1].ravel(), listing(names) or None
    )


def suspected_identity(table: pd.DataFrame, groups: Ints, measured: Collection[str]) -> Identity:
    """Look for labels that repeat across the groups, or across periods, once in each."""
    labels = {name: values for name, values in _label_columns(table) if name not in measured}
    times = [name for name, values in labels.items() if _is_time(name, values)]
    if not times and not groups.any():
        return Identity()
    codes = {name: _codes(values) for name, values in labels.items()}
    for name in sorted(codes, key=lambda n: (n in times, not _NAME.search(n.lower()))):
        periods = [] if name in times else [codes[time] for time in times]
        if _repeats(codes[name], groups, 0) or any(
            _repeats(codes[name], period, _LEAST_FILLED) for period in periods
        ):
            return Identity(suspect=name)
    return Identity()


def _label_columns(table: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    """Yield the index levels and the columns, but for those that hold fractions."""
    index = table.index
    levels = [
        (f"index level {j}" if name is None else name, index.get_level_values(j))
        for j, name in enumerate(index.names)
    ]
    for name, values in [*levels, *table.items()]:
        if values.dtype.kind != "f" or not (values.to_numpy(float, na_value=0) % 1).any():
            yield str(name), values


def _is_time(name: str, values: Any) -> bool:
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    known = values.dropna() if values.dtype.kind in "iuf" else []
    years = len(known) > 0 and 1900 <= np.min(known) <= np.max(known) <= 2100
    return bool(years or _TIME.search(name.lower()))


def _codes(values: Any) -> Ints:
    try:
        return pd.factorize(values)[0]
    except (TypeError, NotImplementedError):  # Cells such as lists name nothing.
        return np.full(len(values), -1)


def _repeats(labels: Ints, periods: Ints, least_filled: float) -> bool:
    known, total = (labels >= 0) & (periods >= 0), len(labels)
    labels, periods = labels[known], periods[known]
    if (np.bincount(labels)[labels] > 1).sum() < _LEAST_REPEATED * total:
        return False
    cells = len(pd.unique(labels * (periods.max() + 1) + periods))
    filled = cells / ((labels.max() + 1) * (periods.max() + 1))
    return bool(cells >= (1 - _MOST_DUPLICATED) * len(labels) and filled >= least_filled)
