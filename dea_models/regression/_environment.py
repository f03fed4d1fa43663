"""The environmental variables, which are the regressors of a second stage."""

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
    if not isinstance(environment, list | tuple | pd.Index) or len(environment) == 0:
        return False
    return all(isinstance(name, str) for name in environment)


def environment_formula(environment: Data, frame: pd.DataFrame) -> str:
    """Check the right-hand side of a formula, or make one from names."""
    if is_names(environment):
        for name in environment:
            if name not in frame.columns:
                remedy = suggestion(name, frame.columns) or " Write other terms as one formula."
                raise ValueError(f"environment lists {name!r}, which is not a column.{remedy}")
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
    """Return zeros that stand for the response until there are scores."""
    return Columns(np.zeros((len(exog.values), 1)), ["score"], exog.index)


def term_columns(sample: Sample) -> dict[str, Ints]:
    """Return the positions of each term's columns, for every term but the constant."""
    names = sample.exog.names
    constant = constant_column(sample.exog.values)
    terms = {name: [name] for name in names} if sample.design is None else sample.design.terms
    by_term = {}
    for term, columns in terms.items():
        positions = np.flatnonzero(np.isin(names, columns))
        is_constant = positions.tolist() == [constant]
        if len(positions) > 0 and not is_constant:
            by_term[term] = positions
    return by_term
