"""Distances to a frontier that some of its units have left."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints
from ._frontiers import Frontiers, stacks
from ._technology import Solution, Technology


class Deletions:
    """The units' distances once a fold of them has left the frontiers."""

    def __init__(self, frontiers: Frontiers, solutions: list[Solution], folds: Ints) -> None:
        self.frontiers, self.folds = frontiers, folds
        self._distances = np.empty(len(folds))
        # The folds on which each inefficient unit's distance rests.
        self._rests_on = []
        for rows, solution in zip(frontiers.members, solutions, strict=True):
            self._distances[rows] = solution.distances
            used = (solution.peers >= 0) & (solution.distances > 1)[:, None]
            self._rests_on.append(np.where(used, folds[rows[solution.peers]], -1).T.copy())

    def distances(self, chosen: Ints) -> tuple[Floats, int]:
        """Return a row per chosen fold, and how many programmes were solved again.

        A fold's own units keep their distances. Of the others, only those that lose a peer can
        move, and only they can join the efficient units on the new frontier.
        """
        x, y = self.frontiers.inputs, self.frontiers.outputs
        distances, n_resolved = np.tile(self._distances, (len(chosen), 1)), 0
        for rows, rests_on in zip(self.frontiers.members, self._rests_on, strict=True):
            folds, efficient = self.folds[rows], self._distances[rows] == 1
            for k in np.flatnonzero(np.isin(chosen, rests_on)):
                staying = folds != chosen[k]
                bereft = (rests_on == chosen[k]).any(axis=0) & staying
                if bereft.any():
                    reference_set = rows[None, bereft | (efficient & staying)]
                    found, again = self.frontiers.measure(
                        (x[reference_set], y[reference_set]), rows[bereft]
                    )
                    distances[k, rows[bereft]] = np.maximum(found[0], 1.0)
                    n_resolved += again
        return distances, n_resolved


def two_layers(whole: Technology, solution: Solution) -> tuple[Ints, int]:
    """List the efficient units, then those that could reach the frontier if one of them left."""
    efficient, others = (np.flatnonzero((solution.distances == 1.0) == k) for k in (True, False))
    if not len(others):
        return efficient, 0
    layer = replace(whole, inputs=whole.inputs[others], outputs=whole.outputs[others]).solve()
    return np.append(efficient, others[layer.distances == 1.0]), layer.n_resolved


def leave_one_out(
    whole: Technology, solution: Solution, advance: Callable[[int], None]
) -> tuple[Floats, int]:
    """Return each unit's distance to the others' frontier, and how many were solved again."""
    distances, x, y = solution.distances.copy(), whole.inputs, whole.outputs
    efficient = np.flatnonzero(distances == 1.0)
    if len(distances) == 1:
        advance(1)
        return np.full(1, np.nan), 0
    candidates, n_resolved = two_layers(whole, solution)
    resolved = [n_resolved]
    positions = np.arange(len(candidates) - 1)

    def run(span: slice) -> None:
        left_out, units = np.arange(len(efficient))[span, None], efficient[span]
        rest = candidates[positions + (positions >= left_out)]
        found = replace(whole, inputs=x[rest], outputs=y[rest]).measure_stack(
            x[units, None], y[units, None]
        )
        distances[units] = found.distances[:, 0]
        resolved.append(found.n_resolved)
        for k in np.flatnonzero(np.isnan(distances[units])):  # An output score of 0 is feasible.
            alone = replace(whole, inputs=x[rest[k]], outputs=y[rest[k]], workers=1)
            distances[units[k]] = alone.measure(
                alone.solve(), x[units[k], None], y[units[k], None]
            )[0]
        advance(len(units))

    run_threads(run, stacks(len(efficient), len(candidates)), whole.workers)
    return distances, sum(resolved)
