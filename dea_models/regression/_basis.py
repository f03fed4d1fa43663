"""An orthonormal basis for the regressors, so that solvers do not depend on their units."""

from dataclasses import dataclass, replace

import numpy as np

from ..base._checks import listing
from ..base._parallel import one_blas_thread
from ..base._typing import Floats
from ..base.exceptions import CollinearityError
from ..formula._data import Columns
from ..formula._sample import name_regressors

# A column is dependent if the others explain all but this share of its length.
_RANK_TOL = 1e-10
# A column's part in a linear dependency is taken for rounding error if it is below this.
_NEGLIGIBLE_WEIGHT = 1e-7
# So many rows are decomposed at a time, to stay within the processor's cache.
_CHUNK = 4096


@dataclass(frozen=True)
class Basis:
    """The rows of ``vectors`` span the regressors.

    ``to_coef`` turns coordinates c in this basis into coefficients, so that
    ``exog @ (to_coef @ c) == c @ vectors``. ``from_coef`` is its inverse.
    """

    vectors: Floats
    to_coef: Floats
    from_coef: Floats


def _r_factor(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


@one_blas_thread()
def triangle(matrix: Floats) -> Floats:
    """Return the square, upper triangular R of ``X = Q R``, for which ``R'R = X'X``."""
    width = matrix.shape[1]
    step = max(_CHUNK, 4 * width)
    factors = [_r_factor(matrix[i : i + step]) for i in range(0, len(matrix), step)]
    padding = np.zeros((width, width))  # R is then square even with fewer rows than columns.
    return _r_factor(np.vstack([*factors, padding]))


def null_vectors(upper: Floats) -> dict[int, Floats]:
    """Map each column of X that earlier ones explain to a v with ``X v = 0``, given X's R."""
    lengths = np.linalg.norm(upper, axis=0)
    if (abs(upper.diagonal()) > _RANK_TOL * lengths).all():
        return {}
    lengths = np.where(lengths > 0, lengths, 1.0)
    normalized = upper / lengths
    independent: list[int] = []
    vectors = {}
    for j in range(len(lengths)):
        # The last column of this R holds the regression of column j on the independent ones.
        r = _r_factor(normalized[:, [*independent, j]])
        residual_length = abs(r[-1, -1])
        if residual_length > _RANK_TOL:
            independent.append(j)
            continue
        vector = np.zeros(len(lengths))
        vector[independent] = -np.linalg.solve(r[:-1, :-1], r[:-1, -1])
        vector[j] = 1.0
        vectors[j] = np.where(abs(vector) > _NEGLIGIBLE_WEIGHT, vector, 0.0) / lengths
    return vectors


def check_rank(upper: Floats, names: list[str]) -> None:
    """Refuse collinear regressors, given the R of their QR decomposition."""
    faults = []
    for j, vector in null_vectors(upper).items():
        others = [names[i] for i in np.flatnonzero(vector) if i != j]
        if others:
            faults.append(f"{names[j]!r} is a combination of {listing(others)}")
        else:
            faults.append(f"{names[j]!r} is zero in every row")
    if len(faults) > 4:
        faults = [*faults[:4], f"and {len(faults) - 4} more"]
    if faults:
        raise CollinearityError(
            f"The regressors are collinear: {'; '.join(faults)}. Leave out one column "
            "of each set, and remove any category level that no row has."
        )


def orthonormalize(exog: Floats, weights: Floats | None, names: list[str]) -> Basis:
    """Find orthogonal combinations of the regressors, each with a weighted mean square of 1.

    They are ``X R^-1``, where ``R'R = X'W X / n`` and the weights W have a mean of 1.
    """
    weighted = exog
    if weights is not None:
        weighted = exog * np.sqrt(weights / weights.mean())[:, None]
    upper = triangle(weighted) / np.sqrt(len(exog))
    check_rank(upper, names)
    inverse = np.linalg.inv(upper)  # SciPy's triangular solver would first wake its own threads.
    return Basis(vectors=inverse.T @ exog.T, to_coef=inverse, from_coef=upper)


def spans_constant(basis: Basis, weights: Floats | None) -> bool:
    """Tell whether the regressors hold a constant, if only as a full set of dummies."""
    # In this basis, the coefficients of the regression of 1 on the vectors are their means.
    means = np.average(basis.vectors, axis=1, weights=weights)
    residuals = means @ basis.vectors - 1.0
    return bool(abs(residuals).max() < 1e-5)


def with_constant(exog: Columns) -> Columns:
    """Name the regressors, and put a constant first if they span none."""
    ones_last = np.column_stack([exog.values, np.ones(len(exog.values))])
    has_constant = len(exog.names) in null_vectors(triangle(ones_last))
    if not has_constant:
        ones_first = np.roll(ones_last, 1, axis=1)
        exog = replace(exog, values=ones_first, names=["const", *exog.names])
    return name_regressors(exog, "z")
