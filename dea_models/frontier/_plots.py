"""Plots of the frontier and of the scores."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base._plots import figure_and_axes, literal
from ..base._typing import Floats
from ._technology import column_means

if TYPE_CHECKING:
    from .model import DEA
    from .results import DEAResults

_MOST_LEGEND_ENTRIES = 12


def _index(values: Floats, names: list[str]) -> tuple[Floats, str]:
    if len(names) == 1:
        return values[:, 0], literal(names[0])
    return (values / column_means(values)).mean(axis=1), literal(f"index of {', '.join(names)}")


def _outline(model: "DEA", x: Floats, y: Floats, end: float) -> tuple[Floats, Floats]:
    """Trace the frontier of one input and one output, from the axis to ``end``."""
    from .model import DEA

    flat = DEA(inputs=x, outputs=y, rts=model.rts).fit()
    corners = np.append(np.unique(x[flat.efficient]), end)
    heights = flat.predict(inputs=corners, outputs=np.full(len(corners), y.max())) * y.max()
    start = 0.0 if model.rts in ("crs", "nirs") else corners[0]
    return np.append(start, corners), np.append(0.0, heights)


def plot_frontier(results: "DEAResults", ax: Axes | None) -> Figure:
    """Draw the units and each group's frontier."""
    model, efficient = results.model, np.asarray(results.efficient)
    figure, ax = figure_and_axes(ax)
    x, x_label = _index(model.inputs, model.input_names)
    y, y_label = _index(model.outputs, model.output_names)
    labels = ["frontier"] if model._group_labels is None else list(model._group_labels)
    handles: list[Any] = []
    for members in model._members:
        outline = _outline(model, x[members], y[members], 1.05 * x.max())
        (line,) = ax.plot(*outline, drawstyle="steps-post" if model.rts == "fdh" else "default")
        inner, outer = members[~efficient[members]], members[efficient[members]]
        ax.scatter(x[inner], y[inner], s=10, color=line.get_color(), alpha=0.35, linewidths=0)
        ax.scatter(x[outer], y[outer], s=26, color=line.get_color(), edgecolors="black", zorder=3)
        handles.append(line)
    if len(labels) > _MOST_LEGEND_ENTRIES:
        handles, labels = [], []
    handles.append(ax.scatter([], [], s=26, color="white", edgecolors="black"))
    ax.legend(handles, [*map(literal, labels), "efficient unit"], fontsize="small")
    ax.set(xlabel=x_label, ylabel=y_label, title=f"{model.rts.upper()} frontier")
    ax.set_xlim(0, 1.05 * x.max())
    ax.set_ylim(0, 1.15 * y.max())
    return figure


def plot_scores(results: "DEAResults", ax: Axes | None, bins: Any) -> Figure:
    """Draw a histogram of the scores, or a box per group."""
    model, scores = results.model, np.asarray(results.scores)
    figure, ax = figure_and_axes(ax)
    label = f"{model.orientation} score (1 is efficient)"
    if model._group_labels is None:
        parts: Any = [scores[scores == 1], scores[scores != 1]]
        ax.hist(parts, bins=bins, stacked=True, label=["efficient", "inefficient"])
        ax.set(xlabel=label, ylabel="units")
        ax.legend()
    else:
        ax.boxplot([scores[members] for members in model._members])
        names = [literal(name) for name in model._group_labels]
        ax.set_xticks(range(1, len(names) + 1), names, rotation=90 if len(names) > 10 else 0)
        ax.set(ylabel=label)
    ax.set_title(f"{model.rts.upper()} efficiency scores")
    return figure
