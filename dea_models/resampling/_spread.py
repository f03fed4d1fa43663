"""Inference on any function of the parameters, from its values in each replicate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..base._typing import Floats, Mask
from . import _intervals

# The most numbers in one temporary array.
_MAX_ARRAY_SIZE = 200_000
# Outliers dominate a standard deviation that is this many times what the quantiles suggest.
_OUTLIER_RATIO = 1.5
_MIN_DRAWS_FOR_OUTLIERS = 50


class Spread(Protocol):
    """Replicates of the parameters, and how a quantity's values in them measure its error."""

    @property
    def points(self) -> Floats:
        """The parameters, a row per replicate."""

    @property
    def df(self) -> float | None:
        """The degrees of freedom of t tests, or None where the draws' quantiles serve."""

    def root(self, values: Floats) -> Floats:
        """Turn values, a row per point, into F such that F F' is their covariance."""


@dataclass(frozen=True)
class Draws:
    """The draws of a bootstrap."""

    points: Floats
    df: None = None

    def root(self, values: Floats) -> Floats:
        """Return F with ``F F' = sum((v - mean) (v - mean)') / (B - 1)``, over the B rows v."""
        deviations = values - values.mean(axis=0)
        return deviations.T / np.sqrt(len(values) - 1)

    @property
    def has_outliers(self) -> Mask:
        """Mark the parameters whose standard deviation is the work of a few huge draws."""
        n_draws, k_params = self.points.shape
        if n_draws < _MIN_DRAWS_FOR_OUTLIERS:
            return np.zeros(k_params, bool)
        # For normal draws, these quantiles are one standard deviation to each side of the mean.
        low, high = np.quantile(self.points, [0.1587, 0.8413], axis=0)
        robust_std = (high - low) / 2
        return self.points.std(axis=0, ddof=1) > _OUTLIER_RATIO * robust_std


def in_blocks(function: Callable[[Floats], Floats], points: Floats, cost: int) -> Floats:
    """Evaluate a function on a few points at a time. It needs ``cost`` numbers for each point."""
    step = max(_MAX_ARRAY_SIZE // max(cost, 1), 1)
    return np.concatenate([function(points[i : i + step]) for i in range(0, len(points), step)])


@dataclass(frozen=True)
class Replicated:
    """Quantities that are worked out in each replicate, a few at a time to spare memory.

    ``values(span)`` gives those in the slice ``span``, a row per replicate.
    """

    spread: Spread
    values: Callable[[slice], Floats]
    count: int

    @classmethod
    def of(cls, spread: Spread, values: Floats) -> "Replicated":
        """Hold values that are already known."""
        return cls(spread, _Columns(values), values.shape[1])

    def _blocks(self) -> Iterator[Floats]:
        """Yield the values of a few quantities at a time, and one empty block if there are none."""
        step = max(_MAX_ARRAY_SIZE // len(self.spread.points), 1)
        for start in range(0, max(self.count, 1), step):
            yield self.values(slice(start, start + step))

    def errors(self) -> Floats:
        """Return the standard errors."""
        roots = map(self.spread.root, self._blocks())
        return np.concatenate([np.linalg.norm(root, axis=1) for root in roots])

    def bounds(self, alpha: float) -> Floats:
        """Return the percentile intervals."""
        tails = [alpha / 2, 1 - alpha / 2]
        return np.concatenate([np.quantile(block, tails, axis=0).T for block in self._blocks()])

    def pvalues(self) -> Floats:
        """Return the p-values for zero that match those intervals."""
        return np.concatenate([_intervals.pvalues(block) for block in self._blocks()])


@dataclass(frozen=True)
class _Columns:
    """Picks columns of known values. Unlike a lambda, it can be pickled."""

    values: Floats

    def __call__(self, span: slice) -> Floats:
        return self.values[:, span]
