"""The form of every linear programme, and its solution on one frontier or on each of a stack."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints, Mask
from ._answers import Answers, new_answers
from ._facets import NO_FACETS, new_facets
from ._pricing import NO_BOXES, box_columns, new_pricer
from ._simplex import new_bases, simplex

# The points in a thread's task. They are fixed, so that threads change no answer.
_CHUNK = 512
_CHUNK_IF_BOXED = 2048
# The programmes that a thread has under way. More would often be seeking the same facet at once.
_N_INTERLEAVED = 4
_N_INTERLEAVED_WITH_FACETS = 2
# The most points whose peers are renumbered at once, which bounds the memory.
_RENUMBERING_CHUNK = 2**16


@dataclass(frozen=True)
class Programme:
    """For each point: maximise ``gain`` subject to ``w @ columns + gain * direction <= point``.

    The weights ``w`` are not negative. With ``equality``, the last constraint is an equality. The
    gain is 0 for a point on the edge of the set or beyond it, so a point that may lie outside must
    start from further back along its direction. For a stack, the arrays have a first axis for the
    frontier, which may have length 1 for the points and directions.

    ``valuations`` lets each point value the columns at its own prices, as a cost does. The columns'
    first entries are then given as 0, and each point's programme has ``columns @ valuation`` there.
    No valuation is negative.
    """

    columns: Floats
    points: Floats
    directions: Floats
    equality: bool
    valuations: Floats | None = None
    n_extra_columns: int = 0  # The last columns, which take part whichever members are named.

    def stacked_arrays(self) -> tuple[Floats, Floats, Floats]:
        """Return the points, directions and valuations, each with a first axis for the frontier."""
        # The kernel needs an array even where it reads no valuations.
        valuations = self.points if self.valuations is None else self.valuations
        return as_stack(self.points), as_stack(self.directions), as_stack(valuations)


def as_stack(array: Floats) -> Floats:
    """Give an array C order, and a first axis for the frontier if it has none."""
    array = np.ascontiguousarray(array)
    return array if array.ndim == 3 else array[None]


def with_own_column(shared: Floats, own: Floats) -> Floats:
    """Make a stack whose set k has the ``shared`` columns, followed by ``own[k]``."""
    repeated = np.broadcast_to(shared, (len(own), *shared.shape))
    return np.concatenate([repeated, own[:, None]], axis=1)


class Solver:
    """Solves a programme's points on one frontier, on threads, and keeps the checked answers.

    ``advance`` is told how many more points have their answers.
    """

    def __init__(
        self, programme: Programme, workers: int, advance: Callable[[int], None] | None = None
    ) -> None:
        self.programme = programme
        self.workers = workers
        self.advance = advance
        n_points, n_rows = programme.points.shape
        self.answers = new_answers(n_points, n_rows)
        self.n_resolved = 0

    def exceeds(self, units: Ints, members: Ints, cutoff: float) -> Mask:
        """Mark the units for which the columns ``members`` prove a gain above ``cutoff``."""
        self._run_simplex(units, members, cutoff, count_progress=False)
        return self.answers.gains[units] > cutoff

    def solve(self, units: Ints, members: Ints, count_progress: bool = True) -> None:
        """Solve the points ``units`` on the columns ``members``, and store their answers."""
        programme, answers = self.programme, self.answers
        members = self._run_simplex(units, members, np.inf, count_progress)
        failed = units[np.isnan(answers.gains[units])]
        self.n_resolved += len(failed)
        for unit in failed:
            columns = programme.columns[members]
            _solve_again(programme, columns, frontier=0, point=unit, answers=answers, place=unit)

        # Turn the peers' positions among the members into those among all the columns. The -1 of
        # an unused place wraps round to the last entry.
        positions = np.append(members, -1)
        for start in range(0, len(units), _RENUMBERING_CHUNK):
            chunk = units[start : start + _RENUMBERING_CHUNK]
            answers.peers[chunk] = positions.take(answers.peers.take(chunk, axis=0), mode="wrap")

    def _run_simplex(self, units: Ints, members: Ints, cutoff: float, count_progress: bool) -> Ints:
        """Run the simplex on the columns ``members``. Returns those in the order that it used."""
        programme = self.programme
        n_columns, n_rows = programme.columns.shape
        extra = np.arange(n_columns - programme.n_extra_columns, n_columns)
        members = np.append(members, extra)
        columns = programme.columns.take(members, axis=0)

        boxed_order, boxes = None, NO_BOXES
        if len(units) > _CHUNK:
            boxed_order, boxes = box_columns(columns)
        chunk_size = _CHUNK
        if boxed_order is not None:
            columns = columns[boxed_order]
            members = members[boxed_order]
            chunk_size = _CHUNK_IF_BOXED

        stack = as_stack(columns)
        points, directions, valuations = programme.stacked_arrays()
        n_bases = 1 if cutoff == np.inf and boxed_order is None else _N_INTERLEAVED

        def run(start: int) -> None:
            chunk = units[start : start + chunk_size]
            bases = new_bases(n_rows, n_bases, has_valuations=programme.valuations is not None)
            pricer = new_pricer(len(members), n_rows)
            simplex(
                stack,
                boxes,
                programme.equality,
                points,
                directions,
                valuations,
                chunk,
                cutoff,
                False,  # points_are_columns
                False,  # resume
                bases,
                pricer,
                NO_FACETS,
                self.answers,
            )
            if self.advance is not None:
                self.advance(len(chunk) if count_progress else 0)

        run_threads(run, range(0, len(units), chunk_size), self.workers)
        return members


def maximise(
    programme: Programme, members: Ints | None = None, order: Ints | None = None, workers: int = 1
) -> tuple[Answers, int]:
    """Solve every point. Returns the checked answers, and how many the simplex failed on.

    ``members`` are the columns that can be peers, and ``order`` puts similar points together.
    """
    if order is None:
        order = np.arange(len(programme.points))
    if members is None:
        members = np.arange(len(programme.columns) - programme.n_extra_columns)
    solver = Solver(programme, workers)
    solver.solve(order, members)
    return solver.answers, solver.n_resolved


def maximise_stack(
    programme: Programme,
    order: Ints | None = None,
    gains_only: bool = True,
    cutoff: float = np.inf,
) -> tuple[Answers, int]:
    """Solve every point on each frontier of a stack. The answers run frontier by frontier.

    A programme may stop short of its optimum once its gain exceeds ``cutoff``.
    """
    n_frontiers, _, n_rows = programme.columns.shape
    n_points = programme.points.shape[1]
    if order is None:
        order = np.arange(n_points)
    answers = new_answers(n_frontiers * n_points, n_rows, gains_only)
    failed = complete_stack(programme, order, answers, resume=False, cutoff=cutoff)
    return answers, len(failed)


def maximise_by_set(programme: Programme, members: Ints, point_sets: Ints) -> tuple[Answers, int]:
    """Solve each point k on the columns ``members[point_sets[k]]``. ``point_sets`` is sorted."""
    n_sets, n_members = members.shape
    n_points = len(point_sets)

    # A stack has as many points on each set, so each set gets as many slots as the fullest needs.
    counts = np.bincount(point_sets, minlength=n_sets)
    n_slots = int(counts.max())
    first_points = np.cumsum(counts) - counts
    slots = point_sets * n_slots + np.arange(n_points) - first_points[point_sets]
    # An empty slot gets the first point, and a gain that marks it as solved.
    point_in_slot = np.zeros((n_sets, n_slots), np.intp)
    point_in_slot.flat[slots] = np.arange(n_points)
    by_slot = new_answers(point_in_slot.size, programme.points.shape[1])
    by_slot.gains[:] = 0.0
    by_slot.gains[slots] = np.nan

    valuations = programme.valuations
    stack = replace(
        programme,
        columns=programme.columns.take(members, axis=0),
        points=programme.points.take(point_in_slot, axis=0),
        directions=programme.directions.take(point_in_slot, axis=0),
        valuations=None if valuations is None else valuations.take(point_in_slot, axis=0),
    )
    failed = complete_stack(stack, np.arange(n_slots), by_slot, resume=True)

    peers_in_set = by_slot.peers.take(slots, axis=0)
    peers = members.take(point_sets[:, None] * n_members + peers_in_set.clip(min=0))
    answers = Answers(
        gains=by_slot.gains.take(slots),
        peers=np.where(peers_in_set >= 0, peers, -1),
        weights=by_slot.weights.take(slots, axis=0),
        prices=by_slot.prices.take(slots, axis=0),
    )
    return answers, len(failed)


def complete_stack(
    programme: Programme, order: Ints, answers: Answers, resume: bool, cutoff: float = np.inf
) -> Ints:
    """Fill in a stack's answers, or with ``resume`` only those whose gain is NaN.

    Returns the places of those that the simplex failed on, and that were solved again.
    """
    _, n_columns, n_rows = programme.columns.shape
    n_points = programme.points.shape[1]
    points, directions, valuations = programme.stacked_arrays()
    gains_only = len(answers.peers) == 1
    points_are_columns = gains_only and programme.points is programme.columns
    has_valuations = programme.valuations is not None
    facets = NO_FACETS
    n_bases = _N_INTERLEAVED
    # Where a programme has several optima, a known facet could give other peers than pivots do.
    # And few points in many dimensions seldom share one.
    if gains_only and not has_valuations and n_points > n_rows**2:
        facets = new_facets(n_columns, n_rows)
        n_bases = _N_INTERLEAVED_WITH_FACETS
    bases = new_bases(n_rows, n_bases, has_valuations)
    pricer = new_pricer(n_columns, n_rows)
    simplex(
        as_stack(programme.columns),
        NO_BOXES,
        programme.equality,
        points,
        directions,
        valuations,
        order,
        cutoff,
        points_are_columns,
        resume,
        bases,
        pricer,
        facets,
        answers,
    )
    failed = np.flatnonzero(np.isnan(answers.gains))
    for place in failed.tolist():
        frontier, point = divmod(place, n_points)
        _solve_again(programme, programme.columns[frontier], frontier, point, answers, place)
    return failed


def _solve_again(
    programme: Programme, columns: Floats, frontier: int, point: int, answers: Answers, place: int
) -> None:
    """Solve one point on ``columns`` by the slow solvers, and store its answer at ``place``."""
    from ._fallback import SingleProgramme, solve_again  # SciPy's optimizers load slowly.

    def own_row(stack: Floats) -> Floats:
        return stack[frontier % len(stack), point]

    points, directions, valuations = programme.stacked_arrays()
    if programme.valuations is not None:
        columns = np.column_stack([columns @ own_row(valuations), columns[:, 1:]])
    single = SingleProgramme(
        columns=columns,
        point=own_row(points),
        direction=own_row(directions),
        equality=programme.equality,
    )
    keeps_peers = len(answers.peers) == len(answers.gains)
    last_prices = answers.prices[place if keeps_peers else 0]
    optimum = solve_again(single, guess=np.nan_to_num(last_prices))

    answers.gains[place] = optimum.gain
    if keeps_peers:
        peers = np.flatnonzero(optimum.weights)
        answers.peers[place] = -1
        answers.peers[place, : len(peers)] = peers
        answers.weights[place] = 0.0
        answers.weights[place, : len(peers)] = optimum.weights[peers]
        answers.prices[place] = optimum.prices
