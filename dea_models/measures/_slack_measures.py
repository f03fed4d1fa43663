"""What the measures that count every slack share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..base._typing import Floats, Ints, Mask
from ..base.exceptions import ZeroValueWarning
from ..envelope._technology import Sides, column_means
from ..formula._data import Columns
from ..frontier._measure import Measure
from ..frontier._rows import Rows
from ..frontier._scale import GainScale, ScoreScale, inverse
from ..frontier._shortcuts import Shortcuts
from ..frontier._solver import Solved, Solver, solved_moves
from ..frontier._units import Units
from ..frontier._wording import Caution, Wording

if TYPE_CHECKING:
    from ..envelope._measures import WeightedSlacks


STACKS_UP_TO = 700


@dataclass(frozen=True, kw_only=True)
class SlackMeasure(Measure):
    """A measure of the slacks on the side that its orientation names."""

    orientations = ("both", "output", "input")

    def counted(self, sides: Sides) -> Mask:
        """Mark the variables whose slacks count."""
        widths = [side.shape[-1] for side in sides]
        side_of_variable = np.repeat(["input", "output", "output"], widths)
        return (side_of_variable == self.orientation) | (self.orientation == "both")


class SlackWording(Wording):
    """Warns of zeros, which have no share."""

    measure: SlackMeasure

    def cautions(self, units: Units) -> list[Caution]:
        values = np.hstack(units.sides)
        zeros = (values == 0) & self.measure.counted(units.sides)
        if not zeros.any():
            return []
        note = (
            f"There are zeros in {Columns(values, units.names, units.rows).locate(zeros)}. A zero "
            "has no share to save or gain, so such a unit is scored on its other variables alone. "
            "A unit is not marked down for an output that it lacks."
        )
        if self.measure.super_efficiency and units.bad_names:
            note += " In super-efficiency, a bad output of zero stays in the mean."
        return [(note, ZeroValueWarning)]


def per_own_value(weights: Floats, rows: Rows) -> Floats:
    """Divide weights by each row's own values. A zero has no share, and so no weight."""
    values = np.concatenate(rows.sides, -1)
    return np.divide(weights, values, out=np.zeros(values.shape), where=values != 0)


@dataclass(frozen=True, kw_only=True)
class SummedMeasure(SlackMeasure):
    """The largest weighted sum of a row's slacks. Such a measure needs only its `slack_weights`.

    The programme is max {c's : X'w = x - s_x, Y'w = y + s_y, B'w = b - s_b, w >= 0, s >= 0}.
    """

    options: ClassVar[tuple[str, ...]] = ("orientation", "rts", "bad", "weights")

    @abstractmethod
    def slack_weights(self, reference_set: Rows, rows: Rows) -> Floats:
        """Return c: what a unit of each slack is worth to each of the ``rows``."""

    def distances(self, reference_set: Rows, rows: Rows, solver: Solver) -> Floats:
        shift = self.shift(reference_set, rows)
        reference_sides = _shifted(reference_set, shift)
        # The engine has a quicker way for the very rows that span its set.
        sides = reference_sides if rows is reference_set else _shifted(rows, shift)
        weights = self.slack_weights(reference_set, rows)
        sums, n_resolved = self.engine(reference_sides, solver).sums(sides, weights)
        solver.resolved.append(n_resolved)
        if self.scale.higher_is_better:
            return inverse(1 - sums)
        return 1 + sums

    @property
    def scale(self) -> ScoreScale:
        return GainScale()

    @property
    def shortcuts(self) -> Shortcuts:
        return _SummedShortcuts(self)

    def shift(self, *sets: Rows) -> Floats | None:
        """Return what makes every value positive, or None if nothing is needed.

        Where negative values are allowed, such a shift changes no slack.
        """
        if not self.negative_sides:
            return None
        parts = [np.concatenate(rows.sides, -1) for rows in sets]
        values = np.vstack([part.reshape(-1, part.shape[-1]) for part in parts])
        lowest = values.min(axis=0)
        if lowest.min() > 0:
            return None
        return np.where(lowest > 0, 0.0, column_means(values) - lowest)

    def engine(self, sides: Sides, solver: Solver) -> "WeightedSlacks":
        """Lay out the set that some units span."""
        from ..envelope._measures import WeightedSlacks  # It loads numba.

        return WeightedSlacks(sides, self.rts, solver.workers)


def _shifted(rows: Rows, shift: Floats | None) -> Sides:
    if shift is None:
        return rows.sides
    values = np.concatenate(rows.sides, -1) + shift
    edges = np.cumsum([rows.inputs.shape[-1], rows.outputs.shape[-1]])
    return Sides(*np.split(values, edges, axis=-1))


class _SummedShortcuts(Shortcuts):
    measure: SummedMeasure
    stacks_up_to = STACKS_UP_TO

    def solve(self, rows: Rows, solver: Solver) -> Solved:
        measure = self.measure
        shift = measure.shift(rows)
        engine = measure.engine(_shifted(rows, shift), solver)
        moves = engine.solve(measure.slack_weights(rows, rows))
        targets = moves.targets if shift is None else moves.targets - shift
        targets = np.where(moves.slacks > 0, targets, np.hstack(rows.sides))
        scores = 1 - moves.scores if measure.scale.higher_is_better else moves.scores
        solver.advance(len(scores))
        return solved_moves(moves._replace(scores=scores, targets=targets), solver)

    def efficient_subset(self, rows: Rows, solver: Solver) -> Ints:
        sides = _shifted(rows, self.measure.shift(rows))
        return self.measure.engine(sides, solver).efficient_subset()


class SummedWording(SlackWording):
    """What the sums of slacks say alike."""

    move = "change in the variables that have weight"
