"""One way to read every result that has a score per row."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base._checks import check_choice, count, name_rows
from ..base._parallel import worker_count
from ..base._typing import Axes, Data, Figure, Floats, Labelled, Mask, Summary, Table
from ..base._warnings import warn
from ..base.exceptions import InfeasibleWarning, PanelWarning
from ..display._views import ReprData
from ..formula._data import labelled
from ..formula._selection import select
from ..storage._saving import Saveable, without_caches
from ._reading import read_new_units
from ._rescoring import Comparability, DependentVariable, LeaveUnitOut, Rescoring
from ._rows import NewRows
from ._scale import inverse
from ._scored import BRIEF, Scored
from ._solver import Solver
from ._tables import Report, count_of, describe, known
from ._units import Units

if TYPE_CHECKING:
    import typing_extensions

    # Results keep what made them for the user alone, and work from the record that it handed them.
    Source = typing_extensions.TypeVar("Source", default=Any)
else:
    Source = TypeVar("Source")

# Efficiencies that agree to this many decimals share a rank.
DECIMALS = 9


class Efficiencies:
    """Efficiency, rank and plot, with the same meaning for every measure."""

    frontier: Any  # Unless a subclass says otherwise, they are those of these results.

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
        ranked = pd.Series(efficiency).groupby(self._units.group_codes)
        return self._units.label(ranked.rank("min", ascending=False).to_numpy(), "rank")

    @property
    def efficient(self) -> Labelled:
        """Whether each row is on the frontier, or beyond that of the others."""
        return self._units.label(self._efficient, "efficient")

    def _with_efficiency(self, table: pd.DataFrame, wanted: bool) -> pd.DataFrame:
        for name in ("efficiency", "rank", "efficient") if wanted else ():
            table[name] = np.asarray(getattr(self, name))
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
        captions = "Efficiency", "efficiency (1 is on the frontier)"
        return plots.plot_scores(self._units, self._efficiency, self._efficient, *captions, ax, 30)


class Reported(Saveable, ABC):
    """Results whose summary and view both follow from one ``Report``."""

    @abstractmethod
    def _report(self) -> Report:
        """Gather what a summary shows."""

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
        return self._report().summary(title)

    def _repr_data(self) -> ReprData:
        return self._report().repr_data()


class TestResults(Reported):
    """A test whose statistic is compared with its draws under the hypothesis."""

    statistic: float
    pvalue: float
    draws: Any
    _captions: Any  # The hypothesis and the statistic, in words.

    def _repr_data(self) -> ReprData:
        found = super()._repr_data()
        return found._replace(facts=[*(dict(found.facts) | {"p-value": self.pvalue}).items()])

    def plot(self, ax: Axes | None = None) -> Figure:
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

        null, label = self._captions
        return plot_test(self.draws, self.statistic, null, label, ax)


class ScoreResults(Efficiencies, Reported):
    """Results that are a score for each row."""

    __getstate__, _noun = without_caches, "efficiency"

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
        report, mean = self._report(), known(self._efficiency).mean()
        facts = [*report.setting, *report.left, ("Rows", self.nobs)]
        facts += [("Dropped (missing)", self.n_missing)] * bool(self.n_missing)
        facts += [("Efficient", self._efficient.sum()), (f"Mean {self._noun}", mean)]
        return ReprData(facts, self._units.rows, {"efficiency": self._efficiency}, report.notes)


class ExplainableResults(ScoreResults):
    """Results whose scores a regression can explain."""

    @abstractmethod
    def _dependent_variable(self) -> DependentVariable:
        """Hand a regression its response."""

    @cached_property
    def _incomparable(self) -> Mask:
        variable = self._dependent_variable()
        if variable.rescore is None:
            return np.zeros(self.nobs, bool)
        codes = variable.units.in_use.codes_of(variable.units.nobs)
        workers = worker_count(None, brief=self.nobs <= BRIEF)
        against_others = variable.logs(Comparability(codes=codes, workers=workers))
        return np.isnan(against_others) & (variable.values > 0)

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
        others = LeaveUnitOut(codes=identity.codes_of(self.nobs), workers=worker_count(n_jobs))
        return self._units.label(np.exp(variable.logs(others)), "leave_unit_out")


class MeasureResults(ExplainableResults, Generic[Source]):
    """The scores of one measure. `to_frame` has ``score`` and ``efficient``."""

    _score_name = "score"
    _scored: Scored

    def __init__(self, model: Source, scored: Scored) -> None:
        self.model, self._scored, self.n_resolved = model, scored, scored.n_resolved
        if (lost := np.isnan(scored.scores)).any():
            warn(scored.measure.wording.why_no_score(scored.units, lost), InfeasibleWarning)
        for doubt in self._extreme():
            warn(doubt, InfeasibleWarning)

    def _extreme(self) -> list[str]:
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
    def _efficient(self) -> Mask:
        return ~(self._efficiency < 1)  # A row that cannot reach the others' frontier is beyond it.

    @property
    def scores(self) -> Labelled:
        """The scores, on the measure's own scale. `efficiency` has one scale for all measures."""
        return self._units.label(self._scored.scores, self._score_name)

    @property
    def infeasible(self) -> Labelled:
        """Whether each row has no score, as when its super-efficiency programme has no solution."""
        return self._units.label(np.isnan(self._scored.scores), "infeasible")

    def _columns(self) -> dict[str, Data]:
        more = {"infeasible": self.infeasible} if self._scored.measure.super_efficiency else {}
        return {"score": self.scores, "efficient": self.efficient, **more}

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
            cautions=tuple(
                f"{text} Read their signs and tests."
                for text in measure.wording.coefficient_caveats
            ),
        )

    def _cautions(self) -> list[str]:
        """List what a summary should warn of."""
        units, measure, lost = self._units, self._scored.measure, np.isnan(self._scored.scores)
        notes = [text for text, _ in measure.wording.cautions(units)]
        notes += units.small_frontier_notes() + self._extreme()
        if lost.any():
            notes.append(
                f"{measure.wording.why_no_score(units, lost)} The statistics leave them out."
            )
        # Units lie beyond a partial frontier by design.
        efficient = self._efficient & (not measure.scale.exceeds_one or measure.super_efficiency)
        if saturated := sum(bool(efficient[rows].all()) for rows in units.members):
            notes.append(
                f"Every unit is efficient on {count(saturated, 'frontier')}: there may be too "
                "few units for so many variables."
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
        return self._report().counting(self._incomparable, self._efficient).summary(title)

    def _report(self) -> Report:
        units, measure, efficient = self._units, self._scored.measure, self._efficient
        return Report(
            units,
            f"{measure.wording.title} Results",
            {"units": len, "efficient": count_of(efficient), **describe(self._scored.scores)},
            [units.variables_note(), *measure.wording.notes(units), *self._cautions()],
            measure.wording.setting,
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
        scored = self._scored
        given = {"prices": prices, "direction": direction, "intermediate": intermediate}
        more = {name: values for name, values in given.items() if values is not None}
        sides = inputs, outputs, more.pop(scored.measure.further_variables, bad)
        if all(part is None for part in (data, *sides, groups, *more.values())):
            return self.scores if which == "score" else self.efficiency
        table, measure = None if data is None else select(data, None), scored.measure
        if not measure.scores_beyond:
            raise ValueError(f"The {measure.name} score is only for units that span the frontier.")
        signed = measure.negative_sides if scored.units.bad is None else ()
        new, index = read_new_units(scored.units, table and table.whole, sides, groups, signed)
        asked = (
            measure.for_new_rows(NewRows(new, index, table, more))
            if new.nobs
            else replace(measure, row_parameters=None)
        )
        reference_set, rows = measure.rows(scored.units), asked.rows(new)
        distances, workers = np.full(new.nobs, np.nan), worker_count(scored.n_jobs)
        for k, others in enumerate(new.members):
            if len(others):
                pair = reference_set.take(scored.units.members[k]), rows.take(others)
                distances[others] = measure.shortcuts.distances_given(
                    scored.evidence[k], *pair, Solver(workers)
                )
        lost = np.isnan(distances) & (
            True if rows.parameters is None else ~np.isnan(rows.parameters).any(axis=1)
        )
        if lost.any():
            warn(
                f"No {measure.wording.move} takes {name_rows(new.rows[lost])} to the frontier: "
                "they lie outside the range of the units that span it. Their scores are NaN.",
                InfeasibleWarning,
            )
        for doubt in measure.wording.extreme_scores(new, inverse(distances), new.rows):
            warn(doubt, InfeasibleWarning)
        found = np.full(len(new.kept), np.nan)
        found[new.kept] = measure.scale.to_scores(distances)
        if which == "score":
            return labelled(found, index, self._score_name)
        found = measure.scale.to_efficiency(found)
        if (far := np.isinf(found[new.kept])).any():
            doubt = (
                f"Efficiency is infinite in {name_rows(new.rows[far])}, far beyond the frontier."
            )
            warn(f"{doubt} Check the data, or use the scores.", InfeasibleWarning)
        return labelled(found, index, which)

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

        scores, captions = self._scored.scores, self._scored.measure.wording.captions
        return plot_scores(self._units, scores, self._efficient, *captions, ax, bins)
