"""The uncertainty of a fit with unit effects, by the rule of the other frontiers.

The rows' two sigmas are told apart by the rows, and the units' two by the units. So each pair gets
the penalty only if its own split is in doubt.
"""

from functools import partial

import numpy as np

from ...base._typing import Floats, Ints
from ...regression._covariance import CovarianceType
from .._covariance import covariance_root, information_shares
from .._loglike import Loglike
from .._solver import OptimizeResult, highest, inverse_root_and_concavity, maximize
from .._uncertainty import (
    FARTHEST_START,
    PENALIZED_FROM,
    PENALTY,
    FrontierEstimates,
    penalty_curvature,
    with_penalty,
)
from ._problem import EffectsProblem
from ._search import split_variance


def working_errors(problem: EffectsProblem, mle: OptimizeResult) -> Floats:
    """Return the Hessian's standard errors, which are infinite on a boundary or a flat."""
    errors = np.full(problem.n_params, np.inf)
    root, concave = inverse_root_and_concavity(mle.loglike.hessian)
    if concave:
        errors[problem.free(problem.zero_sigmas(mle.working))] = np.linalg.norm(root, axis=1)
    errors[mle.drifting] = np.inf
    return errors


def penalty_weights(problem: EffectsProblem, mle: OptimizeResult) -> Floats:
    """Return each working coordinate's lambda."""
    weights = np.zeros(problem.n_params)
    of_rows = slice(problem.blocks.ln_sigma_u.start, problem.blocks.ln_sigma_v.stop)
    of_units = slice(of_rows.stop, None)
    errors = working_errors(problem, mle)
    row_error = max(errors[problem.sigma_index["sigma_u"]], errors[problem.sigma_v_index])
    if row_error >= PENALIZED_FROM or np.isinf(errors[of_rows]).any():
        weights[of_rows] = PENALTY
    if errors[of_units].max(initial=0.0) >= PENALIZED_FROM:
        weights[of_units] = PENALTY
    return weights


def uncertainty(
    problem: EffectsProblem,
    mle: OptimizeResult,
    weights: Floats,
    covariance: CovarianceType,
    clusters: Ints | None,
) -> FrontierEstimates:
    """Find the penalised estimate and the covariance there, in the data's units."""

    def evaluate(working: Floats) -> Loglike:
        return with_penalty(problem.likelihood.evaluate(working), working, weights)

    working = mle.working
    if weights.any():
        off_boundary = np.where(weights > 0, working.clip(-FARTHEST_START, FARTHEST_START), working)
        starts = [split_variance(problem), off_boundary]
        working = highest([maximize(evaluate, start, problem.limits) for start in starts]).working

    fine = problem.likelihood.refined()
    loglike = with_penalty(fine.evaluate(working), working, weights)
    curvature = penalty_curvature(working, weights)
    shares = partial(information_shares, fine, working)
    working_root = covariance_root(loglike, covariance, clusters, shares, curvature)
    return FrontierEstimates(
        mle=problem.to_theta(mle.working),
        penalized_mle=problem.to_theta(working),
        cov_root=problem.jacobian @ working_root,
    )
