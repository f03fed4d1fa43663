"""From a file's content to a table, with its errors and a warning for each guess."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import check_choice, check_count, listing, name_rows
from ..base._typing import Floats, Ints, Mask
from ._cells import Cells, tidy
from ._columns import Column, FileStyle, MarkChoice, select_rows
from ._encoding import decode
from ._files import check_size, kind_of, unpacked
from ._labels import are_short_codes, case_warnings
from ._layout import HOW_TO_KEEP, drop_measurement_row, find_columns
from ._numbers import Kind
from ._panels import dated_columns
from ._record import Table, distinct_names, known_column, parted, repeated_name_errors
from ._sheets import stack_sheets
from ._snapshot import is_snapshot, restored
from ._text import read_text
from ._totals import find_totals
from ._typed import TYPED_FORMATS, read_typed
from ._where import filter_rows
from ._wide import wide_to_long
from ._workbooks import WORKBOOKS, Workbook

_DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ",", None: None}


@dataclass(frozen=True)
class ReadOptions:
    """The options of ``read_table``. ``labels`` are columns that must come out as typed."""

    sep: str | None = None
    decimal: str | Mapping[str, str] | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: int | None = None
    text: str | Sequence[str] = ()
    keep_rows: bool = False
    labels: Sequence[str] = ()
    wide: bool = False
    where: str | None = None

    def text_columns(self, names: Sequence[str]) -> set[str]:
        """Return the columns to keep as text. With ``wide``, a variable means all its years."""
        given = [self.text] if isinstance(self.text, str) else self.text
        dated = dated_columns(names) if self.wide else {}
        columns: set[str] = set()
        for name in parted(given or (), names):
            if name in dated:
                columns.update(known_column(column, names) for column in dated[name].values())
            else:
                columns.add(known_column(name, names))
        return columns

    def given_marks(self, names: Sequence[str]) -> dict[str, str | None]:
        """Return the decimal mark that the user gave for each column."""
        decimal = self.decimal
        given = decimal if isinstance(decimal, Mapping) else dict.fromkeys(names, decimal)
        for mark in given.values():
            check_choice("decimal", mark, _DECIMAL_MARKS)
        return {known_column(name, names): _DECIMAL_MARKS[mark] for name, mark in given.items()}


def parse_table(content: bytes, reading: ReadOptions) -> Table:
    """Read a file's content. An error in one column is collected, since a study may not use it.

    A study's stored table has been read already, so only ``where`` applies to it.
    """
    table = restored(content) if is_snapshot(content) else _from_file(content, reading)
    if reading.where:
        table = filter_rows(table, reading.where)
    if table.false_totals:
        raise ValueError(next(iter(table.false_totals.values())))
    return table


def _from_file(content: bytes, reading: ReadOptions) -> Table:
    if reading.header is not None:
        check_count("header", reading.header, 1)
    check_size(len(content))
    content = unpacked(content)
    kind = kind_of(content)
    if kind in TYPED_FORMATS:
        frame, warnings = read_typed(content, kind)
        table = _from_frame(frame, warnings, reading)
    elif kind in WORKBOOKS:
        table = _from_workbook(Workbook(content, kind), reading)
    else:
        text, warnings = decode(content, reading.encoding)
        cells = read_text(text, reading.sep, reading.header)
        cells.warnings += warnings
        del text  # A long file's text can go as soon as its last rows are read.
        table = _from_cells(cells, reading)
    if reading.wide:
        table = wide_to_long(table)
    table.doubts.extend(case_warnings(table.frame))
    for name in table.repeated:
        table.doubts.append(f"Several columns are named {name!r}. All but the first got a number.")
    return table


def _from_workbook(book: Workbook, reading: ReadOptions) -> Table:
    if not reading.sheet:
        table = _from_first_sheet(book, reading)
    elif reading.sheet == "all" and "all" not in book.titles:
        table = _from_all_sheets(book, reading)
    else:
        table = _from_cells(book.cells(reading.sheet), reading)
    return replace(table, sheets=book.visible)


def _from_first_sheet(book: Workbook, reading: ReadOptions) -> Table:
    title, cells = book.first_table()
    sheet_warnings: list[str] = []
    if len(book.visible) > 1:
        message = "The sheet {!r} was read, of {}. For another, set {sheet}."
        sheet_warnings.append(Advice(message, title, listing(book.visible)))
    cells.warnings += sheet_warnings
    return replace(_from_cells(cells, reading), sheet_warnings=sheet_warnings)


def _from_all_sheets(book: Workbook, reading: ReadOptions) -> Table:
    tables = {}
    unreadable = {}
    for title in book.visible:
        cells = book.cells(title)
        try:
            tables[title] = _from_cells(cells, reading)
        except ValueError as error:  # It may hold notes.
            unreadable[title] = error.args[0]
    if not tables:
        raise ValueError(next(iter(unreadable.values()), "The file is empty."))
    return stack_sheets(tables, unreadable, keep_totals=reading.keep_rows)


class _UnitRows(NamedTuple):
    """The rows that do not sum up others, with what must be said of the rest."""

    keep: Mask
    warnings: list[str]
    false_totals: dict[int | str, str]


def _unit_rows(
    numbers: list[Floats], labels: Iterable[np.ndarray], row_numbers: Ints, keep_rows: bool
) -> _UnitRows:
    if keep_rows or not numbers:
        return _UnitRows(np.ones(len(row_numbers), dtype=bool), warnings=[], false_totals={})
    totals = find_totals(numbers, labels)
    warnings: list[str] = []
    if totals.confirmed.any():
        message = "Totals, means or other statistics of the other rows were left out: {}. {}"
        warnings.append(Advice(message, name_rows(row_numbers[totals.confirmed]), HOW_TO_KEEP))
    if totals.suspected.any():
        rows = name_rows(row_numbers[totals.suspected])
        warnings.append(f"A total seems to be in {rows}. If it is not a unit, delete it.")
    message = (
        "Row {} is labelled {!r}, but is not the sum of other rows. Correct it or delete it. If it "
        "is a unit, rename it or set {keep_rows}."
    )
    false_totals: dict[int | str, str] = {}
    for position, label in totals.false_labels.items():
        row = int(row_numbers[position])
        false_totals[row] = Advice(message, row, label, keep_rows=True)
    return _UnitRows(~totals.confirmed, warnings, false_totals)


def _from_frame(frame: pd.DataFrame, warnings: list[str], reading: ReadOptions) -> Table:
    """Make a table of columns that have types already."""
    repeated = repeated_name_errors(list(frame))
    frame.columns = distinct_names(list(frame))
    numeric = frame.select_dtypes("number", exclude="timedelta")
    numbers = {name: column.to_numpy(float, na_value=np.nan) for name, column in numeric.items()}
    labels = (numbers[name] if name in numbers else frame[name].to_numpy(object) for name in frame)
    units = _unit_rows(list(numbers.values()), labels, frame.index.to_numpy(), reading.keep_rows)
    frame = frame[units.keep].copy()
    if not units.keep.all():
        for name, column in frame.select_dtypes("category").items():
            frame[name] = column.cat.remove_unused_categories()
    for name in reading.text_columns(list(frame)):
        frame[name] = frame[name].map(str, na_action="ignore")
    return Table(
        frame, doubts=warnings + units.warnings, repeated=repeated, false_totals=units.false_totals
    )


class _ColumnRules(NamedTuple):
    """What the user and the file say about how to read each column of cells."""

    text_columns: set[str]
    label_columns: set[str]  # They are numbers only if that changes nothing that was typed.
    given_marks: dict[str, str | None]
    file: FileStyle


def _from_cells(cells: Cells, reading: ReadOptions) -> Table:
    """Make a table of the cells of a text file or a sheet."""
    columns = find_columns(cells, reading.header, reading.keep_rows)
    written_names = [column.name for column in columns]
    names = distinct_names(written_names)
    for column, name in zip(columns, names, strict=True):
        column.name = name
    text_columns = reading.text_columns(names)
    label_columns = {tidy(name) for name in reading.labels}
    warnings = list(cells.warnings)
    if not reading.keep_rows:
        warnings += drop_measurement_row(columns, text_columns)

    numeric = [column for column in columns if column.is_numeric()]
    amounts = [column for column in numeric if column.name not in text_columns | label_columns]
    file_marks = {mark for column in amounts for mark in column.evident_marks()}
    rules = _ColumnRules(
        text_columns=text_columns,
        label_columns=label_columns,
        given_marks=reading.given_marks(names),
        file=FileStyle(file_marks, cells.separator),
    )
    units = _unit_rows(
        numbers=[
            column.values_under(_choose_mark(column, rules).mark or ".") for column in numeric
        ],
        labels=(column.as_labels() for column in columns),
        row_numbers=columns[0].row_numbers,
        keep_rows=reading.keep_rows,
    )
    select_rows(columns, units.keep)

    table = Table(
        pd.DataFrame(index=pd.Index(columns[0].row_numbers)),
        doubts=warnings + units.warnings,
        repeated=repeated_name_errors(written_names),
        false_totals=units.false_totals,
    )
    data = {column.name: _convert(column, columns, rules, table) for column in columns}
    return replace(table, frame=pd.DataFrame(data, copy=False))


def _choose_mark(column: Column, rules: _ColumnRules) -> MarkChoice:
    return column.choose_mark(rules.given_marks.get(column.name), rules.file)


def _convert(column: Column, columns: list[Column], rules: _ColumnRules, table: Table) -> pd.Series:
    """Read one of the ``columns`` as numbers or as text, and record in ``table`` why it is text."""
    name = column.name
    index = table.frame.index
    is_numeric = column.is_numeric()
    is_code = column.code_cells()
    if is_code.any():
        table.codes[name] = (
            f"The column {name!r} is text, because of codes such as "
            f"{column.describe_cells(is_code)}. If they are amounts, write them as such."
        )

    if name in rules.label_columns and is_numeric and not column.is_integer_as_typed():
        table.as_typed.append(name)
    elif is_numeric and name not in rules.text_columns:
        choice = _choose_mark(column, rules)
        if choice.warning is not None:
            table.doubts.append(choice.warning)
        error = column.why_not_numbers(choice.mark)
        if error is None:
            numbers = pd.Series(column.as_numbers(choice.mark), index, copy=False)
            column.values = np.empty(0)  # A long table is not held twice.
            return numbers
        table.faults[name] = error

    must_be_text = name in rules.text_columns or name in rules.label_columns
    if not must_be_text and column.number_cells().any():
        if not is_numeric:
            is_code = is_code | column.of_kind(Kind.PADDED, Kind.LONG)
        values = column.values_under(_choose_mark(column, rules).mark)
        table.numbers_in_text[name] = pd.Series(np.where(is_code, np.nan, values), index)
    texts, warnings = _read_as_text(column, columns, text_is_requested=name in rules.text_columns)
    table.doubts.extend(warnings)
    return pd.Series(texts, index)


def _read_as_text(
    column: Column, columns: list[Column], text_is_requested: bool
) -> tuple[list[str | None], list[str]]:
    """Return a column's text, and a warning about NA if it may be a code.

    Among short codes NA is one too, unless another column uses it for missing values.
    """
    if not column.has_na() or not are_short_codes(column.cells()):
        return column.as_text(), []
    if text_is_requested:
        return column.as_text(na_is_code=True), []
    is_na = np.array([cell == "NA" for cell in column.cells()])
    place = f"In {column.name!r}, {column.describe_cells(is_na)}"
    if any(other.has_na() and not are_short_codes(other.cells()) for other in columns):
        message = "{} was read as missing. If it is a code, set {text}."
        return column.as_text(), [Advice(message, place, text=column.name)]
    message = f"{place} was read as a code like the others. If it means missing, empty it."
    return column.as_text(na_is_code=True), [message]
