"""The results of a single-index model."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.stats.contrast import ContrastResults

from ..base._checks import check_choice
from ..base._progress import Progress
from ..base._typing import Floats, Labelled, Mask, Seed
from ..display._summary import number
from ..display._views import Facts
from ..formula._data import labelled
from ..regression._basis import triangle
from ..regression._margins import By
from ..regression._model import SampleModel
from ..regression._observations import need_data
from ..regression._results import FittedResultsWrapper, Hypothesis
from ..regression.effects import MarginalEffects
from ..resampling._pairs import pairs_bootstrap
from ..resampling._runner import Run
from ..resampling.results import BootstrapResults
from ._bootstrap import BootstrapRefit
from ._categories import unidentified_dummies
from ._diagnostics import Diagnosis, normalizer_may_be_zero, withheld_params
from ._effects import marginal_effects
from ._estimate import IndexEstimate
from ._fit import SingleIndexFit
from ._index import Index
from ._search import OptimizeResult
from .hypotheses import HypothesisResults

__all__ = ["SingleIndexResults"]

# The work in a bootstrap replicate for each row, by which the runner sizes its blocks.
_REPLICATE_COST_PER_ROW = 50


def _undefined_statistic(name: str) -> property:
    def refuse(self: object) -> None:
        raise AttributeError(f"A single index has no {name}: its criterion is not a likelihood.")

    return property(refuse, doc="Not defined for a pseudo-likelihood.")


def _withhold(cov: Floats, withheld: Mask) -> Floats:
    """Put NaN in some rows and columns of a covariance."""
    return np.where(withheld | withheld[:, None], np.nan, cov)


def _starts_table(
    starts: Mapping[str, OptimizeResult], index: Index, param_names: list[str]
) -> pd.DataFrame:
    rows = [[end.value, end.bandwidth, *index.to_params(end.coef)] for end in starts.values()]
    return pd.DataFrame(rows, index=list(starts), columns=["criterion", "bandwidth", *param_names])


class SingleIndexResults(HypothesisResults):
    """The estimates of a single-index model.

    Made by `SingleIndexM.fit`. It has statsmodels' usual attributes and Wald tests. ``params``
    holds the free coefficients. Where the data give a coefficient no bounded interval, its
    standard error and tests are NaN, and the summary says why.

    Attributes
    ----------
    bandwidth : float
        The bandwidth used to estimate the coefficients, in the units of the index.
    criterion : float
        The criterion's mean over the rows that it counts.
    converged : bool
        Whether a maximum was found. If not, the standard errors are NaN.
    efficient : str or None
        How the variance was estimated.
    starts : DataFrame
        Where the search from each start ended, the best first.
    n_trimmed, n_first_step, n_missing : int
        The numbers of rows left out of the criterion, set apart by ``split``, and dropped.
    """

    aic = _undefined_statistic("AIC")
    bic = _undefined_statistic("BIC")
    _title = "Single-Index Results"

    def __init__(
        self,
        model: SampleModel,
        fit: SingleIndexFit,
        estimate: IndexEstimate,
        diagnosis: Diagnosis,
        *,
        efficient: str | None,
        use_t: bool | None,
        start: Floats | None,
        maxiter: int,
    ) -> None:
        super().__init__(model, fit.params, fit.cov_root, fit.cov_choice, use_t)
        # The covariance's root stays whole, since effects and predictions need all of it.
        self.normalized_cov_params = _withhold(fit.cov_root @ fit.cov_root.T, diagnosis.withheld)
        self.bandwidth = fit.optimum.bandwidth
        self.criterion = fit.optimum.value / fit.criterion_weights.sum()
        self.converged = fit.converged
        self.mle_retvals = {"converged": fit.converged, "iterations": fit.optimum.iterations}
        self.efficient = efficient
        self.starts = _starts_table(estimate.starts, fit.spec.index, model.exog_names)
        self.n_trimmed = int(fit.trimmed.sum())
        self.n_first_step = estimate.n_first_step
        self.n_zero_weight = model.n_zero_weight

        self._optimum = fit.optimum
        self._smoother_weights = fit.smoother_weights
        self._criterion_weights = fit.criterion_weights
        self._trimmed = fit.trimmed
        self._link = fit.link
        self._shrunk_link = fit.shrunk_link
        self._leave_one_out_resid = fit.leave_one_out_resid
        self._variance = estimate.relative_variance
        self._cautions = diagnosis.cautions
        # The bootstrap repeats the search with these.
        self._start = start
        self._maxiter = maxiter

    @property
    def _withheld(self) -> Mask:
        """Mark the coefficients that have no standard error."""
        return np.isnan(self.normalized_cov_params.diagonal())

    def _fit(self) -> SingleIndexFit:
        need_data(self._observed.sample)
        return SingleIndexFit(
            spec=self._spec,
            optimum=self._optimum,
            params=self.params,
            converged=self.converged,
            smoother_weights=self._smoother_weights,
            criterion_weights=self._criterion_weights,
            trimmed=self._trimmed,
            link=self._link,
            shrunk_link=self._shrunk_link,
            leave_one_out_resid=self._leave_one_out_resid,
            cov_choice=self._cov_choice,
            cov_root=self._cov_root,
        )

    def _model_at_this_fit(self) -> SampleModel:
        """Return the model in the state of this fit, whatever it has fitted since."""
        model = copy.copy(self.model)
        model._remember_fit(self._fit())
        return model

    @property
    def score_obsv(self) -> Floats:
        """The gradient of each row's criterion at the estimates."""
        return self._model_at_this_fit().score_obs(self.params)

    @property
    def hessv(self) -> Floats:
        """The criterion's second derivatives at the estimates."""
        return self._model_at_this_fit().hessian(self.params)

    def _unclustered_covariance(self, *, nonrobust: bool) -> Floats:
        self._need_estimate("A covariance")
        sandwich = self._fit().sandwich(nonrobust=nonrobust)
        root = triangle(np.vstack([sandwich.influence, sandwich.pairwise]))
        return _withhold(root.T @ root, self._withheld)

    def _wald(self, matrix: Floats, values: Floats) -> tuple[float, int]:
        if matrix[:, self._withheld].any():
            return np.nan, len(matrix)
        return super()._wald(matrix, values)

    def t_test(
        self, r_matrix: Hypothesis, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses one by one.

        A test is NaN if it involves a coefficient that has no standard error.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Hypotheses such as ``"x1 = x2, x3 = 1"``, a matrix R, or a pair (R, q).
        cov_p : array_like, optional
            Another covariance of the parameters.
        use_t : bool, optional
            Whether to use the t distribution instead of the normal.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        if cov_p is not None or not self._withheld.any():
            return super().t_test(r_matrix, cov_p, use_t)
        # A product with the covariance would spread its NaN to every hypothesis.
        test = super().t_test(r_matrix, self._cov_root @ self._cov_root.T, use_t)
        matrix, _ = self._constraints(r_matrix)
        untestable = matrix[:, self._withheld].any(axis=1)
        for name in ("sd", "tvalue", "statistic", "pvalue"):
            values = getattr(test, name)
            setattr(test, name, np.where(untestable.reshape(np.shape(values)), np.nan, values))
        return test

    @property
    def covjac(self) -> Floats:
        """The "nonrobust" covariance, which the scores' outer product gives for a likelihood."""
        return self._unclustered_covariance(nonrobust=True)

    @property
    def covjhj(self) -> Floats:
        """The "HC0" sandwich covariance."""
        return self._unclustered_covariance(nonrobust=False)

    @property
    def llf(self) -> float:
        """The criterion's sum. It is a pseudo-likelihood, so its differences test nothing."""
        return self._optimum.value

    @property
    def index_coef(self) -> Labelled:
        """All the index's coefficients, the normalised one being 1."""
        model = self.model
        names = model.exog_names if model.normalize is None else self._observed.columns
        labels = None if model.data.row_labels is None else pd.Index(names)
        return labelled(self._optimum.coef, labels, None)

    @property
    def trimmed(self) -> Mask:
        """Whether each row was left out of the criterion."""
        need_data(self._observed.sample)
        return self._trimmed.copy()

    @property
    def variance(self) -> Floats | None:
        """Each row's estimated conditional variance, after an efficient fit."""
        need_data(self._observed.sample)
        if self._variance is None:
            return None
        spec = self._spec
        link = spec.known.remove_from(self.fittedvalues)
        net_variance = self._variance * spec.criterion.variance(link) / spec.precision
        return spec.known.scale**2 * net_variance

    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Mapping[Any, Any] | None = None,
        dummy: bool = False,
        count: bool = False,
        *,
        by: By = "column",
    ) -> MarginalEffects:
        """Compute each regressor's marginal effect, the normalising one included.

        Smoothing flattens the link. So an effect is twice its value at the link's bandwidth, less
        its value at a bandwidth 1.41 times as wide, which cancels the leading bias. It can
        therefore differ from a change in `predict`.

        Parameters
        ----------
        at, atexog, dummy, count, by
            As in `LimitedResults.get_margeff`. The default is the average effect.
        method : {"dydx", "eyex", "dyex", "eydx"}
            The derivative, the elasticity, or a semi-elasticity. "eyex" and "dyex" take neither
            `dummy` nor `count`.

        Returns
        -------
        MarginalEffects
            Its standard errors allow for the noise in the link and in the coefficients, and those
            of the average effect for the sampling of the regressors too. They do not depend on
            the normalisation. An effect is NaN if it needs the link far from every row, or
            the logarithm of a mean that may be zero.

        Notes
        -----
        Each row keeps its exposure and offset. At a single point, the factor or the shift that they
        give the mean is held at its average.
        """
        check_choice("method", method, ("dydx", "eyex", "dyex", "eydx"))
        if (dummy or count) and method.endswith("ex"):
            raise ValueError(f"method={method!r} has no meaning for a step. Use 'dydx' or 'eydx'.")
        self._need_estimate("A marginal effect")
        return marginal_effects(
            self._fit(),
            at=at,
            method=method,
            atexog=atexog,
            dummy=dummy,
            count=count,
            by=by,
            df=self._df_inference,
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
        """Bootstrap the coefficients by resampling rows, or clusters after a cluster covariance.

        Each replicate repeats every choice of the fit: the starts, the bandwidth, the trimming and
        any variance weights. So it costs about as much as the fit.

        Parameters
        ----------
        nrep, rng, n_jobs, progress
            As in `LimitedResults.bootstrap`.
        scheme : {"pairs"}, optional
            The only scheme offered, since the model assumes no distribution for the errors.

        Returns
        -------
        BootstrapResults
        """
        check_choice("scheme", scheme, (None, "pairs"))
        self._need_estimate("The bootstrap")
        run = Run.of(nrep, rng, n_jobs, progress)
        fit = self._fit()
        dummies = unidentified_dummies(fit)
        notes = list(dummies.notes())
        if normalizer_may_be_zero(fit):
            notes.append(
                "The coefficient that is fixed at 1 may be zero, so the others, which are ratios "
                "to it, have no statistics. Name another regressor in normalize=."
            )
        boot = pairs_bootstrap(
            self,
            self._refit(),
            influence=fit.sandwich(nonrobust=False).influence,
            run=run,
            cost=_REPLICATE_COST_PER_ROW * self.nobs,
            notes=notes,
            warn_of_outliers=True,
        )
        # Replicates stop anywhere on the same flat stretch, so their spread is no interval either.
        boot._withhold(withheld_params(fit, dummies))
        return boot

    def _refit(self) -> BootstrapRefit:
        spec = self._spec
        return BootstrapRefit(
            search=spec.search(self.nobs - self.n_first_step, self._maxiter),
            objective=spec.objective(self._cov_choice.clusters),
            coef=self._optimum.coef,
            start=self._start,
            efficient=self.efficient,
            n_first_step=self.n_first_step,
        )

    def remove_data(self) -> None:
        """Drop every row. The estimates and their tests stay, and `predict` serves new rows.

        It then reads the link from a grid, which leaves out the places where the sample had fewer
        than five rows within a bandwidth. Predictions there are NaN.
        """
        self._replace_link_by_table()
        by_row = {
            "_smoother_weights",
            "_criterion_weights",
            "_trimmed",
            "_variance",
            "_leave_one_out_resid",
        }
        self._data_attr = sorted(by_row.union(self._data_attr))
        super().remove_data()

    def _notes(self) -> list[str]:
        notes = [message for message, _ in self._cautions]
        notes.append(self.cov_kwds["description"])
        for option, column in (self.model._row_sources or {}).items():
            origin = "an array" if column is None else f"the column {column!r}"
            notes.append(f"Each row's {option} comes from {origin}.")
        normalize = self.model.normalize
        if normalize is not None:
            notes.append(
                f"Each coefficient is a regressor's effect relative to that of {normalize}. "
                "get_margeff() gives their signs and sizes."
            )
        return notes

    def _facts(self, yname: str | None) -> tuple[Facts, Facts]:
        model, spec = self.model, self._spec
        normalisation = "by the index" if model.normalize is None else f"{model.normalize} = 1"
        left = [
            ("Dep. Variable", yname or model.endog_names),
            ("Criterion", model.family),
            ("Efficient", self.efficient or "no"),
            ("Kernel", model.kernel),
            ("Normalisation", normalisation),
            ("Covariance Type", self.cov_type),
        ]

        if spec.has_given_bandwidth:
            bandwidth_source = "given"
        elif spec.by_rule:
            bandwidth_source = "chosen"
        else:
            bandwidth_source = "joint"
        right: list[tuple[str, object]] = [
            ("No. Observations", self.nobs),
            ("Trimmed rows", self.n_trimmed),
        ]
        if self.n_first_step:
            right.append(("First-step rows", self.n_first_step))
        right.append(("Dropped (missing)", self.n_missing))
        if self.n_zero_weight:
            right.append(("Dropped (zero weight)", self.n_zero_weight))
        right += [
            (f"Bandwidth ({bandwidth_source})", number(self.bandwidth)),
            ("Mean criterion", self.criterion),
            ("Converged", str(self.converged)),
        ]
        return left, right


class SingleIndexResultsWrapper(FittedResultsWrapper):
    """Labels `SingleIndexResults` for pandas data."""

    _wrap_attrs: ClassVar[dict[str, str]] = FittedResultsWrapper._wrap_attrs | {
        "trimmed": "rows",
        "variance": "rows",
    }


populate_wrapper(SingleIndexResultsWrapper, SingleIndexResults)
