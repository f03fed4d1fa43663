"""The cells of an xlsx, xls or ods workbook."""

import datetime
import io
import math
import re
from collections.abc import Iterable, Sequence

import pandas as pd
from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from ..base._checks import listing, suggestion
from ._cells import Cell, Cells, Merge, Rows, count_filled, tidy
from ._engines import engine
from ._files import LARGE_SHEET, NUMBER_BYTES, check_size, check_xml
from ._numbers import with_ascii_digits
from ._ods import SheetLayout, sheet_layouts

WORKBOOKS = ("xlsx", "xls", "ods")
_ERROR = "#N/A"
# From 24 hours on, calamine gives an ods duration as the file has it.
_ISO_DURATION = re.compile(r"-?P(\d+D)?T\d+H\d+M[\d.]+S")


def _write_duration(value: datetime.timedelta) -> str:
    """Write a duration as a spreadsheet shows it, as in 36:30:00."""
    total_minutes, rest = divmod(abs(value), datetime.timedelta(minutes=1))
    hours, minutes = divmod(total_minutes, 60)
    sign = "-" if value < datetime.timedelta() else ""
    fraction = f".{rest.microseconds:06}" if rest.microseconds else ""
    return f"{sign}{hours:02}:{minutes:02}:{rest.seconds:02}{fraction}"


def _as_cell(value: object) -> Cell:
    """Keep a number, and write any other value as text."""
    match value:
        case bool():
            return str(value)
        case float() if value.is_integer() and abs(value) < 2**53:
            return int(value)
        case float() if math.isnan(value):
            return ""
        case int() | float():
            return value
        case str() if _ISO_DURATION.fullmatch(value):
            return _write_duration(pd.Timedelta(value).to_pytimedelta())
        case datetime.timedelta():
            return _write_duration(value)
        case datetime.datetime() if value.time() == datetime.time():
            return str(value.date())
        case CellError():
            return _ERROR
    return tidy(str(value))


def _as_rows(values: Iterable[Sequence[object]]) -> Rows:
    """Convert and number a sheet's rows, up to the size limit."""
    rows = {}
    size = 0
    for number, row in enumerate(values, 1):
        is_empty = row.count("") == len(row)
        cells = [] if is_empty else [_as_cell(value) for value in row]
        size += sum(len(cell) + 1 if isinstance(cell, str) else NUMBER_BYTES for cell in cells)
        check_size(size, LARGE_SHEET)
        rows[number] = with_ascii_digits(cells)
    return rows


class Workbook:
    """A workbook's sheets, each of which is read when it is asked for."""

    def __init__(self, content: bytes, kind: str) -> None:
        self._kind = kind
        self._layouts: dict[str, SheetLayout] = {}
        with engine(kind):
            if kind != "xls":
                check_xml(content)
            if kind == "ods":
                self._layouts = sheet_layouts(content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def cells(self, title: str) -> Cells:
        """Read a sheet."""
        if title not in self.titles:
            raise ValueError(
                f"The workbook has no sheet {title!r}, only {listing(self.titles)}."
                + suggestion(title, self.titles)
            )
        with engine(self._kind):
            sheet = self._book.get_sheet_by_name(title, load_merged_cells=self._kind != "ods")
            last_row, last_column = sheet.end or (0, 0)
            check_size((last_row + 1) * (last_column + 1), LARGE_SHEET)
            rows = _as_rows(sheet.to_python(skip_empty_area=False, preserve_errors=True))
            if self._kind != "ods":
                merges = [
                    Merge(top=top + 1, bottom=bottom + 1, left=left, right=right)
                    for (top, left), (bottom, right) in sheet.merged_cell_ranges
                ]
                return Cells(rows, merges=merges)
            for row, column in self._layouts[title].errors:
                rows[row][column] = _ERROR
            return Cells(rows, merges=self._layouts[title].merges)

    def first_table(self) -> tuple[str, Cells]:
        """Return the title and the cells of the first visible sheet with a table."""
        fallback = None  # A sheet of one column is more likely notes than data.
        for title in self.visible:
            cells = self.cells(title)
            width = max(map(count_filled, cells.rows.values()), default=0)
            if width > 1:
                return title, cells
            if width == 1 and fallback is None:
                fallback = title, cells
        if fallback is None:
            return "", Cells({})
        return fallback
