"""Means and probabilities of the response, with the derivatives that the delta method needs.

The latent response y* is normal. Throughout, a and b are its limits L and R, less its mean and
over sigma. docs/limited.md names the quantities.
"""

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from scipy.special import ndtr

from ..base._checks import check_choice
from ..base._typing import Floats
from ._likelihood import ByRow, Limits, has_limit
from ._normal import LOG_ROOT_2PI

Which: TypeAlias = Literal[
    "mean", "observed", "latent", "linear", "conditional", "prob", "prob-left", "prob-right"
]

# Beyond this the density is 0, and a finite bound keeps 0 times the bound from being NaN.
_LARGEST_BOUND = 40.0


class Expectation(NamedTuple):
    """A value f for each row, and its derivatives in the latent mean (m) and in sigma (s)."""

    value: Floats
    m: Floats  # df / dm
    s: Floats  # df / ds
    mm: Floats  # d2f / dm2
    ms: Floats  # d2f / dm ds

    def log(self) -> "Expectation":
        """Return the same for the value's logarithm."""
        m = self.m / self.value
        s = self.s / self.value
        mm = self.mm / self.value - m * m
        ms = self.ms / self.value - m * s
        return Expectation(np.log(abs(self.value)), m, s, mm, ms)


def resolve_which(limits: Limits, which: str) -> str:
    """Check ``which``, and resolve its synonyms."""
    check_choice("which", which, get_args(Which))
    if which in ("mean", "observed"):
        return "conditional" if limits.truncated else "observed"
    return "latent" if which == "linear" else which


def expectation(limits: Limits, which: str, mean: Floats, sigma: ByRow) -> Expectation:
    """Evaluate one of the quantities that ``predict`` offers."""
    which = resolve_which(limits, which)
    if which == "latent":
        zeros = 0.0 * mean  # A row with a missing value keeps its NaN.
        return Expectation(value=mean, m=zeros + 1.0, s=zeros, mm=zeros, ms=zeros)
    if which == "conditional":
        return _conditional_mean(limits, mean, sigma)
    if which == "observed":
        return _censored_mean(limits, mean, sigma)
    if which == "prob-left":
        return _probability(-np.inf, limits.left, mean, sigma)
    if which == "prob-right":
        return _probability(limits.right, np.inf, mean, sigma)
    return _probability(limits.left, limits.right, mean, sigma)


def _probability(low: ByRow, high: ByRow, mean: Floats, sigma: ByRow) -> Expectation:
    """Return ``P(low < y* < high) = Phi(b) - Phi(a)``."""
    a = np.clip((low - mean) / sigma, -_LARGEST_BOUND, _LARGEST_BOUND)
    b = np.clip((high - mean) / sigma, -_LARGEST_BOUND, _LARGEST_BOUND)
    density_a = np.exp(-0.5 * a * a - LOG_ROOT_2PI) / sigma
    density_b = np.exp(-0.5 * b * b - LOG_ROOT_2PI) / sigma
    # An interval that lies mostly above zero is mirrored, since Phi is accurate in the lower tail.
    value = ndtr(np.minimum(b, -a)) - ndtr(np.minimum(a, -b))
    s = a * density_a - b * density_b
    return Expectation(
        value=value,
        m=density_a - density_b,
        s=s,
        mm=s / sigma,
        ms=((a * a - 1) * density_a - (b * b - 1) * density_b) / sigma,
    )


def _conditional_mean(limits: Limits, mean: Floats, sigma: ByRow) -> Expectation:
    """Return ``E[y* | L < y* < R] = mean + sigma * E[z | a < z < b]``.

    Its derivatives follow from the cumulants of that truncated standard normal z.
    """
    z = limits.moments(mean, sigma)
    mode = np.clip(mean, limits.left, limits.right)
    z_mean = (mode - mean) / sigma + z.shift
    return Expectation(
        value=mode + sigma * z.shift,
        m=z.variance,
        s=z.third + 2 * z_mean * z.variance,
        mm=z.third / sigma,
        ms=(z.fourth + 2 * z.variance * (z.variance - 1) + 2 * z_mean * z.third) / sigma,
    )


def _point_masses(limits: Limits, mean: Floats, sigma: ByRow) -> list[tuple[Floats, Floats]]:
    """List each limit with the probability that a censored response lies on it."""
    masses = []
    for limit, side in ((limits.left, 1.0), (limits.right, -1.0)):
        if has_limit(limit):
            probability = ndtr(side * (limit - mean) / sigma)
            # A row with an infinite limit has no mass there, and infinity times 0 would be NaN.
            masses.append((np.where(np.isinf(limit), 0.0, limit), probability))
    return masses


def _censored_mean(limits: Limits, mean: Floats, sigma: ByRow) -> Expectation:
    """Return ``E[y] = P E[y* | L < y* < R] + L Phi(a) + R Phi(-b)``, with P = Phi(b) - Phi(a).

    Its derivative in the latent mean is P.
    """
    p = _probability(limits.left, limits.right, mean, sigma)
    value = p.value * _conditional_mean(limits, mean, sigma).value
    value += sum(limit * mass for limit, mass in _point_masses(limits, mean, sigma))
    return Expectation(value=value, m=p.value, s=sigma * p.m, mm=p.m, ms=p.s)


def variance(limits: Limits, mean: Floats, sigma: ByRow) -> Floats:
    """Return the variance of the response as it is observed.

    For a censored response, that is the mean square about E[y] between the limits and at each
    limit, weighted by their probabilities.
    """
    conditional = _conditional_mean(limits, mean, sigma)
    conditional_variance = sigma**2 * conditional.m  # That derivative is the variance of z.
    if limits.truncated:
        return conditional_variance
    censored = _censored_mean(limits, mean, sigma)
    p_between = censored.m
    between = p_between * (conditional_variance + (conditional.value - censored.value) ** 2)
    at_limits = sum(
        mass * (limit - censored.value) ** 2 for limit, mass in _point_masses(limits, mean, sigma)
    )
    return between + at_limits
