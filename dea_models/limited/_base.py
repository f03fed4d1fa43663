"""What the truncated and censored models share: the likelihood, the fit and predictions."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..base._basis import orthonormalize, spans_constant
from ..base._checks import check_choice, check_count, check_keywords, warn
from ..base._covariance import read_covariance_type
from ..base._formula import caller_namespace
from ..base._model import SampleModel
from ..base._sample import Rows, Sample, sample_from_arrays, sample_from_formula
from ..base._typing import Floats
from ._distribution import distribution
from ._expectations import Which, expectation
from ._likelihood import Law, Terms
from ._newton import Status
from ._optimizers import OPTIONS, approach
from ._problem import Batch, Problem
from ._response import check_identified, with_response
from .results import LimitedResults, LimitedResultsWrapper


def read_sample(endog: Any, exog: Any, weights: Any, missing: str) -> Sample:
    """Check a constructor's data, unless ``from_formula`` has."""
    return endog if isinstance(endog, Sample) else sample_from_arrays(endog, exog, weights, missing)


class LimitedModel(SampleModel):
    """A normal regression whose response is censored or truncated."""

    _options: ClassVar[tuple[str, ...]]

    def __init__(self, sample: Sample, law: Law, response: Floats) -> None:
        sides = law.sides(response)
        check_identified(sample, sides, law)
        self._law, self.left, self.right = law, law.left, law.right
        self.n_left, self.n_right = int((sides > 0).sum()), int((sides < 0).sum())
        self.n_interior = len(sides) - self.n_left - self.n_right
        # The censored bootstrap scheme draws for these rows too.
        self._left_out: Sample | None = None
        if law.truncated and self.n_interior < len(sides):
            self._left_out = with_response(sample, response).take(sides != 0)
            sample, response = sample.take(sides == 0), response[sides == 0]
        self._sample, self._response = sample, response
        super().__init__(
            sample, int(spans_constant(self._problem.basis, sample.weights)), ["sigma"]
        )
        self._init_keys = [*self._options, "weights"]
        self._data_attr += ["_response", "_left_out"]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_problem"}

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Sequence[str] | None = None,
        *,
        weights: Any = None,
        missing: str = "drop",
        eval_env: Any = 0,
        **kwargs: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula : str
            ``"response ~ regressors"``, in patsy's syntax.
        data : DataFrame
            One row per observation.
        subset : array_like, optional
            A mask or index labels that select rows of `data`.
        drop_cols : list of str, optional
            Columns of the design to leave out.
        weights : str or array_like, optional
            A column's name, or a weight per row. A Series is aligned by index.
        missing : {"drop", "raise", "none"}
            By default rows with a missing value are left out and counted.
        eval_env : int or mapping
            Where other names in the formula are looked up: 0 is the caller's namespace, 1 its
            caller's, and -1 nowhere.
        **kwargs
            The model's own options, such as ``left``.

        Returns
        -------
        model
        """
        known = {*inspect.signature(cls).parameters, "subset", "drop_cols", "eval_env"}
        if "kwargs" not in known:
            check_keywords(f"{cls.__name__}.from_formula", kwargs, known - {"endog", "exog"})
        sample = sample_from_formula(
            formula,
            Rows.of_table(data, subset),
            caller_namespace(eval_env),
            weights=weights,
            missing=missing,
            drop_cols=drop_cols,
        )
        constructor: Any = cls
        return constructor(sample, None, **kwargs)

    @cached_property
    def _problem(self) -> Problem:
        sample = self._need_data()
        basis = orthonormalize(sample.exog.values, sample.weights, sample.exog.names)
        return Problem.around(self._law, basis, self._response, sample.weights)

    def _batch(self) -> Batch:
        return self._problem.batch(self._response[None], self._need_data().weights)

    @property
    def _response_note(self) -> str | None:
        """Say so if the model's scale is not the response's own."""
        return None

    def _read_params(self, params: Any) -> Floats:
        names = self.exog_names
        if isinstance(params, pd.Series) and set(params.index) == set(names):
            params = params[names]
        params = np.asarray(params, dtype=float)
        if params.shape != (len(names),):
            raise ValueError(
                f"Expected {len(names)} parameters, the coefficients and then sigma, but got "
                f"shape {params.shape}."
            )
        return params

    def _terms(self, params: Any) -> Terms:
        params, sample = self._read_params(params), self._need_data()
        if not params[-1] > 0:
            nowhere = np.full(self.nobs, np.nan)
            return Terms(np.full(self.nobs, -np.inf), *[nowhere] * 5)
        terms = self._law.terms(self._response, sample.exog.values @ params[:-1], params[-1])
        return terms if sample.weights is None else Terms(*(t * sample.weights for t in terms))

    def loglikeobs(self, params: Any) -> Floats:
        """Evaluate each row's log-likelihood, times its weight.

        Parameters
        ----------
        params : array_like
            The coefficients, then sigma. A sigma of zero or less gives minus infinity.

        Returns
        -------
        ndarray
        """
        return self._terms(params).value

    def nloglikeobs(self, params: Any) -> Floats:
        """Return the negative of `loglikeobs`."""
        return -self.loglikeobs(params)

    def score_obs(self, params: Any) -> Floats:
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
        terms = self._terms(params)
        return np.column_stack([terms.m[:, None] * self.exog, terms.s])

    def score(self, params: Any) -> Floats:
        """Return the sum of `score_obs`."""
        terms = self._terms(params)
        return np.append(terms.m @ self.exog, terms.s.sum())

    def hessian(self, params: Any) -> Floats:
        """Evaluate the analytic second derivatives of the log-likelihood.

        Parameters
        ----------
        params : array_like
            The coefficients, then sigma.

        Returns
        -------
        ndarray
        """
        terms = self._terms(params)
        cross = (terms.ms @ self.exog)[:, None]
        return np.block([[(self.exog.T * terms.mm) @ self.exog, cross], [cross.T, terms.ss.sum()]])

    def _latent(self, params: Any, exog: Any) -> tuple[Floats, float]:
        params = self._read_params(params)
        return self._regressors(exog, transform=False).values @ params[:-1], params[-1]

    def predict(self, params: Any, exog: Any = None, *, which: Which = "mean") -> Floats:
        """Predict from given parameters.

        Parameters
        ----------
        params : array_like
            The coefficients, then sigma.
        exog : array_like, optional
            Rows of the design; the model's own by default.
        which : str
            As in `LimitedResults.predict`.

        Returns
        -------
        ndarray
        """
        return expectation(self._law, which, *self._latent(params, exog)).value

    def get_distribution(self, params: Any, exog: Any = None) -> Any:
        """Freeze the law of the response, as `LimitedResults.get_distribution` does.

        Parameters
        ----------
        params, exog : array_like
            As in `predict`.

        Returns
        -------
        distribution
        """
        return distribution(self._law, *self._latent(params, exog))

    def fit(
        self,
        start_params: Any = None,
        method: str = "newton",
        maxiter: int = 200,
        full_output: bool = True,
        disp: bool = False,
        callback: Callable[[Floats], object] | None = None,
        *,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = False,
        **kwargs: Any,
    ) -> LimitedResults:
        """Maximise the likelihood.

        Parameters
        ----------
        start_params : array_like, optional
            The coefficients, then sigma. Never needed: the likelihood has one peak at most.
        method : str
            "newton", or one of statsmodels' optimisers such as "bfgs" or "nm". Newton's method
            then finishes their work, so that every method gives the same estimates.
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
            For "cluster": ``groups``, a column's name or a label per row; ``use_correction``,
            whether to multiply by G / (G - 1) * (n - 1) / (n - k); and ``df_correction``, whether
            t tests have G - 1 degrees of freedom. Both are true by default.
        use_t : bool
            Whether tests and intervals use the t distribution instead of the normal.
        **kwargs
            The optimiser's options. Newton's method has ``tol``, the relative step that ends it.

        Returns
        -------
        LimitedResults

        Warns
        -----
        NoFiniteMaximumWarning, ConvergenceWarning
            If no estimate was found. Then ``converged`` is false and standard errors are NaN.
        """
        check_choice("method", method, OPTIONS)
        known = [*OPTIONS[method], *inspect.signature(self.fit).parameters]
        check_keywords(f"fit(method={method!r})", kwargs, known)
        check_count("maxiter", maxiter, 0)
        choice = read_covariance_type(cov_type, cov_kwds, self._need_data().rows)
        problem, batch = self._problem, self._batch()
        start = self._start(start_params)
        report = None if callback is None else lambda found: callback(problem.reported(found[0]))
        if method != "newton":
            options = {"method": method, "maxiter": maxiter, "disp": disp, **kwargs}
            start = approach(problem, batch, start, report, **options)
        # A looser tolerance would pass an unfinished fit for a converged one.
        tol = min(kwargs.get("tol", 1e-7), 1e-4) if method == "newton" else 1e-7
        evaluate = partial(problem.evaluate, batch)
        outcome = problem.solve(evaluate, 1, start, max(tol, 1e-10), maxiter, report)
        status = Status(outcome.status[0])
        settings = {"optimizer": method, "maxiter": maxiter, "start_params": start_params}
        results = LimitedResults(
            self, outcome.params[0], status, int(outcome.iterations[0]), choice, bool(use_t)
        )
        results.mle_settings = settings
        if disp:
            print(f"{status.cause.capitalize()} after {outcome.iterations[0]} Newton iterations.")
        if not results.converged:
            warn(*results._failure())
        return LimitedResultsWrapper(results)

    def _start(self, start_params: Any) -> Floats:
        if start_params is None:
            return self._problem.least_squares
        params = self._read_params(start_params)
        if not (np.isfinite(params).all() and params[-1] > 0):
            raise ValueError("start_params must be finite, and its last value, sigma, positive.")
        return self._problem.working(params)
