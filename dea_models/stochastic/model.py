"""The stochastic frontier."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base._checks import check_choice, count
from ..base._parallel import one_blas_thread
from ..base._quoting import quoted
from ..base._typing import Data, EvalEnv, Floats, Ints, Mask, Missing, Subset, Table
from ..formula._data import Columns, as_frame, get_column
from ..formula._extras import Wanted
from ..formula._formula import Design, caller_namespace
from ..formula._sample import UsedRows, sample_from_arrays
from ..formula._selection import select
from ..formula._translog import spelt_out
from ..frontier._identity import number_units
from ..regression._model import SampleModel
from ..storage._saving import without_caches
from ._base import (
    Differentiable,
    first_steps,
    in_levels,
    labels_of,
    nowhere,
    of_units,
    read_choice,
    read_units,
    told,
)
from ._decay import are_plain, last_of_units, moments_of, new_last, new_moments
from ._likelihood import Inefficiency, Likelihood
from ._maximum import Maximum, choose
from ._problem import Problem, highest
from ._reading import (
    PARTS,
    check_logarithms,
    check_response,
    error_designs,
    likelihood_of,
    logarithms,
    parameter_names,
    wanted_parts,
)
from ._solver import Point
from ._uncertainty import penalty_for, uncertainty
from .results import StochasticFrontierResults, StochasticFrontierResultsWrapper

__all__ = ["StochasticFrontier"]

_ZERO = 1e-30  # Stands in for a sigma of zero.


class StochasticFrontier(Differentiable, SampleModel):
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
        The law of inefficiency. The default is "half-normal", or with `mean` the last.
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

    decay_from, log_response = "panel", True
    _moments: dict[Hashable, float] | None = None  # Each period's place on the scale of time.
    _last_by_unit: dict[Hashable, float] | None = None
    _n_units_removed: int | None = None  # What is left of the units after remove_data.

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
        law = inefficiency or ("half-normal" if mean is None else "truncated-normal")
        check_choice("inefficiency", law, get_args(Inefficiency))
        check_choice("panel", panel, (None, "constant", "decay"))
        check_choice("decay_from", decay_from, ("panel", "unit"))
        if not isinstance(log_response, bool | np.bool_ | None):
            raise ValueError(f"log_response must be True, False or None, not {log_response!r}.")
        if decay_from == "unit" and panel != "decay":
            raise ValueError("decay_from='unit' needs panel='decay'.")
        if not isinstance(cost, bool | np.bool_):
            raise ValueError(f"cost must be True or False, not {cost!r}.")
        if mean is not None and law != "truncated-normal":
            raise ValueError(
                f"The {law} law has no mean of its own to move. Give the regressors as "
                "environment=, or choose inefficiency='truncated-normal'."
            )
        parts = wanted_parts(dict(zip(PARTS, (environment, noise, mean), strict=True)))
        sample = sample_from_arrays(endog, exog, None, missing, parts)
        self.inefficiency, self.cost, self.panel = law, bool(cost), panel
        self.decay_from, self.log_response = decay_from, log_response is None or bool(log_response)
        self._identity, self._designs = read_units(unit, sample), error_designs(sample)
        self._recipes = {name: extra.source for name, extra in (sample.extras or {}).items()}
        self._part_names = {name: design.names for name, design in self._designs.items()}
        found, table = self._identity.recognised, sample.rows.frame
        if found is not None and table is not None and found in (*table, *table.index.names):
            unit = found
        self._keys = [key if isinstance(key, str) else None for key in (unit, time)]
        self._age, self._last = self._read_panel(unit, time, sample.rows)
        names = parameter_names(self._designs, law, panel == "decay")
        if len(sample.response) <= len(sample.exog.names) + len(names):
            raise ValueError(
                f"There are {count(len(sample.response), 'row')} for "
                f"{count(len(sample.exog.names) + len(names), 'parameter')}. Use fewer terms."
            )
        self._sample = sample
        self._problem = Problem.of(self._likelihood, [*sample.exog.names, *names])
        if abs(np.sum(self._problem.likelihood.x.mean(axis=1) ** 2) - 1) > 1e-9:
            raise ValueError(
                "The frontier needs a constant, or its height passes for inefficiency. Add one "
                "with statsmodels' add_constant, or take the 0 or the -1 out of the formula."
            )
        if log_response is None:
            check_response(sample, self._problem.unit)
        super().__init__(sample, 1, names)
        self._init_keys = ["inefficiency", "cost", "panel", "decay_from", "log_response"]
        self._data_attr += ["_designs", "_age"]

    __getstate__ = without_caches

    def _read_panel(self, unit: Data, time: Data, rows: UsedRows) -> tuple[Floats | None, float]:
        """Return how long before the last period each row lies, and that period."""
        codes = self._identity.codes
        if codes is None and (self.panel or time is not None):
            self._identity.decided()
            raise ValueError("panel= and time= need unit=, to tell whose each row is.")
        if self.panel and codes is not None and codes.max() + 1 == len(codes):
            raise ValueError("Every unit has one row, so there is no panel. Leave out panel=.")
        if time is None or codes is None:
            if self.panel == "decay":
                raise ValueError("panel='decay' needs the periods. Name them with time=.")
            return None, np.nan
        moments = moments_of(periods := labels_of(time, rows, "time"), codes)
        if self.panel != "decay":
            return None, np.nan
        self._moments = dict(zip(periods.iloc[:, 0], moments, strict=True))
        if self.decay_from == "panel":
            return moments.max() - moments, moments.max()
        last = last_of_units(moments, codes)
        if isinstance(unit, str):
            labels = labels_of(unit, rows, "unit").iloc[:, 0]
            self._last_by_unit = dict(zip(labels, last, strict=True))
        return last - moments, np.nan

    @property
    def _n_units(self) -> int | None:
        codes = self._identity.codes
        return self._n_units_removed if codes is None else int(codes.max()) + 1

    def _forget_rows(self) -> None:
        super()._forget_rows()
        self._recipes = {
            name: recipe.without_rows() if isinstance(recipe, Design) else recipe
            for name, recipe in self._recipes.items()
        }
        self._n_units_removed = self._n_units
        self._identity = replace(self._identity, codes=None)
        self._last_by_unit = None
        plain = self._moments is not None and are_plain(self._moments)
        self._moments = {} if plain else None

    @classmethod
    def _wanted(cls, options: Mapping[str, Data]) -> dict[str, Wanted]:
        return wanted_parts(options)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Table,
        subset: Subset = None,
        drop_cols: Sequence[str] | None = None,
        *,
        missing: str = "drop",
        eval_env: EvalEnv = 0,
        **kwargs: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula : str
            Such as ``"np.log(y) ~ np.log(x1) + np.log(x2)"`` or ``"np.log(y) ~ translog(x1, x2)"``.
            A value of zero or less under a logarithm is an error.
        data, subset, drop_cols, missing, eval_env
            As in `TobitModel.from_formula`.
        **kwargs
            The model's own options. ``environment``, ``noise`` and ``mean`` are the right-hand
            sides of formulas, and ``unit`` and ``time`` name columns.

        Returns
        -------
        StochasticFrontier
        """
        namespace, data = caller_namespace(eval_env), as_frame(data)
        for name in (name for name in PARTS if _is_names(kwargs.get(name))):
            kwargs[name] = " + ".join(map(quoted, kwargs[name]))
        for text in (formula, *(kwargs[k] for k in PARTS if isinstance(kwargs.get(k), str))):
            text, scope = spelt_out(text, namespace)
            check_logarithms(text, select(data, subset).frame, scope)
        options = {"missing": missing, "eval_env": namespace, **kwargs}
        return super().from_formula(formula, data, subset, drop_cols, **options)

    @property
    def _codes(self) -> Ints | None:
        """Each row's unit, where its rows share one inefficiency."""
        return self._identity.codes if self.panel else None

    @property
    def _sign(self) -> float:
        return -1.0 if self.cost else 1.0

    @cached_property
    def _likelihood(self) -> Likelihood:
        sample = self._need_data()
        parts = sample.response, sample.exog, self._designs, self._codes, self._age
        return likelihood_of(self.inefficiency, self._sign, *parts)

    @cached_property
    def _problem(self) -> Problem:
        return Problem.of(self._likelihood, self.exog_names)

    def _new_ages(self, table: pd.DataFrame, kept: Mask) -> Floats:
        """Return how long before the last period each new row lies."""
        unit, time = self._keys
        moments = new_moments(get_column(table, time), self._moments)[kept]
        if self.decay_from == "panel":
            return self._last - moments
        return new_last(moments, get_column(table, unit)[kept], self._last_by_unit) - moments

    def _regressors(self, exog: Data, transform: bool) -> Columns:
        if transform is True and self.data.design and isinstance(exog, pd.DataFrame | dict):
            formula = self.data.design.formula
            for code in self.data.design.values:
                if any(logarithms(code)) and code not in exog:
                    check_logarithms(code, as_frame(exog), formula._scope)
        return super()._regressors(exog, transform)

    def _new_rows(self, data: Data, transform: bool, seen: bool) -> tuple[Likelihood, Mask, Any]:
        """Lay out the complete ones of some new rows, with their response if it is ``seen``."""
        exog, design = self._regressors(data, transform), cast(Design, self.data.design)
        formulas = transform and design is not None and not isinstance(data, np.ndarray | list)
        needed = list(self._recipes.values())
        if (self.panel and seen) or self.decay_from == "unit":
            needed.append(self._keys[0])
        if self.panel == "decay":
            needed.append(self._keys[1])
        if (needed or seen) and not (formulas and all(needed)):
            raise ValueError(
                "This prediction needs more than the frontier's regressors. Make the model with "
                "from_formula, name its columns in the options, and pass a table."
            )
        table, response = as_frame(data) if formulas else None, np.zeros(len(exog.values))
        if seen:
            check_logarithms(f"{self.endog_names} ~ 1", table, design.formula._scope)
            response = design.formula.numbers(
                design.formula.description.lhs_termlist, table
            ).values[:, 0]
        designs = {
            name: cast(Design, recipe).transform(table) for name, recipe in self._recipes.items()
        }
        kept = ~np.isnan(
            np.column_stack([response, exog.values, *(d.values for d in designs.values())])
        ).any(axis=1)
        codes = (
            number_units([get_column(table, self._keys[0])[kept]]) if self.panel and seen else None
        )
        age = self._new_ages(table, kept) if self.panel == "decay" else None
        designs = {name: each.take(kept) for name, each in designs.items()}
        parts = response[kept], exog.take(kept), designs, codes, age
        return likelihood_of(self.inefficiency, self._sign, *parts), kept, exog.index

    @property
    def _sigmas(self) -> Ints:
        """The parameters that are shown as they are, and estimated as logarithms."""
        extra = self.exog_names[len(self._columns) :]
        return len(self._columns) + np.flatnonzero(np.isin(extra, ["sigma_u", "sigma_v"]))

    def _logged(self, params: Floats) -> Floats:
        logged = params.copy()
        logged[self._sigmas] = np.log(np.maximum(params[self._sigmas], _ZERO))
        return logged

    def _shown(self, logged: Floats) -> Floats:
        params = logged.copy()
        params[self._sigmas] = np.exp(logged[self._sigmas])
        return params

    def _point(self, params: ArrayLike) -> Point:
        params, like = self._read_params(params), self._likelihood
        if (params[self._sigmas] < 0).any():
            return nowhere(like.count, len(params))
        logged = self._logged(params)
        return in_levels(like.evaluate(logged, each=True), self._shown(logged), self._sigmas)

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
        return (
            self._regressors(exog, False).values @ self._read_params(params)[: len(self._columns)]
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
            The options of an optimiser other than Newton's method.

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
        problem, units = self._problem, self._identity.codes
        choice = read_choice(cov_type, cov_kwds, self._need_data().rows, units)
        clusters = of_units(choice.clusters, self._codes)
        logged = problem.params
        report = told(callback, lambda at: self._shown(logged(at)))
        start = next(problem.starts()) if start_params is None else self._start(start_params)
        start = first_steps(problem.likelihood.evaluate, start, method, maxiter, kwargs)
        peaks = problem.search(maxiter, report) if start_params is None else []
        if start_params is not None or method != "newton":
            peaks.append(problem.ascend(start, maxiter, report))
        maximum = choose(problem, problem.without_inefficiency(), peaks)
        if maxiter < 200 and not any(peak.converged for peak in peaks):
            # A search that was cut short does not show that there is no inefficiency.
            maximum = Maximum(highest(peaks), maximum.null, None)
        penalty = penalty_for(problem, maximum.peak)
        found = uncertainty(problem, maximum.peak, penalty, choice, clusters)
        results = StochasticFrontierResults(self, maximum, found, choice, use_t)
        results._announce(method, maxiter, start_params, disp)
        return StochasticFrontierResultsWrapper(results)

    def _start(self, start_params: ArrayLike) -> Floats:
        params, problem = self._read_params(start_params), self._problem
        if not np.isfinite(params).all() or (params[self._sigmas] < 0).any():
            raise ValueError("start_params must be finite, and no sigma negative.")
        return problem.working(self._logged(params))


def _is_names(option: Data) -> bool:
    return (
        isinstance(option, list | tuple)
        and bool(option)
        and all(isinstance(n, str) for n in option)
    )
