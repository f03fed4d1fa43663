"""A regression in working coordinates, in which no choice of units or origin is left.

The regressors are orthonormal, and the response is the least-squares residual over its standard
deviation. Working parameters are the index's coefficients and the precision of ``_likelihood``.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ..base._typing import Floats, Ints
from ..regression._basis import Basis
from ._likelihood import ByRow, Limits, RowLoglike, censored_terms, truncated_terms
from ._newton import BatchLoglike, NewtonResult, Objective, Status, maximize
from ._points import Points

# A truncated normal whose sigma is 10,000 times the residuals' spread is an exponential.
_LEAST_PRECISION = 1e-8
_CHUNK_ROWS = 8_192
# A large sample starts from the fit to one in ``_THINNING`` of its rows.
_LARGE_SAMPLE = 100_000
_THINNING = 16


class Batch(NamedTuple):
    """Samples on the same regressors, one per row of each array."""

    y: Floats
    sides: Floats | None  # None if the likelihood is truncated.
    weights: Floats | None  # They average 1 in each sample.

    def take(self, which: Ints, rows: slice) -> "Batch":
        """Select samples and rows."""
        # A slice makes no copy.
        samples: slice | Ints = slice(None) if len(which) == len(self.y) else which
        return Batch._make(None if field is None else field[samples, rows] for field in self)


@dataclass(frozen=True)
class LimitedProblem:
    """The likelihood with a constant sigma, and the map from working to reported parameters.

    The working response is ``(y - origin) / unit``. With working parameters (c, precision)::

        beta = basis.to_coef @ (center + unit * c / precision)
        sigma = unit / precision ** (1 / power)
    """

    limits: Limits
    basis: Basis
    center: Floats  # The least-squares coefficients on the basis.
    origin: Floats  # The least-squares fitted values, with any offset.
    unit: float  # The root mean square of the least-squares residuals.
    offset: Floats | None = None

    @staticmethod
    def around_least_squares(
        limits: Limits,
        basis: Basis,
        response: Floats,
        weights: Floats | None,
        offset: Floats | None = None,
    ) -> "LimitedProblem":
        """Centre on the least-squares fit of the rows between the limits, or else of all rows."""
        if weights is None:
            weights = np.ones(len(response))
        interior = limits.sides(response) == 0
        candidate_weights = [weights]
        if interior.sum() > len(basis.vectors):
            candidate_weights.insert(0, weights * interior)
        rounding_error = 1e-13 * abs(response).max()
        if offset is not None:
            response = response - offset
        for row_weights in candidate_weights:
            center, fitted = _least_squares(basis.vectors, response, row_weights)
            unit = np.sqrt(row_weights @ (response - fitted) ** 2 / row_weights.sum())
            if unit > rounding_error:
                origin = fitted if offset is None else fitted + offset
                return LimitedProblem(limits, basis, center, origin, float(unit), offset)
        raise ValueError(
            "The regressors fit the response exactly, so sigma is zero and there is nothing to "
            "estimate. Check that the response varies and is not among the regressors."
        )

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return len(self.origin)

    @property
    def limits_identify_sigma(self) -> bool:
        """Whether censored rows alone can determine sigma, since their limits vary."""
        return not self.limits.truncated and (self.limits.by_row or self.offset is not None)

    @property
    def least_squares(self) -> Floats:
        """The working parameters of the least-squares fit."""
        return np.append(np.zeros(len(self.center)), 1.0)

    def start(self, batch: Batch) -> Floats:
        """Return the working parameters from which to fit one sample."""
        if self.nobs < _LARGE_SAMPLE:
            return self.least_squares
        rows = slice(None, None, _THINNING)
        thinned = LimitedProblem(
            limits=self.limits.take(rows),
            basis=replace(self.basis, vectors=self.basis.vectors[:, rows].copy()),
            center=self.center,
            origin=self.origin[rows],
            unit=self.unit,
        )
        evaluate = partial(thinned.evaluate, batch.take(np.arange(1), rows))
        result = thinned.solve(evaluate, self.least_squares, tol=1e-3, maxiter=20)
        return result.params[0] if result.status[0] == Status.CONVERGED else self.least_squares

    def with_rows(self, added: Points) -> Self:
        """Add rows, and keep the coordinates."""
        left, right = self.limits.left, self.limits.right
        if isinstance(left, np.ndarray):
            left = np.append(left, added.limits.left)
        if isinstance(right, np.ndarray):
            right = np.append(right, added.limits.right)
        limits = Limits(left, right, self.limits.truncated)
        basis = extend_basis(self.basis, added.exog)
        origin = self.center @ basis.vectors
        offset = None
        if self.offset is not None and added.offset is not None:
            offset = np.append(self.offset, added.offset)
            origin += offset
        return replace(self, limits=limits, basis=basis, origin=origin, offset=offset)

    def latent(self, working: Floats) -> tuple[Floats, ByRow]:
        """Return each row's latent mean, and sigma."""
        working_mean = working[:-1] @ self.basis.vectors / working[-1]
        sigma = self.reported(working)[-1]
        return self.origin + self.unit * working_mean, sigma

    def batch(self, responses: Floats, weights: Floats | None) -> Batch:
        """Put samples, one per row, in working coordinates."""
        sides = None if self.limits.truncated else self.limits.sides(responses)
        if weights is not None:
            mean_weight = np.maximum(weights.mean(axis=-1, keepdims=True), 1e-300)
            weights = np.divide(weights, mean_weight, out=np.empty(responses.shape))
        return Batch((responses - self.origin) / self.unit, sides, weights)

    def reported(self, working: Floats) -> Floats:
        """Turn working parameters into coefficients and sigma."""
        precision = working[..., -1:]
        coef = (self.center + self.unit * working[..., :-1] / precision) @ self.basis.to_coef.T
        # NumPy's general power rounds differently according to where an array lies in memory.
        inverse_sigma = np.sqrt(precision) if self.limits.truncated else precision
        return np.concatenate([coef, self.unit / inverse_sigma], axis=-1)

    def working(self, params: Floats) -> Floats:
        """Turn coefficients and sigma into working parameters."""
        precision = (self.unit / params[-1]) ** self.limits.power
        mean_coef = (self.basis.from_coef @ params[:-1] - self.center) / self.unit
        return np.append(mean_coef * precision, precision)

    def jacobian(self, working: Floats) -> Floats:
        """Differentiate ``reported``."""
        precision, power = working[-1], self.limits.power
        jacobian = np.zeros((len(working), len(working)))
        jacobian[:-1, :-1] = self.basis.to_coef * (self.unit / precision)
        jacobian[:-1, -1] = -jacobian[:-1, :-1] @ working[:-1] / precision
        jacobian[-1, -1] = -self.unit / power * precision ** (-1 / power - 1)
        return jacobian

    def _terms(self, working: Floats, batch: Batch, rows: slice) -> RowLoglike:
        """Return the rows' unweighted log-likelihoods. ``batch`` holds those rows alone."""
        index = working[:, :-1] @ self.basis.vectors[:, rows]
        precision = working[:, -1:]
        if batch.sides is not None:
            return censored_terms(batch.y, batch.sides, index, precision)
        limits = self.limits.take(rows).standardized(self.origin[rows], self.unit)
        return truncated_terms(batch.y, limits, index, precision)

    def evaluate(self, batch: Batch, working: Floats, which: Ints) -> BatchLoglike:
        """Return the mean log-likelihood of the samples ``which``, with its derivatives."""
        n_samples, n_params = working.shape
        value = np.zeros(n_samples)
        gradient = np.zeros((n_samples, n_params))
        hessian = np.zeros((n_samples, n_params, n_params))
        for rows in chunks(self.nobs):
            chunk = batch.take(which, rows)
            terms = self._terms(working, chunk, rows).weighted(chunk.weights)
            z = self.basis.vectors[:, rows]
            value += terms.value.sum(axis=1)
            gradient[:, :-1] += terms.m @ z.T
            gradient[:, -1] += terms.s.sum(axis=1)
            hessian[:, :-1, :-1] += (terms.mm[:, None, :] * z) @ z.T
            hessian[:, -1, :-1] += terms.ms @ z.T
            hessian[:, -1, -1] += terms.ss.sum(axis=1)
        hessian[:, :-1, -1] = hessian[:, -1, :-1]
        return BatchLoglike(value / self.nobs, gradient / self.nobs, hessian / self.nobs)

    def scores(self, working: Floats, batch: Batch) -> Floats:
        """Return each row's weighted gradient, for a batch of one sample."""
        terms = self._terms(working[None], batch, slice(None))
        scores = np.vstack([terms.m * self.basis.vectors, terms.s])
        if batch.weights is not None:
            scores = scores * batch.weights
        return scores.T

    def evaluate_without_folds(
        self, batch: Batch, working: Floats, folds: Ints, n_folds: int
    ) -> BatchLoglike:
        """Evaluate one sample without each fold of its rows, as the whole less the fold."""
        terms = self._terms(working[None], batch, slice(None)).weighted(batch.weights)
        z = self.basis.vectors

        def without_each_fold(*row_values: Floats) -> Floats:
            fold_sums = np.column_stack(
                [np.bincount(folds, values, n_folds) for values in np.vstack(row_values)]
            )
            return (fold_sums.sum(axis=0) - fold_sums) / len(folds)

        value = without_each_fold(terms.value)[:, 0]
        gradient = without_each_fold(terms.m * z, terms.s)
        hessian_rows = [without_each_fold(terms.mm * z_j * z, terms.ms * z_j) for z_j in z]
        hessian_rows.append(without_each_fold(terms.ms * z, terms.ss))
        return BatchLoglike(value, gradient, np.stack(hessian_rows, axis=1))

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
        """Maximise the likelihoods of some samples from one start."""
        # Only these two likelihoods can keep rising as sigma grows without end.
        floor = _LEAST_PRECISION if self.limits.truncated or self.limits_identify_sigma else 0.0
        if start[-1] < floor:
            start = np.append(start[:-1], floor)
        starts = np.tile(start, (n_samples, 1))
        return maximize(evaluate, starts, floor=floor, tol=tol, maxiter=maxiter, callback=callback)


def _least_squares(vectors: Floats, response: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients and the fitted values of weighted least squares on a basis."""
    gram = sum(
        (vectors[:, rows] * weights[rows]) @ vectors[:, rows].T for rows in chunks(len(weights))
    )
    inverse = np.linalg.pinv(np.asarray(gram), 1e-10, hermitian=True)
    coef = np.zeros(len(inverse))
    fitted = np.zeros(len(weights))
    for _ in range(2):  # The second round recovers the digits that the normal equations lost.
        coef += inverse @ (vectors @ (weights * (response - fitted)))
        fitted = coef @ vectors
    return coef, fitted


def extend_basis(basis: Basis, exog: Floats) -> Basis:
    """Express more rows of regressors on a basis."""
    return replace(basis, vectors=np.hstack([basis.vectors, basis.to_coef.T @ exog.T]))


def chunks(nrows: int) -> list[slice]:
    """Split rows so that a chunk's temporary arrays stay in the cache."""
    return [slice(start, start + _CHUNK_ROWS) for start in range(0, nrows, _CHUNK_ROWS)]
