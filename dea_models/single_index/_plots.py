"""The plot of the link or of its derivative."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base._checks import percent_level
from ..display._fonts import with_fonts
from ..display._plots import figure_and_axes, literal
from ._link import Link
from ._starts import spaced_rows

_MAX_POINTS = 3000


@with_fonts
def plot_link(
    link: Link,
    table: pd.DataFrame,
    response_name: str,
    ax: Axes | None,
    derivative: bool,
    alpha: float,
) -> Figure:
    """Draw the curve, its band, the GLM's curve, and for the link a sample of the rows."""
    figure, ax = figure_and_axes(ax)
    if derivative:
        columns = ["derivative", "derivative_lower", "derivative_upper", "derivative_glm"]
        ylabel = "derivative of the link"
        ax.axhline(0, color="0.6", linewidth=0.8)
    else:
        columns = ["link", "lower", "upper", "glm"]
        ylabel = literal(response_name)
        rows = spaced_rows(len(link.y), _MAX_POINTS)
        ax.scatter(link.index[rows], link.y[rows], s=6, color="0.5", alpha=0.3, linewidths=0)
    estimate, lower, upper, glm = (table[column] for column in columns)
    band_label = f"{percent_level(alpha)} pointwise band"
    ax.fill_between(table.index, lower, upper, alpha=0.3, label=band_label)
    ax.plot(table.index, glm, color="C1", linestyle="--", label="GLM")
    ax.plot(table.index, estimate, color="C0", label="estimate")
    ax.set(xlabel="index", ylabel=ylabel)
    ax.legend(fontsize="small")
    return figure
