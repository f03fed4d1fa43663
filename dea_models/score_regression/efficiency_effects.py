"""Average effects on efficiency itself, whatever scale the scores were regressed on."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from statsmodels.base.wrapper import ResultsWrapper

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
from ._predicting import ScorePredictingResults

__all__ = ["efficiency_effects"]

# The two parts of `_ExpectedEfficiency.parts`: the value, and its derivative in the latent mean.
_VALUE = 0
_SLOPE = 1
# From parameters, rows of regressors and a part, to that part for each set of parameters and row.
Evaluate = Callable[[Floats, Floats, int], Floats]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(28)
# The quadrature ends where the log density has fallen by this much.
_LOG_DENSITY_FALL = 18.0
# The delta method's central differences step by this share of a standard error.
_STEP = 1e-3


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
    fit = unwrapped(results)
    if isinstance(fit, ScorePredictingResults):
        return fit.get_margeff()
    if not isinstance(fit, LimitedResults):
        raise ValueError("efficiency_effects takes a two-stage fit, or a regression of scores.")
    _check_limits(fit)
    fit._need_estimate("An effect")
    return _limited_effects(fit)


class Described(NamedTuple):
    """What an effect is of: two levels of a variable, or its slope."""

    variable: str
    levels: tuple[Label, Label] | None  # The level, and the reference.
    spread: float  # The variable's standard deviation, for a slope.


def described(results: Any) -> list[Described]:
    """Say what each average effect of a second stage, or of a score regression, is of."""
    moves, _ = moves_of(unwrapped(results)._observed)
    descriptions = []
    for move in moves:
        if move.compares is None:
            spread = 0.0 if move.level is None else float(move.level.std())
            descriptions.append(Described(move.name, levels=None, spread=spread))
        else:
            variable, level, reference = move.compares
            descriptions.append(Described(variable, levels=(level, reference), spread=0.0))
    return descriptions


def unwrapped(results: Any) -> Any:
    """Return a regression's results without their labels. For two stages, the second's."""
    if isinstance(results, TwoStageResults):
        results = results._inference
    if isinstance(results, ResultsWrapper):
        return results._results
    return results


def _check_limits(fit: LimitedResults) -> None:
    """Refuse a regression whose response is no distance, log distance or efficiency."""
    model = fit.model
    is_basic = model.scale is None and model.offset is None and not model._limits.by_row
    limits_of_scores = [(0, np.inf)] if isinstance(model, LogTobitModel) else [(1, np.inf), (0, 1)]
    if not is_basic or (model.left, model.right) not in limits_of_scores:
        raise ValueError(
            "efficiency_effects needs the limits of scores (1 on the left, or 0 and 1), with no "
            "scale or offset. Use get_margeff."
        )


class _ExpectedEfficiency(NamedTuple):
    """Expected efficiency, where the response is normal but for being truncated or censored.

    With a right limit, the response is efficiency itself. Otherwise it is the distance delta, or
    its logarithm, and efficiency is ``1 / delta``.
    """

    limits: Limits
    is_logged: bool

    def evaluate(self, params: Floats, rows: Floats, part: int) -> Floats:
        """Return one part for each row of ``params``, which ends in sigma, and of ``rows``."""
        return self.parts(mean=params[:, :-1] @ rows.T, sigma=params[:, -1:])[part]

    def parts(self, mean: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """Return expected efficiency, and its derivative in the latent mean.

        A censored row has an efficiency of 1. So with P the probability of passing the limit, and E
        the mean of ``1 / delta`` beyond it, the expectation is ``1 + P (E - 1)``.
        """
        if np.isfinite(self.limits.right):
            efficiency = expectation(self.limits, "mean", mean, sigma)
            return efficiency.value, efficiency.m
        E, E_slope = self._beyond_limit(mean, sigma)
        if self.limits.truncated:
            return E, E_slope
        P = expectation(self.limits, "prob", mean, sigma)
        return 1 + P.value * (E - 1), P.value * E_slope + P.m * (E - 1)

    def _beyond_limit(self, mean: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """Return the mean of ``1 / delta`` beyond the limit, and its derivative.

        With z the standardized response, the derivative in the latent mean is
        ``cov(1 / delta, z) / sigma``. Gauss-Legendre quadrature runs over ``ln(delta)``, in which
        efficiency is smooth.
        """
        z_limit = (self.limits.left - mean) / sigma
        z_high = np.sqrt(np.maximum(z_limit, 0.0) ** 2 + 2 * _LOG_DENSITY_FALL)
        z_low = np.maximum(z_limit, -z_high)
        low = mean + sigma * z_low
        high = mean + sigma * z_high
        if not self.is_logged:
            low = np.log(low)
            high = np.log(high)

        total_mass = np.zeros(mean.shape)
        sum_efficiency = np.zeros(mean.shape)
        sum_z = np.zeros(mean.shape)
        sum_product = np.zeros(mean.shape)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            log_delta = low + (high - low) * (node + 1) / 2
            delta = np.exp(np.minimum(log_delta, 600.0))  # Far more would overflow.
            response = log_delta if self.is_logged else delta
            z = (response - mean) / sigma
            # The density is relative to that at z_high, so that it cannot underflow.
            mass = weight * np.exp((z_high * z_high - z * z) / 2)
            if not self.is_logged:
                mass *= delta  # The Jacobian.
            total_mass += mass
            sum_efficiency += mass / delta
            sum_z += mass * z
            sum_product += mass * z / delta
        E = sum_efficiency / total_mass
        covariance = sum_product / total_mass - E * (sum_z / total_mass)
        return E, covariance / sigma


class _AverageEffects(NamedTuple):
    """The moves of the variables, and the rows over which their effects are averaged."""

    exog: Floats
    shares: Floats  # Each row's weight in the average.
    moves: list[Move]

    def at(self, evaluate: Evaluate, params: Floats) -> Floats:
        """Return a row of average effects for each row of ``params``."""
        beta = params[:, :-1]
        weighted_slopes = evaluate(params, self.exog, _SLOPE) * self.shares
        reference_means: dict[int, Floats] = {}
        effects = []
        for move in self.moves:
            high = move.high[0]
            low = move.low[0]
            if move.level is not None:  # A derivative, by the chain rule.
                direction = (high - low) / np.reshape(move.span, (-1, 1))
                effects.append((weighted_slopes @ direction * beta).sum(axis=1))
                continue
            if id(low) not in reference_means:  # A category's levels share their reference.
                reference_means[id(low)] = evaluate(params, low, _VALUE) @ self.shares
            mean_at_level = evaluate(params, high, _VALUE) @ self.shares
            effects.append(mean_at_level - reference_means[id(low)])
        return np.transpose(effects)

    @property
    def designs(self) -> list[Floats]:
        """Every matrix of regressors at which efficiency is evaluated."""
        ends = {}
        for move in self.moves:
            if move.level is None:
                ends[id(move.high[0])] = move.high[0]
                ends[id(move.low[0])] = move.low[0]
        return [self.exog, *ends.values()]


@one_blas_thread()
def _limited_effects(fit: LimitedResults) -> MarginalEffects:
    """Average the effects, with errors from the fit's replicates, or else by the delta method."""
    observed = fit._observed
    estimates = fit._estimates()
    moves, notes = moves_of(observed)
    efficiency = _ExpectedEfficiency(fit.model._limits, isinstance(fit.model, LogTobitModel))
    effects = _AverageEffects(observed.exog, point_shares(observed, observed.exog), moves)
    spread = estimates.spread
    draws = None
    if spread is None:
        steps = _STEP * estimates.cov_root.T
        above = effects.at(efficiency.evaluate, fit.params + steps)
        below = effects.at(efficiency.evaluate, fit.params - steps)
        root = (above - below).T / (2 * _STEP)
    else:
        replicated = _replicated_effects(effects, efficiency, spread.points)
        root = spread.root(replicated)
        if not spread.df:  # A bootstrap's intervals come from its quantiles.
            draws = Replicated.of(spread, replicated)
    return MarginalEffects(
        effects.at(efficiency.evaluate, fit.params[None])[0],
        root,
        names=[move.name for move in moves],
        rows=observed.row_labels,
        df=estimates.df,
        method="dydx",
        facts=[("Effect on", "efficiency (0 to 1)"), ("Covariance Type", fit.cov_type)],
        notes=notes,
        draws=draws,
    )


def _replicated_effects(
    effects: _AverageEffects, efficiency: _ExpectedEfficiency, params: Floats
) -> Floats:
    """Compute the effects at each replicate's parameters, by a series wherever that is accurate."""
    from ._series import approximations  # It loads numba, which a single fit never needs.

    order = []
    blocks = []
    for replicates, series in approximations(efficiency.parts, params, effects.designs):
        evaluate: Evaluate
        if series is None:
            evaluate = efficiency.evaluate
            cost = 10 * len(effects.exog)  # Quadrature holds about ten arrays at once.
        else:
            evaluate = series
            cost = len(effects.exog)
        blocks.append(in_blocks(partial(effects.at, evaluate), params[replicates], cost))
        order.append(replicates)
    return np.concatenate(blocks)[np.argsort(np.concatenate(order))]
