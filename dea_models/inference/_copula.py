"""Inefficiency that lasts: a Gaussian copula joins the draws of one unit's rows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..base._typing import Floats, Ints


@dataclass(frozen=True)
class GaussianCopula:
    """Each row's unit, and the correlation between the normal scores of one unit's rows."""

    codes: Ints
    persistence: float

    @classmethod
    def of(cls, levels: Floats, codes: Ints) -> "GaussianCopula":
        """Estimate that correlation from the ranks of the rows' levels of inefficiency."""
        from scipy.stats import rankdata

        sizes, scores = np.bincount(codes), ndtri(rankdata(levels) / (len(levels) + 1))
        if sizes.max() == 1 or not scores.any():
            return cls(codes, 0.0)
        products = (np.bincount(codes, scores) ** 2).sum() - scores @ scores
        found = products / (sizes * (sizes - 1)).sum() / np.mean(scores**2)
        return cls(codes, float(np.clip(found, 0, 0.99)))

    @property
    def width(self) -> int:
        """The uniforms that it takes: one for each row, then one for each unit."""
        return len(self.codes) + int(self.codes.max()) + 1

    def joined(self, uniforms: Floats) -> Floats:
        """Turn those into a uniform for each row."""
        passing, lasting = np.split(ndtri(uniforms), [len(self.codes)], axis=1)
        joined = np.sqrt(self.persistence) * lasting[:, self.codes]
        joined += np.sqrt(1 - self.persistence) * passing
        return ndtr(joined).clip(2.0**-54, 1 - 2.0**-53)
