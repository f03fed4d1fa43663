"""Samples from a fitted model."""

from collections.abc import Mapping

import numpy as np

from ..base._typing import Floats
from ._mixtures import Mixture
from ._system import ParameterBlocks, SubRegressionSystem


def draw_sample(
    system: SubRegressionSystem,
    blocks: ParameterBlocks,
    mixtures: Mapping[str, Mixture],
    dummy_groups: list[list[str]],
    nobs: int,
    rng: np.random.Generator,
) -> Floats:
    """Draw X1, then X2 = X1 B + u, then y = X1 A1 + X2 A2 + e. Returns y and the covariates."""
    errors = rng.normal(0, blocks.sigmas, (nobs, len(blocks.sigmas)))
    e, u = errors[:, 0], errors[:, 1:]
    x = np.ones((nobs, system.n_coef))
    x[:, system.free[1:]] = _draw_free_covariates(mixtures, dummy_groups, nobs, rng)
    x[:, system.redundant] = x @ system.b_matrix(blocks.b) + u
    x[:, 0] = x @ blocks.coef + e  # y takes the place of the 1s.
    return x


def _draw_free_covariates(
    mixtures: Mapping[str, Mixture],
    dummy_groups: list[list[str]],
    nobs: int,
    rng: np.random.Generator,
) -> Floats:
    """Draw a column from each mixture. A category's dummies mark at most one level in a row."""
    names = list(mixtures)
    x = np.column_stack([mixture.rvs(nobs, rng) for mixture in mixtures.values()])
    for dummies in dummy_groups:
        if len(dummies) > 1 and set(dummies) <= set(names):
            probabilities = [mixtures[name].weights @ mixtures[name].means for name in dummies]
            # A draw beyond all of them is the reference level, which has no dummy.
            level = np.searchsorted(np.cumsum(probabilities), rng.random(nobs))
            columns = [names.index(name) for name in dummies]
            x[:, columns] = level[:, None] == np.arange(len(dummies))
    return x
