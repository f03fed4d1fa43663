"""The statistic of the test of returns to scale (Simar and Wilson 2002), and its bootstrap."""

from dataclasses import dataclass, replace

import numpy as np

from ..base._typing import Floats
from ..envelope._frontiers import SCORE_COST
from ..resampling._runner import Run, collect
from ._copula import GaussianCopula
from ._replicates import SmoothedBootstrap

# The places of the two frontiers in an array of totals.
_NULL, _VRS = 0, 1


@dataclass(frozen=True)
class _TotalEfficiencies:
    """Draws samples from the null's frontier, and sums each group's efficiencies in them."""

    null: SmoothedBootstrap
    copula: GaussianCopula | None

    @property
    def width(self) -> int:
        """The number of uniforms that a sample takes."""
        if self.copula is None:
            return 2 * len(self.null.distances)
        return self.copula.width

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        """Return totals shaped (sample, null or VRS, group), and how many were solved again."""
        if self.copula is None:
            ratios = self.null.ratios(uniforms)
        else:
            ratios = self.null.ratios_at(self.copula.joined(uniforms))
        null = self.null.frontiers
        vrs = replace(null, rts="vrs")
        totals = np.empty((len(ratios), 2, len(null.members)))
        n_resolved = 0
        for group, rows in enumerate(null.members):
            samples = null.moved(rows, ratios[:, rows])
            for place, frontiers in ((_NULL, null), (_VRS, vrs)):
                distances, resolved = frontiers.within(samples)
                totals[:, place, group] = (1.0 / distances).sum(axis=1)
                n_resolved += resolved
        return totals, n_resolved


def scale_statistics(
    null: SmoothedBootstrap, variable: Floats, lasting: GaussianCopula | None, run: Run
) -> tuple[Floats, int]:
    """Return mean efficiency under the null over that under VRS, and how many were solved again.

    The first row is the sample's, and the others are the replicates'. The first column is that of
    all the units, and the others are the groups'. ``variable`` holds the distances under VRS.
    """
    task = _TotalEfficiencies(null=null, copula=lasting)
    drawn, n_resolved = collect(
        task,
        width=task.width,
        nrep=run.nrep,
        seed=run.seed,
        n_jobs=run.n_jobs,
        progress=run.progress,
        cost=2 * SCORE_COST * len(variable),
    )
    members = null.frontiers.members
    observed = np.empty((1, 2, len(members)))
    for group, rows in enumerate(members):
        observed[0, _NULL, group] = (1.0 / null.distances[rows]).sum()
        observed[0, _VRS, group] = (1.0 / variable[rows]).sum()
    by_group = np.concatenate([observed, drawn])
    totals = np.concatenate([by_group.sum(axis=2, keepdims=True), by_group], axis=2)
    return totals[:, _NULL] / totals[:, _VRS], n_resolved
