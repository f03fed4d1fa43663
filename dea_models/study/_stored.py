"""Reading a study back, from a folder or from a download."""

import io
import json
import tempfile
import types
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from ..storage._studies import upgraded_study
from ..tables._files import MAX_BYTES
from ._comparing import Comparison, compare
from ._csv import as_csv, dialect
from ._folder import RECORD, digest, whole_study
from ._inference import Inference
from ._names import ESTIMATES, NAMES, possible_files
from ._options import Options

FORMAT = 7
_LARGEST = 10 * MAX_BYTES  # A table takes more room here than in the user's file.
# Earlier formats kept a copy of the user's file.
_SOURCE_KINDS = "csv xlsx xls ods dta sav parquet zip gz bz2 xz"
_KNOWN = {*NAMES, *(f"source.{kind}" for kind in _SOURCE_KINDS.split())}
DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError)


def _has_type(value: Any, kind: Any) -> bool:
    if isinstance(kind, types.UnionType):
        return any(_has_type(value, part) for part in get_args(kind))
    if get_origin(kind) is Literal:
        return value in get_args(kind)
    if get_origin(kind) is None:
        return type(value) is kind
    items = value.values() if isinstance(value, dict) else value
    return type(value) is get_origin(kind) and all(isinstance(item, str) for item in items)


class StoredStudy:
    """A study's folder, which may come from anyone."""

    def __init__(self, folder: Path, record: Path | None = None) -> None:
        self.folder = whole_study(folder)
        record = record or self.folder / RECORD
        if not record.is_file():
            raise ValueError(f"{folder} is not a study's folder: it has no {RECORD}.")
        try:
            self._record = json.loads(record.read_bytes())
            version, self.package_version = self._record["format"], self._record["package_version"]
            if version <= FORMAT:
                self._read_options()
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise ValueError(f"{record} is damaged: {error!r}.") from None
        if version > FORMAT:
            raise ValueError(
                f"This study was written by dea-models {self.package_version} in format {version}, "
                f"and this release reads formats up to {FORMAT}. Upgrade dea-models."
            )

    def _read_options(self) -> None:
        self._current, data = upgraded_study(self._record), self._record["data"]
        self.options = Options(**self._current["options"], seed=self._record["seed"])
        self.name, self._copy = str(data["name"]), data["copy"]
        for name, kind in get_type_hints(Options).items():
            if not _has_type(getattr(self.options, name), kind):
                raise TypeError(f"the option {name} has the wrong type")
        self.files = self._listed_files()
        # These names are opened and deleted, so none may lead out of the folder.
        if self._copy not in self.files or not self.files.keys() <= _KNOWN - {RECORD}:
            raise ValueError("it names a file that no study has")

    @property
    def format(self) -> float:
        """The version of the files' layout."""
        return self._record["format"]

    def _listed_files(self) -> dict[str, str | None]:
        if "files" in self._record:
            return dict(self._record["files"])
        # An earlier format kept no list, so its files are those that its options could bring.
        names = (name for name in possible_files(self.options) if NAMES[name] <= self.format)
        foreign = self._record.get("not_ours", [])
        listed: dict[str, str | None] = {name: None for name in names if name not in foreign}
        return listed | {self._copy: self._record["data"]["sha256"]}

    def content(self) -> bytes:
        """Return the data, if they are what the study used."""
        content = (self.folder / self._copy).read_bytes()
        if digest(content) != self.files[self._copy]:
            raise ValueError(
                f"{self.folder / self._copy} has changed since the study: its hash differs."
            )
        return content

    def compared(self, tables: Mapping[str, pd.DataFrame]) -> Comparison:
        """Compare the stored tables with those of the same study, run again."""
        pairs = {}
        for name in ESTIMATES:
            if name in tables and name in self.files and (self.folder / name).exists():
                again = self.table(name, as_csv(tables[name], self.options))
                pairs[name] = self.table(name), again
        return compare(pairs, self.format, self.package_version)

    def table(
        self, name: str, content: bytes | None = None, dtype: type | None = None
    ) -> pd.DataFrame:
        """Read one of the result tables, or the same table from another run."""
        file = io.BytesIO((self.folder / name).read_bytes() if content is None else content)
        try:
            return pd.read_csv(file, dtype=dtype, **dialect(self.options))
        except ValueError as error:
            raise ValueError(f"{self.folder / name} is damaged: {error}") from None

    def inference(self, options: Options | None = None) -> Inference:
        """Return the stored regressions, if they can give the intervals that the options name."""
        if not self._record.keys() & {"bootstrap", "explained"}:
            what = "estimates" if self.options.environment else "scores"
            raise ValueError(f"This study has {what} only, and so no draws to analyse.")
        self._current |= self._earlier_separability()
        found = self._with_draws() if "bootstrap" in self._record else Inference(self._current)
        try:
            robust = found.robust
        except DAMAGE as error:
            raise ValueError(f"{self.folder / 'study.json'} is damaged: {error!r}.") from None
        if options is not None and options.method and not found.staged:
            raise ValueError("This study has no bootstrap, so its intervals are the robust ones.")
        if found.staged and robust is None and options is not None and not options.method:
            raise ValueError(
                "This study holds the published bootstrap only. Robust intervals need the data: "
                "add --force to run it again."
            )
        return found

    def _earlier_separability(self) -> dict[str, Any]:
        """Return the test's verdict, which earlier formats kept in its table alone."""
        name = "separability.csv"
        has_table = name in self.files and (self.folder / name).exists()
        if "separability" in self._record or not has_table:
            return {}
        columns = ["name", "statistic", "pvalue_adjusted"]
        table = self.table(name).reindex(columns=columns)
        return {"separability": table.to_dict("list")}

    def _with_draws(self) -> Inference:
        # Python reads every digit, where pandas 2 would round the last.
        table = self.table("draws.csv", dtype=str)
        try:
            values = np.char.replace(table.to_numpy(str), ",", ".").astype(float)
            found = Inference(self._current, values[:, 0].astype(int), values[:, 1:])
            boot = found.boot
            whole = boot.n_failed == sum(boot.failures.values())
            whole &= table.shape[1] - 1 == len(boot.params) == len(found.labels)
        except DAMAGE:
            whole = False
        if not whole:
            raise ValueError(
                f"{self.folder / 'draws.csv'} does not hold the draws that study.json describes."
            )
        return found


def files_of(record: Path) -> dict[str, str | None]:
    """List the files of the study that a record describes, with their hashes where known."""
    return StoredStudy(record.parent, record).files


def unpacked(uploads: Mapping[str, bytes]) -> dict[str, bytes]:
    """Pick a study's own files out of uploaded files and zip archives."""
    files = {name: content for name, content in uploads.items() if name in _KNOWN}
    for name in (name for name in uploads if name not in _KNOWN and name.lower().endswith(".zip")):
        try:
            with zipfile.ZipFile(io.BytesIO(uploads[name])) as archive:
                for member in archive.infolist():
                    if (own := PurePosixPath(member.filename).name) not in _KNOWN:
                        continue
                    if own in files:
                        raise ValueError(f"There are two files named {own}. Open one study alone.")
                    if member.file_size > _LARGEST:
                        raise ValueError(f"{own} is too large, once unpacked.")
                    files[own] = archive.read(member)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise ValueError(f"{name} cannot be unpacked: {error}.") from None
    if "study.json" not in files:
        raise ValueError("A study needs its study.json, and its draws.csv to be analysed.")
    return files


@contextmanager
def opened(files: Mapping[str, bytes]) -> Iterator[StoredStudy]:
    """Open a study whose files are in memory. Errors name the files alone."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        try:
            yield StoredStudy(Path(folder))
        except FileNotFoundError as error:
            raise ValueError(f"The study's {Path(error.filename).name} is missing.") from None
        except ValueError as error:
            raise ValueError(str(error).replace(str(Path(folder, "_"))[:-1], "")) from None
