"""What the truncated and censored models share: the likelihood, the fit and predictions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..base._checks import check_count, count
from ..base._typing import Data, Floats, Missing
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..formula._design import Design
from ..formula._extras import RowOption
from ..formula._sample import Sample, name_regressors, sample_from_arrays
from ..regression._basis import spans_constant
from ..regression._covariance import read_covariance_type
from ..regression._model import SampleModel
from ..regression._observations import Observations
from ..storage._saving import without_caches
from ._distribution import Distribution, distribution
from ._expectations import Which, expectation
from ._heteroskedastic import make_problem
from ._identification import check_identified
from ._likelihood import Limits, RowLoglike
from ._newton import Status
from ._optimizers import check_method
from ._points import OptionSource, Points, options_by_row, with_options
from ._problem import Batch, LimitedProblem
from ._response import ALL_CENSORED, LimitedResponse, censor, read_response, with_response
from .results import LimitedResults, LimitedResultsWrapper

# A looser tolerance would pass an unfinished fit for a converged one, and a tighter one is lost in
# rounding.
_LOOSEST_TOL = 1e-4
_TIGHTEST_TOL = 1e-10


class LimitedModel(SampleModel):
    """A normal regression whose response is censored or truncated."""

    _options: ClassVar[tuple[str, ...]]
    _sources: Mapping[str, OptionSource]
    scale: Floats | None
    offset: Floats | None
    beyond = "raise"
    n_beyond = 0

    def __init__(self, sample: Sample, limits: Limits, response: Floats) -> None:
        check_identified(sample, response, limits)
        sides = limits.sides(response)
        self.n_left = int((sides > 0).sum())
        self.n_right = int((sides < 0).sum())
        self.n_interior = len(sides) - self.n_left - self.n_right
        self._left_out: Sample | None = None  # The censored bootstrap draws for these rows too.
        if limits.truncated and self.n_interior < len(sides):
            self._left_out = with_response(sample, response).take(sides != 0)
            sample = sample.take(sides == 0)
            response = response[sides == 0]
        self._sample = sample
        self._response = response

        points = Points.of(sample, limits)
        self._limits = points.limits
        self.left = points.limits.left
        self.right = points.limits.right
        self.scale = points.scale
        self.offset = points.offset
        self._sources = {
            name: OptionSource(
                extra.source, name_regressors(extra.columns).names, extra.columns.named
            )
            for name, extra in (sample.extras or {}).items()
        }

        k_constant = int(spans_constant(self._problem.basis, sample.weights))
        super().__init__(sample, k_constant, self._sigma_names)
        self._init_keys = [*self._options, "weights"]
        self._init_keys += [name for name in ("offset", "scale") if name in self._sources]
        self._data_attr += ["_response", "_left_out", "scale", "offset"]

    __getstate__ = without_caches

    @classmethod
    def _per_row_options(cls, options: Mapping[str, Data]) -> dict[str, RowOption]:
        return options_by_row(options)

    @staticmethod
    def _read(
        endog: Data,
        exog: Data,
        weights: Data,
        missing: Missing,
        left: Data,
        right: Data,
        scale: Data,
        offset: Data,
    ) -> Sample:
        """Check a constructor's data."""
        wanted = options_by_row({"left": left, "right": right, "scale": scale, "offset": offset})
        return sample_from_arrays(endog, exog, weights, missing, wanted)

    def _apply_beyond(
        self, sample: Sample, limits: Limits, beyond: str
    ) -> tuple[Sample, Limits, Floats]:
        """Apply and store the option ``beyond``, and return the arguments of ``__init__``."""
        sample, self.n_beyond = censor(sample, limits, beyond)
        self.beyond = beyond
        return sample, limits, read_response(sample.endog, limits, can_censor=True)

    @cached_property
    def _problem(self) -> LimitedProblem:
        sample = self._need_data()
        param_names = [*sample.exog.names, *self._sigma_names]
        return make_problem(self._points(), self._response, sample.weights, param_names)

    @property
    def _sigma_names(self) -> list[str]:
        if "scale" not in self._sources:
            return ["sigma"]
        return [f"scale-{name}" for name in self._sources["scale"].names]

    def _scale_terms(self) -> dict[str, list[str]]:
        """Map each term of ``scale`` to its parameters."""
        design = self._sources["scale"].definition
        if not isinstance(design, Design):
            return {name: [name] for name in self._sigma_names}
        terms = design.terms.items()
        return {f"scale-{term}": [f"scale-{name}" for name in names] for term, names in terms}

    def _option_notes(self) -> list[str]:
        notes = []
        for name, source in self._sources.items():
            if name == "scale":
                notes.append("The parameters named scale- are the coefficients of log sigma.")
            else:
                option = "offset" if name == "offset" else f"{name} limit"
                origin = f"the column {source.definition!r}" if source.definition else "an array"
                notes.append(f"Each row's {option} comes from {origin}.")
        if self.n_beyond:
            rows = count(self.n_beyond, "row")
            notes.append(f"The response lay beyond a limit, and was put on it, in {rows}.")
        return notes

    def _forget_rows(self) -> None:
        super()._forget_rows()
        self.__dict__.pop("_problem", None)
        self._limits = self._limits.take(np.zeros(0, np.intp))
        self.left, self.right = self._limits.left, self._limits.right
        self._sources = {name: source.without_rows() for name, source in self._sources.items()}

    def _observations(self) -> Observations:
        left_out = None if self._left_out is None else self._left_out.rows.used
        return replace(super()._observations(), left_out=left_out)

    def _points(self) -> Points:
        return Points.of(self._need_data(), self._limits)

    def _prediction_points(
        self,
        exog: Data,
        *,
        transform: bool,
        which: str = "mean",
        left: Data,
        right: Data,
        scale: Data,
        offset: Data,
    ) -> Points:
        """Describe new rows, or those of the fit, with any options that replace their own."""
        rows = self._regressors(exog, transform)
        if exog is None:
            points = self._points()
        else:
            points = Points(self._limits, rows.values, index=rows.index)
        given = {"left": left, "right": right, "scale": scale, "offset": offset}
        if which in ("latent", "linear"):  # The latent mean depends on neither limits nor sigma.
            given = {"offset": offset}
            points = replace(points, limits=Limits(-np.inf, np.inf, truncated=False))
            if "scale" in self._sources:
                points = replace(points, scale=np.zeros((len(rows.values), len(self._sigma_names))))
        return with_options(points, exog, self._sources, given)

    def _batch(self) -> Batch:
        return self._problem.batch(self._response[None], self._need_data().weights)

    @property
    def _response_note(self) -> str | None:
        """What a summary must say of the response, if anything."""
        if self.n_interior:
            return None
        return f"{ALL_CENSORED} For predictions and effects, use which='latent'."

    def _limited_response(self) -> LimitedResponse:
        return LimitedResponse(self._limits, self._response, self._left_out, self._response_note)

    def _row_loglike(self, params: ArrayLike) -> RowLoglike:
        """Return the weighted log-likelihoods, with derivatives in the mean (m) and sigma (s)."""
        params = self._read_params(params)
        mean, sigma = self._points().latent(params)
        if not np.all(sigma > 0):
            nan = np.full(self.nobs, np.nan)
            return RowLoglike(np.full(self.nobs, -np.inf), m=nan, s=nan, mm=nan, ms=nan, ss=nan)
        return self._limits.terms(self._response, mean, sigma).weighted(self._need_data().weights)

    def loglikeobs(self, params: ArrayLike) -> Floats:
        """Evaluate each row's log-likelihood, times its weight.

        Parameters
        ----------
        params : array_like
            The coefficients, then sigma. A sigma of zero or less gives minus infinity.

        Returns
        -------
        ndarray
        """
        return self._row_loglike(params).value

    def score_obs(self, params: ArrayLike) -> Floats:
        """Evaluate the analytic gradient of each row's `loglikeobs`.

        Parameters
        ----------
        params : array_like
            The coefficients, then sigma.

        Returns
        -------
        ndarray
            One row per observation and one column per parameter.
        """
        terms = self._row_loglike(params)
        d_sigma = self._points().sigma_jacobian(self._read_params(params))
        return np.column_stack([terms.m[:, None] * self.exog, terms.s[:, None] * d_sigma])

    def score(self, params: ArrayLike) -> Floats:
        """Return the sum of `score_obs`."""
        terms = self._row_loglike(params)
        d_sigma = self._points().sigma_jacobian(self._read_params(params))
        return np.append(terms.m @ self.exog, terms.s @ d_sigma)

    def hessian(self, params: ArrayLike) -> Floats:
        """Evaluate the analytic second derivatives of the log-likelihood.

        Parameters
        ----------
        params : array_like
            The coefficients, then sigma.

        Returns
        -------
        ndarray
        """
        terms = self._row_loglike(params)
        d_sigma = self._points().sigma_jacobian(self._read_params(params))
        coef_block = (self.exog.T * terms.mm) @ self.exog
        cross_block = (self.exog.T * terms.ms) @ d_sigma
        sigma_block = (d_sigma.T * terms.ss) @ d_sigma
        if self.scale is not None:  # Then sigma = exp(w'gamma) has second derivatives too.
            sigma_block += (d_sigma.T * terms.s) @ self.scale
        return np.block([[coef_block, cross_block], [cross_block.T, sigma_block]])

    def predict(
        self,
        params: ArrayLike,
        exog: Data = None,
        *,
        which: Which = "mean",
        left: Data = None,
        right: Data = None,
        scale: Data = None,
        offset: Data = None,
    ) -> Floats:
        """Predict from given parameters.

        Parameters
        ----------
        params : array_like
            The coefficients, then sigma.
        exog : array_like, optional
            Rows of the design; the model's own by default.
        which, left, right, scale, offset
            As in `LimitedResults.predict`.

        Returns
        -------
        ndarray
        """
        points = self._prediction_points(
            exog, transform=False, which=which, left=left, right=right, scale=scale, offset=offset
        )
        mean, sigma = points.latent(self._latent_params(params))
        return expectation(points.limits, which, mean, sigma).value

    def _latent_params(self, params: ArrayLike) -> Floats:
        """Return the coefficients and the sigma that predict one row. A panel model differs."""
        return self._read_params(params)

    def get_distribution(
        self,
        params: ArrayLike,
        exog: Data = None,
        *,
        left: Data = None,
        right: Data = None,
        scale: Data = None,
        offset: Data = None,
    ) -> Distribution:
        """Return the response's distribution, as `LimitedResults.get_distribution` does.

        Parameters
        ----------
        params, exog, left, right, scale, offset
            As in `predict`.

        Returns
        -------
        distribution
        """
        points = self._prediction_points(
            exog, transform=False, left=left, right=right, scale=scale, offset=offset
        )
        mean, sigma = points.latent(self._latent_params(params))
        return distribution(points.limits, mean, sigma)

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str = "newton",
        maxiter: int = 200,
        full_output: bool = True,
        disp: bool = False,
        callback: Callable[[Floats], object] | None = None,
        *,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = None,
        tol: float = 1e-7,
        **kwargs: Any,
    ) -> LimitedResults:
        """Maximise the likelihood by Newton's method.

        Parameters
        ----------
        start_params : array_like, optional
            The coefficients, then sigma. With a constant sigma the likelihood has one maximum at
            most. With ``scale``, the default is the fit with a constant sigma.
        method : str
            The names of statsmodels' other optimisers, such as "bfgs" and "nm", are accepted, but
            Newton's method alone runs, and reaches the same maximum.
        maxiter : int
            The most iterations to take.
        full_output : bool
            Has no effect: ``mle_retvals`` is always filled.
        disp : bool
            Whether to print how the fit ended.
        callback : callable, optional
            Called with the parameters after each iteration.
        cov_type : {"nonrobust", "HC0", "HC1", "cluster"}
            The inverse information, the sandwich, the sandwich times n / (n - k), or the
            clustered sandwich.
        cov_kwds : dict, optional
            For "cluster": ``groups``, a column's name or a label per row, or two of them for
            two-way clusters; ``use_correction``, whether to multiply by
            G / (G - 1) * (n - 1) / (n - k); and ``df_correction``, whether t tests have G - 1
            degrees of freedom, for the smaller G. Both are true by default.
        use_t : bool, optional
            Whether tests and intervals use the t distribution instead of the normal. By default
            they do if the errors are clustered.
        tol : float
            The relative step that ends the iterations. It is kept between 1e-10 and 1e-4.
        **kwargs
            The options that statsmodels gives `method`, such as ``gtol``. They have no effect.

        Returns
        -------
        LimitedResults

        Warns
        -----
        NoFiniteMaximumWarning, ConvergenceWarning
            If no estimate was found. Then ``converged`` is false and standard errors are NaN.
        InferenceWarning
            If ``scale`` or two-way clusters rest on too little data for the intervals to hold.
        """
        check_method(self.fit, method, kwargs)
        check_count("maxiter", maxiter, 0)
        rows = self._need_data().rows
        covariance_type = read_covariance_type(cov_type, cov_kwds, rows, two_way=True)
        problem = self._problem
        batch = self._batch()
        start = problem.start(batch) if start_params is None else self._read_start(start_params)

        def report(working: Floats) -> None:
            if callback is not None:
                callback(problem.reported(working[0]))

        solution = problem.solve(
            partial(problem.evaluate, batch),
            start,
            tol=max(min(tol, _LOOSEST_TOL), _TIGHTEST_TOL),
            maxiter=maxiter,
            callback=report,
        )
        status = Status(solution.status[0])
        iterations = int(solution.iterations[0])
        results = LimitedResults(
            self, solution.params[0], status, iterations, covariance_type, use_t
        )
        results.mle_settings = {
            "optimizer": "newton",
            "maxiter": maxiter,
            "start_params": start_params,
        }
        if disp:
            print(f"{status.cause.capitalize()} after {iterations} Newton iterations.")
        if not results.converged:
            message, category = results._failure()
            warn(message, category)
        for note in results._small_sample_notes():
            warn(note, InferenceWarning)
        return LimitedResultsWrapper(results)

    def _read_start(self, start_params: ArrayLike) -> Floats:
        """Check ``start_params``, and put them in working coordinates."""
        params = self._read_params(start_params)
        sigma_is_positive = self.scale is not None or params[-1] > 0
        if not (np.isfinite(params).all() and sigma_is_positive):
            raise ValueError("start_params must be finite, and its last value, sigma, positive.")
        return self._problem.working(params)
