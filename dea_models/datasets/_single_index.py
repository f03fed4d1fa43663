"""Simulated samples for the single-index model."""

import numpy as np
import pandas as pd
from scipy.special import expit

from ..base._checks import check_choice, check_count
from ..base._typing import Seed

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
        The response's law.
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
    check_choice("variance", variance, ["constant"] + ["index", "general"] * (family == "gaussian"))
    rng = np.random.default_rng(rng)
    x = rng.standard_normal((nobs, 4))
    t = x @ list(_COEF.values())
    mean = np.sin(t) + t / 2
    if family == "binomial":
        mean = expit(1.5 * mean)
        y, spread = rng.binomial(1, mean), mean * (1 - mean)
    elif family == "poisson":
        mean = spread = np.exp(0.5 + mean / 2)
        y = rng.poisson(mean)
    else:
        drivers = {
            "constant": 0 * t,
            "index": t / 2.3125**0.5,
            "general": x @ [0, 1, 0, 1] / 2**0.5,
        }
        spread = 0.09 * np.exp(strength * drivers[variance])
        y = rng.normal(mean, np.sqrt(spread))
    table = pd.DataFrame({"y": y, **dict(zip(_COEF, x.T, strict=True))})
    table["true_mean"], table["true_variance"] = mean, spread
    table.attrs["params"] = dict(_COEF)
    return table
