"""The cells of a CSV, TSV or xlsx file, before any is read as a number."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from dataclasses import dataclass, field
from typing import Any

from ..base._checks import listing, suggestion

MAX_BYTES = 100 * 2**20
_MAX_UNPACKED, _MAX_CELLS = 2**30, 2 * 10**7
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
# What other alphabets look like in the Western code page: runs of accents, or symbols in words.
_GARBLED = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[A-Za-z][³¹¿¯£¥¾¼ƒ„†‡‰Ÿ¤\u201a\u02c6\u2039][a-z]|\ufffd"
)


@dataclass
class Cells:
    """Rows of text, or from a workbook of numbers too, each under its row number in the file."""

    rows: dict[int, list[Any]]
    separator: str | None = None
    doubts: list[str] = field(default_factory=list)


def check_size(size: int) -> None:
    """Refuse a file before reading it."""
    if size > MAX_BYTES:
        raise ValueError(
            f"The file has {size / 2**20:.0f} MB, and the limit is {MAX_BYTES // 2**20} MB."
        )


def tidy(text: str) -> str:
    """Trim, merge runs of white space, and compose accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\ufeff]", "", text))
    return " ".join(text.split())


def _guess_encoding(content: bytes) -> tuple[str, bool]:
    """Return an encoding, and whether it is only a guess."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding, False
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(content), 2000) / 8 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be", False
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        if re.search(rb"\xc3[\x80-\xbf]", content):
            return "utf-8", False  # With stray bytes, which decoding will point to.
        if not _GARBLED.search(content.decode("cp1252", "replace")):
            return "cp1252", False
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", content[: 2**20]))
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        return "cp1252" if best is None else best.encoding, True
    return "utf-8", False


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text, and a doubt if its code page had to be guessed."""
    encoding, guessed = (encoding, False) if encoding else _guess_encoding(content)
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise ValueError(
            f"encoding={encoding!r} is not an encoding. Try 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Row {line} is not {encoding} text. Correct it, or set encoding=."
        ) from None
    if re.search("[\x00-\x08]", text[:10_000]):
        raise ValueError("This is not a CSV, TSV or xlsx file. Save the table as one of those.")
    doubt = f"The code page was guessed to be {encoding}. If names look wrong, set encoding=."
    return text, [doubt] * guessed


def split(text: str, separator: str, most: int | None = None) -> dict[int, list[Any]]:
    """Split text into rows, numbered as a spreadsheet would number them."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows: dict[int, list[Any]] = {}
    try:
        for row in reader:
            # An unclosed quote swallows the rows that follow it.
            if any("\n" in cell and cell.count(separator) >= max(len(row), 2) for cell in row):
                raise csv.Error
            rows[len(rows) + 1] = [tidy(cell) for cell in row]
            if len(rows) == most:
                break
    except csv.Error:
        raise ValueError(f"Row {len(rows) + 1} opens a quote that it does not close.") from None
    return rows


def _cell(value: Any) -> Any:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else tidy(str(value))


def _sheet_rows(sheet: Any) -> dict[int, list[Any]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table.
    rows, count = {}, 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(row) + 1
        if count > _MAX_CELLS:
            raise OverflowError
        rows[number] = [_cell(value) for value in row]
    return rows


def is_workbook(content: bytes) -> bool:
    """Tell an xlsx file, which is a zip archive, from text."""
    return content.startswith(b"PK\x03\x04")


def read_workbook(content: bytes, sheet: str | None) -> Cells:
    """Read a sheet of an xlsx file: the one named, or the first visible one with a table."""
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > _MAX_UNPACKED
        ):
            raise OverflowError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            names = [
                s.title
                for s in book.worksheets
                if s.title == sheet or (not sheet and s.sheet_state == "visible")
            ]
            name = ""
            rows: dict[int, list[Any]] = {}
            for title in names:
                found = _sheet_rows(book[title])
                width = max((sum(cell != "" for cell in row) for row in found.values()), default=0)
                if width > 1 or (width and not rows):
                    name, rows = title, found
                if width > 1:  # A sheet of one column is more likely notes than data.
                    break
    except OverflowError:
        raise ValueError(
            f"The workbook is beyond the limit of {_MAX_CELLS} cells, or 1 GB unpacked."
        ) from None
    except Exception as error:  # openpyxl fails in many ways on a damaged file.
        raise ValueError(
            f"The file is not a readable xlsx workbook ({error}). Save it again."
        ) from None
    if sheet and not names:
        known = book.sheetnames
        raise ValueError(
            f"The workbook has no sheet {sheet!r}, only {listing(known)}.{suggestion(sheet, known)}"
        )
    doubt = f"The sheet {name!r} was read, of {listing(names)}. For another, set sheet=."
    return Cells(rows, None, [doubt] * (len(names) > 1))
