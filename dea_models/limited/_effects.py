"""Predictions and marginal effects of a truncated or censored regression, and their Jacobians."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base._checks import check_choice, listing, suggestion
from ..base._data import Columns, align, as_columns
from ..base._typing import Floats
from ..base.effects import MarginalEffects, PredictionResults
from ._expectations import Expectation, canonical, expectation, gradient

if TYPE_CHECKING:
    from .results import LimitedResults

_PROBABILITIES = ("prob", "prob-left", "prob-right")
_MEANINGS = {
    "latent": "latent mean",
    "observed": "observed mean",
    "conditional": "conditional mean",
    "prob": "P(between limits)",
    "prob-left": "P(left limit)",
    "prob-right": "P(right limit)",
}


def predictions(
    results: "LimitedResults", rows: Columns, which: str, average: bool, weights: Any
) -> PredictionResults:
    """Predict for each row, or on average, with standard errors."""
    law, mean = results.model._law, rows.values @ results.params[:-1]
    found = expectation(law, which, mean, results.sigma)
    parts = [found.value, gradient(found, rows.values)]
    if which in _PROBABILITIES:
        others = [expectation(law, w, mean, results.sigma) for w in _PROBABILITIES if w != which]
        parts.append(others[0].value + others[1].value)
    if average:
        if weights is not None:
            weights = align(weights, rows.index, len(mean), "agg_weights")
            weights = as_columns(weights, "agg_weights", "w").values[:, 0]
        parts = [np.average(part, axis=0, weights=weights)[None] for part in parts]
    errors = np.linalg.norm(parts[1] @ results._cov_root, axis=1)
    index = None if average else rows.index
    return PredictionResults(parts[0], errors, index, results._df_inference, *parts[2:])


def _points(model: Any, at: str, atexog: Mapping[Any, float] | None) -> Floats:
    """Return the rows of regressors at which effects are measured."""
    exog, weights = model._need_data().exog.values, model.weights
    if at == "mean":
        exog = np.average(exog, axis=0, weights=weights)[None]
    elif at == "median":
        exog = np.array([[_median(column, weights) for column in exog.T]])
    elif at == "zero":
        exog = exog[:1] * (np.arange(exog.shape[1]) == model.data.const_idx)
    if atexog is None:
        return exog
    if not isinstance(atexog, Mapping):
        raise ValueError("atexog must be a dict from a regressor's name or position to a value.")
    exog, names = exog.copy(), model._columns
    for key, value in atexog.items():
        if key not in names and key not in range(len(names)):
            raise ValueError(f"atexog names no regressor: {key!r}.{suggestion(key, names)}")
        exog[:, names.index(key) if key in names else key] = value
    return exog


def _median(values: Floats, weights: Floats | None) -> float:
    if weights is None:
        return float(np.median(values))
    order = np.argsort(values)
    mass = np.cumsum(weights[order])
    middle = [np.searchsorted(mass, mass[-1] / 2, side) for side in ("left", "right")]
    return float(values[order[middle]].mean())


def _steps(model: Any, dummy: bool, count: bool) -> dict[int, list[int] | None]:
    """Map each discrete column to the dummies that exclude it, or to None if it is a count."""
    exog, design = model.exog, model.data.design
    binary = ((exog == 0) | (exog == 1)).all(axis=0)
    steps: dict[int, list[int] | None] = {}
    if count:
        whole = (exog == np.round(exog)).all(axis=0)
        steps |= {int(j): None for j in np.flatnonzero(whole & ~binary)}
    if dummy:
        steps |= {int(j): [int(j)] for j in np.flatnonzero(binary)}
        for term in [] if design is None else design.terms:
            if term and binary[term].all() and exog[:, term].sum(axis=1).max() == 1:
                steps |= dict.fromkeys(term, term)
    steps.pop(model.data.const_idx, None)
    return steps


def _change(
    outcome: Callable[[Floats], Expectation], points: Floats, j: int, group: list[int] | None
) -> tuple[Floats, Floats]:
    """Return each row's change for a step in column j, and its gradient."""
    high, low = points.copy(), points.copy()
    if group is None:
        high[:, j] += 1.0
        low[:, j] -= 1.0
    else:
        high[:, group] = low[:, group] = 0.0
        high[:, j] = 1.0
    after, before, span = outcome(high), outcome(low), 2.0 if group is None else 1.0
    slope = gradient(after, high) - gradient(before, low)
    return (after.value - before.value) / span, slope / span


def marginal_effects(
    results: "LimitedResults",
    at: str,
    method: str,
    atexog: Mapping[Any, float] | None,
    dummy: bool,
    count: bool,
    which: str,
) -> MarginalEffects:
    """Compute the effects that ``get_margeff`` describes."""
    model, coef = results.model, results.params[:-1]
    check_choice("at", at, ("overall", "mean", "median", "zero", "all"))
    check_choice("method", method, ("dydx", "eyex", "dyex", "eydx"))
    if (dummy or count) and method.endswith("ex"):
        raise ValueError(f"method={method!r} has no meaning for a step. Use 'dydx' or 'eydx'.")
    results._need_estimate("A marginal effect")
    columns = [j for j in range(len(coef)) if j != model.data.const_idx]
    if not columns:
        raise ValueError("The model has only a constant, so it has no marginal effect.")

    def outcome(points: Floats) -> Expectation:
        found = expectation(model._law, which, points @ coef, results.sigma)
        if method.startswith("ey") and not (found.value > 0).all():
            raise ValueError(f"method={method!r} needs positive predictions. Use 'dydx' or 'dyex'.")
        return found.log() if method.startswith("ey") else found

    points = _points(model, at, atexog)
    shares = np.ones(len(points)) if model.weights is None or len(points) == 1 else model.weights
    shares = shares / shares.sum()
    found, levers = outcome(points), points if method.endswith("ex") else np.ones(points.shape)
    effects = found.m[:, None] * levers * coef
    bend = np.column_stack([found.mm[:, None] * points, found.ms])
    jacobian = (levers * shares[:, None] * coef).T @ bend
    jacobian[:, :-1] += np.diag((shares * found.m) @ levers)
    steps = _steps(model, dummy, count) if dummy or count else {}
    for j, group in steps.items():
        effects[:, j], slope = _change(outcome, points, j, group)
        jacobian[j] = shares @ slope
    meaning = _MEANINGS[canonical(model._law, which)]
    return MarginalEffects(
        effects[:, columns] if at == "all" else shares @ effects[:, columns],
        None if at == "all" else jacobian[columns] @ results._cov_root,
        names=[model._columns[j] for j in columns],
        rows=model.data.row_labels,
        df=results._df_inference,
        method=method,
        facts=[
            ("Dep. Variable", model.endog_names),
            ("Effect on", meaning),
            ("At", at),
            ("Covariance Type", results.cov_type),
        ],
        notes=_notes(model, list(steps)),
    )


def _notes(model: Any, discrete: list[int]) -> list[str]:
    notes = [model._response_note] if model._response_note else []
    if discrete:
        names = listing([model._columns[j] for j in sorted(discrete)], 20)
        notes.append(f"The effects of {names} are for a step of one unit.")
    if model.data.design is not None and model.data.design.entangled:
        notes.append(
            f"Several columns depend on {listing(model.data.design.entangled)}. Each effect moves "
            "one column alone, so none of them is that variable's total effect."
        )
    return notes
