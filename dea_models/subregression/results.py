"""The results of a regression constrained by sub-regressions."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ..base._checks import check_choice, check_count
from ..base._progress import Progress
from ..base._typing import Axes, Figure, Floats, Ints, Labelled, Seed
from ..display._summary import facts_table, make_summary, numbers_table
from ..display._views import Facts
from ..formula._data import labelled
from ..regression._covariance import CovarianceType
from ..regression._model import SampleModel
from ..regression._results import FittedResultsWrapper
from ..resampling._pairs import pairs_bootstrap
from ..resampling._runner import Run
from ..resampling.results import BootstrapResults
from ..storage._saving import without_caches
from ._estimation import ConstrainedEstimator
from ._hausman import hausman_test
from ._mixtures import MAX_COMPONENTS, Mixture, fit_mixtures
from ._options import OptionsFit
from ._predicting import PredictingResults
from ._resampling import ConstrainedReplicate, compare_methods, draw_folds
from ._simulation import draw_sample
from ._tables import MAX_FORMULAS, digest_table, omission_notes
from .structure import PlotKind

__all__ = ["SubRegressionResults"]


class ExactFitError(ValueError):
    """The main regression has no residual, so its likelihood has no maximum."""


class SubRegressionResults(PredictingResults):
    """The estimates of a main regression and its sub-regressions.

    Made by `ConstrainedSubRegression.fit`. It has statsmodels' usual attributes and tests.
    ``params`` holds `coef`, then the sub-regressions' coefficients, then the sigmas. In `summary`,
    ``xname`` names the main regression's coefficients. Standard errors, p-values and intervals are
    NaN where `test_constraint` rejects.

    Attributes
    ----------
    structure : Structure
        The sub-regressions.
    method : str
        How they were estimated.
    converged : bool
        Whether the iterations ended at a maximum.
    llf_history : list of float
        The log-likelihood at the start and after each step.
    rsquared : float
        The share of the response's variance that the main regression explains.
    penalties : tuple
        The tuned penalties of the marginal step and of step A, on standardised data.
    """

    _title = "Constrained Sub-Regression Results"

    def __init__(
        self,
        model: SampleModel,
        fit: OptionsFit,
        covariance: CovarianceType,
        use_t: bool | None,
        constraint_alpha: float,
    ) -> None:
        estimator, fit_options = fit.estimator, fit.fit_options
        self.model = model
        self.structure = model.structure
        self.method = fit_options.method
        self.penalties = fit_options.penalties
        self.converged = fit.estimate.converged
        self.llf_history = fit.estimate.llf_history
        self._fit_options = fit_options
        self._coefficients = fit.estimate.coefficients
        self._store_goodness_of_fit(estimator)

        centers = self._layout.centers
        params = estimator.params(self._coefficients, centers)
        self._n_params = estimator.system.count_params(self._coefficients)
        n_set_to_zero = len(params) - self._n_params
        n_estimated_coef = estimator.system.n_coef - n_set_to_zero
        df_resid = model.nobs - n_estimated_coef
        if self.converged and fit_options.why_no_standard_errors is None:
            cov_root = self._estimate_cov_root(estimator, covariance, df_resid)
        else:
            cov_root = np.full((len(params), len(params)), np.nan)
        super().__init__(model, params, cov_root, covariance, use_t)

        self._hausman = hausman_test(estimator, fit_options, centers, covariance, constraint_alpha)
        self.normalized_cov_params = self._masked_covariance(cov_root, self._hausman)
        self._store_prediction_errors(estimator, covariance)
        self.df_model = float(n_estimated_coef - 1)
        self.df_resid = float(df_resid)
        self.mle_retvals = {"converged": self.converged, "iterations": len(self.llf_history) - 1}

    def _store_goodness_of_fit(self, estimator: ConstrainedEstimator) -> None:
        """Keep each column's standard deviation, and each equation's R-squared."""
        self._column_sds = estimator.rows.std(axis=0)
        response_variances = self._column_sds[[-1, *estimator.system.redundant]] ** 2
        self._rsquareds = 1 - estimator.variances(self._coefficients) / response_variances
        self.rsquared = float(self._rsquareds[0])
        if self._fit_options.selection is None and self.rsquared > 1 - 1e-15:
            raise ExactFitError(
                "The covariates fit the response exactly. Check that it is not among them."
            )

    __getstate__ = without_caches

    def remove_data(self) -> None:
        """Remove the rows, and all that may repeat one. The summary and `predict` still work."""
        super().remove_data()
        self._fit_options = self._fit_options.without_estimator()
        self.__dict__.pop("mixtures", None)

    def _label(
        self, values: Floats, index: list[str], columns: list[str] | None = None
    ) -> Labelled:
        from_pandas = self.model.data.row_labels is not None
        return labelled(values, pd.Index(index) if from_pandas else None, columns)

    @property
    def llf(self) -> float:
        """The log-likelihood of the response and the redundant covariates, given the free ones."""
        return self.llf_history[-1]

    @property
    def aic(self) -> float:
        """Akaike's criterion for `llf`."""
        return 2 * self._n_params - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion for `llf`."""
        return float(np.log(self.nobs) * self._n_params - 2 * self.llf)

    @property
    def coef(self) -> Labelled:
        """The main regression's coefficients, for the intercept and every covariate."""
        return self._label(self._blocks.coef, self._observed.columns)

    @property
    def sub_coef(self) -> Labelled:
        """A column per sub-regression, and a row for the intercept and each free covariate."""
        system, structure = self._layout.system, self.structure
        b_matrix = system.b_matrix(self._blocks.b)[system.free]
        return self._label(b_matrix, ["Intercept", *structure.free], structure.redundant)

    @property
    def marginal_coef(self) -> Labelled:
        """The coefficients of the response on the intercept and the free covariates alone."""
        coef = self._coefficients.marginal.copy()
        coef[0] -= self._layout.centers[self._layout.system.free] @ coef
        return self._label(coef, ["Intercept", *self.structure.free])

    @property
    def marginal_bse(self) -> Labelled:
        """The standard errors of `marginal_coef`, which do not rest on the constraint."""
        system = self._layout.system
        _, se = self._predict_from_free(np.eye(system.n_coef)[system.free])
        return self._label(se, ["Intercept", *self.structure.free])

    @property
    def sub_rsquared(self) -> Labelled:
        """The R-squared of each sub-regression."""
        return self._label(self._rsquareds[1:], self.structure.redundant)

    @property
    def fittedvalues(self) -> Floats:
        """The main regression's fit."""
        return self.model.predict(self.params)

    @property
    def resid(self) -> Floats:
        """The main regression's residuals."""
        return self.model.endog - self.fittedvalues

    @cached_property
    def mixtures(self) -> dict[str, Mixture]:
        """A Gaussian mixture of up to five components, chosen by BIC, for each free covariate."""
        values = self._observed.exog[:, self._layout.system.free[1:]]
        return dict(zip(self.structure.free, fit_mixtures(values, MAX_COMPONENTS), strict=True))

    @property
    def llf_generative(self) -> float:
        """The log-likelihood of all the data, which is `llf` plus that of the `mixtures`."""
        return self.llf + sum(mixture.llf for mixture in self.mixtures.values())

    def simulate(self, nobs: int | None = None, rng: Seed = None) -> pd.DataFrame:
        """Draw a sample from the fitted model, in which the free covariates are independent.

        Parameters
        ----------
        nobs : int, optional
            The number of rows; by default as many as in the fit.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame
            The response and the design's columns.
        """
        if nobs is None:
            nobs = self.nobs
        check_count("nobs", nobs, 1)
        values = draw_sample(
            system=self._layout.system,
            blocks=self._blocks,
            mixtures=self.mixtures,
            dummy_groups=self.model._dummy_groups(),
            nobs=nobs,
            rng=np.random.default_rng(rng),
        )
        return pd.DataFrame(values, columns=[self.model.endog_names, *self.structure.covariates])

    def compare(self, folds: int = 10, rng: Seed = 0) -> pd.DataFrame:
        """Compare the complete, marginal, plug-in and ML fits, under this structure and selection.

        The complete fit regresses the response on all the covariates, with no constraint.

        Parameters
        ----------
        folds : int
            The number of folds of the cross-validation. Penalties are tuned again in each.
        rng : int or numpy.random.Generator
            Shuffles the folds. After a cluster covariance, they hold whole clusters.

        Returns
        -------
        DataFrame
            ``n_params``, ``llf``, ``bic``, the cross-validated mean squared error ``cv_mse``, and
            ``n_failed``: the fits that had no estimate, which make those figures NaN.
        """
        check_count("folds", folds, 2)
        clusters = self._cov_choice.clusters
        if clusters is None:
            clusters = np.arange(self.nobs)
        layout = self._layout
        return compare_methods(
            fit_options=self._fit_options,
            system=layout.system,
            rows=layout.centered_table(),
            centers=layout.centers,
            folds=draw_folds(clusters, folds, rng),
        )

    def bootstrap(
        self,
        nrep: int = 2000,
        rng: Seed = None,
        n_jobs: int | None = None,
        scheme: Literal["pairs"] | None = None,
        *,
        progress: Progress = None,
    ) -> BootstrapResults:
        """Bootstrap all the steps by resampling rows, or clusters after a cluster covariance.

        A parameter that `test_constraint` rejects has draws, but no statistics.

        Parameters
        ----------
        nrep, rng, n_jobs, scheme, progress
            As in `SingleIndexResults.bootstrap`.

        Returns
        -------
        BootstrapResults
        """
        check_choice("scheme", scheme, (None, "pairs"))
        if not self.converged:
            raise ValueError("The bootstrap needs an estimate, and this fit did not converge.")
        if self._fit_options.depends_on_start:
            raise ValueError(self._fit_options.why_no_standard_errors)
        layout = self._layout
        table = layout.centered_table()
        notes = ["Replicates keep the fit's structure.", *self._constraint_notes()]
        if self._fit_options.selection is None:
            equations = self._estimating_equations(ConstrainedEstimator(layout.system, table))
            influence = self._changes_in_params(equations.row_influence().T).T
        else:
            influence = None
            notes.append(
                "They keep its tuned penalties too. Intervals surround the shrunk estimates, and "
                "do not undo the shrinkage."
            )
        run = Run.of(nrep, rng, n_jobs, progress)
        refit = ConstrainedReplicate(self._fit_options, layout.system, table, layout.centers)
        boot = pairs_bootstrap(self, refit, influence, run, cost=20 * self.nobs, notes=notes)
        boot._withhold(self._is_withheld(np.eye(len(self.params))))
        return boot

    def plot_structure(self, ax: Axes | None = None, *, kind: PlotKind | None = None) -> Figure:
        """Draw the structure, with each link's sign and standardised size.

        Parameters
        ----------
        ax, kind
            As in `Structure.plot`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        system = self._layout.system
        sds = self._column_sds[:-1]
        slopes = np.zeros((system.n_coef, system.n_coef))
        slopes[:, system.redundant] = system.b_matrix(self._blocks.b) / sds[system.redundant]
        standardized_b = (slopes * sds[:, None])[1:, 1:]  # Without the intercepts.
        return self.structure._plot(standardized_b, ax, kind)

    def _why_not_converged(self) -> str:
        if len(self.llf_history) > 1:
            return "The fit did not converge. Raise maxiter."
        return (
            "The likelihood has no maximum, since the sub-regressions can be distorted to fit the "
            "response exactly. The plug-in estimates are shown: use method='plugin'."
        )

    def _notes(self) -> list[str]:
        notes = [] if self.converged else [self._why_not_converged()]
        notes += self._constraint_notes()
        if self._fit_options.why_no_standard_errors is not None:
            return [*notes, self._fit_options.why_no_standard_errors]
        if self._fit_options.marginal is not None:
            notes.append("Standard errors take the given marginal coefficients as known.")
        elif self.method == "marginal" and len(self.structure):
            notes.append(
                "Each coefficient includes the effects of the redundant covariates that it stands "
                "for. Read in that way, its standard error is in marginal_bse."
            )
        if self.cov_type != "nonrobust":
            notes.append(self.cov_kwds["description"])
        return notes

    def _facts(self, yname: str | None) -> tuple[Facts, Facts]:
        selection = self._fit_options.selection
        if selection is None:
            selection_label = "none"
        elif isinstance(selection, str):
            selection_label = f"{selection} ({self._fit_options.tuning})"
        else:
            selection_label = "given"
        left = [
            ("Dep. Variable", yname or self.model.endog_names),
            ("Method", self.method),
            ("Selection", selection_label),
            ("Covariance Type", self.cov_type if selection is None else "none"),
            ("Converged", str(self.converged)),
            ("Sub-regressions", len(self.structure)),
        ]
        right = [
            ("No. Observations", self.nobs),
            ("Dropped (missing)", self.n_missing),
            ("R-squared", self.rsquared),
            ("sigma", self._blocks.sigmas[0]),
            ("Log-Likelihood", f"{self.llf:.3f}"),
            ("BIC", f"{self.bic:.3f}"),
        ]
        statistic, pvalue = self._constraint_facts()
        return [*left, *statistic], [*right, *pvalue]

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        full: bool = False,
    ) -> Summary:
        """Tabulate the facts of the fit and its estimates, with notes on anything unusual.

        Parameters
        ----------
        yname, xname, title : optional
            Replace the names of the response and of the main coefficients, and the title.
        alpha : float
            0.05 gives 95% intervals.
        full : bool
            Whether to list everything. Otherwise a structure with over 60 links has its
            coefficients left out, and if it has over 20 formulas, a digest takes their place.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        if full or not self.structure._is_large:
            return super().summary(yname, xname, title, alpha)
        left, right = self._facts(yname)
        facts = facts_table(title or self._title, left, right)
        if len(self.structure) > MAX_FORMULAS:
            sub_fits = digest_table(self.structure, self._rsquareds[1:], self._blocks.sigmas[1:])
        else:
            sub_fits = self._sub_fits_table()
        tables = [facts, self._main_table(xname, alpha), sub_fits]
        return make_summary(tables, [*self._notes(), *omission_notes(self.structure)])

    def _tables(self, xname: Sequence[str] | None, alpha: float) -> list[SimpleTable]:
        main_table = self._main_table(xname, alpha)
        if not len(self.structure):
            return [main_table]
        system = self._layout.system
        link_rows = system.n_coef + np.arange(system.n_links)
        return [main_table, self._sub_fits_table(), self._coef_table(link_rows, None, alpha)]

    def _main_table(self, xname: Sequence[str] | None, alpha: float) -> SimpleTable:
        system = self._layout.system
        rows = system.free if self.method == "marginal" else np.arange(system.n_coef)
        return self._coef_table(rows, xname, alpha)

    def _sub_fits_table(self) -> SimpleTable:
        sub_fits = {"R-squared": self._rsquareds[1:], "sigma": self._blocks.sigmas[1:]}
        return numbers_table(self.structure.formulas, sub_fits)

    def _coef_table(self, rows: Ints, names: Sequence[str] | None, alpha: float) -> SimpleTable:
        """Tabulate some of the parameters. After a selection they have no inference to show."""
        if self._fit_options.selection is None:
            return self._estimates_table(names, alpha, rows)
        if names is None:
            names = [self.model.exog_names[row] for row in rows]
        return numbers_table(names, {"coef": self.params[rows]})


class SubRegressionResultsWrapper(FittedResultsWrapper):
    """Labels `SubRegressionResults` for pandas data."""


populate_wrapper(SubRegressionResultsWrapper, SubRegressionResults)
