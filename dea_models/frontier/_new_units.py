"""New units, matched to the columns and groups of a fitted model."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..base._checks import listing, name_rows
from ..base._data import as_frame, match_columns
from ..base._typing import Ints
from ._units import Units, formula_sides, group_columns, read_groups, read_units, split

if TYPE_CHECKING:
    from .model import DEA


def read_new_units(
    model: "DEA", data: Any, inputs: Any, outputs: Any, groups: Any
) -> tuple[Units, list[Ints]]:
    """Check new units, and list those that face each frontier."""
    if data is not None and inputs is None and outputs is None:
        inputs, outputs, groups = _from_table(model, as_frame(data), groups)
    elif data is not None or inputs is None or outputs is None:
        raise ValueError("Give either a table, or both inputs= and outputs=.")
    units = read_units(
        match_columns(inputs, model.input_names, model._named[0], "inputs"),
        match_columns(outputs, model.output_names, model._named[1], "outputs"),
        groups,
    )
    labels = model._group_labels
    if labels is None and units.groups is None:
        return units, [np.arange(len(units.inputs.values))]
    if labels is None:
        raise ValueError("The model has one frontier, so groups= has no meaning here.")
    if units.groups is None:
        raise ValueError("The model has a frontier per group. Pass groups= for the new units.")
    codes = labels.to_flat_index().astype(object).get_indexer(units.groups.to_flat_index())
    unseen = (codes < 0) & ~units.gaps()["groups"]
    if unseen.any():
        raise ValueError(
            f"No frontier was fitted for the group {listing(units.groups[unseen].unique())} "
            f"({name_rows(units.inputs.rows[unseen])}). The groups are {listing(labels)}."
        )
    return units, split(codes, len(labels))


def _from_table(model: "DEA", frame: Any, groups: Any) -> tuple[Any, Any, Any]:
    names = model._group_columns if groups is None else group_columns(groups, frame)
    if groups is None and names is None and model._group_labels is not None:
        known = list(model._group_labels.names)
        names = known if all(name in frame.columns for name in known) else None
    if names is not None:
        groups = read_groups(names, frame)
    if model._formula is not None:
        return *formula_sides(model._formula, frame), groups
    if not all(model._named):
        raise ValueError("The model was made from arrays. Pass inputs= and outputs=.")
    return frame, frame, groups
