"""Cost and revenue efficiency, and their technical and allocative parts."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..base._typing import (
    Axes,
    Data,
    Figure,
    Floats,
    Ints,
    Labelled,
)
from ..envelope._priced import best_peers
from ..envelope._technology import Solution, Technology, snap
from ..frontier._peers import PeerMatrixResults, peer_matrix
from ..frontier._rescoring import DependentVariable
from ..frontier._results import MeasureResults
from ..frontier._scored import Scored
from ..frontier._tables import Report, count_of, mean_of
from ._priced import OVERSTATED, PricedMeasure
from ._prices import priced_names
from .radial._measure import RadialFit
from .radial.results import DEAResults, Resampleable

if TYPE_CHECKING:
    from scipy import sparse

__all__ = ["EconomicResults"]


class AllocativeResults(MeasureResults[Any]):
    """Allocative efficiency as a score of its own. Made by `EconomicResults.allocative_part`."""

    _score_name = "allocative_efficiency"
    _noun = "allocative efficiency"

    def __init__(self, model: Any, scored: Scored) -> None:
        # Only a missing price leaves a row with no score, and that is no cause for a warning.
        self.model = model
        self._scored = scored
        self.n_resolved = scored.n_resolved

    def _dependent_variable(self) -> DependentVariable:
        return replace(super()._dependent_variable(), notes=(OVERSTATED,))


class EconomicResults(Resampleable, PeerMatrixResults[Any]):
    """Cost efficiency (up to 1) or revenue efficiency (1 or more), as a product of two parts.

    Made by `CostDEA.fit` and `RevenueDEA.fit`. `scores` are the optimal cost or revenue over the
    observed one. `to_frame` has ``cost_efficiency``, ``technical_efficiency``,
    ``allocative_efficiency``, ``cost`` and ``optimal_cost``, or the same for revenue. `plot` draws
    allocative against technical efficiency. `peers` are those of the least cost or the most
    revenue. A unit that lacks a price has none.

    `bootstrap` takes prices as known. Its smoothed samples redraw technical inefficiency, and keep
    each unit's mix of inputs or outputs. For the technical part itself, use
    ``frontier.bootstrap()``.

    Attributes
    ----------
    frontier : DEAResults
        The technical scores.
    n_missing_prices : int
        The number of units that lack a price, and so have only a technical score.
    """

    def __init__(self, model: Any, scored: Scored) -> None:
        self.model = model
        self._scored = scored
        self.n_resolved = scored.n_resolved
        self.n_missing_prices = int(np.isnan(self._prices).any(axis=1).sum())

        radial = self._measure.radial
        solutions = [solution for solution, _ in scored.evidence]
        distances = scored.units.gather([solution.distances for solution in solutions])
        technical = replace(
            scored,
            measure=radial,
            scores=radial.scale.to_scores(distances),
            evidence=solutions,
            n_resolved=sum(solution.n_resolved for solution in solutions),
        )
        self.frontier = DEAResults(model.frontier, technical)

    @property
    def _measure(self) -> PricedMeasure:
        return cast(PricedMeasure, self._scored.measure)

    @property
    def _prices(self) -> Floats:
        return np.asarray(self._measure.row_parameters)

    @property
    def _optimal_quantities(self) -> Floats:
        return self._units.gather([best for _, best in self._scored.evidence])

    @property
    def _kind(self) -> str:
        return self._measure.value_name

    @property
    def _score_name(self) -> str:  # type: ignore[override]
        return f"{self._kind}_efficiency"

    @cached_property
    def _peers(self) -> "sparse.csr_array":
        prices_by_group = (self._prices[members] for members in self._units.members)

        def optimise(technology: Technology, solution: Solution) -> tuple[Ints, Floats]:
            # The frontiers come in the order of the groups.
            return best_peers(technology, solution, next(prices_by_group))

        return peer_matrix(self._units, self.frontier._fit.per_frontier(optimise))

    def allocative_part(self) -> AllocativeResults:
        """Take allocative efficiency as a score of its own, with its means, ranks and predictions.

        ``ScoreRegression(which="allocative")`` explains it.

        Returns
        -------
        MeasureResults
            Its ``scores`` are `allocative_efficiency`.
        """
        scores = np.asarray(self.allocative_efficiency)
        scored = replace(self._scored, measure=self._measure.allocative_part(), scores=scores)
        return AllocativeResults(self.model, scored)

    @property
    def technical_efficiency(self) -> Labelled:
        """The radial score of `DEA`, which takes no account of prices."""
        return self._units.label(np.asarray(self.frontier.scores), "technical_efficiency")

    @property
    def allocative_efficiency(self) -> Labelled:
        """How well the unit's mix suits its prices, as `scores` over `technical_efficiency`."""
        ratios = np.asarray(self.scores) / np.asarray(self.frontier.scores)
        return self._units.label(snap(ratios), "allocative_efficiency")

    @property
    def targets(self) -> Labelled:
        """The inputs that minimise cost, or the outputs that maximise revenue."""
        return self._units.label(self._optimal_quantities, self._target_names)

    @property
    def _target_names(self) -> list[str]:
        return priced_names(self._units, self.frontier._fit.orientation)

    def _distances_to_resample(self) -> tuple[RadialFit, Floats]:
        technical = self.frontier._fit
        distances = technical.to_scores(self._scored.scores)  # The scale is its own inverse.
        priced = replace(technical, distances=distances, prices=self._prices)
        return priced, technical.distances

    def _columns(self) -> dict[str, Data]:
        actual = self._measure.values(self._measure.rows(self._units))
        optimal = (self._prices * self._optimal_quantities).sum(axis=1)
        return {
            self._score_name: self.scores,
            "technical_efficiency": self.technical_efficiency,
            "allocative_efficiency": self.allocative_efficiency,
            self._kind: actual,
            f"optimal_{self._kind}": optimal,
        }

    def _report(self) -> Report:
        wording = self._scored.measure.wording
        is_priced = np.isfinite(self._scored.scores)
        columns = {"priced units": count_of(is_priced), "efficient": count_of(self._efficient)}
        efficiencies = {
            self._kind: self.scores,
            "technical": self.technical_efficiency,
            "allocative": self.allocative_efficiency,
        }
        for name, values in efficiencies.items():
            columns[name] = mean_of(np.where(is_priced, values, np.nan))
        meaning = (
            f"Figures are means. A unit's {self._kind} efficiency is technical times allocative "
            "efficiency."
        )
        return Report(
            units=self._units,
            title=f"{wording.title} Results",
            columns=columns,
            notes=[self._units.variables_note(), meaning],
            setting=wording.setting,
            right=[("No prices", self.n_missing_prices)],
        )

    def _draw(self, plots: Any, ax: Axes | None) -> Figure:
        labels = {
            "technical_efficiency": "technical efficiency (1 is efficient)",
            "allocative_efficiency": "allocative efficiency",
        }
        return plots.plot_against(self.to_frame(), labels, ax)
