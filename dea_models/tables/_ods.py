"""What calamine does not tell of an ods workbook: merged cells, and errors that were saved as 0."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from ._cells import Merge
from ._files import LARGE_SHEET, NUMBER_BYTES, check_size

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value"
_ERROR = re.compile(r"#[^#\s]+|\w+: ?5\d\d")  # As in #DIV/0! and Err:502.


@dataclass
class SheetLayout:
    """A sheet's merged cells, and the row and column of each formula that failed."""

    merges: list[Merge] = field(default_factory=list)
    errors: list[tuple[int, int]] = field(default_factory=list)


def _number_of(element: Element, name: str) -> int:
    """Read an attribute such as number-rows-repeated, which is 1 where it is absent."""
    return int(element.get(f"{_TABLE}number-{name}", 1))


def _add_row(layout: SheetLayout, row: Element, top: int) -> None:
    """Record the merges and errors of a row element. It may stand for many rows, from ``top``."""
    rows = range(top, top + _number_of(row, "rows-repeated"))
    left = 0
    for cell in row:
        height = _number_of(cell, "rows-spanned")
        width = _number_of(cell, "columns-spanned")
        if height * width > 1:
            merge = Merge(top=top, bottom=top + height - 1, left=left, right=left + width - 1)
            layout.merges.append(merge)
        columns = range(left, left + _number_of(cell, "columns-repeated"))
        has_content = len(cell) > 0
        if has_content:  # One element can stand for millions of cells.
            check_size(rows.stop * columns.stop * NUMBER_BYTES, LARGE_SHEET)
        if cell.get(_VALUE) == "0":
            shown = "".join(cell.itertext()).strip()
            if _ERROR.fullmatch(shown):
                layout.errors += product(rows, columns)
        left = columns.stop


def _elements(content: bytes) -> Iterator[Element]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as file:
        yield from (element for _, element in iterparse(file))


def sheet_layouts(content: bytes) -> dict[str, SheetLayout]:
    """Return each sheet's layout, under its title."""
    layouts = {}
    layout = SheetLayout()
    top = 1
    for element in _elements(content):
        if element.tag == f"{_TABLE}table-row":
            _add_row(layout, element, top)
            top += _number_of(element, "rows-repeated")
            element.clear()
        elif element.tag == f"{_TABLE}table":  # An element comes after all that it holds.
            layouts[element.get(f"{_TABLE}name", "")] = layout
            layout = SheetLayout()
            top = 1
    return layouts
