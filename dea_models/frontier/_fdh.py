"""The free disposal hull, where each unit is compared with one observed unit."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..base._jit import kernel
from ..base._parallel import run_threads
from ..base._typing import Floats, Ints, Mask
from ._technology import Solution, Technology, snap

_CHUNK = 512


@kernel
def fdh_frontier(columns: Floats, kept: Floats, members: Ints) -> int:
    """Collect the rows that no earlier row is below or equal to everywhere. Return their count."""
    count = 0
    for unit in range(len(columns)):
        dominated = False
        for j in range(count - 1, -1, -1):
            dominated = True
            for i in range(columns.shape[1]):
                dominated &= kept[j, i] <= columns[unit, i]
            if dominated:
                break
        if not dominated:
            for i in range(columns.shape[1]):
                kept[count, i] = columns[unit, i]
            members[count] = unit
            count += 1
    return count


@kernel
def fdh_scores(columns: Floats, radial: Mask, points: Floats, ratios: Floats, peers: Ints) -> None:
    """Find, for each point, the column with the least largest ratio in the radial entries.

    The column must not exceed the point in the other entries. Ties go to the smaller sum, which
    is the larger slack.
    """
    for unit in range(len(points)):
        best, best_sum, peer = np.inf, np.inf, -1
        for j in range(len(columns)):
            fits = True
            for i in range(len(radial)):
                free = radial[i] and points[unit, i] != 0.0
                fits &= free or columns[j, i] <= points[unit, i]
            if fits:
                ratio, total = -np.inf, 0.0
                for i in range(len(radial)):
                    total += columns[j, i]
                    if radial[i] and points[unit, i] != 0.0:
                        ratio = max(ratio, columns[j, i] / abs(points[unit, i]))
                tied = abs(ratio - best) <= 1e-14 * abs(ratio)
                if total < best_sum if tied else ratio < best:
                    best, best_sum, peer = ratio, total, j
        ratios[unit], peers[unit] = best, peer


class FreeDisposalHull(Technology):
    """The units and all that they dominate."""

    @cached_property
    def _frontier(self) -> tuple[Floats, Ints]:
        columns = np.hstack([self.inputs, -self.outputs])
        # In this order a unit comes after all that dominate it.
        order = np.lexsort(columns.T[::-1])
        kept, members = np.empty(columns.shape), np.empty(len(columns), np.intp)
        count = fdh_frontier(np.ascontiguousarray(columns[order]), kept, members)
        return kept[:count], order[members[:count]]

    def _compare(self, inputs: Floats, outputs: Floats) -> tuple[Floats, Ints]:
        columns, members = self._frontier
        points = np.ascontiguousarray(np.hstack([inputs, -outputs]))
        radial = (np.arange(points.shape[1]) < inputs.shape[1]) == (self.orientation == "input")
        ratios, peers = np.empty(len(points)), np.empty(len(points), np.intp)

        def run(start: int) -> None:
            span = slice(start, start + _CHUNK)
            fdh_scores(columns, radial, points[span], ratios[span], peers[span])

        run_threads(run, range(0, len(points), _CHUNK), self.workers)
        ratios[peers < 0] = np.nan
        return snap(abs(ratios) if self.orientation == "output" else 1.0 / ratios), members[peers]

    def solve(self) -> Solution:
        """Measure the units that span the set."""
        distances, peers = self._compare(self.inputs, self.outputs)
        data = np.hstack([self.inputs, self.outputs])
        twins = np.flatnonzero((data[peers] == data).all(axis=1))
        peers[twins] = twins
        return Solution(
            distances, peers[:, None], np.ones((len(data), 1)), np.empty((len(data), 0))
        )

    def measure(self, solution: Solution, inputs: Floats, outputs: Floats) -> Floats:
        """Return the distances of other units, NaN where the programme is infeasible."""
        return self._compare(inputs, outputs)[0]

    def measure_stack(self, inputs: Floats, outputs: Floats) -> Solution:
        """Measure units against each of a stack of sets."""
        sides = self.inputs, self.outputs, inputs, outputs
        count = max(len(side) for side in sides if side.ndim == 3)
        found = [
            replace(self, inputs=x, outputs=y)._compare(x0, y0)
            for x, y, x0, y0 in zip(
                *(np.broadcast_to(s, (count, *s.shape[-2:])) for s in sides), strict=True
            )
        ]
        distances, peers = (np.array(part) for part in zip(*found, strict=True))
        distances[distances == 0] = np.nan
        return Solution(distances, peers[..., None], np.ones((*peers.shape, 1)), np.empty(0))

    def best_peers(self, solution: Solution) -> tuple[Ints, Floats]:
        """Return the peers and weights that leave each unit the largest sum of slacks."""
        return solution.peers, solution.weights

    def multipliers(self, solution: Solution) -> Floats:
        """Refuse: no hyperplane supports a staircase."""
        raise ValueError("An FDH frontier is not convex, so it has no multipliers. Use rts='vrs'.")
