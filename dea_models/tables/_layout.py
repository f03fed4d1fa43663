"""Where the table lies among a file's cells: its header, its rows and its columns."""

from itertools import takewhile, zip_longest

import numpy as np

from ..base._advice import Advice
from ..base._checks import listing, name_rows
from ..base._typing import Ints
from ._cells import Batch, Block, Cells, Row, Rows, count_filled, is_dashes
from ._columns import Column, select_rows
from ._header import Header, find_header, is_data, merged_header, year_warnings
from ._numbers import Kind, is_word
from ._pivot_header import find_pivot_header

HOW_TO_KEEP = Advice("To keep such rows, set {keep_rows}.", keep_rows=True)
_NO_NAMES = Advice(
    "The file has numbers and no names, so its columns are called column_1, column_2 and so on. If "
    "a row holds the names, set {header}."
)
_NO_ROWS = "The file has column names, and no rows under them."
_NO_HEADER = Advice(
    "No row of column names was found above the numbers. Add one, or give its row number with "
    "{header}."
)


def find_columns(cells: Cells, header_row: int | None, keep_rows: bool) -> list[Column]:
    """Cut the table into named columns, and add to the warnings of ``cells``."""
    if not any(map(count_filled, cells.rows.values())):
        raise ValueError("The file is empty.")
    header = _read_header(cells, header_row)
    body = _read_body(cells, header, header_is_given=header_row is not None, keep_rows=keep_rows)
    if not body.row_numbers:
        raise ValueError(_NO_ROWS)
    row_numbers = np.concatenate(body.row_numbers)
    notes = body.notes(row_numbers)
    n_data_rows = len(row_numbers) - len(notes)
    if n_data_rows == 0:
        raise ValueError(_NO_ROWS)
    body.refuse_long_rows()
    cells.warnings += body.warnings(notes)

    columns = [
        Column.read(name, list(blocks), row_numbers)
        for name, blocks in zip_longest(header.names, body.blocks, fillvalue="")
    ]
    select_rows(columns, np.arange(len(row_numbers)) < n_data_rows)
    nonempty_columns = []
    for j, column in enumerate(columns):
        if column.name or any(cell != "" for cell in column.cells()):
            column.name = column.name or f"column_{j + 1}"
            nonempty_columns.append(column)
    return nonempty_columns


def _read_header(cells: Cells, header_row: int | None) -> Header:
    if header_row is None:
        pivot_header = find_pivot_header(cells)
        if pivot_header is not None:
            return pivot_header
        header_row = find_header(cells.rows)
    if header_row is None:
        first_row = next(row for row in cells.rows.values() if count_filled(row))
        if any(map(is_word, first_row)):
            raise ValueError(_NO_HEADER)
        cells.warnings.append(_NO_NAMES)
        names = ["" if cell == "" else f"column_{j + 1}" for j, cell in enumerate(first_row)]
        return Header(rows=range(1), names=names)
    if header_row not in cells.rows:
        raise ValueError(_NO_HEADER)
    return merged_header(cells, header_row)


def _read_body(cells: Cells, header: Header, header_is_given: bool, keep_rows: bool) -> "_Body":
    body = _Body(header.names, cells.separator, keep_rows)
    header_end = header.rows[-1]
    under_header = {number: row for number, row in cells.rows.items() if number > header_end}
    first_rows = body.drop_blank_rows(under_header)
    if first_rows:
        cells.warnings += _skipped_numbers_warnings(cells, header)
        if not header_is_given and header_end > 0:
            cells.warnings += year_warnings(cells, header.rows, first_rows)
        _fill_merged(cells, first_rows)
    body.add_rows(first_rows)
    for batch in cells.rest:
        body.add_batch(batch)
    return body


def _skipped_numbers_warnings(cells: Cells, header: Header) -> list[str]:
    """Warn of full rows of numbers above the header."""
    header_start = header.rows[0]
    n_names = count_filled(header.names)
    skipped = [
        number
        for number, row in cells.rows.items()
        if number < header_start and count_filled(row) >= n_names and is_data(row)
    ]
    if not skipped:
        return []
    message = (
        "Row {} was taken for the header, so the numbers in {} were left out. If that is "
        "wrong, set {header}."
    )
    return [Advice(message, header_start, name_rows(skipped))]


def _fill_merged(cells: Cells, rows: Rows) -> None:
    """Give a merged cell's value to each of its rows."""
    last_number = max(rows)
    for merge in cells.merges:
        value = cells.at(merge.top, merge.left)
        if merge.top not in rows or value == "":
            continue
        for number in range(merge.top + 1, min(merge.bottom, last_number) + 1):
            if number in rows:
                row = rows[number]
                row += [""] * (merge.left + 1 - len(row))
                row[merge.left] = value


def _is_remark(row: Row) -> bool:
    return count_filled(row) == 1 and not is_data(row)


class _Body:
    """The rows under the header, gathered into columns a batch at a time."""

    def __init__(self, names: list[str], separator: str | None, keep_rows: bool) -> None:
        self.names = names
        self.is_text_file = bool(separator)
        # In a table of one column, a dash or a remark is a value.
        self.keep_rows = keep_rows or count_filled(names) < 2
        self.blocks: list[list[Block]] = [[] for _ in names]  # By column, then by batch.
        self.row_numbers: list[Ints] = []  # By batch.
        self.dash_rows: list[int] = []
        self.long_rows: list[int] = []  # They have more cells than the header.
        self.short_rows: list[int] = []
        self.trailing_remarks: list[int] = []  # The last rows, while each has one cell of text.

    def drop_blank_rows(self, rows: Rows) -> Rows:
        """Leave out empty rows, and lines of dashes."""
        kept = {}
        for number, row in rows.items():
            if not any(row) and not count_filled(row):  # The first test is quick, but misses a 0.
                continue
            if not self.keep_rows and is_dashes(row):
                self.dash_rows.append(number)
            else:
                kept[number] = row
        return kept

    def add_batch(self, batch: Rows | Batch) -> None:
        """Add a part of a long text, without a look at each row if none needs one."""
        if not isinstance(batch, Batch):
            self.add_rows(self.drop_blank_rows(batch))
        elif len(batch.columns) != len(self.names) or not batch.is_all_data():
            self.add_rows(self.drop_blank_rows(batch.rows()))
        else:
            self.trailing_remarks = []
            self.row_numbers.append(np.arange(batch.row_numbers.start, batch.row_numbers.stop))
            for blocks, column in zip(self.blocks, batch.columns, strict=True):
                blocks.append(column)

    def add_rows(self, rows: Rows) -> None:
        """Add rows that are not blank."""
        if not rows:
            return
        width = len(self.names)
        if self.is_text_file and set(map(len, rows.values())) != {width}:
            for number, row in rows.items():
                if count_filled(row[width:]):
                    self.long_rows.append(number)
                if any(self.names[len(row) :]):
                    self.short_rows.append(number)

        remarks = sorted(takewhile(lambda number: _is_remark(rows[number]), reversed(rows)))
        if len(remarks) == len(rows):
            self.trailing_remarks += remarks
        else:
            self.trailing_remarks = remarks

        self.row_numbers.append(np.fromiter(rows, np.int64, len(rows)))
        # The names are there to pad every row to the header's width, and are then cut off.
        columns = (column[1:] for column in zip_longest(self.names, *rows.values(), fillvalue=""))
        if self.is_text_file:
            for blocks, column in zip(self.blocks, columns, strict=False):
                blocks.append("\n".join(map(str, column)))
        else:  # A workbook comes in one batch, and may have columns beyond its header.
            self.blocks = [[column] for column in columns]

    def notes(self, row_numbers: Ints) -> list[int]:
        """Return the remarks that end the table, from the first that follows a blank row."""
        if self.keep_rows or not self.trailing_remarks:
            return []
        steps = np.diff(row_numbers, prepend=-1)
        follows_blank = steps[-len(self.trailing_remarks) :] > 1
        if not follows_blank.any():
            return []
        return self.trailing_remarks[follows_blank.argmax() :]

    def refuse_long_rows(self) -> None:
        """Raise an error if a row overflows the header."""
        if self.long_rows:
            message = (
                "There are more cells than the header's {} in {}. Put quotes around a cell that "
                "holds the separator, or set {sep} or {header}."
            )
            raise ValueError(Advice(message, len(self.names), name_rows(self.long_rows)))

    def warnings(self, notes: list[int]) -> list[str]:
        """Name the rows that were left out, and those that lack cells."""
        warnings: list[str] = []
        if self.dash_rows:
            message = "The dashes in {} were left out. {}"
            warnings.append(Advice(message, name_rows(self.dash_rows), HOW_TO_KEEP))
        short_rows = self.short_rows
        if notes:
            message = "The text in {}, below the table, was left out. {}"
            warnings.append(Advice(message, name_rows(notes), HOW_TO_KEEP))
            short_rows = [number for number in short_rows if number < notes[0]]
        if short_rows:
            warnings.append(
                f"Cells are lacking at the end of {name_rows(short_rows)}, and count as missing."
            )
        return warnings


def _has_word_above_numbers(column: Column) -> bool:
    return bool(
        column.kinds[0] == Kind.WORD
        and column.number_cells().any()
        and column.mostly_numbers(start=1)
        and not column.code_cells().any()
    )


def drop_measurement_row(columns: list[Column], text_columns: set[str]) -> list[str]:
    """Leave out a first row of units of measurement, such as "FTE". Returns the warning, if any.

    Such a row has no number, and has a word above some column of numbers.
    """
    if any(column.kinds[0] > Kind.WORD for column in columns):
        return []
    candidates = [column for column in columns if column.name not in text_columns]
    if not any(map(_has_word_above_numbers, candidates)):
        return []
    first_row = [next(column.cells()) for column in columns]
    words = [cell for cell in first_row if cell != ""]
    row_numbers = columns[0].row_numbers
    select_rows(columns, row_numbers > row_numbers[0])
    message = (
        "Row {} holds words above the numbers ({}), as a row of units of measurement does, and was "
        "left out. {}"
    )
    return [Advice(message, int(row_numbers[0]), listing(words, 3), HOW_TO_KEEP)]
