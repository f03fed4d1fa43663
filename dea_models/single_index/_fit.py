"""A finished fit, as diagnostics and marginal effects see it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base._typing import Floats, Mask
from ..regression._covariance import CovarianceType
from ._estimate import IndexEstimate, inverse_variance_weights
from ._link import Link
from ._sandwich import Sandwich
from ._search import OptimizeResult
from ._shrinkage import ShrunkLink
from ._specification import Specification


@dataclass(frozen=True, kw_only=True)
class SingleIndexFit:
    """The estimates, the rows' weights at them, their covariance, and the link.

    Results store its fields, and rebuild it on demand. It is never saved.
    """

    spec: Specification
    optimum: OptimizeResult
    params: Floats
    converged: bool
    smoother_weights: Floats
    criterion_weights: Floats
    trimmed: Mask
    link: Link
    shrunk_link: ShrunkLink | None
    leave_one_out_resid: Floats
    cov_choice: CovarianceType
    cov_root: Floats  # F such that F F' is the covariance, with nothing withheld.

    @classmethod
    def from_estimate(
        cls,
        spec: Specification,
        estimate: IndexEstimate,
        efficient: str | None,
        cov_choice: CovarianceType,
    ) -> Self:
        """Estimate the link and the covariance, given the coefficients."""
        optimum, objective = estimate.optimum, estimate.objective
        params = spec.index.to_params(optimum.coef)

        untrimmed = spec.objective()
        if efficient == "general" and estimate.relative_variance is not None:
            weights = inverse_variance_weights(estimate.relative_variance)
            untrimmed = untrimmed.reweighted(smoother=weights)
        link, shrunk_link = spec.fit_link(optimum, maximized=objective, untrimmed=untrimmed)
        # The residuals come from the model's own kernel, at the bandwidth that matches the link's.
        kernel_ratio = spec.kernel.equivalent_bandwidth / link.kernel.equivalent_bandwidth
        scaled_index = link.index / (link.bandwidth * kernel_ratio)
        resid = untrimmed.y - untrimmed.leave_one_out(scaled_index).means

        sandwich = None
        if optimum.converged:
            sandwich = spec.sandwich(optimum, objective, nonrobust=cov_choice.kind == "nonrobust")
        if sandwich is None:
            cov_root = np.full((len(params), len(params)), np.nan)
        else:
            cov_root = sandwich.params_cov_root(cov_choice)

        return cls(
            spec=spec,
            optimum=optimum,
            params=params,
            converged=sandwich is not None,
            smoother_weights=objective.smoother_weights,
            criterion_weights=objective.criterion_weights,
            trimmed=estimate.in_second_step & (objective.criterion_weights == 0),
            link=link,
            shrunk_link=shrunk_link,
            leave_one_out_resid=resid,
            cov_choice=cov_choice,
            cov_root=cov_root,
        )

    @property
    def bse(self) -> Floats:
        """The standard errors, with none withheld."""
        return np.linalg.norm(self.cov_root, axis=1)

    def sandwich(self, *, nonrobust: bool) -> Sandwich:
        """Return the parts of the covariance, which a fit that converged has."""
        objective = self.spec.weighted_objective(
            smoother_weights=self.smoother_weights, criterion_weights=self.criterion_weights
        )
        sandwich = self.spec.sandwich(self.optimum, objective, nonrobust=nonrobust)
        if sandwich is None:
            raise ValueError("The criterion is flat at the estimates, so they have no covariance.")
        return sandwich
