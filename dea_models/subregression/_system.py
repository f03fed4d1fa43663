"""The equations y = X1 A1 + X2 A2 + e and X2 = X1 B + u of a structure (Thery 2015).

They act on a *table*, whose columns are 1, the covariates and y. X1 is the 1s and the free
covariates, and X2 the redundant ones. A *link* is an entry of B that the structure does not fix at
zero. Only inner products of columns matter, so the R of a table's QR decomposition can replace it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Ints, Mask
from ..regression._observations import Observations
from ..storage._saving import without_caches


class Coefficients(NamedTuple):
    """What is estimated, for centred covariates. The constraint gives A1 = marginal - B A2."""

    marginal: Floats  # The coefficients of y on X1 alone.
    a2: Floats
    b: Floats  # One for each link.


class ParameterBlocks(NamedTuple):
    """The parts of ``params``, for the covariates as the user gave them."""

    coef: Floats  # A1 and A2, in the order of the table's columns.
    b: Floats  # One for each link.
    sigmas: Floats  # That of e, then one for each sub-regression.


@dataclass(frozen=True)
class SubRegressionSystem:
    """Which of a table's columns enter which equation."""

    free: Ints  # The columns of X1.
    redundant: Ints  # The columns of X2. Sub-regression k explains column ``redundant[k]``.
    sources: Ints  # For each link, its regressor's column. An intercept's is 0.
    link_equations: Ints  # For each link, the number of its sub-regression.

    @classmethod
    def from_adjacency(cls, adjacency: Mask) -> "SubRegressionSystem":
        """Read a matrix indexed (regressor, response), and give each response an intercept."""
        is_response = adjacency.any(axis=0)
        with_intercepts = np.vstack([is_response, adjacency])
        link_equations, sources = np.nonzero(with_intercepts.T[is_response])
        in_x2 = np.append(False, is_response)
        return cls(
            free=np.flatnonzero(~in_x2),
            redundant=np.flatnonzero(in_x2),
            sources=sources,
            link_equations=link_equations,
        )

    __getstate__ = without_caches

    @cached_property
    def same_equation(self) -> Mask:
        """Whether two links are in the same sub-regression."""
        return self.link_equations[:, None] == self.link_equations

    @property
    def n_coef(self) -> int:
        """The number of the main regression's coefficients."""
        return len(self.free) + len(self.redundant)

    @property
    def n_links(self) -> int:
        """The number of the sub-regressions' coefficients, with their intercepts."""
        return len(self.sources)

    @property
    def n_sub_coef(self) -> Ints:
        """The number of each sub-regression's coefficients."""
        return np.bincount(self.link_equations, minlength=len(self.redundant))

    def regressors_of(self, k: int) -> Ints:
        """Return the columns on the right side of sub-regression k, the 1s first."""
        return self.sources[self.link_equations == k]

    def split(self, params: Floats) -> ParameterBlocks:
        """Cut ``params`` into its parts."""
        coef, b, sigmas = np.split(params, [self.n_coef, self.n_coef + self.n_links])
        return ParameterBlocks(coef=coef, b=b, sigmas=sigmas)

    def count_params(self, coefficients: Coefficients) -> int:
        """Count the parameters, leaving out coefficients that are set to zero."""
        n_slopes = np.count_nonzero(np.append(coefficients.marginal[1:], coefficients.a2))
        n_sigmas = 1 + len(self.redundant)
        return 1 + int(n_slopes) + self.n_links + n_sigmas

    def b_matrix(self, b: Floats) -> Floats:
        """Return B, with a row for the 1s and for every covariate. Those of X2 are zero."""
        matrix = np.zeros((self.n_coef, len(self.redundant)))
        matrix[self.sources, self.link_equations] = b
        return matrix

    def main_coef(self, coefficients: Coefficients) -> Floats:
        """Return A1 = marginal - B A2 and A2, in the order of the table's columns."""
        coef = -self.b_matrix(coefficients.b) @ coefficients.a2
        coef[self.free] += coefficients.marginal
        coef[self.redundant] = coefficients.a2
        return coef

    def residuals(self, table: Floats, coef: Floats, b: Floats) -> Floats:
        """Return the column e = y - X1 A1 - X2 A2, and then the columns u = X2 - X1 B."""
        responses = table[:, [-1, *self.redundant]]
        all_coef = np.column_stack([coef, self.b_matrix(b)])
        return responses - table[:, :-1] @ all_coef

    def uncenter(self, centers: Floats, coef: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Subtract the regressors' centres times their slopes from each equation's intercept.

        A sub-regression's intercept then lacks only its response's centre. Without that the map
        is linear, so it also serves for columns of changes in the coefficients.
        """
        coef = coef.copy()
        coef[0] -= centers @ coef
        is_intercept = self.sources == 0
        to_intercept_shifts = self.same_equation * np.outer(is_intercept, centers[self.sources])
        return coef, b - to_intercept_shifts @ b


@dataclass(frozen=True)
class ModelLayout:
    """A model's equations and rows, as its results see them. It is built on demand."""

    system: SubRegressionSystem
    centers: Floats  # 0 for the 1s, and then the covariates' means.
    observed: Observations

    def raw_table(self) -> Floats:
        """Put the 1s, the covariates and y side by side."""
        return np.column_stack([self.observed.exog, self.observed.response])

    def centered_table(self) -> Floats:
        """Put the 1s, the centred covariates and y side by side."""
        return np.column_stack([self.observed.exog - self.centers, self.observed.response])
