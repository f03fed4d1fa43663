"""results.xlsx: a formatted sheet for each table."""

import datetime
import io
import math
import tempfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..base._warnings import warn
from ..base.exceptions import TableWarning
from ._blocks import xml_text

# What a sheet and a cell hold.
_MOST_ROWS = 2**20 - 1
_MOST_COLUMNS = 2**14
_LONGEST = 2**15 - 1
_TOO_MANY_DIGITS = 10**15  # Excel keeps 15.
_FIRST_DAY = datetime.date(1900, 3, 1)  # Spreadsheets disagree about earlier dates.
_DAY = "yyyy-mm-dd"
_MOMENT = "yyyy-mm-dd hh:mm:ss"
_BLOCK = 10_000  # So many rows are turned into Python's objects at a time.
_WIDEST = 110
_HEADING = {"bold": True, "bottom": 1, "bg_color": "#E8ECF3"}
# The same study gives the same file.
_PROPERTIES = {"author": "dea-models", "created": datetime.datetime(2000, 1, 1)}


def _layout(name: str, column: pd.Series) -> tuple[float, dict[str, Any]]:
    """Choose a column's width and format."""
    width = len(name) + 4.0
    if column.dtype.kind not in "iuf":
        longest = max((len(str(cell)) for cell in column[:500]), default=0) + 2
        return min(max(width, longest), _WIDEST), {"text_wrap": longest > _WIDEST, "valign": "top"}
    sizes = column.dropna().abs().astype(float)
    if not (sizes % 1).any():
        # By default, Excel shows 12 digits or more as 1.23E+11.
        whole = {"num_format": "0"} if sizes.max() >= 1e11 else {}
        return min(max(width, len(f"{sizes.max():.0f}") + 2), _WIDEST), whole
    typical = sizes[sizes > 0].median()
    if typical < 1e-3 and "p_value" not in name:
        return max(width, 11), {"num_format": "0.00E+00"}
    if typical >= 1000:
        form = "#,##0.0"
    elif typical >= 10:
        form = "0.00"
    else:
        form = "0.0000"
    return max(width, len(f"{sizes.max():,.0f}") + 7), {"num_format": form}


def _write_text(sheet: Any, i: int, j: int, cell: object, *style: Any) -> None:
    """Write text that is never a formula, a link or markup."""
    text = xml_text(str(cell)[:_LONGEST])
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take it for its own markup, unless it comes in pieces.
        sheet.write_rich_string(i, j, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(i, j, text, *style)


def _date_format(cell: object) -> str | None:
    """Choose the format of a date, if the cell has one that a sheet can hold."""
    if isinstance(cell, datetime.datetime):
        if cell.tzinfo is not None or cell.date() < _FIRST_DAY:
            return None
        return _DAY if cell.time() == datetime.time() else _MOMENT
    if isinstance(cell, datetime.date) and cell >= _FIRST_DAY:
        return _DAY
    return None


def _write_cell(sheet: Any, i: int, j: int, cell: Any, dates: Mapping[str, Any]) -> None:
    """Write a value as what it is, or as text if a sheet would change it."""
    if isinstance(cell, float | np.floating) and math.isfinite(cell):
        sheet.write_number(i, j, cell)
    elif isinstance(cell, bool | np.bool_):
        sheet.write_boolean(i, j, bool(cell))
    elif isinstance(cell, int | np.integer) and abs(int(cell)) < _TOO_MANY_DIGITS:
        sheet.write_number(i, j, cell)
    elif form := _date_format(cell):
        sheet.write_datetime(i, j, cell, dates[form])
    else:
        _write_text(sheet, i, j, cell)


def _add_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    """Write a table from the top down, since each finished row leaves the memory."""
    sheet = book.add_worksheet(title)
    for j, (name, column) in enumerate(table.items()):
        width, style = _layout(str(name), column)
        side = {"align": "center"} if column.dtype.kind in "iuf" else {}
        sheet.set_column(j, j, width, book.add_format(style))
        _write_text(sheet, 0, j, name, book.add_format(_HEADING | side))
    sheet.freeze_panes(1, 0)
    if table.shape[1] > 1:
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)

    dates = {form: book.add_format({"num_format": form}) for form in (_DAY, _MOMENT)}
    for start in range(0, len(table), _BLOCK):
        block = table.iloc[start : start + _BLOCK].astype(object)
        rows = block.where(block.notna(), None).to_numpy().tolist()
        for i, row in enumerate(rows, start + 1):
            if len(row) == 1:  # Not every program fits a row to its wrapped sentence.
                lines = 1 + len(str(row[0])) // (_WIDEST - 10)
                sheet.set_row(i, 16 * lines)
            for j, cell in enumerate(row):
                if cell is not None:
                    _write_cell(sheet, i, j, cell, dates)


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Write each table on a sheet that is named after its file."""
    import xlsxwriter

    file = io.BytesIO()
    # The rows wait on disk, in a folder that goes even if the study is interrupted.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder})
        book.set_properties(_PROPERTIES)
        for name, table in tables.items():
            part = table.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
            if part.shape != table.shape:
                warn(f"{name} is too large for a sheet, which has only its start.", TableWarning)
            _add_sheet(book, name.removesuffix(".csv"), part)
        book.close()
    return file.getvalue()
