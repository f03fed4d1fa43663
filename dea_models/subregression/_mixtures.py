"""A Gaussian mixture for each covariate, its size chosen by BIC.

The EM steps of all the columns run together. Fitted one by one by scikit-learn, they would take
several times as long as the whole structure search.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..base._typing import Floats

MAX_COMPONENTS = 5
# EM runs on the means of at most this many equal bins of the sorted column.
_MAX_BINS = 400
_MAXITER = 300
# EM stops for a column once its log-likelihood rises by no more than this.
_TOL = 0.005
_LOG_2PI = np.log(2 * np.pi)


@dataclass(frozen=True)
class Mixture:
    """The fitted distribution of one covariate. One with two values gets two point masses.

    Attributes
    ----------
    weights, means, sds : ndarray
        One entry per component.
    llf, bic : float
        The covariate's log-likelihood, and its BIC.
    """

    weights: Floats
    means: Floats
    sds: Floats
    llf: float
    bic: float

    def rvs(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw ``size`` values."""
        components = rng.choice(len(self.weights), size, p=self.weights)
        return rng.normal(self.means[components], self.sds[components])


class _Components(NamedTuple):
    """The parameters for a standardised column, or a row of them for each of several."""

    weights: Floats
    means: Floats
    variances: Floats

    def of_column(self, j: int) -> "_Components":
        return _Components(self.weights[j], self.means[j], self.variances[j])


def fit_mixtures(values: Floats, max_components: int) -> list[Mixture]:
    """Fit each column, none of which is constant.

    A column gets more components until two sizes in a row have not lowered its BIC.
    """
    nobs, n_columns = values.shape
    centers = values.mean(axis=0)
    scales = values.std(axis=0)
    sorted_z = np.sort((values - centers).T / scales[:, None])
    bin_means, bin_counts = _bin(sorted_z)
    least_variances = np.array([_least_variance(column) for column in sorted_z])

    standard_normal = _Components(weights=np.ones(1), means=np.zeros(1), variances=np.ones(1))
    best = []
    for j in range(n_columns):
        mixture = _two_point_masses(values[:, j])
        if mixture is None:
            mixture = _to_mixture(standard_normal, sorted_z[j], centers[j], scales[j])
        best.append(mixture)

    for n_components in range(2, min(max_components, nobs // 5) + 1):
        growing = [j for j in range(n_columns) if _may_grow(best[j], n_components)]
        if not growing:
            break
        points = bin_means[growing]
        for memberships in _starting_memberships(points, n_components):
            fitted = _em(points, bin_counts, least_variances[growing], memberships)
            for position, j in enumerate(growing):
                components = fitted.of_column(position)
                mixture = _to_mixture(components, sorted_z[j], centers[j], scales[j])
                if mixture.bic < best[j].bic:
                    best[j] = mixture
    return best


def _may_grow(best: Mixture, n_components: int) -> bool:
    is_continuous = bool(best.sds.all())
    return is_continuous and len(best.weights) >= n_components - 2


def _bin(sorted_z: Floats) -> tuple[Floats, Floats]:
    """Cut each sorted row into bins of nearly equal count. Returns their means and counts."""
    nobs = sorted_z.shape[1]
    edges = np.linspace(0, nobs, min(nobs, _MAX_BINS) + 1).astype(np.intp)
    counts = np.diff(edges).astype(float)
    means = np.add.reduceat(sorted_z, edges[:-1], axis=1) / counts
    return means, counts


def _least_variance(sorted_z: Floats) -> float:
    """Keep a component from collapsing on a repeated value, or on a few close ones."""
    steps = np.diff(sorted_z)
    resolution = steps[steps > 0].min()
    # A normal distribution's first and last deciles are 2.56 standard deviations apart.
    robust_sd = min(np.ptp(np.quantile(sorted_z, [0.1, 0.9])) / 2.56, 1.0)
    if robust_sd == 0:
        robust_sd = 1.0
    # With the first, the density times the resolution, which is a probability, is at most 1.
    return max(resolution**2 / (2 * np.pi), (0.05 * robust_sd) ** 2)


def _two_point_masses(column: Floats) -> Mixture | None:
    """Fit a column that has two values. Returns None for any other."""
    nobs = len(column)
    points = np.array([column.min(), column.max()])
    counts = np.array([(column == point).sum() for point in points])
    if counts.sum() != nobs:
        return None
    weights = counts / nobs
    llf = float(counts @ np.log(weights))
    bic = np.log(nobs) - 2 * llf
    return Mixture(weights=weights, means=points, sds=np.zeros(2), llf=llf, bic=bic)


def _to_mixture(components: _Components, z: Floats, center: float, scale: float) -> Mixture:
    """Return to the units of the column ``center + scale * z``, and evaluate it on every row.

    With K components, BIC = (3 K - 1) log(n) - 2 llf.
    """
    nobs = len(z)
    standardized_llf = logsumexp(_log_densities(z, components), axis=0).sum()
    llf = standardized_llf - nobs * np.log(scale)
    n_params = 3 * len(components.weights) - 1
    return Mixture(
        weights=components.weights,
        means=center + scale * components.means,
        sds=scale * np.sqrt(components.variances),
        llf=llf,
        bic=n_params * np.log(nobs) - 2 * llf,
    )


def _log_densities(z: Floats, components: _Components) -> Floats:
    """Return log(weight times normal density), indexed (component, point) for each column."""
    constants = np.log(components.weights) - 0.5 * (_LOG_2PI + np.log(components.variances))
    half_precisions = 0.5 / components.variances
    squared_deviations = (z[..., None, :] - components.means[..., None]) ** 2
    return constants[..., None] - squared_deviations * half_precisions[..., None]


def _starting_memberships(points: Floats, n_components: int) -> list[Floats]:
    """Return two starts: each sorted column cut into pieces of equal count, and of equal width."""
    n_points = points.shape[1]
    by_rank = np.broadcast_to(np.arange(n_points) / n_points, points.shape)
    # Slightly more than the range, so that the largest point falls in the last piece.
    ranges = np.ptp(points, axis=1, keepdims=True) * (1 + 1e-9)
    by_value = (points - points[:, :1]) / ranges

    starts = []
    for position in (by_rank, by_value):
        piece = np.floor(n_components * position)
        is_member = piece[:, None] == np.arange(n_components)[:, None]
        starts.append(is_member.astype(float))
    return starts


def _em(
    points: Floats, counts: Floats, least_variances: Floats, memberships: Floats
) -> _Components:
    """Run EM from probabilities of membership, indexed (column, component, point)."""
    shape = memberships.shape[:2]
    fitted = _Components(weights=np.empty(shape), means=np.empty(shape), variances=np.empty(shape))
    llf = np.full(len(points), -np.inf)
    active = np.arange(len(points))
    for _ in range(_MAXITER):
        z = points[active]
        components = _m_step(z, memberships * counts, least_variances[active])
        fitted.weights[active] = components.weights
        fitted.means[active] = components.means
        fitted.variances[active] = components.variances

        # The E step. The clip keeps a far point's density from underflowing to zero.
        densities = np.exp(_log_densities(z, components).clip(-700))
        mixture_densities = densities.sum(axis=1, keepdims=True)
        new_llf = np.log(mixture_densities[:, 0]) @ counts
        still_rising = new_llf - llf[active] > _TOL
        llf[active] = new_llf
        active = active[still_rising]
        memberships = (densities / mixture_densities)[still_rising]
        if not len(active):
            break
    return fitted


def _m_step(z: Floats, expected_counts: Floats, least_variances: Floats) -> _Components:
    """Return each component's share, mean and variance, from its expected count at each point."""
    sizes = expected_counts.sum(axis=2) + 1e-10
    means = np.einsum("ckn,cn->ck", expected_counts, z) / sizes
    variances = np.einsum("ckn,cn->ck", expected_counts, z * z) / sizes - means**2
    return _Components(
        weights=sizes / sizes.sum(axis=1, keepdims=True),
        means=means,
        variances=np.maximum(variances, least_variances[:, None]),
    )
