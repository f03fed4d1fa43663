"""The samples behind the test of returns to scale."""

from dataclasses import dataclass, replace

import numpy as np

from ..base._typing import Floats
from ..envelope._frontiers import SCORE_COST
from ..resampling._runner import Run, collect
from ._copula import GaussianCopula
from ._replicates import Smoothed


@dataclass(frozen=True)
class _Totals:
    """Gives each group's total efficiency, under the null and under VRS, in samples of the null."""

    smoothed: Smoothed
    lasting: GaussianCopula | None

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        law, lasting, null = self.smoothed, self.lasting, self.smoothed.frontiers
        ratios = (
            law.ratios(uniforms) if lasting is None else law.ratios_at(lasting.joined(uniforms))
        )
        totals, n_resolved = np.empty((len(ratios), 2, len(null.members))), 0
        for group, rows in enumerate(null.members):
            moved = null.moved(rows, ratios[:, rows])
            for k, frontiers in enumerate((null, replace(null, rts="vrs"))):
                distances, resolved = frontiers.within(moved)
                totals[:, k, group] = (1.0 / distances).sum(axis=1)
                n_resolved += resolved
        return totals, n_resolved


def scale_statistics(
    null: Smoothed, variable: Floats, lasting: GaussianCopula | None, run: Run
) -> tuple[Floats, int]:
    """Return the statistic of all the units and of each group, in the sample and each replicate.

    ``variable`` holds the distances under variable returns.
    """
    nobs, task = len(variable), _Totals(null, lasting)
    width, cost = 2 * nobs if lasting is None else lasting.width, 2 * SCORE_COST * nobs
    drawn, n_resolved = collect(task, width, *run, cost)
    members = null.frontiers.members
    observed = [[(1.0 / d[rows]).sum() for rows in members] for d in (null.distances, variable)]
    totals = np.concatenate([[observed], drawn])
    totals = np.concatenate([totals.sum(axis=2, keepdims=True), totals], axis=2)
    return totals[:, 0] / totals[:, 1], n_resolved
