"""The cells of a file, before any is read as a number."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

Cell: TypeAlias = str | int | float
Row: TypeAlias = list[Cell]
Rows: TypeAlias = dict[int, Row]  # By their numbers in the file, from 1.
# A run of a column's cells. Joined into lines, text takes a tenth of the memory.
Block: TypeAlias = str | Sequence[Cell]

_DASH = "[-=_+:| \u2013\u2014\u2500]"
_DASHES = re.compile(f"{_DASH}+")
_BLANK_OR_DASHED_LINE = re.compile(f"\n{_DASH}*\n")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")


class Merge(NamedTuple):
    """The first and last rows of merged cells, from 1, and their columns, from 0."""

    top: int
    bottom: int
    left: int
    right: int


class Batch(NamedTuple):
    """Rows of text that are equally long, held as the lines of each column."""

    row_numbers: range
    columns: list[str]

    def rows(self) -> Rows:
        """Split the columns into rows."""
        cells = zip(*map(cells_of, self.columns), strict=True)
        return dict(zip(self.row_numbers, map(list, cells), strict=True))

    def is_all_data(self) -> bool:
        """Tell quickly that no row is empty or dashes, and that the last is not a remark."""
        last_row = [column.rpartition("\n")[2] for column in self.columns]
        if count_filled(last_row) < min(len(self.columns), 2):
            return False
        # An empty or dashed row would show in every column.
        return not all(_BLANK_OR_DASHED_LINE.search(f"\n{column}\n") for column in self.columns)


@dataclass
class Cells:
    """Rows of text, or from a workbook of numbers too, each under its row number in the file.

    A long text has its first rows in ``rows``. The others come in batches, once, from ``rest``.
    """

    rows: Rows
    separator: str | None = None  # A workbook has none.
    warnings: list[str] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    rest: Iterable[Rows | Batch] = ()

    def at(self, row: int, column: int) -> Cell:
        """Return a cell, which is empty beyond the end of its row."""
        cells = self.rows.get(row, [])
        return cells[column] if column < len(cells) else ""


def count_filled(row: Sequence[Cell]) -> int:
    """Count the cells that hold something."""
    return len(row) - row.count("")


def is_dashes(row: Sequence[Cell]) -> bool:
    """Tell whether a row is only a line drawn with dashes or the like."""
    if row and row[0] != "" and not _DASHES.fullmatch(str(row[0])):
        return False  # The first cell settles most rows.
    line = "".join(map(str, row))
    return len(line) > 1 and bool(_DASHES.fullmatch(line))


def cells_of(block: Block) -> Sequence[Cell]:
    """Return a block's cells."""
    return block.split("\n") if isinstance(block, str) else block


def tidy(text: str) -> str:
    """Trim, merge runs of white space, and compose accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def unescaped(text: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running text as a formula."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
