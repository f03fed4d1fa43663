"""Scores measured again: against the other units, or against the other half of the units.

In the terms of docs/frontier-error.md, "The score regression", write d_i(R) for the distance of the
row i from the frontier that the rows R of its group span. The response and the gaps are

    y_i  = -ln d_i(the rows of all the other units)     by `LeaveUnitOut`,
    g_hi = -ln d_i(the rows of the half h) - y_i        by `OtherHalf`, for i outside h.

The measure's `ScoreScale.to_logs` takes the logarithm. Scoring a unit against the others is due to
Andersen and Petersen (1993).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base._typing import Floats, Ints, Mask
from ._measure import Measure
from ._pairs import Measuring
from ._scored import Scored
from ._solver import Advance, ignore_progress
from ._units import Units

_SAMPLE_SIZE = 64  # It changes the speed, and no result.


@dataclass(frozen=True, kw_only=True)
class Rescoring(ABC):
    """Measures rows against frontiers that lack their unit. ``codes`` holds each row's unit."""

    codes: Ints
    workers: int
    advance: Advance = ignore_progress

    @abstractmethod
    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        """Return the rows' distances, along the last axis."""

    def levels(
        self,
        measure: Measure,
        units: Units,
        reference_set: Ints,
        rows: Ints,
        additive: bool = False,
    ) -> Floats:
        """Return ln d of each row, or for an ``additive`` indicator its score's shortfall.

        ``reference_set`` and ``rows`` are positions among the ``units``.
        """
        measuring = Measuring(measure, measure.rows(units), self.workers, self.advance)
        distances = self._distances(measuring, reference_set, rows)
        if additive:
            return measure.scale.to_shortfalls(distances)
        return measure.scale.to_logs(distances)

    def log_efficiencies(self, scored: Scored) -> Floats:
        """Return -ln d of each row within its group, along the last axis."""
        units = scored.units
        # Leaving units out must move the frontier alone, and not the ranges that scale a score.
        measure = scored.measure.with_fixed_ranges(units)
        by_group = [
            self.levels(measure, units, reference_set=members, rows=members).T
            for members in units.members
        ]
        log_distances = units.gather(by_group).T
        return -log_distances


@dataclass(frozen=True, kw_only=True)
class LeaveUnitOut(Rescoring):
    """Measures each row against all the other units."""

    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        return measuring.against_others(self.codes, reference_set, rows)


@dataclass(frozen=True, kw_only=True)
class Comparability(Rescoring):
    """Finds the rows to which `LeaveUnitOut` gives NaN, in less time. Other rows get any number.

    A row that can be compared with a few other units can be compared with them all. So most rows
    are cleared by small samples of the rows that are not yet cleared.
    """

    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        uncleared = np.arange(len(rows))
        while len(uncleared) > _SAMPLE_SIZE:
            n_before = len(uncleared)
            uncleared = self._not_cleared_by_samples(measuring, reference_set, rows, uncleared)
            if len(uncleared) > n_before / 2:  # Another round would clear too few.
                break
        distances = np.ones(len(rows))
        if len(uncleared):
            distances[uncleared] = measuring.against_others(
                self.codes, reference_set, rows[uncleared]
            )
        return distances

    def _not_cleared_by_samples(
        self, measuring: Measuring, reference_set: Ints, rows: Ints, uncleared: Ints
    ) -> Ints:
        """Measure units with odd numbers against a sample of the even ones, and the reverse."""
        is_odd = self.codes[rows[uncleared]] % 2 == 1
        odd = uncleared[is_odd]
        even = uncleared[~is_odd]
        pairs = [
            (_sample(rows[even], reference_set), rows[odd]),
            (_sample(rows[odd], reference_set), rows[even]),
        ]
        distances = np.concatenate(measuring.distances_of_pairs(pairs))
        has_no_score = np.isnan(measuring.measure.scale.to_logs(distances))
        return np.append(odd, even)[has_no_score]


def _sample(rows: Ints, reference_set: Ints) -> Ints:
    """Pick a few of those rows that are in the reference set, evenly spaced."""
    candidates = rows[np.isin(rows, reference_set)]
    return candidates[:: len(candidates) // _SAMPLE_SIZE + 1]


@dataclass(frozen=True, kw_only=True)
class OtherHalf(Rescoring):
    """Measures each row against the half that lacks its unit, with a line for each split.

    ``halves`` has a line for each half and a column for each unit. The lines 2s and 2s + 1 are the
    two halves of the split s, so each row lies outside exactly one of them.
    """

    halves: Mask

    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        in_half = self.halves[:, self.codes[reference_set]]
        outside_half = ~self.halves[:, self.codes[rows]]
        distances = measuring.against_subsets(reference_set, rows, in_half, outside_half)
        against_first = distances[::2]
        against_second = distances[1::2]
        outside_first = outside_half[::2]
        return np.where(outside_first, against_first, against_second)


@dataclass(frozen=True, kw_only=True)
class _DryRun(Rescoring):
    """Reports the rows that it is asked to measure, and measures none."""

    def _distances(self, measuring: Measuring, reference_set: Ints, rows: Ints) -> Floats:
        self.advance(len(rows))
        return np.ones(len(rows))


@dataclass(frozen=True, kw_only=True)
class DependentVariable:
    """Efficiencies or indexes as a regression needs them, with the way to measure them again."""

    name: str
    title: str
    values: Floats  # Higher is better.
    units: Units
    rows: Ints  # The row, among the units, that labels each value.
    # Gives the values' logarithms on other frontiers. None if they cannot be measured again.
    rescore: Callable[[Rescoring], Floats] | None = None
    rate: float = np.nan  # The power of the number of units at which the frontier's error falls.
    is_index: bool = False
    additive: bool = False  # Whether the values are differences, which need no logarithm.
    super_efficiency: bool = False  # Whether efficiencies above 1 stand for ordinary ones of 1.
    cautions: tuple[str, ...] = ()

    def logs(self, rescoring: Rescoring) -> Floats:
        """Return the values' logarithms on other frontiers, or ``additive`` values as they are.

        A value that has no logarithm on the whole sample's frontier gets NaN.
        """
        if self.rescore is None:
            raise ValueError(
                f"{self.title} scores exist only for the rows that span the frontier, so no unit "
                "can be left out."
            )
        usable = ~np.isnan(self.values) if self.additive else self.values > 0
        return np.where(usable, self.rescore(rescoring), np.nan)

    @property
    def n_distances(self) -> int:
        """How many distances make up all the values, for a progress bar."""
        counts: list[int] = []
        self.logs(_DryRun(codes=self.rows, workers=1, advance=counts.append))
        return sum(counts)

    @property
    def frontiers(self) -> Ints:
        """The number of each value's frontier. For an index it is that of the later period."""
        return self.units.group_codes[self.rows]
