"""Bias and confidence intervals of DEA scores."""

from typing import Generic, cast

import numpy as np
import pandas as pd

from ...base._checks import check_alpha, count, name_rows, percent_level
from ...base._parallel import worker_count
from ...base._typing import Axes, Data, Figure, Floats, Ints, Labelled, Mask, Summary
from ...base._warnings import warn
from ...base.exceptions import InferenceWarning, PanelWarning
from ...display._views import ReprData
from ...frontier._identity import repeated_within
from ...frontier._rescoring import LeaveUnitOut, OtherHalf
from ...frontier._results import ExplainableResults, ScoreResults, Source
from ...frontier._tables import Column, Report, count_of, mean_of
from ...inference._half_samples import DEFAULT_HALF_SAMPLES, Splitter
from ...inference._resampling import NOISY, TOO_NARROW, resample
from ...inference._scores import ScoreIntervals
from ...inference._smoothing import Bandwidth
from ...resampling._intervals import basic_bounds
from ...resampling._runner import Run
from ._measure import Radial

__all__ = ["ScoreBootstrapResults"]


# The level of a normal interval that reaches one standard error to each side.
_ONE_ERROR = 0.3173
_BY_ROW = (
    "This method takes each row as a unit, although units have several rows under one frontier. "
    "The default method allows for that."
)


class ScoreBootstrapResults(ScoreResults, Generic[Source]):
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

    def __init__(
        self,
        frontier: Source,
        fit: Radial,
        technical: Floats,
        unit: Data,
        method: str | None,
        run: Run,
        bandwidth: Bandwidth,
        subsample: float | None,
    ) -> None:
        self.frontier, self._fit, units = frontier, fit, fit.units
        self.method = "calibrated" if method is None else method
        if self.method != "calibrated" and unit is not None and unit is not False:
            raise ValueError(
                f"method={method!r} takes each row as a unit. Use the default with unit=."
            )
        identity = units.examined(unit).checked(by_frontier=True)
        codes = identity.codes_of(units.nobs)
        found = resample(
            fit.frontiers,
            fit.distances,
            technical,
            units.group_list,
            self.method,
            run,
            bandwidth,
            subsample,
        )
        self._settings, self._draws, self._corrected = found.settings, found.draws, found.corrected
        self.nrep, self.n_resolved = len(found.draws), found.n_resolved
        self._intervals: ScoreIntervals | None = None
        self._n_infeasible = found.n_infeasible
        if self.method == "calibrated":
            self._intervals, self._n_infeasible = self._from_half_samples(codes, run)
        ignored = self.method != "calibrated" and repeated_within(codes, units.group_codes)
        cautions = dict.fromkeys(found.cautions + [_BY_ROW] * ignored, InferenceWarning)
        unnamed = [identity.warning()] if identity.suspect and identity.pooled else []
        self._cautions = [*cautions, *unnamed]
        for caution in self._cautions:
            warn(caution, cautions.get(caution, PanelWarning))

    def _from_half_samples(self, codes: Ints, run: Run) -> tuple[ScoreIntervals, Ints]:
        """Return the default intervals, and how many halves each row could not reach."""
        variable = cast(ExplainableResults, self.frontier)._dependent_variable()
        workers = worker_count(run.n_jobs)
        rng = np.random.default_rng(run.seed.spawn(1)[0])
        halves = Splitter.of(codes, variable.frontiers).draw(DEFAULT_HALF_SAMPLES, rng)
        against_others = variable.logs(LeaveUnitOut(codes=codes, workers=workers))
        against_halves = variable.logs(OtherHalf(codes=codes, workers=workers, halves=halves))
        intervals = ScoreIntervals.of(
            distances=self._fit.distances,
            corrected=self._corrected,
            gaps=against_halves - against_others,
            comparable=~np.isnan(against_others),
            frontiers=variable.frontiers,
            rate=variable.rate,
            n_units=int(codes.max()) + 1,
        )
        return intervals, np.isnan(against_halves).sum(axis=0)

    def _setting(self, subsampled: bool) -> float | pd.Series | None:
        if subsampled != (self.method == "subsampling"):
            return None
        labels = self._units.group_labels
        return self._settings[0] if labels is None else pd.Series(self._settings, labels)

    @property
    def bandwidth(self) -> float | pd.Series | None:
        """The smoothed bootstrap's bandwidth, or a Series of them by group."""
        return self._setting(subsampled=False)

    @property
    def subsample(self) -> float | pd.Series | None:
        """The number of units in a subsample, or a Series of them by group."""
        return self._setting(subsampled=True)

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
        return fit.units.label(
            fit.to_scores(fit.distances) - fit.to_scores(self._corrected), "bias"
        )

    @property
    def bse(self) -> Labelled:
        """The standard errors of the scores.

        By default each is half the width of a 68% interval. It is NaN where a unit is `unbounded`.
        """
        fit = self._fit
        if self._intervals is not None:
            errors = np.diff(self._bounds(_ONE_ERROR))[:, 0] / 2
        elif self.method == "subsampling" and fit.orientation == "input":
            # These draws spread too widely for the delta method, which would exceed the scale.
            errors = fit.to_scores(2 * fit.distances - self._draws).std(axis=0, ddof=1)
        else:
            errors = (
                self._draws.std(axis=0, ddof=1) / self._corrected * fit.to_scores(self._corrected)
            )
        return fit.units.label(np.where(self._unbounded, np.nan, errors), "std_err")

    @property
    def _unbounded(self) -> Mask:
        intervals = self._intervals
        unknown = np.isnan(self._corrected) if intervals is None else intervals.unbounded
        return unknown & ~np.isnan(self._fit.distances)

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
        scores = {"score": self.scores, "score_corrected": self.scores_corrected, "bias": self.bias}
        return scores | {"std_err": self.bse, "lower": lower, "upper": upper}

    @property
    def _name(self) -> str:
        if self._fit.prices is None:
            return f"{self._fit.orientation} score"
        return "cost efficiency" if self._fit.orientation == "input" else "revenue efficiency"

    def _notes(self, alpha: float) -> list[str]:
        units, unbounded = self._units, self._unbounded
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
        if (uncorrected := int((np.isnan(self._corrected) & ~unpriced).sum())) > 0:
            notes.append(f"The mean scores leave out the rows with no correction ({uncorrected}).")
        earlier = [TOO_NARROW if self.method == "smoothed" else NOISY]
        cautions = earlier if self._cautions is None else self._cautions
        return notes + cautions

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
        units, table = self._units, self.to_frame(alpha)
        # The first three are over the same units, so that they add up.
        corrected = table["score_corrected"].notna() | table["score_corrected"].isna().all()
        columns: dict[str, Column] = {"units": count_of(table["score"].notna().to_numpy())}
        for name in ("score", "score_corrected", "bias", "lower", "upper"):
            shown = table[name].where(~self._unbounded if name in ("lower", "upper") else corrected)
            columns[name.removeprefix("score_")] = mean_of(shown.to_numpy())
        settings = ["", *self._settings][-len(units.sections) :]
        columns["subsample" if self.method == "subsampling" else "bandwidth"] = settings
        kind = "Score" if self._fit.prices is None else self._name.split()[0].title()
        return Report(
            units,
            f"{kind} Bootstrap Results",
            columns,
            self._notes(alpha),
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
