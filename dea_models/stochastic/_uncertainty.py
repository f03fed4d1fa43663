"""The uncertainty of a fit, also where its likelihood is flat or peaks on a boundary.

There the curvature at the peak says nothing, or far too little. So it is taken at the penalised
estimate, and the distance between the two estimates counts as one more error. This rule is the
package's own. "Standard errors of a frontier" in the manual gives its equations.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Ints
from ..frontier._units import split
from ..regression._basis import triangle
from ..regression._covariance import CovarianceType, cluster_sums, sandwich_root
from ._likelihood import Likelihood
from ._problem import Problem, highest
from ._quadrature import PanelLikelihood
from ._solver import OptimizeResult, Point, climb, inverse_root

# benchmarks/stochastic_constants.py selects these three.
_PENALTY = 8.0
_PENALIZED_FROM = 0.25  # The standard error of a mean ln sigma from which the penalty applies.
_LARGEST_SHARE = 0.9  # No cluster is taken to hold more of the information on anything.
# These only guide the numerical methods.
_FARTHEST_START = 3.0  # A start is moved off the boundary, where the likelihood is flat.
_NUDGE = 1e-4  # The delta method's differences span this share of a standard error.
_MANY_CLUSTERS = 50  # For each parameter. With more, differences give their Hessians sooner.

# The inverse of the outer product of the scores, which only ``covjac`` asks for.
OUTER_PRODUCT = CovarianceType("opg")


class Uncertain(NamedTuple):
    """An estimate, the penalised estimate ``anchor``, and a square root of the covariance there."""

    estimate: Floats
    anchor: Floats
    root: Floats

    def of(self, function: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Return a function's values, and a square root of their covariance.

        With J the derivative of f at the penalised estimate, the covariance is J V J' + d d',
        where d = f(estimate) - f(penalised estimate).
        """
        values = function(self.estimate)
        slopes = [
            (function(self.anchor + step) - function(self.anchor - step)) / (2 * _NUDGE)
            for step in _NUDGE * self.root.T
        ]
        distance = values - function(self.anchor)
        return values, np.column_stack([*slopes, distance])


def robust_root(
    like: Likelihood | PanelLikelihood,
    at: Floats,
    point: Point,
    choice: CovarianceType,
    clusters: Ints | None,
) -> Floats:
    """Return a square root of the covariance that was asked for.

    ``point`` holds the derivatives ``at`` a peak, and ``clusters`` each row's or unit's cluster.
    """
    root = inverse_root(point.hessian)[0]
    if choice.kind == "nonrobust":
        return root
    assert point.scores is not None
    if choice.kind == OUTER_PRODUCT.kind:
        penalty_curvature = point.hessian - like.evaluate(at).hessian
        return inverse_root(penalty_curvature - point.scores.T @ point.scores)[0]
    if clusters is None or not jackknifed(choice):
        units = CovarianceType(choice.kind, clusters, choice.n_clusters, choice.use_correction)
        return sandwich_root(point.scores @ root @ root.T, units)
    scores = cluster_sums(point.scores, clusters)
    shares = information_shares(like, at, root, clusters)
    return jackknife_root(steps_without(scores, shares, root))


def information_shares(
    like: Likelihood | PanelLikelihood, at: Floats, root: Floats, clusters: Ints
) -> Floats:
    """Return F' A_g F for each cluster, where A_g is its information and F is ``root``."""
    n_clusters = int(clusters.max()) + 1
    if n_clusters <= _MANY_CLUSTERS * len(at):
        parts = [like.take(kept).evaluate(at) for kept in split(clusters, n_clusters)]
        return -root.T @ np.array([part.hessian for part in parts]) @ root

    def scores(params: Floats) -> Floats:
        each = like.evaluate(params, each=True).scores
        assert each is not None
        return cluster_sums(each, clusters) @ root

    here = scores(at)
    falls = [here - scores(at + _NUDGE * axis) for axis in root.T]
    return np.stack(falls, axis=1) / _NUDGE


def steps_without(
    scores: Floats, shares: Floats, root: Floats, largest_share: float = _LARGEST_SHARE
) -> Floats:
    """Return (A - A_g)^-1 s_g for each cluster: but for its sign, one Newton step without it.

    A is the information, with ``root @ root.T`` its inverse. The cluster has the score s_g and the
    information A_g. Its shares of the information, the eigenvalues of A^-1 A_g, are capped.
    """
    sizes, axes = np.linalg.eigh(shares)
    remaining = 1 - sizes.clip(max=largest_share)
    along_axes = np.einsum("gk,gkj->gj", scores @ root, axes) / remaining
    return np.einsum("gkj,gj->gk", axes, along_axes) @ root.T


def jackknife_root(steps: Floats) -> Floats:
    """Return a square root of (G - 1) / G * sum (step_g - mean step)(step_g - mean step)'."""
    n_clusters = len(steps)
    centred = steps - steps.mean(axis=0)
    return triangle(centred * np.sqrt((n_clusters - 1) / n_clusters)).T


def jackknifed(choice: CovarianceType) -> bool:
    """Tell whether clustered errors come from leaving out each cluster."""
    return choice.kind == "cluster" and choice.use_correction


def log_sigma_error(problem: Problem, peak: OptimizeResult) -> float:
    """Return the larger Hessian standard error of the mean ln sigma_u and the mean ln sigma_v.

    It is infinite on a boundary, and wherever the likelihood is not concave.
    """
    if problem.has_no_inefficiency(peak) or peak.drifting.any():
        return np.inf
    root, concave = inverse_root(peak.point.hessian)
    if not concave:
        return np.inf
    error_u, error_v = np.linalg.norm(root[list(problem.levels)], axis=1)
    # A truncated normal's sigma_u trades off against its mean, which does no harm.
    if problem.likelihood.law == "truncated-normal":
        return float(error_v)
    return float(max(error_u, error_v))


def penalty_for(problem: Problem, peak: OptimizeResult) -> float:
    """Return the penalty's strength, which is 0 where the data tell noise from inefficiency."""
    if log_sigma_error(problem, peak) < _PENALIZED_FROM:
        return 0.0
    return _PENALTY


def penalized_mle(problem: Problem, peak: OptimizeResult, penalty: float) -> Floats:
    """Maximise the penalised likelihood, in working coordinates."""
    if penalty == 0:
        return peak.at
    evaluate = problem.penalized(problem.likelihood.evaluate, penalty)
    starts = [next(problem.starts()), peak.at.clip(-_FARTHEST_START, _FARTHEST_START)]
    return highest([climb(evaluate, start, problem.limits) for start in starts]).at


def uncertainty(
    problem: Problem,
    peak: OptimizeResult,
    penalty: float,
    choice: CovarianceType,
    clusters: Ints | None,
) -> Uncertain:
    """Find the penalised estimate and the covariance there, in the data's own coordinates."""
    like = problem.likelihood
    at = penalized_mle(problem, peak, penalty)
    evaluate = partial(like.evaluate, each=choice.kind != "nonrobust")
    point = problem.penalized(evaluate, penalty)(at)
    root = robust_root(like, at, point, choice, clusters)
    return Uncertain(problem.params(peak.at), problem.params(at), problem.to_params @ root)
