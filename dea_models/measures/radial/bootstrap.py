"""Bias and confidence intervals of DEA scores."""

from typing import Generic

import numpy as np
import pandas as pd

from ...base._checks import check_alpha, count, name_rows, percent_level
from ...base._typing import Axes, Data, Figure, Floats, Labelled, Mask, Summary
from ...base._warnings import warn
from ...display._views import ReprData
from ...frontier._results import ModelT, ScoreResults
from ...frontier._tables import Column, Report, count_of, mean_of
from ...inference._resampling import NOISY, TOO_NARROW
from ...resampling._intervals import basic_bounds
from ._measure import RadialFit
from ._resampling import ScoreReplicates

__all__ = ["ScoreBootstrapResults"]

# The alpha of a normal interval that spans one standard error to each side.
_ONE_SE_ALPHA = 0.3173


class ScoreBootstrapResults(ScoreResults, Generic[ModelT]):
    """Bias-corrected scores and their confidence intervals.

    Made by `DEAResults.bootstrap` and `EconomicResults.bootstrap`. The bootstrap works on
    distances, which are output scores or one over input scores. Its results are then put back on
    the scale of the scores, so input scores and their bounds are at most 1. `efficiency` and `rank`
    are those of the uncorrected scores.

    Attributes
    ----------
    frontier : DEAResults or EconomicResults
        The scores that were resampled.
    method : str
        The method used: "calibrated", "smoothed" or "subsampling".
    nrep, n_resolved : int
        The numbers of replicates, and of programmes solved again after a failed check.
    """

    _cautions: list[str] | None

    def __init__(self, frontier: ModelT, fit: RadialFit, replicates: ScoreReplicates) -> None:
        bootstrap = replicates.bootstrap
        self.frontier = frontier
        self._fit = fit
        self.method = replicates.method
        self.nrep = len(bootstrap.draws)
        self.n_resolved = bootstrap.n_resolved
        self._settings = bootstrap.settings  # Each group's bandwidth, or size of subsample.
        self._draws = bootstrap.draws
        self._corrected = bootstrap.corrected
        self._intervals = replicates.intervals
        self._n_infeasible = replicates.n_infeasible
        self._cautions = list(replicates.cautions)
        for caution, category in replicates.cautions.items():
            warn(caution, category)

    def _settings_by_group(self) -> float | pd.Series:
        labels = self._units.group_labels
        return self._settings[0] if labels is None else pd.Series(self._settings, labels)

    @property
    def bandwidth(self) -> float | pd.Series | None:
        """The smoothed bootstrap's bandwidth, or a Series of them by group."""
        return None if self.method == "subsampling" else self._settings_by_group()

    @property
    def subsample(self) -> float | pd.Series | None:
        """The number of units in a subsample, or a Series of them by group."""
        return self._settings_by_group() if self.method == "subsampling" else None

    @property
    def scores(self) -> Labelled:
        """The scores, uncorrected."""
        return self._units.label(self._fit.to_scores(self._fit.distances), "score")

    @property
    def scores_corrected(self) -> Labelled:
        """The bias-corrected scores."""
        return self._units.label(self._fit.to_scores(self._corrected), "score_corrected")

    @property
    def bias(self) -> Labelled:
        """The estimated bias, which is `scores` minus `scores_corrected`."""
        fit = self._fit
        bias = fit.to_scores(fit.distances) - fit.to_scores(self._corrected)
        return fit.units.label(bias, "bias")

    @property
    def bse(self) -> Labelled:
        """The standard errors of the scores.

        By default each is half the width of a 68% interval. It is NaN where a unit is `unbounded`.
        """
        fit = self._fit
        if self._intervals is not None:
            lower, upper = self._bounds(_ONE_SE_ALPHA).T
            errors = (upper - lower) / 2
        elif self.method == "subsampling" and fit.orientation == "input":
            # These draws spread too widely for the delta method, which would exceed the scale.
            corrected_draws = fit.to_scores(2 * fit.distances - self._draws)
            errors = corrected_draws.std(axis=0, ddof=1)
        else:
            # By the delta method, a distance and its inverse have the same relative error.
            relative_errors = self._draws.std(axis=0, ddof=1) / self._corrected
            errors = relative_errors * fit.to_scores(self._corrected)
        return fit.units.label(np.where(self._unbounded, np.nan, errors), "std_err")

    @property
    def _unbounded(self) -> Mask:
        has_score = ~np.isnan(self._fit.distances)
        if self._intervals is None:
            return has_score & np.isnan(self._corrected)
        return has_score & self._intervals.unbounded

    @property
    def unbounded(self) -> Labelled:
        """Whether no other unit is comparable with each unit, so its inefficiency has no bound.

        Such a unit lies beyond the range of the others, so do not rank it. With the default method
        its interval covers every possible score.
        """
        return self._units.label(self._unbounded, "unbounded")

    @property
    def draws(self) -> Labelled:
        """The replicates' distances, with a row per replicate and a column per unit."""
        return self._units.label(self._draws.T, list(range(self.nrep))).T

    @property
    def n_infeasible(self) -> Labelled:
        """For each unit, how many subsamples or halves had a frontier that it could not reach."""
        return self._units.label(self._n_infeasible, "n_infeasible")

    def conf_int(self, alpha: float = 0.05) -> Labelled:
        """Compute a confidence interval for each true score, which lies beyond the estimated one.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame or ndarray
            ``lower`` and ``upper`` for each unit. They reach 0 or infinity where it is `unbounded`.
        """
        return self._units.label(self._bounds(alpha), ["lower", "upper"])

    def _bounds(self, alpha: float) -> Floats:
        check_alpha(alpha)
        if self._intervals is None:
            ends = basic_bounds(self._draws, self._fit.distances, alpha)
        else:
            ends = self._intervals.bounds(alpha)
        return np.sort(self._fit.to_scores(ends), axis=1)

    def to_frame(self, alpha: float = 0.05, *, efficiency: bool = False) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.
        efficiency : bool
            Whether to add ``efficiency``, ``rank`` and ``efficient``.

        Returns
        -------
        DataFrame
            ``score``, ``score_corrected``, ``bias``, ``std_err``, ``lower``, ``upper``, and any
            ``group``.
        """
        return self._with_efficiency(self._units.frame(self._columns(alpha)), efficiency)

    def _columns(self, alpha: float = 0.05) -> dict[str, Data]:
        lower, upper = self._bounds(alpha).T
        return {
            "score": self.scores,
            "score_corrected": self.scores_corrected,
            "bias": self.bias,
            "std_err": self.bse,
            "lower": lower,
            "upper": upper,
        }

    @property
    def _name(self) -> str:
        if self._fit.prices is None:
            return f"{self._fit.orientation} score"
        return "cost efficiency" if self._fit.orientation == "input" else "revenue efficiency"

    def _notes(self, alpha: float) -> list[str]:
        units = self._units
        unbounded = self._unbounded
        notes = [
            units.variables_note(),
            f"Figures are means over units, with {percent_level(alpha)} intervals.",
        ]
        if self._intervals is not None:
            notes.append(
                "Corrected scores come from the smoothed bootstrap, and intervals from "
                f"{self._intervals.source}."
            )
        elif self._n_infeasible.any():
            notes.append(
                f"{np.count_nonzero(self._n_infeasible)} units lie outside the range of some "
                "subsamples (see n_infeasible). Those subsamples widen such a unit's interval, and "
                "are left out of the estimate of its bias."
            )
        if unbounded.any():
            notes.append(
                f"The inefficiency of {count(int(unbounded.sum()), 'row')} has no bound "
                f"({name_rows(units.rows[unbounded])}), since too few other units are comparable. "
                "The mean bounds leave out such rows."
            )
        unpriced = np.isnan(self._fit.distances)
        if unpriced.any():
            notes.append(
                f"Units without prices ({unpriced.sum()}) only shape the frontier, and have no "
                "score here."
            )
        n_uncorrected = int((np.isnan(self._corrected) & ~unpriced).sum())
        if n_uncorrected > 0:
            notes.append(
                f"The mean scores leave out the rows with no correction ({n_uncorrected})."
            )
        if self._cautions is None:  # Some saved files hold none, and so get the method's own.
            return [*notes, TOO_NARROW if self.method == "smoothed" else NOISY]
        return notes + self._cautions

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
        return self._report(alpha).summary(title)

    def _report(self, alpha: float = 0.05) -> Report:
        table = self.to_frame(alpha)

        def mean_over(rows: Data, name: str) -> Column:
            return mean_of(table[name].where(rows).to_numpy())

        # The score, its correction and the bias are over the same rows, so that they add up.
        corrected = table["score_corrected"].notna() | table["score_corrected"].isna().all()
        bounded = ~self._unbounded
        columns: dict[str, Column] = {
            "units": count_of(table["score"].notna().to_numpy()),
            "score": mean_over(corrected, "score"),
            "corrected": mean_over(corrected, "score_corrected"),
            "bias": mean_over(corrected, "bias"),
            "lower": mean_over(bounded, "lower"),
            "upper": mean_over(bounded, "upper"),
        }
        settings: list[object] = list(self._settings)
        if len(self._units.sections) > len(settings):
            settings.insert(0, "")  # The line for all the groups has none.
        columns["subsample" if self.method == "subsampling" else "bandwidth"] = settings
        kind = "Score" if self._fit.prices is None else self._name.split()[0].title()
        return Report(
            units=self._units,
            title=f"{kind} Bootstrap Results",
            columns=columns,
            notes=self._notes(alpha),
            setting=self._fit.setting,
            left=[("Method", self.method)],
            right=[("Replicates", self.nrep)],
        )

    def _repr_data(self) -> ReprData:
        columns = self._columns()
        shown = {name: columns[name] for name in ("score", "score_corrected", "lower", "upper")}
        return super()._repr_data()._replace(columns=shown)

    def plot(self, ax: Axes | None = None, *, alpha: float = 0.05) -> Figure:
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
        from ...frontier._plots import plot_intervals

        return plot_intervals(self.to_frame(alpha), self._name, alpha, ax)
