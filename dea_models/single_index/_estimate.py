"""One fit from start to end: the search, the efficient second step, and the sandwich's parts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base._basis import null_vectors, triangle
from ..base._typing import Floats, Mask
from . import _variance
from ._index import Index
from ._link import Link
from ._objective import Objective
from ._search import Peak, Search

# Derivatives of the link need a wider bandwidth than the link does.
_PILOT = 1.35
# Weights from an imprecise first fit favour the rows that agree with it, so they are made again.
_ROUNDS = {"index": 1, "general": 2}


@dataclass(frozen=True)
class Estimate:
    """The final peak, the weights under which it was found, and the peak of each start."""

    peak: Peak
    objective: Objective
    starts: dict[str, Peak]
    variance: Floats | None
    second_sample: Mask


def link_at(objective: Objective, index: Index, peak: Peak) -> Link:
    """Smooth the response on a peak's index."""
    values = index.values(peak.point)
    return Link.like(objective.kernel, peak.bandwidth, values, objective.y, objective.smoothing)


def _relative_variance(
    objective: Objective, index: Index, peak: Peak, efficient: str, known: Floats
) -> Floats:
    """Estimate each row's variance over the criterion's variance function."""
    y, criterion, values = objective.y, objective.criterion, index.values(peak.point)
    if criterion.name == "binomial" and np.isin(y, [0, 1]).all():
        return np.ones(len(y))  # A binary response can have no other variance.
    resid = y - objective.smooth(values / peak.bandwidth).means
    means = link_at(objective, index, peak).widened(_PILOT).evaluate(values)[0]
    squares = resid**2 / criterion.variance(means)
    if efficient == "index":
        return _variance.along(values, squares, known)
    return _variance.anywhere(index.exog, values, squares, known)


def estimate(
    search: Search, objective: Objective, start: Floats | None, efficient: str | None, split: int
) -> Estimate:
    """Fit. With a ``split``, so many first rows serve the first step, and the rest the second."""
    second = np.arange(len(objective.y)) >= split
    first = objective.weighted(~second, ~second) if split else objective
    starts = search.explore(first, start)
    peak, trimmed = search.finish(first, next(iter(starts.values())))
    if efficient is None:
        return Estimate(peak, trimmed, starts, None, second)
    for left in reversed(range(_ROUNDS[efficient])):
        # A trimmed row's residual says more about its isolation than about its variance.
        known = first.counted * (trimmed.counted > 0)
        variance = _relative_variance(trimmed, search.index, peak, efficient, known)
        weights = np.median(variance) / variance
        rows = first if left else objective.weighted(second, second)
        peak, trimmed = search.finish(
            rows.weighted(weights, weights if efficient == "general" else 1.0), peak
        )
    return Estimate(peak, trimmed, starts, variance, second)


class Sandwich(NamedTuple):
    """Each row's influence on the parameters, and the part of it that pairs of rows share.

    For a nonrobust covariance, a row's score is replaced by its standard deviation.
    """

    influence: Floats
    pairwise: Floats


def sandwich(
    objective: Objective, index: Index, peak: Peak, weights: Floats, nonrobust: bool
) -> Sandwich | None:
    """Estimate the parts of M^-1 V M^-1, or return None if M is singular.

    The fits' exact derivatives are g'(t) (x - E[x | t]) plus the smoother's noise. That noise
    would inflate M if squared, so M pairs them with a smoother estimate. And since each pair of
    neighbours puts the same noise in both their scores, V counts it twice.
    """
    values, moves = index.values(peak.point), index.jacobian(peak.point) @ index.free(peak.point)
    rating, exact = objective.derivatives(values / peak.bandwidth, moves / peak.bandwidth)
    pilot, present = link_at(objective, index, peak).widened(_PILOT), objective.smoothing > 0
    at = pilot.index if present.all() else values
    smooth = pilot.tangents(at, moves, moves[present])
    # A leave-one-out mean near 0 or 1 would give its row a wild weight.
    steady = objective.criterion.rate(objective.y, pilot.evaluate(at)[0])
    curvature = objective.counted * steady.curvature
    if null_vectors(triangle(smooth[objective.counted > 0])):
        return None
    sizes = np.linalg.norm(smooth, axis=0)
    bread = np.linalg.inv((smooth.T * curvature) @ exact / np.outer(sizes, sizes)) / np.outer(
        sizes, sizes
    )
    linear, scores = exact @ bread, objective.counted * steady.slope
    pairwise = linear - smooth @ bread
    if nonrobust:
        expected = weights * abs(curvature)
        sizes = np.sqrt(expected * (scores**2).sum() / expected.sum())[:, None]
        return Sandwich(sizes * linear, sizes * pairwise)
    return Sandwich(
        (objective.counted * rating.slope)[:, None] * linear, scores[:, None] * pairwise
    )
