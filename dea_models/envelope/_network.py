"""Two stages in series under constant returns, joined by intermediate products.

A unit gives two columns, one for each stage. Their rows are the inputs, the intermediate products
and the negated outputs, so the prices of a programme are the weights of Kao and Hwang (2008).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base._parallel import run_threads
from ..base._typing import Floats, Ints
from ._convex import ConvexTechnology, undominated
from ._frontiers import stacks
from ._programmes import Programme, maximise, maximise_stack
from ._simplex import Answers
from ._technology import Sides, mix, snap

# A unit may fall this far short of its own score, so that rounding leaves it some weights.
_LEEWAY = 1e-12
_CLEAR = 1e-7  # A weight or a slack of this relative size is no rounding error.


def _rows(units: Sides, x: float, z: float, y: float) -> Floats:
    """Join multiples of the inputs, the intermediate products and the outputs."""
    return np.concatenate([x * units.inputs, z * units.bad, y * units.outputs], axis=-1) + 0.0


@dataclass(frozen=True)
class Network:
    """The set that some units span, or a stack of sets. The third side is the intermediate one."""

    units: Sides
    workers: int = 1

    @cached_property
    def _columns(self) -> Floats:
        return np.concatenate([_rows(self.units, 1, -1, 0), _rows(self.units, 0, 1, -1)], axis=-2)

    @cached_property
    def _members(self) -> Ints:
        """The columns of the units that are efficient in a stage by itself."""
        x, y, z = self.units
        first, second = (
            undominated(ConvexTechnology(*stage, "output", "crs", self.workers).solve())
            for stage in ((x, z), (z, y))
        )
        return np.append(first, second + len(x))

    def efficient_subset(self) -> Ints:
        """List the units that the set needs."""
        return np.unique(self._members % len(self.units.inputs))

    def _answers(self, others: Sides) -> tuple[Answers, int]:
        programme = Programme(self._columns, _rows(others, 1, 0, 0), _rows(others, 0, 0, 1), False)
        if others.inputs.ndim > 2:
            return maximise_stack(programme)
        return maximise(programme, self._members, None, self.workers)

    def distances(self, others: Sides) -> tuple[Floats, int]:
        """Return the factor by which the outputs of other units could grow."""
        answers, n_resolved = self._answers(others)
        gains = answers.gains.reshape(others.inputs.shape[:-1])
        return np.where(gains > 1e-13, snap(gains), np.nan), n_resolved

    def solve(self) -> tuple[Floats, Floats, int]:
        """Return the units' scores, the least and the greatest of stage 1, and a count as above."""
        units, (answers, n_resolved) = self.units, self._answers(self.units)
        gains, peers, weights, prices = answers
        scores = snap(1.0 / gains)
        first = (prices * _rows(units, 0, 1, 0)).sum(1) / (prices * _rows(units, 1, 0, 0)).sum(1)
        bounds = np.column_stack([first, first])
        # Where every basic variable is positive, no other prices are optimal.
        sizes = mix(abs(self._columns), peers, weights)
        slacks = _rows(units, 1, 0, 0) - gains[:, None] * _rows(units, 0, 0, 1)
        slacks -= mix(self._columns, peers, weights)
        used = (weights[..., None] * abs(self._columns)[peers] > _CLEAR * sizes[:, None]).any(
            axis=2
        )
        basic = 1 + used.sum(axis=1) + (slacks > _CLEAR * sizes).sum(axis=1)
        tied = np.flatnonzero(basic < slacks.shape[1])
        bounds[tied], resolved = self._ranges(units.take(tied), 1.0 / gains[tied])
        return scores, snap(bounds.clip(scores[:, None], 1.0)), n_resolved + resolved

    def _ranges(self, units: Sides, scores: Floats) -> tuple[Floats, int]:
        """Maximise each stage's score in turn. One more column holds the overall score."""
        shared, bounds, resolved = self._columns[self._members], np.empty((len(scores), 2)), [0]
        x, z, y = (_rows(units, *side) for side in np.eye(3))
        keeps_score = y - (1 - _LEEWAY) * scores[:, None] * x
        starts, directions = np.stack([z, x], axis=1), np.stack([y, z], axis=1)

        def run(span: slice) -> None:
            extra = keeps_score[span, None]
            stack = np.concatenate([np.broadcast_to(shared, (len(extra), *shared.shape)), extra], 1)
            answers, n_resolved = maximise_stack(
                Programme(stack, starts[span], directions[span], False)
            )
            second, first = answers.gains.reshape(-1, 2).T  # One over each stage's best.
            bounds[span] = np.column_stack([scores[span] * second, 1.0 / first])
            resolved.append(n_resolved)

        run_threads(run, stacks(len(scores), len(shared) + 1), self.workers)
        return bounds, sum(resolved)
