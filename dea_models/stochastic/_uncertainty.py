"""The uncertainty of a frontier's fit, also where its likelihood is flat or peaks on a boundary.

There the curvature at the maximum says nothing, or far too little. So it is taken at a penalised
estimate, and the distance between the two estimates counts as one more error. This rule is the
package's own. docs/regression-methods.md has it, under "Standard errors of a frontier".
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Ints
from ..regression._covariance import CovarianceType
from ._boundaries import has_no_inefficiency
from ._covariance import DIFFERENCE_STEP, covariance_root, information_shares
from ._loglike import Loglike
from ._problem import FrontierProblem
from ._solver import OptimizeResult, highest, inverse_root_and_concavity, maximize
from ._starts import default_start

# benchmarks/stochastic_constants.py compares values of these two.
PENALTY = 8.0
PENALIZED_FROM = 0.25  # The standard error of a mean ln sigma from which the penalty applies.

FARTHEST_START = 3.0  # A start is moved off the boundary, where the likelihood is flat.


class FrontierEstimates(NamedTuple):
    """The two estimates of theta, and a root of the covariance V at the penalised one."""

    mle: Floats
    penalized_mle: Floats
    cov_root: Floats

    def delta_method(self, f: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Return f(mle), and a root of its covariance J V J' + d d'.

        J is the derivative of f at the penalised estimate, and d = f(mle) - f(penalised estimate).
        """
        values = f(self.mle)
        center = self.penalized_mle
        derivatives = [
            (f(center + step) - f(center - step)) / (2 * DIFFERENCE_STEP)
            for step in DIFFERENCE_STEP * self.cov_root.T
        ]
        d = values - f(center)
        return values, np.column_stack([*derivatives, d])


def uncertainty(
    problem: FrontierProblem,
    mle: OptimizeResult,
    penalty: float,
    covariance: CovarianceType,
    clusters: Ints | None,
) -> FrontierEstimates:
    """Find the penalised estimate and the covariance there, in the data's units."""
    working = penalized_mle(problem, mle, penalty)
    loglike = penalized_loglike(problem, working, penalty, per_unit=covariance.kind != "nonrobust")
    curvature = penalty_curvature(working, penalty_weights(problem, penalty))
    shares = partial(information_shares, problem.likelihood, working)
    working_root = covariance_root(loglike, covariance, clusters, shares, curvature)
    return FrontierEstimates(
        mle=problem.to_theta(mle.working),
        penalized_mle=problem.to_theta(working),
        cov_root=problem.jacobian @ working_root,
    )


def penalty_for(problem: FrontierProblem, mle: OptimizeResult) -> float:
    """Return the penalty's weight lambda, which is 0 if the data tell noise from inefficiency."""
    if ln_sigma_error(problem, mle) < PENALIZED_FROM:
        return 0.0
    return PENALTY


def ln_sigma_error(problem: FrontierProblem, mle: OptimizeResult) -> float:
    """Return S, the larger Hessian standard error of the mean ln sigma_u and the mean ln sigma_v.

    It is infinite on a boundary, and wherever the likelihood is not concave.
    """
    if has_no_inefficiency(problem, mle) or mle.drifting.any():
        return np.inf
    root, concave = inverse_root_and_concavity(mle.loglike.hessian)
    if not concave:
        return np.inf
    error_u, error_v = np.linalg.norm(root[[problem.sigma_u_index, problem.sigma_v_index]], axis=1)
    # A truncated normal's sigma_u trades off against its mean, which does no harm.
    if problem.likelihood.distribution == "truncated-normal":
        return float(error_v)
    return float(max(error_u, error_v))


def penalized_mle(problem: FrontierProblem, mle: OptimizeResult, penalty: float) -> Floats:
    """Maximise `penalized_loglike`, in working coordinates."""
    if penalty == 0:
        return mle.working

    def evaluate(working: Floats) -> Loglike:
        return penalized_loglike(problem, working, penalty)

    starts = [default_start(problem), mle.working.clip(-FARTHEST_START, FARTHEST_START)]
    optima = [maximize(evaluate, start, problem.limits) for start in starts]
    return highest(optima).working


def penalized_loglike(
    problem: FrontierProblem, tau: Floats, penalty: float, per_unit: bool = False
) -> Loglike:
    """Return l - penalty * sum sqrt(1 + tau_j^2), over the working coordinates but the frontier's.

    The penalty draws each sigma towards the residuals' scale and the rest towards 0, and its slope
    is bounded. The units' own parts are those of l.
    """
    loglike = problem.likelihood.evaluate(tau, per_unit=per_unit)
    return with_penalty(loglike, tau, penalty_weights(problem, penalty))


def penalty_weights(problem: FrontierProblem, penalty: float) -> Floats:
    """Return each working coordinate's lambda."""
    weights = np.full(problem.n_params, penalty)
    weights[problem.likelihood.blocks.frontier] = 0.0
    return weights


def penalty_curvature(tau: Floats, weights: Floats) -> Floats:
    """Return the penalty's second derivatives, which are the diagonal of P."""
    return np.asarray(weights / (1 + tau * tau) ** 1.5)


def with_penalty(loglike: Loglike, tau: Floats, weights: Floats) -> Loglike:
    """Subtract sum weights_j sqrt(1 + tau_j^2)."""
    size = np.sqrt(1 + tau * tau)
    return loglike._replace(
        value=loglike.value - float(weights @ size),
        gradient=loglike.gradient - weights * tau / size,
        hessian=loglike.hessian - np.diag(penalty_curvature(tau, weights)),
    )
