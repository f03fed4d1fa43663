"""Marginal effects of a truncated or censored regression, and their Jacobians."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base._checks import check_choice, listing
from ..base._typing import Floats
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..formula._design import Design
from ..regression._margins import (
    Move,
    check_options,
    discrete_change_notes,
    discrete_steps,
    effect_notes,
    evaluation_points,
    point_shares,
    step_ends,
)
from ..regression._observations import Observations, need_data
from ..regression._variables import Part, Variables
from ..regression.effects import MarginalEffects
from ..resampling._spread import Replicated, in_blocks
from ._expectations import resolve_which
from ._likelihood import ByRow, Limits
from ._points import Points
from ._predictions import Estimates, Predictor
from ._scale_moves import moves_with_scale, scale_design

_OUTCOME_LABELS = {
    "latent": "latent mean",
    "observed": "observed mean",
    "conditional": "conditional mean",
    "prob": "P(between limits)",
    "prob-left": "P(left limit)",
    "prob-right": "P(right limit)",
}


@dataclass(frozen=True, kw_only=True)
class EffectOptions:
    """The arguments of ``get_margeff``."""

    at: str
    method: str
    atexog: Mapping[Any, Any] | None
    dummy: bool
    count: bool
    which: str
    by: str

    def __post_init__(self) -> None:
        check_options(self.at, self.by)
        check_choice("method", self.method, ("dydx", "eyex", "dyex", "eydx"))
        if (self.dummy or self.count) and self.in_log_x:
            raise ValueError(
                f"method={self.method!r} has no meaning for a step. Use 'dydx' or 'eydx'."
            )

    @property
    def in_log_x(self) -> bool:
        """Whether the derivative is in the regressor's logarithm, as in an elasticity."""
        return self.method.endswith("ex")

    @property
    def predictor(self) -> Predictor:
        """The outcome, or its logarithm."""
        return Predictor(self.which, log=self.method.startswith("ey"))


class _Effects(NamedTuple):
    """Effects, with a column for each in ``values`` and in ``replicates``."""

    names: list[str]
    values: Floats  # A row per point.
    jacobian: Floats  # Of their averages over the points.
    replicates: Floats | None  # Those averages, with a row per replicate of the parameters.
    notes: list[str]


@dataclass(frozen=True)
class _Difference:
    """An effect as a finite difference: ``(f(high) - f(low)) * factor``."""

    f: Predictor
    high: Points
    low: Points
    factor: float | Floats

    def values(self, params: Floats) -> Floats:
        return (self.f(params, self.high).value - self.f(params, self.low).value) * self.factor

    def average(self, shares: Floats, params: Floats) -> Floats:
        return self.values(params) @ shares

    def gradient(self, params: Floats) -> Floats:
        at_high = self.high.gradient(self.f(params, self.high), params)
        at_low = self.low.gradient(self.f(params, self.low), params)
        return (at_high - at_low) * np.reshape(self.factor, (-1, 1))


def _with_regressors(points: Points, designs: list[Floats], weights: Floats | None) -> Points:
    """Replace the regressors of the mean and of any scale. One row gets mean limits and offset."""
    exog = designs[0]
    scale = designs[1] if len(designs) > 1 else None
    if len(exog) != len(points.exog):
        left = _mean_over_rows(points.limits.left, weights)
        right = _mean_over_rows(points.limits.right, weights)
        offset = _mean_over_rows(points.offset, weights)
        points = replace(points, limits=Limits(left, right, points.limits.truncated), offset=offset)
    return replace(points, exog=exog, scale=scale)


def _mean_over_rows(values: ByRow | None, weights: Floats | None) -> Any:
    if not isinstance(values, np.ndarray):
        return values
    if np.isinf(values).any() and not np.isinf(values).all():
        raise ValueError("A limit that only some rows have has no mean. Use at='overall'.")
    return np.average(values, weights=weights, keepdims=True)


def _analytic_effects(
    estimates: Estimates, observed: Observations, sample_points: Points, options: EffectOptions
) -> _Effects:
    """Differentiate an outcome ``f(z'beta, sigma)`` by each column, where sigma is constant.

    With f_m for its derivative in the latent mean, and s for sigma::

        effect_j = f_m * beta_j
        d effect_j / d beta_k = f_mm * z_k * beta_j + f_m * (j == k)
        d effect_j / d sigma = f_ms * beta_j

    An effect of ln z_j is z_j times each of these. A discrete column gets a difference instead.
    """
    params, predictor = estimates.params, options.predictor
    beta = params[:-1]
    z = evaluation_points(observed, options.at, options.atexog)
    points = _with_regressors(sample_points, [z], observed.weights)
    shares = point_shares(observed, z)
    multipliers = z if options.in_log_x else np.ones(z.shape)

    f = predictor(params, points)
    effects = f.m[:, None] * multipliers * beta
    f_m_gradient = np.column_stack([f.mm[:, None] * z, f.ms])
    jacobian = (multipliers * shares[:, None] * beta).T @ f_m_gradient
    jacobian[:, :-1] += np.diag((shares * f.m) @ multipliers)

    steps = {}
    if options.dummy or options.count:
        steps = discrete_steps(observed, options.dummy, options.count)

    def discrete_change(j: int) -> _Difference:
        high, low, span = step_ends(z, j, steps[j])
        return _Difference(
            predictor, replace(points, exog=high), replace(points, exog=low), 1.0 / span
        )

    for j in steps:
        change = discrete_change(j)
        effects[:, j] = change.values(params)
        jacobian[j] = shares @ change.gradient(params)

    def average_effects(draws: Floats) -> Floats:
        averages = (predictor(draws, points).m * shares) @ multipliers * draws[:, :-1]
        for j in steps:
            averages[:, j] = discrete_change(j).average(shares, draws)
        return averages

    columns = [j for j in range(len(beta)) if j != observed.constant]
    replicates = None
    if estimates.spread is not None and options.at != "all":
        replicates = in_blocks(average_effects, estimates.spread.points, len(z))[:, columns]
    return _Effects(
        names=[observed.columns[j] for j in columns],
        values=effects[:, columns],
        jacobian=jacobian[columns],
        replicates=replicates,
        notes=effect_notes(observed, list(steps)),
    )


def _effects_of_moves(
    estimates: Estimates,
    observed: Observations,
    sample_points: Points,
    options: EffectOptions,
    moves: Iterable[Move],
) -> _Effects:
    """Take the difference ``(f(high) - f(low)) / span`` for each move, times z for one in ln z."""
    names, values, jacobian, replicates = [], [], [], []
    discrete_names, skipped_names = [], []
    for move in moves:
        factor = 1.0 / move.span
        if options.in_log_x:
            if move.level is None:
                skipped_names.append(move.name)
                continue
            factor = move.level / move.span
        if move.level is None:
            discrete_names.append(move.name)
        high = _with_regressors(sample_points, move.high, observed.weights)
        low = _with_regressors(sample_points, move.low, observed.weights)
        change = _Difference(options.predictor, high, low, factor)
        shares = point_shares(observed, high.exog)
        names.append(move.name)
        values.append(change.values(estimates.params))
        jacobian.append(shares @ change.gradient(estimates.params))
        if estimates.spread is not None and options.at != "all":
            average = partial(change.average, shares)
            replicates.append(in_blocks(average, estimates.spread.points, len(shares)))
    notes = discrete_change_notes(discrete_names)
    if skipped_names:
        notes.append(f"A category has no elasticity, so {listing(skipped_names)} is left out.")
    return _Effects(
        names=names,
        values=np.transpose(values),
        jacobian=np.array(jacobian),
        replicates=np.transpose(replicates) if replicates else None,
        notes=notes,
    )


def _effects_by_variable(
    estimates: Estimates,
    observed: Observations,
    sample_points: Points,
    options: EffectOptions,
    design: Design,
) -> _Effects:
    """Move each of the table's variables through all its terms, in the mean and in log sigma."""
    parts = [Part(design, sample_points.exog)]
    if sample_points.scale is not None:
        design_of_scale = scale_design(observed)
        if design_of_scale is None:
            raise ValueError("by='variable' needs scale as a formula, not as an array.")
        parts.append(Part(design_of_scale, sample_points.scale))
    variables = Variables(observed, parts, options.at, options.atexog)
    moves = variables.moves(options.dummy, options.count)
    effects = _effects_of_moves(estimates, observed, sample_points, options, moves)
    held_fixed = [
        f"{extra.source!r} is also the model's {option}, and is held fixed there. Its effect "
        "is only the part that works through the formula."
        for option, extra in (need_data(observed.sample).extras or {}).items()
        if isinstance(extra.source, str) and extra.source in variables.names
    ]
    for note in held_fixed:
        warn(note, InferenceWarning)
    return effects._replace(notes=effects.notes + variables.notes + held_fixed)


def _effects_by_column(
    estimates: Estimates, observed: Observations, sample_points: Points, options: EffectOptions
) -> _Effects:
    """Move each column of the design alone."""
    if sample_points.scale is None:
        return _analytic_effects(estimates, observed, sample_points, options)
    moves = moves_with_scale(observed, options.at, options.atexog, options.dummy, options.count)
    effects = _effects_of_moves(estimates, observed, sample_points, options, moves)
    note = "A column that is also in scale moves there too. by='variable' follows every term."
    return effects._replace(notes=[*effects.notes, *effect_notes(observed, []), note])


def marginal_effects(
    estimates: Estimates,
    observed: Observations,
    sample_points: Points,
    response_note: str | None,
    options: EffectOptions,
) -> MarginalEffects:
    """Compute the effects that ``get_margeff`` describes, averaged over the points.

    Their covariance is the delta method's ``J V J'``, unless the estimates have replicates.
    """
    outcome_label = _OUTCOME_LABELS[resolve_which(sample_points.limits, options.which)]
    if options.by == "variable" and observed.design is not None:
        effects = _effects_by_variable(estimates, observed, sample_points, options, observed.design)
    else:
        effects = _effects_by_column(estimates, observed, sample_points, options)
    if not effects.names:
        cause = "no regressor with an elasticity" if options.in_log_x else "only a constant"
        raise ValueError(f"The model has {cause}, so it has no marginal effect.")

    values = effects.values
    cov_root = draws = None
    if options.at != "all":
        values = point_shares(observed, values) @ values
        cov_root = effects.jacobian @ estimates.cov_root
    spread = estimates.spread
    if spread is not None and effects.replicates is not None:
        cov_root = spread.root(effects.replicates)
        if not spread.df:  # The intervals are then quantiles of the draws.
            draws = Replicated.of(spread, effects.replicates)

    notes = [response_note] if response_note else []
    if spread is not None and spread.df and options.by == "column":
        notes.append(
            "An effect is zero exactly when its coefficient is, so both test the same hypothesis. "
            "Their t tests differ in a small sample: report the coefficient's."
        )
    return MarginalEffects(
        values,
        cov_root,
        names=effects.names,
        rows=observed.row_labels,
        df=estimates.df,
        method=options.method,
        facts=[
            ("Dep. Variable", observed.response_name),
            ("Effect on", outcome_label),
            ("At", options.at),
            ("Covariance Type", estimates.cov_type),
        ],
        notes=[*notes, *effects.notes],
        draws=draws,
    )
