"""The results of a DEA."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse
from statsmodels.iolib.summary import Summary

from ..base._checks import count, name_rows, warn
from ..base._data import complete_mask, labelled
from ..base._parallel import worker_count
from ..base._storage import Saveable, without_caches
from ..base._summary import make_summary, numbers_table
from ..base._typing import Floats, Labelled, Seed
from ..base.exceptions import InfeasibleWarning
from ..resampling._runner import Progress
from ._frontiers import leave_one_out
from ._new_units import read_new_units
from ._smoothing import Bandwidth
from ._tables import (
    describe,
    facts,
    group_column,
    resolved_notes,
    sections,
    small_frontier_notes,
    variables_note,
)
from ._technology import RESOLUTION, Solution, Technology, project
from .bootstrap import ScoreBootstrapResults, bootstrap_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .model import DEA

__all__ = ["DEAResults"]


class DEAResults(Saveable):
    """Efficiency scores, and the peers, slacks, targets and multipliers behind them.

    Made by `DEA.fit`. Per-unit results carry the caller's index if the data came from pandas, and
    are arrays otherwise. All but the scores are computed on first use.

    Attributes
    ----------
    model : DEA
        The model.
    nobs, n_missing : int
        The numbers of units scored and dropped for missing values.
    n_resolved : int
        The number of programmes that failed the simplex's checks and were solved again, by HiGHS
        or exactly.
    """

    def __init__(self, model: "DEA", solutions: list[Solution], n_jobs: int | None) -> None:
        self.model, self._solutions, self._n_jobs = model, solutions, n_jobs
        self.nobs, self.n_missing = model.nobs, model.n_missing
        self.n_resolved = sum(solution.n_resolved for solution in solutions)
        self._distances = model._gather([solution.distances for solution in solutions])
        self._shown = self._distances
        if model.super_efficiency:
            found = self._per_frontier(leave_one_out)
            self._shown = model._gather([distances for distances, _ in found])
            self.n_resolved += sum(resolved for _, resolved in found)
            if np.isnan(self._shown).any():
                warn(self._infeasible_note(), InfeasibleWarning)

    def _infeasible_note(self) -> str:
        return (
            f"The programme is infeasible in {name_rows(self.model._rows[np.isnan(self._shown)])}: "
            "no radial move reaches the other units' frontier. Such units are efficient, and their "
            "scores are NaN."
        )

    def _need_ordinary(self, what: str) -> None:
        if self.model.super_efficiency:
            raise ValueError(
                f"{what} belong to the ordinary frontier. Fit with super_efficiency=False."
            )

    __getstate__ = without_caches

    def _technology(self, group: int) -> Technology:
        return self.model._frontiers().technology(group, worker_count(self._n_jobs))

    def _per_frontier(self, compute: Callable[[Technology, Solution], Any]) -> list[Any]:
        return [compute(self._technology(g), s) for g, s in enumerate(self._solutions)]

    def _label(self, values: np.ndarray, names: Any) -> Labelled:
        return labelled(values, self.model._index, names)

    @property
    def _names(self) -> list[str]:
        return self.model.input_names + self.model.output_names

    @property
    def scores(self) -> Labelled:
        """Farrell scores: 1 or more for output, up to 1 for input, exactly 1 on the frontier."""
        return self._label(self.model._to_scores(self._shown), "score")

    @property
    def efficient(self) -> Labelled:
        """Whether each unit is on the frontier. Such a unit may still have `slacks`."""
        return self._label(self._distances == 1.0, "efficient")

    @property
    def infeasible(self) -> Labelled:
        """Whether each unit's super-efficiency programme has no solution."""
        return self._label(np.isnan(self._shown), "infeasible")

    @cached_property
    def _peers(self) -> sparse.csr_array:
        self._need_ordinary("Peers, slacks and targets")
        found = self._per_frontier(lambda technology, solution: technology.best_peers(solution))
        members = self.model._members
        peers = self.model._gather([m[p] for m, (p, _) in zip(members, found, strict=True)])
        weights = self.model._gather([weights for _, weights in found])
        units, slots = np.nonzero(weights)
        entries = weights[units, slots], (units, peers[units, slots])
        return sparse.csr_array(entries, shape=(self.nobs, self.nobs))

    @property
    def peers(self) -> sparse.csr_array:
        """Sparse matrix whose row i holds the weights of unit i's peers, by position.

        ``peers @ inputs`` and ``peers @ outputs`` are the `targets`. `peer_table` gives the same
        with labels.
        """
        return self._peers.copy()

    def peer_table(self) -> pd.DataFrame:
        """List each unit's peers.

        Returns
        -------
        DataFrame
            One row per pair, with the columns ``unit``, ``peer`` (both index labels) and
            ``weight``.
        """
        pairs, labels = self._peers.tocoo(), self.model._rows.to_flat_index()
        return pd.DataFrame(
            {"unit": labels[pairs.row], "peer": labels[pairs.col], "weight": pairs.data.copy()}
        )

    def _moves(self) -> tuple[Floats, Floats]:
        """Return the targets and the slacks."""
        model = self.model
        radial = project(model.inputs, model.outputs, self._distances, model.orientation)
        reached = self._peers @ np.hstack([model.inputs, model.outputs])
        slacks = radial - reached
        slacks[:, model.inputs.shape[1] :] *= -1.0
        real = slacks > RESOLUTION * radial
        return np.where(real, reached, radial), np.where(real, slacks, 0.0)

    @property
    def slacks(self) -> Labelled:
        """Excess inputs and output shortfalls left after the radial move, with the largest sum."""
        return self._label(self._moves()[1], self._names)

    @property
    def targets(self) -> Labelled:
        """The inputs and outputs reached by the radial move and the slacks together."""
        return self._label(self._moves()[0], self._names)

    @cached_property
    def _multipliers(self) -> Floats:
        self._need_ordinary("Multipliers")
        return self.model._gather(self._per_frontier(lambda t, solution: t.multipliers(solution)))

    @property
    def multipliers(self) -> Labelled:
        """Input weights v, output weights u and an ``intercept``, from the dual programme.

        For output scores ``u @ y = 1`` and the score is ``v @ x + intercept``. For input scores
        ``v @ x = 1`` and the score is ``u @ y + intercept``. They are seldom unique for an
        efficient unit. FDH has none.
        """
        last = "intercept"
        while last in self._names:
            last += "_"
        return self._label(self._multipliers, [*self._names, last])

    def predict(
        self, data: Any = None, *, inputs: Any = None, outputs: Any = None, groups: Any = None
    ) -> Labelled:
        """Score other units against the fitted frontier, which they do not change.

        Parameters
        ----------
        data : DataFrame, optional
            A table with the model's columns.
        inputs, outputs : array_like, optional
            The units, instead of `data`.
        groups : str or array_like, optional
            The frontier that each unit faces, if `data` lacks the model's group columns.

        Returns
        -------
        Series or ndarray
            Scores, on the other side of 1 for a unit beyond the frontier. They are NaN for rows
            with missing values and, with an `InfeasibleWarning`, where no radial move reaches the
            frontier. With no argument, the fitted `scores`.
        """
        if data is None and inputs is None and outputs is None and groups is None:
            return self.scores
        units, by_group = read_new_units(self.model, data, inputs, outputs, groups)
        x, y, rows = units.inputs.values, units.outputs.values, units.inputs.rows
        complete = complete_mask(units.gaps(), len(rows))
        distances = np.full(len(rows), np.nan)
        for group, members in enumerate(by_group):
            members = members[complete[members]]
            if len(members):
                distances[members] = self._technology(group).measure(
                    self._solutions[group], x[members], y[members]
                )
        infeasible = complete & np.isnan(distances)
        if infeasible.any():
            warn(
                f"No radial move takes {name_rows(rows[infeasible])} to the frontier: they lie "
                "outside the range of the units that span it. Their scores are NaN.",
                InfeasibleWarning,
            )
        return labelled(self.model._to_scores(distances), units.inputs.index, "score")

    def bootstrap(
        self,
        nrep: int = 2000,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        method: Literal["smoothed", "subsampling"] = "smoothed",
        bandwidth: Bandwidth = "silverman",
        subsample: int | float | None = None,
        progress: Progress = None,
    ) -> ScoreBootstrapResults:
        """Estimate each score's bias and confidence interval. Each group is resampled by itself.

        Parameters
        ----------
        nrep, rng, n_jobs, progress
            As in `LimitedResults.bootstrap`.
        method : {"smoothed", "subsampling"}
            The smoothed homogeneous bootstrap of Simar and Wilson, which assumes that
            inefficiency is independent of size and mix; or subsampling, which does not.
        bandwidth : {"silverman", "cv"} or float
            For "smoothed": a rule of thumb, least-squares cross-validation, or a number on the
            scale of output scores or of inverse input scores.
        subsample : int or float, optional
            For "subsampling": a number of units, or a share. The default is n ** 0.7.

        Returns
        -------
        ScoreBootstrapResults
        """
        self._need_ordinary("Bootstrap intervals")
        return bootstrap_scores(self, nrep, rng, n_jobs, method, bandwidth, subsample, progress)

    def to_frame(self, *, slacks: bool = False, targets: bool = False) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Parameters
        ----------
        slacks, targets : bool
            Whether to add the columns ``slack_<name>`` and ``target_<name>``.

        Returns
        -------
        DataFrame
            ``score`` and ``efficient``; ``infeasible`` for super-efficiency; and any ``group``.
        """
        model = self.model
        table = {"score": np.asarray(self.scores), "efficient": np.asarray(self.efficient)}
        if model.super_efficiency:
            table["infeasible"] = np.isnan(self._shown)
        table |= group_column(model)
        for prefix, wanted, which in (("slack", slacks, 1), ("target", targets, 0)):
            if wanted:
                columns = zip(self._names, self._moves()[which].T, strict=True)
                table |= {f"{prefix}_{name}": values for name, values in columns}
        return pd.DataFrame(table, index=model._rows)

    def summary(self, title: str | None = None) -> Summary:
        """Describe the model and the distribution of the scores, overall and by group.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        model, scores, efficient = self.model, np.asarray(self.scores), self._distances == 1.0
        parts = sections(model)
        columns = {
            "units": [len(rows) for rows in parts.values()],
            "efficient": [int(efficient[rows].sum()) for rows in parts.values()],
            **describe([scores[rows] for rows in parts.values()]),
        }
        meaning = (
            "A score of 1.25 means that the unit could raise all its outputs by 25%."
            if model.orientation == "output"
            else "A score of 0.8 means that the unit could do with 80% of each input."
        )
        title = title or ("Super-Efficiency Results" if model.super_efficiency else "DEA Results")
        tables = [
            facts(model, title, right=[("Efficient units", int(efficient.sum()))]),
            numbers_table(parts, columns),
        ]
        return make_summary(tables, [variables_note(model), meaning, *self._cautions()])

    def _cautions(self) -> list[str]:
        notes = resolved_notes(self.n_resolved) + small_frontier_notes(self.model)
        if np.isnan(self._shown).any():
            notes.append(f"{self._infeasible_note()} The statistics leave them out.")
        saturated = sum(bool((s.distances == 1).all()) for s in self._solutions)
        if saturated:
            notes.append(
                f"Every unit is efficient on {count(saturated, 'frontier')}: there may be too "
                "few units for so many variables."
            )
        return notes

    def plot_frontier(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the units and each group's frontier, output against input.

        Several inputs or outputs are combined in an index: the mean of the columns, each divided
        by its own mean. An efficient unit can then lie below the line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_frontier

        return plot_frontier(self, ax)

    def plot_scores(self, ax: "Axes | None" = None, *, bins: Any = 30) -> "Figure":
        """Draw a histogram of the scores, or a box per group if there are groups.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        bins : int, str or sequence
            The histogram's bins, as in `numpy.histogram`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_scores

        return plot_scores(self, ax, bins)
