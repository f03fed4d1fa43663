"""Score tests of normality and of a constant sigma, as in docs/regression-methods.md.

Both ask whether powers of the latent error e, as far as the response reveals them, have the means
that the model gives them. The variance is the model's own, by quadrature. The usual outer product
of the sample's scores needs eighth moments, and rejects a true model several times too often.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.linalg import solve_triangular
from statsmodels.stats.contrast import ContrastResults

from ..base._typing import Floats
from ..regression._basis import triangle
from ..regression._covariance import CovarianceType, cluster_sums
from ..regression._results import chi2_test, hotelling_test
from ._likelihood import Limits
from ._normal import truncated_moments
from ._points import Points
from ._problem import chunks

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(64)
# The quadrature ends where the log density has fallen by this much.
_LOG_DENSITY_FALL = 45.0
# Beyond this bound a tail has no mass that a double can hold.
_LARGEST_BOUND = 37.0
# A combination of moments is redundant if the estimates leave less than this share of its spread.
_REDUNDANT = 1e-9


class MomentCondition(NamedTuple):
    """The moments ``(E[e^power | y] - E[e^power]) * regressors``, whose means are zero."""

    power: int
    regressors: Floats


class _Scores(NamedTuple):
    """Moments of the rows, with a column for each, and roots R such that R'R is a covariance."""

    by_row: Floats
    information_root: Floats  # Triangular. Each row's covariance counts with its weight.
    variance_root: Floats  # For the sum of ``by_row``, in which sampling weights count squared.


def normality_conditions(nobs: int) -> list[MomentCondition]:
    """Test the third and fourth moments. Without limits, this is Jarque and Bera (1980)."""
    ones = np.ones((nobs, 1))
    return [MomentCondition(3, ones), MomentCondition(4, ones)]


def constant_variance_conditions(regressors: Floats) -> list[MomentCondition]:
    """Test e^2 against regressors. Without limits, this is Breusch and Pagan (1979)."""
    return [MomentCondition(2, regressors)]


def _powers(e: Floats) -> Floats:
    return np.stack([e, e * e, e * e * e, (e * e) ** 2], axis=-1)


def _tail_moments(a: Floats) -> Floats:
    """Return the first four moments of the standard normal above ``a``."""
    m1 = np.maximum(a, 0.0) + truncated_moments(a, None, np.inf).shift
    m2 = 1.0 + a * m1
    m3 = (2.0 + a * a) * m1
    m4 = 3.0 * m2 + a**3 * m1
    return np.stack([m1, m2, m3, m4], axis=-1)


def _generalized_residuals(
    limits: Limits, response: Floats, mean: Floats, sigma: Floats
) -> tuple[Floats, Floats]:
    """Return ``E[e^p | y] - E[e^p]`` for p = 1 to 4, and a root of each row's 4 by 4 covariance.

    The model's distribution of y is taken as discrete: Gauss-Legendre nodes between the limits,
    and if it is censored, one more point at each limit.
    """
    a = (limits.left - mean) / sigma
    b = (limits.right - mean) / sigma
    mode = np.clip(0.0, a, b)
    half_width = np.sqrt(mode * mode + 2 * _LOG_DENSITY_FALL)
    low = np.maximum(a, -half_width)[:, None]
    high = np.minimum(b, half_width)[:, None]
    nodes = low + (high - low) * (_NODES + 1.0) / 2
    density_over_mode = np.exp((mode[:, None] ** 2 - nodes * nodes) / 2)
    probabilities = _NODE_WEIGHTS * (high - low) / 2 * density_over_mode
    possible = _powers(nodes)
    observed = _powers((response - mean) / sigma)
    if not limits.truncated:
        probabilities *= stats.norm.pdf(mode)[:, None]
        # The tail below a is the mirror image of that above -a.
        for side, bound in ((1.0, -a), (-1.0, b)):
            signs = [-side, 1.0, -side, 1.0]
            at_limit = _tail_moments(bound.clip(-_LARGEST_BOUND, _LARGEST_BOUND)) * signs
            observed = np.where((limits.sides(response) == side)[:, None], at_limit, observed)
            possible = np.concatenate([possible, at_limit[:, None]], axis=1)
            probabilities = np.column_stack([probabilities, stats.norm.sf(bound)])
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    expected = probabilities[:, None, :] @ possible
    cov_root = np.linalg.qr(np.sqrt(probabilities)[:, :, None] * (possible - expected), mode="r")
    return observed - expected[:, 0], np.asarray(cov_root)


def _scores(
    limits: Limits,
    response: Floats,
    mean: Floats,
    sigma: Floats,
    conditions: list[MomentCondition],
    weights: Floats,
    frequency_weights: bool,
) -> _Scores:
    """Evaluate the moment conditions, and the covariance that the model gives them."""
    variance_power = 0.5 if frequency_weights else 1.0
    by_row, information_roots, variance_roots = [], [], []
    for rows in chunks(len(mean)):
        residuals, cov_root = _generalized_residuals(
            limits.take(rows), response[rows], mean[rows], sigma[rows]
        )
        # The residuals and their root take the same regressors, so they are multiplied together.
        stacked = np.concatenate([residuals[:, None], cov_root], axis=1)
        blocks = [
            stacked[:, :, [condition.power - 1]] * condition.regressors[rows, None]
            for condition in conditions
        ]
        products = np.concatenate(blocks, axis=2)
        moments, moment_roots = products[:, 0], products[:, 1:]
        n_moments = moments.shape[1]
        by_row.append(weights[rows, None] * moments)
        row_weights = weights[rows, None, None]
        for_information = moment_roots * row_weights**0.5
        information_roots.append(triangle(for_information.reshape(-1, n_moments)))
        for_variance = moment_roots * row_weights**variance_power
        variance_roots.append(triangle(for_variance.reshape(-1, n_moments)))
    return _Scores(
        by_row=np.vstack(by_row),
        information_root=triangle(np.vstack(information_roots)),
        variance_root=np.vstack(variance_roots),
    )


def _standardized_moments(scores: _Scores, n_params: int) -> Floats:
    """Return moments whose sum over independent rows has the identity as its covariance.

    The first ``n_params`` columns are the likelihood's own scores s, and the rest are the tested
    moments t. Estimating the parameters turns t into ``t - I_ts I_ss^-1 s``, for the information I.
    """
    k = n_params
    root = scores.information_root
    regression = solve_triangular(root[:k, :k], root[:k, k:])
    projection = np.vstack([-regression, np.eye(len(root) - k)])
    projection /= np.linalg.norm(scores.variance_root[:, k:], axis=0)
    _, spreads, directions = np.linalg.svd(scores.variance_root @ projection, full_matrices=False)
    testable = spreads > _REDUNDANT
    if not testable.any():
        raise ValueError("There is nothing to test: the model already fits these moments exactly.")
    return scores.by_row @ (projection @ directions[testable].T / spreads[testable])


def score_test(
    tested: list[MomentCondition],
    *,
    points: Points,
    params: Floats,
    response: Floats,
    weights: Floats | None,
    frequency_weights: bool,
    covariance_type: CovarianceType,
) -> ContrastResults:
    """Refer ``m'm`` to the chi-squared, for the sum m of the rows' standardised moments."""
    mean, sigma = points.latent(params)
    sigma = np.broadcast_to(sigma, mean.shape)
    if weights is None:
        weights = np.ones(len(mean))
    # The likelihood's own scores, in the coefficients and in log sigma.
    estimated = [
        MomentCondition(1, points.exog / sigma[:, None]),
        MomentCondition(2, points.scale_or_constant),
    ]
    scores = _scores(
        points.limits, response, mean, sigma, estimated + tested, weights, frequency_weights
    )
    moments = _standardized_moments(scores, len(params))
    if covariance_type.kind == "cluster":
        return _clustered_test(moments, covariance_type)
    m = moments.sum(axis=0)
    return chi2_test(float(m @ m), len(m))


def _clustered_test(moments: Floats, covariance_type: CovarianceType) -> ContrastResults:
    """Refer ``W = m' (I + C)^-1 m`` to Hotelling's distribution, for the sum m of the moments.

    The model gives the rows' own variance, I. C is the positive part of the sum of the products of
    two different rows that share a cluster. This form is the package's own: see "Tests with
    clusters" in docs/regression-methods.md.
    """
    m = moments.sum(axis=0)
    df = len(m)
    if df >= covariance_type.n_clusters:
        raise ValueError(
            f"This test of {df} moments needs more than {df} clusters, and the fit has "
            f"{covariance_type.n_clusters}."
        )
    centred = moments - moments.mean(axis=0)
    products = np.zeros((df, df))
    for clusters in covariance_type.groupings:
        sums = cluster_sums(centred, clusters)
        n_clusters = len(sums)
        products += sums.T @ sums * n_clusters / (n_clusters - 1) - centred.T @ centred
    eigenvalues, eigenvectors = np.linalg.eigh(products)
    variances = 1 + eigenvalues.clip(min=0.0)
    statistic = float(((m @ eigenvectors) ** 2 / variances).sum())
    return hotelling_test(statistic, df, covariance_type.n_clusters - 1)
