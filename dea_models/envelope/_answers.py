"""A programme's answer: read from its final basis, and checked against the data."""

from typing import NamedTuple

import numpy as np

from ..base._jit import helper
from ..base._typing import Floats, Ints
from ._basis import ARTIFICIAL, COLUMN_NORMS, NONE, PRICES, STEP, VALUES, Basis, with_valuation
from ._vectors import (
    Flags,
    Vector,
    any_of,
    cell,
    filled,
    load,
    load_padded,
    maximum,
    store,
    total,
    where,
)

_FEASIBILITY_TOL = 1e-10
_DUALITY_GAP_TOL = 1e-10
# Beyond this ratio of prices to score, the tolerances above no longer bound the score's error.
_MAX_CONDITION = 1e4
# A smaller weight is rounding error.
_ZERO_WEIGHT = 1e-13


class Answers(NamedTuple):
    """One row per programme. A gain is NaN where the answer failed its checks.

    Where only the gains are wanted, the other arrays have one row, which each programme overwrites.
    """

    gains: Floats
    peers: Ints  # The basic columns, and negative where unused.
    weights: Floats
    prices: Floats  # The dual price of each constraint.


def new_answers(n_programmes: int, n_rows: int, gains_only: bool = False) -> Answers:
    """Allocate the answers of programmes with ``n_rows`` constraints."""
    shape = (1 if gains_only else n_programmes, n_rows)
    return Answers(
        gains=np.full(n_programmes, np.nan),
        peers=np.full(shape, NONE, np.intp),
        weights=np.zeros(shape),
        prices=np.zeros(shape),
    )


@helper
def read_answer(basis: Basis, gain_row: int, answers: Answers, at: int) -> float:
    """Copy the peers, weights and prices to the row ``at`` of the answers, and return the gain.

    If the artificial variable is still basic, the gain is 0 and there are no peers.
    """
    table, lanes = basis.table, basis.lanes
    has_artificial = False
    for k in range(len(basis.variables)):
        has_artificial |= basis.variables[k] == ARTIFICIAL
    values = load(table, VALUES, lanes)
    weights = where((values > _ZERO_WEIGHT) & (filled(has_artificial, lanes) == 0.0), values, 0.0)
    # No step remains to be taken, so its place holds the weights.
    store(table, STEP, weights / load(table, COLUMN_NORMS, lanes))
    for k in range(len(basis.variables)):
        is_peer = (basis.variables[k] >= 0) & (cell(table, STEP, k) > 0.0)
        answers.peers[at, k] = basis.variables[k] if is_peer else NONE
        answers.weights[at, k] = cell(table, STEP, k) if is_peer else 0.0
        answers.prices[at, k] = cell(table, PRICES, k)
    return 0.0 if has_artificial else max(cell(table, VALUES, gain_row), 0.0)


@helper
def passes_checks(
    columns: Floats,
    point: Vector,
    direction: Vector,
    is_equality: Flags,
    gain: float,
    optimal: bool,
    answers: Answers,
    at: int,
    basis: Basis,
) -> bool:
    """Check an answer against the data, without the basis's inverse.

    The weights must be primal feasible. If the answer claims to be ``optimal``, there must also be
    no duality gap: the dual prices must value the direction at 1 and the point at the gain. Pricing
    has shown already that they are dual feasible.
    """
    lanes = basis.lanes
    point_size = abs(point) + abs(gain * direction)
    has_peers = False
    left_side = gain * direction
    size = point_size
    for k in range(columns.shape[1]):
        has_peers |= answers.peers[at, k] >= 0
        term = answers.weights[at, k] * load_padded(columns, max(answers.peers[at, k], 0), lanes)
        left_side = left_side + with_valuation(basis, term)
        size = size + with_valuation(basis, abs(term))
    # With no peers, the artificial column cancels the point.
    excess = left_side - point if has_peers else left_side
    violation = where(is_equality, abs(excess), maximum(excess, 0.0))
    if any_of(~(violation <= _FEASIBILITY_TOL * size)):
        return False

    prices = load(basis.table, PRICES, lanes)
    direction_value = total(prices * direction)
    gap = abs(total(prices * point) - gain * direction_value) + total(abs(prices) * violation)
    return not optimal or (
        abs(direction_value - 1.0) <= _FEASIBILITY_TOL
        and gap <= _DUALITY_GAP_TOL * (1.0 + gain)
        and total(abs(prices) * point_size) <= _MAX_CONDITION * (1.0 + gain)
    )


@helper
def mark_efficient_peers(basis: Basis, columns: Floats, directions: Floats, gains: Floats) -> None:
    """Give a gain of 0 to each basic column that the optimal prices prove to be on the frontier."""
    prices = load(basis.table, PRICES, basis.lanes)
    for peer in basis.variables:
        if peer >= 0 and np.isnan(gains[peer]):
            terms = prices * load_padded(columns, peer, basis.lanes)
            direction_value = total(prices * load_padded(directions, peer, basis.lanes))
            if (
                abs(total(terms)) < _DUALITY_GAP_TOL * direction_value
                and total(abs(terms)) < _MAX_CONDITION * direction_value
            ):
                gains[peer] = 0.0
