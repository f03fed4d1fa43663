"""The normal likelihood of y and X2 given X1, and its derivatives (docs/regression-methods.md).

The errors are independent, so it is that of separate regressions. Equation 0 is the main one and
the others are the sub-regressions. Below, equation k has the error r_k and the standard deviation
s_k, and x is the regressor of one of its coefficients.
"""

import numpy as np

from ..base._typing import Floats
from ._system import SubRegressionSystem


def concentrated_loglike(variances: Floats, nobs: int) -> float:
    """Return -n/2 sum_k (log(2 pi s_k^2) + 1), where s_k^2 is the mean squared residual."""
    return float(-0.5 * nobs * (np.log(2 * np.pi * np.maximum(variances, 1e-300)) + 1).sum())


class JointLikelihood:
    """The likelihood at given parameters, which need not meet the constraint."""

    def __init__(self, system: SubRegressionSystem, table: Floats, params: Floats) -> None:
        blocks = system.split(params)
        self._errors = system.residuals(table, blocks.coef, blocks.b)
        self._sigmas = np.where(blocks.sigmas > 0, blocks.sigmas, np.nan)
        # The regressor and the equation of each coefficient.
        self._x = np.hstack([table[:, :-1], table[:, system.sources]])
        self._equations = np.append(np.zeros(system.n_coef, np.intp), system.link_equations + 1)

    def loglikeobs(self) -> Floats:
        """Return -1/2 sum_k (r_k^2 / s_k^2 + log(2 pi s_k^2)) for each row."""
        r, s = self._errors, self._sigmas
        log_densities = -0.5 * ((r / s) ** 2 + np.log(2 * np.pi * s**2)).sum(axis=1)
        return np.nan_to_num(log_densities, nan=-np.inf)

    def score_obs(self) -> Floats:
        """Return x r_k / s_k^2 for each coefficient, and (r_k^2 / s_k^2 - 1) / s_k for each s_k."""
        r, s, x, k = self._errors, self._sigmas, self._x, self._equations
        coef_scores = x * (r / s**2)[:, k]
        sigma_scores = ((r / s) ** 2 - 1) / s
        return np.hstack([coef_scores, sigma_scores])

    def hessian(self) -> Floats:
        """Return the second derivatives, which are zero between two equations.

        Within one they are -X'X / s^2 for the coefficients, -2 X'r / s^3 between those and s, and
        sum(1 - 3 r^2 / s^2) / s^2 for s.
        """
        r, s, x, k = self._errors, self._sigmas, self._x, self._equations
        same_equation = k[:, None] == k
        own_sigma = k[:, None] == np.arange(len(s))
        coef_coef = -x.T @ x * same_equation / s[k] ** 2
        coef_sigma = -2 * x.T @ r / s**3 * own_sigma
        sigma_sigma = np.diag((1 - 3 * (r / s) ** 2).sum(axis=0) / s**2)
        return np.block([[coef_coef, coef_sigma], [coef_sigma.T, sigma_sigma]])
