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
from ..formula._formula import Design
from ..limited._nested import restrictions, within
from ..regression._covariance import CovarianceType
from ..regression._results import FittedResultsWrapper
from ..resampling._runner import read_seed
from ._base import DRAWS, BoundaryTest
from ._doubts import describe_passed_over, doubts
from ._maximum import Maximum, has_no_level, has_no_noise, inefficiency_floor, refit
from ._predicting import FrontierPredictingResults
from ._problem import Problem
from ._reading import PREFIXES
from ._score_tests import (
    Statistic,
    clustered_inefficiency_score,
    inefficiency_ratio,
    inefficiency_score,
)
from ._solver import OptimizeResult
from ._uncertainty import Uncertain, penalty_for, uncertainty

__all__ = ["StochasticFrontierResults"]

_DECAY = "A positive decay means that inefficiency falls, at that rate in each period."
_SKEW_ALONE = (
    "The test of no inefficiency allows for noise that lasts within a unit, so it looks for a skew "
    "among the units. With cov_type='nonrobust', any lasting difference between them counts."
)
_SOME_ROWS = (
    "In the environment of {}, the fit finds no inefficiency. That does not show that they are "
    "efficient, so their efficiencies and ranks are NaN."
)
_REFITS = 999  # Each draw of a likelihood ratio is a whole fit.
_NOTHING = 1e-3  # A sigma below this share of the residuals' spread is on its boundary.


@dataclass(frozen=True)
class _Refit:
    """Fits a resample, from the estimate's anchor and from the first of the usual starts."""

    problem: Problem
    start: Floats
    sigmas: Ints

    def __call__(self, counts: Floats) -> Floats | str:
        problem, codes = self.problem, self.problem.likelihood.codes
        weights = counts if codes is None else np.bincount(codes, counts) / np.bincount(codes)
        like = problem.likelihood
        if np.linalg.matrix_rank((like.x * counts) @ like.x.T, 1e-8) < len(like.x):
            return "not identified"
        peak = refit(problem, self.start, weights)
        params = problem.params(peak.at)
        params[self.sigmas] = np.exp(params[self.sigmas])
        params[self.sigmas] *= params[self.sigmas] > _NOTHING * problem.unit
        return params if peak.converged else "not converged"


def _shown_root(model: Any, fit: Uncertain) -> Floats:
    """Return a square root of the covariance of ``params``, where a lone sigma is no logarithm."""
    slopes = np.ones(len(fit.estimate))
    slopes[model._sigmas] = np.exp(fit.anchor[model._sigmas])
    distance = model._shown(fit.estimate) - model._shown(fit.anchor)
    return np.column_stack([slopes[:, None] * fit.root, distance])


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
        maximum: Maximum,
        fit: Uncertain,
        choice: CovarianceType,
        use_t: bool | None,
    ) -> None:
        problem, peak = model._problem, maximum.peak
        self._fit, self._sigmas = fit, model._sigmas
        self.converged, self._said = peak.converged, doubts(model, problem, peak)
        self._has_level = not has_no_level(problem, peak)
        if maximum.passed_over is not None:
            self._remarks = (describe_passed_over(problem, maximum.passed_over),)
        self._llf, self._llnull = problem.loglike(peak.point), problem.loglike(maximum.null.point)
        params = model._shown(fit.estimate)
        if problem.has_no_inefficiency(peak) and "sigma_u" in model.exog_names:
            params[self._sigmas[0]] = 0.0
        root = _shown_root(model, fit)
        super().__init__(model, params, root if self.converged else root * np.nan, choice, use_t)
        like = problem.likelihood
        self._settle(choice, model._codes, len(like.u) + len(like.z) + 1)
        self._removed = len(like.u) + len(like.z) + len(like.age)
        self._floor = inefficiency_floor(problem, peak)
        efficiency = snap(model._likelihood.own_law(fit.estimate, True).efficiency())
        self._efficiency = self._masked(efficiency, model._likelihood)
        n_withheld = int(np.isnan(self._efficiency).sum())
        if n_withheld and not self._why_no_efficiency:
            self._remarks += (_SOME_ROWS.format(count(n_withheld, "row")),)
        self._mean = float(self._efficiency.mean())
        self.mle_retvals = {"converged": self.converged, "iterations": peak.iterations}
        self._data_attr += ["_efficiency"]

    def _peak(self) -> OptimizeResult:
        """Return the estimate of a fit that converged, in working coordinates."""
        problem = self.model._problem
        if self._llf == self._llnull:
            return problem.without_inefficiency()
        peak = problem.ascend(problem.working(self._fit.estimate), maxiter=0)
        return peak._replace(converged=True)

    def _cov_root_for(self, choice: CovarianceType) -> Floats:
        problem, peak = self.model._problem, self._peak()
        found = uncertainty(problem, peak, penalty_for(problem, peak), choice, None)
        return _shown_root(self.model, found)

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
            test takes its large-sample law instead.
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
        nrep = _REFITS if nrep is None else nrep
        check_count("nrep", nrep, 1)
        value = 2 * (self.llf - self._llnull)
        ratio = inefficiency_ratio(self.model._problem, value, self._removed)
        pvalue = ratio.simulated_pvalue(nrep, np.random.default_rng(read_seed(rng)))
        return BoundaryTest(value, pvalue, self._removed)

    def _score_statistic(self) -> Statistic:
        if self.cov_type == "nonrobust":
            return inefficiency_score(self.model._problem)
        return clustered_inefficiency_score(self.model._problem, self._cov_choice.clusters)

    def _refit(self) -> _Refit:
        problem = self.model._problem
        return _Refit(problem, problem.working(self._fit.anchor), self._sigmas)

    def _nests(self, other: Any) -> bool:
        ours, theirs = self.model._likelihood, other.model._likelihood
        laws = theirs.law == ours.law or (theirs.law, ours.law) == (
            "half-normal",
            "truncated-normal",
        )
        same = self.model.cost == other.model.cost and np.array_equal(ours.codes, theirs.codes)
        pairs = ((getattr(theirs, k).T, getattr(ours, k).T) for k in ("u", "v", "z", "age"))
        return laws and same and all(not a.size or (b.size and within(a, b)) for a, b in pairs)

    def _restrictions(self, other: Any) -> Floats:
        ours, theirs = self.model._likelihood, other.model._likelihood
        blocks = []
        for name in ("x", "u", "v", "z", "age"):
            small, large = getattr(theirs, name).T, getattr(ours, name).T
            blocks.append(restrictions(small, large) if small.size else np.eye(large.shape[1]))
        return np.asarray(block_diag(*blocks))

    def _ratio_holds(self, other: Any) -> bool:
        noiseless = any(has_no_noise(fit.model._problem, fit._peak()) for fit in (self, other))
        return super()._ratio_holds(other) and not noiseless

    def _term_columns(self) -> dict[str, list[str]]:
        terms = super()._term_columns()
        for part, prefix in PREFIXES.items():
            recipe, names = self.model._recipes.get(part), self.model._part_names.get(part, [])
            own = recipe.terms if isinstance(recipe, Design) else {name: [name] for name in names}
            terms |= {f"{prefix}:{k}": [f"{prefix}:{name}" for name in v] for k, v in own.items()}
        return terms

    def _facts(self, yname: str | None) -> tuple[Facts, Facts]:
        model = self.model
        left = [("Dep. Variable", yname or model.endog_names)]
        left += [("Frontier", "cost" if model.cost else "production"), *self._fit_facts()]
        right: list[tuple[str, object]] = [("No. Observations", self.nobs)]
        if model._n_units is not None:
            right.append(("No. Units", model._n_units))
        right += [("Dropped (missing)", self.n_missing), ("Inefficiency", model.inefficiency)]
        if model.panel:
            right.append(("Panel", "decay, by unit" if model.decay_from == "unit" else model.panel))
        right.append(("Mean efficiency", np.nan if self._why_no_efficiency else self._mean))
        if (test := self._summary_test()) is not None:
            right.append(("Test of no inefficiency", f"{test.statistic:.2f}"))
            right.append(("Its p-value", f"{test.pvalue:.3g}"))
        return left, right

    def _notes(self) -> list[str]:
        notes = ["sigma_u is the scale of inefficiency, and sigma_v that of the noise."]
        if self.model._recipes.keys() - {"noise"}:
            note = (
                "A positive coefficient in ln_sigma_u or mean_u means more inefficiency. {} gives "
                "the effects on efficiency itself."
            )
            notes.append(Advice(note, Advice("get_margeff()", plain="The comparison of methods")))
        notes += [_DECAY] * (self.model.panel == "decay")
        notes += [self.cov_kwds["description"]] * (self.cov_type != "nonrobust")
        notes += self.model._identity.notes()
        if self.converged and self.model.panel and self.cov_type != "nonrobust":
            notes.append(_SKEW_ALONE)
        if not self.model.log_response:
            notes.append("The response is no logarithm, so the efficiencies are NaN.")
        notes += self._remarks
        if (abs(self._cov_root[:, -1]) > 0.2 * np.linalg.norm(self._cov_root, axis=1)).any():
            notes.append(
                "The data tell noise from inefficiency only roughly, so the standard errors are "
                "wider than the likelihood's curvature at the estimates would give."
            )
        return [*notes, *(text for text, _ in self._said)]


class StochasticFrontierResultsWrapper(FittedResultsWrapper):
    """Labels `StochasticFrontierResults` for pandas data."""


populate_wrapper(StochasticFrontierResultsWrapper, StochasticFrontierResults)
