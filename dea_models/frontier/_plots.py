"""Plots of frontiers, scores and their changes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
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
    model, scores, efficient = (
        results.model,
        np.asarray(results.scores),
        np.asarray(results.efficient),
    )
    known = np.isfinite(scores)
    figure, ax = figure_and_axes(ax)
    label = f"{model.orientation} score (1 is efficient)"
    if model._group_labels is None:
        parts: Any = [scores[efficient & known], scores[~efficient]]
        ax.hist(parts, bins=bins, stacked=True, label=["efficient", "inefficient"])
        ax.set(xlabel=label, ylabel="units")
        ax.legend()
    else:
        ax.boxplot([scores[members[known[members]]] for members in model._members])
        names = [literal(name) for name in model._group_labels]
        ax.set_xticks(range(1, len(names) + 1), names, rotation=90 if len(names) > 10 else 0)
        ax.set(ylabel=label)
    ax.set_title(f"{model.rts.upper()} efficiency scores")
    return figure


def plot_intervals(table: pd.DataFrame, orientation: str, alpha: float, ax: Axes | None) -> Figure:
    """Draw each unit's interval and scores."""
    figure, ax = figure_and_axes(ax)
    table, ranks = table.sort_values("score_corrected"), np.arange(1, len(table) + 1)
    ax.vlines(
        ranks, table["lower"], table["upper"], alpha=0.35, label=f"{100 * (1 - alpha):g}% interval"
    )
    ax.plot(ranks, table["score_corrected"], ".", markersize=4, label="corrected score")
    ax.plot(ranks, table["score"], ".", markersize=3, label="score")
    ax.set(
        xlabel="units, in order of corrected score", ylabel=f"{orientation} score (1 is efficient)"
    )
    ax.legend(fontsize="small")
    return figure


def plot_scale(model: "DEA", table: pd.DataFrame, kinds: Sequence[str], ax: Axes | None) -> Figure:
    """Draw scale efficiency against the size on the side that the orientation holds fixed."""
    figure, ax = figure_and_axes(ax)
    held = (
        (model.inputs, model.input_names)
        if model.orientation == "output"
        else (model.outputs, model.output_names)
    )
    size, label = _index(*held)
    for kind in kinds:
        rows = (table["returns_to_scale"] == kind).to_numpy()
        ax.scatter(
            size[rows], table["scale_efficiency"][rows], s=12, alpha=0.6, label=f"{kind} returns"
        )
    ax.set(
        xlabel=label,
        ylabel="scale efficiency",
        xscale="log" if size.max() > 30 * size.min() else "linear",
    )
    ax.legend(fontsize="small")
    return figure


def plot_test(draws: Floats, statistic: float, null: str, ax: Axes | None) -> Figure:
    """Draw a statistic against its draws."""
    figure, ax = figure_and_axes(ax)
    ax.hist(draws, bins=40, alpha=0.5, label=f"draws under {null}")
    ax.axvline(statistic, color="black", linestyle="--", label="observed")
    ax.set(xlabel=f"mean {null} efficiency over mean VRS efficiency", ylabel="replicates")
    ax.legend(fontsize="small")
    return figure


def plot_parts(table: pd.DataFrame, ax: Axes | None) -> Figure:
    """Draw allocative against technical efficiency."""
    figure, ax = figure_and_axes(ax)
    ax.scatter(table["technical_efficiency"], table["allocative_efficiency"], s=12, alpha=0.5)
    ax.set(xlabel="technical efficiency (1 is efficient)", ylabel="allocative efficiency")
    return figure


def plot_chain(periods: list[Any], changes: dict[str, Floats], ax: Axes | None) -> Figure:
    """Draw the running products of changes between periods."""
    figure, ax = figure_and_axes(ax)
    ax.axhline(1, color="0.6", linewidth=0.8)
    for name, values in changes.items():
        ax.plot(np.cumprod([1, *values]), marker="o", label=name.replace("_", " "))
    ax.set_xticks(
        range(len(periods)), map(literal, periods), rotation=90 if len(periods) > 10 else 0
    )
    ax.set(ylabel="level, with the first period at 1")
    ax.legend(fontsize="small")
    return figure
