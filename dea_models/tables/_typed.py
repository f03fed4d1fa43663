"""Stata, SPSS and Parquet files, whose columns have names and types of their own."""

import io
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..base._checks import listing
from ..formula._types import plain
from ._cells import tidy
from ._engines import engine
from ._files import NUMBER_BYTES, check_size
from ._record import with_simple_cells
from ._snapshot import zone_name

_TOO_LARGE = "Unpacked, the table has at least"
_BATCH_ROWS = 1024


class _LabelledFrame(NamedTuple):
    """A table, and for some of its columns the label of each code."""

    frame: pd.DataFrame
    value_labels: dict[str, dict[Any, str]]


def _read_stata(content: bytes) -> _LabelledFrame:
    with pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as reader:
        frame = reader.read()
        label_sets = reader.value_labels()
        # pandas has no public way to tell which set of labels a column uses.
        set_names = reader._lbllist
    value_labels = {
        column: label_sets[set_name]
        for column, set_name in zip(frame, set_names, strict=True)
        if set_name in label_sets
    }
    return _LabelledFrame(frame, value_labels)


def _read_spss(content: bytes) -> _LabelledFrame:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.sav")
        path.write_bytes(content)
        _, metadata = pyreadstat.read_sav(str(path), metadataonly=True)
        widths = metadata.variable_storage_width.values()
        row_bytes = sum(max(width, NUMBER_BYTES) for width in widths)
        check_size((metadata.number_rows or 0) * row_bytes, _TOO_LARGE)
        frame, metadata = pyreadstat.read_sav(str(path))
    return _LabelledFrame(frame, metadata.variable_value_labels)


def _read_parquet(content: bytes) -> _LabelledFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    check_size(sum(group.total_byte_size for group in groups), _TOO_LARGE)
    # Repeated values are stored once, so only reading them shows their size.
    size = 0
    for batch in file.iter_batches(_BATCH_ROWS):
        size += max(batch.nbytes, batch.num_rows * batch.num_columns)
        check_size(size, _TOO_LARGE)
    frame = pd.read_parquet(io.BytesIO(content), engine="pyarrow")
    return _LabelledFrame(frame, value_labels={})


_READERS = {"dta": _read_stata, "sav": _read_spss, "parquet": _read_parquet}
TYPED_FORMATS = tuple(_READERS)


def _apply_labels(column: pd.Series, labels: dict[Any, str]) -> tuple[pd.Series, list[str]]:
    """Make categories, in the order of their codes. If some numbers have no label, warn instead."""
    codes = sorted(column.dropna().unique().tolist())
    labelled_codes = [code for code in codes if code in labels]
    if not labelled_codes:
        return column, []
    is_numeric = column.dtype.kind in "iuf"
    code_texts = {code: f"{code:.15g}" if is_numeric else str(code) for code in codes}
    names = {code: tidy(labels.get(code, "")) or code_texts[code] for code in codes}
    if names == code_texts:  # The labels only repeat the codes.
        return column, []
    if is_numeric and len(labelled_codes) < len(codes):
        meanings = listing([f"{code_texts[code]} = {names[code]}" for code in labelled_codes])
        warning = (
            f"The column {column.name!r} was read as numbers, since only some of its values have "
            f"labels ({meanings}). If one of those stands for no answer, leave out its rows."
        )
        return column, [warning]

    # Two codes with one label, such as two towns of one name, stay separate.
    n_codes = Counter(names.values())
    levels = [
        name if n_codes[name] == 1 else f"{name} ({code_texts[code]})"
        for code, name in names.items()
    ]
    positions = pd.Index(codes).get_indexer(column)
    categories = pd.Categorical.from_codes(positions, levels, ordered=True)
    return pd.Series(categories, column.index), []


def read_typed(content: bytes, kind: str) -> tuple[pd.DataFrame, list[str]]:
    """Return the table and any warnings. Rows count from 1, and a stored index becomes columns."""
    with engine(kind):
        frame, value_labels = _READERS[kind](content)
    index_only_counts = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    frame = frame.reset_index(drop=index_only_counts, allow_duplicates=True)
    frame = plain(frame)  # Stata's one-byte integers would overflow in a formula.
    if frame.empty:
        raise ValueError("The file has no rows.")
    warnings: list[str] = []
    for j, (name, column) in enumerate(frame.items()):
        if pd.api.types.infer_dtype(column) == "string":
            column = column.mask(column.isin([""]))  # These formats leave missing text empty.
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            # A zone has several classes. Take the one that a stored table comes back with.
            column = column.dt.tz_convert(zone_name(column.dtype.tz))
        if name in value_labels:
            column, label_warnings = _apply_labels(column, value_labels[name])
            warnings += label_warnings
        frame.isetitem(j, with_simple_cells(column))
    frame.columns = [tidy(str(name)) for name in frame]
    return frame.set_axis(frame.index + 1), warnings
