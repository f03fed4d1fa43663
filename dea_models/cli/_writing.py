"""Writing a study to its folder, without harm to the user's users_files files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base._checks import count
from ..reports._files import output
from ..study._folder import RECORD, claimed, move_in, replace_study
from ..study._names import DATA, is_optional, possible_files
from ..study._options import Options
from ..study._stored import files_of
from ..study._study import Study
from ._printing import say


def _users_files(folder: Path, options: Options, force: bool) -> list[str]:
    """Check a folder before any work. Returns the user's files whose names the study leaves."""
    move_in(folder, files_of)
    earlier = {}
    if (folder / RECORD).exists():
        try:
            earlier = files_of(folder / RECORD)
        except ValueError as error:
            raise ValueError(f"{error} No file was replaced. Choose another --out.") from None
        if not force:
            raise ValueError(
                f"{folder} already holds a study. Choose another --out, or add --force."
            )
    wanted = [*possible_files(options), DATA]
    users_files = [name for name in wanted if name not in earlier and (folder / name).exists()]
    if needed := [name for name in users_files if not is_optional(name)]:
        raise ValueError(
            f"{folder} has its own {', '.join(needed)}, which no study wrote, so it is not "
            "replaced. Move it, or choose another --out."
        )
    return users_files


@contextmanager
def study_writer(
    out: str | None, options: Options, force: bool
) -> Iterator[Callable[[Study], None]]:
    """Hold the folder ``out`` while a study runs, and give the function that writes it there."""
    if out is None:
        yield lambda _: None
        return
    folder = Path(out)

    def write(study: Study) -> None:
        printed = study.cautions.copy()
        users_files = _users_files(folder, options, force)  # Again, since a run can be long.
        written = output(study, without=users_files)
        files = written.files
        for caution in written.cautions:
            if caution not in printed:
                say("warning", caution)
        if users_files:
            say(
                "warning",
                f"{folder} has its own {', '.join(users_files)}, so the study wrote none.",
            )
        edited = replace_study(folder, files, files_of)
        figures = [name for name in files if name.endswith((".pdf", ".png"))]
        rest = ", ".join(name for name in files if name not in figures)
        print(f"\nWrote {rest} and {count(len(figures) // 2, 'figure')} to {out}")
        if edited:
            print(f"Kept the files that you had edited, as {', '.join(edited)}")

    with claimed(folder):
        _users_files(folder, options, force)
        yield write
