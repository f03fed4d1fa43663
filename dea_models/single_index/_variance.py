"""The conditional variance, relative to the criterion's own, for the efficient estimators.

No row's residual enters its own variance, which would bias the weighted fit. These smoothers are
the package's own: see "Efficient estimators" in docs/single-index.md.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import solve_triangular

from ..base._typing import Floats, Mask
from ..regression._basis import null_vectors, triangle
from ._bandwidth import rule_of_thumb
from ._index import winsorized
from ._kernels import KERNELS
from ._sums import kernel_sums

# No variance is taken to be below this share of the median one.
_MIN_SHARE_OF_MEDIAN = 0.05
# The bandwidths that are tried, as multiples of the rule of thumb.
_BANDWIDTH_FACTORS = (16.0, 8.0, 4.0, 2.0, 1.0, 0.5)
# The rows' worth of weight that each smoother gives to the next wider one.
_PRIOR_ROWS = 5.0
_ROWS_PER_TERM = 15
_MAX_TERMS = 150
_CHUNK_ROWS = 50_000


def smooth_variance(t: Floats, squares: Floats, weights: Floats) -> Floats:
    """Smooth squared residuals e^2 on one variable t, with a cross-validated bandwidth.

        v_i = (sum_{j != i} K_ij w_j e_j^2 + 5 v'_i) / (sum_{j != i} K_ij w_j + 5),

    where v' is the fit at the next wider bandwidth, so sparse regions borrow from further away.
    The bandwidth chosen has the least Gaussian deviance, sum_i w_i (e_i^2 / v_i + log v_i).
    """
    variance = np.full(len(t), np.average(squares, weights=weights))
    best = variance
    least_deviance = np.inf
    reference = winsorized(t[:, None]).std() * rule_of_thumb(np.count_nonzero(weights))
    if reference > 0:
        terms = np.array([weights * squares, weights])
        for factor in _BANDWIDTH_FACTORS:
            h = factor * reference
            numerator, denominator = kernel_sums(KERNELS["gaussian"], t / h, terms).sums
            variance = (numerator.clip(0) + _PRIOR_ROWS * variance) / (denominator + _PRIOR_ROWS)
            deviance = weights @ (squares / variance + np.log(variance))
            if deviance < least_deviance:
                best = variance
                least_deviance = deviance
    return np.maximum(best, _MIN_SHARE_OF_MEDIAN * np.median(best[weights > 0]))


def general_variance(exog: Floats, t: Floats, squares: Floats, weights: Floats) -> Floats:
    """Estimate a variance that may depend on all the regressors.

    A polynomial for the log variance orders the rows, a smoother along it sets the levels, and a
    smoother along the index t adds what they missed.
    """
    in_sample = weights > 0
    x = winsorized(exog)
    x = (x / np.maximum(x.std(axis=0), 1e-300)).clip(-4, 4)
    # The offsets tame the logarithm of residuals near zero.
    log_squares = np.log(
        squares + 0.1 * np.median(squares[in_sample]) + 1e-4 * squares[in_sample].mean()
    )
    log_variance = _cross_validated_polynomial(x, log_squares, in_sample)
    variance = smooth_variance(log_variance, squares, weights)
    return variance * smooth_variance(t, squares / variance, weights)


def _nested_polynomials(n_columns: int, max_terms: int) -> tuple[list[tuple[int, ...]], list[int]]:
    """List monomials, as the columns to multiply, and how many of them each polynomial takes.

    Each degree adds two polynomials: one with the pure powers, and one with the cross products too.
    The constant alone is no candidate: its leave-one-out fit varies only with a row's own residual.
    """
    columns = range(n_columns)
    terms: list[tuple[int, ...]] = [()]
    sizes: list[int] = []
    for degree in (1, 2, 3, 4):
        powers = [(j,) * degree for j in columns]
        products = combinations_with_replacement(columns, degree)
        for group in (powers, products):
            for term in group:
                if len(terms) >= max_terms and degree > 1:
                    return terms[: sizes[-1]], sizes
                if term not in terms:
                    terms.append(term)
            sizes.append(len(terms))
    return terms, sizes


def _cross_validated_polynomial(x: Floats, y: Floats, in_sample: Mask) -> Floats:
    """Predict y from the polynomial in x with the least leave-one-out error in the sample.

    A row of the sample gets its leave-one-out prediction, (fitted - leverage * y) / (1 - leverage).
    """
    max_terms = min(int(in_sample.sum()) // _ROWS_PER_TERM, _MAX_TERMS)
    terms, sizes = _nested_polynomials(x.shape[1], max_terms)
    chunks = [slice(start, start + _CHUNK_ROWS) for start in range(0, len(y), _CHUNK_ROWS)]

    def monomials_and_y(rows: slice) -> Floats:
        columns = x[rows].T.copy()
        monomials = (columns[list(term)].prod(axis=0) for term in terms)
        return np.array([*monomials, y[rows]]).T

    # The QR decomposition of [monomials, y], without the monomials that repeat earlier ones.
    by_chunk = [triangle(monomials_and_y(rows)[in_sample[rows]]) for rows in chunks]
    upper = triangle(np.vstack(by_chunk))
    independent = np.setdiff1d(np.arange(len(terms)), list(null_vectors(upper[:, :-1])))
    upper = triangle(upper[:, [*independent, -1]])
    r_factor = upper[:-1, :-1]
    basis_coef = upper[:-1, -1]
    # In an orthonormal basis, each smaller polynomial is the first terms of the largest.
    in_polynomial = (independent[:, None] < np.array(sizes)).astype(float)

    predictions_by_chunk = []
    for rows in chunks:
        basis = solve_triangular(r_factor, monomials_and_y(rows)[:, independent].T, trans="T").T
        fitted = (basis * basis_coef) @ in_polynomial
        leverage = np.minimum(basis**2 @ in_polynomial, 0.99)
        leverage[~in_sample[rows]] = 0.0
        predictions_by_chunk.append((fitted - leverage * y[rows, None]) / (1 - leverage))
    predictions = np.vstack(predictions_by_chunk)
    squared_errors = ((predictions - y[:, None])[in_sample] ** 2).sum(axis=0)
    return predictions[:, squared_errors.argmin()]
