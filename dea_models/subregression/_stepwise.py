"""The stepwise choice of one sub-regression's regressors, from the correlations alone.

Throughout, j is the response, i is any covariate, and a, b and c are positions in j's list of
regressors.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base._jit import helper
from ..base._typing import Floats
from ._criterion import LEAST_VARIANCE, count_responses, subregression_gain
from ._search_state import SearchProblem, SearchState

# A sub-regression that raises the criterion by less may still pay, through the prior of the others.
_TOLERATED_LOSS = 6.0


class StepwiseWorkspace(NamedTuple):
    """One thread's arrays. All but the last are filled by `regress`."""

    loadings: Floats  # Row a: each covariate's correlation with orthonormalised regressor a.
    covariances: Floats  # Of each covariate's residual with the response's.
    variances: Floats  # Of each covariate's residual.
    inverse_factor: Floats  # The inverse of the regressors' Cholesky factor.


def new_workspace(problem: SearchProblem) -> StepwiseWorkspace:
    """Allocate a thread's arrays."""
    n_covariates = len(problem.correlations)
    most_regressors = problem.max_size + 1
    return StepwiseWorkspace(
        loadings=np.zeros((most_regressors, n_covariates)),
        covariances=np.zeros(n_covariates),
        variances=np.zeros(n_covariates),
        inverse_factor=np.zeros((most_regressors, most_regressors)),
    )


@helper
def choose_regressors(
    problem: SearchProblem, state: SearchState, j: int, work: StepwiseWorkspace
) -> None:
    """Choose j's regressors stepwise. It ends free if its mixture is clearly better."""
    n_free = len(state.sizes) - count_responses(state)
    if state.sizes[j] == 0:
        if _is_regressor(state, j):  # It lost its regressors, and another took it as one.
            return
        n_free -= 1

    last_added = -1
    max_steps_with_additions = 3 * problem.max_size + 9
    max_steps = 4 * problem.max_size + 12
    for step in range(max_steps):
        regress(problem, state, j, work)
        size = state.sizes[j]
        unexplained = state.unexplained[j]
        weakest, its_share = _weakest_regressor(problem, state, j, work)
        if size <= problem.max_size:
            gain = subregression_gain(problem, j, size, unexplained, n_free)
        else:
            gain = -np.inf

        if weakest >= 0 and size > 1:
            gain_without = subregression_gain(problem, j, size - 1, unexplained + its_share, n_free)
            if gain_without >= gain:
                dropped = state.regressors[j, weakest]
                remove_regressor(state, j, weakest)
                state.unexplained[j] = unexplained + its_share
                if dropped == last_added:
                    break
                continue

        if step >= max_steps_with_additions:
            break
        # Adding the best one even if it does not pay lets it replace a weaker one.
        last_added = _best_addition(problem, state, j, work)
        if last_added < 0:
            break
        add_regressor(problem, state, j, last_added)

    if not has_forced_link(problem, state, j):
        gain = subregression_gain(problem, j, state.sizes[j], state.unexplained[j], n_free)
        if gain <= -_TOLERATED_LOSS:
            state.sizes[j] = 0


@helper
def regress(problem: SearchProblem, state: SearchState, j: int, work: StepwiseWorkspace) -> None:
    """Regress every covariate on j's regressors, by Gram-Schmidt, and store j's 1 - R-squared."""
    n_covariates = len(state.sizes)
    for i in range(n_covariates):
        work.covariances[i] = problem.correlations[j, i]
        work.variances[i] = 1.0
    for a in range(state.sizes[j]):
        regressor = state.regressors[j, a]
        scale = 1.0 / math.sqrt(max(work.variances[regressor], LEAST_VARIANCE))
        for i in range(n_covariates):
            work.loadings[a, i] = problem.correlations[regressor, i] * scale
        for b in range(a):
            on_earlier = work.loadings[b, regressor] * scale
            for i in range(n_covariates):
                work.loadings[a, i] -= on_earlier * work.loadings[b, i]
        response_loading = work.loadings[a, j]
        for i in range(n_covariates):
            work.covariances[i] -= response_loading * work.loadings[a, i]
            work.variances[i] -= work.loadings[a, i] * work.loadings[a, i]
    state.unexplained[j] = max(work.variances[j], LEAST_VARIANCE)


@helper
def _weakest_regressor(
    problem: SearchProblem, state: SearchState, j: int, work: StepwiseWorkspace
) -> tuple[int, float]:
    """Return the position of the unforced regressor that adds least to R-squared, and that share.

    Regressor a adds coef_a^2 / (R^-1)_aa, where R is the regressors' correlation matrix. The
    position is -1 if all are forced.
    """
    size = state.sizes[j]
    weakest = -1
    least_share = np.inf
    for a in range(size):
        r_inverse_aa = 0.0
        coef = 0.0
        # Row a of the inverse of R's Cholesky factor, by substitution.
        for b in range(a, size):
            regressor = state.regressors[j, b]
            entry = 1.0 if b == a else 0.0
            for c in range(a, b):
                entry -= work.inverse_factor[a, c] * work.loadings[c, regressor]
            entry /= max(work.loadings[b, regressor], LEAST_VARIANCE)
            work.inverse_factor[a, b] = entry
            r_inverse_aa += entry * entry
            coef += entry * work.loadings[b, j]
        share = coef**2 / r_inverse_aa
        if not problem.forced[j, state.regressors[j, a]] and share < least_share:
            weakest = a
            least_share = share
    return weakest, least_share


@helper
def _best_addition(
    problem: SearchProblem, state: SearchState, j: int, work: StepwiseWorkspace
) -> int:
    """Return the free covariate that would add most to R-squared, or -1.

    It adds covariance^2 / variance, of its residual on the present regressors.
    """
    best = -1
    best_share = 0.0
    for i in range(len(state.sizes)):
        squared_covariance = work.covariances[i] ** 2
        variance = work.variances[i]
        if (
            squared_covariance > best_share * variance
            and variance > 1e-9
            and problem.allowed[j, i]
            and state.sizes[i] == 0
        ):
            best = i
            best_share = squared_covariance / variance
    return best


@helper
def add_regressor(problem: SearchProblem, state: SearchState, j: int, i: int) -> None:
    """Make i a regressor of j, if that is allowed and there is room."""
    if problem.allowed[j, i] and state.sizes[j] <= problem.max_size:
        state.regressors[j, state.sizes[j]] = i
        state.sizes[j] += 1


@helper
def remove_regressor(state: SearchState, j: int, a: int) -> None:
    """Drop j's regressor at position a, and move the last one there."""
    state.sizes[j] -= 1
    state.regressors[j, a] = state.regressors[j, state.sizes[j]]


@helper
def regressor_position(state: SearchState, j: int, i: int) -> int:
    """Return the position of i among j's regressors, or -1."""
    for a in range(state.sizes[j]):
        if state.regressors[j, a] == i:
            return a
    return -1


@helper
def has_forced_link(problem: SearchProblem, state: SearchState, j: int) -> bool:
    """Tell whether j must stay a response."""
    any_forced = False
    for a in range(state.sizes[j]):
        any_forced |= problem.forced[j, state.regressors[j, a]]
    return any_forced


@helper
def _is_regressor(state: SearchState, i: int) -> bool:
    for j in range(len(state.sizes)):  # noqa: SIM110 (numba cannot compile any() of a generator.)
        if regressor_position(state, j, i) >= 0:
            return True
    return False
