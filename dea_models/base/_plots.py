"""What plots share."""

from typing import Any, cast

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def figure_and_axes(ax: Axes | None) -> tuple[Figure, Axes]:
    """Use the caller's axes, or make some."""
    if ax is None:
        return plt.subplots(layout="constrained")
    return cast(Figure, ax.figure), ax


def literal(text: Any) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")
