"""The results of a score regression."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import populate_wrapper

from ..base._checks import check_choice, count, percent_level, positions
from ..base._typing import Axes, Data, Figure, Floats, Ints, Labelled, Mask, Seed
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..display._views import Facts, ReprData, estimates_repr_data
from ..frontier._wording import Caution
from ..regression._clustered import ClusteredTests
from ..regression._covariance import CovarianceType
from ..regression._margins import By
from ..regression._model import SampleModel
from ..regression._results import FittedResultsWrapper
from ..regression.effects import MarginalEffects, PredictionResults
from ._effects import Widened, contrasts, moves_of
from ._estimator import ScoreFit
from ._notes import ScoreDescription
from .comparison import ScoreComparison, compare, further_columns

__all__ = ["ScoreRegressionResults"]

Scale = Literal["linear", "efficiency"]
_LEVEL = (
    "The score regression's effects are in proportion to the mean of the ordinary scores, {:.2f}. "
    "That mean carries the frontier's bias, so the intervals are wider than the standard errors "
    "suggest."
)
_OVERSHOOT = 1.05  # Within this factor, a prediction reads as "about efficient".


class ScoreRegressionResults(ClusteredTests):
    """What explains the logarithm of efficiency, or of a productivity index.

    Made by `ScoreRegression.fit`. Every test, interval, prediction and effect uses one covariance,
    with the t distribution.

    Attributes
    ----------
    nobs, n_units : int
        The numbers of rows in the regression, and of their units.
    n_clusters : int or tuple of int
        The number of clusters, or with two clusterings both numbers.
    n_missing, n_no_score, n_unscored : int
        The rows left out: for a missing regressor; for having no score, as in the first period of
        an index; and for lying outside the other units' range.
    unscored : Index
        The labels of the rows that lie outside the other units' range.
    nrep : int
        The number of half-samples, which is 0 for a plain column of scores.
    rsquared, rsquared_adj : float
        The R-squared and adjusted R-squared of least squares on the response.
    """

    converged, _title = True, "Score Regression Results"

    def __init__(self, model: SampleModel, fit: ScoreFit, clusterings: list[Ints]) -> None:
        self._fit = fit
        self._description: ScoreDescription = model._description
        clustered = CovarianceType.clustered(clusterings)
        choice = CovarianceType("robust") if model._clusters is None else clustered
        super().__init__(model, fit.params, fit.root, choice, True)
        if self._description.remeasured:
            self.cov_kwds["description"] += " They also hold the frontier's error."

        sizes = clustered.sizes
        self.n_clusters = sizes[0] if len(sizes) == 1 else tuple(sizes)
        self.df_resid_inference = clustered.n_clusters - 1
        self.n_units = int(model._units_of(model._need_data().rows).max()) + 1
        self.nrep = 2 * len(fit.packed_halves)
        self.n_no_score = self._description.n_no_score
        self.unscored: pd.Index | None = self._description.unscored
        self.n_unscored = len(self._description.unscored)

        self._variance = float(self.resid.var())
        self.rsquared = float(1 - self._variance / model.endog.var())
        self.rsquared_adj = 1 - (1 - self.rsquared) * (self.nobs - 1) / self.df_resid
        constant = np.linalg.lstsq(model.exog, np.ones(self.nobs), rcond=None)[0]
        is_rounding = abs(constant) * abs(model.exog).max(axis=0) < 1e-8
        self._constant = np.where(is_rounding, 0.0, constant)
        if not self._description.additive:
            self._set_level()

    def _set_level(self) -> None:
        """Scale ``exp(fitted)`` so that its mean is that of the rows' ordinary scores."""
        whole = self.model._whole
        in_regression = np.isin(whole.rows.used, self.model._need_data().rows.used)
        ordinary = whole.response[in_regression]
        if self._description.super_efficiency:
            ordinary = ordinary.clip(max=1.0)
        self._mean = float(ordinary.mean())
        self._best = float(ordinary.max())
        self._level = self._mean / float(np.exp(self.fittedvalues).mean())

    def _has_standard_error(self, contrasts: Floats) -> Mask:
        return self._fit.identified(contrasts)

    def _root_of(self, rows: Floats) -> Floats:
        return np.where(self._has_standard_error(rows)[:, None], rows @ self._cov_root, np.nan)

    @property
    def bse(self) -> Floats:
        """The standard errors. One that rests on a single cluster is NaN, after a warning."""
        return np.linalg.norm(self._root_of(np.eye(len(self.params))), axis=1)

    def variance_parts(self) -> pd.DataFrame:
        """Split each coefficient's variance by its source.

        Returns
        -------
        DataFrame
            A row per coefficient, whose three columns add up to ``bse ** 2``. ``sampling`` is the
            cluster jackknife's variance. ``frontier`` comes from chance shifts of whole frontiers,
            and ``bias`` is the square of the frontier's estimated bias.
        """
        parts = self._fit.variance_parts
        if parts is None:
            raise ValueError("These results hold no parts of the variance. Fit the model again.")
        known = self._has_standard_error(np.eye(len(parts)))
        is_rounding = parts < 1e-16 * parts.sum(axis=1, keepdims=True)
        parts = np.where(known[:, None], np.where(is_rounding, 0.0, parts), np.nan)
        return pd.DataFrame(parts, self.model.exog_names, ["sampling", "frontier", "bias"])

    @property
    def halves(self) -> Mask:
        """The splits behind the standard errors, with a line each and a column per row scored.

        True marks the first half, and False the second. The columns follow the frontier's rows.
        """
        self.model._need_data()
        codes = self.model._codes
        if not len(self._fit.packed_halves):
            return np.empty((0, len(codes)), bool)
        return np.unpackbits(self._fit.packed_halves, axis=1)[:, codes].astype(bool)

    @property
    def ssr(self) -> float:
        """The sum of the squared residuals."""
        return self.nobs * self._variance

    @property
    def mse_resid(self) -> float:
        """The residuals' variance, ``ssr / df_resid``."""
        return self.ssr / self.df_resid

    @property
    def fvalue(self) -> float:
        """The F statistic of the test that the slopes are zero, by the same covariance.

        It leaves out those that have no standard error, such as the units' own dummies.
        """
        return self._overall()[0]

    @property
    def f_pvalue(self) -> float:
        """The p-value of `fvalue`."""
        return self._overall()[1]

    def _overall(self) -> tuple[float, float]:
        # The constant may be a sum of dummies, whose coefficients are then to be equal.
        first = int(np.argmax(abs(self._constant)))
        rows = np.eye(len(self.params))
        rows[:, first] -= self._constant / self._constant[first]
        slopes = np.delete(rows, first, axis=0)
        slopes = slopes[self._has_standard_error(slopes)]
        if not len(slopes):
            return np.nan, np.nan
        test = self.wald_test(slopes)
        return float(test.statistic), float(test.pvalue)

    @property
    def llf(self) -> float:
        """The normal log-likelihood of least squares, for ``aic`` and ``bic``. No test uses it."""
        return float(-self.nobs / 2 * (np.log(2 * np.pi * self._variance) + 1))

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
            scaled so that its mean over the rows of the fit is that of their ordinary scores.
        average : bool
            Whether to give one mean over the rows.
        row_labels : array_like, optional
            Labels for the predictions, in place of the rows' own.

        Returns
        -------
        PredictionResults
        """
        given = self._rows(exog, transform)
        check_choice("which", which, ("linear", "efficiency"))
        rows, index = given.values, given.index
        values = rows @ self.params
        which = "linear" if self._description.additive else which
        if which == "efficiency":
            values = self._level * np.exp(values)
            rows = rows * values[:, None]
        if average:
            values = np.nanmean(values)[None]
            rows = np.nanmean(rows, axis=0)[None]
            index = None
        if which == "efficiency":
            self._warn_if_beyond(values)
        errors = np.linalg.norm(self._root_of(rows), axis=1)
        log_scale = which == "efficiency"
        df = self.df_resid_inference
        return PredictionResults(values, errors, index, df, log_scale=log_scale)._relabelled(
            row_labels
        )

    def _warn_if_beyond(self, values: Floats) -> None:
        if beyond := int((values > _OVERSHOOT * (best := max(self._best, 1.0))).sum()):
            warn(
                f"The prediction is well above the best score ({best:.3g}) in "
                f"{count(beyond, 'row')}. The regression is a straight line in logarithms, and "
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
        points = method == "dydx" and not self._description.additive
        each = (contrasts(m, self.params, self._level if points else None) for m in moves)
        widened = None
        if at == "all":
            values = np.transpose([rows @ self.params for rows in each])
            root = None
        else:
            means = np.array([rows.mean(axis=0) for rows in each])
            values = means @ self.params
            root = self._root_of(means)
            if points:
                levels = np.array([move.low[0].mean(axis=0) for move in moves]) @ self._cov_root
                errors = np.linalg.norm(root, axis=1)
                level_errors = np.linalg.norm(levels, axis=1)
                widened = Widened(values, errors, level_errors, self.df_resid_inference)
                if len(self._fit.packed_halves):
                    notes.append(_LEVEL.format(self._mean))
        of = f"{self._description.name} (0.01 is a point)" if points else self.model.endog_names
        return MarginalEffects(
            values,
            root,
            names=[move.name for move in moves],
            rows=self._observed.row_labels,
            df=self.df_resid_inference,
            method=method,
            facts=[("Effect on", of), ("At", at)],
            notes=[*notes, *(text for text, _ in self._cautions())],
            draws=widened,
        )

    def compare(self, *others: Any, rng: Seed = 0, **named: Any) -> ScoreComparison:
        """Set these effects beside those of the usual second stages, all on one scale.

        Those are least squares, Tobit and fractional logit on the ordinary efficiencies, and for
        radial scores the regression of Simar and Wilson. An index has least squares alone.

        Parameters
        ----------
        *others : results
            Fits of `StochasticFrontier` or `RandomEffectsTobit`, each of which gets a column. One
            of `TwoStageDEA` takes the place of that with the defaults.
        rng : int or numpy.random.Generator
            For the bootstrap of Simar and Wilson. It may also be the only positional argument.
        **named : results
            The same as `others`, under headings of your own.

        Returns
        -------
        ScoreComparison
        """
        if (
            len(others) == 1
            and not hasattr(others[0], "params")
            and not isinstance(others[0], list)
        ):
            rng, others = others[0], ()
        further = further_columns(others, named, self._description)
        return compare(self.model, self.get_margeff(), self._description, rng, further)

    def remove_data(self) -> None:
        """Drop every row's values and labels. Summaries, tests and new rows' predictions remain."""
        super().remove_data()
        self._description = self.model._description = self._description.without_rows()
        self._fit = replace(self._fit, packed_halves=self._fit.packed_halves[:, :0].copy())
        self.unscored = None

    def bootstrap(self, *args: object, **kwargs: object) -> None:
        """Raise an error, since resampling rows would ignore the frontier. Use `bse` instead."""
        raise ValueError(
            "A score regression has no bootstrap. Its standard errors already allow for the "
            "frontier and for each unit's rows."
        )

    def plot_coefficients(
        self,
        names: str | Sequence[str] | None = None,
        alpha: float = 0.05,
        *,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the coefficients with their confidence intervals.

        Parameters
        ----------
        names : str or list of str, optional
            The coefficients to show. By default, all but the constant.
        alpha : float
            0.05 gives 95% intervals.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..regression._plots import plot_coefficients

        known = self.model.exog_names
        rows = positions(names, known) or np.flatnonzero(self._slopes).tolist() or [0]
        label = f"Effect on {self.model.endog_names}, with its {percent_level(alpha)} interval"
        shown = [known[j] for j in rows], self.params[rows], self.conf_int(alpha)[rows]
        return plot_coefficients(*shown, label, ax)

    def plot_fit(self, ax: Axes | None = None) -> Figure:
        """Draw each row's response against its least-squares fit, to show outliers and curvature.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..regression._plots import plot_scatter

        return plot_scatter(self.fittedvalues, self.model.endog, self.model.endog_names, ax)

    @property
    def _slopes(self) -> Mask:
        return np.arange(len(self.params)) != self.model.data.const_idx

    def _cautions(self) -> list[Caution]:
        model = self.model
        return self._description.cautions(
            self._fit, model.exog_names, self._slopes, self.nobs, model._clusters
        )

    def _notes(self) -> list[str]:
        model = self.model
        notes = self._description.explanation(
            self._fit, model.exog_names, self._slopes, self.df_resid_inference, model._clusters
        )
        return notes + [text for text, _ in self._cautions()]

    def _facts(self, yname: str | None) -> tuple[Facts, Facts]:
        left = [
            ("Dep. Variable", yname or self.model.endog_names),
            ("Scores", self._description.title),
            ("Covariance Type", "CR3 + frontier" if self.nrep else "CR3"),
            ("Half-samples", self.nrep),
            ("R-squared", f"{self.rsquared:.3f}"),
        ]
        right = [
            ("No. Units", self.n_units),
            ("Rows in regression", self.nobs),
            ("Dropped (missing)", self.n_missing),
            ("Dropped (no score)", self.n_no_score),
            ("No comparable unit", self.n_unscored),
        ]
        if self.model._clusters is not None:
            left.append(("No. Clusters", " and ".join(map(str, np.atleast_1d(self.n_clusters)))))
        return left, right

    def _repr_data(self) -> ReprData:
        left, right = self._facts(None)
        return estimates_repr_data(
            self, self.model.exog_names, [*left[:2], *right[:2]], self._notes()
        )


class ScoreRegressionResultsWrapper(FittedResultsWrapper):
    """Labels `ScoreRegressionResults` for pandas data."""


populate_wrapper(ScoreRegressionResultsWrapper, ScoreRegressionResults)
