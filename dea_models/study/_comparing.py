"""Whether a study that is run again gives the numbers that its folder holds."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ..storage._studies import as_format, still_computed

# Rounding differs between machines, and a bootstrap's draws are exact to about eight digits.
_TOLERANCE = 1e-6


class Comparison(NamedTuple):
    """The tables that agree, those that differ, and those that agree but for a changed method."""

    same: list[str]
    differing: list[str]
    changed: list[str]
    version: str  # Of the package that wrote the folder.

    def differences(self) -> list[str]:
        """Say where today's numbers are not the stored ones."""
        sentences = []
        if self.differing:
            sentences.append(
                f"The numbers differ from those in {', '.join(self.differing)}, which dea-models "
                f"{self.version} wrote. They were edited, or a result or the reading of the data "
                "has been corrected."
            )
        if self.changed:
            sentences.append(
                f"Some methods have changed since dea-models {self.version}, as the changelog "
                f"says, so their numbers in {', '.join(self.changed)} are not today's. The other "
                "numbers there agree."
            )
        return sentences


def _agree(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Compare the numbers of two tables, each on the scale of its column."""
    old = old.select_dtypes("number")
    new = new.select_dtypes("number")
    if not old.columns.equals(new.columns) or len(old) != len(new):
        return False
    near = (old - new).abs() <= _TOLERANCE * (new.abs() + new.std().fillna(0))
    return bool((near | (old.isna() & new.isna())).all(axis=None))


def compare(
    pairs: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], stored_format: float, version: str
) -> Comparison:
    """Compare each stored table with today's."""
    comparison = Comparison(same=[], differing=[], changed=[], version=version)
    for name, (old, new) in pairs.items():
        new = as_format(stored_format, name, new, old)
        checked = still_computed(stored_format, name, old)
        if not _agree(checked, still_computed(stored_format, name, new)):
            comparison.differing.append(name)
        elif checked.shape != old.shape:
            comparison.changed.append(name)
        else:
            comparison.same.append(name)
    return comparison
