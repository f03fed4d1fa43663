"""The results of a stochastic frontier."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.linalg import block_diag
from statsmodels.base.wrapper import populate_wrapper

from ..base._advice import Advice
from ..base._checks import check_choice, check_count, count
from ..base._parallel import one_blas_thread
from ..base._typing import Floats, Ints, Seed
from ..display._views import Facts
from ..envelope._technology import snap
from ..formula._design import Design
from ..limited._nested import restrictions, within
from ..regression._covariance import CovarianceType
from ..regression._results import FittedResultsWrapper
from ..resampling._runner import read_seed
from ._base import DRAWS, BoundaryTest
from ._boundaries import (
    has_no_inefficiency,
    has_no_noise,
    has_unidentified_level,
    inefficiency_floor,
)
from ._efficiency import conditional_efficiency
from ._maximum import Maxima, resample_mle
from ._parameters import PREFIXES, to_params
from ._predicting import FrontierPredictingResults
from ._problem import FrontierProblem
from ._score_tests import (
    Statistic,
    clustered_inefficiency_score,
    inefficiency_lr,
    inefficiency_score,
)
from ._search import fit_without_inefficiency, local_maximum
from ._solver import OptimizeResult
from ._uncertainty import FrontierEstimates, penalty_for, uncertainty
from ._warnings import describe_passed_over, fit_warnings

__all__ = ["StochasticFrontierResults"]

_LR_DRAWS = 999  # Each draw of a likelihood ratio is a whole fit.
_ZERO_SIGMA = 1e-3  # A replicate's sigma below this share of the residuals' scale counts as 0.


@dataclass(frozen=True)
class _Refit:
    """Fits a bootstrap's resample, which holds each row ``counts`` times."""

    problem: FrontierProblem
    start: Floats
    sigmas: Ints

    def __call__(self, counts: Floats) -> Floats | str:
        x = self.problem.likelihood.x
        if np.linalg.matrix_rank((x * counts) @ x.T, 1e-8) < len(x):
            return "not identified"
        units = self.problem.likelihood.units
        weights = counts if units is None else np.bincount(units, counts) / np.bincount(units)
        mle = resample_mle(self.problem, self.start, weights)
        if not mle.converged:
            return "not converged"
        params = to_params(self.problem.to_theta(mle.working), self.sigmas)
        on_boundary = params[self.sigmas] <= _ZERO_SIGMA * self.problem.resid_scale
        params[self.sigmas[on_boundary]] = 0.0
        return params


def _params_cov_root(fit: FrontierEstimates, sigmas: Ints) -> Floats:
    """Return a root of J V J' + d d' for ``params``, as `FrontierEstimates.delta_method` would.

    J is diagonal: sigma for each of the ``sigmas``, and 1 elsewhere. The last column is d.
    """
    jacobian = np.ones(len(fit.mle))
    jacobian[sigmas] = np.exp(fit.penalized_mle[sigmas])
    d = to_params(fit.mle, sigmas) - to_params(fit.penalized_mle, sigmas)
    return np.column_stack([jacobian[:, None] * fit.cov_root, d])


def _spans(design: Floats, restricted: Floats) -> bool:
    """Tell whether one design's regressors span another's. Either may have none."""
    if not restricted.size:
        return True
    return bool(design.size) and within(restricted.T, design.T)


class StochasticFrontierResults(FrontierPredictingResults):
    """The estimates of a stochastic frontier, and each row's efficiency.

    Made by `StochasticFrontier.fit`. ``params`` holds the frontier's coefficients; ``sigma_u`` and
    ``sigma_v``, or with regressors the coefficients of their logarithms; any ``mean_u``; and any
    ``decay``, which is positive if inefficiency falls over time.

    Attributes
    ----------
    converged : bool
        Whether a peak was found, if only on a boundary.
    nobs, n_missing : int
        The numbers of rows in the fit, and of those dropped for a missing value.
    """

    _title = "Stochastic Frontier Results"
    _remarks: tuple[str, ...] = ()  # Notes for the summary that are no warnings.

    def __init__(
        self,
        model: Any,
        maxima: Maxima,
        fit: FrontierEstimates,
        covariance: CovarianceType,
        use_t: bool | None,
    ) -> None:
        problem, mle = model._problem, maxima.mle
        self._fit = fit
        self._sigmas = model._sigmas
        self.converged = mle.converged
        params = to_params(fit.mle, self._sigmas)
        if has_no_inefficiency(problem, mle) and "sigma_u" in model.exog_names:
            params[self._sigmas[0]] = 0.0
        cov_root = _params_cov_root(fit, self._sigmas)
        if not self.converged:
            cov_root = np.full(cov_root.shape, np.nan)
        likelihood = problem.likelihood
        n_prior_params = len(likelihood.z_u) + len(likelihood.z_mu)
        super().__init__(
            model,
            params,
            cov_root,
            covariance,
            use_t,
            units=model._panel_units,
            n_unit_params=n_prior_params + 1,  # The frontier's constant is one more.
        )
        self.mle_retvals = {"converged": self.converged, "iterations": mle.iterations}
        self._llf = problem.llf(mle.loglike)
        self._llnull = problem.llf(maxima.null.loglike)
        self._n_inefficiency_params = n_prior_params + len(
            likelihood.age
        )  # The parameters that the null lacks.
        self._level_is_identified = not has_unidentified_level(problem, mle)
        self._inefficiency_floor = inefficiency_floor(problem, mle)
        self._warnings = fit_warnings(model, problem, mle)
        if maxima.passed_over is not None:
            self._remarks = (describe_passed_over(problem, maxima.passed_over),)
        self._store_efficiency()

    def _store_efficiency(self) -> None:
        likelihood = self.model._likelihood
        efficiency = snap(conditional_efficiency(likelihood, self._fit.mle))
        self._efficiency = self._nan_where_sigma_u_is_zero(efficiency, likelihood)
        self._mean = float(self._efficiency.mean())
        self._data_attr += ["_efficiency"]
        n_withheld = int(np.isnan(self._efficiency).sum())
        if n_withheld and not self._why_no_efficiency:
            self._remarks += (
                f"In the environment of {count(n_withheld, 'row')}, the fit finds no inefficiency. "
                "That does not show that they are efficient, so their efficiencies and ranks are "
                "NaN.",
            )

    def _working_mle(self) -> OptimizeResult:
        """Return the estimate of a fit that converged, as the solver would describe it."""
        problem = self.model._problem
        if self._finds_no_inefficiency:
            return fit_without_inefficiency(problem)
        mle = local_maximum(problem, problem.to_working(self._fit.mle), maxiter=0)
        return mle._replace(converged=True)

    def _cov_root_for(self, covariance: CovarianceType) -> Floats:
        problem = self.model._problem
        mle = self._working_mle()
        fit = uncertainty(problem, mle, penalty_for(problem, mle), covariance, clusters=None)
        return _params_cov_root(fit, self._sigmas)

    @one_blas_thread()
    def test_inefficiency(
        self,
        method: Literal["score", "lr"] = "score",
        *,
        nrep: int | None = None,
        rng: Seed = 0,
    ) -> BoundaryTest:
        """Test that there is no inefficiency, with a p-value from simulating that hypothesis.

        Parameters
        ----------
        method : {"score", "lr"}
            The score test looks at the least-squares residuals: their skew or, in a panel model,
            their likeness within units, and how they follow any environment. It allows for the
            fit's clusters. "lr" is the likelihood ratio that R and Stata report. It needs
            ``cov_type="nonrobust"``, and is slow, since each draw is a new fit.
        nrep : int, optional
            The number of draws: 9,999, or 999 for "lr". Beyond 2,000 rows, or clusters, the score
            test takes its large-sample distribution instead.
        rng : int or numpy.random.Generator, optional
            The source of randomness. The default gives the p-value of the summary.

        Returns
        -------
        BoundaryTest
        """
        check_choice("method", method, ("score", "lr"))
        if method == "score":
            return self._score_test(DRAWS if nrep is None else nrep, rng)
        self._need_estimate("A test")
        if self.cov_type != "nonrobust":
            raise ValueError(
                f"A likelihood ratio cannot allow for cov_type={self.cov_type!r}. Use "
                "method='score', or fit with cov_type='nonrobust'."
            )
        nrep = _LR_DRAWS if nrep is None else nrep
        check_count("nrep", nrep, 1)
        value = 2 * (self.llf - self._llnull)
        statistic = inefficiency_lr(self.model._problem, value, self._n_inefficiency_params)
        pvalue = statistic.simulated_pvalue(nrep, np.random.default_rng(read_seed(rng)))
        return BoundaryTest(value, pvalue, self._n_inefficiency_params)

    def _score_statistic(self) -> Statistic:
        if self.cov_type == "nonrobust":
            return inefficiency_score(self.model._problem)
        return clustered_inefficiency_score(self.model._problem, self._cov_choice.clusters)

    def _refit(self) -> _Refit:
        problem = self.model._problem
        return _Refit(problem, problem.to_working(self._fit.penalized_mle), self._sigmas)

    def _nests(self, other: Any) -> bool:
        larger, smaller = self.model._likelihood, other.model._likelihood
        if self.model.cost != other.model.cost or not np.array_equal(larger.units, smaller.units):
            return False
        nested_distributions = {larger.distribution}
        if larger.distribution == "truncated-normal":
            nested_distributions.add("half-normal")
        if smaller.distribution not in nested_distributions:
            return False
        return (
            _spans(larger.z_u, smaller.z_u)
            and _spans(larger.z_v, smaller.z_v)
            and _spans(larger.z_mu, smaller.z_mu)
            and _spans(larger.age, smaller.age)
        )

    def _restrictions(self, other: Any) -> Floats:
        larger, smaller = self.model._likelihood, other.model._likelihood
        blocks = []
        for design, restricted in zip(larger.designs, smaller.designs, strict=True):
            if restricted.size:
                blocks.append(restrictions(restricted.T, design.T))
            else:
                blocks.append(np.eye(len(design)))
        return np.asarray(block_diag(*blocks))

    def _lr_is_chi2(self, other: Any) -> bool:
        noiseless = any(has_no_noise(f.model._problem, f._working_mle()) for f in (self, other))
        return super()._lr_is_chi2(other) and not noiseless

    def _term_columns(self) -> dict[str, list[str]]:
        terms = super()._term_columns()
        for option, prefix in PREFIXES.items():
            recipe = self.model._error_formulas.get(option)
            if isinstance(recipe, Design):
                option_terms = recipe.terms
            else:
                option_terms = {name: [name] for name in self.model._error_columns.get(option, [])}
            for term, columns in option_terms.items():
                terms[f"{prefix}:{term}"] = [f"{prefix}:{column}" for column in columns]
        return terms

    def _facts(self, yname: str | None) -> tuple[Facts, Facts]:
        model = self.model
        left = [
            ("Dep. Variable", yname or model.endog_names),
            ("Frontier", "cost" if model.cost else "production"),
            *self._fit_facts(),
        ]
        right: list[tuple[str, object]] = [("No. Observations", self.nobs)]
        if model._n_units is not None:
            right.append(("No. Units", model._n_units))
        right.append(("Dropped (missing)", self.n_missing))
        right.append(("Inefficiency", model.inefficiency))
        if model.panel:
            right.append(("Panel", "decay, by unit" if model.decay_from == "unit" else model.panel))
        right.append(("Mean efficiency", np.nan if self._why_no_efficiency else self._mean))
        test = self._summary_test()
        if test is not None:
            right.append(("Test of no inefficiency", f"{test.statistic:.2f}"))
            right.append(("Its p-value", f"{test.pvalue:.3g}"))
        return left, right

    def _notes(self) -> list[str]:
        notes = [self._reading_note()]
        if self.cov_type != "nonrobust":
            notes.append(self.cov_kwds["description"])
        notes += self.model._identity.notes()
        if not self.model.log_response:
            notes.append("The response is no logarithm, so the efficiencies are NaN.")
        notes += self._remarks
        distance_to_penalized = abs(self._cov_root[:, -1])
        if (distance_to_penalized > 0.2 * np.linalg.norm(self._cov_root, axis=1)).any():
            notes.append(
                "The data tell noise from inefficiency only roughly, so the standard errors are "
                "wider than the likelihood's curvature at the estimates would give."
            )
        return notes + self._warning_notes

    def _reading_note(self) -> str:
        """Explain the parameters that are most easily misread."""
        decays = self.model.panel == "decay"
        if self.model._error_formulas.keys() & {"environment", "mean"}:
            signs = "A positive coefficient in ln_sigma_u or mean_u means more inefficiency"
            if decays:
                signs += ", and a positive decay that it falls over time"
            source = Advice("get_margeff()", plain="The comparison of methods")
            return Advice("{}. {} gives the effects on efficiency itself.", signs, source)
        if decays:
            return "A positive decay means that inefficiency falls, at that rate in each period."
        return "sigma_u is the scale of inefficiency, and sigma_v that of the noise."


class StochasticFrontierResultsWrapper(FittedResultsWrapper):
    """Labels `StochasticFrontierResults` for pandas data."""


populate_wrapper(StochasticFrontierResultsWrapper, StochasticFrontierResults)
