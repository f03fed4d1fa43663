"""The likelihood of many samples at once, compiled, for the bootstrap and the jackknife.

It uses the textbook formulas and a table of the normal tail. Where those would lose digits it
answers NaN, and ``_likelihood``, which is exact everywhere and compiles nothing, takes over.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..base._jit import helper, kernel
from ..base._typing import Floats, Ints
from ._newton import BatchLoglike
from ._normal import LOG_ROOT_2PI, hazard, truncated_moments
from ._problem import Batch, LimitedProblem

# Below the table's range the tail is 1 to rounding.
_TABLE_START, _TABLE_END = -9.0, 39.0
_NODES_PER_UNIT = 256.0
# The textbook formulas cancel if an interval (a, b) starts further out than this, or if
# P(Z > b) is more than this share of P(Z > a).
_FARTHEST_BOUND = 12.0
_LARGEST_TAIL_SHARE = 0.9
_BLOCK_ROWS = 256

# The work array ``terms`` has a column for each row of a block. Its rows end as the fields of a
# ``RowLoglike``, and on the way they hold the index and a truncated normal's intermediate values.
_N_TERMS = 6
_VALUE, _M, _S, _MM, _MS, _SS = 0, 1, 2, 3, 4, 5
_INDEX, _LOG_MASS, _DENSITY_A, _DENSITY_B, _A, _B = 0, 1, 2, 3, 4, 5

# Positions are cast to ``np.uintp`` throughout, which spares numba's test for a negative index.


@cache
def _tail_table() -> Floats:
    """Return the Taylor coefficients of ln P(Z > a) at each node, up to the fourth power."""
    a = np.arange(_TABLE_START, _TABLE_END + 1.0, 1.0 / _NODES_PER_UNIT)
    z = truncated_moments(a, None, np.inf)
    derivatives = [log_ndtr(-a), -hazard(a), z.variance - 1.0, -z.third, z.fourth]
    factorials = [1.0, 1.0, 2.0, 6.0, 24.0]
    return np.column_stack(derivatives) / factorials


class _Samples(NamedTuple):
    """A problem and a batch as arrays. ``sides`` and ``weights`` are empty if there are none."""

    vectors: Floats
    left: Floats
    right: Floats
    y: Floats
    sides: Floats
    weights: Floats
    table: Floats


@helper
def _tail(table: Floats, a: float) -> tuple[float, float]:
    """Return ln P(Z > a), and the hazard, which is minus its derivative."""
    if a < _TABLE_START:
        return 0.0, 0.0
    if not a <= _TABLE_END:
        return np.nan, np.nan
    node = np.uintp((a - _TABLE_START) * _NODES_PER_UNIT + 0.5)
    d = a - (_TABLE_START + node / _NODES_PER_UNIT)
    c0, c1, c2 = table[node, 0], table[node, 1], table[node, 2]
    c3, c4 = table[node, 3], table[node, 4]
    log_tail = c0 + d * (c1 + d * (c2 + d * (c3 + d * c4)))
    rate = -c1 - d * (2.0 * c2 + d * (3.0 * c3 + d * 4.0 * c4))
    return log_tail, rate


@helper
def _interval(table: Floats, a: float, b: float) -> tuple[float, float, float]:
    """Return ln P(a < Z < b), and the truncated density at ``a`` and at ``b``."""
    mirrored = a + b < 0.0
    lower, upper = (-b, -a) if mirrored else (a, b)
    if lower > _FARTHEST_BOUND:
        return np.nan, np.nan, np.nan
    log_mass, density_lower = _tail(table, lower)
    density_upper = 0.0
    if upper < _TABLE_END:
        log_tail_upper, rate_upper = _tail(table, upper)
        share_above = math.exp(log_tail_upper - log_mass)
        share_inside = 1.0 - share_above if share_above < _LARGEST_TAIL_SHARE else np.nan
        log_mass = log_mass + math.log(share_inside)
        density_lower = density_lower / share_inside
        density_upper = rate_upper * share_above / share_inside
    if mirrored:
        return log_mass, density_upper, density_lower
    return log_mass, density_lower, density_upper


@helper
def _truncated(data: _Samples, sample: int, rows: range, precision: float, terms: Floats) -> None:
    """Turn the indexes in ``terms`` into what ``_likelihood.truncated_terms`` returns."""
    inverse_sigma = math.sqrt(precision)
    sigma2 = 1.0 / precision
    sigma = 1.0 / inverse_sigma
    log_constant = math.log(inverse_sigma) - LOG_ROOT_2PI
    # The table's branches have a loop of their own, so that the second loop vectorises.
    for i in range(len(rows)):
        row = np.uintp(rows.start + i)
        mu = terms[_INDEX, i] * sigma2
        a = (data.left[row] - mu) * inverse_sigma
        b = (data.right[row] - mu) * inverse_sigma
        log_mass, density_a, density_b = _interval(data.table, a, b)
        terms[_LOG_MASS, i] = log_mass
        terms[_DENSITY_A, i] = density_a
        terms[_DENSITY_B, i] = density_b
        # A finite bound times a density of 0 is 0, where an infinite one would give NaN.
        terms[_A, i] = max(a, -_TABLE_END)
        terms[_B, i] = min(b, _TABLE_END)
    first_row = np.uintp(rows.start)
    for i in range(np.uintp(len(rows))):
        mu = terms[_INDEX, i] * sigma2
        log_mass = terms[_LOG_MASS, i]
        density_a, density_b = terms[_DENSITY_A, i], terms[_DENSITY_B, i]
        a, b = terms[_A, i], terms[_B, i]
        # The raw moments of Z on (a, b).
        m1 = density_a - density_b
        m2 = 1.0 + a * density_a - b * density_b
        m3 = 2.0 * m1 + a * a * density_a - b * b * density_b
        m4 = 3.0 * m2 + a * a * a * density_a - b * b * b * density_b
        # The covariance matrix of Z and Z^2 / 2.
        v11 = m2 - m1 * m1
        v12 = 0.5 * (m3 - m1 * m2)
        v22 = 0.25 * (m4 - m2 * m2)
        z = (data.y[sample, first_row + i] - mu) * inverse_sigma
        mu_over_sigma = mu * inverse_sigma
        terms[_VALUE, i] = log_constant - 0.5 * z * z - log_mass
        terms[_M, i] = (z - m1) * sigma
        terms[_S, i] = (0.5 * (m2 - z * z) - mu_over_sigma * (z - m1)) * sigma2
        terms[_MM, i] = -v11 * sigma2
        terms[_MS, i] = (v12 + mu_over_sigma * v11) * sigma2 * sigma
        terms[_SS, i] = -(v22 + mu_over_sigma * (2.0 * v12 + mu_over_sigma * v11)) * sigma2 * sigma2


@helper
def _censored(data: _Samples, sample: int, rows: range, precision: float, terms: Floats) -> None:
    """Turn the indexes in ``terms`` into what ``_likelihood.censored_terms`` returns."""
    log_constant = math.log(precision) - LOG_ROOT_2PI
    sigma = 1.0 / precision
    for i in range(len(rows)):
        row = np.uintp(rows.start + i)
        y, side = data.y[sample, row], data.sides[sample, row]
        error = precision * y - terms[_INDEX, i]
        value = log_constant - 0.5 * error * error
        residual = error
        curvature = 1.0
        log_precision_slope = sigma
        if side != 0.0:
            value, rate = _tail(data.table, -side * error)
            residual = -side * rate
            curvature = rate * (rate + side * error)
            log_precision_slope = 0.0
        terms[_VALUE, i] = value
        terms[_M, i] = residual
        terms[_S, i] = log_precision_slope - residual * y
        terms[_MM, i] = -curvature
        terms[_MS, i] = curvature * y
        terms[_SS, i] = -curvature * y * y - log_precision_slope * sigma


@helper
def _accumulate(
    vectors: Floats, rows: range, terms: Floats, totals: BatchLoglike, slot: int
) -> None:
    """Add a block's terms to a sample's value, its gradient and its Hessian's lower triangle."""
    n_coef = len(vectors)  # It is also the position of the precision, which comes last.
    n_rows = np.uintp(len(rows))
    first_row = np.uintp(rows.start)
    value = slope = curvature = 0.0
    for i in range(n_rows):
        value += terms[_VALUE, i]
        slope += terms[_S, i]
        curvature += terms[_SS, i]
    totals.value[slot] += value
    totals.gradient[slot, n_coef] += slope
    totals.hessian[slot, n_coef, n_coef] += curvature
    for j in range(n_coef):
        slope = curvature = 0.0
        for i in range(n_rows):
            slope += terms[_M, i] * vectors[j, first_row + i]
            curvature += terms[_MS, i] * vectors[j, first_row + i]
        totals.gradient[slot, j] += slope
        totals.hessian[slot, n_coef, j] += curvature
        for k in range(j + 1):
            curvature = 0.0
            for i in range(n_rows):
                curvature += terms[_MM, i] * vectors[j, first_row + i] * vectors[k, first_row + i]
            totals.hessian[slot, j, k] += curvature


@kernel
def likelihoods(
    data: _Samples, working: Floats, which: Ints, terms: Floats, totals: BatchLoglike
) -> None:
    """Add up the log-likelihood of each sample in ``which``, with its derivatives."""
    n_coef, nobs = data.vectors.shape
    for slot in range(len(which)):
        sample = which[slot]
        for start in range(0, nobs, _BLOCK_ROWS):
            rows = range(start, min(start + _BLOCK_ROWS, nobs))
            first_row = np.uintp(start)
            n_rows = np.uintp(len(rows))
            for i in range(n_rows):
                terms[_INDEX, i] = 0.0
            for j in range(n_coef):
                coefficient = working[slot, j]
                for i in range(n_rows):
                    terms[_INDEX, i] += coefficient * data.vectors[j, first_row + i]
            precision = working[slot, n_coef]
            if len(data.sides):
                _censored(data, sample, rows, precision, terms)
            else:
                _truncated(data, sample, rows, precision, terms)
            if len(data.weights):
                for k in range(len(terms)):
                    for i in range(n_rows):
                        terms[k, i] *= data.weights[sample, first_row + i]
            _accumulate(data.vectors, rows, terms, totals, slot)
        for j in range(n_coef + 1):
            for k in range(j):
                totals.hessian[slot, k, j] = totals.hessian[slot, j, k]


def _for_kernel(array: Floats | None) -> Floats:
    """Give every array one type, so that the kernel compiles once. None becomes an empty one."""
    if array is None:
        return np.empty((0, 0))
    return np.require(array, float, ["C", "W"])


class CompiledLikelihood:
    """Does what ``LimitedProblem.evaluate`` does for one batch, ten times faster."""

    def __init__(self, problem: LimitedProblem, batch: Batch) -> None:
        self._problem = problem
        self._batch = batch
        self._data = _Samples(
            vectors=_for_kernel(problem.basis.vectors),
            left=_for_kernel((problem.limits.left - problem.origin) / problem.unit),
            right=_for_kernel((problem.limits.right - problem.origin) / problem.unit),
            y=_for_kernel(batch.y),
            sides=_for_kernel(batch.sides),
            weights=_for_kernel(batch.weights),
            table=_for_kernel(_tail_table()),
        )

    def __call__(self, working: Floats, which: Ints) -> BatchLoglike:
        n_samples, n_params = working.shape
        totals = BatchLoglike(
            value=np.zeros(n_samples),
            gradient=np.zeros((n_samples, n_params)),
            hessian=np.zeros((n_samples, n_params, n_params)),
        )
        terms = np.empty((_N_TERMS, _BLOCK_ROWS))
        likelihoods(self._data, np.ascontiguousarray(working), which, terms, totals)
        nobs = self._problem.nobs
        loglike = BatchLoglike(totals.value / nobs, totals.gradient / nobs, totals.hessian / nobs)
        inaccurate = np.flatnonzero(np.isnan(loglike.value))
        if len(inaccurate):
            exact = self._problem.evaluate(self._batch, working[inaccurate], which[inaccurate])
            loglike.put(inaccurate, exact)
        return loglike
