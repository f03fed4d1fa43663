"""The penalised BIC that the structure search minimises (docs/regression-methods.md).

It is the BIC of a mixture for each free covariate and of a regression for each redundant one, less
twice the log of a prior. The prior is uniform on the number of sub-regressions, then on their
responses, then on each one's size, and then on its regressors.
"""

import math

import numpy as np

from ..base._jit import helper
from ._search_state import SearchProblem, SearchState

# Shares of variance below this are rounding.
LEAST_VARIANCE = 1e-12


@helper
def criterion(problem: SearchProblem, state: SearchState) -> float:
    """Return the penalised BIC, less that of the empty structure.

    With r responses among p covariates it is 2 log C(p, r), less each `subregression_gain`.
    """
    p = len(state.sizes)
    r = count_responses(state)
    value = 2.0 * _log_binomial(problem, p, r)
    for j in range(p):
        if state.sizes[j] > 0:
            value -= subregression_gain(problem, j, state.sizes[j], state.unexplained[j], p - r)
    return value if r <= problem.max_subregressions else np.inf


@helper
def subregression_gain(
    problem: SearchProblem, j: int, size: int, unexplained: float, n_free: int
) -> float:
    """Return how much lower the criterion is with a regression for j than with its mixture.

    With k regressors among f free covariates, that is minus

        offset_j + n log(1 - R^2) + k log(n) + 2 (log(f) + log C(f, k)).
    """
    minus_log_prior = math.log(max(n_free, 1)) + _log_binomial(problem, max(n_free, size), size)
    n = problem.nobs
    bic_less_normal = n * math.log(max(unexplained, LEAST_VARIANCE)) + size * math.log(n)
    return -(problem.bic_offsets[j] + bic_less_normal + 2.0 * minus_log_prior)


@helper
def count_responses(state: SearchState) -> int:
    """Return the number of sub-regressions."""
    count = 0
    for size in state.sizes:
        if size > 0:
            count += 1
    return count


@helper
def _log_binomial(problem: SearchProblem, n: int, k: int) -> float:
    log_factorials = problem.log_factorials
    return log_factorials[n] - log_factorials[k] - log_factorials[n - k]
