"""The results of a two-stage DEA."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._basis import triangle
from ..base._checks import count
from ..base._covariance import CovarianceType
from ..base._storage import Saveable
from ..base._summary import facts_table, make_summary
from ..base._typing import Floats, Labelled
from ..frontier._tables import variables_note
from ..frontier.results import DEAResults
from ..resampling._intervals import IntervalMethod
from ..resampling.results import BootstrapResults
from ._stages import STAGES

if TYPE_CHECKING:
    from .model import TwoStageDEA

__all__ = ["TwoStageResults"]


def _from_regression(name: str) -> Any:
    def method(self: "TwoStageResults", *args: Any, **kwargs: Any) -> Any:
        return getattr(self._bootstrapped(), name)(*args, **kwargs)

    method.__name__ = name
    method.__doc__ = f"Do as `LimitedResults.{name}` does, with the bootstrap's covariance."
    return method


class TwoStageResults(Saveable):
    """Scores, their regression, and its bootstrap inference.

    Made by `TwoStageDEA.fit`. All inference here comes from the bootstrap.

    Attributes
    ----------
    model : TwoStageDEA
        The model.
    frontier : DEAResults
        The first stage.
    regression : LimitedResults
        The second stage, on the corrected scores in algorithm 2. Its own standard errors are the
        likelihood's.
    boot : BootstrapResults
        The regression's bootstrap.
    algorithm, nrep, nrep_bias : int
        The algorithm, and the numbers of replicates of the regression and of the frontier.
    nobs : int
        The number of units in the regression's likelihood.
    n_missing, n_missing_environment : int
        The numbers of units left out of both stages, and of the regression alone, for missing
        values.
    n_failed : int
        The number of replicates that gave no estimate.
    """

    def __init__(
        self,
        model: "TwoStageDEA",
        frontier: DEAResults,
        regression: Any,
        boot: BootstrapResults,
        corrected: Floats | None,
        nrep_bias: int,
        n_resolved: int,
    ) -> None:
        self.model, self.frontier, self.regression, self.boot = model, frontier, regression, boot
        self._corrected, self._n_resolved = corrected, n_resolved
        self.algorithm = 1 if corrected is None else 2
        self.nrep, self.nrep_bias, self.n_failed = boot.nrep, nrep_bias, boot.n_failed
        self.nobs, self.n_missing = regression.nobs, frontier.n_missing
        self.n_missing_environment = regression.n_missing

    @property
    def params(self) -> Labelled:
        """The regression's coefficients, then sigma."""
        return self.boot.params

    @property
    def bse(self) -> Labelled:
        """The bootstrap standard errors."""
        return self.boot.bse

    @property
    def tvalues(self) -> Labelled:
        """The estimates over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> Labelled:
        """The bootstrap's two-sided p-values, as in `BootstrapResults.pvalues`."""
        return self.boot.pvalues

    @property
    def scores(self) -> Labelled:
        """The Farrell scores, uncorrected."""
        return self.frontier.scores

    @property
    def scores_corrected(self) -> Labelled:
        """The bias-corrected Farrell scores of algorithm 2, or None after algorithm 1."""
        if self._corrected is None:
            return None
        scores = self.model.frontier._to_scores(self._corrected)
        return self.frontier._label(scores, "score_corrected")

    def conf_int(self, alpha: float = 0.05, method: IntervalMethod = "percentile") -> Labelled:
        """Compute bootstrap confidence intervals.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.
        method : {"percentile", "basic", "normal", "bca"}
            As in `BootstrapResults.conf_int`.

        Returns
        -------
        DataFrame or ndarray
            A row of lower and upper bounds per parameter.
        """
        return self.boot.conf_int(alpha, method)

    def sign_table(self) -> pd.DataFrame:
        """Tabulate the evidence on each sign, as `BootstrapResults.sign_table` does."""
        return self.boot.sign_table()

    def _bootstrapped(self) -> Any:
        draws = self.boot._usable
        root = triangle(draws - draws.mean(axis=0)).T / np.sqrt(len(draws) - 1)
        results = self.regression._results._with_covariance(root, CovarianceType("bootstrap"))
        return type(self.regression)(results)

    cov_params = _from_regression("cov_params")
    t_test = _from_regression("t_test")
    f_test = _from_regression("f_test")
    wald_test = _from_regression("wald_test")
    wald_test_terms = _from_regression("wald_test_terms")
    predict = _from_regression("predict")
    get_prediction = _from_regression("get_prediction")
    get_margeff = _from_regression("get_margeff")

    def to_frame(self) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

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
        used[self.model._explained] = np.isin(self.model._sample.rows.used, fitted)
        return table.assign(in_regression=used)

    def _notes(self) -> list[str]:
        model = self.model
        effect = "more" if STAGES[model.second_stage].scale == "efficiency" else "less"
        kind = "bias-corrected " if self.algorithm == 2 else ""
        notes = [
            f"A positive coefficient means {effect} efficient: the response is "
            f"{model.endog_names}, from the {kind}{model.orientation} scores.",
            variables_note(model.frontier),
            *self.frontier._cautions(),
        ]
        if self.n_missing_environment:
            unmoved = " They stay unmoved in the bias correction." if self.algorithm == 2 else ""
            notes.append(
                f"Units with no environment data ({self.n_missing_environment}) shape the frontier "
                "but leave the regression." + unmoved
            )
        if self._n_resolved:
            again = count(self._n_resolved, "programme")
            notes.append(f"Re-solved after a failed check in the bias correction: {again}.")
        return notes

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        method: IntervalMethod = "percentile",
    ) -> Summary:
        """Tabulate both stages and the bootstrap inference, and say what a sign means.

        Parameters
        ----------
        yname, xname, title : optional
            Replace the names of the response and of the parameters, and the title.
        alpha, method
            As in `conf_int`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        model, regression = self.model, self.regression
        left = [
            ("Dep. Variable", yname or model.endog_names),
            ("Orientation", model.orientation),
            ("Returns to scale", model.rts.upper()),
            ("No. Frontiers", len(model.frontier._members)),
            ("Second stage", model.second_stage),
            ("Algorithm", self.algorithm),
            ("Replicates", self.nrep),
            ("Failed replicates", self.n_failed),
        ]
        fate = "Left out" if STAGES[model.second_stage].truncated else "Censored"
        right = [
            ("No. Units", self.frontier.nobs),
            ("Efficient units", int(np.sum(self.frontier.efficient))),
            ("Dropped (missing)", self.n_missing),
            ("No environment data", self.n_missing_environment),
            (f"{fate} at the limit", regression.n_left + regression.n_right),
            ("Units in regression", self.nobs),
            ("Mean score", np.mean(self.scores)),
        ]
        if self.algorithm == 2:
            left.append(("Bias replicates", self.nrep_bias))
            right.append(("Mean corrected score", np.mean(self.scores_corrected)))
        right.append(("Log-Likelihood", f"{regression.llf:.3f}"))
        table, notes = self.boot._table(alpha, method, xname)
        facts = facts_table(title or "Two-Stage DEA Results", left, right)
        return make_summary([facts, table], [*self._notes(), *notes])
