"""Optimal bases that serve again, for the other points whose rays meet the same facet.

With few variables a frontier has far fewer facets than units. A facet's dual prices p are feasible
for every point, so each facet bounds a point's gain::

    gain <= p @ point / p @ direction

A facet is optimal if its basis reaches ``point - gain * direction`` at that bound, with no negative
weight or slack. Such an answer takes no pivot and no pricing, and gets the usual checks.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base._jit import helper
from ..base._typing import Floats, Ints
from ._basis import (
    ARTIFICIAL,
    BIG_M,
    COLUMN_NORMS,
    ENTERING,
    NONE,
    PRICES,
    ROW_SCALES,
    VALUES,
    Basis,
    entering_step,
    new_tables,
)
from ._pricing import BLOCK, BLOCK_LANES, aligned
from ._vectors import (
    any_of,
    cell,
    filled,
    first_true,
    lane_numbers,
    least,
    load,
    load_padded,
    store,
    total,
    where,
)

# A weight or a slack that is negative by less is rounding error.
_ZERO_VALUE = 1e-13
# A smaller gain is left to the simplex, which tells a gain of 0 from rounding error.
_LEAST_GAIN = 1e-3
# These keep a search of the facets much quicker than pricing the columns.
_COLUMNS_PER_SLOT = 8
_MOST_BLOCKS = 32

# The entries of ``Facets.state``.
_N_REMEMBERED = 0
_LAST_BLOCK = 1  # The block that was last of use.


class Facets(NamedTuple):
    """The latest optimal bases on one frontier, each in a slot. The slots are in blocks."""

    prices: Floats  # For each block, a row per constraint and a column per slot.
    tables: Floats  # Each slot's ``Basis.table``.
    variables: Ints
    gain_rows: Ints
    state: Ints


def new_facets(n_columns: int, n_rows: int) -> Facets:
    """Allocate one thread's facets."""
    n_blocks = min(math.ceil(n_columns / _COLUMNS_PER_SLOT / BLOCK), _MOST_BLOCKS)
    n_slots = n_blocks * BLOCK
    prices = aligned(n_blocks * n_rows, BLOCK)
    prices[:] = 0.0
    return Facets(
        prices=prices,
        tables=new_tables(n_slots, n_rows),
        variables=np.zeros((n_slots, n_rows), np.intp),
        gain_rows=np.zeros(n_slots, np.intp),
        state=np.zeros(2, np.intp),
    )


NO_FACETS = new_facets(n_columns=0, n_rows=0)


@helper
def forget_facets(facets: Facets) -> None:
    """Empty the slots, for another frontier."""
    facets.state[_N_REMEMBERED] = 0
    facets.state[_LAST_BLOCK] = 0


@helper
def remember_facet(facets: Facets, basis: Basis, gain_row: int) -> None:
    """Put an optimal basis in the oldest slot, unless it is optimal for its own point alone.

    That is so if the point is basic itself, or if a big M kept some columns out.
    """
    n_rows = len(basis.variables)
    for k in range(n_rows):
        if (basis.variables[k] == ARTIFICIAL) | (cell(basis.table, BIG_M, k) > 0.0):
            return
    slot = facets.state[_N_REMEMBERED] % len(facets.tables)
    block = slot // BLOCK
    facets.state[_N_REMEMBERED] += 1
    facets.state[_LAST_BLOCK] = block
    facets.gain_rows[slot] = gain_row
    table = facets.tables[slot]
    for vector in range(len(table)):
        store(table, vector, load(basis.table, vector, basis.lanes))
    for k in range(n_rows):
        facets.variables[slot, k] = basis.variables[k]
        facets.prices[block * n_rows + k, slot % BLOCK] = cell(table, PRICES, k)


@helper
def find_facet(facets: Facets, basis: Basis, points: Floats, directions: Floats, unit: int) -> int:
    """Put a point's optimum in ``basis``, if its ray meets a known facet.

    Returns the gain's position, or else ``NONE``.
    """
    lanes = basis.lanes
    n_rows = len(basis.variables)
    point = load_padded(points, unit, lanes)
    direction = load_padded(directions, unit, lanes)
    n_known = min(facets.state[_N_REMEMBERED], len(facets.tables))
    n_blocks = (n_known + BLOCK - 1) // BLOCK
    gain = np.inf
    for k in range(n_blocks):
        block = (facets.state[_LAST_BLOCK] + k) % n_blocks
        point_values = filled(0.0, BLOCK_LANES)
        direction_values = filled(0.0, BLOCK_LANES)
        for i in range(n_rows):
            block_prices = load(facets.prices, block * n_rows + i, BLOCK_LANES)
            point_values = point_values + cell(points, unit, i) * block_prices
            direction_values = direction_values + cell(directions, unit, i) * block_prices
        is_known = lane_numbers(BLOCK_LANES) < n_known - block * BLOCK
        bounds = where(is_known & (direction_values > 0.0), point_values / direction_values, np.inf)
        # Only the facet with the least bound can be optimal.
        if not any_of(bounds < gain):
            continue
        gain = least(bounds)
        if gain < _LEAST_GAIN:
            break
        slot = block * BLOCK + first_true(bounds == gain)
        facet = Basis(facets.tables[slot], facets.variables[slot], lanes, False)
        target = point - gain * direction
        store(facet.table, ENTERING, target * load(facet.table, ROW_SCALES, lanes))
        gain_row = facets.gain_rows[slot]
        values = where(lane_numbers(lanes) == gain_row, gain, entering_step(facet))
        if any_of(values < -_ZERO_VALUE):
            continue

        facets.state[_LAST_BLOCK] = block
        prices = load(facet.table, PRICES, lanes)
        store(basis.table, PRICES, prices / total(prices * direction))
        store(basis.table, VALUES, values)
        store(basis.table, COLUMN_NORMS, load(facet.table, COLUMN_NORMS, lanes))
        for i in range(n_rows):
            basis.variables[i] = facet.variables[i]
        return gain_row
    return NONE
