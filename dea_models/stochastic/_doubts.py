"""What a stochastic frontier's fit warns of."""

from typing import Any

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import listing
from ..base.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    InferenceWarning,
)
from ..frontier._measure import Caution
from ._base import FEWEST_UNITS
from ._maximum import has_no_level, has_no_noise, has_no_spread
from ._problem import Problem
from ._solver import OptimizeResult, inverse_root

FEWEST_ROWS = 100
_FLAT = 10.0  # In working coordinates, a standard error that is no use.


def _no_inefficiency(model: Any) -> str:
    advice = "Check that the model should not have cost={}, and look for outliers."
    cause = (
        "The units' mean residuals differ no more than noise would make them"
        if model.panel
        else "The residuals are skewed the wrong way, or hardly at all"
    )
    return Advice(
        "{}, so the fit finds no inefficiency: sigma_u is 0, and the frontier is that of least "
        "squares. That often happens by chance, and does not show that the units are efficient, so "
        "the efficiencies and ranks are NaN. The intervals allow for inefficiency that "
        "went unseen. {}",
        cause,
        Advice(advice, not model.cost, plain="Look for outliers."),
    )


def _no_level(problem: Problem) -> str:
    like = problem.likelihood
    if not len(like.age):
        cause = (
            "Inefficiency is spread like a normal variable, so its mean and the frontier's "
            "constant cannot be told apart."
        )
        remedy = "Fit a half-normal law."
    elif _has_trend(problem):
        cause = (
            "The frontier's trend and the decay cannot be told apart: a higher frontier with more "
            "inefficiency and another trend fits as well."
        )
        remedy = "Fit a half-normal law, or use panel='constant'."
    else:
        cause = "The decay is too slow to tell the mean inefficiency from the frontier's constant."
        remedy = "Fit a half-normal law, or put a trend in the frontier and use panel='constant'."
    return f"{cause} So the efficiencies, the ranks and the frontier's height are NaN. {remedy}"


def _has_trend(problem: Problem) -> bool:
    """Tell whether the frontier can follow the periods, within units."""
    like = problem.likelihood
    columns = pd.DataFrame(np.vstack([like.age, like.x]).T)
    changes = (columns - columns.groupby(like.codes).transform("mean")).to_numpy()
    age, regressors = changes[:, 0], changes[:, 1:]
    left = age - regressors @ np.linalg.lstsq(regressors, age, rcond=1e-8)[0]
    return bool(np.linalg.norm(left) < 1e-6 * np.linalg.norm(age))


def describe_passed_over(problem: Problem, other: OptimizeResult) -> str:
    """Describe a higher peak that is no estimate."""
    if has_no_noise(problem, other):
        flaw = "there is no noise (sigma_v is 0)"
    elif has_no_spread(problem, other):
        flaw = "sigma_u is 0 in most rows"
    elif not has_no_level(problem, other):
        flaw = "a search stopped without reaching a peak"
    elif len(problem.likelihood.age) and _has_trend(problem):
        flaw = "the frontier's trend and the decay cannot be told apart"
    else:
        flaw = "the mean inefficiency and the frontier's constant cannot be told apart"
    return (
        "These estimates are the highest interior maximum. The log-likelihood is higher, at "
        f"{problem.loglike(other.point):.3f}, where {flaw}."
    )


def _outcome(model: Any, problem: Problem, peak: OptimizeResult) -> str | None:
    """Describe a peak on a boundary, or on a flat."""
    if problem.has_no_inefficiency(peak):
        return _no_inefficiency(model)
    if has_no_level(problem, peak):
        return _no_level(problem)
    if has_no_noise(problem, peak) and len(problem.likelihood.v) == 1:
        return (
            "The fit finds no noise: sigma_v is about 0, so the frontier envelops the data as "
            "DEA's does, and every residual counts as inefficiency. That often happens by chance. "
            "The intervals allow for noise that went unseen."
        )
    flat = peak.drifting | (np.linalg.norm(inverse_root(peak.point.hessian)[0], axis=1) > _FLAT)
    flat[: len(problem.likelihood.x)] = False
    if not flat.any():
        return None
    remedy = "Use fewer terms there, or merge a rare category."
    if model.inefficiency == "truncated-normal":
        remedy = "A truncated normal's mean and sigma_u often trade off. Try a simpler law."
    names = listing(np.array(model.exog_names)[problem.moved_by(flat)])
    return (
        f"The likelihood is flat, or keeps rising without a peak, in {names}. The data do not "
        f"determine those parameters, so read the effects on efficiency instead. {remedy}"
    )


def doubts(model: Any, problem: Problem, peak: OptimizeResult) -> list[Caution]:
    """List the warnings of a fit, which its summary repeats."""
    found: list[Caution] = []
    if not peak.converged:
        failure = (
            f"The fit did not converge in {peak.iterations} iterations. Use fewer terms in "
            "environment, noise and mean, merge any rare category, or raise maxiter if it was "
            "reached. The parameters shown are where the solver stopped, and are not estimates."
        )
        if has_no_level(problem, peak):
            failure = f"There is no maximum, so these are not estimates. {_no_level(problem)}"
        found.append((failure, ConvergenceWarning))
    elif outcome := _outcome(model, problem, peak):
        found.append((outcome, BoundaryWarning))
    codes, few = model._identity.codes, ""
    if codes is not None and codes.max() + 1 < FEWEST_UNITS:
        few = f"{codes.max() + 1} units"
    if few := few or f"{model.nobs} rows" * (model.nobs < FEWEST_ROWS):
        doubt = (
            f"With only {few}, noise and inefficiency are hard to tell apart. Efficiencies are "
            "rough, and intervals may be too narrow."
        )
        found.append((doubt, InferenceWarning))
    return found
