"""Average effects on efficiency itself, whatever scale the scores were regressed on."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base._parallel import one_blas_thread
from ..base._typing import Floats, Label
from ..limited._expectations import expectation
from ..limited._likelihood import Limits
from ..limited.model import LogTobitModel
from ..limited.results import LimitedResults
from ..regression._margins import Move, point_shares
from ..regression.effects import MarginalEffects
from ..resampling._spread import Replicated, in_blocks
from ..two_stage.results import TwoStageResults
from ._effects import moves_of

__all__ = ["efficiency_effects"]

# From parameters, rows of regressors, and 0 or 1, to mean efficiency or its derivative.
Evaluate = Callable[[Floats, Floats, int], Floats]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(28)
# The quadrature ends where the log density has fallen by this much.
_FALL = 18.0
# The delta method's differences span this share of a standard error.
_NUDGE = 1e-3


class Described(NamedTuple):
    """What an effect is of: two levels of a variable, or its slope."""

    variable: str
    levels: tuple[Label, Label] | None
    spread: float  # The variable's standard deviation, for a slope.


def _mean_efficiency(
    law: Limits, logged: bool, mean: Floats, sigma: Floats
) -> tuple[Floats, Floats]:
    """Return each row's expected efficiency, and its derivative in the latent mean."""
    if np.isfinite(law.right):
        found = expectation(law, "mean", mean, sigma)
        return found.value, found.m
    a = (law.left - mean) / sigma
    reach = np.sqrt(np.maximum(a, 0.0) ** 2 + 2 * _FALL)
    ends = [mean + sigma * z for z in (np.maximum(a, -reach), reach)]
    # The integral is over the log distance, in which efficiency is smooth.
    low, high = ends if logged else np.log(ends)
    sums = np.zeros((4, *mean.shape))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        log = low + (high - low) * (node + 1) / 2
        distance = np.exp(np.minimum(log, 600.0))
        z = ((log if logged else distance) - mean) / sigma
        mass = weight * np.exp((reach * reach - z * z) / 2) * (1.0 if logged else distance)
        sums += mass, mass / distance, mass * z, mass * z / distance
    value, center, cross = sums[1:] / sums[0]
    slope = (cross - value * center) / sigma
    if law.truncated:
        return value, slope
    inside = expectation(law, "prob", mean, sigma)
    return 1 + inside.value * (value - 1), inside.value * slope + inside.m * (value - 1)


def _exactly(law: Limits, logged: bool, params: Floats, rows: Floats, part: int) -> Floats:
    return _mean_efficiency(law, logged, params[:, :-1] @ rows.T, params[:, -1:])[part]


def _average_effects(
    exog: Floats, shares: Floats, moves: list[Move], at: Evaluate, params: Floats
) -> Floats:
    slopes, levels, effects = at(params, exog, 1) * shares, dict[int, Floats](), []
    for move in moves:
        high, low = move.high[0], move.low[0]
        if move.level is not None:
            direction = (high - low) / np.reshape(move.span, (-1, 1))
            effects.append((slopes @ direction * params[:, :-1]).sum(axis=1))
            continue
        if id(low) not in levels:  # A category's levels share their reference.
            levels[id(low)] = at(params, low, 0) @ shares
        effects.append(at(params, high, 0) @ shares - levels[id(low)])
    return np.transpose(effects)


def _replicated(
    function: Callable[[Floats, Floats], tuple[Floats, Floats]],
    effects: Callable[[Evaluate, Floats], Floats],
    exactly: Evaluate,
    points: Floats,
    tables: list[Floats],
) -> Floats:
    """Compute the effects at each point, by a series wherever that is accurate."""
    from ._series import stand_ins  # It loads numba, which a single fit never needs.

    order, parts = [], []
    for some, series in stand_ins(function, points, tables):
        cost = len(tables[0]) * (1 if series else 10)
        parts.append(in_blocks(partial(effects, series or exactly), points[some], cost))
        order.append(some)
    return np.concatenate(parts)[np.argsort(np.concatenate(order))]


def _regression(results: TwoStageResults | LimitedResults) -> tuple[LimitedResults, bool]:
    """Return the fit with its inference, and whether its response is the log distance."""
    wrapped = results._inference if isinstance(results, TwoStageResults) else results
    fit = getattr(wrapped, "_results", wrapped)
    if not isinstance(fit, LimitedResults):
        raise ValueError("efficiency_effects takes a two-stage fit, or a regression of scores.")
    model, logged = fit.model, isinstance(fit.model, LogTobitModel)
    plain = model.scale is None and model.offset is None and not model._limits.by_row
    scales = [(0, np.inf)] if logged else [(1, np.inf), (0, 1)]
    if not plain or (model.left, model.right) not in scales:
        raise ValueError(
            "efficiency_effects needs the limits of scores (1 on the left, or 0 and 1), with no "
            "scale or offset. Use get_margeff."
        )
    fit._need_estimate("An effect")
    return fit, logged


@one_blas_thread()
def _effects(results: TwoStageResults | LimitedResults) -> MarginalEffects:
    fit, logged = _regression(results)
    observed, estimates = fit._observed, fit._estimates()
    moves, notes = moves_of(observed)
    rows = observed.exog, point_shares(observed, observed.exog)
    averages, law = partial(_average_effects, *rows, moves), (fit.model._limits, logged)
    effects = partial(averages, exactly := partial(_exactly, *law))
    spread, draws = estimates.spread, None
    if spread is None:
        up, down = (effects(fit.params + h * estimates.cov_root.T) for h in (_NUDGE, -_NUDGE))
        root = (up - down).T / (2 * _NUDGE)
    else:
        ends = {id(end[0]): end[0] for m in moves if m.level is None for end in (m.high, m.low)}
        tables, function = [observed.exog, *ends.values()], partial(_mean_efficiency, *law)
        values = _replicated(function, averages, exactly, spread.points, tables)
        root, draws = spread.root(values), None if spread.df else Replicated.of(spread, values)
    return MarginalEffects(
        effects(fit.params[None])[0],
        root,
        names=[move.name for move in moves],
        rows=observed.row_labels,
        df=estimates.df,
        method="dydx",
        facts=[("Effect on", "efficiency (0 to 1)"), ("Covariance Type", fit.cov_type)],
        notes=notes,
        draws=draws,
    )


def described(results: Any) -> list[Described]:
    """Say what each average effect of a second stage, or of a score regression, is of."""
    wrapped = results._inference if isinstance(results, TwoStageResults) else results
    return [
        Described(move.name, None, 0.0 if move.level is None else float(move.level.std()))
        if move.compares is None
        else Described(move.compares[0], move.compares[1:], 0.0)
        for move in moves_of(getattr(wrapped, "_results", wrapped)._observed)[0]
    ]


def efficiency_effects(results: TwoStageResults | LimitedResults) -> MarginalEffects:
    """Compute each variable's average effect on efficiency, which runs from 0 to 1.

    Efficiency is the input score, or one over the output score. A positive effect always means more
    efficient, and 0.01 is one percentage point. Variables move as in
    ``get_margeff(by="variable", dummy=True)``, over the rows in the likelihood.

    Parameters
    ----------
    results : TwoStageResults, ScoreRegressionResults or LimitedResults
        A two-stage fit, or a regression of scores with their usual limits.

    Returns
    -------
    MarginalEffects
        Its standard errors and intervals use the same method as those of `results`.

    Examples
    --------
    >>> import dea_models as dm
    >>> data = dm.datasets.simulate_hospitals(100, 1, rng=0)
    >>> model = dm.TwoStageDEA.from_formula("inpatients ~ labor", data, "subsidy + urban")
    >>> list(dm.efficiency_effects(model.fit(nrep=200, rng=0)).margeff.index)
    ['subsidy', 'urban']
    """
    if hasattr(results, "n_unscored"):
        return results.get_margeff()
    return _effects(results)
