"""Simulated samples with sub-regressions among the covariates."""

import numpy as np
import pandas as pd

from ..base._checks import check_count
from ..base._typing import Floats, Seed


def simulate_subregressions(
    nobs: int = 200,
    *,
    n_free: int = 14,
    n_redundant: int = 6,
    size: int = 3,
    rsquared: float = 0.9,
    sigma: float = 1.0,
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate a sample for `ConstrainedSubRegression`.

    Each free covariate is an even mixture of two normal distributions, with a variance of 1. The
    slopes of the main regression and of the sub-regressions lie between 0.5 and 1.5 in size. One
    seed gives the same structure and coefficients for any `nobs`.

    Parameters
    ----------
    nobs, n_free, n_redundant : int
        The numbers of rows and of each kind of covariate.
    size : int
        The number of regressors of each sub-regression, drawn at random.
    rsquared : float
        The share of a redundant covariate's variance that they explain.
    sigma : float
        The standard deviation of the main regression's error.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    DataFrame
        ``y``, the free covariates ``x1``, ``x2``, ..., and then the redundant ones.
        ``attrs["structure"]`` holds the true formulas.
    """
    check_count("nobs", nobs, 1)
    check_count("size", size, 1)
    check_count("n_redundant", n_redundant, 0)
    check_count("n_free", n_free, size)
    if not (0 < rsquared < 1 and sigma > 0):
        raise ValueError("rsquared must lie between 0 and 1, and sigma must be positive.")
    rng = np.random.default_rng(rng)
    n_covariates = n_free + n_redundant
    names = [f"x{j + 1}" for j in range(n_covariates)]

    n_slopes = n_covariates + n_redundant * size
    magnitudes = rng.uniform(0.5, 1.5, n_slopes)
    slopes = magnitudes * rng.choice([-1, 1], n_slopes)
    coef = slopes[:n_covariates]
    sub_coef = slopes[n_covariates:].reshape(n_redundant, size)
    regressors = [np.sort(rng.choice(n_free, size, replace=False)) for _ in range(n_redundant)]

    x = np.empty((nobs, n_covariates))
    x[:, :n_free] = _draw_bimodal(nobs, n_free, rng)
    params = {"Intercept": 1.0, **dict(zip(names, coef, strict=True))}
    formulas = []
    for k in range(n_redundant):
        response = n_free + k
        # The regressors are independent with variance 1, so what they explain has variance |b|^2.
        sigma_k = np.linalg.norm(sub_coef[k]) * np.sqrt(1 / rsquared - 1)
        x[:, response] = rng.normal(x[:, regressors[k]] @ sub_coef[k], sigma_k)
        regressor_names = [names[i] for i in regressors[k]]
        formulas.append(f"{names[response]} ~ {' + '.join(regressor_names)}")
        for name, slope in zip(regressor_names, sub_coef[k], strict=True):
            params[f"{names[response]} ~ {name}"] = slope
    y = rng.normal(1 + x @ coef, sigma)
    params["sigma"] = sigma

    table = pd.DataFrame(np.column_stack([y, x]), columns=["y", *names])
    table.attrs = {"params": params, "structure": formulas}
    return table


def _draw_bimodal(nobs: int, n_columns: int, rng: np.random.Generator) -> Floats:
    """Draw each column from an even mixture of N(-m, 1 - m^2) and N(m, 1 - m^2), with its own m."""
    m = rng.uniform(0.7, 0.9, n_columns)
    signs = rng.choice([-1, 1], (nobs, n_columns))
    return rng.normal(m * signs, np.sqrt(1 - m**2))
