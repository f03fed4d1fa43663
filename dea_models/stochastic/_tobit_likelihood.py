"""The likelihood of the random-effects Tobit, with each unit's effect integrated out.

The latent response is x'beta + sigma_unit z + sigma e, where the unit's z and the row's e are
standard normal. Given z, a row has t = (x'beta + sigma_unit z - y) / sigma, and the likelihood f is
phi(t) / sigma between the limits, Phi(-t) on the left one and Phi(t) on the right one. A unit's
likelihood is the integral over z of phi(z) times its rows' f.

Over a unit's n rows between the limits, sum t^2 = n mean(t)^2 + sum (t - mean(t))^2. The last sum
is free of z, and comes out of the integral. What stays is the mean row, counted n times.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ..base._typing import Floats, Ints
from ..limited._likelihood import censored_terms
from ..limited._normal import LOG_ROOT_2PI
from ..regression._covariance import cluster_sums
from ._loglike import Loglike
from ._quadrature import LogIntegrand, place_nodes
from ._units import rows_of_runs, run_starts, summing_matrix

# The places of the parameters. In the likelihood's theta, sigma_unit may have either sign, and
# sigma is its logarithm.
BETA = slice(None, -2)
SIGMA_UNIT = -2
SIGMA = -1
BOTH_SIGMAS = slice(-2, None)

_CELLS = 400_000  # The size of the temporary arrays.


def marginal_params(params: Floats) -> Floats:
    """Return beta and sqrt(sigma_unit^2 + sigma^2): the Tobit of a row whose unit is unknown."""
    return np.append(params[BETA], np.hypot(params[SIGMA_UNIT], params[SIGMA]))


class Integrals(NamedTuple):
    """The log-likelihood, with what else its integrals give."""

    loglike: Loglike
    cluster_hessians: Floats  # Each cluster's part of the Hessian.
    mean_z: Floats  # Each unit's E[z | its rows].
    n_nodes: int  # The most that a unit took.


class _BatchIntegrals(NamedTuple):
    loglikeobs: Floats
    score_obs: Floats
    mean_z: Floats


class _Rows(NamedTuple):
    """Rows in the order of their units, each of which counts ``counts`` times."""

    y: Floats
    x: Floats
    sides: Floats
    units: Ints
    counts: Floats


class _Deviations(NamedTuple):
    """The uncensored rows, less their units' means."""

    y: Floats
    x: Floats
    units: Ints


class _HessianSum:
    """The weighted Hessian of each cluster of units, held as an M for which it is M + M'."""

    def __init__(self, weights: Floats, clusters: Ints, n_params: int) -> None:
        self.weights = weights
        self.clusters = clusters
        self.half = np.zeros((clusters.max() + 1, n_params, n_params))

    def _add_products(self, units: Ints, left: Floats, right: Floats, columns: slice) -> None:
        """Add the outer product of each row of ``left`` and ``right`` to some columns of M."""
        left = left * self.weights[units, None]
        if len(self.half) == 1:
            self.half[0, :, columns] += left.T @ right
            return
        present, clusters = np.unique(self.clusters[units], return_inverse=True)
        by_cluster = summing_matrix(clusters)
        products = [by_cluster @ (left * column[:, None]) for column in right.T]
        self.half[present, :, columns] += np.stack(products, axis=2)

    def add_variance(self, units: Ints, scores: Floats, mean: Floats, posterior: Floats) -> None:
        """Add Var[s], from the scores s of each unit at each node."""
        deviations = (scores - mean[:, None]) * np.sqrt(posterior / 2)[..., None]
        deviations = deviations.reshape(posterior.size, -1)
        self._add_products(units.repeat(posterior.shape[1]), deviations, deviations, slice(None))

    def add_mean(
        self,
        units: Ints,
        x: Floats,
        z: Floats,
        t: Floats,
        d1: Floats,
        d2: Floats,
        sigma: float,
        posterior: Floats,
    ) -> None:
        """Add E[H], from values for each row and node.

        With d1 and d2 the derivatives of ln f in t, and r = (x, z), H is d2 r r' / sigma^2 in beta
        and sigma_unit, -(d1 + t d2) r / sigma across to ln sigma, and (d1 + t d2) t in ln sigma.
        """
        curvature = d2 * posterior / sigma**2
        cross = -(d1 + t * d2) * posterior
        with_x = np.empty((len(x), x.shape[1] + 2))
        with_x[:, BETA] = x * curvature.sum(axis=1, keepdims=True) / 2
        with_x[:, SIGMA_UNIT] = _row_products(curvature, z)
        with_x[:, SIGMA] = cross.sum(axis=1) / sigma
        self._add_products(units, with_x, x, BETA)

        def by_cluster(values: Floats) -> Floats:
            weighted = values * self.weights[units]
            return cast(Floats, np.bincount(self.clusters[units], weighted, len(self.half)))

        self.half[:, SIGMA_UNIT, SIGMA_UNIT] += by_cluster(_row_products(curvature * z, z)) / 2
        self.half[:, SIGMA, SIGMA_UNIT] += by_cluster(_row_products(cross, z)) / sigma
        self.half[:, SIGMA, SIGMA] -= by_cluster(_row_products(cross, t)) / 2

    @property
    def by_cluster(self) -> Floats:
        """The Hessians, shaped (cluster, parameter, parameter)."""
        return self.half + self.half.transpose(0, 2, 1)


def _row_products(first: Floats, second: Floats) -> Floats:
    return np.einsum("rn,rn->r", first, second)


@dataclass(frozen=True)
class PanelTobitLikelihood:
    """A censored panel's rows, in the order of their units."""

    y: Floats  # For a censored row, its limit.
    x: Floats
    sides: Floats  # 1 on the left limit, -1 on the right one, and 0 between them.
    units: Ints
    node_density: float = 1.0  # How many times the usual number of nodes.

    @property
    def n_units(self) -> int:
        """The number of units."""
        return int(self.units[-1]) + 1

    @cached_property
    def _split_rows(self) -> tuple[_Rows, _Deviations]:
        """The rows that stay in the integrals, and the part that comes out of them."""
        uncensored = self.sides == 0
        # A censored row is a group of its own, and a unit's other rows are one group.
        places = np.where(uncensored, 0, 1 + np.arange(len(self.y)))
        keys = self.units * (len(self.y) + 1) + places
        _, first_rows, groups = np.unique(keys, return_index=True, return_inverse=True)
        counts = np.bincount(groups).astype(float)
        mean_y = np.bincount(groups, self.y) / counts
        mean_x = cluster_sums(self.x, groups) / counts[:, None]
        means = _Rows(mean_y, mean_x, self.sides[first_rows], self.units[first_rows], counts)
        within = _Deviations(
            y=(self.y - mean_y[groups])[uncensored],
            x=(self.x - mean_x[groups])[uncensored],
            units=self.units[uncensored],
        )
        return means, within

    def evaluate(self, theta: Floats, weights: Floats | None = None) -> Loglike:
        """Count each unit ``weights`` times. The units' parts come too."""
        return self.integrate(theta, weights).loglike

    @np.errstate(all="ignore")  # Where the integrand is narrower than rounding, none is finite.
    def integrate(
        self, theta: Floats, weights: Floats | None = None, clusters: Ints | None = None
    ) -> Integrals:
        """Take the units' integrals, in batches that have the same number of nodes.

        ``clusters`` holds each unit's cluster. Without it, all the units are in one.
        """
        if weights is None:
            weights = np.ones(self.n_units)
        if clusters is None:
            clusters = np.zeros(self.n_units, np.intp)
        n_params = len(theta)
        sigma = np.exp(theta[SIGMA])
        means, within = self._split_rows
        # t = index + slope * z.
        index = (means.x @ theta[BETA] - means.y) / sigma
        slope = theta[SIGMA_UNIT] / sigma
        integrand = LogIntegrand(index, slope, means.sides, means.units, means.counts)
        nodes = place_nodes(integrand, self.node_density)

        hessians = _HessianSum(weights, clusters, n_params)
        loglikeobs, score_obs = _within_terms(within, theta, self.n_units, hessians)
        mean_z = np.empty(self.n_units)
        sizes = np.bincount(means.units)
        spacings = (nodes.last - nodes.first) / (nodes.number - 1)
        for n_nodes in np.unique(nodes.number):
            alike = np.flatnonzero(nodes.number == n_nodes)
            n_batches = sizes[alike].sum() * n_nodes * n_params // _CELLS + 1
            for units in np.array_split(alike, min(n_batches, len(alike))):
                z = nodes.first[units, None] + spacings[units, None] * np.arange(n_nodes)
                batch = _integrate_batch(means, sizes, units, z, index, slope, sigma, hessians)
                loglikeobs[units] += batch.loglikeobs
                score_obs[units] += batch.score_obs
                mean_z[units] = batch.mean_z
        loglikeobs *= weights
        score_obs *= weights[:, None]
        cluster_hessians = hessians.by_cluster
        hessian = cluster_hessians.sum(axis=0)
        loglike = Loglike(loglikeobs.sum(), score_obs.sum(axis=0), hessian, loglikeobs, score_obs)
        return Integrals(loglike, cluster_hessians, mean_z, int(nodes.number.max()))


def _within_terms(
    within: _Deviations, theta: Floats, n_units: int, hessians: _HessianSum
) -> tuple[Floats, Floats]:
    """Return each unit's ``-sum (t - mean(t))^2 / 2`` and its score, and add its Hessian."""
    sigma = np.exp(theta[SIGMA])
    t = (within.x @ theta[BETA] - within.y) / sigma
    squares = np.bincount(within.units, t * t, n_units)
    score_obs = np.zeros((n_units, len(theta)))
    for j, regressor in enumerate(within.x.T):
        score_obs[:, j] = -np.bincount(within.units, t * regressor, n_units) / sigma
    score_obs[:, SIGMA] = squares
    # These are uncensored rows at a single node, z = 0.
    t = t[:, None]
    z = np.zeros_like(t)
    ones = np.ones_like(t)
    hessians.add_mean(within.units, within.x, z, t, d1=-t, d2=-ones, sigma=sigma, posterior=ones)
    return -squares / 2, score_obs


def _integrate_batch(
    means: _Rows,
    all_sizes: Ints,
    units: Ints,
    z: Floats,
    index: Floats,
    slope: float,
    sigma: float,
    hessians: _HessianSum,
) -> _BatchIntegrals:
    """Apply the trapezoid rule on the nodes ``z``, which have a row for each of the ``units``.

    With s and H the score and the Hessian given z, a unit's score is E[s] and its Hessian is
    E[H] + Var[s], over the posterior of z. That is added to ``hessians``.
    """
    rows = rows_of_runs(all_sizes, units)
    sizes = all_sizes[units]
    starts = run_starts(sizes)
    unit_of_row = np.arange(len(units)).repeat(sizes)
    n_nodes = z.shape[1]

    def sum_by_unit(values: Floats) -> Floats:
        return np.add.reduceat(values, starts)

    x = means.x[rows]
    z_by_row = z[unit_of_row]
    t = index[rows, None] + slope * z_by_row
    sides = means.sides[rows, None]
    counts = means.counts[rows, None]
    n_uncensored = sum_by_unit(counts * (sides == 0))
    # A standard normal's ln f at a response of 0 and a mean of t, with its derivatives in t.
    terms = censored_terms(np.zeros(1), sides.repeat(n_nodes, axis=1), t, np.ones(1))
    ln_f = counts * terms.value
    d1 = counts * terms.m
    d2 = counts * terms.mm

    log_integrand = sum_by_unit(ln_f) - n_uncensored * np.log(sigma) - z * z / 2
    log_top = log_integrand.max(axis=1)
    posterior = np.exp(log_integrand - log_top[:, None])
    total = posterior.sum(axis=1)
    posterior /= total[:, None]
    spacing = z[:, 1] - z[:, 0]
    loglikeobs = log_top + np.log(total * spacing) - LOG_ROOT_2PI

    # The derivatives of t in beta, sigma_unit and ln sigma are x / sigma, z / sigma and -t.
    scores = np.empty((len(units), n_nodes, x.shape[1] + 2))
    scores[..., BETA] = sum_by_unit(x[..., None] / sigma * d1[:, None]).transpose(0, 2, 1)
    scores[..., SIGMA_UNIT] = sum_by_unit(d1) * z / sigma
    scores[..., SIGMA] = -sum_by_unit(t * d1) - n_uncensored
    score_obs = (posterior[:, None] @ scores)[:, 0]

    hessians.add_variance(units, scores, score_obs, posterior)
    hessians.add_mean(units[unit_of_row], x, z_by_row, t, d1, d2, sigma, posterior[unit_of_row])
    return _BatchIntegrals(loglikeobs, score_obs, mean_z=_row_products(posterior, z))
