"""Bias and confidence intervals of DEA scores."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._checks import check_choice, check_count, count_or_share
from ..base._storage import Saveable
from ..base._summary import make_summary, numbers_table
from ..base._typing import Floats, Labelled, Seed
from ..resampling._intervals import basic_bounds
from ..resampling._runner import Progress, collect
from ._frontiers import SCORE_COST, Frontiers
from ._smoothing import Bandwidth, choose_bandwidth, draw_distances
from ._tables import facts, group_column, resolved_notes, sections, variables_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .results import DEAResults

__all__ = ["ScoreBootstrapResults"]


@dataclass(frozen=True)
class Smoothed:
    """Moves each unit to a distance drawn from its group's smoothed density."""

    frontiers: Frontiers
    distances: Floats
    bandwidths: list[float]

    @classmethod
    def of(cls, results: "DEAResults", bandwidth: Bandwidth) -> "Smoothed":
        """Choose each group's bandwidth."""
        model, distances = results.model, results._distances
        places = [f"The group {label!r}" for label in list(sections(model))[1:]] or ["The sample"]
        pairs = zip(model._members, places, strict=True)
        chosen = [choose_bandwidth(distances[rows], bandwidth, place) for rows, place in pairs]
        return cls(model._frontiers(), distances, chosen)

    def ratios(self, uniforms: Floats) -> Floats:
        """Turn two uniforms per unit into its distance over the one drawn."""
        uniforms = uniforms.reshape(len(uniforms), -1, 2)
        drawn = np.empty(uniforms.shape[:2])
        for rows, h in zip(self.frontiers.members, self.bandwidths, strict=True):
            drawn[:, rows] = draw_distances(self.distances[rows], h, uniforms[:, rows])
        return self.distances / drawn

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        """Return the units' distances to each replicate's frontier, and the re-solved count."""
        return self.frontiers.against_moved(self.ratios(uniforms))


@dataclass(frozen=True)
class _Subsampled:
    frontiers: Frontiers
    sizes: list[int]

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        frontiers, distances, n_resolved = self.frontiers, np.empty(uniforms.shape), 0
        for rows, size in zip(frontiers.members, self.sizes, strict=True):
            chosen = rows[np.argsort(uniforms[:, rows], axis=1)[:, :size]]
            distances[:, rows], resolved = frontiers.measure(
                (frontiers.inputs[chosen], frontiers.outputs[chosen]), rows
            )
            n_resolved += resolved
        return distances, n_resolved


def _subsample_size(subsample: Any, nobs: int) -> int:
    size = round(nobs**0.7) if subsample is None else subsample
    return count_or_share("subsample", size, nobs, 2, nobs - 1)


def bootstrap_scores(
    results: "DEAResults",
    nrep: int,
    rng: Seed,
    n_jobs: int | None,
    method: str,
    bandwidth: Bandwidth,
    subsample: Any,
    progress: Progress,
) -> "ScoreBootstrapResults":
    """Run the bootstrap that ``DEAResults.bootstrap`` describes."""
    check_count("nrep", nrep, 2)
    check_choice("method", method, ("smoothed", "subsampling"))
    if (subsample is not None) if method == "smoothed" else (bandwidth != "silverman"):
        raise ValueError("bandwidth applies to method='smoothed', and subsample to 'subsampling'.")
    model, distances = results.model, results._distances
    options = nrep, rng, n_jobs, progress, SCORE_COST * model.nobs
    if method == "smoothed":
        task = Smoothed.of(results, bandwidth)
        return ScoreBootstrapResults(
            results, method, task.bandwidths, *collect(task, 2 * model.nobs, *options)
        )
    sizes = [_subsample_size(subsample, len(rows)) for rows in model._members]
    draws, n_resolved = collect(_Subsampled(model._frontiers(), sizes), model.nobs, *options)
    infeasible, width = np.isnan(draws), len(results._names)
    rate = {"crs": 2 / width, "fdh": 1 / width}.get(model.rts, 2 / (width + 1))
    shrink = model._gather(
        [
            np.full(len(rows), (m / len(rows)) ** rate)
            for rows, m in zip(model._members, sizes, strict=True)
        ]
    )
    # Errors fall as n ** -rate. A subsample's gap is its own error less the whole sample's.
    draws = distances + (np.nan_to_num(draws) - distances) * shrink / (1 - shrink)
    return ScoreBootstrapResults(results, method, sizes, draws, n_resolved, infeasible)


class ScoreBootstrapResults(Saveable):
    """Bias-corrected scores and their confidence intervals.

    Made by `DEAResults.bootstrap`. All is computed on distances (output scores, or inverse input
    scores) and then put on the Farrell scale, so input scores and their bounds stay in (0, 1].

    Attributes
    ----------
    frontier : DEAResults
        The scores that were resampled.
    method : str
        How.
    nrep, n_resolved : int
        The numbers of replicates, and of programmes solved again after a failed check.
    """

    def __init__(
        self,
        frontier: "DEAResults",
        method: str,
        settings: list[Any],
        draws: Floats,
        n_resolved: int,
        infeasible: Any = False,
    ) -> None:
        self.frontier, self.method, self._settings = frontier, method, settings
        # No replicate's frontier is beyond the sample's, so only rounding is clipped.
        self._draws, self.nrep = np.minimum(draws, frontier._distances, out=draws), len(draws)
        infeasible = np.broadcast_to(infeasible, draws.shape)
        # An infeasible draw marks the tail, and has no size to add to the mean.
        mean = draws.mean(axis=0, where=~infeasible | infeasible.all(axis=0))
        self._corrected = np.maximum(2 * frontier._distances - mean, frontier._distances)
        self.n_resolved, self._n_infeasible = n_resolved, infeasible.sum(axis=0)

    def _scores(self, distances: Floats) -> Floats:
        return self.frontier.model._to_scores(distances)

    def _setting(self, method: str) -> Any:
        if method != self.method:
            return None
        labels = self.frontier.model._group_labels
        return self._settings[0] if labels is None else pd.Series(self._settings, labels)

    @property
    def bandwidth(self) -> Any:
        """The smoothed bootstrap's bandwidth, or a Series of them by group."""
        return self._setting("smoothed")

    @property
    def subsample(self) -> Any:
        """The number of units in a subsample, or a Series of them by group."""
        return self._setting("subsampling")

    @property
    def scores(self) -> Labelled:
        """The scores, uncorrected."""
        return self.frontier.scores

    @property
    def scores_corrected(self) -> Labelled:
        """The bias-corrected scores."""
        return self.frontier._label(self._scores(self._corrected), "score_corrected")

    @property
    def bias(self) -> Labelled:
        """The scores less the corrected ones."""
        return self.frontier._label(np.asarray(self.scores) - self._scores(self._corrected), "bias")

    @property
    def bse(self) -> Labelled:
        """The standard errors of the corrected scores, on the Farrell scale."""
        relative = self._draws.std(axis=0, ddof=1) / self._corrected
        return self.frontier._label(relative * self._scores(self._corrected), "std_err")

    @property
    def draws(self) -> Labelled:
        """The replicates' distances, with a row per replicate and a column per unit."""
        return self.frontier._label(self._draws.T, list(range(self.nrep))).T

    @property
    def n_infeasible(self) -> Labelled:
        """For each unit, the subsamples whose frontier it could not reach."""
        return self.frontier._label(self._n_infeasible, "n_infeasible")

    def conf_int(self, alpha: float = 0.05) -> Labelled:
        """Compute a confidence interval for each true score, which lies beyond the estimated one.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame or ndarray
            ``lower`` and ``upper`` for each unit.
        """
        bounds = self._scores(basic_bounds(self._draws, self.frontier._distances, alpha))
        return self.frontier._label(np.sort(bounds, axis=1), ["lower", "upper"])

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            ``score``, ``score_corrected``, ``bias``, ``std_err``, ``lower``, ``upper``, and any
            ``group``.
        """
        parts = self.scores, self.scores_corrected, self.bias, self.bse, self.conf_int(alpha)
        names, model = (
            ["score", "score_corrected", "bias", "std_err", "lower", "upper"],
            self.frontier.model,
        )
        return pd.DataFrame(np.column_stack(parts), model._rows, names).assign(
            **group_column(model)
        )

    def summary(self, title: str | None = None, alpha: float = 0.05) -> Summary:
        """Tabulate the means of `to_frame`, overall and by group.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        model, table = (
            self.frontier.model,
            self.to_frame(alpha).rename(columns={"score_corrected": "corrected"}),
        )
        parts = sections(model)
        columns: dict[str, Any] = {"units": [len(rows) for rows in parts.values()]}
        for name in ("score", "corrected", "bias", "lower", "upper"):
            columns[name] = [table[name].iloc[rows].mean() for rows in parts.values()]
        columns["bandwidth" if self.method == "smoothed" else "subsample"] = ["", *self._settings][
            -len(parts) :
        ]
        notes = [
            variables_note(model),
            f"Figures are means over units, with {100 * (1 - alpha):g}% intervals.",
        ]
        if self.method == "smoothed" and len(self.frontier._names) > 2:
            notes.append(
                "With several inputs and outputs, simulations find these intervals far too narrow. "
                "method='subsampling' errs on the wide side."
            )
        if self._n_infeasible.any():
            notes.append(
                f"{np.count_nonzero(self._n_infeasible)} units lie outside the range of some "
                "subsamples (see n_infeasible), which widen their intervals and leave the bias."
            )
        top = facts(
            model,
            title or "Score Bootstrap Results",
            [("Method", self.method)],
            [("Replicates", self.nrep)],
        )
        return make_summary(
            [top, numbers_table(parts, columns)], notes + resolved_notes(self.n_resolved)
        )

    def plot(self, ax: "Axes | None" = None, *, alpha: float = 0.05) -> "Figure":
        """Draw each unit's interval, corrected score and score, in order of the corrected one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_intervals

        return plot_intervals(self.to_frame(alpha), self.frontier.model.orientation, alpha, ax)
