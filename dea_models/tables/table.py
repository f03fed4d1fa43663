"""The public reader."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import BinaryIO

import pandas as pd

from ..base._warnings import warn
from ..base.exceptions import TableWarning
from ._files import read_bytes
from ._parse import ReadOptions, parse_table

__all__ = ["read_table"]


def read_table(
    path: str | PathLike[str] | BinaryIO,
    *,
    sep: str | None = None,
    decimal: str | Mapping[str, str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: int | None = None,
    text: str | Sequence[str] = (),
    keep_rows: bool = False,
    wide: bool = False,
    where: str | None = None,
) -> pd.DataFrame:
    """Read a table of up to 100 MB, working out how it was saved.

    It may be delimited text, an xlsx, xls or ods workbook, or a Stata, SPSS or Parquet file, and
    may be compressed. Titles, empty rows and columns, and stray spaces are skipped. Each column has
    its own decimal mark and thousands separator. NA, ?, a dot, #N/A and the like are missing.

    Parameters
    ----------
    path : str, path or binary file
        The file.
    sep : str, optional
        The separator. By default it is found among comma, semicolon, colon, bar, "tab" and
        "space".
    decimal : {"point", "comma"} or dict, optional
        The decimal mark of columns that do not show theirs, such as one of 1,234 alone. A dict
        gives it by column. "." and "," work too.
    encoding : str, optional
        The encoding of a text file, such as "cp1252". By default it is detected, which can fail
        in a short file that is not UTF-8.
    sheet : str, optional
        The workbook's sheet; by default the first that has a table. "all" stacks the sheets, with
        their years in a new column ``year``, or else their names in ``sheet``.
    header : int, optional
        The row of column names, counted from 1.
    text : str or list of str
        Columns to keep as text.
    keep_rows : bool
        Whether to keep totals, a row of units under the header, and notes under the table.
    wide : bool
        Whether to turn columns such as "beds 2019" and "beds 2020" into one, with a row for each
        unit and year, and a new column ``year``.
    where : str, optional
        A condition that the rows kept must meet, such as ``"beds > 0 and region != 'north'"``. It
        may hold columns, numbers, text, arithmetic, comparisons, ``in``, ``and``, ``or`` and
        ``not``. A row in which it needs a missing value is left out too.

    Returns
    -------
    DataFrame

    Raises
    ------
    ValueError
        If a column is ambiguous, or has a word among its numbers, or if a row labelled Total does
        not add up. It names the column and the rows.

    Warns
    -----
    TableWarning
        If something was guessed or left out, such as a total.
    """
    reading = ReadOptions(
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header=header,
        text=text,
        keep_rows=keep_rows,
        wide=wide,
        where=where,
    )
    table = parse_table(read_bytes(path), reading)
    if table.faults:
        errors = list(table.faults.values())
        raise ValueError(" ".join(errors[:3]))
    for message in table.doubts:
        warn(message, TableWarning)
    return table.frame.reset_index(drop=True)
