"""Simulated samples with sub-regressions among the covariates."""

import numpy as np
import pandas as pd

from ..base._checks import check_count
from ..base._typing import Seed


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

    Each free covariate is an even mixture of two normal laws, with a variance of 1. The main
    regression's coefficients, and the links', lie between 0.5 and 1.5 in size. One seed gives the
    same structure and coefficients for any `nobs`.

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
    for name, value in (("nobs", nobs), ("size", size), ("n_redundant", n_redundant + 1)):
        check_count(name, value, 1)
    check_count("n_free", n_free, size)
    if not (0 < rsquared < 1 and sigma > 0):
        raise ValueError("rsquared must lie between 0 and 1, and sigma must be positive.")
    rng, total = np.random.default_rng(rng), n_free + n_redundant
    sizes = rng.uniform(0.5, 1.5, total + n_redundant * size)
    coef, slopes = np.split(sizes * rng.choice([-1, 1], len(sizes)), [total])
    sources = [np.sort(rng.choice(n_free, size, replace=False)) for _ in range(n_redundant)]
    shifts = rng.uniform(0.7, 0.9, n_free)
    x = np.empty((nobs, total))
    x[:, :n_free] = rng.normal(shifts * rng.choice([-1, 1], (nobs, n_free)), np.sqrt(1 - shifts**2))
    names = [f"x{j + 1}" for j in range(total)]
    params, formulas = {"Intercept": 1.0, **dict(zip(names, coef, strict=True))}, []
    for j, chosen, links in zip(
        range(n_free, total), sources, slopes.reshape(-1, size), strict=True
    ):
        x[:, j] = rng.normal(
            x[:, chosen] @ links, np.linalg.norm(links) * np.sqrt(1 / rsquared - 1)
        )
        params |= {f"{names[j]} ~ {names[i]}": link for i, link in zip(chosen, links, strict=True)}
        formulas.append(f"{names[j]} ~ {' + '.join(names[i] for i in chosen)}")
    table = pd.DataFrame(
        np.column_stack([rng.normal(1 + x @ coef, sigma), x]), columns=["y", *names]
    )
    table.attrs = {"params": params | {"sigma": sigma}, "structure": formulas}
    return table
