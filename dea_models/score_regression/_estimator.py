"""The estimator of a score regression: least squares, with the frontier's error in its variance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base._typing import Floats, Mask
from ..frontier._half_samples import HalfSamples
from ..regression._least_squares import LeastSquares, identified


@dataclass(frozen=True, kw_only=True)
class ScoreFit:
    """The coefficients, and their covariance ``S + F + d d'`` of docs/frontier-error.md."""

    params: Floats
    root: Floats  # R such that the covariance is R R'.
    unidentified_directions: Floats
    effective_clusters: Floats
    variance_parts: Floats | None  # The diagonals of S, F and d d', a column each.
    seed_differences: Floats
    packed_halves: np.ndarray  # A line for each split, with a bit for each unit.

    @classmethod
    def of(cls, regression: LeastSquares, response: Floats, splits: HalfSamples | None) -> Self:
        """Regress the response. With no ``splits``, the frontier is taken as known."""
        sampling_root = regression.covariance_root(response)
        n_params = len(sampling_root)
        root = sampling_root
        parts = np.zeros((n_params, 3))
        parts[:, 0] = (sampling_root**2).sum(axis=1)
        seed_differences = np.zeros(n_params)
        packed_halves = np.empty((0, 0), np.uint8)
        if splits is not None:
            error = splits.frontier_error(regression, response, sampling_root)
            root = error.added_to(sampling_root)
            parts[:, 1] = (error.shifts_root**2).sum(axis=1)
            parts[:, 2] = error.bias**2
            seed_differences = error.seed_differences(sampling_root)
            packed_halves = np.packbits(splits.first_halves, axis=1)
        return cls(
            params=regression.coefficients(response),
            root=root,
            unidentified_directions=regression.unidentified_directions,
            effective_clusters=regression.effective_clusters,
            variance_parts=parts,
            seed_differences=seed_differences,
            packed_halves=packed_halves,
        )

    def identified(self, contrasts: Floats) -> Mask:
        """Mark the combinations of the coefficients that do not rest on a single cluster."""
        return identified(contrasts, self.unidentified_directions)
