"""The second stage's fit, and the first loop of algorithm 2: the bias of each unit's distance."""

from dataclasses import dataclass

import numpy as np

from ..base._advice import Advice
from ..base._typing import Floats, Ints
from ..base._warnings import capture_warnings
from ..base.exceptions import ConvergenceWarning
from ..envelope._frontiers import SCORE_COST, Frontiers
from ..limited._bootstrap import draw_truncated
from ..limited._likelihood import Limits
from ..limited.results import LimitedResults
from ..resampling._runner import Run
from ._diagnostics import TRY_SCORE_REGRESSION, USE_LOGARITHM
from ._plan import Plan
from ._stages import Stage


def regress(plan: Plan, distances: Floats) -> LimitedResults:
    """Fit the second stage, or say why it has no estimate."""
    model = plan.stage.build(plan.sample, distances[plan.explained])
    with capture_warnings(ConvergenceWarning):
        results = model.fit()
    if not results.converged:
        stages = ("log-truncated", "two-limit", "tobit")
        first, *others = (stage for stage in stages if stage != plan.second_stage)
        remedy = Advice("{} Look for outlying units, too.", USE_LOGARITHM)
        if plan.second_stage != "truncated":
            advice = "Look for outlying units, or try {second_stage} or {}."
            remedy = Advice(advice, " or ".join(map(repr, others)), second_stage=first)
        fault = (
            "The {} regression of the scores has no estimate ({}), so the bootstrap has no "
            "distribution to draw from. Scores more dispersed than a truncated normal allows are "
            "the usual cause. {} {}"
        )
        raise ValueError(
            Advice(fault, plan.second_stage, results._cause, remedy, TRY_SCORE_REGRESSION)
        )
    return results


@dataclass(frozen=True)
class MovedFrontiers:
    """Turns a block of uniforms into the units' distances to frontiers of moved units."""

    frontiers: Frontiers
    distances: Floats
    moving: Ints  # The units that have environment data.
    stage: Stage
    law: Limits
    means: Floats
    sigma: float

    @classmethod
    def of(
        cls, frontiers: Frontiers, distances: Floats, plan: Plan, fitted: LimitedResults
    ) -> "MovedFrontiers":
        """Draw from a fitted second stage."""
        means = plan.sample.exog.values @ np.asarray(fitted.params)[:-1]
        law = fitted.model._limits, means, fitted.sigma
        return cls(frontiers, distances, plan.explained, plan.stage, *law)

    def ratios(self, uniforms: Floats) -> Floats:
        """Return each unit's distance over the one drawn."""
        drawn = self.stage.to_distances(draw_truncated(self.law, self.means, self.sigma, uniforms))
        ratios = np.ones((len(drawn), len(self.distances)))
        ratios[:, self.moving] = self.distances[self.moving] / drawn
        return ratios

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        """Return the sum over the block, and how many programmes were solved again."""
        found, n_resolved = self.frontiers.against_moved(self.ratios(uniforms))
        return found.sum(axis=0), n_resolved


def correct(task: MovedFrontiers, run: Run) -> tuple[Floats, int]:
    """Return the corrected distances, and how many programmes were solved again."""
    total, n_resolved = np.zeros(len(task.distances)), 0
    for part, resolved in run.blocks(
        task, len(task.means), SCORE_COST * len(total), "bias correction"
    ):
        total, n_resolved = total + part, n_resolved + resolved
    # Moved units lie within the frontier, so only rounding could make the bias negative.
    return np.maximum(2 * task.distances - total / run.nrep, task.distances), n_resolved
