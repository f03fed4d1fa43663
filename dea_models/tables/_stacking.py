"""Tables put under one another, with a new column that tells them apart."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count

import numpy as np
import pandas as pd

from ._record import Table, with_simple_cells


def unused_name(preferred: Sequence[str], taken: Iterable[str]) -> str:
    """Return the first preferred name that is free in any case, or else the last with a number."""
    folded = {name.casefold() for name in taken}
    for name in preferred:
        if name not in folded:
            return name
    numbered = (f"{preferred[-1]}_{k}" for k in count(2))
    return next(name for name in numbered if name not in folded)


def stack_tables(parts: Mapping[object, Table], period_column: str) -> Table:
    """Stack tables, with their keys in a new column. The caller adds their messages."""
    frames = {label: part.frame for label, part in parts.items()}
    frame = _stack_frames(frames, period_column)
    false_totals: dict[int | str, str] = {
        _row_label(row, label): error
        for label, part in parts.items()
        for row, error in part.false_totals.items()
    }
    return Table(
        frame,
        doubts=[],
        faults=_mixed_type_errors(frames),
        period=period_column,
        numbers_in_text=_stack_numbers_in_text(parts, frame),
        false_totals=false_totals,
    )


def _row_label(row: object, part_label: object) -> str:
    return f"{row} ({part_label})"


def _stack_frames(parts: Mapping[object, pd.DataFrame], period_column: str) -> pd.DataFrame:
    frames = []
    for label, part in parts.items():
        frame = part.set_axis([_row_label(row, label) for row in part.index])
        frame.insert(0, period_column, label)
        frames.append(frame)
    names = list(dict.fromkeys(name for frame in frames for name in frame))
    # A column with no value says nothing of its type.
    stacked = pd.concat([frame.dropna(axis=1, how="all") for frame in frames])
    stacked = stacked.reindex(columns=names)
    for name in names:
        stacked[name] = with_simple_cells(stacked[name])
    return stacked


def _stack_numbers_in_text(
    parts: Mapping[object, Table], stacked: pd.DataFrame
) -> dict[str, pd.Series]:
    """Stack the numbers in the columns that are text in some part."""
    numbers_in_text = {}
    for name in stacked.select_dtypes(exclude="number"):
        pieces = [_numbers_in_column(part, name) for part in parts.values()]
        numbers = pd.Series(np.concatenate(pieces), stacked.index)
        if numbers.count():
            numbers_in_text[name] = numbers
    return numbers_in_text


def _numbers_in_column(table: Table, name: str) -> np.ndarray:
    if name in table.numbers_in_text:
        return table.numbers_in_text[name].to_numpy()
    if name in table.frame and table.frame[name].dtype.kind in "iuf":
        return table.frame[name].to_numpy(float, na_value=np.nan)
    return np.full(len(table.frame), np.nan)


def _mixed_type_errors(parts: Mapping[object, pd.DataFrame]) -> dict[str, str]:
    """Write an error for each column that holds numbers in some parts, and text in others."""
    names: dict[str, None] = {}  # In their order of appearance.
    first_with_numbers: dict[str, object] = {}
    first_with_text: dict[str, object] = {}
    for label, part in parts.items():
        for name, column in part.dropna(axis=1, how="all").items():
            names[name] = None
            if column.dtype.kind in "iuf":
                first_with_numbers.setdefault(name, label)
            else:
                first_with_text.setdefault(name, label)
    return {
        name: (
            f"The column {name!r} holds numbers for {first_with_numbers[name]}, but text for "
            f"{first_with_text[name]}. Correct it."
        )
        for name in names
        if name in first_with_numbers and name in first_with_text
    }
