"""The records of the structure search. They are named tuples, which compiled code can read."""

from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Ints, Mask


class SearchProblem(NamedTuple):
    """What the criterion needs of the data, and the limits on a structure."""

    correlations: Floats
    nobs: float
    bic_offsets: Floats  # Each covariate's BIC as a single normal, less that of its mixture.
    allowed: Mask  # Indexed (response, regressor), as is ``forced``.
    forced: Mask
    can_be_response: Mask
    log_factorials: Floats  # Of 0, 1, 2, ...
    max_subregressions: int
    max_size: int


class SearchState(NamedTuple):
    """A structure that the search changes in place."""

    regressors: Ints  # Those of covariate j are ``regressors[j, :sizes[j]]``.
    sizes: Ints  # 0 for a free covariate.
    unexplained: Floats  # 1 - R-squared of each sub-regression.

    def copy(self) -> "SearchState":
        """Copy the arrays."""
        return SearchState(self.regressors.copy(), self.sizes.copy(), self.unexplained.copy())

    def adjacency(self) -> Mask:
        """Return the links, indexed (regressor, response)."""
        adjacency = np.zeros((len(self.sizes), len(self.sizes)), dtype=bool)
        for j, size in enumerate(self.sizes):
            adjacency[self.regressors[j, :size], j] = True
        return adjacency


class Candidate(NamedTuple):
    """Where one run of the annealing ended."""

    state: SearchState
    criterion: float


def initial_state(problem: SearchProblem) -> SearchState:
    """Allocate the structure that has the forced links alone."""
    forced_first = np.argsort(~problem.forced, axis=1, kind="stable")
    # The stepwise choice may hold one regressor too many before it drops another.
    regressors = np.ascontiguousarray(forced_first[:, : problem.max_size + 1])
    return SearchState(
        regressors=regressors,
        sizes=problem.forced.sum(axis=1),
        unexplained=np.ones(len(regressors)),
    )
