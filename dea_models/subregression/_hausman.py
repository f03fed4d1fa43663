"""Hausman's (1978) test of a constrained fit against least squares, which needs no structure.

The main regression's residual e should be uncorrelated with every covariate, and least squares
makes it so. A constrained fit leaves some moments h = -Q'e free, where Q is an orthonormal basis
for the q directions that it does not fit. To first order the two fits differ by a linear map of h,
so h = 0 is tested as a whole, and each coefficient's difference, or *gap*, by itself. The symbols
are those of "The statistic" in docs/subregression.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.linalg import solve_triangular

from ..base._typing import Floats, Ints, Mask
from ..regression._basis import null_vectors, triangle
from ..regression._covariance import CovarianceType, cluster_sums
from ._estimation import ConstrainedEstimator, least_squares
from ._influence import homoskedastic_root, row_moments
from ._options import FitOptions
from ._system import Coefficients, SubRegressionSystem

UNCONSTRAINED = "The structure puts no constraint on least squares, so there is none to test."
_NO_LEAST_SQUARES = (
    "The constraint cannot be tested, since least squares on all the covariates has no unique "
    "estimate or no residual."
)


@dataclass(frozen=True)
class HausmanTest:
    """The outcome of the test, with nothing that belongs to one row."""

    statistic: float  # An F ratio, or NaN where the clusters are too few for one.
    df_num: int
    df_denom: int
    df: int  # That of the gaps' t tests.
    least_squares: Floats
    gaps: Floats  # The main regression's coefficients less ``least_squares``, to first order.
    gap_root: Floats  # The gaps' covariance is ``gap_root @ gap_root.T``.
    constrained: Mask  # The parameters that the constraint moves.
    alpha: float

    def tvalues(self, r_matrix: Floats) -> Floats:
        """Test the gap in each row's combination of the main regression's coefficients."""
        se = np.linalg.norm(r_matrix @ self.gap_root, axis=1)
        return r_matrix @ self.gaps / np.where(se > 0, se, np.nan)

    def pvalues(self, r_matrix: Floats) -> Floats:
        """Return two-sided p-values for `tvalues`."""
        return 2 * stats.t.sf(abs(self.tvalues(r_matrix)), self.df)

    @property
    def pvalue(self) -> float:
        """The joint p-value. Without an F ratio it is Bonferroni's, from the coefficients'."""
        if np.isfinite(self.statistic):
            return float(stats.f.sf(self.statistic, self.df_num, self.df_denom))
        pvalues = self.pvalues(np.eye(len(self.gaps)))
        pvalues = pvalues[np.isfinite(pvalues)]
        return float(min(1.0, len(pvalues) * pvalues.min()))

    def rejects(self, r_matrix: Floats) -> Mask:
        """Mark the rows whose combination of the leading parameters has no valid interval."""
        if self.pvalue < self.alpha:
            constrained = self.constrained[: r_matrix.shape[1]]
            return np.asarray(r_matrix[:, constrained].any(axis=1))
        on_main_coef = r_matrix[:, : len(self.gaps)]
        return self.pvalues(on_main_coef) < self.alpha


def hausman_test(
    estimator: ConstrainedEstimator,
    fit_options: FitOptions,
    centers: Floats,
    covariance: CovarianceType,
    alpha: float,
) -> HausmanTest | str:
    """Run the test, or say why there is none. It uses least squares alone, even after selection."""
    system = estimator.system
    fitted, tested = _fitted_and_tested_columns(system, fit_options)
    if not len(tested):
        return UNCONSTRAINED
    if len(estimator.rows) <= system.n_coef or null_vectors(triangle(estimator.short_table)):
        return _NO_LEAST_SQUARES

    moments = _ConstraintMoments(
        estimator=ConstrainedEstimator(system, estimator.rows),
        method=fit_options.method,
        given_marginal=fit_options.marginal,
        fitted=fitted,
        tested=tested,
    )
    if covariance.kind == "nonrobust":
        v = moments.nonrobust_covariance()
    else:
        v = moments.robust_covariance(covariance.clusters)

    # Only the intercept differs between centred covariates and the user's.
    h_to_gaps = moments.h_to_gaps()
    h_to_gaps[0] -= centers @ h_to_gaps
    ols_coef = moments.ols_coef.copy()
    ols_coef[0] -= centers @ ols_coef

    return HausmanTest(
        statistic=_f_ratio(moments.h, v),
        df_num=len(tested),
        df_denom=v.df_denom,
        df=v.df_t,
        least_squares=ols_coef,
        gaps=h_to_gaps @ moments.h,
        gap_root=h_to_gaps @ v.root,
        constrained=_constrained_params(system, fit_options.method),
        alpha=alpha,
    )


class _MomentCovariance(NamedTuple):
    """V, the covariance of h, and the distributions of the tests that use it."""

    root: Floats  # Lower triangular, with V = root @ root.T.
    f_factor: float  # Turns h'V^-1 h into an F ratio.
    df_denom: int  # That of the F ratio.
    df_t: int  # That of one gap's t ratio.


def _f_ratio(h: Floats, v: _MomentCovariance) -> float:
    """Return h'V^-1 h as an F ratio, or NaN if V is singular."""
    if v.df_denom <= 0 or null_vectors(v.root.T):
        return np.nan
    whitened = solve_triangular(v.root, h, lower=True)
    return float(v.f_factor * whitened @ whitened)


def _fitted_and_tested_columns(
    system: SubRegressionSystem, fit_options: FitOptions
) -> tuple[Ints, Ints]:
    """Return the columns that the fit leaves uncorrelated with its residual, and those to test."""
    candidates = np.arange(system.n_coef) if fit_options.method == "marginal" else system.free
    fitted: Ints
    if fit_options.marginal is not None:
        fitted = np.empty(0, np.intp)
    elif fit_options.method == "marginal":
        fitted = system.free
    else:
        n_uses = np.bincount(system.sources, minlength=system.n_coef)
        in_every_subregression = n_uses[system.free] == len(system.redundant)
        fitted = system.free[in_every_subregression]
    return fitted, np.setdiff1d(candidates, fitted)


def _constrained_params(system: SubRegressionSystem, method: str) -> Mask:
    """Mark the main regression's parameters, and after "ml" the sub-regressions' too."""
    moves_subregressions = method == "ml"
    coef = np.full(system.n_coef, True)
    b = np.full(system.n_links, moves_subregressions)
    sub_sigmas = np.full(len(system.redundant), moves_subregressions)
    return np.concatenate([coef, b, [True], sub_sigmas])


@dataclass(frozen=True)
class _ConstraintMoments:
    """h = -Q'e, with e = y - X1 m - u A2 at the least-squares estimates of A2 and of each u.

    With m estimated, h = sum_k A2_k Q'u_k. It is zero on average if no sub-regression leaves out a
    free covariate. The marginal method has A2 = 0, and Q then spans what X2 adds to X1.
    """

    estimator: ConstrainedEstimator
    method: str
    given_marginal: Floats | None
    fitted: Ints
    tested: Ints

    @cached_property
    def ols_coef(self) -> Floats:
        """The coefficients of y on all the covariates."""
        table = self.estimator.short_table
        return least_squares(table[:, :-1], table[:, -1])

    @cached_property
    def _coefficients(self) -> Coefficients:
        """The values of m, A2 and B at which h is evaluated."""
        estimator = self.estimator
        marginal = estimator.marginal_step() if self.given_marginal is None else self.given_marginal
        b = estimator.least_squares_b
        if self.method == "marginal":
            return estimator.with_zero_a2(marginal, b)
        return Coefficients(marginal=marginal, a2=self.ols_coef[estimator.system.redundant], b=b)

    @cached_property
    def _x_to_q(self) -> Floats:
        """The matrix M for which Q = X M spans the tested columns, net of the fitted ones."""
        columns = np.append(self.fitted, self.tested)
        r = triangle(self.estimator.short_table[:, columns])
        r_inverse = solve_triangular(r, np.eye(len(columns)))
        x_to_q = np.zeros((self.estimator.system.n_coef, len(self.tested)))
        x_to_q[columns] = r_inverse[:, len(self.fitted) :]
        return x_to_q

    @cached_property
    def _short_q(self) -> Floats:
        """Q on the short table."""
        return self.estimator.short_table[:, :-1] @ self._x_to_q

    @cached_property
    def h(self) -> Floats:
        """The moments that are tested."""
        e = self.estimator.residuals(self._coefficients, self.estimator.short_table)[:, 0]
        return -e @ self._short_q

    @property
    def _depends_on_main_error(self) -> bool:
        """Whether the main regression's error enters h, beside the sub-regressions'."""
        return self.given_marginal is not None or self.method == "marginal"

    def _projections(self, table: Floats) -> Iterator[Floats]:
        """Yield P_k Q, the fit of Q on each sub-regression's regressors."""
        system = self.estimator.system
        for k in range(len(system.redundant)):
            regressors = system.regressors_of(k)
            orthonormal, r = np.linalg.qr(self.estimator.short_table[:, regressors])
            coef = solve_triangular(r, orthonormal.T @ self._short_q)
            yield table[:, regressors] @ coef

    def _instruments(self, table: Floats) -> Iterator[Floats]:
        """Yield Z_0 and then each Z_k, for which h = Z_0'e + sum_k Z_k'u_k.

        Z_0 is -Q or zero. Z_k is A2_k (I - P_k) Q, or -A2_k P_k Q if m was given.
        """
        q = table[:, :-1] @ self._x_to_q
        yield -q if self._depends_on_main_error else np.zeros(q.shape)
        for a2_k, projection in zip(self._coefficients.a2, self._projections(table), strict=True):
            if self.given_marginal is None:
                yield a2_k * (q - projection)
            else:
                yield -a2_k * projection

    def nonrobust_covariance(self) -> _MomentCovariance:
        """Return V = sum_kl s_kl Z_k'Z_l, for which h'V^-1 h / q is an F ratio.

        The errors' covariance s comes from regressions with no constraint: y on all the
        covariates, and X2 on all of X1.
        """
        system, table = self.estimator.system, self.estimator.short_table
        nobs = len(self.estimator.rows)
        n_free = len(system.free)
        # In the R of (X1, X2, y), the rows after those of X1 have the residuals' inner products.
        r = triangle(table[:, [*system.free, *system.redundant, -1]])
        scaled_errors = np.zeros((len(r) - n_free, 1 + len(system.redundant)))
        scaled_errors[-1, 0] = r[-1, -1] / np.sqrt(nobs - system.n_coef)
        scaled_errors[:, 1:] = r[n_free:, n_free:-1] / np.sqrt(nobs - n_free)

        df = nobs - system.n_coef if self._depends_on_main_error else nobs - n_free
        return _MomentCovariance(
            root=homoskedastic_root(scaled_errors, self._instruments(table)),
            f_factor=1 / len(self.tested),
            df_denom=df,
            df_t=df,
        )

    def robust_covariance(self, clusters: Ints | None) -> _MomentCovariance:
        """Return V as G times the sample covariance of the G rows' or clusters' terms of h.

        Hotelling's h'V^-1 h (G - q) / (q (G - 1)) is then referred to F(q, G - q).
        """
        rows = self.estimator.rows
        errors = self.estimator.residuals(self._coefficients, rows)
        terms = cluster_sums(row_moments(errors, self._instruments(rows)), clusters)
        g, q = terms.shape
        df_denom = max(g - q, 0)
        return _MomentCovariance(
            root=triangle(terms - terms.mean(axis=0)).T * np.sqrt(g / (g - 1)),
            f_factor=df_denom / (q * (g - 1)),
            df_denom=df_denom,
            df_t=g - 1,
        )

    def h_to_gaps(self) -> Floats:
        """Return the matrix that maps h to the gaps, which are M rho.

        "ml" moves B to absorb a part of h, which leaves

            rho = (I + sum_k A2_k^2 s_k^2 Q'P_k Q / s^2)^-1 h.

        The other methods have rho = h.
        """
        rho_to_h = np.eye(len(self.tested))
        if self.method == "ml":
            variances = self.estimator.variances(self._coefficients)
            e_variance, u_variances = variances[0], variances[1:]
            weights = self._coefficients.a2**2 * u_variances / e_variance
            projections = self._projections(self.estimator.short_table)
            for weight, projection in zip(weights, projections, strict=True):
                rho_to_h += weight * self._short_q.T @ projection
        return np.asarray(np.linalg.solve(rho_to_h, self._x_to_q.T).T)
