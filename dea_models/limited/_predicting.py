"""The predictions and effects of a fit whose latent response is normal."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base._typing import Data, Labelled
from ..formula._data import labelled
from ..regression._margins import By
from ..regression._results import FittedResults
from ..regression.effects import MarginalEffects, PredictionResults
from ..resampling._spread import Spread
from ._distribution import Distribution, distribution
from ._effects import EffectOptions, marginal_effects
from ._expectations import Which
from ._likelihood import ByRow, has_limit
from ._points import Points
from ._predictions import Estimates, Predictor, predictions
from ._response import LimitedResponse


class PredictingResults(FittedResults):
    """The part of `LimitedResults` that follows from the latent mean and sigma."""

    # Replicates in which predictions and effects are worked out, in place of the delta method.
    _spread: Spread | None = None
    converged: bool

    @property
    def _response(self) -> LimitedResponse:
        return self.model._limited_response()

    @property
    def _points(self) -> Points:
        return self.model._points()

    def _estimates(self) -> Estimates:
        if not self.converged:
            raise ValueError("A prediction needs an estimate, and this fit did not converge.")
        return Estimates(
            self.params, self.cov_type, self._cov_root, self._df_inference, self._spread
        )

    def predict(
        self,
        exog: Data = None,
        transform: bool = True,
        *,
        which: Which = "mean",
        left: Data = None,
        right: Data = None,
        scale: Data = None,
        offset: Data = None,
    ) -> Labelled:
        """Predict a mean or a probability for each row.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New rows; by default those of the fit. A row with a missing value gets NaN.
        transform : bool
            Whether to apply the model's formula to `exog`. An array is always taken to be rows of
            the design.
        which : str
            - "mean" or "observed": the mean of the response as it is observed, so with the rows
              at a limit if censored and without them if truncated.
            - "latent" or "linear": the mean before any limit.
            - "conditional": the mean, given that the response is between the limits.
            - "prob", "prob-left", "prob-right": the probability that the latent response is
              between the limits, beyond the left one, or beyond the right one.
        left, right, scale, offset : array_like, optional
            The rows' own values of these options of the model. Where the model took one from a
            column's name or a formula, it is read from `exog` by default.

        Returns
        -------
        Series or ndarray
        """
        points = self.model._prediction_points(
            exog,
            transform=transform,
            which=which,
            left=left,
            right=right,
            scale=scale,
            offset=offset,
        )
        prediction = Predictor(which)(self._estimates().params, points)
        return labelled(prediction.value, points.index, None)

    def get_prediction(
        self,
        exog: Data = None,
        transform: bool = True,
        *,
        which: Which = "mean",
        row_labels: Data = None,
        average: bool = False,
        agg_weights: Data = None,
        left: Data = None,
        right: Data = None,
        scale: Data = None,
        offset: Data = None,
    ) -> PredictionResults:
        """Predict with standard errors and confidence intervals, by the delta method.

        Parameters
        ----------
        exog, transform, which, left, right, scale, offset
            As in `predict`.
        row_labels : array_like, optional
            Labels for the predictions, in place of the rows' own.
        average : bool
            Whether to give the average over the rows instead.
        agg_weights : array_like, optional
            The weights of that average. For the rows of the fit they default to the model's.

        Returns
        -------
        PredictionResults
        """
        points = self.model._prediction_points(
            exog,
            transform=transform,
            which=which,
            left=left,
            right=right,
            scale=scale,
            offset=offset,
        )
        if agg_weights is None and exog is None:
            agg_weights = self.model.weights
        results = predictions(self._estimates(), points, which, average, agg_weights)
        return results._relabelled(row_labels)

    def get_distribution(
        self,
        exog: Data = None,
        transform: bool = True,
        *,
        left: Data = None,
        right: Data = None,
        scale: Data = None,
        offset: Data = None,
    ) -> Distribution:
        """Return the fitted distribution, whose ``interval`` gives prediction intervals.

        Parameters
        ----------
        exog, transform, left, right, scale, offset
            As in `predict`.

        Returns
        -------
        distribution
            A frozen `scipy.stats.truncnorm`, or for a censored model an object with the same
            ``cdf``, ``sf``, ``ppf``, ``interval``, ``median``, ``mean``, ``var``, ``std`` and
            ``rvs``.
        """
        points = self.model._prediction_points(
            exog, transform=transform, left=left, right=right, scale=scale, offset=offset
        )
        mean, sigma = points.latent(self._estimates().params)
        return distribution(points.limits, mean, sigma)

    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Mapping[Any, Any] | None = None,
        dummy: bool = False,
        count: bool = False,
        *,
        which: Which = "mean",
        by: By = "column",
    ) -> MarginalEffects:
        """Compute each regressor's marginal effect, with delta-method standard errors.

        Parameters
        ----------
        at : {"overall", "mean", "median", "zero", "all"}
            The average of the rows' effects; the effect where the regressors take their means,
            their medians or zero; or every row's effect, without standard errors.
        method : {"dydx", "eyex", "dyex", "eydx"}
            The derivative, the elasticity, or a semi-elasticity.
        atexog : dict, optional
            Values at which to hold some columns of the design, by name or position. With
            ``by="variable"``, values or levels of the table's variables, by name.
        dummy : bool
            Whether a column of zeros and ones gets the change from 0 to 1 instead of a derivative.
            A category's level is then compared with the reference level.
        count : bool
            Whether another column of whole numbers gets the average change for one unit more and
            one unit less.
        which : str
            The quantity affected, as in `predict`.
        by : {"column", "variable"}
            With "column", as in statsmodels, each column of the design moves alone: ``x`` and
            ``I(x**2)`` get separate effects. With "variable", as in Stata's ``margins``, each of
            the table's variables moves through all its terms, and a category's levels are compared
            with its reference.

        Returns
        -------
        MarginalEffects

        Notes
        -----
        An offset and limits that differ by row do not move. At a single point they are held at
        their means.
        """
        options = EffectOptions(
            at=at, method=method, atexog=atexog, dummy=dummy, count=count, which=which, by=by
        )
        self._need_estimate("A marginal effect")
        return marginal_effects(
            self._estimates(), self._observed, self._points, self._response.note, options
        )

    def _limit_facts(self) -> list[tuple[str, object]]:
        """Count the rows at each limit and between them, for a summary."""
        limits = self._response.limits
        treatment = "Left out" if limits.truncated else "Censored"
        facts: list[tuple[str, object]] = []
        if has_limit(limits.left):
            facts.append((f"{treatment} at {_limit_label(limits.left)} (left)", self.n_left))
        facts.append(("Between the limits", self.n_interior))
        if has_limit(limits.right):
            facts.append((f"{treatment} at {_limit_label(limits.right)} (right)", self.n_right))
        return facts


def _limit_label(limit: ByRow) -> str:
    return "its limit" if np.ndim(limit) else f"{limit:.7g}"
