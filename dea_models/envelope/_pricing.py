"""Pricing: the search for a column with a negative reduced cost, and the proof that none has one.

Columns are priced in blocks of ``BLOCK``, each a table with a row per constraint. The pricing is
partial. A pivot prices one block of recently used columns, the *pool*, and the others only if none
of those can enter. On a large frontier the blocks that were useful lately go first. If those fail
too, ``Boxes`` around the blocks bound their reduced costs, which rules most of them out.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base._jit import helper
from ..base._typing import Floats, Ints, Mask
from ._ordering import compact_order
from ._vectors import Vector, any_of, cell, filled, first_true, lane_numbers, lanes_for, least, load

BLOCK = 32
BLOCK_LANES = (0,) * BLOCK
# A column can enter if its reduced cost is negative by more than this share of its terms.
PRICE_TOL = 1e-12
# Outside these limits a box costs about as much to price as the columns that it rules out.
_FEWEST_BOXED = 2500
_MOST_BOXED_ROWS = 12
# Far more than the rounding in a box's corners, as a share of the largest column.
_BOX_ERROR = 1e-11
# So many useful blocks are remembered. They are priced in batches, until one gives a column.
_N_RECENT = 64
_RECENT_BATCH = 16
_CACHE_LINE_BYTES = 64


class Boxes(NamedTuple):
    """A box around each block, along the block's principal axes, so that a flat patch fits tightly.

    No column of a block has a lower reduced cost than its box's centre, less the absolute values
    of its half axes. The boxes are laid out in blocks too: for each ``BLOCK`` of them there is a
    block of centres, and then a block for each half axis.
    """

    blocks: Floats
    n_parts: int  # One more than the number of axes, or 0 if there are no boxes.
    errors: Floats  # For each constraint, how far a column may lie outside its box.


NO_BOXES = Boxes(blocks=np.zeros((0, BLOCK)), n_parts=0, errors=np.zeros(0))


class Pricer(NamedTuple):
    """One thread's copy of the columns, its pool, and the dual prices at which it values them."""

    blocks: Floats
    pool: Floats
    pool_columns: Ints  # The column in each slot of the pool.
    pool_used: Ints  # Whether that has entered a basis since ``next_slot`` last passed it.
    next_slot: Ints  # One entry: where the search for a slot to overwrite resumes.
    recent_blocks: Ints  # The blocks that last gave the pool a column, latest first.
    prices: Floats  # One row.
    n_rows: int


def aligned(n_rows: int, width: int) -> Floats:
    """Allocate a table at the start of a cache line, so that no vector load straddles two."""
    size = n_rows * width
    buffer = np.empty(size + _CACHE_LINE_BYTES // 8)
    address, _ = buffer.__array_interface__["data"]
    start = (-address % _CACHE_LINE_BYTES) // 8
    return buffer[start : start + size].reshape(n_rows, width)


def new_pricer(n_columns: int, n_rows: int) -> Pricer:
    """Allocate one thread's arrays for pricing."""
    n_blocks = math.ceil(n_columns / BLOCK)
    table = aligned((1 + n_blocks) * n_rows, BLOCK)
    return Pricer(
        blocks=table[n_rows:],
        pool=table[:n_rows],
        pool_columns=np.zeros(BLOCK, np.intp),
        pool_used=np.zeros(BLOCK, np.intp),
        next_slot=np.zeros(1, np.intp),
        recent_blocks=np.full(_N_RECENT, -1),
        prices=aligned(1, len(lanes_for(n_rows))),
        n_rows=n_rows,
    )


def box_columns(columns: Floats) -> tuple[Ints | None, Boxes]:
    """Return an order that puts similar columns in one block, and the boxes of those blocks.

    Where boxes would not save time, there is no order and there are no boxes.
    """
    n_columns, n_rows = columns.shape
    if n_columns < _FEWEST_BOXED or n_rows > _MOST_BOXED_ROWS:
        return None, NO_BOXES
    scales = abs(columns).mean(axis=0)
    scaled = columns / np.where(scales > 0, scales, 1.0)
    order = compact_order(np.sign(scaled) * np.sqrt(abs(scaled)), BLOCK)

    # The last column is repeated until the boxes fill whole blocks.
    n_padded = math.ceil(n_columns / BLOCK**2) * BLOCK**2
    padded_order = order.take(np.arange(n_padded), mode="clip")
    blocks = scaled[padded_order].reshape(-1, BLOCK, n_rows)
    parts = _bounding_boxes(blocks, varying=np.ptp(scaled, axis=0) > 0)

    n_parts = parts.shape[1]
    in_blocks = (parts * scales).reshape(-1, BLOCK, n_parts * n_rows).transpose(0, 2, 1)
    table = aligned(parts.size // BLOCK, BLOCK)
    table[:] = in_blocks.reshape(table.shape)
    errors = _BOX_ERROR * abs(scaled).max() * scales
    return order, Boxes(blocks=table, n_parts=n_parts, errors=errors)


def _bounding_boxes(blocks: Floats, varying: Mask) -> Floats:
    """Return each block's centre and then its half axes, shaped (block, part, constraint).

    ``varying`` marks the constraints in which the columns differ. There are as many axes.
    """
    n_blocks, _, n_rows = blocks.shape
    first_columns = blocks[:, 0]
    offsets = (blocks - first_columns[:, None])[..., varying]
    deviations = offsets - offsets.mean(axis=1, keepdims=True)
    _, axes = np.linalg.eigh(deviations.transpose(0, 2, 1) @ deviations)
    coordinates = offsets @ axes
    low = coordinates.min(axis=1)[:, None]
    high = coordinates.max(axis=1)[:, None]

    centres = first_columns.copy()
    centres[:, varying] += (axes * (low + high) / 2).sum(axis=2)
    half_axes = axes * (high - low) / 2
    parts = np.zeros((n_blocks, 1 + varying.sum(), n_rows))
    parts[:, 0] = centres
    parts[:, 1:, varying] = half_axes.transpose(0, 2, 1)
    return parts


@helper
def _add_to_pool(pricer: Pricer, block: int, position: int) -> None:
    """Copy a column into the pool, in place of one that has not been used lately."""
    slot = pricer.next_slot[0]
    while pricer.pool_used[slot]:
        pricer.pool_used[slot] = 0
        slot = (slot + 1) % BLOCK
    pricer.next_slot[0] = (slot + 1) % BLOCK
    pricer.pool_columns[slot] = block * BLOCK + position
    for i in range(pricer.n_rows):
        pricer.pool[i, slot] = cell(pricer.blocks, block * pricer.n_rows + i, position)


@helper
def load_columns(pricer: Pricer, columns: Floats, equality: bool) -> None:
    """Lay the columns out in blocks, and pool the first block. The last column pads the last one.

    Each entry is raised by ``PRICE_TOL`` of its size, which makes "reduced cost < 0" a test
    relative to the column's own size. An equality's dual price has either sign, so in that row the
    caller raises the price instead.
    """
    n_rows = pricer.n_rows
    for block in range(len(pricer.blocks) // n_rows):
        for i in range(n_rows):
            tolerance = 0.0 if equality and i == n_rows - 1 else PRICE_TOL
            for position in range(BLOCK):
                entry = cell(columns, min(block * BLOCK + position, len(columns) - 1), i)
                pricer.blocks[block * n_rows + i, position] = entry + tolerance * abs(entry)
    pricer.next_slot[0] = 0
    for slot in range(BLOCK):
        pricer.pool_used[slot] = 0
        _add_to_pool(pricer, 0, slot)


@helper
def reduced_costs(pricer: Pricer, blocks: Floats, block: int) -> Vector:
    """Value each column of a block at the dual prices."""
    start = block * pricer.n_rows
    costs = cell(pricer.prices, 0, 0) * load(blocks, start, BLOCK_LANES)
    for i in range(1, pricer.n_rows):
        costs = costs + cell(pricer.prices, 0, i) * load(blocks, start + i, BLOCK_LANES)
    return costs


@helper
def _price_block(pricer: Pricer, block: int, lowest: float) -> float:
    """Pool a block's best column, if its reduced cost is below half the ``lowest`` so far.

    ``lowest`` is 0 or negative. Returns its new value.
    """
    costs = reduced_costs(pricer, pricer.blocks, block)
    if any_of(costs < 0.5 * lowest):
        cost = least(costs)
        _add_to_pool(pricer, block, first_true(costs == cost))
        return min(lowest, cost)
    return lowest


@helper
def _price_and_remember(pricer: Pricer, block: int, lowest: float) -> float:
    """Price a block. If it gives the pool a column, move it to the front of the recent blocks."""
    slot_before = pricer.next_slot[0]
    new_lowest = _price_block(pricer, block, lowest)
    if pricer.next_slot[0] != slot_before:
        displaced = block
        for k in range(len(pricer.recent_blocks)):
            displaced, pricer.recent_blocks[k] = pricer.recent_blocks[k], displaced
            if displaced == block:
                break
    return new_lowest


@helper
def refill_pool(pricer: Pricer, boxes: Boxes) -> bool:
    """Pool the best of the columns. False means that none can enter: the prices are feasible."""
    n_blocks = len(pricer.blocks) // pricer.n_rows
    lowest = 0.0
    if boxes.n_parts == 0:
        for block in range(n_blocks):
            lowest = _price_block(pricer, block, lowest)
        return lowest < 0.0

    for k in range(len(pricer.recent_blocks)):
        if pricer.recent_blocks[k] < 0 or (lowest < 0.0 and k % _RECENT_BATCH == 0):
            break
        lowest = _price_and_remember(pricer, pricer.recent_blocks[k], lowest)
    if lowest < 0.0:
        return True

    error = 0.0
    for i in range(pricer.n_rows):
        error += abs(cell(pricer.prices, 0, i)) * boxes.errors[i]
    for group in range((n_blocks + BLOCK - 1) // BLOCK):
        centres = group * boxes.n_parts
        half_ranges = filled(error, BLOCK_LANES)
        for axis in range(1, boxes.n_parts):
            half_ranges = half_ranges + abs(reduced_costs(pricer, boxes.blocks, centres + axis))
        lower_bounds = reduced_costs(pricer, boxes.blocks, centres) - half_ranges
        ruled_out = lower_bounds > 0.5 * lowest
        to_price = ~ruled_out & (lane_numbers(BLOCK_LANES) < n_blocks - group * BLOCK)
        while any_of(to_price):
            position = first_true(to_price)
            to_price = to_price & (lane_numbers(BLOCK_LANES) > position)
            lowest = _price_and_remember(pricer, group * BLOCK + position, lowest)
    return lowest < 0.0
