"""One programme's basis: how it starts, the ratio test, and the pivot."""

from typing import NamedTuple

import numpy as np

from ..base._jit import helper
from ..base._typing import Floats, Ints
from ._pricing import aligned
from ._vectors import (
    Flags,
    Lanes,
    Vector,
    any_of,
    cell,
    filled,
    first_true,
    lane_numbers,
    lanes_for,
    largest,
    least,
    load,
    maximum,
    store,
    total,
    where,
)

# A variable is the position of a column, or one of these. The slack of row i is ``SLACK - i``.
GAIN, ARTIFICIAL, SLACK = -1, -2, -3
NONE = -1

# The vectors in ``Basis.table``.
VALUES = 0  # The values of the basic variables.
PERTURBATIONS = 1  # Tiny additions to those, which break ties in the ratio test.
COLUMN_NORMS = 2  # What each basic column was divided by.
ROW_SCALES = 3  # What each constraint was multiplied by.
BIG_M = 4  # A prohibitive price on each input that the point does not use.
VALUATION = 5  # The point's row of ``Programme.valuations``.
PRICES = 6  # The dual prices, in the data's own units.
STEP = 7  # How far each basic variable falls as the entering one rises by 1.
ENTERING = 8  # The entering column.
_PIVOT_ROW = 9
INVERSE = 10  # From here on: the rows of the basis's inverse, and then its columns.

_PIVOT_TOL = 1e-11
_PERTURBATION = 1e-13


class Basis(NamedTuple):
    """The table of vectors above, and the basic variable in each position."""

    table: Floats
    variables: Ints
    lanes: Lanes
    has_valuation: bool


def new_tables(n_bases: int, n_rows: int) -> Floats:
    """Allocate a ``Basis.table`` for each of several bases."""
    n_vectors = INVERSE + 2 * n_rows
    n_lanes = len(lanes_for(n_rows))
    return aligned(n_bases * n_vectors, n_lanes).reshape(n_bases, n_vectors, n_lanes)


@helper
def with_valuation(basis: Basis, column: Vector) -> Vector:
    """Put ``column @ valuation`` in a column's first entry, if the programme has a valuation."""
    if not basis.has_valuation:
        return column
    value = total(column * load(basis.table, VALUATION, basis.lanes))
    return where(lane_numbers(basis.lanes) == 0, value, column)


@helper
def inverse_column(basis: Basis, column: int) -> Vector:
    """Return a column of the basis's inverse, which is the step of that row's slack."""
    return load(basis.table, INVERSE + len(basis.variables) + column, basis.lanes)


@helper
def entering_step(basis: Basis) -> Vector:
    """Multiply the stored entering column by the basis's inverse."""
    step = filled(0.0, basis.lanes)
    for i in range(len(basis.variables)):
        step = step + cell(basis.table, ENTERING, i) * inverse_column(basis, i)
    return step


@helper
def ratio_test(basis: Basis, gain_row: int) -> int:
    """Return the position whose variable the stored step takes to 0 first, or ``NONE``."""
    table, lanes = basis.table, basis.lanes
    step = load(table, STEP, lanes)
    values = load(table, VALUES, lanes) + load(table, PERTURBATIONS, lanes)
    blocking = (step > _PIVOT_TOL) & (lane_numbers(lanes) != gain_row)
    ratios = where(blocking, maximum(filled(0.0, lanes), values) / step, np.inf)
    is_least = blocking & (ratios == least(ratios))
    return first_true(is_least) if any_of(is_least) else NONE


@helper
def pivot(basis: Basis, leaving: int, variable: int, norm: float) -> None:
    """Take the stored step, which brings ``variable`` into the position ``leaving``."""
    table, lanes = basis.table, basis.lanes
    n_rows = len(basis.variables)
    step = load(table, STEP, lanes)
    is_leaving = lane_numbers(lanes) == leaving
    reciprocal = 1.0 / cell(table, STEP, leaving)
    pivot_row = load(table, INVERSE + leaving, lanes) * reciprocal
    store(table, _PIVOT_ROW, pivot_row)
    for k in range(n_rows):
        new_row = load(table, INVERSE + k, lanes) - cell(table, STEP, k) * pivot_row
        store(table, INVERSE + k, new_row)
        entry = cell(table, _PIVOT_ROW, k)
        new_column = where(is_leaving, entry, inverse_column(basis, k) - entry * step)
        store(table, INVERSE + n_rows + k, new_column)
    store(table, INVERSE + leaving, pivot_row)
    for vector in range(VALUES, PERTURBATIONS + 1):
        entry = cell(table, vector, leaving) * reciprocal
        store(table, vector, where(is_leaving, entry, load(table, vector, lanes) - entry * step))
    store(table, COLUMN_NORMS, where(is_leaving, norm, load(table, COLUMN_NORMS, lanes)))
    basis.variables[leaving] = variable


@helper
def _starting_row(allowed: Flags, is_equality: Flags) -> int:
    """Choose an allowed row. An equality has no slack, so it must be filled if it can be."""
    if any_of(allowed & is_equality):
        return first_true(allowed & is_equality)
    return first_true(allowed)


@helper
def start_basis(basis: Basis, point: Vector, direction: Vector, is_equality: Flags) -> int:
    """Set up a feasible basis: the artificial variable at 1, and the gain and slacks at 0.

    Returns the gain's position, which no pivot changes, or ``NONE`` if there is no such basis.
    """
    table = basis.table
    n_rows = len(basis.variables)
    rows = lane_numbers(basis.lanes)
    for i in range(n_rows):
        store(table, INVERSE + i, where(rows == i, 1.0, 0.0))
        store(table, INVERSE + n_rows + i, where(rows == i, 1.0, 0.0))
        basis.variables[i] = SLACK - i

    # The artificial variable enters, if it can in a row that the direction leaves alone.
    unmoved = (point != 0.0) & (direction == 0.0)
    if not any_of(point != 0.0):
        return NONE
    allowed = unmoved if any_of(unmoved) else abs(point) == largest(abs(point))
    artificial_row = _starting_row(allowed, is_equality)
    store(table, STEP, point)
    pivot(basis, artificial_row, ARTIFICIAL, 1.0)

    # Then the gain. After a pivot in an unmoved row, its step is the direction itself.
    store(table, ENTERING, direction)
    step = direction if any_of(unmoved) else entering_step(basis)
    sizes = where(rows != artificial_row, abs(step), 0.0)
    # A small entry of a computed step may be mere rounding.
    threshold = 0.0 if any_of(unmoved) else 0.5 * largest(sizes)
    moving = sizes > threshold
    gain_row = _starting_row(moving, is_equality)
    if not any_of(moving) or any_of(is_equality & (rows != artificial_row) & (rows != gain_row)):
        return NONE
    store(table, STEP, step)
    pivot(basis, gain_row, GAIN, 1.0)

    store(table, VALUES, where(rows == artificial_row, 1.0, 0.0))
    store(table, PERTURBATIONS, _PERTURBATION * (1.0 + 0.618 / n_rows * rows))
    return gain_row
