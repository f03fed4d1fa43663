"""The search for a local maximum of the objective, from one start."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import minimize

from ..base._typing import Floats
from ._bandwidth import MAX_OVER_SPREAD, MIN_OVER_RULE_OF_THUMB, rule_of_thumb
from ._index import Index
from ._objective import Objective

# During a search the bandwidth is "fixed" in the index's units, "proportional" to the index's
# spread, or maximised over: "joint". In the last two cases, only the index's direction matters.
BandwidthMode: TypeAlias = Literal["fixed", "proportional", "joint"]

# A search has converged if its gradient is below this many standard errors, or its own tolerance.
_CONVERGED = 0.01
# The loss, and its slope, where a nonlinear index is undefined.
_PENALTY = 1e3


class OptimizeResult(NamedTuple):
    """Where a search ended, or is to start. The bandwidth is in the units of that index."""

    coef: Floats
    bandwidth: float
    value: float = np.nan
    converged: bool = False
    bound: int = 0  # -1 or 1 if the bandwidth is on its lower or upper bound.
    iterations: int = 0


class SearchCoordinates(NamedTuple):
    """Directions of about one standard error each, and the objective's dispersion."""

    directions: Floats
    dispersion: float


def search_coordinates(
    objective: Objective, index: Index, origin: OptimizeResult, directions: Floats
) -> SearchCoordinates:
    """Combine ``directions`` so that the Gauss-Newton information at ``origin`` is the identity.

    That information is sum_i w_i |psi''_i| (dr_i/da) (dr_i/da)', over the dispersion.
    """
    coef, h = origin.coef, origin.bandwidth
    index_jacobian = index.jacobian(coef) @ directions / h
    psi, jacobian = objective.psi_and_jacobian(index.values(coef) / h, index_jacobian)
    curvature = objective.criterion_weights * abs(psi.curvature)
    dispersion = objective.dispersion(psi)
    information = (jacobian.T * curvature) @ jacobian / dispersion
    # With this added, one unit moves the index by at most a bandwidth, even on a flat objective.
    ridge_root = index.jacobian_cov_root(coef) @ directions / h
    information += ridge_root.T @ ridge_root + 1e-300 * np.eye(len(information))

    scales = np.sqrt(information.diagonal())
    eigenvalues, eigenvectors = np.linalg.eigh(information / np.outer(scales, scales))
    scaled_eigenvectors = eigenvectors / np.sqrt(np.maximum(eigenvalues, 1e-12))
    whitened = (directions / scales) @ scaled_eigenvectors @ eigenvectors.T
    return SearchCoordinates(whitened, dispersion)


class _LocalProblem:
    """The objective near an origin, as a loss (Q_origin - Q) / dispersion of coordinates z.

    The last coordinate moves the log bandwidth, and the others move the coefficients. The unit of
    each is about one standard error.
    """

    def __init__(
        self, objective: Objective, index: Index, origin: OptimizeResult, mode: BandwidthMode
    ) -> None:
        self.objective = objective
        self.index = index
        self.origin = origin
        self.mode = mode
        if mode == "fixed":
            directions = index.free_directions(origin.coef)
        else:
            directions = index.rotations(origin.coef)
        self.directions, self.dispersion = search_coordinates(objective, index, origin, directions)
        self.origin_spread = index.spread(origin.coef)
        self.bandwidths_per_spread = (
            self.origin_spread * objective.kernel.equivalent_bandwidth / origin.bandwidth
        )
        # The curvature in the log bandwidth grows with the smoother's degrees of freedom.
        self.log_bandwidth_scale = 2.0 * np.sqrt(max(self.bandwidths_per_spread, 1.0))
        self.values: list[float] = []  # Q at each call of ``loss``. The first is at the origin.

    def bandwidth_bounds(self) -> tuple[float, float]:
        """Return the bounds of the last coordinate."""
        if self.mode != "joint":
            return 0.0, 0.0
        nobs = np.count_nonzero(self.objective.smoother_weights)
        over_spread = np.array([MIN_OVER_RULE_OF_THUMB * rule_of_thumb(nobs), MAX_OVER_SPREAD])
        low, high = self.log_bandwidth_scale * np.log(self.bandwidths_per_spread * over_spread)
        return low, high

    def coef_and_bandwidth(self, z: Floats) -> tuple[Floats, float]:
        """Convert from the search's coordinates."""
        coef = self.origin.coef + self.directions @ z[:-1]
        h = self.origin.bandwidth * np.exp(z[-1] / self.log_bandwidth_scale)
        if self.mode != "fixed":
            h *= self.index.spread(coef) / self.origin_spread
        return coef, float(h)

    def loss(self, z: Floats) -> tuple[float, Floats]:
        """Return the loss and its gradient."""
        coef, h = self.coef_and_bandwidth(z)
        scaled_index = self.index.values(coef) / h
        if not np.isfinite(scaled_index).all():
            return _PENALTY + _PENALTY * abs(z).sum(), _PENALTY * np.sign(z)
        contributions = self.objective.contributions(scaled_index)
        value = float(contributions.values.sum())
        self.values.append(value)

        by_log_bandwidth = -(contributions.gradient * scaled_index).sum()
        by_coef = contributions.gradient @ self.index.jacobian(coef) / h
        if self.mode != "fixed":
            by_coef += by_log_bandwidth * self.index.log_spread_gradient(coef)
        gradient = np.append(by_coef @ self.directions, 0.0)
        if self.mode == "joint":
            gradient[-1] = by_log_bandwidth / self.log_bandwidth_scale
        return (self.values[0] - value) / self.dispersion, -gradient / self.dispersion

    def objective_value(self, loss: float) -> float:
        """Convert a loss back to Q."""
        return self.values[0] - loss * self.dispersion


def maximize(
    objective: Objective,
    index: Index,
    start: OptimizeResult,
    *,
    mode: BandwidthMode,
    tol: float,
    maxiter: int,
) -> OptimizeResult:
    """Maximise the objective by L-BFGS-B, until the gradient is below ``tol`` standard errors."""
    problem = _LocalProblem(objective, index, start, mode)
    n_params = problem.directions.shape[1]
    low, high = problem.bandwidth_bounds()
    solution = minimize(
        problem.loss,
        np.zeros(n_params + 1),
        method="L-BFGS-B",
        jac=True,
        bounds=[(-np.inf, np.inf)] * n_params + [(low, high)],
        options={"maxiter": maxiter, "gtol": tol, "ftol": 1e-13, "maxcor": 20},
    )

    if mode == "joint" and solution.x[-1] >= high - 1e-6:
        bound = 1
    elif mode == "joint" and solution.x[-1] <= low + 1e-6:
        bound = -1
    else:
        bound = 0
    free_gradient = solution.jac[:-1] if bound else solution.jac
    coef, bandwidth = problem.coef_and_bandwidth(solution.x)
    return OptimizeResult(
        coef=coef,
        bandwidth=bandwidth,
        value=problem.objective_value(solution.fun),
        converged=bool(abs(free_gradient).max() <= max(tol, _CONVERGED)),
        bound=bound,
        iterations=solution.nit,
    )
