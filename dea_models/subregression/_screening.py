"""A cheap ranking of the annealing's costly moves, so that only the promising ones are tried.

Where a few free covariates explain many responses, as in a spectrum, a move makes most
sub-regressions choose again. The *rough* criterion instead regresses each response on every free
covariate, which takes one factorisation. It only orders moves: the true criterion accepts them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base._jit import helper
from ..base._typing import Floats, Ints, Mask
from ._criterion import LEAST_VARIANCE, count_responses
from ._moves import N_KINDS, RESELECT
from ._search_state import SearchProblem, SearchState

# A move that touches fewer sub-regressions is cheap enough to try unscreened.
MANY_SUBREGRESSIONS = 12
# A move is tried if it ranks among the best _N_PASSED of the last _N_RECENT of its kind. The rough
# criterion is biased differently for each kind, so each has a ranking of its own.
_N_PASSED = 8
_N_RECENT = 128
_HASH_TABLE_SIZE = 8191


class MoveScreen(NamedTuple):
    """One search's memory of recent moves, and the arrays of its rough criterion."""

    recent_costs: Floats  # By the rough criterion, with a row for each kind of move.
    n_ranked: Ints  # For each kind of move.
    tried_keys: Ints  # A hash table of the moves that were tried,
    tried_costs: Floats  # and what each cost by the true criterion.
    max_free: int  # With more free covariates than this, no move is screened.
    loadings: Floats  # Row a: each covariate's correlation with orthonormalised free covariate a.
    variances: Floats  # Of each covariate's residual.


def max_free_to_screen(problem: SearchProblem) -> int:
    """Return half the number of covariates or of rows, whichever is less."""
    return int(min(len(problem.correlations), problem.nobs)) // 2


def new_screen(problem: SearchProblem) -> MoveScreen:
    """Allocate a search's arrays."""
    n_covariates = len(problem.correlations)
    max_free = max_free_to_screen(problem)
    return MoveScreen(
        recent_costs=np.full((N_KINDS, _N_RECENT), np.inf),
        n_ranked=np.zeros(N_KINDS, dtype=np.int64),
        tried_keys=np.full(_HASH_TABLE_SIZE, -1, dtype=np.int64),
        tried_costs=np.zeros(_HASH_TABLE_SIZE),
        max_free=max_free,
        loadings=np.zeros((max_free + 2, n_covariates)),  # A move may free more.
        variances=np.zeros(n_covariates),
    )


@helper
def is_costly(screen: MoveScreen, state: SearchState, stale: Mask) -> bool:
    """Tell whether a move touches many sub-regressions, which share few free covariates."""
    n_stale = 0
    for is_stale in stale:
        if is_stale:
            n_stale += 1
    n_free = len(stale) - count_responses(state)
    return n_free <= screen.max_free and n_stale >= MANY_SUBREGRESSIONS


@helper
def rough_criterion(
    screen: MoveScreen, problem: SearchProblem, state: SearchState, new_response: int
) -> float:
    """Return the sum of offset_j + n log(1 - R^2), if each response j used every free covariate.

    ``new_response``, unless it is -1, counts as a response although it may have no regressors yet.
    """
    n_covariates = len(state.sizes)
    loadings, variances = screen.loadings, screen.variances
    for i in range(n_covariates):
        variances[i] = 1.0

    # Gram-Schmidt on the correlations.
    rank = 0
    for regressor in range(n_covariates):
        if state.sizes[regressor] > 0 or regressor == new_response:
            continue
        if variances[regressor] < LEAST_VARIANCE or rank == len(loadings):
            continue
        scale = 1.0 / math.sqrt(variances[regressor])
        for i in range(n_covariates):
            loadings[rank, i] = problem.correlations[regressor, i] * scale
        for b in range(rank):
            on_earlier = loadings[b, regressor] * scale
            for i in range(n_covariates):
                loadings[rank, i] -= on_earlier * loadings[b, i]
        for i in range(n_covariates):
            variances[i] -= loadings[rank, i] * loadings[rank, i]
        rank += 1

    value = 0.0
    for j in range(n_covariates):
        if state.sizes[j] > 0 or j == new_response:
            unexplained = max(variances[j], LEAST_VARIANCE)
            value += problem.bic_offsets[j] + problem.nobs * math.log(unexplained)
    return value


@helper
def ranks_well(screen: MoveScreen, kind: int, rough_cost: float) -> bool:
    """Record a rough cost, and tell whether it is among the least of its kind lately."""
    n_cheaper = 0
    for recent_cost in screen.recent_costs[kind]:
        if recent_cost < rough_cost:
            n_cheaper += 1
    screen.recent_costs[kind, screen.n_ranked[kind] % _N_RECENT] = rough_cost
    screen.n_ranked[kind] += 1
    return n_cheaper < _N_PASSED


@helper
def move_key(n_changes: int, kind: int, j: int, new_response: int, n_covariates: int) -> int:
    """Give a number to a move, from the structure that the search has after ``n_changes``."""
    keys_per_kind = n_covariates * (n_covariates + 1)
    first_of_kind = (n_changes * N_KINDS + kind) * keys_per_kind
    if kind == RESELECT:  # If it is costly, it is of every sub-regression, whatever j is.
        return first_of_kind
    return first_of_kind + j * (n_covariates + 1) + new_response + 1


@helper
def is_known_to_fail(screen: MoveScreen, key: int, threshold: float) -> bool:
    """Tell whether a move was tried before, and changed nothing or cost more than the threshold."""
    slot = key % _HASH_TABLE_SIZE
    return bool(screen.tried_keys[slot] == key and not 0.0 < screen.tried_costs[slot] < threshold)


@helper
def record_cost(screen: MoveScreen, key: int, cost: float) -> None:
    """Record what a move cost by the true criterion."""
    slot = key % _HASH_TABLE_SIZE
    screen.tried_keys[slot] = key
    screen.tried_costs[slot] = cost
