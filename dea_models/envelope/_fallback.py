"""Slow solvers, for a programme whose answer from the simplex failed its checks.

Both have the variables of ``_simplex``: the gain, the artificial variable, and then the weights.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from ..base._typing import Floats, Mask

_GAIN, _ARTIFICIAL, _FIRST_WEIGHT = 0, 1, 2
_TOLERANCE = 1e-9
# A smaller value or reduced cost, beside its scale, may be rounding error.
_ROUNDING = 1e-13
# The fewest columns that a round of column generation takes in.
_BATCH = 500
_HIGHS_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "presolve": False,
    "maxiter": 10_000,
}


class SingleProgramme(NamedTuple):
    """Maximise ``gain`` subject to ``weights @ columns + gain * direction <= point``."""

    columns: Floats
    point: Floats
    direction: Floats
    equality: bool  # Whether the last constraint is an equality.

    @property
    def n_inequalities(self) -> int:
        """The number of constraints that have a slack."""
        return len(self.point) - 1 if self.equality else len(self.point)

    def usable_columns(self) -> Mask:
        """Mark the columns that use no input which the point lacks."""
        in_zero_rows = self.columns[:, (self.point == 0) & (self.direction == 0)]
        is_input = (in_zero_rows >= 0).all(axis=0)
        return np.count_nonzero(in_zero_rows[:, is_input], axis=1) == 0


class Optimum(NamedTuple):
    """The largest gain, a weight for each column, and a dual price for each constraint."""

    gain: float
    weights: Floats
    prices: Floats


def solve_again(programme: SingleProgramme, guess: Floats) -> Optimum:
    """Solve with HiGHS, or else exactly. ``guess`` holds dual prices that may be near the optimum.

    This is column generation. The columns with the lowest reduced costs are taken in, round by
    round, until all the others have clearly positive ones.
    """
    usable = np.flatnonzero(programme.usable_columns())
    columns = programme.columns[usable]
    included = np.zeros(len(usable), dtype=bool)
    candidates = np.arange(len(usable))
    prices = guess
    while True:
        sizes = np.maximum(abs(columns[candidates]) @ abs(prices), 1e-300)
        lowest_first = np.argsort(columns[candidates] @ prices / sizes)
        n_new = max(_BATCH, included.sum())
        included[candidates[lowest_first[:n_new]]] = True

        restricted = programme._replace(columns=columns[included])
        optimum = solve_with_highs(restricted)
        if optimum is None:
            optimum = solve_exactly(restricted)

        prices = optimum.prices
        priced_out = columns @ prices >= _TOLERANCE * (abs(columns) @ abs(prices))
        candidates = np.flatnonzero(~included & ~priced_out)
        if np.isnan(optimum.gain) or len(candidates) == 0:
            weights = np.zeros(len(programme.columns))
            weights[usable[included]] = optimum.weights
            return optimum._replace(weights=weights)


def solve_with_highs(programme: SingleProgramme) -> Optimum | None:
    """Solve with HiGHS. Returns None if its answer, too, fails the checks."""
    row_scales = _row_scales(programme)
    usable = programme.usable_columns()
    variables = np.vstack([programme.direction, programme.point, programme.columns[usable]])
    variables = variables * row_scales
    norms = np.maximum(abs(variables).max(axis=1), 1e-300)

    # Minimise c @ x subject to A @ x <= b, where x holds each variable times its norm.
    A = (variables / norms[:, None]).T
    b = programme.point * row_scales
    c = np.zeros(len(norms))
    c[_GAIN] = -1.0 / norms[_GAIN]
    n_inequalities = programme.n_inequalities
    result = linprog(
        c,
        A_ub=A[:n_inequalities],
        b_ub=b[:n_inequalities],
        A_eq=A[n_inequalities:],
        b_eq=b[n_inequalities:],
        method="highs-ds",
        options=_HIGHS_OPTIONS,
    )
    if result.status != 0:
        return None

    x = np.where(result.x > _ROUNDING, result.x, 0.0)
    if x[_ARTIFICIAL] > 0:  # At an optimum it is positive only if the gain is 0.
        x[:] = 0.0
        x[_ARTIFICIAL] = norms[_ARTIFICIAL]
    prices = np.append(np.maximum(-result.ineqlin.marginals, 0.0), -result.eqlin.marginals)
    if not _is_optimal(A, b, c, n_inequalities, x, prices):
        return None
    weights = np.zeros(len(programme.columns))
    weights[usable] = x[_FIRST_WEIGHT:] / norms[_FIRST_WEIGHT:]
    return Optimum(gain=x[_GAIN] / norms[_GAIN], weights=weights, prices=prices * row_scales)


def _row_scales(programme: SingleProgramme) -> Floats:
    """Scale each row by the point, or where that is 0 by the columns, if they have both signs."""
    columns = programme.columns
    extent = np.maximum(abs(programme.point), abs(programme.direction))
    both_signs = (columns < 0).any(axis=0) & (columns > 0).any(axis=0)
    extent = np.where((extent == 0) & both_signs, abs(columns).max(axis=0, initial=0.0), extent)
    return np.divide(1.0, extent, out=np.zeros_like(extent), where=extent > 0)


def _is_optimal(
    A: Floats, b: Floats, c: Floats, n_inequalities: int, x: Floats, prices: Floats
) -> bool:
    """Check primal and dual feasibility, and what their violations could do to the gain."""
    excess = A @ x - b
    row_sizes = abs(A) @ x + abs(b)
    primal_violations = np.append(
        np.maximum(excess[:n_inequalities], 0.0), abs(excess[n_inequalities:])
    )

    reduced_costs = prices @ A + c
    cost_sizes = abs(prices) @ abs(A) + abs(c)
    negative = reduced_costs < 0
    dual_violations = -reduced_costs[negative] / cost_sizes[negative]
    dual_violation = dual_violations.max(initial=np.finfo(float).eps)

    gain = -c @ x
    duality_gap = abs(prices @ b - gain)
    error = duality_gap + abs(prices) @ (primal_violations + dual_violation * row_sizes)
    is_basic = np.count_nonzero(x) <= len(b)
    is_feasible = (primal_violations <= 0.1 * _TOLERANCE * row_sizes).all()
    return bool(is_basic and is_feasible and error <= _TOLERANCE * (1.0 + gain))


def solve_exactly(programme: SingleProgramme) -> Optimum:
    """Run the simplex in rational arithmetic, for data too ill-conditioned for floating point.

    The lexicographic ratio test cannot cycle, so this always ends. An unbounded gain is NaN.
    """
    point, direction = programme.point, programme.direction
    n_rows = len(point)
    usable = programme.usable_columns()
    slacks = np.eye(n_rows)[: programme.n_inequalities]
    variables = np.vstack([direction, point, programme.columns[usable], slacks])
    first_slack = _FIRST_WEIGHT + int(usable.sum())

    inverse, artificial_row, gain_row = _starting_inverse(point, direction)
    basis = list(range(first_slack, first_slack + n_rows))
    basis[artificial_row] = _ARTIFICIAL
    basis[gain_row] = _GAIN
    # Applied to these, the inverse gives the basic values and then their tie-breakers.
    right_sides = _rational(np.column_stack([point, variables[basis].T]))

    weights = np.zeros(len(programme.columns))
    while True:
        entering = _entering(variables, prices=inverse[gain_row])
        if entering is None:
            break
        step = inverse @ _rational(variables[entering])
        leaving = _ratio_test(inverse, step, right_sides, gain_row)
        if leaving is None:
            return Optimum(gain=np.nan, weights=weights, prices=np.full(n_rows, np.nan))
        _pivot(inverse, step, leaving)
        basis[leaving] = entering

    values = np.zeros(len(variables))
    values[basis] = (inverse @ right_sides[:, 0]).astype(float)
    weights[usable] = values[_FIRST_WEIGHT:first_slack]
    return Optimum(gain=values[_GAIN], weights=weights, prices=inverse[gain_row].astype(float))


def _rational(values: Floats) -> np.ndarray:
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(values))


def _starting_inverse(point: Floats, direction: Floats) -> tuple[np.ndarray, int, int]:
    """Pivot the artificial variable and the gain in. Returns the inverse, and their two rows.

    Each takes the last row that it can, since an equality comes last and has no slack.
    """
    inverse = _rational(np.eye(len(point)))
    allowed = np.flatnonzero((direction == 0) & (point != 0))
    if len(allowed) == 0:
        allowed = np.flatnonzero(point)
    artificial_row = allowed[-1]
    _pivot(inverse, _rational(point), artificial_row)
    step = inverse @ _rational(direction)
    gain_row = np.setdiff1d(np.flatnonzero(step), artificial_row)[-1]
    _pivot(inverse, step, gain_row)
    return inverse, artificial_row, gain_row


def _entering(variables: Floats, prices: np.ndarray) -> int | None:
    """Find a variable whose exact reduced cost is negative. Floats rule out most of the others."""
    rounded = prices.astype(float)
    reduced_costs = variables @ rounded
    sizes = abs(variables) @ abs(rounded)
    candidates = np.flatnonzero(~(reduced_costs >= _ROUNDING * sizes))
    lowest_first = np.argsort(reduced_costs[candidates] / sizes[candidates])
    for j in candidates[lowest_first]:
        if prices @ _rational(variables[j]) < 0:
            return int(j)
    return None


def _ratio_test(
    inverse: np.ndarray, step: np.ndarray, right_sides: np.ndarray, gain_row: int
) -> int | None:
    """Return the leaving row, with ties broken lexicographically, or None if no row blocks."""
    blocking = [k for k in range(len(step)) if k != gain_row and step[k] > 0]
    if not blocking:
        return None
    ratios = {k: inverse[k] @ right_sides[:, 0] / step[k] for k in blocking}
    least = min(ratios.values())
    tied = [k for k in blocking if ratios[k] == least]
    if len(tied) == 1:
        return tied[0]
    return min(tied, key=lambda k: list(inverse[k] @ right_sides / step[k]))


def _pivot(inverse: np.ndarray, step: np.ndarray, row: int) -> None:
    pivot_row = inverse[row] / step[row]
    inverse -= np.outer(step, pivot_row)
    inverse[row] = pivot_row
