"""The cells of delimited text, and the search for its separator."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from ..base._advice import Advice
from ._cells import Batch, Cell, Cells, Rows, tidy
from ._header import SAMPLE_ROWS, find_header
from ._numbers import is_missing, values_by_mark, with_ascii_digits

_ONE_COLUMN = "\x1f"  # No file holds this, so as a separator it stands for none.
_SEPARATORS = ("\t", ";", ",", ":", "|", "\uff0c", " ", _ONE_COLUMN)  # The first wins a tie.
_SEPARATOR_NAMES = {"tab": "\t", "space": " ", "\\t": "\t"}
_DECLARATION = re.compile(r'"?sep=(?P<separator>.)"?(?=[\r\n])')  # A first line that Excel reads.
# Odd white space, invisible marks, and the digits and signs that `with_ascii_digits` rewrites.
_UNUSUAL = re.compile(r"[^\S \n]|[^\D0-9]|[\u066b\u200b\u200e\u200f\ufeff-\uffe5]")
_UNUSUAL_ASCII = "\t\v\f\x1c\x1d\x1e\x1f"
_SAMPLE_CHARACTERS = 2**20
_BATCH_CHARACTERS = 2**18


def read_text(text: str, separator: str | None, header: int | None) -> Cells:
    """Split text by the given separator, the one that it declares, or the one that fits best."""
    declaration = _DECLARATION.match(text)
    if declaration:
        text = text[declaration.end() :]
        separator = separator or declaration["separator"]

    warnings: list[str] = []
    if separator is None:
        start = text[:_SAMPLE_CHARACTERS]
        separator = _find_separator(start, header)
        if separator == " " and _rate(start, _ONE_COLUMN, header).share_of_numbers >= 0.5:
            message = (
                "The columns were split at spaces. If those separate thousands in one column, "
                "set {sep:;}."
            )
            warnings.append(Advice(message))
    else:
        separator = _SEPARATOR_NAMES.get(separator, separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise ValueError(f"sep must be one character, 'tab' or 'space', not {separator!r}.")

    nrows = max(text.count("\n"), text.count("\r"))
    batch_size = max(SAMPLE_ROWS, nrows * _BATCH_CHARACTERS // (len(text) + 1))
    reader = _reader(text, separator)
    first_rows = _tidy_rows(islice(reader, SAMPLE_ROWS + (header or 0)), separator)
    rest = _batches(reader, separator, first_number=len(first_rows) + 1, size=batch_size)
    return Cells(first_rows, separator, warnings, rest=rest)


class _Rating(NamedTuple):
    """How well a separator fits. Ratings compare by their first field, then by their second."""

    gives_header: bool
    share_of_numbers: float


_UNFIT = _Rating(gives_header=False, share_of_numbers=-1.0)
_PERFECT = _Rating(gives_header=True, share_of_numbers=1.0)


def _find_separator(text: str, header: int | None) -> str:
    ratings = {}
    for candidate in _SEPARATORS:
        ratings[candidate] = _rate(text, candidate, header)
        if ratings[candidate] == _PERFECT:
            break
    best = max(ratings, key=lambda candidate: ratings[candidate])
    if best == _ONE_COLUMN:
        # An unclosed quote makes the true separator unfit. Reading with it raises that error.
        for candidate in _SEPARATORS:
            if candidate != " ":
                _sample_rows(text, candidate)
    return best


def _rate(text: str, separator: str, header: int | None) -> _Rating:
    """Split the first rows by a separator, and see whether they look like a table."""
    one_column = separator == _ONE_COLUMN
    if separator not in text and separator != " " and not one_column:
        return _UNFIT
    try:
        rows = _sample_rows(text, separator)
    except ValueError:
        return _UNFIT
    n_split = sum(len(row) > 1 for row in rows.values())
    n_nonempty = sum(any(row) for row in rows.values())
    if not one_column and 2 * n_split < n_nonempty:
        return _UNFIT

    header = header or find_header(rows)
    if separator == " ":  # Names and numbers hold spaces too, so every row must split alike.
        lengths = {len(row) for number, row in rows.items() if row and number >= (header or 0)}
        if len(lengths) != 1:
            return _UNFIT

    share = _share_of_numbers(rows)
    if header is None:  # A file of numbers alone needs no header.
        gives_header = share == 1 and n_split > 0
    elif header in rows:
        gives_header = len(rows[header]) > 1 or (one_column and share > 0.3)
    else:
        gives_header = False
    return _Rating(gives_header, round(share, 1))


def _share_of_numbers(rows: Rows) -> float:
    cells = [cell for row in rows.values() for cell in row if not is_missing(cell)]
    n_numbers = sum(1 for cell in cells if values_by_mark(cell))
    return n_numbers / max(len(cells), 1)


def _sample_rows(text: str, separator: str) -> Rows:
    return _tidy_rows(islice(_reader(text, separator), SAMPLE_ROWS), separator)


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    if separator == " ":  # Spaces at the end of a line would make an empty cell.
        text = re.sub(r"(?m)[ \t]+(?=\r?$)", "", text).replace("\t", " ")
    # A StringIO would take four bytes for each character.
    file = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    return csv.reader(file, delimiter=separator, skipinitialspace=True)


def _unclosed_quote(row_number: int) -> ValueError:
    return ValueError(f"Row {row_number} opens a quote that it does not close.")


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Tell whether a cell holds the rows that follow it, as it does after an unclosed quote."""
    return any("\n" in cell and cell.count(separator) >= max(len(row), 2) for cell in row)


def _tidy_rows(raw_rows: Iterable[list[str]], separator: str, first_number: int = 1) -> Rows:
    """Tidy rows, and number them as a spreadsheet would."""
    rows: Rows = {}
    try:
        for number, row in enumerate(raw_rows, first_number):
            line = "".join(row)
            if "\n" in line and _swallows_rows(row, separator):
                raise _unclosed_quote(number)
            cells: list[Cell]
            if not line.isascii():
                cells = with_ascii_digits([tidy(cell) for cell in row])
            elif line.split() == [line]:  # It has no white space.
                cells = list(row)
            else:
                cells = [tidy(cell) for cell in row]
            rows[number] = cells
    except csv.Error:
        raise _unclosed_quote(first_number + len(rows)) from None
    return rows


def _tidy_lines(lines: str) -> str:
    """Tidy a column's cells, one to a line. Only unusual characters need a pass cell by cell."""
    lines = lines.replace("\xa0", " ").replace("\u202f", " ")
    if lines.isascii():
        has_unusual = any(character in lines for character in _UNUSUAL_ASCII)
    else:
        has_unusual = bool(_UNUSUAL.search("".join(set(lines))))
    if has_unusual or not unicodedata.is_normalized("NFC", lines):
        cells = with_ascii_digits([tidy(cell) for cell in lines.split("\n")])
        return "\n".join(map(str, cells))
    if " " in lines:
        lines = re.sub("  +", " ", lines)
        lines = lines.replace(" \n", "\n").replace("\n ", "\n").strip(" ")
    return lines


def _batches(
    reader: Iterator[list[str]], separator: str, first_number: int, size: int
) -> Iterator[Rows | Batch]:
    """Read the rest of a long text, as columns wherever the rows are regular."""
    while True:
        # One flat list spares the garbage collector a list for each row.
        cells: list[str] = []
        bounds = [0]  # Row k is cells[bounds[k] : bounds[k + 1]].
        try:
            for row in islice(reader, size):
                cells += row
                bounds.append(len(cells))
        except csv.Error:
            raise _unclosed_quote(first_number + len(bounds) - 1) from None
        nrows = len(bounds) - 1
        if not nrows:
            return

        width = bounds[1]
        equally_long = width > 0 and bounds == list(range(0, len(cells) + 1, width))
        columns = ["\n".join(cells[j::width]) for j in range(width)]
        # A line break within a cell would look like the start of the next.
        if equally_long and all(column.count("\n") == nrows - 1 for column in columns):
            row_numbers = range(first_number, first_number + nrows)
            yield Batch(row_numbers, [_tidy_lines(column) for column in columns])
        else:
            raw_rows = (cells[start:stop] for start, stop in pairwise(bounds))
            yield _tidy_rows(raw_rows, separator, first_number)
        first_number += nrows
