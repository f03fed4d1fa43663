"""A study's figures, at the size of a printed page."""

import io
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..base._checks import percent_level
from ..base._warnings import silenced
from ..display._fonts import with_fonts
from ..display._plots import literal
from ..frontier._plots import plot_means, plot_scores
from ..regression._plots import plot_coefficients, plot_event_study, plot_fit, plot_methods
from ..resampling.results import BootstrapResults
from ._blocks import Picture
from ._effects import ReportedEffects
from ._events import Event
from ._split import PART_LABELS, Split

WIDTH = 6.5  # Inches.
_DPI = 300
# More would not fit on a page.
_MOST_EFFECTS = 40
_MOST_SPLIT = 14
_MOST_MEANS = 30
_MOST_HISTOGRAMS = 24
_MOST_VECTOR_POINTS = 2000  # More are drawn as an image, to keep a PDF file small.


def _percent(share: float, _: object) -> str:
    return f"{100 * share:.4g}%"


def picture(name: str, description: str, figure: Figure) -> Picture:
    """Render a figure, the same on every run. One with no name is only for the screen."""
    png = io.BytesIO()
    pdf = io.BytesIO()
    canvas = FigureCanvasAgg(figure)
    figure.set_dpi(_DPI)
    # matplotlib would repeat a FontWarning for each letter.
    with silenced(UserWarning), ThreadPoolExecutor(1) as thread:
        canvas.draw()
        figure.set_layout_engine(None)  # Laying it out again would take as long as drawing it.
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        compressed = thread.submit(image.save, png, "png", dpi=(_DPI, _DPI), compress_level=3)
        if name:
            figure.savefig(pdf, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
        compressed.result()
    figure.clear()  # Its texts would keep the image in memory until the next garbage collection.
    return Picture(name, description, png.getvalue(), pdf.getvalue())


def blank(height: float = 3.4) -> Figure:
    """Return an empty figure as wide as a page's text."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def drawn(plot: Callable[[Axes], object], percent: str = "", height: float = 3.4) -> Figure:
    """Draw a plot with no title, since its caption says what it is.

    ``percent`` names the axes that show shares: "x", "y" or "xy".
    """
    figure = blank(height)
    ax = figure.subplots()
    plot(ax)
    ax.set_title("")
    if "x" in percent:
        ax.xaxis.set_major_formatter(_percent)
    if "y" in percent:
        ax.yaxis.set_major_formatter(_percent)
    return figure


def efficiency_plot(results: Any, label: str) -> Figure:
    """Draw a histogram of the rows' efficiencies, or a box for each group."""
    units = results._units

    def plot(ax: Axes) -> None:
        plot_scores(units, results._efficiency, results._efficient, "", label, ax, 30)

    return drawn(plot, percent="x" if units.group_labels is None else "y")


def histograms(boot: BootstrapResults) -> Figure:
    """Draw the coefficients' draws."""
    names = list(boot.params.index)
    # A formula's dummies come first, so the last coefficients are those of most interest.
    shown = names[-_MOST_HISTOGRAMS:]
    n_columns = 2 if len(shown) == 4 else 3
    rows = math.ceil(len(shown) / n_columns)
    figure = boot.plot(shown if shown != names else None, fig=blank(1.7 * rows + 0.4))
    if shown != names:
        figure.suptitle(f"The last {len(shown)} of {len(names):,} parameters", fontsize="medium")
    for ax in figure.axes:
        ax.locator_params(axis="x", nbins=3)
        ax.title.set_fontsize("small")
    return figure


def fit_plot(results: Any) -> Figure:
    """Draw a two-stage regression's response and its fitted distribution, both as efficiency."""
    observed, fitted = results._responses()
    to_distances = results._plan.stage.to_distances
    figure = plot_fit(
        1 / to_distances(observed), 1 / to_distances(fitted), "efficiency", blank(2.8)
    )
    left, right = figure.axes
    left.set_ylim(top=1.35 * left.get_ylim()[1])  # Room for the legend.
    left.legend(frameon=False, fontsize="small", loc="upper left")
    for axis in (left.xaxis, left.yaxis, right.xaxis, right.yaxis):
        axis.set_major_formatter(_percent)
    return figure


def effects_plot(effects: ReportedEffects, alpha: float) -> Figure:
    """Draw the effects of the sentences, with their intervals."""
    table = effects.table(alpha)
    label = f"effect on {effects.outcome} in points,\nwith its {effects.level(alpha)} interval"
    if len(table) > _MOST_EFFECTS:
        label += f"\n({_MOST_EFFECTS} of {len(table):,} effects; effects.csv has them all)"
        # The many levels of one category must not crowd out the other variables.
        variables = pd.Series(effects.variables or effects.subjects)
        place_in_variable = variables.groupby(variables).cumcount()
        table = table.iloc[place_in_variable.nsmallest(_MOST_EFFECTS).index.sort_values()]
    names = list(table.index)
    points = table["effect"].to_numpy()
    bounds = table[["lower", "upper"]].to_numpy()
    lines_per_name = 1 + min(max(map(len, names)) // 40, 3)
    height = 1.1 + len(table) * (0.12 + 0.18 * lines_per_name)
    return drawn(lambda ax: plot_coefficients(names, points, bounds, label, ax), height=height)


def split_plot(split: Split, alpha: float) -> Figure:
    """Draw each effect's two parts and their total, with their intervals."""
    label = f"effect in log points, with its {percent_level(alpha)} interval"
    shown = split.clearest(_MOST_SPLIT)
    if len(shown) < len(split.labels):
        label += f"\n(the clearest {len(shown)} of {len(split.labels):,}; split.csv has them all)"
    names = [split.labels[k] for k in shown]
    parts = {
        words: split.in_log_points(part, alpha)[["effect", "lower", "upper"]].to_numpy()[shown]
        for part, words in PART_LABELS.items()
    }
    return drawn(lambda ax: plot_methods(names, parts, label, ax), height=1.4 + 0.55 * len(names))


def event_plot(event: Event) -> Figure:
    """Draw the effects of an event study against the time since the start."""
    table = event.in_points()
    by_period = table.iloc[:-1]
    level = percent_level(event.options.alpha)

    def plot(ax: Axes) -> None:
        plot_event_study(
            np.array(event.record["periods"]),
            by_period["effect"].to_numpy(),
            by_period[["lower", "upper"]].to_numpy(),
            average=table["effect"].iloc[-1],
            base_period=-1 if event.record["method"] == "twfe" else None,
            label="",
            ax=ax,
        )
        ax.set_ylabel(f"effect on {event.response} in {event.unit},\nwith its {level} interval")

    return drawn(plot, height=3.8)


def means_plot(table: pd.DataFrame, alpha: float) -> Figure:
    """Draw each corrected mean on its interval, beside the plain one."""
    label = f"mean efficiency, with its {percent_level(alpha)} interval"
    if len(table) > _MOST_MEANS:
        label += f"\n({_MOST_MEANS} of {len(table):,} means; means.csv has them all)"
    shown = table[:_MOST_MEANS]
    names = list(shown.index)
    height = 1.4 + 0.26 * len(names)
    return drawn(lambda ax: plot_means(names, shown, label, ax), percent="x", height=height)


def intervals_plot(table: pd.DataFrame, level: str) -> Figure:
    """Draw each row's efficiency, its corrected one and its interval, best on the right."""

    def plot(ax: Axes) -> None:
        rows = table.sort_values(["efficiency", "corrected"])
        places = np.arange(len(table)) + 1
        style: dict[str, Any] = {"rasterized": len(table) > _MOST_VECTOR_POINTS}
        ax.vlines(
            places, rows["lower"], rows["upper"], alpha=0.35, label=f"{level} interval", **style
        )
        ax.plot(places, rows["corrected"], ".", markersize=3, label="corrected for bias", **style)
        ax.plot(places, rows["efficiency"], ".", markersize=3, label="as estimated", **style)
        ax.set(xlabel="rows, in order of efficiency", ylabel="efficiency")
        ax.legend(fontsize="small", loc="lower right")

    return drawn(plot, percent="y")


def scatter_plot(x: pd.Series, y: pd.Series, xlabel: str, ylabel: str) -> Figure:
    """Draw one efficiency against another."""

    def plot(ax: Axes) -> None:
        ax.plot(x, y, ".", alpha=0.5, rasterized=len(x) > _MOST_VECTOR_POINTS)
        ax.set(xlabel=xlabel, ylabel=ylabel)

    return drawn(plot, percent="xy")


@with_fonts
def target_plot(targets: pd.DataFrame) -> Figure:
    """Draw how far each of one unit's variables is from its target."""
    figure = blank(0.8 + 0.3 * len(targets))
    places = np.arange(len(targets))
    ax = figure.subplots()
    ax.bar_label(ax.barh(places, targets["change_percent"].fillna(0.0)), fmt="%+.1f", padding=3)
    ax.set_yticks(places, [literal(name, 30) for name in targets["variable"]])
    ax.axvline(0, color="black", linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    ax.invert_yaxis()
    ax.set(xlabel="change that would reach the target (%)")
    return figure
