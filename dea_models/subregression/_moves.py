"""The moves of the structure search, which change the covariates that are responses.

A move starts from a covariate j. The sub-regressions that it touches are marked as *stale*, and
must then choose their regressors again.
"""

from ..base._jit import helper
from ..base._typing import Mask
from ._search_state import SearchProblem, SearchState
from ._stepwise import add_regressor, has_forced_link, regressor_position, remove_regressor

# The kinds of move.
MAKE_RESPONSE = 0  # A free j becomes a response.
SWAP = 1  # j changes places with one of its regressors.
MAKE_FREE = 2  # j becomes free.
EXCHANGE = 3  # j becomes free, and any free covariate becomes a response.
RESELECT = 4  # No covariate changes its role, but sub-regressions choose again.
N_KINDS = 5


@helper
def propose(state: SearchState, j: int, kind_uniform: float, other: int) -> tuple[int, int]:
    """Choose a move for j. Returns its kind, and the covariate to become a response or -1.

    If j is a response, the choice is equally among a swap with each of its regressors, RESELECT,
    MAKE_FREE, and an EXCHANGE with ``other``.
    """
    size = state.sizes[j]
    if size == 0:
        return MAKE_RESPONSE, j
    choice = int(kind_uniform * (size + 3))
    if choice < size:
        return SWAP, state.regressors[j, choice]
    if choice == size:
        return RESELECT, -1
    if choice == size + 1:
        return MAKE_FREE, -1
    return EXCHANGE, other


@helper
def mark_stale(state: SearchState, j: int, kind: int, stale: Mask) -> None:
    """Mark j's own sub-regression, or all of them if j may become a regressor for any."""
    offers_regressor = kind in (MAKE_FREE, EXCHANGE)
    for k in range(len(stale)):
        stale[k] = state.sizes[k] > 0 and (k == j or offers_regressor)


@helper
def is_allowed(problem: SearchProblem, state: SearchState, j: int, new_response: int) -> bool:
    """Tell whether j may change its role, and ``new_response`` may become a response."""
    if has_forced_link(problem, state, j):
        return False
    if new_response < 0:
        return True
    return bool(state.sizes[new_response] == 0 and problem.can_be_response[new_response])


@helper
def change_roles(
    problem: SearchProblem, state: SearchState, j: int, kind: int, new_response: int, stale: Mask
) -> None:
    """Free j, and take the new response out of every sub-regression, which is then stale.

    In a swap, the new response inherits j's regressors, and j takes its place as a regressor.
    """
    size = state.sizes[j]
    state.sizes[j] = 0
    stale[j] = False
    if kind == SWAP:
        for a in range(size):
            regressor = state.regressors[j, a]
            add_regressor(
                problem, state, new_response, j if regressor == new_response else regressor
            )
    for k in range(len(stale)):
        position = regressor_position(state, k, new_response)
        if position >= 0:
            remove_regressor(state, k, position)
            if kind == SWAP:
                add_regressor(problem, state, k, j)
            stale[k] = True
