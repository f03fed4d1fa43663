"""How results show themselves: a short table in a notebook, and one line in a terminal."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..base._quoting import plain_name

Facts: TypeAlias = Sequence[tuple[str, object]]
MOST_ROWS = 10


def number(value: Any) -> str:
    """Write a number with four decimals, and never fewer than three significant digits."""
    if isinstance(value, int | np.integer | str):
        return str(value)
    if value == 0 or 0.01 <= abs(value) < 1e4:
        return f"{value:.4f}"
    if 1e4 <= abs(value) < 1e8:
        return f"{value:.1f}"
    return f"{value:.6f}" if 1e-4 <= abs(value) < 0.01 else f"{value:.3e}"


def cell_text(value: object) -> str:
    """Write a table's cell, which is empty if its value is missing."""
    if pd.isna(value) is True:
        return ""
    return number(value) if isinstance(value, float) else str(value)


def html_table(frame: pd.DataFrame, headed: bool = True) -> str:
    """Write a table with its index, in the style of the summaries."""
    names = "".join(f"<th>{escape(str(name))}</th>" for name in [frame.index.name or "", *frame])
    head = f"<thead><tr>{names}</tr></thead>" * headed
    rows = "".join(
        f"<tr>{''.join(f'<td>{escape(cell_text(v))}</td>' for v in row)}</tr>\n"
        for row in frame.itertuples()
    )
    return f'<div class="rows"><table class="simpletable">{head}\n{rows}</table></div>'


class ReprData(NamedTuple):
    """What results show of themselves. It holds only what is computed already, or at once."""

    facts: Facts
    rows: Sequence[object] | pd.Index = ()
    columns: Mapping[str, Any] | None = None  # A value for each of the rows.
    notes: Sequence[str] = ()


def estimates_glance(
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
        return f"<{self._class_name}. {' '.join(facts.split())}>"

    def _repr_html_(self) -> str:
        facts, rows, columns, notes = self._repr_data()
        listed = pd.DataFrame([number(value) for _, value in facts], [name for name, _ in facts])
        parts = [f"<b>{escape(self._class_name)}</b>", html_table(listed, headed=False)]
        if columns and len(rows):
            first = {name: np.asarray(values)[:MOST_ROWS] for name, values in columns.items()}
            parts.append(html_table(pd.DataFrame(first, rows[:MOST_ROWS])))
        if len(rows) > MOST_ROWS:
            notes = [f"These are the first {MOST_ROWS} of {len(rows)} rows.", *notes]
        parts += [f"<p>{escape(plain_name(note))}</p>" for note in notes]
        # The classes keep a notebook from reading users' dollar signs as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">{}</div>'.format("\n".join(parts))
