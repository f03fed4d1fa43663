"""One fit from start to end: the search, and the efficient second step."""

from dataclasses import dataclass, replace

import numpy as np

from ..base._typing import Floats, Mask
from . import _variance
from ._index import Index
from ._link import PILOT, Link
from ._objective import Objective
from ._order import Order
from ._search import OptimizeResult, Search

# Weights from an imprecise first fit favour the rows that agree with it, so they are made again.
_ROUNDS = {"index": 1, "general": 2}


@dataclass(frozen=True)
class Estimate:
    """The final peak, the weights under which it was found, and the peak of each start."""

    peak: OptimizeResult
    objective: Objective
    starts: dict[str, OptimizeResult]
    variance: Floats | None
    second_sample: Mask
    plain: tuple[OptimizeResult, Objective] | None = None  # The first step of an efficient fit.

    def arranged(self, order: Order) -> "Estimate":
        """Put the rows and the coefficients in another order."""

        def moved(peak: OptimizeResult) -> OptimizeResult:
            return peak._replace(point=peak.point[order.entries])

        return Estimate(
            moved(self.peak),
            self.objective.take(order.rows),
            {name: moved(peak) for name, peak in self.starts.items()},
            None if self.variance is None else self.variance[order.rows],
            self.second_sample[order.rows],
            self.plain and (moved(self.plain[0]), self.plain[1].take(order.rows)),
        )


def link_at(objective: Objective, index: Index, peak: OptimizeResult) -> Link:
    """Smooth the response on a peak's index."""
    values = index.values(peak.point)
    return Link.like(objective.kernel, peak.bandwidth, values, objective.y, objective.smoothing)


def _relative_variance(
    objective: Objective, index: Index, peak: OptimizeResult, efficient: str, known: Floats
) -> Floats:
    """Estimate each row's variance over the criterion's variance function."""
    y, criterion, values = objective.y, objective.criterion, index.values(peak.point)
    if objective.is_binary:
        return np.ones(len(y))
    resid = y - objective.smooth(values / peak.bandwidth).means
    means = link_at(objective, index, peak).widened(PILOT).evaluate(values)[0]
    squares = resid**2 / criterion.variance(means)
    if efficient == "index":
        return _variance.along(values, squares, known)
    return _variance.anywhere(index.exog, values, squares, known)


def estimate(
    search: Search, objective: Objective, start: Floats | None, efficient: str | None, split: int
) -> Estimate:
    """Fit. With a ``split``, so many first rows serve the first step, and the rest the second."""
    order = Order.of(objective, search.index)
    found = _estimate(
        replace(search, index=order.arrange(search.index)),
        objective.take(order.rows),
        None if start is None else start[order.entries],
        efficient,
        order.rows >= split,
    )
    return found.arranged(order.inverse())


def _estimate(
    search: Search, objective: Objective, start: Floats | None, efficient: str | None, second: Mask
) -> Estimate:
    split = not second.all()
    first = objective.weighted(~second, ~second) if split else objective
    starts = search.explore(first, start)
    peak, trimmed = search.finish(first, next(iter(starts.values())))
    if efficient is None:
        return Estimate(peak, trimmed, starts, None, second)
    if objective.is_binary and not split:  # It has no other variance than the criterion's.
        return Estimate(peak, trimmed, starts, np.ones(len(second)), second)
    plain = peak, trimmed
    for left in reversed(range(_ROUNDS[efficient])):
        # A trimmed row's residual says more about its isolation than about its variance.
        known = first.counted * (trimmed.counted > 0)
        variance = _relative_variance(trimmed, search.index, peak, efficient, known)
        weights = np.median(variance) / variance
        rows = first if left else objective.weighted(second, second)
        peak, trimmed = search.finish(
            rows.weighted(weights, weights if efficient == "general" else 1.0), peak
        )
    return Estimate(peak, trimmed, starts, variance, second, plain)
