"""The index: a linear combination of the regressors, or a known function of them.

The search moves ``coef``. For a linear index that is all the coefficients, on any scale, so that a
normalising coefficient near zero cannot derail it. A *direction* is a change in ``coef``, and a
matrix of directions holds one in each column. The index's *spread* is its standard deviation,
outliers aside.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from scipy.linalg import null_space

from ..base._typing import Floats
from ..formula._functions import UserFunction
from ..regression._basis import null_vectors, triangle

# A nonlinear index's spread is measured on at most this many rows.
_MAX_CORE_ROWS = 2000


def winsorized(exog: Floats) -> Floats:
    """Clip the columns' outliers, unless that makes the columns collinear, and centre them."""
    low, high = np.quantile(exog, [0.01, 0.99], axis=0)
    margin = np.where(high > low, 0.25 * (high - low), np.inf)
    clipped = np.clip(exog, low - margin, high + margin)
    centred = clipped - clipped.mean(axis=0)
    if null_vectors(triangle(centred)):
        return exog - exog.mean(axis=0)
    return centred


@dataclass(frozen=True)
class LinearIndex:
    """The index x'a, in which the coefficient at the position ``normalized`` is reported as 1.

    ``metric`` is R such that R'R is the covariance of the winsorized regressors.
    """

    exog: Floats
    normalized: int
    metric: Floats

    @classmethod
    def from_exog(cls, exog: Floats, normalized: int) -> Self:
        """Create the index, with its spread measured on these rows."""
        metric = triangle(winsorized(exog)) / np.sqrt(len(exog))
        return cls(exog, normalized, metric)

    def with_exog(self, exog: Floats) -> Self:
        """Return the index of other rows, with the same measure of spread."""
        return replace(self, exog=exog)

    def values(self, coef: Floats) -> Floats:
        """Evaluate the index."""
        return self.exog @ coef

    def jacobian(self, coef: Floats) -> Floats:
        """Differentiate each row's index with respect to the coefficients."""
        return self.exog

    def exog_jacobian(self, coef: Floats) -> Floats:
        """Differentiate each row's index with respect to its regressors."""
        return np.broadcast_to(coef, self.exog.shape)

    def spread(self, coef: Floats) -> float:
        """Return the index's spread, |R a|."""
        return float(np.linalg.norm(self.metric @ coef))

    def log_spread_gradient(self, coef: Floats) -> Floats:
        """Differentiate the spread's logarithm with respect to the coefficients."""
        whitened = self.metric @ coef
        return whitened @ self.metric / (whitened @ whitened)

    def jacobian_cov_root(self, coef: Floats) -> Floats:
        """Return F such that F'F is the covariance of the Jacobian's rows, outliers aside."""
        return self.metric

    def free_directions(self, coef: Floats) -> Floats:
        """Return the direction in which each reported parameter moves the coefficients."""
        return np.delete(np.eye(len(coef)), self.normalized, axis=1)

    def rotations(self, coef: Floats) -> Floats:
        """Return a basis of the directions that turn the index and keep its spread.

        They single out no regressor, so what is computed along them is the same under every
        normalisation.
        """
        whitened = self.metric @ coef
        return np.linalg.solve(self.metric, null_space(whitened[None]))

    def rotations_per_param(self, coef: Floats) -> Floats:
        """Return how far each parameter (a column) turns the index along each rotation (a row)."""
        whitened_rotations = self.metric @ self.rotations(coef)
        whitened_directions = self.metric @ self.free_directions(coef)
        return whitened_rotations.T @ whitened_directions

    def params_derivative(self, coef: Floats, directions: Floats) -> Floats:
        """Differentiate the parameters along each direction. ``coef`` must be normalised."""
        rescaling = np.outer(coef, directions[self.normalized])
        return np.delete(directions - rescaling, self.normalized, axis=0)

    def to_coef(self, params: Floats) -> Floats:
        """Insert the normalised coefficient."""
        return np.insert(params, self.normalized, 1.0)

    def to_params(self, coef: Floats) -> Floats:
        """Normalise, and keep the free coefficients."""
        return np.delete(coef / coef[self.normalized], self.normalized)


@dataclass(frozen=True)
class NonlinearIndex:
    """The user's index ``function(exog, coef)``, whose coefficients are all reported.

    ``scale`` is its spread at ``start``. If ``core`` holds rows of regressors, the spread is
    measured on them at each ``coef``. Otherwise it stays at ``scale``.
    """

    exog: Floats
    function: UserFunction
    derivative: UserFunction | None
    start: Floats
    scale: float = 1.0
    core: Floats | None = None

    def with_exog(self, exog: Floats) -> Self:
        """Return the index of other rows, with the same measure of spread."""
        return replace(self, exog=exog)

    def with_varying_spread(self) -> Self:
        """Let the spread vary with the coefficients, on rows that are not outliers at the start."""
        t = self.values(self.start)
        order = np.argsort(t)
        # Winsorizing shifts every row by the mean, and an outlier by more.
        shifts = (t - winsorized(t[:, None])[:, 0])[order]
        common_shift = shifts[len(order) // 2]
        inliers = order[np.isclose(shifts, common_shift, rtol=0, atol=1e-9 * self.scale)]
        step = len(inliers) // _MAX_CORE_ROWS + 1
        return replace(self, core=self.exog[inliers[::step]])

    def values(self, coef: Floats) -> Floats:
        """Evaluate the index."""
        with np.errstate(all="ignore"):  # The search may try parameters outside its domain.
            return self.function(self.exog, coef)

    def jacobian(self, coef: Floats) -> Floats:
        """Differentiate each row's index with respect to the coefficients."""
        if self.derivative is not None:
            return self.derivative(self.exog, coef)
        start_sizes = np.where(self.start == 0, 0.01, abs(self.start))
        steps = 1e-5 * np.maximum(abs(coef), start_sizes)
        return _central_differences(lambda change: self.values(coef + change), steps)

    def exog_jacobian(self, coef: Floats) -> Floats:
        """Differentiate each row's index with respect to its regressors."""
        size_at_zero = abs(self.exog).max(axis=0) * 1e-3 + 1e-12
        steps = 1e-5 * np.where(self.exog == 0, size_at_zero, abs(self.exog))
        return _central_differences(
            lambda change: self.with_exog(self.exog + change).values(coef), steps
        )

    def _core_deviations(self, coef: Floats) -> Floats | None:
        """Return the core rows' index less its mean, or None if they cannot give a spread."""
        if self.core is None:
            return None
        t = self.with_exog(self.core).values(coef)
        if not np.isfinite(t).all() or np.ptp(t) == 0:  # The search has left the index's domain.
            return None
        return t - t.mean()

    def _core_jacobian(self, coef: Floats) -> Floats:
        if self.core is None:
            return self.jacobian(coef)
        return self.with_exog(self.core).jacobian(coef)

    def spread(self, coef: Floats) -> float:
        """Return the index's spread."""
        deviations = self._core_deviations(coef)
        if deviations is None:
            return self.scale
        return float(deviations.std())

    def log_spread_gradient(self, coef: Floats) -> Floats:
        """Differentiate the spread's logarithm with respect to the coefficients."""
        deviations = self._core_deviations(coef)
        if deviations is None:
            return np.zeros(len(coef))
        return deviations @ self._core_jacobian(coef) / (deviations @ deviations)

    def jacobian_cov_root(self, coef: Floats) -> Floats:
        """Return F such that F'F is the covariance of the Jacobian's rows, outliers aside."""
        jacobian = self._core_jacobian(coef)
        return (jacobian - jacobian.mean(axis=0)) / np.sqrt(len(jacobian))

    def free_directions(self, coef: Floats) -> Floats:
        """Return the identity, since each parameter is a coefficient."""
        return np.eye(len(coef))

    # The function fixes its own scale, so each parameter's own direction serves as a rotation.
    rotations = free_directions
    rotations_per_param = free_directions

    def params_derivative(self, coef: Floats, directions: Floats) -> Floats:
        """Differentiate the parameters along each direction."""
        return directions

    def to_coef(self, params: Floats) -> Floats:
        """Return the parameters as they are."""
        return params

    def to_params(self, coef: Floats) -> Floats:
        """Return the coefficients as they are."""
        return coef


def _central_differences(function: Callable[[Floats], Floats], steps: Floats) -> Floats:
    """Differentiate a function of a change at zero, in one column of ``steps`` at a time."""
    columns = []
    for unit in np.eye(steps.shape[-1]):
        difference = function(steps * unit) - function(-steps * unit)
        columns.append(difference / (2 * steps @ unit))
    return np.column_stack(columns)


Index: TypeAlias = LinearIndex | NonlinearIndex
