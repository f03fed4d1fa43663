"""Chebyshev series that stand in for a costly function of the latent mean and sigma.

Thousands of replicates need it in every row. One series serves them all, so that its tiny error
cancels in their differences.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..base._jit import kernel
from ..base._typing import Floats, Ints

# From means and sigmas to the function and its derivative.
Function = Callable[[Floats, Floats], tuple[Floats, Floats]]
_NODES = 64, 16  # In the mean, and in sigma.
# Terms below this share of the largest are dropped. It is about the error of the function itself.
_SMALL = 1e-10
_FEWEST, _RUN = 8, 256


@kernel
def _sum_terms(terms: Floats, values: Floats, last: Floats, before: Floats) -> None:
    """Replace each line of values by that line's series, by Clenshaw's recurrence."""
    for line in range(len(values)):
        for start in range(0, values.shape[1], len(last)):
            run = values[line, start : start + len(last)]
            for i in range(len(run)):
                last[i], before[i] = 0.0, 0.0
            for k in range(terms.shape[1] - 1, 0, -2):
                even, odd = terms[line, k], terms[line, k - 1]
                for i in range(len(run)):
                    before[i] = even + 2 * run[i] * last[i] - before[i]
                    last[i] = odd + 2 * run[i] * before[i] - last[i]
            for i in range(len(run)):
                run[i] = terms[line, 0] + run[i] * last[i] - before[i]


@dataclass(frozen=True)
class _Series:
    """The terms of both parts, in the mean over sigma and in log sigma, each mapped to [-1, 1]."""

    terms: list[Floats]
    centers: Floats
    reaches: Floats

    def __call__(self, params: Floats, rows: Floats, part: int) -> Floats:
        sigma, terms = params[:, -1:], self.terms[part]
        values = params[:, :-1] / (sigma * self.reaches[0]) @ rows.T
        values -= self.centers[0] / self.reaches[0]
        across = (np.log(sigma[:, 0]) - self.centers[1]) / self.reaches[1]
        terms = np.ascontiguousarray(chebyshev.chebval(across, terms.T).T)
        _sum_terms(terms, values, np.empty(_RUN), np.empty(_RUN))
        return values


def _fit(function: Function, points: Floats, rows: Floats) -> _Series | None:
    """Fit over all that the points can reach, or give None if so few terms will not do."""
    scaled, middle = points[:, :-1] / points[:, -1:], rows.mean(axis=0)
    usual = np.median(scaled, axis=0)
    own, shifts = rows @ usual, (scaled - usual) @ middle
    turns = abs(scaled - usual) @ abs(rows - middle).max(axis=0)
    logs = np.log(points[:, -1])
    low = np.array([own.min() + (shifts - turns).min(), logs.min()])
    high = np.array([own.max() + (shifts + turns).max(), logs.max()])
    centers, reaches = (low + high) / 2, (high - low) / 2 + 1e-3
    first, second = map(chebyshev.chebpts1, _NODES)
    sigma = np.exp(centers[1] + reaches[1] * second)
    with np.errstate(all="ignore"):
        found = function(np.outer(centers[0] + reaches[0] * first, sigma), sigma)
    left, right = (np.linalg.inv(chebyshev.chebvander(x, len(x) - 1)) for x in (first, second))
    kept = []
    for terms in (left @ values @ right.T for values in found):
        large = ~(abs(terms) <= _SMALL * abs(terms).max())
        if large[-4:].any() or large[:, -2:].any():
            return None
        # The recurrence takes two terms at a time, after the first.
        kept.append(terms[: np.flatnonzero(large.any(axis=1)).max(initial=0) + 1 | 1])
    return _Series(kept, centers, reaches)


def stand_ins(
    function: Function, points: Floats, tables: Sequence[Floats]
) -> Iterator[tuple[Ints, _Series | None]]:
    """Part the points into sets that share a series over these regressors, or have none."""
    rows, waiting = np.vstack(tables), [np.argsort(points[:, -1], kind="stable")]
    while waiting:
        some = waiting.pop()
        series = _fit(function, points[some], rows) if len(some) > _FEWEST else None
        if series is None and len(some) > _FEWEST:
            waiting += np.array_split(some, 2)
        else:
            yield some, series
