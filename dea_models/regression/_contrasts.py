"""The constraints that test a formula's terms, and those that compare a category's levels."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import patsy

from ..base._checks import check_choice, listing, suggestion
from ..base._typing import Floats
from ..formula._design import Design


def term_constraints(
    terms: Mapping[str, list[str]],
    param_names: list[str],
    skip_single: bool,
    combine_terms: Sequence[str],
) -> dict[str, Floats]:
    """Return, for each term, the R for which ``R b = 0`` says that its coefficients are zero.

    ``terms`` names each term's columns. The options are those of ``wald_test_terms``.
    """
    names = np.array(param_names)
    if not any(np.isin(columns, names).any() for columns in terms.values()):
        terms = {name: [name] for name in names}  # The parameters are not the columns' own.
    identity = np.eye(len(names))
    by_term = {term: identity[np.isin(names, columns)] for term, columns in terms.items()}
    min_rows = 2 if skip_single else 1
    constraints = {term: matrix for term, matrix in by_term.items() if len(matrix) >= min_rows}
    for text in combine_terms:
        matrices = [matrix for term, matrix in by_term.items() if text in term]
        if not matrices:
            check_choice("combine_terms", text, by_term)  # Raises an error that lists the terms.
        constraints[text] = np.vstack(matrices)
    return constraints


class LevelPairs(NamedTuple):
    """The differences between each pair of a category's levels."""

    contrasts: Floats  # A row for each pair, and a column for each parameter.
    labels: list[str]
    term: patsy.Term
    coding: Floats  # A row for each level, and a column for each of the term's columns.


def _check_categorical(term: str, design: Design) -> None:
    categorical = [name for name in design.terms if name in design.levels]
    if term in categorical:
        return
    choices = "No term is categorical."
    if categorical:
        choices = f"The categorical terms are {listing(categorical)}."
    if term not in design.terms:
        raise ValueError(
            f"The formula has no term {term!r}.{suggestion(term, categorical)} {choices}"
        )
    raise ValueError(
        f"{term!r} is numeric or an interaction, so it has no levels to compare. {choices}"
    )


def level_pairs(
    term: str, design: Design, param_names: list[str], level_names: Sequence[str] | None
) -> LevelPairs:
    """Contrast each level of a categorical term with each earlier one."""
    _check_categorical(term, design)
    levels = design.levels[term].categories
    columns = design.terms[term]
    patsy_term, coding = design.coding_of(term)
    if len(columns) != coding.shape[1] or not set(columns) <= set(param_names):
        raise ValueError(
            f"The levels of {term!r} cannot be compared in pairs, since one of its columns has no "
            "parameter: it was dropped, or its coefficient is fixed. Use t_test."
        )
    if level_names is not None and len(level_names) != len(levels):
        raise ValueError(
            f"factor_labels has {len(level_names)} names, but {term!r} has {len(levels)} levels."
        )
    earlier, later = np.triu_indices(len(levels), 1)
    positions = [param_names.index(column) for column in columns]
    contrasts = np.zeros((len(earlier), len(param_names)))
    contrasts[:, positions] = coding[later] - coding[earlier]
    names = list(levels if level_names is None else level_names)
    labels = [f"{names[j]}-{names[i]}" for i, j in zip(earlier, later, strict=True)]
    return LevelPairs(contrasts, labels, patsy_term, coding)
