"""Predictions of a truncated or censored regression, with their standard errors."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base._typing import Data, Floats
from ..formula._data import align, as_columns
from ..regression.effects import PredictionResults
from ..resampling._spread import Replicated, Spread, in_blocks
from ._expectations import Expectation, expectation, resolve_which
from ._points import Points

_PROBABILITIES = ("prob", "prob-left", "prob-right")


@dataclass(frozen=True)
class Estimates:
    """The parameters and their uncertainty."""

    params: Floats
    cov_type: str
    cov_root: Floats
    df: float | None
    spread: Spread | None  # Replicates of the parameters, to use in place of the delta method.


@dataclass(frozen=True)
class Predictor:
    """One of the quantities that ``predict`` offers, under one or many sets of parameters."""

    which: str
    log: bool = False

    def __call__(self, params: Floats, points: Points) -> Expectation:
        mean, sigma = points.latent(params)
        prediction = expectation(points.limits, self.which, mean, sigma)
        if not self.log:
            return prediction
        if params.ndim == 1 and not (prediction.value > 0).all():
            raise ValueError("An effect on ln y needs positive predictions. Use 'dydx' or 'dyex'.")
        return prediction.log()

    def for_rows(self, params: Floats, points: Points, rows: slice) -> Floats:
        """Predict some of the rows."""
        return self(params, points.take(rows)).value

    def average(self, points: Points, weights: Floats | None, params: Floats) -> Floats:
        """Predict the rows' average, for each row of ``params``."""
        return np.average(self(params, points).value, axis=1, weights=weights, keepdims=True)


def _complement(which: str, params: Floats, points: Points) -> Floats:
    """Return 1 less a probability as the sum of the other two, which keeps its digits near 0."""
    first, second = (other for other in _PROBABILITIES if other != which)
    return Predictor(first)(params, points).value + Predictor(second)(params, points).value


def predictions(
    estimates: Estimates, points: Points, which: str, average: bool, weights: Data
) -> PredictionResults:
    """Predict for each row, or on average, with standard errors.

    By the delta method, a prediction with the gradient g has the variance ``g'V g``. Where the
    estimates have replicates, the prediction is worked out in each of those instead.
    """
    params, spread, limits = estimates.params, estimates.spread, points.limits
    nrows = len(points.exog)
    predictor = Predictor(which)
    prediction = predictor(params, points)
    values = prediction.value
    gradient = points.gradient(prediction, params)
    complement = _complement(which, params, points) if which in _PROBABILITIES else None
    if average:
        if weights is not None:
            weights = align(weights, points.index, nrows, "agg_weights")
            weights = as_columns(weights, "agg_weights", "w").values[:, 0]
        values = np.average(values, axis=0, weights=weights)[None]
        gradient = np.average(gradient, axis=0, weights=weights)[None]
        if complement is not None:
            complement = np.average(complement, axis=0, weights=weights)[None]

    draws = None
    bounds = (-np.inf, np.inf)
    if spread is None:
        errors = np.linalg.norm(gradient @ estimates.cov_root, axis=1)
    else:
        if average:
            averages = in_blocks(partial(predictor.average, points, weights), spread.points, nrows)
            replicated = Replicated.of(spread, averages)
        else:
            predict_rows = partial(predictor.for_rows, spread.points, points)
            replicated = Replicated(spread, predict_rows, nrows)
        errors = replicated.errors()
        if not spread.df:  # The intervals are then quantiles of the draws.
            draws = replicated
        if resolve_which(limits, which) in ("observed", "conditional"):
            bounds = (float(np.min(limits.left)), float(np.max(limits.right)))
    index = None if average else points.index
    return PredictionResults(
        values, errors, index, estimates.df, complement, draws=draws, limits=bounds
    )
