"""The stochastic frontier."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base._checks import check_count, count
from ..base._parallel import one_blas_thread
from ..base._typing import Data, EvalEnv, Floats, Ints, Missing, Subset, Table
from ..formula._data import Columns, as_frame
from ..formula._design import Design
from ..formula._extras import RowOption
from ..formula._formula import caller_namespace
from ..formula._sample import UsedRows, sample_from_arrays
from ..formula._selection import select
from ..formula._translog import expand_translog
from ..limited._optimizers import check_method
from ..regression._model import SampleModel
from ..storage._saving import without_caches
from ._decay import last_times, periods_are_times, times_of
from ._designs import as_formula, build_likelihood, error_designs, wanted_designs
from ._distribution import Inefficiency
from ._fit_options import read_covariance, working_callback
from ._likelihood import FrontierLikelihood
from ._logarithms import check_log_response, check_logarithms, logarithms
from ._loglike import AnalyticDerivatives, Loglike
from ._maximum import find_mle
from ._options import check_options, check_panel
from ._parameters import error_param_names, sigma_indices, to_params, to_theta
from ._problem import FrontierProblem
from ._uncertainty import penalty_for, uncertainty
from ._units import clusters_of_units, labels_of, read_units, unit_column
from .results import StochasticFrontierResults, StochasticFrontierResultsWrapper

__all__ = ["StochasticFrontier"]


class StochasticFrontier(AnalyticDerivatives, SampleModel):
    r"""A production or cost frontier whose residuals hold both noise and inefficiency.

    `fit` gives `StochasticFrontierResults`.

    Parameters
    ----------
    endog : array_like
        The natural logarithm of output, or of cost.
    exog : array_like
        The frontier's regressors, such as the inputs' logarithms. They must hold a constant. In a
        formula, ``translog(x1, x2)`` stands for all the terms of a translog function.
    inefficiency : {"half-normal", "exponential", "truncated-normal"}
        The distribution of u. The default is "half-normal", or with `mean` the last.
    cost : bool
        Whether inefficiency raises the response, as it does a cost.
    environment : str or array_like, optional
        The regressors of ln sigma_u, the scale of inefficiency, as in ``"z1 + z2"``. An array gets
        a constant if it has none.
    noise : str or array_like, optional
        Those of ln sigma_v, the scale of the noise.
    mean : str or array_like, optional
        Those of the truncated normal's mean, before truncation.
    unit : str, array_like or False, optional
        The units of a panel, by which the standard errors are clustered. By default a column that
        has each label once in each period is used. False says that the rows are independent.
    time : str or array_like, optional
        The periods, for ``panel="decay"``.
    panel : {"constant", "decay"}, optional
        Gives each unit one inefficiency, which stays as it is, or falls at a common rate.
    decay_from : {"panel", "unit"}
        Whether decay counts from the panel's last period, as in R's frontier, or from each unit's
        own last, as in Stata. They differ only where some units leave early.
    log_response : bool, optional
        Whether the response is a natural logarithm. By default, one that does not seem to be is an
        error. False gives the inefficiency in the response's own units, and no efficiency.
    missing : {"none", "drop", "raise"}
        "drop" leaves out, and counts, the rows with a missing value.

    See Also
    --------
    DEA : To assume no functional form, and no noise.
    ScoreRegression : To explain DEA scores. Its ``compare`` sets this model's effects beside them.

    Notes
    -----
    The model is :math:`y = x'\beta + v - u`, or :math:`+ u` for a cost, with normal noise v.
    Inefficiency u is the size of a :math:`N(0, \sigma_u^2)` variable, an exponential one with mean
    :math:`\sigma_u`, or a :math:`N(\mu, \sigma_u^2)` one that is known to be positive. With decay,
    a row's inefficiency is its unit's times :math:`\exp(-\eta (t - T))`, T being the last period.

    References
    ----------
    Aigner, D., Lovell, C. A. K. and Schmidt, P. (1977). Formulation and estimation of stochastic
    frontier production function models. *Journal of Econometrics*, 6, 21-37.

    Battese, G. E. and Coelli, T. J. (1992). Frontier production functions, technical efficiency and
    panel data: with application to paddy farmers in India. *Journal of Productivity Analysis*, 3,
    153-169.

    Battese, G. E. and Coelli, T. J. (1995). A model for technical inefficiency effects in a
    stochastic frontier production function for panel data. *Empirical Economics*, 20, 325-332.

    Examples
    --------
    >>> import numpy as np
    >>> import dea_models as dm
    >>> farms = dm.datasets.simulate_stochastic_frontier(rng=0)
    >>> formula = "np.log(y) ~ np.log(x1) + np.log(x2)"
    >>> results = dm.StochasticFrontier.from_formula(formula, farms, environment="z").fit()
    >>> bool(results.get_margeff().margeff["z"] < 0)
    True
    """

    decay_from = "panel"
    log_response = True
    _moments: dict[Hashable, float] | None = None  # Each period's time t.
    _last_time_of_unit: dict[Hashable, float] | None = (
        None  # Each unit's T, with decay_from="unit".
    )
    _n_units_removed: int | None = None  # The number of units, after remove_data.

    def __init__(
        self,
        endog: Data,
        exog: Data,
        inefficiency: Inefficiency | None = None,
        cost: bool = False,
        *,
        environment: Data = None,
        noise: Data = None,
        mean: Data = None,
        unit: Data = None,
        time: Data = None,
        panel: Literal["constant", "decay"] | None = None,
        decay_from: Literal["panel", "unit"] = "panel",
        log_response: bool | None = None,
        missing: Missing = "none",
    ) -> None:
        if not inefficiency:
            inefficiency = "half-normal" if mean is None else "truncated-normal"
        check_options(
            inefficiency=inefficiency,
            cost=cost,
            has_mean=mean is not None,
            panel=panel,
            decay_from=decay_from,
            log_response=log_response,
        )
        self.inefficiency = inefficiency
        self.cost = bool(cost)
        self.panel = panel
        self.decay_from = decay_from
        self.log_response = log_response is None or bool(log_response)

        wanted = wanted_designs({"environment": environment, "noise": noise, "mean": mean})
        sample = sample_from_arrays(endog, exog, None, missing, wanted)
        self._sample = sample
        self._identity = read_units(unit, sample)
        self._error_designs = error_designs(sample)
        self._error_formulas = {
            option: extra.source for option, extra in (sample.extras or {}).items()
        }
        self._error_columns = {
            option: design.names for option, design in self._error_designs.items()
        }
        check_panel(panel, self._identity, has_time=time is not None)
        time_column = time if isinstance(time, str) else None
        self._unit_and_time_columns = [unit_column(unit, self._identity, sample.rows), time_column]
        self._read_periods(time, sample.rows)

        error_names = error_param_names(self._error_designs, inefficiency, decays=panel == "decay")
        names = [*sample.exog.names, *error_names]
        if len(sample.response) <= len(names):
            raise ValueError(
                f"There are {count(len(sample.response), 'row')} for "
                f"{count(len(names), 'parameter')}. Use fewer terms."
            )
        self._problem = FrontierProblem.of(self._likelihood, names)
        if not self._problem.frontier_has_constant:
            raise ValueError(
                "The frontier needs a constant, or its height passes for inefficiency. Add one "
                "with statsmodels' add_constant, or take the 0 or the -1 out of the formula."
            )
        if log_response is None:
            check_log_response(sample, self._problem.resid_scale)
        super().__init__(sample, k_constant=1, extra_names=error_names)
        self._init_keys = ["inefficiency", "cost", "panel", "decay_from", "log_response"]
        self._data_attr += ["_error_designs", "_age"]

    __getstate__ = without_caches

    def _read_periods(self, time: Data, rows: UsedRows) -> None:
        """Check any periods. With decay, store each row's T - t, and how new rows get theirs."""
        self._age: Floats | None = None
        self._last_time = np.nan
        units = self._identity.codes
        if time is None or units is None:
            return
        periods = labels_of(time, rows, "time")
        times = times_of(periods, units)
        if self.panel != "decay":
            return
        self._moments = dict(zip(periods.iloc[:, 0], times, strict=True))
        if self.decay_from == "panel":
            self._last_time = times.max()
            self._age = self._last_time - times
            return
        last = last_times(times, units)
        self._age = last - times
        column, _ = self._unit_and_time_columns
        if column is not None:
            labels = labels_of(column, rows, "unit").iloc[:, 0]
            self._last_time_of_unit = dict(zip(labels, last, strict=True))

    @classmethod
    def _per_row_options(cls, options: Mapping[str, Data]) -> dict[str, RowOption]:
        return wanted_designs(options)

    @classmethod
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        subset: Subset = None,
        drop_cols: Sequence[str] | None = None,
        *,
        inefficiency: Inefficiency | None = None,
        cost: bool = False,
        environment: Data = None,
        noise: Data = None,
        mean: Data = None,
        unit: Data = None,
        time: Data = None,
        panel: Literal["constant", "decay"] | None = None,
        decay_from: Literal["panel", "unit"] = "panel",
        log_response: bool | None = None,
        weights: None = None,
        missing: str = "drop",
        eval_env: EvalEnv = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula : str
            Such as ``"np.log(y) ~ np.log(x1) + np.log(x2)"`` or ``"np.log(y) ~ translog(x1, x2)"``.
            A value of zero or less under a logarithm is an error.
        data, subset, drop_cols, missing, eval_env
            As in `TobitModel.from_formula`.
        environment, noise, mean : str, list of str or array_like, optional
            As in `StochasticFrontier`: the right-hand side of a formula, or the names of columns.
        unit, time, inefficiency, cost, panel, decay_from, log_response
            As in `StochasticFrontier`. `unit` and `time` may name columns.
        weights : None
            The model takes no weights, so any other value is an error.

        Returns
        -------
        StochasticFrontier
        """
        namespace = caller_namespace(eval_env)
        data = as_frame(data)
        environment = as_formula(environment)
        noise = as_formula(noise)
        mean = as_formula(mean)
        error_formulas = [text for text in (environment, noise, mean) if isinstance(text, str)]
        for text in (formula, *error_formulas):
            expanded, scope = expand_translog(text, namespace)
            check_logarithms(expanded, select(data, subset).frame, scope)
        return super().from_formula(
            formula,
            data,
            subset,
            drop_cols,
            inefficiency=inefficiency,
            cost=cost,
            environment=environment,
            noise=noise,
            mean=mean,
            unit=unit,
            time=time,
            panel=panel,
            decay_from=decay_from,
            log_response=log_response,
            weights=weights,
            missing=missing,
            eval_env=namespace,
        )

    @one_blas_thread()
    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str = "newton",
        maxiter: int = 200,
        full_output: bool = True,
        disp: bool = False,
        callback: Callable[[Floats], object] | None = None,
        *,
        cov_type: str | None = None,
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = True,
        **kwargs: Any,
    ) -> StochasticFrontierResults:
        """Maximise the likelihood, from several starts.

        The estimate is the highest maximum that has both noise and inefficiency. The summary names
        any higher peak that has no noise.

        Parameters
        ----------
        start_params : array_like, optional
            The only start to use, in the order of the results' ``params``.
        method, maxiter, full_output, disp, callback
            As in `TobitModel.fit`.
        cov_type : {"nonrobust", "HC0", "HC1", "cluster"}, optional
            The default is "cluster" with `unit`, and otherwise "nonrobust", which gives the
            textbook errors.
        cov_kwds : dict, optional
            For "cluster": ``groups``, by default the units; and ``use_correction``. By default each
            cluster is left out in turn. False gives the plain sandwich, which is too small with few
            clusters, and faster with many thousands.
        use_t : bool
            Whether tests and intervals use the t distribution instead of the normal.
        **kwargs
            The options that statsmodels gives `method`, such as ``gtol``. They have no effect.

        Returns
        -------
        StochasticFrontierResults

        Warns
        -----
        BoundaryWarning
            If the fit has no inefficiency, has no noise, or lies on a flat of the likelihood.
        InferenceWarning
            If there are under 100 rows or 20 units.
        ConvergenceWarning
            If no peak was reached. Then ``converged`` is false and standard errors are NaN.
        """
        if cov_type is None:
            self._identity.decided()
        problem = self._problem
        rows = self._need_data().rows
        covariance = read_covariance(cov_type, cov_kwds, rows, self._identity.codes)
        clusters = clusters_of_units(covariance.clusters, self._panel_units)
        start = None if start_params is None else self._working_start(start_params)
        check_method(self.fit, method, kwargs)
        check_count("maxiter", maxiter, 0)
        report = working_callback(callback, self._params_at)

        maxima = find_mle(problem, start, maxiter, report)
        penalty = penalty_for(problem, maxima.mle)
        fit = uncertainty(problem, maxima.mle, penalty, covariance, clusters)
        results = StochasticFrontierResults(self, maxima, fit, covariance, use_t)
        results._report_fit(maxiter, start_params, disp)
        return StochasticFrontierResultsWrapper(results)

    def _working_start(self, start_params: ArrayLike) -> Floats:
        params = self._read_params(start_params)
        if not np.isfinite(params).all() or (params[self._sigmas] < 0).any():
            raise ValueError("start_params must be finite, and no sigma negative.")
        return self._problem.to_working(to_theta(params, self._sigmas))

    def _params_at(self, working: Floats) -> Floats:
        return to_params(self._problem.to_theta(working), self._sigmas)

    @cached_property
    def _likelihood(self) -> FrontierLikelihood:
        sample = self._need_data()
        return build_likelihood(
            distribution=self.inefficiency,
            cost=self.cost,
            response=sample.response,
            exog=sample.exog.values,
            designs=self._error_designs,
            units=self._panel_units,
            age=self._age,
        )

    @cached_property
    def _problem(self) -> FrontierProblem:
        return FrontierProblem.of(self._likelihood, self.exog_names)

    @property
    def _panel_units(self) -> Ints | None:
        """Each row's unit, where a unit's rows share one inefficiency."""
        return self._identity.codes if self.panel else None

    @property
    def _n_units(self) -> int | None:
        units = self._identity.codes
        return self._n_units_removed if units is None else int(units.max()) + 1

    @property
    def _sigmas(self) -> Ints:
        return sigma_indices(self.exog_names, len(self._columns))

    def _evaluate(self, params: ArrayLike) -> Loglike:
        params = self._read_params(params)
        sigmas = self._sigmas
        if (params[sigmas] < 0).any():
            return Loglike.invalid(self._likelihood.n_units, len(params))
        theta = to_theta(params, sigmas)
        loglike = self._likelihood.evaluate(theta, per_unit=True)
        # Unlike ``params``, these have no sigma of exactly 0 to divide by.
        return loglike.in_levels(to_params(theta, sigmas), sigmas)

    def predict(self, params: ArrayLike, exog: Data = None) -> Floats:
        """Evaluate the frontier.

        Parameters
        ----------
        params : array_like
            All the parameters.
        exog : array_like, optional
            Rows of the design; the model's own by default.

        Returns
        -------
        ndarray
        """
        x = self._regressors(exog, False).values
        beta = self._read_params(params)[: len(self._columns)]
        return x @ beta

    def _regressors(self, exog: Data, transform: bool) -> Columns:
        design = self.data.design
        if transform is True and design and isinstance(exog, pd.DataFrame | dict):
            for code in design.values:
                if logarithms(code) and code not in exog:
                    check_logarithms(code, as_frame(exog), design.formula._scope)
        return super()._regressors(exog, transform)

    def _forget_rows(self) -> None:
        super()._forget_rows()
        self._error_formulas = {
            option: recipe.without_rows() if isinstance(recipe, Design) else recipe
            for option, recipe in self._error_formulas.items()
        }
        self._n_units_removed = self._n_units
        self._identity = replace(self._identity, codes=None)
        self._last_time_of_unit = None
        if self._moments is not None and periods_are_times(self._moments):
            self._moments = {}
        else:
            self._moments = None
