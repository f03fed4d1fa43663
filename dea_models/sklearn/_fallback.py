"""Predictions for a sample on which a model has no inference to give.

See "When a model refuses the sample" in docs/sklearn.md.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from statsmodels.genmod.families import Binomial, Family, links
from statsmodels.genmod.generalized_linear_model import GLM

from ..base._typing import Floats
from ..base._warnings import silenced
from ..base.exceptions import SeparationError
from ..limited._identification import separating_direction

# A direction of the standardised columns is absent if it has less than this share of the longest.
_RANK_TOL = 1e-10


@dataclass(frozen=True, kw_only=True)
class Fallback:
    """A mean F(intercept + x'coef), kept within ``limits``, where F is the inverse of ``link``."""

    intercept: float
    coef: Floats
    is_unique: bool  # Whether the rows determine the coefficients.
    link: links.Link = field(default_factory=links.Identity)
    limits: tuple[float, float] = (-np.inf, np.inf)
    iterations: int = 1

    def predict(self, x: Floats) -> Floats:
        """Return each row's mean."""
        return np.clip(self.link.inverse(self.intercept + x @ self.coef), *self.limits)


@dataclass(frozen=True, kw_only=True)
class _Components:
    """The design Z = (x - center) @ rotation: principal components of the standardised columns.

    Those with no variance are left out. So where many coefficients fit equally well, a regression
    on Z gives the standardised ones with the least norm, whatever the columns' units.
    """

    center: Floats
    rotation: Floats
    has_intercept: bool

    @classmethod
    def of(cls, x: Floats, weights: Floats, has_intercept: bool) -> Self:
        """Find the components, each with a weighted mean square of 1."""
        shares = weights / weights.sum()
        center = np.zeros(x.shape[1])
        if has_intercept:
            # A constant column must be centred on its own value, with no rounding error.
            center = np.where(np.ptp(x, axis=0) == 0, x[0], shares @ x)
        weighted = (x - center) * np.sqrt(shares)[:, None]
        scales = np.linalg.norm(weighted, axis=0)
        scales[scales == 0] = 1.0
        _, lengths, directions = np.linalg.svd(weighted / scales, full_matrices=False)
        kept = lengths > _RANK_TOL * lengths[0]
        rotation = directions[kept].T / lengths[kept] / scales[:, None]
        return cls(center=center, rotation=rotation, has_intercept=has_intercept)

    def design(self, x: Floats) -> Floats:
        """Return Z, with any constant as its last column."""
        z = (x - self.center) @ self.rotation
        return np.column_stack([z, np.ones(len(x))]) if self.has_intercept else z

    def to_columns(self, params: Floats, link: links.Link, iterations: int) -> Fallback:
        """Turn the coefficients of Z into those of x."""
        n_columns, rank = self.rotation.shape
        coef = self.rotation @ params[:rank]
        intercept = params[-1] - self.center @ coef if self.has_intercept else 0.0
        return Fallback(
            intercept=float(intercept),
            coef=coef,
            is_unique=rank == n_columns,
            link=link,
            iterations=iterations,
        )


def least_squares(
    x: Floats, y: Floats, weights: Floats | None = None, has_intercept: bool = True
) -> Fallback:
    """Minimise sum_i w_i (y_i - intercept - x_i'coef)^2, for positive weights w."""
    if weights is None:
        weights = np.ones(len(y))
    components = _Components.of(x, weights, has_intercept)
    root = np.sqrt(weights)
    design = components.design(x) * root[:, None]
    params = np.asarray(np.linalg.lstsq(design, y * root, rcond=None)[0], dtype=float)
    return components.to_columns(params, links.Identity(), iterations=1)


def glm(x: Floats, y: Floats, weights: Floats, family: Family, maxiter: int) -> Fallback:
    """Fit a logit or a Poisson regression, with an intercept and positive weights."""
    components = _Components.of(x, weights, has_intercept=True)
    design = components.design(x)
    sides = (y == 0).astype(float)
    y_scale = 1.0
    if isinstance(family, Binomial):
        sides -= y == 1
    else:
        y_scale = y.mean()  # It keeps the tolerance free of the response's units.
    if separating_direction(design, sides) is not None:
        raise SeparationError(
            "The columns tell without error which rows have an extreme response, such as 0, so a "
            "GLM has no finite estimate. Use more rows, fewer columns or a penalised model."
        )
    with silenced():  # statsmodels takes any exact fit for separation.
        model = GLM(y / y_scale, design, family, var_weights=weights / weights.mean())
        results = model.fit(maxiter=maxiter, scale=1.0, tol=1e-10)
    if not results.converged:
        raise ValueError(f"A GLM did not converge in {maxiter} iterations. Raise max_iter.")
    params = results.params.copy()
    params[-1] += np.log(y_scale)
    return components.to_columns(params, family.link, results.fit_history["iteration"])
