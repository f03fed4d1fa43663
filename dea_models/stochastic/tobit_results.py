"""The results of a random-effects Tobit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import populate_wrapper

from ..base._typing import Floats, Seed
from ..base.exceptions import BoundaryWarning, ConvergenceWarning, InferenceWarning
from ..display._views import Facts
from ..frontier._wording import Caution
from ..limited._nested import within
from ..limited._predicting import PredictingResults
from ..limited._predictions import Estimates
from ..regression._covariance import CovarianceType
from ..regression._results import FittedResultsWrapper
from ..regression.effects import PredictionResults
from ._base import DRAWS, BoundaryTest, MLEResults
from ._score_tests import Statistic, unit_effects_score
from ._tobit_likelihood import BETA, BOTH_SIGMAS, SIGMA, SIGMA_UNIT, marginal_params
from ._tobit_problem import PanelTobitFit
from ._units import FEWEST_UNITS, clusters_of_units, first_rows

__all__ = ["RandomEffectsTobitResults"]


class RandomEffectsTobitResults(MLEResults, PredictingResults):
    """The estimates of a random-effects Tobit.

    Made by `RandomEffectsTobit.fit`. ``params`` holds the coefficients, then ``sigma_unit`` and
    ``sigma``. Predictions and effects are averaged over the unit effect, so they are those of a
    Tobit whose variance is the sum of the two.

    Attributes
    ----------
    converged : bool
        Whether a peak was found.
    nobs, n_units, n_missing : int
        The numbers of rows and of units in the fit, and of rows dropped for a missing value.
    n_left, n_interior, n_right : int
        The numbers of rows on the left limit, between the limits, and on the right one.
    n_censored_units : int
        The number of units that are at a limit in every period.
    llpooled : float
        The log-likelihood of the pooled Tobit.
    quadrature_error : float
        How far the log-likelihood moved when the nodes were last doubled.
    """

    _title = "Random-Effects Tobit Results"

    def __init__(
        self, model: Any, fit: PanelTobitFit, covariance: CovarianceType, use_t: bool | None
    ) -> None:
        self.converged = bool(np.isfinite(fit.cov_root).all())
        units = model._codes
        constant_within_units = (model.exog[first_rows(units)[units]] == model.exog).all(axis=0)
        super().__init__(
            model,
            fit.params,
            fit.cov_root,
            covariance,
            use_t,
            units=units,
            n_unit_params=int(constant_within_units.sum()),
        )
        self._sigmas = np.array([SIGMA_UNIT, SIGMA])
        self._llf = fit.llf
        self.llpooled = fit.llpooled
        self._effects = fit.unit_effects
        self.quadrature_error = fit.quadrature_error
        self.n_left = model.n_left
        self.n_interior = model.n_interior
        self.n_right = model.n_right
        n_uncensored_by_unit = np.bincount(units, model._limits.sides(model._response) == 0)
        self.n_units = len(n_uncensored_by_unit)
        self.n_censored_units = int((n_uncensored_by_unit == 0).sum())
        self._warnings = self._fit_warnings(fit)
        self.mle_retvals = {
            "converged": self.converged,
            "iterations": fit.optimum.iterations,
            "nodes": fit.n_nodes,
        }

    def _fit_warnings(self, fit: PanelTobitFit) -> list[Caution]:
        if not self.converged:
            if fit.optimum.converged:
                cause = (
                    "the likelihood keeps rising as sigma shrinks or a coefficient grows. Check "
                    "that the response varies within units"
                )
            else:
                cause = (
                    "it ran out of iterations. Check that the response varies within units. Then "
                    "raise maxiter, or leave out start_params"
                )
            message = (
                f"The fit did not converge: {cause}. The parameters shown are where the solver "
                "stopped, and are not estimates."
            )
            return [(message, ConvergenceWarning)]
        cautions: list[Caution] = []
        if self.sigma_unit == 0:
            message = (
                "The units differ no more than chance would make them, so sigma_unit is 0, and the "
                "estimates are those of the pooled Tobit."
            )
            cautions.append((message, BoundaryWarning))
        if self.n_units < FEWEST_UNITS:
            message = (
                f"With only {self.n_units} units, sigma_unit is rough, and intervals may be too "
                "narrow."
            )
            cautions.append((message, InferenceWarning))
        if not fit.is_accurate:
            message = (
                f"The log-likelihood moved by {fit.quadrature_error:.2g} when the nodes were "
                "doubled, since nearly all the variance is the units'. Its last digits are not to "
                "be trusted."
            )
            cautions.append((message, InferenceWarning))
        return cautions

    def _estimates(self) -> Estimates:
        """Describe the Tobit of `marginal_params`, whose sigma's error is by the delta method."""
        self._need_estimate("A prediction")
        params = marginal_params(self.params)
        sigma_root = self.params[BOTH_SIGMAS] @ self._cov_root[BOTH_SIGMAS] / params[SIGMA]
        root = np.vstack([self._cov_root[BETA], sigma_root])
        return Estimates(params, self.cov_type, root, self._df_inference, None)

    @property
    def sigma_unit(self) -> float:
        """The standard deviation of the unit effect."""
        return float(self.params[SIGMA_UNIT])

    @property
    def sigma(self) -> float:
        """The standard deviation of each row's own error."""
        return float(self.params[SIGMA])

    @property
    def rho(self) -> float:
        """The share of the latent variance that is the unit's."""
        if not self.converged:
            return np.nan
        return float((self.sigma_unit / np.hypot(self.sigma_unit, self.sigma)) ** 2)

    def rho_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        """Compute a confidence interval for `rho`, from that of the ratio of the two sigmas.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        lower, upper : float
        """
        self._need_estimate("An interval")
        ratio = self.sigma_unit / self.sigma
        ratio_error = np.linalg.norm([1, -ratio] @ self._cov_root[BOTH_SIGMAS]) / self.sigma
        # The interval is symmetric in k = arsinh(ratio), which is like a logarithm for large ratios
        # and has no pole at 0. Then rho = ratio^2 / (1 + ratio^2) = tanh(k)^2.
        k = np.arcsinh([ratio])
        k_error = np.array([ratio_error / np.hypot(1, ratio)])
        (k_bounds,) = PredictionResults(k, k_error, None, self._df_inference).conf_int(alpha)
        lower, upper = np.tanh(k_bounds.clip(min=0.0)) ** 2
        return float(lower), float(upper)

    @property
    def unit_effects(self) -> pd.Series:
        """Each unit's expected effect, given its rows."""
        self.model._need_data()
        effects = self._effects if self.converged else np.full(self.n_units, np.nan)
        return pd.Series(effects, self.model._unit_names, name="effect")

    def test_pooled(self, *, nrep: int = DRAWS, rng: Seed = 0) -> BoundaryTest:
        """Test that there are no unit effects, by a score test of the pooled Tobit.

        Unless the fit has ``cov_type="nonrobust"``, the test allows for unequal variances. It takes
        any positive correlation within units for an effect, since nothing can tell them apart.

        Parameters
        ----------
        nrep, rng
            As in `StochasticFrontierResults.test_inefficiency`.

        Returns
        -------
        BoundaryTest
        """
        return self._score_test(nrep, rng)

    def _score_statistic(self) -> Statistic:
        model = self.model
        likelihood = model._likelihood
        pooled = model._problem.reported(model._pooled_mle())
        beta, sigma = pooled[:-1], pooled[-1]
        offset = 0.0 if model.offset is None else model.offset
        order = model._order
        clusters = None
        if self.cov_type != "nonrobust":
            clusters = clusters_of_units(self._cov_choice.clusters, model._codes)
        return unit_effects_score(
            likelihood,
            mean=likelihood.x @ beta,
            sigma=sigma,
            left=np.full(self.nobs, model.left - offset)[order],
            right=np.full(self.nobs, model.right - offset)[order],
            clusters=clusters,
        )

    def _cov_root_for(self, covariance: CovarianceType) -> Floats:
        self.model._need_data()
        problem = self.model._panel_problem()
        likelihood = replace(problem.likelihood, node_density=2.0)
        working = problem.to_working(self.params)
        return problem.cov_root(working, likelihood.integrate(working), covariance, clusters=None)

    def remove_data(self) -> None:
        """Drop all that is held by row or unit. Summaries and predictions for new rows remain."""
        self._data_attr = [*self._data_attr, "_effects", "model._codes", "model._unit_names"]
        super().remove_data()

    @property
    def fittedvalues(self) -> Floats:
        """The means of the observed response, averaged over the unit effect."""
        if not self.converged:
            return np.full(self.nobs, np.nan)
        return self.model.predict(self.params)

    @property
    def resid(self) -> Floats:
        """The response less its fitted mean."""
        fitted = self.fittedvalues
        return self._response.values - fitted

    def _refit(self) -> Callable[[Floats], Floats | str]:
        return self.model._panel_problem().fit_resample

    def _nests(self, other: Any) -> bool:
        if not within(other._observed.exog, self._observed.exog):
            return False
        larger, smaller = self.model, other.model
        return (
            np.array_equal(larger._codes, smaller._codes)
            and np.array_equal(larger.left, smaller.left)
            and np.array_equal(larger.right, smaller.right)
            and np.array_equal(larger.offset, smaller.offset)
        )

    def _facts(self, yname: str | None) -> tuple[Facts, Facts]:
        left = [
            ("Dep. Variable", yname or self.model.endog_names),
            *self._fit_facts(),
            ("Units' share (rho)", self.rho),
        ]
        right = [
            ("No. Observations", self.nobs),
            ("No. Units", self.n_units),
            *self._limit_facts(),
            ("Units always at a limit", self.n_censored_units),
            ("Dropped (missing)", self.n_missing),
        ]
        test = self._summary_test()
        if test is not None:
            left.append(("Test of no unit effects", f"{test.statistic:.2f}"))
            right.append(("Its p-value", f"{test.pvalue:.3g}"))
        return left, right

    def _notes(self) -> list[str]:
        notes = [
            "sigma_unit is the spread of the units' effects, and sigma that of each row's error."
        ]
        notes += self.model._option_notes()
        if self.cov_type != "nonrobust":
            notes.append(self.cov_kwds["description"])
        return notes + self._warning_notes


class RandomEffectsTobitResultsWrapper(FittedResultsWrapper):
    """Labels `RandomEffectsTobitResults` for pandas data."""


populate_wrapper(RandomEffectsTobitResultsWrapper, RandomEffectsTobitResults)
