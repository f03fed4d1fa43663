"""The standard normal on an interval: its mass, moments and quantiles, however far in a tail.

Far in a tail all the mass sits against the nearer bound. So everything is measured from the
*mode*, the point of the interval nearest to zero, where no large numbers cancel.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri, ndtri_exp

from ..base._typing import Floats, Mask

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
# A lower bound below this cuts off less mass than rounding does.
_NEGLIGIBLE_BOUND = -10.0
# Above this bound the closed forms lose half their digits, and a continued fraction takes over.
_FAR_BOUND = 8.0
_FRACTION_TERMS = 24
# Above this bound, a tail's probability underflows and only its logarithm can be inverted.
_UNDERFLOW_BOUND = 30.0
# An interval is narrow if the log density falls by less than this across it.
_NARROW_FALL = 2.0
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(16)
_LARGEST_BELOW_ONE = 1.0 - 2.0**-53


class Moments(NamedTuple):
    """A truncated standard normal z with mode m."""

    log_mass: Floats  # The log of the integral of exp((m^2 - z^2) / 2).
    shift: Floats  # The mean, less m.
    variance: Floats
    third: Floats  # The third and fourth cumulants.
    fourth: Floats


def hazard(a: Floats) -> Floats:
    """Return the inverse Mills ratio, ``phi(a) / (1 - Phi(a))``."""
    return np.sqrt(2 / np.pi) / erfcx(a * np.sqrt(0.5))


def _moment_ratios(a: Floats) -> list[Floats]:
    """Return ``r_k = E[x^k] / E[x^(k-1)]`` for k = 1 to 4, where x = z - a, given z > a.

    They obey the continued fraction ``r_k = k / (a + r_(k+1))``, which is short for a large a.
    """
    ratios = [np.zeros_like(a)]
    for k in range(_FRACTION_TERMS, 0, -1):
        ratios = [k / (a + ratios[0]), *ratios[:3]]
    return ratios


def hazard_slope(a: Floats, rate: Floats) -> Floats:
    """Return the derivative of the hazard, ``rate * (rate - a)``, where ``rate = hazard(a)``."""
    mean_excess = rate - a
    far = a > _FAR_BOUND
    if far.any():
        mean_excess[far] = _moment_ratios(a[far])[0]
    return rate * mean_excess


def _from_raw(log_mass: Floats, raw: Iterable[Floats]) -> Moments:
    """Turn the first four moments about the mode into cumulants."""
    m1, m2, m3, m4 = raw
    variance = m2 - m1 * m1
    third = m3 - m1 * (m2 + 2 * variance)
    fourth = m4 - m1 * (4 * third + m1 * (m2 + 5 * variance)) - 3 * variance * variance
    return Moments(log_mass, m1, variance, third, fourth)


def _to_raw(moments: Moments, m1: Floats) -> list[Floats]:
    """Return the first four moments about a point from which the mean is ``m1``."""
    variance, third, fourth = moments.variance, moments.third, moments.fourth
    m2 = variance + m1 * m1
    m3 = third + m1 * (m2 + 2 * variance)
    m4 = fourth + 3 * variance * variance + m1 * (4 * third + m1 * (m2 + 5 * variance))
    return [m1, m2, m3, m4]


def _overwrite(moments: Moments, where: Mask, replacement: Moments) -> None:
    for field, values in zip(moments, replacement, strict=True):
        field[where] = values


def _moments_above(a: Floats) -> Moments:
    """Describe z given z > a. Its mean is ``rate = hazard(a)``, and its variance 1 - rate'."""
    a = np.maximum(a, _NEGLIGIBLE_BOUND)
    rate = hazard(a)
    mean_excess = rate - a
    variance = 1.0 - rate * mean_excess
    third = rate * (mean_excess * mean_excess - variance)
    fourth = rate * (2 * mean_excess * variance - third) - mean_excess * third
    a_from_mode = np.minimum(a, 0.0)
    mode = a - a_from_mode
    log_mass = -0.5 * a_from_mode * a_from_mode - np.log(rate)
    moments = Moments(log_mass, rate - mode, variance, third, fourth)
    far = a > _FAR_BOUND
    if far.any():
        raw = np.cumprod(_moment_ratios(a[far]), axis=0)
        _overwrite(moments, far, _from_raw(log_mass[far], raw))
    return moments


def _moments_between(a: Floats, width: Floats) -> Moments:
    """Describe z on (a, b), where b = a + width and a is the nearer bound to zero.

    The interval is the tail above a, less the tail above b.
    """
    mode = np.maximum(a, 0.0)
    a_from_mode = a - mode
    b_from_mode = width + a_from_mode
    log_density_fall = b_from_mode * (mode + 0.5 * b_from_mode)
    above_a = _moments_above(a)
    above_b = _moments_above(mode + b_from_mode)
    # P(z > b) / P(z > a). The floor touches only narrow intervals, which are replaced below.
    share = np.exp(above_b.log_mass - above_a.log_mass - np.maximum(log_density_fall, _NARROW_FALL))
    raw_above_a = _to_raw(above_a, above_a.shift)
    raw_above_b = _to_raw(above_b, above_b.shift + b_from_mode)
    raw = [
        (moment_a - share * moment_b) / (1.0 - share)
        for moment_a, moment_b in zip(raw_above_a, raw_above_b, strict=True)
    ]
    moments = _from_raw(above_a.log_mass + np.log1p(-share), raw)
    narrow = log_density_fall < _NARROW_FALL
    if narrow.any():
        # The two tails would cancel, but the density is so smooth that quadrature is exact.
        integrated = _moments_by_quadrature(mode[narrow], a_from_mode[narrow], width[narrow])
        _overwrite(moments, narrow, integrated)
    return moments


def _moments_by_quadrature(mode: Floats, a_from_mode: Floats, width: Floats) -> Moments:
    """Integrate ``x^k exp(-x (mode + x / 2))`` over x = z - mode by Gauss-Legendre, for k <= 4."""
    integrals = np.zeros((5, len(mode)))
    for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
        x = a_from_mode + width * (0.5 * (node + 1.0))
        term = weight * np.exp(-x * (mode + 0.5 * x))
        for integral in integrals:
            integral += term
            term *= x
    log_mass = np.log(0.5 * width * integrals[0])
    return _from_raw(log_mass, integrals[1:] / integrals[0])


def truncated_moments(a: Floats | None, b: Floats | None, width: Floats | float) -> Moments:
    """Describe the standard normal on (a, b). None is no bound, and ``width`` is b - a."""
    if b is None:
        if a is None:
            raise ValueError("A truncated normal needs a bound.")
        return _moments_above(a)
    # An interval that lies mostly below zero is mirrored, which changes the odd moments' sign.
    sign: Floats | float
    if a is None:
        sign = -1.0
        moments = _moments_above(-b)
    else:
        sign = np.where(a + b < 0, -1.0, 1.0)
        moments = _moments_between(np.maximum(a, -b), np.broadcast_to(width, a.shape))
    return moments._replace(shift=sign * moments.shift, third=sign * moments.third)


def truncated_quantiles(uniforms: Floats, a: Floats, b: Floats) -> Floats:
    """Invert the distribution function of the standard normal on (a, b).

    With S = 1 - Phi, the quantile z at u solves ``S(z) = S(a) - u (S(a) - S(b))``. An interval
    that lies mostly below zero is mirrored first, since S is accurate only in the upper tail.
    """
    mirrored = -a > b
    lower = np.maximum(a, -b)
    upper = np.maximum(b, -a)
    if mirrored.any():
        uniforms = np.where(mirrored, np.minimum(1.0 - uniforms, _LARGEST_BELOW_ONE), uniforms)
    log_tail = log_ndtr(-lower)
    share_inside = -np.expm1(log_ndtr(-upper) - log_tail)
    if lower.max() < _UNDERFLOW_BOUND:
        z = -ndtri(np.exp(log_tail) * np.minimum(1.0 - share_inside * uniforms, _LARGEST_BELOW_ONE))
    else:
        z = -ndtri_exp(log_tail + np.log1p(-share_inside * uniforms))
    z = np.clip(z, lower, upper, out=z)
    return np.where(mirrored, -z, z) if mirrored.any() else z
