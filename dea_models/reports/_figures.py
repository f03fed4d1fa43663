"""A study's figures, at the size of a printed page."""

import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..base._warnings import silenced
from ..display._fonts import with_fonts
from ..display._plots import literal
from ..regression._plots import plot_coefficients, plot_fit
from ..resampling.results import BootstrapResults
from ..study._effects import Effects
from ._blocks import Picture

WIDTH, _DPI = 6.5, 300  # Inches, and dots to each.
_MOST_EFFECTS, _MOST_HISTOGRAMS = 40, 24  # More would not fit on a page.


def _percent(share: float, _: object) -> str:
    return f"{100 * share:.4g}%"


def picture(name: str, description: str, figure: Figure) -> Picture:
    """Render a figure, the same on every run. One with no name is only for the screen."""
    png, pdf, canvas = io.BytesIO(), io.BytesIO(), FigureCanvasAgg(figure)
    figure.set_dpi(_DPI)
    # matplotlib would repeat a FontWarning for each letter.
    with silenced(UserWarning), ThreadPoolExecutor(1) as beside:
        canvas.draw()
        figure.set_layout_engine(None)  # Laying it out again would take as long as drawing it.
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        packed = beside.submit(image.save, png, "png", dpi=(_DPI, _DPI), compress_level=3)
        if name:
            figure.savefig(pdf, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
        packed.result()
    return Picture(name, description, png.getvalue(), pdf.getvalue())


def blank(height: float = 3.4) -> Figure:
    """Return an empty figure as wide as a page's text."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def drawn(plot: Callable[[Axes], object], percent: str = "", height: float = 3.4) -> Figure:
    """Draw a plot with no title, since its caption says what it is.

    ``percent`` holds the start of the title of any axis that shows shares.
    """
    figure = blank(height)
    plot(ax := figure.subplots())
    ax.set_title("")
    for axis in (ax.xaxis, ax.yaxis):
        if percent and axis.get_label_text().startswith(percent):
            axis.set_major_formatter(_percent)
            axis.set_label_text(axis.get_label_text().partition(" (1 is")[0])
    return figure


def histograms(boot: BootstrapResults) -> Figure:
    """Draw the coefficients' draws."""
    names = list(boot.params.index)
    # A formula's dummies come first, so the last coefficients are those of most interest.
    shown = names[-_MOST_HISTOGRAMS:]
    rows = -(-len(shown) // (2 if len(shown) == 4 else 3))
    figure = boot.plot(shown if shown != names else None, fig=blank(1.7 * rows + 0.4))
    if shown != names:
        figure.suptitle(f"The last {len(shown)} of {len(names):,} parameters", fontsize="medium")
    for ax in figure.axes:
        ax.locator_params(axis="x", nbins=3)
        ax.title.set_fontsize("small")
    return figure


def fit_plot(results: Any) -> Figure:
    """Draw a two-stage regression's response and its fitted law, both as efficiency."""
    observed, fitted = (1 / results._plan.stage.to_distances(part) for part in results._responses())
    figure = plot_fit(observed, fitted, "efficiency", blank(2.8))
    left, right = figure.axes
    left.set_ylim(top=1.35 * left.get_ylim()[1])  # Room for the legend.
    left.legend(frameon=False, fontsize="small", loc="upper left")
    for axis in (left.xaxis, left.yaxis, right.xaxis, right.yaxis):
        axis.set_major_formatter(_percent)
    return figure


def effects_plot(effects: Effects, alpha: float) -> Figure:
    """Draw the effects of the sentences, with their intervals."""
    table = effects.table(alpha)
    label = f"effect on {effects.response} in points,\nwith its {effects.level(alpha)} interval"
    if len(table) > _MOST_EFFECTS:
        label += f"\n({_MOST_EFFECTS} of {len(table):,} effects; effects.csv has them all)"
        # The many levels of one category must not crowd out the other variables.
        variables = pd.Series(effects.variables or effects.subjects)
        turns = variables.groupby(variables).cumcount()
        table = table.iloc[turns.nsmallest(_MOST_EFFECTS).index.sort_values()]
    values = table["effect"].to_numpy(), table[["lower", "upper"]].to_numpy()
    height = 1.1 + len(table) * (0.12 + 0.18 * (1 + min(max(map(len, table.index)) // 40, 3)))
    return drawn(lambda ax: plot_coefficients([*table.index], *values, label, ax), height=height)


def intervals_plot(table: pd.DataFrame, level: str) -> Figure:
    """Draw each row's efficiency, its corrected one and its interval, best on the right."""

    def plot(ax: Axes) -> None:
        rows, places = table.sort_values(["efficiency", "corrected"]), np.arange(len(table)) + 1
        many: dict[str, Any] = {"rasterized": len(table) > 2000}
        ax.vlines(
            places, rows["lower"], rows["upper"], alpha=0.35, label=f"{level} interval", **many
        )
        ax.plot(places, rows["corrected"], ".", markersize=3, label="corrected for bias", **many)
        ax.plot(places, rows["efficiency"], ".", markersize=3, label="as estimated", **many)
        ax.set(xlabel="rows, in order of efficiency", ylabel="efficiency")
        ax.legend(fontsize="small", loc="lower right")

    return drawn(plot, "efficiency")


def scatter_plot(x: pd.Series, y: pd.Series, titles: tuple[str, str]) -> Figure:
    """Draw one efficiency against another."""

    def plot(ax: Axes) -> None:
        ax.plot(x, y, ".", alpha=0.5, rasterized=len(x) > 2000)
        ax.set(xlabel=titles[0], ylabel=titles[1])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(_percent)

    return drawn(plot)


@with_fonts
def target_plot(targets: pd.DataFrame) -> Figure:
    """Draw how far each of one unit's variables is from its target."""
    figure, places = blank(0.8 + 0.3 * len(targets)), np.arange(len(targets))
    ax = figure.subplots()
    ax.bar_label(ax.barh(places, targets["change_percent"].fillna(0.0)), fmt="%+.1f", padding=3)
    ax.set_yticks(places, [literal(name, 30) for name in targets["variable"]])
    ax.axvline(0, color="black", linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    ax.invert_yaxis()
    ax.set(xlabel="change that would reach the target (%)")
    return figure
