"""The libraries that read binary formats, whose absence and failures get a clear message."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager

from ..base._warnings import silenced
from ._files import TooLargeError

_OPTIONAL_LIBRARIES = {"sav": "pyreadstat", "parquet": "pyarrow"}


@contextmanager
def engine(kind: str) -> Iterator[None]:
    """Run a format's reader, and turn its absence or its failure into a ValueError."""
    if kind in _OPTIONAL_LIBRARIES:
        _require(_OPTIONAL_LIBRARIES[kind], kind)
    try:
        with silenced():  # About styles and extensions, which do not matter.
            yield
    except (TooLargeError, MemoryError):
        raise
    except BaseException as error:  # The engines fail in many ways on a damaged file.
        # A panic in Rust is not an Exception, and its class cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not isinstance(error, Exception) and not is_panic:
            raise
        # A protected xlsx file has the wrapping of an xls one, so it is never read as xlsx.
        remedy = ", without a password" if kind in ("xls", "ods") else ", or save it as CSV"
        raise ValueError(
            f"This is not a readable {kind} file ({error}). Save it again{remedy}."
        ) from None


def _require(library: str, kind: str) -> None:
    try:
        importlib.import_module(library)
    except ImportError:
        raise ValueError(
            f"Reading {kind} files needs {library}, which comes with "
            "the extra 'formats': pip install \".[formats]\" in a clone. Or save the table as CSV."
        ) from None
