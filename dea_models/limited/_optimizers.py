"""statsmodels' optimisers. The truncated and censored models accept their names, and run none.

``approach`` serves the models in ``stochastic`` alone.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from statsmodels.base.model import LikelihoodModel

from ..base._checks import check_choice, check_keywords
from ..base._typing import Floats
from ._newton import Point
from ._problem import Batch, LimitedProblem

# The keywords that statsmodels gives each.
OPTIONS = {
    "newton": ["tol"],
    "bfgs": ["gtol", "norm", "epsilon"],
    "lbfgs": ["m", "pgtol", "factr", "maxfun", "epsilon"],
    "cg": ["gtol", "norm", "epsilon"],
    "ncg": ["avextol", "epsilon"],
    "nm": ["xtol", "ftol", "maxfun"],
    "powell": ["xtol", "ftol", "maxfun", "start_direc"],
    "basinhopping": ["niter", "niter_success", "T", "stepsize", "interval", "minimizer", "seed"],
    "minimize": ["min_method", "tol", "gtol", "ftol", "xtol"],
}


def check_method(fit: Callable[..., object], method: str, keywords: Iterable[str]) -> None:
    """Refuse an unknown method, or a keyword that neither that method nor ``fit`` has."""
    check_choice("method", method, OPTIONS)
    # The keywords of fit itself are listed so that the error can suggest one.
    own_keywords = [name for name in inspect.signature(fit).parameters if name != "kwargs"]
    check_keywords(f"fit(method={method!r})", keywords, [*OPTIONS[method], *own_keywords])


class _StatsmodelsObjective(LikelihoodModel):
    """The log-likelihood of a batch of one sample, as statsmodels' optimisers take it."""

    def __init__(self, problem: LimitedProblem, batch: Batch) -> None:
        super().__init__(np.zeros(1))
        self._problem = problem
        self._batch = batch

    def _evaluate(self, params: Floats) -> Point:
        return self._problem.evaluate(self._batch, params[None], np.arange(1))

    def loglike(self, params: Floats) -> Floats:
        return np.nan_to_num(self._evaluate(params).value[0], nan=-np.inf)

    def score(self, params: Floats) -> Floats:
        return self._evaluate(params).gradient[0]

    def hessian(self, params: Floats) -> Floats:
        return self._evaluate(params).hessian[0]


def approach(
    problem: LimitedProblem,
    batch: Batch,
    start: Floats,
    callback: Callable[[Floats], object] | None,
    **options: Any,
) -> Floats:
    """Return where one of statsmodels' optimisers stops. No parameter may have a bound."""
    options.pop("epsilon", None)  # The step of a numerical gradient, and this one is analytic.
    with np.errstate(all="ignore"):
        fit = _StatsmodelsObjective(problem, batch).fit(
            start, callback=callback, skip_hessian=True, warn_convergence=False, **options
        )
    params = np.asarray(fit.params)
    return params if np.isfinite(params).all() else start
