"""Each row's log-likelihood and its derivatives, in the parameters where it is concave.

Those are ``precision = sigma ** -power`` and ``index = mean * precision``. The power is 1 for a
censored normal (Olsen's parameters) and 2 for a truncated one (the natural parameters).
docs/regression-methods.md states both likelihoods.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import log_ndtr

from ..base._typing import Floats, Ints, Mask
from ._normal import LOG_ROOT_2PI, Moments, hazard, hazard_slope, truncated_moments

# One number, or one for each row.
ByRow: TypeAlias = float | Floats
# Stands in for an infinite limit, in a column where other rows have a finite one.
_NEARLY_INFINITE = 1e12


class RowLoglike(NamedTuple):
    """Each row's log-likelihood l, and its derivatives in a location m and a scale s.

    The function that returns it says which two parameters those are.
    """

    value: Floats
    m: Floats  # dl / dm
    s: Floats  # dl / ds
    mm: Floats  # d2l / dm2
    ms: Floats  # d2l / dm ds
    ss: Floats  # d2l / ds2

    def weighted(self, weights: ByRow | None) -> "RowLoglike":
        """Multiply each row's log-likelihood by its weight, if there are weights."""
        if weights is None:
            return self
        return RowLoglike._make(field * weights for field in self)


class StandardizedLimits(NamedTuple):
    """Limits measured from an origin, in some unit. None is no limit."""

    left: Floats | None
    right: Floats | None
    width: ByRow  # right - left, free of the rounding in those two.


def has_limit(limit: ByRow) -> bool:
    """Tell whether a limit may apply to some row."""
    return isinstance(limit, np.ndarray) or bool(np.isfinite(limit))


@dataclass(frozen=True)
class Limits:
    """The two limits at which a normal variable is censored or truncated. One may be infinite."""

    left: ByRow
    right: ByRow
    truncated: bool

    @property
    def by_row(self) -> bool:
        """Whether a limit is given for each row."""
        return isinstance(self.left, np.ndarray) or isinstance(self.right, np.ndarray)

    def take(self, rows: Mask | Ints | slice) -> "Limits":
        """Select rows."""
        left = self.left[rows] if isinstance(self.left, np.ndarray) else self.left
        right = self.right[rows] if isinstance(self.right, np.ndarray) else self.right
        return Limits(left, right, self.truncated)

    @property
    def power(self) -> int:
        """The power of 1 / sigma in which the log-likelihood is concave."""
        return 2 if self.truncated else 1

    def sides(self, response: Floats) -> Floats:
        """Return 1 at the left limit, -1 at the right one, and 0 between them."""
        return (response <= self.left).astype(float) - (response >= self.right)

    def standardized(self, origin: Floats, unit: ByRow) -> StandardizedLimits:
        """Return ``(limit - origin) / unit`` for both limits."""

        def standardize(limit: ByRow) -> Floats | None:
            if not has_limit(limit):
                return None
            distance = (limit - origin) / unit
            return distance.clip(-_NEARLY_INFINITE, _NEARLY_INFINITE) if self.by_row else distance

        left = standardize(self.left)
        right = standardize(self.right)
        width = (self.right - self.left) / unit
        if self.by_row and left is not None and right is not None:
            width = np.where(np.isinf(width), right - left, width)
        return StandardizedLimits(left, right, width)

    def moments(self, mean: Floats, sigma: ByRow) -> Moments:
        """Describe ``z = (y - mean) / sigma``, given that y is between the limits."""
        bounds = self.standardized(mean, sigma)
        return truncated_moments(bounds.left, bounds.right, bounds.width)

    def terms(self, response: Floats, mean: Floats, sigma: ByRow) -> RowLoglike:
        """Return the log-likelihood, with its derivatives in the mean (m) and in sigma (s).

        They follow by the chain rule from those in ``index = mean / sigma^k`` and
        ``precision = 1 / sigma^k``, where k is ``power``.
        """
        # Measured from the response and in units of sigma, y is 0 and the precision is 1.
        y = np.zeros(mean.shape)
        index = (mean - response) / sigma
        precision = np.ones(1)
        sides = self.sides(response)
        if self.truncated:
            concave = truncated_terms(y, self.standardized(response, sigma), index, precision)
        else:
            concave = censored_terms(y, sides, index, precision)
        # Derivatives in the precision with the mean held fixed, so that the index moves with it.
        value_slope = index * concave.m + concave.s
        m_slope = index * concave.mm + concave.ms
        value_curvature = index * (m_slope + concave.ms) + concave.ss
        is_density = self.truncated | (sides == 0)
        k = self.power
        return RowLoglike(
            value=concave.value - np.log(sigma) * is_density,
            m=concave.m / sigma,
            s=-k * value_slope / sigma,
            mm=concave.mm / sigma**2,
            ms=-k * (concave.m + m_slope) / sigma**2,
            ss=k * ((k + 1) * value_slope + k * value_curvature) / sigma**2,
        )


def censored_terms(y: Floats, sides: Floats, index: Floats, precision: Floats) -> RowLoglike:
    """Return the censored log-likelihood, with derivatives in the index (m) and the precision (s).

    This is the likelihood of Tobin (1958). With ``error = precision * y - index``::

        l = ln(precision) + ln phi(error)    between the limits, where side is 0
        l = ln Phi(side * error)             at a limit, which y then equals
    """
    error = precision * y - index
    value = np.log(precision) - LOG_ROOT_2PI - 0.5 * error * error
    residual = error.copy()  # The generalised residual: the latent error's mean, given y.
    curvature = np.ones(error.shape)

    censored = np.flatnonzero(sides != 0)
    side = sides.ravel()[censored]
    a = -side * error.ravel()[censored]
    rate = hazard(a)
    value.ravel()[censored] = log_ndtr(-a)
    residual.ravel()[censored] = -side * rate
    curvature.ravel()[censored] = hazard_slope(a, rate)

    log_precision_slope = (sides == 0) / precision
    ms = curvature * y
    return RowLoglike(
        value=value,
        m=residual,
        s=log_precision_slope - residual * y,
        mm=-curvature,
        ms=ms,
        ss=-ms * y - log_precision_slope / precision,
    )


def truncated_terms(
    y: Floats, limits: StandardizedLimits, index: Floats, precision: Floats
) -> RowLoglike:
    """Return the truncated log-likelihood, with derivatives in the index (m) and the precision (s).

    This is the likelihood of Simar and Wilson (2007), and with two limits Audibert (2011, 2.18).
    With a and b the limits, less mu and over sigma::

        l = ln phi((y - mu) / sigma) - ln(sigma) - ln(Phi(b) - Phi(a))

    It is an exponential family in ``T = (y, -y^2 / 2)``, so the gradient is T - E[T] and the
    Hessian is -Cov(T).
    """
    sigma2 = 1.0 / precision
    inverse_sigma = np.sqrt(precision)
    mu = index * sigma2
    a = None if limits.left is None else (limits.left - mu) * inverse_sigma
    b = None if limits.right is None else (limits.right - mu) * inverse_sigma
    z = truncated_moments(a, b, limits.width * inverse_sigma)

    mode = mu
    if limits.left is not None:
        mode = np.maximum(mode, limits.left)
    if limits.right is not None:
        mode = np.minimum(mode, limits.right)
    y_from_mode = y - mode
    log_density_fall = y_from_mode * (0.5 * y_from_mode + mode - mu) * precision
    value = np.log(inverse_sigma) - z.log_mass - log_density_fall

    mean_from_mode = z.shift / inverse_sigma
    mean = mode + mean_from_mode
    residual = y_from_mode - mean_from_mode
    variance = z.variance * sigma2
    half_third = z.third * (0.5 * sigma2 / inverse_sigma)
    covariance = half_third + mean * variance  # Of y and y^2 / 2.
    # The variance of (y - mean)^2 / 2.
    square_variance = z.fourth * (0.25 * sigma2 * sigma2) + 0.5 * variance * variance
    return RowLoglike(
        value=value,
        m=residual,
        s=0.5 * (variance - residual * (y + mean)),
        mm=-variance,
        ms=covariance,
        ss=-square_variance - mean * (covariance + half_third),
    )
