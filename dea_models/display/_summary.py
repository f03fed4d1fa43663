"""statsmodels summaries in which users' text stays text in HTML, LaTeX and CSV."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import Cell, SimpleTable

from ..base._quoting import unquoted
from . import _latex
from ._views import Facts, number

_MIN_WIDTH = 78
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*(e[-+]?\d+)?|inf)")


def _escape(text: str, output_format: str) -> str:
    if output_format == "html":
        return html.escape(text)
    if output_format == "latex":
        return _latex.escape(text)
    return text


def spreadsheet_text(text: str) -> str:
    """Keep a spreadsheet from running a cell that starts like a formula."""
    looks_like_formula = text.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if looks_like_formula else text


def _csv_lines(rows: Iterable[Iterable[object]]) -> str:
    lines = []
    for row in rows:
        # The writer quotes a carriage return only if its own lines end with one, as by default.
        buffer = io.StringIO()
        csv.writer(buffer).writerow(spreadsheet_text(str(cell).strip()) for cell in row)
        lines.append(buffer.getvalue().removesuffix("\r\n"))
    return "\n".join(lines).rstrip("\n")


class _Cell(Cell):
    def format(self, width: int, output_format: str = "txt", **fmt_dict: object) -> str:
        text = _escape(str(self.data), output_format)
        if output_format == "html":
            is_data = isinstance(self.datatype, int)  # Headers and stubs have a name there.
            tag = "td" if is_data else "th"
            return f"<{tag}>{text}</{tag}>"
        if self.alignment(output_format, **fmt_dict) == "l":
            return text.ljust(width)
        return text.rjust(width)


class _Table(SimpleTable):
    def as_html(self, **fmt_dict: object) -> str:
        caption = f"<caption>{_escape(self.title, 'html')}</caption>\n" if self.title else ""
        rows = "\n".join(row.as_string("html") for row in self)
        return f'<table class="simpletable">\n{caption}{rows}\n</table>'

    def as_latex_tabular(self, center: bool = True, **fmt_dict: object) -> str:
        rows = [[str(cell.data) for cell in row] for row in self]
        headed = self[0].datatype == "header"
        aligns = self[-1].get_aligns("latex")
        lines = _latex.tabular(rows, aligns, self.title, headed)
        if center:
            lines = [r"\begin{center}", *lines, r"\end{center}"]
        return "\n".join(lines)

    def as_csv(self, **fmt_dict: object) -> str:
        if self.title:
            return _csv_lines([[self.title], *self.data])
        return _csv_lines(self.data)


class _Summary(Summary):
    def _notes(self) -> list[str]:
        return self.extra_txt.split("\n") if self.extra_txt else []

    def as_text(self) -> str:
        width = max(_MIN_WIDTH, *map(_text_width, self.tables))
        for table in self.tables:
            _stretch(table, width)
        # A table's closing rule is left out, since the next one opens with the same rule.
        parts = [str(table).rsplit("\n", 1)[0] for table in self.tables[:-1]]
        parts.append(str(self.tables[-1]))
        notes = [textwrap.fill(note, width) for note in self._notes()]
        if notes:
            parts += ["", *notes]
        return "\n".join(parts)

    def as_html(self) -> str:
        notes = [f"<p>{_escape(note, 'html')}</p>" for note in self._notes()]
        return "\n".join([table.as_html() for table in self.tables] + notes)

    def as_latex(self) -> str:
        notes = [_escape(note, "latex") for note in self._notes()]
        return "\n\n".join([table.as_latex_tabular() for table in self.tables] + notes)

    def as_csv(self) -> str:
        notes = [_csv_lines([[note]]) for note in self._notes()]
        return "\n".join([table.as_csv() for table in self.tables] + notes)


def _text_width(table: SimpleTable) -> int:
    """Return the number of characters in the table's closing rule."""
    return len(str(table).rsplit("\n", 1)[-1])


def _stretch(table: SimpleTable, width: int) -> None:
    """Widen the columns evenly until the table fills the width."""
    widths = np.array(table.get_colwidths("txt"))
    per_column, remainder = divmod(width - _text_width(table), len(widths))
    widths += per_column
    widths[0] += remainder
    table.output_formats["txt"]["colwidths"] = widths.tolist()


def text_table(rows: list[list[str]], aligns: str, **options: object) -> SimpleTable:
    """Build a table of cells that are already text. The options are those of ``SimpleTable``."""
    layout = {"data_aligns": aligns, "stubs_align": "l", "header_align": "r"}
    rules = {"colsep": "  ", "table_dec_above": "=", "table_dec_below": "="}
    return _Table(rows, celltype=_Cell, txt_fmt=layout | rules, ltx_fmt=layout, **options)


def _fact_cells(name: str, value: object) -> list[str]:
    label = f"{name}:" if name else ""
    return [label, unquoted(number(value))]


def fact_rows(left: Facts, right: Facts) -> list[list[str]]:
    """Write two columns of labelled facts side by side."""
    return [
        _fact_cells(*left_fact) + _fact_cells(*right_fact)
        for left_fact, right_fact in zip_longest(left, right, fillvalue=("", ""))
    ]


def facts_table(title: str, left: Facts, right: Facts) -> SimpleTable:
    """Build the facts that open a summary."""
    return text_table(fact_rows(left, right), "lrlr", title=title)


def numbers_table(names: Iterable[object], columns: dict[str, Any]) -> SimpleTable:
    """Build a table with one named row per item."""
    rows = [[number(cell) for cell in row] for row in zip(*columns.values(), strict=True)]
    return text_table(rows, "r", headers=list(columns), stubs=[str(name) for name in names])


def estimates_table(
    names: Sequence[str],
    estimates: ArrayLike,
    errors: ArrayLike,
    pvalues: ArrayLike,
    bounds: ArrayLike,
    alpha: float,
    statistic: str = "z",
    label: str = "coef",
) -> SimpleTable:
    """Build the usual table of estimates. No statistic is shown if its name is empty."""
    estimates = np.asarray(estimates)
    errors = np.asarray(errors)
    bounds = np.asarray(bounds)
    if len(names) != len(estimates):
        raise ValueError(f"xname has {len(names)} names for {len(estimates)} parameters.")
    columns: dict[str, Any] = {label: estimates, "std err": errors}
    if statistic:
        with np.errstate(divide="ignore", invalid="ignore"):
            columns[statistic] = [f"{ratio:.3f}" for ratio in estimates / errors]
    pvalue_heading = f"P>|{statistic}|" if statistic else "p-value"
    columns[pvalue_heading] = [f"{p:.3f}" for p in np.asarray(pvalues)]
    columns[f"[{alpha / 2:g}"] = bounds[:, 0]
    columns[f"{1 - alpha / 2:g}]"] = bounds[:, 1]
    return numbers_table(names, columns)


def make_summary(tables: list[SimpleTable], notes: Iterable[str] = ()) -> Summary:
    """Gather tables and notes."""
    summary = _Summary()
    summary.tables = tables
    summary._raw_notes = list(
        notes
    )  # As given, so that a study can respell the options that they name.
    summary.extra_txt = unquoted("\n".join(summary._raw_notes)) or None
    return summary
