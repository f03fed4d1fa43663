"""Changes averaged within classes, such as periods, units or regions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base._typing import Data, Floats, Ints
from ..formula._data import get_column
from ..formula._selection import column_names
from ..frontier._identity import read_labels
from ..frontier._units import split
from ._changes import Changes
from ._panel import Panel
from ._parts import PARTS, log_part

_N_SPECIAL_NAMES = 3  # Beside the data's columns, by= may name "unit", "time" and "all".


class Classes(NamedTuple):
    """The class of each pair of rows, as a number, and the classes' labels."""

    codes: Ints
    labels: pd.Index

    @property
    def members(self) -> list[Ints]:
        """The pairs of rows in each class."""
        return split(self.codes, len(self.labels))


def classify(changes: Changes, by: Data) -> Classes:
    """Read ``by``. A pair of rows takes the labels of its later row. With None, it has its step."""
    if by is None:
        return Classes(changes.step_codes, changes.step_index)
    keys = _read_keys(changes.panel, by).iloc[changes.later_rows]
    period_codes = changes.panel.period_codes[changes.later_rows]
    ranks = np.column_stack([_ranks(column, period_codes) for _, column in keys.items()])
    _, first_pairs, codes = np.unique(ranks, return_index=True, return_inverse=True, axis=0)

    distinct = keys.iloc[first_pairs]
    if distinct.shape[1] > 1:
        return Classes(codes.ravel(), pd.MultiIndex.from_frame(distinct))
    return Classes(codes.ravel(), pd.Index(distinct.iloc[:, 0], tupleize_cols=False))


def _read_keys(panel: Panel, by: Data) -> pd.DataFrame:
    """Return the labels that ``by`` gives each row, with a column for each kind of label."""
    if not isinstance(by, str) and np.ndim(by) == 0:
        raise ValueError(f"by must be a name, a list of names or a label per row, not {by!r}.")
    units = panel.units
    table = pd.DataFrame(index=units.rows) if units.table is None else units.table[units.kept]
    names = column_names(by, table)
    if names:
        # Text labels for the rows look like names, but there are more of them than of columns.
        has_one_per_row = not isinstance(by, str) and len(by) in (units.nobs, len(units.kept))
        are_labels = has_one_per_row and len(names) > len(table.columns) + _N_SPECIAL_NAMES
        if not are_labels:
            return pd.DataFrame({name: _named_column(panel, table, name) for name in names})
    keys = read_labels(by, units.rows, units.index is not None, units.kept, "by")
    return keys.rename(columns=lambda name: name if isinstance(name, str) else "class")


def _named_column(panel: Panel, table: pd.DataFrame, name: str) -> Data:
    if name == "all":
        return np.full(len(table), "all")
    if name == "unit":
        return panel.names.array
    if name == "time":
        return panel.periods
    if name == "group" and panel.groups is not None:
        return panel.groups
    if panel.units.table is None and name not in table.index.names:
        raise ValueError(
            f"by={name!r} is not 'unit', 'time', 'all' or a level of the data's index, and results "
            "that were saved, or made from arrays, keep no other column. Pass the labels "
            f"themselves: by=data[{name!r}]."
        )
    return get_column(table, name).array


def _ranks(labels: pd.Series, period_codes: Ints) -> Ints:
    """Rank labels in sorted order, or in order of time if they stand for the periods."""
    by_label, _ = pd.factorize(labels)
    by_period, _ = pd.factorize(period_codes)
    if np.array_equal(by_label, by_period):
        return period_codes
    ranks, _ = pd.factorize(labels, sort=True, use_na_sentinel=False)
    return ranks


def mean_logs(changes: Changes, codes: Ints) -> Floats:
    """Average each part in each class, over the pairs that `Changes.pairs_in_mean` would keep."""
    logs = pd.DataFrame({name: log_part(changes.logs, name) for name in PARTS})
    with_index = logs.where(logs["index"].notna(), axis=0)
    means = with_index.groupby(codes).mean()
    return means.fillna(logs.groupby(codes).mean()).to_numpy()


def parts_table(changes: Changes, logs: Floats, index: pd.Index) -> pd.DataFrame:
    """Tabulate logarithms, with a column for each of the `PARTS`, on the scale of the index."""
    return pd.DataFrame(changes.from_rounded_logs(logs), index, list(PARTS))


def means_table(changes: Changes, by: Data) -> pd.DataFrame:
    """Make the table of ``MalmquistResults.means``."""
    codes, labels = classify(changes, by)
    table = parts_table(changes, mean_logs(changes, codes), labels)
    if by is None:
        return table
    is_infeasible = np.isnan(log_part(changes.logs, "index"))
    return table.assign(
        n_pairs=np.bincount(codes[~is_infeasible], minlength=len(labels)),
        n_infeasible=np.bincount(codes[is_infeasible], minlength=len(labels)),
    )
