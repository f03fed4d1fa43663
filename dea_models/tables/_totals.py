"""Rows that sum up others, and would be scored as units: see "Totals" in docs/data.md."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base._typing import Floats, Ints, Mask
from ._labels import count_distinct
from ._sums import SumFinder, last_digit_units

# A label lowers the evidence that the numbers must give. Somme does not: it is the French for a
# sum, but also a department.
_SUM = r"(grand |sub-? ?|sous[- ])?(totals?|totaux|totale|(ins)?gesamt|summe|sum)"
_MEAN = r"(mean|average|moyenne|avg|mittelwert)"
_STATISTIC = (
    r"(min(imum)?|max(imum)?|s\.?d|st(an)?d?(ard)?\.? ?(dev(iation)?|err(or)?)|std|m[eé]diane?"
    r"|var(iance)?|count|range|[eé]cart[- ]type)[.:]?"
)
STARTS_WITH_SUM_OR_MEAN = re.compile(rf"(?i)({_SUM}|{_MEAN})\b")
_STARTS_WITH_SUM = re.compile(rf"(?i){_SUM}\b")
_ONLY_SUM = re.compile(rf"(?i){_SUM}( g[eé]n[eé]ral)?( ?\(.*\))?[\W\d]*")
_ONLY_MEAN = re.compile(rf"(?i){_MEAN}[.:]?")
_ONLY_STATISTIC = re.compile(rf"(?i){_STATISTIC}")
# Finds, in cells joined by NUL, those that begin like any of these labels. The test of the first
# letter is there for speed.
_ANY_LABEL = re.compile(
    rf"(?i)\0(?=[acegimrstvé])(?P<cell>(?:{_SUM}|{_MEAN}|somme|{_STATISTIC})(?!\w)[^\0]*)"
)
_MAX_GROUPINGS = 4
_N_NAME_COLUMNS = 2  # The units' names are taken to be in the first columns of text.


class Totals(NamedTuple):
    """The rows of a table that are not units, or may not be."""

    confirmed: Mask
    suspected: Mask
    false_labels: dict[int, str]  # By position, the label of each Total that does not add up.


def find_totals(numbers: list[Floats], columns: Iterable[np.ndarray]) -> Totals:
    """Find the totals and means, and the labelled statistics beside them.

    ``numbers`` holds the columns of numbers, and ``columns`` all that may hold labels or groups.
    """
    values = np.column_stack(numbers)
    values[np.isinf(values)] = np.nan
    labels = _RowLabels(columns, len(values))
    confirmed = _sums_and_means(values, labels)
    confirmed |= _other_statistics(values, confirmed, labels.is_statistic | labels.is_mean)

    suspected = np.zeros_like(confirmed)
    false_labels = {}
    maxima = np.fmax.reduce(values, where=~confirmed[:, None], initial=-np.inf)
    for row, label in labels.names_like_totals.items():
        if confirmed[row]:
            continue
        is_largest = (values[row] >= maxima).all()
        is_at_an_end = row == 0 or row >= len(values) - 3
        if _ONLY_SUM.fullmatch(label) or (is_largest and _STARTS_WITH_SUM.match(label)):
            false_labels[row] = label
        elif is_at_an_end:
            suspected[row] = is_largest or not _is_somme(label)
    return Totals(confirmed, suspected, false_labels)


def _is_somme(label: str) -> bool:
    return label.casefold() == "somme"


class _RowLabels:
    """What the columns of text say of each row, and the columns that may group the rows."""

    def __init__(self, columns: Iterable[np.ndarray], nrows: int) -> None:
        self.group_codes: list[Ints] = []
        self.starts_with_sum_or_mean = np.zeros(nrows, dtype=bool)
        self.is_mean = np.zeros(nrows, dtype=bool)
        self.is_statistic = np.zeros(nrows, dtype=bool)  # Such as Min or SD.
        self.names_like_totals: dict[int, str] = {}  # By position, where the units' names stand.
        n_text_columns = 0
        for column in columns:
            if len(self.group_codes) < _MAX_GROUPINGS:
                self._add_grouping(column)
            if column.dtype == object:
                n_text_columns += 1
                self._add_labels(column, holds_names=n_text_columns <= _N_NAME_COLUMNS)

    def _add_grouping(self, column: np.ndarray) -> None:
        """Keep a column's codes if it makes groups of about four rows or more."""
        too_many = len(column) / 4 + 1
        # Counting is quicker than coding a long column of names.
        looks_like_names = column.dtype == object and count_distinct(column[:1000]) == 1000
        if looks_like_names and count_distinct(column) >= too_many:
            return
        codes, distinct = pd.factorize(column)
        if 2 <= len(distinct) < too_many:
            self.group_codes.append(codes.astype(np.int32) + 1)  # A missing value gets 0.

    def _add_labels(self, column: np.ndarray, holds_names: bool) -> None:
        all_cells = "\0" + "\0".join(map(str, column))
        candidates = {match["cell"] for match in _ANY_LABEL.finditer(all_cells)}
        if not candidates:
            return
        codes, distinct = pd.factorize(column)
        # A label that follows itself names a category.
        follows_itself = codes[1:] == codes[:-1]
        category_codes = set(np.unique(codes[1:][follows_itself]).tolist())
        labels = {
            code: label
            for code, label in enumerate(distinct)
            if label in candidates and code not in category_codes
        }

        sums_or_means = [c for c, label in labels.items() if STARTS_WITH_SUM_OR_MEAN.match(label)]
        means = [code for code, label in labels.items() if _ONLY_MEAN.fullmatch(label)]
        statistics = [code for code, label in labels.items() if _ONLY_STATISTIC.fullmatch(label)]
        self.starts_with_sum_or_mean |= np.isin(codes, sums_or_means)
        self.is_mean |= np.isin(codes, means)
        self.is_statistic |= np.isin(codes, statistics)
        if holds_names:
            sommes = [code for code, label in labels.items() if _is_somme(label)]
            for row in np.flatnonzero(np.isin(codes, sums_or_means + sommes)).tolist():
                self.names_like_totals.setdefault(row, labels[codes[row]])


def _sums_and_means(values: Floats, labels: _RowLabels) -> Mask:
    """Mark the rows that are sums or means of others."""
    finder = SumFinder(values, labels.starts_with_sum_or_mean, labels.group_codes)
    down, up = 1, -1  # A subtotal may stand below its rows, or above them.
    searches = [
        (finder.grand_totals, down),
        (finder.consecutive_subtotals, down),
        (finder.consecutive_subtotals, up),
        (finder.labelled_subtotals, down),
        (finder.labelled_subtotals, up),
        (finder.any_subtotals, down),
        (finder.any_subtotals, up),
        (finder.group_totals, down),
    ]
    # A unit may be called Max, or SD for South Dakota, so try without such rows and with them.
    row_sets = [np.ones(len(values), dtype=bool)]
    if labels.is_statistic.any():
        row_sets.insert(0, ~labels.is_statistic)

    is_total = np.zeros(len(values), dtype=bool)
    searches_since_find = 0
    for search, direction in searches * 3:  # Each level of totals hides the next.
        searches_since_find += 1
        for in_set in row_sets:
            rows = np.flatnonzero(in_set & ~is_total)[::direction]
            if len(rows) <= 2:
                continue
            totals = search(rows)
            if totals.size:
                is_total[totals] = True
                finder.table_has_totals = True
                searches_since_find = 0
        if searches_since_find == len(searches):
            break
    return is_total


def _other_statistics(values: Floats, is_total: Mask, labelled: Mask) -> Mask:
    """Mark the labelled rows, such as Min, beside a total that describe units or end the table."""
    is_unit = ~(is_total | labelled)
    # Rows with no unit between them share this count.
    units_so_far = np.cumsum(is_unit)
    beside_total = np.isin(units_so_far, units_so_far[is_total])
    is_statistic = np.zeros_like(is_total)
    for row in np.flatnonzero(labelled & ~is_total & beside_total):
        totals_above = np.flatnonzero(is_total[:row])
        totals_below = row + np.flatnonzero(is_total[row:])
        ends_table = totals_above.size > 0 and not is_unit[totals_above[-1] :].any()
        if ends_table:
            is_statistic[row] = True
            continue
        # It may describe all units, or those as far as the next total in either direction.
        start = max(totals_above[units_so_far[totals_above] < units_so_far[row]], default=0)
        stop = min(
            totals_below[units_so_far[totals_below] > units_so_far[row]], default=len(values)
        )
        blocks = (slice(None), slice(start, row), slice(row, stop))
        is_statistic[row] = any(
            _is_statistic_of(values[row], values[block][is_unit[block]]) for block in blocks
        )
    return is_statistic


def _is_statistic_of(row: Floats, block: Floats) -> bool:
    """Tell whether a row holds one statistic of a block, in at least half of its columns."""
    table = pd.DataFrame(block)
    minima = table.min()
    maxima = table.max()
    statistics = [
        *(minima, maxima, maxima - minima, table.mean(), table.median(), table.count()),
        *(table.sem(), table.std(), table.std(ddof=0), table.var(), table.var(ddof=0)),
    ]
    informative = ~np.isnan(row) & (maxima > minima).to_numpy()
    agrees = abs(np.array(statistics, dtype=float) - row) <= 0.501 * last_digit_units(row)
    most_agreeing = (agrees & informative).sum(axis=1).max()
    return bool(informative.any() and 2 * most_agreeing >= informative.sum())
