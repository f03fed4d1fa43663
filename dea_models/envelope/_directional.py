"""The directional distance, for units that may have bad outputs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base._options import ReturnsToScale
from ..base._typing import Floats, Ints, Mask
from ._convex import ConvexTechnology, constraints, undominated
from ._idle import as_units, with_idle_peers
from ._measures import Moves, to_moves
from ._programmes import Programme, maximise, maximise_stack
from ._slacks import Hull, Mixes, own_mixes
from ._technology import RESOLUTION, Sides, column_means, mix


@dataclass(frozen=True)
class Directional:
    """Directional distances on the set that some units span, or on each of a stack of sets.

    Bad outputs are weakly disposable. If they are ``strong``, they are bounded as inputs are.
    """

    units: Sides
    rts: ReturnsToScale
    workers: int = 1
    strong: bool = False

    def _exact(self, bad: Floats) -> Floats:
        """Keep the bad outputs that the peers must match exactly."""
        return bad[..., :0] if self.strong else bad

    def _rows(self, units: Sides) -> Floats:
        """Lay out units. A bad output that stands on both sides has an equality."""
        x, y, bad = units
        held, made = np.concatenate([x, bad], -1), np.concatenate([y, self._exact(bad)], -1)
        return constraints(held, made, self.rts)

    def _directions(self, moves: Sides) -> Floats:
        x, y, bad = moves
        sums = np.zeros((*x.shape[:-1], int(self.rts != "crs")))
        return np.concatenate([x, bad, y, -self._exact(bad), sums], -1)

    @cached_property
    def _columns(self) -> Floats:
        return self._rows(with_idle_peers(self.units, self.rts, self.strong))

    def _members(self) -> tuple[Ints, int]:
        """List the columns that can matter. Under weak disposability, the dirtiest units do too."""
        x, y, bad = self.units
        if self._exact(bad).size:
            return np.arange(len(self._columns)), 0
        x = np.hstack([x, bad])
        if min(x.min(), y.min()) <= 0 and self.rts == "vrs":
            x, y = (side - side.min(axis=0) + column_means(side) for side in (x, y))
        solution = ConvexTechnology(x, y, "output", self.rts, self.workers).solve()
        return undominated(solution), solution.n_resolved

    def efficient_subset(self) -> Ints:
        """List the units that the set needs."""
        return self._members()[0][: len(self.units.inputs)]

    def _origin(self, rows: Floats) -> Floats:
        """Return the shift after which each variable keeps to one sign, where none is harmless."""
        origin, p = np.zeros(rows.shape[1]), self.units.inputs.shape[-1]
        signed = rows[:, :p].min() < 0 or rows[:, p:-1].max(initial=0.0) > 0
        if self.rts == "vrs" and not self.units.bad.size and signed:
            origin[:-1] = rows[:, :-1].min(axis=0)
        return origin

    def solve(self, moves: Sides) -> Moves:
        """Maximise t such that inputs and bad outputs can fall, and outputs rise, by t moves."""
        (x, y, bad), count = self.units, len(self.units.inputs)
        (members, first), directions = self._members(), self._directions(moves)
        origin = self._origin(self._columns)
        columns = self._columns - origin
        moving = np.flatnonzero(directions.any(axis=1))
        programme = Programme(columns, columns[moving], directions[moving], self.rts == "vrs")
        answers, n_resolved = maximise(programme, members, None, self.workers)
        gains, found = np.zeros(count), own_mixes(columns[:count])
        size = (abs(directions) / column_means(columns)).max(axis=1)[moving]
        real = answers.gains * size > RESOLUTION * (
            abs(columns[moving]) / column_means(columns)
        ).max(axis=1)
        rows = moving[real]
        gains[rows], found.peers[rows, :-1], found.weights[rows, :-1] = (
            part[real] for part in answers[:3]
        )
        found.reached[rows] = mix(columns, found.peers[rows], found.weights[rows])
        p, q, r = x.shape[1], y.shape[1], bad.shape[1]
        widths = [p, r, q, columns.shape[1] - p - r - q]
        free = np.repeat([1, self.strong, 1, 0], widths) / column_means(columns)
        hull = Hull(columns, members, self.rts == "vrs", self.workers)
        unsure = np.ones(count, bool)
        if not self._exact(bad).size:  # Otherwise every column is a member, and too many to price.
            ends = columns[rows] - gains[rows, None] * directions[rows]
            best = Mixes._make(part[rows] for part in found)
            unsure[rows] = ~hull.only_mixes(best, ends, answers.prices[real])
        some = Mixes._make(part[unsure] for part in found)
        n_resolved += first + hull.improve(some, np.tile(free, (unsure.sum(), 1)))
        for whole, part in zip(found, some, strict=True):
            whole[unsure] = part
        t, reached = gains[:, None], found.reached + origin
        start = Sides(x - t * moves.inputs, y + t * moves.outputs, bad - t * moves.bad)
        emitted = reached[:, p : p + r] if self.strong else start.bad
        end = Sides(reached[:, :p], -reached[:, p + r : p + r + q], emitted)
        found = found._replace(peers=as_units(found.peers, count))
        gains[~directions.any(axis=1)] = np.nan  # With no direction, any t would do.
        return to_moves(gains, found, start, end, n_resolved)

    def distances(self, others: Sides, moves: Sides | str) -> tuple[Floats, int]:
        """Return 1 + t for other units, which move in a given direction or by their own "output".

        If they move by their own "input" or "bad" outputs alone, return 1 / (1 - t). That is
        Shephard's distance: the largest factor by which those variables could be divided.
        """
        (x, y, bad), points = others, self._rows(others)
        every = np.vstack([part.reshape(-1, points.shape[-1]) for part in (self._columns, points)])
        origin, p = self._origin(every), x.shape[-1]
        if not isinstance(moves, Sides) and moves == "input":
            origin[:p] = 0.0
        columns, points, back = self._columns - origin, points - origin, np.ones(x.shape[:-1])
        if isinstance(moves, Sides):
            directions = self._directions(moves)
            # From this far back, every variable that moves is worse than any unit's.
            room = abs(points) + abs(columns).max(axis=-2, keepdims=True)
            back += (room / np.where(directions != 0, abs(directions), np.inf)).max(axis=-1)
        elif moves == "output":
            directions = self._directions(Sides(0 * x, y, bad))
        else:  # As in the radial programme, nothing shrinks: all the rest grows instead.
            shrinking = Sides(x, 0 * y, 0 * bad) if moves == "input" else Sides(0 * x, 0 * y, bad)
            directions = self._directions(shrinking) - points
        moving = np.asarray(directions.any(axis=-1))
        starts = points + back[..., None] * directions
        gains, n_resolved = self._gains(columns, starts, directions, moving)
        distances = np.where(gains > 1e-12 * back, gains - (back - 1), np.nan)
        lost = np.isnan(distances) & moving
        if isinstance(moves, Sides) and self.rts in ("crs", "ndrs") and lost.any():
            # Peers can be scaled up, so the set may begin further back still. Multiplying the
            # programme by d = 1 / (1 - t) gives w @ columns + d (g - point) <= g, for any t < 1.
            gains, resolved = self._gains(columns, directions, directions - points, lost)
            reached = gains > 1e-12
            distances[reached] = 2 - 1 / gains[reached]
            n_resolved += resolved
        return distances, n_resolved

    def _gains(
        self, columns: Floats, starts: Floats, directions: Floats, wanted: Mask
    ) -> tuple[Floats, int]:
        """Solve the ``wanted`` rows, on one set or on a stack. The others gain 0."""
        equality = self.rts == "vrs"
        if starts.ndim == 2:
            programme = Programme(columns, starts[wanted], directions[wanted], equality)
            members, n_resolved = self._members()
            answers, resolved = maximise(programme, members, None, self.workers)
            gains = np.zeros(len(starts))
            gains[wanted] = answers.gains
            return gains, n_resolved + resolved
        # A stack has no gaps, so a row that cannot move is given any direction.
        directions = directions.copy()
        directions[~directions.any(axis=-1), : self.units.inputs.shape[-1]] = 1.0
        answers, n_resolved = maximise_stack(Programme(columns, starts, directions, equality))
        return np.where(wanted, answers.gains.reshape(wanted.shape), 0.0), n_resolved
