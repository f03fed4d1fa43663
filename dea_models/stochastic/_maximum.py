"""Which of the peaks of a frontier's likelihood is the estimate."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..base._typing import Floats
from ._problem import SAME, Problem, highest
from ._solver import OptimizeResult, inverse_root

_NO_SIGMA = -6.0  # In working coordinates, the logarithm of a sigma that is about 0.


class Maximum(NamedTuple):
    """The estimate, the fit with no inefficiency, and any higher peak that is no estimate."""

    peak: OptimizeResult
    null: OptimizeResult
    passed_over: OptimizeResult | None


def has_no_noise(problem: Problem, peak: OptimizeResult) -> bool:
    """Tell whether sigma_v is about 0 in any row."""
    like = problem.likelihood
    least = (peak.at[like.blocks[2]] @ like.v).min()
    return bool(least < _NO_SIGMA)


def has_no_spread(problem: Problem, peak: OptimizeResult) -> bool:
    """Tell whether sigma_u is about 0 in the typical row."""
    return bool(peak.at[problem.levels[0]] < _NO_SIGMA)


def inefficiency_floor(problem: Problem, peak: OptimizeResult) -> float:
    """Return the mean of u below which a row's sigma_u is on its boundary, or 0 if none is."""
    blocks = problem.likelihood.blocks
    on_its_way = peak.drifting[blocks[1]].any() or peak.drifting[blocks[3]].any()
    return float(np.exp(_NO_SIGMA) * problem.unit) if on_its_way else 0.0


def has_no_level(problem: Problem, peak: OptimizeResult) -> bool:
    """Tell whether nothing fixes how far below the frontier all the units lie.

    A truncated normal far above 0 is a normal, whose mean the frontier's constant can cancel. Only
    the curve of a decay can then tell the two apart. So the level is lost if the truncation adds
    nothing to the log-likelihood, and the 95% interval of the mean of u holds 0.
    """
    like = problem.likelihood
    if like.law != "truncated-normal" or problem.has_no_inefficiency(peak):
        return False
    mean = peak.at[like.blocks[3]] @ like.z
    sigma = np.exp(peak.at[like.blocks[1]] @ like.u)
    if ndtr(-mean / sigma).sum() > SAME or not peak.point.finite:
        return False
    root = inverse_root(peak.point.hessian)[0]
    error = np.linalg.norm(like.z.mean(axis=1) @ root[like.blocks[3]])
    return bool(mean.mean() < ndtri(0.975) * error)


def choose(problem: Problem, null: OptimizeResult, peaks: list[OptimizeResult]) -> Maximum:
    """Prefer the highest interior maximum that is above least squares, or else the highest peak.

    With many regressors, a frontier through as many rows and with no noise is often higher by
    chance, and its efficiencies are further from the truth.
    """
    top = highest([null, *peaks])
    interior = [
        peak
        for peak in peaks
        if peak.converged
        and peak.point.value > null.point.value + SAME
        and not has_no_noise(problem, peak)
        and not has_no_spread(problem, peak)
        and not has_no_level(problem, peak)
    ]
    if not interior:
        return Maximum(top, null, None)
    best = highest(interior)
    return Maximum(best, null, top if top.point.value > best.point.value + SAME else None)


def maximize(problem: Problem) -> Maximum:
    """Find the estimate from the default starts."""
    return choose(problem, problem.without_inefficiency(), problem.search(200, None))


def refit(problem: Problem, start: Floats, weights: Floats) -> OptimizeResult:
    """Find the estimate of a resample, from ``start`` and from the first of the usual starts."""
    peaks = [problem.ascend(each, weights=weights) for each in (start, next(problem.starts()))]
    return choose(problem, problem.without_inefficiency(weights), peaks).peak
