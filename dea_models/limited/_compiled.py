"""The likelihood of many samples at once, compiled, for the bootstrap.

It takes the plain formulas and a table of the normal tail. Where those would lose digits it
answers NaN, and ``_likelihood``, which is exact everywhere and compiles nothing, takes over.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..base._jit import helper, kernel
from ..base._typing import Floats, Ints
from ._newton import Point
from ._normal import LOG_ROOT_2PI, hazard, truncated_moments
from ._problem import Batch, Problem

# The table's range, and its nodes per unit. Below the range the tail is 1 to rounding.
_LOW, _HIGH, _DENSITY = -9.0, 39.0, 256.0
# The plain formulas cancel if the law lies further out, or if the far tail is more of the near.
_FAR, _NARROW = 12.0, 0.9
_SPAN = 256


@cache
def _tail_table() -> Floats:
    """Return the Taylor coefficients of log P(Z > a) at each node."""
    a = np.arange(_LOW, _HIGH + 1.0, 1.0 / _DENSITY)
    z = truncated_moments(a, None, np.inf)
    derivatives = [log_ndtr(-a), -hazard(a), z.variance - 1.0, -z.third, z.fourth]
    return np.column_stack(derivatives) / [1.0, 1.0, 2.0, 6.0, 24.0]


class _Samples(NamedTuple):
    """A ``Problem`` and a ``Batch``. ``sides`` and ``weights`` are empty if there are none."""

    vectors: Floats
    left: Floats
    right: Floats
    y: Floats
    sides: Floats
    weights: Floats
    table: Floats


@helper
def _tail(table: Floats, a: float) -> tuple[float, float]:
    """Return log P(Z > a) and the hazard."""
    if a < _LOW:
        return 0.0, 0.0
    if not a <= _HIGH:
        return np.nan, np.nan
    node = np.uintp((a - _LOW) * _DENSITY + 0.5)
    d = a - (_LOW + node / _DENSITY)
    c0, c1, c2 = table[node, 0], table[node, 1], table[node, 2]
    c3, c4 = table[node, 3], table[node, 4]
    value = c0 + d * (c1 + d * (c2 + d * (c3 + d * c4)))
    return value, -c1 - d * (2.0 * c2 + d * (3.0 * c3 + d * 4.0 * c4))


@helper
def _mass(table: Floats, a: float, b: float) -> tuple[float, float, float]:
    """Return log P(a < Z < b), and the densities at ``a`` and ``b`` over that probability."""
    flip = a + b < 0.0
    near, far = (-b, -a) if flip else (a, b)
    if near > _FAR:
        return np.nan, np.nan, np.nan
    log_mass, at_near = _tail(table, near)
    at_far = 0.0
    if far < _HIGH:
        log_far, rate = _tail(table, far)
        share = math.exp(log_far - log_mass)
        rest = 1.0 - share if share < _NARROW else np.nan
        log_mass, at_near, at_far = log_mass + math.log(rest), at_near / rest, rate * share / rest
    return (log_mass, at_far, at_near) if flip else (log_mass, at_near, at_far)


@helper
def _truncated(data: _Samples, sample: int, rows: range, precision: float, terms: Floats) -> None:
    """Replace the indexes in ``terms[0]`` by the rows of a ``Terms``."""
    root, square = math.sqrt(precision), 1.0 / precision
    sigma, constant = 1.0 / root, math.log(root) - LOG_ROOT_2PI
    for i in range(len(rows)):
        row = np.uintp(rows.start + i)
        center = terms[0, i] * square
        a, b = (data.left[row] - center) * root, (data.right[row] - center) * root
        terms[1, i], terms[2, i], terms[3, i] = _mass(data.table, a, b)
        terms[4, i], terms[5, i] = max(a, -_HIGH), min(b, _HIGH)
    # Apart from the table's branches, the rest vectorises.
    first = np.uintp(rows.start)
    for i in range(np.uintp(len(rows))):
        center, log_mass, at_a, at_b = terms[0, i] * square, terms[1, i], terms[2, i], terms[3, i]
        a, b, row = terms[4, i], terms[5, i], first + i
        # The raw moments of the standardised variable, and the covariances of it and its square.
        m1, m2 = at_a - at_b, 1.0 + a * at_a - b * at_b
        m3 = 2.0 * m1 + a * a * at_a - b * b * at_b
        m4 = 3.0 * m2 + a * a * a * at_a - b * b * b * at_b
        v11, v12, v22 = m2 - m1 * m1, 0.5 * (m3 - m1 * m2), 0.25 * (m4 - m2 * m2)
        z, shift = (data.y[sample, row] - center) * root, center * root
        terms[0, i] = constant - 0.5 * z * z - log_mass
        terms[1, i] = (z - m1) * sigma
        terms[2, i] = (0.5 * (m2 - z * z) - shift * (z - m1)) * square
        terms[3, i] = -v11 * square
        terms[4, i] = (v12 + shift * v11) * square * sigma
        terms[5, i] = -(v22 + shift * (2.0 * v12 + shift * v11)) * square * square


@helper
def _censored(data: _Samples, sample: int, rows: range, precision: float, terms: Floats) -> None:
    """Replace the indexes in ``terms[0]`` by the rows of a ``Terms``."""
    constant, sigma = math.log(precision) - LOG_ROOT_2PI, 1.0 / precision
    for i in range(len(rows)):
        row = np.uintp(rows.start + i)
        y, side = data.y[sample, row], data.sides[sample, row]
        error = precision * y - terms[0, i]
        value, pull, curvature, jacobian = constant - 0.5 * error * error, error, 1.0, sigma
        if side != 0.0:
            value, rate = _tail(data.table, -side * error)
            pull, curvature, jacobian = -side * rate, rate * (rate + side * error), 0.0
        terms[0, i], terms[1, i], terms[2, i] = value, pull, jacobian - pull * y
        terms[3, i], terms[4, i] = -curvature, curvature * y
        terms[5, i] = -curvature * y * y - jacobian * sigma


@helper
def _accumulate(vectors: Floats, rows: range, terms: Floats, point: Point, at: int) -> None:
    """Add the rows' terms to a sample's value, its gradient and its Hessian's lower triangle."""
    last, count, first = len(vectors), np.uintp(len(rows)), np.uintp(rows.start)
    value = slope = bend = 0.0
    for i in range(count):
        value, slope, bend = value + terms[0, i], slope + terms[2, i], bend + terms[5, i]
    point.value[at] += value
    point.gradient[at, last] += slope
    point.hessian[at, last, last] += bend
    for j in range(last):
        slope = bend = 0.0
        for i in range(count):
            slope += terms[1, i] * vectors[j, first + i]
            bend += terms[4, i] * vectors[j, first + i]
        point.gradient[at, j] += slope
        point.hessian[at, last, j] += bend
        for k in range(j + 1):
            bend = 0.0
            for i in range(count):
                bend += terms[3, i] * vectors[j, first + i] * vectors[k, first + i]
            point.hessian[at, j, k] += bend


@kernel
def likelihoods(data: _Samples, working: Floats, which: Ints, terms: Floats, point: Point) -> None:
    """Add up the log-likelihood of each sample in ``which``, with its derivatives."""
    last, nrows = data.vectors.shape
    for at in range(len(which)):
        sample = which[at]
        for start in range(0, nrows, _SPAN):
            rows, first = range(start, min(start + _SPAN, nrows)), np.uintp(start)
            count = np.uintp(len(rows))
            for i in range(count):
                terms[0, i] = 0.0
            for j in range(last):
                coefficient = working[at, j]
                for i in range(count):
                    terms[0, i] += coefficient * data.vectors[j, first + i]
            if len(data.sides):
                _censored(data, sample, rows, working[at, last], terms)
            else:
                _truncated(data, sample, rows, working[at, last], terms)
            for k in range(len(terms) if len(data.weights) else 0):
                for i in range(count):
                    terms[k, i] *= data.weights[sample, first + i]
            _accumulate(data.vectors, rows, terms, point, at)


class CompiledLikelihood:
    """Does what ``Problem.evaluate`` does for one batch, ten times faster."""

    def __init__(self, problem: Problem, batch: Batch) -> None:
        self._problem, self._batch, law = problem, batch, problem.law
        limits = [(limit - problem.origin) / problem.unit for limit in (law.left, law.right)]
        parts = [np.empty((0, 0)) if part is None else part for part in batch]
        arrays = problem.basis.vectors, *limits, *parts, _tail_table()
        self._data = _Samples(*(np.require(array, float, ["C", "W"]) for array in arrays))

    def __call__(self, working: Floats, which: Ints) -> Point:
        count, size = working.shape
        point = Point(np.zeros(count), np.zeros((count, size)), np.zeros((count, size, size)))
        likelihoods(self._data, np.ascontiguousarray(working), which, np.empty((6, _SPAN)), point)
        upper = np.triu_indices(size, 1)
        point.hessian[:, *upper] = point.hessian[:, *upper[::-1]]
        point = Point(*(total / len(self._problem.origin) for total in point))
        refused = np.flatnonzero(np.isnan(point.value))
        if len(refused):
            exact = self._problem.evaluate(self._batch, working[refused], which[refused])
            for whole, part in zip(point, exact, strict=True):
                whole[refused] = part
        return point
