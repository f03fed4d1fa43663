"""Where the table lies among a file's cells: its separator, its header and its rows."""

import re
from collections import Counter
from typing import Any

from ..base._checks import listing, name_rows
from ._cells import Cells, split
from ._numbers import Column, is_missing, readings, unguarded

# In order of preference, for a tie. The last stands for none: a file of one column.
_SEPARATORS = "\t;,:|\x1f"
_SAMPLE_ROWS = 300
_TOTAL = re.compile(
    r"(grand )?(totals?|totaux|totale|gesamt|summe|somme|sum|mean|average|moyenne)\b", re.I
)
Rows = dict[int, list[Any]]


def _filled(row: list[Any]) -> int:
    return sum(cell != "" for cell in row)


def _is_data(row: list[Any]) -> bool:
    """Tell a row of values from a header, which may name columns by consecutive years."""
    values = [next(iter(found.values())) for cell in row if (found := readings(cell))]
    years = (
        len(values) > 1
        and 1900 < values[0] < 2100
        and values == [values[0] + k for k in range(len(values))]
    )
    return bool(values) and not years


def _find_header(rows: Rows) -> int | None:
    """Return the fullest row of the block of text that comes last before the numbers."""
    sample = {number: row for number, row in list(rows.items())[:_SAMPLE_ROWS] if _filled(row)}
    if not sample:
        return None
    width = sorted(map(_filled, sample.values()))[len(sample) * 3 // 4]
    wide = [number for number, row in sample.items() if 2 * _filled(row) > width]
    texts = [number for number in wide if not _is_data(sample[number])]
    first = next((n for n in wide if texts and n > texts[0] and n not in texts), None)
    if first is None and texts != wide:
        return None
    above = [number for number in texts if first is None or number < first]
    gaps = [n for n in range(above[0], above[-1]) if n not in sample and first is not None]
    return max((n for n in above if n > max(gaps, default=0)), key=lambda n: _filled(sample[n]))


def _merit(text: str, separator: str, header: int | None) -> tuple[bool, float]:
    """Rate a separator by whether it gives a header, then by the share of numbers."""
    try:
        rows = split(text, separator, _SAMPLE_ROWS)
    except ValueError:
        return False, -1.0
    found = header or _find_header(rows)
    split_rows, single = sum(len(row) > 1 for row in rows.values()), separator == _SEPARATORS[-1]
    if not single and 2 * split_rows < sum(map(any, rows.values())):
        return False, -1.0
    cells = [cell for row in rows.values() for cell in row if not is_missing(cell)]
    share = sum(bool(readings(cell)) for cell in cells) / max(len(cells), 1)
    headed = found in rows and (len(rows[found or 0]) > 1 or (single and share > 0.3))
    return headed, round(share, 1)


def read_text(text: str, separator: str | None, header: int | None) -> Cells:
    """Split text by the given separator, the one that it declares, or the one that fits best."""
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text)
    if declared:
        text, separator = text[declared.end() :], separator or declared[1]
    separator = {"tab": "\t", "\\t": "\t"}.get(separator or "", separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"sep must be one character or 'tab', not {separator!r}.")
    if separator is None:
        start = text[: 2**20]
        separator = max(_SEPARATORS, key=lambda candidate: _merit(start, candidate, header))
        if separator == _SEPARATORS[-1]:  # A broken quote spoils the true separator's merit.
            for candidate in _SEPARATORS:
                split(start, candidate, _SAMPLE_ROWS)
    return Cells(split(text, separator), separator)


def _body(cells: Cells, header: int) -> Rows:
    """Return the rows under the header, without empty rows or the notes that follow a gap."""
    rows = {number: row for number, row in cells.rows.items() if number > header and _filled(row)}
    notes: list[int] = []
    for number in reversed(rows) if _filled(cells.rows[header]) > 1 else []:
        if _filled(rows[number]) > 1 or _is_data(rows[number]):
            break
        notes.append(number)
    while notes and notes[-1] - 1 in rows and notes[-1] - 1 not in notes:
        notes.pop()
    if notes:
        cells.doubts.append(f"The text in {name_rows(notes[::-1])}, below the table, was left out.")
    return {number: row for number, row in rows.items() if number not in notes}


def _check_rows(cells: Cells, header: int, rows: Rows) -> None:
    """Refuse rows that overflow the header, and add to the doubts."""
    names = cells.rows[header]
    skipped = [
        n
        for n, row in cells.rows.items()
        if n < header and _filled(row) >= _filled(names) and _is_data(row)
    ]
    if skipped:
        cells.doubts.append(
            f"Row {header} was taken for the header, so the numbers in {name_rows(skipped)} were "
            "left out. If that is wrong, set header=."
        )
    long = [number for number, row in rows.items() if _filled(row[len(names) :])]
    short = [number for number, row in rows.items() if any(names[len(row) :])]
    if long and cells.separator:
        raise ValueError(
            f"There are more cells than the header's {len(names)} in {name_rows(long)}. Put quotes "
            "around a cell that holds the separator, or set sep= or header=."
        )
    if short and cells.separator:
        cells.doubts.append(
            f"Cells are lacking at the end of {name_rows(short)}, and count as missing."
        )
    totals = [
        n for n, row in list(rows.items())[-3:] if any(_TOTAL.match(str(cell)) for cell in row[:2])
    ]
    if totals:
        cells.doubts.append(
            f"A total seems to be in {name_rows(totals)}. If it is not a unit, delete it."
        )


def find_columns(cells: Cells, header: int | None) -> list[Column]:
    """Cut the table into named columns."""
    if not any(map(_filled, cells.rows.values())):
        raise ValueError("The file is empty.")
    header = header or _find_header(cells.rows)
    if header not in cells.rows or header is None:
        raise ValueError(
            "No row of column names was found above the numbers. Add one, or give its row number "
            "with header=."
        )
    names, rows = [unguarded(str(cell)) for cell in cells.rows[header]], _body(cells, header)
    if not rows:
        raise ValueError("The file has column names, and no rows under them.")
    _check_rows(cells, header, rows)
    columns, numbers = [], list(rows)
    for j in range(max(len(names), *map(len, rows.values()))):
        column = [row[j] if j < len(row) else "" for row in rows.values()]
        name = names[j] if j < len(names) else ""
        if name or _filled(column):
            columns.append(Column(name or f"column_{j + 1}", column, numbers))
    repeated = [name for name, times in Counter(c.name for c in columns).items() if times > 1]
    if repeated:
        raise ValueError(
            f"Several columns are named {listing(repeated)}, in row {header}. Rename them."
        )
    return columns
