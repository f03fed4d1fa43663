"""A fitted regression done again on other responses and rows, where a column may be lost."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Ints, Mask
from ..formula._data import Columns
from ..regression._basis import Basis, orthonormalize
from ._likelihood import Limits
from ._newton import NewtonResult, Status
from ._problem import LimitedProblem

# The last step's error is its length squared, so at most 0.3% of how far the refit moved.
_TOL = 3e-3
_MAXITER = 100
# Rows that hold less than this share of a direction's sum of squares do not identify it.
_LEAST_SHARE = 1e-10
# Leaving out a fold with less than this total leverage leaves every direction identified.
_LOW_LEVERAGE = 0.25


class Refitted(NamedTuple):
    """One entry per sample."""

    params: Floats
    status: Ints
    unidentified_directions: list[
        Floats
    ]  # A row for each direction of the coefficients that is not identified.


@dataclass(frozen=True)
class Refits:
    """Refits that start from one estimate, and keep it in any direction that is not identified."""

    problem: LimitedProblem
    params: Floats

    @classmethod
    def near(cls, limits: Limits, exog: Columns, response: Floats, params: Floats) -> "Refits":
        """Prepare for samples that resemble the one whose estimate is ``params``."""
        basis = orthonormalize(exog.values, None, exog.names)
        return cls(LimitedProblem.around_least_squares(limits, basis, response, None), params)

    def __call__(self, responses: Floats, used: Mask) -> Refitted:
        """Fit each row of ``responses``, or its only one, on the rows that ``used`` marks."""
        problem, limits = self.problem, self.problem.limits
        interior = used & (responses > limits.left) & (responses < limits.right)
        responses = np.broadcast_to(responses, used.shape)
        weights = (interior if limits.truncated else used).astype(float)
        result = _solve(problem, responses, weights, problem.working(self.params))
        params = problem.reported(result.params)
        status = result.status
        unidentified_directions = [np.empty((0, len(self.params) - 1))] * len(responses)
        n_interior = np.count_nonzero(interior, axis=1)
        for k in np.flatnonzero((n_interior < len(self.params)) | (status != Status.CONVERGED)):
            z = problem.basis.vectors[:, interior[k]]
            shares, directions = np.linalg.eigh(z @ z.T / problem.nobs)
            unidentified = shares < _LEAST_SHARE
            rank = (~unidentified).sum()
            if n_interior[k] <= rank:
                status[k] = Status.TOO_FEW_ROWS
            elif unidentified.any():
                identified = directions[:, ~unidentified]
                params[k], status[k] = self._fit_in_subspace(identified, responses[k], weights[k])
                unidentified_directions[k] = (problem.basis.to_coef @ directions[:, unidentified]).T
        return Refitted(params, status, unidentified_directions)

    def one_step_without_folds(self, response: Floats, folds: Ints, count: int) -> Floats:
        """Fit without each of ``count`` folds where one Newton step is enough, and else give NaN.

        All those steps together cost one pass over the rows.
        """
        problem, limits = self.problem, self.problem.limits
        interior = (response > limits.left) & (response < limits.right)
        weights = interior[None].astype(float) if limits.truncated else None
        batch = problem.batch(response[None], weights)
        start = problem.working(self.params)
        at_start = problem.evaluate_without_folds(batch, start, folds, count)
        # With no iterations allowed, only a fit whose first step is within the tolerance converges.
        result = problem.solve(lambda *_: at_start, start, n_samples=count, tol=_TOL, maxiter=0)
        q, _ = np.linalg.qr(problem.basis.vectors[:, interior].T)
        row_leverage = np.square(q).sum(axis=1)
        fold_leverage = np.bincount(folds[interior], row_leverage, count)
        accurate = (fold_leverage < _LOW_LEVERAGE) & (result.status == Status.CONVERGED)
        return np.where(accurate[:, None], problem.reported(result.params), np.nan)

    def _fit_in_subspace(
        self, directions: Floats, response: Floats, weights: Floats
    ) -> tuple[Floats, int]:
        """Fit one sample, moving the coefficients along these directions of the basis alone."""
        basis = self.problem.basis
        # The centre is least squares along the directions, and the estimate along all others.
        estimate = basis.from_coef @ self.params[:-1]
        center = estimate + directions @ (directions.T @ (self.problem.center - estimate))
        full = replace(self.problem, center=center, origin=center @ basis.vectors)
        reduced_basis = Basis(
            vectors=directions.T @ basis.vectors,
            to_coef=basis.to_coef @ directions,
            from_coef=directions.T @ basis.from_coef,
        )
        reduced = replace(full, basis=reduced_basis)
        full_start = full.working(self.params)
        reduced_start = np.append(full_start[:-1] @ directions, full_start[-1])
        result = _solve(reduced, response[None], weights[None], reduced_start)
        reduced_solution = result.params[0]
        full_solution = np.append(directions @ reduced_solution[:-1], reduced_solution[-1])
        return full.reported(full_solution), result.status[0]


def _solve(
    problem: LimitedProblem, responses: Floats, weights: Floats, start: Floats
) -> NewtonResult:
    from ._compiled import CompiledLikelihood  # It loads numba, which a single fit never needs.

    evaluate = CompiledLikelihood(problem, problem.batch(responses, weights))
    return problem.solve(evaluate, start, n_samples=len(responses), tol=_TOL, maxiter=_MAXITER)
