"""Cross-efficiency."""

from functools import cached_property
from typing import Any

import numpy as np

from ...base._checks import check_choice, count, name_rows
from ...base._typing import Axes, Data, Figure, Floats, Ints, Labelled
from ...base._warnings import warn
from ...base.exceptions import ZeroValueWarning
from ...envelope._technology import RESOLUTION, snap
from ...frontier._rescoring import DependentVariable
from ...frontier._results import ExplainableResults
from ...frontier._tables import Report, describe, mean_of
from ...frontier._units import Units
from ._measure import Radial

__all__ = ["CrossEfficiencyResults"]


def rate_units(fit: Radial, goal: str) -> "CrossEfficiencyResults":
    """Do as ``DEAResults.cross_efficiency`` says."""
    from ...envelope._cross import rating_weights

    check_choice("goal", goal, ("aggressive", "benevolent"))
    if fit.rts != "crs":
        raise ValueError(
            f"Cross-efficiency needs rts='crs'. Under {fit.rts!r} a unit's weights have an "
            "intercept, with which its ratings of others can be negative."
        )
    if fit.restrictions.fixed is not None:
        raise ValueError("Cross-efficiency has no form with fixed variables. Fit without them.")
    found = fit.per_frontier(
        lambda whole, solved: rating_weights(whole, solved, goal == "aggressive")
    )
    weights, resolved = zip(*found, strict=True)
    units, p = fit.units, len(fit.units.input_names)
    joined = units.gather(weights)
    worth = (joined[:, :p] * units.inputs).sum(axis=1)
    blind = ~(
        worth > RESOLUTION * (joined[:, :p] * (units.inputs == 0)) @ units.inputs.mean(axis=0)
    )
    if blind.any():
        raise ValueError(
            f"No weights meet the {goal} goal in {name_rows(units.rows[blind])}: those raters "
            "would value only an input that they lack, and so have no score of their own. Try the "
            "other goal, add such inputs to others, or bound their weights with weight_ratios."
        )
    return CrossEfficiencyResults(fit, goal, joined, fit.n_resolved + sum(resolved))


class CrossEfficiencyResults(ExplainableResults):
    """Each unit's ratings at the weights of all the units in its group, its own included.

    Made by `DEAResults.cross_efficiency`. A rating is the score that a unit gets at the input and
    output weights that are best for another unit, the rater. Ratings are on the scale of the fit's
    scores: at most 1 in the input orientation, and the inverse of that in the output orientation.
    `to_frame` has the unit's own ``score``, its ``cross_efficiency`` and its ``rank``, and `plot`
    draws the second against the first.

    Attributes
    ----------
    goal : str
        How a rater with several sets of best weights chose one: "aggressive" or "benevolent".
    n_undefined : int
        The number of ratings that are 0 / 0, which the means leave out.
    n_resolved : int
        As in `DEAResults`.
    """

    def __init__(self, fit: Radial, goal: str, weights: Floats, n_resolved: int) -> None:
        self._fit, self.goal, self._weights, self.n_resolved = fit, goal, weights, n_resolved
        totals, counts, self.n_undefined = np.zeros(self.nobs), np.zeros(self.nobs), 0
        for rows in fit.units.members:
            for raters in np.array_split(rows, -(-(len(rows) ** 2) // 2**20)):
                ratings = self._ratings(raters, rows)
                totals[rows] += np.nansum(ratings, axis=0)
                counts[rows] += (~np.isnan(ratings)).sum(axis=0)
                self.n_undefined += int(np.isnan(ratings).sum())
        self._means = snap(totals / np.where(counts > 0, counts, np.nan))
        for note in self._cautions():
            warn(note, ZeroValueWarning)

    @property
    def _units(self) -> Units:
        return self._fit.units

    def _dependent_variable(self) -> DependentVariable:
        return DependentVariable(
            name="efficiency",
            title="Cross-Efficiency",
            values=self._efficiency,
            units=self._units,
            rows=np.arange(self.nobs),
        )

    @property
    def _efficiency(self) -> Floats:
        return self._means

    def _cautions(self) -> list[str]:
        note = (
            f"In {count(self.n_undefined, 'rating')} the rater values only inputs that the unit "
            "lacks. Those are NaN, and the means leave them out."
        )
        return [note] * bool(self.n_undefined)

    def _ratings(self, raters: Ints, rated: Ints) -> Floats:
        units = self._fit.units
        v, u = np.split(self._weights[raters], [len(units.input_names)], axis=1)
        costs = v @ units.inputs[rated].T
        ratings = snap(u @ units.outputs[rated].T / np.where(costs > 0, costs, np.nan))
        return np.where(ratings < RESOLUTION, 0.0, ratings)

    def _on_scale(self, ratings: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return ratings if self._fit.orientation == "input" else 1.0 / ratings

    @property
    def scores(self) -> Labelled:
        """Each unit's mean rating."""
        return self._fit.units.label(self._on_scale(self._means), "cross_efficiency")

    @cached_property
    def _matrix(self) -> Floats:
        matrix = np.full((self.nobs, self.nobs), np.nan)
        for rows in self._fit.units.members:
            matrix[np.ix_(rows, rows)] = self._on_scale(self._ratings(rows, rows))
        return matrix

    @property
    def matrix(self) -> Labelled:
        """The ratings, with a row per rater and a column per unit rated. NaN across groups."""
        return self._fit.units.label(self._matrix, self._fit.units.rows)

    @property
    def weights(self) -> Labelled:
        """Each rater's weights, scaled so that its own inputs are worth 1."""
        units = self._fit.units
        worth = (self._weights[:, : len(units.input_names)] * units.inputs).sum(
            axis=1, keepdims=True
        )
        return units.label(self._weights / worth, units.names)

    def _columns(self) -> dict[str, Data]:
        own = self._fit.to_scores(self._fit.distances)
        return {"score": own, "cross_efficiency": self.scores, "rank": self.rank}

    def _report(self) -> Report:
        fit, own = self._fit, self._fit.to_scores(self._fit.distances)
        meaning = (
            "A unit's cross-efficiency is its mean rating: each unit in turn scores it with the "
            "input and output weights that are best for that unit."
        )
        notes = [*fit.restrictions.notes, *self._cautions()]
        return Report(
            fit.units,
            "Cross-Efficiency Results",
            {"units": len, "own score": mean_of(own), **describe(np.asarray(self.scores))},
            [fit.units.variables_note(), meaning, *notes],
            fit.setting,
            left=[("Goal", self.goal)],
        )

    def _draw(self, plots: Any, ax: Axes | None) -> Figure:
        labels = {"score": "own score", "cross_efficiency": "cross-efficiency"}
        return plots.plot_against(self.to_frame(), labels, ax)
