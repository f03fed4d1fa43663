"""Cells read as numbers, under either decimal mark.

A mark is "." or ",". Whichever is not the decimal mark may separate thousands.
"""

import re
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Ints
from ._cells import Block, Cell, cells_of

_MISSING_SIGNS = ". .. ... ? - -- \u2013 \u2014 na n/a n.a. n.d. nan null <na>"
_SPREADSHEET_ERRORS = (
    "#n/a #na #n/d #nv #div/0! #value! #valeur! #ref! #num! #name? "
    "#null! #spill! #calc! #wert! #bezug! #zahl! #nom? #nombre!"
)
_MISSING = {"", *_MISSING_SIGNS.split(), *_SPREADSHEET_ERRORS.split()}
_ACCOUNTING_NEGATIVE = re.compile(r"^\((.+)\)$|^(.+)-$")  # (5) or 5-
_CURRENCY_OR_PERCENT = re.compile(r"^([-+]?)[$€£¥] ?|(?<=\d) ?[$€£¥%]$")
_START_OF_NUMBER = re.compile(r"[-+(\u2212$€£¥., ]*[0-9]")
_LINE_OF_NUMBER = re.compile("\n" + _START_OF_NUMBER.pattern)
_NON_ASCII_DIGIT = re.compile(r"(?![0-9])\d")
_NARROW_FORMS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # Full-width ASCII.
    0xFFE5: ord("¥"),
    0x066B: ord("."),  # The Arabic decimal separator.
}


class Kind:
    """What a cell holds. Every kind above WORD is a number."""

    MISSING = 0
    WORD = 1
    WHOLE = 2
    PADDED = 3  # 007
    LONG = 4  # More digits than a float keeps.
    NUMBER = 5  # Any other that is the same under both marks, as 1e3 or a workbook's 2.5 is.
    POINT = 6  # 2.5 or 1,000,000
    COMMA = 7  # 2,5 or 1.000.000
    POINT_OR_THOUSANDS = 8  # 1.234, whose value is held as 1.234
    COMMA_OR_THOUSANDS = 9  # 1,234, likewise


OTHER_MARK = {".": ",", ",": "."}
# The kind of a cell that is a number only under this decimal mark.
KIND_NEEDING = {".": Kind.POINT, ",": Kind.COMMA}
# The kind of a cell in which this mark may be the decimal one, or may separate thousands.
AMBIGUOUS_KIND = {".": Kind.POINT_OR_THOUSANDS, ",": Kind.COMMA_OR_THOUSANDS}


class ParsedCells(NamedTuple):
    """Each cell's value, or NaN if it has none, and its ``Kind``."""

    values: Floats
    kinds: np.ndarray


def _number_pattern(mark: str) -> re.Pattern[str]:
    """Match a number with this decimal mark. Groups of two digits, as in 1,00,000, are Indian."""
    thousands = rf"(?P<thousands>[{OTHER_MARK[mark]} '\u2019])"
    grouped = rf"[1-9]\d{{0,2}}{thousands}(?:\d{{2,3}}(?P=thousands))*\d{{3}}"
    fraction = rf"(?:[{mark}]\d*)?"
    exponent = r"(?:[eE][-+]?\d+)?"
    has_digit = rf"(?=[{mark}]?\d)"
    return re.compile(rf"[-+]?{has_digit}(?:{grouped}{fraction}|\d*{fraction}{exponent})", re.ASCII)


def _simple_lines_pattern(mark: str) -> re.Pattern[str]:
    """Match lines that each hold a missing value, or a number as a program would write it."""
    longest_first = sorted(_MISSING, key=lambda sign: (-len(sign), sign))
    missing = "|".join(map(re.escape, longest_first))
    fraction = rf"(?:[{mark}]\d++)?+"
    number = rf"(?:-?[1-9]\d{{0,14}}+|0|-0(?=[{mark}])){fraction}(?:[eE][-+]?\d+)?+"
    groups = rf"(?:(?:[{OTHER_MARK[mark]}]\d{{3}}){{1,4}}|(?: \d{{3}}){{1,4}})"
    grouped = rf"-?[1-9]\d{{0,2}}{groups}{fraction}"
    return re.compile(rf"(?:{number}\n|{grouped}\n|(?i:{missing})\n)*+", re.ASCII)


_NUMBER = {mark: _number_pattern(mark) for mark in ".,"}
_SIMPLE_LINES = {mark: _simple_lines_pattern(mark) for mark in ".,"}
_SWAP_MARKS = str.maketrans(".,", ",.")
_LINE_WITHOUT_NUMBER = re.compile(r"(?m)^(?!-?\d).*\n")


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is one of the usual signs for no value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number under some decimal mark."""
    return bool(values_by_mark(cell))


def is_word(cell: Cell) -> bool:
    """Tell whether a cell is neither a number nor missing."""
    return not is_number(cell) and not is_missing(cell)


def values_by_mark(cell: Cell) -> dict[str, float]:
    """Map each decimal mark under which the cell is a number to that number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_NUMBER, cell)
    if not _START_OF_NUMBER.match(cell):
        return {}
    text = cell.replace("\u2212", "-")
    if not (text[0].isdigit() and text[-1].isdigit()):
        text = _ACCOUNTING_NEGATIVE.sub(r"-\1\2", text)
        text = _CURRENCY_OR_PERCENT.sub(r"\1", text)

    values = {}
    for mark, pattern in _NUMBER.items():
        match = pattern.fullmatch(text)
        if match is None:
            continue
        ungrouped = text.replace(match["thousands"], "") if match["thousands"] else text
        literal = ungrouped.replace(",", ".")
        is_integer = literal.lstrip("+-").isdigit() and len(literal) < 30
        value = int(literal) if is_integer else float(literal)
        values[mark] = value / 100 if "%" in cell else value
    return values


def with_ascii_digits(row: list[Cell]) -> list[Cell]:
    """Rewrite the numbers that are in full-width or other digits. Any other text is kept."""
    return [_ascii_number(cell) for cell in row]


def _ascii_number(cell: Cell) -> Cell:
    if not isinstance(cell, str) or cell.isascii():
        return cell
    # Unicode's own normal form would also make a digit of a superscript: a footnote or a power.
    text = cell.translate(_NARROW_FORMS)
    text = _NON_ASCII_DIGIT.sub(lambda digit: str(int(digit[0])), text)
    if is_number(text) or (is_missing(text) and len(text) == 1):
        return text
    return cell


def read_block(block: Block) -> ParsedCells:
    """Return the value and the kind of each cell."""
    if isinstance(block, str):
        parsed = _read_at_once(block)
        if parsed is not None:
            return parsed
    cells = cells_of(block)
    by_cell = {cell: _read_cell(cell) for cell in set(cells)}
    values, kinds = zip(*[by_cell[cell] for cell in cells], strict=True)
    return ParsedCells(np.array(values, dtype=float), np.array(kinds, np.int8))


def _read_cell(cell: Cell) -> tuple[float, int]:
    """Return a cell's value and its kind. Of an ambiguous cell's values, it takes the smaller."""
    values = values_by_mark(cell)
    if not values:
        return np.nan, Kind.MISSING if is_missing(cell) else Kind.WORD
    value = min(values.values(), key=abs)
    text = str(cell)
    if len(values) == 1:
        (mark,) = values
        return value, KIND_NEEDING[mark]
    if values["."] != values[","]:
        return value, Kind.POINT_OR_THOUSANDS if "." in text else Kind.COMMA_OR_THOUSANDS
    if text.isdigit() and value >= 2**53:
        return value, Kind.LONG
    if text.isdigit() and len(text) > 1 and text[0] == "0":
        return value, Kind.PADDED
    if isinstance(value, int) and abs(value) < 2**53:
        return value, Kind.WHOLE
    return value, Kind.NUMBER


def _read_at_once(lines: str) -> ParsedCells | None:
    """Read lines of words alone, or of simple numbers, as ``_read_cell`` would but far faster.

    Returns None for any other lines.
    """
    if not _LINE_OF_NUMBER.search("\n" + lines):
        missing = np.fromiter(map(_MISSING.__contains__, lines.lower().split("\n")), bool)
        kinds = np.where(missing, Kind.MISSING, Kind.WORD).astype(np.int8)
        return ParsedCells(np.full(len(missing), np.nan), kinds)
    text = lines + "\n"
    for mark, pattern in _SIMPLE_LINES.items():
        if pattern.fullmatch(text):
            return _read_simple_lines(text.lower(), mark)
    return None


def _read_simple_lines(text: str, mark: str) -> ParsedCells:
    """Read lower-case lines that match ``_SIMPLE_LINES[mark]``."""
    if mark == ",":
        text = text.translate(_SWAP_MARKS)
    # From here on the text has decimal points, and commas between thousands.
    characters = np.frombuffer(text.encode(), np.uint8)

    def positions_of(character: str) -> Ints:
        return np.flatnonzero(characters == ord(character))

    line_ends = positions_of("\n")
    points = positions_of(".")
    # The numbers of the lines that hold each character.
    with_point = line_ends.searchsorted(points)
    with_comma = line_ends.searchsorted(positions_of(","))
    with_exponent = line_ends.searchsorted(positions_of("e"))
    last_characters = characters[line_ends - 1]
    missing = (last_characters < ord("0")) | (last_characters > ord("9"))

    literals = text.replace(",", "").replace(" ", "")
    if missing.any():
        literals = _LINE_WITHOUT_NUMBER.sub("0\n", literals)
    dtype = float if with_point.size or with_exponent.size else np.int64  # Integers read faster.
    values = np.fromstring(literals, dtype, sep="\n").astype(float)
    values[missing] = np.nan
    magnitudes = abs(values)

    kinds = np.full(len(values), Kind.WHOLE, np.int8)
    kinds[with_exponent] = Kind.NUMBER
    # 1.234 is ambiguous, unlike 1.23, 1.2e3, 0.234 and 1234.567.
    n_decimals = line_ends[with_point] - points - 1
    three_decimals = (n_decimals == 3) & (kinds[with_point] == Kind.WHOLE)
    fits_one_group = (magnitudes[with_point] >= 1) & (magnitudes[with_point] < 1000)
    ambiguous_points = with_point[three_decimals & fits_one_group]
    kinds[with_point] = KIND_NEEDING[mark]
    # So is 1,234, unlike 1,234.5 and 1,234,567.
    one_comma_alone = (magnitudes[with_comma] < 10**6) & (kinds[with_comma] == Kind.WHOLE)
    ambiguous_commas = with_comma[one_comma_alone]
    kinds[with_comma] = KIND_NEEDING[mark]

    kinds[ambiguous_points] = AMBIGUOUS_KIND[mark]
    kinds[ambiguous_commas] = AMBIGUOUS_KIND[OTHER_MARK[mark]]
    values[ambiguous_commas] /= 1000
    kinds[missing] = Kind.MISSING
    return ParsedCells(values, kinds)
