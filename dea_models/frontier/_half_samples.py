"""A regression's scores, measured again against random halves of the units."""

import numpy as np

from ..base._progress import Meter, Progress
from ..base._typing import Floats, Ints
from ..inference._half_samples import Splitter
from ..inference._regression import FrontierError, Splits, frontier_error, steady_frontier_error
from ..regression._least_squares import LeastSquares
from ._rescoring import DependentVariable, OtherHalf


class HalfSamples:
    """Splits the units in two, and measures a regression's rows against the other half.

    It gives the gaps g_hi of docs/frontier-error.md, "The score regression".

    ``codes`` holds the unit of each of the frontier's rows, and ``lines`` the positions of the
    regression's rows among the variable's values. ``nrep`` is the number of halves. With None, they
    are doubled until the standard errors hardly depend on the seed. ``first_halves`` records one
    half of each split drawn, with a column for each unit.
    """

    def __init__(
        self,
        variable: DependentVariable,
        codes: Ints,
        lines: Ints,
        *,
        nrep: int | None,
        rng: np.random.Generator,
        workers: int,
        progress: Progress,
    ) -> None:
        self.variable = variable
        self.codes = codes
        self.lines = lines
        self.nrep = nrep
        self.rng = rng
        self.workers = workers
        self.progress = progress
        self.splitter = Splitter.of(codes, variable.units.group_codes)
        self.first_halves = np.empty((0, codes.max() + 1), bool)

    def frontier_error(
        self, regression: LeastSquares, response: Floats, sampling_root: Floats
    ) -> FrontierError:
        """Estimate F and d, which the frontier adds to the covariance S + F + d d'.

        ``response`` is y, and ``sampling_root`` is a square root of S.
        """
        frontiers = self.variable.frontiers[self.lines]
        rate = self.variable.rate

        def draw(n_halves: int) -> Splits:
            return self._draw(n_halves, response)

        if self.nrep is None:
            return steady_frontier_error(regression, sampling_root, draw, frontiers, rate)
        return frontier_error(regression, draw(self.nrep), frontiers, rate)

    def _draw(self, n_halves: int, response: Floats) -> Splits:
        """Draw halves h, and return the gaps g_hi = (log score of i against h) - y_i."""
        halves = self.splitter.draw(n_halves, self.rng)
        first_halves = halves[::2]
        self.first_halves = np.vstack([self.first_halves, first_halves])
        total = len(first_halves) * self.variable.n_distances
        with Meter(self.progress, f"{len(halves)} half-samples", total, "row") as meter:
            other_half = OtherHalf(
                codes=self.codes, workers=self.workers, advance=meter.advance, halves=halves
            )
            against_other_half = self.variable.logs(other_half)
        gaps = against_other_half[:, self.lines] - response
        unit_of_row = self.codes[self.variable.rows[self.lines]]
        return Splits(gaps=gaps, in_first_half=first_halves[:, unit_of_row])
