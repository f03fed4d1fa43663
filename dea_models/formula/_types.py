"""Columns converted to standard types, so that how a table was stored changes no result.

Numbers become int64 or float64, and flags bool. Integers and flags with missing values take pandas'
Int64 and boolean. Text, categories and dates stay as they are.
"""

from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from ..base._typing import Data, Floats

_INFERRED_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


def plain(values: Data) -> Data:
    """Give standard types to a table, column or array of numbers, and return all else as it is."""
    if isinstance(values, pd.DataFrame):
        return _standard_frame(values)
    if isinstance(values, pd.Series):
        return _standard_column(values)
    if type(values) is np.ndarray and values.dtype.kind in "iuf" and values.ndim:
        flat = _standard_column(pd.Series(values.ravel()))
        return flat.to_numpy().reshape(values.shape)
    return values


def _standard_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Convert the columns that need it, in a shallow copy. If none does, return the same table."""
    result = frame
    for position, dtype in enumerate(frame.dtypes):
        if dtype in (np.dtype(float), np.dtype(np.int64)):
            continue
        column = frame.iloc[:, position]
        converted = _standard_column(column)
        if converted is not column:
            if result is frame:
                result = frame.copy(deep=False)
            result.isetitem(position, converted.array)
    return result


def _standard_column(column: pd.Series) -> pd.Series:
    """Convert a column. One that needs no change is returned itself."""
    if isinstance(column.dtype, pd.ArrowDtype):
        unpacked = column.array.__arrow_array__().to_pandas(integer_object_nulls=True)
        column = sorted_categories(unpacked.set_axis(column.index).rename(column.name))
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if column.dtype == object:
        column = _from_objects(column)

    dtype = column.dtype
    if dtype.kind == "f" and dtype != np.dtype(float):
        values = column.to_numpy(f"f{dtype.itemsize}", na_value=np.nan)
        return pd.Series(_widen_floats(values), column.index, name=column.name)
    if dtype.kind == "u" and (column > np.iinfo(np.int64).max).any():
        return column  # Such numbers are labels, which no other type holds exactly.
    if dtype.kind in "iu":
        standard_type = "Int64" if column.hasnans else "int64"
    elif dtype.kind == "b":
        standard_type = "boolean" if column.hasnans else "bool"
    else:
        return column
    return column if str(dtype) == standard_type else column.astype(standard_type)


def _widen_floats(short: np.ndarray) -> Floats:
    """Widen short floats to the decimals that they stand for, so that 0.1 is not above 0.1."""
    exact = short.astype(float)
    n_significant = np.finfo(short.dtype).precision
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(abs(exact)))
        n_decimals = n_significant - 1 - exponent
        scale = 10.0 ** n_decimals.clip(min=0)
        rounded = np.round(exact * scale) / scale
        is_lossless = rounded.astype(short.dtype) == short
    return np.where(is_lossless, rounded, exact)


def _from_objects(column: pd.Series) -> pd.Series:
    """Convert Python's own numbers and flags, as a database or a transposed table gives them."""
    kind = pd.api.types.infer_dtype(column)
    if kind == "boolean":
        return column.astype("boolean")
    if kind not in _INFERRED_NUMBERS and not kind.startswith("mixed"):
        return column
    present = column.dropna()
    if not all(isinstance(cell, Real | Decimal) for cell in present):
        return column
    floats = column.where(column.notna(), np.nan).astype(float)
    has_exact_types = all(isinstance(cell, int | np.integer | Decimal) for cell in present)
    if not has_exact_types or np.isinf(floats).any() or any(cell != int(cell) for cell in present):
        return floats
    if floats.abs().max() >= 2.0**63:
        return column  # Such numbers are labels, which int64 cannot hold.
    integers = [None if pd.isna(cell) else int(cell) for cell in column]
    return pd.Series(pd.array(integers, "Int64"), column.index, name=column.name)


def for_patsy(column: pd.Series) -> pd.Series:
    """Replace pandas' own missing value, which patsy cannot handle, by NaN."""
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return column
    if isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype) or column.dtype.kind in "mM":
        return column
    return column.astype(object).where(column.notna(), np.nan).infer_objects()


def sorted_categories(column: pd.Series) -> pd.Series:
    """Sort the categories of a column from Polars or Arrow, which follow the order of its rows."""
    if not isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.ordered:
        return column
    used = column.cat.remove_unused_categories()
    return used.cat.reorder_categories(used.cat.categories.sort_values())
