"""A Gaussian mixture for each covariate, its size chosen by BIC.

The EM steps of all the columns run together. Fitted one by one by scikit-learn, they would take
several times as long as the whole structure search.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ..base._typing import Floats

# EM runs on the means of at most this many equal slices of the sorted column.
_SLICES, _MAXITER, _TOL = 400, 300, 0.005
_LOG_2PI = np.log(2 * np.pi)


@dataclass(frozen=True)
class Mixture:
    """The fitted law of one covariate. A covariate with two values gets two point masses.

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


def _log_densities(values: Floats, weights: Floats, means: Floats, variances: Floats) -> Floats:
    levels = np.log(weights) - 0.5 * (_LOG_2PI + np.log(variances))
    return (
        levels[..., None]
        - (values[..., None, :] - means[..., None]) ** 2 * (0.5 / variances)[..., None]
    )


def _em(points: Floats, counts: Floats, floors: Floats, shares: Floats) -> Floats:
    """Run EM from memberships shaped (column, component, point). Returns the three parameters."""
    found, active = np.empty((3, *shares.shape[:2])), np.arange(len(points))
    levels = np.full(len(points), -np.inf)
    for _ in range(_MAXITER):
        x, shares = points[active], shares * counts
        sizes = shares.sum(axis=2) + 1e-10
        means = np.einsum("ckn,cn->ck", shares, x) / sizes
        variances = np.einsum("ckn,cn->ck", shares, x * x) / sizes - means**2
        weights = sizes / sizes.sum(axis=1, keepdims=True)
        found[:, active] = weights, means, np.maximum(variances, floors[active, None])
        shares = np.exp(_log_densities(x, *found[:, active]).clip(-700))
        totals = shares.sum(axis=1, keepdims=True)
        before, levels[active] = levels[active], np.log(totals[:, 0]) @ counts
        going = levels[active] - before > _TOL
        active, shares = active[going], (shares / totals)[going]
        if not len(active):
            break
    return found


def _starts(points: Floats, size: int) -> list[Floats]:
    """Cut each sorted column into pieces of equal count, then of equal width."""
    by_rank = np.broadcast_to(np.arange(points.shape[1]) / points.shape[1], points.shape)
    by_value = (points - points[:, :1]) / (np.ptp(points, axis=1, keepdims=True) * (1 + 1e-9))
    return [
        1.0 * (np.floor(size * at)[:, None] == np.arange(size)[:, None])
        for at in (by_rank, by_value)
    ]


def _floor(ordered: Floats) -> float:
    """Keep a component from collapsing on a repeated value, or on a few close ones."""
    steps = np.diff(ordered)
    spread = min(np.ptp(np.quantile(ordered, [0.1, 0.9])) / 2.56, 1.0) or 1.0
    return max(steps[steps > 0].min() ** 2 / (2 * np.pi), (0.05 * spread) ** 2)


def _two_points(column: Floats) -> Mixture | None:
    low, high = column.min(), column.max()
    counts = np.array([(column == low).sum(), (column == high).sum()])
    if counts.sum() != len(column):
        return None
    llf = float(counts @ np.log(counts / len(column)))
    return Mixture(
        counts / len(column), np.array([low, high]), np.zeros(2), llf, np.log(len(column)) - 2 * llf
    )


def fit_mixtures(values: Floats, max_components: int) -> list[Mixture]:
    """Fit each column, none of which is constant. Sizes grow until two in a row do not pay."""
    nobs, centers, scales = len(values), values.mean(axis=0), values.std(axis=0)
    ordered = np.sort((values - centers).T / scales[:, None])
    edges = np.linspace(0, nobs, min(nobs, _SLICES) + 1).astype(np.intp)
    counts = np.diff(edges) * 1.0
    points = np.add.reduceat(ordered, edges[:-1], axis=1) / counts
    floors = np.array([_floor(column) for column in ordered])

    def mixture(j: int, weights: Floats, means: Floats, variances: Floats) -> Mixture:
        llf = logsumexp(_log_densities(ordered[j], weights, means, variances), axis=0).sum()
        llf -= nobs * np.log(scales[j])
        bic = (3 * len(weights) - 1) * np.log(nobs) - 2 * llf
        return Mixture(
            weights, centers[j] + scales[j] * means, scales[j] * np.sqrt(variances), llf, bic
        )

    best = [
        _two_points(values[:, j]) or mixture(j, *np.array([[1.0], [0.0], [1.0]]))
        for j in range(len(ordered))
    ]
    for size in range(2, min(max_components, nobs // 5) + 1):
        open_ = [j for j, m in enumerate(best) if m.sds.all() and len(m.weights) >= size - 2]
        for shares in _starts(points[open_], size) if open_ else []:
            found = _em(points[open_], counts, floors[open_], shares)
            for j, parameters in zip(open_, found.transpose(1, 0, 2), strict=True):
                best[j] = min(best[j], mixture(j, *parameters), key=lambda m: m.bic)
    return best
