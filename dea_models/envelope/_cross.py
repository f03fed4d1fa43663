"""The weights with which each unit rates the others, under constant returns."""

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats
from ._convex import constraints, undominated
from ._frontiers import stacks
from ._programmes import Programme, maximise_stack, with_own_column
from ._technology import Solution, Technology

# A rater may fall short of its own score by this share, so that rounding leaves it some weights.
_SCORE_TOL = 1e-11


def rating_weights(whole: Technology, solution: Solution, aggressive: bool) -> tuple[Floats, int]:
    """Return each rater's input weights v and output weights u, and how many were solved again.

    A rater (x0, y0) keeps its own score theta, and gives the sum (xs, ys) of the other units the
    lowest score, or the highest (Doyle and Green 1994)::

        aggressive:  minimise u @ ys  subject to  v @ xs = 1
        benevolent:  minimise v @ xs  subject to  u @ ys = 1
        and in both:  u @ y_j <= v @ x_j for every unit j,  u @ y0 >= theta v @ x0

    The simplex solves the dual. So the objective is its point, the sum that is valued at 1 is its
    direction, each inequality is a column, and (v, u) are its dual prices.
    """
    units = constraints(whole.inputs, whole.outputs, "crs")
    n_inputs = whole.inputs.shape[1]
    is_input = np.arange(units.shape[1]) < n_inputs
    shared_columns = units[undominated(solution)]
    if whole.tradeoffs is not None:
        shared_columns = np.vstack([shared_columns, whole.tradeoffs])

    # The score that the solution's own prices give is surely attainable.
    values = solution.prices * units
    attained = -values[:, n_inputs:].sum(axis=1) / values[:, :n_inputs].sum(axis=1)
    theta = np.fmin(1.0 / solution.distances, attained) * (1 - _SCORE_TOL)
    keeps_score = -units * np.where(is_input, theta[:, None], 1.0)

    sums = abs(units.sum(axis=0) - units) if len(units) > 1 else abs(units)
    valued_at_one = is_input if aggressive else ~is_input
    weights = np.empty(units.shape)
    resolved = []

    def run(span: slice) -> None:
        programme = Programme(
            columns=with_own_column(shared_columns, keeps_score[span]),
            points=np.where(valued_at_one, 0.0, sums[span, None]),
            directions=np.where(valued_at_one, sums[span, None], 0.0),
            equality=False,
        )
        answers, n_resolved = maximise_stack(programme, gains_only=False)
        weights[span] = answers.prices
        resolved.append(n_resolved)

    run_threads(run, stacks(len(units), len(shared_columns) + 1), whole.workers)
    return weights, sum(resolved)
