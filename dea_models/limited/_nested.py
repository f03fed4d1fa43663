"""Likelihoods of nested models: the null model's, and whether one model lies within another."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag, null_space

from ..base._typing import Floats
from ._heteroskedastic import make_problem
from ._newton import NewtonResult, Status
from ._points import Points
from ._problem import LimitedProblem

# A column lies in a span if less than this share of its length is outside.
_SPAN_TOL = 1e-7


def maximum(problem: LimitedProblem, response: Floats, weights: Floats | None) -> NewtonResult:
    """Fit one sample from the default start."""
    batch = problem.batch(response[None], weights)
    evaluate = partial(problem.evaluate, batch)
    return problem.solve(evaluate, problem.start(batch), tol=1e-7, maxiter=200)


def loglike(
    problem: LimitedProblem, mean_value: float, response: Floats, weights: Floats | None
) -> float:
    """Turn a mean log-likelihood in working coordinates into the sample's total.

    The change of units divides the density of each row between the limits by ``problem.unit``.
    """
    total_weight = len(response) if weights is None else weights.sum()
    share_interior = np.average(problem.limits.sides(response) == 0, weights=weights)
    return float(total_weight * (mean_value - share_interior * np.log(problem.unit)))


def null_loglike(
    points: Points, response: Floats, weights: Floats | None, param_names: list[str]
) -> float:
    """Return the highest log-likelihood with a constant alone in the mean, or else NaN."""
    null_points = replace(points, exog=np.ones((len(response), 1)))
    sigma_names = param_names[points.exog.shape[1] :]
    problem = make_problem(null_points, response, weights, ["const", *sigma_names])
    result = maximum(problem, response, weights)
    # Without a finite maximum, the solver ends at the likelihood's least upper bound.
    if result.status[0] not in (Status.CONVERGED, Status.NO_FINITE_MAXIMUM):
        return np.nan
    batch = problem.batch(response[None], weights)
    mean_value = problem.evaluate(batch, result.params, np.arange(1)).value[0]
    return loglike(problem, mean_value, response, weights)


def within(columns: Floats, others: Floats) -> bool:
    """Tell whether ``columns`` lie in the span of ``others``."""
    q, _ = np.linalg.qr(others / np.linalg.norm(others, axis=0))
    residual_norms = np.linalg.norm(columns - q @ (q.T @ columns), axis=0)
    return bool((residual_norms <= _SPAN_TOL * np.linalg.norm(columns, axis=0)).all())


def restrictions(columns: Floats, others: Floats) -> Floats:
    """Return R such that ``others @ b`` lies in the span of ``columns`` just when R b = 0."""
    norms = np.linalg.norm(others, axis=0)
    targets = columns / np.linalg.norm(columns, axis=0)
    coordinates = np.linalg.lstsq(others / norms, targets, rcond=None)[0]
    return null_space(coordinates.T, rcond=_SPAN_TOL).T * norms


def nested_hypothesis(restricted: Points, full: Points) -> tuple[Floats, Floats]:
    """Return R and q such that the full model is the restricted one just when R params = q."""
    on_mean = restrictions(restricted.exog, full.exog)
    on_scale = restrictions(restricted.scale_or_constant, full.scale_or_constant)
    # A difference in the offsets fixes some coefficients at values other than 0.
    extra_offset = _offset(restricted) - _offset(full)
    norms = np.linalg.norm(full.exog, axis=0)
    offset_coef = np.linalg.lstsq(full.exog / norms, extra_offset, rcond=None)[0] / norms
    q = np.append(on_mean @ offset_coef, np.zeros(len(on_scale)))
    return block_diag(on_mean, on_scale), q


def _offset(points: Points) -> Floats:
    return np.zeros(len(points.exog)) if points.offset is None else points.offset


def check_nested(restricted: Points, full: Points) -> None:
    """Refuse two models of one sample, unless the first is the second with restrictions."""
    same_limits = (
        np.all(restricted.limits.left == full.limits.left)
        and np.all(restricted.limits.right == full.limits.right)
        and restricted.limits.truncated == full.limits.truncated
    )
    if not same_limits:
        raise ValueError("The two fits differ in their limits or in their likelihood.")
    mean_columns = np.column_stack([restricted.exog, _offset(restricted) - _offset(full)])
    mean_is_nested = within(mean_columns, full.exog)
    scale_is_nested = within(restricted.scale_or_constant, full.scale_or_constant)
    if not (mean_is_nested and scale_is_nested):
        raise ValueError(
            "The restricted fit is not nested in this one: it has a regressor, an offset or a "
            "scale term that this one cannot reproduce. Call compare_lr_test on the larger model, "
            "or compare the two by aic."
        )
