"""Plots of the second stage."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base._typing import Floats
from ..display._fonts import with_fonts
from ..display._plots import figure_and_axes, literal


@with_fonts
def plot_coefficients(
    names: list[str], estimates: Floats, bounds: Floats, label: str, ax: Axes | None
) -> Figure:
    """Draw each estimate on its interval, from the top down."""
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 1.2 + 0.32 * len(names)), layout="constrained")[1]
    figure, ax = figure_and_axes(ax)
    places, known = np.arange(len(names)), ~np.isnan(bounds[:, 0])
    ax.axvline(0, color="0.6", linewidth=1)
    ax.hlines(places[known], *bounds[known].T, color="C0", linewidth=2)
    ax.plot(estimates[known], places[known], "o", color="C0")
    ax.plot(estimates[~known], places[~known], "o", color="C0", fillstyle="none")
    shown = [
        name + ("" if has else " (no interval)") for name, has in zip(names, known, strict=True)
    ]
    ax.set_yticks(places, [literal(name, 45) for name in shown])
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel=literal(label))
    return figure


@with_fonts
def plot_fit(observed: Floats, fitted: Floats, name: str, figure: Figure | None) -> Figure:
    """Draw the responses against their fitted law: as histograms, and quantile by quantile."""
    if figure is None:
        figure = plt.figure(figsize=(8.5, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    ends = np.quantile(fitted, [0.001, 0.999])
    span = min(observed.min(), ends[0]), max(observed.max(), ends[1])
    edges = np.linspace(*span, int(np.clip(np.sqrt(len(observed)), 8, 40)) + 1)
    shares = [np.histogram(values, edges)[0] / len(values) for values in (observed, fitted)]
    left.stairs(shares[0], edges, fill=True, alpha=0.5, label="observed")
    left.stairs(shares[1], edges, color="C1", linewidth=1.5, label="fitted law")
    left.set(xlabel=literal(name), ylabel="share of rows")
    left.legend(frameon=False)
    levels = (np.arange(len(observed)) + 0.5) / len(observed)
    right.plot(span, span, color="C1", linewidth=1)
    right.plot(
        np.interp(levels * len(fitted), np.arange(len(fitted)), np.sort(fitted)),
        np.sort(observed),
        ".",
    )
    right.set(xlabel="quantile of the fitted law", ylabel="observed quantile")
    return figure


@with_fonts
def plot_scatter(fitted: Floats, observed: Floats, name: str, ax: Axes | None) -> Figure:
    """Draw the responses against their fitted values."""
    figure, ax = figure_and_axes(ax)
    ax.plot(fitted, observed, ".", alpha=0.6)
    ax.plot(*[[fitted.min(), fitted.max()]] * 2, color="C1", linewidth=1.5)
    ax.set(xlabel="fitted value", ylabel=literal(name))
    return figure


@with_fonts
def plot_methods(
    names: list[str], methods: dict[str, Floats], label: str, ax: Axes | None
) -> Figure:
    """Draw each method's rows of an estimate and two bounds, side by side for each variable."""
    if ax is None:
        height = 1.6 + (0.2 + 0.12 * len(methods)) * len(names)
        ax = plt.subplots(figsize=(6.4, height), layout="constrained")[1]
    figure, ax = figure_and_axes(ax)
    ax.axvline(0, color="0.6", linewidth=1)
    for k, (method, rows) in enumerate(methods.items()):
        places = np.arange(len(names)) + 0.7 * ((k + 0.5) / len(methods) - 0.5)
        ax.hlines(places, *rows[:, 1:].T, color=f"C{k}", linewidth=1.2 if k else 2.5)
        ax.plot(rows[:, 0], places, "o", color=f"C{k}", markersize=4, label=method)
    ax.set_yticks(range(len(names)), [literal(name, 45) for name in names])
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel=literal(label))
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize="small")
    return figure
