"""Cross-efficiency."""

import math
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
from ._measure import RadialFit

__all__ = ["CrossEfficiencyResults"]

_RATINGS_IN_BLOCK = 2**20  # This bounds the memory that the means need.


def cross_efficiency(fit: RadialFit, goal: str) -> "CrossEfficiencyResults":
    """Choose each rater's weights, as ``DEAResults.cross_efficiency`` describes."""
    from ...envelope._cross import rating_weights

    check_choice("goal", goal, ("aggressive", "benevolent"))
    if fit.rts != "crs":
        raise ValueError(
            f"Cross-efficiency needs rts='crs'. Under {fit.rts!r} a unit's weights have an "
            "intercept, with which its ratings of others can be negative."
        )
    if fit.restrictions.fixed is not None:
        raise ValueError("Cross-efficiency has no form with fixed variables. Fit without them.")
    is_aggressive = goal == "aggressive"
    by_group = fit.per_frontier(
        lambda technology, solution: rating_weights(technology, solution, is_aggressive)
    )
    group_weights, n_resolved = zip(*by_group, strict=True)
    weights = fit.units.gather(group_weights)
    _check_own_inputs_valued(fit.units, weights, goal)
    return CrossEfficiencyResults(fit, goal, weights, fit.n_resolved + sum(n_resolved))


def _check_own_inputs_valued(units: Units, weights: Floats, goal: str) -> None:
    """Refuse weights that put all their value on inputs that the rater does not use."""
    v = weights[:, : len(units.input_names)]
    own_value = (v * units.inputs).sum(axis=1)
    on_lacking_inputs = v * (units.inputs == 0)
    negligible = RESOLUTION * on_lacking_inputs @ units.inputs.mean(axis=0)
    has_no_score = ~(own_value > negligible)
    if has_no_score.any():
        raise ValueError(
            f"No weights meet the {goal} goal in {name_rows(units.rows[has_no_score])}: those "
            "raters would value only an input that they lack, and so have no score of their own. "
            "Try the other goal, add such inputs to others, or bound their weights with "
            "weight_ratios."
        )


def _ratings(units: Units, weights: Floats, raters: Ints, rated: Ints) -> Floats:
    """Return ``u_k @ y_j / (v_k @ x_j)``, with a row per rater k and a column per unit j.

    ``weights`` holds each rater's input weights v, and then its output weights u.
    """
    v, u = np.split(weights[raters], [len(units.input_names)], axis=1)
    input_values = v @ units.inputs[rated].T
    output_values = u @ units.outputs[rated].T
    ratings = snap(output_values / np.where(input_values > 0, input_values, np.nan))
    return np.where(ratings < RESOLUTION, 0.0, ratings)


def _mean_ratings(units: Units, weights: Floats) -> tuple[Floats, int]:
    """Return each unit's mean rating within its group, and the number of undefined ratings."""
    totals = np.zeros(units.nobs)
    counts = np.zeros(units.nobs)
    n_undefined = 0
    for rows in units.members:
        n_blocks = math.ceil(len(rows) ** 2 / _RATINGS_IN_BLOCK)
        for raters in np.array_split(rows, n_blocks):
            ratings = _ratings(units, weights, raters, rows)
            is_undefined = np.isnan(ratings)
            totals[rows] += np.nansum(ratings, axis=0)
            counts[rows] += (~is_undefined).sum(axis=0)
            n_undefined += int(is_undefined.sum())
    return snap(totals / np.where(counts > 0, counts, np.nan)), n_undefined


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

    def __init__(self, fit: RadialFit, goal: str, weights: Floats, n_resolved: int) -> None:
        self._fit = fit
        self.goal = goal
        self._weights = weights
        self.n_resolved = n_resolved
        self._means, self.n_undefined = _mean_ratings(fit.units, weights)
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
        if self.n_undefined == 0:
            return []
        return [
            f"In {count(self.n_undefined, 'rating')} the rater values only inputs that the unit "
            "lacks. Those are NaN, and the means leave them out."
        ]

    def _to_scores(self, ratings: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return ratings if self._fit.orientation == "input" else 1.0 / ratings

    @property
    def scores(self) -> Labelled:
        """Each unit's mean rating."""
        return self._units.label(self._to_scores(self._means), "cross_efficiency")

    @cached_property
    def _matrix(self) -> Floats:
        matrix = np.full((self.nobs, self.nobs), np.nan)
        for rows in self._units.members:
            ratings = _ratings(self._units, self._weights, rows, rows)
            matrix[np.ix_(rows, rows)] = self._to_scores(ratings)
        return matrix

    @property
    def matrix(self) -> Labelled:
        """The ratings, with a row per rater and a column per unit rated. NaN across groups."""
        return self._units.label(self._matrix, self._units.rows)

    @property
    def weights(self) -> Labelled:
        """Each rater's weights, scaled so that its own inputs are worth 1."""
        units = self._units
        v = self._weights[:, : len(units.input_names)]
        own_value = (v * units.inputs).sum(axis=1, keepdims=True)
        return units.label(self._weights / own_value, units.names)

    @property
    def _own_scores(self) -> Floats:
        return self._fit.to_scores(self._fit.distances)

    def _columns(self) -> dict[str, Data]:
        return {"score": self._own_scores, "cross_efficiency": self.scores, "rank": self.rank}

    def _report(self) -> Report:
        fit = self._fit
        meaning = (
            "A unit's cross-efficiency is its mean rating: each unit in turn scores it with the "
            "input and output weights that are best for that unit."
        )
        quantiles = describe(np.asarray(self.scores))
        return Report(
            units=fit.units,
            title="Cross-Efficiency Results",
            columns={"units": len, "own score": mean_of(self._own_scores), **quantiles},
            notes=[fit.units.variables_note(), meaning, *fit.restrictions.notes, *self._cautions()],
            setting=fit.setting,
            left=[("Goal", self.goal)],
        )

    def _draw(self, plots: Any, ax: Axes | None) -> Figure:
        labels = {"score": "own score", "cross_efficiency": "cross-efficiency"}
        return plots.plot_against(self.to_frame(), labels, ax)
