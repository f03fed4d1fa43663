"""The predictors of each row's inefficiency h u and efficiency exp(-h u), and their intervals.

A *conditional* predictor takes the unit's residuals e into account, and an *expected* one only its
environment. docs/regression-methods.md has the equations, under "Stochastic frontiers".
"""

import numpy as np
from scipy.special import ndtri, stdtrit

from ..base._typing import Floats
from ..envelope._technology import snap
from ..limited._normal import truncated_quantiles
from ._distribution import InefficiencyDistribution
from ._likelihood import FrontierLikelihood
from ._uncertainty import FrontierEstimates


def conditional_efficiency(likelihood: FrontierLikelihood, theta: Floats) -> Floats:
    """Return E[exp(-h u) | e]."""
    return _of_rows(likelihood.posterior(theta), likelihood, theta).mean_efficiency()


def conditional_inefficiency(likelihood: FrontierLikelihood, theta: Floats) -> Floats:
    """Return E[h u | e]."""
    return _of_rows(likelihood.posterior(theta), likelihood, theta).mean


def expected_efficiency(likelihood: FrontierLikelihood, theta: Floats) -> Floats:
    """Return E[exp(-h u)]."""
    return _of_rows(likelihood.prior(theta), likelihood, theta).mean_efficiency()


def expected_inefficiency(likelihood: FrontierLikelihood, theta: Floats) -> Floats:
    """Return E[h u]."""
    return _of_rows(likelihood.prior(theta), likelihood, theta).mean


def _of_rows(
    of_units: InefficiencyDistribution, likelihood: FrontierLikelihood, theta: Floats
) -> InefficiencyDistribution:
    """Turn the distribution of each unit's u into that of each row's h u: (a / h, p / h^2)."""
    h = likelihood.decay_factor(theta)
    a = likelihood.by_row(np.broadcast_to(of_units.a, likelihood.n_units))
    p = likelihood.by_row(np.broadcast_to(of_units.p, likelihood.n_units))
    return InefficiencyDistribution.of(a / h, p / h**2)


def posterior_normal(likelihood: FrontierLikelihood, theta: Floats) -> tuple[Floats, Floats]:
    """Return m and w such that each row's h u, given e, is N(m, w^2) truncated at 0."""
    posterior = _of_rows(likelihood.posterior(theta), likelihood, theta)
    m = -posterior.a / posterior.p
    w = posterior.p**-0.5
    return m, w


def efficiency_intervals(
    likelihood: FrontierLikelihood,
    fit: FrontierEstimates,
    alpha: float,
    df: float | None,
    known: bool,
) -> Floats:
    """Return each row's lower and upper bound on exp(-h u).

    With ``known`` parameters, they are those of Horrace and Schmidt (1996). The default is this
    package's own: m and w are taken at the penalised estimate, and w gives way to
    (t / z) sqrt(w^2 + Var[m]), where t and z are Student's critical value and the normal one.
    """
    if known:
        m, w = posterior_normal(likelihood, fit.mle)
    else:
        m, w = posterior_normal(likelihood, fit.penalized_mle)
        t_over_z = 1.0 if df is None else stdtrit(df, alpha / 2) / ndtri(alpha / 2)
        w = t_over_z * np.sqrt(w**2 + _variance_of_m(likelihood, fit))
    lower, upper = efficiency_quantiles(m, w, alpha).T
    # A mean can lie beyond two quantiles, so the bounds are stretched to the reported estimate.
    estimate = snap(conditional_efficiency(likelihood, fit.mle))
    return np.column_stack([np.minimum(lower, estimate), np.maximum(upper, estimate)])


def _variance_of_m(likelihood: FrontierLikelihood, fit: FrontierEstimates) -> Floats:
    """Return J V J' for each row's m, with no term for the distance between the two estimates."""

    def m_at(theta: Floats) -> Floats:
        m, _ = posterior_normal(likelihood, theta)
        return m

    _, root = fit._replace(mle=fit.penalized_mle).delta_method(m_at)
    return (root**2).sum(axis=1)


def efficiency_quantiles(m: Floats, w: Floats, alpha: float) -> Floats:
    """Return exp(-q) at the quantiles 1 - alpha / 2 and alpha / 2 of N(m, w^2) truncated at 0.

    The quantile pi is q = m + w Phi^-1(1 - (1 - pi) Phi(m / w)).
    """
    levels = np.array([[1 - alpha / 2], [alpha / 2]])
    truncation = np.maximum(-m / w, -40.0)
    no_upper_bound = np.full(len(m), np.inf)
    z = truncated_quantiles(np.repeat(levels, len(m), axis=1), truncation, no_upper_bound)
    # Far in the tail, the distribution is exponential, and m + w z would lose its digits.
    exponential_q = -np.log1p(-levels) / np.maximum(truncation, 1.0) * w
    q = np.where(truncation > 1e4, exponential_q, m + w * z)
    return np.exp(-q.clip(min=0.0)).T
