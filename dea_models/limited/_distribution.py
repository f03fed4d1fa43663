"""The censored normal as a frozen distribution, which SciPy lacks."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..base._typing import Floats
from ._expectations import expectation, variance
from ._likelihood import ByRow, Limits


@dataclass(frozen=True)
class CensoredNormal:
    """A normal distribution for each row, whose tails are gathered at the limits."""

    _limits: Limits
    _mean: Floats
    _sigma: ByRow

    def _clip(self, values: Floats) -> Floats:
        return np.clip(values, self._limits.left, self._limits.right)

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of ``x`` or less."""
        x = np.asarray(x)
        latent = stats.norm.cdf(x, self._mean, self._sigma)
        return np.select([x < self._limits.left, x >= self._limits.right], [0.0, 1.0], latent)

    def sf(self, x: ArrayLike) -> Floats:
        """Return the probability of more than ``x``."""
        x = np.asarray(x)
        latent = stats.norm.sf(x, self._mean, self._sigma)
        return np.select([x < self._limits.left, x >= self._limits.right], [1.0, 0.0], latent)

    def ppf(self, q: ArrayLike) -> Floats:
        """Return the quantiles."""
        return self._clip(stats.norm.ppf(q, self._mean, self._sigma))

    def interval(self, confidence: float) -> tuple[Floats, Floats]:
        """Return the central interval that holds at least this share of responses."""
        return self.ppf((1 - confidence) / 2), self.ppf((1 + confidence) / 2)

    def median(self) -> Floats:
        """Return the medians."""
        return self._clip(self._mean)

    def mean(self) -> Floats:
        """Return the means."""
        return expectation(self._limits, "mean", self._mean, self._sigma).value

    def var(self) -> Floats:
        """Return the variances."""
        return variance(self._limits, self._mean, self._sigma)

    def std(self) -> Floats:
        """Return the standard deviations."""
        return np.sqrt(self.var())

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
    ) -> Floats:
        """Draw responses."""
        return self._clip(stats.norm(self._mean, self._sigma).rvs(size, random_state))


Distribution: TypeAlias = CensoredNormal | stats.distributions.rv_frozen


def distribution(limits: Limits, mean: Floats, sigma: ByRow) -> Distribution:
    """Freeze the distribution of the observed response."""
    if not limits.truncated:
        return CensoredNormal(limits, mean, sigma)
    a = (limits.left - mean) / sigma
    b = (limits.right - mean) / sigma
    return stats.truncnorm(a, b, mean, sigma)
