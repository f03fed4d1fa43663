"""Columns of text, such as Yes and No, coded and named as a formula would."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..base._typing import Data
from ..formula._data import as_columns, as_pandas
from ..formula._factors import categories

# Each categorical column's levels. The first is the reference, and has no dummy.
Levels: TypeAlias = Mapping[str, list[str]]


def find_levels(data: Data) -> Levels:
    """Find the levels of a table's columns of text."""
    table = _series_to_frame(as_pandas(data))
    if not isinstance(table, pd.DataFrame):
        return {}
    levels = {}
    for name, column in table.items():
        column_levels = _text_levels(column)
        if column_levels:
            levels[str(name)] = column_levels
    return levels


def _text_levels(column: pd.Series) -> list[str]:
    """Return a column's levels, or none if it may be numbers with a stray word, or row names."""
    if column.dtype.kind in "biufcmM":  # Booleans, numbers and times.
        return []
    present = column.dropna()
    if pd.api.types.infer_dtype(present.astype(object)) != "string":
        return []
    levels = list(pd.Categorical(present).remove_unused_categories().categories)
    as_numbers = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce")
    if as_numbers.notna().any():
        return []
    if len(levels) == 1 and len(present) > 1:
        raise ValueError(f"{column.name!r} is {levels[0]!r} in every row. Leave it out.")
    most_levels = max(2, len(present) / 2)
    return levels if 2 <= len(levels) <= most_levels else []


def _series_to_frame(data: Data) -> Data:
    if not isinstance(data, pd.Series):
        return data
    return data.to_frame(data.name if data.name else "x1")


def dummy_names(levels: Levels) -> dict[str, list[str]]:
    """Name each categorical column's dummies."""
    return {
        name: [f"{name}[T.{level}]" for level in column_levels[1:]]
        for name, column_levels in levels.items()
    }


def with_dummies(table: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """Put dummies in place of the columns that have levels. Missing values stay missing."""
    dummies = dummy_names(levels)
    columns = []
    for label, column in table.items():
        name = str(label)
        if name not in levels:
            columns.append(column)
            continue
        codes = categories(column, levels[name], name).codes
        for code, dummy in enumerate(dummies[name], start=1):
            values = np.where(codes < 0, np.nan, codes == code)
            columns.append(pd.Series(values, index=table.index, name=dummy))
    return pd.concat(columns, axis=1)


def encode_text(data: Data, levels: Levels, argument: str) -> Data:
    """Give dummies to the covariates of a fit or a search. Those with no text are left alone."""
    if not levels:
        return data
    table = as_pandas(data)
    columns = as_columns(with_dummies(_series_to_frame(table), levels), argument, "x")
    if table is data:
        return columns
    return replace(columns, index=None)  # Other libraries' tables have no index to hand back.
