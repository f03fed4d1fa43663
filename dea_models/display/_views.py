"""How results show themselves: a short table in a notebook, and one line in a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..base._quoting import unquoted

Facts: TypeAlias = Sequence[tuple[str, object]]
_MAX_ROWS = 10


def number(value: Any) -> str:
    """Write a number with four decimals, and never fewer than three significant digits."""
    if isinstance(value, int | np.integer | str):
        return str(value)
    if value == 0 or 0.01 <= abs(value) < 1e4:
        return f"{value:.4f}"
    if 1e4 <= abs(value) < 1e8:
        return f"{value:.1f}"
    if 1e-4 <= abs(value) < 0.01:
        return f"{value:.6f}"
    return f"{value:.3e}"


def cell_text(value: object) -> str:
    """Write a table's cell, which is empty if its value is missing."""
    if pd.isna(value) is True:  # For a list it would be an array.
        return ""
    return number(value) if isinstance(value, float) else str(value)


def _html_row(tag: str, cells: Iterable[str]) -> str:
    tagged = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
    return f"<tr>{tagged}</tr>"


def html_table(frame: pd.DataFrame, headed: bool = True) -> str:
    """Write a table with its index, in the style of the summaries."""
    head = ""
    if headed:
        names = [frame.index.name or "", *frame.columns]
        head = f"<thead>{_html_row('th', map(str, names))}</thead>"
    body = "".join(_html_row("td", map(cell_text, row)) + "\n" for row in frame.itertuples())
    return f'<div class="rows"><table class="simpletable">{head}\n{body}</table></div>'


class ReprData(NamedTuple):
    """What results show of themselves. Showing them must start no long computation."""

    facts: Facts
    rows: Sequence[object] | pd.Index = ()
    columns: Mapping[str, Any] | None = None  # A value for each of the rows.
    notes: Sequence[str] = ()


def estimates_repr_data(
    results: Any, names: Sequence[str], facts: Facts, notes: Sequence[str]
) -> ReprData:
    """Show a regression's estimates."""
    columns = {"coef": results.params, "std err": results.bse, "p-value": results.pvalues}
    return ReprData([*facts, ("Parameters", len(names))], names, columns, notes)


class Shown:
    """Gives results a view in notebooks and a line in terminals, both from ``_repr_data``."""

    def _repr_data(self) -> ReprData:
        raise NotImplementedError

    @property
    def _class_name(self) -> str:
        return type(self).__name__.removesuffix("Wrapper")

    def __repr__(self) -> str:
        facts = "; ".join(f"{name}: {number(value)}" for name, value in self._repr_data().facts)
        one_line = " ".join(facts.split())
        return f"<{self._class_name}. {one_line}>"

    def _repr_html_(self) -> str:
        view = self._repr_data()
        facts = pd.DataFrame(
            [number(value) for _, value in view.facts], index=[name for name, _ in view.facts]
        )
        parts = [f"<b>{escape(self._class_name)}</b>", html_table(facts, headed=False)]
        if view.columns and len(view.rows):
            head = {name: np.asarray(values)[:_MAX_ROWS] for name, values in view.columns.items()}
            parts.append(html_table(pd.DataFrame(head, index=view.rows[:_MAX_ROWS])))
        notes = list(view.notes)
        if len(view.rows) > _MAX_ROWS:
            notes.insert(0, f"These are the first {_MAX_ROWS} of {len(view.rows)} rows.")
        parts += [f"<p>{escape(unquoted(note))}</p>" for note in notes]
        content = "\n".join(parts)
        # The classes keep a notebook from reading users' dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'
