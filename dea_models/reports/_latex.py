"""table.tex: tables with a caption and short notes, for a paper."""

from collections.abc import Sequence

from statsmodels.iolib.summary import Summary

from ..display._latex import escape, tabular
from ..study._effects import Effects
from ._answers import Answers
from ._blocks import Grid, Rows, grid, pieces
from ._regression_sections import effects_title

# Within a table environment of the paper's own, a second one would be an error.
_OPENING = r"""% Needs \usepackage{booktabs}
\begingroup
\ifcsname @captype\endcsname\renewenvironment{table}[1][]{}{}\fi
"""
_AVERAGES = "Effects are averages over the rows, in points. A positive effect is better."
_PUBLISHED = "The published Simar-Wilson bootstrap's intervals are often too narrow."


def _float(caption: str, table: Grid, notes: Sequence[str], more: Sequence[str] = ()) -> str:
    """Write one table. The notes that are ``more`` than a paper has room for become comments."""
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{escape(caption)}}}",
        r"\smallskip",
    ]
    lines += tabular(table.cells, "l" + "r" * (len(table.cells[0]) - 1), "", True)
    text = escape(" ".join(notes))
    lines += [rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize\raggedright Notes: {text}}}"]
    return "\n".join([*lines, *(f"% {escape(note)}" for note in more), r"\end{table}", ""])


def _parts(summary: Summary) -> tuple[str, list[Grid], list[str]]:
    """Return a summary's facts as one note, its other tables, and its own notes."""
    found = pieces(summary)
    facts, *tables = (piece for piece in found if isinstance(piece, Grid))
    pairs = (row[side : side + 2] for side in (0, 2) for row in facts.cells)
    note = " ".join(f"{name} {value}." for name, value in pairs if name and value != "0")
    return note, tables, [piece for piece in found if isinstance(piece, str)]


def _file(floats: Sequence[str]) -> bytes:
    return (_OPENING + "\n".join(floats) + "\\endgroup\n").encode()


def summary_tex(summary: Summary) -> bytes:
    """Write a summary of the scores, or of estimates that have no intervals."""
    facts, tables, notes = _parts(summary)
    return _file([_float(summary.tables[0].title, tables[0], [facts, *notes[:2]], notes[2:])])


def _effects_float(
    method: str, effects: Effects, alpha: float, inference: str, more: Sequence[str] = ()
) -> str:
    """Write a table of effects, with all that the report says beside them."""
    notes = [*effects.cautions, _AVERAGES, inference, *effects.remarks]
    table = grid(Rows(effects.shown(alpha)), None)
    more = [note for note in more if note not in notes]
    return _float(effects_title(method, effects.response), table, notes, more)


def regression_tex(answers: Answers) -> bytes:
    """Write the answers first, and any regression that is only compared after them."""
    options, cautions, floats = answers.options, answers.cautions, []
    effects = {each.response: (method, each) for method, each in answers.effects}
    for fit in answers.fits:
        facts, tables, notes = _parts(summary := answers.summary(fit))
        if fit["response"] in effects:
            counts = dict(fit["facts"][1])
            inference = (
                f"Standard errors come from a jackknife over {counts['Units in regression']} "
                f"units, which have {counts['Rows in regression']} rows."
            )
            method, each = effects[fit["response"]]
            floats.append(_effects_float(method, each, options.alpha, inference, notes[1:]))
        else:
            brief = [*cautions, facts, notes[0]]
            floats.append(_float(summary.tables[0].title, tables[0], brief, notes[1:]))
    if answers.inference.staged:
        facts, (table, *published), notes = _parts(answers.inference.summary(options))
        said = answers.inference.record["bootstrap"]["notes"]
        short = " ".join([*cautions, said[0], said[-1], facts, _PUBLISHED * (not published)])
        caption = (
            f"{'' if answers.stage_leads else 'For comparison: '}the {options.stage} regression"
        )
        caption = caption.capitalize() + "'s coefficients"
        stage = [_float(caption, table, [short], [note for note in notes if note not in short])]
        stage += [_float(each.title, each, [*cautions, said[0], _PUBLISHED]) for each in published]
        if answers.stage_leads and "efficiency" in effects:
            method, each = effects["efficiency"]
            inference = f"{said[-1]} The intervals are {each.kind} ones."
            if each.kind == "percentile":
                inference += f" {_PUBLISHED}"
            stage.insert(0, _effects_float(method, each, options.alpha, inference))
        floats = stage + floats if answers.stage_leads else floats + stage
    return _file(floats)
