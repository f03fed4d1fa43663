"""The regression whose log sigma has regressors of its own, in working coordinates.

The working parameters are the coefficients of the mean and of log sigma, each on an orthonormal
basis and measured from the least-squares fit. No choice of them makes this likelihood concave.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from ..base._typing import Floats, Ints
from ..regression._basis import Basis, orthonormalize, spans_constant
from ._likelihood import Limits, RowLoglike, has_limit
from ._newton import BatchLoglike, NewtonResult, Objective, Status, maximize
from ._points import Points
from ._problem import Batch, LimitedProblem, chunks, extend_basis

# Along a ridge the steps stay short, and a looser tolerance would take that for a maximum.
_LOOSEST_TOL = 1e-5


@dataclass(frozen=True, kw_only=True)
class HeteroskedasticProblem(LimitedProblem):
    """The likelihood with ``ln sigma = w'gamma``, where w are the regressors of ``scale``.

    With working parameters (c, d)::

        beta = basis.to_coef @ (center + unit * c)
        gamma = scale_basis.to_coef @ (d + ln(unit) * constant)
    """

    scale_basis: Basis
    constant: Floats  # The coefficients on ``scale_basis`` that give 1 in every row.

    @classmethod
    def of(
        cls, homoskedastic: LimitedProblem, scale: Floats, names: list[str], weights: Floats | None
    ) -> Self:
        """Let a problem's log sigma depend on the regressors ``scale``."""
        basis = orthonormalize(scale, weights, names)
        if not spans_constant(basis, weights):
            raise ValueError(
                "scale needs a constant, or the fit would depend on the response's units. Keep "
                "the formula's intercept, or add a column of ones."
            )
        constant = np.linalg.lstsq(basis.vectors.T, np.ones(len(scale)), rcond=None)[0]
        return cls(**vars(homoskedastic), scale_basis=basis, constant=np.asarray(constant, float))

    @property
    def homoskedastic(self) -> LimitedProblem:
        """The same regression with a constant sigma."""
        return LimitedProblem(
            self.limits, self.basis, self.center, self.origin, self.unit, self.offset
        )

    @property
    def least_squares(self) -> Floats:
        """The working parameters of the least-squares fit."""
        return np.zeros(len(self.center) + len(self.constant))

    def start(self, batch: Batch) -> Floats:
        """Start from the fit with a constant sigma, or from least squares where there is none."""
        homoskedastic = self.homoskedastic
        evaluate = partial(homoskedastic.evaluate, batch)
        result = homoskedastic.solve(evaluate, homoskedastic.start(batch), tol=1e-4, maxiter=100)
        if result.status[0] != Status.CONVERGED:
            return self.least_squares
        index_coef, precision = result.params[0, :-1], result.params[0, -1]
        log_sigma = -np.log(precision) / self.limits.power
        return np.append(index_coef / precision, log_sigma * self.constant)

    def with_rows(self, added: Points) -> Self:
        """Add rows, and keep the coordinates."""
        scale_basis = self.scale_basis
        if added.scale is not None:
            scale_basis = extend_basis(scale_basis, added.scale)
        return replace(super().with_rows(added), scale_basis=scale_basis)

    def _split(self, params: Floats) -> tuple[Floats, Floats]:
        """Return the parameters of the mean, and those of log sigma."""
        return params[..., : len(self.center)], params[..., len(self.center) :]

    def latent(self, working: Floats) -> tuple[Floats, Floats]:
        """Return each row's latent mean and sigma."""
        c, d = self._split(working)
        mean = self.origin + self.unit * (c @ self.basis.vectors)
        sigma = self.unit * np.exp(d @ self.scale_basis.vectors)
        return mean, sigma

    def reported(self, working: Floats) -> Floats:
        """Turn working parameters into the coefficients of the mean and of log sigma."""
        c, d = self._split(working)
        beta = (self.center + self.unit * c) @ self.basis.to_coef.T
        gamma = (d + np.log(self.unit) * self.constant) @ self.scale_basis.to_coef.T
        return np.concatenate([beta, gamma], axis=-1)

    def working(self, params: Floats) -> Floats:
        """Undo ``reported``."""
        beta, gamma = self._split(params)
        c = (self.basis.from_coef @ beta - self.center) / self.unit
        d = self.scale_basis.from_coef @ gamma - np.log(self.unit) * self.constant
        return np.append(c, d)

    def jacobian(self, working: Floats) -> Floats:
        """Differentiate ``reported``."""
        return np.asarray(block_diag(self.unit * self.basis.to_coef, self.scale_basis.to_coef))

    def _working_limits(self, rows: slice) -> Limits:
        limits = self.limits.take(rows)
        left, right = limits.left, limits.right
        if has_limit(left):
            left = (left - self.origin[rows]) / self.unit
        if has_limit(right):
            right = (right - self.origin[rows]) / self.unit
        return Limits(left, right, limits.truncated)

    def _terms(self, working: Floats, batch: Batch, rows: slice) -> RowLoglike:
        """Return the rows' unweighted log-likelihoods, in the mean (m) and in log sigma (s)."""
        c, d = self._split(working)
        mean = c @ self.basis.vectors[:, rows]
        sigma = np.exp(d @ self.scale_basis.vectors[:, rows])
        in_sigma = self._working_limits(rows).terms(batch.y, mean, sigma)
        return in_sigma._replace(
            s=in_sigma.s * sigma,
            ms=in_sigma.ms * sigma,
            ss=(in_sigma.ss * sigma + in_sigma.s) * sigma,
        )

    def evaluate(self, batch: Batch, working: Floats, which: Ints) -> BatchLoglike:
        """Return the mean log-likelihood of the samples ``which``, with its derivatives."""
        n_samples, n_params = working.shape
        k = len(self.center)
        value = np.zeros(n_samples)
        gradient = np.zeros((n_samples, n_params))
        hessian = np.zeros((n_samples, n_params, n_params))
        for rows in chunks(self.nobs):
            chunk = batch.take(which, rows)
            terms = self._terms(working, chunk, rows).weighted(chunk.weights)
            z = self.basis.vectors[:, rows]
            w = self.scale_basis.vectors[:, rows]
            value += terms.value.sum(axis=1)
            gradient += np.hstack([terms.m @ z.T, terms.s @ w.T])
            hessian[:, :k, :k] += (terms.mm[:, None, :] * z) @ z.T
            hessian[:, k:, :k] += (terms.ms[:, None, :] * w) @ z.T
            hessian[:, k:, k:] += (terms.ss[:, None, :] * w) @ w.T
        hessian[:, :k, k:] = hessian[:, k:, :k].transpose(0, 2, 1)
        return BatchLoglike(value / self.nobs, gradient / self.nobs, hessian / self.nobs)

    def scores(self, working: Floats, batch: Batch) -> Floats:
        """Return each row's weighted gradient, for a batch of one sample."""
        terms = self._terms(working[None], batch, slice(None)).weighted(batch.weights)
        return np.vstack([terms.m * self.basis.vectors, terms.s * self.scale_basis.vectors]).T

    def solve(
        self,
        evaluate: Objective,
        start: Floats,
        *,
        n_samples: int = 1,
        tol: float,
        maxiter: int,
        callback: Callable[[Floats], object] | None = None,
    ) -> NewtonResult:
        """Find a local maximum of the likelihoods of some samples from one start."""
        starts = np.tile(start, (n_samples, 1))
        tol = min(tol, _LOOSEST_TOL)
        return maximize(evaluate, starts, floor=None, tol=tol, maxiter=maxiter, callback=callback)


def make_problem(
    points: Points, response: Floats, weights: Floats | None, param_names: list[str]
) -> LimitedProblem:
    """Put a sample in working coordinates, with a sigma that varies if it has ``scale``."""
    k = points.exog.shape[1]
    basis = orthonormalize(points.exog, weights, param_names[:k])
    homoskedastic = LimitedProblem.around_least_squares(
        points.limits, basis, response, weights, points.offset
    )
    if points.scale is None:
        return homoskedastic
    return HeteroskedasticProblem.of(homoskedastic, points.scale, param_names[k:], weights)
