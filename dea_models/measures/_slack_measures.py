"""What the measures that count every slack share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..base._typing import Floats, Ints, Mask
from ..base.exceptions import ZeroValueWarning
from ..envelope._technology import Sides, column_means
from ..formula._data import Columns
from ..frontier._measure import (
    Advance,
    Caution,
    Counted,
    Found,
    Measure,
    Rows,
    ShortfallMeasure,
    inverse,
)
from ..frontier._peers import found_moves
from ..frontier._units import Units

if TYPE_CHECKING:
    from ..envelope._measures import WeightedSlacks


@dataclass(frozen=True, kw_only=True)
class SlackMeasure(Measure):
    """A measure of the slacks on the side that its orientation names."""

    sides = ("both", "output", "input")
    stacks_to = 700

    def counted(self, sides: Sides) -> Mask:
        """Mark the variables whose slacks count."""
        names = np.repeat(["input", "output", "output"], [side.shape[-1] for side in sides])
        return (names == self.orientation) | (self.orientation == "both")

    def cautions(self, units: Units) -> list[Caution]:
        values = np.hstack(units.sides)
        if not (zeros := (values == 0) & self.counted(units.sides)).any():
            return []
        note = (
            f"There are zeros in {Columns(values, units.names, units.rows).locate(zeros)}. A zero "
            "has no share to save or gain, so such a unit is scored on its other variables alone. "
            "A unit is not marked down for an output that it lacks."
        )
        kept = " In super-efficiency, a bad output of zero stays in the mean."
        return [(note + kept * bool(self.super_efficiency and units.bad_names), ZeroValueWarning)]


def per_own(weights: Floats, rows: Rows) -> Floats:
    """Divide weights by each row's own values. A zero has no share, and so no weight."""
    own = np.concatenate(rows.sides, -1)
    return np.divide(weights, own, out=np.zeros(own.shape), where=own != 0)


@dataclass(frozen=True, kw_only=True)
class SummedMeasure(SlackMeasure, ShortfallMeasure):
    """The largest weighted sum of a row's slacks. Such a measure needs only its ``values``."""

    options: ClassVar[tuple[str, ...]] = ("orientation", "rts", "bad", "weights")
    move = "change in the variables that have weight"

    @abstractmethod
    def values(self, reference_set: Rows, rows: Rows) -> Floats:
        """Return what a unit of each slack is worth to each of the ``rows``."""

    def _from_sums(self, sums: Floats) -> Floats:
        return inverse(1 - sums) if self._saving else 1 + sums

    def _shifted(self, *every: Rows) -> tuple[list[Sides], Floats | float]:
        """Make all values positive. Where negative ones are allowed, that changes no slack."""
        joined = [np.concatenate(rows.sides, -1) for rows in every]
        whole = np.vstack([part.reshape(-1, part.shape[-1]) for part in joined])
        if not self.signed or whole.min() > 0:
            return [rows.sides for rows in every], 0.0
        shift = np.where(whole.min(axis=0) > 0, 0.0, column_means(whole) - whole.min(axis=0))
        edges = np.cumsum([side.shape[-1] for side in every[0].sides[:2]])
        return [Sides(*np.split(part + shift, edges, axis=-1)) for part in joined], shift

    def _engine(self, sides: Sides, workers: int) -> "WeightedSlacks":
        from ..envelope._measures import WeightedSlacks

        return WeightedSlacks(sides, self.rts, workers)

    def distances(self, reference_set: Rows, rows: Rows, workers: int) -> Counted:
        (ours, theirs), _ = self._shifted(reference_set, rows)
        engine, values = self._engine(ours, workers), self.values(reference_set, rows)
        sums, n_resolved = engine.sums(ours if rows is reference_set else theirs, values)
        return self._from_sums(sums), n_resolved

    def efficient_subset(self, rows: Rows, workers: int) -> Ints:
        return self._engine(self._shifted(rows)[0][0], workers).efficient_subset()

    def solve(self, rows: Rows, workers: int, advance: Advance) -> Found:
        (sides,), shift = self._shifted(rows)
        moves = self._engine(sides, workers).solve(self.values(rows, rows))
        targets = np.where(moves.slacks > 0, moves.targets - shift, np.hstack(rows.sides))
        scores = 1 - moves.scores if self.rising else moves.scores
        advance(len(scores))
        return found_moves(moves._replace(scores=scores, targets=targets))
