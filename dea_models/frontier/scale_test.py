"""The bootstrap test of returns to scale."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._checks import check_choice, check_count
from ..base._storage import Saveable
from ..base._summary import make_summary, numbers_table
from ..base._typing import Floats, Seed
from ..resampling._runner import Progress, collect
from ._frontiers import SCORE_COST
from ._smoothing import Bandwidth
from ._tables import facts, resolved_notes, sections
from .bootstrap import Smoothed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .model import DEA
    from .scale import ScaleResults

__all__ = ["ScaleTestResults"]


@dataclass(frozen=True)
class _Totals:
    """Gives each group's total efficiency, under the null and under VRS, in samples of the null."""

    smoothed: Smoothed

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        null, ratios = self.smoothed.frontiers, self.smoothed.ratios(uniforms)
        totals, n_resolved = np.empty((len(ratios), 2, len(null.members))), 0
        for group, rows in enumerate(null.members):
            moved = null.moved(rows, ratios[:, rows])
            for k, frontiers in enumerate((null, replace(null, rts="vrs"))):
                distances, resolved = frontiers.measure(moved, moved)
                totals[:, k, group], n_resolved = (
                    (1.0 / distances).sum(axis=1),
                    n_resolved + resolved,
                )
        return totals, n_resolved


def run_scale_test(
    results: "ScaleResults",
    null: str,
    nrep: int,
    rng: Seed,
    n_jobs: int | None,
    bandwidth: Bandwidth,
    progress: Progress,
) -> "ScaleTestResults":
    """Run the test that ``ScaleResults.test`` describes."""
    check_choice("null", null, ("crs", "nirs"))
    check_count("nrep", nrep, 2)
    restricted = getattr(results, null)
    model, task = restricted.model, _Totals(Smoothed.of(restricted, bandwidth))
    drawn, n_resolved = collect(
        task, 2 * model.nobs, nrep, rng, n_jobs, progress, 2 * SCORE_COST * model.nobs
    )
    observed = [
        [(1.0 / fit._distances[rows]).sum() for rows in model._members]
        for fit in (restricted, results.vrs)
    ]
    totals = np.concatenate([[observed], drawn])
    totals = np.concatenate([totals.sum(axis=2, keepdims=True), totals], axis=2)
    return ScaleTestResults(
        model, (totals[:, 0] / totals[:, 1])[:, : len(sections(model))], n_resolved
    )


class ScaleTestResults(Saveable):
    """A test of returns to scale, made by `ScaleResults.test`.

    Attributes
    ----------
    null : str
        The hypothesis.
    statistic : float
        Mean efficiency under the hypothesis, over that under variable returns. Low values reject.
    pvalue : float
        The share of samples, the real one included, whose statistic is as low.
    nrep : int
        The number of replicates.
    """

    def __init__(self, model: "DEA", statistics: Floats, n_resolved: int) -> None:
        self._model, self._statistics, self._n_resolved = model, statistics, n_resolved
        self.null, self.nrep = model.rts, len(statistics) - 1
        self._pvalues = (statistics <= statistics[0] + 1e-12).mean(axis=0)
        self.statistic, self.pvalue = float(statistics[0, 0]), float(self._pvalues[0])

    @property
    def draws(self) -> Floats:
        """The statistic of each replicate."""
        return self._statistics[1:, 0].copy()

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the test on all the units, and on each group.

        Returns
        -------
        DataFrame
            ``statistic``, ``critical_5pct`` and ``pvalue``.
        """
        critical = np.quantile(self._statistics[1:], 0.05, axis=0)
        table = {
            "statistic": self._statistics[0],
            "critical_5pct": critical,
            "pvalue": self._pvalues,
        }
        return pd.DataFrame(table, pd.Index(list(sections(self._model)), tupleize_cols=False))

    def summary(self, title: str | None = None) -> Summary:
        """Tabulate the test.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        table, null = self.to_frame(), self.null.upper()
        title, left = title or "Returns-to-Scale Test Results", [("Null, against VRS", null)]
        top = facts(self._model, title, left, [("Replicates", self.nrep)], rts=False)
        meaning = f"The statistic is mean {null} efficiency over mean VRS efficiency. "
        meaning += f"A small p-value rejects {null}."
        return make_summary(
            [top, numbers_table(table.index, dict(table.items()))],
            [meaning, *resolved_notes(self._n_resolved)],
        )

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the statistic against its draws under the hypothesis.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_test

        return plot_test(self.draws, self.statistic, self.null.upper(), ax)
