"""The pieces of a study's results, which the report, the Word file and the page each set out."""

import re
from typing import NamedTuple, TypeAlias

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._advice import Spelling
from ..display._views import cell_text
from ..study._choices import readable

MOST_ROWS = 500
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Picture(NamedTuple):
    """A figure, under the name of its files. One that only the page shows has no PDF."""

    name: str
    description: str
    png: bytes
    pdf: bytes = b""


class Rows(NamedTuple):
    """A table with its index. One that may be long names the file that has all of it."""

    frame: pd.DataFrame
    file: str = ""
    title: str = ""


class Heading(NamedTuple):
    """A heading within a section."""

    text: str


class Grid(NamedTuple):
    """A table, written out. A table of facts has no row of headings."""

    cells: list[list[str]]
    headed: bool
    title: str


# Text is a paragraph, and a list of texts has bullets.
Block: TypeAlias = str | list[str] | Heading | Picture | Rows | Summary
Sections: TypeAlias = dict[str, list[Block]]


def xml_text(text: str) -> str:
    """Replace the characters that a workbook or a Word file cannot hold."""
    return _UNWRITABLE.sub("\ufffd", text)


def grid(rows: Rows, most: int | None = MOST_ROWS) -> Grid:
    """Write out a table's first rows."""
    frame = rows.frame[:most]
    names = [str(name) for name in [frame.index.name or "", *frame]]
    return Grid([names, *([*map(cell_text, row)] for row in frame.itertuples())], True, rows.title)


def pieces(
    block: Block, spelling: Spelling | None = None
) -> list[str | list[str] | Heading | Picture | Grid]:
    """Break a block into plain text and tables, with no Python left in the library's notes."""
    if isinstance(block, Rows):
        note = f"The first {MOST_ROWS} of {len(block.frame)} rows. {block.file} has them all."
        return [*[note] * (len(block.frame) > MOST_ROWS), grid(block)]
    if not isinstance(block, Summary):
        return [block] if block else []
    found: list[str | list[str] | Heading | Picture | Grid] = []
    for table in block.tables:
        cells = [[readable(str(cell.data).strip()) for cell in row] for row in table]
        cells = [[row[0], *("" if cell == "nan" else cell for cell in row[1:])] for row in cells]
        found.append(Grid(cells, table[0].datatype == "header", table.title or ""))
    return found + [readable(note, spelling) for note in block._said]
