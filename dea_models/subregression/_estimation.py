"""The marginal, plug-in, alternating and maximum-likelihood estimates.

The model is Thery's (2015), and docs/regression-methods.md lists where we depart from its
algorithm. Every method keeps A1 + B A2 equal to the marginal coefficients m, so that the main
regression's residual is e = y - X1 m - u A2, with u = X2 - X1 B.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats
from ..regression._basis import triangle
from ._likelihood import concentrated_loglike
from ._system import Coefficients, SubRegressionSystem

# Takes covariates and a response. Returns an intercept and then their coefficients.
Selector = Callable[[Floats, Floats], Floats]

# The alternation ends when the log-likelihood per row moves by no more than this.
_ALTERNATION_TOL = 1e-11
# Gauss-Newton ends when gradient' information^-1 gradient is below the first. If rounding stops it
# earlier, it has converged provided that this is below the second.
_NEWTON_TOL = 1e-14
_STALLED_NEWTON_TOL = 1e-6
# If the variance of e falls to this share of its first value, B is being bent to fit y exactly.
_COLLAPSED_VARIANCE = 1e-10


class ConstrainedEstimate(NamedTuple):
    """The coefficients, and the log-likelihood at the start and after each step."""

    coefficients: Coefficients
    llf_history: list[float]
    converged: bool


def least_squares(x: Floats, y: Floats) -> Floats:
    """Regress y on x. The columns are scaled, so that their units do not affect the rank."""
    norms = np.maximum(np.linalg.norm(x, axis=0), 1e-300)
    scaled_coef, *_ = np.linalg.lstsq(x / norms, y, rcond=None)
    return scaled_coef / norms


def solve_scaled(matrix: Floats, right_side: Floats) -> Floats:
    """Solve a square system after scaling it to a unit diagonal, so that units cost no digits."""
    scales = np.sqrt(abs(matrix.diagonal()))
    scaled_matrix = matrix / np.outer(scales, scales)
    scaled_solution = np.linalg.solve(scaled_matrix, (right_side.T / scales).T)
    return (scaled_solution.T / scales).T


@dataclass(frozen=True)
class ConstrainedEstimator:
    """The steps of the estimation on one centred table. Without selectors they are OLS."""

    system: SubRegressionSystem
    rows: Floats
    select_marginal: Selector | None = None
    select_a2: Selector | None = None

    def estimate(
        self, method: str, marginal: Floats | None, start_b: Floats | None, maxiter: int
    ) -> ConstrainedEstimate:
        """Fit by a method, with the user's marginal coefficients and starting B if given."""
        if marginal is None:
            marginal = self.marginal_step()
        if start_b is None:
            start_b = self.least_squares_b

        if method == "marginal":
            coefficients = self.with_zero_a2(marginal, start_b)
        else:
            coefficients = self.step_a(marginal, start_b)

        if method in ("marginal", "plugin") or self.system.n_links == 0:
            return ConstrainedEstimate(coefficients, [self.loglike(coefficients)], converged=True)
        if method == "alternating":
            return self.alternate(coefficients, maxiter)
        return self.maximize(coefficients, maxiter)

    @cached_property
    def short_table(self) -> Floats:
        """A table with the same inner products as the rows, and no more rows than columns."""
        nobs, n_columns = self.rows.shape
        return triangle(self.rows) if nobs > n_columns else self.rows

    @cached_property
    def link_regressors(self) -> Floats:
        """The short table's column for each link."""
        return self.short_table[:, self.system.sources]

    def residuals(self, coefficients: Coefficients, table: Floats) -> Floats:
        """Return the column e, and then the columns u."""
        return self.system.residuals(table, self.system.main_coef(coefficients), coefficients.b)

    def variances(self, coefficients: Coefficients) -> Floats:
        """Return the variances that maximise the likelihood: e'e / n, then each u_k'u_k / n."""
        residuals = self.residuals(coefficients, self.short_table)
        return (residuals**2).sum(axis=0) / len(self.rows)

    def loglike(self, coefficients: Coefficients) -> float:
        """Return the log-likelihood at those variances."""
        return concentrated_loglike(self.variances(coefficients), len(self.rows))

    def params(self, coefficients: Coefficients, centers: Floats) -> Floats:
        """Return the parameters that users see, which are for the uncentred covariates."""
        system = self.system
        coef, b = system.uncenter(centers, system.main_coef(coefficients), coefficients.b)
        b[system.sources == 0] += centers[system.redundant]
        sigmas = np.sqrt(self.variances(coefficients))
        return np.concatenate([coef, b, sigmas])

    def marginal_step(self) -> Floats:
        """Return m, from the regression of y on X1."""
        free = self.system.free
        if self.select_marginal is None:
            return least_squares(self.short_table[:, free], self.short_table[:, -1])
        return self.select_marginal(self.rows[:, free[1:]], self.rows[:, -1])

    @cached_property
    def least_squares_b(self) -> Floats:
        """B by least squares, one sub-regression at a time."""
        system, table = self.system, self.short_table
        b = np.empty(system.n_links)
        for k, response in enumerate(system.redundant):
            regressors = table[:, system.regressors_of(k)]
            b[system.link_equations == k] = least_squares(regressors, table[:, response])
        return b

    def with_zero_a2(self, marginal: Floats, b: Floats) -> Coefficients:
        """Set A2 = 0, at which e is the marginal residual y - X1 m."""
        return Coefficients(marginal=marginal, a2=np.zeros(len(self.system.redundant)), b=b)

    def step_a(self, marginal: Floats, b: Floats) -> Coefficients:
        """Maximise over A2, holding B: A2 = (u'u)^-1 u'(y - X1 m)."""
        marginal_fit = self.with_zero_a2(marginal, b)
        if self.system.n_links == 0:
            return marginal_fit
        if self.select_a2 is None:
            residuals = self.residuals(marginal_fit, self.short_table)
            a2 = least_squares(x=residuals[:, 1:], y=residuals[:, 0])
        else:
            residuals = self.residuals(marginal_fit, self.rows)
            with_intercept = self.select_a2(residuals[:, 1:], residuals[:, 0])
            a2 = with_intercept[1:]
        return marginal_fit._replace(a2=a2)

    def step_b(self, coefficients: Coefficients) -> Coefficients:
        """Maximise over B, holding A1 and A2, by solving the Lagrange system.

        Write B A2 = C b. The constraint holds that at its present value C b0, and so

            b = b_ols + H^-1 C' (C H^-1 C')^-1 C (b0 - b_ols),

        where H is the sub-regressions' information. One whose A2 is zero is outside the
        constraint, and takes its least-squares fit.
        """
        system = self.system
        b0, b_ols = coefficients.b, self.least_squares_b
        c = (system.free[:, None] == system.sources) * coefficients.a2[system.link_equations]
        c = c[c.any(axis=1)]
        h = self._subregression_information(self.variances(coefficients))
        h_inverse_ct = solve_scaled(h, c.T)
        multipliers = solve_scaled(c @ h_inverse_ct, c @ (b0 - b_ols))
        return coefficients._replace(b=b_ols + h_inverse_ct @ multipliers)

    def _subregression_information(self, variances: Floats) -> Floats:
        """Return H, whose block for sub-regression k, with regressors X_k, is X_k'X_k / s_k^2."""
        system, x = self.system, self.link_regressors
        u_variances = variances[1:]
        return x.T @ x * system.same_equation / u_variances[system.link_equations]

    def alternate(self, start: Coefficients, maxiter: int) -> ConstrainedEstimate:
        """Take steps B and A in turn, until the likelihood stops moving."""
        coefficients = start
        llf_history = [self.loglike(start)]
        for _ in range(maxiter):
            previous_llf = llf_history[-1]
            coefficients = self.step_b(coefficients)
            llf_history.append(self.loglike(coefficients))
            coefficients = self.step_a(coefficients.marginal, coefficients.b)
            llf_history.append(self.loglike(coefficients))
            if abs(llf_history[-1] - previous_llf) <= _ALTERNATION_TOL * len(self.rows):
                return ConstrainedEstimate(coefficients, llf_history, converged=True)
        return ConstrainedEstimate(coefficients, llf_history, converged=False)

    def maximize(self, start: Coefficients, maxiter: int) -> ConstrainedEstimate:
        """Maximise over A2, B and the variances by Gauss-Newton. A selected A2 is held fixed.

        If the likelihood has no maximum, the start is returned.
        """
        coefficients = start
        llf_history = [self.loglike(start)]
        least_variance = _COLLAPSED_VARIANCE * self.variances(start)[0]
        n_fixed = 0 if self.select_a2 is None else len(start.a2)
        for _ in range(maxiter):
            variances = self.variances(coefficients)
            if not variances[0] > least_variance:
                return ConstrainedEstimate(start, llf_history[:1], converged=False)

            gradient, information = self._gradient_and_information(coefficients, variances)
            step = np.zeros(len(gradient))
            step[n_fixed:] = solve_scaled(information[n_fixed:, n_fixed:], gradient[n_fixed:])
            decrement = float(step @ gradient)
            if decrement <= _NEWTON_TOL:
                return ConstrainedEstimate(coefficients, llf_history, converged=True)

            trial, trial_llf = self._line_search(coefficients, step, llf_history[-1])
            if not trial_llf > llf_history[-1]:
                converged = decrement < _STALLED_NEWTON_TOL
                return ConstrainedEstimate(coefficients, llf_history, converged)
            coefficients = trial
            llf_history.append(trial_llf)
        return ConstrainedEstimate(coefficients, llf_history, converged=False)

    def _gradient_and_information(
        self, coefficients: Coefficients, variances: Floats
    ) -> tuple[Floats, Floats]:
        """Differentiate the log-likelihood in (A2, b).

        The derivative of -e is D: the columns u, and then -A2_k x for each regressor x of each
        sub-regression k. The main regression gives the gradient D'e / s^2 and the information
        D'D / s^2. For b, the sub-regressions add x'u_k / s_k^2 and H.
        """
        link_equations, x = self.system.link_equations, self.link_regressors
        residuals = self.residuals(coefficients, self.short_table)
        e, u = residuals[:, 0], residuals[:, 1:]
        e_variance, u_variances = variances[0], variances[1:]

        d = np.hstack([u, -x * coefficients.a2[link_equations]])
        gradient = e @ d / e_variance
        information = d.T @ d / e_variance

        in_b = slice(len(coefficients.a2), None)
        gradient[in_b] += (x * (u / u_variances)[:, link_equations]).sum(axis=0)
        information[in_b, in_b] += self._subregression_information(variances)
        return gradient, information

    def _line_search(
        self, coefficients: Coefficients, step: Floats, llf: float
    ) -> tuple[Coefficients, float]:
        """Halve a step in (A2, b) until it does not lower the log-likelihood ``llf``."""
        n_a2 = len(coefficients.a2)
        for length in 0.5 ** np.arange(30):
            move = length * step
            trial = Coefficients(
                marginal=coefficients.marginal,
                a2=coefficients.a2 + move[:n_a2],
                b=coefficients.b + move[n_a2:],
            )
            trial_llf = self.loglike(trial)
            if trial_llf >= llf:
                break
        return trial, trial_llf
