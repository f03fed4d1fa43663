"""Recognising a panel: which column of a table names the units that are observed repeatedly.

Labels and periods are handled as codes from 0, in which -1 is a missing value.
"""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ..base._typing import Ints
from ..formula._types import plain

FEWEST_UNITS = 5
INDEX_LEVEL = "index level"  # With its number, this names a level that has no name.

_TIME_HEADING = re.compile(
    r"year|period|season|quarter|month|decade|\b(fy|yr|time|date|day|week|wave|jahr|a[nñ]n?[eéo]e?|t)\b"
)
# A rank within each period has every label once in each, and names nobody.
_RANK_HEADING = re.compile(r"\brank(ing)?\b")
_UNIT_HEADING = re.compile(r"\b(id|name|code|unit|dmu|firm)\b")
# Such a heading tells of a panel even where no column holds the periods.
_ID_HEADINGS = ("id", "dmu", "firm", "unit")

# A real panel may hold a few duplicates, and many gaps. A cell is a pair of a label and a period.
_MOST_DUPLICATED = 0.05  # The share of the rows whose cell another row has filled already.
_LEAST_REPEATED = 1 / 2  # The share of the rows whose label occurs again.
_LEAST_FILLED = 1 / 3  # The share of the cells that have a row.
_NEARLY_FULL = 0.9  # The same, for fewer than FEWEST_UNITS labels.
_TIMES_RARER = 10  # With more gaps, duplicates must be so much rarer than among random labels.


def unit_columns(
    table: pd.DataFrame, groups: Ints, measured: Collection[str], given: Ints | None = None
) -> dict[str, Ints]:
    """Find the labels that repeat across the groups or the periods, once in each.

    ``measured`` names the inputs and outputs, and ``given`` holds any units that the user named.
    Of columns that name the same units, as a code and a name do, the likeliest stands for all.
    """
    columns = dict(_label_columns(table))
    times = {name: _codes(values) for name, values in columns.items() if _is_time(name, values)}

    def likeliest_first(name: str) -> tuple[bool, bool]:
        return name in times, not _is_meant_as_labels(name, columns[name])

    candidates: dict[str, Ints] = {}
    for name in sorted(columns, key=likeliest_first):
        if name in measured or _RANK_HEADING.search(_words(name)):
            continue
        if candidates and name in times:
            continue
        is_id = name.lower() in _ID_HEADINGS
        if not (is_id or times or groups.any()):
            continue  # Nothing could hold the periods.
        codes = _codes(columns[name])
        if any(_same_units(codes, other) for other in candidates.values()):
            continue

        periods = [] if name in times else list(times.values())
        if is_id and codes.max() + 1 >= FEWEST_UNITS:
            # The order of an id's rows stands in for their periods.
            periods.append(pd.Series(codes).groupby(codes).cumcount().to_numpy())
        is_labels = _is_meant_as_labels(name, columns[name])
        # A number with many gaps could be a standing in each period, so it comes last of all.
        may_have_gaps = is_labels or not candidates
        is_sparse_panel = may_have_gaps and _is_sparse_panel(codes, [*periods, groups])
        if is_sparse_panel or _is_panel(codes, groups, periods, is_labels):
            candidates[name] = codes

    if candidates and given is not None and _given_units_fit(given, groups, list(times.values())):
        return {}
    return candidates


def period_columns(table: pd.DataFrame) -> list[Ints]:
    """Return the codes of each column or index level that seems to hold periods."""
    return [_codes(values) for name, values in _label_columns(table) if _is_time(name, values)]


def is_unit_heading(name: str) -> bool:
    """Tell whether a heading speaks of units, as "firm_id" does."""
    return bool(_UNIT_HEADING.search(_words(name)))


def repeated_within(codes: Ints, groups: Ints) -> bool:
    """Tell whether units have several rows under one frontier, beyond a few duplicates."""
    is_known = codes >= 0
    n_cells = len(pd.unique(_cells(codes, groups)[is_known]))
    return bool(n_cells < (1 - _MOST_DUPLICATED) * is_known.sum())


def is_nested(inner: Ints, outer: Ints) -> bool:
    """Tell whether nearly every inner label keeps to one outer label."""
    n_cells = len(pd.unique(_cells(inner, outer)))
    return bool(n_cells <= (1 + _MOST_DUPLICATED) * len(pd.unique(inner)))


def _cells(labels: Ints, periods: Ints) -> Ints:
    """Give each pair of a label and a period a number of its own."""
    return labels * (periods.max() + 1) + periods


def _given_units_fit(given: Ints, groups: Ints, times: list[Ints]) -> bool:
    """Tell whether the user's own units make a panel, so that no other column need be offered."""
    if any(is_nested(given, time) for time in times):
        return False
    return _is_panel(given, groups, times, is_labels=True)


def _same_units(first: Ints, second: Ints) -> bool:
    is_known = (first >= 0) & (second >= 0)
    if not is_known.any():
        return False
    first = first[is_known]
    second = second[is_known]
    return is_nested(first, second) or is_nested(second, first)


def _is_panel(labels: Ints, groups: Ints, periods: list[Ints], is_labels: bool) -> bool:
    """Tell whether labels recur once in each group, or in each period of one of the ``periods``."""
    n_labels = labels.max() + 1
    if n_labels < FEWEST_UNITS:
        # Beside a column of nearly distinct numbers, any dummy has each label once in a "period".
        if not is_labels or n_labels < 2:
            return False
        return any(_recur_once(labels, period, _NEARLY_FULL) for period in (*periods, groups))
    if any(_recur_once(labels, period, _LEAST_FILLED) for period in periods):
        return True
    # Among many small groups, a count such as of beds may repeat once in each by chance.
    return _recur_once(labels, groups, 0.0 if is_labels else _LEAST_FILLED)


def _is_sparse_panel(labels: Ints, periods: list[Ints]) -> bool:
    """Tell a panel in which most units miss most periods."""
    if labels.max() + 1 < FEWEST_UNITS:
        return False
    return any(
        _recur_once(labels, period, least_filled=0.0) and _duplicates_are_rare(labels, period)
        for period in periods
    )


def _recur_once(labels: Ints, periods: Ints, least_filled: float) -> bool:
    """Tell whether labels recur, but hardly ever within a period, and fill enough of the cells."""
    nobs = len(labels)
    is_known = (labels >= 0) & (periods >= 0)
    labels = labels[is_known]
    periods = periods[is_known]
    n_repeated = (np.bincount(labels)[labels] > 1).sum()
    if n_repeated < _LEAST_REPEATED * nobs:
        return False
    n_cells = len(pd.unique(_cells(labels, periods)))
    share_filled = n_cells / ((labels.max() + 1) * (periods.max() + 1))
    has_few_duplicates = n_cells >= (1 - _MOST_DUPLICATED) * len(labels)
    return bool(has_few_duplicates and share_filled >= least_filled)


def _duplicates_are_rare(labels: Ints, periods: Ints) -> bool:
    """Tell whether a label meets itself in a period far less often than labels at random would."""
    is_known = (labels >= 0) & (periods >= 0)
    labels = labels[is_known]
    periods = periods[is_known]
    cells, _ = pd.factorize(_cells(labels, periods))
    all_pairs = len(labels) * (len(labels) - 1) / 2
    expected = _matching_pairs(labels) * _matching_pairs(periods) / all_pairs
    return expected > _TIMES_RARER * (_matching_pairs(cells) + 1)


def _matching_pairs(codes: Ints) -> float:
    """Count the pairs of rows that share a code."""
    sizes = np.bincount(codes)
    return float(sizes @ (sizes - 1) / 2)


def _label_columns(table: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Yield the index levels and the columns, but for those that hold fractions."""
    levels = []
    for j, name in enumerate(table.index.names):
        heading = f"{INDEX_LEVEL} {j}" if name is None else name
        levels.append((heading, plain(pd.Series(table.index.get_level_values(j)))))
    for name, values in [*levels, *table.items()]:
        if not _has_fractions(values):
            yield str(name), values


def _has_fractions(values: pd.Series) -> bool:
    if values.dtype.kind != "f":
        return False
    numbers = values.to_numpy(float, na_value=0)
    return not (numbers == np.floor(numbers)).all()


def _words(name: str) -> str:
    """Split a heading such as "firmId" or "year_2" into words in lower case."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", name).lower()


def _is_meant_as_labels(name: str, values: pd.Series) -> bool:
    return is_unit_heading(name) or values.dtype.kind not in "iufb"


def _is_time(name: str, values: pd.Series) -> bool:
    """Tell periods by their type, by numbers that could be years, or by their heading."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind in "iuf":
        numbers = values.dropna()
        if len(numbers) and 1900 <= numbers.min() <= numbers.max() <= 2100:
            return True
    return bool(_TIME_HEADING.search(_words(name)))


def _codes(values: pd.Series) -> Ints:
    try:
        codes, _ = pd.factorize(values)
    except (TypeError, NotImplementedError):  # Cells such as lists name nothing.
        return np.full(len(values), -1)
    return codes
