"""The plot of a radial frontier."""

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...base._options import ReturnsToScale
from ...base._typing import Floats
from ...display._fonts import with_fonts
from ...display._plots import figure_and_axes, literal
from ...frontier._plots import MOST_GROUPS, size_index
from ._measure import Radial

_MOST_LEGEND_ENTRIES = 12


def _outline(rts: ReturnsToScale, x: Floats, y: Floats, end: float) -> tuple[Floats, Floats]:
    """Trace the frontier of one input and one output, from the axis to ``end``."""
    from ...envelope._convex import ConvexTechnology  # These load numba.
    from ...envelope._fdh import FreeDisposalHull

    flat = (FreeDisposalHull if rts == "fdh" else ConvexTechnology)(
        x[:, None], y[:, None], "output", rts
    )
    solution = flat.solve()
    corners = np.append(np.unique(x[solution.distances == 1]), end)
    heights = (
        flat.measure(solution, corners[:, None], np.full((len(corners), 1), y.max())) * y.max()
    )
    start = 0.0 if rts in ("crs", "nirs") else corners[0]
    return np.append(start, corners), np.append(0.0, heights)


@with_fonts
def plot_frontier(fit: Radial, ax: Axes | None) -> Figure:
    """Draw the units and the frontier of each group, or of evenly spaced ones among many."""
    units, efficient = fit.units, fit.distances == 1
    figure, ax = figure_and_axes(ax)
    shifts, p = fit.restrictions.shifts, len(units.input_names)
    names = [
        f"{n} + {s:.3g}" if s else n
        for n, s in zip(
            units.names, np.zeros(len(units.names)) if shifts is None else shifts, strict=True
        )
    ]
    x, x_label = size_index(fit.frontiers.inputs, names[:p])
    y, y_label = size_index(fit.frontiers.outputs, names[p:])
    labels = ["frontier"] if units.group_labels is None else list(units.group_labels)
    handles: list[Artist] = []
    # The usual colours repeat after ten, and a shade tells early periods from late ones.
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(labels)))
    title = literal(units.group_title)
    shown = np.arange(len(labels))
    if len(labels) > MOST_GROUPS:
        shown = np.linspace(0, len(labels) - 1, MOST_GROUPS // 2).round().astype(int)
        title += f"\n({len(shown)} of {len(labels):,} drawn)"
    for k in shown:
        members = units.members[k]
        outline = _outline(fit.rts, x[members], y[members], 1.05 * x.max())
        style = "steps-post" if fit.rts == "fdh" else "default"
        (line,) = ax.plot(*outline, drawstyle=style, color=shades[k] if len(labels) > 10 else None)
        inner, outer = members[~efficient[members]], members[efficient[members]]
        ax.scatter(x[inner], y[inner], s=10, color=line.get_color(), alpha=0.35, linewidths=0)
        ax.scatter(x[outer], y[outer], s=26, color=line.get_color(), edgecolors="black", zorder=3)
        handles.append(line)
    labels = [labels[k] for k in shown]
    if len(labels) > _MOST_LEGEND_ENTRIES:
        named = np.linspace(0, len(labels) - 1, _MOST_LEGEND_ENTRIES // 2).round().astype(int)
        handles, labels = [handles[k] for k in named], [labels[k] for k in named]
    handles.append(ax.scatter([], [], s=26, color="white", edgecolors="black"))
    ax.legend(
        handles,
        [*map(literal, labels), "efficient unit"],
        fontsize="small",
        title=title,
        loc="upper left" if len(labels) > 1 else "best",
        bbox_to_anchor=(1, 1) if len(labels) > 1 else None,
    )
    ax.set(xlabel=x_label, ylabel=y_label, title=f"{fit.rts.upper()} frontier")
    ax.set_xlim(0, 1.05 * x.max())
    ax.set_ylim(0, 1.15 * y.max())
    return figure
