"""The row of column names, or the rows that merged cells join into one."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from ._cells import Cell, Cells, Merge, Row, Rows, count_filled, is_dashes, unescaped
from ._numbers import is_missing, is_number, is_word, values_by_mark

SAMPLE_ROWS = 300  # The header is sought among so many.


class Header(NamedTuple):
    """The numbers of the header's rows, and the columns' names. A file with none has row 0."""

    rows: range
    names: list[str]


def _in_range_of_years(value: float) -> bool:
    return 1900 < value < 2100


def is_year(cell: Cell) -> bool:
    """Tell whether a cell could be a year."""
    values = values_by_mark(cell).values()
    return any(_in_range_of_years(value) and value % 1 == 0 for value in values)


def is_data(row: Row) -> bool:
    """Tell a row of values from a header, which may name columns by consecutive years."""
    numbers = [next(iter(values.values())) for values in map(values_by_mark, row) if values]
    if not numbers:
        return False
    consecutive = numbers == [numbers[0] + k for k in range(len(numbers))]
    are_years = len(numbers) > 1 and _in_range_of_years(numbers[0]) and consecutive
    return not are_years


def share(rows: list[Row], column: int, test: Callable[[Cell], bool]) -> float:
    """Return the share of a column's values that pass a test. Missing values do not count."""
    cells = [row[column] for row in rows if column < len(row) and not is_missing(row[column])]
    return sum(map(test, cells)) / max(len(cells), 1)


def _cells_above_numbers(row: Row, below: list[Row]) -> Row:
    """Return a row's cells in the columns that are mostly numbers below it."""
    return [cell for j, cell in enumerate(row) if share(below, j, is_number) > 0.5]


def _is_header_with_numbers(row: Row, below: list[Row]) -> bool:
    """Tell whether a row with numbers in it names the columns, as "2019, staff, beds" does."""
    above_numbers = _cells_above_numbers(row, below)
    n_words = sum(map(is_word, above_numbers))
    if 2 * n_words > len(above_numbers):
        return True

    # Otherwise its numbers must be years, above columns that are not of years.
    numbers = {j: cell for j, cell in enumerate(row) if is_number(cell)}
    if not all(is_year(cell) and share(below, j, is_year) < 0.5 for j, cell in numbers.items()):
        return False
    if n_words > 0:
        return True
    years = list(numbers.values())
    rising = years == sorted(set(years), key=str)
    return len(years) > 1 and rising and any(map(is_word, row))


def find_header(rows: Rows) -> int | None:
    """Return the number of the row of names, or None if there is no such row.

    It is the fullest row of the block of text that comes last before the numbers.
    """
    sample = {
        number: row
        for number, row in islice(rows.items(), SAMPLE_ROWS)
        if count_filled(row) and not is_dashes(row)
    }
    if not sample:
        return None
    # Titles and notes fill half of the table's width at most.
    widths = sorted(map(count_filled, sample.values()))
    table_width = widths[len(widths) * 3 // 4]
    candidates = [number for number, row in sample.items() if 2 * count_filled(row) > table_width]

    top = sample[candidates[0]]
    below = [sample[number] for number in candidates[1:20]]
    top_is_header = is_data(top) and bool(below) and _is_header_with_numbers(top, below)
    if top_is_header and all(map(is_data, below[:2])):
        return candidates[0]

    text_rows: list[int] = []
    data_follow = False
    for number in candidates:
        if not is_data(sample[number]):
            text_rows.append(number)
        elif text_rows:
            data_follow = True
            break
    if data_follow:
        blank_rows = [n for n in range(text_rows[0], text_rows[-1]) if n not in sample]
        last_blank = max(blank_rows, default=0)
        text_rows = [number for number in text_rows if number > last_blank]
    elif text_rows != candidates:  # There are numbers, but no text comes before them.
        return candidates[0] if top_is_header else None
    return max(text_rows, key=lambda number: count_filled(sample[number]))


def merged_header(cells: Cells, row_number: int) -> Header:
    """Widen a row of names to the rows that merged cells tie to it, and join their headings."""
    rows = _tied_rows(cells, row_number)
    width = max(len(cells.rows.get(row, [])) for row in rows)
    headings = {row: [cells.at(row, j) for j in range(width)] for row in rows}
    for merge in cells.merges:
        if merge.top in rows and merge.bottom < rows[-1]:  # It heads each column that it spans.
            for j in range(merge.left, min(merge.right + 1, width)):
                headings[merge.top][j] = cells.at(merge.top, merge.left)
    columns = zip(*headings.values(), strict=True)
    return Header(rows, [join_headings(column) for column in columns])


def _tied_rows(cells: Cells, row_number: int) -> range:
    tied_to_next: set[int] = set()
    for merge in cells.merges:
        if abs(merge.top - row_number) < 5 and cells.at(merge.top, merge.left) != "":
            tied_to_next.update(range(merge.top, min(merge.bottom, merge.top + 5)))
            if _is_group_heading(cells, merge):
                tied_to_next.add(merge.bottom)
    top = bottom = row_number
    while top - 1 in tied_to_next:
        top -= 1
    while bottom in tied_to_next:
        bottom += 1
    return range(top, bottom + 1)


def _is_group_heading(cells: Cells, merge: Merge) -> bool:
    """Tell cells merged above their columns' own names from a title, or from one wide name."""
    own_row = cells.rows.get(merge.top, [])
    next_row = cells.rows.get(merge.bottom + 1, [])
    last_column = min(merge.right, merge.left + 500)
    if count_filled(next_row[merge.left : last_column + 1]) <= 1:
        return False
    first_filled = next(j for j, cell in enumerate(next_row) if cell != "")
    is_title = count_filled(own_row) == 1 and merge.left <= first_filled
    numbers = [max(values.values()) for values in map(values_by_mark, next_row) if values]
    return not is_title and all(map(_in_range_of_years, numbers))


def join_headings(headings: Iterable[Cell]) -> str:
    """Make one name of a column's headings from the top down, as in "Beds 2019"."""
    return " ".join(unescaped(str(cell)) for cell in headings if cell != "")


def year_warnings(cells: Cells, header_rows: range, body: Rows) -> list[str]:
    """Warn if the first row of data may be years of the header, or a header of years be data."""
    first_number = next(iter(body))
    first_row, *below = islice(body.values(), 20)
    number_columns = [j for j, cell in enumerate(first_row) if is_number(cell)]
    years_only_here = all(
        is_year(first_row[j]) and share(below, j, is_year) == 0 for j in number_columns
    )
    if below and len(number_columns) > 1 and years_only_here:
        return [
            f"Row {first_number} was read as data, although all its numbers could be years. If "
            "they belong to the columns' names, write each name in one cell, as in 'beds 2019'."
        ]

    names = cells.rows[header_rows[-1]]
    above_numbers = _cells_above_numbers(names, below)
    two_years = len(above_numbers) == 2 and all(map(is_year, above_numbers))
    if len(header_rows) == 1 and two_years and is_data(names):
        return [
            f"Row {header_rows[0]} was taken for the header. If it is data, add a row of names."
        ]
    return []
