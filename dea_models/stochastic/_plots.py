"""Plots of a stochastic frontier's efficiencies."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base._checks import percent_level
from ..base._typing import Floats
from ..display._plots import figure_and_axes

_LABEL = "efficiency (1 is on the frontier)"


def plot_histogram(efficiency: Floats, ax: Axes | None) -> Figure:
    """Draw the efficiencies."""
    figure, ax = figure_and_axes(ax)
    ax.hist(efficiency, bins=30, range=(efficiency.min(initial=0.9), 1.0))
    ax.set(xlabel=_LABEL, ylabel="rows", title="Efficiency by the stochastic frontier")
    return figure


def plot_intervals(efficiency: Floats, bounds: Floats, alpha: float, ax: Axes | None) -> Figure:
    """Draw each row's efficiency with its interval, in rising order."""
    figure, ax = figure_and_axes(ax)
    lower, upper = bounds.T
    order = np.lexsort([lower, efficiency])
    positions = np.arange(1, len(efficiency) + 1)
    label = f"{percent_level(alpha)} interval"
    ax.vlines(positions, lower[order], upper[order], alpha=0.35, label=label)
    ax.plot(positions, efficiency[order], ".", color="C1", markersize=4, label="efficiency")
    ax.set(xlabel="rows, in order of efficiency", ylabel=_LABEL)
    ax.legend(fontsize="small")
    return figure
