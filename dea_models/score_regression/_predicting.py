"""A score regression's predictions, and its effects on them.

The symbols are those of "Predicted efficiency" and "An effect in points" in docs/frontier-error.md.
"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from ..base._checks import check_choice, count
from ..base._typing import Data, Floats, Labelled, Mask
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..frontier._wording import Caution
from ..regression._clustered import ClusteredTests
from ..regression._margins import By, Move
from ..regression.effects import MarginalEffects, PredictionResults
from ._effects import WidenedIntervals, contrasts, moves_of
from ._estimator import ScoreFit
from ._notes import ScoreDescription

Scale = Literal["linear", "efficiency"]
_WIDENED_NOTE = (
    "The score regression's intervals also allow for the frontier's bias in the mean score "
    "({:.2f}), so they are wider than the standard errors suggest."
)
_OVERSHOOT = 1.05  # Within this factor, a prediction reads as "about efficient".


class ScorePredictingResults(ClusteredTests):
    """The part of `ScoreRegressionResults` that predicts."""

    nrep: int
    _fit: ScoreFit
    _description: ScoreDescription

    def _set_level(self) -> None:
        """Find the level L, so that ``L exp(x'beta)`` has the mean of the rows' ordinary scores."""
        ordinary = self.model._ordinary_sample
        in_regression = np.isin(ordinary.rows.used, self.model._need_data().rows.used)
        efficiency = ordinary.response[in_regression]
        if self._description.super_efficiency:
            efficiency = efficiency.clip(max=1.0)
        self._mean = float(efficiency.mean())
        self._best = float(efficiency.max())
        self._level = self._mean / float(np.exp(self.fittedvalues).mean())

    def _has_standard_error(self, contrasts: Floats) -> Mask:
        return self._fit.identified(contrasts)

    def _root_of(self, contrasts: Floats) -> Floats:
        """Return a root of the covariance of ``contrasts @ beta``, with NaN where there is none."""
        has_error = self._has_standard_error(contrasts)
        return np.where(has_error[:, None], contrasts @ self._cov_root, np.nan)

    @property
    def _is_slope(self) -> Mask:
        return np.arange(len(self.params)) != self.model.data.const_idx

    def _cautions(self) -> list[Caution]:
        return self._description.cautions(
            self._fit, self.model.exog_names, self._is_slope, self.nobs, self.model._clusters
        )

    @property
    def fittedvalues(self) -> Floats:
        """The predicted logarithms."""
        return self.model.predict(self.params)

    @property
    def resid(self) -> Floats:
        """The response less the fitted values."""
        return self.model.endog - self.fittedvalues

    def get_prediction(
        self,
        exog: Data = None,
        transform: bool = True,
        which: Scale = "linear",
        average: bool = False,
        *,
        row_labels: Data = None,
    ) -> PredictionResults:
        """Predict, with standard errors and intervals.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New rows. By default, those of the fit.
        transform : bool
            Whether to pass a table through the formula.
        which : {"linear", "efficiency"}
            The mean logarithm, or the mean of efficiency itself, or of the index. The latter is
            ``L exp(x'beta)``, where L makes its mean over the rows of the fit that of their
            ordinary scores.
        average : bool
            Whether to give one mean over the rows.
        row_labels : array_like, optional
            Labels for the predictions, in place of the rows' own.

        Returns
        -------
        PredictionResults
        """
        regressors = self._rows(exog, transform)
        check_choice("which", which, ("linear", "efficiency"))
        is_efficiency = which == "efficiency" and not self._description.additive
        x = regressors.values
        index = regressors.index
        if is_efficiency:
            predicted = self._level * np.exp(x @ self.params)
            gradients = x * predicted[:, None]
        else:
            predicted = x @ self.params
            gradients = x
        if average:
            predicted = np.nanmean(predicted)[None]
            gradients = np.nanmean(gradients, axis=0)[None]
            index = None
        if is_efficiency:
            self._warn_if_too_high(predicted)
        errors = np.linalg.norm(self._root_of(gradients), axis=1)
        prediction = PredictionResults(
            predicted, errors, index, self.df_resid_inference, log_scale=is_efficiency
        )
        return prediction._relabelled(row_labels)

    def _warn_if_too_high(self, predicted: Floats) -> None:
        best = max(self._best, 1.0)
        n_too_high = int((predicted > _OVERSHOOT * best).sum())
        if n_too_high:
            warn(
                f"The prediction is well above the best score ({best:.3g}) in "
                f"{count(n_too_high, 'row')}. The regression is a straight line in logarithms, and "
                "overshoots there.",
                InferenceWarning,
            )

    def predict(
        self, exog: Data = None, transform: bool = True, which: Scale = "linear"
    ) -> Labelled:
        """Predict the mean logarithm, or mean efficiency.

        Parameters
        ----------
        exog, transform, which
            As in `get_prediction`.

        Returns
        -------
        Series or ndarray
            NaN for a row with a missing value.
        """
        return self.get_prediction(exog, transform, which).predicted

    def get_margeff(
        self,
        at: str = "overall",
        method: Literal["dydx", "eydx"] = "dydx",
        atexog: Mapping[Any, Any] | None = None,
        dummy: bool = True,
        count: bool = False,
        *,
        by: By = "variable",
    ) -> MarginalEffects:
        """Compute each variable's effect on efficiency, or on the index. 0.01 is one point.

        A variable with one coefficient has that coefficient's sign and p-value.

        Parameters
        ----------
        at : {"overall", "mean", "median", "zero", "all"}
            Where: averaged over the rows, at one point, or for each row.
        method : {"dydx", "eydx"}
            The effect on efficiency, or on its logarithm.
        atexog, dummy, count, by
            As in `LimitedResults.get_margeff`. By default each variable moves through all its
            terms, and a dummy moves from 0 to 1.

        Returns
        -------
        MarginalEffects
        """
        check_choice("method", method, ("dydx", "eydx"))
        moves, notes = moves_of(self._observed, at, atexog, dummy, count, by)
        if self._description.additive and method == "eydx":
            raise ValueError("An indicator may be negative, so it has no logarithm to explain.")
        in_points = method == "dydx" and not self._description.additive
        beta = self.params
        L = self._level if in_points else None
        contrasts_by_move = (contrasts(move, beta, L) for move in moves)
        root = None
        intervals = None
        if at == "all":
            Delta = np.transpose([by_row @ beta for by_row in contrasts_by_move])
        else:
            mean_contrasts = np.array([by_row.mean(axis=0) for by_row in contrasts_by_move])
            Delta = mean_contrasts @ beta
            root = self._root_of(mean_contrasts)
            if in_points:
                intervals = self._widened_intervals(moves, Delta, root)
                if self.nrep:
                    notes.append(_WIDENED_NOTE.format(self._mean))
        response = self.model.endog_names
        if in_points:
            response = f"{self._description.name} (0.01 is a point)"
        return MarginalEffects(
            Delta,
            root,
            names=[move.name for move in moves],
            rows=self._observed.row_labels,
            df=self.df_resid_inference,
            method=method,
            facts=[("Effect on", response), ("At", at)],
            notes=notes + [message for message, _ in self._cautions()],
            draws=intervals,
        )

    def _widened_intervals(
        self, moves: list[Move], Delta: Floats, root: Floats
    ) -> WidenedIntervals:
        """Allow for the error in L, by sigma: the standard error of ``x_bar'beta``."""
        x_bar = np.array([move.low[0].mean(axis=0) for move in moves])
        sigma = np.linalg.norm(x_bar @ self._cov_root, axis=1)
        return WidenedIntervals(
            values=Delta,
            errors=np.linalg.norm(root, axis=1),
            level_errors=sigma,
            df=self.df_resid_inference,
        )
