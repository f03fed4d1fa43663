"""A study's CSV files."""

import pandas as pd

from ..display._summary import spreadsheet_text
from ._options import Options


def dialect(options: Options) -> dict[str, str]:
    """Return the separator and the decimal mark of the tables."""
    return {"sep": ";", "decimal": ","} if options.decimal_comma else {"sep": ",", "decimal": "."}


def _as_cell(value: object) -> object:
    return spreadsheet_text(value) if isinstance(value, str) else value


def as_csv(frame: pd.DataFrame, options: Options) -> bytes:
    """Write every digit, and the mark by which Excel knows UTF-8."""
    frame = frame.rename(columns=spreadsheet_text)
    for name in frame.select_dtypes(exclude="number"):
        cells = frame[name].astype(object)
        frame[name] = cells.map(_as_cell)
    # A cell is quoted if it holds a character of the line's ending, so that must have both.
    text = frame.to_csv(index=False, lineterminator="\r\n", **dialect(options))
    return text.encode("utf-8-sig")
