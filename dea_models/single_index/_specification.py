"""A model's choices and a fit's findings, as the results and their helpers see them.

Both records are built on demand, and never saved.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..base._typing import Floats, Ints, Mask
from ..regression._covariance import CovarianceType
from ..regression._observations import Observations
from ._bandwidth import cross_validated
from ._blend import Blend
from ._criteria import Criterion
from ._estimate import link_at
from ._index import Index
from ._kernels import Kernel
from ._link import Link
from ._objective import Objective
from ._sandwich import Sandwich, by_pilot, by_weights
from ._search import OptimizeResult, Search

Bandwidth: TypeAlias = float | tuple[float, float] | Literal["joint"] | None


@dataclass(frozen=True)
class Specification:
    """What is fitted. ``by_rule`` tells whether the bandwidth is the default one."""

    observed: Observations
    index: Index
    normalize: str | None
    criterion: Criterion
    kernel: Kernel
    bandwidth: Bandwidth
    by_rule: bool
    trim: float
    shrink: bool
    twins: Ints | None

    def objective(
        self, smoothing: Floats | None = None, counted: Floats | None = None
    ) -> Objective:
        """Bind the response to the given row weights, or to the model's own."""
        y, weights = self.observed.response, self.observed.weights
        own = np.ones(len(y)) if weights is None else weights / np.sort(weights).mean()
        smoothing, counted = (own if given is None else given for given in (smoothing, counted))
        return Objective(y, self.criterion, self.kernel, smoothing, counted, self.twins)

    def given_bandwidth(self, nobs: int) -> float | None:
        """Return the user's bandwidth for so many rows, or None if the fit chooses it."""
        if isinstance(self.bandwidth, tuple | list):
            return self.bandwidth[0] * nobs ** -self.bandwidth[1]
        return None if isinstance(self.bandwidth, str) else self.bandwidth

    def search(self, nobs: int, maxiter: int) -> Search:
        """Set up the search on so many rows."""
        return Search(self.index, self.given_bandwidth(nobs), self.trim, maxiter, not self.by_rule)

    def links(
        self, fitted: Objective, whole: Objective, peak: OptimizeResult
    ) -> tuple[Link, Blend | None]:
        """Smooth all the rows on a peak's index, at a bandwidth that suits the ``fitted`` ones."""
        if self.by_rule:
            values = self.index.values(peak.point)
            peak = peak._replace(bandwidth=cross_validated(fitted, values, peak.bandwidth)[0])
        link = link_at(whole, self.index, peak)
        return link, Blend.fit(whole, link) if self.shrink and whole.smoothing.all() else None

    def sandwich(
        self, peak: OptimizeResult, objective: Objective, nonrobust: bool
    ) -> Sandwich | None:
        """Return the parts of the covariance at a peak, or None where the criterion is flat."""
        method = by_weights if self.by_rule else by_pilot
        return method(objective, self.index, peak, self.objective().counted, nonrobust)


@dataclass(frozen=True)
class Fit:
    """The estimates, the row weights under which they were found, and the link."""

    spec: Specification
    peak: OptimizeResult
    smoothing: Floats
    counted: Floats
    trimmed: Mask
    link: Link
    blend: Blend | None
    left_out_resid: Floats
    params: Floats
    bse: Floats
    cov_root: Floats
    choice: CovarianceType
    df: float | None
    converged: bool

    def sandwich(self, nonrobust: bool) -> Sandwich:
        """Return the parts of the covariance, which a fit that converged has."""
        objective = self.spec.objective(self.smoothing, self.counted)
        parts = self.spec.sandwich(self.peak, objective, nonrobust)
        if parts is None:
            raise ValueError("The criterion is flat at the estimates, so they have no covariance.")
        return parts
