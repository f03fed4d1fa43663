"""One run of simulated annealing over structures, from the covariates' correlations alone."""

import math

import numpy as np

from ..base._jit import helper, kernel_using
from ..base._typing import Floats, Mask
from . import _criterion, _moves, _screening, _search_state, _stepwise
from ._criterion import criterion
from ._moves import RESELECT, change_roles, is_allowed, mark_stale, propose
from ._screening import (
    MoveScreen,
    is_costly,
    is_known_to_fail,
    move_key,
    ranks_well,
    record_cost,
    rough_criterion,
)
from ._search_state import SearchProblem, SearchState
from ._stepwise import StepwiseWorkspace, choose_regressors, regress

# A smaller change in the criterion is rounding, and leaves the structure as it was.
_LEAST_CHANGE = 1e-2


@kernel_using(_criterion, _moves, _screening, _search_state, _stepwise)
def anneal(
    problem: SearchProblem,
    uniforms: Floats,
    thresholds: Floats,
    state: SearchState,
    trial: SearchState,
    stale: Mask,
    work: StepwiseWorkspace,
    screen: MoveScreen,
) -> float:
    """Try a move for each row of three uniforms, and keep it if it costs less than its threshold.

    ``state`` is changed in place, and its criterion is returned. The arguments after it are work
    arrays, since a kernel allocates nothing.
    """
    n_covariates = len(state.sizes)
    for j in range(n_covariates):
        regress(problem, state, j, work)
    value = criterion(problem, state)
    rough_value = np.nan  # Computed when a move first needs it.
    n_changes = 0

    for step in range(len(uniforms)):
        j = int(uniforms[step, 0] * n_covariates)
        other = int(uniforms[step, 2] * n_covariates)
        kind, new_response = propose(state, j, uniforms[step, 1], other)
        mark_stale(state, j, kind, stale)
        _copy_state(state, trial)
        if kind != RESELECT and is_allowed(problem, state, j, new_response):
            change_roles(problem, trial, j, kind, new_response, stale)
        else:
            kind = RESELECT
            new_response = -1

        is_screened = is_costly(screen, state, stale)
        key = move_key(n_changes, kind, j, new_response, n_covariates)
        if is_screened and is_known_to_fail(screen, key, thresholds[step]):
            continue
        if is_screened and kind != RESELECT:
            if math.isnan(rough_value):
                rough_value = rough_criterion(screen, problem, state, -1)
            rough_cost = rough_criterion(screen, problem, trial, new_response) - rough_value
            if not ranks_well(screen, kind, rough_cost):
                continue

        _choose_again(problem, trial, new_response, stale, work)
        trial_value = criterion(problem, trial)
        cost = trial_value - value
        is_change = abs(cost) > _LEAST_CHANGE
        if is_screened:
            record_cost(screen, key, cost if is_change else 0.0)
        if trial_value < value + thresholds[step]:
            _copy_state(trial, state)
            value = trial_value
            rough_value = np.nan
            if is_change:
                n_changes += 1
    return value


@helper
def _choose_again(
    problem: SearchProblem,
    state: SearchState,
    new_response: int,
    stale: Mask,
    work: StepwiseWorkspace,
) -> None:
    """Choose the regressors of any new response, and then those of the stale sub-regressions.

    The new response goes first, so that no other picks it as a regressor. It has turn -1 in the
    same loop, because a second call would be inlined and compiled a second time.
    """
    for turn in range(-1, len(stale)):
        if turn < 0:
            j = new_response
            is_due = new_response >= 0
        else:
            j = turn
            is_due = stale[j] and j != new_response
        if is_due:
            choose_regressors(problem, state, j, work)


@helper
def _copy_state(source: SearchState, target: SearchState) -> None:
    for j in range(len(source.sizes)):
        target.sizes[j] = source.sizes[j]
        target.unexplained[j] = source.unexplained[j]
        for a in range(source.sizes[j]):
            target.regressors[j, a] = source.regressors[j, a]
