"""Which rows belong to one unit, as given, or as the table shows."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import listing, name_rows
from ..base._typing import Data, Ints, Mask
from ..formula._data import align, as_pandas
from ._recognition import (
    INDEX_LEVEL,
    is_nested,
    is_unit_heading,
    period_columns,
    repeated_within,
    unit_columns,
)


class _Level(int):
    """An index level that has no name, as a user would ask for it."""

    def __repr__(self) -> str:
        return f"data.index.get_level_values({int(self)})"


@dataclass(frozen=True)
class Identity:
    """Each row's unit, numbered from 0, or None if each row is one."""

    codes: Ints | None = None
    name: str | None = None
    suspect: str | None = None  # A column that seems to name units whose rows ``codes`` splits.
    pooled: bool = True  # Whether those units have several rows under one frontier.
    settled: bool = False  # Whether there is no more need to look for a suspect.
    other_candidates: tuple[str, ...] = ()  # Other columns that fit as well as the suspect does.
    recognised: str | None = None  # The column that names the units, if they were not given.
    independent: bool = False  # Whether the user has said that each row is a unit.

    def codes_of(self, nobs: int) -> Ints:
        """Return the unit of each of ``nobs`` rows, whether or not the units are named."""
        return np.arange(nobs) if self.codes is None else self.codes

    def notes(self) -> list[str]:
        """Name the column of units, if it was recognised."""
        if not self.recognised:
            return []
        note = Advice(
            "The table is a panel, in which {!r} names the units. If its rows are independent all "
            "the same, pass unit=False.",
            self.recognised,
            plain="The table is a panel, in which {!r} names the units. If its rows are "
            "independent all the same, set {independent}.",
        )
        return [note]

    def warning(self) -> str:
        """Say that the units which were given split those of a panel."""
        return Advice(
            "The table looks like a panel, in which {!r} names who is observed repeatedly. Its "
            "rows are taken to be independent, which makes intervals far too narrow if a unit's "
            "inefficiency persists over time. Name the units with {unit}.",
            self.suspect,
            unit=_as_argument(self.suspect),
        )

    def checked(self, by_frontier: bool = False) -> "Identity":
        """Refuse to resample labels that cannot be those of units, or are in doubt."""
        if self.codes is not None and len(self.codes) > 1 and not self.codes.any():
            raise ValueError(Advice("{unit} has one label for all the rows, so there is one unit."))
        return self.decided(by_frontier)

    def decided(self, by_frontier: bool = False) -> "Identity":
        """Ask which column names the units, if several could.

        An inference ``by_frontier`` needs them only if a unit has several rows under one frontier.
        """
        if self.codes is None and self.suspect is not None and (self.pooled or not by_frontier):
            question = (
                "The table looks like a panel, whose units {} could name. Intervals depend on "
                "which rows belong together, so say which with {unit}. If the rows are "
                "independent, "
            )
            raise ValueError(
                Advice(
                    question + "pass unit=False.",
                    " or ".join(map(repr, (self.suspect, *self.other_candidates))),
                    unit=_as_argument(self.suspect),
                    plain=question + "set {independent}.",
                )
            )
        return self

    def examined(self, table: pd.DataFrame, groups: Ints, measured: Collection[str]) -> "Identity":
        """Look in the units' table for a panel. ``groups`` holds the rows' frontiers.

        If no units were given, the one column that fits names them.
        """
        if self.settled or self.suspect is not None:
            return self
        candidates = unit_columns(table, groups, measured, self.codes)
        if not candidates or self._keeps_together(candidates.values()):
            return replace(self, settled=True)
        likeliest, *others = candidates
        if self.codes is None and not others:
            codes = candidates[likeliest]
            identity = identity_of(pd.DataFrame({likeliest: codes}), nameless=codes < 0)
            return replace(identity, settled=True, recognised=likeliest)
        pooled = any(repeated_within(codes, groups) for codes in candidates.values())
        return replace(self, suspect=likeliest, pooled=pooled, other_candidates=tuple(others))

    def _keeps_together(self, candidates: Iterable[Ints]) -> bool:
        """Tell whether the units given hold some candidate's whole, as regions hold firms."""
        if self.codes is None:
            return False
        # A row that a candidate leaves blank says nothing.
        return any(is_nested(codes[codes >= 0], self.codes[codes >= 0]) for codes in candidates)


def _as_argument(name: str | None) -> str | _Level | None:
    """Return what a user would pass as ``unit=`` to name this column."""
    level = re.fullmatch(f"{INDEX_LEVEL} (\\d+)", name or "")
    return _Level(level[1]) if level else name


def names_panel_units(identity: Identity, table: pd.DataFrame) -> bool:
    """Tell whether labels are those of a panel's units, and not of groups of units.

    A unit has one row in each period. If no column holds periods, only the labels' name can tell.
    """
    periods = period_columns(table)
    if not periods:
        return is_unit_heading(identity.name or "")
    codes = identity.codes_of(len(table))
    return any(not repeated_within(codes, period + 1) for period in periods)


def read_labels(
    unit: Data, rows: pd.Index, indexed: bool, kept: Mask, what: str = "unit"
) -> pd.DataFrame:
    """Match labels to the ``rows`` kept: by index, or by position among those given or kept."""
    unit = as_pandas(unit, positional=True)
    by_index = indexed and isinstance(unit, pd.Series | pd.DataFrame)
    has_label_per_row_given = np.ndim(unit) > 0 and len(unit) == len(kept)
    if has_label_per_row_given and not (by_index and unit.index.is_unique):
        unit = align(unit, None, len(kept), what)[kept]
    return pd.DataFrame(align(unit, rows if by_index else None, len(rows), what))


def identity_of(labels: pd.DataFrame, nameless: Mask | None = None) -> Identity:
    """Give a number to each unit that labels name. Each ``nameless`` row is a unit of its own."""
    keys = [column for _, column in labels.items()]
    codes = number_units(keys)
    if nameless is not None and nameless.any():
        codes[~nameless] = number_units(key[~nameless] for key in keys)
        n_named = codes[~nameless].max(initial=-1) + 1
        codes[nameless] = n_named + np.arange(nameless.sum())
    headings = listing(name for name in labels if isinstance(name, str))
    return Identity(codes=codes, name=headings or None)


def identify(
    unit: Data, rows: pd.Index, indexed: bool, kept: Mask, gaps: Collection[str] = ("",)
) -> Identity:
    """Read ``unit=``. A label that is missing, or among the ``gaps``, is an error."""
    if unit is None:
        return Identity()
    if unit is False:
        return Identity(settled=True, independent=True)
    if unit is True:
        raise ValueError("unit must name a column, hold a label per row, or be False.")
    labels = read_labels(unit, rows, indexed, kept)
    absent = np.any([column.isna() | column.isin(gaps) for _, column in labels.items()], axis=0)
    if absent.any():
        raise ValueError(
            f"unit is missing in {name_rows(rows[absent])}, so nothing tells which other "
            "rows they go with. Fill it in, or leave those rows out."
        )
    return identity_of(labels)


def number_units(keys: Iterable[Data]) -> Ints:
    """Give each distinct combination of the keys a number, from 0."""
    numbers: Ints = np.zeros(1, np.intp)
    for key in keys:
        codes, labels = pd.factorize(key)  # A missing label has the code -1.
        _, numbers = np.unique(numbers * (len(labels) + 1) + codes, return_inverse=True)
    return numbers
