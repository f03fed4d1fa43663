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

# The sides that each named direction moves.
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
    """Return each row's direction. The range runs to the best value under its frontier."""
    values, widths = np.concatenate(rows, -1), [side.shape[-1] for side in rows]
    if name.startswith("range"):
        signs = np.repeat([1, -1, 1], widths)
        best = (np.concatenate(reference_set, -1) * signs).min(axis=-2, keepdims=True)
        values = np.maximum(values * signs - best, 0.0)
    return np.where(np.repeat(NAMED[name], widths), values, 0.0)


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
    names, given = units.names, len(units.kept)
    direction = as_pandas(direction)
    if isinstance(direction, pd.Series | pd.DataFrame) and all(
        isinstance(n, str) for n, _ in direction.items()
    ):
        direction = dict(direction.items())
    if isinstance(direction, Mapping):
        parts = {position(name, units, "direction"): values for name, values in direction.items()}
        columns = [parts.get(j, 0.0) for j in range(len(names))]
        full = [
            np.full(given, c) if np.ndim(c) == 0 else align(c, index, given, "direction").array
            for c in columns
        ]
        table = pd.DataFrame(dict(enumerate(full)))
    else:
        rows = np.tile(direction, (given, 1)) if np.ndim(direction) == 1 else direction
        table = pd.DataFrame(align(rows, index, given, "direction"))
        if table.shape[1] != len(names):
            raise ValueError(
                f"direction needs a value for each of {listing(names)}, in that order."
            )
    table = table.iloc[units.kept].set_axis(units.rows).set_axis(names, axis=1)
    values = as_columns(table, "direction", "g").values
    if (wrong := ~(values >= 0)).any():
        places = Columns(values, names, units.rows).locate(wrong)
        raise ValueError(
            f"direction is negative or missing in {places}. "
            "Give sizes of zero or more: inputs and bad outputs fall, and outputs rise."
        )
    if (still := ~values.any(axis=1)).any():
        raise ValueError(f"direction is zero for every variable in {name_rows(units.rows[still])}.")
    return values
