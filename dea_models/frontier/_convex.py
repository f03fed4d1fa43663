"""Convex frontiers (VRS, CRS, NIRS, NDRS), stated as programmes for the simplex.

Both orientations maximise a distance ``d = 1 + gain`` subject to ``X w <= x`` and ``Y w >= d y``.
The weights ``w`` sum to 1 in the output orientation. In the input orientation they sum to ``d``,
which is the usual programme with every weight divided by the score.
"""

from functools import cached_property

import numpy as np

from ..base._typing import Floats, Ints
from ._programmes import Programmes, similar_order, solve_stack
from ._technology import RESOLUTION, Solution, Technology, column_means, mix, project, snap

# The sign of the row that bounds the sum of the weights.
_SUM_ROW = {"vrs": [1.0], "nirs": [1.0], "ndrs": [-1.0], "crs": []}
# Up to this many units, pricing them all is quicker than first finding the efficient ones.
_FEW_UNITS = 2500
# A unit with a larger gain is dominated, and no frontier needs it.
_DOMINATED = 1e-7
# With so few, all peers stay in the pool and the order of the units does not matter.
_FEW_VARIABLES = 3


class ConvexTechnology(Technology):
    """The convex hull of the units, extended by free disposal and the returns to scale."""

    @property
    def _signs(self) -> Floats:
        p, q = self.inputs.shape[-1], self.outputs.shape[-1]
        return np.array([1.0] * p + [-1.0] * q + _SUM_ROW[self.rts])

    def _stack(self, *parts: Floats) -> Floats:
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        stacked, start = np.ones((*shape, len(self._signs))), 0
        for part in parts:
            stop = start + part.shape[-1]
            stacked[..., start:stop] = part
            start = stop
        stacked *= self._signs
        return stacked

    @cached_property
    def _columns(self) -> Floats:
        return self._stack(self.inputs, self.outputs)

    def _rays(self, points: Floats, inside: bool) -> tuple[Floats, Floats]:
        """Return where each radial move starts, and its direction."""
        moving = np.zeros(points.shape[-1])
        p, q = self.inputs.shape[-1], self.outputs.shape[-1]
        moving[p : p + q if self.orientation == "output" else None] = -1.0
        directions = points * moving
        # A unit that may lie outside the set starts from a distance of 0 instead of 1.
        return points if inside else points + directions, directions

    def _radial(self, points: Floats, inside: bool) -> Programmes:
        rays = self._rays(points, inside)
        return Programmes(self._columns, self._signs, self.rts == "vrs", *rays, self.workers)

    def _order(self, inputs: Floats, outputs: Floats) -> Ints:
        if inputs.shape[1] + outputs.shape[1] <= _FEW_VARIABLES or len(inputs) < 200:
            return np.arange(len(inputs))
        held, radial = (inputs, outputs) if self.orientation == "output" else (outputs, inputs)
        features = np.ascontiguousarray(np.concatenate([held.T, radial.T]))
        features /= column_means(features.T)[:, None]
        # Units on one ray share their peers, so only the mix counts on the radial side.
        features[held.shape[1] :] /= features[held.shape[1] :].mean(axis=0)
        return similar_order(np.sqrt(features, out=features))

    def solve(self) -> Solution:
        """Measure the units that span the set."""
        programmes = self._radial(self._columns, inside=True)
        order = self._order(self.inputs, self.outputs)
        candidates, members = _find_frontier(programmes, order)
        if len(candidates) < len(order):
            programmes.solve(order[~np.isin(order, candidates)], members)
        gains, peers, weights, prices = programmes.answers
        distances = snap(1.0 + gains)
        if self.orientation == "input":
            weights /= distances[:, None]
        own = np.flatnonzero(distances == 1.0)
        peers[own], weights[own] = -1, 0.0
        peers[own, 0], weights[own, 0] = own, 1.0
        return Solution(distances, peers, weights, prices, programmes.n_resolved)

    def measure(self, solution: Solution, inputs: Floats, outputs: Floats) -> Floats:
        """Return the distances of other units, NaN where the programme is infeasible."""
        programmes = self._radial(self._stack(inputs, outputs), inside=False)
        programmes.solve(self._order(inputs, outputs), _members(solution))
        distances = snap(programmes.answers.gains)
        stuck = distances <= 1e-13
        distances[stuck] = np.nan
        if self.orientation == "output" and stuck.any():
            distances[stuck] = np.where(self._can_run_on(inputs[stuck]), 0.0, np.nan)
        return distances

    def measure_stack(self, inputs: Floats, outputs: Floats) -> Solution:
        """Measure units against each of a stack of sets."""
        points = self._stack(inputs, outputs)
        points = points.reshape(-1, *points.shape[-2:])
        order = self._order(*(side.reshape(-1, *side.shape[-2:])[0] for side in (inputs, outputs)))
        inside = inputs is self.inputs and outputs is self.outputs
        rays = self._rays(points.take(order, axis=1), inside)
        answers, n_resolved = solve_stack(self._columns, self._signs, self.rts == "vrs", *rays)
        back = np.argsort(order)

        def restored(values: np.ndarray) -> np.ndarray:
            return values.reshape(-1, len(order), *values.shape[1:]).take(back, axis=1)

        gains, peers, weights = map(
            restored, (answers.gains + inside, answers.peers, answers.weights)
        )
        distances = np.where(gains > 1e-13, snap(gains), np.nan)
        if self.orientation == "input":
            weights /= distances[..., None]
        return Solution(distances, peers, weights, np.empty(0), n_resolved)

    def _can_run_on(self, inputs: Floats) -> np.ndarray:
        """Tell an output score of 0 from inputs below all that the set contains."""
        if self.rts in ("crs", "nirs"):
            return np.ones(len(inputs), dtype=bool)
        flat = ConvexTechnology(self.inputs, np.ones((len(self.inputs), 1)), "output", "vrs")
        programmes = flat._radial(flat._stack(inputs, np.ones((len(inputs), 1))), inside=False)
        programmes.solve(np.arange(len(inputs)), np.arange(len(self.inputs)))
        return programmes.answers.gains > 0.5

    def best_peers(self, solution: Solution) -> tuple[Ints, Floats]:
        """Return the peers and weights that leave each unit the largest sum of slacks."""
        peers, weights = solution.peers.copy(), solution.weights.copy()
        # One more row in these programmes allows one more peer.
        peers = np.pad(peers, ((0, 0), (0, 1)), constant_values=-1)
        weights = np.pad(weights, ((0, 0), (0, 1)))
        data = np.hstack([self.inputs, self.outputs])
        start = self._stack(
            project(self.inputs, self.outputs, solution.distances, self.orientation)
        )
        self._add_slack(solution, start, np.ones(data.shape[1]), peers, weights)
        # A plain sum cannot see slack in a column far smaller than the others, so look again.
        start = self._stack(mix(data, peers, weights))
        self._add_slack(solution, start, 1.0 / column_means(data), peers, weights)
        return peers, weights

    def _add_slack(
        self, solution: Solution, start: Floats, values: Floats, peers: Ints, weights: Floats
    ) -> None:
        """Maximise the value of the slacks from ``start``, and update the peers where it pays."""
        width = len(values)
        reached = mix(self._columns, peers, weights)
        # Rounding may leave the start just outside the set, where no slack could be found.
        start = np.maximum(start, reached + 4 * np.finfo(float).eps * abs(reached))
        if self.rts == "vrs":
            start[:, -1] = reached[:, -1]

        def with_net_cost(rows: Floats) -> Floats:
            return np.ascontiguousarray(np.insert(rows, width, rows[:, :width] @ values, axis=1))

        points = with_net_cost(start)
        directions = np.zeros_like(points)
        directions[:, width] = abs(reached[:, :width]) @ values
        signs = np.insert(self._signs, width, 0.0)
        programmes = Programmes(
            with_net_cost(self._columns), signs, self.rts == "vrs", points, directions, self.workers
        )
        programmes.solve(self._order(self.inputs, self.outputs), _members(solution))
        present = (start - reached)[:, :width] @ values / directions[:, width]
        better = programmes.answers.gains > present + RESOLUTION
        peers[better] = programmes.answers.peers[better]
        weights[better] = programmes.answers.weights[better]

    def multipliers(self, solution: Solution) -> Floats:
        """Return each unit's input weights, output weights and intercept."""
        prices = solution.prices.copy()
        p, width = self.inputs.shape[1], self.inputs.shape[1] + self.outputs.shape[1]
        columns, per_mean = self._columns[_members(solution)], 1.0 / column_means(self.inputs)
        # The simplex bars peers that use an input which the unit lacks. Price them out instead.
        for unit in np.flatnonzero((self.inputs == 0).any(axis=1)):
            lacking = (self.inputs[unit] == 0) * per_mean
            use = columns[:, :p] @ lacking
            profit = -columns[use > 0] @ prices[unit] / use[use > 0]
            prices[unit, :p] += profit.max(initial=0.0) * lacking
        intercepts = prices[:, width:] @ self._signs[width:]
        if self.orientation == "output":
            return np.column_stack([prices[:, :width], intercepts])
        return np.column_stack([prices[:, :width], 0.0 - intercepts]) / solution.distances[:, None]


def _members(solution: Solution) -> Ints:
    return np.flatnonzero(solution.distances <= 1.0 + _DOMINATED)


def _find_frontier(programmes: Programmes, units: Ints) -> tuple[Ints, Ints]:
    """Return the units that were solved exactly along the way, and the efficient ones.

    The frontier of a quarter of the units proves most of the others dominated in a few pivots.
    """
    candidates = units
    if len(units) > _FEW_UNITS:
        _, sample = _find_frontier(programmes, units[::4])
        gains = programmes.attempt(units, sample, enough=_DOMINATED).gains
        candidates = units[~(gains > _DOMINATED)]
    programmes.solve(candidates, candidates)
    return candidates, candidates[programmes.answers.gains[candidates] <= _DOMINATED]
