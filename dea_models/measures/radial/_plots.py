"""The plot of a radial frontier."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...base._options import ReturnsToScale
from ...base._typing import Floats, Ints
from ...display._fonts import with_fonts
from ...display._plots import figure_and_axes, literal
from ...frontier._plots import MOST_GROUPS, size_index
from ._measure import RadialFit

_MOST_LEGEND_ENTRIES = 12
_N_DEFAULT_COLORS = 10


@with_fonts
def plot_frontier(fit: RadialFit, ax: Axes | None) -> Figure:
    """Draw the units and the frontier of each group, or of evenly spaced ones among many."""
    units = fit.units
    figure, ax = figure_and_axes(ax)
    names = _shifted_names(fit)
    n_inputs = len(units.input_names)
    x, x_label = size_index(fit.frontiers.inputs, names[:n_inputs])
    y, y_label = size_index(fit.frontiers.outputs, names[n_inputs:])
    x_limit = 1.05 * x.max()

    labels = ["frontier"] if units.group_labels is None else list(units.group_labels)
    n_groups = len(labels)
    legend_title = literal(units.group_title)
    groups = np.arange(n_groups)
    if n_groups > MOST_GROUPS:
        groups = _evenly_spaced(MOST_GROUPS // 2, among=n_groups)
        legend_title += f"\n({len(groups)} of {n_groups:,} drawn)"

    # The default colours repeat, and a shade tells early periods from late ones.
    shades = colormaps["viridis"](np.linspace(0, 0.9, n_groups))
    drawstyle = "steps-post" if fit.rts == "fdh" else "default"
    handles: list[Artist] = []
    for group in groups:
        members = units.members[group]
        frontier_x, frontier_y = _trace_frontier(fit.rts, x[members], y[members], x_limit)
        shade = shades[group] if n_groups > _N_DEFAULT_COLORS else None
        (line,) = ax.plot(frontier_x, frontier_y, drawstyle=drawstyle, color=shade)
        handles.append(line)

        is_efficient = fit.distances[members] == 1
        inefficient = members[~is_efficient]
        efficient = members[is_efficient]
        color = line.get_color()
        ax.scatter(x[inefficient], y[inefficient], s=10, color=color, alpha=0.35, linewidths=0)
        ax.scatter(x[efficient], y[efficient], s=26, color=color, edgecolors="black", zorder=3)

    _add_legend(ax, handles, [labels[group] for group in groups], legend_title)
    ax.set(xlabel=x_label, ylabel=y_label, title=f"{fit.rts.upper()} frontier")
    ax.set_xlim(0, x_limit)
    ax.set_ylim(0, 1.15 * y.max())
    return figure


def _shifted_names(fit: RadialFit) -> list[str]:
    """Name the variables as they are drawn, with any shift that made them positive."""
    shifts = fit.restrictions.shifts
    if shifts is None:
        return list(fit.units.names)
    return [
        name if shift == 0 else f"{name} + {shift:.3g}"
        for name, shift in zip(fit.units.names, shifts, strict=True)
    ]


def _evenly_spaced(number: int, among: int) -> Ints:
    return np.linspace(0, among - 1, number).round().astype(int)


def _trace_frontier(
    rts: ReturnsToScale, x: Floats, y: Floats, x_limit: float
) -> tuple[Floats, Floats]:
    """Return the corners of the frontier of one input and one output, from the axis on."""
    from ...envelope._convex import ConvexTechnology  # These load numba.
    from ...envelope._fdh import FreeDisposalHull

    kind = FreeDisposalHull if rts == "fdh" else ConvexTechnology
    technology = kind(x[:, None], y[:, None], "output", rts)
    solution = technology.solve()
    corners = np.append(np.unique(x[solution.distances == 1]), x_limit)
    # The frontier's height is any output times that output's distance.
    outputs = np.full((len(corners), 1), y.max())
    heights = technology.measure(solution, corners[:, None], outputs) * y.max()
    start = 0.0 if rts in ("crs", "nirs") else corners[0]
    return np.append(start, corners), np.append(0.0, heights)


def _add_legend(ax: Axes, handles: list[Artist], labels: Sequence[object], title: str) -> None:
    """Name the frontiers, or evenly spaced ones among many, and the efficient units' marker."""
    if len(labels) > _MOST_LEGEND_ENTRIES:
        named = _evenly_spaced(_MOST_LEGEND_ENTRIES // 2, among=len(labels))
        handles = [handles[k] for k in named]
        labels = [labels[k] for k in named]
    marker = ax.scatter([], [], s=26, color="white", edgecolors="black")
    ax.legend(
        [*handles, marker],
        [*map(literal, labels), "efficient unit"],
        fontsize="small",
        title=title,
        loc="upper left" if len(labels) > 1 else "best",
        bbox_to_anchor=(1, 1) if len(labels) > 1 else None,
    )
