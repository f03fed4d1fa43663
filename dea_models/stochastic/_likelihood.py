"""The likelihood of a stochastic frontier, for every distribution of u, in rows or in a panel.

The model of Aigner, Lovell and Schmidt (1977) is y = x'beta + v - h u, with v ~ N(0, sigma_v^2).
The rows of a unit share one u, and outside a panel each row is a unit. h is 1, or with decay
exp(-eta (t - T)) (Battese and Coelli 1992). The density of u is proportional to
exp(-a u - p u^2 / 2), both before the residuals are seen (the *prior*) and after (the *posterior*).
docs/regression-methods.md has the equations, under "Stochastic frontiers".
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self, cast

import numpy as np
from scipy import sparse

from ..base._typing import Floats, Ints
from ..limited._normal import LOG_ROOT_2PI
from ._distribution import Inefficiency, InefficiencyDistribution
from ._loglike import Loglike
from ._units import summing_matrix

_CHUNK_ROWS = 8192  # So many rows' temporary arrays stay in the cache.


class Blocks(NamedTuple):
    """Where the coefficients of each of the five equations lie in the parameters theta."""

    frontier: slice
    ln_sigma_u: slice
    ln_sigma_v: slice
    mean_u: slice
    decay: slice


class _CompleteDerivatives(NamedTuple):
    """The derivatives of ln f(residuals, u), which is the log-likelihood if u were observed.

    With d = u - E[u], a unit's score is ``score_mean + linear d + quadratic (d^2 - E[d^2])``. Those
    three have a row for each parameter and a column for each unit. Every mean is the posterior's,
    and to expand about E[u] keeps anything from cancelling far in the tails.
    """

    score_mean: Floats
    linear: Floats
    quadratic: Floats
    hessian_mean: Floats  # Summed over the units.


@dataclass(frozen=True)
class FrontierLikelihood:
    """A production frontier's data. Each design has a row for each regressor."""

    distribution: Inefficiency
    y: Floats
    x: Floats
    z_u: Floats  # The regressors of ln sigma_u, with a column for each unit.
    z_v: Floats  # Those of ln sigma_v.
    z_mu: Floats  # Those of a truncated normal's mean mu, with a column for each unit.
    age: Floats  # T - t, the regressor of ln h. It has no row unless u decays.
    units: Ints | None = None  # Each row's unit, in a panel.
    # Stands for z_u in the divisor of a = -mu / sigma_u^2, to reparametrise the mean (`_search`).
    z_divisor: Floats | None = None

    @property
    def designs(self) -> tuple[Floats, ...]:
        """The five equations' regressors, in the order of `Blocks`."""
        return self.x, self.z_u, self.z_v, self.z_mu, self.age

    @cached_property
    def blocks(self) -> Blocks:
        """The places of the five equations' coefficients."""
        ends = np.cumsum([0, *map(len, self.designs)])
        return Blocks._make(slice(start, stop) for start, stop in pairwise(ends))

    @property
    def n_units(self) -> int:
        """The number of independent draws of u."""
        return self.z_u.shape[1]

    def take(self, units: Ints) -> Self:
        """Select units, in rising order."""
        rows = units
        renumbered = None
        if self.units is not None:
            rows = np.flatnonzero(np.isin(self.units, units))
            renumbered = units.searchsorted(self.units[rows])
        return replace(
            self,
            y=self.y.take(rows),
            x=self.x.take(rows, axis=1),
            z_u=self.z_u[:, units],
            z_v=self.z_v.take(rows, axis=1),
            z_mu=self.z_mu[:, units],
            age=self.age.take(rows, axis=1),
            units=renumbered,
            z_divisor=None if self.z_divisor is None else self.z_divisor[:, units],
        )

    def by_row(self, values: Floats) -> Floats:
        """Give each row its unit's value."""
        return values if self.units is None else values[self.units]

    def _sum_by_unit(self, values: Floats) -> Floats:
        return values if self.units is None else (self._summing_matrix @ values.T).T

    @cached_property
    def _summing_matrix(self) -> sparse.csr_array:
        return summing_matrix(cast(Ints, self.units))

    @property
    def _z_divisor(self) -> Floats:
        return self.z_u if self.z_divisor is None else self.z_divisor

    @cached_property
    def _units_share_prior(self) -> bool:
        return not (np.ptp(self.z_u, axis=1).any() or np.ptp(self.z_mu, axis=1).any())

    def frontier(self, theta: Floats) -> Floats:
        """Return each row's x'beta."""
        return theta[self.blocks.frontier] @ self.x

    def residuals(self, theta: Floats) -> Floats:
        """Return each row's e = y - x'beta, which is v - h u."""
        return self.y - self.frontier(theta)

    def ln_sigma_v(self, theta: Floats) -> Floats:
        """Return the logarithm of each row's sigma_v."""
        return theta[self.blocks.ln_sigma_v] @ self.z_v

    def decay_factor(self, theta: Floats) -> Floats:
        """Return each row's h = exp(eta (T - t)), or without decay a single 1."""
        if not len(self.age):
            return np.ones(1)
        return np.exp(theta[self.blocks.decay] @ self.age)

    def prior(self, theta: Floats) -> InefficiencyDistribution:
        """Return the distribution of each unit's u, or a single one if all are the same.

        (a, p) is (1 / sigma_u, 0) for the exponential, (0, 1 / sigma_u^2) for the half-normal, and
        (-mu / sigma_u^2, 1 / sigma_u^2) for the truncated normal.
        """
        units = slice(1) if self._units_share_prior else slice(None)
        gamma_u = theta[self.blocks.ln_sigma_u]
        inverse_sigma_u = np.exp(-gamma_u @ self.z_u[:, units])
        if self.distribution == "exponential":
            return InefficiencyDistribution.of(a=inverse_sigma_u, p=0.0 * inverse_sigma_u)
        p = inverse_sigma_u * inverse_sigma_u
        if self.distribution == "half-normal":
            return InefficiencyDistribution.of(a=0.0 * inverse_sigma_u, p=p)
        mu = theta[self.blocks.mean_u] @ self.z_mu[:, units]
        a = -mu * np.exp(-2 * gamma_u @ self._z_divisor[:, units])
        return InefficiencyDistribution.of(a=a, p=p)

    def posterior(self, theta: Floats) -> InefficiencyDistribution:
        """Return the distribution of each unit's u, given its residuals."""
        q = np.exp(-2 * self.ln_sigma_v(theta))
        return self._update(self.prior(theta), self.residuals(theta), q, self.decay_factor(theta))

    def _update(
        self, prior: InefficiencyDistribution, e: Floats, q: Floats, h: Floats
    ) -> InefficiencyDistribution:
        """Apply Bayes' rule: a gains sum(q h e) and p gains sum(q h^2), with q = 1 / sigma_v^2."""
        qh = q * h
        a = prior.a + self._sum_by_unit(qh * e)
        p = prior.p + self._sum_by_unit(qh * h)
        return InefficiencyDistribution.of(a, p)

    def evaluate(
        self, theta: Floats, weights: Floats | None = None, per_unit: bool = False
    ) -> Loglike:
        """Count each unit ``weights`` times. With ``per_unit``, the units' parts are needed."""
        if len(self.y) <= 2 * _CHUNK_ROWS:
            return self._evaluate_at_once(theta, weights)
        value = 0.0
        gradient = np.zeros(len(theta))
        hessian = np.zeros((len(theta), len(theta)))
        loglikeobs = []
        score_obs = []
        for units, chunk in self._chunks:
            part = chunk._evaluate_at_once(theta, None if weights is None else weights[units])
            value += part.value
            gradient += part.gradient
            hessian += part.hessian
            if per_unit:
                loglikeobs.append(cast(Floats, part.loglikeobs))
                score_obs.append(cast(Floats, part.score_obs))
        if not per_unit:
            return Loglike(value, gradient, hessian)
        return Loglike(
            value, gradient, hessian, np.concatenate(loglikeobs), np.concatenate(score_obs)
        )

    @cached_property
    def _chunks(self) -> list[tuple[slice, Self]]:
        size = max(_CHUNK_ROWS * self.n_units // len(self.y), 1)
        spans = [slice(start, start + size) for start in range(0, self.n_units, size)]
        return [(span, self.take(np.arange(self.n_units)[span])) for span in spans]

    def _evaluate_at_once(self, theta: Floats, weights: Floats | None) -> Loglike:
        """Return the log-likelihood, with u integrated out, and its derivatives.

        By Bayes' rule, a unit's ln f(e) = ln f(e | u) + ln f(u) - ln f(u | e) at any u, which is
        taken at the posterior's mode. With s and H the score and the Hessian of ln f(e, u), the
        score is E[s | e] and the Hessian is E[H | e] + Var[s | e].
        """
        e = self.residuals(theta)
        ln_sigma_v = self.ln_sigma_v(theta)
        q = np.exp(-2 * ln_sigma_v)
        h = self.decay_factor(theta)
        prior = self.prior(theta)
        posterior = self._update(prior, e, q, h)

        v = e + h * self.by_row(posterior.mode)
        loglikeobs = self._sum_by_unit(-LOG_ROOT_2PI - ln_sigma_v - 0.5 * q * v * v)
        loglikeobs += prior.log_density(posterior.mode) + posterior.log_mass

        scores, linear, quadratic = np.zeros((3, len(theta), self.n_units))
        hessian = np.zeros((len(theta), len(theta)))
        complete = _CompleteDerivatives(scores, linear, quadratic, hessian)
        self._fill_noise_derivatives(complete, e, q, h, posterior, weights)
        self._fill_prior_derivatives(complete, theta, prior, posterior, weights)
        if weights is not None:
            loglikeobs = loglikeobs * weights
            scores = scores * weights
            linear = linear * np.sqrt(weights)
            quadratic = quadratic * np.sqrt(weights)
        hessian += posterior.covariance_of(linear, quadratic)
        return Loglike(loglikeobs.sum(), scores.sum(axis=1), hessian, loglikeobs, scores.T)

    def _fill_noise_derivatives(
        self,
        complete: _CompleteDerivatives,
        e: Floats,
        q: Floats,
        h: Floats,
        posterior: InefficiencyDistribution,
        weights: Floats | None,
    ) -> None:
        """Differentiate ln f(e | u), the sum of -ln sigma_v - q v^2 / 2, where v = e + h u.

        A row's scores are q v x for beta, (q v^2 - 1) z_v for ln sigma_v, and -q v h u age for eta.
        """
        blocks = self.blocks
        row_weights = 1.0 if weights is None else self.by_row(weights)
        qh = q * h
        mean_hu = h * self.by_row(posterior.mean)
        variance = h * h * self.by_row(posterior.variance)  # That of h u, and so of v.
        mean_v = e + mean_hu
        mean_qvv = q * (mean_v * mean_v + variance)

        def fill_hessian(
            rows: slice, left: Floats, columns: slice, right: Floats, curvature: Floats
        ) -> None:
            block = left @ (right * (curvature * row_weights)).T
            complete.hessian_mean[rows, columns] = block
            complete.hessian_mean[columns, rows] = block.T

        beta, x = blocks.frontier, self.x
        complete.score_mean[beta] = self._sum_by_unit(x * (q * mean_v))
        complete.linear[beta] = self._sum_by_unit(x * qh)
        fill_hessian(beta, x, beta, x, -q)

        gamma_v, z_v = blocks.ln_sigma_v, self.z_v
        complete.score_mean[gamma_v] = self._sum_by_unit(z_v * (mean_qvv - 1))
        complete.linear[gamma_v] = self._sum_by_unit(z_v * (2 * qh * mean_v))
        complete.quadratic[gamma_v] = self._sum_by_unit(z_v * (qh * h))
        fill_hessian(beta, x, gamma_v, z_v, -2 * q * mean_v)
        fill_hessian(gamma_v, z_v, gamma_v, z_v, -2 * mean_qvv)

        if not len(self.age):
            return
        eta, age = blocks.decay, self.age
        mean_qvhu = q * (mean_v * mean_hu + variance)
        complete.score_mean[eta] = self._sum_by_unit(age * -mean_qvhu)
        complete.linear[eta] = self._sum_by_unit(age * (-qh * (mean_v + mean_hu)))
        complete.quadratic[eta] = self._sum_by_unit(age * (-qh * h))
        fill_hessian(beta, x, eta, age, q * mean_hu)
        fill_hessian(gamma_v, z_v, eta, age, 2 * mean_qvhu)
        fill_hessian(eta, age, eta, age, -mean_qvhu - q * (mean_hu * mean_hu + variance))

    def _fill_prior_derivatives(
        self,
        complete: _CompleteDerivatives,
        theta: Floats,
        prior: InefficiencyDistribution,
        posterior: InefficiencyDistribution,
        weights: Floats | None,
    ) -> None:
        """Differentiate ln f(u) through a and p, in the coefficients of ln sigma_u and of mu.

        With E0 and Var0 the prior's moments, and primes for derivatives,

            score   = -a' (u - E0[u]) - p' (u^2 - E0[u^2]) / 2,
            Hessian = -a'' (u - E0[u]) - p'' (u^2 - E0[u^2]) / 2 - Var0[score].
        """
        gamma_u = theta[self.blocks.ln_sigma_u]
        places = np.r_[self.blocks.ln_sigma_u, self.blocks.mean_u]
        of_sigma = slice(len(gamma_u))
        of_mu = slice(len(gamma_u), None)
        w = 1.0 if weights is None else weights

        # The posterior means of d0 = u - E0[u], of d0^2 - Var0[u], and of u^2 - E0[u^2].
        shift = posterior.mean - prior.mean
        variance_shift = shift * shift + posterior.variance - prior.variance
        square_shift = variance_shift + 2 * prior.mean * shift

        da, half_dp = np.zeros((2, len(places), self.n_units))
        hessian = np.zeros((len(places), len(places)))
        half_dp[of_sigma] = -prior.p * self.z_u
        hessian[of_sigma, of_sigma] = half_dp[of_sigma] @ (self.z_u * (2 * w * square_shift)).T
        if self.distribution == "exponential":
            da[of_sigma] = -prior.a * self.z_u
            hessian += da @ (self.z_u * (w * shift)).T
        elif self.distribution == "truncated-normal":
            da[of_sigma] = -2 * prior.a * self._z_divisor
            da[of_mu] = -np.exp(-2 * gamma_u @ self._z_divisor) * self.z_mu
            hessian[:, of_sigma] += da @ (self._z_divisor * (2 * w * shift)).T
            hessian[of_sigma, of_mu] = hessian[of_mu, of_sigma].T

        # The score is -slope d0 - half_dp (d0^2 - Var0[u]), and d0 is d + shift.
        slope = da + 2 * prior.mean * half_dp
        complete.score_mean[places] = -slope * shift - half_dp * variance_shift
        complete.linear[places] = -slope - 2 * shift * half_dp
        complete.quadratic[places] = -half_dp
        root_w = np.sqrt(w)
        score_variance = prior.covariance_of(slope * root_w, half_dp * root_w)
        complete.hessian_mean[np.ix_(places, places)] = hessian - score_variance
