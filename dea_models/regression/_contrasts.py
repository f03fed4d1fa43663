"""The contrasts between each pair of a category's levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base._checks import listing, suggestion
from ..formula._formula import Design


def level_pairs(
    term: str, design: Design, names: list[str], labels: Sequence[str] | None
) -> dict[str, Any]:
    """Return what statsmodels' ``MultiCompResult`` holds, for parameters with these names."""
    known = [name for name in design.terms if name in design.levels]
    choices = f"The categorical terms are {listing(known)}." if known else "No term is categorical."
    if term not in design.terms:
        raise ValueError(f"The formula has no term {term!r}.{suggestion(term, known)} {choices}")
    if term not in known:
        raise ValueError(
            f"{term!r} is numeric or an interaction, so it has no levels to compare. {choices}"
        )
    levels, columns = design.levels[term].categories, design.terms[term]
    described, coding = design.coding_of(term)
    if len(columns) != coding.shape[1] or not set(columns) <= set(names):
        raise ValueError(
            f"The levels of {term!r} cannot be compared in pairs, since one of its columns has no "
            "parameter: it was dropped, or its coefficient is fixed. Use t_test."
        )
    if labels is not None and len(labels) != len(levels):
        raise ValueError(
            f"factor_labels has {len(labels)} names, but {term!r} has {len(levels)} levels."
        )
    shown = list(levels if labels is None else labels)
    first, second = np.triu_indices(len(levels), 1)
    contrasts = np.zeros((len(first), len(names)))
    contrasts[:, [names.index(column) for column in columns]] = coding[second] - coding[first]
    return {
        "contrasts": contrasts,
        "term": described,
        "contrast_labels": [f"{shown[j]}-{shown[i]}" for i, j in zip(first, second, strict=True)],
        "term_encoding_matrix": coding,
    }
