"""Measures that count every slack, for units that may have bad outputs.

The slacks are ``sx = x0 - X' lambda``, ``sy = Y' lambda - y0`` and ``sb = b0 - B' lambda``, and
none is negative. ``_slacks`` solves the programmes.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ..base._options import ReturnsToScale
from ..base._typing import Floats, Ints, Mask
from ._convex import ConvexTechnology, constraints, n_sum_rows, undominated
from ._deletions import two_layers
from ._idle import as_units, has_idle_peers, with_idle_peers
from ._shadow_prices import Optima
from ._slacks import (
    Hull,
    Projections,
    mean_share_values,
    own_projections,
    slacks_based,
    super_slacks_based,
)
from ._technology import RESOLUTION, Sides, Solution, column_means

# Among fewer other units than this, it saves time to look for copies of the set's own.
_MANY_UNITS = 200
# A unit whose radial distance exceeds this is surely within the set.
_SURELY_WITHIN = 1.0 + 1e-6
# Scores the points that a mask selects, and counts the programmes that were solved again.
_Scorer: TypeAlias = Callable[[Hull, Floats, Mask], tuple[Floats, int]]


class Moves(NamedTuple):
    """Each unit's score and peers, and its slacks and targets in the order of ``Sides``."""

    scores: Floats
    peers: Ints
    weights: Floats
    slacks: Floats
    targets: Floats
    n_resolved: int
    peer_columns: Ints  # As ``peers``, but an idle copy keeps its own position.


def _typical_values(values: Floats) -> Floats:
    """Return the columns' means, scaled down for each unit that is smaller in every variable.

    With negative data, a small unit's target may be a difference of large ones, so none is scaled.
    """
    means = column_means(values)
    if (values < 0).any():
        return means
    relative_sizes = (values / means).max(axis=1, keepdims=True)
    return means * np.minimum(relative_sizes, 1.0)


def to_moves(
    scores: Floats, projections: Projections, starts: Sides, targets: Sides, n_resolved: int
) -> Moves:
    """Find the slacks between the ``starts`` and the peers' ``targets``, less rounding error.

    A start is where a unit stands, or where its move along a direction ends.
    """
    slacks = np.hstack(
        [starts.inputs - targets.inputs, targets.outputs - starts.outputs, starts.bad - targets.bad]
    )
    before = np.hstack(starts)
    sizes = np.maximum(abs(before), 1e-3 * _typical_values(before))
    has_slack = slacks > RESOLUTION * sizes
    return Moves(
        scores=scores,
        peers=as_units(projections.peers, len(scores)),
        weights=projections.weights,
        slacks=np.where(has_slack, slacks, 0.0),
        targets=np.where(has_slack, np.hstack(targets), before),
        n_resolved=n_resolved,
        peer_columns=projections.peers,
    )


def inputs_and_bad(units: Sides) -> Floats:
    """Join the variables of which less is better."""
    return np.concatenate([units.inputs, units.bad], axis=-1)


@dataclass(frozen=True)
class SlackSet:
    """The set that some units span, in which a bad output is bounded as an input is.

    That bound serves weak disposability too, since the slack of a bad output takes up what its
    equality leaves. So unless the set is ``strong``, it differs only in having idle peers.
    """

    units: Sides
    rts: ReturnsToScale
    workers: int = 1
    strong: bool = field(default=True, kw_only=True)

    @property
    def _is_stack(self) -> bool:
        return self.units.inputs.ndim > 2

    @cached_property
    def _radial(self) -> ConvexTechnology:
        """The same set for radial distances, which quickly tell which units are dominated."""
        inputs = inputs_and_bad(self.units)
        return ConvexTechnology(inputs, self.units.outputs, "output", self.rts, self.workers)

    @cached_property
    def _radial_solution(self) -> Solution:
        return self._radial.solve()

    def _points(self, units: Sides) -> Floats:
        """Lay out units as (x, b, -y) and the sum row's entry, with no axis for a stack."""
        points = constraints(inputs_and_bad(units), units.outputs, self.rts)
        return points.reshape(-1, points.shape[-1])

    def efficient_subset(self) -> Ints:
        """List the units that the set needs."""
        return undominated(self._radial_solution)

    def _hull(self, members: Ints | None = None) -> Hull:
        """Lay out the set, or each of a stack of sets, whose columns are then all members."""
        columns = self._points(with_idle_peers(self.units, self.rts, self.strong))
        if self._is_stack:
            n_sets = len(self.units.inputs)
            members = np.arange(len(columns)).reshape(n_sets, -1)
        elif members is None:
            members = self.efficient_subset()
            # A mix that dominates a unit also dominates it when both stand idle.
            if has_idle_peers(self.units, self.rts, self.strong):
                members = np.append(members, members + len(self.units.inputs))
        return Hull(columns, members, equality=self.rts == "vrs", workers=self.workers)

    def _may_lie_beyond(self, others: Sides) -> Mask:
        """Mark the other units that need the slow programme for those beyond the set."""
        inputs = inputs_and_bad(others)
        if self._is_stack:
            radial = self._radial.measure_stack(inputs, others.outputs).distances
        else:
            radial = self._radial.measure(self._radial_solution, inputs, others.outputs)
        may_lie_beyond = ~(radial > _SURELY_WITHIN)
        if self._is_stack or len(others.inputs) < _MANY_UNITS:
            may_lie_beyond &= ~self._is_duplicate(others)
        return may_lie_beyond.ravel()

    def _is_duplicate(self, others: Sides) -> Mask:
        """Mark other units that equal one of the set's own. Some may be missed.

        Only the first of the set's units that agrees in one variable is compared in all.
        """
        own_data = np.concatenate(self.units, axis=-1)
        other_data = np.concatenate(others, axis=-1)
        first_match = (other_data[..., None, 0] == own_data[..., None, :, 0]).argmax(axis=-1)
        matched_data = np.take_along_axis(own_data, first_match[..., None], axis=-2)
        return (matched_data == other_data).all(axis=-1)

    def _score_others(
        self, others: Sides, efficient_score: float, beyond: _Scorer, within: _Scorer
    ) -> tuple[Floats, int]:
        """Score other units, which may lie on either side of the frontier.

        ``beyond`` goes first. It gives ``efficient_score`` to the units within the set, and those
        pass to ``within``. In a stack, ``others[k]`` are measured against the set k.
        """
        shape = others.inputs.shape[:-1]
        hull = self._hull()
        if len(shape) > 1:
            n_sets, n_points = shape
            hull = replace(hull, point_sets=np.arange(n_sets).repeat(n_points))
        points = self._points(others)
        scores = np.full(len(points), efficient_score)
        n_resolved = 0
        if others is not self.units:
            chosen = self._may_lie_beyond(others)
            if chosen.any():
                scores[chosen], n_resolved = beyond(hull.for_points(chosen), points[chosen], chosen)
        chosen = scores == efficient_score
        if chosen.any():
            scores[chosen], resolved = within(hull.for_points(chosen), points[chosen], chosen)
            n_resolved += resolved
        return scores.reshape(shape), n_resolved

    def _second_phase(self, hull: Hull, projections: Projections) -> int:
        """Take any slack that the score did not value. Returns how many were solved again."""
        values = 1.0 / column_means(hull.columns)
        values[sum(self.units.widths) :] = 0.0  # The sum row.
        n_points = len(projections.peers)
        return hull.take_remaining_slack(projections, np.tile(values, (n_points, 1)))

    def _moves(self, scores: Floats, projections: Projections, n_resolved: int) -> Moves:
        """Read the slacks and targets of the set's own units from their projections."""
        n_inputs, n_outputs, n_bad = self.units.widths
        ends = np.cumsum([n_inputs, n_bad, n_outputs])
        inputs, bad, negated_outputs, _ = np.split(projections.targets, ends, axis=1)
        return to_moves(
            scores,
            projections,
            starts=self.units,
            targets=Sides(inputs, -negated_outputs, bad),
            n_resolved=n_resolved + self._radial_solution.n_resolved,
        )

    def _optima(self, moves: Moves, values: Floats) -> Optima:
        """Describe the solutions that maximise ``values @ s``. No dual price is below its value."""
        return Optima(
            units=self.units,
            rts=self.rts,
            strong=self.strong,
            peers=moves.peer_columns,
            weights=moves.weights,
            ends=self.units,
            floors=values,
            workers=self.workers,
        )


@dataclass(frozen=True)
class SlacksBased(SlackSet):
    """The slacks-based measure of Tone (2001), and its super-efficiency (Tone 2002)."""

    orientation: str = "both"  # Whose slacks count: "input", "output" or "both".

    def _slack_values(self, points: Floats, beyond: bool = False) -> tuple[Floats, Floats]:
        """Return the values of the slacks in the numerator and in the denominator of the score.

        ::

            minimise (1 - mean(sx / x0)) / (1 + mean(sy / y0, sb / b0))

        An orientation keeps only one of the two. For points ``beyond`` the set, a bad output of
        zero stays in the mean, so that the score is the limit of those of small ones.
        """
        n_inputs, n_outputs, n_bad = self.units.widths
        rows = np.arange(points.shape[1])
        is_input = rows < n_inputs
        is_bad = ~is_input & (rows < n_inputs + n_bad)
        is_good_or_bad = ~is_input & (rows < n_inputs + n_bad + n_outputs)

        input_values = np.zeros(points.shape)
        output_values = np.zeros(points.shape)
        if self.orientation != "output":
            input_values = mean_share_values(points, is_input)
        if self.orientation != "input":
            counts_if_zero = is_bad if beyond else None
            output_values = mean_share_values(points, is_good_or_bad, counts_if_zero)
        return input_values, output_values

    def solve(self) -> Moves:
        """Score the units that span the set."""
        hull = self._hull()
        points = hull.columns
        input_values, output_values = self._slack_values(points)
        scores, projections, n_resolved = slacks_based(hull, points, input_values, output_values)
        # The score leaves out the other side's slacks, and those of a variable that is 0.
        if self.orientation != "both" or not points.all():
            n_resolved += self._second_phase(hull, projections)
        return self._moves(scores, projections, n_resolved)

    def optima(self) -> Optima:
        """Solve the units' programmes for their dual prices.

        At the least score, the slacks also maximise ``(input_values + score * output_values) @ s``.
        That programme's dual is the one of Tone (2001).
        """
        moves = self.solve()
        input_values, output_values = self._slack_values(self._points(self.units))
        return self._optima(moves, input_values + moves.scores[:, None] * output_values)

    def super_efficiency(self, efficient: Ints) -> tuple[Floats, int]:
        """Return the super-efficiency of some units, each against all the others."""
        candidates, n_resolved = two_layers(self._radial, self._radial_solution)
        hull = self._hull(np.append(efficient, np.setdiff1d(candidates, efficient)))
        points = hull.columns[efficient]
        input_values, output_values = self._slack_values(points, beyond=True)
        scores, resolved = super_slacks_based(
            hull, points, input_values, output_values, left_out=np.arange(len(efficient))
        )
        return scores, n_resolved + resolved

    def distances(self, others: Sides) -> tuple[Floats, int]:
        """Return one over the scores of other units, by super-SBM for those beyond the set."""

        def beyond(hull: Hull, points: Floats, chosen: Mask) -> tuple[Floats, int]:
            input_values, output_values = self._slack_values(points, beyond=True)
            return super_slacks_based(hull, points, input_values, output_values)

        def within(hull: Hull, points: Floats, chosen: Mask) -> tuple[Floats, int]:
            input_values, output_values = self._slack_values(points)
            scores, _, n_resolved = slacks_based(hull, points, input_values, output_values)
            return scores, n_resolved

        scores, n_resolved = self._score_others(others, 1.0, beyond, within)
        return 1.0 / scores, n_resolved


@dataclass(frozen=True)
class WeightedSlacks(SlackSet):
    """The largest weighted sum of slacks: the additive, range-adjusted and non-radial scores.

    ``values`` are the v of "Sums of slacks" in docs/frontier-methods.md. They have a row for each
    unit, with the variables in the order of ``Sides``.
    """

    def _as_points(self, values: Floats) -> Floats:
        """Lay out the values as the points are."""
        n_inputs, n_outputs, _ = self.units.widths
        values = values.reshape(-1, values.shape[-1])
        inputs, outputs, bad = np.split(values, [n_inputs, n_inputs + n_outputs], axis=1)
        sum_row = np.zeros((len(values), n_sum_rows(self.rts)))
        return np.hstack([inputs, bad, outputs, sum_row])

    def solve(self, values: Floats) -> Moves:
        """Return the sums of the units that span the set."""
        hull = self._hull()
        points = self._points(self.units)
        sums, best, n_resolved = _largest_sums(hull, points, self._as_points(values))
        projections = own_projections(points)
        inefficient = sums > 0
        projections.put(inefficient, best.take(inefficient))
        # A slack may have no value, or too little to be seen beside the others.
        n_resolved += self._second_phase(hull, projections)
        moves = self._moves(sums, projections, n_resolved)
        return moves._replace(scores=(moves.slacks * values).sum(axis=1))

    def optima(self, values: Floats) -> Optima:
        """Solve the units' programmes for their dual prices."""
        return self._optima(self.solve(values), self._as_points(values))

    def sums(self, others: Sides, values: Floats) -> tuple[Floats, int]:
        """Return the sums of other units, which are negative for those beyond the set."""

        def beyond(hull: Hull, points: Floats, chosen: Mask) -> tuple[Floats, int]:
            return _sums_beyond(hull, points, self._as_points(values)[chosen])

        def within(hull: Hull, points: Floats, chosen: Mask) -> tuple[Floats, int]:
            sums, _, n_resolved = _largest_sums(hull, points, self._as_points(values)[chosen])
            return sums, n_resolved

        return self._score_others(others, 0.0, beyond, within)


def _largest_sums(hull: Hull, points: Floats, values: Floats) -> tuple[Floats, Projections, int]:
    """Maximise ``v @ s`` subject to ``s = point - lambda @ columns >= 0``."""
    # The values are scaled so that the tolerances are relative to the value of the whole point.
    magnitudes = np.where(points != 0, abs(points), column_means(hull.columns))
    point_values = (values * magnitudes).sum(axis=1)
    scaled_values = values / np.where(point_values > 0, point_values, 1.0)[:, None]
    gains, projections, n_resolved = hull.maximise_slacks(points, scaled_values)
    sums = np.where(gains > RESOLUTION, gains * point_values, 0.0)
    return sums, projections, n_resolved


def _sums_beyond(hull: Hull, points: Floats, values: Floats) -> tuple[Floats, int]:
    """Return minus the least ``v @ t`` subject to ``lambda @ columns <= point + t``, ``t >= 0``.

    If every variable is valued as an input, the super-SBM score is 1 plus that least sum.
    """
    point_values = (values * abs(points)).sum(axis=1)
    point_values[point_values == 0] = 1.0
    scores, n_resolved = super_slacks_based(
        hull,
        points,
        input_values=values / point_values[:, None],
        output_values=np.zeros_like(values),
    )
    return (1.0 - scores) * point_values, n_resolved
