"""Wald statistics, and the distributions to which they are referred."""

import numpy as np
from statsmodels.stats.contrast import ContrastResults

from ..base._typing import Floats

# A singular value below this share of the largest is taken for rounding error.
_RANK_TOL = 1e-11


def wald_statistic(discrepancy: Floats, root: Floats) -> tuple[float, int]:
    """Return ``W = d' (F F')^+ d`` and the rank of F, or NaN and the number of rows if F is 0.

    For the hypothesis ``R b = q``, the discrepancy is ``d = R b - q``, and ``F F' = R V R'`` is its
    covariance. Each constraint is first divided by its standard error. Without that, as in
    statsmodels, the pseudo-inverse would drop a constraint whose regressor has large units.
    """
    errors = np.linalg.norm(root, axis=1)
    errors[errors == 0] = 1.0
    left_vectors, singular_values, _ = np.linalg.svd(root / errors[:, None], full_matrices=False)
    nonzero = singular_values > _RANK_TOL * singular_values[0]
    if not nonzero.any():  # The model fixes these parameters.
        return np.nan, len(root)
    whitened = (discrepancy / errors) @ left_vectors[:, nonzero] / singular_values[nonzero]
    return float(whitened @ whitened), int(nonzero.sum())


def chi2_test(statistic: float | Floats, df: int) -> ContrastResults:
    """Refer a statistic to the chi-squared distribution."""
    return ContrastResults(
        chi2=statistic, df_denom=df, statistic=statistic, distribution="chi2", distargs=(df,)
    )


def hotelling_test(statistic: float | Floats, df: int, cluster_df: int) -> ContrastResults:
    """Refer a Wald statistic W from G clusters to Hotelling's distribution.

    With q = ``df`` constraints and G - 1 = ``cluster_df``, ``W (G - q) / (q (G - 1))`` is
    F(q, G - q). For one constraint it is the square of t(G - 1). The usual ``W / q`` rejects far
    too often with many constraints and few clusters. See docs/regression-methods.md.
    """
    df_denom = max(cluster_df - df + 1, 1)
    f_statistic = statistic * df_denom / (cluster_df * df)
    return ContrastResults(F=f_statistic, df_denom=df_denom, df_num=df)
