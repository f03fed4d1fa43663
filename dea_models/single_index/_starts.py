"""Coefficients from which to start the search."""

import numpy as np
from statsmodels.genmod.families import Family
from statsmodels.genmod.generalized_linear_model import GLM

from ..base._typing import Floats, Ints
from ..base._warnings import silenced
from ._index import Index, LinearIndex, NonlinearIndex, winsorized
from ._objective import Objective

# The regression's gradient is estimated at so many rows at most, from so many neighbours.
_MAX_GRADIENTS = 60
_MAX_NEIGHBOURS = 3000
_N_RANDOM_STARTS = 10
_GOLDEN_RATIO = 0.6180339887498949

PRINCIPAL_HESSIAN = "principal Hessian"


def spaced_rows(nobs: int, max_rows: int) -> slice | Ints:
    """Pick rows evenly by the golden ratio, which no period in the data can match."""
    if nobs <= max_rows:
        return slice(None)
    fractions = np.arange(max_rows) * _GOLDEN_RATIO % 1.0
    return np.unique((fractions * nobs).astype(np.intp))


def data_driven_starts(objective: Objective, index: Index) -> dict[str, Floats]:
    """Return the usual starts, by the names that ``results.starts`` shows."""
    if isinstance(index, NonlinearIndex):
        return _multiples_of_start(index)
    y = objective.y
    whitening = np.linalg.inv(index.metric)
    design = np.column_stack([np.ones(len(y)), winsorized(index.exog) @ whitening])
    gradients = _local_gradients(y, design)
    _, eigenvectors = np.linalg.eigh(gradients.T @ gradients)
    directions = {
        "GLM": _glm_slopes(y, design, objective.criterion.start_family()),
        "average derivative": gradients.mean(axis=0),
        "outer product": eigenvectors[:, -1],
        PRINCIPAL_HESSIAN: _principal_hessian(y, design),
    }
    return {
        name: whitening @ direction / np.linalg.norm(direction)
        for name, direction in directions.items()
        if direction.any()
    }


def random_starts(index: Index) -> list[Floats]:
    """Return directions that owe nothing to the response, the same on every run."""
    if not isinstance(index, LinearIndex):
        return []
    whitened = np.random.default_rng(0).standard_normal((len(index.metric), _N_RANDOM_STARTS))
    return list(np.linalg.solve(index.metric, whitened).T)


def _multiples_of_start(index: NonlinearIndex) -> dict[str, Floats]:
    factors = {"index_start": 1.0, "index_start / 2": 0.5, "index_start * 1.5": 1.5}
    starts = {name: index.start * factor for name, factor in factors.items()}
    return {name: coef for name, coef in starts.items() if np.isfinite(index.values(coef)).all()}


def _least_squares(y: Floats, design: Floats) -> Floats:
    coef, *_ = np.linalg.lstsq(design, y, rcond=None)
    return np.asarray(coef, dtype=float)


def _glm_slopes(y: Floats, design: Floats, family: Family | None) -> Floats:
    """Return a rough GLM's slopes, or those of least squares if it has no family or fails."""
    if family is not None:
        with silenced(), np.errstate(all="ignore"):  # Separation does not spoil a direction.
            coef = GLM(y / y.max(), design, family).fit(maxiter=6, wls_method="lstsq").params
        if np.isfinite(coef).all():
            return coef[1:]
    return _least_squares(y, design)[1:]


def _local_gradients(y: Floats, design: Floats) -> Floats:
    """Estimate the gradient of E(y | x) at a few rows, by local linear fits with a slight ridge."""
    rows = spaced_rows(len(y), _MAX_NEIGHBOURS)
    y = y[rows] - y.mean()
    design = design[rows]
    n_regressors = design.shape[1] - 1
    squared_bandwidth = 0.7 * n_regressors * len(y) ** (-2 / (n_regressors + 4))
    squared_norms = (design**2).sum(axis=1)
    ridge = np.diag([1e-9] + [0.5] * n_regressors)

    gradients = []
    for x in design[spaced_rows(len(y), min(_MAX_GRADIENTS, len(y) // 2))]:
        squared_distances = squared_norms - 2 * design @ x + x @ x
        weighted = design.T * np.exp(-0.5 * squared_distances / squared_bandwidth)
        coef = np.linalg.solve(weighted @ design + ridge, weighted @ y)
        gradients.append(coef[1:])
    return np.array(gradients)


def _principal_hessian(y: Floats, design: Floats) -> Floats:
    """Return the leading eigenvector of sum_i e_i x_i x_i', for least squares' residuals e.

    The residuals bend most in that direction. It finds a symmetric link, where a GLM sees no slope.
    """
    resid = y - design @ _least_squares(y, design)
    x = design[:, 1:]
    eigenvalues, eigenvectors = np.linalg.eigh((x.T * resid) @ x)
    return eigenvectors[:, abs(eigenvalues).argmax()]
