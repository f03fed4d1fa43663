"""Measures that count every slack, for units that may have bad outputs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base._options import ReturnsToScale
from ..base._typing import Floats, Ints, Mask
from ._convex import ConvexTechnology, constraints, undominated
from ._deletions import two_layers
from ._idle import as_units, has_idle_peers, with_idle_peers
from ._slacks import Hull, Mixes, own_mixes, shares, slacks_based, super_slacks_based
from ._technology import RESOLUTION, Sides, Solution, column_means

_MANY_UNITS = 200
# Scores some points, which a mask picks from all, and counts the programmes solved again.
_Scoring = Callable[[Hull, Floats, Mask], tuple[Floats, int]]


class Moves(NamedTuple):
    """Each unit's score, peers, and slacks and targets in the order of ``Sides``."""

    scores: Floats
    peers: Ints
    weights: Floats
    slacks: Floats
    targets: Floats
    n_resolved: int


def to_moves(scores: Floats, found: Mixes, start: Sides, reached: Sides, n_resolved: int) -> Moves:
    """Find the slacks between where a unit stands, or its move ends, and its peers' mix."""
    before, after = np.hstack(start), np.hstack(reached)
    slacks = np.hstack(
        [start.inputs - reached.inputs, reached.outputs - start.outputs, start.bad - reached.bad]
    )
    real = slacks > RESOLUTION * np.maximum(abs(before), 1e-3 * column_means(before))
    moved = np.where(real, slacks, 0.0), np.where(real, after, before)
    return Moves(scores, found.peers, found.weights, *moved, n_resolved)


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

    @cached_property
    def _radial(self) -> tuple[ConvexTechnology, Solution]:
        x, y, bad = self.units
        whole = ConvexTechnology(np.hstack([x, bad]), y, "output", self.rts, self.workers)
        return whole, whole.solve()

    def _points(self, units: Sides) -> Floats:
        held = np.concatenate([units.inputs, units.bad], axis=-1)
        points = constraints(held, units.outputs, self.rts)
        return points.reshape(-1, points.shape[-1])

    def efficient_subset(self) -> Ints:
        """List the units that the set needs."""
        return undominated(self._radial[1])

    def _hull(self, members: Ints | None = None) -> Hull:
        """Lay out the set, or each of a stack of sets, whose columns are then all members."""
        columns = self._points(with_idle_peers(self.units, self.rts, self.strong))
        if self.units.inputs.ndim > 2:
            members = np.arange(len(columns)).reshape(len(self.units.inputs), -1)
        elif members is None:
            members = self.efficient_subset()
            # A mix that dominates a unit also dominates it when both stand idle.
            if has_idle_peers(self.units, self.rts, self.strong):
                members = np.append(members, members + len(self.units.inputs))
        return Hull(columns, members, self.rts == "vrs", self.workers)

    def _doubtful(self, others: Sides) -> Mask:
        """Mark the units that may lie beyond the set, as those that span it cannot."""
        ours, theirs = (np.concatenate(units, -1) for units in (self.units, others))
        held = np.concatenate([others.inputs, others.bad], axis=-1)
        if ours.ndim > 2:
            x, y, bad = self.units
            stack = ConvexTechnology(np.concatenate([x, bad], axis=-1), y, "output", self.rts)
            radial = stack.measure_stack(held, others.outputs).distances
        else:
            whole, solution = self._radial
            radial = whole.measure(solution, held, others.outputs)
        # A radial score rules most out, and is much quicker than the programme for those beyond.
        doubtful = ~(radial > 1.0 + 1e-6)
        if ours.ndim > 2 or len(theirs) < _MANY_UNITS:
            # Only the first of the units that agree in one variable is compared in all.
            twin = (theirs[..., None, 0] == ours[..., None, :, 0]).argmax(axis=-1)
            doubtful &= (np.take_along_axis(ours, twin[..., None], -2) != theirs).any(axis=-1)
        return doubtful.ravel()

    def _either_side(
        self, others: Sides, edge: float, beyond: _Scoring, within: _Scoring
    ) -> tuple[Floats, int]:
        """Score other units. ``beyond`` gives ``edge`` to those that lie within the set.

        With a first axis in both, each line of the others faces that line of the units.
        """
        shape = others.inputs.shape[:-1]
        hull = self._hull()
        if len(shape) > 1:
            hull = replace(hull, lines=np.arange(shape[0]).repeat(shape[1]))
        points = self._points(others)
        scores, n_resolved = np.full(len(points), edge), 0
        if others is not self.units and (at := self._doubtful(others)).any():
            scores[at], n_resolved = beyond(hull.of(at), points[at], at)
        if (at := scores == edge).any():
            scores[at], resolved = within(hull.of(at), points[at], at)
            n_resolved += resolved
        return scores.reshape(shape), n_resolved

    def _finished(
        self, hull: Hull, scores: Floats, found: Mixes, n_resolved: int, improve: bool
    ) -> Moves:
        """Find the units' slacks. ``improve`` first takes those that the score did not value."""
        p, q, r = (side.shape[1] for side in self.units)
        if improve:
            values = (np.arange(hull.columns.shape[1]) < p + q + r) / column_means(hull.columns)
            n_resolved += hull.improve(found, np.tile(values, (len(scores), 1)))
        x, bad, y, _ = np.split(found.reached, [p, p + r, p + r + q], axis=1)
        n_resolved += self._radial[1].n_resolved
        found = found._replace(peers=as_units(found.peers, len(scores)))
        return to_moves(scores, found, self.units, Sides(x, -y, bad), n_resolved)


@dataclass(frozen=True)
class SlacksBased(SlackSet):
    """Tone's measure."""

    orientation: str = "both"  # Whose slacks count: "input", "output" or "both".

    def _shares(self, points: Floats, beyond: bool = False) -> tuple[Floats, Floats]:
        """Weigh the slacks. ``beyond`` the set, a bad output of zero is the limit of small ones."""
        rows, orientation = np.arange(points.shape[1]), self.orientation
        p, width = self.units.inputs.shape[-1], sum(side.shape[-1] for side in self.units)
        saved = shares(points, (rows < p) & (orientation != "output"))
        bad = beyond & (rows < p + self.units.bad.shape[-1])
        return saved, shares(points, (rows >= p) & (rows < width) & (orientation != "input"), bad)

    def solve(self) -> Moves:
        """Score the units that span the set."""
        hull = self._hull()
        found = slacks_based(hull, hull.columns, *self._shares(hull.columns))
        return self._finished(hull, *found, self.orientation != "both" or not hull.columns.all())

    def apart(self, efficient: Ints) -> tuple[Floats, int]:
        """Return the super-efficiency of some units."""
        members, n_resolved = two_layers(*self._radial)
        hull = self._hull(np.append(efficient, np.setdiff1d(members, efficient)))
        points = hull.columns[efficient]
        weights = self._shares(points, beyond=True)
        scores, resolved = super_slacks_based(hull, points, *weights, np.arange(len(efficient)))
        return scores, n_resolved + resolved

    def distances(self, others: Sides) -> tuple[Floats, int]:
        """Return one over the scores of other units, by the super form for those beyond the set."""

        def beyond(hull: Hull, points: Floats, _: Mask) -> tuple[Floats, int]:
            return super_slacks_based(hull, points, *self._shares(points, beyond=True))

        def within(hull: Hull, points: Floats, _: Mask) -> tuple[Floats, int]:
            return slacks_based(hull, points, *self._shares(points))[::2]

        scores, n_resolved = self._either_side(others, 1.0, beyond, within)
        return 1.0 / scores, n_resolved


@dataclass(frozen=True)
class WeightedSlacks(SlackSet):
    """The largest weighted sum of slacks. ``values`` have the shape of all ``Sides`` joined."""

    def _valued(self, values: Floats) -> Floats:
        """Lay out the values as the points are."""
        p, q = (side.shape[-1] for side in self.units[:2])
        x, y, bad = np.split(values.reshape(-1, values.shape[-1]), [p, p + q], axis=1)
        return np.hstack([x, bad, y, np.zeros((len(x), int(self.rts != "crs")))])

    @staticmethod
    def _largest(hull: Hull, points: Floats, values: Floats) -> tuple[Floats, Mixes, int]:
        # The tolerances are relative to the value of the whole point.
        sizes = (values * np.where(points != 0, abs(points), column_means(hull.columns))).sum(1)
        gains, found, n_resolved = hull.most_slack(
            points, values / np.where(sizes > 0, sizes, 1.0)[:, None]
        )
        return np.where(gains > RESOLUTION, gains * sizes, 0.0), found, n_resolved

    def solve(self, values: Floats) -> Moves:
        """Return the sums of the units that span the set."""
        hull = self._hull()
        points = self._points(self.units)
        sums, mixes, n_resolved = self._largest(hull, points, self._valued(values))
        found = own_mixes(points)
        for own, better in zip(found, mixes, strict=True):
            own[sums > 0] = better[sums > 0]
        # A slack may have no value, or too little to be seen beside the others.
        moves = self._finished(hull, sums, found, n_resolved, improve=True)
        return moves._replace(scores=(moves.slacks * values).sum(axis=1))

    def sums(self, others: Sides, values: Floats) -> tuple[Floats, int]:
        """Return those of other units. Beyond the set it is minus the least sum that leads back."""

        def beyond(hull: Hull, points: Floats, at: Mask) -> tuple[Floats, int]:
            valued = self._valued(values)[at]
            sizes = (valued * abs(points)).sum(axis=1, keepdims=True)
            sizes[sizes == 0] = 1.0
            found, n_resolved = super_slacks_based(hull, points, valued / sizes, 0 * valued)
            return (1.0 - found) * sizes[:, 0], n_resolved

        def within(hull: Hull, points: Floats, at: Mask) -> tuple[Floats, int]:
            return self._largest(hull, points, self._valued(values)[at])[::2]

        return self._either_side(others, 0.0, beyond, within)
