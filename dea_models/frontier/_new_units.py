"""New rows, matched to the variables and the groups of a fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..base._checks import listing, name_rows
from ..base._typing import Data, Ints
from ..formula._data import complete_mask, match_columns
from ..formula._selection import column_names, named_columns
from ._reading import CheckedRows, Signed, check_rows
from ._terms import inputs_and_outputs, summed_columns
from ._units import FURTHER_NOUNS, Units, split


def read_new_units(
    fitted: Units,
    frame: pd.DataFrame | None,
    *,
    inputs: Data,
    outputs: Data,
    bad: Data,
    groups: Data,
    signed: Signed,
) -> tuple[Units, pd.Index | None]:
    """Check new rows, each under its frontier. Returns the complete ones, and the index of all."""
    if frame is not None and inputs is None and outputs is None and bad is None:
        inputs, outputs, bad = _table_sides(fitted, frame)
        groups = _table_groups(fitted, frame, groups)
    elif frame is not None or inputs is None or outputs is None:
        raise ValueError("Give either a table, or both inputs= and outputs=.")
    if (bad is None) != (fitted.bad is None):
        noun = FURTHER_NOUNS[fitted.third]
        raise ValueError(f"Give {fitted.third}= if the model has {noun}s, and not otherwise.")

    inputs_are_named, outputs_are_named = fitted.named
    inputs = match_columns(inputs, fitted.input_names, inputs_are_named, "inputs")
    outputs = match_columns(outputs, fitted.output_names, outputs_are_named, "outputs")
    if bad is not None:
        bad = match_columns(bad, list(fitted.bad_names), all(fitted.named), fitted.third)
    given = check_rows(inputs, outputs, bad, groups, signed, fitted.third)

    codes = _frontier_codes(fitted.group_labels, given)
    kept = complete_mask(given.gaps(), len(codes))
    members = split(codes[kept], len(fitted.members))
    return replace(given.as_units(kept), members=members), given.inputs.index


def _table_sides(fitted: Units, frame: pd.DataFrame) -> tuple[Data, Data, Data]:
    """Return the inputs, the outputs and the bad outputs, or a table that has them by name."""
    bad: Data = None if fitted.bad is None else frame
    if fitted.formula is None:
        if not all(fitted.named):
            raise ValueError("The model was made from arrays. Pass inputs= and outputs=.")
        return frame, frame, bad
    inputs, outputs = inputs_and_outputs(fitted.formula, frame)
    if fitted.bad_formula is not None:
        bad = summed_columns(fitted.bad_formula, frame)
    return inputs, outputs, bad


def _table_groups(fitted: Units, frame: pd.DataFrame, groups: Data) -> Data:
    """Return the rows' groups: as given, or from the columns that held those of the fit."""
    if groups is not None:
        names = column_names(groups, frame)
        return groups if names is None else named_columns(names, frame)
    if fitted.group_columns is not None:
        return named_columns(fitted.group_columns, frame)
    if fitted.group_labels is not None:
        levels = list(fitted.group_labels.names)
        if all(name in frame.columns for name in levels):
            return named_columns(levels, frame)
    return None


def _frontier_codes(labels: pd.Index | None, given: CheckedRows) -> Ints:
    """Return the number of the fitted frontier that each new row faces."""
    if labels is None and given.groups is None:
        return np.zeros(len(given.inputs.values), np.intp)
    if labels is None:
        raise ValueError("The model has one frontier, so groups= has no meaning here.")
    if given.groups is None:
        raise ValueError("The model has a frontier per group. Pass groups= for the new units.")
    codes = labels.to_flat_index().astype(object).get_indexer(given.groups.to_flat_index())
    unseen = (codes < 0) & ~given.gaps()["groups"]
    if unseen.any():
        raise ValueError(
            f"No frontier was fitted for the group {listing(given.groups[unseen].unique())} "
            f"({name_rows(given.inputs.rows[unseen])}). The groups are {listing(labels)}."
        )
    return codes
