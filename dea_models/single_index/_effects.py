"""Marginal effects of a single-index model, with their influence functions.

The method is the package's own: see "Marginal effects" in docs/single-index.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base._checks import listing
from ..base._typing import Floats, Mask
from ..base._warnings import warn
from ..base.exceptions import ExtrapolationWarning
from ..regression._margins import (
    STEP,
    Move,
    check_options,
    column_moves,
    discrete_change_notes,
    discrete_steps,
    effect_notes,
    evaluation_points,
    point_shares,
)
from ..regression._observations import Observations
from ..regression._variables import Part, Variables
from ..regression.effects import MarginalEffects
from ._bandwidth import rule_of_thumb
from ._categories import unidentified_dummies
from ._fit import SingleIndexFit
from ._link import Curve, Link
from ._shrinkage import IndexGLM

# Pairs of a weight and a bandwidth's factor: 2 m(h) - m(sqrt(2) h) has no bias of order h^2.
_BIAS_CORRECTION = ((2.0, 1.0), (-1.0, np.sqrt(2.0)))
# The least bandwidth for an effect under the default rule, as a multiple of the rule of thumb.
_MIN_BANDWIDTH_FACTOR = 0.6
# Where smoothing leaves less than this share of a line's slope, the GLM supplies the rest.
_MIN_ATTENUATION = 0.1
# An average effect is unknown if it needs the link far from the sample at this share of its points.
_MAX_FAR_SHARE = 0.1


@dataclass(frozen=True)
class _LocalLine:
    """A line through each point's neighbours, since their mean is flat where they are sparse.

    Let g(t) and T(t) be the kernel means of the response and of the index itself. The line has the
    slope g'(t) / T'(t), and passes through (T(t), g(t)). T' is the attenuation: the share of a
    straight line's slope that smoothing leaves. Beyond the support, the line follows the GLM.
    """

    link: Link
    glm: IndexGLM

    def evaluate(self, t: Floats) -> Curve:
        supported = self.link.to_support(t)
        index_mean = self.link.regress(self.link.index, supported)
        response_mean = self.link.regress(self.link.y, supported)
        glm = self.glm.evaluate(t)
        attenuation = np.maximum(index_mean.slope, _MIN_ATTENUATION)
        glm_weight = attenuation - index_mean.slope
        slope = (response_mean.slope + glm_weight * glm.slope) / attenuation
        on_line = response_mean.value + slope * (supported - index_mean.value)
        return Curve(on_line + glm.value - self.glm.evaluate(supported).value, slope)

    def response_gradient(self, t: Floats, value_weights: Floats, slope_weights: Floats) -> Floats:
        """Do as ``Link.response_gradient`` does, with the GLM held fixed."""
        supported = self.link.to_support(t)
        index_mean = self.link.regress(self.link.index, supported)
        attenuation = np.maximum(index_mean.slope, _MIN_ATTENUATION)
        offset = supported - index_mean.value
        slope_weights = (slope_weights + value_weights * offset) / attenuation
        return self.link.response_gradient(supported, value_weights, slope_weights)


class _EffectRequest(NamedTuple):
    """The effects that were asked for, and the rows of regressors at which to evaluate them.

    Effect j is ``moves[j]``, or if there is none, the derivative in column j.
    """

    names: list[str]
    points: Floats
    moves: Mapping[int, Move]
    notes: list[str]


class _StepEnd(NamedTuple):
    """The regressors at one end of a discrete step, and the weight of the mean there."""

    exog: Floats
    weight: float


class _Effects:
    """The effects m(a, y), as functions of the coefficients a and the responses y.

    A derivative's effect is g'(t) dt/dx, and a step's is (g(t_high) - g(t_low)) / span.
    """

    def __init__(self, fit: SingleIndexFit, request: _EffectRequest) -> None:
        self.fit = fit
        self.index = fit.spec.index
        self.points = request.points
        self.moves = request.moves
        self.n_effects = len(request.names)
        self.steps: dict[int, tuple[_StepEnd, _StepEnd]] = {}
        # For a variable's derivative: how fast each column of the design changes with it.
        self.column_slopes: dict[int, Floats] = {}
        for j, move in request.moves.items():
            (high,), (low,) = move.high, move.low
            if move.level is None:
                weight = 1.0 / float(move.span)
                self.steps[j] = _StepEnd(high, weight), _StepEnd(low, -weight)
            else:
                self.column_slopes[j] = (high - low) / np.reshape(move.span, (-1, 1))

    def values(self, coef: Floats, bandwidth_factor: float = 1.0) -> Floats:
        """Return a row of effects for each point."""
        index_slopes = self._index_slopes(coef)
        corrected = np.zeros((len(self.points), self.n_effects))
        for weight, line in self._local_lines(coef, bandwidth_factor):
            link_slopes = line.evaluate(self._index_at(self.points, coef, line)).slope
            effects = link_slopes[:, None] * index_slopes
            for j, ends in self.steps.items():
                effects[:, j] = sum(
                    end.weight * line.evaluate(self._index_at(end.exog, coef, line)).value
                    for end in ends
                )
            corrected += weight * effects
        return corrected

    def params_jacobian(self, coef: Floats, shares: Floats) -> Floats:
        """Return dm/da for the average effects, with a column for each effect.

        A parameter both turns the index and stretches it. The link undoes any stretch, so only
        the rotations are differenced, and the normalisation plays no part.
        """
        rotations = self.index.rotations(coef)
        index_changes = np.linalg.norm(self.index.jacobian_cov_root(coef) @ rotations, axis=0)
        steps = STEP * self.fit.link.bandwidth / index_changes
        by_rotation = np.empty((len(steps), self.n_effects))
        for k, step in enumerate(steps):
            above = shares @ self.values(coef + step * rotations[:, k])
            below = shares @ self.values(coef - step * rotations[:, k])
            by_rotation[k] = (above - below) / (2 * step)
        return self.index.rotations_per_param(coef).T @ by_rotation

    def response_jacobian(self, coef: Floats, shares: Floats) -> Floats:
        """Return dm/dy_i for the average effects, with a column for each effect."""
        index_slopes = self._index_slopes(coef)
        zeros = np.zeros(len(shares))
        jacobian = np.zeros((len(self.index.exog), self.n_effects))
        for weight, line in self._local_lines(coef):
            for j in range(self.n_effects):
                if j in self.steps:
                    for end in self.steps[j]:
                        t = self._index_at(end.exog, coef, line)
                        jacobian[:, j] += weight * line.response_gradient(
                            t, value_weights=end.weight * shares, slope_weights=zeros
                        )
                else:
                    t = self._index_at(self.points, coef, line)
                    jacobian[:, j] += weight * line.response_gradient(
                        t, value_weights=zeros, slope_weights=index_slopes[:, j] * shares
                    )
        return jacobian

    def need_far_link(self) -> Mask:
        """Mark, for each point, the effects that need the link far from every row."""
        is_far = np.repeat(self._is_far(self.points)[:, None], self.n_effects, axis=1)
        for j, (high, low) in self.steps.items():
            is_far[:, j] = self._is_far(high.exog) | self._is_far(low.exog)
        return is_far

    def involve(self, columns: Mask) -> Mask:
        """Mark the effects that move any of some columns."""
        involved = np.zeros(self.n_effects, dtype=bool)
        for j in range(self.n_effects):
            if j in self.moves:
                (high,), (low,) = self.moves[j].high, self.moves[j].low
                involved[j] = (high - low)[:, columns].any()
            else:
                involved[j] = columns[j]
        return involved

    def _index_slopes(self, coef: Floats) -> Floats:
        """Return dt/dx at each point, with a column for each effect. A step's column is unused."""
        by_column = self.index.with_exog(self.points).exog_jacobian(coef)
        if not self.column_slopes and by_column.shape[1] == self.n_effects:
            return by_column
        by_variable = np.zeros((len(self.points), self.n_effects))
        for j, column_slopes in self.column_slopes.items():
            by_variable[:, j] = (by_column * column_slopes).sum(axis=1)
        return by_variable

    def _local_lines(
        self, coef: Floats, bandwidth_factor: float = 1.0
    ) -> list[tuple[float, _LocalLine]]:
        """Smooth the response on the index of ``coef``. Each line has its weight in the effect."""
        spec = self.fit.spec
        link = replace(self.fit.link, index=self.index.values(coef))
        glm = IndexGLM.fit(spec.criterion.name, link)
        if spec.by_rule:
            # A bandwidth that suits the link's level can leave it flat between the outer rows.
            scale = self.index.spread(self.fit.optimum.coef) * link.kernel.equivalent_bandwidth
            min_bandwidth = _MIN_BANDWIDTH_FACTOR * scale * rule_of_thumb(len(link.y))
            bandwidth_factor *= max(min_bandwidth / link.bandwidth, 1.0)
        return [
            (weight, _LocalLine(link.widened(bandwidth_factor * factor), glm))
            for weight, factor in _BIAS_CORRECTION
        ]

    def _index_at(self, exog: Floats, coef: Floats, line: _LocalLine) -> Floats:
        if exog is self.index.exog:  # The link has these values, and need not search for them.
            return line.link.index
        return self.index.with_exog(exog).values(coef)

    def _is_far(self, exog: Floats) -> Mask:
        return self.fit.link.is_far(self.index.with_exog(exog).values(self.fit.optimum.coef))


def _cov_root(fit: SingleIndexFit, effects: _Effects, shares: Floats, at: str) -> Floats:
    """Apply the delta method to effects m(a, y), of the parameters a and the responses y.

    Row i's influence is (dm/da)' IF_i + (dm/dy_i) e_i, where IF_i is its influence on a, and e_i
    its leave-one-out residual. An average over the rows adds (m_i - m) / n.
    """
    coef = fit.optimum.coef
    direct = effects.response_jacobian(coef, shares) * fit.leave_one_out_resid[:, None]
    if at == "overall":
        # At a wider bandwidth, the rows' own effects m_i vary with less noise.
        row_effects = effects.values(coef, bandwidth_factor=2.0)
        direct += shares[:, None] * (row_effects - shares @ row_effects)
    sandwich = fit.sandwich(nonrobust=fit.cov_choice.kind == "nonrobust")
    return sandwich.cov_root(fit.cov_choice, effects.params_jacobian(coef, shares), direct)


def _read_request(
    observed: Observations,
    *,
    at: str,
    atexog: Mapping[Any, Any] | None,
    dummy: bool,
    count: bool,
    by: str,
) -> _EffectRequest:
    check_options(at, by)
    if by == "variable" and observed.design is not None:
        variables = Variables(observed, [Part(observed.design, observed.exog)], at, atexog)
        (points,) = variables.base
        moves = list(variables.moves(dummy, count))
        step_names = [move.name for move in moves if move.level is None]
        return _EffectRequest(
            names=[move.name for move in moves],
            points=points,
            moves=dict(enumerate(moves)),
            notes=discrete_change_notes(step_names) + variables.notes,
        )
    points = evaluation_points(observed, at, atexog)
    steps = discrete_steps(observed, dummy, count) if dummy or count else {}
    step_moves = dict(column_moves(observed, points, steps, slopes=False))
    return _EffectRequest(
        names=observed.columns,
        points=points,
        moves=step_moves,
        notes=effect_notes(observed, list(step_moves)),
    )


def marginal_effects(
    fit: SingleIndexFit,
    *,
    at: str,
    method: str,
    atexog: Mapping[Any, Any] | None,
    dummy: bool,
    count: bool,
    by: str,
    df: float | None,
) -> MarginalEffects:
    """Compute the effects that ``get_margeff`` describes."""
    observed = fit.spec.observed
    request = _read_request(observed, at=at, atexog=atexog, dummy=dummy, count=count, by=by)
    effects = _Effects(fit, request)
    values = effects.values(fit.optimum.coef)
    is_unknown = effects.need_far_link()
    notes = list(request.notes)

    cov_root = None
    if at != "all":
        shares = point_shares(observed, request.points)
        values = shares @ values
        is_unknown = shares @ is_unknown > _MAX_FAR_SHARE
        cov_root = _cov_root(fit, effects, shares, at)
        dummies = unidentified_dummies(fit)
        is_unidentified = effects.involve(np.isin(observed.columns, dummies.names))
        cov_root[is_unknown | is_unidentified] = np.nan
        notes += dummies.notes()

    values[is_unknown] = np.nan
    if is_unknown.any():
        unknown_names = np.array(request.names)[np.atleast_2d(is_unknown).any(axis=0)]
        message = (
            f"The effects of {listing(unknown_names)} are NaN where they need the link at an index "
            "far from any in the sample. Choose values nearer to the data, with at= or atexog=."
        )
        notes.append(message)
        warn(message, ExtrapolationWarning)
    return MarginalEffects(
        values,
        cov_root,
        names=request.names,
        rows=observed.row_labels,
        df=df,
        method=method,
        facts=[
            ("Dep. Variable", observed.response_name),
            ("At", at),
            ("Covariance Type", fit.cov_choice.kind),
        ],
        notes=notes,
    )
