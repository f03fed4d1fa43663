"""A revised simplex for many small programmes that share their columns.

Each programme is::

    maximise gain  subject to  weights @ columns + gain * direction <= point,  weights >= 0

with the last row an equality if asked. The point itself is the column of an *artificial* variable,
so the simplex starts feasible, with a gain of 0. Rows are divided by the point's own values, which
makes every tolerance relative to the unit at hand, whatever its size or units.

The gain is always basic, so its row of the basis's inverse holds the dual prices. A column's
reduced cost is its value at those prices, and a slack's is the price of its row. A variable whose
reduced cost is negative can enter the basis.

Each step of a pivot waits for the one before it. So a thread may *interleave* several programmes,
each with its own basis, and the processor works on one while it waits for another.
"""

from typing import NamedTuple

import numpy as np

from ..base._jit import helper, kernel_using
from ..base._typing import Floats, Ints
from . import _answers, _basis, _facets, _pricing, _vectors
from ._answers import Answers, mark_efficient_peers, passes_checks, read_answer
from ._basis import (
    BIG_M,
    ENTERING,
    INVERSE,
    NONE,
    PRICES,
    ROW_SCALES,
    SLACK,
    STEP,
    VALUATION,
    VALUES,
    Basis,
    entering_step,
    inverse_column,
    new_tables,
    pivot,
    ratio_test,
    start_basis,
    with_valuation,
)
from ._facets import Facets, find_facet, forget_facets, remember_facet
from ._pricing import (
    BLOCK,
    BLOCK_LANES,
    PRICE_TOL,
    Boxes,
    Pricer,
    aligned,
    load_columns,
    reduced_costs,
    refill_pool,
)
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
    load_padded,
    maximum,
    store,
    where,
)

# The price of an input that the point does not use. It keeps out every column that does.
_PROHIBITIVE_PRICE = 1e200
# A smaller dual price is rounding error.
_ZERO_PRICE = 1e-14
# A slack enters in preference to a column whose reduced cost is lower by less than this.
_SLACK_PREFERENCE = 1e-9

# The entries of a row of ``Bases.states``.
_POINT = 0  # The point being solved, or NONE if the basis is free.
_GAIN_ROW = 1
_PIVOTS_LEFT = 2  # At 0 the programme has failed.
_ENTERING_VARIABLE = 3
_LEAVING_ROW = 4
_STATE_SIZE = 5


class Bases(NamedTuple):
    """The programmes that one thread has under way. Each array has a first axis for the basis."""

    tables: Floats
    variables: Ints
    states: Ints
    entering_norms: Floats  # What the entering column was divided by.
    pool_costs: Floats  # The reduced costs of the pool's columns.
    pool_columns: Ints  # Which columns those were, since another basis may change the pool.
    lanes: Lanes
    has_valuations: bool


def new_bases(n_rows: int, n_bases: int, has_valuations: bool) -> Bases:
    """Allocate one thread's bases, which are interleaved if there are several.

    Where a programme has several optima, the pivots decide which is reported. A single basis lets
    slacks enter first, and reports the same optimum in every release.
    """
    tables = new_tables(n_bases, n_rows)
    tables[:] = 1.0
    return Bases(
        tables=tables,
        variables=np.zeros((n_bases, n_rows), np.intp),
        states=np.full((n_bases, _STATE_SIZE), NONE, np.intp),
        entering_norms=np.ones(n_bases),
        pool_costs=aligned(n_bases, BLOCK),
        pool_columns=np.zeros((n_bases, BLOCK), np.intp),
        lanes=lanes_for(n_rows),
        has_valuations=has_valuations,
    )


@helper
def _basis_at(bases: Bases, b: int) -> Basis:
    return Basis(bases.tables[b], bases.variables[b], bases.lanes, bases.has_valuations)


@helper
def _scale_and_start(
    basis: Basis, point: Vector, direction: Vector, is_equality: Flags, low: Vector, high: Vector
) -> int:
    """Scale the rows, and set up the first basis. Returns the gain's position, or ``NONE``.

    The columns' entries, and 0, lie between ``low`` and ``high``. Take a row in which the point and
    its direction are both 0. If no column is negative there, those that are positive cannot enter.
    If none is positive, the row binds nothing. Otherwise it takes its scale from the columns.
    """
    extent = maximum(abs(point), abs(direction))
    extent = where((extent == 0.0) & (low < 0.0) & (high > 0.0), high - low, extent)
    scales = where(extent > 0.0, 1.0 / extent, 0.0)
    store(basis.table, ROW_SCALES, scales)
    store(basis.table, BIG_M, where((extent == 0.0) & (low == 0.0), _PROHIBITIVE_PRICE, 0.0))
    return start_basis(basis, point * scales, direction * scales, is_equality)


@helper
def _store_step(bases: Bases, b: int) -> None:
    """Store the step of the entering column, which is first divided by its largest entry."""
    basis = _basis_at(bases, b)
    bases.entering_norms[b] = largest(abs(load(basis.table, ENTERING, basis.lanes)))
    store(basis.table, STEP, entering_step(basis) * (1.0 / bases.entering_norms[b]))


@helper
def _price(
    columns: Floats, boxes: Boxes, is_equality: Flags, bases: Bases, b: int, pricer: Pricer
) -> bool:
    """Price the slacks and the pool. False means that no reduced cost is negative: an optimum.

    A basis that is not interleaved with others also chooses its entering variable and step here.
    """
    basis = _basis_at(bases, b)
    table, lanes = basis.table, bases.lanes
    duals = load(table, INVERSE + bases.states[b, _GAIN_ROW], lanes)
    slack_can_enter = any_of((duals < -PRICE_TOL) & ~is_equality)
    if len(bases.states) == 1 and slack_can_enter:
        row = first_true((duals == least(where(is_equality, 0.0, duals))) & ~is_equality)
        bases.states[b, _ENTERING_VARIABLE] = SLACK - row
        bases.entering_norms[b] = 1.0
        store(table, STEP, inverse_column(basis, row))
        return True

    is_zero = (duals < _ZERO_PRICE) & ~(duals < where(is_equality, -_ZERO_PRICE, -PRICE_TOL))
    prices = where(is_zero, 0.0, duals) * load(table, ROW_SCALES, lanes)
    store(table, PRICES, prices)
    # Pricing adds an equality's tolerance, which ``load_columns`` explains, and any big M.
    additions = where(is_equality, PRICE_TOL * abs(prices), load(table, BIG_M, lanes))
    if basis.has_valuation:
        # The first row is a sum of the others, so its price is passed on to them.
        additions = additions + cell(table, PRICES, 0) * load(table, VALUATION, lanes)
    store(pricer.prices, 0, prices + additions)

    costs = reduced_costs(pricer, pricer.pool, 0)
    if not (slack_can_enter | any_of(costs < 0.0)):
        if not refill_pool(pricer, boxes):
            return False
        costs = reduced_costs(pricer, pricer.pool, 0)

    if len(bases.states) == 1:
        slot = first_true(costs == least(costs))
        entering = min(pricer.pool_columns[slot], len(columns) - 1)
        pricer.pool_used[slot] = 1
        column = with_valuation(basis, load_padded(columns, entering, lanes))
        store(table, ENTERING, column * load(table, ROW_SCALES, lanes))
        bases.states[b, _ENTERING_VARIABLE] = entering
        _store_step(bases, b)
        return True
    store(bases.pool_costs, b, costs)
    for slot in range(BLOCK):
        bases.pool_columns[b, slot] = pricer.pool_columns[slot]
    return True


@helper
def _choose_entering(
    columns: Floats, is_equality: Flags, bases: Bases, b: int, pricer: Pricer
) -> None:
    """Choose the slack or pooled column with the lowest reduced cost, and store its column."""
    basis = _basis_at(bases, b)
    table, lanes = basis.table, bases.lanes
    slack_costs = where(is_equality, 0.0, load(table, INVERSE + bases.states[b, _GAIN_ROW], lanes))
    column_costs = load(bases.pool_costs, b, BLOCK_LANES)
    slack_cost = least(slack_costs)
    column_cost = least(column_costs)
    row = first_true(slack_costs == slack_cost)
    slot = first_true(column_costs == column_cost)
    slack_enters = (slack_cost < -PRICE_TOL) & (slack_cost < column_cost + _SLACK_PREFERENCE)
    pricer.pool_used[slot] |= not slack_enters

    # Both kinds of variable take one path, since a processor cannot guess which it will be.
    entering = min(bases.pool_columns[b, slot], len(columns) - 1)
    column = with_valuation(basis, load_padded(columns, entering, lanes))
    column = column * load(table, ROW_SCALES, lanes)
    slack_column = where(lane_numbers(lanes) == row, 1.0, 0.0)
    store(table, ENTERING, where(filled(slack_enters, lanes) > 0.0, slack_column, column))
    bases.states[b, _ENTERING_VARIABLE] = SLACK - row if slack_enters else entering


@helper
def _pivot_all(columns: Floats, is_equality: Flags, bases: Bases, pricer: Pricer) -> None:
    """Pivot once in each basis that is in use. Where nothing can leave, the programme fails."""
    states = bases.states
    if len(states) > 1:
        for b in range(len(states)):
            if states[b, _POINT] != NONE:
                _choose_entering(columns, is_equality, bases, b, pricer)
        for b in range(len(states)):
            _store_step(bases, b)
    for b in range(len(states)):
        states[b, _LEAVING_ROW] = ratio_test(_basis_at(bases, b), states[b, _GAIN_ROW])
    for b in range(len(states)):
        if states[b, _POINT] == NONE or states[b, _LEAVING_ROW] == NONE:
            states[b, _PIVOTS_LEFT] = 0
        else:
            leaving = states[b, _LEAVING_ROW]
            entering = states[b, _ENTERING_VARIABLE]
            pivot(_basis_at(bases, b), leaving, entering, bases.entering_norms[b])
            states[b, _PIVOTS_LEFT] -= 1


@helper
def _gain_on_known_facet(
    columns: Floats,
    points: Floats,
    directions: Floats,
    unit: int,
    is_equality: Flags,
    basis: Basis,
    facets: Facets,
    answers: Answers,
) -> float:
    """Return a point's checked gain if its ray meets a known facet, or NaN. ``basis`` is free."""
    gain_row = find_facet(facets, basis, points, directions, unit)
    if gain_row == NONE:
        return np.nan
    at = 0  # Only gains are wanted, so the other answers have one row.
    gain = read_answer(basis, gain_row, answers, at)
    point = load_padded(points, unit, basis.lanes)
    direction = load_padded(directions, unit, basis.lanes)
    optimal = True
    if passes_checks(columns, point, direction, is_equality, gain, optimal, answers, at, basis):
        return gain
    return np.nan


@kernel_using(_answers, _basis, _facets, _pricing, _vectors)
def simplex(
    stack: Floats,
    boxes: Boxes,
    equality: bool,
    points: Floats,
    directions: Floats,
    valuations: Floats,
    order: Ints,
    cutoff: float,
    points_are_columns: bool,
    resume: bool,
    bases: Bases,
    pricer: Pricer,
    facets: Facets,
    answers: Answers,
) -> None:
    """Solve and check the programmes of the points in ``order``, on each frontier of a stack.

    The stack is shaped (frontier, column, row), and the points (frontier, point, row). One set of
    points may serve every frontier. A programme stops once its gain exceeds ``cutoff``. With
    ``resume``, programmes that have a gain already are skipped. With ``points_are_columns``, only
    gains are wanted, and an optimum also gives its peers their gain of 0. Where peers are wanted,
    ``facets`` must be ``NO_FACETS``.
    """
    lanes = bases.lanes
    is_equality = lane_numbers(lanes) == (pricer.n_rows - 1 if equality else NONE)
    shares_facets = len(facets.tables) > 0
    most_pivots = 100 + 50 * pricer.n_rows
    for frontier in range(len(stack)):
        columns = stack[frontier]
        own = frontier % len(points)  # This frontier's set of points.
        gains = answers.gains[frontier * points.shape[1] :]
        load_columns(pricer, columns, equality)
        forget_facets(facets)
        low = filled(0.0, lanes)
        high = filled(0.0, lanes)
        for j in range(len(columns)):
            column = load_padded(columns, j, lanes)
            low = where(column < low, column, low)
            high = maximum(high, column)

        n_started = 0
        pivoting = True
        while pivoting:
            pivoting = False
            for b in range(len(bases.states)):
                basis = _basis_at(bases, b)
                state = bases.states[b]
                # Go on with this basis until it needs a pivot, or no point is left.
                while state[_POINT] != NONE or n_started < len(order):
                    # A free basis starts on the next point.
                    if state[_POINT] == NONE:
                        unit = order[n_started]
                        n_started += 1
                        if (points_are_columns or resume) and not np.isnan(gains[unit]):
                            continue
                        if shares_facets:
                            gains[unit] = _gain_on_known_facet(
                                columns,
                                points[own],
                                directions[own],
                                unit,
                                is_equality,
                                basis,
                                facets,
                                answers,
                            )
                            if not np.isnan(gains[unit]):
                                continue
                        state[_POINT] = unit
                        point = load_padded(points[own], unit, lanes)
                        direction = load_padded(directions[own], unit, lanes)
                        if bases.has_valuations:
                            store(basis.table, VALUATION, load_padded(valuations[own], unit, lanes))
                        gain_row = _scale_and_start(basis, point, direction, is_equality, low, high)
                        state[_GAIN_ROW] = gain_row
                        state[_PIVOTS_LEFT] = 0 if gain_row == NONE else most_pivots

                    # If a variable can enter, the basis waits for its pivot.
                    failed = state[_PIVOTS_LEFT] <= 0
                    if (
                        not failed
                        and cell(basis.table, VALUES, state[_GAIN_ROW]) <= cutoff
                        and _price(columns, boxes, is_equality, bases, b, pricer)
                    ):
                        pivoting = True
                        break

                    # Otherwise the programme has ended. Check its answer, and free the basis.
                    place = frontier * points.shape[1] + state[_POINT]
                    gain = np.nan
                    if not failed:
                        at = place if len(answers.peers) > 1 else 0
                        gain = read_answer(basis, state[_GAIN_ROW], answers, at)
                        point = load_padded(points[own], state[_POINT], lanes)
                        direction = load_padded(directions[own], state[_POINT], lanes)
                        optimal = not gain > cutoff
                        passed = passes_checks(
                            columns,
                            point,
                            direction,
                            is_equality,
                            gain,
                            optimal,
                            answers,
                            at,
                            basis,
                        )
                        if not passed:
                            gain = np.nan
                        elif points_are_columns:
                            mark_efficient_peers(basis, columns, directions[own], gains)
                        if passed and optimal and shares_facets:
                            remember_facet(facets, basis, state[_GAIN_ROW])
                    answers.gains[place] = gain
                    state[_POINT] = NONE
            _pivot_all(columns, is_equality, bases, pricer)
