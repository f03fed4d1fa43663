"""Histograms of bootstrap draws."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base._typing import Floats
from ..display._fonts import with_fonts
from ..display._plots import literal


@with_fonts
def plot_draws(
    draws: Floats,
    estimates: Floats,
    names: list[str],
    bins: int | str | Sequence[float],
    figure: Figure | None,
) -> Figure:
    """Draw a histogram per column, with the normal curve of the same mean and variance."""
    n_columns = 2 if len(names) == 4 else min(len(names), 3)
    n_rows = math.ceil(len(names) / n_columns)
    if figure is None:
        figure = plt.figure(figsize=(3.6 * n_columns, 2.6 * n_rows + 0.4), layout="constrained")
    for j, name in enumerate(names):
        ax = figure.add_subplot(n_rows, n_columns, j + 1)
        _draw_histogram(ax, draws[:, j], estimates[j], bins)
        ax.set_title(literal(name, 32), size="medium")
    handles, labels = figure.axes[-1].get_legend_handles_labels()
    place: Any = "outside lower center" if figure.get_constrained_layout() else "lower center"
    figure.legend(handles, labels, loc=place, ncols=3, frameon=False, fontsize="small")
    return figure


def _draw_histogram(
    ax: Axes, draws: Floats, estimate: float, bins: int | str | Sequence[float]
) -> None:
    ax.hist(
        draws, bins=bins, density=True, color="C0", alpha=0.5, label="draws", histtype="stepfilled"
    )
    std = draws.std(ddof=1)
    z = np.linspace(-3.5, 3.5, 200)
    if std > 0:
        density = np.exp(-(z**2) / 2) / (std * np.sqrt(2 * np.pi))
    else:  # A coefficient that is fixed, or never selected, has no curve.
        density = np.full(len(z), np.nan)
    ax.plot(draws.mean() + std * z, density, color="C1", label="normal curve")
    ax.axvline(estimate, color="black", linestyle="--", linewidth=1, label="estimate")
    ax.set_yticks([])
    ax.locator_params(axis="x", nbins=5)
