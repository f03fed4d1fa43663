"""The units of a score regression: whose rows are left out of a frontier together.

``frontier_rows`` holds the position of each row of the regressors' table among the frontier's rows,
or -1. A ``variable`` of None stands for a plain column of scores, which has no frontier.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..base._typing import Data, Ints
from ..formula._sample import UsedRows
from ..formula._selection import column_names, named_columns
from ..frontier._identity import Identity, identify, identity_of, names_panel_units
from ..frontier._recognition import repeated_within
from ..frontier._rescoring import DependentVariable
from ..frontier._units import Units


def read_identity(
    unit: Data, rows: UsedRows, variable: DependentVariable | None, frontier_rows: Ints
) -> Identity:
    """Return the unit of each of the frontier's rows, or with no frontier, of each row in use."""
    identity = _given_identity(unit, rows, variable, frontier_rows)
    if unit is False or identity.suspect is not None or rows.frame is None:
        return identity
    if variable is None:
        one_frontier = np.zeros(len(rows.used), np.intp)
        return identity.examined(rows.frame.iloc[rows.used], one_frontier, ())
    if unit is None and variable.units.identity_in_use.independent:
        return identity
    return _look_for_panel(identity, rows.frame, variable.units, frontier_rows)


def _given_identity(
    unit: Data, rows: UsedRows, variable: DependentVariable | None, frontier_rows: Ints
) -> Identity:
    """Read and check ``unit=``, which by default is that of the scores' model."""
    if unit is None and variable is not None:
        return variable.units.examined()
    if unit is None or isinstance(unit, bool):
        identity = identify(unit, rows.labels, False, np.ones(0, bool))
    elif variable is None:
        identity = _units_of_table(unit, rows)
    else:
        identity = _units_of_frontier(unit, rows, variable.units, frontier_rows)
    if variable is None:
        return identity

    units = variable.units
    if variable.is_index:
        index_codes = units.identity_in_use.codes_of(units.nobs)
        if _joins(outer=index_codes, inner=identity.codes_of(units.nobs)):
            raise ValueError(
                "unit must keep the rows of each of the index's units together. To change the "
                "standard errors alone, use cluster=."
            )
    if identity.codes is not None:
        _refuse_groups_of_units(identity, units, rows, frontier_rows)
    return identity


def _units_of_table(unit: Data, rows: UsedRows) -> Identity:
    """Read the units of the rows in use, from columns' names or from labels."""
    frame = pd.DataFrame() if rows.frame is None else rows.frame
    names = column_names(unit, frame)
    if names:
        unit = named_columns(names, frame)
    labels = rows.pick(unit, "unit")
    return identify(labels, rows.labels, False, np.ones(len(labels), bool))


def _units_of_frontier(unit: Data, rows: UsedRows, units: Units, frontier_rows: Ints) -> Identity:
    """Read the units of all the frontier's rows, since those outside the regression shape it."""
    rows = replace(rows, used=np.flatnonzero(frontier_rows >= 0))
    frame = pd.DataFrame() if rows.frame is None else rows.frame
    names = column_names(unit, frame)
    if names:
        in_regressors_table = set(names) <= set(frame)
        in_scores_table = units.table is not None and set(names) <= set(units.table)
        lacks_rows = len(rows.used) < units.nobs
        if not in_regressors_table or (in_scores_table and lacks_rows):
            return units.examined(unit)

    identity = _units_of_table(unit, rows)
    codes = pd.Series(identity.codes, frontier_rows[rows.used]).reindex(range(units.nobs))
    model_codes = units.identity_in_use.codes
    if model_codes is not None:
        # A row that the table lacks goes with the other rows of its unit in the scores' model.
        codes = codes.fillna(codes.groupby(model_codes).transform("first"))
        # A unit that it lacks altogether gets a negative code, which no other has.
        codes = codes.fillna(pd.Series(-1 - model_codes))
    completed = identity_of(codes.to_frame(), nameless=codes.isna().to_numpy())
    return replace(completed, name=identity.name)


def _look_for_panel(
    identity: Identity, frame: pd.DataFrame, units: Units, frontier_rows: Ints
) -> Identity:
    """Look for a panel in the regressors' table, which the scores' model may not have seen."""
    is_matched = frontier_rows >= 0
    matched_rows = frontier_rows[is_matched]
    if not len(matched_rows):
        return identity
    codes = None if identity.codes is None else pd.factorize(identity.codes[matched_rows])[0]
    in_table = Identity(codes).examined(
        frame[is_matched], units.group_codes[matched_rows], units.names
    )
    if not in_table.recognised:
        return replace(
            identity, suspect=in_table.suspect, other_candidates=in_table.other_candidates
        )
    # A row of the frontier that the table lacks is a unit of its own.
    labels = pd.Series(in_table.codes, matched_rows).reindex(range(units.nobs))
    completed = identity_of(labels.to_frame(), nameless=labels.isna().to_numpy())
    return replace(in_table, codes=completed.codes)


def _joins(outer: Ints, inner: Ints) -> bool:
    """Tell whether some outer label has rows of several inner labels."""
    return bool(pd.Series(inner).groupby(outer).nunique().max() > 1)


def _refuse_groups_of_units(
    identity: Identity, units: Units, rows: UsedRows, frontier_rows: Ints
) -> None:
    """Refuse a ``unit`` such as a region. Whole regions would be left out of the frontier."""
    codes = identity.codes_of(units.nobs)
    label = "unit" if identity.name is None else f"unit={identity.name}"
    model_codes = units.identity_in_use.codes
    if model_codes is not None:
        if _joins(outer=codes, inner=model_codes):
            raise ValueError(
                f"{label} puts several of the scores' own units together. unit= says who is left "
                "out of a frontier, so it changes the estimates. To change the standard errors "
                "alone, use cluster= in its place."
            )
        return
    if not repeated_within(codes, units.group_codes):
        return

    is_matched = frontier_rows >= 0
    matched_rows = frontier_rows[is_matched]
    tables = []
    if rows.frame is not None:
        tables.append(rows.frame[is_matched])
    if units.table is not None:
        tables.append(units.table[units.kept].iloc[matched_rows])
    if not tables:  # Arrays hold no periods, by which to tell a panel.
        return
    columns = pd.concat([table.reset_index(allow_duplicates=True) for table in tables], axis=1)
    if not names_panel_units(replace(identity, codes=codes[matched_rows]), columns):
        raise ValueError(
            f"{label} puts several rows of one frontier together, and no column of periods shows "
            "them to be one unit's. If they are, as in a panel, give unit= to the model that "
            "computes the scores. If they are a group of units, such as a region, use cluster= in "
            "its place, which changes the standard errors alone."
        )
