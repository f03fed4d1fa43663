"""The programmes of slacks: their largest weighted sum, the slacks-based measure, and super-SBM.

Columns and points are laid out by ``constraints``, with any bad outputs among the inputs. So a
point's slacks are ``s = point - lambda @ columns``. Their *values* v are their weights in a sum.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints, Mask
from ._deletions import without_each
from ._frontiers import stacks
from ._programmes import Programme, maximise, maximise_by_set, maximise_stack
from ._technology import RESOLUTION, combine_peers, snap

# Dinkelbach's method converges faster than linearly, and takes four or five rounds.
_MOST_ROUNDS = 100
# A price or a slack below this share of its scale may be rounding error.
_ROUNDING = 1e-7
# The most reduced costs that are computed at once, which bounds the memory.
_MOST_COSTS = 2**20


class Projections(NamedTuple):
    """For each point: its peers among the columns, their lambda, and ``lambda @ columns``."""

    peers: Ints
    weights: Floats
    targets: Floats

    def take(self, points: Ints | Mask) -> "Projections":
        """Select some points."""
        return Projections(self.peers[points], self.weights[points], self.targets[points])

    def put(self, points: Ints | Mask, new: "Projections") -> None:
        """Overwrite the projections of some points."""
        self.peers[points] = new.peers
        self.weights[points] = new.weights
        self.targets[points] = new.targets


def own_projections(points: Floats) -> Projections:
    """Make each point its own peer, with room for the peers of ``Hull.maximise_slacks``."""
    peers = np.full((len(points), points.shape[1] + 1), -1)
    peers[:, 0] = np.arange(len(points))
    return Projections(peers=peers, weights=(peers >= 0).astype(float), targets=points.copy())


@dataclass(frozen=True)
class Hull:
    """The columns of a production set, of which ``members`` lists those that can be peers.

    In a stack, ``members`` has a row for each set. ``point_sets`` then holds the set against which
    each point is measured, and is sorted.
    """

    columns: Floats
    members: Ints
    equality: bool
    workers: int = 1
    point_sets: Ints | None = None

    def for_points(self, points: Ints | Mask) -> "Hull":
        """Return the hull on which to measure only some of the points."""
        if self.point_sets is None:
            return self
        return replace(self, point_sets=self.point_sets[points])

    def maximise_slacks(self, points: Floats, values: Floats) -> tuple[Floats, Projections, int]:
        """Return the largest value of each point's slacks. A point with no slack has no peers.

        ::

            maximise v @ s  subject to  s = point - lambda @ columns >= 0

        The objective is a new first row: ``v @ (lambda @ columns) + gain <= v @ point``.
        """
        starts = np.insert(points, 0, (points * values).sum(axis=1), axis=1)
        directions = np.zeros_like(starts)
        directions[:, 0] = 1.0
        programme = Programme(
            columns=np.insert(self.columns, 0, 0.0, axis=1),
            points=starts,
            directions=directions,
            equality=self.equality,
            valuations=np.insert(values, 0, 0.0, axis=1),
        )
        if self.point_sets is None:
            answers, n_resolved = maximise(programme, self.members, workers=self.workers)
        else:
            answers, n_resolved = maximise_by_set(programme, self.members, self.point_sets)
        targets = combine_peers(self.columns, answers.peers, answers.weights)
        return answers.gains, Projections(answers.peers, answers.weights, targets), n_resolved

    def take_remaining_slack(self, projections: Projections, values: Floats) -> int:
        """Solve a second phase from the targets, and overwrite the projections that it improves.

        Returns how many programmes were solved again.
        """
        targets = projections.targets
        # Rounding may leave a target just outside the set, where no slack could be found.
        starts = targets + 4 * np.finfo(float).eps * abs(targets)
        if self.equality:
            starts[:, -1] = targets[:, -1]
        gains, further, n_resolved = self.maximise_slacks(starts, values)
        improved = gains > RESOLUTION
        projections.put(improved, further.take(improved))
        return n_resolved

    def is_only_optimum(self, projections: Projections, ends: Floats, prices: Floats) -> Mask:
        """Mark the projections that the dual ``prices`` prove to be the only way to reach ``ends``.

        That holds if only the peers have a reduced cost of 0, and every constraint has a price or
        a slack. A second phase would then find nothing, and is the most degenerate of programmes.
        """
        sizes = abs(ends) + abs(projections.targets)
        row_values = prices * sizes
        largest_value = abs(row_values).max(axis=1, keepdims=True, initial=0.0)
        has_price = row_values > _ROUNDING * largest_value
        has_slack = ends - projections.targets > _ROUNDING * sizes
        determined = has_price | has_slack
        if self.equality:
            determined[:, -1] = True

        columns = self.columns[self.members]
        n_chunks = 1 + len(prices) * len(columns) // _MOST_COSTS
        n_zero_costs = []
        for chunk in np.array_split(prices, n_chunks):
            is_zero = chunk @ columns.T <= _ROUNDING * abs(chunk) @ abs(columns).T
            n_zero_costs.append(is_zero.sum(axis=1))
        n_peers = (projections.weights > 0).sum(axis=1)
        return determined.all(axis=1) & (np.concatenate(n_zero_costs) == n_peers)


def mean_share_values(points: Floats, side: Mask, counts_if_zero: Mask | None = None) -> Floats:
    """Return the values v for which ``v @ s = mean(s / point)`` over the variables in ``side``.

    A variable that is 0 has no share. It counts in the mean only if ``counts_if_zero`` marks it.
    """
    has_share = side & (points != 0)
    in_mean = has_share if counts_if_zero is None else has_share | counts_if_zero
    divisors = abs(points) * in_mean.sum(axis=1, keepdims=True)
    return np.divide(1.0, divisors, out=np.zeros(points.shape), where=has_share)


def slacks_based(
    hull: Hull, points: Floats, input_values: Floats, output_values: Floats
) -> tuple[Floats, Projections, int]:
    """Return the score of Tone (2001), for points within the set.

    ::

        minimise (1 - input_values @ s) / (1 + output_values @ s)

    Dinkelbach's method makes this linear. A score is the least if no slacks have
    ``(input_values + score * output_values) @ s > 1 - score``. Each round maximises that sum, and
    takes the ratio at its slacks as the next score. So the last round is the proof.
    """
    scores = np.ones(len(points))
    projections = own_projections(points)
    has_numerator = input_values.any()
    is_linear = not (has_numerator and output_values.any())
    active = np.arange(len(points))
    n_resolved = 0
    for _ in range(_MOST_ROUNDS):
        values = input_values[active] + scores[active, None] * output_values[active]
        gains, new, resolved = hull.for_points(active).maximise_slacks(points[active], values)
        n_resolved += resolved
        better = gains > 1.0 - scores[active] + 1e-10 * scores[active]
        active = active[better]
        new = new.take(better)
        projections.put(active, new)

        # The numerator is summed from the targets, since 1 less the slacks' share may cancel.
        numerators = (input_values[active] * new.targets).sum(axis=1) if has_numerator else 1.0
        slacks = points[active] - new.targets
        ratios = numerators / (1.0 + (output_values[active] * slacks).sum(axis=1))
        still_falling = ratios < scores[active] * (1 - 1e-12)
        scores[active] = ratios
        active = active[still_falling]
        if is_linear or len(active) == 0:
            return snap(scores), projections, n_resolved
    raise ArithmeticError("The slacks-based measure did not converge.")


def _super_programme(
    sets: Floats, points: Floats, input_values: Floats, output_values: Floats, equality: bool
) -> Programme:
    """State the programme of Tone (2002) for each point, on its own set. The gain is 1 / score.

    The point worsens by ``t >= 0`` until it joins the set::

        maximise (1 - output_values @ t) / (1 + input_values @ t)
        subject to  lambda @ columns <= point + t

    Dividing lambda and t by the denominator makes this linear. The objective is a new first row,
    and each entry of t is one more column::

        gain + (input_values + output_values) @ t <= 1
        lambda @ columns + (input_values @ t) point - t <= point
    """
    starts = np.insert(points, 0, 1.0, axis=1)[:, None]
    identity = np.eye(starts.shape[2])
    objective_row, variable_rows = identity[:1], identity[1:]

    # Each entry of t is measured in the point's own value, or where that is 0, in 1 / v.
    is_zero_input = (points == 0) & (input_values > 0)
    sizes = np.divide(1.0, input_values, out=abs(points), where=is_zero_input)[..., None]
    as_input = input_values[..., None] * sizes * starts
    as_output = output_values[..., None] * sizes * objective_row
    t_columns = as_input + as_output - variable_rows * sizes
    # A variable that may not worsen repeats the point, which is the artificial column already.
    may_worsen = input_values + output_values > 0
    t_columns = np.where(may_worsen[..., None], t_columns, starts)

    peer_columns = np.insert(sets, 0, 0.0, axis=2)
    return Programme(
        columns=np.concatenate([peer_columns, t_columns], axis=1),
        points=starts,
        directions=np.tile(objective_row, (len(points), 1, 1)),
        equality=equality,
    )


def super_slacks_based(
    hull: Hull,
    points: Floats,
    input_values: Floats,
    output_values: Floats,
    left_out: Ints | None = None,
) -> tuple[Floats, int]:
    """Return each point's super-SBM score: 1 within the set, and NaN if it cannot join the set.

    ``left_out`` gives the position, among the members, that each point's set lacks.
    """
    scores = np.full(len(points), np.nan)
    resolved = []
    n_members = hull.members.shape[-1]
    if left_out is not None:
        n_members -= 1

    def run(span: slice) -> None:
        if hull.point_sets is not None:
            members = hull.members[hull.point_sets[span]]
        elif left_out is not None:
            members = without_each(hull.members, left_out[span])
        else:
            members = np.broadcast_to(hull.members, (len(points), n_members))[span]
        programme = _super_programme(
            sets=hull.columns[members],
            points=points[span],
            input_values=input_values[span],
            output_values=output_values[span],
            equality=hull.equality,
        )
        answers, n_resolved = maximise_stack(programme)
        np.divide(1.0, answers.gains, out=scores[span], where=answers.gains > 1e-12)
        resolved.append(n_resolved)

    run_threads(run, stacks(len(points), n_members + 1), hull.workers)
    return snap(scores), sum(resolved)
