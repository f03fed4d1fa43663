"""Where marginal effects are measured, and which of them are discrete changes."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..base._checks import check_choice, listing, suggestion
from ..base._typing import Floats, Label
from ._observations import Observations

# For each discrete column: the dummies of its category, itself among them, or None for a count.
Steps: TypeAlias = dict[int, list[int] | None]
By: TypeAlias = Literal["column", "variable"]
# A central difference over this share of a standard deviation is a derivative to about ten digits.
STEP = 1e-5


class Move(NamedTuple):
    """The regressors between which an effect on f is measured: ``(f(high) - f(low)) / span``.

    ``high`` and ``low`` hold a matrix for each design. A derivative has a short span and a
    ``level``, the value of the variable, which elasticities need. A discrete change has no level.
    """

    name: str
    high: list[Floats]
    low: list[Floats]
    span: float | Floats
    level: Floats | None
    compares: tuple[str, Label, Label] | None = None  # A variable, its level and the reference.


def check_options(at: str, by: str) -> None:
    """Refuse an unknown ``at`` or ``by``."""
    check_choice("at", at, ("overall", "mean", "median", "zero", "all"))
    check_choice("by", by, ("column", "variable"))


def typical_value(values: Floats, at: str, weights: Floats | None) -> float:
    """Return the mean, the median or zero."""
    if at == "mean":
        return float(np.average(values, weights=weights))
    if at == "median":
        return _median(values, weights)
    return 0.0


def _median(values: Floats, weights: Floats | None) -> float:
    if weights is None:
        return float(np.median(values))
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    half = cumulative[-1] / 2
    # The two differ where exactly half of the weight lies on each side.
    lower = np.searchsorted(cumulative, half, side="left")
    upper = np.searchsorted(cumulative, half, side="right")
    return float(values[order[[lower, upper]]].mean())


def evaluation_points(
    observed: Observations, at: str, atexog: Mapping[Any, float] | None
) -> Floats:
    """Return the rows of regressors at which effects are measured."""
    exog = observed.exog
    if at == "mean":
        points = np.average(exog, axis=0, weights=observed.weights)[None]
    elif at == "median":
        points = np.array([[_median(column, observed.weights) for column in exog.T]])
    elif at == "zero":
        is_constant = np.arange(exog.shape[1]) == observed.constant
        points = exog[:1] * is_constant
    else:
        points = exog
    if atexog is None:
        return points
    return _apply_atexog(points, atexog, observed.columns)


def _apply_atexog(points: Floats, atexog: Mapping[Any, float], names: list[str]) -> Floats:
    if not isinstance(atexog, Mapping):
        raise ValueError("atexog must be a dict from a regressor's name or position to a value.")
    points = points.copy()
    for key, value in atexog.items():
        if key in names:
            points[:, names.index(key)] = value
        elif key in range(len(names)):
            points[:, key] = value
        else:
            raise ValueError(f"atexog names no regressor: {key!r}.{suggestion(key, names)}")
    return points


def discrete_steps(observed: Observations, dummy: bool, count: bool) -> Steps:
    """Find the columns whose effects are discrete changes, under the options of these names."""
    exog = observed.exog
    is_binary = ((exog == 0) | (exog == 1)).all(axis=0)
    steps: Steps = {}
    if count:
        is_whole = (exog == np.round(exog)).all(axis=0)
        steps |= {int(j): None for j in np.flatnonzero(is_whole & ~is_binary)}
    if dummy:
        steps |= {int(j): [int(j)] for j in np.flatnonzero(is_binary)}
    if dummy and observed.design is not None:
        for names in observed.design.terms.values():
            term = [observed.columns.index(name) for name in names]
            # A category's dummies exclude each other.
            if term and is_binary[term].all() and exog[:, term].sum(axis=1).max() == 1:
                steps |= dict.fromkeys(term, term)
    return {j: group for j, group in steps.items() if j != observed.constant}


def step_ends(points: Floats, j: int, group: list[int] | None) -> tuple[Floats, Floats, float]:
    """Return the rows after and before a discrete change in column j, and its length.

    A count goes from x - 1 to x + 1. A dummy goes from 0 to 1, with the rest of its group at 0.
    """
    high = points.copy()
    low = points.copy()
    if group is None:
        high[:, j] += 1.0
        low[:, j] -= 1.0
        return high, low, 2.0
    low[:, group] = 0.0
    high[:, group] = 0.0
    high[:, j] = 1.0
    return high, low, 1.0


def column_moves(
    observed: Observations, points: Floats, steps: Steps, slopes: bool = True
) -> Iterator[tuple[int, Move]]:
    """Move each discrete column alone, and with ``slopes`` each other one but the constant."""
    for j, name in enumerate(observed.columns):
        if j in steps:
            high, low, span = step_ends(points, j, steps[j])
            yield j, Move(name, [high], [low], span, level=None, compares=(name, 1, 0))
        elif slopes and j != observed.constant:
            scale = observed.exog[:, j].std() or 1.0
            span = 2 * STEP * scale
            shift = np.zeros(points.shape[1])
            shift[j] = span / 2
            yield j, Move(name, [points + shift], [points - shift], span, level=points[:, j])


def point_shares(observed: Observations, points: Floats) -> Floats:
    """Return each point's weight in the average effect."""
    weights = observed.weights
    if weights is None or len(points) == 1:
        weights = np.ones(len(points))
    return weights / weights.sum()


def effect_notes(observed: Observations, discrete: list[int]) -> list[str]:
    """Say which effects are discrete changes, and which are only part of a variable's."""
    notes = discrete_change_notes([observed.columns[j] for j in sorted(discrete)])
    if observed.design is not None and observed.design.variables_in_several_columns:
        variables = observed.design.variables_in_several_columns
        notes.append(
            f"Several columns depend on {listing(variables)}. Each effect moves "
            "one column alone, so none of them is that variable's total effect. Pass by='variable' "
            "to get the total."
        )
    return notes


def discrete_change_notes(steps: list[str]) -> list[str]:
    """Say that the effects of these names are not derivatives."""
    if not steps:
        return []
    if len(steps) == 1:
        opening = f"The effect of {listing(steps)} is a discrete change."
    else:
        opening = f"The effects of {listing(steps, 3)} are discrete changes."
    return [
        f"{opening} A dummy goes from 0 to 1, a category is compared with its reference level, "
        "and a count takes a step of one unit."
    ]
