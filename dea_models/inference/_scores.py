"""Intervals for single scores, as "Single scores" in docs/frontier-error.md states them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from ..base._typing import Floats, Ints, Mask
from ._half_samples import mean_squared_error, typical_squared_error


@dataclass(frozen=True)
class ScoreIntervals:
    """The interval for each row's distance delta, around its corrected distance.

    It is ``delta_tilde * exp(+- t sqrt(max(V + B ** 2, E_bar)))``, and never below delta.
    """

    distances: Floats  # delta.
    corrected: Floats  # delta_tilde.
    log_errors: Floats  # The square root above, or infinity if the distance has no upper bound.
    df: int  # Of Student's t: the number of units, less 1.
    n_halves: int

    @classmethod
    def of(
        cls,
        distances: Floats,
        corrected: Floats,
        gaps: Floats,
        comparable: Mask,
        frontiers: Ints,
        rate: float,
        n_units: int,
    ) -> Self:
        """Estimate the errors from ``gaps``, which are shaped (split of the units, row).

        ``comparable`` marks the rows that can be scored against the other units.
        """
        squared_errors = mean_squared_error(gaps, rate)
        E_bar = typical_squared_error(squared_errors, frontiers)
        log_errors = np.sqrt(np.fmax(squared_errors, E_bar))
        # Where no half moves the frontier, as with two units, nothing tells the size of its error.
        bounded = comparable & ~np.isnan(E_bar)
        return cls(
            distances=distances,
            # In a group with no correction, which is NaN, delta_tilde is delta.
            corrected=np.fmax(corrected, distances),
            log_errors=np.where(bounded, log_errors, np.inf),
            df=max(n_units - 1, 1),
            n_halves=2 * len(gaps),
        )

    @property
    def unbounded(self) -> Mask:
        """Whether the data give each row's distance no upper bound."""
        return np.isinf(self.log_errors)

    @property
    def source(self) -> str:
        """What the intervals come from, for a summary."""
        return f"{self.n_halves} random halves of the units"

    def bounds(self, alpha: float) -> Floats:
        """Return each row's least and greatest distance."""
        t = stdtrit(self.df, 1 - alpha / 2)
        half_widths = t * self.log_errors
        # The estimated frontier lies within the true one, so no true distance is below delta.
        lower = np.maximum(self.corrected * np.exp(-half_widths), self.distances)
        with np.errstate(over="ignore"):
            upper = self.corrected * np.exp(half_widths)
        return np.column_stack([lower, upper])
