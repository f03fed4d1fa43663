"""Newton's method for a batch of log-likelihoods.

With a ``floor`` they are concave, and their last parameter is a precision that stays above it.
Without one every parameter is free, and they need not be concave.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from ..base._typing import Floats, Ints, Mask

# Curvature below this share of the largest is rounding.
_LEAST_CURVATURE = 1e-12
# A flat likelihood whose next step promises less than this has nothing left to give.
_LEAST_GAIN = 1e-11
# The line search gives up at this share of Newton's step.
_LEAST_STEP_LENGTH = 1e-12
# A step is accepted if it brings this share of the gain that the gradient predicts.
_SUFFICIENT_GAIN = 1e-4


class Status(IntEnum):
    """How a fit ended."""

    CONVERGED = 0
    NO_FINITE_MAXIMUM = 1
    NOT_IDENTIFIED = 2
    NOT_CONVERGED = 3
    TOO_FEW_ROWS = 4

    @property
    def cause(self) -> str:
        """The status in words."""
        return self.name.lower().replace("_", " ")


def count_failures(status: Ints) -> dict[str, int]:
    """Count the fits that did not converge, by cause."""
    causes, counts = np.unique(status[status != Status.CONVERGED], return_counts=True)
    return {Status(cause).cause: int(count) for cause, count in zip(causes, counts, strict=True)}


class BatchLoglike(NamedTuple):
    """Mean log-likelihoods with their gradients and Hessians, one per sample."""

    value: Floats
    gradient: Floats
    hessian: Floats

    def take(self, samples: Ints | Mask) -> "BatchLoglike":
        """Select samples."""
        return BatchLoglike(self.value[samples], self.gradient[samples], self.hessian[samples])

    def put(self, samples: Ints, replacement: "BatchLoglike") -> None:
        """Overwrite some samples."""
        self.value[samples] = replacement.value
        self.gradient[samples] = replacement.gradient
        self.hessian[samples] = replacement.hessian

    def is_finite(self) -> Mask:
        """Mark the samples whose value and derivatives are all finite."""
        return np.isfinite(self.value + self.gradient.sum(axis=1) + self.hessian.sum(axis=(1, 2)))


# Takes a row of parameters for each of some samples, and those samples' positions in the batch.
Objective: TypeAlias = Callable[[Floats, Ints], BatchLoglike]


class NewtonResult(NamedTuple):
    """Where each sample's fit ended, and why."""

    params: Floats
    status: Ints
    iterations: Ints


class _Step(NamedTuple):
    """Newton's step for each sample."""

    change: Floats
    is_small: Mask  # It is within the tolerance.
    is_bounded: Mask  # The precision's lower bound cut it short.
    is_flat: Mask  # The likelihood does not curve downwards in every direction.


def _concave_step(loglike: BatchLoglike, params: Floats, floor: float, tol: float) -> _Step:
    """Maximise ``g'd + d'H d / 2``, with the precision above its floor and a tenth of itself."""
    # One scale for the coefficients and one for the precision make the eigenvalues comparable.
    diagonal = -np.einsum("bii->bi", loglike.hessian)
    diagonal[:, :-1] = diagonal[:, :-1].mean(axis=1, keepdims=True)
    scales = 1.0 / np.sqrt(np.maximum(diagonal, 1e-200))
    information = -loglike.hessian * scales[:, :, None] * scales[:, None, :]
    eigenvalues, eigenvectors = np.linalg.eigh(information)
    eigenvectors *= scales[:, :, None]
    curvatures = np.maximum(eigenvalues, _LEAST_CURVATURE)
    inverse = eigenvectors / curvatures[:, None, :] @ eigenvectors.transpose(0, 2, 1)
    change = (inverse @ loglike.gradient[:, :, None])[:, :, 0]

    precision = params[:, -1]
    least_precision = np.maximum(floor, 0.1 * precision)
    shortfall = np.maximum(least_precision - precision - change[:, -1], 0.0)
    multiplier = shortfall / inverse[:, -1, -1]  # Lagrange's, for the bound.
    change += inverse[:, -1] * multiplier[:, None]

    coef_size = 1.0 + abs(params[:, :-1]).max(axis=1)
    small_in_coef = abs(change[:, :-1]).max(axis=1) <= tol * coef_size
    small_in_precision = abs(change[:, -1]) <= tol * precision + 1e-5 * floor
    return _Step(
        change,
        is_small=small_in_coef & small_in_precision,
        is_bounded=shortfall > 0,
        is_flat=eigenvalues[:, 0] < _LEAST_CURVATURE,
    )


def _nonconcave_step(loglike: BatchLoglike, params: Floats, tol: float) -> _Step:
    """Take Newton's step with the absolute values of the eigenvalues, so that it goes uphill."""
    eigenvalues, eigenvectors = np.linalg.eigh(-loglike.hessian)
    least_curvature = _LEAST_CURVATURE * abs(eigenvalues).max(axis=1, keepdims=True)
    curvatures = np.maximum(abs(eigenvalues), least_curvature)
    slopes = (loglike.gradient[:, None, :] @ eigenvectors)[:, 0]
    change = (eigenvectors @ (slopes / curvatures)[:, :, None])[:, :, 0]
    return _Step(
        change,
        is_small=(abs(change) / (1.0 + abs(params))).max(axis=1) <= tol,
        is_bounded=np.zeros(len(change), bool),
        is_flat=eigenvalues[:, 0] <= least_curvature[:, 0],
    )


def _is_sufficient(trial: BatchLoglike, value: Floats, gain: Floats, length: Floats) -> Mask:
    """Test for a sufficient rise from ``value``, with an allowance for rounding."""
    required = value + _SUFFICIENT_GAIN * length * gain - 1e-12 * (1.0 + abs(value))
    return trial.is_finite() & (trial.value >= required)


def maximize(
    evaluate: Objective,
    start: Floats,
    *,
    floor: float | None,
    tol: float,
    maxiter: int,
    callback: Callable[[Floats], object] | None = None,
) -> NewtonResult:
    """Maximise each sample's likelihood, halving any step that raises it too little.

    A fit ends when its step is below ``tol`` of its parameters. That step is still taken, so the
    error left is of the order of ``tol`` squared. A small gain is no proof of a maximum: the gain
    also vanishes as a coefficient runs off to infinity.
    """
    n_samples = len(start)
    params = start.copy()
    iterations = np.zeros(n_samples, np.intp)
    status = np.full(n_samples, Status.NOT_CONVERGED, np.intp)
    step_lengths = np.ones(n_samples)
    with np.errstate(all="ignore"):  # A trial step may overflow, and is then refused.
        loglike = evaluate(params, np.arange(n_samples))
        active = np.flatnonzero(loglike.is_finite())
        while len(active):
            current = loglike.take(active)
            if floor is None:
                step = _nonconcave_step(current, params[active], tol)
            else:
                step = _concave_step(current, params[active], floor, tol)
            gain = (step.change * current.gradient).sum(axis=1)

            # Retire the fits that have ended.
            unidentified = step.is_flat & (step.is_small | (gain < _LEAST_GAIN))
            finished = step.is_small & ~unidentified
            status[active[unidentified]] = Status.NOT_IDENTIFIED
            status[active[finished & step.is_bounded]] = Status.NO_FINITE_MAXIMUM
            status[active[finished & ~step.is_bounded]] = Status.CONVERGED
            params[active[finished]] += step.change[finished]
            can_move = (iterations[active] < maxiter) & (step_lengths[active] > _LEAST_STEP_LENGTH)
            continuing = ~finished & ~unidentified & can_move
            active = active[continuing]
            if not len(active):
                break

            # The others try their step. One that fails is tried at half the length next time.
            length = step_lengths[active]
            trial_params = params[active] + length[:, None] * step.change[continuing]
            trial = evaluate(trial_params, active)
            accepted = _is_sufficient(trial, current.value[continuing], gain[continuing], length)
            moved = active[accepted]
            params[moved] = trial_params[accepted]
            loglike.put(moved, trial.take(accepted))
            iterations[moved] += 1
            step_lengths[active] = np.where(accepted, 1.0, 0.5 * length)
            if callback is not None and len(moved):
                callback(params)
    return NewtonResult(params, status, iterations)
