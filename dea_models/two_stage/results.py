"""The results of a two-stage DEA."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Generic

import numpy as np
import pandas as pd
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary

from ..base._checks import percent_level, positions
from ..base._progress import Progress
from ..base._typing import Axes, Figure, Floats, Labelled, Seed
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning, PanelWarning, SecondStageWarning
from ..display._summary import facts_table, make_summary
from ..display._summary2 import make_summary2
from ..display._views import Facts, ReprData, estimates_repr_data
from ..frontier._results import Efficiencies, Source
from ..limited._newton import Status
from ..measures.radial._measure import Radial
from ..measures.radial.model import DEA
from ..measures.radial.results import DEAResults
from ..regression._compat import SelfLabellingWrapper
from ..resampling._methods import IntervalMethod
from ..resampling._runner import Run
from ..resampling._spread import Draws
from ..resampling.results import BootstrapResults
from ..storage._saving import Saveable, without_caches
from . import _notes
from ._diagnostics import fitted_responses, instability
from ._inference import with_spread
from ._jackknife import Jackknife
from ._plan import Plan
from ._tables import RobustEstimates, published_tables
from .separability import SeparabilityResults, run_test

__all__ = ["TwoStageResults"]

_TITLE = "Two-Stage DEA Results"


def _from_regression(name: str) -> Any:
    def method(self: "TwoStageResults", *args: Any, **kwargs: Any) -> Any:
        return getattr(self._inference, name)(*args, **kwargs)

    method.__name__ = name
    method.__doc__ = f"Do as `LimitedResults.{name}` does, with the inference of `cov_type`."
    return method


class TwoStageResults(Saveable, Efficiencies, SelfLabellingWrapper, Generic[Source]):
    """Scores, their regression, and its inference.

    Made by `TwoStageDEA.fit`. Standard errors, intervals, tests, predictions and effects all follow
    `cov_type`. The standard errors of predictions and effects come from their values in each
    replicate. `efficiency`, `rank` and `plot` are those of the uncorrected scores.

    Attributes
    ----------
    model : TwoStageDEA
        The model.
    frontier : DEAResults
        The first stage.
    regression : LimitedResults
        The second stage, on the corrected scores in algorithm 2. Its own standard errors come from
        its likelihood alone, and ignore the first stage.
    boot : BootstrapResults
        The published bootstrap of the regression, whatever `cov_type` is.
    algorithm, nrep, nrep_bias : int
        The algorithm, and the numbers of replicates of the regression and of the frontier.
    nobs : int
        The number of rows in the regression's likelihood.
    n_missing, n_missing_environment : int
        The numbers of rows left out of both stages, and of the regression alone, for missing
        values.
    n_failed : int
        The number of bootstrap replicates that gave no estimate.
    """

    _opinion: Sequence[str] = ()

    def __init__(
        self,
        model: Source,
        frontier: DEAResults[DEA],
        plan: Plan,
        regression: Any,
        boot: BootstrapResults,
        corrected: Floats | None,
        nrep_bias: int,
        n_resolved: int,
        jackknife: Jackknife | None,
        delta_method: bool,
    ) -> None:
        self.model, self.frontier, self.regression, self.boot = model, frontier, regression, boot
        self._plan, self._corrected, self._n_resolved = plan, corrected, n_resolved
        self._jackknife, self._delta_method = jackknife, delta_method
        self.algorithm = 1 if corrected is None else 2
        self.nrep, self.nrep_bias, self.n_failed = boot.nrep, nrep_bias, boot.n_failed
        self.nobs, self.n_missing = regression.nobs, frontier.n_missing
        self.n_missing_environment = regression.n_missing

    __getstate__ = without_caches

    @property
    def _fit(self) -> Radial:
        return self.frontier._fit

    def _repr_data(self) -> ReprData:
        plan = self._plan
        facts: list[Any] = [("Dep. Variable", plan.endog_names), ("Units", self.n_units)]
        facts += [("Rows in regression", self.nobs), ("Second stage", plan.second_stage)]
        facts += [("Covariance", self.cov_type)]
        return estimates_repr_data(self, plan.exog_names, facts, self._notes())

    @property
    def cov_type(self) -> str:
        """The kind of standard errors and intervals, either "robust" or "simar-wilson"."""
        return "simar-wilson" if self._jackknife is None else "robust"

    @property
    def n_units(self) -> int:
        """The number of units in the first stage. In a panel, a unit's rows count once."""
        codes = self._plan.identity.codes
        return self.frontier.nobs if codes is None else int(codes.max()) + 1

    @property
    def n_folds(self) -> int:
        """The number of folds, which are the sets of units that the jackknife leaves out in turn.

        There is one per unit, up to 1,000. The number is 0 if the jackknife was not run.
        """
        return 0 if self._jackknife is None else self._jackknife.n_folds

    @property
    def n_resolved(self) -> int:
        """The number of the replicates' linear programmes solved again, as in `DEAResults`."""
        return self._n_resolved

    @property
    def n_failed_folds(self) -> int:
        """The number of folds that gave no estimate. Each one widens the intervals."""
        return 0 if self._jackknife is None else self._jackknife.n_failed

    @property
    def df_resid_inference(self) -> int | None:
        """The degrees of freedom of robust t tests, one less than the units in the regression."""
        return None if self._jackknife is None else self._jackknife.df

    @cached_property
    def _robust(self) -> RobustEstimates | None:
        jackknife = self._jackknife
        if jackknife is None:
            return None
        errors = np.linalg.norm(jackknife.root(jackknife.points), axis=1)
        notes = _notes.robust(jackknife, self._plan.identity, self.n_units, self._share_efficient)
        return RobustEstimates(jackknife.points[0], errors, jackknife.df, notes)

    @property
    def params(self) -> Labelled:
        """The regression's coefficients, then sigma."""
        return self.boot.params

    @property
    def bse(self) -> Labelled:
        """The standard errors. They are NaN, after a warning, where the data support none."""
        return self.boot.bse if self._robust is None else self.boot._label(self._robust.errors)

    @property
    def tvalues(self) -> Labelled:
        """The estimates divided by their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> Labelled:
        """Two-sided p-values for zero, which agree with `conf_int`."""
        return self.boot.pvalues if self._robust is None else self.boot._label(self._robust.pvalues)

    @property
    def scores(self) -> Labelled:
        """The Farrell scores, uncorrected."""
        return self.frontier.scores

    @property
    def scores_corrected(self) -> Labelled:
        """The bias-corrected Farrell scores of algorithm 2, or None after algorithm 1."""
        if self._corrected is None:
            return None
        scores = self._fit.to_scores(self._corrected)
        return self._fit.units.label(scores, "score_corrected")

    def conf_int(self, alpha: float = 0.05, method: IntervalMethod | None = None) -> Labelled:
        """Compute confidence intervals.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.
        method : {"percentile", "basic", "normal", "bca"}, optional
            Naming one gives that interval of the published bootstrap, as in
            `BootstrapResults.conf_int`. By default the intervals follow `cov_type`: t intervals
            if it is "robust", and else percentile ones.

        Returns
        -------
        DataFrame or ndarray
            A row of lower and upper bounds per parameter.
        """
        if (robust := self._robust_unless(method)) is not None:
            return self.boot._label(robust.bounds(alpha))
        return self.boot.conf_int(alpha, "percentile" if method is None else method)

    def _robust_unless(self, method: str | None) -> RobustEstimates | None:
        """Return the robust inference, unless it is absent or another interval is named."""
        return self._robust if method in (None, "robust") else None

    def sign_table(self) -> pd.DataFrame:
        """Tabulate the published bootstrap's draws, as `BootstrapResults.sign_table` does."""
        return self.boot.sign_table()

    @cached_property
    def _inference(self) -> Any:
        spread = self._jackknife or Draws(self.boot._usable)
        results = with_spread(self.regression._results, spread, self._delta_method)
        return type(self.regression)(results)

    cov_params = _from_regression("cov_params")
    t_test = _from_regression("t_test")
    f_test = _from_regression("f_test")
    wald_test = _from_regression("wald_test")
    wald_test_terms = _from_regression("wald_test_terms")
    t_test_pairwise = _from_regression("t_test_pairwise")
    predict = _from_regression("predict")
    get_margeff = _from_regression("get_margeff")

    def get_prediction(self, *args: Any, **kwargs: Any) -> Any:
        """Do as `LimitedResults.get_prediction` does, with the inference of `cov_type`.

        Warns
        -----
        InferenceWarning
            If the units are few, or many are efficient, or most frontiers hold a single unit. The
            level of the scores then has a bias that the jackknife cannot see, so the robust
            standard errors and intervals are NaN.
        """
        predictions = self._inference.get_prediction(*args, **kwargs)
        if self._jackknife is None or self._jackknife.refusal:
            return predictions
        causes = _notes.biased_level(self._jackknife, self._share_efficient)
        causes += _notes.whole_frontiers(self._plan.identity, self._fit.units.members)
        for cause in causes:
            warn(cause, InferenceWarning)
        return predictions._without_errors() if causes else predictions

    @property
    def _share_efficient(self) -> float:
        return float(np.mean(self.frontier.efficient))

    def to_frame(self, *, efficiency: bool = False) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Parameters
        ----------
        efficiency : bool
            Whether to add ``efficiency`` and ``rank``.

        Returns
        -------
        DataFrame
            The columns of `DEAResults.to_frame`, ``score_corrected`` after algorithm 2, and
            ``in_regression``.
        """
        table = self.frontier.to_frame()
        if self._corrected is not None:
            table.insert(1, "score_corrected", np.asarray(self.scores_corrected))
        used = np.zeros(len(table), dtype=bool)
        fitted = self.regression.model._need_data().rows.used
        used[self._plan.explained] = np.isin(self._plan.sample.rows.used, fitted)
        return self._with_efficiency(table.assign(in_regression=used), efficiency)

    def test_separability(
        self,
        nrep: int = 499,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        progress: Progress = None,
    ) -> SeparabilityResults:
        """Test that the environment changes distances to the frontier, and not the frontier.

        For each regressor, the units under each frontier are split at its median, or by its levels,
        and each part gets a frontier of its own. If the regressor moves the frontier, some of those
        lie far inside the frontier of all the units. That gap is compared with the gaps in samples
        drawn from the fitted second stage, in which separability holds.

        Parameters
        ----------
        nrep : int
            The number of samples, at least 19.
        rng, n_jobs, progress
            As in `TwoStageDEA.fit`.

        Returns
        -------
        SeparabilityResults
        """
        return run_test(
            self._fit, self._plan, self._corrected, Run.of(nrep, rng, n_jobs, progress, 19)
        )

    def _responses(self) -> tuple[Floats, Floats]:
        """Return the responses in the likelihood, and a large sample of their fitted law."""
        fit = self.regression._results
        fitted = fitted_responses(fit.model._limits, *fit.model._points().latent(fit.params))
        return fit.model._response, fitted

    def check_fit(self) -> pd.DataFrame:
        """Compare the regression's response with the distribution that was fitted to it.

        Returns
        -------
        DataFrame
            Seven quantiles of the response, ``observed`` and ``fitted``, and ``share_below``: the
            share of rows at or below the fitted quantile, which is near the quantile's level if the
            distribution suits the scores. There is no p-value, since the scores are not
            independent.
        """
        observed, fitted = self._responses()
        levels = pd.Index([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95], name="quantile")
        expected = np.quantile(fitted, levels)
        table = {
            "observed": np.quantile(observed, levels),
            "fitted": expected,
            "share_below": (observed <= expected[:, None]).mean(axis=1),
        }
        return pd.DataFrame(table, index=levels)

    def plot_fit(self, fig: Figure | None = None) -> Figure:
        """Draw the regression's response and its fitted distribution, as histograms and quantiles.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..regression._plots import plot_fit

        return plot_fit(*self._responses(), self._plan.endog_names, fig)

    def plot_coefficients(
        self,
        names: str | Sequence[str] | None = None,
        alpha: float = 0.05,
        *,
        method: IntervalMethod | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the coefficients with their confidence intervals.

        Parameters
        ----------
        names : str or list of str, optional
            The parameters to show. By default, all but the constant and sigma.
        alpha, method
            As in `conf_int`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..regression._plots import plot_coefficients

        known, constant = self._plan.exog_names, self.regression.model.data.const_idx
        slopes = [j for j in range(len(known) - 1) if j != constant] or [0]
        rows = positions(names, known) or slopes
        label = (
            f"Coefficient and {percent_level(alpha)} interval; positive is {self._sign} efficient"
        )
        estimates, bounds = np.asarray(self.params), np.asarray(self.conf_int(alpha, method))
        return plot_coefficients([known[j] for j in rows], estimates[rows], bounds[rows], label, ax)

    @property
    def _sign(self) -> str:
        return self._plan.stage.sign

    def _cautions(self) -> list[tuple[str, type[Warning]]]:
        """List the warnings of the fit, which the summary repeats."""
        plan, draws = self._plan, Draws(self.boot._usable)
        cautions: list[tuple[str, type[Warning]]] = []
        if plan.identity.suspect is not None:
            cautions.append((plan.identity.warning(), PanelWarning))
        if plan.second_stage == "truncated":
            *coef, sigma = np.asarray(self.params)
            means = plan.sample.exog.values @ coef
            cause = Status.NO_FINITE_MAXIMUM.cause
            failed = self.boot.failures.get(cause, 0) / self.nrep
            if self._jackknife is not None:
                failed = max(failed, self._jackknife.failures.get(cause, 0) / self.n_folds)
            error = np.asarray(self.regression.bse)[-1]
            if unstable := instability(means, sigma, error, draws, failed):
                cautions.append((unstable, SecondStageWarning))
        cautions += [(doubt, SecondStageWarning) for doubt in self._opinion]
        names = np.array(plan.exog_names)
        if self._jackknife is None:
            doubts = _notes.wild_draws(names[draws.has_outliers])
        else:
            doubts = _notes.lost_intervals(self._jackknife, names)
            if not self._jackknife.refusal:
                doubts += _notes.whole_frontiers(plan.identity, self._fit.units.members)
        return cautions + [(doubt, InferenceWarning) for doubt in doubts]

    def _notes(self) -> list[str]:
        plan = self._plan
        notes = [
            plan.sign_note(self._fit.orientation, self.algorithm == 2),
            self._fit.units.variables_note(),
            *plan.identity.notes(),
            *self.frontier._cautions(),
            *(text for text, _ in self._cautions()),
        ]
        if self.n_missing_environment:
            unmoved = " The bias correction does not move them." if self.algorithm == 2 else ""
            notes.append(
                f"Units with no environment data ({self.n_missing_environment}) shape the frontier "
                "but leave the regression." + unmoved
            )
        return notes

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        method: IntervalMethod | None = None,
        compare: bool = True,
    ) -> Summary:
        """Tabulate both stages and the inference, and say what a sign means.

        Parameters
        ----------
        yname, xname, title : optional
            Replace the names of the response and of the parameters, and the title.
        alpha, method
            As in `conf_int`.
        compare : bool
            Whether the robust table is followed by that of the published bootstrap.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        robust = self._robust_unless(method)
        facts = facts_table(title or _TITLE, *self._facts(yname, bool(robust)))
        names = self._plan.exog_names if xname is None else xname
        if robust is None:
            tables, notes = published_tables(self.boot, names, alpha, method or "percentile")
        else:
            tables, notes = robust.tables(names, alpha, self.boot if compare else None)
        return make_summary([facts, *tables], [*self._notes(), *notes])

    def summary2(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> summary2.Summary:
        """Tabulate the facts of the fit and its estimates in DataFrames.

        Parameters
        ----------
        yname, xname, title, alpha
            As in `summary`.
        float_format : str
            How to write the estimates.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
        """
        robust = self._robust is not None
        estimates = self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)
        names = self._plan.exog_names if xname is None else xname
        table = summary2.summary_params(
            (None, *map(np.asarray, estimates)), None, names, alpha, robust
        )
        left, right = self._facts(yname, robust)
        return make_summary2(title or _TITLE, left, right, table, float_format, self._notes())

    def _facts(self, yname: str | None, robust: bool) -> tuple[Facts, Facts]:
        plan, regression = self._plan, self.regression
        left = [
            ("Dep. Variable", yname or plan.endog_names),
            ("Orientation", self._fit.orientation),
            ("Returns to scale", self._fit.rts.upper()),
            ("No. Frontiers", len(self._fit.units.members)),
            ("Second stage", plan.second_stage),
            ("Algorithm", self.algorithm),
            ("Replicates", self.nrep),
            ("Failed replicates", self.n_failed),
        ]
        fate = "Left out" if plan.stage.truncated else "Censored"
        rows = "units" if self.n_units == self.frontier.nobs else "rows"
        right = [
            ("No. Units", self.n_units),
            *([("No. Rows", self.frontier.nobs)] if rows == "rows" else []),
            (f"Efficient {rows}", int(np.sum(self.frontier.efficient))),
            ("Dropped (missing)", self.n_missing),
            ("No environment data", self.n_missing_environment),
            (f"{fate} at the limit", regression.n_left + regression.n_right),
            (f"{rows.capitalize()} in regression", self.nobs),
            ("Mean score", np.mean(self.scores)),
        ]
        if self.algorithm == 2:
            left.append(("Bias replicates", self.nrep_bias))
            right.append(("Mean corrected score", np.mean(self.scores_corrected)))
        right.append(("Log-Likelihood", f"{regression.llf:.3f}"))
        left.append(("Covariance Type", "robust" if robust else "simar-wilson"))
        if robust:
            left.append(("Jackknife folds", self.n_folds))
            right.append(("Failed folds", self.n_failed_folds))
        return left, right
