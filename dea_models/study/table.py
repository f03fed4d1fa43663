"""Tables as people save them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..base._checks import check_choice, check_count, suggestion, warn
from ..base.exceptions import TableWarning
from ._cells import MAX_BYTES, check_size, decode, is_workbook, read_workbook, tidy
from ._layout import find_columns, read_text

__all__ = ["read_table"]

_MARKS = {".": ".", "point": ".", ",": ",", "comma": ",", None: None}


@dataclass(frozen=True)
class Table:
    """The data, indexed by the file's row numbers. A column in ``faults`` was left as text."""

    frame: pd.DataFrame
    faults: dict[str, str]
    doubts: list[str]


def read_bytes(source: Any) -> bytes:
    """Read a path or a binary file, up to the size limit."""
    if not hasattr(source, "read"):
        check_size(Path(source).stat().st_size)
        with open(source, "rb") as file:
            return read_bytes(file)
    content = source.read(MAX_BYTES + 1)
    check_size(len(content))
    return content.encode() if isinstance(content, str) else content


def known_column(name: Any, names: Sequence[str]) -> str:
    """Return a name as the table spells it, or an error with the nearest one."""
    if tidy(str(name)) not in names:
        folded = {known.casefold(): known for known in names}
        near = suggestion(folded.get(str(name).casefold(), name), names)
        raise ValueError(
            f"The table has no column {name!r}." + (near or f" It has: {', '.join(names[:30])}.")
        )
    return tidy(str(name))


def parse_table(
    content: bytes,
    sep: str | None = None,
    decimal: Any = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: int | None = None,
    text: Any = (),
) -> Table:
    """Read a file's content. Faults in one column are collected, since a study may not use it."""
    check_count("header", 1 if header is None else header, 1)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "This is an old xls workbook, or one with a password. Save it as xlsx or CSV."
        )
    if is_workbook(content):
        cells = read_workbook(content, sheet)
    else:
        decoded, doubts = decode(content, encoding)
        cells = read_text(decoded, sep, header)
        cells.doubts += doubts
    columns = find_columns(cells, header)
    names = [column.name for column in columns]
    as_text = {
        known_column(name, names) for name in ([text] if isinstance(text, str) else text or ())
    }
    given = decimal if isinstance(decimal, Mapping) else dict.fromkeys(names, decimal)
    for mark in given.values():
        check_choice("decimal", mark, _MARKS)
    marks = {known_column(name, names): _MARKS[mark] for name, mark in given.items()}
    # 4.000 is four where the file has decimal points, or commas between cells and no decimal ones.
    seen = {mark for column in columns if column.is_numeric for mark in column.marks}
    point_is_decimal = "." in seen or (cells.separator == "," and not seen)
    data: dict[str, Any] = {}
    faults = {}
    for column in columns:
        data[column.name] = column.text()
        if column.is_numeric and column.name not in as_text:
            try:
                data[column.name] = column.numbers(marks.get(column.name), point_is_decimal)
            except ValueError as error:
                faults[column.name] = str(error)
    return Table(pd.DataFrame(data, index=columns[0].rows), faults, cells.doubts)


def read_table(
    path: Any,
    *,
    sep: str | None = None,
    decimal: str | Mapping[str, str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: int | None = None,
    text: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file of up to 100 MB, working out how it was saved.

    Titles, empty rows and columns, and stray spaces are skipped. Each column has its own decimal
    mark and thousands separator. NA, ?, a dot, #N/A and the like are missing values.

    Parameters
    ----------
    path : str, path or binary file
        The file.
    sep : str, optional
        The separator. By default it is found among comma, semicolon, colon, tab and bar.
    decimal : {"point", "comma"} or dict, optional
        The decimal mark of columns that do not show theirs, such as one of 1,234 alone. A dict
        gives it by column. "." and "," work too.
    encoding : str, optional
        By default UTF-8, UTF-16 or a Windows code page, as the content shows.
    sheet : str, optional
        The workbook's sheet; by default the first that has a table.
    header : int, optional
        The row of column names, counted from 1.
    text : str or list of str
        Columns to keep as text.

    Returns
    -------
    DataFrame

    Raises
    ------
    ValueError
        If a column is ambiguous, or has a word among its numbers. It names the column and the rows.

    Warns
    -----
    TableWarning
        If something was guessed or left out, such as a code page or a note under the table.
    """
    table = parse_table(read_bytes(path), sep, decimal, encoding, sheet, header, text)
    if table.faults:
        raise ValueError(" ".join(list(table.faults.values())[:3]))
    for doubt in table.doubts:
        warn(doubt, TableWarning)
    return table.frame.reset_index(drop=True)
