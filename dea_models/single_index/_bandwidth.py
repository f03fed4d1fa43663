"""The default bandwidth: just wide enough for the link's slope to stand out from its noise.

The coefficients are found through that slope. Cross-validation asks only that the link's level be
right, and a search that may also turn the index then narrows the bandwidth until it fits noise.
The rule is the package's own: see "Bandwidth" in docs/regression-methods.md.
"""

from typing import NamedTuple, SupportsFloat

import numpy as np

from ..base._typing import Floats
from ..regression._covariance import cluster_sums
from ._objective import Objective

# A Gaussian bandwidth's bounds: over the rule of thumb, and over the index's spread.
MIN_OVER_RULE_OF_THUMB = 0.02
MAX_OVER_SPREAD = 3.0
# Beyond this multiple of the rule of thumb, smoothing would hide the signal that it is to measure.
_MAX_FOR_SIGNAL = 1.25
# Below this multiple, the outer rows have no neighbours, however little noise there is.
_MIN_BY_RULE = 0.25
_MAX_ITERATIONS = 30
# Clusters that inflate the slope's noise by less than this factor change no estimate.
_CLUSTER_TOLERANCE = 1.25
# The candidates for the link's bandwidth, as multiples of the one that found the coefficients.
_LINK_FACTORS = (1.0, 0.7, 0.5, 0.35)


class CrossValidation(NamedTuple):
    """The best of some bandwidths, and the leave-one-out criterion's sum there."""

    bandwidth: float
    value: float


def rule_of_thumb(nobs: SupportsFloat) -> float:
    """Return 0.8 n^-0.2, a Gaussian bandwidth for an index with a spread of 1."""
    return 0.8 * float(nobs) ** -0.2


def _slope_signal(objective: Objective, t: Floats, h: float) -> float:
    """Return S, the chi-squared of a test that the link g is flat.

    S = (sum_i w_i |psi''_i| g'(t_i)^2)^2 / sum_i (w_i psi'_i g'(t_i))^2.
    """
    fit = objective.leave_one_out(t / h)
    psi = objective.criterion.evaluate(objective.y, fit.means)
    weighted_slopes = objective.criterion_weights * fit.slopes / h
    information = (weighted_slopes * abs(psi.curvature)) @ fit.slopes / h
    scores = (weighted_slopes * psi.slope)[:, None]
    # A row that is there twice tells no more, and one that its cluster nearly repeats tells little.
    variance = np.square(cluster_sums(scores, objective.duplicates)).sum()
    if objective.clusters is not None:
        clustered_variance = np.square(cluster_sums(scores, objective.clusters)).sum()
        variance = max(variance, clustered_variance / _CLUSTER_TOLERANCE)
    return float(information**2 / (variance + 1e-300))


def solve_bandwidth_rule(
    objective: Objective, t: Floats, n_params: int, start: float, tol: float
) -> tuple[float, bool]:
    """Solve h = 1.25 p^0.2 S^-0.25 (1 + S / n)^-0.1, for an index t with a spread of 1.

    There are p free coefficients and n distinct rows. The signal S depends on h, so the rule is
    iterated from ``start``. The last factor narrows the bandwidth for a sharp link, where little
    noise is left to fit. Returns h, and whether it is on its upper bound.
    """
    kernel_factor = objective.kernel.equivalent_bandwidth
    n = np.count_nonzero(cluster_sums(objective.smoother_weights[:, None], objective.duplicates))
    reference = kernel_factor * rule_of_thumb(n)
    low = _MIN_BY_RULE * reference
    high = MAX_OVER_SPREAD * kernel_factor
    h = start
    for _ in range(_MAX_ITERATIONS):
        previous = h
        signal = _slope_signal(objective, t, min(h, _MAX_FOR_SIGNAL * reference)) + 1e-300
        h = kernel_factor * 1.25 * n_params**0.2 * signal**-0.25 * (1 + signal / n) ** -0.1
        h = float(np.clip(h, low, high))
        if abs(np.log(h / previous)) < tol:
            break
    return h, h >= high


def cross_validate(objective: Objective, t: Floats, widest: float) -> CrossValidation:
    """Narrow the bandwidth on a fixed index t for as long as the leave-one-out criterion rises."""
    best = CrossValidation(widest, -np.inf)
    for factor in _LINK_FACTORS:
        h = factor * widest
        value = float(objective.criterion_weights @ objective.psi(t / h).value)
        if value <= best.value:
            break
        best = CrossValidation(h, value)
    return best
