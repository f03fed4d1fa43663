"""The names of statsmodels' optimisers. ``fit`` accepts them, and runs Newton's method alone."""

import inspect
from collections.abc import Callable, Iterable

from ..base._checks import check_choice, check_keywords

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
