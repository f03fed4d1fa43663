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
        self.frontiers = frontiers
        self.folds = folds
        self._distances = np.empty(len(folds))
        # For each group, the folds of its inefficient units' peers, shaped (peer, unit), or -1.
        self._peer_folds = []
        for rows, solution in zip(frontiers.members, solutions, strict=True):
            self._distances[rows] = solution.distances
            is_peer = (solution.peers >= 0) & (solution.distances > 1)[:, None]
            peer_folds = np.where(is_peer, folds[rows[solution.peers]], -1)
            self._peer_folds.append(peer_folds.T.copy())

    def distances(self, chosen: Ints) -> tuple[Floats, int]:
        """Return a row per chosen fold, and how many programmes were solved again.

        A fold's own units keep their distances. Of the others, only those that lose a peer can
        move, and only they can join the efficient units on the new frontier.
        """
        frontiers = self.frontiers
        distances = np.tile(self._distances, (len(chosen), 1))
        n_resolved = 0
        for rows, peer_folds in zip(frontiers.members, self._peer_folds, strict=True):
            folds = self.folds[rows]
            efficient = self._distances[rows] == 1
            for k in np.flatnonzero(np.isin(chosen, peer_folds)):
                staying = folds != chosen[k]
                lost_a_peer = (peer_folds == chosen[k]).any(axis=0) & staying
                if not lost_a_peer.any():
                    continue
                reference_set = rows[None, lost_a_peer | (efficient & staying)]
                stack_of_one = (frontiers.inputs[reference_set], frontiers.outputs[reference_set])
                new_distances, resolved = frontiers.measure(stack_of_one, rows[lost_a_peer])
                distances[k, rows[lost_a_peer]] = np.maximum(new_distances[0], 1.0)
                n_resolved += resolved
        return distances, n_resolved


def two_layers(technology: Technology, solution: Solution) -> tuple[Ints, int]:
    """List the efficient units, and then those that would be efficient without them.

    No other unit can reach the frontier when one unit leaves it.
    """
    is_efficient = solution.distances == 1.0
    first_layer = np.flatnonzero(is_efficient)
    others = np.flatnonzero(~is_efficient)
    if len(others) == 0:
        return first_layer, 0
    among_others = _spanned_by_rows(technology, others).solve()
    second_layer = others[among_others.distances == 1.0]
    return np.append(first_layer, second_layer), among_others.n_resolved


def leave_one_out(
    whole: Technology, solution: Solution, advance: Callable[[int], None]
) -> tuple[Floats, int]:
    """Return each unit's distance to the others' frontier, and how many were solved again.

    This is the super-efficiency of Andersen and Petersen (1993). Only efficient units can change.
    """
    distances = solution.distances.copy()
    if len(distances) == 1:
        advance(1)
        return np.full(1, np.nan), 0
    efficient = np.flatnonzero(distances == 1.0)
    candidates, n_resolved = two_layers(whole, solution)
    resolved = [n_resolved]

    def run(span: slice) -> None:
        units = efficient[span]
        x0 = whole.inputs[units, None]
        y0 = whole.outputs[units, None]
        # The efficient units stand first among the candidates.
        reference_sets = without_each(candidates, np.arange(len(efficient))[span])
        stacked = _spanned_by_rows(whole, reference_sets).measure_stack(x0, y0)
        distances[units] = stacked.distances[:, 0]
        resolved.append(stacked.n_resolved)
        # A stack does not tell an output score of 0 from an infeasible programme.
        for k in np.flatnonzero(np.isnan(distances[units])):
            one_set = replace(_spanned_by_rows(whole, reference_sets[k]), workers=1)
            distances[units[k]] = one_set.measure(one_set.solve(), x0[k], y0[k])[0]
        advance(len(units))

    run_threads(run, stacks(len(efficient), len(candidates)), whole.workers)
    return distances, sum(resolved)


def without_each(members: Ints, left_out: Ints) -> Ints:
    """Return a row for each position in ``left_out``, which lists all the other members."""
    positions = np.arange(len(members) - 1)
    after_the_gap = positions >= left_out[:, None]
    return members[positions + after_the_gap]


def _spanned_by_rows(technology: Technology, rows: Ints) -> Technology:
    return replace(technology, inputs=technology.inputs[rows], outputs=technology.outputs[rows])
