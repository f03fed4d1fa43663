"""What a measure solves its linear programmes with."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ..base._options import ReturnsToScale
from ..base._typing import Floats, Ints
from ..envelope._technology import Sides
from ._rows import Rows

if TYPE_CHECKING:
    from ..envelope._directional import Directional
    from ..envelope._measures import Moves

Advance: TypeAlias = Callable[[int], None]  # Told how many more rows are done.


def ignore_progress(count: int) -> None:
    """Stand in for a progress bar."""


class Solved(NamedTuple):
    """The scores of the rows that span one frontier, as `Shortcuts.solve` returns them.

    Attributes
    ----------
    scores : ndarray
        On the measure's own scale.
    evidence : object
        What the results make peers and the like from. It is saved, so it must be plain data.
    engine : object
        What `Shortcuts.super_efficiency` can use again. It is not saved.
    """

    scores: Floats
    evidence: Any = None
    engine: Any = None


@dataclass(frozen=True)
class Solver:
    """Solves linear programmes for a measure. `Measure.distances` is handed one.

    Attributes
    ----------
    workers : int
        The number of threads that the measure may use.
    advance : callable
        Takes the number of further rows that are done, for a progress bar.
    resolved : list of int
        The numbers of programmes that failed a check of accuracy, and were solved again.
    """

    workers: int = 1
    advance: Advance = ignore_progress
    resolved: list[int] = field(default_factory=list)

    def largest_step(
        self,
        reference_set: Rows,
        inputs: Floats,
        outputs: Floats,
        *,
        cut_inputs: Floats,
        raise_outputs: Floats,
        rts: ReturnsToScale,
    ) -> Floats:
        r"""Find how far each point can move in its own direction, and stay feasible.

        Parameters
        ----------
        reference_set : Rows
            The units :math:`(X, Y)` that span the frontier. They have no bad outputs.
        inputs, outputs : ndarray
            The points :math:`(x, y)`, a row for each.
        cut_inputs, raise_outputs : ndarray
            Their directions :math:`(g_x, g_y)`, of the same shapes. No value is negative.
        rts : {"vrs", "crs", "nirs", "ndrs"}
            The returns to scale.

        Returns
        -------
        ndarray
            The largest :math:`\beta` with :math:`X'\lambda \le x - \beta g_x` and
            :math:`Y'\lambda \ge y + \beta g_y`. It is negative beyond the frontier, and NaN if no
            step reaches the frontier.
        """
        points = _without_bad(inputs, outputs)
        directions = _without_bad(cut_inputs, raise_outputs)
        steps, n_resolved = self._engine(reference_set, rts).steps(points, directions)
        self.resolved.append(n_resolved)
        return steps

    def peers(
        self, rows: Rows, *, cut_inputs: Floats, raise_outputs: Floats, rts: ReturnsToScale
    ) -> Any:
        """Move each row to the frontier that the rows span, and find its peers there.

        Parameters
        ----------
        rows : Rows
            The units. They have no bad outputs.
        cut_inputs, raise_outputs, rts
            As in `largest_step`.

        Returns
        -------
        object
            The evidence from which `TargetResults` gives peers, slacks and targets.
        """
        moves = self._engine(rows, rts).solve(_without_bad(cut_inputs, raise_outputs))
        return solved_moves(moves, self).evidence

    def efficient_subset(self, rows: Rows, rts: ReturnsToScale) -> Ints:
        """List the rows that their frontier needs.

        Parameters
        ----------
        rows, rts
            As in `peers`.

        Returns
        -------
        ndarray
            Their positions.
        """
        return self._engine(rows, rts).efficient_subset()

    def _engine(self, reference_set: Rows, rts: ReturnsToScale) -> "Directional":
        from ..envelope._directional import Directional  # It loads numba.

        if reference_set.bad.size:
            raise ValueError("The Solver's programmes have no bad outputs.")
        return Directional(reference_set.sides, rts, self.workers)


def _without_bad(inputs: Floats, outputs: Floats) -> Sides:
    return Sides(inputs, outputs, np.empty((*inputs.shape[:-1], 0)))


def solved_moves(moves: "Moves", solver: Solver, engine: object = None) -> Solved:
    """Keep what `TargetResults` needs of the engine's answer."""
    solver.resolved.append(moves.n_resolved)
    evidence = moves.peers, moves.weights, moves.targets, moves.slacks
    return Solved(moves.scores, evidence, engine)
