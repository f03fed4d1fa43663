"""The standard normal law on an interval: mass, moments and quantiles, however far out.

Far in a tail all the mass sits against the nearer bound. So everything is measured from the
*mode*, the point of the interval nearest to zero, where no large numbers cancel.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri, ndtri_exp

from ..base._typing import Floats

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
# Beyond these, a bound cuts off less than rounding, and the closed forms lose half their digits.
_NO_CUT, _FAR = -10.0, 8.0
_FRACTION_TERMS = 24
# Further out, a tail's probability underflows and only its logarithm can be inverted.
_TINY_TAIL = 30.0
# An interval is narrow if the log density falls by less than this across it.
_NARROW = 2.0
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(16)


class Moments(NamedTuple):
    """A truncated standard normal z with mode m."""

    log_mass: Floats  # The log of the integral of exp((m^2 - z^2) / 2).
    shift: Floats  # The mean, less m.
    variance: Floats
    third: Floats  # The third and fourth cumulants.
    fourth: Floats


def hazard(a: Floats) -> Floats:
    """Return the density at ``a`` over the probability above it: the inverse Mills ratio."""
    return np.sqrt(2 / np.pi) / erfcx(a * np.sqrt(0.5))


def _ratios(a: Floats) -> list[Floats]:
    """Return E[x^k] / E[x^(k-1)] for k = 1 to 4, where x is the excess over a large ``a``."""
    ratios = [np.zeros_like(a)]
    for k in range(_FRACTION_TERMS, 0, -1):
        ratios = [k / (a + ratios[0]), *ratios[:3]]
    return ratios


def hazard_slope(a: Floats, rate: Floats) -> Floats:
    """Return the derivative of the hazard, given its value."""
    excess, far = rate - a, a > _FAR
    if far.any():
        excess[far] = _ratios(a[far])[0]
    return rate * excess


def _from_raw(log_mass: Floats, m1: Floats, m2: Floats, m3: Floats, m4: Floats) -> Moments:
    variance = m2 - m1 * m1
    third = m3 - m1 * (m2 + 2 * variance)
    fourth = m4 - m1 * (4 * third + m1 * (m2 + 5 * variance)) - 3 * variance * variance
    return Moments(log_mass, m1, variance, third, fourth)


def _to_raw(moments: Moments, mean: Floats) -> list[Floats]:
    _, _, variance, third, fourth = moments
    m2 = variance + mean * mean
    m4 = fourth + 3 * variance * variance + mean * (4 * third + mean * (m2 + 5 * variance))
    return [mean, m2, third + mean * (m2 + 2 * variance), m4]


def _overwrite(moments: Moments, where: np.ndarray, values: Moments) -> None:
    for whole, part in zip(moments, values, strict=True):
        whole[where] = part


def _above(a: Floats) -> Moments:
    a = np.maximum(a, _NO_CUT)
    rate, below_zero = hazard(a), np.minimum(a, 0.0)
    excess = rate - a
    variance = 1.0 - rate * excess
    third = rate * (excess * excess - variance)
    fourth = rate * (2 * excess * variance - third) - excess * third
    log_mass = -0.5 * below_zero * below_zero - np.log(rate)
    moments = Moments(log_mass, rate - (a - below_zero), variance, third, fourth)
    far = a > _FAR
    if far.any():
        _overwrite(moments, far, _from_raw(log_mass[far], *np.cumprod(_ratios(a[far]), axis=0)))
    return moments


def _between(a: Floats, width: Floats) -> Moments:
    """Take the tail above the far bound from the tail above ``a``, which is the nearer to zero."""
    mode = np.maximum(a, 0.0)
    start = a - mode
    reach = width + start
    fall = reach * (mode + 0.5 * reach)
    near, far = _above(a), _above(mode + reach)
    share = np.exp(far.log_mass - near.log_mass - np.maximum(fall, _NARROW))
    pairs = zip(_to_raw(near, near.shift), _to_raw(far, far.shift + reach), strict=True)
    raw = [(whole - share * tail) / (1.0 - share) for whole, tail in pairs]
    moments = _from_raw(near.log_mass + np.log1p(-share), *raw)
    narrow = fall < _NARROW
    if narrow.any():
        # The two tails would cancel, but the density is so smooth that quadrature is exact.
        _overwrite(moments, narrow, _integrate(mode[narrow], start[narrow], width[narrow]))
    return moments


def _integrate(mode: Floats, start: Floats, width: Floats) -> Moments:
    sums = np.zeros((5, len(mode)))
    for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
        x = start + width * (0.5 * (node + 1.0))
        term = weight * np.exp(-x * (mode + 0.5 * x))
        for total in sums:
            total += term
            term *= x
    return _from_raw(np.log(0.5 * width * sums[0]), *(sums[1:] / sums[0]))


def truncated_moments(a: Floats | None, b: Floats | None, width: Floats | float) -> Moments:
    """Describe the standard normal on (a, b). None is no bound, and ``width`` is b - a."""
    if b is None:
        if a is None:
            raise ValueError("A truncated law needs a bound.")
        return _above(a)
    sign: Floats | float = -1.0
    if a is None:
        moments = _above(-b)
    else:
        sign = np.where(a + b < 0, -1.0, 1.0)
        moments = _between(np.maximum(a, -b), np.broadcast_to(width, a.shape))
    return moments._replace(shift=sign * moments.shift, third=sign * moments.third)


def truncated_quantiles(uniforms: Floats, a: Floats, b: Floats) -> Floats:
    """Invert the distribution function of the standard normal on (a, b)."""
    flip = -a > b
    near, far = np.maximum(a, -b), np.maximum(b, -a)
    log_tail = log_ndtr(-near)
    inside = -np.expm1(log_ndtr(-far) - log_tail)
    if flip.any():
        uniforms = np.where(flip, np.minimum(1.0 - uniforms, 1.0 - 2.0**-53), uniforms)
    if near.max() < _TINY_TAIL:
        z = -ndtri(np.exp(log_tail) * np.minimum(1.0 - inside * uniforms, 1.0 - 2.0**-53))
    else:
        z = -ndtri_exp(log_tail + np.log1p(-inside * uniforms))
    z = np.clip(z, near, far, out=z)
    return np.where(flip, -z, z) if flip.any() else z
