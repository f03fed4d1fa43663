"""Chebyshev series that approximate a costly function of the latent mean and sigma.

Thousands of replicates need the function in every row. One series serves them all, so that its tiny
error cancels in their differences. Its coordinates are ``u = mean / sigma`` and ``v = ln(sigma)``,
each mapped to [-1, 1]. A row of ``params`` holds a replicate's coefficients, and then its sigma.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..base._jit import kernel
from ..base._typing import Floats, Ints

# From means and sigmas to two parts: the function, and its derivative in the mean.
Function = Callable[[Floats, Floats], tuple[Floats, Floats]]
_N_NODES_U = 64
_N_NODES_V = 16
# Terms below this share of the largest are dropped. It is about the error of the function itself.
_NEGLIGIBLE = 1e-10
# This many replicates, or fewer, get the function itself.
_FEW_REPLICATES = 8
# Rows are summed in blocks of this size, which stay in the processor's cache.
_BLOCK_SIZE = 256


@kernel
def _clenshaw(terms: Floats, u: Floats, b1: Floats, b2: Floats) -> None:
    """Replace each line of u by that line's series, ``sum_k c_k T_k(u)``.

    Clenshaw's recurrence is ``b_k = c_k + 2 u b_(k+1) - b_(k+2)``, and the sum is
    ``c_0 + u b_1 - b_2``. Taking two terms at a time lets ``b1`` and ``b2`` be updated in place.
    """
    block_size = len(b1)
    for line in range(len(u)):
        for start in range(0, u.shape[1], block_size):
            block = u[line, start : start + block_size]
            for i in range(len(block)):
                b1[i] = 0.0
                b2[i] = 0.0
            for k in range(terms.shape[1] - 1, 0, -2):
                c_even = terms[line, k]
                c_odd = terms[line, k - 1]
                for i in range(len(block)):
                    b2[i] = c_even + 2 * block[i] * b1[i] - b2[i]
                    b1[i] = c_odd + 2 * block[i] * b2[i] - b1[i]
            for i in range(len(block)):
                block[i] = terms[line, 0] + block[i] * b1[i] - b2[i]


@dataclass(frozen=True)
class _Interval:
    """The range of one coordinate."""

    center: float
    half_width: float

    @classmethod
    def between(cls, low: float, high: float) -> "_Interval":
        # The margin gives a width to a coordinate that does not vary.
        return cls(center=(low + high) / 2, half_width=(high - low) / 2 + 1e-3)


@dataclass(frozen=True)
class _Series:
    """The terms of both parts, each with a row per degree in u and a column per degree in v."""

    terms: list[Floats]
    u_range: _Interval
    v_range: _Interval

    def __call__(self, params: Floats, rows: Floats, part: int) -> Floats:
        beta = params[:, :-1]
        sigma = params[:, -1:]
        u = beta / (sigma * self.u_range.half_width) @ rows.T
        u -= self.u_range.center / self.u_range.half_width
        v = (np.log(sigma[:, 0]) - self.v_range.center) / self.v_range.half_width
        terms_in_u = np.ascontiguousarray(chebyshev.chebval(v, self.terms[part].T).T)
        _clenshaw(terms_in_u, u, np.empty(_BLOCK_SIZE), np.empty(_BLOCK_SIZE))
        return u  # It holds the sums.


def _range_of_u(params: Floats, rows: Floats) -> _Interval:
    """Bound ``x'beta / sigma`` over all replicates and rows, without computing every pair."""
    gamma = params[:, :-1] / params[:, -1:]
    median_gamma = np.median(gamma, axis=0)
    mean_row = rows.mean(axis=0)
    # x'gamma = x'median + mean'(gamma - median) + (x - mean)'(gamma - median)
    by_row = rows @ median_gamma
    by_replicate = (gamma - median_gamma) @ mean_row
    largest_rest = abs(gamma - median_gamma) @ abs(rows - mean_row).max(axis=0)
    return _Interval.between(
        low=by_row.min() + (by_replicate - largest_rest).min(),
        high=by_row.max() + (by_replicate + largest_rest).max(),
    )


def _fit(function: Function, params: Floats, rows: Floats) -> _Series | None:
    """Interpolate over the replicates' whole range, or return None if that needs more terms."""
    log_sigma = np.log(params[:, -1])
    u_range = _range_of_u(params, rows)
    v_range = _Interval.between(log_sigma.min(), log_sigma.max())
    u_nodes = chebyshev.chebpts1(_N_NODES_U)
    v_nodes = chebyshev.chebpts1(_N_NODES_V)
    sigma = np.exp(v_range.center + v_range.half_width * v_nodes)
    with np.errstate(all="ignore"):
        mean = np.outer(u_range.center + u_range.half_width * u_nodes, sigma)
        parts = function(mean, sigma)

    to_u_terms = np.linalg.inv(chebyshev.chebvander(u_nodes, _N_NODES_U - 1))
    to_v_terms = np.linalg.inv(chebyshev.chebvander(v_nodes, _N_NODES_V - 1))
    kept_terms = []
    for values in parts:
        terms = to_u_terms @ values @ to_v_terms.T
        # A NaN counts as large.
        is_large = ~(abs(terms) <= _NEGLIGIBLE * abs(terms).max())
        if is_large[-4:].any() or is_large[:, -2:].any():
            return None
        degree = np.flatnonzero(is_large.any(axis=1)).max(initial=0)
        even_degree = degree + degree % 2  # The recurrence takes two terms at a time.
        kept_terms.append(terms[: even_degree + 1])
    return _Series(kept_terms, u_range, v_range)


def approximations(
    function: Function, params: Floats, designs: Sequence[Floats]
) -> Iterator[tuple[Ints, _Series | None]]:
    """Yield sets of replicates, each with its series over the rows of ``designs``, or with None.

    A set that no series fits is halved, by sigma.
    """
    rows = np.vstack(designs)
    waiting = [np.argsort(params[:, -1], kind="stable")]
    while waiting:
        replicates = waiting.pop()
        if len(replicates) <= _FEW_REPLICATES:
            yield replicates, None
            continue
        series = _fit(function, params[replicates], rows)
        if series is None:
            waiting += np.array_split(replicates, 2)
        else:
            yield replicates, series
