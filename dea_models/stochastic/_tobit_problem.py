"""The maximum of the panel Tobit's likelihood, and its covariance, in working coordinates.

Those are the pooled Tobit's scaled data: an orthonormal design, and for a response the
least-squares residual over its scale.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Ints
from ..regression._covariance import CovarianceType
from ._covariance import covariance_root, uses_jackknife
from ._solver import Callback, OptimizeResult, inverse_root, maximize
from ._tobit_likelihood import BETA, SIGMA, SIGMA_UNIT, Integrals, PanelTobitLikelihood

_ERROR_PER_UNIT = 1e-7  # The error of quadrature that is allowed in the log-likelihood.
_LN_SIGMA_LIMIT = 7.0  # Sigma stays within e to this power of the residuals' scale.
_ZERO_SIGMA_UNIT = 1e-4  # An estimate below this share of the residuals' scale is 0,
_ZERO_IN_RESAMPLE = 1e-3  # and so is a resample's below this share of its sigma.


class PanelTobitFit(NamedTuple):
    """A fit in the data's units. ``cov_root`` is NaN if it did not converge."""

    params: Floats
    cov_root: Floats
    llf: float
    llpooled: float
    unit_effects: Floats
    optimum: OptimizeResult
    n_nodes: int
    quadrature_error: float
    is_accurate: bool


@dataclass(frozen=True)
class PanelTobitProblem:
    """The likelihood to maximise. The coefficients are ``origin + jacobian @ working[BETA]``."""

    likelihood: PanelTobitLikelihood
    origin: Floats
    jacobian: Floats
    resid_scale: float
    row_units: Ints  # Each row's unit, in the data's order.
    start: Floats
    llpooled: float

    def to_params(self, working: Floats) -> Floats:
        """Leave the working coordinates."""
        beta = self.origin + self.jacobian @ working[BETA]
        sigma_unit = self.resid_scale * abs(working[SIGMA_UNIT])
        sigma = self.resid_scale * np.exp(working[SIGMA])
        return np.append(beta, [sigma_unit, sigma])

    def to_working(self, params: Floats) -> Floats:
        """Enter the working coordinates."""
        beta = np.linalg.solve(self.jacobian, params[BETA] - self.origin)
        sigma_unit = params[SIGMA_UNIT] / self.resid_scale
        ln_sigma = np.log(params[SIGMA] / self.resid_scale)
        return np.append(beta, [sigma_unit, ln_sigma])

    def fit(
        self,
        start: Floats,
        maxiter: int,
        callback: Callback | None,
        covariance: CovarianceType,
        clusters: Ints | None,
    ) -> PanelTobitFit:
        """Maximise, check with twice as many nodes, and go on with those if the check fails."""
        limits = np.full(len(start), np.inf)
        limits[SIGMA] = _LN_SIGMA_LIMIT
        allowed_error = _ERROR_PER_UNIT * self.likelihood.n_units
        jackknife_clusters = clusters if uses_jackknife(covariance) else None
        working = start
        for node_density in (1, 2, 4):
            likelihood = replace(self.likelihood, node_density=node_density)
            optimum = maximize(likelihood.evaluate, working, limits, maxiter, callback)
            working = _with_nonnegative_sigma_unit(optimum.working)
            finer = replace(likelihood, node_density=2 * node_density)
            check = finer.integrate(working, clusters=jackknife_clusters)
            error = abs(check.loglike.value - optimum.loglike.value)
            if error <= allowed_error or np.isnan(error):
                break

        # sigma_unit alone may drift, which it does towards 0.
        drifts = np.delete(optimum.drifting, SIGMA_UNIT).any()
        if optimum.converged and check.loglike.finite and not drifts:
            cov_root = self.cov_root(working, check, covariance, clusters)
        else:
            cov_root = np.full((len(working), len(working)), np.nan)
        params = self.to_params(working)
        n_uncensored = np.count_nonzero(likelihood.sides == 0)
        return PanelTobitFit(
            params=params,
            cov_root=cov_root,
            llf=float(check.loglike.value - n_uncensored * np.log(self.resid_scale)),
            llpooled=self.llpooled,
            unit_effects=params[SIGMA_UNIT] * check.mean_z,
            optimum=optimum,
            n_nodes=check.n_nodes,
            quadrature_error=float(error),
            is_accurate=error <= allowed_error,
        )

    def cov_root(
        self,
        working: Floats,
        integrals: Integrals,
        covariance: CovarianceType,
        clusters: Ints | None,
    ) -> Floats:
        """Return a root of the covariance of ``params``, from the integrals at the maximum."""

        def shares(hessian_root: Floats, _: Ints) -> Floats:
            return -hessian_root.T @ integrals.cluster_hessians @ hessian_root

        loglike = integrals.loglike
        root = covariance_root(loglike, covariance, clusters, shares)
        if working[SIGMA_UNIT] == 0:
            # The likelihood is even in sigma_unit, so every score in it is 0 here. It gets the
            # Hessian's standard error instead, and no correlation with the other parameters.
            hessian_error = np.zeros(len(working))
            hessian_error[SIGMA_UNIT] = np.linalg.norm(inverse_root(loglike.hessian)[SIGMA_UNIT])
            root[SIGMA_UNIT] = 0.0
            root = np.column_stack([root, hessian_error])
        sigma = self.to_params(working)[SIGMA]
        return np.vstack(
            [self.jacobian @ root[BETA], self.resid_scale * root[SIGMA_UNIT], sigma * root[SIGMA]]
        )

    def fit_resample(self, counts: Floats) -> Floats | str:
        """Fit a bootstrap's resample, which holds each row ``counts`` times."""
        weights = np.bincount(self.row_units, counts) / np.bincount(self.row_units)
        optimum = maximize(partial(self.likelihood.evaluate, weights=weights), self.start)
        if not optimum.converged or optimum.drifting.any():
            return "not converged"
        params = self.to_params(optimum.working)
        if params[SIGMA_UNIT] <= _ZERO_IN_RESAMPLE * params[SIGMA]:
            params[SIGMA_UNIT] = 0.0
        return params


def _with_nonnegative_sigma_unit(working: Floats) -> Floats:
    """Drop the sign of sigma_unit, which the likelihood ignores, and put a tiny one on 0."""
    working = working.copy()
    sigma_unit = abs(working[SIGMA_UNIT])
    working[SIGMA_UNIT] = 0.0 if sigma_unit <= _ZERO_SIGMA_UNIT else sigma_unit
    return working
