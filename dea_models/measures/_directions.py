"""The directions in which units are moved: by name, or from the user's own values."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import listing, name_rows
from ..base._typing import Data, Floats
from ..envelope._technology import Sides
from ..formula._data import Columns, align, as_columns, as_pandas
from ..frontier._units import Units
from .radial._restrictions import position

# A name, or values: by variable, one for each variable, or a row for each unit.
Direction: TypeAlias = Data

# Whether each named direction moves the inputs, the outputs and the bad outputs.
NAMED = {
    "both": (1, 1, 1),
    "output": (0, 1, 1),
    "input": (1, 0, 0),
    "bad": (0, 0, 1),
    "range": (1, 1, 1),
    "range-both": (1, 1, 1),
    "range-output": (0, 1, 1),
    "range-input": (1, 0, 0),
}


def named_direction(name: str, reference_set: Sides, rows: Sides) -> Floats:
    """Return each row's direction g, which is 0 on a side that does not move.

    It is the row's own values, or in a range direction its gaps to the best values of the reference
    set: g_x = x - min X, g_y = max Y - y and g_b = b - min B (Portela, Thanassoulis and Simpson
    2004). A gap below 0 counts as 0.
    """
    g = np.concatenate(rows, -1)
    widths = [side.shape[-1] for side in rows]
    if name.startswith("range"):
        signs = np.repeat([1, -1, 1], widths)  # With these, less is better in every variable.
        best = (np.concatenate(reference_set, -1) * signs).min(axis=-2, keepdims=True)
        g = np.maximum(g * signs - best, 0.0)
    moves = np.repeat(NAMED[name], widths)
    return np.where(moves, g, 0.0)


def check_bad_direction(units: Units) -> None:
    """Refuse units that have no bad output to cut, since any share of nothing is nothing."""
    if not units.bad_names:
        raise ValueError(Advice("The direction 'bad' cuts the bad outputs. Name them with {bad}."))
    clean = ~units.sides.bad.any(axis=1)
    if clean.any():
        raise ValueError(
            f"No positive bad output in {name_rows(units.rows[clean])}: every value of "
            f"{listing(units.bad_names)} is zero there, so no score exists in the direction 'bad'. "
            "Leave such units out, or choose the direction 'output'."
        )


def given_direction(direction: Direction, units: Units, index: pd.Index | None) -> Floats:
    """Check the user's values, and return a row per unit. ``index`` labels the rows given."""
    table = _direction_table(direction, units, index)
    table = table.iloc[units.kept].set_axis(units.rows).set_axis(units.names, axis=1)
    values = as_columns(table, "direction", "g").values
    is_invalid = ~(values >= 0)
    if is_invalid.any():
        places = Columns(values, units.names, units.rows).locate(is_invalid)
        raise ValueError(
            f"direction is negative or missing in {places}. "
            "Give sizes of zero or more: inputs and bad outputs fall, and outputs rise."
        )
    all_zero = ~values.any(axis=1)
    if all_zero.any():
        rows = name_rows(units.rows[all_zero])
        raise ValueError(f"direction is zero for every variable in {rows}.")
    return values


def _direction_table(direction: Direction, units: Units, index: pd.Index | None) -> pd.DataFrame:
    """Lay out a direction with a column for each variable, and a row for each row given."""
    n_given = len(units.kept)
    direction = as_pandas(direction)
    is_pandas = isinstance(direction, pd.Series | pd.DataFrame)
    if is_pandas and all(isinstance(name, str) for name, _ in direction.items()):
        direction = dict(direction.items())

    if isinstance(direction, Mapping):
        by_position = {
            position(name, units, "direction"): values for name, values in direction.items()
        }
        columns = {}
        for j in range(len(units.names)):
            values = by_position.get(j, 0.0)
            if np.ndim(values) == 0:
                columns[j] = np.full(n_given, values)
            else:
                columns[j] = align(values, index, n_given, "direction").array
        return pd.DataFrame(columns)

    if np.ndim(direction) == 1:
        direction = np.tile(direction, (n_given, 1))
    table = pd.DataFrame(align(direction, index, n_given, "direction"))
    if table.shape[1] != len(units.names):
        raise ValueError(
            f"direction needs a value for each of {listing(units.names)}, in that order."
        )
    return table
