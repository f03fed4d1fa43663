"""Plots of productivity change."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base._typing import Floats, Ints
from ..display._fonts import with_fonts
from ..display._plots import figure_and_axes, literal, name_ticks
from ._panel import Panel

_MOST_LEGEND_ENTRIES = 12
_MOST_MARKERS = 60


class Line(NamedTuple):
    """A named series, with the place of each of its values among the panel's periods."""

    name: object
    period_codes: Ints
    values: Floats

    @property
    def label(self) -> str:
        """The legend's text."""
        if isinstance(self.name, tuple):
            return literal(", ".join(map(str, self.name)))
        return literal(self.name)


@with_fonts
def plot_lines(
    panel: Panel,
    lines: Sequence[Line],
    ax: Axes | None,
    *,
    ylabel: str,
    baseline: float | None = None,
    legend_title: str = "",
) -> Figure:
    """Draw lines over the periods, and mark any baseline."""
    figure, ax = figure_and_axes(ax)
    if baseline is not None:
        ax.axhline(baseline, color="0.6", linewidth=0.8)
    periods = np.unique(np.concatenate([line.period_codes for line in lines]))
    has_legend = len(lines) <= _MOST_LEGEND_ENTRIES
    style: dict[str, Any]
    if has_legend:
        style = {"marker": "o" if len(periods) <= _MOST_MARKERS else None}
    else:
        style = {"color": "C0", "alpha": 0.4, "linewidth": 0.8}

    handles = []
    for line in lines:
        positions = periods.searchsorted(line.period_codes)
        handles += ax.plot(positions, line.values, label=line.label, **style)
    _, first_rows = np.unique(panel.period_codes, return_index=True)
    name_ticks(ax, panel.period_names[first_rows[periods]])
    ax.set(ylabel=ylabel)
    if has_legend:
        ax.legend(
            handles,
            [line.label for line in lines],
            title=literal(legend_title),
            fontsize="small",
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
    return figure
