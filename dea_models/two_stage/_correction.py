"""The first loop of Simar and Wilson's algorithm 2: the bias of each unit's distance."""

from dataclasses import dataclass

import numpy as np

from ..base._typing import Floats, Ints
from ..frontier.model import DEA
from ..limited._bootstrap import draw_truncated
from ..limited._likelihood import Law
from ._stages import Stage


@dataclass(frozen=True)
class MovedFrontiers:
    """Turns a block of uniforms into the units' distances to frontiers of moved units."""

    frontier: DEA
    distances: Floats
    moving: Ints  # The units that have environment data.
    stage: Stage
    law: Law
    means: Floats
    sigma: float

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        """Return the sum over the block, and how many programmes were solved again."""
        drawn = self.stage.to_distances(draw_truncated(self.law, self.means, self.sigma, uniforms))
        frontier, total, n_resolved = self.frontier, np.zeros(len(self.distances)), 0
        for replicate in drawn:
            ratios = np.ones(len(total))
            ratios[self.moving] = self.distances[self.moving] / replicate
            if frontier.orientation == "output":
                moved = frontier.inputs, frontier.outputs * ratios[:, None]
            else:
                moved = frontier.inputs / ratios[:, None], frontier.outputs
            solutions = frontier._solve(*moved, workers=1)
            # A unit and its moved copy lie on one ray, so their distances differ by the ratio.
            total += ratios * frontier._gather([solution.distances for solution in solutions])
            n_resolved += sum(solution.n_resolved for solution in solutions)
        return total, n_resolved
