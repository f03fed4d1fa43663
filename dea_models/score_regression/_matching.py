"""Which of the scores go with a table's rows, and whose those rows are."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from ..base._checks import name_rows
from ..base._typing import Data, Ints
from ..formula._data import has_index
from ..formula._sample import UsedRows
from ..formula._selection import column_names, named_columns
from ..frontier._identity import Identity, identify, identity_of, names_panel_units, repeated_within
from ..frontier._rescoring import DependentVariable
from ..frontier._units import Units


def match_rows(variable: DependentVariable, rows: UsedRows, table: Data) -> Ints:
    """Find each row of the table among the units' rows. A negative number is none."""
    units, index = variable.units, rows.index
    given = np.where(units.kept, np.cumsum(units.kept) - 1, -1)
    by_length = {
        len(variable.rows): variable.rows,
        units.nobs: given[given >= 0],
        len(given): given,
    }
    by_label = False
    if units.index is None or index is None or not has_index(rows.frame):
        if rows.total not in by_length:
            raise ValueError(
                f"The regressors have {rows.total} rows and the scores {len(given)}, and with no "
                "index to match them by, they must have the same rows."
            )
        found = by_length[rows.total]
    elif (same := by_length.get(rows.total)) is not None and index[same >= 0].equals(
        units.index[same[same >= 0]]
    ):
        found = same
    elif not (index.is_unique and units.index.is_unique):
        raise ValueError(
            "Scores are matched to rows by index, and its labels repeat. Pass the table that the "
            "scores came from, or give both a unique index."
        )
    else:
        found = units.index.to_flat_index().get_indexer(index.to_flat_index())
        by_label = True
    table = table if isinstance(table, pd.DataFrame) else pd.DataFrame(index=range(rows.total))
    checked = _check_order(units, table[found >= 0], found[found >= 0])
    if by_label and not checked and is_renumbered(index):
        raise ValueError(unmatched(rows.total, len(given)))
    return found


def is_renumbered(index: pd.Index | None) -> bool:
    """Tell whether an index may have been reset, so that its labels name other rows than before."""
    return index is not None and index.equals(pd.RangeIndex(len(index)))


def unmatched(n_rows: int, n_scores: int) -> str:
    """Say that the labels of a table and of its scores cannot be trusted to match."""
    return (
        f"The regressors' {n_rows} rows are numbered from 0, and the scores came from {n_scores} "
        "rows with another index. The numbers match only if no index was reset, which nothing here "
        "shows. If none was, pass data.reindex(scores.efficiency.index). If the rows are the same "
        "and in the same order, pass the regressors as an array. Otherwise compute the scores from "
        "the regressors' table."
    )


def _check_order(units: Units, frame: pd.DataFrame, found: Ints) -> bool:
    """Refuse a table that was sorted or merged, and numbered anew. Tell whether it could show."""

    def shared(table: pd.DataFrame) -> list[tuple[Data, pd.Series]]:
        twice = {
            *table.columns[table.columns.duplicated()],
            *frame.columns[frame.columns.duplicated()],
        }
        return [(name, table[name]) for name in table if name in frame and name not in twice]

    columns = shared(pd.DataFrame(np.hstack(units.sides), columns=units.names))
    if not columns and units.table is not None:
        columns = shared(units.table[units.kept])
    if not columns:
        columns = _same_values(units, frame)
    checked = False
    for name, theirs in columns:
        try:
            codes, levels = pd.factorize(theirs)
            ours = pd.Index(levels).get_indexer(frame[name])
        except (TypeError, NotImplementedError):  # Cells such as lists tell nothing.
            continue
        # Values that the scores never saw have been transformed, and a dummy may be turned round.
        if len(levels) < 3 or (ours >= 0).sum() <= 0.9 * frame[name].count():
            continue
        checked, moved = True, (ours != codes[found]) & (ours >= 0) & (codes[found] >= 0)
        if moved.sum() > max(1, 0.1 * len(moved) * (name not in units.names)):
            raise ValueError(
                f"Scores are matched to rows by index or position, but {name!r} is not what it was "
                f"for the scores in {name_rows(frame.index[moved])}. The table seems to have been "
                "sorted or merged since. Compute the scores from this table."
            )
    return checked


def _same_values(units: Units, frame: pd.DataFrame) -> list[tuple[Data, pd.Series]]:
    """Find the table's columns that hold an input or output of unnamed arrays, in any order."""
    if len(frame) != units.nobs:
        return []
    numbers = frame.loc[:, ~frame.columns.duplicated(keep=False)].select_dtypes("number")
    ordered = {
        name: np.sort(column.to_numpy(float, na_value=np.nan)) for name, column in numbers.items()
    }
    found = []
    for variable in np.hstack(units.sides).T:
        values = np.sort(variable)
        # Few distinct values, such as counts from 1 to 5, could agree by chance.
        if len(np.unique(values)) > units.nobs / 2:
            found += [
                (name, pd.Series(variable))
                for name in ordered
                if np.array_equal(ordered[name], values)
            ]
    return found


def read_identity(
    unit: Data, rows: UsedRows, variable: DependentVariable | None, found: Ints
) -> Identity:
    """Return the unit of each of the frontier's rows, or with no frontier, of each row in use."""
    identity = _given(unit, rows, variable, found)
    if unit is False or identity.suspect is not None or rows.frame is None:
        return identity
    if unit is None and variable is not None and variable.units.in_use.independent:
        return identity
    return _seen_in_regressors(identity, rows, variable, found)


def _seen_in_regressors(
    identity: Identity, rows: UsedRows, variable: DependentVariable | None, found: Ints
) -> Identity:
    """Look for a panel in the regressors' table, which the scores' model may not have seen."""
    frame = cast(pd.DataFrame, rows.frame)
    if variable is None:
        return identity.examined(frame.iloc[rows.used], np.zeros(len(rows.used), np.intp), ())
    units, places = variable.units, found[found >= 0]
    if not len(places):
        return identity
    codes = None if identity.codes is None else pd.factorize(identity.codes[places])[0]
    seen = Identity(codes).examined(frame[found >= 0], units.group_codes[places], units.names)
    if not seen.recognised:
        return replace(identity, suspect=seen.suspect, rivals=seen.rivals)
    # A row of the frontier that the table lacks is a unit of its own.
    labels = pd.Series(seen.codes, places).reindex(range(units.nobs))
    return replace(seen, codes=identity_of(labels.to_frame(), labels.isna().to_numpy()).codes)


def _given(unit: Data, rows: UsedRows, variable: DependentVariable | None, found: Ints) -> Identity:
    if unit is None and variable is not None:
        return variable.units.examined()
    if unit is None or isinstance(unit, bool):
        identity = identify(unit, rows.labels, False, np.ones(0, bool))
    else:
        identity = _named(unit, rows, variable, found)
    if variable is None:
        return identity
    units = variable.units
    if variable.is_index and _joins(
        units.in_use.codes_of(units.nobs), identity.codes_of(units.nobs)
    ):
        raise ValueError(
            "unit must keep the rows of each of the index's units together. To change the "
            "standard errors alone, use cluster=."
        )
    if identity.codes is not None:
        _refuse_groups_of_units(identity, units, rows, found)
    return identity


def _joins(outer: Ints, inner: Ints) -> bool:
    """Tell whether some outer label has rows of several inner labels."""
    return bool(pd.Series(inner).groupby(outer).nunique().max() > 1)


def _refuse_groups_of_units(identity: Identity, units: Units, rows: UsedRows, found: Ints) -> None:
    """Refuse a ``unit`` such as a region. Whole regions would be left out of the frontier."""
    codes = identity.codes_of(units.nobs)
    label = "unit" if identity.name is None else f"unit={identity.name}"
    if (own := units.in_use.codes) is not None:
        if _joins(codes, own):
            raise ValueError(
                f"{label} puts several of the scores' own units together. unit= says who is left "
                "out of a frontier, so it changes the estimates. To change the standard errors "
                "alone, use cluster= in its place."
            )
        return
    if not repeated_within(codes, units.group_codes):
        return
    matched = found >= 0
    tables = []
    if rows.frame is not None:
        tables.append(rows.frame[matched])
    if units.table is not None:
        tables.append(units.table[units.kept].iloc[found[matched]])
    if not tables:  # Arrays hold no periods, by which to tell a panel.
        return
    columns = pd.concat([table.reset_index(allow_duplicates=True) for table in tables], axis=1)
    if not names_panel_units(replace(identity, codes=codes[found[matched]]), columns):
        raise ValueError(
            f"{label} puts several rows of one frontier together, and no column of periods shows "
            "them to be one unit's. If they are, as in a panel, give unit= to the model that "
            "computes the scores. If they are a group of units, such as a region, use cluster= in "
            "its place, which changes the standard errors alone."
        )


def _named(unit: Data, rows: UsedRows, variable: DependentVariable | None, found: Ints) -> Identity:
    frame = pd.DataFrame() if rows.frame is None else rows.frame
    names = column_names(unit, frame)
    if variable is not None:
        # Rows outside the regression shape the frontier too, and the scores' table may name them.
        units, rows = variable.units, replace(rows, used=np.flatnonzero(found >= 0))
        theirs = names and units.table is not None and set(names) <= set(units.table)
        if names and (not set(names) <= set(frame) or (theirs and len(rows.used) < units.nobs)):
            return units.examined(unit)
    labels = rows.pick(named_columns(names, frame) if names else unit, "unit")
    identity = identify(labels, rows.labels, False, np.ones(len(labels), bool))
    if variable is None:
        return identity
    codes = pd.Series(identity.codes, found[rows.used]).reindex(range(units.nobs))
    if (own := units.in_use.codes) is not None:
        codes = codes.fillna(codes.groupby(own).transform("first")).fillna(pd.Series(-1 - own))
    return replace(identity_of(codes.to_frame(), codes.isna().to_numpy()), name=identity.name)
