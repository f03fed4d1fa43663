"""The tests of a truncated or censored fit: likelihood ratios, and its two assumptions."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import null_space
from statsmodels.stats.contrast import ContrastResults

from ..base._typing import Floats
from ..base._warnings import warn
from ..base.exceptions import ConvergenceWarning, InferenceWarning
from ..regression._likelihood_ratio import LikelihoodRatioResults
from ..regression._wald import chi2_test
from ._heteroskedastic import HeteroskedasticProblem
from ._nested import check_nested, maximum, nested_hypothesis, null_loglike
from ._newton import Status
from ._points import Points
from ._predicting import PredictingResults
from ._problem import LimitedProblem
from ._response import ALL_CENSORED
from ._specification import (
    MomentCondition,
    constant_variance_conditions,
    normality_conditions,
    score_test,
)


class TestedResults(LikelihoodRatioResults, PredictingResults):
    """The part of `LimitedResults` that tests the model as a whole."""

    _weighted: bool

    @property
    def _problem(self) -> LimitedProblem:
        return self.model._problem

    @property
    def _has_frequency_weights(self) -> bool:
        """The nonrobust covariance takes weights as frequencies; the others as sampling weights."""
        return self._weighted and self.cov_type == "nonrobust"

    @cached_property
    def llnull(self) -> float:
        """The log-likelihood with a constant alone in the mean. Any offset and scale stay."""
        observed = self._observed
        llnull = null_loglike(
            self._points, self._response.values, observed.weights, observed.param_names
        )
        if np.isnan(llnull):
            warn("The fit with a constant alone did not converge.", ConvergenceWarning)
        return llnull

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic for the slopes, with ``df_model`` degrees of freedom."""
        return 2 * (self.llf - self.llnull) if self.converged else np.nan

    @property
    def llr_pvalue(self) -> float:
        """The p-value of `llr`, or with a robust or clustered covariance, of the Wald test.

        It is NaN if the model has no constant, and so nests no null.
        """
        if not self.k_constant:
            warn(
                "The model has no constant, so llr tests nothing. Use wald_test.", InferenceWarning
            )
            return np.nan
        if self.cov_type == "nonrobust" or not (self.converged and self.df_model):
            return float(stats.chi2.sf(self.llr, self.df_model))
        null_points = replace(self._points, exog=np.ones((self.nobs, 1)))
        _, pvalue = self._test_restrictions(null_points)
        return pvalue

    @property
    def prsquared(self) -> float:
        """McFadden's pseudo R-squared, 1 - llf / llnull. It depends on the response's units."""
        if max(self.llf, self.llnull) > 0:
            warn(
                "The log-likelihood is positive, as a density's can be, so McFadden's pseudo "
                "R-squared is not between 0 and 1 and measures no fit. Report llr instead.",
                InferenceWarning,
            )
        return 1 - self.llf / self.llnull if self.converged else np.nan

    def _test_restrictions(self, restricted: Points) -> tuple[float, float]:
        """Return the Wald statistic of a nested model, and its p-value."""
        r_matrix, q = nested_hypothesis(restricted, self._points)
        statistic, df = self._wald(r_matrix, q)
        test = self._f_test(statistic, df) if self.use_t else chi2_test(statistic, df)
        return statistic, float(test.pvalue)

    def _check_nested(self, other: Any) -> None:
        if not isinstance(other, TestedResults):
            raise ValueError("restricted must be a fitted truncated or censored regression.")
        same_response = np.array_equal(self._response.values, other._response.values)
        same_weights = np.array_equal(self.model.weights, other.model.weights)
        if not (same_response and same_weights):
            raise ValueError(
                f"The two fits differ in their rows ({self.nobs} and {other.nobs}), response or "
                "weights. Leave rows with a missing value out of the data before fitting either."
            )
        check_nested(other._points, self._points)
        if len(self.params) == len(other.params):
            raise ValueError("The two fits are the same model, so there is no restriction to test.")

    def _wald_against(self, other: Any) -> tuple[float, float]:
        return self._test_restrictions(other._points)

    def _score_test(
        self, conditions: list[MomentCondition], points: Points, params: Floats
    ) -> ContrastResults:
        if not self.n_interior:
            raise ValueError(f"{ALL_CENSORED} This test needs rows between the limits.")
        return score_test(
            conditions,
            points=points,
            params=params,
            response=self._response.values,
            weights=self.model.weights,
            frequency_weights=self._has_frequency_weights,
            covariance_type=self._cov_choice,
        )

    def test_normality(self) -> ContrastResults:
        """Test that the latent error is normal, by its third and fourth conditional moments.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            A chi-squared test on two degrees of freedom, or with clusters an F test. A sigma that
            varies in a way that the model omits also makes it reject.
        """
        self._need_estimate("A test")
        return self._score_test(normality_conditions(self.nobs), self._points, self.params)

    def test_constant_variance(self) -> ContrastResults:
        """Test that sigma is the same in every row.

        The alternative is that log sigma depends on the terms of ``scale``, or where the model has
        none, on the regressors of the mean.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            A score test from the fit with a constant sigma. A fit with ``scale`` gets a Wald test
            instead if its covariance is robust, or if that other fit has no maximum.
        """
        self._need_estimate("A test")
        points, problem = self._points, self._problem
        regressors = points.exog if points.scale is None else points.scale
        if not np.ptp(regressors, axis=0).any():
            raise ValueError("No regressor varies, so give scale= those that sigma may depend on.")
        conditions = constant_variance_conditions(regressors)
        if not isinstance(problem, HeteroskedasticProblem):
            return self._score_test(conditions, points, self.params)
        null_fit = maximum(problem.homoskedastic, self._response.values, self.model.weights)
        if self.cov_type == "nonrobust" and null_fit.status[0] == Status.CONVERGED:
            null_params = problem.homoskedastic.reported(null_fit.params[0])
            return self._score_test(conditions, replace(points, scale=None), null_params)
        # Log sigma is constant if it has no part that is orthogonal to the constant.
        on_scale = null_space(problem.constant[None]).T @ problem.scale_basis.from_coef
        on_mean = np.zeros((len(on_scale), points.exog.shape[1]))
        return self.wald_test(np.hstack([on_mean, on_scale]))
