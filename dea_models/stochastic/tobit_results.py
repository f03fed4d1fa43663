"""The results of a random-effects Tobit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import populate_wrapper

from ..base._typing import Floats, Seed
from ..base.exceptions import BoundaryWarning, ConvergenceWarning, InferenceWarning
from ..display._views import Facts
from ..frontier._measure import Caution
from ..limited._nested import maximum
from ..limited._predicting import PredictingResults
from ..limited._predictions import Estimates
from ..regression._covariance import CovarianceType
from ..regression._results import FittedResultsWrapper
from ..regression.effects import PredictionResults
from ._base import DRAWS, FEWEST_UNITS, BoundaryTest, MaximumResults, of_units
from ._score_tests import Statistic, unit_effects_score
from ._solver import OptimizeResult

__all__ = ["RandomEffectsTobitResults"]


def marginal(params: Floats) -> Floats:
    """Return the parameters of the Tobit that holds for a row whose unit is unknown."""
    return np.append(params[:-2], np.hypot(*params[-2:]))


class Integrated(NamedTuple):
    """A fit, and how well its integrals were taken. ``root`` is NaN if it did not converge."""

    params: Floats
    root: Floats
    llf: float
    pooled: float
    effects: Floats
    nodes: int
    error: float
    accurate: bool


class RandomEffectsTobitResults(MaximumResults, PredictingResults):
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
        self,
        model: Any,
        peak: OptimizeResult,
        fit: Integrated,
        choice: CovarianceType,
        use_t: bool | None,
    ) -> None:
        self.converged = bool(np.isfinite(fit.root).all())
        super().__init__(model, fit.params, fit.root, choice, use_t)
        codes, self._sigmas = model._codes, np.array([-2, -1])
        self._llf, self.llpooled, self._effects = float(fit.llf), fit.pooled, fit.effects
        self.n_left, self.n_interior, self.n_right = model.n_left, model.n_interior, model.n_right
        inside = np.bincount(codes, model._law.sides(model._response) == 0)
        self.n_units, self.n_censored_units = len(inside), int((inside == 0).sum())
        lasting = (
            pd.DataFrame(model.exog).groupby(codes).transform("first").to_numpy() == model.exog
        )
        self._settle(choice, codes, int(lasting.all(axis=0).sum()))
        self.quadrature_error, self._said = float(fit.error), self._doubts(fit, peak)
        self.mle_retvals = {
            "converged": self.converged,
            "iterations": peak.iterations,
            "nodes": fit.nodes,
        }

    def _doubts(self, fit: Integrated, peak: OptimizeResult) -> list[Caution]:
        if not self.converged:
            cause = (
                "the likelihood keeps rising as sigma shrinks or a coefficient grows. Check that "
                "the response varies within units"
                if peak.converged
                else "it ran out of iterations. Check that the response varies within units. Then "
                "raise maxiter, or leave out start_params"
            )
            failure = (
                f"The fit did not converge: {cause}. The parameters shown are where the solver "
                "stopped, and are not estimates."
            )
            return [(failure, ConvergenceWarning)]
        said = {
            "The units differ no more than chance would make them, so sigma_unit is 0, and the "
            "estimates are those of the pooled Tobit.": (not fit.params[-2], BoundaryWarning),
            f"With only {self.n_units} units, sigma_unit is rough, and intervals may be too "
            "narrow.": (self.n_units < FEWEST_UNITS, InferenceWarning),
            f"The log-likelihood moved by {fit.error:.2g} when the nodes were doubled, since "
            "nearly all the variance is the units'. Its last digits are not to be trusted.": (
                not fit.accurate,
                InferenceWarning,
            ),
        }
        return [(text, kind) for text, (holds, kind) in said.items() if holds]

    def _estimates(self) -> Estimates:
        self._need_estimate("A prediction")
        params, root = marginal(self.params), self._cov_root
        root = np.vstack([root[:-2], self.params[-2:] @ root[-2:] / params[-1]])
        return Estimates(params, self.cov_type, root, self._df_inference, None)

    @property
    def sigma_unit(self) -> float:
        """The standard deviation of the unit effect."""
        return float(self.params[-2])

    @property
    def sigma(self) -> float:
        """The standard deviation of each row's own error."""
        return float(self.params[-1])

    @property
    def rho(self) -> float:
        """The share of the latent variance that is the unit's."""
        if not self.converged:
            return np.nan
        return float((self.sigma_unit / marginal(self.params)[-1]) ** 2)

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
        error = np.linalg.norm([1, -ratio] @ self._cov_root[-2:]) / self.sigma
        # The inverse sinh is a logarithm for large ratios, and has no pole at 0.
        scaled = np.arcsinh([ratio]), np.array([error / np.hypot(1, ratio)])
        bounds = PredictionResults(*scaled, None, self._df_inference).conf_int(alpha)[0]
        lower, upper = np.tanh(bounds.clip(0.0)) ** 2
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
        like, problem = model._likelihood, model._problem
        pooled = problem.reported(maximum(problem, model._response, None).params[0])
        offset = 0.0 if model.offset is None else model.offset
        limits = np.array([np.full(self.nobs, end - offset) for end in (model.left, model.right)])
        limits = limits[:, np.argsort(model._codes, kind="stable")]
        clusters = None
        if self.cov_type != "nonrobust":
            clusters = of_units(self._cov_choice.clusters, model._codes)
        return unit_effects_score(like, like.x @ pooled[:-1], pooled[-1], limits, clusters)

    def _cov_root_for(self, choice: CovarianceType) -> Floats:
        self.model._need_data()
        working = self.model._working()[0]
        like, at = replace(working.likelihood, density=2.0), working.working(self.params)
        return working.cov_root(like, at, like.evaluate(at), choice, None)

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
        return -(self.fittedvalues - self._response.values)

    def _refit(self) -> Callable[[Floats], Floats | str]:
        return self.model._working()[0]

    def _nests(self, other: Any) -> bool:
        ours, theirs = self.model, other.model
        names = ("_codes", "left", "right", "offset")
        return all(np.array_equal(getattr(ours, name), getattr(theirs, name)) for name in names)

    def _facts(self, yname: str | None) -> tuple[Facts, Facts]:
        left = [("Dep. Variable", yname or self.model.endog_names), *self._fit_facts()]
        left.append(("Units' share (rho)", self.rho))
        right = [("No. Observations", self.nobs), ("No. Units", self.n_units), *self._limit_facts()]
        right += [
            ("Units always at a limit", self.n_censored_units),
            ("Dropped (missing)", self.n_missing),
        ]
        if (test := self._summary_test()) is not None:
            left.append(("Test of no unit effects", f"{test.statistic:.2f}"))
            right.append(("Its p-value", f"{test.pvalue:.3g}"))
        return left, right

    def _notes(self) -> list[str]:
        notes = [
            "sigma_unit is the spread of the units' effects, and sigma that of each row's error."
        ]
        notes += self.model._option_notes()
        notes += [self.cov_kwds["description"]] * (self.cov_type != "nonrobust")
        return [*notes, *(text for text, _ in self._said)]


class RandomEffectsTobitResultsWrapper(FittedResultsWrapper):
    """Labels `RandomEffectsTobitResults` for pandas data."""


populate_wrapper(RandomEffectsTobitResultsWrapper, RandomEffectsTobitResults)
