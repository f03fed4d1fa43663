"""The covariance of the estimates, from the estimating equations of all the steps together.

For the marginal coefficients m, for A2, and for each regressor x of each sub-regression k, they are

    X1'(e + u A2) = 0,        u'e = 0,        x'(u_k - w_k A2_k e) = 0.

"ml" has w_k = s_k^2 / s^2, the ratio of the variances of u_k and e, and the other methods have 0.
Stacked, they read Z_0'e + sum_k Z_k'u_k = 0, which defines the *instruments* Z. With J for minus
their Jacobian, the estimates' error is J^-1 (Z_0'e + sum_k Z_k'u_k) to first order. Stacking the
marginal step with the others is what makes the standard errors allow for it
(docs/subregression.md).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..base._typing import Floats
from ..regression._basis import triangle
from ._estimation import ConstrainedEstimator, solve_scaled
from ._system import Coefficients, SubRegressionSystem


def homoskedastic_root(errors: Floats, instruments: Iterable[Floats]) -> Floats:
    """Return a root of the covariance of sum_k Z_k'e_k, which is sum_kl S_kl Z_k'Z_l.

    The errors' covariance S is ``errors.T @ errors``, and the Z_k are the ``instruments``.
    """
    # With S = R'R and W_j = sum_k R_jk Z_k, the covariance is sum_j W_j'W_j.
    r = triangle(errors)
    w = np.tensordot(r, np.stack(list(instruments)), axes=1)
    return triangle(w.reshape(-1, w.shape[-1])).T


def row_moments(errors: Floats, instruments: Iterable[Floats]) -> Floats:
    """Return each row's term of sum_k Z_k'e_k, where e_k is a column of ``errors``."""
    terms = (e_k[:, None] * z_k for e_k, z_k in zip(errors.T, instruments, strict=True))
    return np.asarray(sum(terms))


def changes_in_params(
    changes: Floats, system: SubRegressionSystem, coefficients: Coefficients, centers: Floats
) -> Floats:
    """Turn columns of changes in (m, A2, b, sigmas) into changes in ``params``.

    This is the delta method for A1 = m - B A2, by which dA1 = dm - B dA2 - dB A2.
    """
    ends = np.cumsum([len(system.free), len(system.redundant), system.n_links])
    d_marginal, d_a2, d_b, d_sigmas = np.split(changes, ends)
    d_coef = -system.b_matrix(coefficients.b) @ d_a2
    np.subtract.at(d_coef, system.sources, d_b * coefficients.a2[system.link_equations, None])
    d_coef[system.free] += d_marginal
    d_coef[system.redundant] = d_a2
    d_coef, d_b = system.uncenter(centers, d_coef, d_b)
    return np.vstack([d_coef, d_b, d_sigmas])


@dataclass(frozen=True)
class EstimatingEquations:
    """The equations above, at the estimates. Their results are for (m, A2, b, sigmas)."""

    estimator: ConstrainedEstimator
    coefficients: Coefficients
    method: str
    known_marginal: bool

    def row_influence(self) -> Floats:
        """Return each row's influence, from which the robust covariances follow.

        On the coefficients it is J^-1 times the row's term of the equations. On the standard
        deviation s of an error r it is (r^2 - s^2) / (2 n s).
        """
        rows = self.estimator.rows
        errors = self.estimator.residuals(self.coefficients, rows)
        variances = self.estimator.variances(self.coefficients)
        moments = row_moments(errors, self._instruments(rows))
        on_coefficients = moments @ self._inverse_jacobian().T
        on_sigmas = (errors**2 - variances) / (2 * len(rows) * np.sqrt(variances))
        return np.hstack([on_coefficients, on_sigmas])

    def nonrobust_root(self, df_resid: float) -> Floats:
        """Return a root of the covariance, for errors with the same covariance S in every row.

        The coefficients have J^-1 (sum_kl S_kl Z_k'Z_l) J^-1', and each s has s^2 / (2 n). S comes
        from the residuals, each divided by the root of its own equation's degrees of freedom.
        """
        estimator = self.estimator
        table = estimator.short_table
        nobs = len(estimator.rows)
        df = np.append(df_resid, nobs - estimator.system.n_sub_coef)
        scaled_errors = estimator.residuals(self.coefficients, table) / np.sqrt(df)
        moments_root = homoskedastic_root(scaled_errors, self._instruments(table))
        coef_root = self._inverse_jacobian() @ moments_root

        variances = estimator.variances(self.coefficients)
        sigma_root = np.diag(np.sqrt(variances / (2 * nobs)))
        zeros = np.zeros((len(coef_root), len(sigma_root)))
        return np.block([[coef_root, zeros], [zeros.T, sigma_root]])

    def _link_weights(self) -> Floats:
        """Return w_k for each link."""
        system = self.estimator.system
        if self.method != "ml":
            return np.zeros(system.n_links)
        variances = self.estimator.variances(self.coefficients)
        e_variance, u_variances = variances[0], variances[1:]
        return u_variances[system.link_equations] / e_variance

    def _instruments(self, table: Floats) -> Iterator[Floats]:
        """Yield Z_0, and then Z_k for each sub-regression."""
        system, a2 = self.estimator.system, self.coefficients.a2
        x1 = table[:, system.free]
        x = table[:, system.sources]
        u = self.estimator.residuals(self.coefficients, table)[:, 1:]
        yield np.hstack([x1, u, -x * self._link_weights() * a2[system.link_equations]])
        for k, a2_k in enumerate(a2):
            is_own_link = system.link_equations == k
            yield np.hstack([a2_k * x1, np.zeros(u.shape), x * is_own_link])

    def _jacobian(self) -> Floats:
        """Return J, holding the weights w_k fixed."""
        system, table = self.estimator.system, self.estimator.short_table
        x = self.estimator.link_regressors
        residuals = self.estimator.residuals(self.coefficients, table)
        e, u = residuals[:, 0], residuals[:, 1:]
        a2_start = len(system.free)
        b_start = system.n_coef

        # Through e = y - X1 m - u A2, whose derivative is -d.
        z_0 = next(self._instruments(table))
        d = np.hstack([table[:, system.free], u, -x * self.coefficients.a2[system.link_equations]])
        jacobian = z_0.T @ d
        # The marginal step involves neither A2 nor B.
        jacobian[:a2_start, a2_start:] = 0.0
        # Through u_k in x'u_k.
        jacobian[b_start:, b_start:] += x.T @ x * system.same_equation
        # Through u_k in u_k'e, and through the factor A2_k in w_k A2_k x'e.
        of_b = b_start + np.arange(system.n_links)
        of_own_a2 = a2_start + system.link_equations
        xte = e @ x
        jacobian[of_own_a2, of_b] += xte
        jacobian[of_b, of_own_a2] += self._link_weights() * xte
        return jacobian

    def _inverse_jacobian(self) -> Floats:
        """Invert J on the coefficients that are estimated. The others get zeros."""
        system = self.estimator.system
        is_estimated = np.concatenate(
            [
                np.full(len(system.free), not self.known_marginal),
                np.full(len(system.redundant), self.method != "marginal"),
                np.full(system.n_links, True),
            ]
        )
        block = np.ix_(is_estimated, is_estimated)
        jacobian = self._jacobian()
        inverse = np.zeros(jacobian.shape)
        inverse[block] = solve_scaled(jacobian[block], np.eye(is_estimated.sum()))
        return inverse
