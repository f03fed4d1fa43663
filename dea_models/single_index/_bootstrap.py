"""One replicate of the pairs bootstrap."""

from dataclasses import dataclass

from ..base._typing import Floats
from ._objective import Objective
from ._search import Climb
from ._setup import identified

# In standard errors.
_TOL, _MAXITER = 5e-3, 100


@dataclass(frozen=True)
class Refit:
    """Climbs from the estimate, with the fit's bandwidth, trimming and variance weights.

    Counts enter as weights, so no copy of a row helps to fit that row.
    """

    objective: Objective
    climb: Climb

    def __call__(self, counts: Floats) -> Floats | str:
        objective, index = self.objective.weighted(counts, counts), self.climb.index
        if not identified(index.jacobian(self.climb.origin.point)[objective.counted > 0]):
            return "not identified"
        peak = self.climb.run(objective, False, _TOL, _MAXITER)
        return index.params(peak.point) if peak.converged else "not converged"
