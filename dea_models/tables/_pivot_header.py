"""A header in several rows that no merged cells tie together, as that of a pivoted table."""

from collections import defaultdict
from itertools import islice

from ._cells import Cell, Cells, Row, count_filled
from ._header import Header, is_data, is_year, join_headings, share
from ._numbers import is_number, is_word

_ROWS_EXAMINED = 25
_MAX_TITLE_ROWS = 4


def find_pivot_header(cells: Cells) -> Header | None:
    """Look for two or three rows of headings near the top. Returns None if there are none."""
    nonempty = ((number, row) for number, row in cells.rows.items() if count_filled(row))
    sample = dict(islice(nonempty, _ROWS_EXAMINED))
    width = max(j + 1 for row in sample.values() for j, cell in enumerate(row) if cell != "")
    row_numbers = list(sample)
    rows = [(row + [""] * width)[:width] for row in sample.values()]

    for start, top in enumerate(rows[: _MAX_TITLE_ROWS + 1]):
        if is_data(top) and not all(is_year(cell) for cell in top if is_number(cell)):
            return None
        for depth in (2, 3):
            end = start + depth
            if end >= len(rows):
                continue
            first, last = row_numbers[start], row_numbers[end - 1]
            if last - first != depth - 1:  # An empty row lies between them.
                continue
            names = _names_above_index_row(rows[start:end], index_row=rows[end])
            if names:
                return Header(range(first, row_numbers[end] + 1), names)
            if depth == 2:
                names = _names_in_groups(top, rows[start + 1], below=rows[end:])
                if names:
                    return Header(range(first, last + 1), names)
    return None


def _fill_right(row: Row) -> Row:
    """Carry each heading over the empty cells to its right."""
    filled: Row = []
    heading: Cell = ""
    for cell in row:
        if cell != "":
            heading = cell
        filled.append(heading)
    return filled


def _names_above_index_row(headings: list[Row], index_row: Row) -> list[str] | None:
    """Name the columns if they are as pandas writes them, with the index's names in their own row.

    For example::

              beds        cost
        year  2019  2020  2019  2020
        id
    """
    top, bottom = headings[0], headings[-1]
    n_index = count_filled(index_row)
    index_names = index_row[:n_index]
    if not 0 < n_index < len(top) - 1 or not all(map(is_word, index_names)):
        return None
    # Above the index, a row holds at most the name of its level, such as "year".
    n_top_names = count_filled(top[:n_index])
    n_bottom_names = count_filled(bottom[:n_index])
    if n_top_names > 1 or n_bottom_names > 1 or top[n_index] == "" or "" in bottom[n_index:]:
        return None

    upper_rows = [_fill_right(row[n_index:]) for row in headings[:-1]]
    columns = list(zip(*upper_rows, bottom[n_index:], strict=True))
    top_headings = {column[0] for column in columns}
    bottom_headings = {column[-1] for column in columns}
    top_is_title = n_top_names > 0 and len(top_headings) == 1
    if len(set(columns)) < len(columns) or top_is_title:
        return None
    # Ordinary names, then a row of data, then a row with only a label look much the same.
    has_one_year = len(bottom_headings) == 1 and is_year(bottom[n_index])
    top_repeats = len(top_headings) < len(columns)
    has_groups = top_repeats and (len(top_headings) > 1 or n_bottom_names > 0)
    if not (has_one_year or has_groups):
        return None
    index_columns = [(name,) for name in index_names]
    return [join_headings(column) for column in [*index_columns, *columns]]


def _names_in_groups(top: Row, bottom: Row, below: list[Row]) -> list[str] | None:
    """Name the columns if each of several headings stands over the same names, or years.

    For example::

        id  beds        cost
            2019  2020  2019  2020
    """
    for row in (top, bottom):
        for j, cell in enumerate(row):
            if is_number(cell) and not (is_year(cell) and share(below, j, is_year) < 0.5):
                return None

    group_of = _fill_right(top)
    grouped = [j for j, cell in enumerate(bottom) if cell != "" and bottom.count(cell) > 1]
    members = defaultdict(list)
    for j in grouped:
        members[group_of[j]].append(bottom[j])
    if len(members) < 2 or "" in members:
        return None
    first_group, *other_groups = members.values()
    if any(group != first_group for group in other_groups):
        return None
    if len(first_group) < 2 or len(set(first_group)) < len(first_group):
        return None

    for j in grouped:
        is_text = share(below, j, is_number) < 0.5
        if is_text and share(below, j, lambda cell: cell in bottom) > 0:
            return None  # They are the labels in a row of data.
    uppers = [group_of[j] if j in grouped else heading for j, heading in enumerate(top)]
    return [join_headings(column) for column in zip(uppers, bottom, strict=True)]
