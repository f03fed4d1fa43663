"""Checks on columns of text."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..base._checks import listing


def count_distinct(cells: Iterable[object]) -> int:
    """Count by sorted hashes, which for millions of names is several times faster than a set."""
    hashes = np.fromiter(map(hash, cells), np.int64)
    hashes.sort()
    return int(np.count_nonzero(np.diff(hashes))) + 1


def case_warnings(frame: pd.DataFrame) -> list[str]:
    """Warn of labels that differ only in case, and would be separate categories."""
    warnings = []
    for name, column in frame.select_dtypes(exclude="number").items():
        variants = _case_variants(column)
        if variants:
            warnings.append(
                f"In {name!r}, {listing(variants)} differ only in case, and count as different "
                "labels. If they are one, spell them alike."
            )
    return warnings


def _case_variants(column: pd.Series) -> list[str]:
    """List the labels that differ from another only in case."""
    # Two quick ways out: most columns are of names that all differ, or of a few labels.
    if column.iloc[:1000].is_unique:
        folded = map(str.casefold, map(str, np.asarray(column)))
        if count_distinct(folded) == len(column):
            return []
    labels = [cell for cell in np.asarray(column.unique()) if isinstance(cell, str)]
    if len(set(map(str.casefold, labels))) == len(labels):
        return []
    spellings = defaultdict(list)
    for label in labels:
        spellings[label.casefold()].append(label)
    return [label for group in spellings.values() if len(group) > 1 for label in group]


def are_short_codes(labels: Iterable[object]) -> bool:
    """Tell whether NA could be one of these labels, as it is for Namibia or North America."""
    others = set(labels) - {"NA", ""}
    return bool(others) and all(re.fullmatch("[A-Z]{2,5}", str(label)) for label in others)
