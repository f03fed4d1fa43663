"""Confidence intervals and p-values from bootstrap draws."""

import numpy as np
from scipy.special import ndtr, ndtri

from ..base._advice import Advice
from ..base._checks import check_alpha
from ..base._typing import Floats, Mask
from ..base._warnings import warn
from ..base.exceptions import BootstrapWarning

RAISE_NREP = Advice("Raise nrep.", plain="Raise {nrep}.")


def acceleration(influence: Floats) -> Floats:
    """Return BCa's acceleration ``a = sum(u^3) / (6 sum(u^2)^1.5)``, for influence values u."""
    lengths = np.maximum(np.linalg.norm(influence, axis=0), 1e-300)
    scaled = influence / lengths
    return (scaled**3).sum(axis=0) / 6


def quantile_levels(
    draws: Floats, estimates: Floats, accelerations: Floats, alpha: float, method: str
) -> Floats:
    """Return the levels of the two quantiles that each parameter's interval needs.

    They are alpha / 2 and 1 - alpha / 2. BCa moves a level with the normal quantile z to
    ``Phi(z0 + (z0 + z) / (1 - a (z0 + z)))``, where a is the acceleration and ``Phi(z0)`` is the
    share of draws below the estimate. A draw that equals the estimate counts as half.
    """
    tails = np.array([alpha / 2, 1 - alpha / 2])
    if method != "bca":
        return np.tile(tails, (len(estimates), 1))
    share_below = ((draws < estimates).mean(axis=0) + (draws <= estimates).mean(axis=0)) / 2
    half_a_draw = 0.5 / len(draws)
    z0 = ndtri(np.clip(share_below, half_a_draw, 1 - half_a_draw))[:, None]
    z = ndtri(tails)
    a = accelerations[:, None]
    # With a negative denominator the level would jump to the other tail.
    denominator = np.maximum(1 - a * (z0 + z), 1e-12)
    return ndtr(z0 + (z0 + z) / denominator)


def bounds(draws: Floats, estimates: Floats, levels: Floats, method: str) -> Floats:
    """Return a row of lower and upper bounds per parameter, given the `quantile_levels`.

    With b the estimate and q the draws' quantiles, "percentile" and "bca" give q, "basic" gives
    ``2 b - q``, and "normal" gives ``b + z se``. See docs/bootstrap.md.
    """
    b = estimates[:, None]
    if method == "normal":
        errors = draws.std(axis=0, ddof=1)[:, None]
        return b + errors * ndtri(levels)
    quantiles = np.array(
        [np.quantile(column, pair) for column, pair in zip(draws.T, levels, strict=True)]
    )
    if method == "basic":
        return 2 * b - quantiles[:, ::-1]
    return quantiles


def too_few_draws(n_draws: int, tail: float | Floats) -> Mask:
    """Tell whether a quantile with this tail probability lies beyond the most extreme draw."""
    return np.less(tail * (n_draws + 1), 1 - 1e-9)


def basic_bounds(draws: Floats, estimates: Floats, alpha: float) -> Floats:
    """Return the basic interval ``2 b - q`` of each column, and warn if the draws are too few."""
    check_alpha(alpha)
    if too_few_draws(len(draws), alpha / 2):
        message = Advice("{} draws are too few for this interval. {}", len(draws), RAISE_NREP)
        warn(message, BootstrapWarning)
    quantiles = np.quantile(draws, [1 - alpha / 2, alpha / 2], axis=0).T
    return 2 * estimates[:, None] - quantiles


def pvalues(draws: Floats) -> Floats:
    """Return ``2 (m + 1) / (B + 1)``, where m of the B draws lie on the rarer side of zero."""
    m = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
    p = np.minimum(2 * (m + 1) / (len(draws) + 1), 1.0)
    is_withheld = np.isnan(draws[0])
    return np.where(is_withheld, np.nan, p)
