"""A study that was uploaded: its data and options, and what a new run of it does not repeat."""

import io
import zipfile
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import PurePosixPath

from ..reports._blocks import Sections
from ..reports._files import result_tables, stored_answers
from ..reports._regression_sections import regression_sections
from ..study._stored import opened, unpacked
from ..study._study import Study


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Put files in one archive."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


class OpenedStudy:
    """A study's zip file, or the files of its folder."""

    def __init__(self, uploads: Mapping[str, bytes]) -> None:
        self._files = unpacked(uploads)
        self.content: bytes | None = None
        self.fault: ValueError | None = None  # Why it has no data to run on.
        self.differences: list[str] | None = None  # None until it has been run again.
        with opened(self._files) as stored:
            self.name = stored.name
            self.options = stored.options
        try:
            with opened(self._files) as stored:
                self.content = stored.content()
        except ValueError as error:
            self.fault = error
        (name, content), *others = uploads.items()
        self.archive_name = name
        self.archive = content
        if others or not name.lower().endswith(".zip"):
            self.archive_name = "earlier study.zip"
            self.archive = zipped(uploads)

    def compare(self, study: Study) -> None:
        """Note where a new run's numbers are not the stored ones."""
        try:
            with opened(self._files) as stored:
                self.differences = stored.compared(result_tables(study)).differences()
        except ValueError as error:
            self.differences = [error.args[0]]

    @cached_property
    def regressions(self) -> Sections:
        """The regressions as they were stored."""
        if not self.options.environment or self.options.estimates_only:
            return {}
        with opened(self._files) as stored:
            return regression_sections(stored_answers(stored))

    def not_among(self, written: Collection[str]) -> list[str]:
        """List the uploaded files that a new run does not write."""
        with zipfile.ZipFile(io.BytesIO(self.archive)) as archive:
            paths = [
                PurePosixPath(entry.filename) for entry in archive.filelist if not entry.is_dir()
            ]
        # macOS adds a folder of its own to an archive.
        return [str(p) for p in paths if p.name not in written and "__MACOSX" not in p.parts]
