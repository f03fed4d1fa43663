"""Replacing a folder's study, so that one whole study survives at every moment.

The new study is written aside, and one rename makes it the folder ``INCOMING``. From then on that
folder is the study. Only then do the old files go, and copies of the new ones take their places. A
run that is killed on the way leaves ``INCOMING``, from which the next command reads, or carries on.
"""

import contextlib
import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

RECORD = "study.json"
INCOMING = "incoming-study"
_OUTGOING = "outgoing.json"  # The old study's record, until its files have gone.
_LOCK = ".dea-models.lock"
_PARTIAL = ".dea-models-partial-"

# Lists the files of the study that a record describes, each with its SHA-256 if that is known.
Lister = Callable[[Path], Mapping[str, str | None]]


def digest(content: bytes) -> str:
    """Return the SHA-256 by which a study knows its own files."""
    return hashlib.sha256(content).hexdigest()


def whole_study(folder: Path) -> Path:
    """Return where a folder's study lies whole."""
    return folder / INCOMING if (folder / INCOMING / RECORD).is_file() else folder


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lifts the claim of a run that is killed."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. --out needs a folder.")
    created = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(
            f"Another run is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    try:
        for leftover in folder.glob(f"{_PARTIAL}*"):
            shutil.rmtree(leftover, ignore_errors=True)
        yield
    finally:
        with contextlib.suppress(OSError):  # Windows keeps an open file, until it is released.
            (folder / _LOCK).unlink()
        lock.release()
        if created:
            with contextlib.suppress(OSError):
                folder.rmdir()  # Only if nothing was written.


@contextlib.contextmanager
def _staging_folder(folder: Path) -> Iterator[Path]:
    """Make an ordinary folder. On Windows, files from a temporary one stay their owner's alone."""
    staging = folder / f"{_PARTIAL}{secrets.token_hex(8)}"
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _write(path: Path, content: bytes) -> None:
    with open(path, "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # A full disk may show only now.


def add_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files that stand by themselves, so that none is ever half written."""
    with _staging_folder(folder) as staging:
        for name, content in files.items():
            _write(staging / name, content)
        for name in files:
            os.replace(staging / name, folder / name)


def replace_study(folder: Path, files: Mapping[str, bytes], list_files: Lister) -> list[str]:
    """Put a study in the place of any earlier one. Returns the names given to edited files."""
    earlier = list_files(folder / RECORD) if (folder / RECORD).exists() else {}
    with _staging_folder(folder) as staging:
        for name, content in files.items():
            _write(staging / name, content)
        # Windows locks a file that Excel has open. Find that out before anything is replaced.
        for name in earlier:
            if (folder / name).is_file():
                (folder / name).open("ab").close()
        try:
            os.rename(staging, folder / INCOMING)
            return move_in(folder, list_files)
        except KeyboardInterrupt:
            move_in(folder, list_files)  # It takes a moment, and leaves the folder in order.
            raise


def move_in(folder: Path, list_files: Lister) -> list[str]:
    """Let an incoming study replace the folder's. Each step can be repeated after a stop."""
    incoming = whole_study(folder)
    if incoming == folder:
        return []
    if (folder / RECORD).exists():
        os.replace(folder / RECORD, incoming / _OUTGOING)
    edited = []
    if (incoming / _OUTGOING).exists():
        edited = _remove(folder, list_files(incoming / _OUTGOING))
        (incoming / _OUTGOING).unlink()
    with _staging_folder(folder) as staging:
        # The record comes last, so a folder that has one is whole.
        for name in [*list_files(incoming / RECORD), RECORD]:
            _write(staging / name, (incoming / name).read_bytes())
            os.replace(staging / name, folder / name)
        os.rename(incoming, staging / INCOMING)
    return edited


def _remove(folder: Path, files: Mapping[str, str | None]) -> list[str]:
    """Delete a study's files, but keep under a new name each one that the user has edited."""
    kept = []
    for name, written in files.items():
        path = folder / name
        if not path.is_file():
            continue
        if written is None or digest(path.read_bytes()) == written:
            path.unlink()
            continue
        stems = (f"{path.stem}-edited{n if n > 1 else ''}" for n in count(1))
        free = next(path.with_stem(stem) for stem in stems if not path.with_stem(stem).exists())
        os.rename(path, free)
        kept.append(free.name)
    return kept
