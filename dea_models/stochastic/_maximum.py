"""A frontier's maximum likelihood estimate, which is one of several local maxima."""

from typing import NamedTuple

from ..base._typing import Floats
from ._boundaries import has_no_noise, has_unidentified_level, has_zero_sigma_u
from ._problem import FrontierProblem
from ._search import fit_without_inefficiency, local_maxima, local_maximum
from ._solver import MAXITER, SAME_LOGLIKE, Callback, OptimizeResult, highest
from ._starts import default_start


class Maxima(NamedTuple):
    """The estimate, the fit with no inefficiency, and any higher maximum that is no estimate."""

    mle: OptimizeResult
    null: OptimizeResult
    passed_over: OptimizeResult | None = None

    @property
    def likelihood_ratio(self) -> float:
        """Twice the log-likelihood that inefficiency adds."""
        return 2 * (self.mle.loglike.value - self.null.loglike.value)


def choose_mle(
    problem: FrontierProblem, null: OptimizeResult, optima: list[OptimizeResult]
) -> Maxima:
    """Prefer the highest interior maximum that is above least squares, or else the highest of all.

    With many regressors, a frontier through as many rows and with no noise is often higher by
    chance, and its efficiencies are further from the truth.
    """
    highest_of_all = highest([null, *optima])
    interior = [
        optimum
        for optimum in optima
        if optimum.converged
        and optimum.loglike.value > null.loglike.value + SAME_LOGLIKE
        and not has_no_noise(problem, optimum)
        and not has_zero_sigma_u(problem, optimum)
        and not has_unidentified_level(problem, optimum)
    ]
    if not interior:
        return Maxima(highest_of_all, null)
    mle = highest(interior)
    if highest_of_all.loglike.value > mle.loglike.value + SAME_LOGLIKE:
        return Maxima(mle, null, passed_over=highest_of_all)
    return Maxima(mle, null)


def find_mle(
    problem: FrontierProblem,
    start: Floats | None = None,
    maxiter: int = MAXITER,
    callback: Callback | None = None,
) -> Maxima:
    """Find the estimate from ``start``, or else from the default starts."""
    if start is None:
        optima = local_maxima(problem, maxiter, callback)
    else:
        optima = [local_maximum(problem, start, maxiter, callback)]

    null = fit_without_inefficiency(problem)
    if maxiter < MAXITER and not any(optimum.converged for optimum in optima):
        # A search that was cut short does not show that there is no inefficiency.
        return Maxima(highest(optima), null)
    return choose_mle(problem, null, optima)


def resample_mle(problem: FrontierProblem, start: Floats, weights: Floats) -> OptimizeResult:
    """Find the estimate of a resample, from ``start`` and from the default start."""
    optima = [
        local_maximum(problem, start, weights=weights),
        local_maximum(problem, default_start(problem), weights=weights),
    ]
    null = fit_without_inefficiency(problem, weights)
    return choose_mle(problem, null, optima).mle
