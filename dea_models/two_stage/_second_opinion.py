"""What a score regression shows of the two-stage test: that it is blind, or misled by position."""

import numpy as np
from scipy import stats

from ..base._advice import Advice
from ..base._checks import listing
from ..base._typing import Floats
from ..base.exceptions import CollinearityError
from ..frontier._half_samples import HalfSamples
from ..frontier._rescoring import LeaveUnitOut
from ..inference._half_samples import FEWEST_HALF_SAMPLES
from ..measures.radial.results import DEAResults
from ..regression._environment import term_columns
from ..regression._least_squares import LeastSquares, identified
from ._diagnostics import TRY_SCORE_REGRESSION
from ._plan import Plan

# These decide when a warning is given, and change no number.
# A term has no effect here above the first p-value, and a clear one there below the second.
_MISSED, _FOUND = 0.05, 0.005
# A bias matters once it is this share of the standard error.
_MATTERS = 0.5
# With fewer units the two-stage intervals are wide enough to hold such a bias.
_FEW_UNITS = 20


def second_opinion(frontier: DEAResults, plan: Plan, pvalues: Floats, workers: int) -> list[str]:
    """Regress the scores against the other units, and say where that contradicts the fit."""
    variable = frontier._dependent_variable()
    codes = plan.identity.codes_of(frontier.nobs)
    logs = variable.logs(LeaveUnitOut(codes=codes, workers=workers))
    comparable = ~np.isnan(logs[plan.explained])
    lines = plan.explained[comparable]
    response = logs[lines]
    names = plan.sample.exog.names
    present, clusters = np.unique(codes[lines], return_inverse=True)
    if len(present) < 3 or len(lines) <= len(names) or np.ptp(response) == 0:
        return []
    try:
        regression = LeastSquares(plan.sample.exog.values[comparable], names, [clusters])
    except CollinearityError:  # A category has no row that can be scored.
        return []

    rng = np.random.default_rng(0)
    halves = HalfSamples(
        variable, codes, lines, nrep=FEWEST_HALF_SAMPLES, rng=rng, workers=workers, progress=False
    )
    sampling_root = regression.covariance_root(response)
    error = halves.frontier_error(regression, response, sampling_root)
    bse = np.linalg.norm(error.added_to(sampling_root), axis=1)
    known = identified(np.eye(len(names)), regression.unidentified_directions)
    effect_pvalues = 2 * stats.t.sf(abs(regression.coefficients(response) / bse), regression.df)
    bias_pvalues = 2 * stats.t.sf(abs(error.bias_ratios), regression.df)
    matters = known & (abs(error.bias) > _MATTERS * bse) & (len(present) >= _FEW_UNITS)

    missed, tied = [], []
    for term, columns in term_columns(plan.sample).items():
        # Each of a term's columns is one more chance of a small p-value.
        level = _FOUND / len(columns)
        for j in columns:
            if known[j] and pvalues[j] > _MISSED and effect_pvalues[j] < level:
                missed.append(names[j])
        if (matters & (bias_pvalues < level))[columns].any():
            tied.append(term)
    doubts = {
        "This test seems blind to the effect of {}: it is not significant here, but is clearly so "
        "in a regression that assumes no distribution. {}": missed,
        "The frontier's error differs with {}. That error depends on a unit's size and its mix of "
        "inputs and outputs, so a regressor that is correlated with them can show an effect where "
        "it has none. These tests allow for that only in part. {}": tied,
    }
    return [Advice(text, listing(v), TRY_SCORE_REGRESSION) for text, v in doubts.items() if v]
