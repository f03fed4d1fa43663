"""One way to read every result that has a score per row."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base._checks import check_choice, count
from ..base._parallel import worker_count
from ..base._typing import Axes, Data, Figure, Floats, Labelled, Mask, Summary, Table
from ..base._warnings import warn
from ..base.exceptions import InfeasibleWarning, PanelWarning
from ..display._views import ReprData
from ..envelope._frontiers import Frontiers
from ..formula._data import labelled
from ..storage._saving import without_caches
from ._inference_methods import Averaged, Tested
from ._predicting import given_keywords, new_efficiencies, new_scores, read_new_rows
from ._reported import Reported
from ._rescoring import MISSING_PRICES, Comparability, DependentVariable, LeaveUnitOut, Rescoring
from ._scale import ScoreScale
from ._scored import BRIEF, Scored
from ._tables import Report, count_of, describe, without_nan
from ._units import Units

if TYPE_CHECKING:
    import typing_extensions

    # Results keep what made them for the user alone, and work from the record that it handed them.
    ModelT = typing_extensions.TypeVar("ModelT", default=Any)
else:
    ModelT = TypeVar("ModelT")

# Efficiencies that agree to this many decimals share a rank.
DECIMALS = 9


def find_incomparable(variable: DependentVariable) -> Mask:
    """Mark the rows that have a score, and lie outside the range of the other units."""
    nobs = variable.units.nobs
    if variable.rescore is None:
        return np.zeros(nobs, bool)
    codes = variable.units.identity_in_use.codes_of(nobs)
    workers = worker_count(None, brief=nobs <= BRIEF)
    against_others = variable.logs(Comparability(codes=codes, workers=workers))
    return np.isnan(against_others) & (variable.values > 0)


class Efficiencies(Averaged):
    """Efficiency, rank and plot, with the same meaning for every measure."""

    @property
    def _units(self) -> Units:
        return self.frontier._units

    @property
    def _efficiency(self) -> Floats:
        return self.frontier._efficiency

    @property
    def _efficient(self) -> Mask:
        return self._efficiency >= 1

    @property
    def _incomparable(self) -> Mask:
        return self.frontier._incomparable

    def _regressed(self) -> Any:
        """Return the results that a regression explains in place of these."""
        return self.frontier

    @property
    def incomparable(self) -> Labelled:
        """Whether each row lies outside the range of the other units, and so has no `rank`.

        Such a row keeps its score. But no other unit can be compared with it, as with the smallest
        under variable returns, so it would score the same however inefficient it was.
        """
        return self._units.label(self._incomparable, "incomparable")

    @property
    def efficiency(self) -> Labelled:
        """Each row's efficiency. Higher is better, 1 is on the frontier, and NaN is no score."""
        return self._units.label(self._efficiency, "efficiency")

    @property
    def rank(self) -> Labelled:
        """Each row's rank by `efficiency` within its group. 1 is best, and ties share the best.

        A row that is `incomparable` gets NaN, and takes no place among the others.
        """
        efficiency = np.where(self._incomparable, np.nan, self._efficiency.round(DECIMALS))
        by_group = pd.Series(efficiency).groupby(self._units.group_codes)
        ranks = by_group.rank("min", ascending=False)
        return self._units.label(ranks.to_numpy(), "rank")

    @property
    def efficient(self) -> Labelled:
        """Whether each row is on the frontier, or beyond that of the others."""
        return self._units.label(self._efficient, "efficient")

    def _with_efficiency(self, table: pd.DataFrame, wanted: bool) -> pd.DataFrame:
        if wanted:
            table["efficiency"] = np.asarray(self.efficiency)
            table["rank"] = np.asarray(self.rank)
            table["efficient"] = np.asarray(self.efficient)
        return table

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the efficiencies: a histogram, a box per group, or as the results' class describes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from . import _plots

        return self._draw(_plots, ax)

    def _draw(self, plots: Any, ax: Axes | None) -> Figure:
        return plots.plot_scores(
            self._units,
            self._efficiency,
            self._efficient,
            title="Efficiency",
            label="efficiency (1 is on the frontier)",
            ax=ax,
        )


class ScoreResults(Efficiencies, Reported):
    """Results that are a score for each row."""

    __getstate__ = without_caches
    _noun = "efficiency"

    @property
    def nobs(self) -> int:
        """The number of rows kept."""
        return self._units.nobs

    @property
    def n_missing(self) -> int:
        """The number of rows dropped for missing values."""
        return self._units.n_missing

    @abstractmethod
    def _columns(self) -> Mapping[str, Data]:
        """Return the columns of `to_frame`."""

    def to_frame(self, *, efficiency: bool = False) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Parameters
        ----------
        efficiency : bool
            Whether to add ``efficiency``, ``rank`` and ``efficient``.

        Returns
        -------
        DataFrame
            The columns that the results' class describes, and any ``group``.
        """
        return self._with_efficiency(self._units.frame(self._columns()), efficiency)

    def _repr_data(self) -> ReprData:
        report = self._report()
        facts = [*report.setting, *report.left, ("Rows", self.nobs)]
        if self.n_missing:
            facts.append(("Dropped (missing)", self.n_missing))
        facts.append(("Efficient", self._efficient.sum()))
        facts.append((f"Mean {self._noun}", without_nan(self._efficiency).mean()))
        return ReprData(facts, self._units.rows, {"efficiency": self._efficiency}, report.notes)


class ExplainableResults(ScoreResults, Tested):
    """Results whose scores a regression can explain."""

    @property
    def _score_scale(self) -> ScoreScale | None:
        return None

    @property
    def _radial_frontiers(self) -> Frontiers | None:
        return None

    @abstractmethod
    def _dependent_variable(self) -> DependentVariable:
        """Hand a regression its response."""

    @cached_property
    def _incomparable(self) -> Mask:
        return find_incomparable(self._dependent_variable())

    def leave_unit_out(self, *, unit: Data = None, n_jobs: int | None = None) -> Labelled:
        """Compute each row's efficiency against the other units alone.

        All the rows of its unit are left out of every frontier. `ScoreRegression` is least squares
        on the logarithms of these numbers.

        Parameters
        ----------
        unit : str, array_like or False, optional
            The units of a panel, in place of the model's `unit`.
        n_jobs : int, optional
            The number of threads; every core by default.

        Returns
        -------
        Series or ndarray
            Above 1 for a row beyond the others' frontier, and NaN for one that has no comparable
            unit. A directional or additive score t < 0 gives 1 - t, which mirrors 1 / (1 + t).

        Warns
        -----
        PanelWarning
            If units seem to have several rows under one frontier, and `unit` does not say so.
        """
        variable = self._dependent_variable()
        identity = variable.units.examined(unit).checked(by_frontier=True)
        if identity.suspect is not None and identity.pooled:
            warn(identity.warning(), PanelWarning)
        rescoring = LeaveUnitOut(codes=identity.codes_of(self.nobs), workers=worker_count(n_jobs))
        log_efficiency = variable.logs(rescoring)
        return self._units.label(np.exp(log_efficiency), "leave_unit_out")


class MeasureResults(ExplainableResults, Generic[ModelT]):
    """The scores of one measure. `to_frame` has ``score`` and ``efficient``."""

    _score_name = "score"
    _scored: Scored

    def __init__(self, model: ModelT, scored: Scored) -> None:
        self.model = model
        self._scored = scored
        self.n_resolved = scored.n_resolved
        unscored = np.isnan(scored.scores)
        if unscored.any():
            warn(scored.measure.wording.why_no_score(scored.units, unscored), InfeasibleWarning)
        for message in self._extreme_score_notes():
            warn(message, InfeasibleWarning)

    def _extreme_score_notes(self) -> list[str]:
        return self._scored.measure.wording.extreme_scores(
            self._units, self._efficiency, self._units.rows
        )

    @property
    def _units(self) -> Units:
        return self._scored.units

    @property
    def _efficiency(self) -> Floats:
        return self._scored.measure.scale.to_efficiency(self._scored.scores)

    @property
    def _score_scale(self) -> ScoreScale:
        return self._scored.measure.scale

    @property
    def _efficient(self) -> Mask:
        # A row that cannot reach the others' frontier is beyond it.
        return ~(self._efficiency < 1) & self._scored.measure.rows(self._units).has_parameters

    @property
    def scores(self) -> Labelled:
        """The scores, on the measure's own scale. `efficiency` has one scale for all measures."""
        return self._units.label(self._scored.scores, self._score_name)

    @property
    def infeasible(self) -> Labelled:
        """Whether each row has no score, as when its super-efficiency programme has no solution."""
        return self._units.label(np.isnan(self._scored.scores), "infeasible")

    def _columns(self) -> dict[str, Data]:
        columns = {"score": self.scores, "efficient": self.efficient}
        if self._scored.measure.super_efficiency:
            columns["infeasible"] = self.infeasible
        return columns

    def _dependent_variable(self) -> DependentVariable:
        scored = self._scored
        measure = scored.measure
        rescore = partial(Rescoring.log_efficiencies, scored=scored)
        return DependentVariable(
            name=self._noun,
            title=measure.wording.title,
            values=self._efficiency,
            units=scored.units,
            rows=np.arange(self.nobs),
            rescore=rescore if measure.scores_beyond else None,
            rate=measure.rate(scored.units),
            super_efficiency=measure.super_efficiency,
            partial_frontier=self._has_partial_frontier,
            cautions=tuple(
                f"{text} Read their signs and tests."
                for text in measure.wording.coefficient_caveats
            ),
            remedies=() if measure.rows(scored.units).has_parameters.all() else (MISSING_PRICES,),
            is_performance=measure.is_performance,
        )

    @property
    def _has_partial_frontier(self) -> bool:
        """Whether units lie beyond the frontier by design."""
        measure = self._scored.measure
        return measure.scale.exceeds_one and not measure.super_efficiency

    def _cautions(self) -> list[str]:
        """List what a summary should warn of."""
        units = self._units
        measure = self._scored.measure
        notes = [text for text, _ in measure.wording.cautions(units)]
        notes += units.small_frontier_notes()
        notes += self._extreme_score_notes()
        unscored = np.isnan(self._scored.scores)
        if unscored.any():
            reason = measure.wording.why_no_score(units, unscored)
            notes.append(f"{reason} The statistics leave them out.")
        if self._has_partial_frontier:
            return notes
        efficient = self._efficient
        n_all_efficient = sum(bool(efficient[members].all()) for members in units.members)
        if n_all_efficient:
            notes.append(
                f"Every unit is efficient on {count(n_all_efficient, 'frontier')}: there may be "
                "too few units for so many variables."
            )
        return notes

    def summary(self, title: str | None = None) -> Summary:
        """Describe the model and its results, overall and by group, and say how to read them.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        report = self._report().with_incomparable(self._incomparable, self._efficient)
        return report.summary(title)

    def _report(self) -> Report:
        units = self._units
        wording = self._scored.measure.wording
        efficient = self._efficient
        return Report(
            units=units,
            title=f"{wording.title} Results",
            columns={
                "units": len,
                "efficient": count_of(efficient),
                **describe(self._scored.scores),
            },
            notes=[units.variables_note(), *wording.notes(units), *self._cautions()],
            setting=wording.setting,
            right=[("Efficient units", int(efficient.sum()))],
        )

    def predict(
        self,
        data: Table = None,
        *,
        inputs: Data = None,
        outputs: Data = None,
        bad: Data = None,
        groups: Data = None,
        which: Literal["score", "efficiency"] = "score",
        prices: Data = None,
        direction: Data = None,
        intermediate: Data = None,
    ) -> Labelled:
        """Score other units against the fitted frontier, which they do not change.

        Parameters
        ----------
        data : DataFrame, optional
            A table with the model's columns.
        inputs, outputs, bad : array_like, optional
            The units, instead of `data`.
        groups : str or array_like, optional
            The frontier that each unit faces, if `data` lacks the model's group columns.
        which : {"score", "efficiency"}
            The scale: that of `scores`, or of `efficiency`.
        prices : array_like or dict, optional
            For cost or revenue efficiency, if the model's prices were arrays that vary by row.
        direction : array_like or dict, optional
            For a directional distance, if the model's direction was an array that varies by row.
        intermediate : array_like, optional
            For a network, the intermediate products that go with `inputs` and `outputs`.

        Returns
        -------
        Series or ndarray
            A unit beyond the frontier has an efficiency above 1. Rows with missing values get NaN.
            Rows that cannot reach the frontier get NaN and an `InfeasibleWarning`. If no new units
            are given, the fitted values are returned.
        """
        check_choice("which", which, ("score", "efficiency"))
        bad, keywords = given_keywords(self._scored.measure, bad, prices, direction, intermediate)
        if not keywords and all(part is None for part in (data, inputs, outputs, bad, groups)):
            return self.scores if which == "score" else self.efficiency

        new = read_new_rows(
            self._scored,
            data,
            inputs=inputs,
            outputs=outputs,
            bad=bad,
            groups=groups,
            keywords=keywords,
        )
        if which == "score":
            return labelled(new_scores(self._scored, new), new.labels, self._score_name)
        return labelled(new_efficiencies(self._scored, new), new.labels, "efficiency")

    def plot_scores(self, ax: Axes | None = None, *, bins: ArrayLike | str = 30) -> Figure:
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

        title, label = self._scored.measure.wording.captions
        return plot_scores(
            self._units, self._scored.scores, self._efficient, title, label, ax, bins
        )
