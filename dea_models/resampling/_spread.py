"""Inference on any function of the parameters, from its values in each replicate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..base._typing import Floats
from . import _intervals

# The most numbers in one temporary array.
_BLOCK = 200_000
# Draws are wild if their standard deviation is this many times what their quantiles suggest.
_WILD = 1.5
_FEW_DRAWS = 50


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
        """Turn values, a row per draw, into F such that F F' is their covariance."""
        return (values - values.mean(axis=0)).T / np.sqrt(len(values) - 1)

    @property
    def wild(self) -> np.ndarray:
        """Mark the parameters whose standard deviation is the work of a few huge draws."""
        low, high = np.quantile(self.points, [0.1587, 0.8413], axis=0)
        spread = self.points.std(axis=0, ddof=1)
        return (spread > _WILD * (high - low) / 2) & (len(self.points) >= _FEW_DRAWS)


def in_blocks(function: Callable[[Floats], Floats], points: Floats, cost: int) -> Floats:
    """Evaluate a function that works on ``cost`` numbers for each point."""
    step = max(_BLOCK // max(cost, 1), 1)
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

    def _parts(self) -> Iterator[Floats]:
        step = max(_BLOCK // len(self.spread.points), 1)
        for start in range(0, max(self.count, 1), step):
            yield self.values(slice(start, start + step))

    def errors(self) -> Floats:
        """Return the standard errors."""
        return np.concatenate([np.linalg.norm(self.spread.root(v), axis=1) for v in self._parts()])

    def bounds(self, alpha: float) -> Floats:
        """Return the percentile intervals."""
        tails = [alpha / 2, 1 - alpha / 2]
        return np.concatenate([np.quantile(part, tails, axis=0).T for part in self._parts()])

    def pvalues(self) -> Floats:
        """Return the p-values for zero that match those intervals."""
        return np.concatenate([_intervals.pvalues(part) for part in self._parts()])


@dataclass(frozen=True)
class _Columns:
    values: Floats

    def __call__(self, span: slice) -> Floats:
        return self.values[:, span]
