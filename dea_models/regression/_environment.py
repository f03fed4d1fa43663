"""The regressors of a second stage."""

import numpy as np
import pandas as pd

from ..base._checks import suggestion
from ..base._quoting import quoted
from ..base._typing import Data, Ints
from ..formula._data import Columns
from ..formula._factors import parse
from ..formula._sample import Sample, constant_column


def is_names(environment: Data) -> bool:
    """Tell a list of columns' names from values."""
    listed = isinstance(environment, list | tuple | pd.Index) and len(environment) > 0
    return listed and all(isinstance(name, str) for name in environment)


def environment_formula(environment: Data, frame: pd.DataFrame) -> str:
    """Check the right-hand side of a formula, or make one from names."""
    if is_names(environment):
        for name in environment:
            if name not in frame.columns:
                raise ValueError(
                    f"environment lists {name!r}, which is not a column."
                    + (suggestion(name, frame.columns) or " Write other terms as one formula.")
                )
        return " + ".join(map(quoted, environment))
    if not isinstance(environment, str) or parse(environment, frame.columns).lhs_termlist:
        raise ValueError(
            "environment must be the right-hand side of a formula, such as 'z1 + C(year)', or a "
            "list of column names."
        )
    return environment


def environment_rule(missing: str) -> str:
    """Return what to do with a missing regressor, whose row can still shape the frontier."""
    return "raise" if missing == "raise" else "drop"


def blank_response(exog: Columns) -> Columns:
    """Hold the response's place until there are scores."""
    return Columns(np.zeros((len(exog.values), 1)), ["score"], exog.index)


def term_columns(sample: Sample) -> dict[str, Ints]:
    """Return the columns of each term but the constant."""
    names, constant = sample.exog.names, constant_column(sample.exog.values)
    terms = {name: [name] for name in names} if sample.design is None else sample.design.terms
    found = {term: np.flatnonzero(np.isin(names, columns)) for term, columns in terms.items()}
    return {term: j for term, j in found.items() if j.tolist() not in ([], [constant])}
