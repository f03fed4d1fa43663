"""Columns of cells read as numbers, each with its own decimal mark."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base._checks import listing, name_rows

_MISSING = {
    "",
    ".",
    "..",
    "...",
    "?",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "na",
    "n/a",
    "n.a.",
    "n.d.",
    "nan",
    "null",
    "<na>",
}
_MISSING |= {
    "#n/a",
    "#na",
    "#n/d",
    "#nv",
    "#div/0!",
    "#value!",
    "#valeur!",
    "#ref!",
    "#num!",
    "#name?",
}
_ACCOUNTING = re.compile(r"^\((.+)\)$|^(.+)-$")
_UNITS = re.compile(r"^([-+]?)[$€£¥] ?|(?<=\d) ?[$€£¥%]$")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{other} '\u2019])(?:\d{{2,3}}(?P=by))*\d{{3}}"
    return re.compile(
        rf"[-+]?(?=[{mark}]?\d)(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: Any) -> bool:
    """Tell whether a cell is one of the usual marks for no value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def readings(cell: Any) -> dict[str, float]:
    """Map each decimal mark under which the cell is a number to that number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_PATTERNS, cell)
    text, found = _UNITS.sub(r"\1", _ACCOUNTING.sub(r"-\1\2", cell.replace("\u2212", "-"))), {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            plain = (text.replace(match["by"], "") if match["by"] else text).replace(",", ".")
            value = int(plain) if plain.lstrip("+-").isdigit() and len(plain) < 30 else float(plain)
            found[mark] = value / 100 if "%" in cell else value
    return found


@dataclass
class Column:
    """A named column, with the file's row number for each cell."""

    name: str
    cells: list[Any]
    rows: list[int]

    @cached_property
    def _readings(self) -> dict[Any, dict[str, float]]:
        return {cell: readings(cell) for cell in dict.fromkeys(self.cells) if not is_missing(cell)}

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, and the column is not of codes such as 007."""
        filled = [bool(self._readings[cell]) for cell in self.cells if cell in self._readings]
        codes = any(isinstance(c, str) and re.fullmatch(r"0\d+|\d{19,}", c) for c in self._readings)
        return 2 * sum(filled) >= len(filled) and not codes

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell can only be read with."""
        return {next(iter(found)) for found in self._readings.values() if len(found) == 1}

    def _places(self, culprits: set[Any]) -> str:
        found = [
            (row, cell) for row, cell in zip(self.rows, self.cells, strict=True) if cell in culprits
        ]
        rows, cells = zip(*found, strict=True)
        return f"{listing(dict.fromkeys(cells), 3)} in {name_rows(rows)}"

    def numbers(self, decimal: str | None, point_is_decimal: bool) -> np.ndarray:
        """Read the cells. ``decimal`` settles those, like 1,234, that the column does not."""
        words = {cell for cell, found in self._readings.items() if not found}
        if words:
            raise ValueError(
                f"The column {self.name!r} holds numbers, but has {self._places(words)}. Correct "
                f"it, or keep the column as text with text={self.name!r}."
            )
        unclear = {cell for cell, found in self._readings.items() if len(set(found.values())) > 1}
        mark = next(iter(self.marks)) if len(self.marks) == 1 else decimal
        if (
            mark is None
            and point_is_decimal
            and not self.marks
            and not any("," in c for c in unclear)
        ):
            mark = "."
        if unclear and mark is None:
            raise ValueError(
                f"The column {self.name!r} is ambiguous: {self._places(unclear)} may have a "
                "decimal mark or a thousands separator. Say which mark is the decimal one, with "
                "decimal='comma' or decimal='point'."
            )
        values = {
            c: found[mark or "."] if c in unclear else next(iter(found.values()))
            for c, found in self._readings.items()
        }
        column = np.array([values.get(cell, np.nan) for cell in self.cells])
        return column if column.dtype.kind == "i" else column.astype(float)

    def text(self) -> list[Any]:
        """Keep the cells as text."""
        return [None if is_missing(cell) else unguarded(str(cell)) for cell in self.cells]


def unguarded(text: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running text as a formula."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
