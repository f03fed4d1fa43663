"""Simulated samples for the truncated and censored regressions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ..base._checks import check_count
from ..base._typing import Seed
from ..limited._response import is_conditional


def _simulate(
    nobs: int,
    coef: Sequence[float],
    sigma: float,
    *,
    left: float,
    right: float,
    truncated: bool,
    rng: Seed,
) -> pd.DataFrame:
    """Draw y from N(coef[0] + z'coef[1:], sigma^2), truncated or censored at the limits."""
    check_count("nobs", nobs, 1)
    if not (sigma > 0 and left < right and len(coef)):
        raise ValueError("sigma must be positive, left below right, and coef hold an intercept.")
    rng = np.random.default_rng(rng)
    names = [f"z{j}" for j in range(1, len(coef))]
    z = rng.standard_normal((nobs, len(names)))
    mean = coef[0] + z @ np.asarray(coef[1:], dtype=float)
    if truncated:
        lower = (left - mean) / sigma
        upper = (right - mean) / sigma
        y = stats.truncnorm.rvs(lower, upper, loc=mean, scale=sigma, size=nobs, random_state=rng)
    else:
        y = np.clip(rng.normal(mean, sigma), left, right)
    table = pd.DataFrame(np.column_stack([y, z]), columns=["y", *names])
    table.attrs["params"] = dict(zip(["Intercept", *names, "sigma"], [*coef, sigma], strict=True))
    return table


def simulate_truncated(
    nobs: int = 1000,
    *,
    coef: Sequence[float] = (1.2, 0.3, -0.2),
    sigma: float = 0.5,
    left: float = 1.0,
    right: float = np.inf,
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate a sample for `TruncatedNormalModel`.

    Parameters
    ----------
    nobs : int
        The number of rows.
    coef : sequence of float
        The intercept, then a coefficient per regressor.
    sigma : float
        The standard deviation of the latent error.
    left, right : float
        The limits.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    DataFrame
        The response ``y``, and standard normal regressors ``z1``, ``z2``, ...
    """
    return _simulate(nobs, coef, sigma, left=left, right=right, truncated=True, rng=rng)


def simulate_tobit(
    nobs: int = 1000,
    *,
    coef: Sequence[float] = (0.5, 1.0, -0.5),
    sigma: float = 1.0,
    left: float = 0.0,
    right: float = np.inf,
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate a sample for `TobitModel`.

    Parameters
    ----------
    nobs, coef, sigma, left, right, rng
        As in `simulate_truncated`.

    Returns
    -------
    DataFrame
        The response ``y``, and standard normal regressors ``z1``, ``z2``, ...
    """
    return _simulate(nobs, coef, sigma, left=left, right=right, truncated=False, rng=rng)


def simulate_double_censored(
    nobs: int = 1000,
    *,
    coef: Sequence[float] = (0.7, 0.15, -0.1),
    sigma: float = 0.2,
    likelihood: str = "censored",
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate a sample for `DoubleCensoredModel`, with limits at 0 and 1.

    Parameters
    ----------
    nobs, coef, sigma, rng
        As in `simulate_truncated`.
    likelihood : {"censored", "conditional"}
        Whether the response is censored or truncated.

    Returns
    -------
    DataFrame
        The response ``y``, and standard normal regressors ``z1``, ``z2``, ...
    """
    truncated = is_conditional(likelihood)
    return _simulate(nobs, coef, sigma, left=0.0, right=1.0, truncated=truncated, rng=rng)


def simulate_log_tobit(
    nobs: int = 1000,
    *,
    coef: Sequence[float] = (0.3, 0.15, -0.1),
    sigma: float = 0.3,
    likelihood: str = "censored",
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate input scores for `LogTobitModel`.

    Parameters
    ----------
    nobs, coef, sigma, rng
        As in `simulate_truncated`, for ln(1 / y).
    likelihood : {"censored", "conditional"}
        Whether ln(1 / y) is censored or truncated at 0.

    Returns
    -------
    DataFrame
        The scores ``y``, and standard normal regressors ``z1``, ``z2``, ...
    """
    truncated = is_conditional(likelihood)
    table = _simulate(nobs, coef, sigma, left=0.0, right=np.inf, truncated=truncated, rng=rng)
    table["y"] = np.exp(-table["y"])
    return table
