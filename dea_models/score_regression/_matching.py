"""Which of the frontier's rows goes with each row of the regressors' table."""

import numpy as np
import pandas as pd

from ..base._checks import name_rows
from ..base._typing import Data, Ints
from ..formula._data import has_index
from ..formula._sample import UsedRows
from ..frontier._rescoring import DependentVariable
from ..frontier._units import Units

# These decide whether a table is refused, and change no number. A column can show the rows' order
# if it has this many distinct values, and the scores' column holds this share of its own.
_FEWEST_LEVELS = 3
_LEAST_SHARE_SEEN = 0.9
# A column that is no input or output may have been edited in this share of the rows.
_MOST_SHARE_EDITED = 0.1

# A name in the regressors' table, with that column's values as the scores' model had them.
_SharedColumn = tuple[Data, pd.Series]


def match_rows(variable: DependentVariable, rows: UsedRows, table: Data) -> Ints:
    """Return the position of each row of the table among the frontier's rows, or -1."""
    units = variable.units
    index = rows.index
    n_scores = len(units.kept)
    by_position = _match_by_position(variable, rows.total)
    is_by_label = False
    if units.index is None or index is None or not has_index(rows.frame):
        if by_position is None:
            raise ValueError(
                f"The regressors have {rows.total} rows and the scores {n_scores}, and with no "
                "index to match them by, they must have the same rows."
            )
        frontier_rows = by_position
    elif by_position is not None and _labels_agree(index, units.index, by_position):
        frontier_rows = by_position
    elif index.is_unique and units.index.is_unique:
        frontier_rows = units.index.to_flat_index().get_indexer(index.to_flat_index())
        is_by_label = True
    else:
        raise ValueError(
            "Scores are matched to rows by index, and its labels repeat. Pass the table that the "
            "scores came from, or give both a unique index."
        )

    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame(index=range(rows.total))
    is_matched = frontier_rows >= 0
    is_confirmed = _confirm_order(units, table[is_matched], frontier_rows[is_matched])
    if is_by_label and not is_confirmed and is_renumbered(index):
        raise ValueError(renumbered_message(rows.total, n_scores))
    return frontier_rows


def is_renumbered(index: pd.Index | None) -> bool:
    """Tell whether an index may have been reset, so that its labels name other rows than before."""
    return index is not None and index.equals(pd.RangeIndex(len(index)))


def renumbered_message(n_rows: int, n_scores: int) -> str:
    """Say that the labels of a table and of its scores cannot be trusted to match."""
    return (
        f"The regressors' {n_rows} rows are numbered from 0, and the scores came from {n_scores} "
        "rows with another index. The numbers match only if no index was reset, which nothing here "
        "shows. If none was, pass data.reindex(scores.efficiency.index). If the rows are the same "
        "and in the same order, pass the regressors as an array. Otherwise compute the scores from "
        "the regressors' table."
    )


def _match_by_position(variable: DependentVariable, n_rows: int) -> Ints | None:
    """Match a table by its length alone, or return None.

    It may hold the rows that the scores' model was given, those that it kept, or those that have a
    value, as all but the first period do for an index.
    """
    units = variable.units
    if n_rows == len(units.kept):
        return np.where(units.kept, np.cumsum(units.kept) - 1, -1)
    if n_rows == units.nobs:
        return np.arange(units.nobs)
    if n_rows == len(variable.rows):
        return variable.rows
    return None


def _labels_agree(index: pd.Index, frontier_index: pd.Index, frontier_rows: Ints) -> bool:
    """Tell whether every matched row has the label of its row of the frontier."""
    is_matched = frontier_rows >= 0
    return index[is_matched].equals(frontier_index[frontier_rows[is_matched]])


def _confirm_order(units: Units, frame: pd.DataFrame, frontier_rows: Ints) -> bool:
    """Refuse a table that was sorted or merged, and numbered anew.

    Return whether any column that it shares with the scores could have shown that.
    """
    is_confirmed = False
    for name, original in _shared_columns(units, frame):
        try:
            original_codes, levels = pd.factorize(original)
            codes = pd.Index(levels).get_indexer(frame[name])
        except (TypeError, NotImplementedError):  # Cells such as lists tell nothing.
            continue
        may_be_recoded = len(levels) < _FEWEST_LEVELS  # As when a dummy's 0 and 1 are swapped.
        is_transformed = (codes >= 0).sum() <= _LEAST_SHARE_SEEN * frame[name].count()
        if may_be_recoded or is_transformed:
            continue
        is_confirmed = True
        expected_codes = original_codes[frontier_rows]
        differs = (codes != expected_codes) & (codes >= 0) & (expected_codes >= 0)
        most_edited = 1.0
        if name not in units.names:
            most_edited = max(1.0, _MOST_SHARE_EDITED * len(differs))
        if differs.sum() > most_edited:
            raise ValueError(
                f"Scores are matched to rows by index or position, but {name!r} is not what it was "
                f"for the scores in {name_rows(frame.index[differs])}. The table seems to have "
                "been sorted or merged since. Compute the scores from this table."
            )
    return is_confirmed


def _shared_columns(units: Units, frame: pd.DataFrame) -> list[_SharedColumn]:
    """Find the columns that the scores' model had too: inputs and outputs, or else any others."""
    inputs_and_outputs = pd.DataFrame(np.hstack(units.sides), columns=units.names)
    columns = _same_names(inputs_and_outputs, frame)
    if not columns and units.table is not None:
        columns = _same_names(units.table[units.kept], frame)
    if not columns:
        columns = _same_values(units, frame)
    return columns


def _same_names(original: pd.DataFrame, frame: pd.DataFrame) -> list[_SharedColumn]:
    """Find the columns whose name stands exactly once in each table."""
    repeated = set(original.columns[original.columns.duplicated()])
    repeated |= set(frame.columns[frame.columns.duplicated()])
    return [(name, original[name]) for name in original if name in frame and name not in repeated]


def _same_values(units: Units, frame: pd.DataFrame) -> list[_SharedColumn]:
    """Find the table's columns that hold an input or output of unnamed arrays, in any order."""
    if len(frame) != units.nobs:
        return []
    numbers = frame.loc[:, ~frame.columns.duplicated(keep=False)].select_dtypes("number")
    sorted_columns = {
        name: np.sort(column.to_numpy(float, na_value=np.nan)) for name, column in numbers.items()
    }
    columns = []
    for original in np.hstack(units.sides).T:
        sorted_original = np.sort(original)
        # Few distinct values, such as counts from 1 to 5, could agree by chance.
        if len(np.unique(sorted_original)) <= units.nobs / 2:
            continue
        for name, sorted_column in sorted_columns.items():
            if np.array_equal(sorted_column, sorted_original):
                columns.append((name, pd.Series(original)))
    return columns
