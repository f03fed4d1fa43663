"""Stata, SPSS and Parquet files, whose columns have names and types of their own."""

import io
import tempfile
from pathlib import Path

import pandas as pd

from ._cells import tidy
from ._engines import engine
from ._files import NUMBER_BYTES, check_size

_TOO_LARGE = "Unpacked, the table has at least"
_BATCH = 1024


def _stata(content: bytes) -> pd.DataFrame:
    return pd.read_stata(io.BytesIO(content))


def _spss(content: bytes) -> pd.DataFrame:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.sav")
        path.write_bytes(content)
        facts = pyreadstat.read_sav(path, metadataonly=True)[1]
        width = sum(max(size, NUMBER_BYTES) for size in facts.variable_storage_width.values())
        check_size((facts.number_rows or 0) * width, _TOO_LARGE)
        return pd.read_spss(path)


def _parquet(content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    file, size = parquet.ParquetFile(io.BytesIO(content)), 0
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    check_size(sum(group.total_byte_size for group in groups), _TOO_LARGE)
    # Repeated values are stored once, so only reading them shows their size.
    for batch in file.iter_batches(_BATCH):
        size += max(batch.nbytes, batch.num_rows * batch.num_columns)
        check_size(size, _TOO_LARGE)
    return pd.read_parquet(io.BytesIO(content), engine="pyarrow")


_READERS = {"dta": _stata, "sav": _spss, "parquet": _parquet}
TYPED = tuple(_READERS)


def read_typed(content: bytes, kind: str) -> pd.DataFrame:
    """Read the table, with a stored index among its columns and the rows numbered from 1."""
    with engine(kind):
        frame = _READERS[kind](content)
    numbered = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    frame = frame.reset_index(drop=numbered, allow_duplicates=True)
    if frame.empty:
        raise ValueError("The file has no rows.")
    frame.columns, frame.index = [tidy(str(name)) for name in frame], frame.index + 1
    for j, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "iuf" and not isinstance(
            column.dtype, pd.api.extensions.ExtensionDtype
        ):
            # Stata's one-byte integers would overflow in a formula.
            frame.isetitem(j, column.astype(float if column.dtype.kind == "f" else "int64"))
        elif pd.api.types.infer_dtype(column) == "decimal":
            frame.isetitem(j, column.astype(float))
        elif (
            pd.api.types.infer_dtype(column) == "string"
        ):  # These formats leave missing text empty.
            frame.isetitem(j, column.mask(column.isin([""])))
    return frame
