"""One replicate of the pairs bootstrap.

Counts enter as weights, so no copy of a row helps to fit that row.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base._typing import Floats
from ._estimate import estimate
from ._objective import Objective
from ._search import Climb, Search
from ._setup import identified

# In standard errors.
_TOL, _MAXITER = 5e-3, 100


@dataclass(frozen=True)
class LocalRefit:
    """Climbs from the estimate, with the fit's bandwidth, trimming and variance weights."""

    note = "Replicates keep the fit's bandwidth, trimming and weights."

    objective: Objective
    climb: Climb

    def __call__(self, counts: Floats) -> Floats | str:
        objective, index = self.objective.weighted(counts, counts), self.climb.index
        if not identified(index.jacobian(self.climb.origin.point)[objective.counted > 0]):
            return "not identified"
        peak = self.climb.run(objective, False, _TOL, _MAXITER)
        return index.params(peak.point) if peak.converged else "not converged"


@dataclass(frozen=True)
class WholeRefit:
    """Fits the rows drawn from the beginning."""

    note = "Each replicate chooses its own starts, trimming and weights, and any bandwidth."

    search: Search
    objective: Objective
    point: Floats
    start: Floats | None
    efficient: str | None
    split: int

    def __call__(self, counts: Floats) -> Floats | str:
        drawn = np.flatnonzero(counts)
        index = self.search.index.on(self.search.index.exog[drawn])
        if not identified(index.jacobian(self.point)):
            return "not identified"
        objective = self.objective.weighted(counts, counts).take(drawn)
        if np.ptp(objective.y) == 0:
            return "constant response"
        search, split = replace(self.search, index=index, tol=_TOL), int((drawn < self.split).sum())
        peak = estimate(search, objective, self.start, self.efficient, split).peak
        return index.params(peak.point) if peak.converged else "not converged"
