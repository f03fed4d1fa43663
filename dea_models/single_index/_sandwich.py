"""The covariance M^-1 V M^-1 of Delecroix and Hristache's equations (25) to (27).

Their M and V are limits. These estimates also allow for the smoother's own noise and bias, which
vanish only slowly: see "Covariance" in docs/regression-methods.md.
"""

from typing import NamedTuple

import numpy as np

from ..base._typing import Floats
from ..regression._basis import null_vectors, triangle
from ..regression._covariance import CovarianceType, sandwich_root
from ._index import Index
from ._link import PILOT_FACTOR, Link
from ._objective import Objective
from ._search import OptimizeResult, search_coordinates

# The step of the central differences, and the least curvature that is not rounding, both for
# coordinates whose unit is about a standard error.
_STEP = 0.1
_MIN_CURVATURE = 1e-4
# An outlier adds to the index's spread no more than a row this many standard deviations out.
_MAX_DEVIATION = 3.0


class Sandwich(NamedTuple):
    """Each row's influence M^-1 s_i on the parameters, and the part of it that pairs of rows share.

    For a nonrobust covariance, a row's score s_i is replaced by its standard deviation.
    """

    influence: Floats
    pairwise: Floats

    def params_cov_root(self, choice: CovarianceType) -> Floats:
        """Return F such that F F' is the covariance of the parameters."""
        return self.cov_root(choice, np.eye(self.influence.shape[1]))

    def cov_root(
        self, choice: CovarianceType, jacobian: Floats, direct: Floats | float = 0.0
    ) -> Floats:
        """Return F such that F F' is the covariance of some statistics, by the delta method.

        ``jacobian`` has their derivatives in the parameters, with a column for each statistic.
        ``direct`` is each row's influence on them at fixed parameters.
        """
        influence = self.influence @ jacobian
        if choice.kind == "nonrobust":  # These scores have no sign to pair with a residual's.
            influence = np.vstack([influence, np.broadcast_to(direct, influence.shape)])
        else:
            influence += direct
        root = sandwich_root(influence, choice, self.influence.shape[1])
        return triangle(np.vstack([root.T, self.pairwise @ jacobian])).T


def sandwich_by_differences(
    objective: Objective,
    index: Index,
    optimum: OptimizeResult,
    sampling_weights: Floats,
    nonrobust: bool,
) -> Sandwich | None:
    """Differentiate the estimate in each row's weight, or return None where the objective is flat.

    M = -d2Q / da da', and row i's score is s_i = d2Q / da d(log w_i), both by central differences
    in a. A nonrobust score is d2Q / da dy_i times the standard deviation of y_i.

    This suits the default bandwidth, at which the objective Q is smooth but the link is flattened:
    a row then matters as a neighbour too, and Q's own curvature is the right M.
    """
    coef = optimum.coef
    spread = index.spread(coef)
    coordinates = search_coordinates(objective, index, optimum, index.rotations(coef))
    # Differences along the principal axes do not depend on the order of the regressors.
    index_cov_root = index.jacobian_cov_root(coef) @ coordinates.directions
    _, _, principal_axes = np.linalg.svd(index_cov_root, full_matrices=False)
    steps = (_STEP * coordinates.directions) @ principal_axes.T
    psi = objective.psi(index.values(coef) / optimum.bandwidth)
    curvature = objective.criterion_weights * abs(psi.curvature)

    def first_derivatives(moved: Floats) -> tuple[Floats, Floats]:
        """Differentiate Q along the steps, and in each row's log weight or its response."""
        moved_spread = index.spread(moved)
        log_spread_gradient = index.log_spread_gradient(moved)
        h = optimum.bandwidth * moved_spread / spread
        u = index.values(moved) / h
        contributions = objective.contributions(u)
        by_log_bandwidth = -contributions.gradient @ u
        by_coef = contributions.gradient @ index.jacobian(moved) / h
        by_step = (by_coef + by_log_bandwidth * log_spread_gradient) @ steps
        if nonrobust:
            # Of dQ/dy_i, only the part that changes with the coefficients is needed.
            as_neighbour = objective.smoother_weights * contributions.by_numerator_term
            return by_step, curvature * contributions.means + as_neighbour
        by_weight = objective.log_weight_gradient(contributions)
        if log_spread_gradient.any():
            # A row also has its share in the spread, which the bandwidth follows.
            z = (u - np.average(u, weights=objective.criterion_weights)) * h / moved_spread
            log_spread_by_weight = (np.minimum(z**2, _MAX_DEVIATION**2) - 1.0) / (2 * len(z))
            by_weight += by_log_bandwidth * log_spread_by_weight
        return by_step, by_weight

    n_params = steps.shape[1]
    m = np.empty((n_params, n_params))
    scores = np.empty((n_params, len(objective.y)))
    for k, step in enumerate(steps.T):
        gradient_above, by_row_above = first_derivatives(coef + step)
        gradient_below, by_row_below = first_derivatives(coef - step)
        m[k] = (gradient_below - gradient_above) / 2
        scores[k] = (by_row_above - by_row_below) / 2
    m = (m + m.T) / 2
    if not np.linalg.eigvalsh(m).min() > _MIN_CURVATURE * _STEP**2 * coordinates.dispersion:
        return None

    if nonrobust:
        # A response's variance is the dispersion over its curvature, sampling weights aside.
        squared_scores = ((objective.criterion_weights * psi.slope) ** 2).sum()
        dispersion = squared_scores / (sampling_weights * curvature).sum()
        relative_variance = np.divide(
            sampling_weights, curvature, out=np.zeros(len(curvature)), where=curvature > 0
        )
        scores *= np.sqrt(dispersion * relative_variance)
    else:
        scores -= scores.mean(axis=1, keepdims=True)
    influence = scores.T @ np.linalg.solve(m, index.params_derivative(coef, steps).T)
    return Sandwich(influence, pairwise=influence[:0])


def sandwich_by_pilot(
    objective: Objective,
    index: Index,
    optimum: OptimizeResult,
    sampling_weights: Floats,
    nonrobust: bool,
) -> Sandwich | None:
    """Estimate the parts for a bandwidth that may be narrow, or return None if M is singular.

        M = sum_i w_i |psi''_i| p_i d_i',    s_i = w_i psi'_i d_i.

    d_i is the exact derivative of the fit r_i in the coefficients: g'(t) (x - E[x | t]), plus the
    smoother's noise. That noise would inflate M if squared, so M pairs d_i with p_i, which is that
    formula at a wider pilot bandwidth. And since each pair of neighbours puts the same noise
    d_i - p_i in both their scores, V counts it twice.
    """
    coef, h = optimum.coef, optimum.bandwidth
    w = objective.criterion_weights
    t = index.values(coef)
    rotations = index.rotations(coef)
    x = index.jacobian(coef) @ rotations
    psi, exact_jacobian = objective.psi_and_jacobian(t / h, x / h)

    pilot = Link.from_objective(objective, t, h).widened(PILOT_FACTOR)
    in_pilot = objective.smoother_weights > 0
    if in_pilot.all():
        t = pilot.index  # The same values, which the link then need not search for.
    pilot_jacobian = pilot.mean_jacobian(t, x, x[in_pilot])
    if null_vectors(triangle(pilot_jacobian[w > 0])):
        return None
    # A leave-one-out mean near 0 or 1 would give its row a wild weight.
    pilot_psi = objective.criterion.evaluate(objective.y, pilot.evaluate(t).value)
    curvature = w * pilot_psi.curvature
    pilot_scores = w * pilot_psi.slope

    m = (pilot_jacobian.T * curvature) @ exact_jacobian
    norms = np.linalg.norm(pilot_jacobian, axis=0)
    scales = np.outer(norms, norms)
    m_inverse = np.linalg.inv(m / scales) / scales
    bread = m_inverse @ index.params_derivative(coef, rotations).T
    per_score = exact_jacobian @ bread
    noise_per_score = per_score - pilot_jacobian @ bread

    if nonrobust:
        expected = sampling_weights * abs(curvature)  # Each score's variance, up to a factor.
        score_sd = np.sqrt(expected * (pilot_scores**2).sum() / expected.sum())[:, None]
        return Sandwich(influence=score_sd * per_score, pairwise=score_sd * noise_per_score)
    return Sandwich(
        influence=(w * psi.slope)[:, None] * per_score,
        pairwise=pilot_scores[:, None] * noise_per_score,
    )
