"""Simulated samples for the single-index model."""

import numpy as np
import pandas as pd
from scipy.special import expit

from ..base._checks import check_choice, check_count
from ..base._typing import Floats, Seed

_COEF = {"x1": 0.5, "x2": -1.0, "x3": 0.25, "x4": 1.0}


def simulate_single_index(
    nobs: int = 1000,
    *,
    family: str = "gaussian",
    variance: str = "constant",
    strength: float = 1.0,
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate a sample for `SingleIndexM`.

    The index of four standard normal regressors is t = 0.5 x1 - x2 + 0.25 x3 + x4. With
    g = sin(t) + t / 2, the response's mean is g if Gaussian, the logistic function of 1.5 g if
    binomial, and exp(0.5 + g / 2) if Poisson.

    Parameters
    ----------
    nobs : int
        The number of rows.
    family : {"gaussian", "binomial", "poisson"}
        The response's distribution.
    variance : {"constant", "index", "general"}
        The Gaussian response's variance is 0.09, or that times exp(`strength` s). The standard
        normal s is a multiple of the index, or of x2 + x4, which is independent of the index.
    strength : float
        The standard deviation of the log variance.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    DataFrame
        ``y``, ``x1`` to ``x4``, ``true_mean`` and ``true_variance``.
    """
    check_count("nobs", nobs, 1)
    check_choice("family", family, ("gaussian", "binomial", "poisson"))
    variances = ["constant", "index", "general"] if family == "gaussian" else ["constant"]
    check_choice("variance", variance, variances)
    rng = np.random.default_rng(rng)
    x = rng.standard_normal((nobs, len(_COEF)))
    t = x @ list(_COEF.values())
    g = np.sin(t) + t / 2
    if family == "binomial":
        true_mean = expit(1.5 * g)
        true_variance = true_mean * (1 - true_mean)
        y = rng.binomial(1, true_mean)
    elif family == "poisson":
        true_mean = np.exp(0.5 + g / 2)
        true_variance = true_mean
        y = rng.poisson(true_mean)
    else:
        true_mean = g
        true_variance = 0.09 * np.exp(strength * _variance_regressor(variance, x, t))
        y = rng.normal(true_mean, np.sqrt(true_variance))
    regressors = dict(zip(_COEF, x.T, strict=True))
    table = pd.DataFrame(
        {"y": y, **regressors, "true_mean": true_mean, "true_variance": true_variance}
    )
    table.attrs["params"] = dict(_COEF)
    return table


def _variance_regressor(variance: str, x: Floats, t: Floats) -> Floats:
    """Return the standard normal s on which the log variance depends, or zeros."""
    if variance == "index":
        index_variance = sum(coef**2 for coef in _COEF.values())
        return t / index_variance**0.5
    if variance == "general":
        x2, x4 = x[:, 1], x[:, 3]
        return (x2 + x4) / 2**0.5
    return np.zeros(len(t))
