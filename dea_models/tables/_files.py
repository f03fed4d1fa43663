"""A file's bytes: their kind, and the limit on their size once they are unpacked."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

MAX_BYTES = 100 * 2**20
# A workbook's XML is many times longer than the table in it, which has MAX_BYTES too.
MAX_XML = 2**30
# What a number counts for, in a format that does not write it out.
NUMBER_BYTES = 8
LARGE_SHEET = "The sheet's cells take at least"
_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "parquet",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"\x1f\x8b": "gz",
    b"\xfd7zXZ\x00": "xz",
}
_UNPACKERS: dict[str, Callable[..., Any]] = {
    "gz": gzip.open,
    "bz2": bz2.open,
    "xz": lzma.open,
}
KINDS = ("csv", "xlsx", "xls", "ods", "dta", "sav", "parquet", "zip", *_UNPACKERS)


class TooLargeError(ValueError):
    """The data are beyond a limit."""


def check_size(size: int, what: str = "The file has", limit: int | None = None) -> None:
    """Refuse too much data. The message tells the two sizes apart, however near they are."""
    limit = MAX_BYTES if limit is None else limit
    if size > limit:
        raise TooLargeError(
            f"{what} {size / 2**20:.0f} MB ({size:,} bytes), and the limit is "
            f"{limit / 2**20:.0f} MB ({limit:,} bytes). Keep fewer rows or columns."
        )


def read_bytes(source: Any, what: str = "The file has at least") -> bytes:
    """Read a path or a binary file, up to the size limit."""
    if not hasattr(source, "read"):  # Files share no class, so this is the usual test.
        check_size(Path(source).stat().st_size)
        with open(source, "rb") as file:
            return read_bytes(file)
    content = source.read(MAX_BYTES + 1)
    check_size(len(content), what)
    return content.encode() if isinstance(content, str) else content


def kind_of(content: bytes) -> str:
    """Tell the format from the content, since a file's name can mislead. All text is "csv"."""
    for signature, kind in _SIGNATURES.items():
        # A text file may begin with a column such as PAR1.
        if content.startswith(signature) and b"\x00" in content[:10_000] + content[-10:]:
            return kind
    if content[:3] == b"BZh" and content[4:10] == b"1AY&SY":
        return "bz2"
    # Before release 13, a Stata file begins with its format, its byte order and a 1.
    if len(content) > 3 and 102 <= content[0] <= 115 and content[1:3] in (b"\x01\x01", b"\x02\x01"):
        return "dta"
    if content.startswith(b"PK\x03\x04"):
        return _kind_of_archive(content)
    return "csv"


def _kind_of_archive(content: bytes) -> str:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except zipfile.BadZipFile:
        return "xlsx"  # The likeliest kind, whose reader will report the damage.
    names = archive.namelist()
    if "content.xml" in names:
        return "ods"
    return "xlsx" if any(name.lower().endswith(".xml") for name in names) else "zip"


def unpacked(content: bytes) -> bytes:
    """Return the one file in a compressed one. Any other content is left as it is."""
    kind = kind_of(content)
    if kind != "zip" and kind not in _UNPACKERS:
        return content
    try:
        if kind == "zip":
            file = _open_only_member(zipfile.ZipFile(io.BytesIO(content)))
        else:
            file = _UNPACKERS[kind](io.BytesIO(content))
        return read_bytes(file, "Unpacked, the file has at least")
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise ValueError(f"The {kind} file cannot be unpacked ({error}).") from None


def _open_only_member(archive: zipfile.ZipFile) -> IO[bytes]:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and "__MACOSX" not in member.filename
    ]
    if any(member.filename.endswith("study.json") for member in members):
        raise ValueError(
            "The archive holds a whole study. On the page, upload it as an earlier study. On "
            "the command line, unpack it and use rerun."
        )
    if len(members) != 1:
        raise ValueError(f"The archive holds {len(members)} files. Unpack the one to read.")
    check_size(members[0].file_size, "Unpacked, the file has")
    return archive.open(members[0])


def check_xml(content: bytes) -> None:
    """Refuse a workbook whose parts would unpack to too much."""
    size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    check_size(size, "Unpacked, the workbook is beyond the limit: it has", MAX_XML)
