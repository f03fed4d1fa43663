"""A stochastic frontier's predictions, effects and elasticities."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from ..base._checks import check_choice
from ..base._typing import Data, Floats, Labelled
from ..display._views import Facts
from ..formula._data import labelled
from ..regression.effects import MarginalEffects, PredictionResults
from ._effects import efficiency_effect, environment_moves
from ._efficiency import conditional_efficiency, expected_efficiency, expected_inefficiency
from ._efficiency_results import EfficiencyResults
from ._elasticities import elasticities
from ._likelihood import FrontierLikelihood
from ._new_rows import PredictionRows, new_rows

Which: TypeAlias = Literal["frontier", "mean", "efficiency", "expected-efficiency"]


class FrontierPredictingResults(EfficiencyResults):
    """The part of `StochasticFrontierResults` that predicts, and gives effects and elasticities."""

    @property
    def fittedvalues(self) -> Floats:
        """The frontier at each row."""
        if not (self.converged and self._level_is_identified):
            return np.full(self.nobs, np.nan)
        return self.model.predict(self.params)

    @property
    def resid(self) -> Floats:
        """The response less the frontier, which is noise and inefficiency together."""
        frontier = self.fittedvalues
        return self.model.endog - frontier

    def _predictor(
        self, exog: Data, transform: bool, which: str
    ) -> tuple[Callable[[Floats], Floats], pd.Index | None]:
        """Return the function from theta to the rows' predictions, and the rows' labels."""
        check_choice("which", which, get_args(Which))
        self._need_estimate("A prediction")
        if which == "frontier":
            regressors = self._rows(exog, transform)
            x = (
                regressors.values
                if self._level_is_identified
                else np.full(regressors.values.shape, np.nan)
            )
            return lambda theta: x @ theta[: x.shape[1]], regressors.index

        if exog is None:
            every_row = np.ones(self.nobs, bool)
            rows = PredictionRows(self.model._likelihood, every_row, self._observed.row_labels)
        else:
            rows = new_rows(self.model, exog, transform, with_response=which == "efficiency")
        is_defined = which == "mean" or self._why_no_efficiency is None

        def predict(theta: Floats) -> Floats:
            predictions = np.full(len(rows.complete), np.nan)
            if is_defined and rows.complete.any():
                predictions[rows.complete] = self._predict_rows(rows.likelihood, theta, which)
            return predictions

        return predict, rows.labels

    def _predict_rows(self, likelihood: FrontierLikelihood, theta: Floats, which: str) -> Floats:
        if which == "efficiency":
            efficiency = conditional_efficiency(likelihood, theta)
            return self._nan_where_sigma_u_is_zero(efficiency, likelihood)
        if which == "expected-efficiency":
            return expected_efficiency(likelihood, theta)
        mean = likelihood.frontier(theta) - expected_inefficiency(likelihood, theta)
        return -mean if self.model.cost else mean  # A cost's likelihood is that of -y.

    def predict(
        self, exog: Data = None, transform: bool = True, *, which: Which = "frontier"
    ) -> Labelled:
        """Predict the frontier, the response or efficiency.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New rows; by default those of the fit. A row with a missing value gets NaN.
        transform : bool
            Whether to apply the model's formula to `exog`.
        which : str
            - "frontier": the response of a fully efficient unit.
            - "mean": the response to expect, with average inefficiency.
            - "efficiency": each row's own, for which `exog` needs the response too. With
              ``panel=``, it rests on the unit's rows in `exog`, so pass them all.
            - "expected-efficiency": that of an average unit in the row's environment.

        Returns
        -------
        Series or ndarray
        """
        predict, index = self._predictor(exog, transform, which)
        return labelled(predict(self._fit.mle), index, None)

    def get_prediction(
        self,
        exog: Data = None,
        transform: bool = True,
        *,
        which: Which = "frontier",
        average: bool = False,
        row_labels: Data = None,
    ) -> PredictionResults:
        """Predict with standard errors and confidence intervals, by the delta method.

        Parameters
        ----------
        exog, transform, which
            As in `predict`. For a row's own efficiency, use `efficiency_interval`.
        average : bool
            Whether to give the average over the rows instead.
        row_labels : array_like, optional
            Labels for the predictions, in place of the rows' index.

        Returns
        -------
        PredictionResults
        """
        if which == "efficiency":
            raise ValueError("For each row's own efficiency, use efficiency_interval().")
        predict, index = self._predictor(exog, transform, which)

        def predict_average(theta: Floats) -> Floats:
            return np.array([pd.Series(predict(theta)).mean()])  # pandas skips NaN.

        if average:
            values, root = self._fit.delta_method(predict_average)
            index = None
        else:
            values, root = self._fit.delta_method(predict)
        limits = (0.0, 1.0) if which == "expected-efficiency" else (-np.inf, np.inf)
        errors = np.linalg.norm(root, axis=1)
        predictions = PredictionResults(values, errors, index, self._df_inference, limits=limits)
        return predictions._relabelled(row_labels)

    def _need_logarithm(self, what: str) -> None:
        self._need_estimate(what)
        if not self.model.log_response:
            raise ValueError(f"{what} needs a response in logarithms. Write it as np.log(y).")

    def _marginal_effects(
        self,
        values: Floats,
        root: Floats | None,
        *,
        names: list[str],
        method: str,
        facts: Facts,
        notes: list[str],
    ) -> MarginalEffects:
        return MarginalEffects(
            values,
            root,
            names=names,
            rows=self._observed.row_labels,
            df=self._df_inference,
            method=method,
            facts=[*facts, ("Covariance Type", self.cov_type)],
            notes=[*notes, *self._warning_notes],
        )

    def get_margeff(
        self,
        at: str = "overall",
        method: Literal["dydx", "eydx"] = "dydx",
        atexog: Mapping[Any, Any] | None = None,
        dummy: bool = True,
        count: bool = False,
    ) -> MarginalEffects:
        """Compute the environment's effects on expected efficiency. 0.01 is one point.

        A positive effect is better, whereas a positive coefficient means more inefficiency. Each
        variable moves through all its terms in ``environment`` and ``mean``.

        Parameters
        ----------
        at, method, atexog, dummy, count
            As in `ScoreRegressionResults.get_margeff`.

        Returns
        -------
        MarginalEffects
        """
        check_choice("method", method, ("dydx", "eydx"))
        self._need_intervals("An effect")
        environment = environment_moves(self.model, at, atexog, dummy, count)
        effects = [
            efficiency_effect(
                self.model._likelihood, environment.options, move, log=method == "eydx"
            )
            for move in environment.moves
        ]

        def average_effects(theta: Floats) -> Floats:
            return np.array([effect(theta).mean() for effect in effects])

        if at == "all":
            values = np.transpose([effect(self._fit.mle) for effect in effects])
            root = None
        else:
            values, root = self._fit.delta_method(average_effects)
        outcome = "efficiency (0.01 is a point)" if method == "dydx" else "ln(efficiency)"
        return self._marginal_effects(
            values,
            root,
            names=[move.name for move in environment.moves],
            method=method,
            facts=[("Effect on", outcome), ("At", at)],
            notes=environment.notes,
        )

    def elasticities(
        self, at: str = "overall", inputs: str | Sequence[str] | None = None
    ) -> MarginalEffects:
        """Compute the frontier's elasticity in each input, or for a cost in each output and price.

        Parameters
        ----------
        at : {"overall", "mean", "median", "all"}
            Where: averaged over the rows, at one point, or for each row.
        inputs : str or list of str, optional
            By default, the variables whose logarithm the formula takes. If it takes none, every
            continuous regressor is taken to be a logarithm already.

        Returns
        -------
        MarginalEffects
        """
        self._need_logarithm("An elasticity")
        linear = elasticities(self._observed, at, inputs)
        n_frontier = len(self._observed.columns)
        beta = self.params[:n_frontier]
        values = np.transpose([gradient @ beta for gradient in linear.gradients]) + linear.offsets
        root = None
        if at != "all":
            values = values.mean(axis=0)
            root = linear.mean_gradients @ self._cov_root[:n_frontier]
        return self._marginal_effects(
            values,
            root,
            names=linear.inputs,
            method="eyex",
            facts=[("Elasticity of", self.model.endog_names), ("At", at)],
            notes=linear.notes,
        )

    def returns_to_scale(
        self, at: str = "overall", inputs: str | Sequence[str] | None = None
    ) -> ContrastResults:
        """Sum the elasticities, and test that the sum is 1, which is constant returns.

        For production, a sum above 1 means increasing returns. For a cost, name the outputs as
        `inputs`, and a sum below 1 means increasing returns.

        Parameters
        ----------
        at, inputs
            As in `elasticities`, but not for each row. `inputs` is needed unless the formula takes
            the logarithm of every continuous regressor.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            Its ``effect`` is the sum, with ``sd``, ``conf_int()`` and the ``pvalue`` of the test.
        """
        check_choice("at", at, ("overall", "mean", "median"))
        self._need_logarithm("A test of returns to scale")
        if self.model.cost and inputs is None:
            raise ValueError("A cost's returns to scale are in its outputs. Name them as inputs=.")
        linear = elasticities(self._observed, at, inputs)
        if linear.why_inputs_unclear:
            raise ValueError(
                "The formula does not tell which variables are inputs, since "
                f"{linear.why_inputs_unclear}. Name them, as in inputs={linear.inputs}."
            )
        # The returns to scale are gradient @ beta + offset.
        gradient = linear.mean_gradients.sum(axis=0)
        offset = linear.offsets.sum()
        if (abs(gradient) * self._observed.exog.std(axis=0)).max() < 1e-6:
            raise ValueError(
                f"The formula fixes the returns to scale at {offset:g}, so there is nothing "
                "to test. Add the logarithm of the variable that the others are divided by."
            )
        restriction = np.pad(gradient, (0, len(self.params) - len(gradient)))
        test = self.t_test((restriction[None], np.array([1 - offset])))
        test.effect = test.effect + offset
        test.c_names = [" + ".join(linear.inputs) + " = 1"]
        return test
