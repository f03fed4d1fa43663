"""What each command does, once its arguments are parsed."""

import re
import sys
import textwrap
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from statsmodels.iolib.summary import Summary

from .._version import __version__
from ..app._server import serve
from ..base._checks import count
from ..base._warnings import capture_warnings
from ..base.exceptions import FontWarning
from ..display._summary import make_summary, text_table
from ..reports._answers import WHY_COEFFICIENTS_DIFFER, WHY_METHODS_DIFFER, Answers, answers_of
from ..reports._blocks import Rows, grid
from ..reports._files import analysis_files, output, result_tables, stored_answers
from ..reports._findings import findings
from ..reports._regression_sections import DRAWS_KEY, effects_title
from ..study._choices import as_flag, readable
from ..study._folder import RECORD, add_files, claimed, move_in, replace_study, whole_study
from ..study._names import DATA, is_optional, possible_files
from ..study._options import Options
from ..study._stored import FORMAT, StoredStudy, files_of
from ..study._study import Study, run_study
from ..tables._files import read_bytes

_OPTIONS = [option.name for option in fields(Options)]
_PUBLISHED = "algorithm nrep nrep_bias"  # The options of Simar and Wilson's bootstrap.


def _say(kind: str, message: object) -> None:
    """Print one line, with any options as the command line spells them."""
    text = " ".join(readable(message).split())
    print(f"dea-models: {kind}: {text}", file=sys.stderr)


def _given(args: Namespace) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(args).items()
        if name in _OPTIONS and value is not None and value is not False
    }


def _print_sentences(sentences: list[str]) -> None:
    lines = [textwrap.fill(s, 78, initial_indent="- ", subsequent_indent="  ") for s in sentences]
    print("\n".join(["", *lines]) if lines else "", end="\n" * bool(lines))


def _print_summary(summary: Summary) -> None:
    shown = make_summary(summary.tables, map(readable, summary._said))
    print(re.sub(r"(?<= )nan(?= |$)", "   ", shown.as_text(), flags=re.M))


def _print_answers(answers: Answers, stage: Summary | None) -> None:
    """Print each answer's sentences above its table, and then the other methods."""
    for method, each in answers.effects:
        _print_sentences(each.sentences(answers.options.alpha))
        names, *rows = grid(Rows(each.shown(answers.options.alpha))).cells
        layout = {"headers": names[1:], "stubs": [row[0] for row in rows]}
        title = effects_title(method, each.response)
        print(f"\n{text_table([row[1:] for row in rows], 'r', title=title, **layout)}")
    if answers.stage_leads:
        _print_sentences([WHY_COEFFICIENTS_DIFFER] * ("effects" in answers.inference.record))
    elif others := [each for each in (answers.comparison(), stage) if each is not None]:
        _print_sentences([WHY_METHODS_DIFFER])
        for summary in others:
            print()
            _print_summary(summary)


def _first_summary(answers: Answers, stage: Summary | None) -> Summary:
    return stage if answers.stage_leads else answers.summary(answers.fits[0])


def _study(name: str, content: bytes, options: Options, n_jobs: int | None) -> Study:
    """Run and print a study."""
    study = run_study(name, content, options, None, n_jobs)
    result_tables(study)  # They may add to the cautions.
    answers = answers_of(study)
    with capture_warnings():  # The cautions and the notes have these.
        stage = study.stage_summary()
        _print_summary(
            _first_summary(answers, stage) if answers else stage or study.frontier.summary()
        )
        _print_sentences(findings(study))
        if answers:
            _print_answers(answers, stage)
    for caution in study.cautions:
        _say("warning", caution)
    return study


def _own_files(folder: Path, options: Options, force: bool) -> list[str]:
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
    own = [name for name in wanted if name not in earlier and (folder / name).exists()]
    if needed := [name for name in own if not is_optional(name)]:
        raise ValueError(
            f"{folder} has its own {', '.join(needed)}, which no study wrote, so it is not "
            "replaced. Move it, or choose another --out."
        )
    return own


@contextmanager
def _writer(out: str | None, options: Options, force: bool) -> Iterator[Callable[[Study], None]]:
    """Hold the folder ``out`` while a study runs, and give the function that writes it there."""
    if out is None:
        yield lambda _: None
        return
    folder = Path(out)

    def write(study: Study) -> None:
        known = study.cautions.copy()
        own = _own_files(folder, options, force)  # Again, since a run can be long.
        files, _, cautions = output(study, own)
        for caution in (text for text in cautions if text not in known):
            _say("warning", caution)
        if own:
            _say("warning", f"{folder} has its own {', '.join(own)}, so the study wrote none.")
        edited = replace_study(folder, files, files_of)
        figures = [name for name in files if name.endswith((".pdf", ".png"))]
        rest = ", ".join(name for name in files if name not in figures)
        print(f"\nWrote {rest} and {count(len(figures) // 2, 'figure')} to {out}")
        if edited:
            print(f"Kept the files that you had edited, as {', '.join(edited)}")

    with claimed(folder):
        _own_files(folder, options, force)
        yield write


def _unused_options(given: dict[str, Any], study: Study) -> Iterator[str]:
    """Say which of the options that were typed do not bear on the results that are reported."""
    options = study.options

    def flags(names: str) -> str:
        of_intervals = {"nrep", "alpha"} if options.score_intervals else set()
        typed = (name for name in names.split() if name in given.keys() - of_intervals)
        return ", ".join(map(as_flag, typed))

    if not options.environment:
        if idle := flags(f"second_stage alpha interval estimates_only half_samples {_PUBLISHED}"):
            yield f"There is no regression without --environment, so {idle} had no effect."
        return
    if options.stage_leads or not (idle := flags(_PUBLISHED)):
        return
    effect = "had no effect"
    if "results" in study.steps:
        effect = f"changed only the {options.stage} regression, which is there for comparison"
    remedy = "" if options.score else " The score regression's own number is --half-samples."
    yield f"The score regression has no bootstrap, so {idle} {effect}.{remedy}"


def _run(args: Namespace) -> None:
    given = _given(args)
    content, options = read_bytes(args.file), Options(**given)
    with _writer(args.out, options, args.force) as write:
        study = _study(Path(args.file).name, content, options, args.jobs)
        for doubt in _unused_options(given, study):
            _say("warning", doubt)
        write(study)
    if args.out is None:
        what = "" if study.options.score else "scores and the other "
        print(f"\nAdd --out DIR to write the {what}result files.")


def _rerun(args: Namespace) -> None:
    folder = Path(args.folder)
    with _writer(args.out, StoredStudy(folder).options, args.force) as write:
        stored = StoredStudy(folder)
        study = _study(stored.name, stored.content(), stored.options, args.jobs)
        found = stored.compared(result_tables(study))
        if args.out is not None and _is_same(Path(args.out), folder):
            _refuse_other_numbers(found.differences(), folder)
        write(study)
    if found.differing:
        raise ValueError(found.differences()[0])
    if found.same:
        print(f"\nThe numbers are those in {', '.join(found.same)}.")
    for sentence in found.differences():
        print(f"\n{sentence}")
    if not (found.same or found.changed):
        print("\nThere are no stored numbers to compare.")


def _is_same(first: Path, second: Path) -> bool:
    return first.resolve() == second.resolve()


def _refuse_other_numbers(differences: list[str], folder: Path) -> None:
    """Keep a study whose numbers could not be had again."""
    if differences:
        raise ValueError(
            f"{' '.join(differences)} So the study in {folder} is not replaced. For today's "
            "results beside it, use rerun with another --out."
        )


def _run_again(folder: Path, changes: dict[str, Any]) -> None:
    """Replace a study by an ordinary run with its seed, and with other choices."""
    with _writer(str(folder), replace(StoredStudy(folder).options, **changes), True) as write:
        stored = StoredStudy(folder)
        content = stored.content()
        if (stored.format, stored.package_version) != (FORMAT, __version__):
            today = run_study(stored.name, content, stored.options, None)
            _refuse_other_numbers(stored.compared(result_tables(today)).differences(), folder)
        write(_study(stored.name, content, replace(stored.options, **changes), None))


def _analyse(args: Namespace) -> None:
    home, folder = Path(args.folder), Path(args.out or args.folder)
    own = _is_same(folder, home)
    if own and args.force:
        _run_again(home, _given(args))
        return
    stored = StoredStudy(home)
    options = replace(stored.options, **_given(args))
    answers = stored_answers(stored, options)
    inference = answers.inference
    stage = inference.summary(options) if inference.staged else None
    _print_summary(_first_summary(answers, stage))
    _print_answers(answers, stage)
    if inference.staged:
        print(f"\n{inference.sign_table().to_string(float_format='{:.4g}'.format)}")
        _print_sentences([DRAWS_KEY])
    print()
    if own and options != stored.options:
        print("Kept the earlier files. Add --force to change them all, or --out DIR.")
        return
    if not own and (whole_study(folder) / RECORD).exists():
        raise ValueError(f"{folder} holds another study. Choose another --out.")
    files = analysis_files(answers)
    if own:  # Only files that have gone missing are written again.
        files = {name: content for name, content in files.items() if name in stored.files}
    with claimed(folder):
        move_in(folder, files_of)
        kept = [name for name in files if (folder / name).exists() and not args.force]
        if new := {name: content for name, content in files.items() if name not in kept}:
            add_files(folder, new)
            print(f"Wrote {', '.join(new)} to {folder}")
    if kept:
        print(f"Kept the earlier {', '.join(kept)}. Add --force to replace them, or --out DIR.")


def _demo(_: Namespace) -> None:
    from ._demo import run_demo  # Its data set is slow to import.

    run_demo()


def execute(args: Namespace) -> int:
    """Run a parsed command, and return its exit status."""
    commands: dict[str, Callable[[Namespace], None]] = {
        "run": _run,
        "regress": _run,
        "rerun": _rerun,
        "analyse": _analyse,
        "demo": _demo,
        "app": lambda _: serve(args.port, not args.no_browser),
    }
    try:
        with capture_warnings(FontWarning) as said:
            commands[args.command](args)
        for caution in dict.fromkeys(said):
            _say("warning", caution)
    except KeyboardInterrupt:
        _say("error", "Interrupted.")
        return 130
    except OSError as error:
        _say(
            "error",
            f"{error.filename}: {error.strerror}."
            if error.filename
            else f"{error.strerror or error}.",
        )
    except MemoryError:
        _say("error", "There is not enough memory. Use fewer replicates or fewer terms.")
    except ValueError as error:
        _say("error", error)
    else:
        return 0
    return 1
