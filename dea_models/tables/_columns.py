"""Columns of cells read as numbers, each with its own decimal mark."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, compress, islice
from typing import NamedTuple

import numpy as np

from ..base._advice import Advice
from ..base._checks import listing, name_rows
from ..base._typing import Floats, Ints, Mask
from ._cells import Block, Cell, cells_of, unescaped
from ._numbers import AMBIGUOUS_KIND, KIND_NEEDING, Kind, read_block, values_by_mark

_NAME_OF_CODES = re.compile(r"(?i)(\b|_)(id|code|zip|postcode|fips|no|nr)(\b|_)")
_YEAR_AND_MONTH = re.compile(r"(19|20)\d\d\.([1-9]|1[0-2])")
_INTEGER_KINDS = (Kind.WHOLE, Kind.PADDED, Kind.LONG)


class FileStyle(NamedTuple):
    """The decimal marks that a file's cells show beyond doubt, and its separator."""

    marks: set[str]
    separator: str | None


class MarkChoice(NamedTuple):
    """A column's decimal mark, or None if nothing settles it, and a warning about a guess."""

    mark: str | None
    warning: str | None = None


@dataclass
class Column:
    """A named column, with each cell's row number in the file, its value and its kind."""

    name: str
    blocks: list[Block]
    row_numbers: Ints
    values: Floats
    kinds: np.ndarray

    @classmethod
    def read(cls, name: str, blocks: list[Block], row_numbers: Ints) -> "Column":
        """Find the value and the kind of each cell."""
        parsed = [read_block(block) for block in blocks]
        values = np.concatenate([block.values for block in parsed])
        kinds = np.concatenate([block.kinds for block in parsed])
        return cls(name, blocks, row_numbers, values, kinds)

    def cells(self) -> Iterator[Cell]:
        """Go through the cells as they were typed."""
        return chain.from_iterable(map(cells_of, self.blocks))

    def describe_cells(self, marked: Mask) -> str:
        """Name the marked cells and their rows, for a message."""
        distinct = dict.fromkeys(compress(self.cells(), marked))
        return f"{listing(distinct, 3)} in {name_rows(self.row_numbers[marked].tolist())}"

    def of_kind(self, *kinds: int) -> Mask:
        """Mark the cells of some kinds."""
        marked = self.kinds == kinds[0]
        for kind in kinds[1:]:
            marked |= self.kinds == kind
        return marked

    def number_cells(self) -> Mask:
        """Mark the cells that are numbers."""
        return self.kinds > Kind.WORD

    def ambiguous_cells(self) -> Mask:
        """Mark the cells, like 1,234, whose value depends on the decimal mark."""
        return self.of_kind(*AMBIGUOUS_KIND.values())

    def has_na(self) -> bool:
        """Tell whether a cell is NA, which may be a code and not a missing value."""
        missing = self.of_kind(Kind.MISSING)
        return bool(missing.any()) and "NA" in compress(self.cells(), missing)

    def mostly_numbers(self, start: int = 0) -> bool:
        """Tell whether numbers are at least as common as words, from some cell on."""
        n_numbers = np.count_nonzero(self.number_cells()[start:])
        n_words = np.count_nonzero(self.of_kind(Kind.WORD)[start:])
        return bool(n_numbers >= n_words)

    def code_cells(self) -> Mask:
        """Mark the cells, such as 007, that show a column of numbers to be one of codes."""
        is_code = np.zeros(len(self.row_numbers), dtype=bool)
        if not self.mostly_numbers():
            return is_code
        long = self.of_kind(Kind.LONG)
        if long.any():
            # Only a column of int64 keeps all the digits of a long number.
            fits_int64 = self.of_kind(*_INTEGER_KINDS).all() and abs(self.values).max() < 1e18
            if not fits_int64:
                is_code |= long
        padded = self.of_kind(Kind.PADDED)
        if padded.any():
            # One 069 among varied amounts is a slip of the hand.
            n_padded_values = len(set(compress(self.cells(), padded)))
            n_values = len(np.unique(self.values[self.number_cells()]))
            is_slip = n_padded_values == 1 and n_values > 4
            if not is_slip or _NAME_OF_CODES.search(self.name):
                is_code |= padded
        return is_code | self._october_cells()

    def _october_cells(self) -> Mask:
        """Mark 2019.10 among months. As a number, that October would be the January 2019.1."""
        decimals = self.of_kind(Kind.POINT)
        other_numbers = self.of_kind(Kind.WHOLE, Kind.COMMA, *AMBIGUOUS_KIND.values())
        no_cells = np.zeros_like(decimals)
        if not decimals.any() or other_numbers.any():
            return no_cells
        if not all(_YEAR_AND_MONTH.fullmatch(str(c)) for c in compress(self.cells(), decimals)):
            return no_cells
        lengths = {len(str(cell)) for cell in compress(self.cells(), decimals)}
        if len(lengths) == 1:  # No month has a single digit, or none has two.
            return no_cells
        return decimals & np.array([str(cell).endswith(".10") for cell in self.cells()])

    def is_numeric(self) -> bool:
        """Tell whether most cells are numbers, and the column is not of codes."""
        return self.mostly_numbers() and not self.code_cells().any()

    def is_integer_as_typed(self) -> bool:
        """Tell whether each cell is an integer that would be written back as it is."""
        present = compress(self.cells(), (self.kinds != Kind.MISSING).tolist())
        return all(re.fullmatch(r"0|-?[1-9]\d*", str(cell)) for cell in present)

    def as_labels(self) -> np.ndarray:
        """Return the cells if any is a word, and otherwise the numbers."""
        if self.of_kind(Kind.WORD).any():
            return np.fromiter(self.cells(), object, len(self.row_numbers))
        return self.values

    def evident_marks(self) -> set[str]:
        """Return the decimal marks that some cell needs in order to be a number."""
        return {mark for mark, kind in KIND_NEEDING.items() if self.of_kind(kind).any()}

    def choose_mark(self, given: str | None, file: FileStyle) -> MarkChoice:
        """Take the decimal mark that the column shows, that is given, or that the file shows.

        See "Decimal marks" in docs/data.md.
        """
        own_marks = self.evident_marks()
        if len(own_marks) == 1:
            return MarkChoice(own_marks.pop())
        if given or own_marks or not self.ambiguous_cells().any():
            return MarkChoice(given)
        return self._infer_mark(file)

    def _infer_mark(self, file: FileStyle) -> MarkChoice:
        """Settle ambiguous cells by the rest of the file."""
        unambiguous = abs(self.values[self.of_kind(*_INTEGER_KINDS, Kind.NUMBER)])
        if len(file.marks) != 1:
            # 4.000 and 2.500 are 4 and 2.5 in a file that has decimal points, if not only those,
            # or that has commas between its cells and none in them.
            file_allows_points = bool(file.marks) or file.separator == ","
            only_points = not unambiguous.size and not self.of_kind(Kind.COMMA_OR_THOUSANDS).any()
            return MarkChoice("." if file_allows_points and only_points else None)

        (mark,) = file.marks
        fractions = self.of_kind(AMBIGUOUS_KIND[mark])
        if not unambiguous.size or not fractions.any():
            return MarkChoice(mark)
        if 10 * abs(self.values[fractions]).min() < unambiguous.max() < 1000:
            # In 786, 847, 1.467 the thousands begin where the whole numbers end.
            return MarkChoice(None)
        message = (
            "In the column {!r}, {} were read with a decimal {}, as the rest of the file "
            "suggests. To confirm or correct that, set {decimal:comma} or {decimal:point}."
        )
        mark_name = "point" if mark == "." else "comma"
        warning = Advice(message, self.name, self.describe_cells(fractions), mark_name)
        return MarkChoice(mark, warning)

    def values_under(self, mark: str | None) -> Floats:
        """Return the values under a decimal mark. With none, those that need one are NaN."""
        if mark is None:
            ambiguous = self.ambiguous_cells()
            return np.where(ambiguous, np.nan, self.values) if ambiguous.any() else self.values
        thousands = self.of_kind(_thousands_kind(mark))
        if not thousands.any():
            return self.values
        return np.where(thousands, np.round(self.values * 1000, 6), self.values)

    def why_not_numbers(self, mark: str | None) -> str | None:
        """Say why a column that is mostly of numbers cannot be read as such, if it cannot."""
        words = self.of_kind(Kind.WORD)
        if words.any():
            message = (
                "The column {!r} holds numbers, but has {}. Correct it, or keep the column as text "
                "with {text}."
            )
            return Advice(message, self.name, self.describe_cells(words), text=self.name)
        if mark is None and self.ambiguous_cells().any():
            message = (
                "The column {!r} is ambiguous: {} may have a decimal mark or a thousands separator."
                " Say which mark is the decimal one, with {decimal:comma} or {decimal:point}."
            )
            return Advice(message, self.name, self.describe_cells(self.ambiguous_cells()))
        return None

    def as_numbers(self, mark: str | None) -> np.ndarray:
        """Read a column that passes ``why_not_numbers``, as integers if it was written so."""
        values = self.values_under(mark)
        written_as_integers = self.of_kind(*_INTEGER_KINDS, _thousands_kind(mark)).all()
        if not written_as_integers or (values % 1).any():
            return values
        integers = values.astype(np.int64)
        long = self.of_kind(Kind.LONG)
        if long.any():  # Their floats have lost digits.
            integers[long] = [values_by_mark(cell)["."] for cell in compress(self.cells(), long)]
        return integers

    def as_text(self, na_is_code: bool = False) -> list[str | None]:
        """Keep the cells as text, with None for missing values."""
        texts: list[str | None] = []
        for block in self.blocks:
            if isinstance(block, str) and "'" not in block:
                cells = block.split("\n")
            else:
                cells = [unescaped(str(cell)) for cell in cells_of(block)]
            first_copies: dict[str, str] = {}  # A label that repeats is held once.
            texts.extend(map(first_copies.setdefault, cells, cells))
        for position in np.flatnonzero(self.of_kind(Kind.MISSING)).tolist():
            if not (na_is_code and texts[position] == "NA"):
                texts[position] = None
        return texts


def _thousands_kind(mark: str | None) -> int:
    """Return the kind of the ambiguous cells that have a thousands separator under this mark."""
    return Kind.COMMA_OR_THOUSANDS if mark == "." else Kind.POINT_OR_THOUSANDS


def select_rows(columns: list[Column], keep: Mask) -> None:
    """Leave the other rows out of a table's columns, in place to save memory."""
    if keep.all():
        return
    row_numbers = columns[0].row_numbers[keep]
    for column in columns:
        column.blocks = _select_cells(column.blocks, keep)
        column.row_numbers = row_numbers
        column.values = column.values[keep]
        column.kinds = column.kinds[keep]


def _select_cells(blocks: list[Block], keep: Mask) -> list[Block]:
    """Select among the cells of all blocks. A block that loses none is not split."""
    selected: list[Block] = []
    flags = iter(keep.tolist())
    for block in blocks:
        size = block.count("\n") + 1 if isinstance(block, str) else len(block)
        block_flags = list(islice(flags, size))
        if not any(block_flags):
            continue
        if all(block_flags):
            selected.append(block)
        else:
            selected.append(list(compress(cells_of(block), block_flags)))
    return selected
