"""A revised simplex for many small programmes that share their columns.

Each programme is::

    maximise gain  subject to  columns @ weights + gain * direction <= point,  weights >= 0

with the last row an equality if asked. The point itself serves as one more column, the *anchor*,
so the simplex starts feasible with a gain of 0. Rows are divided by the point's own values, which
makes every tolerance relative to the unit at hand, whatever its size or units.

Columns come in blocks of ``BLOCK``, shaped (block, row, column). A pivot prices one block of
recently used columns, the *pool*. Only when none of them pays are all the columns priced.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..base._jit import INTERPRETED, helper, kernel
from ..base._typing import Floats, Ints

BLOCK = 32
# What a basis position holds, when it is not a column (>= 0).
_GAIN, _ANCHOR, _SLACK = -1, -2, -3
_NONE = -1

_PRICE_TOL = 1e-12
_PIVOT_TOL = 1e-11
_FEASIBILITY_TOL = 1e-10
_GAP_TOL = 1e-10
_PERTURBATION = 1e-13
_NOISE = 1e-13
# Beyond this ratio of prices to score, the tolerances above no longer bound the score's error.
_MAX_CONDITION = 1e4
# The price of an input that the point does not use. It bars every column that does.
_BARRED = 1e200


class Frontier(NamedTuple):
    """The columns that the programmes share."""

    blocks: Floats
    signs: Floats  # The sign of each row's entries.
    equality: bool


class Answers(NamedTuple):
    """One row per programme. A gain is NaN where the answer failed its checks."""

    gains: Floats
    peers: Ints  # Negative where unused.
    weights: Floats
    prices: Floats


class Workspace(NamedTuple):
    """One thread's scratch arrays."""

    inverse: Floats
    basis: Ints
    sizes: Floats  # What each basic column was divided by.
    values: Floats
    nudges: Floats  # The values of a perturbed problem, which break ties in the ratio test.
    scales: Floats
    entering: Floats
    step: Floats
    tilted: Floats
    pool: Floats
    pool_ids: Ints
    pool_used: Ints
    clock: Ints


def new_blocks(columns: Floats) -> Floats:
    """Lay out frontiers shaped (frontier, column, row). The last column fills the last block."""
    frontiers, count, rows = columns.shape
    nblocks = -(-count // BLOCK)
    filled = columns.take(np.arange(nblocks * BLOCK), axis=1, mode="clip")
    return _aligned(filled.reshape(frontiers, nblocks, BLOCK, rows).transpose(0, 1, 3, 2))


def _aligned(blocks: Floats) -> Floats:
    """Copy blocks to the start of a cache line, so that no vector load straddles two."""
    buffer = np.empty(blocks.size + 8)
    start = -buffer.ctypes.data % 64 // 8
    copy = buffer[start : start + blocks.size].reshape(blocks.shape)
    copy[...] = blocks
    return copy


def new_answers(count: int, rows: int) -> Answers:
    """Allocate the answers of ``count`` programmes."""
    shape = (count, rows)
    return Answers(
        np.full(count, np.nan), np.full(shape, _NONE, np.intp), np.zeros(shape), np.zeros(shape)
    )


def new_workspace(rows: int) -> Workspace:
    """Allocate scratch arrays."""
    sizes, values, nudges, scales, entering, step, tilted = np.zeros((7, rows))
    return Workspace(
        inverse=np.zeros((rows, rows)),
        basis=np.zeros(rows, np.intp),
        sizes=sizes,
        values=values,
        nudges=nudges,
        scales=scales,
        entering=entering,
        step=step,
        tilted=tilted,
        pool=_aligned(np.zeros((1, rows, BLOCK))),
        pool_ids=np.zeros(BLOCK, np.intp),
        pool_used=np.zeros(BLOCK, np.intp),
        clock=np.zeros(1, np.intp),
    )


@intrinsic
def _cheapest_compiled(typing_context: Any, blocks: Any, block: Any, prices: Any) -> Any:
    """Return the least entry of ``prices @ blocks[block]``, and its position.

    This is the inner loop. As LLVM vectors the costs of a block stay in registers, which is five
    times faster than any loop that numba vectorises by itself.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table, price_list = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 2)
        )
        vector, lanes = ir.VectorType(ir.DoubleType(), BLOCK), ir.IntType(BLOCK)

        def spread(value: Any) -> Any:
            first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), BLOCK)(None))

        rows = price_list.nitems
        start = builder.mul(args[1], rows)
        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, rows) as row:
            offset = builder.mul(builder.add(start, row.index), rows.type(BLOCK))
            address = builder.bitcast(builder.gep(table.data, [offset]), vector.as_pointer())
            price = spread(builder.load(builder.gep(price_list.data, [row.index])))
            term = builder.fmul(price, builder.load(address, align=8), flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        costs = builder.load(total)
        minimum = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(ir.DoubleType(), [vector]),
            f"llvm.vector.reduce.fmin.v{BLOCK}f64",
        )
        least = builder.call(minimum, [costs], fastmath=["nnan", "nsz"])
        matches = builder.bitcast(builder.fcmp_unordered("==", costs, spread(least)), lanes)
        position = builder.zext(builder.cttz(matches, cgutils.false_bit), rows.type)
        return context.make_tuple(builder, signature.return_type, [least, position])

    return types.Tuple((types.float64, types.intp))(blocks, types.intp, prices), generate


def _cheapest_interpreted(blocks: Floats, block: int, prices: Floats) -> tuple[float, int]:
    costs = prices @ blocks[block]
    return costs.min(), int(costs.argmin())


_cheapest = _cheapest_interpreted if INTERPRETED else _cheapest_compiled


@helper
def _admit(frontier: Frontier, block: int, position: int, work: Workspace) -> None:
    """Copy a column into the pool, in place of one that has not been used lately."""
    slot = work.clock[0]
    while work.pool_used[slot]:
        work.pool_used[slot] = 0
        slot = (slot + 1) % BLOCK
    work.clock[0] = (slot + 1) % BLOCK
    work.pool_ids[slot] = block * BLOCK + position
    for i in range(len(frontier.signs)):
        work.pool[0, i, slot] = frontier.blocks[block, i, position]


@helper
def _refill_pool(frontier: Frontier, work: Workspace) -> bool:
    """Price every column and admit the best. False means that the prices are dual feasible."""
    record = 0.0
    for block in range(len(frontier.blocks)):
        cost, position = _cheapest(frontier.blocks, block, work.tilted)
        if cost < 0.5 * record:
            record = min(record, cost)
            _admit(frontier, block, position, work)
    return record < 0.0


@helper
def _transform(work: Workspace) -> None:
    """Express the entering column in the current basis."""
    for k in range(len(work.step)):
        total = 0.0
        for i in range(len(work.step)):
            total += work.inverse[k, i] * work.entering[i]
        work.step[k] = total


@helper
def _pivot(work: Workspace, leaving: int, variable: int, size: float) -> None:
    """Bring the entering column into the basis at position ``leaving``."""
    rows, reciprocal = len(work.step), 1.0 / work.step[leaving]
    value, nudge = work.values[leaving] * reciprocal, work.nudges[leaving] * reciprocal
    for i in range(rows):
        work.entering[i] = work.inverse[leaving, i] * reciprocal
    for k in range(rows):
        factor = work.step[k]
        work.values[k] -= factor * value
        work.nudges[k] -= factor * nudge
        for i in range(rows):
            work.inverse[k, i] -= factor * work.entering[i]
    for i in range(rows):
        work.inverse[leaving, i] = work.entering[i]
    work.values[leaving], work.nudges[leaving] = value, nudge
    work.basis[leaving], work.sizes[leaving] = variable, size


@helper
def _start(frontier: Frontier, point: Floats, direction: Floats, work: Workspace) -> int:
    """Set up the basis of the anchor, the gain and slacks. Return the gain's position."""
    rows, anchor_row, gain_row = len(point), _NONE, _NONE
    for i in range(rows):
        extent = max(abs(point[i]), abs(direction[i]))
        work.scales[i] = 1.0 / extent if extent > 0.0 else 0.0
        # An equality has no slack, so the anchor or the gain must take its position.
        forced = frontier.equality and i == rows - 1
        if direction[i] != 0.0 and (gain_row == _NONE or forced):
            gain_row = i
        if direction[i] == 0.0 and point[i] != 0.0 and (anchor_row == _NONE or forced):
            anchor_row = i
        for k in range(rows):
            work.inverse[i, k] = 1.0 if k == i else 0.0
        work.basis[i] = _SLACK - i
    for row, variable, column in ((anchor_row, _ANCHOR, point), (gain_row, _GAIN, direction)):
        # The anchor's row is 0 in the direction, so neither column needs transforming.
        for i in range(rows):
            work.step[i] = column[i] * work.scales[i]
        _pivot(work, row, variable, 1.0)
    for i in range(rows):
        work.values[i] = 1.0 if i == anchor_row else 0.0
        work.nudges[i] = _PERTURBATION * (1.0 + 0.618 * i / rows)
    return gain_row


@helper
def _set_prices(frontier: Frontier, gain_row: int, work: Workspace, prices: Floats) -> int:
    """Read the dual prices off the basis. Return a row whose slack should enter, or ``_NONE``."""
    rows, worst, worst_row = len(prices), 0.0, _NONE
    for i in range(rows):
        price = work.inverse[gain_row, i]
        if abs(price) < 1e-14:
            price = 0.0
        elif price < 0.0 and not (frontier.equality and i == rows - 1):
            if price < worst - _PRICE_TOL:
                worst, worst_row = price, i
            price = 0.0
        prices[i] = price * work.scales[i]
        # Tilting the prices turns "cost < 0" into a test relative to each column's own size.
        work.tilted[i] = prices[i] + _PRICE_TOL * abs(prices[i]) * frontier.signs[i]
        if work.scales[i] == 0.0 and frontier.signs[i] > 0.0:
            work.tilted[i] = _BARRED
    return worst_row


@helper
def _leaving(work: Workspace, gain_row: int) -> int:
    """Run the ratio test. Return the position that empties first, or ``_NONE``."""
    best, leaving = np.inf, _NONE
    for k in range(len(work.step)):
        if k != gain_row and work.step[k] > _PIVOT_TOL:
            ratio = max(work.values[k] + work.nudges[k], 0.0) / work.step[k]
            if ratio < best:
                best, leaving = ratio, k
    return leaving


@helper
def _load_column(work: Workspace, slot: int) -> float:
    """Make a pool column the entering one, with a largest entry of 1. Return its size."""
    size = 0.0
    for i in range(len(work.entering)):
        work.entering[i] = work.pool[0, i, slot] * work.scales[i]
        size = max(size, abs(work.entering[i]))
    for i in range(len(work.entering)):
        work.entering[i] *= 1.0 / size
    work.pool_used[slot] = 1
    return size


@helper
def _iterate(
    frontier: Frontier, gain_row: int, enough: float, work: Workspace, prices: Floats
) -> bool:
    """Pivot until no column pays or the gain exceeds ``enough``. False means failure."""
    rows = len(prices)
    for _ in range(100 + 50 * rows):
        if work.values[gain_row] > enough:
            return True
        row = _set_prices(frontier, gain_row, work, prices)
        if row != _NONE:
            variable, size = _SLACK - row, 1.0
            for k in range(rows):
                work.step[k] = work.inverse[k, row]
        else:
            cost, slot = _cheapest(work.pool, 0, work.tilted)
            if cost >= 0.0:
                if not _refill_pool(frontier, work):
                    return True
                continue
            variable, size = work.pool_ids[slot], _load_column(work, slot)
            _transform(work)
        leaving = _leaving(work, gain_row)
        if leaving == _NONE:
            return False
        _pivot(work, leaving, variable, size)
    return False


@helper
def _read_weights(work: Workspace, peers: Ints, weights: Floats) -> bool:
    """Copy the peers and their weights from the basis. False means that the anchor is in it."""
    anchored = False
    for k in range(len(peers)):
        anchored |= work.basis[k] == _ANCHOR
    for k in range(len(peers)):
        used = work.basis[k] >= 0 and work.values[k] > _NOISE and not anchored
        peers[k] = work.basis[k] if used else _NONE
        weights[k] = work.values[k] / work.sizes[k] if used else 0.0
    return not anchored


@helper
def _verify(
    frontier: Frontier,
    point: Floats,
    direction: Floats,
    gain: float,
    optimal: bool,
    answers: Answers,
    unit: int,
) -> bool:
    """Check an answer against the data, without the basis.

    The weights must be feasible. If the answer claims to be optimal, the prices, which
    ``_refill_pool`` found feasible, must also value the direction at 1 and the point at the gain.
    """
    rows, mixed = len(point), False
    for k in range(rows):
        mixed |= answers.peers[unit, k] >= 0
    point_value, direction_value, condition, overdraft = 0.0, 0.0, 0.0, 0.0
    for i in range(rows):
        excess = gain * direction[i] - (point[i] if mixed else 0.0)
        size = abs(point[i]) + abs(gain * direction[i])
        for k in range(rows):
            peer = answers.peers[unit, k]
            if peer >= 0:
                term = answers.weights[unit, k] * frontier.blocks[peer // BLOCK, i, peer % BLOCK]
                excess += term
                size += abs(term)
        excess = abs(excess) if frontier.equality and i == rows - 1 else max(excess, 0.0)
        if not excess <= _FEASIBILITY_TOL * size:
            return False
        price = answers.prices[unit, i]
        point_value += price * point[i]
        direction_value += price * direction[i]
        condition += abs(price) * (abs(point[i]) + abs(gain * direction[i]))
        overdraft += abs(price) * excess
    gap = abs(point_value - gain * direction_value) + overdraft
    return not optimal or (
        abs(direction_value - 1.0) <= _FEASIBILITY_TOL
        and gap <= _GAP_TOL * (1.0 + gain)
        and condition <= _MAX_CONDITION * (1.0 + gain)
    )


@helper
def _reset_pool(frontier: Frontier, work: Workspace) -> None:
    """Make the first block the pool."""
    work.clock[0] = 0
    for slot in range(BLOCK):
        work.pool_used[slot] = 0
        _admit(frontier, 0, slot, work)


@kernel
def simplex(
    stack: tuple[Floats, Floats, bool],
    points: Floats,
    directions: Floats,
    enough: float,
    work: Workspace,
    answers: Answers,
) -> None:
    """Solve and check one programme per point, stopping each once its gain exceeds ``enough``.

    ``stack`` is a ``Frontier`` with blocks for several frontiers. The points are shaped
    (frontier, point, row), and one set of them may serve every frontier.
    """
    blocks, signs, equality = stack
    for number in range(len(blocks)):
        frontier, own = Frontier(blocks[number], signs, equality), number % len(points)
        _reset_pool(frontier, work)
        for position in range(points.shape[1]):
            unit = number * points.shape[1] + position
            point, direction = points[own, position], directions[own, position]
            gain_row = _start(frontier, point, direction, work)
            answers.gains[unit] = np.nan
            if _iterate(frontier, gain_row, enough, work, answers.prices[unit]):
                moved = _read_weights(work, answers.peers[unit], answers.weights[unit])
                gain = max(work.values[gain_row], 0.0) if moved else 0.0
                if _verify(frontier, point, direction, gain, gain <= enough, answers, unit):
                    answers.gains[unit] = gain
