"""The lasso and the elastic net, solved however correlated the columns are.

Coordinate descent is fast on well-conditioned columns, but on nearly collinear ones it is still
far from the answer after thousands of passes. An active-set method takes over where it stalls.
"""

import numpy as np

from ..base._typing import Floats
from ..base._warnings import silenced

_MAX_PASSES = 500
# Descent takes this many penalties at a time, so that little is wasted when it stalls.
_BATCH_SIZE = 10
# Descent stops within this share of y'y of the minimum, which says little of a far closer fit.
_DESCENT_TOL = 1e-6
# Keeps the system solvable when a column joins others that already span the rows.
_JITTER = 1e-13


def lasso_path(x: Floats, y: Floats, penalties: Floats, l1_ratio: float) -> Floats:
    """Return a column of coefficients per penalty, for centred data and falling penalties."""
    path = _coordinate_descent(x, y, penalties, l1_ratio)
    remaining = penalties[len(path) :]
    if len(remaining):
        gram = x.T @ x / len(y)
        xty = y @ x / len(y)
        coef = path[-1] if path else np.zeros(x.shape[1])
        for penalty in remaining:
            l1 = penalty * l1_ratio
            l2 = penalty * (1 - l1_ratio)
            coef = _active_set(gram, xty, l1, l2, start=coef)
            path.append(coef)
    return np.column_stack(path)


def _coordinate_descent(x: Floats, y: Floats, penalties: Floats, l1_ratio: float) -> list[Floats]:
    """Return the coefficients for as many leading penalties as descent solves accurately."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import enet_path

    path: list[Floats] = []
    coef = np.zeros(x.shape[1])
    for first in range(0, len(penalties), _BATCH_SIZE):
        with silenced(ConvergenceWarning):  # Such answers are not used.
            _, batch_path, _, n_passes = enet_path(
                x,
                y,
                l1_ratio=l1_ratio,
                alphas=penalties[first : first + _BATCH_SIZE],
                coef_init=coef.copy(),
                max_iter=_MAX_PASSES,
                tol=_DESCENT_TOL,
                return_n_iter=True,
            )
        coef = batch_path[:, -1]
        residuals = y - x @ coef
        stalled = max(n_passes) >= _MAX_PASSES
        too_close_for_tol = residuals @ residuals < 1e3 * _DESCENT_TOL * (y @ y)
        if stalled or too_close_for_tol:
            break
        path.extend(batch_path.T)
    return path


def _active_set(gram: Floats, xty: Floats, l1: float, l2: float, start: Floats) -> Floats:
    """Minimise b'(gram + l2 I)b / 2 - xty'b + l1 |b|_1.

    With the signs of b held, that is a linear system. Each step goes towards its solution. If a
    coefficient reaches zero on the way, it leaves the active set. Otherwise the column that is most
    correlated with the residual joins, until no such correlation exceeds l1.
    """
    coef = start.copy()
    signs = np.sign(start)
    for _ in range(100 * len(coef) + 100):
        active = np.flatnonzero(signs)
        active_gram = gram[active[:, None], active] + (l2 + _JITTER) * np.eye(len(active))
        target = np.linalg.solve(active_gram, xty[active] - l1 * signs[active])

        changes_sign = np.flatnonzero(target * signs[active] < 0)
        if len(changes_sign):
            current = coef[active]
            steps_to_zero = current[changes_sign] / (current - target)[changes_sign]
            coef[active] = current + steps_to_zero.min() * (target - current)
            leaving = active[changes_sign[steps_to_zero.argmin()]]
            coef[leaving] = 0.0
            signs[leaving] = 0.0
            continue

        coef[active] = target
        correlations = np.where(signs == 0, xty - target @ gram[active], 0.0)
        entering = abs(correlations).argmax()
        threshold = l1 * (1 + 1e-9) + _JITTER * (1 + abs(target).sum())
        if abs(correlations[entering]) <= threshold:
            return coef
        signs[entering] = np.sign(correlations[entering])
    raise ValueError(
        "The penalised fit did not settle. Use selection='ridge', or fewer covariates."
    )
