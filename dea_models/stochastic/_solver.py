"""Newton's method for a log-likelihood that need not be concave, and may peak at infinity.

It takes working coordinates, in which every parameter has a scale of about 1.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..base._typing import Floats, Mask
from ._loglike import Evaluate, Loglike

MAXITER = 200
SAME_LOGLIKE = 1e-5  # Log-likelihoods that differ by less are equal.

_TOLERANCE = 1e-10  # A search has converged once a step promises less log-likelihood than this.
_LOOSE_TOLERANCE = 1e-4  # This serves instead where rounding keeps the steps from gaining.
_MAX_STALLS = 8  # So many steps may gain next to nothing before the loose tolerance applies.
_MAX_STEP = 1.5  # Beyond 2, a coordinate may move by this many halves of its own size.
_DRIFTING_STEP = 0.05  # A longer last step shows a maximum at infinity.

Callback: TypeAlias = Callable[[Floats], object]


class OptimizeResult(NamedTuple):
    """Where a search ended.

    ``drifting`` marks the coordinates along which the likelihood still rises, though ever less.
    """

    working: Floats
    loglike: Loglike
    converged: bool
    iterations: int
    drifting: Mask


def inverse_root(hessian: Floats) -> Floats:
    """Return F such that F F' is the inverse of minus the Hessian.

    Its eigenvalues count by their absolute values, so that a Newton step always leads uphill.
    """
    root, _ = inverse_root_and_concavity(hessian)
    return root


def inverse_root_and_concavity(hessian: Floats) -> tuple[Floats, bool]:
    """Return `inverse_root`, and whether the Hessian is negative definite."""
    scales = 1.0 / np.sqrt(np.maximum(abs(hessian.diagonal()), 1e-12))
    eigenvalues, eigenvectors = np.linalg.eigh(-hessian * scales * scales[:, None])
    root = scales[:, None] * eigenvectors / np.sqrt(np.maximum(abs(eigenvalues), 1e-14))
    return root, bool(eigenvalues[0] > 1e-14)


def maximize(
    evaluate: Evaluate,
    start: Floats,
    limits: Floats | float = np.inf,
    maxiter: int = MAXITER,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Maximise within plus or minus ``limits``. ``callback`` may return True to give up."""
    working = start.clip(-limits, limits)
    step = np.zeros(len(start))
    converged = False
    iterations = 0
    n_stalls = 0
    with np.errstate(all="ignore"):  # A trial step may overflow, and is then refused.
        loglike = evaluate(working)
        while loglike.finite:
            step, concave = _newton_step(working, loglike, limits)
            promised_gain = step @ loglike.gradient
            converged = bool(promised_gain < _TOLERANCE)
            if converged or iterations >= maxiter:
                break

            nearly_converged = bool(promised_gain < _LOOSE_TOLERANCE)
            accepted = _line_search(evaluate, working, loglike, step, limits)
            if accepted is None:
                converged = nearly_converged
                break
            previous_value = loglike.value
            working, loglike = accepted
            iterations += 1

            if loglike.value - previous_value < _TOLERANCE * 100:
                n_stalls += 1
            step_was_tiny = concave and bool(abs(step).max() < 1e-6)
            converged = nearly_converged and (step_was_tiny or n_stalls > _MAX_STALLS)
            given_up = callback is not None and callback(working) is True
            if given_up or converged:
                break
    drifting = (abs(step) > _DRIFTING_STEP) | (abs(working) >= limits)
    return OptimizeResult(working, loglike, converged, iterations, drifting)


def _newton_step(working: Floats, loglike: Loglike, limits: Floats | float) -> tuple[Floats, bool]:
    """Return -H^-1 g in the coordinates that no limit holds back, and whether H is concave."""
    free = (abs(working) < limits) | (working * loglike.gradient <= 0)
    root, concave = inverse_root_and_concavity(loglike.hessian[np.ix_(free, free)])
    step = np.zeros(len(working))
    step[free] = root @ (loglike.gradient[free] @ root)
    return step, concave


def _line_search(
    evaluate: Evaluate, working: Floats, loglike: Loglike, step: Floats, limits: Floats | float
) -> tuple[Floats, Loglike] | None:
    """Shorten a step until it gains a share of what it promises (Armijo's rule), or give None."""
    length = (abs(step) / np.maximum(abs(working) / 2, 1.0)).max()
    step = step * min(1.0, _MAX_STEP / length)
    rounding = 1e-14 * abs(loglike.value)
    for _ in range(14):
        trial = (working + step).clip(-limits, limits)
        trial_loglike = evaluate(trial)
        promised_gain = max((trial - working) @ loglike.gradient, 0.0)
        required = loglike.value + 1e-4 * promised_gain - rounding
        if trial_loglike.finite and trial_loglike.value >= required:
            return trial, trial_loglike
        step = step * 0.3
    return None


def highest(optima: list[OptimizeResult]) -> OptimizeResult:
    """Choose the highest log-likelihood. Among equals, choose the first search that converged."""
    values = [optimum.loglike.value if optimum.loglike.finite else -np.inf for optimum in optima]
    threshold = max(values) - SAME_LOGLIKE
    tied = [optimum for optimum, value in zip(optima, values, strict=True) if value >= threshold]
    return next((optimum for optimum in tied if optimum.converged), tied[0])
