"""A table that has been read, and the names of its columns."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ..base._checks import suggestion
from ._cells import tidy

_ASIAN_COMMAS = re.compile("[\uff0c\u3001]")


@dataclass(frozen=True)
class Table:
    """A file's data, with what the user must be told about them.

    Attributes
    ----------
    frame : DataFrame
        The data, indexed by the file's row numbers. In a table that was stacked, the index has
        each row's period too, as in "5 (2019)".
    doubts : list of str
        A warning for each thing that was guessed or left out.
    faults : dict
        By column, why one that is mostly numbers had to be left as text.
    repeated : dict
        By name, the error for using one that several columns have.
    codes : dict
        By column, why one of digits was taken for codes, and so for text.
    as_typed : list of str
        The columns of labels that were left as text, since numbers would have changed them.
    sheets : list of str
        A workbook's visible sheets.
    period : str or None
        The column that stacking added.
    numbers_in_text : dict
        By column of text, its cells that are numbers. A condition may keep only those rows.
    false_totals : dict
        By row, the error for a Total that does not add up. A condition may leave the row out.
    sheet_warnings : list of str
        Those of ``doubts`` that name other sheets, which a study must not store.
    before_condition : Table or None
        The table with all its rows, if a condition was given.
    """

    frame: pd.DataFrame
    doubts: list[str]
    faults: dict[str, str] = field(default_factory=dict)
    repeated: dict[str, str] = field(default_factory=dict)
    codes: dict[str, str] = field(default_factory=dict)
    as_typed: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    period: str | None = None
    numbers_in_text: dict[str, pd.Series] = field(default_factory=dict)
    false_totals: dict[int | str, str] = field(default_factory=dict)
    sheet_warnings: list[str] = field(default_factory=list)
    before_condition: "Table | None" = None

    @property
    def whole(self) -> pd.DataFrame:
        """The data, with any rows that a condition left out."""
        return self.frame if self.before_condition is None else self.before_condition.frame

    @property
    def left_out(self) -> pd.Index:
        """The rows that a condition left out."""
        return self.whole.index.difference(self.frame.index, sort=False)


def with_simple_cells(column: pd.Series) -> pd.Series:
    """Write as text the objects, such as lists, that are not numbers, flags, dates or text."""
    if column.dtype != object and not isinstance(column.dtype, pd.IntervalDtype):
        return column
    simple = (str, int, float, bool, datetime.date)
    cells = [cell if type(cell) in simple else str(cell) for cell in column]
    return pd.Series(cells, column.index, object).where(column.notna(), None)


def parted(given: Iterable[str], names: Sequence[str]) -> list[str]:
    """Split what was typed at Chinese and Japanese commas, unless it names a column as it is."""
    parts: list[str] = []
    for text in given:
        pieces = [text] if tidy(str(text)) in names else _ASIAN_COMMAS.split(str(text))
        pieces = [piece.strip() for piece in pieces]
        if len(pieces) > 1:
            pieces = [piece for piece in pieces if piece]
        parts += pieces
    return parts


def known_column(name: object, names: Sequence[str]) -> str:
    """Return a name as the table spells it, or raise an error that gives the nearest one."""
    tidied = tidy(str(name))
    if tidied in names:
        return tidied
    by_folded_name = {column.casefold(): column for column in names}
    hint = suggestion(by_folded_name.get(str(name).casefold(), name), names)
    if not hint:
        hint = f" It has: {', '.join(names[:30])}."
    raise ValueError(f"The table has no column {name!r}.{hint}")


def distinct_names(names: list[str]) -> list[str]:
    """Add numbers to repeated names, as in x, x_2 and x_3. No other column loses its name."""
    distinct: list[str] = []
    for name in names:
        candidate = name
        number = 1
        while candidate in distinct or (number > 1 and candidate in names):
            number += 1
            candidate = f"{name}_{number}"
        distinct.append(candidate)
    return distinct


def repeated_name_errors(names: list[str]) -> dict[str, str]:
    """Write an error for each name that several columns have."""
    return {
        name: f"Several columns are named {name!r}. Rename them."
        for name, n_columns in Counter(names).items()
        if n_columns > 1
    }
