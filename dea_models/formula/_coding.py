"""From evaluated factors to a design matrix: which levels get dummies, and patsy's coding."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import patsy

from ..base._typing import Floats, Mask
from ._factors import Variable

_ROWS_PER_CHUNK = 4096


def select_rows(variable: Variable, keep: Mask, keep_declared_levels: bool) -> Variable:
    """Select a factor's rows, and remove the levels that none of them has.

    With ``keep_declared_levels``, a level that was unused even before the selection stays.
    """
    values = variable.values if keep.all() else variable.values[keep]
    if variable.categorical:
        if keep_declared_levels:
            removable = variable.values.codes
        else:
            removable = np.arange(len(values.categories))
        unused = np.setdiff1d(removable, values.codes)
        levels = values.categories.delete(unused[unused >= 0])  # The code -1 is a missing value.
        # With a single level, the factor would vanish from the design without an error.
        if len(levels) > 1:
            values = values.set_categories(levels)
    return Variable(values, variable.contrast)


def design_info(terms: list[patsy.Term], variables: Mapping[str, Variable]) -> patsy.DesignInfo:
    """Let patsy choose the terms' columns, from factors that are evaluated already."""
    lookup_terms = [
        patsy.Term([patsy.LookupFactor(factor.code) for factor in term.factors]) for term in terms
    ]
    # One row shows a factor's width, and carries all of its levels.
    first_row = {}
    for code, variable in variables.items():
        values = variable.values[:1]
        if variable.contrast is not None:
            values = patsy.builtins.C(values, variable.contrast)
        first_row[code] = values
    return patsy.design_matrix_builders([lookup_terms], lambda: iter([first_row]), eval_env=0)[0]


def design_matrix(info: patsy.DesignInfo, values: Mapping[str, Floats | pd.Categorical]) -> Floats:
    """Let patsy build the columns, from the values of factors that have no missing value."""
    keep_all_rows = patsy.NAAction(NA_types=[])
    # An infinity times a zero dummy is invalid. The caller reports the infinity.
    with np.errstate(invalid="ignore"):
        (matrix,) = patsy.build_design_matrices([info], values, keep_all_rows)
    return np.asarray(matrix)


def stack_columns(columns: list[Floats]) -> Floats:
    """Do what ``design_matrix`` does with numeric columns alone, in a third of its time."""
    matrix = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(matrix), _ROWS_PER_CHUNK):
        rows = slice(start, start + _ROWS_PER_CHUNK)
        for j, column in enumerate(columns):
            matrix[rows, j] = column[rows]
    return matrix
