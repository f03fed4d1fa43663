"""A model's frontiers as plain arrays, and the other samples that are measured against them."""

from dataclasses import dataclass, replace

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints
from ._technology import Orientation, ReturnsToScale, Solution, Technology, technology

# Scoring a unit takes about as long as fitting this many rows of a regression.
SCORE_COST = 20
# The most units, over all its frontiers, in one stack.
_STACK = 100_000


@dataclass(frozen=True)
class Frontiers:
    """One frontier for each set of positions in ``members``."""

    inputs: Floats
    outputs: Floats
    members: list[Ints]
    orientation: Orientation
    rts: ReturnsToScale

    @property
    def rate(self) -> float:
        """The power of the number of units at which the scores' errors fall."""
        dimensions = self.inputs.shape[1] + self.outputs.shape[1]
        if self.rts == "fdh":
            return 1 / dimensions
        return 2 / (dimensions if self.rts == "crs" else dimensions + 1)

    def technology(self, group: int, workers: int) -> Technology:
        """Return a group's production set."""
        rows = self.members[group]
        return technology(
            self.inputs[rows], self.outputs[rows], self.orientation, self.rts, workers
        )

    def solve(self, workers: int) -> list[Solution]:
        """Solve each group."""
        return [self.technology(group, workers).solve() for group in range(len(self.members))]

    def moved(self, rows: Ints, ratios: Floats) -> tuple[Floats, Floats]:
        """Divide the distances of some units by each row of ``ratios``, by moving the units."""
        if self.orientation == "output":
            return self.inputs[rows], self.outputs[rows] * ratios[..., None]
        return self.inputs[rows] / ratios[..., None], self.outputs[rows]

    def measure(
        self, sets: tuple[Floats, Floats], units: Ints | tuple[Floats, Floats]
    ) -> tuple[Floats, int]:
        """Return the distances of units to a stack of sets, and how many were solved again."""
        units = units if isinstance(units, tuple) else (self.inputs[units], self.outputs[units])
        found = technology(*sets, self.orientation, self.rts).measure_stack(*units)
        return found.distances, found.n_resolved

    def against_moved(self, ratios: Floats) -> tuple[Floats, int]:
        """Measure every unit against its group as each row of ``ratios`` moves it."""
        distances, n_resolved = np.empty(ratios.shape), 0
        for rows in self.members:
            # A unit and its moved copy lie on one ray, and the copy is sure to be in the set.
            moved = self.moved(rows, ratios[:, rows])
            found, resolved = self.measure(moved, moved)
            distances[:, rows], n_resolved = found * ratios[:, rows], n_resolved + resolved
        return distances, n_resolved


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
                    spanning = rows[None, bereft | (efficient & staying)]
                    found, again = self.frontiers.measure((x[spanning], y[spanning]), rows[bereft])
                    distances[k, rows[bereft]] = np.maximum(found[0], 1.0)
                    n_resolved += again
        return distances, n_resolved


def stacks(count: int, size: int) -> list[slice]:
    """Split ``count`` frontiers of ``size`` units each into stacks that fit in memory."""
    step = max(_STACK // size, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def leave_one_out(whole: Technology, solution: Solution) -> tuple[Floats, int]:
    """Return each unit's distance to the others' frontier, and how many were solved again."""
    distances, x, y = solution.distances.copy(), whole.inputs, whole.outputs
    efficient, others = np.flatnonzero(distances == 1.0), np.flatnonzero(distances != 1.0)
    resolved = [0]
    if len(distances) == 1:
        return np.full(1, np.nan), 0
    if len(others):  # Without one unit, only the next layer can reach the frontier.
        layer = replace(whole, inputs=x[others], outputs=y[others]).solve()
        others, resolved = others[layer.distances == 1.0], [layer.n_resolved]
    candidates = np.append(efficient, others)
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

    run_threads(run, stacks(len(efficient), len(candidates)), whole.workers)
    return distances, sum(resolved)
