"""Users' prices, matched to the units and to their inputs or outputs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..base._checks import listing
from ..base._options import Orientation
from ..base._quoting import unquoted
from ..base._typing import Data, Floats
from ..formula._data import Columns, align, as_columns, complete_rows, get_column
from ..formula._selection import Selection
from ..frontier._units import Units


def priced_names(units: Units, orientation: Orientation) -> list[str]:
    """Name the variables that have prices."""
    return units.input_names if orientation == "input" else units.output_names


def by_variable(prices: Data, names: list[str]) -> Data:
    """Turn the list or the sum that ``from_formula`` takes into a dict."""
    prices = [part.strip() for part in prices.split("+")] if isinstance(prices, str) else prices
    if not isinstance(prices, list | tuple):
        return prices
    if len(prices) != len(names):
        raise ValueError(f"prices needs one entry for each of {listing(names)}.")
    return dict(zip(names, prices, strict=True))


def read_prices(
    prices: Data,
    units: Units,
    names: list[str],
    index: pd.Index | None,
    table: Selection | None,
    missing: str,
) -> tuple[Floats, int]:
    """Return a row of prices per unit, and how many have a gap. ``index`` labels the rows given."""
    kept = units.kept
    if table is not None:
        index, prices = table.frame.index, by_variable(prices, names)
    if table is not None and isinstance(prices, Mapping):
        prices = {
            n: get_column(table.frame, p) if isinstance(p, str) else p for n, p in prices.items()
        }
    if isinstance(prices, pd.Series) and set(prices.index) == set(names):
        prices = prices.to_dict()
    if isinstance(prices, Mapping):
        by_plain_name = {unquoted(name): name for name in names}
        prices = {
            key if key in names else by_plain_name.get(key, key): p for key, p in prices.items()
        }
        if set(prices) != set(names):
            raise ValueError(f"prices must have the keys {listing(names)}, not {listing(prices)}.")
        parts = [
            np.full(len(kept), prices[n]) if np.isscalar(prices[n]) else prices[n] for n in names
        ]
        arrays = (align(part, index, len(kept), "prices").array for part in parts)
        prices = pd.DataFrame(dict(zip(names, arrays, strict=True)), index)
    elif np.ndim(prices) < 2 and np.size(prices) == len(names) and not isinstance(prices, str):
        prices = np.tile(prices, (len(kept), 1))
    given = align(prices, index, len(kept), "prices")
    if given.ndim == 2 and set(given.columns) == set(names):
        given = given[names]
    values = as_columns(given.iloc[kept].set_axis(units.rows), "prices", "price").values
    if values.shape[1] != len(names):
        raise ValueError(f"prices needs a column for each of {listing(names)}, in that order.")
    columns = Columns(values, [f"price of {name}" for name in names], units.rows)
    if (values <= 0).any():
        raise ValueError(f"Prices must be positive, unlike {columns.locate(values <= 0)}.")
    return values, int((~complete_rows(columns.gaps(), columns.rows, missing)).sum())
