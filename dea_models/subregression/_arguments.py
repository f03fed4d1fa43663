"""Reading and checking what a user passes to the model and to its ``fit``."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..base._checks import listing
from ..base._typing import Data, Floats
from ..base.exceptions import CollinearityError
from ..formula._sample import Sample, constant_column
from ..regression._basis import check_rank, triangle
from ._system import ModelLayout
from .search import EXACT_FIT
from .structure import Structure


def with_intercept(sample: Sample, constant: int | None) -> Sample:
    """Put a column of ones, named Intercept, first. It replaces the user's ``constant`` column."""
    exog = sample.exog
    if sample.design is not None and exog.names[0] != "Intercept":
        raise ValueError("This model always has an intercept. Remove '- 1' from the formula.")
    kept = [j for j in range(len(exog.names)) if j != constant]
    values = exog.values[:, kept]
    names = [exog.names[j] for j in kept]

    second_constant = constant_column(values)
    if second_constant is not None:
        raise CollinearityError(f"{names[second_constant]!r} repeats the intercept. Leave it out.")
    if "Intercept" in names:
        raise CollinearityError("'Intercept' repeats the intercept. Leave it out.")

    values = np.column_stack([np.ones(len(values)), values])
    return replace(sample, exog=replace(exog, values=values, names=["Intercept", *names]))


def check_subregressions(layout: ModelLayout, structure: Structure) -> None:
    """Refuse a sub-regression with too few rows, collinear regressors, or no residual."""
    system = layout.system
    table = layout.centered_table()
    for k, formula in enumerate(structure.formulas):
        regressors = system.regressors_of(k)
        if len(table) <= len(regressors):
            raise ValueError(f"{len(table)} rows are too few for the sub-regression {formula!r}.")
        r = triangle(table[:, [*regressors, system.redundant[k]]])
        check_rank(r[:-1, :-1], [layout.observed.columns[j] for j in regressors])
        residual_sum_of_squares = r[-1, -1] ** 2
        total_sum_of_squares = (r[:, -1] ** 2).sum()
        if residual_sum_of_squares < EXACT_FIT * total_sum_of_squares:
            raise CollinearityError(
                f"The sub-regression {formula!r} has no residual variance, so its response's "
                "own effect cannot be estimated. Leave that covariate out of the model."
            )


def read_marginal_coef(
    marginal_coef: Data, layout: ModelLayout, structure: Structure
) -> Floats | None:
    """Return the user's marginal coefficients, for centred covariates."""
    if marginal_coef is None:
        return None
    names = ["Intercept", *structure.free]
    message = f"marginal_coef needs one number for each of {listing(names, 20)}, and no other."
    if isinstance(marginal_coef, Mapping | pd.Series):
        by_name = pd.Series(marginal_coef, dtype=float).rename({"const": "Intercept"})
        # Zeros for other covariates are ignored, so that a marginal fit's whole coef will do.
        by_name = by_name[by_name.index.isin(names) | (by_name != 0)]
        if set(by_name.index) != set(names):
            raise ValueError(message)
        marginal_coef = by_name[names]
    coef = np.array(marginal_coef, dtype=float)
    if coef.shape != (len(names),) or not np.isfinite(coef).all():
        raise ValueError(message)
    coef[0] += layout.centers[layout.system.free] @ coef
    return coef


def read_start_sub_coef(
    start_sub_coef: Data, layout: ModelLayout, structure: Structure
) -> Floats | None:
    """Return the user's starting value for each link, for centred covariates."""
    if start_sub_coef is None:
        return None
    system, centers = layout.system, layout.centers
    b_matrix = pd.DataFrame(start_sub_coef).reindex(
        index=layout.observed.columns, columns=structure.redundant
    )
    b = b_matrix.to_numpy(dtype=float)[system.sources, system.link_equations]
    if not np.isfinite(b).all():
        raise ValueError("start_sub_coef needs a value for each link, as in the results' sub_coef.")
    is_intercept = system.sources == 0
    b[is_intercept] += centers @ system.b_matrix(b) - centers[system.redundant]
    return b
