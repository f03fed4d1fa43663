"""One replicate of the pairs bootstrap."""

from dataclasses import dataclass, replace

import numpy as np

from ..base._typing import Floats
from ..regression._basis import null_vectors, triangle
from ._estimate import estimate_index
from ._multistart import MultistartSearch
from ._objective import Objective

# The gradient that ends a replicate's search, in standard errors.
_TOL = 5e-3


@dataclass(frozen=True, kw_only=True)
class BootstrapRefit:
    """Repeats the whole fit on the rows drawn: its starts, bandwidth, trimming and weights.

    The rows' counts enter as weights, so no copy of a row helps to fit that row. ``coef`` is the
    original estimate, which serves only to check that the rows drawn identify the index.
    """

    search: MultistartSearch
    objective: Objective
    coef: Floats
    start: Floats | None
    efficient: str | None
    n_first_step: int

    def __call__(self, counts: Floats) -> Floats | str:
        """Return the replicate's parameters, or why it has none."""
        drawn = np.flatnonzero(counts)
        index = self.search.index.with_exog(self.search.index.exog[drawn])
        if not _is_identified(index.jacobian(self.coef)):
            return "not identified"
        objective = self.objective.reweighted(criterion=counts, smoother=counts).take(drawn)
        if np.ptp(objective.y) == 0:
            return "constant response"
        estimate = estimate_index(
            replace(self.search, index=index, tol=_TOL),
            objective,
            start=self.start,
            efficient=self.efficient,
            n_first_step=int((drawn < self.n_first_step).sum()),
        )
        if not estimate.optimum.converged:
            return "not converged"
        return index.to_params(estimate.optimum.coef)


def _is_identified(jacobian: Floats) -> bool:
    """Tell whether the columns of an index's Jacobian and a constant are independent."""
    return not null_vectors(triangle(np.column_stack([np.ones(len(jacobian)), jacobian])))
