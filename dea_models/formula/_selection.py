"""The table of a ``from_formula`` call, converted and cut to its ``subset`` once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base._checks import name_rows
from ..base._typing import Data, Ints, Subset, Table
from ._data import align, as_frame, as_row_values, get_column


@dataclass(frozen=True)
class Selection:
    """The user's table, the positions that ``subset`` picks, and the table of those rows."""

    whole: pd.DataFrame
    positions: Ints
    frame: pd.DataFrame

    def values(self, values: Data, what: str) -> pd.Series | pd.DataFrame:
        """Resolve a column name, or a value per row of the whole table, on the rows picked."""
        whole = self.whole
        values = as_row_values(values, whole)
        if isinstance(values, str):
            values = get_column(whole, values)
        elif isinstance(values, pd.Series | pd.DataFrame) and not values.index.equals(whole.index):
            return align(values, self.frame.index, len(self.frame), what)
        values = align(values, whole.index, len(whole), what).set_axis(whole.index)
        return values if self.frame is whole else values.iloc[self.positions]

    def labels(self, labels: Data, what: str) -> pd.Series | pd.DataFrame:
        """Resolve labels on the rows picked. A list of columns may hold them together."""
        names = column_names(labels, self.whole)
        if names is None:
            return self.values(labels, what)
        return named_columns(names, self.frame)


def select(data: Table, subset: Subset) -> Selection:
    """Read the table, and find its rows."""
    whole = as_frame(data)
    positions = _selected_positions(whole, subset)
    frame = whole if subset is None else whole.iloc[positions]
    return Selection(whole=whole, positions=positions, frame=frame)


def _selected_positions(frame: pd.DataFrame, subset: Subset) -> Ints:
    """Find the rows that ``subset`` picks."""
    positions = np.arange(len(frame))
    if subset is not None:
        numbered = pd.DataFrame({"position": positions}, frame.index)
        try:
            chosen = numbered.loc[_mask_or_labels(frame, subset)]
        except (KeyError, IndexError, pd.errors.IndexingError) as error:
            raise ValueError(
                f"subset must be a mask for every row, or row labels: {error}"
            ) from None
        positions = np.atleast_1d(chosen["position"])
    if not len(positions):
        raise ValueError("The data have no rows." if subset is None else "subset selects no rows.")
    return positions


def _mask_or_labels(frame: pd.DataFrame, subset: Subset) -> Subset:
    """Prepare ``subset`` for ``loc``. Zeros and ones become a mask: pandas would see labels."""
    if callable(subset):
        subset = subset(frame)
    subset = as_row_values(subset, frame)
    if isinstance(subset, str):
        raise ValueError(
            f"subset must be a mask or row labels. For a column, pass data[{subset!r}]."
        )
    if np.ndim(subset) != 1 or not len(subset) or isinstance(subset, pd.Index):
        return subset
    flags = subset if isinstance(subset, pd.Series) else pd.Series(subset)
    present = flags.dropna().astype(object)
    if flags.dtype == bool or not present.isin([0, 1]).all():
        return subset
    if len(present) < len(flags):
        if flags.dtype == "boolean":
            return subset
        raise ValueError(
            f"subset is missing in {name_rows(flags.index[flags.isna()])}. Say whether those rows "
            "are in, as with subset.fillna(0)."
        )
    # Unless one repeats, 0 and 1 can be the labels of one or two rows.
    if flags.dtype.kind in "iu" and flags.is_unique and flags.isin(frame.index).all():
        return subset
    if isinstance(subset, pd.Series):
        return flags.astype(bool)
    return flags.to_numpy(bool)


def column_names(labels: Data, frame: pd.DataFrame) -> list[str] | None:
    """Return the column names if ``labels`` names columns, and None if it holds a label per row."""
    if isinstance(labels, str):
        return [labels]
    if not isinstance(labels, list | tuple) or not labels:
        return None
    if not all(isinstance(label, str) for label in labels):
        return None
    if len(labels) == len(frame) and not all(label in frame.columns for label in labels):
        return None
    return list(labels)


def named_columns(names: list[str], frame: pd.DataFrame) -> pd.DataFrame:
    """Fetch columns or index levels."""
    return pd.DataFrame({name: get_column(frame, name).array for name in names}, index=frame.index)
