"""The results of a truncated or censored regression."""

from typing import ClassVar

import numpy as np
from scipy import stats
from statsmodels.base.wrapper import populate_wrapper

from ..base._parallel import one_blas_thread
from ..base._progress import Progress
from ..base._typing import Floats, Labelled, Seed
from ..base.exceptions import ConvergenceWarning, NoFiniteMaximumWarning
from ..display._views import Facts
from ..formula._data import labelled
from ..regression._covariance import CovarianceType, sandwich_root
from ..regression._model import SampleModel
from ..regression._results import FittedResultsWrapper
from ..resampling._runner import Run
from ..resampling.results import BootstrapResults
from ._bootstrap import OriginalFit, Scheme, bootstrap, read_scheme
from ._expectations import variance
from ._hypotheses import TestedResults
from ._nested import loglike
from ._newton import Status
from ._problem import Batch

__all__ = ["LimitedResults"]

# With scale, intervals need so many rows between the limits for each parameter.
_ROWS_PER_PARAM_CENSORED = 15
_ROWS_PER_PARAM_TRUNCATED = 60


class LimitedResults(TestedResults):
    """The estimates of a truncated or censored regression.

    Made by a model's ``fit``. It has statsmodels' usual attributes and tests. ``params`` holds the
    coefficients and then ``sigma``, or with ``scale`` the coefficients of log sigma.

    Attributes
    ----------
    converged : bool
        Whether a maximum was found. If not, ``params`` is where the solver stopped, the
        standard errors and fitted values are NaN, and predictions are refused.
    nobs : int
        The number of rows in the likelihood.
    n_left, n_interior, n_right : int
        The numbers of rows on the left limit, between the limits, and on the right one.
    n_missing, n_zero_weight : int
        The numbers of rows dropped for each reason.
    """

    def __init__(
        self,
        model: SampleModel,
        working: Floats,
        status: Status,
        iterations: int,
        choice: CovarianceType,
        use_t: bool | None,
    ) -> None:
        self.model = model
        self._working = working
        self._status = int(status)
        self.converged = status == Status.CONVERGED
        self._total = float(model.nobs if model.weights is None else model.weights.sum())
        problem = self._problem
        batch = self._batch()
        at_estimates = problem.evaluate(batch, working[None], np.arange(1))
        self._llf = loglike(problem, at_estimates.value[0], self._response.values, model.weights)
        if self.converged:
            # Times its transpose, this is the inverse of the mean information in working terms.
            self._inverse_root = np.linalg.inv(np.linalg.cholesky(-at_estimates.hessian[0])).T
            cov_root = self._covariance_root(batch, choice)
        else:
            cov_root = np.full((len(working), len(working)), np.nan)
        super().__init__(model, problem.reported(working), cov_root, choice, use_t)
        self._weighted = model.weights is not None
        self.n_left, self.n_interior, self.n_right = model.n_left, model.n_interior, model.n_right
        self.n_zero_weight = model.n_zero_weight
        self.mle_retvals = {"converged": self.converged, "iterations": iterations}

    def _batch(self) -> Batch:
        return self._problem.batch(self._response.values[None], self.model.weights)

    def _covariance_root(self, batch: Batch, covariance_type: CovarianceType) -> Floats:
        """Return a square root of ``J V J'``, where J is the Jacobian of the reported parameters.

        With A minus the Hessian in the working parameters, V is ``A^-1`` if nonrobust. Otherwise it
        is the sandwich ``A^-1 (sum of s s') A^-1``, for the scores s of the rows or clusters.
        """
        jacobian = self._problem.jacobian(self._working)
        if covariance_type.kind == "nonrobust":
            return jacobian @ (self._inverse_root / np.sqrt(self._total))
        return sandwich_root(self._working_influence(batch), covariance_type, jacobian=jacobian)

    def _working_influence(self, batch: Batch) -> Floats:
        """Return ``A^-1 s`` for each row's score s, where A is minus the Hessian."""
        scores = self._problem.scores(self._working, batch)
        inverse_information = self._inverse_root @ self._inverse_root.T / len(scores)
        return scores @ inverse_information

    def _influence(self) -> Floats:
        """Return, to first order, how far each row moves the parameters."""
        return self._working_influence(self._batch()) @ self._problem.jacobian(self._working).T

    @property
    def _has_scale(self) -> bool:
        return self.model.exog_names[-1] != "sigma"

    def _term_columns(self) -> dict[str, list[str]]:
        terms = super()._term_columns()
        if self._has_scale:
            return terms | self.model._scale_terms()
        return terms

    @property
    def llf(self) -> float:
        """The log-likelihood at the estimates."""
        return self._llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion. Where weights are frequencies, their sum is the sample's size."""
        sample_size: float = self.nobs
        if self._has_frequency_weights:
            # A file saved without the sum of the weights opens with 0 in its place.
            if self._total:
                sample_size = self._total
            elif self.model.weights is not None:
                sample_size = self.model.weights.sum()
        return float(-2 * self.llf + np.log(sample_size) * len(self.params))

    def _outer_product(self, frequency_weights: bool) -> Floats:
        """Return the sum of ``w^2 s s'`` over the rows, or of ``w s s'`` for frequencies."""
        weighted_scores, weights = self.score_obsv, self.model.weights
        if frequency_weights and weights is not None:
            return weighted_scores.T @ (weighted_scores / weights[:, None])
        return weighted_scores.T @ weighted_scores

    @property
    def covjac(self) -> Floats:
        """The inverse outer product of the scores, with any weights as frequencies."""
        return np.asarray(np.linalg.inv(self._outer_product(self._weighted)), float)

    @property
    def covjhj(self) -> Floats:
        """The sandwich covariance, which treats any weights as `cov_type` does."""
        bread = np.linalg.inv(self.hessv)
        return bread @ self._outer_product(self._has_frequency_weights) @ bread

    @property
    def sigma(self) -> Labelled:
        """The latent error's standard deviation. With ``scale`` there is one for each row."""
        if not self._has_scale:
            return float(self.params[-1])
        _, sigma = self._points.latent(self.params)
        return labelled(np.asarray(sigma), self._observed.row_labels, "sigma")

    @property
    def fittedvalues(self) -> Floats:
        """The means of the observed response, as `predict` gives by default."""
        return self.model.predict(self.params) if self.converged else np.full(self.nobs, np.nan)

    @property
    def resid(self) -> Floats:
        """The response less its fitted mean."""
        return -(self.fittedvalues - self._response.values)

    resid_response = resid

    @property
    def resid_pearson(self) -> Floats:
        """`resid` over the fitted standard deviation of the observed response."""
        mean, sigma = self._points.latent(self.params)
        std = np.sqrt(variance(self._response.limits, mean, sigma))
        resid = self.resid
        return np.divide(resid, std, out=np.zeros_like(std), where=resid != 0)

    @property
    def resid_generalized(self) -> Floats:
        """Sigma squared times each row's score in the latent mean.

        For a censored model this is the expected latent error, given the response. Weighted, these
        residuals are orthogonal to the regressors, once they are divided by sigma squared.
        """
        if not self.converged:
            return np.full(self.nobs, np.nan)
        mean, sigma = self._points.latent(self.params)
        score_in_mean = self._response.limits.terms(self._response.values, mean, sigma).m
        return score_in_mean * sigma**2

    def bootstrap(
        self,
        nrep: int = 2000,
        rng: Seed = None,
        n_jobs: int | None = None,
        scheme: Scheme | None = None,
        *,
        progress: Progress = None,
    ) -> BootstrapResults:
        """Bootstrap the parameters.

        Parameters
        ----------
        nrep : int
            The number of replicates.
        rng : int or numpy.random.Generator, optional
            A seed gives the same draws for any `n_jobs`.
        n_jobs : int, optional
            The number of workers; every core by default.
        scheme : {"truncated", "censored", "pairs"}, optional
            "truncated" draws each response from the fitted truncated normal. "censored" draws it
            from the latent normal and censors it, after which a truncated model keeps the rows
            between the limits. "pairs" resamples the rows, or whole clusters if
            ``cov_type="cluster"``. The default is whichever of the first two matches the
            likelihood, or "pairs" if the fit is clustered or every row is censored.
        progress : bool or callable, optional
            Whether to show a progress bar. By default one appears after two seconds. If you pass a
            function, it is called instead, as ``progress(label, done, total)``, counting
            replicates.

        Returns
        -------
        BootstrapResults

        Warns
        -----
        BootstrapWarning
            If some replicates give no estimate.
        """
        run = Run.of(nrep, rng, n_jobs, progress)
        if scheme is None and self.cov_type == "cluster":
            scheme = "pairs"
        checked_scheme = read_scheme(scheme, self._response.limits, self.n_interior)
        self._need_estimate("The bootstrap")
        with one_blas_thread():
            fit = OriginalFit(
                observed=self._observed,
                response=self._response,
                points=self._points,
                problem=self._problem,
                params=self.params,
                covariance_type=self._cov_choice,
                influence=self._influence(),
            )
            return bootstrap(fit, run, checked_scheme)

    @property
    def _cause(self) -> str:
        return Status(self._status).cause

    @property
    def n_beyond(self) -> int:
        """The number of rows that ``beyond="censor"`` put on a limit."""
        return self.model.n_beyond

    def _failure(self) -> tuple[str, type[Warning]]:
        """Explain why there is no estimate."""
        iterations = self.mle_retvals["iterations"]
        category: type[Warning] = ConvergenceWarning
        if self._has_scale:
            reason = (
                f"The fit did not converge in {iterations} iterations. With scale the likelihood "
                "may have no maximum: sigma shrinks to zero where a few rows are fitted exactly, "
                "or grows without end where rows are all at a limit or more dispersed than any "
                "truncated normal. Use fewer terms in scale, or the logarithm of a skewed one."
            )
        elif self._status == Status.NO_FINITE_MAXIMUM:
            category = NoFiniteMaximumWarning
            reason = "The likelihood has no finite maximum: it keeps rising as sigma grows, "
            if self._response.limits.truncated:
                reason += (
                    "because the response is more dispersed than any truncated normal. Look for "
                    "outliers, or try the response's logarithm or a censored likelihood."
                )
            else:
                reason += (
                    "because every row is censored, and a higher limit does not make a row "
                    "likelier to lie below it. Check left and right."
                )
        elif self._status == Status.NOT_IDENTIFIED:
            reason = (
                "The fit did not converge: the likelihood is flat in some direction, or has no "
                "finite maximum as sigma shrinks. Use fewer regressors."
            )
        else:
            reason = (
                f"The fit did not converge in {iterations} iterations. Raise maxiter, or leave out "
                "start_params."
            )
        ending = "The parameters shown are where the solver stopped, and are not estimates."
        return f"{reason} {ending}", category

    def _small_sample_notes(self) -> list[str]:
        """Say so if a fit with scale has too few rows for the normal approximation."""
        if not (self._has_scale and self.converged):
            return []
        truncated = self._response.limits.truncated
        rows_per_param = _ROWS_PER_PARAM_TRUNCATED if truncated else _ROWS_PER_PARAM_CENSORED
        mean_frequency = self._total / self.nobs if self._has_frequency_weights else 1.0
        if self.n_interior * mean_frequency >= rows_per_param * len(self.params):
            return []
        return [
            f"With scale, and only {self.n_interior} rows between the limits for "
            f"{len(self.params)} parameters, intervals are too narrow: in simulations of such "
            "samples, 95% intervals cover about 90% of the time. Use fewer terms, or a smaller "
            "alpha."
        ]

    def _joint_test_facts(self) -> list[tuple[str, object]]:
        """Test every coefficient but the constant, where the design allows it."""
        constant = self.model.data.const_idx
        slopes = [j for j in range(len(self._observed.columns)) if j != constant]
        few_clusters = self.cov_type == "cluster" and self._cov_choice.n_clusters <= len(slopes)
        if not self.converged or not slopes or len(slopes) != self.df_model or few_clusters:
            return []
        statistic, rank = self._wald(np.eye(len(self.params))[slopes], np.zeros(len(slopes)))
        if self.cov_type == "cluster" and self.use_t:
            test = self._f_test(statistic, rank)
            return [
                (f"Wald F({rank}, {test.df_denom:.0f})", f"{test.statistic:.2f}"),
                ("Prob > F", f"{test.pvalue:.3g}"),
            ]
        return [
            (f"Wald chi2({rank})", f"{statistic:.2f}"),
            ("Prob > chi2", f"{stats.chi2.sf(statistic, rank):.3g}"),
        ]

    def _notes(self) -> list[str]:
        notes = self._small_sample_notes()
        if not self.converged:
            message, _ = self._failure()
            notes.append(message)
        if self._response.note:
            notes.append(self._response.note)
        notes += self.model._option_notes()
        if self.cov_type != "nonrobust":
            notes.append(self.cov_kwds["description"])
        if self._has_frequency_weights:
            notes.append(
                "Standard errors take the weights as frequencies. For sampling weights use "
                "cov_type='HC1'."
            )
        elif self._weighted:
            notes.append("Standard errors take the weights as sampling weights.")
        return notes

    def _summary2_facts(self, yname: str | None) -> tuple[Facts, Facts]:
        left, right = self._facts(yname)
        if self.converged and self.k_constant and self.model.endog is not None:
            left.append(("LL-Null", f"{self.llnull:.3f}"))
            if max(self.llf, self.llnull) < 0:
                left.append(("Pseudo R-squared", f"{self.prsquared:.4f}"))
            if self.cov_type == "nonrobust" and self.df_model:
                right.append(("LLR p-value", f"{self.llr_pvalue:.3g}"))
        return left, right

    @property
    def _title(self) -> str:
        return f"{type(self.model).__name__} Results"

    def _facts(
        self, yname: str | None
    ) -> tuple[list[tuple[str, object]], list[tuple[str, object]]]:
        left: list[tuple[str, object]] = [
            ("Dep. Variable", yname or self.model.endog_names),
            ("Likelihood", "truncated" if self._response.limits.truncated else "censored"),
            ("Converged", str(self.converged)),
            ("Covariance Type", self.cov_type),
            ("Log-Likelihood", f"{self.llf:.3f}"),
            ("AIC", f"{self.aic:.3f}"),
            ("BIC", f"{self.bic:.3f}"),
        ]
        right = [
            ("No. Observations", self.nobs),
            *self._limit_facts(),
            ("Dropped (missing)", self.n_missing),
        ]
        if self._weighted:
            right.append(("Dropped (zero weight)", self.n_zero_weight))
        right.append(("Df Residuals", int(self.df_resid)))
        right += self._joint_test_facts()
        return left, right


class LimitedResultsWrapper(FittedResultsWrapper):
    """Labels `LimitedResults` for pandas data."""

    _wrap_attrs: ClassVar[dict[str, str]] = FittedResultsWrapper._wrap_attrs | dict.fromkeys(
        ["resid_response", "resid_pearson", "resid_generalized"], "rows"
    )


populate_wrapper(LimitedResultsWrapper, LimitedResults)
