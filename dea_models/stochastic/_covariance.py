"""The covariance V of a maximum likelihood estimate, for each ``cov_type``.

A is minus the Hessian, and s_g and A_g are cluster g's score and its part of A. Every covariance is
held as a root F, with V = F F'. docs/regression-methods.md has the table of V, under "Standard
errors of a frontier".
"""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from ..base._typing import Floats, Ints
from ..frontier._units import split
from ..regression._basis import triangle
from ..regression._covariance import CovarianceType, cluster_sums, sandwich_root
from ._loglike import Likelihood, Loglike
from ._solver import inverse_root

# No cluster is taken to hold a larger share of the information on anything.
# benchmarks/stochastic_constants.py selects it.
_LARGEST_SHARE = 0.9
_MANY_CLUSTERS = 50  # For each parameter. With more, differences give their Hessians sooner.
DIFFERENCE_STEP = 1e-4  # Numerical derivatives step by this share of a standard error.

# The inverse of the outer product of the scores, which only ``covjac`` asks for.
OUTER_PRODUCT = CovarianceType("opg")


def uses_jackknife(covariance: CovarianceType) -> bool:
    """Tell whether clustered errors come from leaving out each cluster."""
    return covariance.kind == "cluster" and covariance.use_correction


def covariance_root(
    loglike: Loglike,
    covariance: CovarianceType,
    clusters: Ints | None,
    shares: Callable[[Floats, Ints], Floats],
    penalty_curvature: Floats | None = None,
) -> Floats:
    """Return a root of A^-1, of the sandwich A^-1 (sum s_g s_g') A^-1, or of the jackknife's V.

    ``loglike`` holds the derivatives, with any penalty, at the maximum. ``clusters`` gives each
    unit's cluster. Given F and the clusters, ``shares`` returns what `information_shares` does.

    A penalty adds the diagonal P to A. It has no scores, so the last two covariances gain
    A^-1 P A^-1, and then agree with A^-1 wherever the model is right.
    """
    hessian_root = inverse_root(loglike.hessian)
    if covariance.kind == "nonrobust":
        return hessian_root
    if penalty_curvature is None:
        penalty_curvature = np.zeros(len(hessian_root))
    scores = cast(Floats, loglike.score_obs)
    if covariance.kind == OUTER_PRODUCT.kind:
        return inverse_root(-np.diag(penalty_curvature) - scores.T @ scores)
    if clusters is None or not uses_jackknife(covariance):
        influence = scores @ hessian_root @ hessian_root.T
        root = sandwich_root(influence, replace(covariance, clusters=clusters))
    else:
        cluster_scores = cluster_sums(scores, clusters)
        steps = jackknife_steps(cluster_scores, shares(hessian_root, clusters), hessian_root)
        root = jackknife_root(steps)
    return with_penalty_variance(root, hessian_root, penalty_curvature)


def with_penalty_variance(root: Floats, hessian_root: Floats, penalty_curvature: Floats) -> Floats:
    """Add A^-1 P A^-1 to a covariance."""
    if not penalty_curvature.any():
        return root
    penalty_root = hessian_root @ hessian_root.T * np.sqrt(penalty_curvature)
    return triangle(np.hstack([root, penalty_root]).T).T


def information_shares(
    likelihood: Likelihood, working: Floats, hessian_root: Floats, clusters: Ints
) -> Floats:
    """Return F' A_g F for each cluster, where F F' = A^-1. It has the eigenvalues of A^-1 A_g."""
    n_clusters = int(clusters.max()) + 1
    if n_clusters <= _MANY_CLUSTERS * len(working):
        members = split(clusters, n_clusters)
        hessians = [likelihood.take(units).evaluate(working).hessian for units in members]
        return -hessian_root.T @ np.array(hessians) @ hessian_root

    def cluster_scores(point: Floats) -> Floats:
        scores = cast(Floats, likelihood.evaluate(point, per_unit=True).score_obs)
        return cluster_sums(scores, clusters) @ hessian_root

    at_maximum = cluster_scores(working)
    differences = [
        at_maximum - cluster_scores(working + DIFFERENCE_STEP * direction)
        for direction in hessian_root.T
    ]
    return np.stack(differences, axis=1) / DIFFERENCE_STEP


def jackknife_steps(
    scores: Floats, shares: Floats, hessian_root: Floats, largest_share: float = _LARGEST_SHARE
) -> Floats:
    """Return delta_g = (I - A^-1 A_g)^-1 A^-1 s_g for each cluster.

    -delta_g is one Newton step towards the fit without cluster g. The eigenvalues of A^-1 A_g are
    capped at ``largest_share``, which is this package's own rule.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(shares)
    remaining_shares = 1 - eigenvalues.clip(max=largest_share)
    coordinates = np.einsum("gk,gkj->gj", scores @ hessian_root, eigenvectors) / remaining_shares
    return np.einsum("gkj,gj->gk", eigenvectors, coordinates) @ hessian_root.T


def jackknife_root(steps: Floats) -> Floats:
    """Return a root of V = (G - 1) / G * sum (delta_g - mean delta)(delta_g - mean delta)'.

    This is the jackknife of MacKinnon, Nielsen and Webb (2023), with one step for each refit.
    """
    n_clusters = len(steps)
    centered = steps - steps.mean(axis=0)
    return triangle(centered * np.sqrt((n_clusters - 1) / n_clusters)).T
