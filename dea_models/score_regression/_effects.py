"""A score regression's effects on efficiency itself."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import exprel

from ..base._typing import Floats
from ..regression._margins import (
    Move,
    check_options,
    column_moves,
    discrete_change_notes,
    discrete_steps,
    effect_notes,
    evaluation_points,
)
from ..regression._observations import Observations
from ..regression._variables import Part, Variables


def moves_of(
    observed: Observations,
    at: str = "overall",
    atexog: Mapping[Any, Any] | None = None,
    dummy: bool = True,
    count: bool = False,
    by: str = "variable",
) -> tuple[list[Move], list[str]]:
    """Move each variable, or with no formula each column, and say which moves are steps."""
    check_options(at, by)
    if by == "column" or observed.design is None:
        steps, points = (
            discrete_steps(observed, dummy, count),
            evaluation_points(observed, at, atexog),
        )
        moves = [move for _, move in column_moves(observed, points, steps)]
        notes = effect_notes(observed, list(steps))
    else:
        variables = Variables(observed, [Part(observed.design, observed.exog)], at, atexog)
        moves = list(variables.moves(dummy, count))
        notes = [
            *discrete_change_notes([m.name for m in moves if m.level is None]),
            *variables.notes,
        ]
    if not moves:
        raise ValueError("The model has only a constant, so it has no effect.")
    return moves, notes


def contrasts(move: Move, params: Floats, level: float | None) -> Floats:
    """Write each row's effect as a combination of the coefficients.

    Efficiency is ``level * exp(row @ params)``, and with no ``level`` its logarithm. The weights
    are taken as known, so that the effect of a lone coefficient has its t statistic.
    """
    low, change = move.low[0], move.high[0] - move.low[0]
    weights = 1.0 if level is None else level * np.exp(low @ params) * exprel(change @ params)
    return change * np.reshape(weights / move.span, (-1, 1))


class Widened(NamedTuple):
    """Intervals for effects in points, which are in proportion to a level that has its own error.

    The two errors combine on the log scale, so no bound changes its sign, and no p-value changes.
    """

    values: Floats
    errors: Floats
    level_errors: Floats  # Of its logarithm.
    df: float

    def pvalues(self) -> Floats:
        """Return the two-sided p-values for no effect."""
        return 2 * stats.t.sf(abs(self.values / self.errors), self.df)

    def bounds(self, alpha: float) -> Floats:
        """Return a row of lower and upper bounds for each effect."""
        values, reach = self.values[:, None], stats.t.ppf([alpha / 2, 1 - alpha / 2], self.df)
        plain = values + self.errors[:, None] * reach
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(plain / values)
        wider = values * np.exp(np.sign(logs) * np.hypot(logs, self.level_errors[:, None] * reach))
        return np.where(np.isfinite(logs), wider, plain)
