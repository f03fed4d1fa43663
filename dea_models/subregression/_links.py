"""Links between covariates, read from formulas, a dict or a matrix."""

import ast
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import patsy

from ..base._checks import listing, suggestion
from ..base._typing import Data, Floats, Label, Mask
from ..formula._factors import parse
from .structure import Structure


class UnknownCovariateError(ValueError):
    """A structure uses a name that no covariate has."""


class _SubRegression(NamedTuple):
    """One sub-regression, in the names that the user wrote."""

    response: Label
    regressors: Sequence[Label]


def read_adjacency(links: Data, names: list[str], terms: Mapping[str, list[str]]) -> Mask:
    """Return a matrix indexed (regressor, response). A term stands for all its columns."""
    columns_by_name = _columns_by_name(names, terms)

    def positions(name: Label) -> list[int]:
        return [names.index(column) for column in _look_up(str(name), columns_by_name)]

    adjacency = np.zeros((len(names), len(names)), dtype=bool)
    for equation in _read_subregressions(links, names):
        if not len(equation.regressors):
            raise ValueError(
                f"The sub-regression of {equation.response!r} has no regressor. Leave it out."
            )
        regressors = [i for name in equation.regressors for i in positions(name)]
        responses = positions(equation.response)
        adjacency[np.ix_(regressors, responses)] = True
    return adjacency


def _read_subregressions(links: Data, names: list[str]) -> list[_SubRegression]:
    if links is None:
        return []
    if isinstance(links, str):
        return [_read_formula(links)]
    if isinstance(links, Structure):
        return [_read_formula(formula) for formula in links.formulas]
    if isinstance(links, Mapping):
        return [
            _SubRegression(response, [regressors] if isinstance(regressors, str) else regressors)
            for response, regressors in links.items()
        ]
    if isinstance(links, list | tuple) and all(isinstance(item, str) for item in links):
        return [_read_formula(formula) for formula in links]
    return _read_matrix(links, names)


def _read_formula(formula: str) -> _SubRegression:
    description = parse(formula)
    if len(description.lhs_termlist) != 1 or patsy.INTERCEPT not in description.rhs_termlist:
        raise ValueError(f"A sub-regression has one response and an intercept, unlike {formula!r}.")
    return _SubRegression(
        response=description.lhs_termlist[0].name(),
        regressors=[term.name() for term in description.rhs_termlist if term.factors],
    )


def _read_matrix(matrix: Data, names: list[str]) -> list[_SubRegression]:
    if not isinstance(matrix, pd.DataFrame):
        if np.shape(matrix) != (len(names), len(names)):
            raise ValueError(
                "A structure is a list of formulas, a dict, or a matrix with a row and a column "
                f"for each of the {len(names)} covariates ({listing(names)})."
            )
        matrix = pd.DataFrame(matrix, index=names, columns=names)
    if not matrix.isin([0, 1]).all(axis=None):
        raise ValueError("An adjacency matrix holds only zeros and ones.")
    return [
        _SubRegression(response, list(column.index[column == 1]))
        for response, column in matrix.items()
        if column.any()
    ]


def _columns_by_name(names: list[str], terms: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Map each name that a structure may use to its columns. ``kind`` will do for ``C(kind)``."""
    bare_terms = {re.sub(r"^C\((\w+)\)$", r"\1", term): columns for term, columns in terms.items()}
    single_columns = {name: [name] for name in names}
    return {**bare_terms, **terms, **single_columns}


def _look_up(name: str, columns_by_name: Mapping[str, list[str]]) -> list[str]:
    """Find a name's columns, with or without patsy's quoting by ``Q('...')``."""
    quoting = re.fullmatch(r"""Q\(('.*'|".*")\)""", name)
    unquoted = ast.literal_eval(quoting[1]) if quoting else name
    for spelling in (name, unquoted, f"Q({name!r})"):
        if spelling in columns_by_name:
            return columns_by_name[spelling]
    raise UnknownCovariateError(
        f"The structure names no covariate: {name!r}.{suggestion(name, columns_by_name)}"
    )


def is_two_valued(values: Floats) -> Mask:
    """Mark the columns that are dummies, on any two values."""
    at_an_extreme = (values == values.min(axis=0)) | (values == values.max(axis=0))
    return np.asarray(at_an_extreme.all(axis=0))


def check_adjacency(adjacency: Mask, names: list[str], values: Floats) -> None:
    """Refuse a covariate on both sides, and a categorical response."""
    is_response = adjacency.any(axis=0)
    on_both_sides = is_response & adjacency.any(axis=1)
    if on_both_sides.any():
        raise ValueError(
            f"{listing(np.array(names)[on_both_sides])} is both the response of a sub-regression "
            "and a regressor. Where it is a regressor, put its own regressors in its place."
        )
    categorical = is_response & is_two_valued(values)
    if categorical.any():
        raise ValueError(
            f"{listing(np.array(names)[categorical])} is categorical, so it cannot be the response "
            "of a sub-regression. It can be a regressor."
        )
