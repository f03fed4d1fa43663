"""The free disposal hull, where each unit is compared with one observed unit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints
from ._pricing import BLOCK, aligned
from ._staircase import grow_tree, staircase
from ._technology import Solution, Technology, snap, unstack

# The points in a thread's task.
_CHUNK = 2048


class FreeDisposalHull(Technology):
    """The units and all that they dominate."""

    def _distances_and_peers(
        self, inputs: Floats, outputs: Floats, advance: Callable[[int], None] | None = None
    ) -> tuple[Floats, Ints]:
        """Compare each (x0, y0) with the units j of the set, variable by variable.

        ::

            delta = max over j with x_j <= x0 of min(y_j / y0)
            theta = min over j with y_j >= y0 of max(x_j / x0)

        The distance is delta or ``1 / theta``. With the outputs negated, both searches are for the
        least largest ratio.
        """
        columns = np.hstack([self.inputs, -self.outputs])
        points = np.hstack([inputs, -outputs])
        radial = self.radial
        tree = grow_tree(columns)
        depth = len(tree.starts)
        # Neighbours search the same branches, which then stay in the processor's cache.
        order = tree.units if inputs is self.inputs else np.arange(len(points))
        peers = np.empty(len(points), np.intp)

        def run(start: int) -> None:
            chunk = order[start : start + _CHUNK]
            chunk_peers = np.empty_like(chunk)
            staircase(
                tree=tree,
                radial=radial,
                points=np.ascontiguousarray(points[chunk]),
                untried=aligned(depth, BLOCK),
                path=np.empty(depth, np.intp),
                peers=chunk_peers,
            )
            peers[chunk] = chunk_peers
            if advance is not None:
                advance(len(chunk))

        run_threads(run, range(0, len(points), _CHUNK), self.workers)

        own_values = abs(points[:, radial])
        peer_values = columns[peers][:, radial]
        ratios = np.full(own_values.shape, -np.inf)
        np.divide(peer_values, own_values, out=ratios, where=own_values != 0)
        largest = ratios.max(axis=1)
        largest[peers < 0] = np.nan
        distances = abs(largest) if self.orientation == "output" else 1.0 / largest
        return snap(distances), peers

    def solve(self, advance: Callable[[int], None] | None = None) -> Solution:
        """Measure the units that span the set, and tell ``advance`` how many more are done."""
        distances, peers = self._distances_and_peers(self.inputs, self.outputs, advance)
        # A unit whose peer is a duplicate of it becomes its own peer.
        data = np.hstack([self.inputs, self.outputs])
        own_peers = np.flatnonzero((data[peers] == data).all(axis=1))
        peers[own_peers] = own_peers
        return Solution(
            distances=distances,
            peers=peers[:, None],
            weights=np.ones((len(data), 1)),
            prices=np.empty((len(data), 0)),
        )

    def measure(self, solution: Solution, inputs: Floats, outputs: Floats) -> Floats:
        """Return the distances of other units, NaN where the programme is infeasible."""
        distances, _ = self._distances_and_peers(inputs, outputs)
        return distances

    def measure_stack(self, inputs: Floats, outputs: Floats, peers: bool = False) -> Solution:
        """Measure units against each of a stack of sets."""
        distances_by_set = []
        peers_by_set = []
        for x, y, x0, y0 in unstack(self.inputs, self.outputs, inputs, outputs):
            one_set = replace(self, inputs=x, outputs=y)
            set_distances, set_peers = one_set._distances_and_peers(x0, y0)
            distances_by_set.append(set_distances)
            peers_by_set.append(set_peers)
        distances = np.array(distances_by_set)
        distances[distances == 0] = np.nan
        return Solution(
            distances=distances,
            peers=np.array(peers_by_set)[..., None],
            weights=np.ones((*distances.shape, 1)),
            prices=np.empty(0),
        )

    def best_peers(self, solution: Solution) -> tuple[Ints, Floats]:
        """Return the solution's peers and weights, since the search breaks ties by slack."""
        return solution.peers, solution.weights

    def multipliers(self, solution: Solution) -> Floats:
        """Refuse: no hyperplane supports a staircase."""
        raise ValueError("An FDH frontier is not convex, so it has no multipliers. Use rts='vrs'.")
